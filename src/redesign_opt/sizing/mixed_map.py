"""The design map where stock sizes stand beside continuous variables.

Each combination of stock sizes is a **branch**: a continuous map with tangent planes of its own. A
target gets a design from every branch, and the best of those wins.

The map would pass over a combination that it has never sized for such a target, and nothing in its
own answer shows the loss. So it is also tested against all the combinations that are not
struck out, by sizing them roughly.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.sizing.calculated import (
    MET,
    SHORTFALL_WEIGHT,
    WORST_MODE_WEIGHT,
    CalculatedDesign,
)
from redesign_opt.sizing.continuous_map import MOST_NODES, ContinuousDesignMap
from redesign_opt.sizing.design_map import SIZING_NOISE, Designs
from redesign_opt.sizing.design_set import Combination
from redesign_opt.sizing.listed_designs import Rows
from redesign_opt.sizing.nodes import DesignNode
from redesign_opt.sizing.sizer import Sizer
from redesign_opt.sizing.tangent_planes import TangentPlanes, plane_terms

_LEEWAY = 2e-4  # a branch is not passed over for a shortfall within its planes' error
# Of the objective: a combination that saves less is not looked for. It is a tenth of the map's
# tolerance, since near the optimum designs far apart, whose similarity differs, cost much the same.
_SMALL_GAIN = 1e-5
_OPTIMISM_FACTOR = 2  # so that a plane which undercuts another node clearly loses to it
_TARGETS_AT_ONCE = 16_384  # few enough to stay in the processor's cache
_MOST_COMPARED = 2048  # targets; a combination that none of so many gets hardly matters


class _Branch(NamedTuple):
    """One combination of stock sizes.

    Attributes:
        planes: Those of its nodes.
        safest: The least signed responses in reach, as a column. Planes know nothing of bounds.
        least_objective: That of its cheapest node.
    """

    planes: TangentPlanes
    safest: Floats
    least_objective: float

    def least_merits(self, targets: Floats, terms: Floats) -> Floats:
        """Return lower bounds on the merits of its designs, which are far quicker to find."""
        shortfalls = _shortfalls(self.safest, targets)
        out_of_reach = self.least_objective + SHORTFALL_WEIGHT * shortfalls
        return np.where(shortfalls > 0, out_of_reach, self.planes.heights(terms)) - SIZING_NOISE


class MixedDesignMap(ContinuousDesignMap):
    """A target goes to the node with the highest tangent plane, in the best branch."""

    @cached_property
    def _branches(self) -> list[_Branch]:
        by_picks: dict[Combination, list[int]] = {}
        for row in self._unpinned_rows.tolist():
            by_picks.setdefault(self.sizer.design_set.picks(self.designs[row]), []).append(row)
        branches = []
        for picks, rows in by_picks.items():
            of_nodes = self.signed_responses[:, rows].min(axis=1)
            safest = np.minimum(self.sizer.combinations.safest(picks), of_nodes)
            planes = TangentPlanes(self, np.array(rows))
            branches.append(_Branch(planes, safest[:, None], self._objectives[rows].min()))
        return branches

    @cached_property
    def _safest_by_node(self) -> Floats:
        """The least signed responses from each node: its branch's, or without slopes its own."""
        safest = self.signed_responses.copy()
        for branch in self._branches:
            rows = branch.planes.rows
            has_slopes = self.response_slopes[:, :, rows].any(axis=1)
            safest[:, rows] = np.where(has_slopes, branch.safest, safest[:, rows])
        return safest

    def real_signed_responses(self, designs: Designs, targets: Floats) -> Floats:
        # Where no branch reaches a target, it can go to a node that met its own.
        promised = super().real_signed_responses(designs, targets)
        safest = self._safest_by_node.take(designs.rows, axis=1)
        return np.where(safest > promised + MET, safest, promised)

    def out_of_reach(self, designs: Designs, targets: Floats) -> Flags:
        beyond_branch = self._safest_by_node.take(designs.rows, axis=1) > targets + MET
        return super().out_of_reach(designs, targets) | beyond_branch.any(axis=0)

    def _rows_by_planes(self, targets: Floats) -> Rows:
        count = 1 + targets.shape[1] // _TARGETS_AT_ONCE
        batches = np.array_split(targets, count, axis=1)
        return np.concatenate([self._rows_in_best_branches(batch) for batch in batches])

    def _rows_in_best_branches(self, targets: Floats) -> Rows:
        """Try each target's branch with the least bound, and then any that may still beat it."""
        terms = plane_terms(targets, self._branches[0].planes.centre)
        bounds = np.array([branch.least_merits(targets, terms) for branch in self._branches])
        best_rows = np.zeros(targets.shape[1], dtype=np.intp)
        best_merits = np.full(targets.shape[1], np.inf)

        def try_where(hopeful: Flags) -> None:
            for number in np.flatnonzero(hopeful.any(axis=1)):
                branch, columns = self._branches[number], np.flatnonzero(hopeful[number])
                tried = targets.take(columns, axis=1)
                rows = branch.planes.highest(tried)
                designs = self.from_nodes(rows, tried)
                merits = self._merits(designs, tried)
                merits += self._optimism[rows] * self._distances(designs)
                better = merits < best_merits[columns]
                best_rows[columns[better]] = rows[better]
                best_merits[columns[better]] = merits[better]

        is_least = bounds == bounds.min(axis=0)
        try_where(is_least)
        try_where(~is_least & (bounds < best_merits))
        return best_rows

    @cached_property
    def _optimism(self) -> Floats:
        """For each node, by how much its designs may be too cheap, per distance from it.

        A plane passes under its branch's real cost, and among hundreds of branches the one that
        does so most would win. That shows where it undercuts the optimum at another node's target.
        """
        within_reach = ~self.falls_short.any(axis=0)
        optimism, targets = np.zeros(len(self.nodes)), self.node_targets[:, within_reach]
        if len(self._branches) == 1 or not within_reach.any():
            return optimism
        optima = self.sizer.combinations.least_merits(targets, self._objectives[within_reach])
        for branch in self._branches:
            designs = self.from_nodes(branch.planes.highest(targets), targets)
            undercuts = optima - self._merits(designs, targets) - _SMALL_GAIN
            distances = np.maximum(self._distances(designs), _SMALL_GAIN)
            np.maximum.at(optimism, designs.rows, _OPTIMISM_FACTOR * undercuts / distances)
        return optimism

    def _distances(self, designs: Designs) -> Floats:
        """Return how far each target is from its node's, in the modes that change the cost."""
        matters = self._objective_slopes.take(designs.rows, axis=1) != 0
        return (np.abs(designs.offsets) * matters).sum(axis=0)

    def _merits(self, designs: Designs, targets: Floats) -> Floats:
        """Return `CalculatedDesign.merit` for the map's designs."""
        shortfalls = _shortfalls(self._reached(designs), targets)
        tie_breaks = WORST_MODE_WEIGHT * (designs.signed_responses - targets).max(axis=0)
        return designs.objectives + SHORTFALL_WEIGHT * shortfalls + tie_breaks

    def _reached(self, designs: Designs) -> Floats:
        """Return the least signed responses that the designs may have, given the planes' error."""
        safest = self._safest_by_node.take(designs.rows, axis=1)
        return np.maximum(designs.signed_responses - _LEEWAY, safest)

    def _errors(self, targets: Floats) -> Floats:
        errors = super()._errors(targets)
        targets = targets[:, :_MOST_COMPARED]
        mapped = self.look_up(targets)
        shortfalls = _shortfalls(self._reached(mapped), targets)
        merits = mapped.objectives + SHORTFALL_WEIGHT * shortfalls - _SMALL_GAIN
        gains = merits - self.sizer.combinations.least_merits(targets, merits)
        # A gain is in cost if the map's design meets the target, and otherwise in the shortfall.
        gains = np.where(shortfalls > 0, gains / SHORTFALL_WEIGHT, gains)
        errors[: len(gains)] = np.maximum(errors[: len(gains)], gains)
        return errors

    def _node_budget(self) -> int:
        return MOST_NODES  # every branch needs nodes of its own

    @staticmethod
    def _improved_from(
        sizer: Sizer, nodes: list[DesignNode], optimum: CalculatedDesign
    ) -> list[DesignNode]:
        """Return the nodes as they are: a better optimum is a branch beside theirs."""
        return list(nodes)


def _shortfalls(signed_responses: Floats, targets: Floats) -> Floats:
    """Return by how much each target is missed, beyond the tolerance, summed over the modes."""
    return np.maximum(signed_responses - MET - targets, 0).sum(axis=0)
