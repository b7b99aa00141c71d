"""How a set of designs is searched for its cheapest: one strategy for each kind of set.

That of a mixed set is in `mixed_strategy`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.sizing.calculated import CalculatedDesign, best_of
from redesign_opt.sizing.design_set import DesignSet
from redesign_opt.sizing.local_sizer import LocalSizer, measure_noise
from redesign_opt.sizing.measures import Measures
from redesign_opt.sizing.scan import Scan

_SCANNED_FOR_ONE_VARIABLE = 64  # doubled for each further one
_MOST_SCANNED = 512
_CONVERGED_BONUS = 1e-5  # of the merit: a converged design does not lose to one better by rounding


class Strategy(ABC):
    """The search of one set. It is made from the scan of its `designs_to_scan`."""

    scan: Scan
    local: LocalSizer

    @abstractmethod
    def __init__(self, design_set: DesignSet, measures: Measures, scan: Scan) -> None: ...

    @staticmethod
    @abstractmethod
    def designs_to_scan(design_set: DesignSet) -> Floats:
        """Return the designs to run the model on before any search, a row each."""

    @abstractmethod
    def cheapest(self, target: Floats, starts: Sequence[Floats], tries: int) -> CalculatedDesign:
        """Return the best design found for a target, as `Sizer.cheapest` describes."""


class ListedStrategy(Strategy):
    """Calculates every design once, and then only chooses. The result is exact."""

    def __init__(self, design_set: DesignSet, measures: Measures, scan: Scan) -> None:
        self.scan = scan.non_dominated()
        self.local = LocalSizer(design_set, measures, noise=0.0)

    @staticmethod
    def designs_to_scan(design_set: DesignSet) -> Floats:
        picks = design_set.all_picks()
        return design_set.designs(np.zeros((len(picks), 0)), picks)

    def cheapest(self, target: Floats, starts: Sequence[Floats], tries: int) -> CalculatedDesign:
        return self.scan.best_for(target[:, None])[0]


class ContinuousStrategy(Strategy):
    """Multistart: takes the best of the local optima from several starts."""

    def __init__(self, design_set: DesignSet, measures: Measures, scan: Scan) -> None:
        self.scan = scan
        self.local = LocalSizer(design_set, measures, measure_noise(design_set, measures))

    @staticmethod
    def designs_to_scan(design_set: DesignSet) -> Floats:
        """Return the diagonal's ends and middle, Sobol points, and their nearest corners."""
        dimensions, counts = design_set.dimensions, design_set.counts
        variables = dimensions + len(counts)
        count = min(_MOST_SCANNED, _SCANNED_FOR_ONE_VARIABLE * 2 ** (variables - 1))
        inner = qmc.Sobol(variables, rng=stream(0, "sizing")).random(count)
        diagonal = np.outer([0, 1, 0.5], np.ones(variables))
        points = np.vstack([diagonal, inner, np.unique(inner.round(), axis=0)])
        picks = np.minimum(points[:, dimensions:] * counts, counts - 1).astype(np.intp)
        return design_set.designs(points[:, :dimensions], picks)

    def cheapest(self, target: Floats, starts: Sequence[Floats], tries: int) -> CalculatedDesign:
        starts = [*starts, *self.scan.starts(target, tries)]
        size_from = partial(self.local.with_same_sizes, target)
        optima = self.local.size_all(size_from, starts, "sizing a design")
        (scanned,) = self.scan.best_for(target[:, None])
        if scanned.merit(target) < best_of(optima, target).merit(target):
            optima.append(self.local.with_same_sizes(target, scanned.design))
            optima.append(replace(scanned, converged=False))

        def merit(optimum: CalculatedDesign) -> float:
            return optimum.merit(target) - (_CONVERGED_BONUS if optimum.converged else 0)

        return min(optima, key=merit)
