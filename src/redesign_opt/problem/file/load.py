"""From a TOML file to a Problem."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.files.text import read_text
from redesign_opt.problem.examples import example_path
from redesign_opt.problem.file.allowable import read_allowable
from redesign_opt.problem.file.digests import digests_of
from redesign_opt.problem.file.distributions import read_distribution
from redesign_opt.problem.file.errors import read_errors, read_scenarios
from redesign_opt.problem.file.keys import Table, as_table, as_tables, build, check_keys, keys_of
from redesign_opt.problem.file.sources import (
    FUNCTION_KEYS,
    gather_patterns,
    read_cost,
    read_model,
    take_function,
)
from redesign_opt.problem.modes import MOST_MODES, Constraint, Mode
from redesign_opt.problem.origin import Origin
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.rules import RULE_KINDS, Rule
from redesign_opt.problem.terms import (
    Calibration,
    Choice,
    Extrapolation,
    Labels,
    Limit,
    Limits,
    PolicyBounds,
)
from redesign_opt.problem.variables import DesignVariable, Scatter

FORMAT = 2  # which only adds keys to 1
_REQUIRED = ["cost", "design"]
_WITHOUT_MODES = ["model", "allowable", "errors", "policy"]

Readers = dict[str, Callable[[Any], Table]]  # by key; each returns arguments


def load_problem(path: str | Path) -> Problem:
    """Read a problem file. This runs the Python files that it names, as a script would.

    Raises InputError, naming the key at fault.
    """
    path = Path(path)
    text = read_text(path)
    with validate.at(path):
        try:
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            hint = "; write paths with / or in 'single quotes'" if "\\" in text else ""
            hint += "; it has a no-break space, which TOML does not take" * ("\xa0" in text)
            raise InputError(f"this is not valid TOML: {error}{hint}") from error
        except (ValueError, RecursionError) as error:
            raise InputError("it has a number too long, or nests too deep, to be read") from error
        problem = _read_problem(document, path.absolute().parent)
    validate.settle(
        problem, origin=Origin(path.as_posix(), "", digests_of(path, document, problem))
    )
    return problem


def load_example(name: str) -> Problem:
    """A shipped example: "itps", "itps-2011", "rod", "cantilever", "laminate" or "calculix"."""
    problem = load_problem(example_path(name))
    assert problem.origin
    validate.settle(problem, origin=Origin("", name, problem.origin.digests))
    return problem


def _read_problem(document: Table, folder: Path) -> Problem:
    version = document.pop("format", FORMAT)
    if version not in range(1, FORMAT + 1) or isinstance(version, bool):
        raise InputError(
            f"format = {version!r} is not one this release reads; it reads 1 and {FORMAT}"
        )
    with_modes = "mode" in document
    gather_patterns(document)
    readers = _readers_of_a_mode(folder) | {
        "title": lambda value: {"title": value},
        "model": lambda value: read_model(value, folder, with_modes=with_modes),
        "mode": lambda value: _read_modes(value, folder),
        "cost": lambda value: read_cost(value, folder),
        "design": lambda value: {"design": _read_each(_read_design_variable, value)},
        "constraint": lambda value: {
            "constraints": _read_each(lambda own: _read_constraint(own, folder), value)
        },
        "random": lambda value: {"random": _read_each(read_distribution, value)},
        "correlation": lambda value: _read_correlations(value, "correlation"),
        "error_correlation": lambda value: _read_correlations(value, "error_correlation"),
        "limits": _read_limits,
        "calibration": _read_calibration,
        "rule": lambda value: {"rule": _read_rule(value)},
        "scenario": lambda value: read_scenarios(value, folder),
        "choice": lambda value: {"choice": build(Choice, value)},
    }
    required = _REQUIRED + ([] if with_modes else _WITHOUT_MODES)
    check_keys(document, required, [key for key in [*readers, "format"] if key not in required])
    arguments = _read_all(document, readers)
    return Problem(labels=Labels(**arguments.pop("labels")), **arguments)


def _readers_of_a_mode(folder: Path) -> Readers:
    """The tables that stand at the top of a file and within a mode alike."""
    return {
        "baseline": lambda value: {"baseline": read_distribution(value)},
        "allowable": lambda value: read_allowable(value, folder),
        "errors": lambda value: read_errors(value, folder),
        "policy": _read_policy,
    }


def _read_all(table: Table, readers: Readers) -> Table:
    """All readers' arguments, with their labels and their warnings gathered."""
    arguments: Table = {"labels": {}, "warnings": []}
    for key, value in table.items():
        with validate.at(key):
            read = readers[key](value)
        arguments["labels"] |= read.pop("labels", {})
        arguments["warnings"] += read.pop("warnings", [])
        arguments |= read
    return arguments


