"""Where a problem file's responses, constraints and cost come from."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from redesign_opt.errors import InputError
from redesign_opt.models.python_file import FileFunction
from redesign_opt.problem import checks
from redesign_opt.problem.formula import Formula
from redesign_opt.problem.sources import CostlyFunction, RunTable, Solver
from redesign_opt.problem_file.keys import Table, build, check_keys, keys_of

FUNCTION_KEYS = ["formula", "python"]


def read_model(value: object, folder: Path, *, with_modes: bool) -> Table:
    """The [model] table, as arguments of Problem. Without modes it also states the one mode."""
    labels = ["response", "unit"]
    options = {
        "python": keys_of(CostlyFunction)[0][1:] + keys_of(CostlyFunction)[1],
        "formula": [],
        "table": keys_of(RunTable)[1],
        "command": ["runs", *(key for key in keys_of(Solver)[1] if key != "folder")],
    }
    every = dict.fromkeys(key for keys in options.values() for key in keys)
    table = check_keys(value, [] if with_modes else ["fails"], [*options, "fails", *labels, *every])
    if with_modes:
        for key in table.keys() & {"fails", "column", *labels}:
            raise InputError(f"with modes, '{key}' belongs under [mode.NAME], or is its name")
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
        model = take_function(table, folder)
        if given:
            model = build(CostlyFunction, given | {"function": model})
    named = {key: checks.text(key, table[key]) for key in labels if key in table}
    return {"model": model, "fails": table.get("fails"), "labels": named}


def read_cost(value: object, folder: Path) -> Table:
    table = check_keys(value, [], [*FUNCTION_KEYS, "column", "name", "unit"])
    _only_one(table, [*FUNCTION_KEYS, "column"])
    names = {"name": "cost", "unit": "cost_unit"}
    return {
        "cost": take_function(table, folder) or checks.text("column", table["column"]),
        "labels": {new: checks.text(key, table[key]) for key, new in names.items() if key in table},
    }


def take_function(table: Table, folder: Path) -> Callable[..., Any] | None:
    """The function that the table's `formula` or `python` gives, if any. The key is removed."""
    if not table.keys() & set(FUNCTION_KEYS):
        return None
    if _only_one(table, [*FUNCTION_KEYS, "column"]) == "formula":
        return Formula(table.pop("formula"))
    value = checks.text("python", table.pop("python"))
    file, _, name = value.rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(f'python must look like "file.py:function", not {value!r}')
    return FileFunction(folder / file.replace("\\", "/"), name)


def _only_one(table: Table, keys: list[str]) -> str:
    found = [key for key in keys if key in table]
    if len(found) != 1:
        raise InputError(f"give exactly one of the keys {', '.join(keys)}")
    return found[0]
