"""A real design, and how it stands against the demands that were asked of it."""

from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.sizing.measures import Figures
from redesign_opt.sizing.minimise import FEASIBLE

AT_LIMIT = 1e-5
CONSTRAINT_WEIGHT = 100.0  # of a violation, against a mode's shortfall


@dataclass(frozen=True)
class CalculatedDesign:
    """A real design and its figures. `violations` has one for each constraint."""

    design: Floats
    cost: float
    objective: float
    signed_responses: Floats
    violations: Floats
    converged: bool = True

    @property
    def meets_constraints(self) -> bool:
        return bool((self.violations <= 2 * FEASIBLE).all())

    def governed_by(self, wanted: Floats) -> Flags:
        """The modes that have nothing to spare."""
        return self.signed_responses > wanted - AT_LIMIT

    def shortfall(self, wanted: Floats) -> float:
        """0 if it meets the demands and the constraints."""
        excesses = np.append(self.signed_responses - wanted, CONSTRAINT_WEIGHT * self.violations)
        allowed = np.repeat([2, 2 * CONSTRAINT_WEIGHT], [len(wanted), len(self.violations)])
        return float(excesses[excesses > allowed * FEASIBLE].sum())

    def merit(self, wanted: Floats) -> float:
        """Less is better: first the shortfall, then the cost, then the worst mode."""
        worst = float(np.clip((self.signed_responses - wanted).max(), -10, 10))
        return 1e4 * self.shortfall(wanted) + self.objective + 1e-8 * worst


def sized_in(designs: Floats, figures: Figures, row: int) -> CalculatedDesign:
    cost, objective = float(figures.costs[row]), float(figures.objectives[row])
    return CalculatedDesign(
        designs[row], cost, objective, figures.signed_responses[:, row], figures.violations[:, row]
    )
