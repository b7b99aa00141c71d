"""The whole search: explore on Kriging, then polish, tighten and verify without it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.errors import NoFeasiblePolicy
from redesign_opt.results.summaries import KrigingReport
from redesign_opt.search.accuracy import on_kriging
from redesign_opt.search.as_written import with_kept_margins
from redesign_opt.search.cases import Case, JudgedPolicy, judge_policies, pareto_front
from redesign_opt.search.cloud import best_of_cloud, cloud, look_feasible
from redesign_opt.search.explore import explore
from redesign_opt.search.fill_front import best_at, fill_front, verified_at
from redesign_opt.search.infeasible import check_reach, why_infeasible
from redesign_opt.search.no_redesign import (
    least_margins,
    spaces_of_least_margins,
    verified_least_margins,
    with_idle_triggers,
)
from redesign_opt.search.polish import Polisher
from redesign_opt.search.quick_figures import quick_figures
from redesign_opt.search.space import PolicySpace

_CLOUD_POLICIES = 10_000  # as in the 2014 paper
_SHOWN_CLOUD = 1000  # beside NSGA-II's front, the cloud only shows what else there is


@dataclass(frozen=True)
class SearchResult:
    """What a search found.

    Attributes:
        front: The feasible policies that no other beats, by rising redesigns.
        cloud: A row for each feasible policy of a cloud: its redesigns and its cost.
        cases: With the parts as the search refined them.
        kriging: The errors of the Kriging fits.
    """

    front: list[JudgedPolicy]
    cloud: Floats
    cases: Sequence[Case]
    kriging: tuple[KrigingReport, ...]


def search(cases: Sequence[Case], space: PolicySpace, method: str, seed: int) -> SearchResult:
    """Find the front of the policies that meet the limits in every case.

    `method` is "nsga2", "cloud" or "paper". Raises NoFeasiblePolicy if no policy is feasible.
    """
    check_reach(cases, space)
    if method == "nsga2":
        explored = explore(cases, space, seed)
        polisher, reports = Polisher(explored.cases, explored.kriged, space), explored.reports
        of_cloud = quick_figures(explored.kriged, cloud(space, _SHOWN_CLOUD // len(cases), seed))
        # This polishes, tightens and verifies a policy at every budget.
        cases, candidates = fill_front(polisher, explored.populations, seed)
    else:
        policies = cloud(space, _CLOUD_POLICIES, seed)
        kriged, reports = on_kriging(cases, policies, seed, as_in_paper=method == "paper")
        of_cloud = quick_figures(kriged, policies)
        cases, candidates = best_of_cloud(cases, space, policies, of_cloud, seed)

    # Add the cheapest policies that need no redesign to be safe.
    for of_initials in spaces_of_least_margins(cases, space):
        cases, least = verified_least_margins(cases, of_initials)
        candidates = _with_least_redesign(cases, space, least) + candidates

    front = pareto_front(candidates, space.most_redesigns)
    if not front:
        raise NoFeasiblePolicy(why_infeasible(cases, space, candidates))
    front = [with_kept_margins(cases, space, policy) for policy in front]
    cloud_points = np.column_stack([of_cloud.redesigns, of_cloud.costs])
    return SearchResult(
        front, cloud_points[look_feasible(of_cloud, space.most_redesigns)], cases, reports
    )


def best_within(
    cases: Sequence[Case], space: PolicySpace, budgets: Floats, seed: int, effort: float
) -> JudgedPolicy | None:
    """Return the cheapest policy at any of these rising budgets, by a search of less `effort`."""
    candidates = []
    for of_initials in spaces_of_least_margins(cases, space):
        candidates += _with_least_redesign(cases, space, least_margins(cases, of_initials))
    if budgets[-1] and space.tested:
        explored = explore(cases, space, seed, effort=effort)
        polisher = Polisher(explored.cases, explored.kriged, space)
        points = best_at(polisher, explored.populations, budgets)
        candidates += verified_at(explored.cases, space, points, budgets)[1]
    front = pareto_front(candidates, budgets[-1])
    return front[-1] if front else None


def _with_least_redesign(
    cases: Sequence[Case], space: PolicySpace, least: JudgedPolicy | None
) -> list[JudgedPolicy]:
    return judge_policies(cases, [with_idle_triggers(cases, space, least.policy)]) if least else []
