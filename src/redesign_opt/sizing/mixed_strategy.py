"""Sizing where stock sizes stand beside continuous variables.

Each combination of stock sizes is a continuous problem of its own. A thorough search sizes all of
them if they are few. Otherwise a pattern search moves from one combination to a better one nearby,
and may miss the best. `mixed_map` is the design map of such a set.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.sizing.calculated import CalculatedDesign, best_of
from redesign_opt.sizing.design_set import Combination, Picks
from redesign_opt.sizing.local_sizer import NO_TARGET, LocalSizer
from redesign_opt.sizing.minimise import FEASIBLE
from redesign_opt.sizing.scan import Scan
from redesign_opt.sizing.strategies import ContinuousStrategy

ALL_COMBINATIONS = 256  # a thorough search sizes every combination, up to this many
_STRIDES_ACROSS = 8  # a thorough pattern search starts with strides of this share of the sizes
_DESIGNS_A_SPAN = 128  # so close together that one of them is near the best for any target


class MixedStrategy(ContinuousStrategy):
    """Searches the combinations of stock sizes, and sizes each one that it tries."""

    def local_optima(
        self, target: Floats, starts: list[Floats], *, thorough: bool
    ) -> list[CalculatedDesign]:
        design_set = self.local.design_set
        search = _CombinationSearch(self.local, target)
        best = best_of([search.size(design_set.picks(start), start) for start in starts], target)
        if thorough and design_set.combinations <= ALL_COMBINATIONS:
            return [search.best_of_all(best)]
        return [search.pattern_search(best, thorough)]


class _CombinationSearch:
    """The search for one target. No combination is sized twice."""

    def __init__(self, local: LocalSizer, target: Floats) -> None:
        self._local = local
        self._design_set = local.design_set
        self._target = target
        self._sized: dict[Combination, CalculatedDesign] = {}

    def size(self, combination: Combination, near: Floats) -> CalculatedDesign:
        """Size a combination, starting from the continuous variables of the design `near`."""
        if combination not in self._sized:
            point = self._design_set.point(near)
            (start,) = self._design_set.designs(point[None], np.array([combination]))
            self._sized[combination] = self._local.with_same_sizes(self._target, start)
        return self._sized[combination]

    def best_of_all(self, near: CalculatedDesign) -> CalculatedDesign:
        combinations = np.ndindex(*self._design_set.counts)
        return best_of([self.size(picks, near.design) for picks in combinations], self._target)

    def pattern_search(self, best: CalculatedDesign, thorough: bool) -> CalculatedDesign:
        """Move to the best neighbour a stride away. If none is better, halve the stride."""
        counts = self._design_set.counts
        stride = max(1, int(counts.max()) // _STRIDES_ACROSS) if thorough else 1
        while stride:
            reach = 2 if thorough and stride == 1 else 1
            moved = self._design_set.picks(best.design) + stride * _moves(len(counts), reach)
            neighbours = [
                self.size(tuple(picks), best.design)
                for picks in np.clip(moved, 0, counts - 1).tolist()
            ]
            better = best_of([best, *neighbours], self._target)
            if better is best:
                stride //= 2
            best = better
        return best


def _moves(variables: int, reach: int) -> Picks:
    """Return all changes of one or two stock sizes at once, by up to `reach` sizes each."""
    moves = []
    for changed in itertools.combinations(range(variables), min(2, variables)):
        for steps in itertools.product(range(-reach, reach + 1), repeat=len(changed)):
            move = np.zeros(variables, dtype=np.intp)
            move[list(changed)] = steps
            moves.append(move)
    return np.unique(moves, axis=0)


@dataclass(frozen=True)
class Span:
    """What one combination of stock sizes can do.

    Attributes:
        designs: Those on the line from its lightest design to its safest that meet the constraints.
        safest_signed_responses: The least that it can reach in each mode.
    """

    designs: list[CalculatedDesign]
    safest_signed_responses: Floats


class Spans:
    """The span of each combination, found when it is first needed."""

    def __init__(self, local: LocalSizer, scan: Scan) -> None:
        self._local = local
        # A target well beyond every scanned design: the least shortfall from it is the safest.
        self._unreachable = scan.signed_responses.min(axis=1) - 1
        self._spans: dict[Combination, Span] = {}

    def __getitem__(self, combination: Combination) -> Span:
        if combination not in self._spans:
            self._spans[combination] = self._find(np.array([combination]))
        return self._spans[combination]

    def _find(self, picks: Picks) -> Span:
        local, design_set = self._local, self._local.design_set
        modes = len(self._unreachable)
        middle = np.full(design_set.dimensions, 0.5)
        lightest = local.least_cost(np.full(modes, NO_TARGET), middle, picks, may_give_up=True)
        safest = local.least_shortfall(self._unreachable, lightest, picks)
        reached = [safest.signed_responses]
        if modes > 1:  # a mode can be safer still at the others' expense
            for one_mode in np.where(np.eye(modes), self._unreachable, NO_TARGET):
                reached.append(local.least_shortfall(one_mode, safest, picks).signed_responses)

        start, end = design_set.point(np.array([lightest.design, safest.design]))
        line = design_set.designs(np.linspace(start, end, _DESIGNS_A_SPAN), picks)
        figures = local.measures.figures(line)
        feasible = np.flatnonzero((figures.violations <= FEASIBLE).all(axis=0)).tolist()
        designs = [CalculatedDesign.from_row(line, figures, row) for row in feasible]
        return Span(designs, np.min(reached, axis=0))
