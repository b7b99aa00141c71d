"""How a response may depart from its linear trend, and what is expected of that before any run.

On log scales most responses of a part are nearly linear, and bend most in the variables that
matter most: a sum of power laws has a curvature of the order of the product of its slopes. Tying
the parameters loosely to the slopes is what lets a few dozen runs fix them in 15 variables.
"""

from dataclasses import dataclass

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
_LEAST_NOISE = 1e-11  # as a variance; it keeps the factorisation sound


@dataclass(frozen=True)
class Kernel:
    """A rational quadratic correlation, plus powers of each variable alone, plus noise.

    The powers say that a variable which bends between three levels may bend otherwise than the
    parabola through them, even where nothing interacts.
    """

    rates: Floats
    sizes: Floats  # of the powers: a row a variable
    noise: float  # a variance

    def __call__(self, first: Floats, second: Floats) -> Floats:
        """Without the noise. Any leading axes are batches."""
        return self.correlation(first, second) + self.powers(first) @ self.powers(second).mT

    def correlation(self, first: Floats, second: Floats) -> Floats:
        first, second = first * self.rates, second * self.rates
        if first.ndim == second.ndim == 2:
            squares = distance.cdist(first, second, "sqeuclidean")
        else:
            squares = (first**2).sum(-1)[..., None] + (second**2).sum(-1)[..., None, :]
            squares -= 2 * first @ second.mT
        squares += 1
        return np.reciprocal(squares, out=squares)

    def powers(self, points: Floats) -> Floats:
        near = np.clip(points, -_STRAIGHT_BEYOND, _STRAIGHT_BEYOND)
        beyond, lower, terms = points - near, near, []
        for power in _POWERS:
            terms.append(lower * (near + power * beyond))
            lower = lower * near
        return (np.stack(terms, axis=-1) * self.sizes).reshape(*points.shape[:-1], self.sizes.size)

    def sum_of_powers(self, points: Floats, weights: Floats) -> Floats:
        """`powers(points) @ weights`, in a fraction of the time."""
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
    """Maps standard scores onto kernels: first the shared parameters, then each variable's two."""

    NOISE = len(_SHARED) - 1  # which score that is

    def __init__(self, slopes: Floats) -> None:
        steepest = np.abs(slopes).max()
        shares = np.abs(slopes) / steepest if steepest else np.ones(len(slopes))
        self._shares = np.hypot(shares, _LEAST_SLOPE)
        self._spreads = np.append(_SHARED[:, 1], np.repeat(_OWN_SPREADS, len(slopes)))
        self.size = len(self._spreads)

    def kernel(self, scores: Floats) -> Kernel:
        logs = scores * self._spreads
        rate, size, decay, noise = np.exp(_SHARED[:, 0] + logs[: len(_SHARED)])
        own_rates, own_sizes = np.exp(logs[len(_SHARED) :]).reshape(2, -1) * self._shares
        sizes = np.outer(size * own_sizes, decay ** (_POWERS - 2))
        return Kernel(rate * own_rates, sizes, noise**2 + _LEAST_NOISE)

    def penalty(self, scores: Floats) -> tuple[float, Floats]:
        """Minus the log density, and its slopes."""
        weight = _TAIL_DEGREES + 1
        value = weight / 2 * np.log1p(scores**2 / _TAIL_DEGREES).sum()
        return float(value), weight * scores / (_TAIL_DEGREES + scores**2)

    def slopes(self, kernel: Kernel, points: Floats, by_entry: Floats) -> Floats:
        """A function's slopes in the scores, from those in the entries of the runs' covariance."""
        weighted, stretched = (
            by_entry * kernel.correlation(points, points) ** 2,
            points * kernel.rates,
        )
        squared_gaps = 2 * (weighted.sum(axis=1) @ stretched**2)
        squared_gaps -= 2 * (stretched * (weighted @ stretched)).sum(axis=0)
        by_rate, powers = -2 * squared_gaps, kernel.powers(points)
        by_size = 2 * (powers * (by_entry @ powers)).sum(axis=0).reshape(kernel.sizes.shape)
        shared = [
            by_rate.sum(),
            by_size.sum(),
            by_size.sum(axis=0) @ (_POWERS - 2),
            2 * (kernel.noise - _LEAST_NOISE) * np.trace(by_entry),
        ]
        return np.concatenate([shared, by_rate, by_size.sum(axis=1)]) * self._spreads
