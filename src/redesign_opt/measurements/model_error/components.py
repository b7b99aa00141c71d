"""Values in groups: value = mean + shared (one a group) + the rest (one a value), all normal.

The estimates are by restricted maximum likelihood. How uncertain they are comes from two exact
pivots: the sum of squares within groups, and Wald's (1940) weighted one between them. Each is
chi-squared, so a grid over the two gives weighted pairs of variances (generalised inference),
from which every interval and the prediction for a new group follow.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr, softmax, stdtrit

from redesign_opt.arrays import Floats
from redesign_opt.errors import AnalysisError

_NODES_U = np.linspace(-5, 5, 81)  # each pivot's nodes, as standard normal variables
_NODE_WEIGHTS = softmax(-(_NODES_U**2) / 2)
_LOG_RATIOS = np.linspace(-16, 60, 305)  # of the shared variance over that within groups
_MATCHED_TAILS = np.array([0.05, 0.001])  # one for the 90% intervals, one for small p_f
_MOST_DEGREES = 1e6  # a t with so many is as good as normal


@dataclass(frozen=True)
class StudentT:
    """location + scale × Student's t."""

    location: float
    scale: float
    degrees_of_freedom: float

    def interval(self, share: float) -> tuple[float, float]:
        """Return the central interval that holds `share` of the distribution."""
        half_width = self.scale * float(stdtrit(self.degrees_of_freedom, (1 + share) / 2))
        return self.location - half_width, self.location + half_width


@dataclass(frozen=True, eq=False)
class VarianceComponents:
    """The estimated mean and variances, and weighted nodes that say how uncertain they are.

    Attributes:
        mean: The mean of all groups.
        shared_variance: The variance of the part that a group shares.
        within_variance: The variance within a group.
        weights: The probability of each node.
        shared_nodes: The shared variance at each node.
        within_nodes: The variance within a group at each node.
        variance_of_mean_nodes: The variance of the estimated mean at each node.
    """

    mean: float
    shared_variance: float
    within_variance: float
    weights: Floats
    shared_nodes: Floats
    within_nodes: Floats
    variance_of_mean_nodes: Floats

    def predictive(self, noise_variance: float = 0.0) -> StudentT:
        """Return the distribution of a value of a new group, less the variance that is noise."""
        within = np.maximum(self.within_nodes - noise_variance, 0)
        return self._student(self.shared_nodes + within + self.variance_of_mean_nodes)

    def mean_interval(self, share: float) -> tuple[float, float]:
        """Return the central interval of the mean."""
        return self._student(self.variance_of_mean_nodes).interval(share)

    def interval(self, nodes: Floats, share: float) -> tuple[float, float]:
        """Return the central interval of a quantity, given its value at each node."""
        values, index = np.unique(nodes, return_inverse=True)
        weights = np.bincount(index, self.weights)
        below = np.cumsum(weights) - weights / 2
        low, high = np.interp([(1 - share) / 2, (1 + share) / 2], below, values)
        return float(low), float(high)

    def _student(self, variances: Floats) -> StudentT:
        """Return the t that agrees with this mixture of normals at the 5% and the 0.1% tail."""
        stds = np.sqrt(variances)

        def distance_to_tail(tail: float) -> float:
            def excess(log_distance: float) -> float:
                return self.weights @ ndtr(-math.exp(log_distance) / stds) - tail

            return math.exp(brentq(excess, math.log(stds.min()), math.log(4 * stds.max())))

        near, far = map(distance_to_tail, _MATCHED_TAILS)

        def excess_tail_ratio(degrees: float) -> float:
            t_near, t_far = stdtrit(degrees, _MATCHED_TAILS)
            return t_far / t_near - far / near

        degrees = _MOST_DEGREES
        if excess_tail_ratio(degrees) < 0:
            degrees = round(brentq(excess_tail_ratio, 0.1, _MOST_DEGREES), 2)
        return StudentT(self.mean, near / -float(stdtrit(degrees, _MATCHED_TAILS[0])), degrees)


