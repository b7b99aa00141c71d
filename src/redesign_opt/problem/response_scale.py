"""The scale on which a mode's response is measured, and on which its errors act.

Sizing, the tables of p_f and the search all work with **signed responses**: responses on the
mode's scale, signed so that more is always worse. There an error only adds a **shift**:

    true signed response = calculated signed response + shift

Every conversion between the two views is here. Tolerances elsewhere are in the scale's unit: on
the logarithmic scale, 0.001 is 0.1% of the response.

An **error factor** is an error as the scale applies it: true over calculated on a `LogScale`, and
true less calculated, an offset, on a `LinearScale`. Only the scale may do arithmetic with one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt.arrays import Flags, Floats

SMALLEST_RESPONSE = 1e-100  # keeps the logarithm finite where a margin leaves no response at all

# arcsinh(ratio / knee) is the logarithm of a ratio well above the knee, and linear below it.
_KNEE_OF_ONE_VALUE = 1e-6
_KNEE_OF_SEVERAL_VALUES = 0.3  # wide, since values that are not the worst may pass through zero
_KNEE_OF_A_TAIL = 0.02  # a response far out in its tail may pass through zero too
_FLOOR = 1e-6  # of the least positive response: so far below it that a design there stands out

# How far an error may lie from the one at which a part typically fails: far past any real error.
_FARTHEST_SHIFT = 15
_FARTHEST_SCATTERS = 150  # the same in standard deviations of the scatter, if that is further
_EITHER_WAY = np.array([-1.0, 1.0])


@dataclass(frozen=True)
class LogScale:
    """The scale of a positive response, whose errors are factors: true = factor × calculated.

    Attributes:
        sign: 1 if the part fails above its allowable, and -1 if it fails below.
    """

    sign: float
    no_error: ClassVar[float] = 1.0  # the error factor that changes nothing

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

    def of_article(self, scatter: float, u: Floats) -> Floats:
        """Return the error of an article's reading at each u: lognormal, of mean 1 and this cv."""
        variance = np.log1p(scatter**2)
        return np.exp(np.sqrt(variance) * u - variance / 2)

    def as_stated(self, factors: ArrayLike) -> Floats:
        """Return these errors as a user states them: relative errors. It is its own inverse."""
        return 1 - np.asarray(factors)

    def unit_at(self, response: float) -> float:
        """Return what one of the scale's units is in the response's, near this response."""
        return abs(response)

    # For reliability. A severity is a response times the sign, still in the user's unit.

    def severity_with_error(self, severities: ArrayLike, factors: ArrayLike) -> Floats:
        """Return the severities as these errors change them."""
        return np.multiply(factors, severities)

    def nudged(self, factors: Floats, step: float) -> Floats:
        """Return errors that give responses larger by a small `step`, in the scale's unit."""
        return factors * (1 + step)

    def shift_to_reach(self, severities: Floats, resistances: Floats) -> Floats:
        """Return the shift that takes each severity to its resistance, or NaN if none does."""
        with np.errstate(all="ignore"):
            ratios = resistances / severities
            return np.where(ratios > 0, self.shift(ratios), np.nan)

    def farthest_shifts(self, severities: Floats, resistances: Floats) -> Floats:
        """Return the least and the greatest shift that is worth trying.

        The arguments are values from within a standard deviation of their medians.
        """
        typical = float(self.shift(np.abs(resistances).max() / np.abs(severities).max()))
        return typical + _FARTHEST_SHIFT * _EITHER_WAY

    def scatter_ratio(self, shift: float) -> float:
        """Return how many times wider a response scatters, if its nominal value shifts so."""
        return float(self.factor(shift))

    def deviation(self, responses: Floats, nominal: Floats) -> Floats:
        """Return how far responses lie from nominal ones, in the scale's unit, plus a constant."""
        ratios = responses / np.maximum(nominal, SMALLEST_RESPONSE)
        return np.arcsinh(ratios / _KNEE_OF_A_TAIL)

    # For sizing, which also meets designs whose response is off the scale.

    def covers(self, responses: Floats) -> Flags:
        """Return which of these responses have a signed response."""
        return responses > 0

    def floor(self, responses: Floats) -> float:
        """Return the response that stands in for those that the scale does not cover."""
        return _FLOOR * responses[self.covers(responses)].min()

    def excess(self, values: Floats, limit: ArrayLike) -> Floats:
        """Return by how much values are worse than a limit, smoothly and for any value.

        Near the limit, this is the difference of their signed responses. `values` has a row for
        each of a quantity's values, of which the worst counts.
        """
        several = len(values) > 1 and self.sign > 0
        knee = _KNEE_OF_SEVERAL_VALUES if several else _KNEE_OF_ONE_VALUE
        return self.sign * (np.arcsinh(values / np.multiply(knee, limit)) - np.arcsinh(1 / knee))


