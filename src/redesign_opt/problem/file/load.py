"""From a TOML file to a Problem.

Each table of the file has a reader, which returns arguments of Problem. To add a key:

1. Add a field, with a default, to the class that the table builds, and validate it there. A reader
   that calls `build` or `optional_keys` needs no change; any other has a list of its keys. A
   distribution's key also goes in PARAMETER_KEYS, and a catalogue's in `read_catalogue`.
2. Give a new table a reader in `_readers`, or in `_shared_readers` if a mode has it too.
3. If a mode has it, carry it through `Mode`, `modes_of` in problem.py and defaults.py.
4. If it names a file, add it to digests.py. For the report to show it, `summarize_problem` must
   record it.
5. Add it to problem.schema.json and docs/problem-file.md, and a new table to EVERY_TABLE in
   tests/problem/file/test_schema.py, which compares the schema with these readers.
6. Raise FORMAT, once a release; and that of results/stored.py too, if results record the key.
"""

import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.files.text import decode_text, read_bytes
from redesign_opt.problem.calibration import Calibration, Extrapolation
from redesign_opt.problem.catalogue import Catalogue, read_catalogue
from redesign_opt.problem.examples import example_path
from redesign_opt.problem.file.allowable import read_allowable
from redesign_opt.problem.file.digests import digests_of
from redesign_opt.problem.file.distributions import read_distribution
from redesign_opt.problem.file.errors import read_errors, read_scenarios
from redesign_opt.problem.file.keys import (
    Table,
    as_table,
    as_tables,
    build,
    check_keys,
    optional_keys,
    path_in,
)
from redesign_opt.problem.file.programmes import (
    move_rule_under_its_test,
    read_programme_policy,
    read_tests,
)
from redesign_opt.problem.file.sources import (
    FUNCTION_KEYS,
    gather_patterns,
    pop_function,
    read_cost,
    read_model,
)
from redesign_opt.problem.limits import Limit, Limits
from redesign_opt.problem.modes import MOST_MODES, Constraint, Mode
from redesign_opt.problem.origin import Origin
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.rules import RULE_KINDS
from redesign_opt.problem.terms import Choice, Labels, PolicyBounds
from redesign_opt.problem.variables import DesignVariable, Scatter

# Each format only adds keys to the one before, so one set of readers serves them all. A file
# states its format so that an earlier release can say why it does not know the new keys.
FORMAT = 3
_REQUIRED = ["cost", "design"]
_REQUIRED_WITHOUT_MODES = ["model", "allowable", "errors", "policy"]
_PLAIN_MODE_KEYS = ["unit", "column", "tested", "true_zero"]  # given to Mode as they stand

# By key. A reader returns arguments, and perhaps "labels" and "warnings" to add to the others'.
Readers = dict[str, Callable[[Any], Table]]


def load_problem(path: str | Path) -> Problem:
    """Read a problem file. This runs the Python files that it names, as a script would.

    Args:
        path: The TOML file. Paths within it are relative to it.

    Returns:
        The problem, with the digests of its files as its `origin`.

    Raises:
        InputError: If the file cannot be used. The message names the key at fault.
    """
    path = Path(path)
    text, _, encoding_warnings = decode_text(read_bytes(path), path)
    with validate.errors_at(path):
        document = _parse_toml(text)
        problem = _read_problem(document, path.absolute().parent)
    origin = Origin(path.as_posix(), "", digests_of(path, document, problem))
    validate.set_fields(problem, origin=origin, warnings=(*encoding_warnings, *problem.warnings))
    return problem


def load_example(name: str) -> Problem:
    """Read one of the shipped examples.

    Args:
        name: "itps", "itps-2011", "rod", "cantilever", "laminate", "strut", "enclosure", "bracket"
            or "calculix".

    Returns:
        The example's problem.

    Raises:
        InputError: If there is no such example.
    """
    problem = load_problem(example_path(name))
    assert problem.origin
    validate.set_fields(problem, origin=Origin("", name, problem.origin.digests))
    return problem


def _parse_toml(text: str) -> Table:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        message = f"this is not valid TOML: {error}"
        if "\\" in text:
            message += "; write paths with / or in 'single quotes'"
        if "\xa0" in text:
            message += "; it has a no-break space, which TOML does not take"
        raise InputError(message) from error
    except (ValueError, RecursionError) as error:
        raise InputError("it has a number too long, or nests too deep, to be read") from error


def _read_problem(document: Table, folder: Path) -> Problem:
    version = document.pop("format", FORMAT)
    validate.number("format", version)
    if version not in range(1, FORMAT + 1):
        raise InputError(
            f"format = {version!r} is not one this release reads; it reads 1 to {FORMAT}"
        )
    # These two rewrite shorthands in the document, before its keys are checked.
    gather_patterns(document)
    move_rule_under_its_test(document)
    with_modes = "mode" in document
    readers = _readers(folder, with_modes=with_modes)
    required = _REQUIRED if with_modes else _REQUIRED + _REQUIRED_WITHOUT_MODES
    check_keys(document, required, [key for key in [*readers, "format"] if key not in required])
    arguments = _read_tables(document, readers)
    return Problem(labels=Labels(**arguments.pop("labels")), **arguments)


