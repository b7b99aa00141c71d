"""The design map of a listed set. Its nodes are the designs that targets get, so it is exact."""

from typing import Self

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.sizing.calculated import CalculatedDesign
from redesign_opt.sizing.design_map import DesignMap
from redesign_opt.sizing.listed_designs import Rows
from redesign_opt.sizing.nodes import DesignNode, node_without_slopes
from redesign_opt.sizing.refinement import first_targets
from redesign_opt.sizing.sizer import Sizer

_MOST_IN_RANGE = 100  # each node costs model calls and a row of every table of p_f


class ListedDesignMap(DesignMap):
    """A target goes to the cheapest node that meets it."""

    @classmethod
    def build(cls, sizer: Sizer, targets: Floats) -> Self:
        first = [
            node_without_slopes(target, sizer.cheapest(target)) for target in first_targets(targets)
        ]
        in_range = [_node_of(design) for design in _designs_in_range(sizer, targets)]
        return cls(sizer, first + in_range).refined(targets)

    @staticmethod
    def nodes_of(sizer: Sizer, target: Floats, sized: CalculatedDesign) -> list[DesignNode]:
        return [node_without_slopes(target, sized)]

    @property
    def interpolates(self) -> bool:
        return False

    def rows_for(self, targets: Floats) -> Rows:
        return self.cheapest_nodes(targets)

    def refined(self, targets: Floats, effort: float = 1.0) -> Self:
        """Return the map with every design that these targets get, whatever the `effort`."""
        known = {design.tobytes() for design in self.designs}
        needed = self.sizer.scan.best_for(targets)
        return self.with_nodes(
            [_node_of(sized) for sized in needed if sized.design.tobytes() not in known]
        )

    def accurate_for_each(self, targets: Floats) -> Self:
        return self

    def exact_for(self, target: Floats) -> Self:
        return self.refined(target[:, None])

    def _may_fall_short(self, rows: Rows) -> Flags:
        return np.ones((len(self.signed_responses), len(rows)), dtype=bool)


def _node_of(design: CalculatedDesign) -> DesignNode:
    """Return a design's node, for the target that it just meets."""
    return node_without_slopes(design.signed_responses, design)


def _designs_in_range(sizer: Sizer, targets: Floats) -> list[CalculatedDesign]:
    """Return all designs within the targets' range, if they are few: other targets may get them."""
    signed_responses = sizer.scan.signed_responses
    meets_the_loosest = (signed_responses <= targets.max(axis=1, keepdims=True)).all(axis=0)
    beats_the_strictest = (signed_responses < targets.min(axis=1, keepdims=True)).all(axis=0)
    rows = np.flatnonzero(meets_the_loosest & ~beats_the_strictest)
    return sizer.scan.calculated(rows) if len(rows) <= _MOST_IN_RANGE else []
