"""The conservative mean strength of a structural element, from coupon and element tests."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.measurements.distributions import models
from redesign_opt.measurements.elements.likelihood import log_likelihood
from redesign_opt.measurements.elements.posterior import (
    BOUND_IN_STDS,
    FINE,
    MAX_THEORY_ERROR,
    Evidence,
    Posterior,
)
from redesign_opt.measurements.inputs import are_tied, as_array, as_sample

_MAX_COUPON_CV = 0.25  # of their mean; beyond it the prior gives weight to negative strengths
_FEW_COUPONS = 10  # with fewer, taking their scatter as known overstates the confidence
_IMPOSSIBLE_P_VALUE = 1e-9  # of the elements' scatter, if the stated upper bound were true
# Between the elements' mean and the prediction:
_UNLIKELY_GAP = 3  # standard deviations; a wider gap earns a warning
_IMPOSSIBLE_GAP = 10  # a wider one is refused
_IMPOSSIBLE_FACTOR = 3  # a larger one is refused too, since it suggests unlike units


@dataclass(frozen=True, eq=False)
class Uncertain:
    """What is known of an uncertain quantity.

    Attributes:
        mean: Its mean.
        std: Its standard deviation.
        grid: Values that span its distribution, in rising order.
        density: Its probability density at each of `grid`.
    """

    mean: float
    std: float
    grid: Floats
    density: Floats


@dataclass(frozen=True, eq=False)
class ElementStrength:
    """An element's strength, in the units of the data.

    Attributes:
        conservative_mean: What the true mean strength exceeds with probability `confidence`.
        prior_conservative_mean: The same, from the coupons and the failure theory alone.
        confidence: The probability with which those two hold.
        prior: The mean strength before the element tests.
        posterior: The mean strength after them.
        scatter: The standard deviation from element to element, after them.
        coupons: The coupons' results, sorted.
        elements: The elements' results.
        std_bounds: The bounds on the elements' standard deviation, before their tests.
        warnings: What to know before using the strength.
    """

    conservative_mean: float
    prior_conservative_mean: float
    confidence: float
    prior: Uncertain
    posterior: Uncertain
    scatter: Uncertain
    coupons: Floats
    elements: Floats
    std_bounds: tuple[float, float]
    warnings: tuple[str, ...]


def element_strength(
    coupons: ArrayLike,
    elements: ArrayLike = (),
    *,
    theory_error: float,
    max_element_std: float,
    min_element_std: float = 0.0,
    strength_ratio: float = 1.0,
    confidence: float = 0.95,
) -> ElementStrength:
    """Find a conservative mean element strength, by updating the coupons' prediction.

    The method is that of Park, Kim and Haftka, Eqs. 10-16 and A5. Before the element tests, the
    elements' standard deviation is uniform between its two bounds.

    Args:
        coupons: The coupons' strengths.
        elements: The elements' strengths, if any were tested.
        theory_error: The fraction that the failure theory is within, with 95% probability.
        max_element_std: The most that the elements' standard deviation could be, in their units.
        min_element_std: The least that it could be.
        strength_ratio: Element strength over coupon strength, by the failure theory.
        confidence: The probability that the true mean exceeds the conservative one.

    Returns:
        The conservative mean, and the distributions behind it.

    Raises:
        InputError: If the elements' results tie and `min_element_std` is 0, or if they
            contradict the bounds or the theory.
    """
    coupon_values = as_sample(coupons, "coupon results")
    results = as_array(elements, "element results")
    least = np.concatenate([coupon_values, results]).min()
    if least <= 0:
        raise InputError(f"strengths must be positive, not {least:g}; give compression as its size")
    confidence = validate.confidence(confidence)
    high = validate.between("the largest element standard deviation", max_element_std, 1e-100)
    low = validate.between("the least element standard deviation", min_element_std, 0)
    if low > 0.999 * high:
        raise InputError("the least element standard deviation must be below the largest")
    strength_ratio = validate.between("the strength ratio", strength_ratio, 1e-9, 1e9)
    theory_error = validate.between("the theory error", theory_error, 0, MAX_THEORY_ERROR)
    n = len(results)
    coupon_mean = coupon_values.mean()
    evidence = Evidence(
        predicted=np.array([coupon_mean * strength_ratio]),
        coupon_cv=np.array([stats.sem(coupon_values) / coupon_mean]),
        theory_cv=theory_error / BOUND_IN_STDS,
        elements=n,
        element_mean=np.array([results.mean() if n else 0.0]),
        element_squares=np.array([n * results.var() if n else 0.0]),
        std_bounds=(low, high),
    )
    warnings = _check_coupons(coupon_values, evidence)
    if n:
        warnings += _check_element_scatter(results, evidence)
        warnings += _check_element_mean(results, evidence)

    prior = Posterior(replace(evidence, elements=0), FINE)
    posterior = Posterior(evidence, FINE)
    conservative = float(posterior.quantile(1 - confidence)[0])
    if conservative <= 0:
        raise InputError("the tests leave the mean strength too uncertain to bound it above zero")
    if n and conservative > results.mean():
        warnings.append(
            f"the conservative mean is above the elements' own mean of {results.mean():.6g}: "
            "it rests on the theory error being as small as stated"
        )
    return ElementStrength(
        conservative_mean=conservative,
        prior_conservative_mean=float(prior.quantile(1 - confidence)[0]),
        confidence=confidence,
        prior=_mean_strength(prior),
        posterior=_mean_strength(posterior),
        scatter=_scatter(posterior, evidence),
        coupons=coupon_values,
        elements=results,
        std_bounds=(low, high),
        warnings=tuple(warnings),
    )


def _check_coupons(values: Floats, evidence: Evidence) -> list[str]:
    """Refuse coupons whose mean is too uncertain for the method, and return any warnings."""
    if evidence.coupon_cv[0] > _MAX_COUPON_CV:
        raise InputError(
            f"the coupons' mean has a standard error of {evidence.coupon_cv[0]:.0%}, and the "
            f"method needs under {_MAX_COUPON_CV:.0%}; test more coupons"
        )
    notes = []
    if len(values) < _FEW_COUPONS:
        notes.append(
            f"the method takes the scatter of the {len(values)} coupons as known, "
            f"which overstates the confidence with fewer than about {_FEW_COUPONS}"
        )
    if outliers := models.find_outliers(values):
        notes.append(f"possible outliers among the coupons, kept: {models.list_values(outliers)}")
    return notes


def _check_element_scatter(results: Floats, evidence: Evidence) -> list[str]:
    """Refuse a scatter that the stated bounds make impossible, and warn of an unlikely one."""
    n = len(results)
    mean = results.mean()
    low, high = evidence.std_bounds
    if n > 1 and are_tied(results) and low < 1e-9 * mean:
        raise InputError(
            f"all {n} element results are {mean:g}, which would imply no scatter at all; give a "
            "least element standard deviation (--min-element-std), no smaller than their rounding"
        )
    in_units = "it is in the units of the data, not a fraction"
    std = results.std(ddof=1) if n > 1 else 0.0
    if std > high:
        excess = (
            f"the element results have a standard deviation of {std:.4g}, "
            f"above the largest allowed, {high:g}"
        )
        if stats.chi2.sf((n - 1) * (std / high) ** 2, n - 1) < _IMPOSSIBLE_P_VALUE:
            raise InputError(f"{excess}; raise that bound ({in_units})")
        return [f"{excess}; so low a bound overstates the confidence"]
    if high < 0.002 * mean:  # so small a bound was probably meant as a fraction
        return [
            f"the largest element standard deviation, {high:g}, is under 0.2% of the strength; "
            + in_units
        ]
    return []


def _check_element_mean(results: Floats, evidence: Evidence) -> list[str]:
    """Refuse a mean that the prediction makes impossible, and warn of an unlikely one."""
    n = len(results)
    mean = results.mean()
    low, high = evidence.std_bounds
    predicted = evidence.predicted[0]
    gap = abs(mean - predicted)

    def std_of_gap(element_std: float) -> float:
        return math.hypot(evidence.prior_std[0], element_std / math.sqrt(n))

    conflict = f"the elements average {mean:.6g}, but the coupons predict {predicted:.6g}"
    if (
        gap / std_of_gap(high) > _IMPOSSIBLE_GAP
        or evidence.is_too_far_to_update
        or not 1 / _IMPOSSIBLE_FACTOR < mean / predicted < _IMPOSSIBLE_FACTOR
    ):
        raise InputError(f"{conflict}; check the units, the strength ratio and the theory error")
    # A generous upper bound must not hide a conflict that the results' own scatter shows.
    # One or two results show too little of it, so a cv of 10% stands in.
    likely_std = max(low, results.std(ddof=1)) if n > 2 else 0.1 * mean
    if gap > _UNLIKELY_GAP * std_of_gap(min(high, likely_std)):
        return [f"{conflict}; the theory error is probably larger than stated"]
    return []


def _mean_strength(posterior: Posterior) -> Uncertain:
    """Return the moments and the density of the mean strength."""
    grid, masses = posterior.means[:, 0], posterior.masses[:, 0]
    mean = float(masses @ grid)
    spacing = np.gradient(grid)
    is_distinct = spacing > 0  # crowded nodes can round to one number
    std = math.sqrt(masses @ (grid - mean) ** 2)
    return Uncertain(mean, std, grid[is_distinct], masses[is_distinct] / spacing[is_distinct])


def _scatter(posterior: Posterior, evidence: Evidence) -> Uncertain:
    """Return the elements' standard deviation (Eq. 15), as a mixture over the mean's nodes."""
    n = evidence.elements
    low, high = evidence.std_bounds
    if n == 0:
        flat = np.full(2, 1 / (high - low))
        uniform_std = (high - low) / math.sqrt(12)
        return Uncertain((low + high) / 2, uniform_std, np.array([low, high]), flat)
    squares = evidence.element_squares + n * (posterior.means - evidence.element_mean) ** 2
    observed_std = math.sqrt(evidence.element_squares[0] / n)
    if n == 1:  # one result shows no scatter, so the grid must start near 0
        observed_std = 1e-3 * evidence.prior_std[0]
    # Below an eighth of the observed scatter the density is negligible. More results narrow it.
    grid = np.geomspace(max(low, min(observed_std, high) / 8), high, 400 + 40 * math.isqrt(n))
    log_marginal = log_likelihood(squares / (2 * high**2), n, low / high)
    log_conditional = -n * np.log(grid) - squares / (2 * grid**2) - log_marginal
    logs = log_conditional + np.log(posterior.masses + 1e-300)
    density = np.exp(np.maximum(logs - logs.max(), -100)).sum(axis=0)
    density /= np.trapezoid(density, grid)
    mean = float(np.trapezoid(density * grid, grid))
    variance = np.trapezoid(density * (grid - mean) ** 2, grid)
    return Uncertain(mean, math.sqrt(variance), grid, density)