def can_fit(values: Floats, groups: ArrayLike) -> bool:
    """Return whether there are two groups or more, and the values vary within one."""
    _, first, index = np.unique(groups, return_index=True, return_inverse=True)
    first_of_group = values[first][index]
    spread = np.abs(values - first_of_group).max(initial=0)
    return len(first) > 1 and bool(spread > 1e-9 * max(np.ptp(values), np.abs(values).max()))


def fit_ungrouped(values: Floats) -> VarianceComponents:
    """Fit independent values, of which no part is shared."""
    count = len(values)
    variance = float(values.var(ddof=1))
    nodes = variance * (count - 1) / _chi_squared(count - 1)
    return VarianceComponents(
        mean=float(values.mean()),
        shared_variance=0.0,
        within_variance=variance,
        weights=_NODE_WEIGHTS,
        shared_nodes=np.zeros_like(nodes),
        within_nodes=nodes,
        variance_of_mean_nodes=nodes / count,
    )


def fit_grouped(values: Floats, groups: ArrayLike) -> VarianceComponents:
    """Fit values with a group label each. `can_fit` must accept them."""
    _, index, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    means = np.bincount(index, values) / sizes
    within_squares = float(np.sum((values - means[index]) ** 2))

    def weigh(ratio: float) -> tuple[Floats, float, float]:
        """Return the groups' weights, their weighted mean, and the weighted squares about it."""
        weights = 1 / (ratio + 1 / sizes)
        mean = weights @ means / weights.sum()
        return weights, mean, weights @ (means - mean) ** 2

    def deviance(log_ratio: float) -> float:
        """Return -2 × the restricted log likelihood, but for a constant."""
        weights, _, between_squares = weigh(math.exp(log_ratio))
        squares = within_squares + between_squares
        return (len(values) - 1) * np.log(squares) - np.log(weights).sum() + np.log(weights.sum())

    # Groups of unlike sizes can give the likelihood two peaks, so scan before refining.
    start = min(_LOG_RATIOS, key=deviance)
    step = _LOG_RATIOS[1] - _LOG_RATIOS[0]
    best = minimize_scalar(deviance, bounds=(start - step, start + step), method="bounded")
    if not best.success:
        raise AnalysisError(f"the scatter between groups could not be fitted: {best.message}")
    ratio = 0.0 if start == _LOG_RATIOS[0] else math.exp(best.x)
    _, mean, between_squares = weigh(ratio)
    within = (within_squares + between_squares) / (len(values) - 1)

    within_pivot, between_pivot = np.meshgrid(
        _chi_squared(len(values) - len(sizes)), _chi_squared(len(sizes) - 1)
    )
    within_nodes = within_squares / within_pivot.ravel()
    # The weighted squares fall as the ratio rises, so a table of them gives each node's ratio.
    table = [weigh(math.exp(log_ratio)) for log_ratio in _LOG_RATIOS]
    log_squares = np.log([max(squares, 1e-300) for _, _, squares in table])
    log_precisions = np.log([weights.sum() for weights, _, _ in table])
    log_squares_nodes = np.log(within_nodes * between_pivot.ravel())
    log_ratios = np.interp(-log_squares_nodes, -log_squares, _LOG_RATIOS, left=-np.inf)
    precisions = np.exp(np.interp(log_ratios, _LOG_RATIOS, log_precisions))
    return VarianceComponents(
        mean=float(mean),
        shared_variance=float(ratio * within),
        within_variance=float(within),
        weights=np.outer(_NODE_WEIGHTS, _NODE_WEIGHTS).ravel(),
        shared_nodes=np.exp(log_ratios) * within_nodes,
        within_nodes=within_nodes,
        variance_of_mean_nodes=within_nodes / precisions,
    )


def _chi_squared(degrees: int) -> Floats:
    """Return the values of a chi-squared pivot at its nodes."""
    return stats.chi2.ppf(ndtr(_NODES_U), degrees)
