"""The distribution of an element's mean strength, given its tests (Park, Kim and Haftka).

Every array has one entry for each set of tests, so that simulated sets are updated together.
Nodes run down the first axis, which keeps numpy's inner loops long.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtri

from redesign_opt.arrays import Floats
from redesign_opt.measurements.elements.likelihood import log_likelihood

MAX_THEORY_ERROR = 0.5
BOUND_IN_STDS = float(ndtri(0.975))  # the theory's error is within its bound 95% of the time


@dataclass(frozen=True)
class Resolution:
    """Nodes that find the distribution, nodes that integrate it, and points in the convolution."""

    scan: int
    nodes: int
    order: int
    depth: float  # how far the log density falls before the rest is left out


QUICK = Resolution(scan=16, nodes=36, order=2, depth=11)
FINE = Resolution(scan=400, nodes=801, order=24, depth=25)


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that the update needs to know of the tests."""

    predicted: Floats  # the mean element strength by the coupons and the failure theory
    coupon_cv: Floats  # the standard error of the coupons' mean, over that mean
    theory_cv: float
    elements: int
    element_mean: Floats
    element_squares: Floats  # the sum of squared distances from element_mean
    std_bounds: tuple[float, float]

    def part(self, sets: slice) -> "Evidence":
        return replace(
            self,
            predicted=self.predicted[sets],
            coupon_cv=self.coupon_cv[sets],
            element_mean=self.element_mean[sets],
            element_squares=self.element_squares[sets],
        )

    @property
    def out_of_reach(self) -> bool:
        """Whether any elements lie so far from the prediction that its density underflows."""
        gap = np.abs(self.element_mean - self.predicted) / self.prior_std
        return self.elements > 0 and bool(gap.max() > 35)

    @property
    def prior_std(self) -> Floats:
        product = self.coupon_cv * self.theory_cv
        return self.predicted * np.sqrt(self.coupon_cv**2 + self.theory_cv**2 + product**2)


