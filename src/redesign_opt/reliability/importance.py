"""Importance sampling of a response's whole upper tail, by one set of samples for all designs."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.models.model import Model
from redesign_opt.problem.variables import Inputs
from redesign_opt.reliability.curves import SCORES, sampled_curve
from redesign_opt.reliability.peaks import Peak, find_peaks

REPLICATES = 8
_COVERED_DIMENSIONS = 6  # up to here, the samples reach every direction whatever the peaks
_NEGLIGIBLE = 1e-13  # probability; a model may fail where inputs are as unlikely as this


@dataclass(frozen=True)
class Samples:
    """Weighted samples of the variables, in `REPLICATES` independent blocks of equal size."""

    drawn: Inputs
    weights: Floats


@dataclass(frozen=True)
class Tail:
    """The distribution of one design's severity: its curve, and that of each replicate."""

    curve: Floats
    replicates: Floats
    sampled_to: float  # the normal score past which the curve is extrapolated
    severities: Floats  # of the samples


class TailSampler:
    """Samples from a mixture of normals about the peaks of the severity of some `designs`.

    The mixture also holds the variables' own density, and a wide one that catches failure
    regions the search for peaks has missed.
    """

    def __init__(self, model: Model, sign: float, designs: Floats, seed: int) -> None:
        self.model, self.sign, self.seed = model, sign, seed
        self.peaks: list[Peak] = []
        self.may_miss_regions = False
        space, dimensions = model.space, model.space.dimensions
        if not dimensions:
            return

        def severity(scores: Floats, owners: np.ndarray) -> Floats:
            responses = model.responses(space.as_built(designs[owners], space.draw(scores)))
            return np.where(np.isfinite(responses), sign * responses, np.nan)

        self.peaks, crowded = find_peaks(severity, dimensions, len(designs), stream(seed, "peaks"))
        self.may_miss_regions = crowded and dimensions > _COVERED_DIMENSIONS
        axes = self.peaks[0].axes if self.peaks else np.eye(dimensions)
        for spread in (1.0, min(3.0, np.sqrt(1 + 20 / dimensions))):
            self.peaks.append(Peak(np.zeros(dimensions), axes, np.full(dimensions, spread)))

    def draw(self, count: int, purpose: str) -> Samples:
        """About `count` samples: scrambled Sobol points, a power of two for each peak."""
        if not self.peaks:
            return Samples({}, np.ones(1))
        each = 2 ** max(2, round(np.log2(count / REPLICATES / len(self.peaks))))
        rng, dimensions = stream(self.seed, f"{purpose} {count}"), self.model.space.dimensions
        blocks = []
        for _ in range(REPLICATES):
            cube = qmc.Sobol(dimensions, rng=rng).random_base2(
                int(np.ceil(np.log2(each * len(self.peaks))))
            )
            normals = special.ndtri(cube + 2.0**-31)
            for number, peak in enumerate(self.peaks):
                own = normals[number * each : (number + 1) * each]
                blocks.append(peak.centre + own * peak.spreads @ peak.axes.T)
        scores = np.vstack(blocks)
        log_mixture = np.full(len(scores), -np.inf)
        for peak in self.peaks:
            local = (scores - peak.centre) @ (peak.axes / peak.spreads)
            log_density = -0.5 * np.einsum("ij,ij->i", local, local) - np.log(peak.spreads).sum()
            log_mixture = np.logaddexp(log_mixture, log_density)
        weights = np.exp(-0.5 * np.einsum("ij,ij->i", scores, scores) - log_mixture)
        return Samples(self.model.space.draw(scores), weights / weights.sum())

    def tail(self, design: Floats, samples: Samples) -> Tail:
        """Run the model on the samples, about one design."""
        inputs = self.model.space.as_built(design[None], samples.drawn)
        responses = self.model.responses(inputs)
        failed = ~np.isfinite(responses)
        if samples.weights[failed].sum() > _NEGLIGIBLE:
            likeliest = np.arange(len(failed)) == np.argmax(failed * samples.weights)
            self.model.response.require(inputs, np.where(likeliest, np.nan, 0.0))
        severities = self.sign * responses
        severities[failed] = severities[~failed].max()
        if not self.peaks:
            curve = severities[0] + 1e-12 * abs(severities[0]) * SCORES
            return Tail(curve, np.tile(curve, (REPLICATES, 1)), np.inf, severities)
        blocks = zip(
            np.split(severities, REPLICATES), np.split(samples.weights, REPLICATES), strict=True
        )
        replicates = np.array([sampled_curve(*block)[0] for block in blocks])
        curve, sampled_to = sampled_curve(severities, samples.weights)
        return Tail(curve, replicates, sampled_to, severities)
