"""A local optimum in the continuous variables, with the stock sizes held.

    minimise    cost
    subject to  signed response ≤ target, for every value of every mode; and the constraints

If that cannot be met, an elastic problem first finds the least shortfall. The cost is then
minimised for the target that is within reach.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from redesign_opt.arrays import Floats, stream
from redesign_opt.models.parallel.pool import progress
from redesign_opt.models.parallel.tasks import Result, Task
from redesign_opt.sizing.calculated import CONSTRAINT_WEIGHT, CalculatedDesign
from redesign_opt.sizing.design_set import DesignSet, Picks
from redesign_opt.sizing.measures import Measures, Values
from redesign_opt.sizing.minimise import FEASIBLE, minimise_in_box

NO_TARGET = 200.0  # a signed response that every design meets
_TIE_BREAK = 1e-5  # weight of the severity, so that of two equally cheap designs the safer wins
_NO_GAIN = 1e-5  # of the objective
_AT_BOUND = 1e-9  # in the unit box

# Design variables times modes. A smaller part is sized in less time than workers take to start.
_LARGE_PART = 12
_LARGE_BATCH = 4  # sizings: fewer do not repay sending the sizer to the workers

# Noise is measured along short lines within the box.
_NOISE_LINES, _POINTS_A_LINE, _NOISE_STEP = 5, 6, 1e-5
_ROUNDING = 1e-13  # noise below this is only that of double precision


@dataclass(frozen=True)
class LocalSizer:
    """Sizes from a given start. `noise` is that of the model, from `measure_noise`."""

    design_set: DesignSet
    measures: Measures
    noise: float

    def calculate(self, design: Floats) -> CalculatedDesign:
        """Run the model on one design."""
        return CalculatedDesign.from_row(design[None], self.measures.figures(design[None]), 0)

    def size_all(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], stage: str
    ) -> list[Result]:
        """Return `work(task)` for every sizing task, in parallel if part and batch are large."""
        model = self.measures.model
        variables = self.design_set.bounds.shape[1]
        if variables * len(model.modes) >= _LARGE_PART and len(tasks) >= _LARGE_BATCH:
            return model.in_parallel(work, tasks, stage)
        return [work(task) for task in progress(tasks, model.settings, stage, len(tasks))]

    def with_same_sizes(self, target: Floats, start: Floats) -> CalculatedDesign:
        """Size for a target from the design `start`, and keep its stock sizes."""
        picks = np.array([self.design_set.picks(start)], dtype=np.intp)
        cheapest = self.least_cost(target, self.design_set.point(start), picks, may_give_up=True)
        if not cheapest.shortfall(target):
            return cheapest
        nearest = self.least_shortfall(target, cheapest, picks)
        if not nearest.meets_constraints:
            return nearest
        return self._cheapest_within_reach(target, nearest, picks)

    def least_cost(
        self, target: Floats, start: Floats, picks: Picks, *, may_give_up: bool = False
    ) -> CalculatedDesign:
        """Minimise the cost for a target, from the point `start` of the unit box."""
        measures = self.measures
        seen: dict[bytes, Values] = {}  # the optimum is among these, and needs no further call

        def functions(points: Floats) -> Floats:
            designs = self.design_set.designs(points, picks)
            values = measures.model.nominal(designs)
            seen[designs[0].tobytes()] = {name: rows[:, :1].copy() for name, rows in values.items()}
            tie_break = _TIE_BREAK * measures.overall_severity(values)
            objectives = measures.objectives(values) + tie_break
            return np.vstack([objectives, measures.excesses(values, target)])

        minimum = minimise_in_box(functions, start, self.noise, may_give_up=may_give_up)
        design = self._design_at(minimum.point, picks)
        values = seen.get(design.tobytes()) or measures.model.nominal(design[None])
        cheapest = CalculatedDesign.from_row(design[None], measures.figures_from(values), 0)
        return replace(cheapest, converged=minimum.converged)

    def least_shortfall(
        self, target: Floats, start: CalculatedDesign, picks: Picks
    ) -> CalculatedDesign:
        """Minimise the shortfall, whatever the cost.

        Each mode and constraint gets a slack variable s ≥ 0, and the problem is

            minimise Σ weight × s   subject to   excess ≤ s, for each of its values
        """
        measures, dimensions = self.measures, self.design_set.dimensions
        excesses = measures.excesses(measures.model.nominal(start.design[None]), target)[:, 0]
        first_slacks = np.zeros(measures.requirements.max() + 1)
        np.maximum.at(first_slacks, measures.requirements, excesses)
        largest_slack = max(1.0, 2 * first_slacks.max())  # the slacks are scaled by this to 0 to 1
        weights = np.full(len(first_slacks), CONSTRAINT_WEIGHT)
        weights[: len(target)] = 1

        def functions(points: Floats) -> Floats:
            designs = self.design_set.designs(points[:, :dimensions], picks)
            slacks = largest_slack * points[:, dimensions:].T
            excesses = measures.excesses(measures.model.nominal(designs), target)
            return np.vstack([weights @ slacks, excesses - slacks[measures.requirements]])

        first_point = np.append(self.design_set.point(start.design), first_slacks / largest_slack)
        minimum = minimise_in_box(functions, first_point, self.noise)
        nearest = self.calculate(self._design_at(minimum.point[:dimensions], picks))
        if start.shortfall(target) < nearest.shortfall(target):
            nearest = start
        return replace(nearest, converged=minimum.converged)

    def _cheapest_within_reach(
        self, target: Floats, nearest: CalculatedDesign, picks: Picks
    ) -> CalculatedDesign:
        """Minimise the cost for the target, eased in each mode to what `nearest` reaches."""
        # It is eased a trifle more, or the optimiser could not move at all.
        reachable = np.maximum(target, nearest.signed_responses + FEASIBLE / 10)
        cheapest = self.least_cost(reachable, self.design_set.point(nearest.design), picks)
        out_of_reach = bool(nearest.shortfall(target))
        # A saving from that trifle alone is no gain, and would lose to a corner of the scan.
        saves_nothing = cheapest.objective > nearest.objective - _NO_GAIN
        if (out_of_reach and saves_nothing) or cheapest.shortfall(reachable):
            # If the target is within reach, then `nearest` meets it but is not the cheapest.
            return replace(nearest, converged=nearest.converged and out_of_reach)
        if cheapest.shortfall(target):
            # At the edge of what is reachable, the optimiser cannot move, and so cannot converge.
            return replace(cheapest, converged=nearest.converged)
        return cheapest

    def _design_at(self, point: Floats, picks: Picks) -> Floats:
        """Return the design at a point, put exactly on the bounds that it all but touches."""
        corner = point.round()
        point = np.where(np.abs(point - corner) < _AT_BOUND, corner, point)
        return self.design_set.designs(point[None], picks)[0]


def measure_noise(design_set: DesignSet, measures: Measures) -> float:
    """Return the noise in the objective and the signed responses, as of a solver's tolerance.

    Over very short steps, the third differences of a smooth function vanish. Those of noise are
    about 4 times its size. The median over several lines ignores one that crosses a jump.
    """
    starts = stream(0, "noise").uniform(0.2, 0.8, (_NOISE_LINES, design_set.dimensions))
    lines = starts[:, None] + _NOISE_STEP * np.arange(_POINTS_A_LINE)[:, None]
    middle_sizes = design_set.counts[None] // 2
    figures = measures.figures(design_set.designs(np.concatenate(lines), middle_sizes))
    values = np.vstack([figures.objectives, figures.signed_responses])
    third_differences = np.diff(values.reshape(-1, _NOISE_LINES, _POINTS_A_LINE), 3)
    noise = float(np.median(np.abs(third_differences).max(axis=(0, 2)))) / 4
    return noise if noise > _ROUNDING else 0.0
