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


@dataclass(frozen=True, eq=False)
class Uncertain:
    """What is known of a quantity: its mean, its standard deviation, and its density on a grid."""

    mean: float
    std: float
    grid: Floats
    density: Floats


@dataclass(frozen=True, eq=False)
class ElementStrength:
    """An element's strength, in the units of the data.

    The true mean strength exceeds `conservative_mean` with probability `confidence`. `prior` and
    `posterior` describe that mean before and after the element tests, and `scatter` describes the
    standard deviation from element to element after them; before, it is within `std_bounds`.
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
    """Update the coupons' prediction with element tests (Park, Kim and Haftka, Eqs. 10-16, A5).

    The failure theory predicts `strength_ratio` times the coupons' mean, and is within the
    fraction `theory_error` of the truth with 95% probability. The elements' standard deviation is
    uniform between its two bounds, which are in the units of the data. Raises InputError if the
    results tie with no lower bound, or cannot be squared with the bounds and the theory.
    """
    coupon_values = as_sample(coupons, "coupon results")
    results = as_array(elements, "element results")
    if (least := np.concatenate([coupon_values, results]).min()) <= 0:
        raise InputError(f"strengths must be positive, not {least:g}; give compression as its size")
    confidence = validate.confidence(confidence)
    high = validate.between("the largest element standard deviation", max_element_std, 1e-100)
    low = validate.between("the least element standard deviation", min_element_std, 0)
    if low > 0.999 * high:
        raise InputError("the least element standard deviation must be below the largest")
    n, mean = len(results), coupon_values.mean()
    evidence = Evidence(
        predicted=np.array(
            [mean * validate.between("the strength ratio", strength_ratio, 1e-9, 1e9)]
        ),
        coupon_cv=np.array([stats.sem(coupon_values) / mean]),
        theory_cv=validate.between("the theory error", theory_error, 0, MAX_THEORY_ERROR)
        / BOUND_IN_STDS,
        elements=n,
        element_mean=np.array([results.mean() if n else 0.0]),
        element_squares=np.array([n * results.var() if n else 0.0]),
        std_bounds=(low, high),
    )
    warnings = [*_check_coupons(coupon_values, evidence), *_check_elements(results, evidence)]

    prior, posterior = Posterior(replace(evidence, elements=0), FINE), Posterior(evidence, FINE)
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
    if evidence.coupon_cv[0] > _MAX_COUPON_CV:
        raise InputError(
            f"the coupons' mean has a standard error of {evidence.coupon_cv[0]:.0%}, and the "
            f"method needs under {_MAX_COUPON_CV:.0%}; test more coupons"
        )
    notes = []
    if len(values) < 10:
        notes.append(
            f"the method takes the scatter of the {len(values)} coupons as known, "
            "which overstates the confidence with fewer than about 10"
        )
    if outliers := models.find_outliers(values):
        notes.append(f"possible outliers among the coupons, kept: {models.listed(outliers)}")
    return notes


def _check_elements(results: Floats, evidence: Evidence) -> list[str]:
    """Refuse results that the stated bounds make impossible, and warn of unlikely ones."""
    n, (low, high) = len(results), evidence.std_bounds
    if n == 0:
        return []
    notes, mean, predicted = [], results.mean(), evidence.predicted[0]
    if n > 1 and are_tied(results) and low < 1e-9 * mean:
        raise InputError(
            f"all {n} element results are {mean:g}, which would imply no scatter at all; give a "
            "least element standard deviation (--min-element-std), no smaller than their rounding"
        )
    in_units = "it is in the units of the data, not a fraction"
    if n > 1 and (std := results.std(ddof=1)) > high:
        excess = (
            f"the element results have a standard deviation of {std:.4g}, "
            f"above the largest allowed, {high:g}"
        )
        if stats.chi2.sf((n - 1) * (std / high) ** 2, n - 1) < 1e-9:
            raise InputError(f"{excess}; raise that bound ({in_units})")
        notes.append(f"{excess}; so low a bound overstates the confidence")
    elif high < 0.002 * mean:
        notes.append(
            f"the largest element standard deviation, {high:g}, is under 0.2% of the strength; "
            + in_units
        )
    misfit = abs(mean - predicted) / math.hypot(evidence.prior_std[0], high / math.sqrt(n))
    conflict = f"the elements average {mean:.6g}, but the coupons predict {predicted:.6g}"
    if misfit > 10 or evidence.out_of_reach or not 1 / 3 < mean / predicted < 3:
        raise InputError(f"{conflict}; check the units, the strength ratio and the theory error")
    # A generous upper bound must not hide a conflict that the results' own scatter shows.
    seen = min(high, max(low, results.std(ddof=1))) if n > 2 else min(high, 0.1 * mean)
    if abs(mean - predicted) > 3 * math.hypot(evidence.prior_std[0], seen / math.sqrt(n)):
        notes.append(f"{conflict}; the theory error is probably larger than stated")
    return notes


def _mean_strength(posterior: Posterior) -> Uncertain:
    grid, masses = posterior.means[:, 0], posterior.masses[:, 0]
    mean = float(masses @ grid)
    spacing = np.gradient(grid)
    apart = spacing > 0  # crowded nodes can round to one number
    std = math.sqrt(masses @ (grid - mean) ** 2)
    return Uncertain(mean, std, grid[apart], masses[apart] / spacing[apart])


def _scatter(posterior: Posterior, evidence: Evidence) -> Uncertain:
    """Eq. 15, as a mixture over the mean of the standard deviation's distribution given it."""
    n, (low, high) = evidence.elements, evidence.std_bounds
    if n == 0:
        flat = np.full(2, 1 / (high - low))
        return Uncertain(
            (low + high) / 2, (high - low) / math.sqrt(12), np.array([low, high]), flat
        )
    squares = evidence.element_squares + n * (posterior.means - evidence.element_mean) ** 2
    seen = math.sqrt(evidence.element_squares[0] / n) if n > 1 else 1e-3 * evidence.prior_std[0]
    grid = np.geomspace(max(low, min(seen, high) / 8), high, 400 + 40 * math.isqrt(n))
    over_all_stds = log_likelihood(squares / (2 * high**2), n, low / high)
    given_mean = -n * np.log(grid) - squares / (2 * grid**2) - over_all_stds
    logs = given_mean + np.log(posterior.masses + 1e-300)
    density = np.exp(np.maximum(logs - logs.max(), -100)).sum(axis=0)
    density /= np.trapezoid(density, grid)
    mean = float(np.trapezoid(density * grid, grid))
    return Uncertain(
        mean, math.sqrt(np.trapezoid(density * (grid - mean) ** 2, grid)), grid, density
    )
