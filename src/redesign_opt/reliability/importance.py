"""Importance sampling of every response's whole tail, by one set of samples for all designs."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.models.model import Model
from redesign_opt.problem.variables import Inputs
from redesign_opt.reliability.curves import U_GRID, sampled_curve
from redesign_opt.reliability.design_points import DesignPoint, find_peaks, merged

REPLICATES = 8
_DIGITS = 2**30  # the values that a coordinate of a Sobol point can take
_COVERED_DIMENSIONS = 6  # up to here, the samples reach every direction whatever the peaks
_NEGLIGIBLE = 1e-13  # probability; a model may fail where inputs are as unlikely as this


@dataclass(frozen=True)
class Samples:
    """Weighted samples of the variables, in `REPLICATES` independent blocks of equal size."""

    drawn: Inputs
    weights: Floats
    scores: Floats  # independent and standard normal; a column for each variable that varies


@dataclass(frozen=True)
class Tail:
    """One design's severity in one mode: its curve, and that of each replicate."""

    curve: Floats
    replicates: Floats
    severities: Floats  # of the samples


class TailSampler:
    """Samples from a mixture of normals about the peaks of the severity of some `designs`.

    The mixture also holds the variables' own density, and a wide one that catches failure
    regions the search for peaks has missed.
    """

    def __init__(self, model: Model, designs: Floats, seed: int) -> None:
        self.model, self.seed = model, seed
        self.peaks: list[DesignPoint] = []
        self.may_miss_regions = False
        space, dimensions = model.space, model.space.dimensions
        if not dimensions:
            return

        def severity(mode: int, scores: Floats, owners: np.ndarray) -> Floats:
            responses = model.responses(space.as_built(designs[owners], space.draw(scores)))[mode]
            return np.where(np.isfinite(responses), model.signs[mode] * responses, np.nan)

        for mode in np.flatnonzero(model.varies).tolist():
            peaks, crowded = find_peaks(
                partial(severity, mode), dimensions, len(designs), stream(seed, "peaks")
            )
            self.peaks = merged(self.peaks, peaks)
            self.may_miss_regions |= crowded and dimensions > _COVERED_DIMENSIONS
        axes = self.peaks[0].axes if self.peaks else np.eye(dimensions)
        for spread in (1.0, min(3.0, np.sqrt(1 + 20 / dimensions))):
            self.peaks.append(DesignPoint(np.zeros(dimensions), axes, np.full(dimensions, spread)))

    def draw(self, count: int, purpose: str) -> Samples:
        """About `count` samples: scrambled Sobol points, a power of two for each peak."""
        dimensions = self.model.space.dimensions
        if not self.peaks:
            return Samples({}, np.ones(1), np.zeros((1, dimensions)))
        each = 2 ** max(2, round(np.log2(count / REPLICATES / len(self.peaks))))
        rng = stream(self.seed, f"{purpose} {count}")
        blocks = []
        power = int(np.ceil(np.log2(each * len(self.peaks))))
        digits = (qmc.Sobol(dimensions, rng=rng).random_base2(power) * _DIGITS).astype(np.int64)
        # Scrambling is slow, and a random digital shift of one sequence is as independent.
        for shift in rng.integers(_DIGITS, size=(REPLICATES, dimensions)):
            normals = special.ndtri(((digits ^ shift) + 0.5) / _DIGITS)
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
        return Samples(self.model.space.draw(scores), weights / weights.sum(), scores)

    def severities(self, design: Floats, samples: Samples) -> Floats:
        """Run the model on the samples, about one design. A row a mode."""
        inputs = self.model.space.as_built(design[None], samples.drawn)
        severities = self.model.signs[:, None] * self.model.responses(inputs)
        failed = ~np.isfinite(severities).all(axis=0)
        if samples.weights[failed].sum() > _NEGLIGIBLE:
            likeliest = [np.argmax(failed * samples.weights)]
            self.model.responses({n: own[likeliest] for n, own in inputs.items()}, required=True)
        severities[:, failed] = severities[:, ~failed].max(axis=1, keepdims=True)
        return severities

    def tails(self, design: Floats, samples: Samples) -> list[Tail]:
        """One a mode."""
        return [tail_of(own, samples.weights) for own in self.severities(design, samples)]


def tail_of(severities: Floats, weights: Floats) -> Tail:
    if not np.ptp(severities):
        curve = severities[0] + (1e-12 * abs(severities[0]) + 1e-290) * U_GRID
        return Tail(curve, np.tile(curve, (REPLICATES, 1)), severities)
    blocks = zip(np.split(severities, REPLICATES), np.split(weights, REPLICATES), strict=True)
    replicates = np.array([sampled_curve(*block) for block in blocks])
    return Tail(sampled_curve(severities, weights), replicates, severities)
