"""Turning what a caller passes into values that the methods can trust."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError

MAX_VALUES = 50_000
LARGEST = 1e100  # squares of anything below this cannot overflow


@dataclass(frozen=True)
class Limit:
    """Where failure begins, and on which side."""

    value: float
    above: bool

    @property
    def sign(self) -> int:
        """The factor that turns failure below into failure above."""
        return 1 if self.above else -1


def as_limit(fails_above: float | None, fails_below: float | None) -> Limit:
    if (fails_above is None) == (fails_below is None):
        raise InputError("give exactly one of fails_above and fails_below")
    value = fails_below if fails_above is None else fails_above
    return Limit(number("the failure limit", value), fails_above is not None)


def as_array(values: ArrayLike, what: str, dimensions: int = 1) -> Floats:
    """A copy of the values as finite floats."""
    try:
        array: Floats = np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError):
        hint = "; pass its .values" if hasattr(values, "values") else ""
        raise InputError(f"{what} must be numbers{hint}") from None
    if array.ndim != dimensions:
        shape = "a flat list of numbers" if dimensions == 1 else "a table with a sample in each row"
        raise InputError(f"{what} must be {shape}")
    if array.shape[-1] > MAX_VALUES:
        raise InputError(f"{array.shape[-1]:,} {what} are more than the limit of {MAX_VALUES:,}")
    if not np.all(np.abs(array) < LARGEST):
        raise InputError(f"{what} must be finite, and smaller than {LARGEST:g}")
    return array


def as_sample(values: ArrayLike, what: str = "values", dimensions: int = 1) -> Floats:
    """Sorted values, enough and varied enough to show a scatter."""
    array = np.sort(as_array(values, what, dimensions))
    if array.shape[-1] < 2:
        raise InputError(f"at least 2 {what} are needed to show a scatter; got {array.shape[-1]}")
    if are_tied(array):
        raise InputError(
            f"all {array.shape[-1]} {what} are identical, so their scatter is unknown; "
            "record them with more digits"
        )
    return array


def are_tied(values: Floats) -> bool:
    """Whether a sample's values differ by no more than a computer's rounding."""
    least_spread = np.maximum(1e-12 * np.abs(values).max(axis=-1), 1 / LARGEST)
    return bool(np.any(np.ptp(values, axis=-1) <= least_spread))


def number(name: str, value: object, low: float = -LARGEST, high: float = LARGEST) -> float:
    """A finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        fraction = " (a fraction, not a per cent)" if low >= 0 and high <= 1 < float(value) else ""
        raise InputError(f"{name} must be from {low:g} to {high:g}{fraction}, not {value}")
    return float(value)


def count(name: str, value: object, low: int, high: float = math.inf) -> int:
    """A whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of {low} or more" if high == math.inf else f"from {low:,} to {high:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def as_confidence(value: float) -> float:
    return number("the confidence", value, 0.5, 0.999)
