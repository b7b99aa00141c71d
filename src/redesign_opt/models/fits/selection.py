"""Choosing among candidate runs, one after another, each as if the earlier ones had been made."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import distance

from redesign_opt.arrays import Floats
from redesign_opt.models.fits.fitting import Fit
from redesign_opt.problem.variables import Inputs

_TREND = 30.0  # the prior variance of a slope, against 1 for all else: slopes are wanted first


@dataclass
class Doubt:
    """The covariances of one fit's errors: of its targets (a row each), and of the candidates."""

    with_targets: Floats
    among: Floats

    def gains(self) -> Floats:
        """What a run at each candidate would take from the targets' summed variance."""
        return (self.with_targets**2).sum(axis=0) / np.maximum(np.diag(self.among), 1e-300)

    def observe(self, candidate: int) -> None:
        influence = self.among[candidate] / max(self.among[candidate, candidate], 1e-300)
        self.with_targets -= np.outer(self.with_targets[:, candidate], influence)
        self.among -= np.outer(self.among[candidate], influence)


def doubt_of(fit: Fit, inputs: Inputs, weights: Floats, candidates: Inputs) -> Doubt:
    """The targets are the sums of `Fit.errors`. The fit must not be exact."""
    scales, process = fit.rivals[0].scales, fit.rivals[0].process
    targets, options = (scales.inputs(fit.points(own)) for own in (inputs, candidates))
    shape = len(weights), weights.shape[-1]
    stretched = weights * scales.slope(fit(**inputs)).reshape(shape)[:, None]
    summed = stretched @ process.covariance(targets, options).reshape(*shape, -1)
    # A run that repeats another must not seem to tell much, by the rounding of a difference.
    noise = process.variance * max(process.kernel.noise, 1e-9)
    among = process.covariance(options, options) + noise * np.eye(len(options))
    return Doubt(summed.reshape(-1, len(options)), among)


def most_telling(doubts: Sequence[Doubt], count: int) -> list[int]:
    """The candidates that most reduce the targets' variance (Cohn 1996), summed over the fits."""
    chosen: list[int] = []
    for _ in range(min(count, len(doubts[0].among))):
        gains = np.sum([doubt.gains() for doubt in doubts], axis=0)
        gains[chosen] = -1
        chosen.append(int(gains.argmax()))
        for doubt in doubts:
            doubt.observe(chosen[-1])
    return chosen


def farthest(made: Floats, candidates: Floats, count: int) -> list[int]:
    """With no fit to go by: those that the runs `made` say least about. Rows span -1 to 1."""
    points = np.vstack([made, candidates])
    squares = distance.cdist(points, points, "sqeuclidean") / points.shape[1]
    covariance = _TREND * (1 + points @ points.T) + 1 / (1 + 2 * squares)
    doubt = Doubt(np.zeros((0, len(points))), covariance + 1e-6 * np.eye(len(points)))
    for row in range(len(made)):
        doubt.observe(row)
    chosen = []
    for _ in range(min(count, len(candidates))):
        chosen.append(int(np.diag(doubt.among)[len(made) :].argmax()))
        doubt.observe(len(made) + chosen[-1])
    return chosen
