"""From a TOML file to a Problem."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from redesign_opt.errors import InputError
from redesign_opt.examples import example_path
from redesign_opt.files.text import read_text
from redesign_opt.models.python_file import FileFunction
from redesign_opt.problem import checks
from redesign_opt.problem.distributions import Distribution
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.rules import RULE_KINDS, Rule
from redesign_opt.problem.sources import CostlyFunction, RunTable, Solver
from redesign_opt.problem.terms import (
    Calibration,
    Choice,
    Extrapolation,
    Labels,
    Limit,
    Limits,
    PolicyBounds,
    Scenario,
)
from redesign_opt.problem.variables import DesignVariable, Scatter
from redesign_opt.problem_file.allowable import read_allowable
from redesign_opt.problem_file.distributions import read_distribution
from redesign_opt.problem_file.keys import Table, as_table, as_tables, build, check_keys, keys_of

FORMAT = 1
_REQUIRED = ["model", "cost", "design", "allowable", "errors", "policy"]


def load_problem(path: str | Path) -> Problem:
    """Read a problem file. This runs the Python files that it names, as a script would.

    Raises InputError, naming the key at fault.
    """
    path = Path(path)
    text = read_text(path)
    with checks.at(path):
        try:
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            hint = "; write paths with / or in 'single quotes'" if "\\" in text else ""
            hint += "; it has a no-break space, which TOML does not take" * ("\xa0" in text)
            raise InputError(f"this is not valid TOML: {error}{hint}") from error
        return _read_problem(document, path.absolute().parent)


def load_example(name: str) -> Problem:
    """A shipped example: "itps", "itps-2011", "rod" or "calculix"."""
    return load_problem(example_path(name))


def _read_problem(document: Table, folder: Path) -> Problem:
    version = document.pop("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        raise InputError(f"format = {version!r} is not one this release reads; it reads {FORMAT}")
    # Each reader returns arguments of Problem.
    readers: dict[str, Callable[[Any], Table]] = {
        "title": lambda value: {"title": value},
        "model": lambda value: _read_model(value, folder),
        "cost": lambda value: _read_cost(value, folder),
        "design": lambda value: {"design": _read_each(_read_design_variable, value)},
        "random": lambda value: {"random": _read_each(read_distribution, value)},
        "correlation": _read_correlations,
        "baseline": lambda value: {"baseline": read_distribution(value)},
        "allowable": lambda value: read_allowable(value, folder),
        "errors": lambda value: _read_errors(check_keys(value, ["model", "test"])),
        "policy": _read_policy,
        "limits": _read_limits,
        "calibration": _read_calibration,
        "rule": lambda value: {"rule": _read_rule(value)},
        "scenario": _read_scenarios,
        "choice": lambda value: {"choice": build(Choice, value)},
    }
    check_keys(document, _REQUIRED, [key for key in [*readers, "format"] if key not in _REQUIRED])
    arguments: Table = {}
    labels: Table = {}
    for key, value in document.items():
        with checks.at(key):
            read = readers[key](value)
        labels |= read.pop("labels", {})
        arguments |= read
    return Problem(**arguments, labels=Labels(**labels))


def _read_each(read: Callable[[Any], Any], value: object) -> Table:
    found = {}
    for name, item in as_table(value).items():
        with checks.at(name):
            found[name] = read(item)
    return found


def _read_nested(table: Table, key: str, make: Callable[..., Any]) -> Table:
    """The table, with the object built from its inner table `key`, if it has one."""
    if key not in table:
        return table
    with checks.at(key):
        return table | {key: build(make, table[key])}


def _read_model(value: object, folder: Path) -> Table:
    shared = ["response", "unit"]
    options = {
        "python": ["runs", "fit"],
        "table": ["column", "fit"],
        "command": ["runs", *(key for key in keys_of(Solver)[1] if key != "folder")],
    }
    every = dict.fromkeys(key for keys in options.values() for key in keys)
    table = check_keys(value, ["fails"], [*options, *shared, *every])
    source = _only_one(table, list(options))
    for key in table.keys() & every.keys() - set(options[source]):
        raise InputError(f"'{key}' does not apply to a model given by '{source}'")
    given = {key: table[key] for key in options[source] if key in table}
    model: Any
    if source == "table":
        model = RunTable(folder / checks.text("table", table["table"]), **given)
    elif source == "command":
        model = build(Solver, given | {"command": table["command"], "folder": folder})
    else:
        model = _read_function(table["python"], folder)
        if given:
            model = build(CostlyFunction, given | {"function": model})
    labels = {key: checks.text(key, table[key]) for key in shared if key in table}
    return {"model": model, "fails": table["fails"], "labels": labels}


def _read_cost(value: object, folder: Path) -> Table:
    table = check_keys(value, [], ["python", "column", "name", "unit"])
    by_column = _only_one(table, ["python", "column"]) == "column"
    names = {"name": "cost", "unit": "cost_unit"}
    return {
        "cost": checks.text("column", table["column"])
        if by_column
        else _read_function(table["python"], folder),
        "labels": {new: checks.text(key, table[key]) for key, new in names.items() if key in table},
    }


def _only_one(table: Table, keys: list[str]) -> str:
    found = [key for key in keys if key in table]
    if len(found) != 1:
        raise InputError(f"give exactly one of the keys {', '.join(keys)}")
    return found[0]


def _read_function(value: object, folder: Path) -> FileFunction:
    file, _, name = checks.text("python", value).rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(f'python must look like "file.py:function", not {value!r}')
    return FileFunction(folder / file.replace("\\", "/"), name)


def _read_design_variable(value: object) -> DesignVariable:
    return build(DesignVariable, _read_nested(as_table(value), "scatter", Scatter))


def _read_correlations(value: object) -> Table:
    correlations = {}
    for item in as_tables(value, "correlation"):
        table = check_keys(item, ["between", "coefficient"])
        pair = checks.texts("between", table["between"])
        if pair in correlations:
            raise InputError(f"the pair {', '.join(pair)} is given twice")
        correlations[pair] = table["coefficient"]
    return {"correlations": correlations}


def _read_errors(table: Table) -> dict[str, Distribution]:
    errors = _read_each(lambda value: read_distribution(value, nominal=False), table)
    return {f"{name}_error": error for name, error in errors.items()}


def _read_policy(value: object) -> Table:
    required, optional = keys_of(PolicyBounds)
    table = check_keys(value, ["margin"], required + optional)
    margin = table.pop("margin")
    return {"margin": margin, "policy_bounds": build(PolicyBounds, table) if table else None}


def _read_limits(value: object) -> Table:
    table = _read_nested(_read_nested(as_table(value), "before", Limit), "after", Limit)
    return {"limits": build(Limits, table)}


def _read_calibration(value: object) -> Table:
    table = _read_nested(as_table(value), "extrapolation", Extrapolation)
    return {"calibration": build(Calibration, table)}


def _read_rule(value: object) -> Rule:
    table = as_table(value)
    kind = table.pop("kind", "margin")
    checks.one_of("kind", kind, list(RULE_KINDS))
    with checks.at(f'kind = "{kind}"'):
        make: Callable[..., Rule] = RULE_KINDS[kind]
        return build(make, table)


def _read_scenarios(value: object) -> Table:
    scenarios = []
    for item in as_tables(value, "scenario"):
        table = check_keys(item, ["name"], ["model", "test"])
        name = table.pop("name")
        with checks.at(name):
            scenarios.append(Scenario(name, **_read_errors(table)))
    return {"scenarios": scenarios}