class Posterior:
    """The mean strength's distribution, on nodes that crowd about the elements' mean.

    The likelihood has a narrow core and long tails, so the nodes are even in t, where
    mean = centre + core * (sinh t - pinch * t). `masses` is the probability at each of `means`.
    """

    def __init__(self, evidence: Evidence, resolution: Resolution) -> None:
        self._evidence = evidence
        n, (low, high), width = evidence.elements, evidence.std_bounds, evidence.prior_std
        self._centre = evidence.element_mean if n else evidence.predicted
        # One result makes the likelihood infinite at the centre; pinched nodes absorb that.
        self._pinch = float(n == 1)
        if n == 0:
            self._core = 4 * width
        elif n == 1:
            self._core = np.minimum(width, high)
        else:
            scatter = np.clip(np.sqrt(evidence.element_squares / n), low, high)
            self._core = np.minimum(scatter * min(1, 2 / np.sqrt(n)), 2 * width)

        first, last = self._find_span(resolution)
        nodes = resolution.nodes * (2 if n in (1, 2) else 1)  # few results make the sharpest cores
        self._first, self._step = first, (last - first) / (nodes - 1)
        t = first + self._step * np.arange(nodes)[:, None]
        self.means, logs = self._log_masses(t, resolution.order)
        masses = np.exp(logs - logs.max(axis=0))
        self.masses = masses / masses.sum(axis=0)

    def quantile(self, share: float) -> Floats:
        """The mean strength that `share` of the distribution lies below."""
        masses, columns = self.masses, np.arange(self.masses.shape[1])
        below = np.cumsum(masses, axis=0) - masses / 2
        cell = np.clip((below < share).sum(axis=0) - 1, 2, len(masses) - 4)
        near = masses[cell + np.arange(-2, 4)[:, None], columns]
        # Integrate the quintic through the six nearest nodes, from the start of the cell.
        slope, curl = near[3] - near[1], near[4] - near[0]
        start = below[cell, columns] - (82 * slope - 11 * curl) / 1440  # Euler-Maclaurin
        density = _QUINTIC @ near
        rise = density / np.arange(1, 7)[:, None]
        x = np.clip((share - start) / rise.sum(axis=0), 0, 1)
        for _ in range(3):
            excess = start + x * np.polyval(rise[::-1], x) - share
            x = np.clip(x - excess / np.maximum(np.polyval(density[::-1], x), 1e-12), -0.5, 1.5)
        return self._mean_at(self._first + self._step * (cell + x))[0]

    def _find_span(self, resolution: Resolution) -> tuple[Floats, Floats]:
        """The range of t that holds the distribution, from a scan of all that could."""
        evidence = self._evidence
        reach = (np.sqrt(2 * resolution.depth) + 1) * evidence.prior_std
        gap = evidence.predicted - self._centre
        skew = 1 + 3 * np.minimum(evidence.coupon_cv, evidence.theory_cv)
        first = -np.arcsinh((reach - np.minimum(gap, 0)) / self._core + 3 * self._pinch)
        last = np.arcsinh((skew * reach + np.maximum(gap, 0)) / self._core + 3 * self._pinch)
        step = (last - first) / (resolution.scan - 1)
        t = first + step * np.arange(resolution.scan)[:, None]
        logs = self._log_masses(t, resolution.order // 2)[1]
        held = logs > logs.max(axis=0) - resolution.depth
        before, after = held.argmax(axis=0) - 1, held[::-1].argmax(axis=0) - 1
        return first + step * np.maximum(before, 0), last - step * np.maximum(after, 0)

    def _mean_at(self, t: Floats) -> tuple[Floats, Floats]:
        """The mean strength at t, and its rate of change but for a constant."""
        rising = 0.5 * np.exp(t)
        falling = 0.25 / rising
        offset, rate = rising - falling, rising + falling
        if self._pinch:
            offset, rate = offset - t, np.maximum(rate - 1, 1e-300)
        return self._centre + self._core * offset, rate

    def _log_masses(self, t: Floats, order: int) -> tuple[Floats, Floats]:
        evidence, (low, high) = self._evidence, self._evidence.std_bounds
        means, rate = self._mean_at(t)
        logs = np.log(prior_density(evidence, means, order) * rate + 1e-300)
        if n := evidence.elements:
            squares = evidence.element_squares + n * (means - self._centre) ** 2
            logs += log_likelihood(squares * (0.5 / high**2), n, low / high)
        return means, logs


def prior_density(evidence: Evidence, means: Floats, order: int) -> Floats:
    """Eq. A5: the density of the coupons' true mean times the theory's true factor.

    It integrates over the narrower of the two, at Gauss-Hermite points about the integrand's peak.
    """
    narrow = np.minimum(evidence.coupon_cv, evidence.theory_cv)
    wide = np.maximum(evidence.coupon_cv, evidence.theory_cv)
    x = means * (1 / (wide * evidence.predicted))
    pull = narrow * x
    variance = 1 / (1 + pull * pull)
    peak, width = pull * (x - 1 / wide) * variance, np.sqrt(variance)
    total = np.zeros_like(means)
    for point, weight in _hermite_rule(order):
        z = peak + point * width
        inverse = 1 / (1 + narrow * z)
        miss = x * inverse - 1 / wide
        total += np.exp(-0.5 * (z * z + miss * miss) + weight) * np.abs(inverse)
    return total * width * (1 / (2 * np.pi * wide * evidence.predicted))


@functools.cache
def _hermite_rule(order: int) -> list[tuple[float, float]]:
    """Points, and the logarithms of their weights, for a bell-shaped integrand."""
    points, weights = hermegauss(order)
    return list(zip(points, np.log(weights) + points**2 / 2, strict=True))


_QUINTIC = np.linalg.inv(np.vander(np.arange(-2.0, 4.0), increasing=True))
