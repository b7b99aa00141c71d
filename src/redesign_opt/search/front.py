"""The whole search: explore on Kriging, then verify and repair without it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import AnalysisError
from redesign_opt.futures.moves import Policies, policy_moves
from redesign_opt.results.context import KrigingReport
from redesign_opt.results.outcome import limited_figures
from redesign_opt.search.cases import (
    Case,
    JudgedPolicy,
    judged,
    quick_figures,
    redesign_chances,
    with_each_part,
)
from redesign_opt.search.explore import cloud, evolved, first_populations
from redesign_opt.search.infeasible import check_reach, why_infeasible
from redesign_opt.search.no_redesign import least_margins, with_idle_triggers
from redesign_opt.search.repair import SLACK, Repairer
from redesign_opt.search.space import TOTAL, PolicySpace
from redesign_opt.surrogates.kriging import fit_surrogates
from redesign_opt.surrogates.paper import paper_surrogates

CLOUD_POLICIES = 10_000
_SHOWN_CLOUD = 2000  # beside NSGA-II's front, the cloud only shows what else there is
_POLISHED_BUDGETS = 12
_FEWEST_POLICIES = 120
_REQUESTS = 600
_HELD_WITHIN = 0.045  # a figure two errors high may pass its limit by no more than this


@dataclass(frozen=True)
class Found:
    """`cases` have the parts as the search refined them. `proposed` is NSGA-II's own result."""

    front: list[JudgedPolicy]
    cloud: Floats  # probability of redesign and mean cost, of the feasible policies
    cases: list[Case]
    kriging: tuple[KrigingReport, ...]
    proposed: Policies


