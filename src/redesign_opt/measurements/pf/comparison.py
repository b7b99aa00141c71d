"""How estimators of p_f behave over many samples of a known population."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt import validate
from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import InputError, suggestion
from redesign_opt.measurements.inputs import as_limit, as_sample
from redesign_opt.measurements.pf.bootstrap import MAX_RESAMPLES, MIN_RESAMPLES
from redesign_opt.measurements.pf.estimators import BOOTSTRAPS, NAMES, Estimators

_BLOCK = 1_250_000  # values or resamples held at a time


@dataclass(frozen=True, eq=False)
class EstimatorRecord:
    """How one estimator behaved over many samples.

    Attributes:
        pf: Its estimate from each sample.
        mean: The mean of those estimates.
        mean_error: The standard error of `mean`.
        p05: Their 5th percentile.
        p95: Their 95th percentile.
        conservative: The share of them that are no lower than the true p_f.
        conservative_error: The standard error of `conservative`.
    """

    pf: Floats
    mean: float
    mean_error: float
    p05: float
    p95: float
    conservative: float
    conservative_error: float


def compare_estimators(
    samples: ArrayLike,
    true_pf: float,
    *,
    fails_above: float | None = None,
    fails_below: float | None = None,
    estimators: Sequence[str] = ("classical", "csp", "cec", *BOOTSTRAPS, "exact"),
    confidence: float = 0.95,
    resamples: int = 5000,
    seed: int = 0,
) -> dict[str, EstimatorRecord]:
    """Apply estimators of p_f to many samples of one population (Picheny et al. 2007, Section 5).

    Args:
        samples: A sample in each row, with the shape (repeats, n).
        true_pf: The population's probability of failure.
        fails_above: The limit, if values above it fail.
        fails_below: The limit, if values below it fail. Give exactly one of the two.
        estimators: Their names, which are the keys of `PfEstimate.pf`.
        confidence: The confidence of the estimators that are upper bounds.
        resamples: The number of bootstrap resamples of each sample.
        seed: The seed of the resampling.

    Returns:
        The record of each estimator, by name.

    Raises:
        InputError: If an estimator is unknown, or cannot be used on these samples.
    """
    rows = as_sample(samples, "samples' values", dimensions=2)
    limit = as_limit(fails_above, fails_below)
    validate.count("the number of samples", len(rows), 2)
    true_pf = validate.between("the true p_f", true_pf, 0, 1)
    confidence = validate.confidence(confidence)
    resamples = validate.count("resamples", resamples, MIN_RESAMPLES, MAX_RESAMPLES)
    rng = stream(validate.count("the seed", seed, 0), "bootstrap")
    names = [estimators] if isinstance(estimators, str) else estimators
    estimates: dict[str, list[Floats]] = {name: [] for name in names}
    for name in estimates:
        if name not in NAMES:
            raise InputError(f"unknown estimator '{name}'; {suggestion(name, NAMES)}")

    block_size = _BLOCK // max(resamples, rows.shape[1])
    for start in range(0, len(rows), block_size):
        block = Estimators(rows[start : start + block_size], limit, confidence, resamples, rng)
        for name, by_block in estimates.items():
            if reason := block.why_unusable(name):
                raise InputError(f"the estimator '{name}' {reason}")
            by_block.append(block.pf(name))
    return {
        name: _record(np.concatenate(by_block), true_pf) for name, by_block in estimates.items()
    }


def _record(pf: Floats, true_pf: float) -> EstimatorRecord:
    conservative = float(np.mean(pf >= true_pf))
    return EstimatorRecord(
        pf=pf,
        mean=float(pf.mean()),
        mean_error=float(pf.std(ddof=1) / math.sqrt(len(pf))),
        p05=float(np.quantile(pf, 0.05)),
        p95=float(np.quantile(pf, 0.95)),
        conservative=conservative,
        conservative_error=math.sqrt(conservative * (1 - conservative) / len(pf)),
    )
