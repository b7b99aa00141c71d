"""The design map where stock sizes stand beside continuous variables.

Each combination of stock sizes is a **branch**: a continuous map with tangent planes of its own. A
target gets a design from every branch, and the best of those wins.

The map would pass over a combination that it has never sized for such a target, and nothing in its
own answer shows the loss. So it is also tested against the spans of the combinations in it and next
to it: lines of designs from each one's lightest to its safest.
"""

from functools import cached_property

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.sizing.calculated import SHORTFALL_WEIGHT, WORST_MODE_WEIGHT, CalculatedDesign
from redesign_opt.sizing.catalogue import Rows
from redesign_opt.sizing.continuous_map import MOST_NODES, ContinuousDesignMap
from redesign_opt.sizing.design_map import Designs
from redesign_opt.sizing.design_set import Combination
from redesign_opt.sizing.mixed_strategy import ALL_COMBINATIONS
from redesign_opt.sizing.nodes import DesignNode
from redesign_opt.sizing.sizer import Sizer
from redesign_opt.sizing.tangent_planes import TangentPlanes

_LEEWAY = 2e-4  # a branch is not passed over for a shortfall within its planes' error


class MixedDesignMap(ContinuousDesignMap):
    """A target goes to the node with the highest tangent plane, in the best branch."""

    @cached_property
    def _branches(self) -> dict[Combination, TangentPlanes]:
        rows: dict[Combination, list[int]] = {}
        for row in self._unpinned_rows.tolist():
            rows.setdefault(self.sizer.design_set.picks(self.designs[row]), []).append(row)
        return {picks: TangentPlanes(self, np.array(rows[picks])) for picks in rows}

    @cached_property
    def _safest_by_branch(self) -> list[Floats]:
        """The least signed responses in reach. Planes know nothing of bounds, and promise less."""
        return [
            np.minimum(
                self.sizer.spans[picks].safest_signed_responses,
                self.signed_responses[:, planes.rows].min(axis=1),
            )
            for picks, planes in self._branches.items()
        ]

    def _rows_by_planes(self, targets: Floats) -> Rows:
        by_branch = [planes.highest(targets) for planes in self._branches.values()]
        if len(by_branch) == 1:
            return by_branch[0]
        merits = [
            _merits(self.from_nodes(rows, targets), targets, safest)
            for rows, safest in zip(by_branch, self._safest_by_branch, strict=True)
        ]
        best_branches = np.argmin(merits, axis=0)
        return np.array(by_branch)[best_branches, np.arange(targets.shape[1])]

    def _known_designs(self, targets: Floats) -> list[CalculatedDesign]:
        designs = super()._known_designs(targets)
        for combination in self._combinations_to_compare():
            designs += self.sizer.spans[combination].designs
        return designs

    def _combinations_to_compare(self) -> list[Combination]:
        """Return the nodes' combinations; and if there are few in all, those one size away."""
        design_set = self.sizer.design_set
        picks = np.array([design_set.picks(design) for design in self.designs])
        if design_set.combinations <= ALL_COMBINATIONS:
            steps = np.eye(len(design_set.counts), dtype=np.intp)
            neighbours = [picks + step for step in (*steps, *-steps)]
            picks = np.clip(np.vstack([picks, *neighbours]), 0, design_set.counts - 1)
        return [tuple(row) for row in np.unique(picks, axis=0).tolist()]

    def _node_budget(self) -> int:
        return MOST_NODES  # every branch needs nodes of its own

    @staticmethod
    def _improved_from(
        sizer: Sizer, nodes: list[DesignNode], optimum: CalculatedDesign
    ) -> list[DesignNode]:
        """Return the nodes as they are: a better optimum is a branch beside theirs."""
        return list(nodes)


def _merits(designs: Designs, targets: Floats, safest: Floats) -> Floats:
    """Return `CalculatedDesign.merit` for a branch's designs, which are no safer than `safest`."""
    reached = np.maximum(designs.signed_responses, safest[:, None])
    shortfalls = np.maximum(reached - targets - _LEEWAY, 0).sum(axis=0)
    worst_excesses = (designs.signed_responses - targets).max(axis=0)
    return designs.objectives + SHORTFALL_WEIGHT * shortfalls + WORST_MODE_WEIGHT * worst_excesses
