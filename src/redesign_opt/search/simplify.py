"""Restating a round policy as plainly as its outcomes allow.

Each step tries a change of the written margins. It stands only if the policy, judged again in
every part and scenario, still keeps its limits and has the same outcomes.
"""

import math
from dataclasses import replace

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.calibration import SURPRISE
from redesign_opt.futures.policies import signed_responses_at
from redesign_opt.results.front import redesigns_in
from redesign_opt.results.outcome import pf_summaries
from redesign_opt.search.as_written import (
    highest_initial,
    highest_redesign,
    margins_without_risk,
    may_show_danger,
    possible_margins,
    with_needed_margins,
)
from redesign_opt.search.cases import JudgedPolicy
from redesign_opt.search.round_grid import INITIAL, Cells, RoundGrid, round_down, round_up, table_of

# Two policies have the same outcomes if they differ by less than these shares of the cost and p_f.
_SAME_COST, _SAME_PF = 3e-4, 0.01
_PRICE_OF_A_NUMBER = 1e-3  # the share of the cost that a rule with one number fewer is worth
_SAME_CHANCE = 1e-9  # of a redesign
_FEW_LIGHTENED = 0.002  # of the futures; an `upper` that decides no more is not worth its line
_HIDDEN_RISK = 0.02  # in log p_f: what rounding a real margin down may hide

Changes = dict[tuple[int, int], float]  # new margins, by their cells in a table


def simplified(grid: RoundGrid, best: JudgedPolicy) -> JudgedPolicy:
    """Return the same outcomes, with the margins that they rely on and no idle trigger."""
    for column in range(len(grid.digits)):
        best = _raised(grid, best, (INITIAL, column), _round_initial(grid, best, column))
    for cells in grid.cells:
        highest = highest_redesign(grid.cases, grid.space.as_arrays(best.policy), cells.place)
        margin = min(highest[cells.column], grid.space.groups[cells.column].redesign[1])
        best = _raised(grid, best, cells.redesign, round_down(margin, grid.digits[cells.column]))
    for cells in grid.cells:
        best = _plain_lower(grid, best, cells)
    for place in sorted({cells.place for cells in grid.cells}):
        best = _plain_uppers(grid, best, [cells for cells in grid.cells if cells.place == place])
    best = with_needed_margins(grid.cases, grid.space, best, grid.digits)
    for cells in grid.cells:
        best = _one_margin_if_idle(replace(grid, past_the_range=True), best, cells)
    return best


def _plain_lower(grid: RoundGrid, best: JudgedPolicy, cells: Cells) -> JudgedPolicy:
    """Drop a `lower` that only unexplained readings reach, down to any minimum.

    It stays under a window, and where an unbounded model error may make the part dangerous. Then it
    is raised to just under all that the test can show, but not over `redesign`.
    """
    table, policy = table_of(grid.space, best.policy), grid.space.as_arrays(best.policy)
    must_stay = (
        _has_window(grid, cells) or may_show_danger(grid.cases, policy, cells.place)[cells.column]
    )
    if not must_stay:
        return _changed(grid, best, {cells.lower: -np.inf}, SURPRISE)
    least, _ = _round_extremes(grid, best, cells)
    return _raised(grid, best, cells.lower, min(least, table[cells.redesign]))


def _plain_uppers(grid: RoundGrid, best: JudgedPolicy, of_test: list[Cells]) -> JudgedPolicy:
    """Let one test never lighten; or else drop each `upper` that hardly affects when it does."""
    never = {cells.upper: np.inf for cells in of_test if not _has_window(grid, cells)}
    best = _changed(grid, best, never, _FEW_LIGHTENED, _PRICE_OF_A_NUMBER)
    for cells in of_test:
        table = table_of(grid.space, best.policy)
        if table[cells.upper] == np.inf:
            continue
        if any(table[other.upper] > table[other.lower] for other in of_test if other != cells):
            best = _changed(
                grid, best, {cells.upper: table[cells.lower]}, _FEW_LIGHTENED, _PRICE_OF_A_NUMBER
            )
        if _has_window(grid, cells):
            _, most = _round_extremes(grid, best, cells)
            if most < table_of(grid.space, best.policy)[cells.upper]:
                best = _changed(grid, best, {cells.upper: most})
    return best


