"""Checking the keys of a TOML table, and building objects from it."""

import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, TypeVar

from redesign_opt import validate
from redesign_opt.errors import InputError, suggestion

Built = TypeVar("Built")
Table = dict[str, Any]

# Beside the name of a table file, these say which of its rows to read.
ROW_KEYS = ["where", "keep_rows", "skip_rows", "sheet"]


def as_table(value: object) -> Table:
    """Return a copy of a TOML table, and refuse any other value."""
    if not isinstance(value, dict):
        raise InputError(f"expected a table of keys, not {value!r}")
    return dict(value)


def as_tables(value: object, name: str) -> list[Any]:
    """Return the items of the TOML array [[name]], and refuse any other value."""
    if not isinstance(value, list):
        raise InputError(f"write each one under its own [[{name}]], with double brackets")
    return value


def check_keys(value: object, required: Collection[str], optional: Collection[str] = ()) -> Table:
    """Return a copy of a table that has every required key and no unknown one."""
    table = as_table(value)
    known = [*required, *optional]
    for key in table:
        if key not in known:
            raise InputError(f"unknown key '{key}'; {suggestion(key, known)}")
    for key in required:
        if key not in table:
            raise InputError(f"the key '{key}' is missing")
    return table


def optional_text(table: Table, key: str) -> str | None:
    """Return the text under `key`, or None if the key is left out."""
    return validate.text(key, table[key]) if key in table else None


def path_in(folder: Path, name: str) -> Path:
    """Return the path that a problem file names, which may be written as on Windows."""
    return folder / name.replace("\\", "/")


def required_keys(make: Callable[..., Any]) -> list[str]:
    """Return the names of the arguments of a class or a function that have no default."""
    parameters = inspect.signature(make).parameters
    return [name for name, parameter in parameters.items() if parameter.default is parameter.empty]


def optional_keys(make: Callable[..., Any], *, without: Collection[str] = ()) -> list[str]:
    """Return the names of the arguments that have a default, apart from those in `without`."""
    left_out = [*required_keys(make), *without]
    return [name for name in inspect.signature(make).parameters if name not in left_out]


def build(make: Callable[..., Built], value: object) -> Built:
    """Call `make` with a table whose keys are its arguments."""
    return make(**check_keys(value, required_keys(make), optional_keys(make)))
