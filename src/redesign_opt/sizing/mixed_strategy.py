"""Sizing where stock sizes stand beside continuous variables.

Each combination of stock sizes is a continuous problem of its own. The search is branch and bound:
a combination is sized unless its lower bound, from `combinations`, shows that it cannot beat the
best design so far. `mixed_map` is the design map of such a set.
"""

from collections.abc import Sequence
from dataclasses import replace

from redesign_opt.arrays import Floats
from redesign_opt.sizing.calculated import CalculatedDesign
from redesign_opt.sizing.combinations import Combinations
from redesign_opt.sizing.design_set import DesignSet
from redesign_opt.sizing.measures import Measures
from redesign_opt.sizing.scan import Scan
from redesign_opt.sizing.strategies import ContinuousStrategy

# Combinations that are sized for one target. The bounds mostly leave one or two, but they are weak
# for a model that is far from convex. A design map's node needs no proof, since the map is audited.
MOST_SIZED, _MOST_SIZED_FOR_A_NODE = 256, 3
_NO_GAIN = 2e-5  # of the merit: about what the bounds give away for the optimiser's tolerance


class MixedStrategy(ContinuousStrategy):
    """Sizes every combination of stock sizes that may be the best."""

    def __init__(self, design_set: DesignSet, measures: Measures, scan: Scan) -> None:
        super().__init__(design_set, measures, scan)
        self.combinations = Combinations(self.local, scan)
        self.scan = self.combinations.scan

    def cheapest(self, target: Floats, starts: Sequence[Floats], tries: int) -> CalculatedDesign:
        best = super().cheapest(target, starts, tries)
        left = MOST_SIZED if tries else _MOST_SIZED_FOR_A_NODE
        for candidate in self.combinations.candidates(target, best.merit(target) - _NO_GAIN):
            if candidate.bound >= best.merit(target) - _NO_GAIN:
                continue
            if not left:
                return replace(best, tried_all_sizes=False) if tries else best
            left -= 1
            sized = self.local.with_same_sizes(target, candidate.start)
            if sized.merit(target) < best.merit(target) - _NO_GAIN:
                best = sized
        return best
