"""Where a problem file's responses, constraints and cost come from."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.problem.file.keys import Table, build, check_keys, keys_of
from redesign_opt.problem.formula import Formula
from redesign_opt.problem.problem import COST, RESPONSE
from redesign_opt.problem.python_file import FileFunction
from redesign_opt.problem.sources import CostlyFunction, RunTable, Solver, check_pattern, check_take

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
        model = RunTable(folder / validate.text("table", table["table"]), **given)
    elif source == "command":
        model = build(Solver, given | {"command": table["command"], "folder": folder})
    else:
        model = take_function(table, folder)
        if given:
            files = validate.texts("files", given["files"]) if given.get("files") else ()
            places = [str(folder / name.replace("\\", "/")) for name in files]
            model = build(CostlyFunction, given | {"function": model, "files": places})
    named = {key: validate.text(key, table[key]) for key in labels if key in table}
    return {"model": model, "fails": table.get("fails"), "labels": named}


def gather_patterns(document: Table) -> None:
    """Move each mode's, constraint's and the cost's `pattern` and `take` to [model], by name."""
    owners = {
        f"{kind}.{name}": (name, table)
        for kind in ("mode", "constraint")
        if isinstance(document.get(kind), dict)
        for name, table in document[kind].items()
    }
    owners[COST] = (COST, document.get(COST))
    patterns, takes, model = {}, {}, document.get("model")
    for place, (name, table) in owners.items():
        if not isinstance(table, dict) or not table.keys() & {"pattern", "take"}:
            continue
        with validate.at(place):
            if not isinstance(model, dict) or "command" not in model:
                raise InputError("a pattern reads the output of a command, but [model] has none")
            _only_one(table, [*FUNCTION_KEYS, "column", "pattern"])
            patterns[name], takes[name] = table.pop("pattern", None), table.pop("take", "last")
            check_pattern(patterns[name])
            check_take(takes[name])
        table["column"] = name
    if patterns and isinstance(model, dict):
        if "mode" not in document and isinstance(model.get("pattern"), str):
            response = str(model.get("response", RESPONSE))
            patterns[response], takes[response] = model.pop("pattern"), model.pop("take", "last")
        if model.keys() & {"pattern", "take"}:
            raise InputError("model: give each pattern and take with its mode, and none here")
        model |= {"pattern": patterns, "take": takes}


def read_cost(value: object, folder: Path) -> Table:
    table = check_keys(value, [], [*FUNCTION_KEYS, "column", "name", "unit"])
    _only_one(table, [*FUNCTION_KEYS, "column"])
    names = {"name": "cost", "unit": "cost_unit"}
    return {
        "cost": take_function(table, folder) or validate.text("column", table["column"]),
        "labels": {
            new: validate.text(key, table[key]) for key, new in names.items() if key in table
        },
    }


def take_function(table: Table, folder: Path) -> Callable[..., Any] | None:
    """The function that the table's `formula` or `python` gives, if any. The key is removed."""
    if not table.keys() & set(FUNCTION_KEYS):
        return None
    if _only_one(table, [*FUNCTION_KEYS, "column"]) == "formula":
        return Formula(table.pop("formula"))
    value = validate.text("python", table.pop("python"))
    file, _, name = value.rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(f'python must look like "file.py:function", not {value!r}')
    return FileFunction(folder / file.replace("\\", "/"), name)


def _only_one(table: Table, keys: list[str]) -> str:
    found = [key for key in keys if key in table]
    if len(found) != 1:
        raise InputError(f"give exactly one of the keys {', '.join(keys)}")
    return found[0]
