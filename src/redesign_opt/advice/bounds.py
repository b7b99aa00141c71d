"""Lower bounds on the mean cost, by Lagrangian relaxation of the limits after redesign.

With a price on mean p_f and one on exceeding the 95th percentile's limit, the best design can be
chosen for each test result alone. Any prices give a valid bound, and the best are searched for.
Designs stand in cells, each with its lighter end's cost and its safer end's p_f, so the grid can
only lower the bound.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.evaluator import TAIL
from redesign_opt.parts.part import Part
from redesign_opt.problem.problem import margin_scale
from redesign_opt.problem.terms import Limit

_CELLS = 1024
_BINS = 256


@dataclass(frozen=True)
class _Cells:
    """A row a cell of designs, and a column a bin of futures. Entries are weighted sums."""

    weights: Floats  # of each bin
    costs: Floats
    limited: Floats  # the mean p_f and the share beyond the percentile, over their limits
    may_start: np.ndarray  # whether the cell meets the limits before redesign

    def priced(self, prices: Floats) -> Floats:
        return self.costs[:, None] * self.weights + np.tensordot(prices, self.limited, 1)


def lower_bounds(part: Part, futures: Futures, budgets: Floats) -> Floats:
    """At each budget: no rule that maps the calibrated test to a design has a lower mean cost."""
    cells = _tabulate(part, futures, futures.factors)
    starts = np.flatnonzero(cells.may_start)
    best = np.full((len(starts), len(budgets)), -np.inf)
    best_prices = np.zeros((*best.shape, 2))

    def try_prices(prices: Floats) -> None:
        """Raise the bounds of the first designs that might still give the least."""
        rivals = np.flatnonzero((best <= ceiling).any(axis=1))
        priced = cells.priced(prices)
        kept = priced[starts[rivals]]
        # The budget goes to the test results where a redesign gains most for its probability.
        gains = kept - priced.min(axis=0)
        order = np.argsort(-gains / cells.weights, axis=1)
        spent = np.cumsum(cells.weights[order], axis=1)[:, :, None]
        used = np.clip((budgets - spent) / cells.weights[order][:, :, None] + 1, 0, 1)
        gained = np.einsum("ij,ijk->ik", np.take_along_axis(gains, order, axis=1), used)
        bounds = kept.sum(axis=1, keepdims=True) - gained - prices.sum()
        rows, columns = np.nonzero(bounds > best[rivals])
        best[rivals[rows], columns] = bounds[rows, columns]
        best_prices[rivals[rows], columns] = prices

    ceiling = np.full(len(budgets), np.inf)
    for prices in _price_grid(part, cells):
        try_prices(prices)
    # Then refine the prices of whichever first design sets each bound.
    for factor in (1.5, 1.5, 1.25, 1.25, 1.1, 1.1):
        ceiling = np.quantile(best, 0.15, axis=0)
        setting = best_prices[best.argmin(axis=0), np.arange(len(budgets))]
        for centre in np.unique(setting, axis=0):
            for step in itertools.product((1 / factor, 1, factor), repeat=2):
                try_prices(centre * step)
    return best.min(axis=0)


def with_perfect_knowledge(part: Part, futures: Futures) -> float:
    """The least mean cost if the model error were known before the first design."""
    cells = _tabulate(part, futures, futures.scales)

    def bound(prices: Floats) -> float:
        return float(cells.priced(prices).min(axis=0).sum() - prices.sum())

    prices = max(_price_grid(part, cells), key=bound)
    for factor in (1.5, 1.5, 1.25, 1.25, 1.1, 1.1):
        steps = itertools.product((1 / factor, 1, factor), repeat=2)
        prices = max((prices * step for step in steps), key=bound)
    return bound(prices)


def cell_error(part: Part, level: float) -> float:
    """About how far the cells lower a bound: the cost across the one at `level`."""
    step = (part.family.levels[-1] / part.family.levels[0]) ** (0.5 / _CELLS)
    return float(abs(part.family.cost(level * step) - part.family.cost(level / step)))


def _tabulate(part: Part, futures: Futures, known: Floats) -> _Cells:
    """Bin the futures by what the rule may know of them."""
    limits, order = part.problem.limits, np.argsort(known, kind="stable")
    weights, scales = futures.weights[order], futures.scales[order]
    bins = np.linspace(0, len(order), _BINS, endpoint=False).astype(int)
    edges = np.geomspace(part.family.levels[0], part.family.levels[-1], _CELLS + 1)
    edges = edges[:: int(margin_scale(part.problem).sign)]  # from safe to light
    limited, may_start = [], []
    for safer_end in edges[:-1]:
        pf = part.pf(part.family.nearest(safer_end), scales)
        limited.append(np.add.reduceat(_over_limits(pf, limits.after) * weights, bins, axis=1))
        may_start.append((_over_limits(pf, limits.before) @ weights).max() <= 1)
    costs = part.family.cost(edges[1:])
    return _Cells(np.add.reduceat(weights, bins), costs, np.stack(limited, 1), np.array(may_start))


def _over_limits(pf: Floats, limit: Limit) -> Floats:
    return np.array([pf / (limit.mean or np.inf), (pf > (limit.p95 or 1)) / TAIL])


def _price_grid(part: Part, cells: _Cells) -> list[Floats]:
    """About the cost of making p_f smaller by a factor e, which is of the order of the prices."""
    per_log_level = np.abs(np.diff(cells.costs)) * _CELLS / max(np.ptp(part.pf.grid.rows), 1e-12)
    typical = np.median(per_log_level) / (3.5 * part.pf.steepness())
    steps = typical * np.append(0, 2.0 ** np.arange(-5, 5))
    return [np.array(pair) for pair in itertools.product(steps, repeat=2)]
