"""The 2014 paper's search: the best of a Latin hypercube of policies, judged on Kriging."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.stats import qmc

from redesign_opt.arrays import Flags, stream
from redesign_opt.futures.policies import Policies
from redesign_opt.search.cases import Case, JudgedPolicy, judged
from redesign_opt.search.focus import focused
from redesign_opt.search.quick_figures import EXCESS_PER_PROBABILITY, QuickFigures, quick_figures
from redesign_opt.search.space import PolicySpace

_LAYERS = 4  # fronts behind each other: the deeper ones replace policies that fail when judged


def cloud(space: PolicySpace, count: int, seed: int) -> Policies:
    """Return a Latin hypercube of a policy's own four margins, within their bounds."""
    cube = qmc.LatinHypercube(4 * len(space.groups), rng=stream(seed, "cloud")).random(count)
    by_group = []
    for group, places in zip(space.groups, cube.T.reshape(-1, 4, count), strict=True):
        initial = np.interp(places[0], [0, 1], group.initial)
        if not group.tested:
            by_group.append([initial, np.full(count, -np.inf), np.full(count, np.inf), initial])
            continue
        window = group.window if np.isfinite(group.window) else np.ptp(group.initial)
        lower = initial - window * places[1]
        least_upper = lower if space.several else initial
        upper = least_upper + (initial + window - least_upper) * places[2]
        by_group.append([initial, lower, upper, np.interp(places[3], [0, 1], group.redesign)])
    return Policies(*np.swapaxes(by_group, 0, 1))


def best_of_cloud(
    cases: Sequence[Case], space: PolicySpace, policies: Policies, kriged: QuickFigures, seed: int
) -> tuple[Sequence[Case], list[JudgedPolicy]]:
    """Judge the policies that are best by their `kriged` figures. Also return the refined cases."""
    best = policies.take(_best_columns(kriged, space.most))
    cases = focused(cases, best, seed)
    candidates = judged(cases, space.as_rules(best))

    feasible = policies.take(np.flatnonzero(look_feasible(kriged, space.most)))
    most_fail = np.mean([candidate.worst_ratio > 1 for candidate in candidates]) > 0.5
    if len(feasible) and most_fail:
        # A fit to a noisy estimator can understate p_f throughout, so rank them without it.
        in_few_futures = [replace(case, futures=case.few_futures) for case in cases]
        best = feasible.take(_best_columns(quick_figures(in_few_futures, feasible), space.most))
        candidates += judged(cases, space.as_rules(best))
    return cases, candidates


def look_feasible(figures: QuickFigures, budget: float) -> Flags:
    """Return which policies meet the limits and the budget, by these figures."""
    return (figures.worst_excess <= 0) & (figures.redesign_probabilities <= budget)


def _best_columns(figures: QuickFigures, budget: float) -> np.ndarray:
    """Return the best feasible policies, and the one that is nearest to feasible."""
    costs, probabilities = figures.costs, figures.redesign_probabilities
    violations = np.maximum(figures.worst_excess, EXCESS_PER_PROBABILITY * (probabilities - budget))
    chosen = [violations.argmin()]
    remaining = np.flatnonzero(look_feasible(figures, budget))
    remaining = remaining[np.lexsort([costs[remaining], probabilities[remaining]])]
    for _ in range(_LAYERS):
        unbeaten = costs[remaining] <= np.minimum.accumulate(costs[remaining])
        chosen += list(remaining[unbeaten])
        remaining = remaining[~unbeaten]
    return np.unique(chosen)
