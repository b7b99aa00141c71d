"""How often the learnt interval holds the records of a group that it has not seen."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtr

from redesign_opt.arrays import Floats
from redesign_opt.measurements.model_error.components import (
    Components,
    can_fit,
    fit_grouped,
    fit_ungrouped,
)

SHARE = 0.9
_MOST_FITS = 100


@dataclass(frozen=True)
class Backtest:
    """The share of left-out records that the 90% interval held, and its standard error.

    `before_test` knows nothing of the record's group. `after_test` knows one other record of it,
    and is None if no group has two.
    """

    before_test: float
    before_test_error: float
    after_test: float | None
    after_test_error: float | None


def backtest(log_ratios: Floats, groups: NDArray) -> Backtest | None:
    """Leave out each group in turn; past 100 groups, every hundredth. None if too few are left."""
    index = np.unique(groups, return_inverse=True)[1]
    turns = index % _MOST_FITS
    before, after = np.full((2, len(index)), np.nan)
    for turn in np.unique(turns):
        fit = _fit(log_ratios[turns != turn], index[turns != turn])
        if fit is None:
            return None
        prediction = fit.predictive()
        correlation = fit.shared_variance / (fit.shared_variance + fit.within_variance)
        for group in np.unique(index[turns == turn]):
            own = index == group
            reduced = (log_ratios[own] - prediction.location) / prediction.scale
            tails = np.maximum(stdtr(prediction.degrees_of_freedom, -np.abs(reduced)), 1e-300)
            scores = -np.sign(reduced) * ndtri(tails)
            before[own] = tails >= (1 - SHARE) / 2
            if len(scores) > 1:
                after[own] = _share_of_others_held(scores, correlation)
    tested = ~np.isnan(after)
    after_test = _share(after[tested], index[tested]) if tested.any() else (None, None)
    return Backtest(*_share(before, index), *after_test)


def _fit(values: Floats, groups: NDArray) -> Components | None:
    if can_fit(values, groups):
        return fit_grouped(values, groups)
    if len(np.unique(groups)) > 1 and np.ptp(values) > 1e-12:
        return fit_ungrouped(values)
    return None


def _share_of_others_held(scores: Floats, correlation: float) -> Floats:
    """For each record as the test, the share of its group's others that the interval holds."""
    reach = ndtri((1 + SHARE) / 2) * np.sqrt(1 - correlation**2)
    low, high = correlation * scores - reach, correlation * scores + reach
    ordered = np.sort(scores)
    held = np.searchsorted(ordered, high, "right") - np.searchsorted(ordered, low, "left")
    holds_itself = (low <= scores) & (scores <= high)
    return (held - holds_itself) / (len(scores) - 1)


def _share(held: Floats, groups: NDArray) -> tuple[float, float]:
    """The mean, and its standard error given that a group's records stand or fall together."""
    share = held.mean()
    between_groups = np.sqrt(np.sum(np.bincount(groups, held - share) ** 2)) / len(held)
    if_independent = np.sqrt(SHARE * (1 - SHARE) / len(held))
    return float(share), float(max(between_groups, if_independent))