def _one_margin_if_idle(grid: RoundGrid, best: JudgedPolicy, cells: Cells) -> JudgedPolicy:
    """Give a mode that is never found unsafe one margin throughout: no more than it needs."""
    table, policy = table_of(grid.space, best.policy), grid.space.as_arrays(best.policy)
    initial, lower = table[INITIAL, cells.column], table[cells.lower]
    if np.isfinite(lower) and lower > _round_extremes(grid, best, cells)[0]:
        return best
    needed = margins_without_risk(grid.cases, policy)[cells.column]
    least = max(needed, lower, grid.space.groups[cells.column].initial[0])
    margin = min(initial, round_up(least, grid.digits[cells.column]))
    changes = {(INITIAL, cells.column): margin, cells.redesign: max(margin, lower)}
    return _changed(grid, best, changes, cost=_PRICE_OF_A_NUMBER)


def _has_window(grid: RoundGrid, cells: Cells) -> bool:
    return math.isfinite(grid.space.groups[cells.column].window)


def _raised(
    grid: RoundGrid, best: JudgedPolicy, cell: tuple[int, int], margin: float
) -> JudgedPolicy:
    is_higher = margin > table_of(grid.space, best.policy)[cell]
    return _changed(grid, best, {cell: margin}) if is_higher else best


def _changed(
    grid: RoundGrid,
    best: JudgedPolicy,
    changes: Changes,
    chance: float = _SAME_CHANCE,
    cost: float = _SAME_COST,
) -> JudgedPolicy:
    """Return the policy with these changes if it has the same outcomes, and otherwise `best`.

    The probability of redesign may change by `chance`, and the mean cost by the share `cost`.
    """
    table = table_of(grid.space, best.policy)
    if all(table[cell] == margin for cell, margin in changes.items()):
        return best
    for cell, margin in changes.items():
        table[cell] = margin
    feasible = grid.judged_and_feasible(table[None])
    return feasible[0] if feasible and _has_same_outcomes(feasible[0], best, chance, cost) else best


def _has_same_outcomes(new: JudgedPolicy, old: JudgedPolicy, chance: float, cost: float) -> bool:
    return abs(new.cost - old.cost) <= cost * abs(old.cost) and all(
        abs(redesigns_in(after) - redesigns_in(before)) <= chance
        and abs(after.redesign_probability - before.redesign_probability) <= chance
        and after.out_of_reach <= before.out_of_reach + chance
        and all(
            pf.mean <= (1 + _SAME_PF) * old_pf.mean
            for pf, old_pf in zip(pf_summaries(after), pf_summaries(before), strict=True)
        )
        for after, before in zip(new.outcomes, old.outcomes, strict=True)
    )


def _round_initial(grid: RoundGrid, best: JudgedPolicy, column: int) -> float:
    """Return the highest round initial margin that changes no design."""
    policy = grid.space.as_arrays(best.policy)
    highest = highest_initial(grid.cases, grid.space, policy)
    needed = margins_without_risk(grid.cases, policy)
    more_digits = 1 if _rounding_hides_risk(grid, highest, needed) else 0
    return round_down(highest[column], grid.digits[column] + more_digits)


def _round_extremes(grid: RoundGrid, best: JudgedPolicy, cells: Cells) -> tuple[float, float]:
    """Return the round margins that lie just outside all that the test can show."""
    ends = possible_margins(grid.cases, grid.space.as_arrays(best.policy), cells.place)
    least, most = (margins[cells.column] for margins in ends)
    digits = grid.digits[cells.column]
    return round_down(least, digits), round_up(most, digits)


def _rounding_hides_risk(grid: RoundGrid, real: Floats, needed: Floats) -> bool:
    """Return whether a part with only the rounded margins would fail more often, in every group."""
    groups = grid.space.groups
    stated = np.array(list(map(round_down, np.minimum(real, needed), grid.digits)))
    unstated = signed_responses_at(groups, stated) - signed_responses_at(groups, real)
    return bool(unstated.min() * grid.space.steepness > _HIDDEN_RISK)
