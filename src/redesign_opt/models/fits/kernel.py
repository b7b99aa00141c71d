"""How a response may depart from its linear trend, and what is expected of that before any run.

On log scales most responses of a part are nearly linear, and bend most in the variables that
matter most: a sum of power laws has a curvature of the order of the product of its slopes. Tying
the parameters loosely to the slopes is what lets a few dozen runs fix them in 15 variables.
The sharpest bend is usually along the trend itself, so that direction counts as one more variable.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import distance

from redesign_opt.arrays import Floats

_POWERS = np.array([2, 3, 4])
_STRAIGHT_BEYOND = 1.5  # the runs span -1 to 1; far outside, a power goes on as its tangent
_LEAST_SLOPE = 0.1  # of the steepest: a variable with no slope may still bend
_TAIL_DEGREES = 4.0  # of the priors' Student t, so that the runs can overrule any of them

# A row a parameter that all variables share: its prior's centre and spread, as logarithms.
_SHARED = np.array(
    [
        [np.log(0.3), 0.7],  # the rate at which the correlation falls
        [np.log(0.1), 1.0],  # the size of each variable's own bending
        [np.log(0.35), 0.4],  # each higher power's share of the one before
        [np.log(1e-4), 2.5],  # the solver's noise
    ]
)
_OWN_SPREADS = 0.4, 0.7  # of each variable's rate and bending, about what its slope suggests
_RIDGE = np.log(3), 1.5  # as a row of those, for its size
_ALONG_TREND = 1.0, 3.0  # the rate and the bending, against those of the steepest variable
_TREND_SPAN = 1.5  # of the runs along the trend, against one variable's
_LEAST_NOISE = 1e-11  # as a variance; it keeps the factorisation sound


@dataclass(frozen=True)
class Kernel:
    """A rational quadratic correlation, plus powers of each variable alone, plus noise.

    The powers say that a variable which bends between three levels may bend otherwise than the
    parabola through them, even where nothing interacts. A `ridge` is one direction in which it
    may bend much more: the sum of two power laws bends in just one.
    """

    direction: Floats  # of the trend
    rates: Floats
    sizes: Floats  # of the powers: a row a variable
    noise: float  # a variance
    ridge: Floats | None = None  # with its rate
    ridge_variance: float = 0.0

    def __call__(self, first: Floats, second: Floats) -> Floats:
        """Without the noise. Any leading axes are batches."""
        return self.correlation(first, second) + self.powers(first) @ self.powers(second).mT

    def extended(self, points: Floats) -> Floats:
        return np.concatenate([points, points @ self.direction[:, None]], axis=-1)

    def correlation(self, first: Floats, second: Floats) -> Floats:
        """All but the powers."""
        found = self.general(first, second)
        if self.ridge is not None:
            found += self.ridge_variance / (1 + self.along_ridge(first, second) ** 2)
        return found

    def along_ridge(self, first: Floats, second: Floats) -> Floats:
        assert self.ridge is not None
        return (first @ self.ridge)[..., None] - (second @ self.ridge)[..., None, :]

    def general(self, first: Floats, second: Floats) -> Floats:
        first, second = self.extended(first) * self.rates, self.extended(second) * self.rates
        if first.ndim == second.ndim == 2:
            squares = distance.cdist(first, second, "sqeuclidean")
        else:
            squares = (first**2).sum(-1)[..., None] + (second**2).sum(-1)[..., None, :]
            squares -= 2 * first @ second.mT
        squares += 1
        return np.reciprocal(squares, out=squares)

    def powers(self, points: Floats) -> Floats:
        points = self.extended(points)
        near = np.clip(points, -_STRAIGHT_BEYOND, _STRAIGHT_BEYOND)
        beyond, lower, terms = points - near, near, []
        for power in _POWERS:
            terms.append(lower * (near + power * beyond))
            lower = lower * near
        return (np.stack(terms, axis=-1) * self.sizes).reshape(*points.shape[:-1], self.sizes.size)

    def sum_of_powers(self, points: Floats, weights: Floats) -> Floats:
        """`powers(points) @ weights`, in a fraction of the time."""
        points = self.extended(points)
        near = np.clip(points, -_STRAIGHT_BEYOND, _STRAIGHT_BEYOND)
        beyond, lower, total = points - near, near, np.zeros(len(points))
        is_beyond = beyond.any()
        for power, own in zip(
            _POWERS, (self.sizes * weights.reshape(self.sizes.shape)).T, strict=True
        ):
            if is_beyond:
                total += (lower * beyond) @ (power * own)
            lower = lower * near
            total += lower @ own
        return total


class Prior:
    """Maps standard scores onto kernels: first the shared parameters, then each variable's two.

    `with_ridge`, its size and its direction follow.
    """

    NOISE = len(_SHARED) - 1  # which score that is

    def __init__(self, slopes: Floats, with_ridge: bool = False) -> None:
        steepest = np.abs(slopes).max()
        shares = np.abs(slopes) / steepest if steepest else np.ones(len(slopes))
        self._direction = np.sign(slopes) * shares / np.linalg.norm(shares) / _TREND_SPAN
        self._shares = np.column_stack(
            [np.tile(np.hypot(shares, _LEAST_SLOPE), (2, 1)), _ALONG_TREND]
        )
        self._spreads = np.append(_SHARED[:, 1], np.repeat(_OWN_SPREADS, len(slopes) + 1))
        self._plain = len(self._spreads)
        if with_ridge:
            self._spreads = np.concatenate([self._spreads, [_RIDGE[1]], self._shares[0, :-1]])
        self.size = len(self._spreads)

    def with_ridge_at(self, scores: Floats, ridge: Floats) -> Floats:
        return np.append(scores[: self._plain + 1], ridge / self._spreads[self._plain + 1 :])

    def kernel(self, scores: Floats) -> Kernel:
        logs = scores * self._spreads
        rate, size, decay, noise = np.exp(_SHARED[:, 0] + logs[: len(_SHARED)])
        own_rates, own_sizes = (
            np.exp(logs[len(_SHARED) : self._plain]).reshape(2, -1) * self._shares
        )
        sizes = np.outer(size * own_sizes, decay ** (_POWERS - 2))
        kernel = Kernel(self._direction, rate * own_rates, sizes, noise**2 + _LEAST_NOISE)
        if self.size == self._plain:
            return kernel
        variance = np.exp(2 * (_RIDGE[0] + logs[self._plain]))
        ridge, noise = logs[self._plain + 1 :], kernel.noise + _LEAST_NOISE * variance
        return replace(kernel, noise=noise, ridge=ridge, ridge_variance=variance)

    def penalty(self, scores: Floats) -> tuple[float, Floats]:
        """Minus the log density, and its slopes."""
        weight = _TAIL_DEGREES + 1
        value = weight / 2 * np.log1p(scores**2 / _TAIL_DEGREES).sum()
        return float(value), weight * scores / (_TAIL_DEGREES + scores**2)

    def slopes(self, kernel: Kernel, points: Floats, by_entry: Floats) -> Floats:
        """A function's slopes in the scores, from those in the entries of the runs' covariance."""
        weighted, stretched = (
            by_entry * kernel.general(points, points) ** 2,
            kernel.extended(points) * kernel.rates,
        )
        squared_gaps = 2 * (weighted.sum(axis=1) @ stretched**2)
        squared_gaps -= 2 * (stretched * (weighted @ stretched)).sum(axis=0)
        by_rate, powers = -2 * squared_gaps, kernel.powers(points)
        by_size = 2 * (powers * (by_entry @ powers)).sum(axis=0).reshape(kernel.sizes.shape)
        shared = [
            by_rate.sum(),
            by_size.sum(),
            by_size.sum(axis=0) @ (_POWERS - 2),
            2 * (kernel.noise - _LEAST_NOISE * (1 + kernel.ridge_variance)) * np.trace(by_entry),
        ]
        found = [np.array(shared), by_rate, by_size.sum(axis=1)]
        if kernel.ridge is not None:
            gaps = kernel.along_ridge(points, points)
            entries = by_entry * kernel.ridge_variance / (1 + gaps**2)
            by_noise = _LEAST_NOISE * kernel.ridge_variance * np.trace(by_entry)
            by_direction = -4 * (entries * gaps / (1 + gaps**2)).sum(axis=1) @ points
            found.append(np.append(2 * (entries.sum() + by_noise), by_direction))
        return np.concatenate(found) * self._spreads
