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

from redesign_opt.arrays import Flags, Floats
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.similarity import ShiftCurve, is_partial
from redesign_opt.futures.statistics import TAIL
from redesign_opt.problem.limits import Limit
from redesign_opt.reliability.part import Part
from redesign_opt.results.advice import Bound

_BUDGET_SHARES = np.array([0, 0.04, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1])  # closer where fronts bend
_CELLS, _BINS = 1024, 256  # of designs and of futures; more are slower, and tighten the bound
_CORRELATIONS = (0.995, 0.97, 0.9, 0.7, 0.4, 0.0)  # that a redesign may choose from
_CELLS_WITH_CORRELATIONS = _CELLS // 4  # since each cell is then tabulated for all of those
_PRICE_STEPS = (1.5, 1.5, 1.25, 1.25, 1.1, 1.1)  # factors that vary the grid's best prices
_SHARE_REFINED = 0.15  # of the first designs: those with the lowest bounds so far


@dataclass(frozen=True)
class _Cells:
    """Cells of designs, against bins of futures that a rule cannot tell apart.

    Attributes:
        weights: The probability of each bin.
        costs: The cost of each cell.
        may_be_first: Whether each cell meets the limits before redesign.
        limits_used: How much of each limit (the mean's, the percentile's) a cell uses up in a bin.
            The axes are limit, cell and bin.
        limits_used_by_redesigns: The same, at each correlation that a redesign may have.
    """

    weights: Floats
    costs: Floats
    may_be_first: Flags
    limits_used: Floats
    limits_used_by_redesigns: list[Floats]

    def priced(self, prices: Floats, limits_used: Floats) -> Floats:
        """Return the cost of each cell in each bin, plus the price of the limits that it uses."""
        return self.costs[:, None] * self.weights + np.tensordot(prices, limits_used, 1)

    def best_redesigns(self, prices: Floats) -> Floats:
        """Return the least priced cost in each bin."""
        options = [self.limits_used, *self.limits_used_by_redesigns]
        return np.min([self.priced(prices, used).min(axis=0) for used in options], axis=0)


def bounds_over(part: Part, futures: Futures, least: float, most: float) -> tuple[Bound, ...]:
    """Return the bound at a few budgets between these probabilities of redesign."""
    budgets = most * _BUDGET_SHARES
    budgets = np.unique(budgets[budgets >= least].round(12))
    return tuple(map(Bound, budgets.tolist(), lower_bounds(part, futures, budgets).tolist()))


def lower_bounds(part: Part, futures: Futures, budgets: Floats) -> Floats:
    """Return, for each budget, a mean cost that no rule from calibrated test to design can beat.

    Each first design has a bound, the highest that any prices give. The least of those holds.
    """
    cells = _tabulate(part, futures, futures.correction_factors[0], _correlations(futures))
    first_cells = np.flatnonzero(cells.may_be_first)
    best = np.full((len(first_cells), len(budgets)), -np.inf)
    best_prices = np.zeros((*best.shape, 2))

    def try_prices(prices: Floats, ceilings: Floats | float) -> None:
        """Raise the bounds of the first designs that are under the ceiling at some budget."""
        contenders = np.flatnonzero((best <= ceilings).any(axis=1))
        bounds = _bounds_at(cells, first_cells[contenders], prices, budgets)
        rows, columns = np.nonzero(bounds > best[contenders])
        best[contenders[rows], columns] = bounds[rows, columns]
        best_prices[contenders[rows], columns] = prices

    for prices in _price_grid(part):
        try_prices(prices, np.inf)
    # Then refine the prices of whichever first design sets each bound.
    for step in _PRICE_STEPS:
        ceilings = np.quantile(best, _SHARE_REFINED, axis=0)
        setting_the_bounds = best_prices[best.argmin(axis=0), np.arange(len(budgets))]
        for centre in np.unique(setting_the_bounds, axis=0):
            for prices in _prices_around(centre, step):
                try_prices(prices, ceilings)
    return best.min(axis=0)


def with_perfect_knowledge(part: Part, futures: Futures) -> float:
    """Return the least mean cost if the model error were known before the first design."""
    cells = _tabulate(part, futures, futures.error_factors[0], ())

    def bound(prices: Floats) -> float:
        return float(cells.best_redesigns(prices).sum() - prices.sum())

    prices = max(_price_grid(part), key=bound)
    for step in _PRICE_STEPS:
        prices = max(_prices_around(prices, step), key=bound)
    return bound(prices)


