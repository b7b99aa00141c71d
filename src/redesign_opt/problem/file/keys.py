"""Checking the keys of a TOML table, and building objects from it."""

import inspect
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from redesign_opt.errors import InputError, suggestion

BuiltDesigns = TypeVar("BuiltDesigns")
Table = dict[str, Any]


def as_table(value: object) -> Table:
    if not isinstance(value, dict):
        raise InputError(f"expected a table of keys, not {value!r}")
    return dict(value)


def check_keys(value: object, required: Collection[str], optional: Collection[str] = ()) -> Table:
    """A copy of the table, once it is known to have all required keys and no unknown one."""
    table, known = as_table(value), [*required, *optional]
    for key in table:
        if key not in known:
            raise InputError(f"unknown key '{key}'; {suggestion(key, known)}")
    for key in required:
        if key not in table:
            raise InputError(f"the key '{key}' is missing")
    return table


def keys_of(make: Callable[..., Any]) -> tuple[list[str], list[str]]:
    """The names of the required and the optional arguments."""
    parameters = inspect.signature(make).parameters.values()
    required = [p.name for p in parameters if p.default is p.empty]
    return required, [p.name for p in parameters if p.name not in required]


def build(make: Callable[..., BuiltDesigns], value: object) -> BuiltDesigns:
    """Call `make` with a table whose keys are its arguments."""
    return make(**check_keys(value, *keys_of(make)))


def as_tables(value: object, name: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"write each one under its own [[{name}]], with double brackets")
    return value
