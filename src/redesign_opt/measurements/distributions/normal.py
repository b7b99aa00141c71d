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
_LARGEST_INDEX = 38.5  # beyond it p_f is 0 or 1 in floating point


def sample_index(values: Floats, limit: float) -> Floats:
    """Return each row's reliability index: (limit - mean) / standard deviation."""
    return (limit - values.mean(axis=-1)) / values.std(axis=-1, ddof=1)


def pf_bound(index: Floats, n: int, confidence: float) -> Floats:
    """Return the upper confidence bound on p_f, given the reliability indices of samples of n.

    sqrt(n) × index has a noncentral t distribution, with n - 1 degrees of freedom and the
    noncentrality sqrt(n) × the true index. This solves for the true index at which so high an
    observed one has the probability 1 - confidence.
    """
    root_n = math.sqrt(n)

    def excess(true_index: Floats, observed: Floats) -> Floats:
        # nct.sf holds in both tails, where nct.cdf gives NaN.
        return stats.nct.sf(root_n * observed, n - 1, root_n * true_index) - (1 - confidence)

    # The bound's index is a quantile of index * S + Z / sqrt(n), with S the sample's standard
    # deviation over the true one. Search only near it, since scipy's series fails far from it.
    std_ratios = np.sqrt(stats.chi2.ppf([1e-4, 1 - 1e-4], n - 1) / (n - 1))  # the range of S
    mean_errors = np.array([-4, 4]) / root_n  # the range of Z / sqrt(n)
    low, high = (np.sort(np.outer(index, std_ratios)) + mean_errors).T
    true_index = np.where(index > 0, np.inf, -np.inf)  # stays where p_f is 0 or 1
    in_range = (low < _LARGEST_INDEX) & (high > -_LARGEST_INDEX)
    widest = 2 * _LARGEST_INDEX
    bracket = (np.maximum(low[in_range], -widest), np.minimum(high[in_range], widest))
    root = find_root(excess, bracket, args=(index[in_range],), tolerances={"xatol": 1e-12})
    is_outside_bracket = root.status == -1
    is_beyond_range = is_outside_bracket & (np.abs(bracket).max(axis=0) == widest)
    if not np.all(root.success | is_beyond_range):
        raise AnalysisError("the noncentral t distribution could not be inverted for this sample")
    true_index[in_range] = np.where(is_beyond_range, true_index[in_range], root.x)
    return ndtr(-true_index)


def lower_tolerance_limit(values: Floats, share: float, confidence: float) -> float:
    """Return the value that at most `share` of the population falls below."""
    factor = tolerance_factor(len(values), share, confidence)
    return float(values.mean() - factor * values.std(ddof=1))


def tolerance_factor(n: int, share: float, confidence: float, degrees: int | None = None) -> float:
    """Return k, such that at most `share` of the population falls below mean - k × std.

    The mean is of n values. So is std, unless its `degrees` of freedom are given.
    """
    noncentrality = -ndtri(share) * math.sqrt(n)
    return float(stats.nct.ppf(confidence, degrees or n - 1, noncentrality) / math.sqrt(n))


def samples_needed(pf: float, factor: float, *, confidence: float = 0.95) -> int:
    """Return how many normal values keep the exact bound on p_f within a factor of the truth.

    The bound is then within that factor in 95% of samples (Picheny et al. 2007, Section 7).

    Args:
        pf: The true probability of failure to plan for, from 1e-15 to 0.5.
        factor: The most that the bound may be, over `pf`. It is above 1.
        confidence: The confidence of the bound.

    Returns:
        The least size of sample that does so.

    Raises:
        InputError: If an argument is out of range, or over a million values would be needed.
    """
    pf = validate.between("the p_f to plan for", pf, 1e-15, 0.5)
    factor = validate.between("the factor", factor)
    confidence = validate.confidence(confidence)
    if factor <= 1:
        raise InputError(f"the factor must be above 1, not {factor:g}")
    if pf * factor >= 1:
        return 2

    def is_enough(n: int) -> bool:
        # Both are sqrt(n) times a sample's index: its 5% quantile, and the least that will do.
        low_quantile = stats.nct.ppf(0.05, n - 1, -ndtri(pf) * math.sqrt(n))
        required = stats.nct.ppf(confidence, n - 1, -ndtri(pf * factor) * math.sqrt(n))
        return bool(low_quantile >= required)

    most = 2  # doubled until it is enough; bisection then finds the least that is
    while not is_enough(most):
        if most == MAX_SAMPLES:
            raise InputError(
                f"a factor of {factor:g} at p_f = {pf:.3g} needs over {MAX_SAMPLES:,} values"
            )
        most = min(2 * most, MAX_SAMPLES)
    return bisect.bisect_left(range(most), True, lo=2, key=is_enough)
