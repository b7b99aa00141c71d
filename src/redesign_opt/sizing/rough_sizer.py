"""Sizing thousands of combinations of stock sizes at once: roughly, and with a lower bound.

A **task** is one combination and one target t. All tasks take their steps together, so that a step
is one call of the model. The method is sequential linear programming with move limits, on the merit

    objective + Σ weight × shortfall,   over the modes, and the constraints as one

Each step's multipliers λ also bound the merit from below, by weak duality:

    least merit ≥ min over x of L(x),   L = objective + λ · (signed responses - t, violations)

That holds for any target, so it is a plane in t. In the unit box, L is convex for sums of power
laws, and then lies above its tangent. Where it is not, that shows at the combination's **probes**,
the corners of the box and points inside it, and the bound is lowered to pass under them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.sizing import linear_programmes
from redesign_opt.sizing.calculated import CONSTRAINT_WEIGHT, MET, SHORTFALL_WEIGHT
from redesign_opt.sizing.listed_designs import Rows
from redesign_opt.sizing.local_sizer import LocalSizer
from redesign_opt.sizing.slopes import step_for

_INNER_PROBES = 8  # for one continuous variable; twice as many for more
_ALL_CORNERS_UP_TO = 5  # continuous variables; with more, as many corners are taken at random
_OVERSHOOT_FACTOR = 1.5  # between the probes, L may lie further under its tangent than at them

_MOST_STEPS = 30  # a vertex takes about 3, and a curved optimum about 15
_STEP = 1e-6  # of the differences, for a model without noise
_SETTLED = 1e-7  # in the unit box: a shorter move ends a task
_LEAST_GAP = 1e-5  # between a design's merit and its estimate; a smaller one ends a task
_LARGEST_SLACK = 1e4  # more than any shortfall, so that every programme has a solution
_VALUES_AT_ONCE = 2_000_000  # bounds the memory that the tasks' arrays take


@dataclass(frozen=True)
class RoughSizings:
    """What came of some tasks, which run along the first axis.

    Attributes:
        points: The best point of the unit box that each task met.
        merits: Its merit.
        bounds: No design of the combination has a merit under bound - slopes · target.
        estimates: The same without the lowering. It is closer, but holds only if L is convex.
        slopes: A column a mode.
    """

    points: Floats
    merits: Floats
    bounds: Floats
    estimates: Floats
    slopes: Floats


class RoughSizer:
    """Sizes the combinations of a mixed set, which are known by their numbers.

    Attributes:
        picks: A row for each combination.
        highest_objective: That of the dearest probe.
    """

    def __init__(self, local: LocalSizer) -> None:
        self._design_set, self._measures = local.design_set, local.measures
        self._step = step_for(local.noise, _STEP)
        self.picks = self._design_set.all_picks()

        # Each excess is taken up by a slack variable: its mode's, or one for all the constraints.
        self._modes = len(self._measures.model.modes)
        slacks = np.minimum(self._measures.requirements, self._modes)
        self._in_slack = (slacks[:, None] == np.arange(self._modes + 1)).astype(float)
        self._weights = SHORTFALL_WEIGHT * np.append(np.ones(self._modes), CONSTRAINT_WEIGHT)

        self._probes = _probe_points(self._design_set.dimensions)
        probes = np.broadcast_to(self._probes, (len(self.picks), *self._probes.shape))
        batches = self._batches(len(self.picks))
        self._at_probes = np.concatenate([self._values(rows, probes[rows]) for rows in batches])
        self.highest_objective = float(self._at_probes[..., 0].max())

    def designs(self, combinations: Rows, points: Floats) -> Floats:
        """Return the design of each combination at its point."""
        return self._design_set.designs(points, self.picks[combinations])

    def size(self, combinations: Rows, targets: Floats, to_beat: Floats) -> RoughSizings:
        """Size each combination for its column of `targets`.

        A task is given up as soon as its bound shows that it cannot get under its merit `to_beat`.
        """
        count = len(combinations)
        sizings = RoughSizings(
            points=np.zeros((count, self._design_set.dimensions)),
            merits=np.full(count, np.inf),
            bounds=np.full(count, -np.inf),
            estimates=np.full(count, -np.inf),
            slopes=np.zeros((count, self._modes)),
        )
        for tasks in self._batches(count):
            self._size_batch(sizings, tasks, combinations, targets.T, to_beat)
        return sizings

    def _size_batch(
        self,
        sizings: RoughSizings,
        tasks: Rows,
        combinations: Rows,
        targets: Floats,
        to_beat: Floats,
    ) -> None:
        """Fill in the `sizings` of these tasks. Each starts from its best probe."""
        at_probes = self._at_probes[combinations[tasks]]
        points = self._probes[self._merits(at_probes, targets[tasks, None]).argmin(axis=1)]
        move_limits, last_moves = np.ones(points.shape), np.zeros(points.shape)
        for _ in range(_MOST_STEPS):
            values, slopes = self._values_and_slopes(combinations[tasks], points)
            merits = self._merits(values, targets[tasks])
            better = merits < sizings.merits[tasks]
            sizings.points[tasks[better]] = points[better]
            sizings.merits[tasks[better]] = merits[better]

            moves, multipliers = self._moves(values, slopes, targets[tasks], points, move_limits)
            bounds, estimates = self._bounds(
                combinations[tasks], points, values, slopes, multipliers
            )
            plane_slopes = multipliers @ self._in_slack[:, : self._modes]
            offsets = (plane_slopes * targets[tasks]).sum(axis=1)
            sizings.bounds[tasks], sizings.estimates[tasks] = bounds, estimates
            sizings.slopes[tasks] = plane_slopes

            goes_on = bounds - offsets < to_beat[tasks]
            goes_on &= np.abs(merits - (estimates - offsets)) > _LEAST_GAP
            goes_on &= np.abs(moves).max(axis=1) > _SETTLED
            if not goes_on.any():
                break
            # A variable that turns back has passed its optimum, so its moves are halved.
            move_limits = np.where(moves * last_moves < 0, move_limits / 2, move_limits)
            points = np.clip(points + moves, 0, 1)
            tasks, points = tasks[goes_on], points[goes_on]
            move_limits, last_moves = move_limits[goes_on], moves[goes_on]

    def _moves(
        self, values: Floats, slopes: Floats, targets: Floats, points: Floats, move_limits: Floats
    ) -> tuple[Floats, Floats]:
        """Return the best moves by the tangents, and the multipliers of the excesses."""
        count, dimensions = points.shape
        no_slacks = np.zeros((count, len(self._weights)))
        of_slacks = np.broadcast_to(-self._in_slack, (count, *self._in_slack.shape))
        solutions, multipliers = linear_programmes.solve_all(
            costs=np.hstack([slopes[:, 0], no_slacks + self._weights]),
            rows=np.concatenate([slopes[:, 1:], of_slacks], axis=2),
            limits=-self._excesses(values, targets),
            lower=np.hstack([-np.minimum(move_limits, points), no_slacks]),
            upper=np.hstack([np.minimum(move_limits, 1 - points), no_slacks + _LARGEST_SLACK]),
        )
        return solutions[:, :dimensions], multipliers

    def _bounds(
        self,
        combinations: Rows,
        points: Floats,
        values: Floats,
        slopes: Floats,
        multipliers: Floats,
    ) -> tuple[Floats, Floats]:
        """Return the bounds and the estimates of the least L, for a target of 0."""
        # The axes are: t, a task; v, the objective or an excess; x, a variable; p, a probe.
        weights = np.column_stack([np.ones(len(points)), multipliers])
        gradients = np.einsum("tv,tvx->tx", weights, slopes)
        at_origin = (weights * values).sum(axis=1) - (gradients * points).sum(axis=1)
        at_probes = np.einsum("tv,tpv->tp", weights, self._at_probes[combinations])
        overshoots = (at_origin[:, None] + gradients @ self._probes.T - at_probes).max(axis=1)
        # Exact sizing lets every excess be as large as MET.
        estimates = at_origin + np.minimum(gradients, 0).sum(axis=1) - MET * multipliers.sum(axis=1)
        return estimates - _OVERSHOOT_FACTOR * np.maximum(overshoots, 0), estimates

    def _merits(self, values: Floats, targets: Floats) -> Floats:
        beyond_tolerance = np.maximum(self._excesses(values, targets) - MET, 0)
        shortfalls = (beyond_tolerance[..., None] * self._in_slack).max(axis=-2)
        return values[..., 0] + shortfalls @ self._weights

    def _excesses(self, values: Floats, targets: Floats) -> Floats:
        return values[..., 1:] - targets @ self._in_slack[:, : self._modes].T

    def _values_and_slopes(self, combinations: Rows, points: Floats) -> tuple[Floats, Floats]:
        """Return `_values` at each task's point; and slopes, by task, value and variable."""
        steps = np.where(points > 0.5, -self._step, self._step)  # inwards, to stay in the box
        dimensions = points.shape[1]
        nudges = np.vstack([np.zeros(dimensions), np.eye(dimensions)]) * steps[:, None]
        values = self._values(combinations, points[:, None] + nudges)
        slopes = (values[:, 1:] - values[:, :1]) / steps[:, :, None]
        return values[:, 0], slopes.transpose(0, 2, 1)

    def _values(self, combinations: Rows, points: Floats) -> Floats:
        """Return the objective, and then every excess over a target of 0, along the last axis.

        `points` has the axes (combination, point, variable), and the result its first two.
        """
        repeated = np.repeat(combinations, points.shape[1])
        designs = self.designs(repeated, points.reshape(len(repeated), -1))
        values = self._measures.model.nominal(designs)
        rows = np.vstack([self._measures.objectives(values), self._measures.signed_values(values)])
        return rows.T.reshape(*points.shape[:2], -1)

    def _batches(self, count: int) -> list[Rows]:
        size = max(1, _VALUES_AT_ONCE // (len(self._probes) * self._in_slack.size))
        return [np.arange(start, min(start + size, count)) for start in range(0, count, size)]


def _probe_points(dimensions: int) -> Floats:
    """Return corners of the unit box, and Sobol points inside it, a row each."""
    sobol = qmc.Sobol(dimensions, rng=stream(0, "probes"))
    if dimensions <= _ALL_CORNERS_UP_TO:
        corners = np.array(list(np.ndindex((2,) * dimensions)))
    else:
        corners = sobol.random(2**_ALL_CORNERS_UP_TO).round()
    return np.vstack([corners, sobol.reset().random(_INNER_PROBES * min(dimensions, 2))])
