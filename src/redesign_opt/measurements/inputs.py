"""The inputs of the statistical methods: arrays of measurements, and a failure limit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.validate import LARGEST, between

MAX_VALUES = 50_000
_ROUNDING = 1e-12  # values that differ by a smaller fraction than this count as equal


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
    """Return the failure limit, from the one argument of the two that is given."""
    if (fails_above is None) == (fails_below is None):
        raise InputError("give exactly one of fails_above and fails_below")
    value = fails_below if fails_above is None else fails_above
    return Limit(between("the failure limit", value), fails_above is not None)


def as_array(values: ArrayLike, what: str, dimensions: int = 1) -> Floats:
    """Return a copy of the values as finite floats. Messages call them `what`."""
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
    """Return the values sorted, if they are enough and varied enough to show a scatter."""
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
    """Return whether the values (or those of any one row) differ only by rounding."""
    least_spread = np.maximum(_ROUNDING * np.abs(values).max(axis=-1), 1 / LARGEST)
    return bool(np.any(np.ptp(values, axis=-1) <= least_spread))
