"""Choosing from a list of finished designs, as when every variable has stock sizes.

`signed_responses` has a row a mode and a column a design.
"""

import numpy as np
from numpy.typing import NDArray

from redesign_opt.arrays import Floats

Rows = NDArray[np.intp]  # the numbers of designs in a list

MEETS = 1e-9  # a signed response may exceed its target by this much, which is rounding
CELLS_AT_ONCE = 65_536  # designs times targets: few enough to stay in the processor's cache
_SAME_COST = 1e-11  # relative
_TIE_BREAK = 1e-3  # weight of the worst mode's excess, so small that it never outweighs a rank


def cost_ranks(costs: Floats) -> Rows:
    """Return each cost's rank, from 0 for the cheapest. Those equal but for rounding share one."""
    order = np.argsort(costs, kind="stable")
    rises = np.diff(costs[order]) > _SAME_COST * np.abs(costs[order[1:]])
    ranks = np.empty(len(costs), dtype=np.intp)
    ranks[order] = np.append(0, np.cumsum(rises))
    return ranks


def non_dominated(costs: Floats, signed_responses: Floats) -> Rows:
    """Return the designs that no other matches in cost and in every mode, by rising cost."""
    rows = np.lexsort([signed_responses.sum(axis=0), cost_ranks(costs)])
    remaining = signed_responses.take(rows, axis=1)  # unlike indexing, this keeps rows contiguous
    kept = []
    while len(rows):
        kept.append(rows[0])
        # All the others cost at least as much, so they stay only if they are safer in some mode.
        safer = (remaining < remaining[:, :1]).any(axis=0)
        rows, remaining = rows[safer], remaining.compress(safer, axis=1)
    return np.array(kept)


def choose(ranks: Rows, signed_responses: Floats, targets: Floats) -> Rows:
    """Return, for each target, the cheapest design that meets it, or else the nearest.

    Of equally cheap designs, the one with the most to spare in its worst mode is taken.
    """
    # Mostly that is just the first to meet it, by rising cost, which is much quicker to find.
    order = np.argsort(ranks, kind="stable")
    places = _first_meeting(signed_responses.take(order, axis=1), targets)
    rows = order[places]
    is_unmet = (signed_responses.take(rows, axis=1) > targets + MEETS).any(axis=0)
    next_is_as_cheap = np.append(np.diff(ranks[order]) == 0, False)
    unsettled = np.flatnonzero(is_unmet | next_is_as_cheap[places])
    rows[unsettled] = _best_of_all(ranks, signed_responses, targets[:, unsettled])
    return rows


def _first_meeting(signed_responses: Floats, targets: Floats) -> Rows:
    """Return the first design that meets each target; 0 if none does."""
    rows = np.empty(targets.shape[1], dtype=np.intp)
    size = max(1, CELLS_AT_ONCE // signed_responses.shape[1])
    for start in range(0, len(rows), size):
        batch = targets[:, start : start + size, None] + MEETS
        meets = (signed_responses[:, None] <= batch).all(axis=0)
        rows[start : start + size] = meets.argmax(axis=1)
    return rows


def _best_of_all(ranks: Rows, signed_responses: Floats, targets: Floats) -> Rows:
    """Do as `choose`, by weighing every design against every target."""
    rows = np.empty(targets.shape[1], dtype=np.intp)
    size = max(1, CELLS_AT_ONCE // len(ranks))
    for start in range(0, len(rows), size):
        batch = targets[:, start : start + size, None]
        worst = signed_responses[0] - batch[0]  # a row a target, and a column a design
        for mode in range(1, len(targets)):
            np.maximum(worst, signed_responses[mode] - batch[mode], out=worst)
        best = np.where(worst <= MEETS, ranks + _TIE_BREAK * worst, np.inf).argmin(axis=1)
        unmet = worst.min(axis=1) > MEETS
        if unmet.any():
            best[unmet] = _nearest(ranks, signed_responses, batch[:, unmet])
        rows[start : start + size] = best
    return rows


def least_meeting(costs: Floats, signed_responses: Floats, targets: Floats) -> Floats:
    """Return the cost of the cheapest design that meets each target; inf if none does."""
    best = choose(cost_ranks(costs), signed_responses, targets)
    meets = (signed_responses[:, best] <= targets + MEETS).all(axis=0)
    return np.where(meets, costs[best], np.inf)


def _nearest(ranks: Rows, signed_responses: Floats, targets: Floats) -> Rows:
    """Return the cheapest design with the least shortfall, summed so no mode excuses another."""
    shortfalls = np.maximum(signed_responses[:, None] - targets, 0).sum(axis=0)
    least = shortfalls <= shortfalls.min(axis=1, keepdims=True) + MEETS
    return np.where(least, ranks, ranks.max() + 1).argmin(axis=1)
