"""What the tests say about a mode's model error (Villanueva, Haftka and Sankar 2011, Section IV).

The unknown is the error factor: true over calculated. Each test gives θ, measured over calculated.
The plain correction is the mean θ. The Bayesian one is the mean of the posterior,

    posterior(factor) ∝ prior(factor) × Π likelihood(θ | factor),

which is found by Gauss-Legendre quadrature. Each mode is calibrated on its own measurements.

Where the errors are offsets, the unknown is true less calculated, and θ is measured less
calculated. The likelihood is then the density of the test's offset at the unknown less θ.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from redesign_opt.arrays import Flags, Floats
from redesign_opt.problem.calibration import Calibration
from redesign_opt.problem.distributions import Distribution, is_constant, support
from redesign_opt.problem.error_factors import (
    clip_factors,
    factor_at,
    is_bounded,
    is_factor,
    is_offset,
    log_density_at,
    u_at,
)
from redesign_opt.problem.modes import Errors

FEWEST_NODES = 32  # enough for the posterior's mean
FINE_NODES = 128  # for a single test, where time does not matter
_MOST_NODES = 1024
_NODES_AN_INDEX = 1.6  # for each unit that the reliability index changes over the posterior
_NODES_AT_ONCE = 65_536  # futures times nodes, so that the arrays fit the processor's cache
_FARTHEST_U = 9.0  # an error without bounds is cut off here, at a probability of 1e-19
_ZOOMS, _ZOOM_CELLS = 2, 16  # so the interval can shrink a hundredfold about a narrow posterior
# The posterior is negligible this far below its highest log density. A factor's long tails get the
# smaller number, or they would take all the nodes.
_NEGLIGIBLE, _NEGLIGIBLE_IN_LONG_TAILS = 35.0, 16.0
SURPRISE = 1e-4  # tests as unlikely as this under the stated errors are not explained by them
_ROUNDING = 1e-9
_HUGE = 1e30  # stands for an infinite log density, so that two can be subtracted
_LEAST_MEASURED_OVER_TRUE = 0.01  # keeps its inverse finite
# For each test, the power of the factor that turns the test error's density into θ's.
_JACOBIAN_POWERS = {"consistent": 1, "simplified": 0, "exact": -1}


@dataclass(frozen=True)
class Posterior:
    """The distribution of the error factor, as quadrature nodes. Each array has a row a future.

    Attributes:
        factors: The nodes.
        weights: Their probabilities.
        widths: The stretch of the factor that each node stands for.
        ends: The interval that they span.
        possible: False where no factor within the stated errors fits the tests. The row then rests
            on the tests alone.
    """

    factors: Floats
    weights: Floats
    widths: Floats
    ends: Floats
    possible: Flags

    def __len__(self) -> int:
        return len(self.factors)

    def take(self, futures: np.ndarray) -> "Posterior":
        """Return the rows of these futures."""
        arrays = self.factors, self.weights, self.widths, self.ends, self.possible
        return Posterior(*(array[futures] for array in arrays))

    def mean(self) -> Floats:
        return (self.factors * self.weights).sum(axis=1)

    def density(self) -> Floats:
        """Return the density at the nodes. It is infinite if the factor is known exactly."""
        with np.errstate(divide="ignore"):
            return self.weights / self.widths


@dataclass(frozen=True)
class Calibrator:
    """Calibrates one mode. `thetas` always has a row a future and a column a test."""

    errors: Errors
    terms: Calibration

    def factors(self, thetas: Floats) -> Floats:
        """Return the correction in each future: the factor on the calculated response."""
        if self.terms.method == "factor":
            return thetas.mean(axis=1)
        means = [self.posterior(thetas[batch]).mean() for batch in batches(len(thetas))]
        return np.concatenate(means)

    def posterior(self, thetas: Floats, nodes: int = FEWEST_NODES) -> Posterior:
        """Return the posterior in each future."""
        ends, possible = self._support(thetas)
        places, quadrature = _gauss_legendre(nodes)
        weights = np.tile(quadrature, (len(thetas), 1))
        if not (is_constant(self.errors.model) or is_constant(self.errors.test)):
            fills_its_support = self._bounded and thetas.shape[1] == 1
            for _ in range(0 if fills_its_support else _ZOOMS):
                ends = self._zoom(thetas, ends)
            density = self._log_posterior(thetas, self._between(ends, places))
            weights *= np.exp(density - density.max(axis=1, keepdims=True))
        factors = self._between(ends, places)
        lengths = factors * np.diff(np.log(ends)) if self._in_logarithms else np.diff(ends)
        if not possible.all():
            measured = thetas[~possible].mean(axis=1, keepdims=True)
            test_factors = factor_at(self.errors.test, special.ndtri(places))
            factors[~possible] = self._implied(measured, self._true_over_measured(test_factors))
            weights[~possible] = quadrature
            ends[~possible] = self._implied(measured, self._true_over_measured_range())
        weights /= weights.sum(axis=1, keepdims=True)
        return Posterior(factors, weights, quadrature * lengths, ends, possible)

    def prior(self, nodes: int) -> Posterior:
        """Return the prior as one row. It is the posterior of a mode that is not tested."""
        u, weights = normal_nodes(nodes)
        factors = factor_at(self.errors.model, -u)
        widths = np.maximum(np.gradient(factors), 0)
        ends = _factor_range(self.errors.model)
        return Posterior(factors[None], weights[None], widths[None], ends[None], np.ones(1, bool))

    def explains(self, thetas: Floats) -> bool:
        """Return whether the stated errors can plausibly give these tests of one future.

        Errors without bounds can give anything, so there the likeliest explanation must pass a
        chi-squared test on its distance from the origin of standard normal space.
        """
        posterior = self.posterior(thetas[None], FINE_NODES)
        if self._bounded or not posterior.possible[0]:
            return bool(posterior.possible[0])
        factors = posterior.factors[0]
        with np.errstate(all="ignore"):
            u_model = u_at(self.errors.model, factors)
            u_tests = [u_at(self.errors.test, self._test_factor(factors, t)) for t in thetas]
            squared_distances = u_model**2 + sum(u**2 for u in u_tests)
        return bool(squared_distances.min() <= special.chdtri(len(thetas), SURPRISE))

    def nodes_for(self, index_slope: float) -> int:
        """Return enough nodes for a reliability index with this slope in the error factor."""
        ranges = np.array([_factor_range(self.errors.model), _factor_range(self.errors.test)])
        narrower = np.ptp(np.log(ranges) if self._in_logarithms else ranges, axis=1).min()
        return int(np.clip(_NODES_AN_INDEX * narrower * index_slope, FEWEST_NODES, _MOST_NODES))

    @property
    def _bounded(self) -> bool:
        return is_bounded(self.errors.model) and is_bounded(self.errors.test)

    @property
    def _has_offsets(self) -> bool:
        return is_offset(self.errors.model)

    @property
    def _in_logarithms(self) -> bool:
        """Whether an error is stated as a factor. The nodes are then even in its logarithm."""
        return is_factor(self.errors.model) or is_factor(self.errors.test)

    @property
    def _has_long_tails(self) -> bool:
        # The posterior of an offset has the shorter of the two errors' tails.
        errors = self.errors.model, self.errors.test
        return all(map(_is_cut_off, errors)) if self._has_offsets else self._in_logarithms

    @property
    def _likelihood(self) -> str:
        """The form of the likelihood: the stated one, unless the kind of error settles it.

        The "exact" one (Appendix A) takes a test's error as a share of the true value. An error
        that is stated as a factor is always true over measured.
        """
        if self._has_offsets:
            return "simplified"  # a sum has no Jacobian, so this one is exact
        if self.terms.likelihood == "exact" and is_factor(self.errors.test):
            return "consistent"
        return self.terms.likelihood

    def _implied(self, thetas: Floats, true_over_measured: Floats) -> Floats:
        """Return the model's error factor that each θ implies, if the test is off by this."""
        return thetas + true_over_measured if self._has_offsets else thetas * true_over_measured

    def _true_over_measured(self, test_factors: Floats) -> Floats:
        if self._likelihood == "exact":  # measured = true × (1 + error), and a factor is 1 - error
            return 1 / np.maximum(2 - test_factors, _LEAST_MEASURED_OVER_TRUE)
        return test_factors

    def _true_over_measured_range(self) -> Floats:
        return np.sort(self._true_over_measured(_factor_range(self.errors.test)))

    def _test_factor(self, factors: Floats, theta: Floats) -> Floats:
        """Return the test's error factor that gives this θ, at each of the model's."""
        if self._has_offsets:
            return factors - theta
        return 2 - theta / factors if self._likelihood == "exact" else factors / theta

    def _support(self, thetas: Floats) -> tuple[Floats, Flags]:
        """Return the interval that the prior and every test allow, and whether there is one."""
        prior, by_test = _factor_range(self.errors.model), self._true_over_measured_range()
        low = np.maximum(prior[0], self._implied(thetas.max(axis=1), by_test[0]))
        high = np.minimum(prior[1], self._implied(thetas.min(axis=1), by_test[1]))
        size = np.abs([prior, by_test]).max() if self._has_offsets else high
        return np.column_stack([low, np.maximum(low, high)]), low <= high + _ROUNDING * size

    def _log_posterior(self, thetas: Floats, factors: Floats) -> Floats:
        """Return the log density at these factors, up to a constant."""
        power = thetas.shape[1] * _JACOBIAN_POWERS[self._likelihood]
        if self._in_logarithms:
            power += 1  # the density is then that of the factor's logarithm
        total = log_density_at(self.errors.model, factors)
        if power:
            total += power * np.log(factors)
        for theta in thetas.T:
            total += log_density_at(self.errors.test, self._test_factor(factors, theta[:, None]))
        return np.clip(total, -_HUGE, _HUGE)

    def _zoom(self, thetas: Floats, ends: Floats) -> Floats:
        """Return the part of each interval where the posterior is not negligible."""
        middles = (np.arange(_ZOOM_CELLS) + 0.5) / _ZOOM_CELLS
        density = self._log_posterior(thetas, self._between(ends, middles))
        negligible = _NEGLIGIBLE_IN_LONG_TAILS if self._has_long_tails else _NEGLIGIBLE
        matters = density >= density.max(axis=1, keepdims=True) - negligible
        first, after_last = matters.argmax(axis=1), _ZOOM_CELLS - matters[:, ::-1].argmax(axis=1)
        with_half_a_cell_more = np.column_stack([first - 0.5, after_last + 0.5]) / _ZOOM_CELLS
        return self._between(ends, np.clip(with_half_a_cell_more, 0, 1))

    def _between(self, ends: Floats, places: Floats) -> Floats:
        """Return the factors at these places, from 0 to 1, of each interval."""
        low, high = ends[:, :1], ends[:, 1:]
        if self._in_logarithms:
            return low * (high / low) ** places
        return low + places * (high - low)


