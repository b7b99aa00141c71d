"""Local repair: from what NSGA-II found on Kriging to policies that sit on the verified limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from redesign_opt.arrays import Floats
from redesign_opt.models.parallel.pool import progress
from redesign_opt.search.cases import Case, QuickFigures, quick_figures
from redesign_opt.search.space import TOTAL, PolicySpace

SLACK = 0.002  # in log p_f: the smoothed and the exact percentile differ by about this
_DEMAND_STEP, _SHARE_STEP = 0.01, 0.06  # the first moves, and the widest
_STEPS = 6


@dataclass(frozen=True)
class Repairer:
    """Figures come from the `verified` cases; the `kriged` ones give slopes, and rank starts."""

    verified: Sequence[Case]
    kriged: Sequence[Case]
    space: PolicySpace

    def figures(self, cases: Sequence[Case], points: Floats) -> QuickFigures:
        return quick_figures(cases, self.space.policies(cases, points))

    def merits(self, found: QuickFigures, budgets: Floats) -> Floats:
        """About the cost once on the limits, erring high."""
        excess = found.excess + SLACK
        price = self.price * np.where(excess > 0, 1.3 + excess / 2, 0.7)
        over = np.maximum(found.chances - budgets - 1e-9, 0)
        return found.costs + price * np.maximum(excess, -0.05) + 1e3 * self.price * over

    def best_of(self, options: Floats, budgets: Floats) -> Floats:
        """For each budget, the best of its options (the first axis) once they are moved to it."""
        count, budgets = len(options), np.tile(budgets, len(options))
        points = self.space.at_budgets(self.kriged, np.concatenate(options), budgets)
        for _ in range(2):
            excess = np.clip(self.figures(self.kriged, points).excess, -2, 2)
            points = self.space.safer(points, excess / self.space.steepness)
        best = (
            self.merits(self.figures(self.kriged, points), budgets + 0.003)
            .reshape(count, -1)
            .argmin(0)
        )
        return points.reshape(options.shape)[best, np.arange(len(best))]

    def polished(
        self, points: Floats, budgets: Floats, stride: float = 1.0
    ) -> tuple[Floats, Floats]:
        """The best point that a few small linear steps reach at each budget, and its merit.

        A coordinate that turns back has passed its best, so its steps are halved.
        """
        widest = np.full(self.space.dimensions, _SHARE_STEP * (not self.space.never))
        widest[self.space.margins] = _DEMAND_STEP / np.where(
            self.space.spans > 0, self.space.spans, np.inf
        )
        widest *= stride
        reach, last = np.tile(np.minimum(widest, 0.5), (len(points), 1)), np.zeros(points.shape)
        best, merits = points.copy(), np.full(len(points), np.inf)
        settings = self.verified[0].part.model.settings
        for step in progress(range(_STEPS + 1), settings, "polishing the front"):
            points = self._spending(points, budgets)
            found = self.figures(self.verified, points)
            better = (own := self.merits(found, budgets)) < merits
            best[better], merits[better] = points[better], own[better]
            if step < _STEPS:
                differences = (-1) ** step * np.maximum(reach, widest / 3)
                moves = self._linear_step(points, found, budgets, reach, differences)
                reach *= np.where(moves * last < 0, 0.5, 1)
                points, last = np.clip(points + moves, 0, 1), moves
        return best, merits

    def settled(self, points: Floats, budgets: Floats, slacks: Floats) -> Floats:
        """With all margins moved together, by the secant method, to just meet the worst limit.

        Where the window then forces more redesign than the budget, the steps halve between the two.
        """
        points, count, typical = self._spending(points, budgets), len(points), self.space.steepness
        best, merits, rows = points.copy(), np.full(count, np.inf), np.arange(count)
        last, steps, halving = np.zeros(count), np.zeros(count), np.zeros(count, dtype=bool)
        for _ in range(6):
            found = self.figures(self.verified, points[rows])
            excess, overspent = found.excess + slacks[rows], found.chances - budgets[rows]
            misses = np.maximum(excess - SLACK, 0) + np.maximum(overspent, 0)
            own = found.costs + 1e6 * self.price * misses
            better = own < merits[rows]
            best[rows[better]], merits[rows[better]] = points[rows[better]], own[better]
            taken = steps[rows]
            forced = ~halving[rows] & (overspent > 0) & (np.abs(excess) <= SLACK)
            halving[rows] |= forced | ((overspent > 0) & (taken < 0))
            slopes = np.divide(
                last[rows] - excess, taken, np.full(len(rows), typical), where=taken != 0
            )
            by_secant = np.clip(excess, -1, 1) / np.clip(slopes, 0.1 * typical, 3 * typical)
            by_half = np.where(misses > 0, 0.5, -0.5) * np.where(
                forced, _DEMAND_STEP, np.abs(taken)
            )
            last[rows], steps[rows] = excess, np.where(halving[rows], by_half, by_secant)
            rows = rows[(np.abs(excess) > SLACK) | halving[rows]]
            if not len(rows):
                break
            moved = self.space.safer(points[rows], steps[rows])
            points[rows] = self._spending(moved, budgets[rows])
        return best

    @property
    def price(self) -> float:
        """What it costs to lower p_f by a factor e."""
        cases = [case for case in self.verified if case.weight]
        return (
            sum(c.weight / c.unit_cost * c.part.design_map.cost_slope for c in cases)
            / self.space.steepness
        )

    def _spending(self, points: Floats, budgets: Floats) -> Floats:
        return points if self.space.never else self.space.at_budgets(self.verified, points, budgets)

    def _linear_step(
        self,
        points: Floats,
        found: QuickFigures,
        budgets: Floats,
        reach: Floats,
        differences: Floats,
    ) -> Floats:
        """One linear programme for all points. Each has its moves, and a slack on its limits."""
        slopes = self._slopes(points, differences)
        reach = np.where(
            np.arange(points.shape[1]) == TOTAL, 3 * reach, reach
        )  # to make up for others
        overspent = found.chances - budgets + 3e-4 * (found.chances > budgets)
        limits = np.vstack([found.excesses + SLACK, 10 * overspent])
        blocks = []
        for own in slopes:
            rows = np.vstack([own[2:], 10 * own[1]])
            blocks.append(np.column_stack([rows, -np.ones(len(rows))]))
        objective = np.column_stack([slopes[:, 0] / self.price, np.full(len(points), 20.0)])
        lows = np.column_stack([np.maximum(-reach, -points), np.zeros(len(points))])
        highs = np.column_stack([np.minimum(reach, 1 - points), np.full(len(points), np.inf)])
        solved = optimize.linprog(
            objective.ravel(),
            A_ub=sparse.block_diag(blocks, format="csr"),
            b_ub=-limits.T.ravel(),
            bounds=np.column_stack([lows.ravel(), highs.ravel()]),
        )
        if not solved.success:  # the points are then judged as they are
            return np.zeros(points.shape)
        matters = np.abs(slopes[:, :2]).sum(axis=1) > 0
        return solved.x.reshape(len(points), -1)[:, :-1] * matters

    def _slopes(self, points: Floats, differences: Floats) -> Floats:
        """For each point: a row for the cost, the chance of redesign and each excess."""
        count, dimensions = points.shape
        outside = (points + differences < 0) | (points + differences > 1)
        differences = np.where(outside, -differences, differences)
        free = np.flatnonzero(differences.any(axis=0))
        moves = np.concatenate(
            [np.zeros((1, count, dimensions)), np.eye(dimensions)[free, None] * differences]
        )
        found = self.figures(self.kriged, np.concatenate(np.clip(points + moves, 0, 1)))
        values = np.vstack([found.costs, found.chances, found.excesses]).reshape(
            -1, len(moves), count
        )
        slopes = np.zeros((count, len(values), dimensions))
        changes = np.moveaxis(values[:, 1:] - values[:, :1], 2, 0)
        slopes[:, :, free] = changes / differences[:, None, free]
        return slopes
