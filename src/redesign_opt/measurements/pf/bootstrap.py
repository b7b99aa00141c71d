"""The bootstrap distribution of the classical p_f (Picheny et al. 2007, Section 4)."""

import numpy as np
from scipy.special import ndtr

from redesign_opt.arrays import Floats

MIN_RESAMPLES, MAX_RESAMPLES = 200, 100_000
_BLOCK = 1_000_000  # values drawn at a time, to bound the memory
_BATCHES = 10  # of resamples, whose scatter gives the standard errors


def resample_index(z: Floats, limit: Floats, resamples: int, rng: np.random.Generator) -> Floats:
    """Return the reliability index of every resample, with the shape (samples, resamples).

    `z` has a standardised sample in each row, and `limit` the failure limit of each in its units.
    """
    n = z.shape[1]
    blocks = []
    for start in range(0, resamples, _BLOCK // n):
        size = min(_BLOCK // n, resamples - start)
        # Each resample's picks get a range of their own, so that one bincount counts them all.
        picks = rng.integers(n, size=(size, n)) + n * np.arange(size)[:, None]
        # With each value's share of each resample, all the moments are two matrix products.
        shares = np.bincount(picks.ravel(), minlength=size * n).reshape(size, n).T / n
        mean = z @ shares
        variance = (z**2 @ shares - mean**2) * (n / (n - 1))
        # A resample of one repeated value has no scatter: its p_f is 0 or 1, or 1/2 on the limit.
        blocks.append((limit[:, None] - mean) / np.sqrt(np.maximum(variance, 1e-14)))
    return np.concatenate(blocks, axis=1)


def upper_estimates(index: Floats) -> dict[str, Floats]:
    """Return the 95th percentile of p_f in each row, and the mean of its highest tenth."""
    tenth = round(index.shape[1] / 10)
    highest = ndtr(-np.partition(index, tenth, axis=1)[:, :tenth])
    return {"bootstrap_p95": np.median(highest, axis=1), "bootstrap_cvar90": highest.mean(axis=1)}


def standard_errors(index: Floats) -> dict[str, float]:
    """Return the standard errors that a finite number of resamples leaves, by batch means."""
    batch_size = len(index) // _BATCHES
    batches = upper_estimates(index[: _BATCHES * batch_size].reshape(_BATCHES, batch_size))
    return {name: float(pf.std(ddof=1) / np.sqrt(_BATCHES)) for name, pf in batches.items()}
