"""The few designs whose p_f is sampled, and how the others borrow from them.

Measured against its own nominal response, a design's scatter changes only gently from design to
design. A few model calls far out in the tail give each design a fingerprint of that scatter.
Designs are sampled in full until the next one's p_f is foretold from its fingerprint.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.spatial import distance

from redesign_opt.arrays import Floats, stream
from redesign_opt.models.parallel.pool import progress
from redesign_opt.problem.variables import Inputs
from redesign_opt.reliability import system
from redesign_opt.reliability.curves import U_GRID, rising
from redesign_opt.reliability.fit_error import FailureRegions, failure_regions
from redesign_opt.reliability.importance import Samples, Tail, TailSampler, tail_of
from redesign_opt.reliability.limit_state import LimitState, sample_enough
from redesign_opt.reliability.profiles import Profile

INDICES = np.linspace(0, 7, 8)  # at which errors are measured
_MOST_SAMPLES = 65_536
_MOST_ADDED = 24
_MOST_CALLS = 80_000  # for added designs at a time, of a model that takes one point a call
_FEW_SAMPLES = 16_384
_TOLERANCE = 0.004  # relative error of p_f from interpolating between designs
_PROBES = 32


@dataclass(frozen=True)
class SampledDesign:
    """One design in full. True demands are nominal ones plus the log of an error's scale."""

    fingerprint: Floats
    signed_responses: Floats
    profiles: list[Profile]
    exponents: Floats  # of the modes' overlap
    errors: Floats  # relative to p_f, a row a mode, at each of INDICES

    def true_signed_responses(self, signs: Floats, indices: Floats) -> Floats:
        """A row a mode: where its reliability index takes these values."""
        logs = np.log([profile.factors_at(indices) for profile in self.profiles])
        return self.signed_responses[:, None] + signs[:, None] * logs


