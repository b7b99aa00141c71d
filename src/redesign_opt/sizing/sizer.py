"""The cheapest design with given margins (Eqs. 3, 4 and 7 of the 2014 paper, for any modes).

The margins are given as a target: see `MarginDefinition.to_signed`. Where no design meets the
target, sizing gives the one that falls short by least.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.models.model import Model
from redesign_opt.problem.problem import Problem
from redesign_opt.sizing.calculated import CalculatedDesign
from redesign_opt.sizing.combinations import Combinations
from redesign_opt.sizing.design_set import DesignSet, Kind
from redesign_opt.sizing.local_sizer import NO_TARGET, LocalSizer
from redesign_opt.sizing.measures import Figures, Measures
from redesign_opt.sizing.mixed_strategy import MixedStrategy
from redesign_opt.sizing.scan import Scan
from redesign_opt.sizing.strategies import ContinuousStrategy, ListedStrategy, Strategy

_STRATEGIES: dict[Kind, type[Strategy]] = {
    Kind.LISTED: ListedStrategy,
    Kind.CONTINUOUS: ContinuousStrategy,
    Kind.MIXED: MixedStrategy,
}

_DESIGNS_FOR_TYPICAL_VALUES = 2048  # of a longer scan, so many are enough to set the measures
_SCANNED_AT_ONCE = 16_384  # bounds the memory that a model's values take


class Sizer:
    """Sizes a problem's part within `bounds`: a row of lower and a row of upper bounds.

    It holds all of the problem's constraints, and raises InputError if no design meets them. Given
    the names of some `constraints`, it holds only those, and raises nothing.
    """

    def __init__(
        self,
        problem: Problem,
        model: Model,
        bounds: Floats,
        constraints: Collection[str] | None = None,
    ) -> None:
        self.problem = problem
        self.model = model
        self.design_set = DesignSet(problem, bounds)
        strategy = _STRATEGIES[self.design_set.kind]

        designs = strategy.designs_to_scan(self.design_set)
        stride = 1 + len(designs) // _DESIGNS_FOR_TYPICAL_VALUES
        values = model.nominal(designs[::stride])
        held = problem.constraints if constraints is None else constraints
        self.measures = Measures(problem, model, values, held)
        if stride == 1:
            figures = self.measures.figures_from(values)
        else:
            batches = np.array_split(designs, 1 + len(designs) // _SCANNED_AT_ONCE)
            figures = Figures.joined([self.figures(batch) for batch in batches])

        scan = Scan(self.design_set, designs, figures)
        self._strategy = strategy(self.design_set, self.measures, scan)
        has_a_choice = np.ptp(bounds, axis=0).any()
        if constraints is None and has_a_choice and not self._is_feasible():
            raise InputError(self._describe_conflict())

    @property
    def scan(self) -> Scan:
        """Calculated designs from all over the bounds."""
        return self._strategy.scan

    @property
    def local(self) -> LocalSizer:
        """Sizes from a given start, and keeps its stock sizes."""
        return self._strategy.local

    @property
    def combinations(self) -> Combinations:
        """The combinations of stock sizes that may be the cheapest. Only a mixed set has them."""
        assert isinstance(self._strategy, MixedStrategy)
        return self._strategy.combinations

    @cached_property
    def lightest(self) -> CalculatedDesign:
        """The cheapest design that meets the constraints, whatever its margins."""
        return self.cheapest(np.full(len(self.model.modes), NO_TARGET), tries=2)

    def cheapest(
        self, target: Floats, starts: Sequence[Floats] = (), *, tries: int = 6
    ) -> CalculatedDesign:
        """Return the best design found for a target, which has a signed response for each mode.

        The search begins at the designs `starts`, and at `tries` good ones from the scan that lie
        far apart. With no tries, it stays near the starts, or takes one of a few likely
        combinations of stock sizes.
        """
        return self._strategy.cheapest(target, starts, tries)

    def figures(self, designs: Floats) -> Figures:
        """Run the model on designs, a row each, at nominal values."""
        return self.measures.figures(designs)

    def calculate(self, design: Floats) -> CalculatedDesign:
        """Run the model on one design, at nominal values."""
        return self.local.calculate(design)

    def within(self, bounds: Floats) -> LocalSizer:
        """Return a local sizer for other bounds. It needs no scan of its own."""
        return replace(self.local, design_set=DesignSet(self.problem, bounds))

    def _is_feasible(self) -> bool:
        return self.scan.meets_constraints or self.lightest.meets_constraints

    def _describe_conflict(self) -> str:
        """Name constraints that cannot hold together, though any fewer of them can.

        This is a deletion filter: each constraint is dropped if the rest still conflict.
        """
        conflicting = self.measures.constraints
        for name in self.measures.constraints:
            rest = [other for other in conflicting if other != name]
            if rest and not self._can_meet(rest):
                conflicting = rest
        names = " and ".join(f"'{name}'" for name in conflicting)
        if len(conflicting) > 1:
            subject = f"the constraints {names} together"
        else:
            subject = f"the constraint {names}"
        return f"no design within the design bounds meets {subject}; relax it, or widen the bounds"

    def _can_meet(self, constraints: list[str]) -> bool:
        return Sizer(self.problem, self.model, self.design_set.bounds, constraints)._is_feasible()