def _readers(folder: Path, *, with_modes: bool) -> Readers:
    """Return the reader of each key at the top of a file."""
    return _shared_readers(folder) | {
        "title": lambda value: {"title": value},
        "define": lambda value: {"define": as_table(value)},
        "model": partial(read_model, folder=folder, with_modes=with_modes),
        "mode": partial(_read_modes, folder=folder),
        "cost": partial(read_cost, folder=folder),
        "design": partial(_read_design, folder=folder),
        "constraint": partial(_read_constraints, folder=folder),
        "random": lambda value: {"random": _read_by_name(read_distribution, value)},
        "correlation": partial(_read_correlations, key="correlation"),
        "error_correlation": partial(_read_correlations, key="error_correlation"),
        "calibration": _read_calibration,
        "test": partial(read_tests, folder=folder),
        "programmes": lambda value: {"programmes": as_table(value)},
        "rule": _read_rule,
        "scenario": partial(read_scenarios, folder=folder),
        "choice": lambda value: {"choice": build(Choice, value)},
    }


def _shared_readers(folder: Path) -> Readers:
    """Return the readers of the tables that stand at the top of a file and within a mode alike."""
    return {
        "baseline": lambda value: {"baseline": read_distribution(value)},
        "allowable": partial(read_allowable, folder=folder),
        "errors": partial(read_errors, folder=folder),
        "policy": _read_policy,
        "limits": _read_limits,
    }


def _read_tables(tables: Table, readers: Readers) -> Table:
    """Return the arguments from all the tables, with their labels and their warnings gathered."""
    gathered: Table = {"labels": {}, "warnings": []}
    for key, value in tables.items():
        with validate.errors_at(key):
            arguments = readers[key](value)
        gathered["labels"] |= arguments.pop("labels", {})
        gathered["warnings"] += arguments.pop("warnings", [])
        gathered |= arguments
    return gathered


def _read_modes(value: object, folder: Path) -> Table:
    tables = as_table(value)
    validate.whole("the number of modes", len(tables), 1, MOST_MODES)
    readers = _shared_readers(folder)
    required = ["fails", "allowable"]
    optional = [key for key in [*FUNCTION_KEYS, *_PLAIN_MODE_KEYS, *readers] if key not in required]
    modes, warnings = {}, []
    for name, item in tables.items():
        with validate.errors_at(name):
            table = check_keys(item, required, optional)
            response = pop_function(table, folder)
            inner_tables = {key: table.pop(key) for key in readers if key in table}
            arguments = _read_tables(inner_tables, readers)
            warnings += [f"mode '{name}': {warning}" for warning in arguments.pop("warnings")]
            del arguments["labels"]
            modes[name] = Mode(response=response, **table, **arguments)
    return {"modes": modes, "warnings": warnings}


def _read_constraints(value: object, folder: Path) -> Table:
    def read_constraint(item: object) -> Constraint:
        optional = [*FUNCTION_KEYS, *optional_keys(Constraint, without=["value"])]
        table = check_keys(item, [], optional)
        function = pop_function(table, folder)
        return Constraint(function, **table)

    return {"constraints": _read_by_name(read_constraint, value)}


def _read_design(value: object, folder: Path) -> Table:
    def read_variable(item: object) -> DesignVariable:
        table = as_table(item)
        if "options" in table:
            return build(Catalogue, table)
        if "catalogue" in table:
            check_keys(table, ["catalogue"], optional_keys(read_catalogue))
            name = validate.text("catalogue", table.pop("catalogue"))
            return read_catalogue(path_in(folder, name), **table)
        check_keys(table, [], [*optional_keys(DesignVariable), "catalogue", "options"])
        return _build_nested(DesignVariable, table, scatter=Scatter)

    return {"design": _read_by_name(read_variable, value)}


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
    margin_keys = ["margin", "factor_of_safety"]
    table = check_keys(value, [], margin_keys + optional_keys(PolicyBounds))
    arguments = {key: table.pop(key) for key in margin_keys if key in table}
    return arguments | {"policy_bounds": PolicyBounds(**table) if table else None}


def _read_limits(value: object) -> Table:
    return {"limits": _build_nested(Limits, value, before=Limit, after=Limit)}


def _read_calibration(value: object) -> Table:
    return {"calibration": _build_nested(Calibration, value, extrapolation=Extrapolation)}


def _read_rule(value: object) -> Table:
    table = as_table(value)
    kind = table.pop("kind", "margin")
    validate.one_of("kind", kind, list(RULE_KINDS))
    if kind == "margin" and "test" in table:
        return {"rule": read_programme_policy(table)}
    with validate.errors_at(f'kind = "{kind}"'):
        return {"rule": build(RULE_KINDS[kind], table)}


def _read_by_name(read: Callable[[Any], Any], value: object) -> Table:
    """Apply `read` to each item of a table whose keys are the user's names."""
    items = {}
    for name, item in as_table(value).items():
        with validate.errors_at(name):
            items[name] = read(item)
    return items


def _build_nested(make: Callable[..., Any], value: object, **inner_classes: type) -> Any:
    """Build an object from a table, after building its inner tables as `inner_classes` by key."""
    table = as_table(value)
    for key, inner_class in inner_classes.items():
        if key in table:
            with validate.errors_at(key):
                table[key] = build(inner_class, table[key])
    return build(make, table)
