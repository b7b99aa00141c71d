"""The design map: the cheapest design for any target, without a call of the model.

The futures need thousands of designs, and sizing each would be too slow. So the map keeps some tens
or hundreds of sized designs, its **nodes**. A target goes to one node, and gets that node's design,
moved to first order:

    quantity(target) = quantity(node) + slopes · (target - the node's target)

That holds for the objective, the signed responses and the design's coordinates. Which node a target
goes to, and where nodes are added, depends on the kind of design set. Each has a subclass.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from redesign_opt.arrays import Flags, Floats, rows_of
from redesign_opt.sizing import listed_designs
from redesign_opt.sizing.calculated import CalculatedDesign, best_of
from redesign_opt.sizing.listed_designs import Rows
from redesign_opt.sizing.nodes import DesignNode
from redesign_opt.sizing.sizer import Sizer

SizingTask = tuple[Floats, list[Floats]]  # a target, and the designs to start from

SIZING_NOISE = 3e-6  # what the optimiser's tolerance leaves in an objective
CLEARLY_SHORT = 1e-3  # a shortfall that the map's own error does not explain
_CLEARLY_CHEAPER = 1e-3  # likewise, a saving in the objective
_OFF_TARGET = 2e-6  # an excess that the optimiser's tolerance does not explain
_COST_SLOPE_STEP = 0.1  # of a target: wide, so that it spans the steps between stock sizes
_NOMINAL_SLOPE = 1e-3  # of the mean cost; stands in where the cost is flat, so it can be divided by


@dataclass(frozen=True)
class Designs:
    """The designs that the map gives for some targets, which run along the last axis.

    Attributes:
        rows: Each design's node.
        offsets: Its target less the node's, a row a mode.
        objectives: To first order.
        signed_responses: To first order, so they may pass the target by a little.
    """

    rows: Rows
    offsets: Floats
    objectives: Floats
    signed_responses: Floats


class DesignMap(ABC):
    """A set's cheapest designs. A map never changes; refining it gives a new one.

    Attributes:
        sizer: What sized the nodes.
        nodes: The sized designs, with their slopes.
        error: The mean error of its objectives and signed responses, where it was last tested.
        designs: The nodes' design variables, a row a node.
        costs: The nodes' costs.
        node_targets: The nodes' targets: a row a mode, and a column a node.
        signed_responses: The nodes' signed responses, likewise.
        falls_short: Where a node misses its target since no design meets it, likewise.
        response_slopes: The nodes' slopes of those; the axes are (mode, target's mode, node).
    """

    def __init__(self, sizer: Sizer, nodes: Sequence[DesignNode], error: float = 0.0) -> None:
        self.sizer = sizer
        self.nodes = tuple(nodes)
        self.error = error
        self.designs = np.array([node.sized.design for node in nodes])
        self.costs = _table([node.sized.cost for node in nodes])
        self.node_targets = _table([node.target for node in nodes])
        self.signed_responses = _table([node.sized.signed_responses for node in nodes])
        self.falls_short = _table([node.sized.falls_short_in(node.target) for node in nodes])
        self.response_slopes = _table([node.response_slopes for node in nodes])
        self._objectives = _table([node.sized.objective for node in nodes])
        self._objective_slopes = _table([node.objective_slopes for node in nodes])
        self._coordinate_slopes = _table([node.coordinate_slopes for node in nodes])
        self._cost_ranks = listed_designs.cost_ranks(self.costs)

    # What each kind of map does in its own way.

    @classmethod
    @abstractmethod
    def build(cls, sizer: Sizer, targets: Floats) -> Self:
        """Size the nodes that these targets need. The first targets are the most typical."""

    @staticmethod
    @abstractmethod
    def nodes_of(sizer: Sizer, target: Floats, sized: CalculatedDesign) -> list[DesignNode]:
        """Return the nodes that stand for a design that was sized for a target."""

    @property
    @abstractmethod
    def interpolates(self) -> bool:
        """Whether a target's design is moved from a node to meet it, rather than just chosen."""

    @abstractmethod
    def rows_for(self, targets: Floats) -> Rows:
        """Return the node that each target goes to."""

    @abstractmethod
    def refined(self, targets: Floats, effort: float = 1.0) -> Self:
        """Return the map with nodes added for these targets. More `effort` allows more nodes."""

    @abstractmethod
    def accurate_for_each(self, targets: Floats) -> Self:
        """Return a refined map made right for each target, not just on average; itself if it is."""

    @abstractmethod
    def exact_for(self, target: Floats) -> Self:
        """Return the map in which this one target gets a design that was sized for it."""

    # Looking designs up.

    @property
    def is_listed(self) -> bool:
        return self.sizer.design_set.is_listed

    def look_up(self, targets: Floats) -> Designs:
        """Return the design for each column of `targets`."""
        return self.from_nodes(self.rows_for(targets), targets)

    def from_nodes(self, rows: Rows, targets: Floats) -> Designs:
        """Return the designs that these nodes give for these targets, one node for each."""
        offsets = targets - self.node_targets.take(rows, axis=-1)
        objectives = self._objectives[rows] + first_order(self._objective_slopes, rows, offsets)
        response_changes = first_order(self.response_slopes, rows, offsets)
        signed_responses = self.signed_responses.take(rows, axis=-1) + response_changes
        return Designs(rows, offsets, objectives, signed_responses)

    def cheapest_nodes(self, targets: Floats) -> Rows:
        """Return the cheapest node that meets each target as it stands, or else the nearest."""
        return listed_designs.choose(self._cost_ranks, self.signed_responses, targets)

    def least_known_objectives(self, targets: Floats) -> Floats:
        """Return the objective of the cheapest node or scanned design that meets each target."""
        of_nodes = listed_designs.least_meeting(self._objectives, self.signed_responses, targets)
        return np.minimum(of_nodes, self.sizer.scan.least_objectives(targets))

    def cost(self, designs: Designs) -> Floats:
        """Return the designs' costs. At a node, that is the node's own to the last digit."""
        cost_at = self.sizer.measures.cost_at
        change = cost_at(designs.objectives) - cost_at(self._objectives)[designs.rows]
        return self.costs[designs.rows] + change

    def dimensions(self, designs: Designs) -> Floats:
        """Return the design variables, a row a design."""
        changes = first_order(self._coordinate_slopes, designs.rows, designs.offsets)
        return self.sizer.design_set.moved(rows_of(self.designs, designs.rows), changes.T)

    def real_signed_responses(self, designs: Designs, targets: Floats) -> Floats:
        """Return the signed responses that sizing would give: none past a reachable target."""
        if not self.interpolates:
            return designs.signed_responses
        within_reach = np.minimum(designs.signed_responses, targets)
        return np.where(self._may_fall_short(designs.rows), designs.signed_responses, within_reach)

    def out_of_reach(self, designs: Designs, targets: Floats) -> Flags:
        """Return where no design is as safe as the target, or even the lightest is safer."""
        excesses = designs.signed_responses - targets
        too_safe_a_target = self._may_fall_short(designs.rows) & (excesses > _OFF_TARGET)
        is_lightest = designs.objectives <= self.sizer.lightest.objective + SIZING_NOISE
        all_to_spare = (excesses < -_OFF_TARGET).all(axis=0)
        return too_safe_a_target.any(axis=0) | (is_lightest & all_to_spare)

    @cached_property
    def cost_slope(self) -> float:
        """About how fast the cost falls as all modes' targets rise together. It is positive."""
        safer = self.cost(self.look_up(self.node_targets - _COST_SLOPE_STEP))
        lighter = self.cost(self.look_up(self.node_targets + _COST_SLOPE_STEP))
        slopes = (safer - lighter) / (2 * _COST_SLOPE_STEP)
        if (slopes > 0).any():
            return float(np.median(slopes[slopes > 0]))
        return _NOMINAL_SLOPE * float(np.abs(self.costs).mean()) or 1.0

    def _may_fall_short(self, rows: Rows) -> Flags:
        """Return where a design past its target is really so, and not by an error of the map."""
        return self.falls_short.take(rows, axis=-1)

    # Sizing with the map's help.

    def with_nodes(self, added: Sequence[DesignNode], error: float | None = None) -> Self:
        """Return the map with more nodes after its own, and with a new `error` if one is given."""
        error = self.error if error is None else error
        return type(self)(self.sizer, [*self.nodes, *added], error)

    def size_afresh(self, targets: Floats, *, tries: int) -> list[CalculatedDesign]:
        """Size each target with the model, from the map's design and from `tries` far-off ones."""
        size = partial(_size, self.sizer, tries)
        return self.sizer.local.size_all(
            size, self.sizing_tasks(targets), "sizing designs from afar"
        )

    def size_from_scratch(self, targets: Floats) -> list[CalculatedDesign]:
        """Size each target without the map's help, so that the result can contradict the map.

        Only where that ends at a poorer local optimum is the map's design taken as a start too.
        """
        size = partial(_size_from_scratch, self.sizer)
        return self.sizer.local.size_all(size, self.sizing_tasks(targets), "sizing from scratch")

    def sizing_tasks(self, targets: Floats) -> list[SizingTask]:
        """Return each target with its starts: the map's design, and any node that beats it."""
        guesses = self.dimensions(self.look_up(targets))
        return [
            (target, [guess, *self._better_node_designs(target)])
            for target, guess in zip(targets.T, guesses, strict=True)
        ]

    def _better_node_designs(self, target: Floats) -> list[Floats]:
        """Return the design of the best node as it stands, if that may beat the map's; or none."""
        (row,) = self.cheapest_nodes(target[:, None])
        sized = self.nodes[row].sized
        mapped = self.look_up(target[:, None])
        mapped_is_short = (mapped.signed_responses[:, 0] > target + CLEARLY_SHORT).any()
        return [sized.design] if mapped_is_short or sized.objective < mapped.objectives[0] else []


