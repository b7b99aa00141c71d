"""The covariance of a response about its linear trend, and the prior on that covariance.

On log scales most responses of a part are nearly linear, and bend most in the variables that
matter most: a sum of power laws has a curvature of the order of the product of its slopes. Tying
the parameters loosely to the slopes is what lets a few dozen runs fix them in 15 variables.
The sharpest bend is usually along the trend itself, so that direction counts as one more variable.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import distance

from redesign_opt.arrays import Floats

_POWERS = np.array([2, 3, 4])
_STRAIGHT_BEYOND = 1.5  # the runs span -1 to 1; far outside, a power goes on as its tangent
_LEAST_NOISE = 1e-11  # as a variance; it keeps the Cholesky factorisation sound


class _LogPrior(NamedTuple):
    """The prior of a positive parameter: its median, and the spread of its logarithm."""

    median: float
    spread: float


# The parameters that all variables share.
_SHARED_PRIORS = (
    _LogPrior(0.3, 0.7),  # the rate at which the correlation falls
    _LogPrior(0.1, 1.0),  # the amplitude of a variable's square
    _LogPrior(0.35, 0.4),  # the amplitude of each higher power, over that of the one before
    _LogPrior(1e-4, 2.5),  # the standard deviation of the solver's noise
)
_SHARED_COUNT = len(_SHARED_PRIORS)
_SHARED_LOG_MEDIANS = np.log([prior.median for prior in _SHARED_PRIORS])
_RIDGE_PRIOR = _LogPrior(3, 1.5)  # the standard deviation along a ridge
_TAIL_DEGREES = 4.0  # of the priors' Student t, so that the runs can overrule any of them

# A variable's rate and amplitude are the shared ones times its slope over the steepest slope.
_RATE_SPREAD = 0.4  # of the logarithm, about that value
_AMPLITUDE_SPREAD = 0.7
_LEAST_SLOPE = 0.1  # of the steepest: a variable with no slope may still bend
_TREND_RATE = 1.0  # along the trend, against the steepest variable's
_TREND_AMPLITUDE = 3.0
_TREND_SPAN = 1.5  # of the runs along the trend, against one variable's


@dataclass(frozen=True)
class Kernel:
    """The covariance of a response's departures from its trend, at the points x and y:

        1 / (1 + |rates * (x - y)|²)                  a rational quadratic correlation
        + powers(x) · powers(y)                       powers of each variable alone
        + ridge_variance / (1 + (ridge · (x - y))²)   if there is a ridge

    In the first two terms the position along the trend is one more variable. The powers say that a
    variable which bends between three levels may bend otherwise than the parabola through them,
    even where nothing interacts. Points lie along the last axis; any axes before the last two are
    batches.

    Attributes:
        trend_direction: The direction in which the linear trend rises.
        rates: For each variable, the inverse of its correlation length.
        amplitudes: Of the powers, with a row a variable and a column a power.
        noise: The variance of the solver's noise, which calling the kernel leaves out.
        ridge: One direction in which the response may bend much more, as the sum of two power laws
            does. Its length is the rate in that direction.
        ridge_variance: The variance along the ridge.
    """

    trend_direction: Floats
    rates: Floats
    amplitudes: Floats
    noise: float
    ridge: Floats | None = None
    ridge_variance: float = 0.0

    def __call__(self, first: Floats, second: Floats) -> Floats:
        return self.stationary(first, second) + self.powers(first) @ self.powers(second).mT

    def with_trend_position(self, points: Floats) -> Floats:
        """Return the points with their position along the trend as a last variable."""
        return np.concatenate([points, points @ self.trend_direction[:, None]], axis=-1)

    def stationary(self, first: Floats, second: Floats) -> Floats:
        """Return the terms that depend only on x - y: all but the powers."""
        covariance = self.rational_quadratic(first, second)
        if self.ridge is not None:
            covariance += self.ridge_variance / (1 + self.gaps_along_ridge(first, second) ** 2)
        return covariance

    def gaps_along_ridge(self, first: Floats, second: Floats) -> Floats:
        """Return ridge · (x - y) for every pair of points."""
        assert self.ridge is not None
        return (first @ self.ridge)[..., None] - (second @ self.ridge)[..., None, :]

    def rational_quadratic(self, first: Floats, second: Floats) -> Floats:
        """Return the first term for every pair of points."""
        first = self.with_trend_position(first) * self.rates
        second = self.with_trend_position(second) * self.rates
        if first.ndim == second.ndim == 2:
            squares = distance.cdist(first, second, "sqeuclidean")
        else:  # cdist takes no batches
            squares = (first**2).sum(-1)[..., None] + (second**2).sum(-1)[..., None, :]
            squares -= 2 * first @ second.mT
        squares += 1
        return np.reciprocal(squares, out=squares)

    def powers(self, points: Floats) -> Floats:
        """Return each power of each variable times its amplitude, along the last axis."""
        inside, excess = self._split_at_range(points)
        lower_power = inside
        terms = []
        for power in _POWERS:
            terms.append(lower_power * (inside + power * excess))
            lower_power = lower_power * inside
        by_variable = np.stack(terms, axis=-1) * self.amplitudes
        return by_variable.reshape(*points.shape[:-1], self.amplitudes.size)

    def sum_of_powers(self, points: Floats, weights: Floats) -> Floats:
        """Return `powers(points) @ weights`, in a fraction of the time."""
        inside, excess = self._split_at_range(points)
        has_excess = excess.any()
        weights_by_power = (self.amplitudes * weights.reshape(self.amplitudes.shape)).T
        lower_power = inside
        total = np.zeros(len(points))
        for power, power_weights in zip(_POWERS, weights_by_power, strict=True):
            if has_excess:
                total += (lower_power * excess) @ (power * power_weights)
            lower_power = lower_power * inside
            total += lower_power @ power_weights
        return total

    def _split_at_range(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the part of each coordinate within which powers curve, and the rest."""
        points = self.with_trend_position(points)
        inside = np.clip(points, -_STRAIGHT_BEYOND, _STRAIGHT_BEYOND)
        return inside, points - inside


