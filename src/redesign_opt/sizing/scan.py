"""Designs from all over the bounds, from which sizing starts."""

import numpy as np
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.sizing import catalogue
from redesign_opt.sizing.calculated import Sized, sized_in
from redesign_opt.sizing.design_set import DesignBox
from redesign_opt.sizing.measures import Figures
from redesign_opt.sizing.minimise import FEASIBLE

_APART = 0.3  # in the unit box


def designs_to_scan(box: DesignBox) -> Floats:
    """Every design, if there are only stock sizes; else some from all over the bounds."""
    if not box.dimensions:
        picks = np.indices(tuple(box.counts)).reshape(len(box.counts), box.combinations).T
        return box.designs(np.zeros((len(picks), 0)), picks)
    count = box.dimensions + len(box.counts)
    inner = qmc.Sobol(count, rng=stream(0, "sizing")).random_base2(min(9, 5 + count))
    diagonal = np.outer([0, 1, 0.5], np.ones(count))
    points = np.vstack([diagonal, inner, np.unique(inner.round(), axis=0)])
    picks = np.minimum(points[:, box.dimensions :] * box.counts, box.counts - 1).astype(np.intp)
    return box.designs(points[:, : box.dimensions], picks)


class Scan:
    """Of stock sizes alone, it keeps only the designs that some request would get."""

    def __init__(self, box: DesignBox, designs: Floats, figures: Figures) -> None:
        violations = np.maximum(figures.violations - FEASIBLE, 0).sum(axis=0)
        rows = np.arange(len(designs))
        if not box.dimensions:
            rows = np.flatnonzero(violations == violations.min())
            rows = rows[catalogue.unbeaten(figures.costs[rows], figures.demands[:, rows])]
        self._box, self._designs, self._violations = box, designs[rows], violations[rows]
        self._figures = Figures(*(own.take(rows, axis=-1) for own in vars(figures).values()))
        self._ranks = catalogue.cost_ranks(self._figures.costs)

    @property
    def demands(self) -> Floats:
        return self._figures.demands

    @property
    def meets_constraints(self) -> bool:
        """Whether any of its designs does."""
        return not self._violations.min()

    def sized(self, rows: catalogue.Rows) -> list[Sized]:
        return [sized_in(self._designs, self._figures, row) for row in rows.tolist()]

    def best_for(self, wanted: Floats) -> list[Sized]:
        """The designs that the columns of `wanted` get, each once; exact for stock sizes alone."""
        rows = np.flatnonzero(self._violations == self._violations.min())
        chosen = catalogue.choose(self._ranks[rows], self.demands[:, rows], wanted)
        return self.sized(np.unique(rows[chosen]))

    def far_apart(self, wanted: Floats, count: int) -> list[Floats]:
        """The best starts: first those that meet the demands, by cost, then the nearest."""
        shortfalls = np.maximum(self.demands - wanted[:, None], 0).sum(axis=0)
        order = np.lexsort([self._figures.costs, shortfalls + self._violations])
        spans = np.maximum(np.ptp(self._box.coordinates(self._box.bounds), axis=0), 1e-300)
        places, chosen = self._box.coordinates(self._designs) / spans, list[Floats]()
        while len(order) and len(chosen) < count:
            chosen.append(self._designs[order[0]])
            order = order[np.abs(places[order] - places[order[0]]).max(axis=1) > _APART]
        return chosen
