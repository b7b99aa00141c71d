"""Weighted means and percentiles over the futures, with their standard errors.

The futures are split into equal blocks, and the spread between the blocks gives the errors.
"""

from typing import NamedTuple

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.normals import BLOCKS

TAIL = 0.05  # the share of futures beyond the 95th percentile


class PfStatistics(NamedTuple):
    """For each rule. The errors are those of having only so many futures."""

    mean: Floats
    p95: Floats
    mean_error: Floats
    p95_error: Floats


def mean_with_error(values: np.ndarray, weights: Floats) -> tuple[Floats, Floats]:
    """Return each row's weighted mean, and its standard error."""
    block_weights = weights.reshape(BLOCKS, -1, 1)
    block_sums = (values.reshape(len(values), BLOCKS, 1, -1) @ block_weights)[..., 0, 0]
    block_means = block_sums / block_weights.sum(axis=(1, 2))
    return block_sums.sum(axis=1), block_means.std(axis=1, ddof=1) / np.sqrt(BLOCKS)


def sample_statistics(pf: Floats, weights: Floats) -> PfStatistics:
    """Return the mean and the 95th percentile of each row of p_f.

    The percentile's error is by Woodruff's method: the share of futures beyond it has an error,
    and the percentiles at that share plus and minus two errors lie four errors apart. That is wide
    enough to see a jump nearby, as between the kept and the redesigned futures.
    """
    mean, mean_error = mean_with_error(pf, weights)
    tail = _UpperTail(pf, weights)
    p95 = tail.exceeded_by(np.full(len(pf), TAIL))
    _, share_error = mean_with_error(pf > p95[:, None], weights)
    share_error = np.maximum(share_error, 1 / len(weights))
    interval = tail.exceeded_by(TAIL - 2 * share_error) - tail.exceeded_by(TAIL + 2 * share_error)
    return PfStatistics(mean, p95, mean_error, interval / 4)


class _UpperTail:
    """Each row's highest values, from the highest down, with the share of futures up to each."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        if weights.min() == weights.max():
            # Sorting only the top fifth is quicker, and holds the percentile with its interval.
            left_out = int((1 - 4 * TAIL) * len(weights))
            highest = np.partition(values, left_out, axis=1)[:, left_out:]
            self._values = np.sort(highest, axis=1)[:, ::-1]
            self._shares = weights[0] * np.arange(1, highest.shape[1] + 1)
        else:
            order = np.argsort(values, axis=1)[:, ::-1]
            self._values = np.take_along_axis(values, order, axis=1)
            self._shares = np.cumsum(weights[order], axis=1)

    def exceeded_by(self, shares: Floats) -> Floats:
        """Return, for each row, the least value that no more than its share of futures exceeds."""
        ranks = (self._shares <= shares[:, None]).sum(axis=1)
        ranks = np.minimum(ranks, self._values.shape[1] - 1)
        return self._values[np.arange(len(ranks)), ranks]
