"""The family of cheapest designs, to which every design in every future belongs.

It has one parameter a mode: the demand that is asked for. Between kinks, where a mode or a bound
stops governing, the log cost is nearly linear in those, and the kinks mostly bend it upwards. So
the family keeps real designs with their tangent planes, and a request goes to the design whose
plane is highest there. That finds the right side of a kink without being told where it is. Where
the cost bends down or jumps, each plane is curved down until it passes below all other designs.

Each combination of stock sizes is a branch with planes of its own, and the cheapest branch wins.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.sizing import catalogue
from redesign_opt.sizing.catalogue import Rows
from redesign_opt.sizing.nodes import DesignNode
from redesign_opt.sizing.sizer import Sizer

_LEAST_CURVING = 0.02  # so that of two equal planes the nearer wins
_IDLE_WEIGHT = 0.01  # of the distance in a mode that does not govern
_SIZING_NOISE = 3e-6
_LEEWAY = 2e-4  # a branch is not passed over for a shortfall within its planes' error
_CELLS = 65_536  # planes times requests at once
_GRID = 4096


@dataclass(frozen=True)
class Designs:
    """For requests along the last axis: each one's anchor, its offset from that, and its figures.

    `demands` are as the anchor's planes give them, so they may pass those asked for by a little.
    """

    rows: Rows
    offsets: Floats
    objectives: Floats
    signed_responses: Floats


class DesignMap:
    """`error` is the mean error of its log costs and demands, where it was last tested."""

    def __init__(self, sizer: Sizer, nodes: Sequence[DesignNode], error: float = 0.0) -> None:
        self.sizer, self.nodes, self.error = sizer, tuple(nodes), error
        self.designs = np.array([anchor.sized.design for anchor in nodes])
        self.costs = np.array([anchor.sized.cost for anchor in nodes])
        # Anchors run along the last axis of each table.
        self.wanted = _table([anchor.wanted for anchor in nodes])
        self.signed_responses = _table([anchor.sized.signed_responses for anchor in nodes])
        self.short = _table([anchor.short for anchor in nodes])
        self._objectives = np.array([anchor.sized.objective for anchor in nodes])
        self._objective_slopes = _table([anchor.objective_slopes for anchor in nodes])
        self._demand_slopes = _table([anchor.demand_slopes for anchor in nodes])
        self._coordinate_slopes = _table([anchor.coordinate_slopes for anchor in nodes])
        self._ranks, self._centre = catalogue.cost_ranks(self.costs), np.median(self.wanted, axis=1)
        branches: dict[tuple[int, ...], list[int]] = {}
        for row, anchor in enumerate(nodes):
            if not anchor.pinned and not self.is_listed:
                branches.setdefault(sizer.design_set.picks(anchor.sized.design), []).append(row)
        self._rigid = np.ravel(~(self._demand_slopes.any(axis=(0, 1)) | self.short.any(axis=0)))
        for rows in branches.values():
            rows.sort(key=lambda row: bool(self._rigid[row]))
        self._branches = [(np.array(rows), self._planes(rows)) for rows in branches.values()]
        self._pinned = np.flatnonzero([anchor.pinned for anchor in nodes])

    @property
    def is_listed(self) -> bool:
        return not self.sizer.design_set.dimensions

    @cached_property
    def cost_slope(self) -> float:
        """About how fast the cost falls as all demands rise together."""
        steps = np.array([-0.1, 0.1])[:, None, None]
        safer, lighter = (self.cost(self.look_up(own)) for own in self.wanted + steps)
        slopes = (safer - lighter) / 0.2
        if not (slopes > 0).any():
            return 1e-3 * float(np.abs(self.costs).mean()) or 1.0
        return float(np.median(slopes[slopes > 0]))

    def look_up(self, wanted: Floats) -> Designs:
        """The design for each column of `wanted`."""
        if not self._branches:
            return self.along(catalogue.choose(self._ranks, self.signed_responses, wanted), wanted)
        many_on_a_line = len(wanted) == 1 and wanted.shape[1] > _GRID
        rows = self._rows_by_grid(wanted) if many_on_a_line else self._rows(wanted)
        for row in self._pinned:
            near = np.flatnonzero(np.abs(wanted[0] - self.wanted[0, row]) < 1e-12)
            same = np.abs(wanted[:, near] - self.wanted[:, row, None]).max(axis=0) < 1e-12
            rows[near[same]] = row
        return self.along(rows, wanted)

    def along(self, rows: Rows, wanted: Floats) -> Designs:
        """The designs that these anchors' planes give."""
        offsets = wanted - self.wanted.take(rows, axis=-1)
        objectives = self._objectives[rows] + first_order(self._objective_slopes, rows, offsets)
        signed_responses = self.signed_responses.take(rows, axis=-1) + first_order(
            self._demand_slopes, rows, offsets
        )
        return Designs(rows, offsets, objectives, signed_responses)

    def cost(self, designs: Designs) -> Floats:

        cost_at = self.sizer.measures.cost_at
        change = cost_at(designs.objectives) - cost_at(self._objectives)[designs.rows]
        return self.costs[designs.rows] + change

    def dimensions(self, designs: Designs) -> Floats:
        """The design variables, a row a design."""
        changes = first_order(self._coordinate_slopes, designs.rows, designs.offsets)
        return self.sizer.design_set.moved(self.designs[designs.rows], changes.T)

    def out_of_reach(self, designs: Designs, wanted: Floats) -> Flags:
        """Where no design is as safe as was asked, or even the lightest is safer."""
        excesses = designs.signed_responses - wanted
        may_be_short = self.short[:, designs.rows] | self.is_listed
        lightest = designs.objectives <= self.sizer.lightest.objective + _SIZING_NOISE
        return (may_be_short & (excesses > 2e-6)).any(0) | (lightest & (excesses < -2e-6).all(0))

    def real_signed_responses(self, designs: Designs, wanted: Floats) -> Floats:
        """A design that is within reach has no more than was asked, whatever its planes say."""
        if not self._branches:
            return designs.signed_responses
        short = self.short.take(designs.rows, axis=-1)
        return np.where(
            short, designs.signed_responses, np.minimum(designs.signed_responses, wanted)
        )

    def _rows(self, wanted: Floats) -> Rows:
        """For each request, the highest plane of the cheapest branch."""
        rows = [self._highest(own, planes, wanted) for own, planes in self._branches]
        if len(rows) == 1:
            return rows[0]
        merits = [
            self._merits(self.along(own, wanted), wanted, least)
            for own, least in zip(rows, self._least_demands, strict=True)
        ]
        return np.array(rows)[np.argmin(merits, axis=0), np.arange(wanted.shape[1])]

    def _rows_by_grid(self, wanted: Floats) -> Rows:
        """As `_rows`, for one mode: most requests lie between two nodes with the same anchor."""
        start, step, by_cell = self._grid
        rows = by_cell.take(((wanted[0] - start) / step).clip(0, len(by_cell) - 1).astype(np.intp))
        undecided = np.flatnonzero(rows < 0)
        rows[undecided] = self._rows(wanted[:, undecided])
        return rows

    @cached_property
    def _grid(self) -> tuple[float, float, Rows]:
        """Its start, its step and each cell's anchor; -1 where that changes, and at both ends."""
        low, high = self.wanted.min() - 0.3, self.wanted.max() + 0.3
        nodes, step = np.linspace(low, high, _GRID, retstep=True)
        rows = self._rows(nodes[None])
        by_cell = np.where(rows[1:] == rows[:-1], rows[1:], -1)
        by_cell[[0, -1]] = -1
        return float(low), float(step), by_cell

    @cached_property
    def _least_demands(self) -> list[Floats]:
        """For each branch. Its planes know nothing of the bounds, and promise more."""
        spans = [
            self.sizer.span(self.sizer.design_set.picks(self.designs[x[0]]))
            for x, _ in self._branches
        ]
        return [
            np.minimum(span.least_demands, self.signed_responses[:, rows].min(axis=1))
            for span, (rows, _) in zip(spans, self._branches, strict=True)
        ]

    def _merits(self, designs: Designs, wanted: Floats, least_demands: Floats) -> Floats:
        reached = np.maximum(designs.signed_responses, least_demands[:, None])
        shortfalls = np.maximum(reached - wanted - _LEEWAY, 0).sum(axis=0)
        return (
            designs.objectives
            + 1e4 * shortfalls
            + 1e-8 * (designs.signed_responses - wanted).max(axis=0)
        )

    def _planes(self, rows: list[int]) -> Floats:
        """A column an anchor: the coefficients of 1, of each demand, and of its square."""
        nodes = [self.nodes[row] for row in rows]
        places = self.wanted[:, rows].T - self._centre
        values = np.array([anchor.value for anchor in nodes])
        slopes = np.array([anchor.value_slopes for anchor in nodes])
        governs = np.array([anchor.sized.governed_by(anchor.wanted) for anchor in nodes])
        weights = np.where(governs | ~governs.any(axis=1, keepdims=True), 1, _IDLE_WEIGHT)
        towards = places[None] - places[:, None]  # from each anchor to each other
        above = values[:, None] + np.einsum("km,kjm->kj", slopes, towards) - values - _SIZING_NOISE
        distances = np.einsum("km,kjm->kj", weights, towards**2)
        needed = 2 * (above / np.maximum(distances, 1e-12)).max(axis=1)
        curving = np.maximum(needed, _LEAST_CURVING)[:, None] * weights
        constants = values - (slopes * places + curving * places**2).sum(axis=1)
        return np.vstack([constants, (slopes + 2 * curving * places).T, -curving.T])

    def _highest(self, rows: Rows, planes: Floats, wanted: Floats) -> Rows:
        """Of a branch's `rows`. A design that cannot move is only for requests that it meets."""
        places = wanted - self._centre[:, None]
        terms = np.vstack([np.ones(places.shape[1]), places, places**2]).T
        best, size = np.empty(len(terms), dtype=np.intp), max(1, _CELLS // len(rows))
        first_rigid = int(np.count_nonzero(~self._rigid[rows]))  # they are sorted last
        for start in range(0, len(terms), size):
            some = slice(start, start + size)
            heights = terms[some] @ planes
            for column in range(first_rigid, len(rows)):
                short = (
                    self.signed_responses[:, rows[column], None] > wanted[:, some] + catalogue.MEETS
                )
                heights[:, column] -= 1e9 * np.logical_or.reduce(short)
            best[some] = heights.argmax(axis=1)
        return rows[best]


def first_order(slopes: Floats, rows: Rows, offsets: Floats) -> Floats:
    """The changes that `offsets` make, by a table whose last two axes are modes and anchors."""
    return np.einsum("...mn,mn->...n", slopes.take(rows, axis=-1), offsets)


def _table(entries: Sequence[np.ndarray]) -> np.ndarray:
    return np.stack(entries, axis=-1)
