"""The whole search: explore on Kriging, then verify and repair without it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.errors import AnalysisError
from redesign_opt.futures.policies import Policies
from redesign_opt.results.context import KrigingReport
from redesign_opt.search.as_written import with_untested_margins
from redesign_opt.search.budgets import best_at, repair, verified
from redesign_opt.search.cases import (
    Case,
    JudgedPolicy,
    QuickFigures,
    cheaper_than_before,
    judged,
    quick_figures,
)
from redesign_opt.search.explore import cloud, evolved, first_populations
from redesign_opt.search.focus import focused, on_kriging
from redesign_opt.search.infeasible import check_reach, why_infeasible
from redesign_opt.search.no_redesign import checked_least_margins, least_margins, with_idle_triggers
from redesign_opt.search.repair import Repairer
from redesign_opt.search.space import PolicySpace

CLOUD_POLICIES = 10_000
_SHOWN_CLOUD = 1000  # beside NSGA-II's front, the cloud only shows what else there is


@dataclass(frozen=True)
class Found:
    """`cases` have the parts as the search refined them."""

    front: list[JudgedPolicy]
    cloud: Floats  # probability of redesign and mean cost, of the feasible policies
    cases: Sequence[Case]
    kriging: tuple[KrigingReport, ...]


def search(cases: Sequence[Case], space: PolicySpace, method: str, seed: int) -> Found:
    check_reach(cases, space)
    if method == "nsga2":
        repairer, populations, reports = explore(cases, space, seed)
        seen = quick_figures(repairer.kriged, cloud(space, _SHOWN_CLOUD // len(cases), seed))
        cases, tried = repair(repairer, populations, seed)
    else:
        policies = cloud(space, CLOUD_POLICIES, seed)
        kriged, reports = on_kriging(cases, policies, seed, as_in_paper=method == "paper")
        seen = quick_figures(kriged, policies)
        best = policies.take(_best_of_a_cloud(seen, space.most))
        cases = focused(cases, best, seed)
        tried = judged(cases, space.as_rules(best))
        passed = policies.take(_feasible_rows(seen, space.most))
        if len(passed) and np.mean([own.worst_ratio > 1 for own in tried]) > 0.5:
            tried += _ranked_again(cases, space, passed)
    cases, first = checked_least_margins(cases, space)
    if first:
        tried = [*judged(cases, [with_idle_triggers(cases, space, first.policy)]), *tried]
    if not (front := cheaper_than_before(tried, space.most)):
        raise AnalysisError(why_infeasible(cases, space, tried))
    front = [with_untested_margins(cases, space, own) for own in front]
    feasible = _feasible_rows(seen, space.most)
    return Found(front, np.column_stack([seen.chances, seen.costs])[feasible], cases, reports)


def explore(
    cases: Sequence[Case], space: PolicySpace, seed: int, *, effort: float = 1.0
) -> tuple[Repairer, list[Floats], tuple[KrigingReport, ...]]:
    """NSGA-II on Kriging.

    Part of the way, Kriging is fitted again where it has gone; and at full `effort`, more designs
    are sized there first.
    """
    populations = first_populations(cases, space, seed)
    for early, share in ((True, 0.3), (False, 0.7)):
        policies = space.policies(cases, np.vstack(populations))
        if effort >= 1 and not early:
            cases = focused(cases, policies, seed, accuracy=0.7)
        kriged, reports = on_kriging(cases, policies, seed)
        populations = evolved(kriged, space, populations, share * effort, seed)
    return Repairer(cases, kriged, space), populations, reports


def best_within(
    cases: Sequence[Case], space: PolicySpace, budgets: Floats, seed: int, effort: float
) -> JudgedPolicy | None:
    """The cheapest policy within the last budget, by a shorter search on the same designs."""
    tried = [own for own in [least_margins(cases, space)] if own]
    if budgets[-1] and space.tested:
        repairer, populations, _ = explore(cases, space, seed, effort=effort)
        tried += verified(repairer, best_at(repairer, populations, budgets), budgets)
    return next(reversed(cheaper_than_before(tried, budgets[-1])), None)


def _feasible_rows(seen: QuickFigures, most: float) -> np.ndarray:
    return np.flatnonzero((seen.excess <= 0) & (seen.chances <= most))


def _ranked_again(
    cases: Sequence[Case], space: PolicySpace, passed: Policies
) -> list[JudgedPolicy]:
    """Without the surrogates, which flattered p_f, as those of a noisy estimator can."""
    seen = quick_figures([replace(case, futures=case.few_futures) for case in cases], passed)
    return judged(cases, space.as_rules(passed.take(_best_of_a_cloud(seen, space.most))))


def _best_of_a_cloud(seen: QuickFigures, most: float) -> np.ndarray:
    """The rows of its best policies, and of the one that is nearest to feasible."""
    violations = np.maximum(seen.excess, 10 * (seen.chances - most))
    left, kept = _feasible_rows(seen, most), [np.array([violations.argmin()])]
    left = left[np.lexsort([seen.costs[left], seen.chances[left]])]
    for _ in range(4):  # deeper layers stand in for those that fail verification
        best = seen.costs[left] <= np.minimum.accumulate(seen.costs[left])
        kept, left = [*kept, left[best]], left[~best]
    return np.unique(np.concatenate(kept))
