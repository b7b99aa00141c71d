"""Making an assumption worse by steps, and finding the step at which a limit is reached.

The rule and its designs stay as they are. Only the errors as stated count, not the scenarios.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import optimize

from redesign_opt.futures.draw import Futures, draw_futures
from redesign_opt.futures.outcomes import judge
from redesign_opt.problem.error_factors import widened
from redesign_opt.problem.modes import Errors
from redesign_opt.problem.programmes import Programme
from redesign_opt.reliability.part import Part
from redesign_opt.results.front import policy_of
from redesign_opt.results.outcome import Outcome, worst_ratio

# A thorough search scans so many intervals, and then narrows to this share of the whole range.
_INTERVALS, _THOROUGH_TOLERANCE = 16, 1e-4
# A quick one narrows to this share of the first step. It stops sooner if log p_f is this near its
# limit, and also within this share of how far it was at the start.
_QUICK_TOLERANCE, _NEAR_LIMIT, _SHARE_OF_START = 1e-3, 0.005, 0.02
_SMALLEST_RATIO = 1e-300  # keeps its logarithm finite


@dataclass(frozen=True)
class Assumption:
    """Something that a rule's safety rests on, and that may be worse than stated.

    Attributes:
        kind: What it is about: one of the kinds in `results.explanation`.
        name: The variable or the mode, or empty if it changes in every mode.
        step: The step at which its effect is reported.
        largest_step: How far it is tried.
        unchanged_ratio: The worst figure of p_f over its limit, at a step of 0.
        ratio_at: Gives that ratio at any other step.
    """

    kind: str
    name: str
    step: float
    largest_step: float
    unchanged_ratio: float
    ratio_at: Callable[[float], float]
    _known: dict[float, float] = field(default_factory=dict, init=False)

    def ratio(self, step: float) -> float:
        """Return the worst figure over its limit. Each step is only calculated once."""
        if step not in self._known:
            ratio = self.ratio_at(step) if step else self.unchanged_ratio
            self._known[step] = max(ratio, _SMALLEST_RATIO)
        return self._known[step]


def breaking_point(assumption: Assumption, *, thorough: bool = False) -> float | None:
    """Return the step at which a limit is first reached, or None if none is by the largest step.

    The limit is bracketed, and then found by Brent's method on the logarithm of the ratio. A
    `thorough` search scans the range, since further out the test may catch more, and the limits
    hold again. A quick one makes few tries, each of which may cost model calls.
    """
    if assumption.unchanged_ratio >= 1:
        return 0.0
    if thorough:
        steps = np.linspace(0, assumption.largest_step, _INTERVALS + 1).tolist()
        tolerance, near_enough = _THOROUGH_TOLERANCE * assumption.largest_step, 0.0
    else:
        steps = [0.0, assumption.step, assumption.largest_step]
        tolerance = _QUICK_TOLERANCE * assumption.step
        near_enough = min(_SHARE_OF_START * -math.log(assumption.ratio(0)), _NEAR_LIMIT)

    def excess(step: float) -> float:
        log_ratio = math.log(assumption.ratio(step))
        return 0.0 if abs(log_ratio) < near_enough else log_ratio

    for inner, outer in itertools.pairwise(steps):
        if assumption.ratio(outer) > 1:
            return optimize.brentq(excess, inner, outer, xtol=tolerance)
    return None


@dataclass(frozen=True)
class Replay:
    """Plays a policy again with other true errors. A Bayesian analyst still believes the stated.

    Attributes:
        part: The part.
        stated: The policy's outcome under the stated errors.
        count: How many futures to draw.
        seed: The study's seed, so that the futures differ from the study's only by the change.
    """

    part: Part
    stated: Outcome
    count: int
    seed: int

    @property
    def stated_ratio(self) -> float:
        """The worst figure over its limit, under the stated errors."""
        return worst_ratio(self.stated, self.part.problem)

    def futures(self, errors: Sequence[Errors], programme: Programme | None = None) -> Futures:
        """Draw futures from these errors, one for each mode, and perhaps with other tests."""
        return draw_futures(self.part.problem, self.count, self.seed, errors, programme=programme)

    def outcome(self, errors: Sequence[Errors], programme: Programme | None = None) -> Outcome:
        return judge(self.part, self.futures(errors, programme), [policy_of(self.stated)])[0]

    def ratio(self, errors: Sequence[Errors], programme: Programme | None = None) -> float:
        return worst_ratio(self.outcome(errors, programme), self.part.problem)

    def model_errors(self, *, width: float = 1.0, bias: float = 0.0) -> list[Errors]:
        """Return the errors with every mode's model error wider, or biased to its unsafe side.

        The bias is a fraction of the response; or for offsets, of the mode's `offset_unit`.
        """
        errors = []
        for mode in self.part.modes:
            lowered_by = -mode.sign * bias * (mode.margin.offset_unit or 1)
            errors.append(replace(mode.errors, model=widened(mode.errors.model, width, lowered_by)))
        return errors