@dataclass(frozen=True)
class SampledDesigns:
    """The first design is the reference: the samples are drawn to suit it, and `tails` are its."""

    sampler: TailSampler
    states: list[LimitState]
    samples: Samples
    probes: Inputs
    index: float  # near which p_f must be most accurate
    joins: system.Joins
    reference: Floats
    tails: list[Tail]
    steepness: Floats  # of log p_f in the demand, a row a mode, at each of INDICES
    regions: FailureRegions
    designs: tuple[SampledDesign, ...] = ()
    rates: tuple[float, ...] = ()  # each added design's surprise in log p_f, over its unlikeness
    overlap_error: float = 0.0
    interpolation_error: float = 0.0

    def tail_features(self, designs: Floats) -> Floats:
        """A row a design: its log responses at the probes, less their nominal values."""
        model, count = self.sampler.model, len(next(iter(self.probes.values()), ()))
        if not count:
            return np.zeros((len(designs), 1))
        drawn = {name: np.tile(own, len(designs)) for name, own in self.probes.items()}
        probed = model.responses(model.space.as_built(np.repeat(designs, count, axis=0), drawn))
        nominal = np.maximum(model.responses(model.space.nominal(designs)), 1e-100)
        ratios = probed.reshape(len(probed), len(designs), count) / nominal[:, :, None]
        logs = np.nan_to_num(
            np.arcsinh(ratios / 0.02), posinf=0, neginf=0
        )  # a tail may be negative
        return np.hstack(list(logs)) / np.sqrt(count)

    def weights(self, tail_features: Floats) -> tuple[Floats, Floats]:
        """For each row, the sampled designs' shares in it, and how unlike them all it is.

        This is linear regression on the fingerprint, with what that leaves interpolated by
        distance.
        """
        origin = self.designs[0].fingerprint
        known, asked = (
            np.array([own.fingerprint for own in self.designs]) - origin,
            tail_features - origin,
        )
        size = max(float(np.linalg.norm(known, axis=1).max()), 1e-9)

        def likeness(points: Floats) -> Floats:
            kernel = points @ known.T / size**2 - 0.02 * distance.cdist(points, known) / size
            return np.column_stack([kernel, np.ones(len(points))])

        matrix = np.vstack([likeness(known), np.append(np.ones(len(known)), 0)])
        shares = np.linalg.lstsq(matrix, likeness(asked).T, rcond=1e-10)[0][:-1].T
        unexplained = np.linalg.norm(asked - shares @ known, axis=1)
        return shares, unexplained + 0.1 * distance.cdist(asked, known).min(axis=1)

    def extended(
        self,
        designs: Floats,
        signed_responses: Floats,
        tail_features: Floats,
        uses: Floats,
        accuracy: float,
    ) -> "SampledDesigns":
        """With as many of these designs as it takes to foretell all, weighed by their `uses`.

        Less `care` than 1 allows a larger error, and spends fewer calls of the model.
        """
        model, found = self.sampler.model, self
        indices, steepness = self.index + np.array([-1.0, 0.0, 0.7]), self.steepness_at(self.index)
        sampling = np.interp(self.index, INDICES, self.designs[0].errors.max(axis=0))
        tolerance = max(_TOLERANCE, sampling / 2) / accuracy
        calls = accuracy * _MOST_CALLS * (8 if model.takes_arrays else 1)
        most = int(np.clip(calls / len(self._fewer.weights), 2, _MOST_ADDED))
        for added in progress(iter(range(most + 1)), model.settings, "sampling designs"):
            shares, unlikeness = found.weights(tail_features)
            errors = unlikeness * max((2 * steepness.max(), *found.rates)[-3:])
            # A rare design may be less exact than the typical one, but not by much.
            row, typical = int((errors * uses**0.25).argmax()), float(errors @ uses)
            if max(typical, errors[row] / 4) <= tolerance / 2 or added == most:
                break
            new = found._sampled(designs[row], signed_responses[:, row], tail_features[row])
            known = [own.true_signed_responses(model.signs, indices) for own in found.designs]
            miss = np.tensordot(shares[row], known, 1) - new.true_signed_responses(
                model.signs, indices
            )
            rate = float((np.abs(miss) * steepness[:, None]).max() / unlikeness[row])
            found = replace(found, designs=(*found.designs, new), rates=(*found.rates, rate))
        return replace(found, interpolation_error=typical / 2)  # the rates err high

    def measure(
        self, tails: Sequence[Tail], signed_responses: Floats, fingerprint: Floats
    ) -> SampledDesign:
        """From tails of all the samples, or of the first few replicates."""
        profiles = [Profile(own, tail.curve) for own, tail in zip(self.states, tails, strict=True)]
        whole = len(tails[0].severities) == len(self.samples.weights)
        errors = [
            state.relative_error(tail, profile.factors_at(INDICES))
            for state, tail, profile in zip(self.states, tails, profiles, strict=True)
            if whole
        ]
        levels = [max(self.index + step, 0.5 + step / 4) for step in (-1.2, -0.4, 0.5)]
        fails = [_failing_at(self.states, tails, profiles, own) for own in levels if self.joins]
        weights = (self.samples if whole else self._fewer).weights
        exponents = system.fit_exponents(self.joins, fails, weights)
        own = np.array(errors) if whole else self.designs[0].errors
        return SampledDesign(fingerprint, signed_responses, profiles, exponents, own)

    @property
    def _fewer(self) -> Samples:
        """Of many samples, the first replicates: they suffice for how two designs differ."""
        count = len(self.samples.weights)
        count //= 4 if count > _FEW_SAMPLES and not self.sampler.model.takes_arrays else 1
        weights = self.samples.weights[:count]
        drawn = {name: values[:count] for name, values in self.samples.drawn.items()}
        return Samples(drawn, weights / weights.sum(), self.samples.scores[:count])

    def _sampled(
        self, design: Floats, signed_responses: Floats, fingerprint: Floats
    ) -> SampledDesign:
        """What the left-out samples add to the reference, they are taken to add here too."""
        fewer, signs = self._fewer, self.sampler.model.signs
        tails = self.sampler.tails(design, fewer)
        if len(fewer.weights) < len(self.samples.weights):
            sizes = np.exp(signs * (signed_responses - self.designs[0].signed_responses))
            for mode, (own, reference) in enumerate(zip(tails, self.tails, strict=True)):
                partial = tail_of(reference.severities[: len(fewer.weights)], fewer.weights)
                curve = rising(own.curve + sizes[mode] * (reference.curve - partial.curve))
                tails[mode] = replace(own, curve=curve)
        return self.measure(tails, signed_responses, fingerprint)

    def steepness_at(self, index: float) -> Floats:
        return np.array([np.interp(index, INDICES, own) for own in self.steepness])

    def relative_error(self, pf: Floats, shares: Floats) -> Floats:
        """The standard error of p_f over p_f, where the modes (a row each) have these shares."""
        by_mode = np.sqrt(np.mean([own.errors**2 for own in self.designs], axis=0))
        sampling = (shares * at_pf(by_mode, pf)).sum(axis=0)
        return np.sqrt(sampling**2 + self.overlap_error**2 + self.interpolation_error**2)


