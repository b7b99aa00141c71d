"""A design that the model was run on, and how it stands against a target."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.sizing.measures import Figures
from redesign_opt.sizing.minimise import FEASIBLE

AT_LIMIT = 1e-5  # an excess within this of 0 is at its limit: ten times the optimiser's tolerance
CONSTRAINT_WEIGHT = 100.0  # against a mode's shortfall, so that a margin gives way first
# The optimiser's smooth excesses are not quite the figures, so these get twice its tolerance.
MET = 2 * FEASIBLE

# Weights that put a merit's three terms in order of precedence. The objective's is 1.
SHORTFALL_WEIGHT = 1e4
WORST_MODE_WEIGHT = 1e-8
_LARGEST_TIE_BREAK = 10  # of the worst mode's excess, so that it never outweighs the objective


@dataclass(frozen=True)
class CalculatedDesign:
    """A design with its figures from the model itself.

    Attributes:
        design: The design variables.
        cost: In the user's unit.
        objective: The cost, as the optimiser sees it.
        signed_responses: The nominal ones, one a mode.
        violations: One a constraint; negative where it has something to spare.
        converged: False if the optimiser that gave the design stopped short.
        tried_all_sizes: False if a full search had to leave stock sizes that may be cheaper.
    """

    design: Floats
    cost: float
    objective: float
    signed_responses: Floats
    violations: Floats
    converged: bool = True
    tried_all_sizes: bool = True

    @classmethod
    def from_row(cls, designs: Floats, figures: Figures, row: int) -> "CalculatedDesign":
        """Return one of several designs that have these figures."""
        return cls(
            design=designs[row],
            cost=float(figures.costs[row]),
            objective=float(figures.objectives[row]),
            signed_responses=figures.signed_responses[:, row],
            violations=figures.violations[:, row],
        )

    @property
    def meets_constraints(self) -> bool:
        return bool((self.violations <= MET).all())

    def governed_by(self, target: Floats) -> Flags:
        """Return which modes have nothing to spare."""
        return self.signed_responses > target - AT_LIMIT

    def falls_short_in(self, target: Floats) -> Flags:
        """Return which modes miss the target."""
        return self.signed_responses > target + AT_LIMIT

    def shortfall(self, target: Floats) -> float:
        """Return the weighted sum of what it misses the target and the constraints by, or 0."""
        excesses = self.signed_responses - target
        violations = self.violations[self.violations > MET]
        return float(np.append(excesses[excesses > MET], CONSTRAINT_WEIGHT * violations).sum())

    def merit(self, target: Floats) -> float:
        """Return a number that is less for a better design: by shortfall, cost, then worst mode."""
        worst = (self.signed_responses - target).max()
        tie_break = float(np.clip(worst, -_LARGEST_TIE_BREAK, _LARGEST_TIE_BREAK))
        shortfall = self.shortfall(target)
        return SHORTFALL_WEIGHT * shortfall + self.objective + WORST_MODE_WEIGHT * tie_break


def best_of(candidates: Iterable[CalculatedDesign], target: Floats) -> CalculatedDesign:
    """Return the candidate with the least merit; of equals, the first."""
    return min(candidates, key=lambda candidate: candidate.merit(target))