def first_order(slopes: Floats, rows: Rows, offsets: Floats) -> Floats:
    """Return slopes · offsets for each design. The slopes' last two axes are (mode, node)."""
    # A mode at a time, which keeps the arrays small and is several times as quick as `einsum`.
    changes = slopes[..., 0, :].take(rows, axis=-1)
    changes *= offsets[0]
    for mode in range(1, len(offsets)):
        change = slopes[..., mode, :].take(rows, axis=-1)
        change *= offsets[mode]
        changes += change
    return changes


def _size(sizer: Sizer, tries: int, task: SizingTask) -> CalculatedDesign:
    target, starts = task
    return sizer.cheapest(target, starts, tries=tries)


def _size_from_scratch(sizer: Sizer, task: SizingTask) -> CalculatedDesign:
    target, (mapped, *_) = task
    sized = sizer.cheapest(target, tries=1)
    of_map = sizer.calculate(mapped)
    # The map's design may miss the target by the map's error, so its merit would be no guide.
    map_is_cheaper = of_map.objective < sized.objective - _CLEARLY_CHEAPER
    if map_is_cheaper or sized.shortfall(target) or not sized.converged:
        from_map = sizer.cheapest(target, [mapped], tries=0)
        sized = replace(best_of([from_map, sized], target), tried_all_sizes=sized.tried_all_sizes)
    return sized


def _table(by_node: Sequence[float | np.ndarray]) -> np.ndarray:
    """Return one array with the nodes along its last axis."""
    return np.ascontiguousarray(np.moveaxis(np.array(by_node), 0, -1))
