"""The few designs whose p_f is sampled in full, from which all others borrow.

All are sampled with the same random numbers. Any other design's p_f is a blend of theirs, by its
tail features. The error of a blend, in log p_f, is estimated as

    error = rate × novelty

where the novelty is how unlike the sampled designs it is. The design with the largest error is
sampled next, until the errors are small. Each one also shows how wrong its blend was, and so gives
a new estimate of the rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats
from redesign_opt.models.parallel.pool import progress
from redesign_opt.problem.variables import Inputs
from redesign_opt.reliability import system
from redesign_opt.reliability.curves import rising
from redesign_opt.reliability.fit_error import FailureRegions
from redesign_opt.reliability.importance import Samples, Tail, TailSampler, tail_of
from redesign_opt.reliability.limit_state import LimitState
from redesign_opt.reliability.profiles import Profile
from redesign_opt.reliability.tail_features import blend, measure_features

INDICES = np.linspace(0, 7, 8)  # the reliability indices at which errors and steepness are kept

_TOLERANCE = 0.004  # relative error of p_f from blending: well under that of sampling
_RECENT_RATES = 3  # the largest of so many counts, since one blend may be right by luck
# A design that is seldom built may be less exact than the typical one, but not by much.
_USE_EXPONENT = 0.25
_RARE_DESIGN_LEEWAY = 4

# What one extension may spend.
_FEWEST_ADDED, _MOST_ADDED = 2, 24
_MOST_CALLS = 80_000  # of a model that takes one point a call
_MOST_CALLS_IN_ARRAYS = 640_000
# Beyond this, a model that takes one point a call runs only a quarter of them for added designs.
_MANY_SAMPLES = 16_384

# Steps from the typical reliability index, across the range in which a rule's futures matter.
_COMPARED_AT = np.array([-1.0, 0.0, 0.7])  # for a blend against the sampled design
_OVERLAP_FITTED_AT = (-1.2, -0.4, 0.5)

_STEEPNESS_STEP = 0.001  # of a signed response


@dataclass(frozen=True)
class SampledDesign:
    """One design that was sampled in full.

    Attributes:
        tail_features: What other designs are compared with.
        signed_responses: The nominal ones, one a mode.
        profiles: Each mode's reliability index, as a function of the error.
        exponents: The modes' overlap, from `system.fit_exponents`.
        errors: The relative standard errors of p_f: a row a mode, a column for each of INDICES.
    """

    tail_features: Floats
    signed_responses: Floats
    profiles: list[Profile]
    exponents: Floats
    errors: Floats

    def signed_responses_at(self, indices: Floats) -> Floats:
        """Return the true signed responses that give these reliability indices, a row a mode.

        There is a row of indices for each mode, or one for all.
        """
        rows = np.broadcast_to(indices, (len(self.profiles), indices.shape[-1]))
        by_mode = zip(self.profiles, rows, strict=True)
        shifts = np.array([profile.shifts_at(row) for profile, row in by_mode])
        return self.signed_responses[:, None] + shifts


@dataclass(frozen=True)
class SampledDesigns:
    """The sampled designs, and what they share. The first is the reference design.

    Attributes:
        sampler: What drew the samples.
        limit_states: Each mode's limit state.
        samples: Drawn to suit the reference design.
        probes: The inputs at which tail features are measured.
        indices: Each mode's typical reliability index, near which its p_f must be most accurate.
        joined: The rows of the modes that form a system: those of the first set of modes.
        joins: The order in which they join. They are numbered among themselves.
        reference: The reference design's variables.
        tails: Its tail in each mode.
        steepness: Its d log p_f / d signed response: a row a mode, a column for each of INDICES.
        regions: The inputs with which it fails.
        designs: All that were sampled.
        rates: For each added design, its blend's error in log p_f over its novelty.
        overlap_error: The relative standard error of p_f from the fit of the modes' overlap.
        interpolation_error: That from blending designs.
    """

    sampler: TailSampler
    limit_states: list[LimitState]
    samples: Samples
    probes: Inputs
    indices: Floats
    joined: tuple[int, ...]
    joins: system.Joins
    reference: Floats
    tails: list[Tail]
    steepness: Floats
    regions: FailureRegions
    designs: tuple[SampledDesign, ...] = ()
    rates: tuple[float, ...] = ()
    overlap_error: float = 0.0
    interpolation_error: float = 0.0

    @property
    def typical_steepness(self) -> Floats:
        """Each mode's steepness at its typical reliability index."""
        by_mode = zip(self.indices, self.steepness, strict=True)
        return np.array([np.interp(index, INDICES, row) for index, row in by_mode])

    @property
    def system_index(self) -> float:
        """The typical reliability index of the system, whose likeliest mode carries its p_f."""
        return float(self.indices[list(self.joined)].min())

    def tail_features(self, designs: Floats) -> Floats:
        """Run the model at the probes, and return the designs' tail features, a row each."""
        return measure_features(self.sampler.model, self.probes, designs)

    def blend(self, tail_features: Floats) -> tuple[Floats, Floats]:
        """Return the sampled designs' shares in each row of features, and each row's novelty."""
        return blend(np.array([design.tail_features for design in self.designs]), tail_features)

    def relative_error(self, pf: Floats, shares: Floats) -> Floats:
        """Return the standard error of p_f over p_f. The modes have `shares` of it, a row each."""
        by_mode = np.sqrt(np.mean([design.errors**2 for design in self.designs], axis=0))
        sampling = (shares * at_pf(by_mode, pf)).sum(axis=0)
        overlap = np.where(np.count_nonzero(shares, axis=0) > 1, self.overlap_error, 0)
        return np.sqrt(sampling**2 + overlap**2 + self.interpolation_error**2)

    def with_reference(self, signed_responses: Floats) -> "SampledDesigns":
        """Return a copy whose only design is the reference, with these nominal signed responses."""
        features = self.tail_features(self.reference[None])[0]
        first = self._from_tails(self.tails, self.samples, signed_responses, features)
        return replace(self, designs=(first,))

    def extended(
        self,
        designs: Floats,
        signed_responses: Floats,
        tail_features: Floats,
        uses: Floats,
        accuracy: float,
    ) -> "SampledDesigns":
        """Sample as many of these designs as it takes for blends to give the p_f of all.

        Args:
            designs: A row each.
            signed_responses: A row a mode, and a column a design.
            tail_features: A row a design.
            uses: How often each design is built. They add up to 1.
            accuracy: Less than 1 allows a larger error, and spends fewer calls of the model.
        """
        model = self.sampler.model
        largest_errors = self.designs[0].errors.max(axis=0)
        sampling_error = np.interp(self.indices.max(), INDICES, largest_errors)
        tolerance = max(_TOLERANCE, sampling_error / 2) / accuracy
        calls = accuracy * (_MOST_CALLS_IN_ARRAYS if model.takes_arrays else _MOST_CALLS)
        affordable = calls / len(self._samples_for_added_designs().weights)
        most = int(np.clip(affordable, _FEWEST_ADDED, _MOST_ADDED))

        sampled = self
        for added in progress(iter(range(most + 1)), model.settings, "sampling designs"):
            shares, novelty = sampled.blend(tail_features)
            errors = novelty * sampled._error_rate()
            mean_error = float(errors @ uses)
            worst = int((errors * uses**_USE_EXPONENT).argmax())
            accurate = max(mean_error, errors[worst] / _RARE_DESIGN_LEEWAY) <= tolerance / 2
            if accurate or added == most:
                break
            new = sampled._sample(designs[worst], signed_responses[:, worst], tail_features[worst])
            rate = float(sampled._blend_error(shares[worst], new) / novelty[worst])
            sampled = replace(
                sampled, designs=(*sampled.designs, new), rates=(*sampled.rates, rate)
            )
        # The rates are worst cases, so half of the error that they give is a standard error.
        return replace(sampled, interpolation_error=mean_error / 2)

    def _error_rate(self) -> float:
        """Return the error in log p_f that a unit of novelty is expected to give."""
        # Features are in the units of signed responses, so the steepness gives a first guess.
        rates = (2 * self.typical_steepness.max(), *self.rates)
        return max(rates[-_RECENT_RATES:])

    def _blend_error(self, shares: Floats, sampled: SampledDesign) -> float:
        """Return the largest error in log p_f of the blend that stood for a `sampled` design."""
        indices = self.indices[:, None] + _COMPARED_AT
        known = [design.signed_responses_at(indices) for design in self.designs]
        misses = np.tensordot(shares, known, 1) - sampled.signed_responses_at(indices)
        return (np.abs(misses) * self.typical_steepness[:, None]).max()

    def _samples_for_added_designs(self) -> Samples:
        """Return the samples, or their first replicates: those show how two designs differ."""
        count = len(self.samples.weights)
        if count > _MANY_SAMPLES and not self.sampler.model.takes_arrays:
            count //= 4
        return self.samples.first(count)

    def _sample(
        self, design: Floats, signed_responses: Floats, tail_features: Floats
    ) -> SampledDesign:
        """Run the model on one more design, with the samples of the reference."""
        samples = self._samples_for_added_designs()
        tails = self.sampler.tails(design, samples)
        if len(samples.weights) == len(self.samples.weights):
            return self._from_tails(tails, self.samples, signed_responses, tail_features)
        # The reference is a control variate: what the samples that were left out add to its curve,
        # they are taken to add to this design's, in proportion to its scatter.
        shifts = signed_responses - self.designs[0].signed_responses
        for mode, reference in enumerate(self.tails):
            from_fewer = tail_of(reference.severities[: len(samples.weights)], samples.weights)
            ratio = self.limit_states[mode].scale.scatter_ratio(shifts[mode])
            curve = tails[mode].curve + ratio * (reference.curve - from_fewer.curve)
            tails[mode] = replace(tails[mode], curve=rising(curve))
        return self._from_tails(tails, samples, signed_responses, tail_features)

    def _from_tails(
        self, tails: list[Tail], samples: Samples, signed_responses: Floats, tail_features: Floats
    ) -> SampledDesign:
        profiles = profiles_of(self.limit_states, tails)
        if samples is self.samples:
            by_mode = zip(self.limit_states, tails, profiles, strict=True)
            errors = np.array(
                [
                    state.relative_error(tail, profile.factors_at(INDICES))
                    for state, tail, profile in by_mode
                ]
            )
        else:  # with the control variate, the design is about as accurate as the reference
            errors = self.designs[0].errors
        exponents = self._fit_overlap(tails, profiles, samples.weights)
        return SampledDesign(tail_features, signed_responses, profiles, exponents, errors)

    def _fit_overlap(self, tails: list[Tail], profiles: list[Profile], weights: Floats) -> Floats:
        if not self.joins:
            return np.empty((0, 2))
        # The floor keeps the indices positive and apart, if the typical one is low.
        indices = [max(self.system_index + step, 0.5 + step / 4) for step in _OVERLAP_FITTED_AT]
        rows = list(self.joined)
        fails_by_risk = [
            failing_at(self.limit_states, tails, profiles, index)[rows] for index in indices
        ]
        return system.fit_exponents(self.joins, fails_by_risk, weights)


