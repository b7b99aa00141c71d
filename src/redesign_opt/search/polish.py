"""Polishing policies locally, by sequential linear programming with move limits.

Each policy has its own budget of redesign. Its figures come from the part's tables and all the
futures; only the slopes come from Kriging.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, sparse

from redesign_opt.arrays import Floats
from redesign_opt.models.parallel.pool import progress
from redesign_opt.search.cases import Case, without_scenarios
from redesign_opt.search.quick_figures import EXCESS_PER_REDESIGN, QuickFigures, quick_figures
from redesign_opt.search.space import TOTAL, PolicySpace
from redesign_opt.search.spending import spend_budgets
from redesign_opt.search.tighten import step_towards_limits

SMOOTHING_ERROR = 0.002  # in log p_f: the smoothed and the exact percentile differ by about this

_STEPS = 6
_MARGIN_MOVE, _SHARE_MOVE = 0.01, 0.06  # the first move limits: in signed response; of a coordinate
_WIDEST_MOVE = 0.5  # of a coordinate, so that a finite difference fits on one side or the other
_LEAST_DIFFERENCE = 1 / 3  # of the first move limit: a smaller one would see single futures
_TOTAL_MOVE = 3  # times the others' limit, since it must make up for what they do to the budget
_VIOLATION_PRICE = 20.0  # in a linear programme, against 1 for meeting the limit by margin
_INSIDE_BUDGET = 3e-4  # how far a step from over the budget aims within it

# A merit is about what a policy will cost once it is tightened, and errs high. So an excess is
# priced above the typical rate, and more so the larger it is; a reserve earns less, and only a
# small one does. Overspending outweighs both.
_EXCESS_RATE, _RESERVE_RATE, _LARGEST_RESERVE, _OVERSPENDING_RATE = 1.3, 0.7, 0.05, 1e3
_BUDGET_NOISE = 0.003  # that the few futures give a probability of redesign


def price_of_safety(cases: Sequence[Case], space: PolicySpace) -> float:
    """Return about what it costs to lower p_f by a factor e."""
    slope = sum(
        case.weight / case.unit_cost * case.part.design_map.cost_slope
        for case in without_scenarios(cases)
    )
    return slope / space.steepness


@dataclass(frozen=True)
class Polisher:
    """Improves points of `space`. `kriged` are the `cases` in few futures, mostly on Kriging."""

    cases: Sequence[Case]
    kriged: Sequence[Case]
    space: PolicySpace

    @cached_property
    def price(self) -> float:
        return price_of_safety(self.cases, self.space)

    def figures(self, points: Floats) -> QuickFigures:
        return quick_figures(self.cases, self.space.policies(self.cases, points))

    def kriged_figures(self, points: Floats) -> QuickFigures:
        return quick_figures(self.kriged, self.space.policies(self.kriged, points))

    def best_of(self, options: Floats, budgets: Floats) -> Floats:
        """Return the best option for each budget, once it is moved to that and to the limits.

        The axes of `options` are option, budget and coordinate. Only Kriging is asked.
        """
        budgets = np.tile(budgets, len(options))
        points = spend_budgets(self.kriged, self.space, np.concatenate(options), budgets)
        for _ in range(2):
            excesses = self.kriged_figures(points).worst_excess
            points = step_towards_limits(self.space, points, excesses)
        merits = self._merits(self.kriged_figures(points), budgets + _BUDGET_NOISE)
        best = merits.reshape(len(options), -1).argmin(axis=0)
        return points.reshape(options.shape)[best, np.arange(len(best))]

    def polish(self, points: Floats, budgets: Floats, stride: float = 1.0) -> tuple[Floats, Floats]:
        """Return the best point that a few linear steps reach from each, and its merit.

        `stride` scales the first move limits.
        """
        first_limits = np.full(
            self.space.dimensions, 0 if self.space.never_redesigns else _SHARE_MOVE, dtype=float
        )
        first_limits[self.space.margins] = self.space.in_coordinates(_MARGIN_MOVE)
        first_limits *= stride
        move_limits = np.tile(np.minimum(first_limits, _WIDEST_MOVE), (len(points), 1))
        last_moves = np.zeros(points.shape)
        best, best_merits = points.copy(), np.full(len(points), np.inf)
        settings = self.cases[0].part.model.settings
        for step in progress(range(_STEPS + 1), settings, "polishing the front"):
            points = spend_budgets(self.cases, self.space, points, budgets)
            figures = self.figures(points)
            merits = self._merits(figures, budgets)
            better = merits < best_merits
            best[better], best_merits[better] = points[better], merits[better]
            if step < _STEPS:
                # Forward and backward differences take turns, so that their biases cancel.
                sizes = np.maximum(move_limits, _LEAST_DIFFERENCE * first_limits)
                slopes = self._slopes(points, (-1) ** step * sizes)
                moves = self._linear_step(points, figures, slopes, budgets, move_limits)
                move_limits[moves * last_moves < 0] /= 2  # it turned back, so it passed its best
                points, last_moves = np.clip(points + moves, 0, 1), moves
        return best, best_merits

    def _merits(self, figures: QuickFigures, budgets: Floats) -> Floats:
        excesses = figures.worst_excess + SMOOTHING_ERROR
        rates = np.where(excesses > 0, _EXCESS_RATE + excesses / 2, _RESERVE_RATE)
        to_the_limit = self.price * rates * np.maximum(excesses, -_LARGEST_RESERVE)
        overspent = np.maximum(figures.redesigns - budgets - 1e-9, 0)
        return figures.costs + to_the_limit + _OVERSPENDING_RATE * self.price * overspent

    def _slopes(self, points: Floats, differences: Floats) -> Floats:
        """Return finite differences on Kriging, by point, figure and coordinate.

        The figures are the cost, the expected redesigns, and then each excess.
        """
        count, dimensions = points.shape
        outside = (points + differences < 0) | (points + differences > 1)
        differences = np.where(outside, -differences, differences)
        free = np.flatnonzero(differences.any(axis=0))
        moved = [points + np.eye(dimensions)[coordinate] * differences for coordinate in free]
        # Each point stays beside its moves, most of which share its first design.
        by_point = np.stack([points, *moved], axis=1).reshape(-1, dimensions)
        figures = self.kriged_figures(np.clip(by_point, 0, 1))
        values = np.vstack([figures.costs, figures.redesigns, figures.excesses])
        values = values.reshape(len(values), count, 1 + len(free)).swapaxes(0, 1)
        changes = values[..., 1:] - values[..., :1]
        slopes = np.zeros((*values.shape[:2], dimensions))
        slopes[:, :, free] = changes / differences[:, None, free]
        return slopes

    def _linear_step(
        self,
        points: Floats,
        figures: QuickFigures,
        slopes: Floats,
        budgets: Floats,
        move_limits: Floats,
    ) -> Floats:
        """Return the moves that lower the linearised cost most, within the linearised limits.

        One programme serves all points, since that is quicker. The unknowns of each are its moves,
        and then a violation of its limits, which keeps the programme feasible.
        """
        count = len(points)
        of_cost, of_redesigns, of_excesses = slopes[:, 0], slopes[:, 1:2], slopes[:, 2:]
        objective = np.column_stack([of_cost / self.price, np.full(count, _VIOLATION_PRICE)])

        overspent = figures.redesigns - budgets
        overspent[overspent > 0] += _INSIDE_BUDGET
        values = np.vstack([figures.excesses + SMOOTHING_ERROR, EXCESS_PER_REDESIGN * overspent])
        of_limits = np.concatenate([of_excesses, EXCESS_PER_REDESIGN * of_redesigns], axis=1)
        blocks = [np.column_stack([of_point, -np.ones(len(of_point))]) for of_point in of_limits]

        move_limits = move_limits.copy()
        move_limits[:, TOTAL] *= _TOTAL_MOVE
        lows = np.column_stack([np.maximum(-move_limits, -points), np.zeros(count)])
        highs = np.column_stack([np.minimum(move_limits, 1 - points), np.full(count, np.inf)])
        solution = optimize.linprog(
            objective.ravel(),
            A_ub=sparse.block_diag(blocks, format="csr"),
            b_ub=-values.T.ravel(),
            bounds=np.column_stack([lows.ravel(), highs.ravel()]),
        )
        if not solution.success:  # the points are then judged as they are
            return np.zeros(points.shape)
        changes_an_objective = (of_cost != 0) | (of_redesigns[:, 0] != 0)
        return solution.x.reshape(count, -1)[:, :-1] * changes_an_objective
