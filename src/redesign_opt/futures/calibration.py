"""What the tests say about the model error (Villanueva, Haftka and Sankar 2011, Section IV).

The unknown is the scale: true over calculated, or 1 less the model error.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from redesign_opt.arrays import Flags, Floats
from redesign_opt.problem.distributions import (
    Distribution,
    from_normal,
    is_constant,
    log_density,
    support,
    to_normal,
)
from redesign_opt.problem.problem import Problem

LARGEST_ERROR = 0.99
FEWEST_NODES = 32
_REACH = 9.0  # normal scores, of an error that has no bounds
_NEGLIGIBLE = 35.0  # below the highest log density
_SURPRISE = 1e-4  # tests as unlikely as this under the stated errors are not explained by them


@dataclass(frozen=True)
class Posterior:
    """Quadrature nodes for the scale, a row a future, and the interval that they span.

    Where `possible` is false no scale within the stated errors fits the tests; the row then
    rests on the tests alone.
    """

    scales: Floats
    weights: Floats
    ends: Floats
    possible: Flags

    def mean(self) -> Floats:
        return (self.scales * self.weights).sum(axis=1)

    def density(self) -> Floats:
        """At the nodes; infinite if the scale is known exactly."""
        with np.errstate(divide="ignore"):
            return self.weights / (_gauss(self.scales.shape[1])[1] * np.diff(self.ends))


def correction_factors(problem: Problem, thetas: Floats) -> Floats:
    """The factor on the calculated response, for each row of measured over calculated."""
    if problem.calibration.method == "factor":
        return thetas.mean(axis=1)
    return np.concatenate([posterior(problem, thetas[rows]).mean() for rows in batches(thetas)])


def batches(thetas: Floats, nodes: int = FEWEST_NODES) -> Iterator[slice]:
    """Runs of futures whose posteriors fit in the processor's cache."""
    size = max(1, 65_536 // nodes)
    return (slice(start, start + size) for start in range(0, len(thetas), size))


def nodes_for(problem: Problem, steepness: float) -> int:
    """Enough nodes to resolve a p_f whose index changes at this rate with the log scale."""
    width = min(np.ptp(_range(problem.model_error)), np.ptp(_range(problem.test_error)))
    return int(np.clip(1.6 * width * steepness, FEWEST_NODES, 1024))


def posterior(problem: Problem, thetas: Floats, nodes: int = FEWEST_NODES) -> Posterior:
    """Bayes's rule for each row of measured over calculated, by Gauss-Legendre quadrature."""
    prior = 1 - _range(problem.model_error)[::-1]
    ratios = np.sort(_true_over_measured(problem, _range(problem.test_error)))
    low = np.maximum(prior[0], ratios[0] * thetas.max(axis=1))
    high = np.minimum(prior[1], ratios[1] * thetas.min(axis=1))
    possible = low <= high * (1 + 1e-9)
    ends = np.column_stack([low, np.maximum(low, high)])
    unit, quadrature = _gauss(nodes)
    weights = np.tile(quadrature, (len(thetas), 1))
    if not (is_constant(problem.model_error) or is_constant(problem.test_error)):
        bounded = np.isfinite([support(problem.model_error), support(problem.test_error)]).all()
        for _ in range(0 if bounded and thetas.shape[1] == 1 else 2):
            ends = _zoom(problem, thetas, ends)
        density = _log_posterior(problem, thetas, _between(ends, unit))
        weights *= np.exp(density - density.max(axis=1, keepdims=True))
    scales = _between(ends, unit)
    if not possible.all():
        errors = np.minimum(from_normal(problem.test_error, special.ndtri(unit)), LARGEST_ERROR)
        measured = thetas[~possible].mean(axis=1, keepdims=True)
        scales[~possible] = measured * _true_over_measured(problem, errors)
        weights[~possible], ends[~possible] = quadrature, measured * ratios
    return Posterior(scales, weights / weights.sum(axis=1, keepdims=True), ends, possible)


def explains(problem: Problem, thetas: Floats) -> bool:
    """Whether the stated errors can plausibly give this one row of tests."""
    found = posterior(problem, thetas[None], 128)
    scales = found.scales[0]
    with np.errstate(all="ignore"):
        distance = to_normal(problem.model_error, 1 - scales) ** 2 + sum(
            to_normal(problem.test_error, _test_error(problem, scales, theta)) ** 2
            for theta in thetas
        )
    bounded = np.isfinite([support(problem.model_error), support(problem.test_error)]).all()
    plausible = bounded or distance.min() <= special.chdtri(len(thetas), _SURPRISE)
    return bool(found.possible[0] and plausible)


def _true_over_measured(problem: Problem, errors: Floats) -> Floats:
    if problem.calibration.likelihood == "exact":
        return 1 / (1 + np.maximum(errors, -LARGEST_ERROR))
    return 1 - errors


def _test_error(problem: Problem, scales: Floats, theta: Floats) -> Floats:
    """The inverse of `_true_over_measured`: Appendix A takes the error on the true value."""
    if problem.calibration.likelihood == "exact":
        return theta / scales - 1
    return 1 - scales / theta


def _log_posterior(problem: Problem, thetas: Floats, scales: Floats) -> Floats:
    """Up to a constant. The power of the scale turns the error's density into the test's."""
    power = {"consistent": 1, "simplified": 0, "exact": -1}[problem.calibration.likelihood]
    total = log_density(problem.model_error, 1 - scales) + thetas.shape[1] * power * np.log(scales)
    for theta in thetas.T:
        total += log_density(problem.test_error, _test_error(problem, scales, theta[:, None]))
    return np.clip(total, -1e30, 1e30)


def _zoom(problem: Problem, thetas: Floats, ends: Floats) -> Floats:
    """The part of each interval where the posterior is not negligible."""
    count = 16
    density = _log_posterior(problem, thetas, _between(ends, (np.arange(count) + 0.5) / count))
    live = density >= density.max(axis=1, keepdims=True) - _NEGLIGIBLE
    first, last = live.argmax(axis=1), count - live[:, ::-1].argmax(axis=1)
    return _between(ends, np.clip(np.column_stack([first - 0.5, last + 0.5]) / count, 0, 1))


def _between(ends: Floats, unit: Floats) -> Floats:
    return ends[:, :1] + unit * (ends[:, 1:] - ends[:, :1])


def _range(error: Distribution) -> Floats:
    ends = np.array(support(error))
    ends = np.where(np.isfinite(ends), ends, from_normal(error, [-_REACH, _REACH]))
    return np.minimum(ends, LARGEST_ERROR)


@cache
def _gauss(nodes: int) -> tuple[Floats, Floats]:
    points, weights = special.roots_legendre(nodes)
    return (points + 1) / 2, weights / 2