def search(cases: Sequence[Case], space: PolicySpace, method: str, seed: int) -> Found:
    check_reach(cases, space)
    if method == "nsga2":
        repairer, populations, reports = explore(cases, space, seed)
        cases, kriged = repairer.verified, repairer.kriged
        proposed = space.policies(kriged, np.vstack(populations))
        tried = repair(repairer, populations)
    else:
        proposed = cloud(space, CLOUD_POLICIES, seed)
        kriged, reports = _kriged(cases, proposed, seed, as_in_paper=method == "paper")
    shown = cloud(space, _SHOWN_CLOUD // len(cases) + 1, seed) if method == "nsga2" else proposed
    seen = quick_figures(kriged, shown)
    feasible = (seen.excess <= 0) & (seen.chances <= space.most)
    if method != "nsga2":
        tried = _checked(
            cases,
            space,
            shown,
            np.argsort(np.where(feasible, 0, 1 + seen.excess)),
            seen.costs,
            seen.chances,
            feasible,
        )
    points = np.column_stack([seen.chances, seen.costs])[feasible]
    return Found(_non_dominated(cases, space, tried), points, list(cases), reports, proposed)


def explore(
    cases: Sequence[Case], space: PolicySpace, seed: int, *, effort: float = 1.0
) -> tuple[Repairer, list[Floats], tuple[KrigingReport, ...]]:
    """NSGA-II on Kriging.

    Part of the way, designs are sized and Kriging is fitted where it has gone.
    """
    populations = first_populations(space, seed)
    policies = space.policies(cases, np.vstack(populations))
    for share, care in ((0.3, 0.4), (0.7, 1.0)):
        kriged, reports = _kriged(cases, policies, seed)
        populations = evolved(kriged, space, populations, share * effort, seed)
        policies = space.policies(cases, np.vstack(populations))
        if effort >= 1:
            cases = focused(cases, policies, seed, care)
    kriged = [replace(own, part=case.part) for own, case in zip(kriged, cases, strict=True)]
    return (
        Repairer(cases, _kriged(cases, policies, seed)[0] if effort >= 1 else kriged, space),
        populations,
        reports,
    )


def repair(repairer: Repairer, populations: list[Floats]) -> list[JudgedPolicy]:
    """Polish the best of each family at a few budgets, and settle the rest on the limits."""
    space = repairer.space
    if not space.most or not space.tested:
        return []
    knots = space.most * np.linspace(0, 1, _POLISHED_BUDGETS + 1)[1:] ** 1.5
    best = best_at(repairer, populations, knots)
    budgets = np.linspace(0, space.most, (200 if len(space.slots) == 1 else 100) + 1)[1:]
    best, knots = _within_reach(repairer, best, knots, budgets)
    tried = verified(repairer, _between(repairer, best, knots, budgets), budgets)
    useful = [own.redesign_probability for own in _cheaper_than_before(tried, space.most)]
    if useful and len(useful) < 0.6 * len(
        budgets
    ):  # only some budgets are of use: crowd into those
        ends = np.clip(
            [useful[0] - budgets[0], useful[-1] + budgets[0]], budgets[0] / 9, space.most
        )
        if np.ptp(ends) < 0.6 * space.most:
            budgets = np.linspace(ends[0], ends[1], _FEWEST_POLICIES)
            tried += verified(repairer, _between(repairer, best, knots, budgets), budgets)
    return tried


def best_at(repairer: Repairer, populations: list[Floats], budgets: Floats) -> Floats:
    """For each budget, the better of the families' polished policies."""
    starts = []
    for points in populations:
        found = repairer.figures(repairer.kriged, points)
        distances = np.abs(np.sqrt(found.chances) - np.sqrt(budgets)[:, None]) + (
            found.excess > 0.05
        )
        starts.append(repairer.best_of(points[np.argsort(distances, axis=1)[:, :8].T], budgets))
    points, merits = repairer.polished(np.vstack(starts), np.tile(budgets, len(starts)))
    family = merits.reshape(len(starts), -1).argmin(axis=0)
    return points.reshape(len(starts), len(budgets), -1)[family, np.arange(len(budgets))]


def verified(repairer: Repairer, points: Floats, budgets: Floats) -> list[JudgedPolicy]:
    """Each settled on its limits and judged in full. One that then misses gets more room."""
    cases, space, slacks = repairer.verified, repairer.space, np.full(len(points), SLACK)
    tried = []
    for attempt in range(3):
        points = repairer.settled(points, budgets, slacks)
        found = judged(cases, space.as_rules(space.policies(cases, points)))
        over = np.array([_room_needed(cases, own) for own in found])
        again = (over > 0) & (over < 0.5) & (attempt < 2)
        tried += [own for own, retry in zip(found, again, strict=True) if not retry]
        if not again.any():
            break
        points, budgets = points[again], budgets[again]
        slacks = (slacks + over + 2 * SLACK * 3**attempt)[again]
    return tried


def best_within(
    cases: Sequence[Case], space: PolicySpace, budgets: Floats, seed: int, effort: float
) -> JudgedPolicy | None:
    """The cheapest policy within the last budget, by a shorter search on the same designs."""
    tried = [own for own in [least_margins(cases, space)] if own]
    if budgets[-1] and space.tested:
        repairer, populations, _ = explore(cases, space, seed, effort=effort)
        tried += verified(repairer, best_at(repairer, populations, budgets), budgets)
    return next(reversed(_cheaper_than_before(tried, budgets[-1])), None)


def focused(cases: Sequence[Case], policies: Policies, seed: int, care: float = 1.0) -> list[Case]:
    """The cases, with more designs sized and sampled where these policies need them."""

    def refined(group: list[Case]) -> dict:
        return {"part": group[0].part.refined(_requests(group, policies, seed), care)}

    return with_each_part(cases, refined)


def is_feasible(found: JudgedPolicy, budget: float) -> bool:
    return found.worst_ratio <= 1 and found.redesign_probability <= budget


def _requests(cases: Sequence[Case], policies: Policies, seed: int) -> Floats:
    """The first designs of these policies in one part, and a sample of their redesigns."""
    rng, requests = stream(seed, "requests"), []
    policies = policies.take(rng.permutation(len(policies))[:100])
    for case in cases:
        moves = policy_moves(case.part, case.few_futures, case.own(policies))
        chances = np.sqrt(case.few_futures.weights[moves.futures])
        if count := min(len(chances), _REQUESTS // len(cases)):
            requests.append(
                moves.wanted[:, rng.choice(len(chances), count, False, chances / chances.sum())]
            )
    return np.hstack([moves.asked, *requests])


def _kriged(
    cases: Sequence[Case], policies: Policies, seed: int, *, as_in_paper: bool = False
) -> tuple[list[Case], tuple[KrigingReport, ...]]:
    """The cases as the search sees them: on Kriging, and in fewer and other futures."""
    reports: list[KrigingReport] = []

    def fitted(group: list[Case]) -> dict:
        part, requests = group[0].part, _requests(group, policies, seed)
        if as_in_paper:
            fits = paper_surrogates(part, requests, seed)
        else:
            moving = any(case.futures.errors_change for case in group)
            fits = fit_surrogates(part, requests, with_dimensions=moving)
        reports.extend(fits.reports)
        return {"part": fits.part, "builder": fits.build}

    kriged = [replace(case, futures=case.few_futures) for case in with_each_part(cases, fitted)]
    return kriged, tuple(reports)


def _between(repairer: Repairer, best: Floats, knots: Floats, budgets: Floats) -> Floats:
    """For each budget, the best of its two neighbours among the knots and of their blend."""
    above = np.minimum(np.searchsorted(knots, budgets), len(knots) - 1)
    below = np.maximum(above - 1, 0)
    blend = np.column_stack([np.interp(np.sqrt(budgets), np.sqrt(knots), own) for own in best.T])
    differences = np.abs(best[above] - best[below])
    differences[:, TOTAL] = 0
    unlike = differences.max(axis=1) > 0.1  # they may be of two families
    if unlike.any():
        options = np.array([blend, best[below], best[above]])[:, unlike]
        blend[unlike] = repairer.best_of(options, budgets[unlike])
    return blend


def _within_reach(
    repairer: Repairer, best: Floats, knots: Floats, budgets: Floats
) -> tuple[Floats, Floats]:
    """Where the window forces more redesign than the first knots allow, they move to where it ends."""
    spent = redesign_chances(repairer.verified, repairer.space.policies(repairer.verified, best))
    reached = spent <= knots
    if reached.all() or not reached.any():
        return best, knots
    first = int(reached.argmax())
    new = budgets[(budgets >= 0.9 * spent[:first].min(initial=1)) & (budgets < knots[first])][:2]
    starts = np.tile(best[first], (len(new), 1))
    points = repairer.polished(starts, new)[0] if len(new) else starts
    return np.vstack([points, best[reached]]), np.append(new, knots[reached])


def _room_needed(cases: Sequence[Case], found: JudgedPolicy) -> float:
    """By how much, in log p_f, it misses a limit, or would if its futures had been unlucky.

    A 95th percentile is that uncertain where it is about to jump from the kept futures' p_f to
    that of the redesigned ones.
    """
    needed = [np.log(max(found.worst_ratio, 1e-300))]
    for case, outcome in zip(cases, found.outcomes, strict=True):
        shares = np.array([list(outcome.pf_shares_after.values()) or [1.0]]).T
        for figure in limited_figures(outcome, case.part.problem.limits):
            tables = figure.value * case.part.pf_error(np.array([figure.value]), shares)[0]
            fit = figure.value * figure.fit_error
            error = np.sqrt(max(figure.error**2 - tables**2 - fit**2, 0))
            needed.append(
                min(np.log((figure.value + 2 * error) / figure.limit) - _HELD_WITHIN, 0.1)
            )
    return float(max(needed))


def _checked(
    cases: Sequence[Case],
    space: PolicySpace,
    policies: Policies,
    order: np.ndarray,
    costs: Floats,
    chances: Floats,
    feasible: np.ndarray,
) -> list[JudgedPolicy]:
    """A cloud's best policies, as they are; or the one nearest to feasible."""
    left, kept = np.flatnonzero(feasible), [order[:1]]
    left = left[np.lexsort([costs[left], chances[left]])]
    for _ in range(4):  # deeper layers stand in for those that fail
        best = costs[left] <= np.minimum.accumulate(costs[left])
        kept, left = [*kept, left[best]], left[~best]
    return judged(cases, space.as_rules(policies.take(np.unique(np.concatenate(kept)))))


def _non_dominated(
    cases: Sequence[Case], space: PolicySpace, tried: list[JudgedPolicy]
) -> list[JudgedPolicy]:
    """The front of the feasible ones, from no redesign if the initial margins' bounds allow it."""
    if first := least_margins(cases, space):
        tried = [*judged(cases, [with_idle_triggers(cases, space, first.policy)]), *tried]
    if front := _cheaper_than_before(tried, space.most):
        return front
    raise AnalysisError(why_infeasible(cases, space, tried))


def _cheaper_than_before(tried: list[JudgedPolicy], most: float) -> list[JudgedPolicy]:
    feasible, front = [own for own in tried if is_feasible(own, most)], list[JudgedPolicy]()
    for own in sorted(feasible, key=lambda own: (round(own.redesign_probability, 12), own.cost)):
        if not front or own.cost < front[-1].cost - 1e-6 * abs(front[-1].cost):
            front.append(own)
    return front
