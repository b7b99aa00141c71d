"""Importance sampling of every mode's severity, with one set of samples for all designs.

The samples come from an equal mixture of normal densities h_k, one about each design point. A
sample at u has the weight

    w ∝ φ(u) / Σ_k h_k(u)

and the weights add up to 1. Since there are design points for every reliability index, the weighted
sample gives the severity's whole upper tail, and so p_f at any model error.

The samples are randomised quasi-Monte Carlo points, in independent replicates whose spread gives
the sampling error.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.models.model import Model
from redesign_opt.problem.variables import Inputs
from redesign_opt.reliability.curves import constant_curve, sampled_curve
from redesign_opt.reliability.design_points import (
    DesignPoint,
    Integers,
    distinct_design_points,
    find_design_points,
)

REPLICATES = 8
_SOBOL_VALUES = 2**30  # that a coordinate of a Sobol point can take
_COVERED_DIMENSIONS = 6  # up to here, the wide density alone reaches every direction
_NEGLIGIBLE = 1e-13  # probability; a model may fail where inputs are as unlikely as this
# The wide density adds this much to the mean of |u|², whatever the number of variables. That takes
# it out to where parts fail; wider, and in many dimensions all its weights would vanish.
_WIDE_EXTRA_SQUARE = 20
_WIDEST_SPREAD = 3.0


@dataclass(frozen=True)
class Samples:
    """Weighted samples of the variables, in `REPLICATES` independent blocks of equal size.

    Attributes:
        drawn: The values of each variable that varies.
        weights: One a sample. They add up to 1.
        u: The samples' u: a row a sample, and a column for each variable that varies.
    """

    drawn: Inputs
    weights: Floats
    u: Floats

    def first(self, count: int) -> "Samples":
        """Return the first `count` samples, weighted to stand for all."""
        weights = self.weights[:count]
        drawn = {name: values[:count] for name, values in self.drawn.items()}
        return Samples(drawn, weights / weights.sum(), self.u[:count])


@dataclass(frozen=True)
class Tail:
    """The distribution of one design's severity in one mode.

    Attributes:
        curve: Its quantile curve, from all the samples.
        replicates: The curve from each replicate alone, a row each.
        severities: One a sample.
    """

    curve: Floats
    replicates: Floats
    severities: Floats


class TailSampler:
    """Draws samples about the design points of some typical `designs`, a row each.

    The mixture also holds two densities about the origin. The variables' own keeps the weights
    bounded, and a wide one catches failure regions that the search for design points has missed.

    Attributes:
        mixture: The densities. There are none if no variable varies.
        may_miss_regions: Whether there are too many failure regions to be sure of all.
    """

    def __init__(self, model: Model, designs: Floats, seed: int) -> None:
        self.model = model
        self.seed = seed
        self.mixture: list[DesignPoint] = []
        self.may_miss_regions = False
        dimensions = model.space.dimensions
        if not dimensions:
            return
        for mode in np.flatnonzero(model.varies).tolist():
            severity = partial(_severity, model, mode, designs)
            design_points, may_be_more = find_design_points(
                severity, dimensions, len(designs), stream(seed, "peaks")
            )
            self.mixture = distinct_design_points(self.mixture + design_points)
            self.may_miss_regions |= may_be_more and dimensions > _COVERED_DIMENSIONS
        axes = self.mixture[0].axes if self.mixture else np.eye(dimensions)
        wide = min(_WIDEST_SPREAD, np.sqrt(1 + _WIDE_EXTRA_SQUARE / dimensions))
        for spread in (1.0, wide):
            spreads = np.full(dimensions, spread)
            self.mixture.append(DesignPoint(np.zeros(dimensions), axes, spreads))

    def draw(self, count: int, purpose: str) -> Samples:
        """Draw about `count` samples. Each `purpose` has random numbers of its own."""
        if not self.mixture:
            return Samples({}, np.ones(1), np.zeros((1, self.model.space.dimensions)))
        u = self._mixture_points(count, stream(self.seed, f"{purpose} {count}"))
        log_mixture = np.full(len(u), -np.inf)
        for density in self.mixture:
            standardised = (u - density.centre) @ (density.axes / density.spreads)
            log_density = _log_normal_kernel(standardised) - np.log(density.spreads).sum()
            log_mixture = np.logaddexp(log_mixture, log_density)
        weights = np.exp(_log_normal_kernel(u) - log_mixture)
        return Samples(self.model.space.draw(u), weights / weights.sum(), u)

    def severities(self, design: Floats, samples: Samples) -> Floats:
        """Run the model on one design's samples, and return the severities, a row a mode.

        Where the model fails, a sample counts as the worst. If such samples are not negligible,
        InputError names the likeliest.
        """
        inputs = self.model.space.as_built(design[None], samples.drawn)
        severities = self.model.signs[:, None] * self.model.responses(inputs)
        failed = ~np.isfinite(severities).all(axis=0)
        if samples.weights[failed].sum() > _NEGLIGIBLE:
            row = np.argmax(failed * samples.weights)
            likeliest = {name: values[[row]] for name, values in inputs.items()}
            self.model.responses(likeliest, required=True)  # raises the error
        severities[:, failed] = severities[:, ~failed].max(axis=1, keepdims=True)
        return severities

    def tails(self, design: Floats, samples: Samples) -> list[Tail]:
        """Run the model on one design's samples, and return each mode's tail."""
        return [tail_of(row, samples.weights) for row in self.severities(design, samples)]

    def _mixture_points(self, count: int, rng: np.random.Generator) -> Floats:
        """Return the u of about `count` samples: replicate by replicate, density by density."""
        dimensions, densities = self.model.space.dimensions, len(self.mixture)
        # Sobol points are even only in runs whose length is a power of two.
        run = 2 ** max(2, round(np.log2(count / REPLICATES / densities)))
        sobol = qmc.Sobol(dimensions, rng=rng).random_base2(int(np.ceil(np.log2(run * densities))))
        digits = (sobol * _SOBOL_VALUES).astype(np.int64)
        blocks = []
        # Scrambling is slow, and a random digital shift of one sequence is as independent.
        for digital_shift in rng.integers(_SOBOL_VALUES, size=(REPLICATES, dimensions)):
            normals = special.ndtri(((digits ^ digital_shift) + 0.5) / _SOBOL_VALUES)
            for number, density in enumerate(self.mixture):
                along_axes = normals[number * run : (number + 1) * run] * density.spreads
                blocks.append(density.centre + along_axes @ density.axes.T)
        return np.vstack(blocks)


def tail_of(severities: Floats, weights: Floats) -> Tail:
    """Return the tail that these weighted samples give."""
    if not np.ptp(severities):
        curve = constant_curve(severities[0])
        return Tail(curve, np.tile(curve, (REPLICATES, 1)), severities)
    blocks = zip(np.split(severities, REPLICATES), np.split(weights, REPLICATES), strict=True)
    replicates = np.array([sampled_curve(*block) for block in blocks])
    return Tail(sampled_curve(severities, weights), replicates, severities)


def _severity(model: Model, mode: int, designs: Floats, u: Floats, numbers: Integers) -> Floats:
    inputs = model.space.as_built(designs[numbers], model.space.draw(u))
    responses = model.responses(inputs)[mode]
    return np.where(np.isfinite(responses), model.signs[mode] * responses, np.nan)


def _log_normal_kernel(u: Floats) -> Floats:
    """Return the log of the standard normal density at each row, without its constant."""
    return -0.5 * np.einsum("ij,ij->i", u, u)
