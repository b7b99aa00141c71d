"""Validators, which turn lenient input into strict values or raise InputError.

`name` is what the error message calls the value.
"""

import math
import reprlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any, TypeGuard

from redesign_opt.errors import InputError, suggestion

LARGEST = 1e100  # squares of anything below this cannot overflow


@contextmanager
def errors_at(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any InputError that is raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__


def set_fields(frozen: object, **values: object) -> None:
    """Store checked values in a frozen dataclass, from its __post_init__."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


def number(name: str, value: object, *, infinite: bool = False) -> float:
    """Return a float. It is never NaN, and is infinite only if `infinite` allows that."""
    if getattr(value, "shape", None) == ():  # numpy gives some results as arrays with no axis
        value = value.item()  # type: ignore[attr-defined]
    if not _is_number(value):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        result = float(value)
    except OverflowError:
        raise InputError(f"{name} is too large a number; the limit is about 1e308") from None
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise InputError(f"{name} must be a finite number, not {result}")
    return result


def non_negative(name: str, value: object) -> float:
    """Return a finite number of 0 or more."""
    result = number(name, value)
    if result < 0:
        raise InputError(f"{name} must not be negative, but is {result:g}")
    return result


def positive(name: str, value: object) -> float:
    """Return a finite number above 0."""
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} must be positive, but is {result:g}")
    return result


def fraction(name: str, value: object) -> float:
    """Return a number from 0 to 1."""
    result = number(name, value)
    if not 0 <= result <= 1:
        raise InputError(f"{name} must be a fraction from 0 to 1 (0.01 is 1%), but is {result:g}")
    return result


def whole(name: str, value: object, least: int, most: int) -> int:
    """Return a whole number from `least` to `most`."""
    if not _is_whole(value):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        raise InputError(f"{name} must be from {least:,} to {most:,}, but is {int(value):,}")
    return int(value)


def between(name: str, value: object, low: float = -LARGEST, high: float = LARGEST) -> float:
    """Return a finite number from `low` to `high`."""
    if not _is_number(value) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    result = float(value)
    if not low <= result <= high:
        looks_like_per_cent = low >= 0 and high <= 1 < result
        hint = " (a fraction, not a per cent)" if looks_like_per_cent else ""
        raise InputError(f"{name} must be from {low:g} to {high:g}{hint}, not {value}")
    return result


def confidence(value: object) -> float:
    """Return the confidence level of a one-sided bound."""
    return between("the confidence", value, 0.5, 0.999)


def count(name: str, value: object, least: int, most: float = math.inf) -> int:
    """Return a whole number like `whole`, but the range may be open, and every error states it."""
    if not _is_whole(value) or not least <= int(value) <= most:
        span = f"of {least} or more" if most == math.inf else f"from {least:,} to {most:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def interval(name: str, value: Any) -> tuple[float, float]:
    """Return a pair (low, high). A single number stands for both."""
    if isinstance(value, Real):
        value = (value, value)
    if isinstance(value, str | dict) or not hasattr(value, "__len__") or len(value) != 2:
        raise InputError(f"{name} must be a pair [low, high], not {value!r}")
    low, high = (number(name, end) for end in value)
    if low > high:
        raise InputError(f"{name} = [{low:g}, {high:g}] is reversed: the lower bound comes first")
    return low, high


def one_of(name: str, value: object, known: Sequence[str]) -> None:
    """Refuse a value that is not among the `known` ones, and suggest the nearest."""
    if value not in known:
        raise InputError(f"{name} cannot be {value!r}; {suggestion(str(value), known)}")


def text(name: str, value: object) -> str:
    """Return a string."""
    if not isinstance(value, str):
        raise InputError(f"{name} must be text in quotes, not {value!r}")
    return value


def texts(name: str, value: object) -> tuple[str, ...]:
    """Return a list of one or more strings, as a tuple."""
    if not isinstance(value, list | tuple) or not value:
        raise InputError(f"{name} must be a list of texts in quotes, not {value!r}")
    return tuple(text(f"each item of {name}", item) for item in value)


def instance(name: str, value: object, kind: type) -> None:
    """Refuse a value that is not of the type `kind`."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be of type {kind.__name__}, not {reprlib.repr(value)}")


def known_names(given: Iterable[str], known: Collection[str], kind: str) -> None:
    """Refuse any name that is not `known`. `kind` is what they name, such as "mode"."""
    for name in given:
        if name not in known:
            hint = suggestion(str(name), known) if known else "the problem has none"
            raise InputError(f"'{name}' is not a {kind}; {hint}")


def _is_number(value: object) -> TypeGuard[Real]:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_whole(value: object) -> TypeGuard[Integral]:
    return isinstance(value, Integral) and not isinstance(value, bool)
