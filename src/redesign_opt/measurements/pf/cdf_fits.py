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


class Curve(NamedTuple):
    slope: Floats
    offset: Floats


def fit_rms(z: Floats) -> Curve:
    """The least-squares fit through the middle of each step."""
    # An outlier puts the moments far from the best fit, so start from the quartiles as well.
    low, middle, high = np.quantile(z, [0.25, 0.5, 0.75], axis=1)
    steep = 1.349 / np.where(high - low > 1e-9, high - low, 1.349)
    first = _descend(z, Curve(np.ones(len(z)), np.zeros(len(z))))
    second = _descend(z, Curve(steep, -steep * middle))
    return _choose(_squared_error(z, second) < _squared_error(z, first) - 1e-12, second, first)


def fit_below(z: Floats, free: Curve, *, whole_step: bool) -> Curve:
    """The best fit that passes under the upper half's points (CSP) or whole steps (CEC).

    `free` is the fit with no constraint.
    """
    n = z.shape[1]
    ranks = np.arange(math.ceil(n / 2), n + 1)
    ceiling, upper = ndtri((ranks - whole_step) / n), z[:, ranks - 1]

    def touching(slope: Floats) -> Curve:
        return Curve(slope, (ceiling - slope[:, None] * upper).min(axis=1))

    # If the free fit breaks a constraint, the best one touches, which leaves only its slope.
    slope = _best_slope(lambda slope: _squared_error(z, touching(slope)), free.slope)
    return _choose(free.offset <= touching(free.slope).offset, free, touching(slope))


def fit_ks(z: Floats, free: Curve) -> Curve:
    """The fit with the least Kolmogorov-Smirnov distance."""
    middles = _middles(z)

    def centre(row: Floats) -> float:
        def imbalance(offset: float) -> float:
            errors = ndtr(row + offset) - middles
            return errors.max() + errors.min()

        return brentq(imbalance, -row[-1] - 10, -row[0] + 10, xtol=1e-14, maxiter=500)

    def centred(slope: Floats) -> Curve:
        return Curve(slope, np.array([centre(row) for row in slope[:, None] * z]))

    def distance(slope: Floats) -> Floats:
        errors = _errors(z, centred(slope))
        # Tied values let many curves share the least distance; the second term picks among them.
        return np.abs(errors).max(axis=1) + 1e-3 * (errors**2).mean(axis=1)

    return centred(_best_slope(distance, free.slope))


def _middles(z: Floats) -> Floats:
    return (np.arange(z.shape[1]) + 0.5) / z.shape[1]


def _errors(z: Floats, curve: Curve) -> Floats:
    return ndtr(curve.slope[:, None] * z + curve.offset[:, None]) - _middles(z)


def _squared_error(z: Floats, curve: Curve) -> Floats:
    return (_errors(z, curve) ** 2).mean(axis=1)


def _choose(condition: np.ndarray, chosen: Curve, other: Curve) -> Curve:
    return Curve(*np.where(condition, chosen, other))


def _descend(z: Floats, curve: Curve) -> Curve:
    """Gauss-Newton steps on every row, shortened in the rows where one fails to help."""
    errors, length = _errors(z, curve), np.ones(len(z))
    for _ in range(200):
        scaled = curve.slope[:, None] * z + curve.offset[:, None]
        density = np.exp(-(scaled**2) / 2) / math.sqrt(2 * math.pi)
        jacobian = np.stack([density * scaled, density], axis=1)
        normal_matrix = jacobian @ jacobian.mT + 1e-12 * np.eye(2)
        step = -np.linalg.solve(normal_matrix, jacobian @ errors[..., None])[..., 0]
        stretch, shift = length * np.clip(step, -1, 1).T
        if max(np.abs(stretch).max(), np.abs(shift).max()) < 1e-9:
            break
        trial = Curve(curve.slope * np.exp(stretch), curve.offset * np.exp(stretch) + shift)
        trial_errors = _errors(z, trial)
        better = (trial_errors**2).sum(axis=1) < (errors**2).sum(axis=1)
        curve = _choose(better, trial, curve)
        errors = np.where(better[:, None], trial_errors, errors)
        length = np.where(better, np.minimum(2 * length, 1), length / 4)
    return curve


def _best_slope(cost: Callable[[Floats], Floats], near: Floats) -> Floats:
    """The slope of least cost in each row: a coarse scan, then golden-section search."""
    spacing = 0.25
    scan = near * np.exp(np.arange(-7, 2.1, spacing))[:, None]
    best = np.argmin([cost(slopes) for slopes in scan], axis=0)
    middle = np.log(scan[best, np.arange(len(near))])
    start, width = middle - spacing, np.full(len(near), 2 * spacing)
    # The kept point lies at the golden section of start + [0, width], and width may be negative.
    kept = cost(np.exp(start + _GOLDEN * width))
    for _ in range(38):
        trial = cost(np.exp(start + (1 - _GOLDEN) * width))
        better = trial < kept
        start = np.where(better, start, start + width)
        width = np.where(better, _GOLDEN, -_GOLDEN) * width
        kept = np.where(better, trial, kept)
    return np.exp(start + _GOLDEN * width)
