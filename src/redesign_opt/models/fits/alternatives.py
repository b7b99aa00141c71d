"""The Gaussian processes that the runs cannot tell apart, from which a fit's error is estimated.

Leaving out one run at a time says nothing of the space between a grid's levels, and one figure for
all the runs says little of the place where a part fails. So the error at a point is taken from
each alternative's variance there and its distance from the fit, weighted by its probability.
"""

import contextlib
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats, stream
from redesign_opt.models.fits.polynomial import Undetermined
from redesign_opt.models.fits.process import GaussianProcess, tune_kernel
from redesign_opt.models.fits.sizes import MOST_KRIGING_RUNS
from redesign_opt.models.fits.transform import FitTransform, possible_transforms

TUNING_RUNS = 120  # the search for a kernel takes time cubic in these

# How the scales are weighed. The first two are in log probability.
_LOGARITHM_BONUS = 0.5  # for logarithms of the inputs, and again for those of the values
_RIDGE_PENALTY = 1.5  # for each number of a ridge's direction that the runs must fix
_TEMPERING = 2.0  # none is the truth, so the likelihood overstates the evidence between them
_NEGLIGIBLE_ODDS = 0.02  # against the best: a less probable one is left out
_RUNS_FOR_A_RIDGE = 3  # for each coefficient of the trend

# Other kernels on the best scales, each tuned with its prior moved at random.
_DRAWS = 3
_DRAW_LENGTH = 256  # more than the u of any kernel has
_ROUGH_CENTRE = 1.5, 1.5, 3.0, 0.0  # the first draw's shared u: what bends may bend sharply


@dataclass(frozen=True)
class Alternative:
    """A process on its scales, and its probability among the alternatives."""

    scales: FitTransform
    process: GaussianProcess
    probability: float

    def squared_error(self, points: Floats, weights: Floats, fitted: Floats) -> Floats:
        """Return the mean square error of weighted sums of `fitted` values, if this one is right.

        `points` has the axes (group, point, variable), `weights` (group, sum, point), `fitted`
        (group, point), and the result (group, sum).
        """
        scaled = self.scales.inputs(points.reshape(-1, points.shape[-1]))
        predicted = self.scales.back(self.process(scaled)).reshape(fitted.shape)
        bias = (weights * (predicted - fitted)[:, None]).sum(axis=-1)
        process_weights = weights * self.scales.slope(fitted)[:, None]
        variance = self.process.variance_of_sums(scaled.reshape(points.shape), process_weights)
        return variance + bias**2


@dataclass(frozen=True)
class _Tuned:
    """A tuned process. `misfit` is minus its log probability, and compares across scales."""

    scales: FitTransform
    process: GaussianProcess
    misfit: float


def find_alternatives(points: Floats, values: Floats) -> list[Alternative]:
    """Return the plausible processes, the most probable first.

    The runs must be in random order, since only the first are used for tuning. Raises Undetermined.
    """
    tuned = sorted(_tune_on_all_scales(points, values), key=lambda entry: entry.misfit)
    best = tuned[0]
    odds = np.exp([(best.misfit - entry.misfit) / _TEMPERING for entry in tuned])
    odds[odds < _NEGLIGIBLE_ODDS] = 0
    probabilities = odds / odds.sum()

    variants = [best.process, *_draw_variants(best, points, values)]
    alternatives = [
        Alternative(best.scales, process, probabilities[0] / len(variants)) for process in variants
    ]
    for entry, probability in zip(tuned[1:], probabilities[1:], strict=True):
        if probability:
            alternatives.append(Alternative(entry.scales, entry.process, probability))
    return alternatives


def fit_process(
    scaled: Floats, transformed: Floats, centre: Floats | None = None, ridge: Floats | None = None
) -> tuple[GaussianProcess, float]:
    """Return a process through the first runs, and its misfit. The rest is as for `tune_kernel`."""
    kernel, misfit = tune_kernel(scaled[:TUNING_RUNS], transformed[:TUNING_RUNS], centre, ridge)
    used = slice(MOST_KRIGING_RUNS)
    return GaussianProcess(kernel, scaled[used], transformed[used]), misfit


def _tune_on_all_scales(points: Floats, values: Floats) -> list[_Tuned]:
    """Tune a process on each of the scales, and with a ridge on the most promising of them."""
    runs, variables = points[:TUNING_RUNS].shape
    tuned = []

    def add(scales: FitTransform, ridge: Floats | None = None) -> None:
        try:
            process, misfit = fit_process(
                scales.inputs(points), scales.forward(values), ridge=ridge
            )
        except Undetermined:
            return
        # The Jacobian, which makes it a density of the values themselves.
        misfit += (runs - variables - 1) * np.log(scales.slope(values[:runs])).mean()
        if ridge is not None:
            misfit += _RIDGE_PENALTY * variables
        tuned.append(_Tuned(scales, process, misfit - _LOGARITHM_BONUS * len(scales.logged)))

    for scales in possible_transforms(points, values):
        add(scales)
    if not tuned:
        raise Undetermined
    if variables > 1 and runs >= _RUNS_FOR_A_RIDGE * (variables + 1):
        best = min(tuned, key=lambda entry: entry.misfit)
        most_logarithmic = tuned[-1]
        add(best.scales, best.process.sharpest_direction())
        if most_logarithmic is not best:
            add(most_logarithmic.scales, most_logarithmic.process.sharpest_direction())
    return tuned


def _draw_variants(best: _Tuned, points: Floats, values: Floats) -> list[GaussianProcess]:
    """Return processes on the same scales, with kernels drawn from about the posterior."""
    scaled = best.scales.inputs(points)
    transformed = best.scales.forward(values)
    centres = stream(0, "rival kernels").normal(size=(_DRAWS, _DRAW_LENGTH))
    centres[0, : len(_ROUGH_CENTRE)] = _ROUGH_CENTRE
    variants = []
    for centre in centres:
        with contextlib.suppress(Undetermined):
            process, _ = fit_process(scaled, transformed, centre, best.process.kernel.ridge)
            variants.append(process)
    return variants
