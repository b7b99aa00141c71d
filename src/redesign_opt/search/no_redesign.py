"""The least margin that meets the limits when nothing is ever redesigned."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize

from redesign_opt.problem.problem import margin_scale
from redesign_opt.problem.rules import Policy
from redesign_opt.search.cases import Case, JudgedPolicy, verdicts


def least_margin(cases: Sequence[Case], low: float, high: float) -> JudgedPolicy | None:
    """The least margin from `low` to `high` that suffices; None if `high` does not."""

    def verdict(margin: float) -> JudgedPolicy:
        return verdicts(cases, [Policy.without_redesign(margin)])[0]

    def excess(margin: float) -> float:
        """Aims just inside the limits, so that the root, however rounded, meets them."""
        return float(np.log(verdict(margin).worst_ratio + 1e-300)) + 1e-5

    if excess(high) > 0:
        return None
    if excess(low) <= 0:
        return verdict(low)
    step = 1e-11 * (high - low)
    margin = optimize.brentq(excess, low, high, xtol=step)
    while (found := verdict(margin)).worst_ratio > 1:  # the root is at a jump in the design
        margin, step = min(margin + step, high), 2 * step
    return found


def margins_in_reach(case: Case) -> tuple[float, float]:
    """The least and the greatest margin among the part's sized designs."""
    low, high = sorted(margin_scale(case.part.problem).margin(case.part.family.levels[[0, -1]]))
    return float(low), float(high)


def with_idle_triggers(cases: Sequence[Case], initial: float) -> Policy:
    """A policy of four finite numbers that never redesigns: no future reaches its triggers."""
    corrected = []
    for case in cases:
        scale = margin_scale(case.part.problem)
        first = case.part.family.nearest(scale.level(initial))
        least, most = case.futures.factors.min(), case.futures.factors.max()
        beyond = np.array([least, most]) * (most / least) ** np.array([-0.05, 0.05])
        corrected += [initial, *scale.margin(first * beyond * [0.999, 1.001])]
    return Policy(initial, min(corrected), max(corrected), initial)
