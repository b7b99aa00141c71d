"""The 2014 paper's search: the best of a Latin hypercube of policies, judged on Kriging."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.stats import qmc

from redesign_opt.arrays import Flags, stream
from redesign_opt.futures.policies import Policies
from redesign_opt.problem.programmes import may_lighten
from redesign_opt.search.accuracy import accurate_for
from redesign_opt.search.cases import Case, JudgedPolicy, judge_policies
from redesign_opt.search.quick_figures import EXCESS_PER_REDESIGN, QuickFigures, quick_figures
from redesign_opt.search.space import PolicySpace

_LAYERS = 4  # fronts behind each other: the deeper ones replace policies that fail when judged


def cloud(space: PolicySpace, count: int, seed: int) -> Policies:
    """Return a Latin hypercube of a policy's own margins, within their bounds."""
    tests = max(len(space.tests), 1)
    dimensions = len(space.groups) * (1 + 3 * tests)
    cube = qmc.LatinHypercube(dimensions, rng=stream(seed, "cloud")).random(count)
    places = Policies.from_stacked(cube.T.reshape(len(space.groups), -1, count).swapaxes(0, 1))
    pairs = zip(space.groups, places.initial, strict=True)
    initial = np.array([np.interp(place, [0, 1], group.initial) for group, place in pairs])
    policies = Policies.without_redesign(initial, tests)
    for number, test in enumerate(space.tests):
        for row in test.rows:
            group, at = space.groups[row], (number, row)
            window = group.window if np.isfinite(group.window) else np.ptp(group.initial)
            below = np.minimum(window, initial[row] - group.at_least)
            policies.lower[at] = initial[row] - below * places.lower[at]
            least = policies.lower[at] if space.has_several_modes else initial[row]
            if may_lighten(test.reading.test):
                policies.upper[at] = least + (initial[row] + window - least) * places.upper[at]
            policies.redesign[at] = np.interp(places.redesign[at], [0, 1], group.redesign)
    return policies


def best_of_cloud(
    cases: Sequence[Case], space: PolicySpace, policies: Policies, kriged: QuickFigures, seed: int
) -> tuple[Sequence[Case], list[JudgedPolicy]]:
    """Judge the policies that are best by their `kriged` figures. Also return the refined cases."""
    best = policies.take(_best_columns(kriged, space.most_redesigns))
    cases = accurate_for(cases, best, seed)
    candidates = judge_policies(cases, space.as_rules(best))

    feasible = policies.take(np.flatnonzero(look_feasible(kriged, space.most_redesigns)))
    most_fail = np.mean([candidate.worst_ratio > 1 for candidate in candidates]) > 0.5
    if len(feasible) and most_fail:
        # A fit to a noisy estimator can understate p_f throughout, so rank them without it.
        in_few_futures = [replace(case, futures=case.few_futures) for case in cases]
        best = feasible.take(
            _best_columns(quick_figures(in_few_futures, feasible), space.most_redesigns)
        )
        candidates += judge_policies(cases, space.as_rules(best))
    return cases, candidates


def look_feasible(figures: QuickFigures, budget: float) -> Flags:
    """Return which policies meet the limits and the budget, by these figures."""
    return (figures.worst_excess <= 0) & (figures.redesigns <= budget)


def _best_columns(figures: QuickFigures, budget: float) -> np.ndarray:
    """Return the best feasible policies, and the one that is nearest to feasible."""
    costs, redesigns = figures.costs, figures.redesigns
    violations = np.maximum(figures.worst_excess, EXCESS_PER_REDESIGN * (redesigns - budget))
    chosen = [violations.argmin()]
    remaining = np.flatnonzero(look_feasible(figures, budget))
    remaining = remaining[np.lexsort([costs[remaining], redesigns[remaining]])]
    for _ in range(_LAYERS):
        unbeaten = costs[remaining] <= np.minimum.accumulate(costs[remaining])
        chosen += list(remaining[unbeaten])
        remaining = remaining[~unbeaten]
    return np.unique(chosen)
