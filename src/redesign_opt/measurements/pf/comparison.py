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
    """One estimator's `pf` from each sample, and its statistics with their standard errors.

    `conservative` is the share of samples whose estimate was no lower than the truth.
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
    """Apply estimators to each row of `samples` (Picheny et al. 2007, Section 5).

    `samples` has the shape (repeats, n). The estimators' names are the keys of `PfEstimate.pf`.
    """
    rows, limit = as_sample(samples, "samples' values", 2), as_limit(fails_above, fails_below)
    validate.count("the number of samples", len(rows), 2)
    true_pf, confidence = (
        validate.between("the true p_f", true_pf, 0, 1),
        validate.confidence(confidence),
    )
    resamples = validate.count("resamples", resamples, MIN_RESAMPLES, MAX_RESAMPLES)
    rng = stream(validate.count("the seed", seed, 0), "bootstrap")
    names = [estimators] if isinstance(estimators, str) else estimators
    found: dict[str, list[Floats]] = {name: [] for name in names}
    for name in found:
        if name not in NAMES:
            raise InputError(f"unknown estimator '{name}'; {suggestion(name, NAMES)}")

    size = _BLOCK // max(resamples, rows.shape[1])
    for start in range(0, len(rows), size):
        block = Estimators(rows[start : start + size], limit, confidence, resamples, rng)
        for name, parts in found.items():
            if reason := block.obstacle(name):
                raise InputError(f"the estimator '{name}' {reason}")
            parts.append(block.pf(name))
    return {name: _record(np.concatenate(parts), true_pf) for name, parts in found.items()}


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