def at_pf(by_index: Floats, pf: Floats) -> Floats:
    """Rows that are given at INDICES, at each p_f."""
    return np.array([np.interp(-special.ndtri(pf), INDICES, row) for row in by_index])


def sample_reference(
    sampler: TailSampler,
    states: list[LimitState],
    design: Floats,
    signed_responses: Floats,
    index: float,
) -> SampledDesigns:
    """Draw samples enough for a typical design, most accurately near the reliability `index`."""
    pilots = zip(states, sampler.tails(design, sampler.draw(2048, "pilot")), strict=True)
    indices = index + np.array([-0.6, -0.2, 0.2])
    scales = np.array([Profile(state, tail.curve).factors_at(indices) for state, tail in pilots])
    samples, tails = sample_enough(states, sampler, design, scales, _MOST_SAMPLES)
    profiles = [Profile(state, tail.curve) for state, tail in zip(states, tails, strict=True)]
    found = SampledDesigns(
        sampler,
        states,
        samples,
        _probes(sampler, samples, tails, index),
        index,
        system.closest_first(_failing_at(states, tails, profiles, index), samples.weights),
        design,
        tails,
        np.array(list(map(_steepness, states, tails, profiles))),
        failure_regions(sampler.model, states, samples, tails, scales[:, 0]),
    )
    first = found.measure(tails, signed_responses, found.tail_features(design[None])[0])
    return replace(found, designs=(first,), overlap_error=_overlap_error(found, first))


def _failing_at(
    states: Sequence[LimitState],
    tails: Sequence[Tail],
    profiles: Sequence[Profile],
    index: float | Floats,
) -> Floats:
    """How each sample fails when every mode has this reliability index, or its own one."""
    pairs = zip(profiles, np.broadcast_to(index, len(profiles)), strict=True)
    scales = np.array([profile.factors_at(own) for profile, own in pairs])
    return system.failing(states, np.array([tail.severities for tail in tails]), scales)


def _probes(sampler: TailSampler, samples: Samples, tails: Sequence[Tail], index: float) -> Inputs:
    """Likely samples from each mode's tail, out to a little past the index.

    Also the sampler's peaks near the index, where lighter and heavier designs fail.
    """
    rows = []
    for tail in tails:
        scores = np.linspace(0, index + 0.7, max(8, _PROBES // len(tails)))
        for severity in np.interp(scores, U_GRID, tail.curve):
            near = np.argsort(np.abs(tail.severities - severity), kind="stable")[:8]
            rows.append(near[samples.weights[near].argmax()])
    if not sampler.peaks:
        return {}
    centres = np.array([peak.centre for peak in sampler.peaks])
    near_index = np.abs(np.linalg.norm(centres, axis=1) - index) <= 0.8
    peaks = sampler.model.space.draw(centres[near_index][: _PROBES // 2])
    return {name: np.append(values[rows], peaks[name]) for name, values in samples.drawn.items()}


def _steepness(state: LimitState, tail: Tail, profile: Profile) -> Floats:
    return steepness_of(state, tail, profile.factors_at(INDICES))


def steepness_of(state: LimitState, tail: Tail, scales: Floats) -> Floats:
    """How fast log p_f rises with the demand, at each scale."""
    above, below = (special.log_ndtr(-state.index(tail.curve, scales * k)) for k in (1.001, 0.999))
    return np.abs(above - below) / 0.002


def _overlap_error(found: SampledDesigns, design: SampledDesign) -> float:
    """How well the fitted overlap gives the sampled one, where the modes' indices differ."""
    if not found.joins:
        return 0.0
    misses = []
    for indices in stream(0, "overlap").normal(found.index, 0.6, (12, len(found.states))):
        fails = _failing_at(found.states, found.tails, design.profiles, indices)
        own = np.clip(fails @ found.samples.weights, 1e-300, 1 - 1e-16)
        fitted = system.system_log_hazard(found.joins, design.exponents, np.log(-np.log1p(-own)))
        sampled = np.maximum(system.any_failing(fails) @ found.samples.weights, 1e-300)
        misses.append(np.log(system.pf_of(fitted) / sampled))
    return float(np.sqrt(np.mean(np.square(misses))))
