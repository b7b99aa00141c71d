"""The scale on which a mode's response is measured, and on which its errors act.

Sizing, the tables of p_f and the search all work with **signed responses**: responses on the
mode's scale, signed so that more is always worse. There an error only adds a **shift**:

    true signed response = calculated signed response + shift

Every conversion between the two views is here. Tolerances elsewhere are in the scale's unit: on
the logarithmic scale, 0.001 is 0.1% of the response.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt.arrays import Floats

SMALLEST_RESPONSE = 1e-100  # keeps the logarithm finite where a margin leaves no response at all


@dataclass(frozen=True)
class LogScale:
    """The scale of a positive response, whose errors are factors: true = factor × calculated.

    Attributes:
        sign: 1 if the part fails above its allowable, and -1 if it fails below.
    """

    sign: float

    def signed(self, responses: ArrayLike) -> Floats:
        """Return the signed responses of these responses."""
        return self.sign * np.log(np.maximum(responses, SMALLEST_RESPONSE))

    def response(self, signed_responses: ArrayLike) -> Floats:
        """Return the responses, in the user's unit, of these signed responses."""
        return np.exp(self.sign * np.asarray(signed_responses))

    def shift(self, factors: ArrayLike) -> Floats:
        """Return what these errors, or corrections, add to a signed response."""
        return self.sign * np.log(factors)

    def factor(self, shifts: ArrayLike) -> Floats:
        """Return the errors, or corrections, that add these shifts."""
        return np.exp(self.sign * np.asarray(shifts))

    def with_error(self, responses: ArrayLike, factors: ArrayLike) -> Floats:
        """Return the responses as these errors, or corrections, change them."""
        return np.multiply(factors, responses)

    def discrepancy(self, measured: ArrayLike, calculated: ArrayLike) -> Floats:
        """Return what a test shows of the model: measured over calculated, the papers' θ."""
        return np.divide(measured, calculated)


class ModeScales:
    """The scales of all of a part's modes. Each method converts an array with a row a mode."""

    def __init__(self, scales: Sequence[LogScale]) -> None:
        self._scales = tuple(scales)

    def __getitem__(self, row: int) -> LogScale:
        return self._scales[row]

    def signed(self, responses: Floats) -> Floats:
        return self._by_row(LogScale.signed, responses)

    def response(self, signed_responses: Floats) -> Floats:
        return self._by_row(LogScale.response, signed_responses)

    def shift(self, factors: Floats) -> Floats:
        return self._by_row(LogScale.shift, factors)

    def factor(self, shifts: Floats) -> Floats:
        return self._by_row(LogScale.factor, shifts)

    def _by_row(self, convert: Callable[[LogScale, Floats], Floats], rows: Floats) -> Floats:
        pairs = zip(self._scales, rows, strict=True)
        return np.array([convert(scale, row) for scale, row in pairs])
