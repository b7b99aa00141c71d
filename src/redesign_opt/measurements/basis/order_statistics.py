"""Lower tolerance limits from the ranks of a sample, with no fitted distribution."""

import functools
import math

import numpy as np
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import brentq

from redesign_opt.arrays import Floats

# CMH-17-1G's rank for the Hanson-Koopmans B-basis, by the size of the sample.
_RANKS = (2, 3, 4, 4, 5, 5, 6, 6, 6, 7, 7, 7, 8, 8, 8, 8, 9, 9, 10, 10, 10, 11, 11, 11, 11, 11, 12)
HANDBOOK_B_RANKS = dict(enumerate(_RANKS, start=2))


def size_needed(share: float, confidence: float) -> int:
    """Return the size of the least sample whose smallest value is a tolerance limit."""
    return math.ceil(math.log(1 - confidence) / math.log1p(-share))


def rank_limit(values: Floats, share: float, confidence: float) -> float | None:
    """Return the highest of the sorted values that is a tolerance limit, or None if none is."""
    n = len(values)
    rank = np.count_nonzero(stats.binom.sf(np.arange(n), n, share) >= confidence)
    return float(values[rank - 1]) if rank else None


def hanson_koopmans_limit(
    values: Floats, rank: int, share: float, confidence: float
) -> float | None:
    """Extrapolate from the value of this rank through the smallest (Hanson and Koopmans 1964).

    The values are positive and sorted. Return None if the two tie, since that shows no scatter.
    """
    least, at_rank = values[0], values[rank - 1]
    if least == at_rank:
        return None
    return float(at_rank * (least / at_rank) ** _power(len(values), rank, share, confidence))


@functools.cache
def _power(n: int, rank: int, share: float, confidence: float) -> float:
    """Return the power that gives the confidence in the worst case: a uniform population."""

    def excess_miss_rate(power: float) -> float:
        def density_of_miss(quantile: float) -> float:
            # The least value over the one of this rank has a beta(1, rank - 1) distribution.
            return (1 - (share / quantile) ** (1 / power)) ** (rank - 1) * density_of_rank(quantile)

        return quad(density_of_miss, share, 1)[0] - (1 - confidence)

    def density_of_rank(quantile: float) -> float:
        return rank * math.comb(n, rank) * quantile ** (rank - 1) * (1 - quantile) ** (n - rank)

    return brentq(excess_miss_rate, 0.9, 1000)  # it nears 1 as a sample reaches `size_needed`
