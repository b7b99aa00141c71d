"""Normal curves fitted to an empirical CDF (Picheny et al. 2007, Eqs. 7 and 9 to 11).

A curve is F = Phi(slope * z + offset), where z is a sorted, standardised sample that fails above.
Samples are rows, and all rows are fitted at once.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from redesign_opt.arrays import Floats

_GOLDEN = (math.sqrt(5) - 1) / 2
_NORMAL_IQR = 1.349  # the interquartile range of the standard normal distribution
_MOST_GAUSS_NEWTON_STEPS = 200
_GOLDEN_SECTION_STEPS = 38  # they find the slope to better than 1e-8 of itself


class Curve(NamedTuple):
    """The normal CDF Phi(slope × z + offset), for each sample."""

    slope: Floats
    offset: Floats


def fit_rms(z: Floats) -> Curve:
    """Return the least-squares fit through the middle of each step of the empirical CDF."""
    # An outlier puts the moments far from the best fit, so start from the quartiles as well.
    low, middle, high = np.quantile(z, [0.25, 0.5, 0.75], axis=1)
    slope = _NORMAL_IQR / np.where(high - low > 1e-9, high - low, _NORMAL_IQR)
    from_moments = _gauss_newton(z, Curve(np.ones(len(z)), np.zeros(len(z))))
    from_quartiles = _gauss_newton(z, Curve(slope, -slope * middle))
    is_better = _squared_error(z, from_quartiles) < _squared_error(z, from_moments) - 1e-12
    return _choose(is_better, from_quartiles, from_moments)


def fit_below(z: Floats, free: Curve, *, whole_step: bool) -> Curve:
    """Return the best fit that passes under the upper half's points (CSP) or whole steps (CEC).

    CSP is "conservative at sample points", and CEC "conservative to the experimental CDF".
    `free` is the fit with no constraint.
    """
    n = z.shape[1]
    ranks = np.arange(math.ceil(n / 2), n + 1)
    step_heights = (ranks - 1) / n if whole_step else ranks / n
    ceiling = ndtri(step_heights)
    upper = z[:, ranks - 1]

    def touching(slope: Floats) -> Curve:
        return Curve(slope, (ceiling - slope[:, None] * upper).min(axis=1))

    # If the free fit breaks a constraint, the best one touches, which leaves only its slope.
    slope = _best_slope(lambda slope: _squared_error(z, touching(slope)), free.slope)
    return _choose(free.offset <= touching(free.slope).offset, free, touching(slope))


def fit_ks(z: Floats, free: Curve) -> Curve:
    """Return the fit with the least Kolmogorov-Smirnov distance, searching near `free`."""
    middles = _step_middles(z)

    def balancing_offset(row: Floats) -> float:
        def imbalance(offset: float) -> float:
            errors = ndtr(row + offset) - middles
            return errors.max() + errors.min()

        return brentq(imbalance, -row[-1] - 10, -row[0] + 10, xtol=1e-14, maxiter=500)

    def balanced(slope: Floats) -> Curve:
        return Curve(slope, np.array([balancing_offset(row) for row in slope[:, None] * z]))

    def distance(slope: Floats) -> Floats:
        errors = _errors(z, balanced(slope))
        # Tied values let many curves share the least distance; the second term picks among them.
        return np.abs(errors).max(axis=1) + 1e-3 * (errors**2).mean(axis=1)

    return balanced(_best_slope(distance, free.slope))


def _step_middles(z: Floats) -> Floats:
    """Return the height of the middle of each step of the empirical CDF."""
    return (np.arange(z.shape[1]) + 0.5) / z.shape[1]


def _errors(z: Floats, curve: Curve) -> Floats:
    return ndtr(curve.slope[:, None] * z + curve.offset[:, None]) - _step_middles(z)


def _squared_error(z: Floats, curve: Curve) -> Floats:
    return (_errors(z, curve) ** 2).mean(axis=1)


def _choose(condition: np.ndarray, chosen: Curve, other: Curve) -> Curve:
    return Curve(*np.where(condition, chosen, other))


def _gauss_newton(z: Floats, curve: Curve) -> Curve:
    """Fit every row by Gauss-Newton steps, shortened in the rows where one fails to help."""
    errors = _errors(z, curve)
    step_length = np.ones(len(z))
    for _ in range(_MOST_GAUSS_NEWTON_STEPS):
        scaled = curve.slope[:, None] * z + curve.offset[:, None]
        density = np.exp(-(scaled**2) / 2) / math.sqrt(2 * math.pi)
        jacobian = np.stack([density * scaled, density], axis=1)
        normal_matrix = jacobian @ jacobian.mT + 1e-12 * np.eye(2)  # never singular
        step = -np.linalg.solve(normal_matrix, jacobian @ errors[..., None])[..., 0]
        log_slope_step, offset_step = step_length * np.clip(step, -1, 1).T
        if max(np.abs(log_slope_step).max(), np.abs(offset_step).max()) < 1e-9:
            break
        trial = Curve(
            curve.slope * np.exp(log_slope_step),
            curve.offset * np.exp(log_slope_step) + offset_step,
        )
        trial_errors = _errors(z, trial)
        better = (trial_errors**2).sum(axis=1) < (errors**2).sum(axis=1)
        curve = _choose(better, trial, curve)
        errors = np.where(better[:, None], trial_errors, errors)
        step_length = np.where(better, np.minimum(2 * step_length, 1), step_length / 4)
    return curve


def _best_slope(cost: Callable[[Floats], Floats], near: Floats) -> Floats:
    """Return the slope of least cost in each row, by a scan and a golden-section search."""
    spacing = 0.25  # in ln(slope); the scan runs from 0.001 to 7 times `near`
    scan = near * np.exp(np.arange(-7, 2.1, spacing))[:, None]
    best = np.argmin([cost(slopes) for slopes in scan], axis=0)
    middle = np.log(scan[best, np.arange(len(near))])
    start = middle - spacing
    width = np.full(len(near), 2 * spacing)
    # The kept point lies at the golden section of start + [0, width], and width may be negative.
    kept_cost = cost(np.exp(start + _GOLDEN * width))
    for _ in range(_GOLDEN_SECTION_STEPS):
        trial_cost = cost(np.exp(start + (1 - _GOLDEN) * width))
        better = trial_cost < kept_cost
        start = np.where(better, start, start + width)
        width = np.where(better, _GOLDEN, -_GOLDEN) * width
        kept_cost = np.where(better, trial_cost, kept_cost)
    return np.exp(start + _GOLDEN * width)