@dataclass(frozen=True)
class LinearScale:
    """The scale of a response of either sign, whose errors are offsets: true = calculated + offset.

    Its methods mean what those of `LogScale` do. Nothing depends on where the response's zero is.

    Attributes:
        sign: 1 if the part fails above its allowable, and -1 if it fails below.
        origin: The response whose signed response is 0.
        unit: The change of the response that changes its signed response by 1.
    """

    sign: float
    origin: float
    unit: float
    no_error: ClassVar[float] = 0.0

    def signed(self, responses: ArrayLike) -> Floats:
        return self.shift(np.subtract(responses, self.origin))

    def response(self, signed_responses: ArrayLike) -> Floats:
        return self.origin + self.factor(signed_responses)

    def shift(self, offsets: ArrayLike) -> Floats:
        return self.sign * np.asarray(offsets) / self.unit

    def factor(self, shifts: ArrayLike) -> Floats:
        return self.sign * np.asarray(shifts) * self.unit

    def with_error(self, responses: ArrayLike, offsets: ArrayLike) -> Floats:
        return np.add(responses, offsets)

    def discrepancy(self, measured: ArrayLike, calculated: ArrayLike) -> Floats:
        return np.subtract(measured, calculated)

    def of_article(self, scatter: float, u: Floats) -> Floats:
        """Return the error of an article's reading: normal, with `scatter` as its std."""
        return scatter * u

    def as_stated(self, offsets: ArrayLike) -> Floats:
        return np.asarray(offsets)

    def unit_at(self, response: float) -> float:
        return self.unit

    def severity_with_error(self, severities: ArrayLike, offsets: ArrayLike) -> Floats:
        return np.add(severities, self.sign * np.asarray(offsets))

    def nudged(self, offsets: Floats, step: float) -> Floats:
        return offsets + step * self.unit

    def shift_to_reach(self, severities: Floats, resistances: Floats) -> Floats:
        return (resistances - severities) / self.unit

    def farthest_shifts(self, severities: Floats, resistances: Floats) -> Floats:
        typical = (resistances.mean() - severities.mean()) / self.unit
        scatter = np.hypot(np.ptp(severities), np.ptp(resistances)) / 2 / self.unit
        return typical + max(_FARTHEST_SHIFT, _FARTHEST_SCATTERS * scatter) * _EITHER_WAY

    def scatter_ratio(self, shift: float) -> float:
        return 1.0

    def deviation(self, responses: Floats, nominal: Floats) -> Floats:
        return (responses - nominal) / self.unit

    def covers(self, responses: Floats) -> Flags:
        return np.full(np.shape(responses), True)

    def floor(self, responses: Floats) -> float:
        return -np.inf

    def excess(self, values: Floats, limit: ArrayLike) -> Floats:
        return self.shift(np.subtract(values, limit))


Scale = LogScale | LinearScale


class ModeScales:
    """The scales of all of a part's modes. Each method converts an array with a row a mode."""

    def __init__(self, scales: Sequence[Scale]) -> None:
        self._scales = tuple(scales)

    def __getitem__(self, row: int) -> Scale:
        return self._scales[row]

    def __iter__(self) -> Iterator[Scale]:
        return iter(self._scales)

    def no_errors(self, *shape: int) -> Floats:
        """Return error factors that change nothing: an array of this shape for each mode."""
        return np.array([np.full(shape, scale.no_error) for scale in self._scales])

    def signed(self, responses: Floats) -> Floats:
        return np.array([scale.signed(row) for scale, row in self._with_scales(responses)])

    def response(self, signed_responses: Floats) -> Floats:
        return np.array([scale.response(row) for scale, row in self._with_scales(signed_responses)])

    def shift(self, factors: Floats) -> Floats:
        return np.array([scale.shift(row) for scale, row in self._with_scales(factors)])

    def factor(self, shifts: Floats) -> Floats:
        return np.array([scale.factor(row) for scale, row in self._with_scales(shifts)])

    def as_stated(self, factors: Floats) -> Floats:
        return np.array([scale.as_stated(row) for scale, row in self._with_scales(factors)])

    def _with_scales(self, rows: Floats) -> Iterator[tuple[Scale, Floats]]:
        return zip(self._scales, rows, strict=True)