def batches(futures: int, nodes: int = FEWEST_NODES) -> Iterator[slice]:
    """Split the futures into the batches whose posteriors are quickest to find."""
    size = max(1, _NODES_AT_ONCE // nodes)
    return (slice(start, start + size) for start in range(0, futures, size))


def normal_nodes(count: int) -> tuple[Floats, Floats]:
    """Return nodes and weights for a standard normal variable.

    They are evenly spaced to six standard deviations: better than Gauss-Hermite for a steep p_f.
    """
    u = np.linspace(-6, 6, count)
    weights = np.exp(-(u**2) / 2)
    return u, weights / weights.sum()


def _factor_range(error: Distribution) -> Floats:
    """Return the least and the greatest factor that an error can give."""
    ends = np.array(support(error))
    if not is_offset(error):
        ends = 1 - ends[::-1]
    open_ended = np.isinf(ends) | (is_factor(error) & (ends <= 0))
    cut_off = factor_at(error, [_FARTHEST_U, -_FARTHEST_U])
    return np.where(open_ended, cut_off, clip_factors(error, ends))


def _is_cut_off(error: Distribution) -> bool:
    """Return whether an unbounded error's tails are so long that `factor_at` cuts them off."""
    far, farther = factor_at(error, np.outer([_FARTHEST_U - 1, _FARTHEST_U], [-1, 1]))
    return not is_bounded(error) and bool((far == farther).any())


@cache
def _gauss_legendre(nodes: int) -> tuple[Floats, Floats]:
    """Return the nodes and weights on the interval from 0 to 1."""
    points, weights = special.roots_legendre(nodes)
    return (points + 1) / 2, weights / 2
