"""Choosing among a list of finished designs, as when every variable has stock sizes."""

import numpy as np
from numpy.typing import NDArray

from redesign_opt.arrays import Floats

Rows = NDArray[np.intp]

MEETS = 1e-9  # a demand may exceed the wanted one by this much, which is rounding
_CELLS = 65_536  # designs times requests at once


def cost_ranks(costs: Floats) -> Rows:
    """From 0 for the cheapest. Costs that differ only by rounding share a rank."""
    order = np.argsort(costs, kind="stable")
    rises = np.diff(costs[order]) > 1e-11 * np.abs(costs[order[1:]])
    ranks = np.empty(len(costs), dtype=np.intp)
    ranks[order] = np.append(0, np.cumsum(rises))
    return ranks


def unbeaten(costs: Floats, signed_responses: Floats) -> Rows:
    """The designs that no other matches in cost and in every mode, by rising cost."""
    left, kept = np.lexsort([signed_responses.sum(axis=0), cost_ranks(costs)]), []
    remaining = signed_responses[:, left]
    while len(left):
        kept.append(left[0])
        safer_somewhere = (remaining < remaining[:, :1]).any(axis=0)
        left, remaining = left[safer_somewhere], remaining[:, safer_somewhere]
    return np.array(kept)


def choose(ranks: Rows, signed_responses: Floats, wanted: Floats) -> Rows:
    """For each column of `wanted`, the cheapest design that meets it, or else the nearest.

    Of equally cheap designs it takes the one with the most to spare in its worst mode.
    """
    rows, size = np.empty(wanted.shape[1], dtype=np.intp), max(1, _CELLS // len(ranks))
    for start in range(0, len(rows), size):
        some = wanted[:, start : start + size, None]
        worst = signed_responses[0] - some[0]
        for own, limit in zip(signed_responses[1:], some[1:], strict=True):
            np.maximum(worst, own - limit, out=worst)
        scores = np.where(worst <= MEETS, ranks + 1e-3 * worst, np.inf)
        best = scores.argmin(axis=1)
        if (unmet := worst.min(axis=1) > MEETS).any():
            best[unmet] = _nearest(ranks, signed_responses, some[:, unmet])
        rows[start : start + size] = best
    return rows


def _nearest(ranks: Rows, signed_responses: Floats, wanted: Floats) -> Rows:
    """The cheapest of those that fall short by least, summed, so no mode excuses another."""
    shortfalls = np.maximum(signed_responses[:, None] - wanted, 0).sum(axis=0)
    least = shortfalls <= shortfalls.min(axis=1, keepdims=True) + MEETS
    return np.where(least, ranks, ranks.max() + 1).argmin(axis=1)