class Prior:
    """The prior on the kernel of a response whose trend has these slopes.

    A kernel is given by a vector u, with an entry a parameter: the distance from the prior's
    centre, in units of its spread. In order: the shared parameters, each variable's rate, each
    variable's amplitude, and `with_ridge`, the ridge's standard deviation and its direction.

    Attributes:
        size: The length of u.
    """

    NOISE = _SHARED_COUNT - 1  # the entry of u for the noise

    def __init__(self, slopes: Floats, with_ridge: bool = False) -> None:
        steepest = np.abs(slopes).max()
        relative = np.abs(slopes) / steepest if steepest else np.ones(len(slopes))
        self._direction = np.sign(slopes) * relative / np.linalg.norm(relative) / _TREND_SPAN
        factors = np.hypot(relative, _LEAST_SLOPE)
        self._factors = np.array([[*factors, _TREND_RATE], [*factors, _TREND_AMPLITUDE]])
        self._spreads = np.append(
            [prior.spread for prior in _SHARED_PRIORS],
            np.repeat([_RATE_SPREAD, _AMPLITUDE_SPREAD], len(slopes) + 1),
        )
        self._ridge_start = len(self._spreads)  # where the ridge's entries begin
        if with_ridge:
            self._spreads = np.concatenate([self._spreads, [_RIDGE_PRIOR.spread], factors])
        self.size = len(self._spreads)

    def with_ridge_at(self, u: Floats, ridge: Floats) -> Floats:
        """Return u with its ridge in this direction."""
        start = self._ridge_start + 1
        return np.append(u[:start], ridge / self._spreads[start:])

    def kernel(self, u: Floats) -> Kernel:
        """Return the kernel that u stands for."""
        offsets = u * self._spreads
        shared, by_variable, of_ridge = np.split(offsets, [_SHARED_COUNT, self._ridge_start])
        rate, amplitude, decay, noise = np.exp(_SHARED_LOG_MEDIANS + shared)
        rate_factors, amplitude_factors = np.exp(by_variable).reshape(2, -1) * self._factors
        amplitudes = np.outer(amplitude * amplitude_factors, decay ** (_POWERS - 2))
        kernel = Kernel(self._direction, rate * rate_factors, amplitudes, noise**2 + _LEAST_NOISE)
        if not len(of_ridge):
            return kernel
        variance = np.exp(2 * (np.log(_RIDGE_PRIOR.median) + of_ridge[0]))
        noise = kernel.noise + _LEAST_NOISE * variance
        return replace(kernel, noise=noise, ridge=of_ridge[1:], ridge_variance=variance)

    def penalty(self, u: Floats) -> tuple[float, Floats]:
        """Return minus the log of the prior's density at u, less a constant, and its gradient."""
        weight = _TAIL_DEGREES + 1
        value = weight / 2 * np.log1p(u**2 / _TAIL_DEGREES).sum()
        return float(value), weight * u / (_TAIL_DEGREES + u**2)

    def gradient(self, kernel: Kernel, points: Floats, by_entry: Floats) -> Floats:
        """Return a function's gradient in u, by the chain rule.

        `by_entry` is its derivative by each entry of the covariance matrix of the `points`. Below,
        `by_x` is its derivative by the logarithm of x, or for the ridge's direction by that itself.
        """
        weighted = by_entry * kernel.rational_quadratic(points, points) ** 2
        stretched = kernel.with_trend_position(points) * kernel.rates
        # For each variable, the sum over all pairs of weighted * (x - y)², multiplied out.
        squared_gaps = 2 * (weighted.sum(axis=1) @ stretched**2)
        squared_gaps -= 2 * (stretched * (weighted @ stretched)).sum(axis=0)
        by_rate = -2 * squared_gaps

        powers = kernel.powers(points)
        by_amplitude = 2 * (powers * (by_entry @ powers)).sum(axis=0)
        by_amplitude = by_amplitude.reshape(kernel.amplitudes.shape)
        by_decay = by_amplitude.sum(axis=0) @ (_POWERS - 2)

        tuned_noise = kernel.noise - _LEAST_NOISE * (1 + kernel.ridge_variance)
        by_noise = 2 * tuned_noise * np.trace(by_entry)

        by_shared = np.array([by_rate.sum(), by_amplitude.sum(), by_decay, by_noise])
        parts = [by_shared, by_rate, by_amplitude.sum(axis=1)]
        if kernel.ridge is not None:
            gaps = kernel.gaps_along_ridge(points, points)
            entries = by_entry * kernel.ridge_variance / (1 + gaps**2)
            through_noise = _LEAST_NOISE * kernel.ridge_variance * np.trace(by_entry)
            by_direction = -4 * (entries * gaps / (1 + gaps**2)).sum(axis=1) @ points
            parts.append(np.append(2 * (entries.sum() + through_noise), by_direction))
        return np.concatenate(parts) * self._spreads
