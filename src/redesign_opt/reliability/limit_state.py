"""p_f from a design's sampled severity, for any model error and any shift of the allowable."""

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

WANTED_ERROR = 0.01  # the relative standard error of p_f that sampling aims for
DOUBTFUL_ERROR = 0.03
QUADRATURE_ERROR = 0.003
_FIRST_SAMPLES = 8192


class LimitState:
    """Fails when `scale` (1 less the model error) times the severity exceeds the resistance.

    The resistance is the allowable less the baseline, with the severity's sign.
    """

    def __init__(self, mode: FailureMode, varies: bool, buffered: bool) -> None:
        if not varies and is_constant(mode.allowable) and is_constant(mode.baseline):
            raise InputError(
                f"{mode.prefix}nothing varies from part to part, so p_f is 0 or 1; give the "
                "allowable a distribution, or the model a random variable or scatter"
                + ", or state it as a constraint"
                * bool(mode.name)
            )
        self.sign, self.buffered = mode.sign, buffered
        self.resistance = difference(
            curve_of(mode.allowable, self.sign), curve_of(mode.baseline, self.sign)
        )

    def fails(self, severities: Floats) -> Floats:
        """The probability that the resistance is below each of these true severities."""
        return special.ndtr(np.interp(severities, self.resistance, U_GRID))

    def index(self, curve: Floats, scales: ArrayLike, shift: float = 0.0) -> Floats:
        """The reliability index at each scale, with the allowable moved by `shift`."""
        measure = buffered_index if self.buffered else failure_index
        return measure(np.multiply.outer(scales, curve), self.resistance + self.sign * shift)

    def relative_error(self, tail: Tail, scales: ArrayLike) -> Floats:
        """The standard error of p_f over p_f, at each scale, from the spread of the replicates."""
        pf = special.ndtr([-self.index(curve, scales) for curve in tail.replicates])
        sampling = pf.std(axis=0, ddof=1) / pf.mean(axis=0) / np.sqrt(REPLICATES)
        # A jump in the response falls between two scores; halving the curve's knots shows it.
        # One far out on the safe side, as past a pole, would ring through the whole spline.
        tamed = np.maximum(tail.curve, np.interp(-5, U_GRID, tail.curve))
        coarse = [CubicSpline(U_GRID[k::2], tamed[k::2])(U_GRID) for k in (0, 1)]
        odd, even = (special.log_ndtr(-self.index(rising(curve), scales)) for curve in coarse)
        return np.sqrt(sampling**2 + ((odd - even) / 2) ** 2 + QUADRATURE_ERROR**2)


def limit_states(model: Model, measure: str) -> list[LimitState]:
    pairs = zip(model.modes, model.varies, strict=True)
    return [LimitState(mode, varies, measure == "buffered") for mode, varies in pairs]


def sample_enough(
    states: Sequence[LimitState], sampler: TailSampler, design: Floats, scales: Floats, most: int
) -> tuple[Samples, list[Tail]]:
    """Draw more and more samples, until p_f is accurate at each mode's row of scales, or `most`."""

    def error_of(state: LimitState, tail: Tail, own: Floats) -> float:
        errors = state.relative_error(tail, own)[state.index(tail.curve, own) < 7.2]
        return float(np.sqrt(np.mean(errors**2))) if len(errors) else 0.0

    count = _FIRST_SAMPLES
    while True:
        samples = sampler.draw(count, "check")
        tails = sampler.tails(design, samples)
        error = max(map(error_of, states, tails, scales))
        if error <= WANTED_ERROR or count >= most or sampler.may_miss_regions:
            return samples, tails
        count = min(most, count * 2 ** int(np.clip(1 + 2 * np.log2(error / WANTED_ERROR), 1, 4)))
