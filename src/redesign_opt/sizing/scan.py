"""Calculated designs from all over the bounds: a search's starts, or a listed set's answers."""

from functools import cached_property

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.sizing import listed_designs
from redesign_opt.sizing.calculated import CalculatedDesign
from redesign_opt.sizing.design_set import DesignSet
from redesign_opt.sizing.listed_designs import Rows
from redesign_opt.sizing.measures import Figures
from redesign_opt.sizing.minimise import FEASIBLE

_STARTS_APART = 0.3  # of some variable's range: closer starts mostly end at the same optimum


class Scan:
    """Some `designs` of a set, a row each, with their `figures`."""

    def __init__(self, design_set: DesignSet, designs: Floats, figures: Figures) -> None:
        self._design_set = design_set
        self._designs = designs
        self._figures = figures
        self._violations = np.maximum(figures.violations - FEASIBLE, 0).sum(axis=0)
        # Those that meet the constraints; or if none does, those that come nearest.
        self._admissible = np.flatnonzero(self._violations == self._violations.min())

    @property
    def signed_responses(self) -> Floats:
        """A row a mode, and a column a design."""
        return self._figures.signed_responses

    @property
    def meets_constraints(self) -> bool:
        """Whether any of the designs does."""
        return not self._violations.min()

    def non_dominated(self) -> "Scan":
        """Return the scan of only those designs that some target would get."""
        rows = self._admissible
        figures = self._figures
        rows = rows[
            listed_designs.non_dominated(figures.costs[rows], figures.signed_responses[:, rows])
        ]
        return Scan(self._design_set, self._designs[rows], figures.only(rows))

    def with_best_of(self, designs: Floats, figures: Figures) -> "Scan":
        """Return the scan with those of these designs added that no other of them beats."""
        best = Scan(self._design_set, designs, figures).non_dominated()
        joined = Figures.joined([self._figures, best._figures])
        return Scan(self._design_set, np.vstack([self._designs, best._designs]), joined)

    def calculated(self, rows: Rows) -> list[CalculatedDesign]:
        """Return the designs with these numbers."""
        return [CalculatedDesign.from_row(self._designs, self._figures, row) for row in rows]

    def best_for(self, targets: Floats) -> list[CalculatedDesign]:
        """Return the designs that are best for some column of `targets`, each once."""
        rows = self._admissible
        chosen = listed_designs.choose(self._ranks[rows], self.signed_responses[:, rows], targets)
        return self.calculated(np.unique(rows[chosen]))

    def least_objectives(self, targets: Floats) -> Floats:
        """Return the objective of the cheapest design that meets each target; inf if none does."""
        figures = self._figures.only(self._admissible)
        least = listed_designs.least_meeting(figures.objectives, figures.signed_responses, targets)
        return np.where(self.meets_constraints, least, np.inf)

    def starts(self, target: Floats, count: int) -> list[Floats]:
        """Return up to `count` far-apart designs: by least shortfall, and then by cost."""
        shortfalls = np.maximum(self.signed_responses - target[:, None], 0).sum(axis=0)
        candidates = np.lexsort([self._figures.costs, shortfalls + self._violations])
        design_set = self._design_set
        ranges = np.ptp(design_set.coordinates(design_set.bounds), axis=0)
        places = design_set.coordinates(self._designs) / np.maximum(ranges, 1e-300)
        starts: list[Floats] = []
        while len(candidates) and len(starts) < count:
            best = candidates[0]
            starts.append(self._designs[best])
            distances = np.abs(places[candidates] - places[best]).max(axis=1)
            candidates = candidates[distances > _STARTS_APART]
        return starts

    @cached_property
    def _ranks(self) -> Rows:
        return listed_designs.cost_ranks(self._figures.costs)
