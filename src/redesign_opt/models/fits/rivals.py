"""The fits that the runs cannot tell apart. Where they disagree, or doubt themselves, is the error.

Leaving out one run at a time says nothing of the space between a grid's levels, and one figure for
all the runs says little of the place where a part fails.
"""

import contextlib
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats, stream
from redesign_opt.models.fits.polynomial import Undetermined
from redesign_opt.models.fits.process import Process, tune
from redesign_opt.models.fits.scales import Scales, possible_scales
from redesign_opt.models.fits.sizes import MOST_KRIGING_RUNS

TUNING_RUNS = 120  # the search for a kernel takes time cubic in these
_DRAWS = 3  # other kernels on the best scales
_ROUGH = 1.5, 1.5, 3.0, 0.0  # the first has its shared scores here: what bends may bend sharply
_TEMPER = 2.0  # no rival is the truth, so the likelihood overstates the evidence between them
_RIDGE_PRICE = 1.5  # in log probability, for each number of its direction that the runs must fix
_RUNS_FOR_A_RIDGE = 3  # for each coefficient of the trend
_NEGLIGIBLE = 0.02
_LOG_FAVOUR = 0.5  # in log probability, for each use of logarithms


@dataclass(frozen=True)
class Rival:
    """A process on its scales. `share` is its probability among the rivals."""

    scales: Scales
    process: Process
    share: float

    def squared_error(self, points: Floats, weights: Floats, fitted: Floats) -> Floats:
        """The mean square by which sums of the `fitted` values are off, if this rival is right."""
        scaled = self.scales.inputs(points.reshape(-1, points.shape[-1]))
        own = self.scales.back(self.process(scaled)).reshape(fitted.shape)
        stretched = weights * self.scales.slope(fitted)[:, None]
        variance = self.process.variance_of_sums(scaled.reshape(points.shape), stretched)
        return variance + ((weights * (own - fitted)[:, None]).sum(axis=-1)) ** 2


def find_rivals(points: Floats, values: Floats) -> list[Rival]:
    """The most probable first. The runs must be in random order. Raises Undetermined."""
    tuned, (runs, variables) = [], points[:TUNING_RUNS].shape

    def add(scales: Scales, ridge: Floats | None = None) -> None:
        with contextlib.suppress(Undetermined):
            process, misfit = fit_process(scales, points, values, ridge=ridge)
            # As a density of the values themselves, so that scales can be compared.
            misfit += (runs - variables - 1) * np.log(scales.slope(values[:runs])).mean()
            misfit += _RIDGE_PRICE * variables * (ridge is not None)
            tuned.append((misfit - _LOG_FAVOUR * scales.logarithms, scales, process))

    for scales in possible_scales(points, values):
        add(scales)
    if tuned and variables > 1 and runs >= _RUNS_FOR_A_RIDGE * (variables + 1):
        best, most_logarithmic = min(tuned, key=lambda own: own[0]), tuned[-1]
        for _, scales, process in dict.fromkeys([best, most_logarithmic]):
            add(scales, process.sharpest_direction())
    if not tuned:
        raise Undetermined
    tuned.sort(key=lambda own: own[0])
    shares = np.exp([(tuned[0][0] - own[0]) / _TEMPER for own in tuned])
    shares = np.where(shares < _NEGLIGIBLE, 0, shares)
    shares /= shares.sum()
    _, scales, process = tuned[0]
    kernels = [process]
    draws = stream(0, "rival kernels").normal(size=(_DRAWS, 256))
    draws[0, : len(_ROUGH)] = _ROUGH
    for offsets in draws:
        with contextlib.suppress(Undetermined):
            kernels.append(fit_process(scales, points, values, offsets, process.kernel.ridge)[0])
    return [
        *(Rival(scales, own, shares[0] / len(kernels)) for own in kernels),
        *(
            Rival(*own[1:], share)
            for own, share in zip(tuned[1:], shares[1:], strict=True)
            if share
        ),
    ]


def fit_process(
    scales: Scales,
    points: Floats,
    values: Floats,
    offsets: Floats | None = None,
    ridge: Floats | None = None,
) -> tuple[Process, float]:
    """With its misfit, as from `tune`."""
    scaled, fitted = scales.inputs(points[:MOST_KRIGING_RUNS]), scales.forward(values)
    kernel, misfit = tune(scaled[:TUNING_RUNS], fitted[:TUNING_RUNS], offsets, ridge)
    return Process(kernel, scaled, fitted[:MOST_KRIGING_RUNS]), misfit
