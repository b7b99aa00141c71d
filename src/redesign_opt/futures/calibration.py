"""What the tests say about a mode's model error (Villanueva, Haftka and Sankar 2011, Section IV).

The unknown is the scale: true over calculated. Each mode is calibrated on its own measurements.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from redesign_opt.arrays import Flags, Floats
from redesign_opt.problem.distributions import Distribution, is_constant, log_density, support
from redesign_opt.problem.error_factors import (
    factor_at,
    is_bounded,
    is_factor,
    u_at,
    within_reach,
)
from redesign_opt.problem.modes import Errors
from redesign_opt.problem.terms import Calibration

FEWEST_NODES = 32
_REACH = 9.0  # normal scores, of an error that has no bounds
_NEGLIGIBLE = 35.0  # below the highest log density
_NEGLIGIBLE_IN_LONG_TAILS = 16.0
_SURPRISE = 1e-4  # tests as unlikely as this under the stated errors are not explained by them


@dataclass(frozen=True)
class Posterior:
    """Quadrature nodes for the scale, a row a future, and the interval that they span.

    Where `possible` is false no scale within the stated errors fits the tests; the row then
    rests on the tests alone. `widths` is the stretch of the scale that each node stands for.
    """

    scales: Floats
    weights: Floats
    widths: Floats
    ends: Floats
    possible: Flags

    def mean(self) -> Floats:
        return (self.scales * self.weights).sum(axis=1)

    def density(self) -> Floats:
        """At the nodes; infinite if the scale is known exactly."""
        with np.errstate(divide="ignore"):
            return self.weights / self.widths


@dataclass(frozen=True)
class Calibrator:
    """Its methods take measured over calculated, with a row a future and a column a test."""

    errors: Errors
    terms: Calibration

    def factors(self, thetas: Floats) -> Floats:
        """The factor on the calculated response."""
        if self.terms.method == "factor":
            return thetas.mean(axis=1)
        return np.concatenate(
            [self.posterior(thetas[rows]).mean() for rows in batches(len(thetas))]
        )

    def nodes_for(self, steepness: float) -> int:
        """Enough nodes to resolve a p_f whose index changes at this rate with the log scale."""
        ranges = (_range(self.errors.model), _range(self.errors.test))
        width = min(np.ptp(np.log(own) if self._on_log_scale else own) for own in ranges)
        return int(np.clip(1.6 * width * steepness, FEWEST_NODES, 1024))

    def posterior(self, thetas: Floats, nodes: int = FEWEST_NODES) -> Posterior:
        """Bayes's rule, by Gauss-Legendre quadrature."""
        model, test = self.errors.model, self.errors.test
        prior, ratios = _range(model), np.sort(self._true_over_measured(_range(test)))
        low = np.maximum(prior[0], ratios[0] * thetas.max(axis=1))
        high = np.minimum(prior[1], ratios[1] * thetas.min(axis=1))
        possible = low <= high * (1 + 1e-9)
        ends = np.column_stack([low, np.maximum(low, high)])
        unit, quadrature = _gauss(nodes)
        weights = np.tile(quadrature, (len(thetas), 1))
        if not (is_constant(model) or is_constant(test)):
            for _ in range(0 if self._bounded and thetas.shape[1] == 1 else 2):
                ends = self._zoom(thetas, ends)
            density = self._log_posterior(thetas, self._between(ends, unit))
            weights *= np.exp(density - density.max(axis=1, keepdims=True))
        scales = self._between(ends, unit)
        widths = quadrature * (
            scales * np.diff(np.log(ends)) if self._on_log_scale else np.diff(ends)
        )
        if not possible.all():
            measured = thetas[~possible].mean(axis=1, keepdims=True)
            scales[~possible] = measured * self._true_over_measured(
                factor_at(test, special.ndtri(unit))
            )
            weights[~possible], ends[~possible] = quadrature, measured * ratios
        return Posterior(
            scales, weights / weights.sum(axis=1, keepdims=True), widths, ends, possible
        )

    def prior(self, nodes: int) -> Posterior:
        """One row, for a mode that is not tested."""
        scores, weights = normal_nodes(nodes)
        scales = factor_at(self.errors.model, -scores)
        widths = np.maximum(np.gradient(scales), 0)
        ends = _range(self.errors.model)
        return Posterior(scales[None], weights[None], widths[None], ends[None], np.ones(1, bool))

    def explains(self, thetas: Floats) -> bool:
        """Whether the stated errors can plausibly give this one row of tests."""
        found = self.posterior(thetas[None], 128)
        scales = found.scales[0]
        with np.errstate(all="ignore"):
            distance = u_at(self.errors.model, scales) ** 2 + sum(
                u_at(self.errors.test, self._test_scale(scales, theta)) ** 2 for theta in thetas
            )
        plausible = self._bounded or distance.min() <= special.chdtri(len(thetas), _SURPRISE)
        return bool(found.possible[0] and plausible)

    @property
    def _bounded(self) -> bool:
        return is_bounded(self.errors.model) and is_bounded(self.errors.test)

    @property
    def _on_log_scale(self) -> bool:
        return is_factor(self.errors.model) or is_factor(self.errors.test)

    @property
    def _likelihood(self) -> str:
        """Appendix A takes a test's error on the true value. A factor says itself what it is on."""
        exact_factor = self.terms.likelihood == "exact" and is_factor(self.errors.test)
        return "consistent" if exact_factor else self.terms.likelihood

    def _true_over_measured(self, test_scales: Floats) -> Floats:
        return 1 / np.maximum(2 - test_scales, 0.01) if self._likelihood == "exact" else test_scales

    def _test_scale(self, scales: Floats, theta: Floats) -> Floats:
        """The inverse of `_true_over_measured`."""
        return 2 - theta / scales if self._likelihood == "exact" else scales / theta

    def _log_posterior(self, thetas: Floats, scales: Floats) -> Floats:
        """Up to a constant. The power of the scale turns the error's density into the test's."""
        power = thetas.shape[1] * {"consistent": 1, "simplified": 0, "exact": -1}[self._likelihood]
        total = log_density(self.errors.model, 1 - scales)
        total += (power + self._on_log_scale) * np.log(scales)
        for theta in thetas.T:
            total += log_density(self.errors.test, 1 - self._test_scale(scales, theta[:, None]))
        return np.clip(total, -1e30, 1e30)

    def _zoom(self, thetas: Floats, ends: Floats) -> Floats:
        """The part of each interval where the posterior is not negligible."""
        count = 16
        density = self._log_posterior(thetas, self._between(ends, (np.arange(count) + 0.5) / count))
        negligible = _NEGLIGIBLE_IN_LONG_TAILS if self._on_log_scale else _NEGLIGIBLE
        live = density >= density.max(axis=1, keepdims=True) - negligible
        first, last = live.argmax(axis=1), count - live[:, ::-1].argmax(axis=1)
        return self._between(
            ends, np.clip(np.column_stack([first - 0.5, last + 0.5]) / count, 0, 1)
        )

    def _between(self, ends: Floats, unit: Floats) -> Floats:
        low, high = ends[:, :1], ends[:, 1:]
        return low * (high / low) ** unit if self._on_log_scale else low + unit * (high - low)


def batches(futures: int, nodes: int = FEWEST_NODES) -> Iterator[slice]:
    """Runs of futures whose posteriors fit in the processor's cache."""
    size = max(1, 65_536 // nodes)
    return (slice(start, start + size) for start in range(0, futures, size))


def normal_nodes(count: int, reach: float = 6.0) -> tuple[Floats, Floats]:
    """Even scores and their weights, which suit a steep p_f better than Hermite's."""
    scores = np.linspace(-reach, reach, count)
    weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


def _range(error: Distribution) -> Floats:
    """The least and the greatest scale."""
    ends = 1 - np.array(support(error))[::-1]
    open_ended = np.isinf(ends) | (is_factor(error) & (ends <= 0))
    return np.where(open_ended, factor_at(error, [_REACH, -_REACH]), within_reach(error, ends))


@cache
def _gauss(nodes: int) -> tuple[Floats, Floats]:
    points, weights = special.roots_legendre(nodes)
    return (points + 1) / 2, weights / 2
