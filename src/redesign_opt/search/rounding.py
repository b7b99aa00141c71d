"""Rounding a policy to numbers that fit a design manual, and that hold as they are written."""

import math
from collections.abc import Sequence

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.policies import Policies, margins_at, signed_responses_at
from redesign_opt.preparation.margin_groups import MarginGroup
from redesign_opt.problem.terms import Choice
from redesign_opt.results.front import choice_objective
from redesign_opt.search.as_written import (
    highest_initial,
    highest_redesign,
    margins_without_risk,
    possible_margins,
    with_needed_margins,
)
from redesign_opt.search.cases import Case, JudgedPolicy
from redesign_opt.search.round_grid import INITIAL, Cells, RoundGrid, table_of
from redesign_opt.search.space import PolicySpace

_STEPS_IN_A_RANGE = 20  # at least, on the coarsest grid
_WIDEST_RANGE = 1.5  # in margins' worth of a unit of signed response; a wider one is no guide
_FINER_GRIDS = 2  # each with a digit more
# Rounding may give away this share of the policy's saving, or of its cost if that is more.
_SHARE_OF_SAVING, _SHARE_OF_COST = 0.2, 0.005
_PRICE_OF_ORDER = 1e-3  # the share of the cost that `redesign` ≥ `lower` is worth
_SAME_COST, _SAME_PROBABILITY = 3e-4, 1e-9  # of two policies with the same outcomes
_HIDDEN_RISK = 0.02  # in log p_f: what rounding a real margin down may hide
_ROUNDING = 1e-7  # of a step, so that a round number is not taken down to the one below


def rounded(
    cases: Sequence[Case],
    space: PolicySpace,
    exact: JudgedPolicy,
    first: JudgedPolicy,
    choice: Choice,
    back_off: float = 0.0,
) -> JudgedPolicy:
    """Return the best round policy near `exact` that keeps `back_off` (in log p_f) to every limit.

    The margins get more digits where whole steps would miss a limit, or give away too much of the
    saving on `first`, the front's first policy. If no round policy will do, it is `exact` itself.
    """
    never_redesigns = not any(
        outcome.redesign_probability
        for case, outcome in zip(cases, exact.outcomes, strict=True)
        if case.weight
    )
    step = back_off / space.steepness
    allowed = max(_SHARE_OF_SAVING * (first.cost - exact.cost), _SHARE_OF_COST * abs(exact.cost))
    allowed += abs(exact.cost) * step  # about what the back-off itself costs

    def objective(candidate: JudgedPolicy) -> float:
        test_price = candidate.outcomes[0].mean_test_price or 0.0
        total = choice_objective(choice, candidate.cost, candidate.redesigns, test_price)
        return total / (choice.cost_price or 1)

    options = []
    for more_digits in range(1 + _FINER_GRIDS):
        digits = [_coarsest_digits(group) + more_digits for group in space.groups]
        grid = RoundGrid(cases, space, digits, never_redesigns, choice, back_off)
        starts = _starts(grid, table_of(space, exact.policy), step)
        feasible = grid.judged_and_feasible(np.concatenate([*map(grid.best_near, starts)]))
        if feasible:
            best = _as_written(grid, _redesign_at_least_lower(grid, min(feasible, key=objective)))
            if objective(best) <= objective(exact) + allowed:
                return best
            options.append(best)
    exact_will_do = not (back_off or never_redesigns)
    return exact if exact_will_do else min(options, key=objective, default=exact)


def _coarsest_digits(group: MarginGroup) -> int:
    """Return the decimals that divide a group's range into some tens of steps."""
    window = group.window if np.isfinite(group.window) else 0
    width = max(np.ptp(group.initial), np.ptp(group.redesign), window)
    least = group.initial[0]
    one_unit = group.margin.from_signed(group.margin.to_signed(least) - 1.0) - least
    width = min(width or one_unit, _WIDEST_RANGE * one_unit)
    return -math.floor(math.log10(width / _STEPS_IN_A_RANGE))


def _starts(grid: RoundGrid, table: Floats, step: float) -> list[Floats]:
    """Return the tables to search from: with every margin safer by this step of signed response."""
    groups, initial = grid.space.groups, table[INITIAL]
    safer = table + (margins_at(groups, signed_responses_at(groups, initial) - step) - initial)
    if not any(case.part.design_set.has_stock_sizes for case in grid.cases):
        return [safer]
    # A hair more margin may take the next stock size, so also start from the same first design.
    same_design = table.copy()
    same_design[INITIAL] = list(map(_round_down, initial, grid.digits))
    for cells in grid.cells:
        same_design[cells.redesign] = safer[cells.redesign]
    return [safer, same_design]


