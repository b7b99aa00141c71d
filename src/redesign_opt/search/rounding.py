"""Rounding a policy to numbers that fit a design manual, and that hold as they are written."""

import math
from collections.abc import Sequence

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.policies import margins_at, signed_responses_at
from redesign_opt.preparation.margin_groups import MarginGroup
from redesign_opt.problem.terms import Choice
from redesign_opt.results.front import choice_objective
from redesign_opt.search.cases import Case, JudgedPolicy
from redesign_opt.search.round_grid import INITIAL, Cells, RoundGrid, round_down, table_of
from redesign_opt.search.simplify import simplified
from redesign_opt.search.space import PolicySpace

_STEPS_IN_A_RANGE = 20  # at least, on the coarsest grid
_WIDEST_RANGE = 1.5  # in margins' worth of a unit of signed response; a wider one is no guide
_FINER_GRIDS = 2  # each with a digit more
_PRICE_OF_ROUNDING = 0.005  # the most that it may add to the mean cost, as a share


def rounded(
    cases: Sequence[Case],
    space: PolicySpace,
    exact: JudgedPolicy,
    choice: Choice,
    back_off: float = 0.0,
) -> JudgedPolicy:
    """Return the best round policy near `exact` that keeps `back_off` (in log p_f) to every limit.

    The margins get more digits where whole steps would miss a limit, or cost too much. If no round
    policy will do, it is `exact` itself.
    """
    never_redesigns = not any(
        outcome.redesign_probability
        for case, outcome in zip(cases, exact.outcomes, strict=True)
        if case.weight
    )

    def objective(candidate: JudgedPolicy) -> float:
        test_price = candidate.outcomes[0].mean_test_price or 0.0
        total = choice_objective(choice, candidate.cost, candidate.redesigns, test_price)
        return total / (choice.cost_price or 1)

    def is_near(candidate: JudgedPolicy, reference: JudgedPolicy) -> bool:
        return objective(candidate) <= objective(reference) + _PRICE_OF_ROUNDING * abs(exact.cost)

    def restated(grid: RoundGrid, best: JudgedPolicy, reference: JudgedPolicy) -> JudgedPolicy:
        for cells in grid.cells:
            ordered = _with_redesign_at_lower(grid, best, cells)
            affordable = [policy for policy in ordered if is_near(policy, reference)]
            best = min(affordable, key=objective, default=best)
        return simplified(grid, best)

    options = []
    for more_digits in range(1 + _FINER_GRIDS):
        digits = [_coarsest_digits(group) + more_digits for group in space.groups]
        grid = RoundGrid(cases, space, digits, never_redesigns, choice, back_off)
        starts = _starts(grid, table_of(space, exact.policy), back_off / space.steepness)
        feasible = grid.judged_and_feasible(np.concatenate([*map(grid.best_near, starts)]))
        if feasible:
            best = min(feasible, key=objective)
            if is_near(best, exact) and is_near(rule := restated(grid, best, exact), exact):
                return rule
            options.append((grid, best))
    if not (options and (back_off or never_redesigns)):
        return exact
    # The back-off itself costs more than rounding may, so the cheapest rule stands in for `exact`.
    cheapest = min((best for _, best in options), key=objective)
    return next(restated(grid, best, cheapest) for grid, best in options if is_near(best, cheapest))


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
    same_design[INITIAL] = list(map(round_down, initial, grid.digits))
    for cells in grid.cells:
        same_design[cells.redesign] = safer[cells.redesign]
    return [safer, same_design]


def _with_redesign_at_lower(
    grid: RoundGrid, best: JudgedPolicy, cells: Cells
) -> list[JudgedPolicy]:
    """Return the feasible ways to make `redesign` and `lower` equal, if the first is the less."""
    table = table_of(grid.space, best.policy)
    if table[cells.lower] <= table[cells.redesign]:
        return []
    raised, lowered = table.copy(), table.copy()
    raised[cells.redesign] = table[cells.lower]
    lowered[cells.lower] = table[cells.redesign]
    # Readings under the old `lower` were redesigned, so `upper` need not hold them back now.
    with_upper = lowered.copy()
    with_upper[cells.upper] = table[cells.redesign]
    tables = grid.bounded(np.array([raised, lowered, with_upper]))
    in_order = tables[[table[cells.lower] <= table[cells.redesign] for table in tables]]
    return grid.judged_and_feasible(in_order) if len(in_order) else []
