"""The design map of a continuous set.

A target goes to the node whose tangent plane is highest there: see `tangent_planes`. The map is
built adaptively:

1. Size a few far-apart targets.
2. Test the map on all targets, and add nodes where it is wrong. Repeat until it is right.
3. Size a few typical targets from far-off starts. If that finds a better optimum, size the nodes
   again from it, and go back to 2.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.sizing.calculated import CalculatedDesign
from redesign_opt.sizing.design_map import CLEARLY_SHORT, DesignMap
from redesign_opt.sizing.listed_designs import Rows
from redesign_opt.sizing.nodes import (
    ASIDE,
    DesignNode,
    node_with_slopes,
    node_without_slopes,
    nodes_around,
)
from redesign_opt.sizing.refinement import (
    calls_for_a_node,
    first_targets,
    map_errors,
    spread_out,
    with_nodes_at,
    with_nodes_where,
)
from redesign_opt.sizing.sizer import Sizer
from redesign_opt.sizing.tangent_planes import TangentPlanes

# Of objectives and signed responses. One mode needs so few nodes that it can have a finer one.
_TOLERANCE_OF_ONE_MODE, _TOLERANCE_OF_SEVERAL = 1e-4, 4e-4

# Far-off starts, each of which costs a whole sizing.
_TRIES_FOR_FIRST_NODE = 6  # most, since the other nodes start from it
_TRIES = 3
_TRIES_FOR_EXACT = 2
_SEARCHED_TARGETS, _SEARCH_ROUNDS = 12, 4  # for step 3; it stops at a round that finds nothing
_EFFORT_AFTER_SEARCH = 0.3
_MOST_FAILURES = 3  # in a row, to improve a node from another optimum; farther ones are not tried
_LIGHTEST_IS_NEAR = 0.15  # of a signed response: so close to the targets, later ones may reach it

# What a refinement may spend.
MOST_NODES = 200  # with one mode this is seldom reached, but each jump takes many
_MOST_NODES_A_MODE = 30  # with several modes
_MOST_ROUNDS = 60
_LARGEST_ERROR = 0.05  # a larger one is a jump, and counts no more than this
_ROUNDS_FOR_EACH, _NODES_A_ROUND_FOR_EACH = 4, 5

_SAME_TARGET = 1e-12
_GRID_POINTS = 4096
_GRID_MARGIN = 0.3  # how far the grid reaches past the nodes' targets


class ContinuousDesignMap(DesignMap):
    """A target goes to the node with the highest tangent plane, or to one that is pinned to it."""

    def __init__(self, sizer: Sizer, nodes: Sequence[DesignNode], error: float = 0.0) -> None:
        super().__init__(sizer, nodes, error)
        pinned = np.array([node.pinned for node in nodes])
        self._pinned_rows = np.flatnonzero(pinned)
        self._unpinned_rows = np.flatnonzero(~pinned)

    # Looking designs up.

    @property
    def interpolates(self) -> bool:
        return len(self._unpinned_rows) > 0

    def rows_for(self, targets: Floats) -> Rows:
        if not self.interpolates:
            return self.cheapest_nodes(targets)
        if len(targets) == 1 and targets.shape[1] > _GRID_POINTS:
            rows = self._rows_by_grid(targets)
        else:
            rows = self._rows_by_planes(targets)
        for row in self._pinned_rows:
            pinned_target = self.node_targets[:, row, None]
            # The first mode alone rules out nearly all targets, and is quicker to compare.
            near = np.flatnonzero(np.abs(targets[0] - pinned_target[0]) < _SAME_TARGET)
            same = np.abs(targets[:, near] - pinned_target).max(axis=0) < _SAME_TARGET
            rows[near[same]] = row
        return rows

    def _rows_by_planes(self, targets: Floats) -> Rows:
        return self._planes.highest(targets)

    @cached_property
    def _planes(self) -> TangentPlanes:
        return TangentPlanes(self, self._unpinned_rows)

    def _rows_by_grid(self, targets: Floats) -> Rows:
        """Return `_rows_by_planes` quickly, for many targets of one mode.

        Most targets lie in a cell of a fine grid whose two ends go to the same node.
        """
        start, step, row_by_cell = self._grid
        cells = ((targets[0] - start) / step).clip(0, len(row_by_cell) - 1).astype(np.intp)
        rows = row_by_cell.take(cells)
        undecided = np.flatnonzero(rows < 0)
        rows[undecided] = self._rows_by_planes(targets[:, undecided])
        return rows

    @cached_property
    def _grid(self) -> tuple[float, float, Rows]:
        """Its start, its step, and each cell's node: -1 where that changes, and at both ends."""
        start = self.node_targets.min() - _GRID_MARGIN
        end = self.node_targets.max() + _GRID_MARGIN
        points, step = np.linspace(start, end, _GRID_POINTS, retstep=True)
        rows = self._rows_by_planes(points[None])
        row_by_cell = np.where(rows[1:] == rows[:-1], rows[1:], -1)
        row_by_cell[[0, -1]] = -1
        return float(start), float(step), row_by_cell

    # Building.

    @classmethod
    def build(cls, sizer: Sizer, targets: Floats) -> Self:
        nodes: list[DesignNode] = []
        for target in first_targets(targets):
            if nodes:
                sized = sizer.cheapest(target, [nodes[0].sized.design], tries=_TRIES)
            else:
                sized = sizer.cheapest(target, tries=_TRIES_FOR_FIRST_NODE)
            nodes = cls._improved_from(sizer, nodes, sized) + cls.nodes_of(sizer, target, sized)
        lightest = sizer.lightest
        if (lightest.signed_responses < targets.max(axis=1) + _LIGHTEST_IS_NEAR).all():
            nodes.append(node_with_slopes(sizer.local, lightest.signed_responses + ASIDE, lightest))
        return cls(sizer, nodes).refined(targets)._with_better_optima(targets)

    @staticmethod
    def nodes_of(sizer: Sizer, target: Floats, sized: CalculatedDesign) -> list[DesignNode]:
        return nodes_around(sizer.local, target, sized)

    def _with_better_optima(self, targets: Floats) -> Self:
        """Return the map with any better optima that a search from far-off starts shows."""
        design_map, sizer = self, self.sizer
        for batch in np.array_split(targets[:, :_SEARCHED_TARGETS], _SEARCH_ROUNDS, axis=1):
            optima = design_map._find_better_optima(batch) if batch.size else []
            if not optima:
                break
            nodes = list(design_map.nodes)
            for target, sized in optima:
                nodes = self._improved_from(sizer, nodes, sized)
                nodes += self.nodes_of(sizer, target, sized)
            design_map = type(self)(sizer, nodes).refined(targets, _EFFORT_AFTER_SEARCH)
        return design_map

    def _find_better_optima(self, targets: Floats) -> list[tuple[Floats, CalculatedDesign]]:
        """Return the targets for which far-off starts beat the map, each with its design."""
        mapped = self.look_up(targets)
        shortfalls = np.maximum(mapped.signed_responses - targets, 0).sum(axis=0)
        optima = []
        for column, sized in enumerate(self.size_afresh(targets, tries=_TRIES)):
            target = targets[:, column]
            cheaper = sized.objective < mapped.objectives[column] - _tolerance(self.sizer)
            nearer = shortfalls[column] > sized.shortfall(target) + CLEARLY_SHORT
            if cheaper or nearer:
                optima.append((target, sized))
        return optima

    @staticmethod
    def _improved_from(
        sizer: Sizer, nodes: list[DesignNode], optimum: CalculatedDesign
    ) -> list[DesignNode]:
        """Size the nodes again from what may be a better optimum: nearest first, while it helps."""
        nodes = list(nodes)
        distances = [
            np.abs(node.sized.signed_responses - optimum.signed_responses).sum() for node in nodes
        ]
        failures = 0
        for row in np.argsort(distances, kind="stable"):
            target = nodes[row].target
            again = sizer.local.with_same_sizes(target, optimum.design)
            if again.merit(target) < nodes[row].sized.merit(target) - _tolerance(sizer):
                nodes[row] = node_with_slopes(sizer.local, target, again)
                failures = 0
            else:
                failures += 1
                if failures == _MOST_FAILURES:
                    break
        return nodes

    # Refining.

    def refined(self, targets: Floats, effort: float = 1.0) -> Self:
        design_map = self
        most_nodes = len(self.nodes) + effort * self._node_budget()
        errors = self._errors(targets)
        untried = np.ones(targets.shape[1], dtype=bool)
        for _ in range(_MOST_ROUNDS):
            wrong = untried & calls_for_a_node(errors, _tolerance(self.sizer), len(targets))
            # A round adds about a quarter: larger ones would add nodes that others make needless.
            count = min(most_nodes - len(design_map.nodes), 2 + len(design_map.nodes) / 4)
            if not wrong.any() or count < 1:
                break
            priorities = np.where(wrong, np.minimum(errors, _LARGEST_ERROR), 0)
            chosen = spread_out(targets, priorities, int(count), design_map.node_targets)
            untried[chosen] = False

            rows_before = design_map.rows_for(targets)
            design_map = with_nodes_at(design_map, targets[:, chosen])
            changed = design_map.rows_for(targets) != rows_before
            if changed.any():
                errors[changed] = design_map._errors(targets[:, changed])
        return design_map.with_nodes([], error=float(np.minimum(errors, _LARGEST_ERROR).mean()))

    def accurate_for_each(self, targets: Floats) -> Self:
        if len(targets) == 1:  # with one mode, `refined` sees to each target
            return self
        design_map = self
        for _ in range(_ROUNDS_FOR_EACH):
            errors = design_map._errors(targets)
            errors[errors <= _tolerance(self.sizer)] = 0
            if not errors.any():
                break
            design_map = with_nodes_where(design_map, targets, errors, _NODES_A_ROUND_FOR_EACH)
        return design_map

    def exact_for(self, target: Floats) -> Self:
        (sized,) = self.size_afresh(target[:, None], tries=_TRIES_FOR_EXACT)
        return self.with_nodes([node_without_slopes(target, sized, pinned=True)])

    def _node_budget(self) -> int:
        """Return how many nodes a refinement of full effort may add."""
        modes = len(self.sizer.model.modes)
        return MOST_NODES if modes == 1 else _MOST_NODES_A_MODE * modes

    def _errors(self, targets: Floats) -> Floats:
        return map_errors(self, targets, self._known_designs(targets))

    def _known_designs(self, targets: Floats) -> list[CalculatedDesign]:
        """Return calculated designs that the map's own should be no dearer than."""
        designs = [node.sized for node in self.nodes] + self.sizer.scan.best_for(targets)
        return [design for design in designs if design.meets_constraints]


def _tolerance(sizer: Sizer) -> float:
    return _TOLERANCE_OF_ONE_MODE if len(sizer.model.modes) == 1 else _TOLERANCE_OF_SEVERAL
