"""Rounding a policy to numbers that fit a design manual."""

import itertools
import math

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.problem.rules import Policy
from redesign_opt.problem.terms import Choice
from redesign_opt.results.front import price
from redesign_opt.search.cases import JudgedPolicy, QuickJudge, as_policies, verdicts
from redesign_opt.search.verify import is_feasible

_NEIGHBOURS = np.arange(-3, 5)  # round numbers tried about each of the four
_JUDGED = 12
_SAVING_KEPT = 0.8  # round no more coarsely than keeps this share of the policy's saving


def rounded(
    screen: QuickJudge, exact: JudgedPolicy, first: JudgedPolicy, choice: Choice
) -> JudgedPolicy:
    """The best round policy near `exact` that meets the limits when judged future by future.

    `first` is the front's first policy, against which the saving is measured. The numbers get
    more digits where whole steps would miss a limit or give the saving away.
    """
    bounds = screen.bounds
    span = max(np.ptp(bounds.initial), np.ptp(bounds.redesign), bounds.window)
    span = span or abs(exact.policy.initial) or 1.0
    budget = min(1.0 if choice.budget is None else choice.budget, bounds.max_redesign_probability)
    allowed = max((1 - _SAVING_KEPT) * (first.cost - exact.cost), 0.005 * abs(exact.cost))

    def worth(verdict: JudgedPolicy) -> float:
        return price(choice, verdict.cost, verdict.redesign_probability) / (choice.cost_price or 1)

    decimals = -math.floor(math.log10(span / 20))
    for digits in range(decimals, decimals + 4):
        judged = verdicts(screen.cases, _candidates(screen, exact, choice, budget, digits))
        feasible = [verdict for verdict in judged if is_feasible(verdict, budget)]
        if feasible and worth(best := min(feasible, key=worth)) <= worth(exact) + allowed:
            return best
    return exact


def _candidates(
    screen: QuickJudge, exact: JudgedPolicy, choice: Choice, budget: float, digits: int
) -> list[Policy]:
    bounds, step = screen.bounds, 10.0**-digits

    def near(value: float, ends: tuple[float, float] = (-np.inf, np.inf)) -> Floats:
        values = np.round((math.floor(value / step) + _NEIGHBOURS) * step, digits)
        inside = values[(ends[0] <= values) & (values <= ends[1])]
        return inside if len(inside) else np.array([value])

    policy = exact.policy
    initials = near(policy.initial, bounds.initial)
    if exact.redesign_probability == 0:
        return [Policy.without_redesign(initial) for initial in initials.tolist()]
    axes = [
        initials,
        near(policy.lower),
        near(policy.upper),
        near(policy.redesign, bounds.redesign),
    ]
    grid = np.array(list(itertools.product(*axes)))
    offsets = np.column_stack([grid[:, 0] - grid[:, 1], grid[:, 2] - grid[:, 0]])
    grid = grid[((offsets >= 0) & (offsets <= bounds.window + 1e-9 * step)).all(axis=1)]
    found = screen(grid)
    costs, chances = found.cost.tolist(), found.redesign_probability.tolist()
    plausible = [row for row in np.flatnonzero(found.excess <= 0.002) if chances[row] <= budget]
    ranked = sorted(plausible, key=lambda row: price(choice, costs[row], chances[row]))
    return as_policies(grid[ranked[:_JUDGED]])