def _redesign_at_least_lower(grid: RoundGrid, best: JudgedPolicy) -> JudgedPolicy:
    """Make `redesign` and `lower` equal wherever the first is less, if that costs little."""
    for cells in grid.cells:
        table = table_of(grid.space, best.policy)
        if table[cells.lower] > table[cells.redesign]:
            raised, lowered = table.copy(), table.copy()
            raised[cells.redesign] = table[cells.lower]
            lowered[cells.lower] = table[cells.redesign]
            most = best.cost + _PRICE_OF_ORDER * abs(best.cost)
            feasible = grid.judged_and_feasible(np.array([raised, lowered]))
            cheap = [candidate for candidate in feasible if candidate.cost <= most]
            best = min(cheap, key=lambda candidate: candidate.cost, default=best)
    return best


def _as_written(grid: RoundGrid, best: JudgedPolicy) -> JudgedPolicy:
    """Restate a round policy with the margins that it relies on, and its tightest triggers."""
    for column in range(len(grid.digits)):
        best = _tightened(grid, best, (INITIAL, column), _round_initial(grid, best, column))
    for cells in grid.cells:
        best = _tightened(grid, best, cells.lower, _round_triggers(grid, best, cells)[0])
    for cells in grid.cells:
        best = _tightened(grid, best, cells.upper, _round_triggers(grid, best, cells)[1], sign=-1)
    for cells in grid.cells:
        highest = highest_redesign(grid.cases, grid.space.as_arrays(best.policy), cells.place)
        margin = _round_down(highest[cells.column], grid.digits[cells.column])
        best = _tightened(grid, best, cells.redesign, margin)
    return with_needed_margins(grid.cases, grid.space, best, grid.digits)


def _tightened(
    grid: RoundGrid, best: JudgedPolicy, cell: tuple[int, int], margin: float, sign: int = 1
) -> JudgedPolicy:
    """Raise one margin to this, or by the `sign` -1 lower it, unless that changes the outcomes."""
    table = table_of(grid.space, best.policy)
    if sign * margin <= sign * table[cell]:
        return best
    table[cell] = margin
    feasible = grid.judged_and_feasible(table[None])
    return feasible[0] if feasible and _have_same_outcomes(feasible[0], best) else best


def _round_initial(grid: RoundGrid, best: JudgedPolicy, column: int) -> float:
    """Return the highest round initial margin that changes no design."""
    policy = grid.space.as_arrays(best.policy)
    highest = highest_initial(grid.cases, grid.space, policy)
    needed = margins_without_risk(grid.cases, policy)
    more_digits = 1 if _rounding_hides_risk(grid, highest, needed) else 0
    return _round_down(highest[column], grid.digits[column] + more_digits)


def _round_triggers(grid: RoundGrid, best: JudgedPolicy, cells: Cells) -> tuple[float, float]:
    """Return the round `lower` and `upper` that lie just outside all that the test can show."""
    table, digits = table_of(grid.space, best.policy), grid.digits[cells.column]
    ends = possible_margins(grid.cases, Policies.from_stacked(table[..., None]), cells.place)
    least, most = (margins[cells.column] for margins in ends)
    if table[cells.upper] <= least:  # every reading is above it, so it decides nothing
        return _round_down(least, digits), float(table[cells.lower])
    return _round_down(least, digits), -_round_down(-most, digits)


def _rounding_hides_risk(grid: RoundGrid, real: Floats, needed: Floats) -> bool:
    """Return whether a part with only the rounded margins would fail more often, in every group."""
    groups = grid.space.groups
    stated = np.array(list(map(_round_down, np.minimum(real, needed), grid.digits)))
    unstated = signed_responses_at(groups, stated) - signed_responses_at(groups, real)
    return bool(unstated.min() * grid.space.steepness > _HIDDEN_RISK)


def _have_same_outcomes(first: JudgedPolicy, second: JudgedPolicy) -> bool:
    same_probability = abs(first.redesigns - second.redesigns) < _SAME_PROBABILITY
    return same_probability and abs(first.cost - second.cost) <= _SAME_COST * abs(second.cost)


def _round_down(value: float, digits: int) -> float:
    return round(math.floor(value * 10.0**digits + _ROUNDING) / 10.0**digits, digits)
