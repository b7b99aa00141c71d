"""Where a problem file's responses, constraints and cost come from."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.problem.file.keys import Table, build, check_keys, optional_keys, path_in
from redesign_opt.problem.formula import Formula
from redesign_opt.problem.problem import COST, RESPONSE
from redesign_opt.problem.python_file import FileFunction
from redesign_opt.problem.sources import CostlyFunction, RunTable, Solver, check_pattern, check_take

FUNCTION_KEYS = ["formula", "python"]

# The keys of [model] that name its source, each with the further keys that go with it.
_OPTIONS_BY_SOURCE = {
    "python": ["runs", *optional_keys(CostlyFunction)],
    "formula": [],
    "table": optional_keys(RunTable),
    "command": ["runs", *optional_keys(Solver, without=["folder"])],
}
_OPTIONS = list(dict.fromkeys(key for keys in _OPTIONS_BY_SOURCE.values() for key in keys))
# The keys of [model] that state the one mode of a part without named modes.
_MODE_KEYS = ["fails", "true_zero"]
_LABEL_KEYS = ["response", "unit"]


def read_model(value: object, folder: Path, *, with_modes: bool) -> Table:
    """Return the [model] table as arguments of Problem. Without modes it states the one mode."""
    required = [] if with_modes else ["fails"]
    table = check_keys(value, required, [*_OPTIONS_BY_SOURCE, *_MODE_KEYS, *_LABEL_KEYS, *_OPTIONS])
    for key in [*_MODE_KEYS, "column", *_LABEL_KEYS]:
        if with_modes and key in table:
            raise InputError(f"with modes, '{key}' belongs under [mode.NAME], or is its name")
    return {
        "model": _read_source(table, folder),
        "labels": {key: validate.text(key, table[key]) for key in _LABEL_KEYS if key in table},
        **{key: table[key] for key in _MODE_KEYS if key in table},
    }


def read_cost(value: object, folder: Path) -> Table:
    """Return the [cost] table as arguments of Problem."""
    table = check_keys(value, [], [*FUNCTION_KEYS, "column", "name", "unit"])
    _the_one_key(table, [*FUNCTION_KEYS, "column"])
    cost = pop_function(table, folder) or validate.text("column", table["column"])
    labels = {
        label: validate.text(key, table[key])
        for key, label in [("name", "cost"), ("unit", "cost_unit")]
        if key in table
    }
    return {"cost": cost, "labels": labels}


def pop_function(table: Table, folder: Path) -> Callable[..., Any] | None:
    """Remove the table's `formula` or `python`, and return its function; None without either."""
    if not table.keys() & set(FUNCTION_KEYS):
        return None
    if _the_one_key(table, [*FUNCTION_KEYS, "column"]) == "formula":
        return Formula(table.pop("formula"))
    reference = validate.text("python", table.pop("python"))
    file, _, name = reference.rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(f'python must look like "file.py:function", not {reference!r}')
    return FileFunction(path_in(folder, file), name)


def gather_patterns(document: Table) -> None:
    """Move each mode's, constraint's and the cost's `pattern` and `take` to [model], by name."""
    model = document.get("model")
    patterns, takes = {}, {}
    for place, name, table in _tables_with_patterns(document):
        with validate.errors_at(place):
            if not isinstance(model, dict) or "command" not in model:
                raise InputError("a pattern reads the output of a command, but [model] has none")
            _the_one_key(table, [*FUNCTION_KEYS, "column", "pattern"])
            patterns[name] = table.pop("pattern", None)
            takes[name] = table.pop("take", "last")
            check_pattern(patterns[name])
            check_take(takes[name])
        table["column"] = name
    if not patterns or not isinstance(model, dict):
        return
    if "mode" not in document and isinstance(model.get("pattern"), str):
        response = str(model.get("response", RESPONSE))
        patterns[response] = model.pop("pattern")
        takes[response] = model.pop("take", "last")
    if model.keys() & {"pattern", "take"}:
        raise InputError("model: give each pattern and take with its mode, and none here")
    model |= {"pattern": patterns, "take": takes}


def _tables_with_patterns(document: Table) -> list[tuple[str, str, Table]]:
    """Return the place, the name and the table of each quantity with a `pattern` or a `take`."""
    quantities = []
    for kind in ("mode", "constraint"):
        if isinstance(document.get(kind), dict):
            quantities += [(f"{kind}.{name}", name, item) for name, item in document[kind].items()]
    quantities.append((COST, COST, document.get(COST)))
    return [
        (place, name, table)
        for place, name, table in quantities
        if isinstance(table, dict) and table.keys() & {"pattern", "take"}
    ]


def _read_source(table: Table, folder: Path) -> object:
    source = _the_one_key(table, list(_OPTIONS_BY_SOURCE))
    options = {key: table[key] for key in _OPTIONS if key in table}
    for key in options:
        if key not in _OPTIONS_BY_SOURCE[source]:
            raise InputError(f"'{key}' does not apply to a model given by '{source}'")
    if source == "table":
        return RunTable(folder / validate.text("table", table["table"]), **options)
    if source == "command":
        return build(Solver, options | {"command": table["command"], "folder": folder})
    function = pop_function(table, folder)
    if not options:
        return function
    files = validate.texts("files", options["files"]) if options.get("files") else ()
    paths = [str(path_in(folder, name)) for name in files]
    return build(CostlyFunction, options | {"function": function, "files": paths})


def _the_one_key(table: Table, alternatives: list[str]) -> str:
    """Return which of the alternative keys the table has, and refuse none or several."""
    given = [key for key in alternatives if key in table]
    if len(given) != 1:
        raise InputError(f"give exactly one of the keys {', '.join(alternatives)}")
    return given[0]
