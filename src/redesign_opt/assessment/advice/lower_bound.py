"""Lower bounds on the mean cost, by Lagrangian relaxation of the limits after redesign.

With a price on mean p_f and one on exceeding the 95th percentile's limit, the best design can be
chosen for each test result alone. Any prices give a valid bound, and the best are searched for.
Designs stand in cells, each with its lighter end's cost and its safer end's p_f, so the grid can
only lower the bound. Under a similarity, a redesign may take whichever correlation suits it best:
a design far from the tested one escapes a bad test, so the bound for one error would not hold.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.similarity import ShiftCurve, is_partial
from redesign_opt.futures.statistics import TAIL
from redesign_opt.problem.terms import Limit
from redesign_opt.reliability.part import Part

_CELLS = 1024
_BINS = 256
_CORRELATIONS = (0.995, 0.97, 0.9, 0.7, 0.4, 0.0)


@dataclass(frozen=True)
class _Cells:
    """A row a cell of designs, and a column a bin of futures. Entries are weighted sums."""

    weights: Floats  # of each bin
    costs: Floats
    limited: Floats  # the mean p_f and the share beyond the percentile, over their limits
    may_start: np.ndarray  # whether the cell meets the limits before redesign
    limited_if_moved: list[Floats]  # as `limited`, at each correlation that a redesign may have

    def priced(self, prices: Floats) -> Floats:
        return self.costs[:, None] * self.weights + np.tensordot(prices, self.limited, 1)

    def best_redesigns(self, prices: Floats) -> Floats:
        """For each bin."""
        costs = self.costs[:, None] * self.weights
        options = [self.limited, *self.limited_if_moved]
        return np.min(
            [(costs + np.tensordot(prices, own, 1)).min(axis=0) for own in options], axis=0
        )


def lower_bounds(part: Part, futures: Futures, budgets: Floats) -> Floats:
    """At each budget: no rule that maps the calibrated test to a design has a lower mean cost."""
    cells = _tabulate(part, futures, futures.correction_factors[0], _correlations(futures))
    starts = np.flatnonzero(cells.may_start)
    best = np.full((len(starts), len(budgets)), -np.inf)
    best_prices = np.zeros((*best.shape, 2))

    def try_prices(prices: Floats) -> None:
        """Raise the bounds of the first designs that might still give the least."""
        rivals = np.flatnonzero((best <= ceiling).any(axis=1))
        kept = cells.priced(prices)[starts[rivals]]
        # The budget goes to the test results where a redesign gains most for its probability.
        gains = kept - cells.best_redesigns(prices)
        order = np.argsort(-gains / cells.weights, axis=1)
        spent = np.cumsum(cells.weights[order], axis=1)[:, :, None]
        used = np.clip((budgets - spent) / cells.weights[order][:, :, None] + 1, 0, 1)
        gained = np.einsum("ij,ijk->ik", np.take_along_axis(gains, order, axis=1), used)
        bounds = kept.sum(axis=1, keepdims=True) - gained - prices.sum()
        rows, columns = np.nonzero(bounds > best[rivals])
        best[rivals[rows], columns] = bounds[rows, columns]
        best_prices[rivals[rows], columns] = prices

    ceiling = np.full(len(budgets), np.inf)
    for prices in _price_grid(part):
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
    cells = _tabulate(part, futures, futures.error_factors[0], ())

    def bound(prices: Floats) -> float:
        return float(cells.best_redesigns(prices).sum() - prices.sum())

    prices = max(_price_grid(part), key=bound)
    for factor in (1.5, 1.5, 1.25, 1.25, 1.1, 1.1):
        steps = itertools.product((1 / factor, 1, factor), repeat=2)
        prices = max((prices * step for step in steps), key=bound)
    return bound(prices)


def cell_error(part: Part) -> float:
    """About how far the cells lower a bound."""
    return part.design_map.cost_slope * float(np.diff(_edges(part))[0])


def _edges(part: Part, cells: int = _CELLS) -> Floats:
    """Of the cells, in demand, from safe to light."""
    return np.linspace(part.design_map.wanted.min(), part.design_map.wanted.max(), cells + 1)


def _correlations(futures: Futures) -> tuple[float, ...]:
    similarity = futures.errors[0].similarity
    if similarity is None or not is_partial(similarity):
        return ()
    return (similarity.correlation,) if similarity.at_change is None else _CORRELATIONS


def _tabulate(
    part: Part, futures: Futures, known: Floats, correlations: tuple[float, ...]
) -> _Cells:
    """Bin the futures by what the rule may know of them."""
    limits, order = part.problem.limits, np.argsort(known, kind="stable")
    weights, curve = futures.weights[order], ShiftCurve(futures.errors[0].model, futures.scales[0])
    scores = futures.u_model[0], futures.u_fresh[0]
    shifts = np.array(
        [futures.shifts[0], *(curve.of_redesign(*scores, np.array(x)) for x in correlations)]
    )
    shifts, bins = (
        shifts[None, None, :, order],
        np.linspace(0, len(order), _BINS, endpoint=False).astype(int),
    )
    edges = _edges(part, _CELLS // 4 if len(correlations) > 1 else _CELLS)
    limited, may_start = [], []
    for safer_end in edges[:-1]:
        pf = part.pf(part.build(np.array([[safer_end]])), shifts)[0]
        limited.append(np.add.reduceat(_over_limits(pf, limits.after) * weights, bins, axis=-1))
        may_start.append((_over_limits(pf[0], limits.before) @ weights).max() <= 1)
    kept, *moved = np.transpose(limited, (2, 1, 0, 3)).copy()
    costs = part.build(edges[None, 1:]).costs
    return _Cells(np.add.reduceat(weights, bins), costs, kept, np.array(may_start), moved)


def _over_limits(pf: Floats, limit: Limit) -> Floats:
    return np.array([pf / (limit.mean or np.inf), (pf > (limit.p95 or 1)) / TAIL])


def _price_grid(part: Part) -> list[Floats]:
    """About the cost of making p_f smaller by a factor e, which is of the order of the prices."""
    typical = part.design_map.cost_slope / part.steepness()[0]
    steps = typical * np.append(0, 2.0 ** np.arange(-5, 5))
    return [np.array(pair) for pair in itertools.product(steps, repeat=2)]
