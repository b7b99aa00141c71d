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
_UNDERFLOW_IN_STDS = 35  # a little farther out, a normal density is 0 in floating point
BOUND_IN_STDS = float(ndtri(0.975))  # the theory's error is within its bound 95% of the time
# Turns values at -2, -1, ..., 3 into the coefficients of the quintic through them.
_QUINTIC = np.linalg.inv(np.vander(np.arange(-2.0, 4.0), increasing=True))


@dataclass(frozen=True)
class Resolution:
    """How finely a posterior is worked out.

    Attributes:
        scan: The number of nodes in the first scan, which finds where the distribution lies.
        nodes: The number of nodes that then integrate it.
        order: The number of Gauss-Hermite points in the prior's convolution.
        log_range: How far the log density falls from its peak before the rest is left out.
    """

    scan: int
    nodes: int
    order: int
    log_range: float


QUICK = Resolution(scan=16, nodes=36, order=2, log_range=11)  # for simulations
FINE = Resolution(scan=400, nodes=801, order=24, log_range=25)  # for one set of real tests


@dataclass(frozen=True, eq=False)
class Evidence:
    """The statistics of the tests, which are all that the update needs.

    Attributes:
        predicted: The mean element strength by the coupons and the failure theory.
        coupon_cv: The standard error of the coupons' mean, over that mean.
        theory_cv: The standard deviation of the failure theory's error factor.
        elements: The number of element tests.
        element_mean: The mean of their results.
        element_squares: The sum of their squared distances from `element_mean`.
        std_bounds: The least and the most that the elements' standard deviation could be.
    """

    predicted: Floats
    coupon_cv: Floats
    theory_cv: float
    elements: int
    element_mean: Floats
    element_squares: Floats
    std_bounds: tuple[float, float]

    def part(self, sets: slice) -> "Evidence":
        """Return the evidence of these sets of tests alone."""
        return replace(
            self,
            predicted=self.predicted[sets],
            coupon_cv=self.coupon_cv[sets],
            element_mean=self.element_mean[sets],
            element_squares=self.element_squares[sets],
        )

    @property
    def is_too_far_to_update(self) -> bool:
        """Whether any elements lie so far from the prediction that its density underflows."""
        gap = np.abs(self.element_mean - self.predicted) / self.prior_std
        return self.elements > 0 and bool(gap.max() > _UNDERFLOW_IN_STDS)

    @property
    def prior_std(self) -> Floats:
        """The standard deviation of the mean element strength, before the element tests."""
        product = self.coupon_cv * self.theory_cv
        return self.predicted * np.sqrt(self.coupon_cv**2 + self.theory_cv**2 + product**2)


