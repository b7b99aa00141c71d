"""Designs from all over the bounds, from which sizing starts."""

import numpy as np
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.sizing import catalogue
from redesign_opt.sizing.calculated import CalculatedDesign, sized_in
from redesign_opt.sizing.design_set import DesignSet
from redesign_opt.sizing.measures import Figures
from redesign_opt.sizing.minimise import FEASIBLE

_APART = 0.3  # in the unit box


def designs_to_scan(design_set: DesignSet) -> Floats:
    """Every design, if there are only stock sizes; else some from all over the bounds."""
    if not design_set.dimensions:
        picks = (
            np.indices(tuple(design_set.counts))
            .reshape(len(design_set.counts), design_set.combinations)
            .T
        )
        return design_set.designs(np.zeros((len(picks), 0)), picks)
    count = design_set.dimensions + len(design_set.counts)
    inner = qmc.Sobol(count, rng=stream(0, "sizing")).random_base2(min(9, 5 + count))
    diagonal = np.outer([0, 1, 0.5], np.ones(count))
    points = np.vstack([diagonal, inner, np.unique(inner.round(), axis=0)])
    picks = np.minimum(
        points[:, design_set.dimensions :] * design_set.counts, design_set.counts - 1
    ).astype(np.intp)
    return design_set.designs(points[:, : design_set.dimensions], picks)


class Scan:
    """Of stock sizes alone, it keeps only the designs that some request would get."""

    def __init__(self, design_set: DesignSet, designs: Floats, figures: Figures) -> None:
        violations = np.maximum(figures.violations - FEASIBLE, 0).sum(axis=0)
        rows = np.arange(len(designs))
        if not design_set.dimensions:
            rows = np.flatnonzero(violations == violations.min())
            rows = rows[catalogue.unbeaten(figures.costs[rows], figures.signed_responses[:, rows])]
        self._box, self._designs, self._violations = design_set, designs[rows], violations[rows]
        self._figures = Figures(*(own.take(rows, axis=-1) for own in vars(figures).values()))
        self._ranks = catalogue.cost_ranks(self._figures.costs)

    @property
    def signed_responses(self) -> Floats:
        return self._figures.signed_responses

    @property
    def meets_constraints(self) -> bool:
        """Whether any of its designs does."""
        return not self._violations.min()

    def sized(self, rows: catalogue.Rows) -> list[CalculatedDesign]:
        return [sized_in(self._designs, self._figures, row) for row in rows.tolist()]

    def best_for(self, wanted: Floats) -> list[CalculatedDesign]:
        """The designs that the columns of `wanted` get, each once; exact for stock sizes alone."""
        rows = np.flatnonzero(self._violations == self._violations.min())
        chosen = catalogue.choose(self._ranks[rows], self.signed_responses[:, rows], wanted)
        return self.sized(np.unique(rows[chosen]))

    def far_apart(self, wanted: Floats, count: int) -> list[Floats]:
        """The best starts: first those that meet the demands, by cost, then the nearest."""
        shortfalls = np.maximum(self.signed_responses - wanted[:, None], 0).sum(axis=0)
        order = np.lexsort([self._figures.costs, shortfalls + self._violations])
        spans = np.maximum(np.ptp(self._box.coordinates(self._box.bounds), axis=0), 1e-300)
        places, chosen = self._box.coordinates(self._designs) / spans, list[Floats]()
        while len(order) and len(chosen) < count:
            chosen.append(self._designs[order[0]])
            order = order[np.abs(places[order] - places[order[0]]).max(axis=1) > _APART]
        return chosen
