"""Exact bounds for normal data, from the noncentral t distribution."""

import bisect
import math

import numpy as np
from scipy import stats
from scipy.optimize.elementwise import find_root
from scipy.special import ndtr, ndtri

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.errors import AnalysisError, InputError

MAX_SAMPLES = 1_000_000
_LAST_INDEX = 38.5  # beyond it p_f is 0 or 1 in floating point


def sample_index(values: Floats, limit: float) -> Floats:
    """How many standard deviations the limit lies above the mean, for each row."""
    return (limit - values.mean(axis=-1)) / values.std(axis=-1, ddof=1)


def pf_bound(index: Floats, n: int, confidence: float) -> Floats:
    """The upper confidence bound on p_f, given the reliability index of a sample of n."""
    root_n = math.sqrt(n)

    def excess(true_index: Floats, observed: Floats) -> Floats:
        # nct.sf holds in both tails, where nct.cdf gives NaN.
        return stats.nct.sf(root_n * observed, n - 1, root_n * true_index) - (1 - confidence)

    # The bound's index is a quantile of index * S + Z / sqrt(n), with S the sample's standard
    # deviation over the true one. Search only near it, since scipy's series fails far from it.
    scatter = np.sqrt(stats.chi2.ppf([1e-4, 1 - 1e-4], n - 1) / (n - 1))
    low, high = (np.sort(np.outer(index, scatter)) + np.array([-4, 4]) / root_n).T
    bound = np.where(index > 0, np.inf, -np.inf)
    on_scale = (low < _LAST_INDEX) & (high > -_LAST_INDEX)
    bracket = (
        np.maximum(low[on_scale], -2 * _LAST_INDEX),
        np.minimum(high[on_scale], 2 * _LAST_INDEX),
    )
    found = find_root(excess, bracket, args=(index[on_scale],), tolerances={"xatol": 1e-12})
    cut_short = (found.status == -1) & (np.abs(bracket).max(axis=0) == 2 * _LAST_INDEX)
    if not np.all(found.success | cut_short):
        raise AnalysisError("the noncentral t distribution could not be inverted for this sample")
    bound[on_scale] = np.where(cut_short, bound[on_scale], found.x)
    return ndtr(-bound)


def lower_tolerance_limit(values: Floats, share: float, confidence: float) -> float:
    """The value that no more than `share` of the population falls below."""
    factor = tolerance_factor(len(values), share, confidence)
    return float(values.mean() - factor * values.std(ddof=1))


def tolerance_factor(n: int, share: float, confidence: float, degrees: int | None = None) -> float:
    """For a mean of n values, and a standard deviation of theirs or of so many `degrees`."""
    noncentrality = -ndtri(share) * math.sqrt(n)
    return float(stats.nct.ppf(confidence, degrees or n - 1, noncentrality) / math.sqrt(n))


def samples_needed(pf: float, factor: float, *, confidence: float = 0.95) -> int:
    """How many normal values keep the exact bound within `factor` times a true p_f of `pf`.

    It is then within that factor in 95% of samples, as in Section 7 of Picheny et al. (2007).
    `confidence` is the bound's own. Raises InputError if over a million would be needed.
    """
    pf, factor = (
        validate.between("the p_f to plan for", pf, 1e-15, 0.5),
        validate.between("the factor", factor),
    )
    confidence = validate.confidence(confidence)
    if factor <= 1:
        raise InputError(f"the factor must be above 1, not {factor:g}")
    if pf * factor >= 1:
        return 2

    def enough(n: int) -> bool:
        unlucky = stats.nct.ppf(0.05, n - 1, -ndtri(pf) * math.sqrt(n))
        return bool(unlucky >= stats.nct.ppf(confidence, n - 1, -ndtri(pf * factor) * math.sqrt(n)))

    most = 2
    while not enough(most):
        if most == MAX_SAMPLES:
            raise InputError(
                f"a factor of {factor:g} at p_f = {pf:.3g} needs over {MAX_SAMPLES:,} values"
            )
        most = min(2 * most, MAX_SAMPLES)
    return bisect.bisect_left(range(most), True, lo=2, key=enough)