def profiles_of(states: Sequence[LimitState], tails: Sequence[Tail]) -> list[Profile]:
    """Return each mode's profile, for the design with these tails."""
    return [Profile(state, tail.curve) for state, tail in zip(states, tails, strict=True)]


def failing_at(
    states: Sequence[LimitState],
    tails: Sequence[Tail],
    profiles: Sequence[Profile],
    indices: float | Floats,
) -> Floats:
    """Return the probability that each sample fails, a row a mode, at these reliability indices.

    There is one index for each mode, or one for all.
    """
    by_mode = zip(profiles, np.broadcast_to(indices, len(profiles)), strict=True)
    factors = np.array([profile.factors_at(index) for profile, index in by_mode])
    return system.failing(states, np.array([tail.severities for tail in tails]), factors)


def steepness_of(state: LimitState, tail: Tail, factors: Floats) -> Floats:
    """Return how fast log p_f rises with the signed response, at each error factor."""

    def log_pf(step: float) -> Floats:
        return special.log_ndtr(-state.index(tail.curve, state.scale.nudged(factors, step)))

    return np.abs(log_pf(_STEEPNESS_STEP) - log_pf(-_STEEPNESS_STEP)) / (2 * _STEEPNESS_STEP)


def at_pf(by_index: Floats, pf: Floats) -> Floats:
    """Interpolate rows that are given at INDICES to each p_f."""
    return np.array([np.interp(-special.ndtri(pf), INDICES, row) for row in by_index])
