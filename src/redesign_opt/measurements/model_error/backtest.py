"""How often the learnt interval holds the records of a group that it has not seen."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtr

from redesign_opt.arrays import Floats
from redesign_opt.measurements.model_error.components import (
    VarianceComponents,
    can_fit,
    fit_grouped,
    fit_ungrouped,
)

SHARE = 0.9  # the probability of every interval that learning reports
_MOST_FOLDS = 100  # each costs a fit


@dataclass(frozen=True)
class Backtest:
    """The share of left-out records that the 90% interval held.

    Attributes:
        before_test: The share when nothing is known of the record's group.
        before_test_error: Its standard error.
        after_test: The share when one other record of the group is known. None if no group has two.
        after_test_error: Its standard error.
    """

    before_test: float
    before_test_error: float
    after_test: float | None
    after_test_error: float | None


def backtest(errors: Floats, groups: NDArray) -> Backtest | None:
    """Leave out each group in turn, learn from the rest, and count the records that are held.

    With over 100 groups, every hundredth is left out together. Return None if too few remain.
    """
    index = np.unique(groups, return_inverse=True)[1]
    folds = index % _MOST_FOLDS
    before, after = np.full((2, len(index)), np.nan)
    for fold in np.unique(folds):
        fit = _fit(errors[folds != fold], index[folds != fold])
        if fit is None:
            return None
        prediction = fit.predictive()
        correlation = fit.shared_variance / (fit.shared_variance + fit.within_variance)
        for group in np.unique(index[folds == fold]):
            in_group = index == group
            t = (errors[in_group] - prediction.location) / prediction.scale
            tails = np.maximum(stdtr(prediction.degrees_of_freedom, -np.abs(t)), 1e-300)
            u = -np.sign(t) * ndtri(tails)
            before[in_group] = tails >= (1 - SHARE) / 2
            if len(u) > 1:
                after[in_group] = _share_of_others_held(u, correlation)
    tested = ~np.isnan(after)
    after_test = _mean_and_error(after[tested], index[tested]) if tested.any() else (None, None)
    return Backtest(*_mean_and_error(before, index), *after_test)


def _fit(values: Floats, groups: NDArray) -> VarianceComponents | None:
    """Fit the values by group if they allow it, or else as independent ones, or return None."""
    if can_fit(values, groups):
        return fit_grouped(values, groups)
    if len(np.unique(groups)) > 1 and np.ptp(values) > 1e-12:
        return fit_ungrouped(values)
    return None


def _share_of_others_held(u: Floats, correlation: float) -> Floats:
    """Take each record as the test, and return the share of its group's others that are held.

    `u` has the group's records as standard normal variables.
    """
    half_width = ndtri((1 + SHARE) / 2) * np.sqrt(1 - correlation**2)
    low, high = correlation * u - half_width, correlation * u + half_width
    ordered = np.sort(u)
    held = np.searchsorted(ordered, high, "right") - np.searchsorted(ordered, low, "left")
    holds_itself = (low <= u) & (u <= high)
    return (held - holds_itself) / (len(u) - 1)


def _mean_and_error(held: Floats, groups: NDArray) -> tuple[float, float]:
    """Return the mean, and its standard error given that a group's records are correlated."""
    share = held.mean()
    between_groups = np.sqrt(np.sum(np.bincount(groups, held - share) ** 2)) / len(held)
    if_independent = np.sqrt(SHARE * (1 - SHARE) / len(held))
    return float(share), float(max(between_groups, if_independent))