def _read_modes(value: object, folder: Path) -> Table:
    tables, readers = as_table(value), _readers_of_a_mode(folder)
    validate.whole("the number of modes", len(tables), 1, MOST_MODES)
    plain = ["unit", "column", "tested"]
    modes, warnings = {}, []
    for name, item in tables.items():
        with validate.at(name):
            optional = [*FUNCTION_KEYS, *plain, *(key for key in readers if key != "allowable")]
            table = check_keys(item, ["fails", "allowable"], optional)
            response = take_function(table, folder)
            read = _read_all({key: table.pop(key) for key in readers if key in table}, readers)
            warnings += [f"mode '{name}': {warning}" for warning in read.pop("warnings")]
            del read["labels"]
            modes[name] = Mode(response=response, **table, **read)
    return {"modes": modes, "warnings": warnings}


def _read_constraint(value: object, folder: Path) -> Constraint:
    table = check_keys(value, [], [*FUNCTION_KEYS, *keys_of(Constraint)[1][1:]])
    return Constraint(take_function(table, folder), **table)


def _read_each(read: Callable[[Any], Any], value: object) -> Table:
    found = {}
    for name, item in as_table(value).items():
        with validate.at(name):
            found[name] = read(item)
    return found


def _read_nested(table: Table, key: str, make: Callable[..., Any]) -> Table:
    """The table, with the object built from its inner table `key`, if it has one."""
    if key not in table:
        return table
    with validate.at(key):
        return table | {key: build(make, table[key])}


def _read_design_variable(value: object) -> DesignVariable:
    return build(DesignVariable, _read_nested(as_table(value), "scatter", Scatter))


def _read_correlations(value: object, key: str) -> Table:
    correlations = {}
    for item in as_tables(value, key):
        table = check_keys(item, ["between", "coefficient"])
        pair = validate.texts("between", table["between"])
        if pair in correlations:
            raise InputError(f"the pair {', '.join(pair)} is given twice")
        correlations[pair] = table["coefficient"]
    return {f"{key}s": correlations}


def _read_policy(value: object) -> Table:
    scale = ["margin", "factor_of_safety"]
    table = check_keys(value, [], scale + keys_of(PolicyBounds)[1])
    arguments = {key: table.pop(key) for key in scale if key in table}
    return arguments | {"policy_bounds": PolicyBounds(**table) if table else None}


def _read_limits(value: object) -> Table:
    table = _read_nested(_read_nested(as_table(value), "before", Limit), "after", Limit)
    return {"limits": build(Limits, table)}


def _read_calibration(value: object) -> Table:
    table = _read_nested(as_table(value), "extrapolation", Extrapolation)
    return {"calibration": build(Calibration, table)}


def _read_rule(value: object) -> Rule:
    table = as_table(value)
    kind = table.pop("kind", "margin")
    validate.one_of("kind", kind, list(RULE_KINDS))
    with validate.at(f'kind = "{kind}"'):
        make: Callable[..., Rule] = RULE_KINDS[kind]
        return build(make, table)
