"""Choosing among candidate runs, one after another, each as if the earlier ones had been made.

The variance of a Gaussian process does not depend on the values of its runs, so what a run would
teach is known before it is made.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import distance

from redesign_opt.arrays import Floats
from redesign_opt.models.fits.fitting import Fit
from redesign_opt.problem.variables import Inputs

# Variances of noise, relative to the process's. Without any, rounding would make a run that repeats
# another seem to teach much.
_LEAST_NOISE = 1e-9
_NOISE_WITHOUT_FIT = 1e-6
_SLOPE_VARIANCE = 30.0  # before any fit, against 1 for all else: the slopes are needed first


@dataclass
class ErrorCovariance:
    """The covariances of one fit's errors, at candidate runs and in the targets that matter.

    Attributes:
        with_targets: A row a target and a column a candidate.
        among_candidates: A row and a column a candidate.
    """

    with_targets: Floats
    among_candidates: Floats

    def variances(self) -> Floats:
        """Return the variance at each candidate."""
        return np.diag(self.among_candidates)

    def variance_reductions(self) -> Floats:
        """Return what a run at each candidate would take from the targets' summed variance."""
        return (self.with_targets**2).sum(axis=0) / np.maximum(self.variances(), 1e-300)

    def observe(self, candidate: int) -> None:
        """Condition the covariances on a run at this candidate."""
        covariances = self.among_candidates[candidate]
        influence = covariances / max(covariances[candidate], 1e-300)
        self.with_targets -= np.outer(self.with_targets[:, candidate], influence)
        self.among_candidates -= np.outer(covariances, influence)


def error_covariance(
    fit: Fit, inputs: Inputs, weights: Floats, candidates: Inputs
) -> ErrorCovariance:
    """Return the covariances of a fit that is not exact, by its most probable process.

    The targets are the weighted sums that `inputs` and `weights` give, as in `Fit.errors`.
    """
    scales, process = fit.alternatives[0].scales, fit.alternatives[0].process
    target_points = scales.inputs(fit.points(inputs))
    candidate_points = scales.inputs(fit.points(candidates))
    count = len(candidate_points)
    groups, _, group_size = weights.shape

    slopes = scales.slope(fit(**inputs)).reshape(groups, 1, group_size)
    with_points = process.covariance(target_points, candidate_points)
    with_targets = (weights * slopes) @ with_points.reshape(groups, group_size, -1)

    noise = process.variance * max(process.kernel.noise, _LEAST_NOISE)
    among = process.covariance(candidate_points, candidate_points) + noise * np.eye(count)
    return ErrorCovariance(with_targets.reshape(-1, count), among)


def most_informative(covariances: Sequence[ErrorCovariance], count: int) -> list[int]:
    """Return the candidates that most reduce the targets' variance (Cohn 1996), over all fits."""
    chosen: list[int] = []
    for _ in range(min(count, len(covariances[0].among_candidates))):
        reductions = np.sum([of_fit.variance_reductions() for of_fit in covariances], axis=0)
        reductions[chosen] = -1
        best = int(reductions.argmax())
        chosen.append(best)
        for of_fit in covariances:
            of_fit.observe(best)
    return chosen


def least_known(made: Floats, candidates: Floats, count: int) -> list[int]:
    """Return the candidates that the runs `made` say least about, while there is no fit to go by.

    Both have a row a run, and span -1 to 1. A fixed kernel about a linear trend takes the fit's
    place.
    """
    points = np.vstack([made, candidates])
    mean_squares = distance.cdist(points, points, "sqeuclidean") / points.shape[1]
    prior = _SLOPE_VARIANCE * (1 + points @ points.T) + 1 / (1 + 2 * mean_squares)
    no_targets = np.zeros((0, len(points)))
    covariance = ErrorCovariance(no_targets, prior + _NOISE_WITHOUT_FIT * np.eye(len(points)))
    for row in range(len(made)):
        covariance.observe(row)
    chosen = []
    for _ in range(min(count, len(candidates))):
        best = int(covariance.variances()[len(made) :].argmax())
        chosen.append(best)
        covariance.observe(len(made) + best)
    return chosen
