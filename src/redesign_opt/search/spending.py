"""Moving a policy's triggers until it spends its budget of redesign."""

from collections.abc import Sequence

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.search.cases import Case
from redesign_opt.search.quick_figures import expected_redesigns
from redesign_opt.search.space import TOTAL, PolicySpace

_MOST_STEPS = 12
_UNSPENT_FUTURES = 4  # the probability moves a future at a time, so this many may be left unspent
_UNSPENT_SHARE = 0.005  # or this share of a budget, which would save about 0.01% of the cost
_SLOPE_RANGE = (0.02, 20)  # of the probability in the total share, about 1; it is 0 at the window


def spend_budgets(
    cases: Sequence[Case], space: PolicySpace, points: Floats, budgets: Floats
) -> Floats:
    """Return the points with the highest total share of redesigns that keeps within their budgets.

    This is the secant method, which falls back on bisection where it leaves its bracket.
    """
    points, count = points.copy(), len(points)
    if space.never_redesigns:
        return points
    one_future = float(np.median(cases[0].futures.weights))
    allowed_unspent = np.maximum(_UNSPENT_FUTURES * one_future, _UNSPENT_SHARE * budgets)
    totals, slopes = points[:, TOTAL] ** 2, np.ones(count)
    within, over = np.zeros(count), np.ones(count)  # the bracket
    last_totals, last_unspent = np.full((2, count), np.nan)
    rows = np.arange(count)
    for _ in range(_MOST_STEPS):
        points[rows, TOTAL] = np.sqrt(totals[rows])
        unspent = budgets[rows] - expected_redesigns(cases, space.policies(cases, points[rows]))
        within[rows] = np.where(unspent >= 0, totals[rows], within[rows])
        over[rows] = np.where(unspent < 0, totals[rows], over[rows])

        with np.errstate(all="ignore"):
            secants = (last_unspent[rows] - unspent) / (totals[rows] - last_totals[rows])
        slopes[rows] = np.where(np.isfinite(secants), np.clip(secants, *_SLOPE_RANGE), slopes[rows])
        last_totals[rows], last_unspent[rows] = totals[rows], unspent
        guesses = totals[rows] + (unspent - allowed_unspent[rows] / 2) / slopes[rows]
        in_bracket = (within[rows] < guesses) & (guesses < over[rows])
        totals[rows] = np.where(in_bracket, guesses, (within[rows] + over[rows]) / 2)

        is_spent = (unspent >= 0) & (unspent <= allowed_unspent[rows])
        rows = rows[~is_spent & (over[rows] - within[rows] > one_future)]
        if not len(rows):
            break
    points[:, TOTAL] = np.sqrt(within)
    return points
