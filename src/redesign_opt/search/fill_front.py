"""From NSGA-II's populations to a verified policy at every budget of redesign.

Policies are polished at a few budgets, the **knots**. Those at all the other budgets are blended
from them, tightened onto their limits, and verified.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.pf_summaries import errors_from_futures
from redesign_opt.futures.states import Indices
from redesign_opt.search.accuracy import accurate_for, first_design_changed, with_first_designs
from redesign_opt.search.cases import (
    Case,
    JudgedPolicy,
    judge_policies,
    pareto_front,
    shared_out,
    shares_of,
)
from redesign_opt.search.polish import SMOOTHING_ERROR, Polisher
from redesign_opt.search.quick_figures import expected_redesigns, quick_figures
from redesign_opt.search.space import TOTAL, PolicySpace
from redesign_opt.search.spending import spend_budgets
from redesign_opt.search.tighten import tighten
from redesign_opt.search.verify import Examined, verify

_KNOTS = np.linspace(0, 1, 13)[1:] ** 1.5  # shares of the highest budget; closest where it bends
_BUDGETS, _FEWER_BUDGETS = 200, 100  # the second for several groups or readings
# If less than this share of the budgets is of use, this many more are spread over those alone.
_SHORT_FRONT, _BUDGETS_OF_A_SHORT_FRONT = 0.55, 120
_STARTS, _PURE_STARTS = 6, 2  # of each family, from which the best is polished
_NEARLY_FEASIBLE = 0.05  # the excess on Kriging up to which a start is preferred
_SAME_FAMILY = 0.1  # two knots that differ by more in a coordinate may not be blended
_TRIALS = 6  # to tighten; most take two or three
_OVERSPENT_STEP = 0.005  # in signed response: what is tried where the window forces overspending
# A figure that is two of the futures' errors higher may pass its limit by this much, which is just
# within a verdict's tolerance. A larger error marks a jump, which a small back-off steps away from.
_ALLOWED_IF_UNLUCKY, _AWAY_FROM_A_JUMP = 0.045, 0.1


def fill_front(
    polisher: Polisher, populations: list[Floats], seed: int
) -> tuple[Sequence[Case], list[JudgedPolicy]]:
    """Return the refined cases, and a judged policy for each budget up to the highest."""
    cases, space = polisher.cases, polisher.space
    if not space.most_redesigns or not space.tested:
        return cases, []
    count = _BUDGETS if len(space.groups) == len(cases[0].futures.readings) == 1 else _FEWER_BUDGETS
    budgets = np.linspace(0, space.most_redesigns, count + 1)[1:]
    knots = space.most_redesigns * _KNOTS

    at_knots = best_at(polisher, populations, knots)
    at_knots, knots = _past_forced_redesign(polisher, at_knots, knots, budgets)
    polisher = replace(polisher, cases=accurate_for(cases, space.policies(cases, at_knots), seed))
    points = _blend(polisher, at_knots, knots, budgets)
    cases, candidates = verified_at(polisher.cases, space, points, budgets)

    useful = [policy.redesigns for policy in pareto_front(candidates, space.most_redesigns)]
    if useful and useful[-1] - useful[0] < _SHORT_FRONT * space.most_redesigns:
        spacing = budgets[0]
        low = max(useful[0] - spacing, spacing / 9)  # small, but never no redesign at all
        high = min(useful[-1] + spacing, space.most_redesigns)
        budgets = np.linspace(low, high, _BUDGETS_OF_A_SHORT_FRONT)
        points = _blend(polisher, at_knots, knots, budgets)
        cases, more = verified_at(cases, space, points, budgets)
        candidates += more
    return cases, candidates


def best_at(polisher: Polisher, populations: list[Floats], budgets: Floats) -> Floats:
    """Polish each family's best policy at each budget, and return the better family's point."""
    starts = []
    for points in populations:
        figures = polisher.kriged_figures(points)
        distances = np.abs(np.sqrt(figures.redesigns) - np.sqrt(budgets)[:, None])
        distances[:, figures.worst_excess > _NEARLY_FEASIBLE] += 1  # behind all the others
        nearest = np.argsort(distances, axis=1)[:, :_STARTS]
        options = points[nearest.T]
        # The best often redesigns for one reason only, an end that NSGA-II nears but slowly.
        pure = options[:_PURE_STARTS].copy()
        for test in polisher.space.tests:
            pure[..., test.for_safety] = pure[..., test.for_safety].round()
        starts.append(polisher.best_of(np.concatenate([options, pure]), budgets))
    all_starts, all_budgets = np.vstack(starts), np.tile(budgets, len(starts))
    by_share = shared_out(
        polisher.cases,
        lambda rows: polisher.polish(all_starts[rows], all_budgets[rows]),
        shares_of(polisher.cases, len(all_starts)),
        "polishing the front",
    )
    points, merits = map(np.concatenate, zip(*by_share, strict=True))
    better_family = merits.reshape(len(starts), -1).argmin(axis=0)
    return points.reshape(len(starts), len(budgets), -1)[better_family, np.arange(len(budgets))]


def verified_at(
    cases: Sequence[Case], space: PolicySpace, points: Floats, budgets: Floats
) -> tuple[Sequence[Case], list[JudgedPolicy]]:
    """Tighten each point at its budget, check its first design on the model, and judge it."""
    points = points.copy()

    def attempt(
        cases: Sequence[Case], rows: Indices, back_offs: Floats
    ) -> tuple[Sequence[Case], list[Examined[JudgedPolicy]]]:
        shares = shares_of(cases, len(rows))
        tasks = [(points[rows[at]], budgets[rows[at]], back_offs[at]) for at in shares]
        points[rows] = np.vstack(
            shared_out(cases, lambda task: _tightened(cases, space, *task), tasks, "tightening")
        )
        policies = space.policies(cases, points[rows])
        checked = with_first_designs(cases, policies)
        candidates = judge_policies(checked, space.as_rules(policies))
        outdated = first_design_changed(cases, checked, policies)
        needed = _back_offs_needed(checked, candidates)
        return checked, list(map(Examined, candidates, outdated.tolist(), needed.tolist()))

    return verify(cases, attempt, [0.0] * len(points))


def _tightened(
    cases: Sequence[Case], space: PolicySpace, points: Floats, budgets: Floats, back_offs: Floats
) -> Floats:
    def excess_at(trials: Floats, rows: Indices) -> Floats:
        trials[:] = spend_budgets(cases, space, trials, budgets[rows])
        figures = quick_figures(cases, space.policies(cases, trials))
        excesses = figures.worst_excess + back_offs[rows]
        # The window can force more redesign than the budget, and forces less at safer margins.
        overspent = figures.redesigns > budgets[rows]
        excesses[overspent] = np.maximum(excesses[overspent], _OVERSPENT_STEP * space.steepness)
        return excesses

    return tighten(space, points, excess_at, tolerance=2 * SMOOTHING_ERROR, most_trials=_TRIALS)


def _past_forced_redesign(
    polisher: Polisher, at_knots: Floats, knots: Floats, budgets: Floats
) -> tuple[Floats, Floats]:
    """Return the points and knots without those whose budget is less than the window forces.

    Up to two new knots take their place, from just under the least redesign that was forced.
    """
    spent = expected_redesigns(polisher.cases, polisher.space.policies(polisher.cases, at_knots))
    possible = spent <= knots
    if possible.all() or not possible.any():
        return at_knots, knots
    first = int(possible.argmax())
    forced = spent[:first].min(initial=1)
    new_knots = budgets[(budgets >= 0.9 * forced) & (budgets < knots[first])][:2]
    points = np.tile(at_knots[first], (len(new_knots), 1))
    if len(new_knots):
        points, _ = polisher.polish(points, new_knots)
    return np.vstack([points, at_knots[possible]]), np.append(new_knots, knots[possible])


def _blend(polisher: Polisher, at_knots: Floats, knots: Floats, budgets: Floats) -> Floats:
    """Interpolate a point for each budget; or between unlike knots, take one of them if better."""
    places, knot_places = np.sqrt(budgets), np.sqrt(knots)
    points = np.column_stack([np.interp(places, knot_places, column) for column in at_knots.T])
    next_knot = np.minimum(np.searchsorted(knots, budgets), len(knots) - 1)
    below, above = at_knots[np.maximum(next_knot - 1, 0)], at_knots[next_knot]
    unlike = np.delete(np.abs(above - below), TOTAL, axis=1).max(axis=1) > _SAME_FAMILY
    if unlike.any():
        options = np.array([points, below, above])[:, unlike]
        points[unlike] = polisher.best_of(options, budgets[unlike])
    return points


def _back_offs_needed(cases: Sequence[Case], candidates: Sequence[JudgedPolicy]) -> Floats:
    """Return by how much, in log p_f, each misses a limit, or would had its futures been unlucky.

    A 95th percentile is that uncertain where it is about to jump from the kept futures' p_f to
    that of the redesigned ones.
    """
    needed = np.log(np.maximum([candidate.worst_ratio for candidate in candidates], 1e-300))
    for number, case in enumerate(cases):
        outcomes = [candidate.outcomes[number] for candidate in candidates]
        for row, figures in enumerate(errors_from_futures(case.part, outcomes)):
            unlucky = max(
                figure.value * (1 + 2 * error) / figure.limit for figure, error in figures
            )
            beyond_allowed = np.log(unlucky) - _ALLOWED_IF_UNLUCKY
            needed[row] = max(needed[row], min(beyond_allowed, _AWAY_FROM_A_JUMP))
    return needed
