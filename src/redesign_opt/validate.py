"""Checks that turn lenient input into strict values, or name what is wrong with it."""

import math
import reprlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

from redesign_opt.errors import InputError, suggestion


@contextmanager
def at(place: object) -> Iterator[None]:
    """Say where an input error arose, in front of its message."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__


def settle(frozen: object, **values: object) -> None:
    """Store checked values in a frozen dataclass, from its __post_init__."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


def number(name: str, value: object, *, infinite: bool = False) -> float:
    if getattr(value, "shape", None) == ():  # numpy gives some results as arrays with no axis
        value = value.item()  # type: ignore[attr-defined]
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        result = float(value)
    except OverflowError:
        raise InputError(f"{name} is too large a number; the limit is about 1e308") from None
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise InputError(f"{name} must be a finite number, not {result}")
    return result


def non_negative(name: str, value: object) -> float:
    result = number(name, value)
    if result < 0:
        raise InputError(f"{name} must not be negative, but is {result:g}")
    return result


def positive(name: str, value: object) -> float:
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} must be positive, but is {result:g}")
    return result


def fraction(name: str, value: object) -> float:
    result = number(name, value)
    if not 0 <= result <= 1:
        raise InputError(f"{name} must be a fraction from 0 to 1 (0.01 is 1%), but is {result:g}")
    return result


def whole(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        raise InputError(f"{name} must be from {least:,} to {most:,}, but is {int(value):,}")
    return int(value)


def interval(name: str, value: Any) -> tuple[float, float]:
    """A pair [low, high]; a single number stands for both."""
    if isinstance(value, Real):
        value = (value, value)
    if isinstance(value, str | dict) or not hasattr(value, "__len__") or len(value) != 2:
        raise InputError(f"{name} must be a pair [low, high], not {value!r}")
    low, high = (number(name, end) for end in value)
    if low > high:
        raise InputError(f"{name} = [{low:g}, {high:g}] is reversed: the lower bound comes first")
    return low, high


def one_of(name: str, value: object, known: Sequence[str]) -> None:
    if value not in known:
        raise InputError(f"{name} cannot be {value!r}; {suggestion(str(value), known)}")


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text in quotes, not {value!r}")
    return value


def texts(name: str, value: object) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or not value:
        raise InputError(f"{name} must be a list of texts in quotes, not {value!r}")
    return tuple(text(f"each item of {name}", item) for item in value)


def instance(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be of type {kind.__name__}, not {reprlib.repr(value)}")


def names(given: Iterable[str], known: Collection[str], kind: str) -> None:
    for name in given:
        if name not in known:
            hint = suggestion(str(name), known) if known else "the problem has none"
            raise InputError(f"'{name}' is not a {kind}; {hint}")
