"""From NSGA-II's populations to a verified policy at every budget of redesign."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.pf_summaries import errors_from_futures
from redesign_opt.search.cases import (
    Case,
    JudgedPolicy,
    cheaper_than_before,
    judged,
    redesign_chances,
)
from redesign_opt.search.focus import focused, with_first_designs
from redesign_opt.search.repair import SLACK, Repairer
from redesign_opt.search.space import TOTAL

_POLISHED_BUDGETS = 12
_FEWEST_POLICIES = 120
_MANY_CASES = 6
_HELD_WITHIN = 0.045  # a figure two errors high may pass its limit by no more than this


def repair(
    repairer: Repairer, populations: list[Floats], seed: int
) -> tuple[Sequence[Case], list[JudgedPolicy]]:
    """Polish the best of each family at a few budgets, and settle the rest on the limits.

    In between, the designs that the polished policies need are tried on the model.
    """
    space, cases = repairer.space, repairer.verified
    if not space.most or not space.tested:
        return cases, []
    knots = space.most * np.linspace(0, 1, _POLISHED_BUDGETS + 1)[1:] ** 1.5
    budgets = np.linspace(0, space.most, (200 if len(space.groups) == 1 else 100) + 1)[1:]
    best, knots = _within_reach(repairer, best_at(repairer, populations, knots), knots, budgets)
    repairer = replace(repairer, verified=focused(cases, space.policies(cases, best), seed))
    repairer, points = _on_real_designs(repairer, _between(repairer, best, knots, budgets), budgets)
    tried = verified(repairer, points, budgets)
    useful = [own.redesign_probability for own in cheaper_than_before(tried, space.most)]
    # Where only some budgets are of use, crowd into those.
    if useful and useful[-1] - useful[0] < 0.55 * space.most:
        low, high = max(useful[0] - budgets[0], budgets[0] / 9), useful[-1] + budgets[0]
        budgets = np.linspace(low, min(high, space.most), _FEWEST_POLICIES)
        repairer, points = _on_real_designs(
            repairer, _between(repairer, best, knots, budgets), budgets
        )
        tried += verified(repairer, points, budgets)
    return repairer.verified, tried


def best_at(repairer: Repairer, populations: list[Floats], budgets: Floats) -> Floats:
    """For each budget, the better of the families' polished policies."""
    return _in_halves(
        repairer, lambda rows: _polished(repairer, populations, budgets[rows]), budgets
    )


def _polished(repairer: Repairer, populations: list[Floats], budgets: Floats) -> Floats:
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
        points = _settled(repairer, points, budgets, slacks)
        found = judged(cases, space.as_rules(space.policies(cases, points)))
        over = _room_needed(cases, found)
        again = (over > 0) & (over < 0.5) & (attempt < 2)
        tried += [own for own, retry in zip(found, again, strict=True) if not retry]
        if not again.any():
            break
        points, budgets = points[again], budgets[again]
        slacks = (slacks + over + 2 * SLACK * 3**attempt)[again]
    return tried


def _settled(repairer: Repairer, points: Floats, budgets: Floats, slacks: Floats) -> Floats:
    return _in_halves(
        repairer, lambda rows: repairer.settled(points[rows], budgets[rows], slacks[rows]), budgets
    )


def _in_halves(repairer: Repairer, work: Callable[[slice], Floats], budgets: Floats) -> Floats:
    """The points for all budgets. With many cases, each half of them is worth a worker."""
    cases, middle = repairer.verified, len(budgets) // 2
    if len(cases) < _MANY_CASES or len(budgets) < _POLISHED_BUDGETS:
        return work(slice(None))
    halves = [slice(middle), slice(middle, None)]
    return np.vstack(cases[0].part.model.in_parallel(work, halves, "repairing"))


def _on_real_designs(
    repairer: Repairer, points: Floats, budgets: Floats
) -> tuple[Repairer, Floats]:
    """Settle the points, and try their first designs on the model, until those hold.

    A search seeks out the places where the family flatters a design, as just past a kink.
    """
    for _ in range(3 if repairer.space.several else 0):
        points = _settled(repairer, points, budgets, np.full(len(points), SLACK))
        cases = repairer.verified
        if (checked := with_first_designs(cases, repairer.space.policies(cases, points))) is cases:
            break
        repairer = replace(repairer, verified=checked)
    return repairer, points


def _within_reach(
    repairer: Repairer, best: Floats, knots: Floats, budgets: Floats
) -> tuple[Floats, Floats]:
    """The first knots, moved past the redesign that the window forces."""
    spent = redesign_chances(repairer.verified, repairer.space.policies(repairer.verified, best))
    reached = spent <= knots
    if reached.all() or not reached.any():
        return best, knots
    first = int(reached.argmax())
    new = budgets[(budgets >= 0.9 * spent[:first].min(initial=1)) & (budgets < knots[first])][:2]
    starts = np.tile(best[first], (len(new), 1))
    points = repairer.polished(starts, new)[0] if len(new) else starts
    return np.vstack([points, best[reached]]), np.append(new, knots[reached])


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


def _room_needed(cases: Sequence[Case], found: Sequence[JudgedPolicy]) -> Floats:
    """By how much, in log p_f, each misses a limit, or would if its futures had been unlucky.

    A 95th percentile is that uncertain where it is about to jump from the kept futures' p_f to
    that of the redesigned ones.
    """
    needed = np.log(np.maximum([own.worst_ratio for own in found], 1e-300))
    for number, case in enumerate(cases):
        outcomes = [own.outcomes[number] for own in found]
        for row, figures in enumerate(errors_from_futures(case.part, outcomes)):
            unlucky = max(own.value * (1 + 2 * error) / own.limit for own, error in figures)
            needed[row] = max(needed[row], min(np.log(unlucky) - _HELD_WITHIN, 0.1))
    return needed
