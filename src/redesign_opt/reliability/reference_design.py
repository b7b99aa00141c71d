"""Sampling the reference design: a typical one, which sets the samples that all designs share."""

from dataclasses import replace

import numpy as np

from redesign_opt.arrays import Floats, stream
from redesign_opt.reliability import system
from redesign_opt.reliability.fit_error import failure_regions
from redesign_opt.reliability.importance import TailSampler
from redesign_opt.reliability.limit_state import LimitState, sample_enough
from redesign_opt.reliability.sampled_designs import (
    INDICES,
    SampledDesigns,
    failing_at,
    profiles_of,
    steepness_of,
)
from redesign_opt.reliability.tail_features import choose_probes

_PILOT_SAMPLES = 2048  # only to find the errors at which p_f must be accurate
_MOST_SAMPLES = 65_536
# Steps from the typical reliability index. They lean to the unsafe side, where a mean p_f is made.
_ACCURATE_AT = np.array([-0.6, -0.2, 0.2])
_OVERLAP_TRIALS = 12
_OVERLAP_SPREAD = 0.6  # of the modes' indices in those trials, about the typical one


def sample_reference(
    sampler: TailSampler,
    states: list[LimitState],
    design: Floats,
    signed_responses: Floats,
    indices: Floats,
    joined: tuple[int, ...],
) -> SampledDesigns:
    """Sample a typical design, until each mode's p_f is accurate near its reliability index.

    The modes of the rows `joined` form a system.
    """
    pilot_tails = sampler.tails(design, sampler.draw(_PILOT_SAMPLES, "pilot"))
    pilots = zip(profiles_of(states, pilot_tails), indices, strict=True)
    factors = np.array([profile.factors_at(index + _ACCURATE_AT) for profile, index in pilots])
    samples, tails = sample_enough(states, sampler, design, factors, _MOST_SAMPLES)
    profiles = profiles_of(states, tails)
    steepness = [
        steepness_of(state, tail, profile.factors_at(INDICES))
        for state, tail, profile in zip(states, tails, profiles, strict=True)
    ]
    rows = list(joined)
    fails = failing_at(states, tails, profiles, indices[rows].min())[rows]
    sampled = SampledDesigns(
        sampler=sampler,
        limit_states=states,
        samples=samples,
        probes=choose_probes(sampler, samples, tails, indices),
        indices=indices,
        joined=joined,
        joins=system.closest_first(fails, samples.weights),
        reference=design,
        tails=tails,
        steepness=np.array(steepness),
        regions=failure_regions(sampler.model, states, samples, tails, factors[:, 0]),
    ).with_reference(signed_responses)
    return replace(sampled, overlap_error=_overlap_error(sampled))


def _overlap_error(sampled: SampledDesigns) -> float:
    """Return the root mean square error in log p_f of the fitted overlap between the modes.

    It was fitted where all modes have the same reliability index, and is tried where they differ.
    """
    if not sampled.joins:
        return 0.0
    reference, weights = sampled.designs[0], sampled.samples.weights
    shape = (_OVERLAP_TRIALS, len(sampled.limit_states))
    misses = []
    for indices in stream(0, "overlap").normal(sampled.system_index, _OVERLAP_SPREAD, shape):
        fails = failing_at(sampled.limit_states, sampled.tails, reference.profiles, indices)
        fails = fails[list(sampled.joined)]
        by_mode = system.log_hazard_of_pf(fails @ weights)
        fitted = system.pf_of(system.system_log_hazard(sampled.joins, reference.exponents, by_mode))
        direct = np.maximum(system.any_failing(fails) @ weights, 1e-300)
        misses.append(np.log(fitted / direct))
    return float(np.sqrt(np.mean(np.square(misses))))