class Posterior:
    """The mean strength's distribution, on nodes that crowd about the elements' mean.

    The likelihood has a narrow core and long tails, so the nodes are even in t, where

        mean = centre + core × sinh t

    One result makes the likelihood infinite at the centre. Then sinh t - t takes the place of
    sinh t, which crowds the nodes enough to absorb that.

    Attributes:
        means: The mean strength at each node, with the shape (nodes, sets of tests).
        masses: The probability of each of `means`.
    """

    def __init__(self, evidence: Evidence, resolution: Resolution) -> None:
        self._evidence = evidence
        n = evidence.elements
        low, high = evidence.std_bounds
        prior_std = evidence.prior_std
        self._centre = evidence.element_mean if n else evidence.predicted
        self._has_one_result = n == 1
        # The core is about as wide as the narrower of the prior and the likelihood's peak.
        if n == 0:
            self._core = 4 * prior_std
        elif n == 1:
            self._core = np.minimum(prior_std, high)
        else:
            scatter = np.clip(np.sqrt(evidence.element_squares / n), low, high)
            self._core = np.minimum(scatter * min(1, 2 / np.sqrt(n)), 2 * prior_std)

        first, last = self._find_span(resolution)
        nodes = resolution.nodes * (2 if n in (1, 2) else 1)  # few results make the sharpest cores
        self._first = first
        self._step = (last - first) / (nodes - 1)
        t = first + self._step * np.arange(nodes)[:, None]
        self.means, logs = self._log_masses(t, resolution.order)
        masses = np.exp(logs - logs.max(axis=0))
        self.masses = masses / masses.sum(axis=0)

    def quantile(self, share: float) -> Floats:
        """Return the mean strength that `share` of the distribution lies below."""
        masses = self.masses
        columns = np.arange(masses.shape[1])
        below = np.cumsum(masses, axis=0) - masses / 2
        cell = np.clip((below < share).sum(axis=0) - 1, 2, len(masses) - 4)
        nearest = masses[cell + np.arange(-2, 4)[:, None], columns]
        inner_difference = nearest[3] - nearest[1]
        outer_difference = nearest[4] - nearest[0]
        # Euler and Maclaurin's correction to the trapezoid rule, by central differences.
        start = below[cell, columns] - (82 * inner_difference - 11 * outer_difference) / 1440
        # Integrate the quintic through the six nearest nodes, from the start of the cell.
        density = _QUINTIC @ nearest
        integral = density / np.arange(1, 7)[:, None]
        position = np.clip((share - start) / integral.sum(axis=0), 0, 1)
        for _ in range(3):  # Newton's method, for the position within the cell
            excess = start + position * np.polyval(integral[::-1], position) - share
            slope = np.maximum(np.polyval(density[::-1], position), 1e-12)
            position = np.clip(position - excess / slope, -0.5, 1.5)
        return self._mean_at(self._first + self._step * (cell + position))[0]

    def _find_span(self, resolution: Resolution) -> tuple[Floats, Floats]:
        """Return the range of t that holds the distribution, from a scan of all that could."""
        evidence = self._evidence
        half_width = (np.sqrt(2 * resolution.log_range) + 1) * evidence.prior_std
        gap = evidence.predicted - self._centre
        # A product of two normals has a longer upper tail than a normal has.
        skew = 1 + 3 * np.minimum(evidence.coupon_cv, evidence.theory_cv)
        padding = 3.0 if self._has_one_result else 0.0  # since sinh t - t falls short of sinh t
        first = -np.arcsinh((half_width - np.minimum(gap, 0)) / self._core + padding)
        last = np.arcsinh((skew * half_width + np.maximum(gap, 0)) / self._core + padding)
        step = (last - first) / (resolution.scan - 1)
        t = first + step * np.arange(resolution.scan)[:, None]
        _, logs = self._log_masses(t, resolution.order // 2)
        is_significant = logs > logs.max(axis=0) - resolution.log_range
        cells_before = is_significant.argmax(axis=0) - 1
        cells_after = is_significant[::-1].argmax(axis=0) - 1
        return first + step * np.maximum(cells_before, 0), last - step * np.maximum(cells_after, 0)

    def _mean_at(self, t: Floats) -> tuple[Floats, Floats]:
        """Return the mean strength at t, and its rate of change but for a constant factor."""
        rising = 0.5 * np.exp(t)
        falling = 0.25 / rising
        offset, rate = rising - falling, rising + falling
        if self._has_one_result:
            offset, rate = offset - t, np.maximum(rate - 1, 1e-300)
        return self._centre + self._core * offset, rate

    def _log_masses(self, t: Floats, order: int) -> tuple[Floats, Floats]:
        """Return the mean strengths at t, and the log of their probabilities but for a constant."""
        evidence = self._evidence
        low, high = evidence.std_bounds
        means, rate = self._mean_at(t)
        logs = np.log(prior_density(evidence, means, order) * rate + 1e-300)
        if n := evidence.elements:
            squares = evidence.element_squares + n * (means - self._centre) ** 2
            logs += log_likelihood(squares * (0.5 / high**2), n, low / high)
        return means, logs


def prior_density(evidence: Evidence, means: Floats, order: int) -> Floats:
    """Return the density of the coupons' true mean times the theory's true factor (Eq. A5).

    It integrates over the narrower of the two, at Gauss-Hermite points about the integrand's peak.
    """
    narrow = np.minimum(evidence.coupon_cv, evidence.theory_cv)
    wide = np.maximum(evidence.coupon_cv, evidence.theory_cv)
    scaled_means = means * (1 / (wide * evidence.predicted))
    coupling = narrow * scaled_means
    variance = 1 / (1 + coupling * coupling)
    peak = coupling * (scaled_means - 1 / wide) * variance
    width = np.sqrt(variance)
    total = np.zeros_like(means)
    for point, log_weight in _hermite_rule(order):
        u_narrow = peak + point * width
        inverse = 1 / (1 + narrow * u_narrow)
        u_wide = scaled_means * inverse - 1 / wide
        log_density = -0.5 * (u_narrow * u_narrow + u_wide * u_wide)
        total += np.exp(log_density + log_weight) * np.abs(inverse)
    return total * width * (1 / (2 * np.pi * wide * evidence.predicted))


@functools.cache
def _hermite_rule(order: int) -> list[tuple[float, float]]:
    """Return Gauss-Hermite points and log weights, for an integrand that has its own Gaussian."""
    points, weights = hermegauss(order)
    return list(zip(points, np.log(weights) + points**2 / 2, strict=True))