def cell_error(part: Part) -> float:
    """Return about how far the cells lower a bound: the change of cost across one."""
    return part.design_map.cost_slope * float(np.diff(_cell_edges(part, _CELLS))[0])


def _bounds_at(cells: _Cells, first_cells: np.ndarray, prices: Floats, budgets: Floats) -> Floats:
    """Return the bound that these prices give each first design (a row) at each budget."""
    if_kept = cells.priced(prices, cells.limits_used)[first_cells]
    gains = if_kept - cells.best_redesigns(prices)
    # The budget goes to the bins where a redesign gains most for its probability.
    order = np.argsort(-gains / cells.weights, axis=1)
    weights = cells.weights[order][:, :, None]
    shares_redesigned = np.clip((budgets - np.cumsum(weights, axis=1)) / weights + 1, 0, 1)
    gained = np.einsum("ij,ijk->ik", np.take_along_axis(gains, order, axis=1), shares_redesigned)
    return if_kept.sum(axis=1, keepdims=True) - gained - prices.sum()


def _cell_edges(part: Part, count: int) -> Floats:
    """Return the signed responses between the cells, from safe to light."""
    targets = part.design_map.node_targets
    return np.linspace(targets.min(), targets.max(), count + 1)


def _correlations(futures: Futures) -> tuple[float, ...]:
    """Return the correlations below 1 that a redesign's error may have with the first design's."""
    similarity = futures.errors[0].similarity
    if similarity is None or not is_partial(similarity):
        return ()
    return (similarity.correlation,) if similarity.at_change is None else _CORRELATIONS


def _tabulate(
    part: Part, futures: Futures, known: Floats, correlations: tuple[float, ...]
) -> _Cells:
    """Bin the futures by what the rule may know of each, and judge every cell in every bin."""
    limits = part.mode_sets[-1].limits  # those of the one mode, wherever they are stated
    order = np.argsort(known, kind="stable")
    weights = futures.weights[order]
    bin_starts = np.linspace(0, len(order), _BINS, endpoint=False).astype(int)

    curve = ShiftCurve(futures.errors[0].model, futures.scales[0])
    redesign_shifts = [
        curve.of_redesign(futures.u_model[0], futures.u_fresh[0, 0], np.array(correlation))
        for correlation in correlations
    ]
    # The axes are mode, design, correlation (1 comes first) and future.
    shifts = np.array([futures.shifts[0], *redesign_shifts])[None, None, :, order]

    edges = _cell_edges(part, _CELLS_WITH_CORRELATIONS if len(correlations) > 1 else _CELLS)
    used_by_cell, may_be_first = [], []
    for safer_end in edges[:-1]:
        pf = part.pf(part.build(np.array([[safer_end]])), shifts)[-1, 0]
        used = _limits_used(pf, limits.after) * weights
        used_by_cell.append(np.add.reduceat(used, bin_starts, axis=-1))
        may_be_first.append((_limits_used(pf[0], limits.before) @ weights).max() <= 1)
    # To the axes correlation, limit, cell and bin.
    limits_used, *by_redesigns = np.transpose(used_by_cell, (2, 1, 0, 3)).copy()
    return _Cells(
        weights=np.add.reduceat(weights, bin_starts),
        costs=part.build(edges[None, 1:]).costs,
        may_be_first=np.array(may_be_first),
        limits_used=limits_used,
        limits_used_by_redesigns=by_redesigns,
    )


def _limits_used(pf: Floats, limit: Limit) -> Floats:
    """Return two arrays whose means over the futures are at most 1 if the limit is met."""
    return np.array([pf / (limit.mean or np.inf), (pf > (limit.p95 or 1)) / TAIL])


def _price_grid(part: Part) -> list[Floats]:
    """Return pairs of prices about the cost of making p_f smaller by a factor e."""
    typical = part.design_map.cost_slope / part.steepness()[0]
    prices = typical * np.append(0, 2.0 ** np.arange(-5, 5))
    return [np.array(pair) for pair in itertools.product(prices, repeat=2)]


def _prices_around(prices: Floats, step: float) -> list[Floats]:
    return [prices * factors for factors in itertools.product((1 / step, 1, step), repeat=2)]
