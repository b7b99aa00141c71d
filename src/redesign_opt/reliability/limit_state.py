"""A mode's p_f from a design's sampled severity, for any model error.

    p_f = P(severity, with the model error applied > resistance)

Only the severity is sampled. The resistance is independent of it, and is integrated exactly, so
another error or another allowable needs no more calls of the model.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.interpolate import CubicSpline

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.models.model import Model
from redesign_opt.problem.distributions import is_constant
from redesign_opt.problem.modes import FailureMode
from redesign_opt.reliability.curves import (
    U_GRID,
    buffered_index,
    curve_of,
    difference,
    failure_index,
    rising,
)
from redesign_opt.reliability.importance import REPLICATES, Samples, Tail, TailSampler

# Relative standard errors of p_f.
_TARGET_ERROR = 0.01  # sampling goes on until it is this small
UNTRUSTED_ERROR = 0.03  # above this, a result warns that its p_f cannot be trusted
_QUADRATURE_ERROR = 0.003  # what the integral between two smooth curves leaves

_FIRST_SAMPLES = 8192
_MOST_DOUBLINGS = 4  # of the samples at a time, since an error from few samples is itself rough
_NEGLIGIBLE_INDEX = 7.2  # p_f is 3e-13, and its error is not worth more samples
_SAFE_SIDE_U = -5  # a curve below this adds nothing to a small p_f


class LimitState:
    """One mode's failure: its true severity exceeds its resistance.

    Attributes:
        scale: The mode's scale, which says how an error factor changes a severity.
        resistance: The curve of the allowable less the baseline, times the mode's sign.
        buffered: Whether indices are those of the buffered p_f.
    """

    def __init__(self, mode: FailureMode, varies: bool, buffered: bool) -> None:
        """`varies` says whether the mode's response varies from part to part."""
        if not varies and is_constant(mode.allowable) and is_constant(mode.baseline):
            remedy = "give the allowable a distribution, or the model a random variable or scatter"
            if mode.name:
                remedy += ", or state it as a constraint"
            raise InputError(
                f"{mode.prefix}nothing varies from part to part, so p_f is 0 or 1; {remedy}"
            )
        self.sign = mode.sign
        self.scale = mode.scale
        self._has_offsets = mode.has_offsets
        self.buffered = buffered
        self.resistance = difference(
            curve_of(mode.allowable, self.sign), curve_of(mode.baseline, self.sign)
        )

    def fails(self, severities: Floats, factor: ArrayLike) -> Floats:
        """Return the probability that a part with each severity fails, at this error factor."""
        true_severities = self.scale.severity_with_error(severities, factor)
        return special.ndtr(np.interp(true_severities, self.resistance, U_GRID))

    def index(self, curve: Floats, factors: ArrayLike, allowable_change: float = 0.0) -> Floats:
        """Return the reliability index of a severity's `curve` at each error factor.

        `allowable_change` is added to the allowable, in the response's unit.
        """
        true_curves = self.scale.severity_with_error(curve, np.asarray(factors)[..., None])
        resistance = self.resistance + self.sign * allowable_change
        if self._has_offsets:
            # A constant near zero has a tiny slope, which is lost when anything is added to it.
            true_curves, resistance = rising(true_curves), rising(resistance)
        if self.buffered:
            return buffered_index(true_curves, resistance)
        return failure_index(true_curves, resistance)

    def relative_error(self, tail: Tail, factors: ArrayLike) -> Floats:
        """Return the standard error of p_f over p_f, at each error factor."""
        pf = special.ndtr([-self.index(curve, factors) for curve in tail.replicates])
        sampling = pf.std(axis=0, ddof=1) / pf.mean(axis=0) / np.sqrt(REPLICATES)
        grid = self._grid_error(tail.curve, factors)
        return np.sqrt(sampling**2 + grid**2 + _QUADRATURE_ERROR**2)

    def _grid_error(self, curve: Floats, factors: ArrayLike) -> Floats:
        """Return half the difference in log p_f between the curve's even and its odd knots.

        It is negligible for a smooth curve, and shows a jump that falls between two knots.
        """
        # A jump far out on the safe side, as past a pole, would ring through the whole spline.
        curve = np.maximum(curve, np.interp(_SAFE_SIDE_U, U_GRID, curve))

        def log_pf_from(knots: slice) -> Floats:
            coarse = CubicSpline(U_GRID[knots], curve[knots])(U_GRID)
            return special.log_ndtr(-self.index(rising(coarse), factors))

        return (log_pf_from(np.s_[0::2]) - log_pf_from(np.s_[1::2])) / 2


def limit_states(model: Model, measure: str) -> list[LimitState]:
    """Return each mode's limit state. `measure` is "pf" or "buffered"."""
    return [
        LimitState(mode, varies, buffered=measure == "buffered")
        for mode, varies in zip(model.modes, model.varies, strict=True)
    ]


def sample_enough(
    states: Sequence[LimitState], sampler: TailSampler, design: Floats, factors: Floats, most: int
) -> tuple[Samples, list[Tail]]:
    """Draw ever more samples of a design, until its p_f is accurate or there are `most`.

    `factors` has a row a mode: the error factors at which p_f must be accurate.
    """
    count = _FIRST_SAMPLES
    while True:
        samples = sampler.draw(count, "check")
        tails = sampler.tails(design, samples)
        error = max(map(_typical_error, states, tails, factors))
        if error <= _TARGET_ERROR or count >= most or sampler.may_miss_regions:
            return samples, tails
        # The error falls at least as 1 / sqrt(count).
        doublings = 1 + 2 * np.log2(error / _TARGET_ERROR)
        count = min(most, count * 2 ** int(np.clip(doublings, 1, _MOST_DOUBLINGS)))


def _typical_error(state: LimitState, tail: Tail, factors: Floats) -> float:
    """Return the root mean square of p_f's relative error, where p_f is not negligible."""
    matters = state.index(tail.curve, factors) < _NEGLIGIBLE_INDEX
    errors = state.relative_error(tail, factors)[matters]
    return float(np.sqrt(np.mean(errors**2))) if len(errors) else 0.0
