"""Estimating a rule's p_f again, for a sample of its futures, on the model and not from tables.

Each design is sized afresh and its p_f sampled with new samples. The reported figures serve only
to choose the futures, most often those that carry the risk, and as a control variate:

    audited mean = reported mean + weighted sum over the sample of (resampled - reported p_f)

The futures are sampled in three strata: the first design in all futures, for p_f before redesign;
and for p_f after, the first design where it is kept, and the redesigns. Each set of modes
is audited by itself, since other futures carry its risk.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats, stream
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.evaluator import Histories
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.states import Indices, States
from redesign_opt.models.parallel.pool import progress
from redesign_opt.problem.mode_sets import ModeSet
from redesign_opt.reliability import system
from redesign_opt.reliability.importance import REPLICATES, Samples, TailSampler, tail_of
from redesign_opt.reliability.part import Part
from redesign_opt.results.outcome import Outcome, pf_summary
from redesign_opt.results.verdict import PfSummary
from redesign_opt.sizing.calculated import CalculatedDesign

# At an effort of 1. The first design's one set of samples serves all its futures.
_FIRST_FUTURES, _FIRST_SAMPLES = 24, 8192
_MOST_REDESIGNS, _REDESIGN_SAMPLES = 24, 1024
_LEAST_SHARE_SIZED = 1 / 3  # of _MOST_REDESIGNS, however little of the risk the redesigns carry
_BY_RISK = 0.8  # the other futures are chosen by probability alone, in case the risk is misplaced
_NEAR_P95 = 0.7  # in log p_f: the width of the kernel that picks out futures near the percentile
_SMALLEST_PF = 1e-300  # keeps logarithms finite


@dataclass(frozen=True)
class Resampled:
    """What an audit found.

    Attributes:
        pf_before: Its errors are the audit's own, apart from those of the futures and of a fit.
        pf_after: Likewise.
        cost_change: By what share the mean cost is higher than was reported.
        futures: How many were audited.
        targets: What was sized to, a column each: the first design, then some redesigns.
        designs: The design for each of those.
        may_miss_regions: Whether the new samples may have missed a way to fail.
    """

    pf_before: PfSummary
    pf_after: PfSummary
    cost_change: float
    futures: int
    targets: Floats
    designs: list[CalculatedDesign]
    may_miss_regions: bool


@dataclass(frozen=True)
class _Stratum:
    """A sample of futures, with the probability that each stands for, and its two values of p_f."""

    weights: Floats
    reported: Floats
    resampled: Floats  # a row a future and a column a replicate
    shares_samples: bool  # so that the futures' sampling errors do not average out


def resample(
    stages: PartStages,
    futures: Futures,
    histories: Histories,
    outcome: Outcome,
    seed: int,
    effort: int,
    set_number: int,
) -> Resampled:
    """Audit one rule's p_f in one set of modes. Four times the `effort` halves the errors."""
    states, part, weights = histories.states, stages.after, futures.weights
    mode_set = part.mode_sets[set_number]
    pf_before, pf_after = histories.pf_before[set_number][0], histories.pf_after[set_number][0]
    rng = stream(seed, f"audit {effort}")

    # Choose some of the redesigns, and size them and the first design on the model.
    chosen, redesign_weights = _choose_redesigns(states, pf_after, weights, effort, rng)
    redesign_futures = states.redesigns.futures[chosen]
    targets = states.redesigns.targets[:, chosen]
    (first,) = stages.before.design_map.size_afresh(states.first_targets, tries=1)
    redesigns = part.design_map.size_from_scratch(targets)
    dimensions = np.array([sized.design for sized in (first, *redesigns)])
    distances = part.design_set.distance(dimensions, first.design)

    # Aim new samples at where the first design fails, and the redesign farthest from it.
    aimed_at = dimensions[np.unique([0, distances.argmax()])]
    sampler = TailSampler(part.model, aimed_at, int(rng.integers(2**31)))
    first_samples = sampler.draw(_FIRST_SAMPLES * effort, "first design")
    first_severities = sampler.severities(first.design, first_samples)

    def first_design_in(among: Indices) -> _Stratum:
        reported, count = pf_before[among], int(_FIRST_FUTURES * np.sqrt(effort))
        rows, stood_for = _systematic_sample(reported, weights[among], count, rng)
        pf = [
            _pf_by_replicate(
                part, mode_set, first_severities, first_samples, futures.shifts[:, future]
            )
            for future in among[rows]
        ]
        return _Stratum(stood_for, reported[rows], _as_rows(pf), shares_samples=True)

    if len(states.steps) == 1:
        redesign_shifts = futures.shifts_after(redesign_futures, distances[1:])
    else:  # they rest on the designs in between, which the audit does not size again
        redesign_shifts = states.new_shifts[:, chosen]
    sample_count = int(_REDESIGN_SAMPLES * np.sqrt(effort * len(part.modes)))

    def pf_of_redesign(number: int) -> Floats:
        samples = sampler.draw(sample_count, f"redesign {number}")
        severities = sampler.severities(dimensions[1 + number], samples)
        return _pf_by_replicate(part, mode_set, severities, samples, redesign_shifts[:, number])

    numbers = progress(range(len(redesigns)), part.model.settings, "auditing")
    redesign_pf = [pf_of_redesign(number) for number in numbers]
    reported_pf = pf_after[redesign_futures]
    redesigned = _Stratum(
        redesign_weights, reported_pf, _as_rows(redesign_pf), shares_samples=False
    )
    kept_futures = np.flatnonzero(~states.redesigned[0])
    before = first_design_in(np.arange(len(weights)))
    kept = first_design_in(kept_futures)

    redesign_costs = np.array([sized.cost for sized in redesigns])
    cost_change = (first.cost - outcome.initial_cost) * weights[kept_futures].sum()
    cost_change += redesign_weights @ (redesign_costs - states.new_designs.costs[chosen])
    return Resampled(
        pf_before=_corrected(pf_summary(outcome, mode_set.name, "before"), [before]),
        pf_after=_corrected(pf_summary(outcome, mode_set.name, "after"), [kept, redesigned]),
        cost_change=float(cost_change / (abs(outcome.mean_cost) or 1)),
        futures=sum(len(stratum.weights) for stratum in (before, kept, redesigned)),
        targets=np.hstack([states.first_targets, targets]),
        designs=[first, *redesigns],
        may_miss_regions=sampler.may_miss_regions,
    )


def _choose_redesigns(
    states: States, pf: Floats, weights: Floats, effort: int, rng: np.random.Generator
) -> tuple[Indices, Floats]:
    """Sample the redesigns: fewer of them if they carry less than half of the risk."""
    futures = states.redesigns.futures
    share_of_risk = pf[futures] @ weights[futures] / (pf @ weights)
    share_sized = np.clip(2 * share_of_risk, _LEAST_SHARE_SIZED, 1)
    count = int(_MOST_REDESIGNS * np.sqrt(effort) * share_sized)
    return _systematic_sample(pf[futures], weights[futures], count, rng)


def _systematic_sample(
    pf: Floats, weights: Floats, count: int, rng: np.random.Generator
) -> tuple[Indices, Floats]:
    """Return futures at even steps in the order of p_f, and the weight that each stands for."""
    if not len(pf):
        return np.zeros(0, dtype=np.intp), np.zeros(0)
    chances = _BY_RISK * weights * pf / (weights @ pf) + (1 - _BY_RISK) * weights / weights.sum()
    order = np.argsort(pf, kind="stable")
    places = np.searchsorted(np.cumsum(chances[order]), (np.arange(count) + rng.random()) / count)
    rows = order[np.minimum(places, len(order) - 1)]
    return rows, weights[rows] / chances[rows] / count


def _pf_by_replicate(
    part: Part, mode_set: ModeSet, severities: Floats, samples: Samples, shifts: Floats
) -> Floats:
    """Return one design's p_f under one future's shifts, from each replicate of the samples."""
    limit_states, error_factors = part.sampled.limit_states, part.model.scales.factor(shifts)
    if limit_states[0].buffered:
        curves = tail_of(severities[0], samples.weights).replicates
        return special.ndtr([-limit_states[0].index(curve, error_factors)[0] for curve in curves])
    failing = system.failing(limit_states, severities, error_factors)
    pf_by_sample = system.any_failing(failing[list(mode_set.rows)]) * samples.weights
    if len(pf_by_sample) < REPLICATES:  # only the allowables vary
        return np.full(REPLICATES, pf_by_sample.sum())
    return REPLICATES * pf_by_sample.reshape(REPLICATES, -1).sum(axis=1)


def _as_rows(pf_by_future: list[Floats]) -> Floats:
    return np.reshape(pf_by_future, (-1, REPLICATES))  # even if there are none


def _corrected(reported: PfSummary, strata: list[_Stratum]) -> PfSummary:
    """Correct the reported mean and 95th percentile by what the strata show."""
    strata = [stratum for stratum in strata if len(stratum.weights)]
    mean_change, mean_error = _weighted_change(strata, [stratum.weights for stratum in strata])
    p95_change, p95_error = _weighted_change(strata, _weights_near(reported.p95, strata))
    return PfSummary(
        mean=max(reported.mean + mean_change, _SMALLEST_PF),
        p95=max(reported.p95 * (1 + p95_change), _SMALLEST_PF),
        mean_error=mean_error,
        p95_error=reported.p95 * p95_error,
    )


def _weights_near(p95: float, strata: list[_Stratum]) -> list[Floats]:
    """Return weights that average the relative change of p_f over the futures near `p95`.

    The kernel is Gaussian in log p_f, and is 1 at the nearest future so that it cannot underflow.
    """
    exponents = [np.log(stratum.reported / p95) ** 2 / (2 * _NEAR_P95**2) for stratum in strata]
    least = min(exponent.min() for exponent in exponents)
    kernels = [
        stratum.weights * np.exp(least - exponent)
        for stratum, exponent in zip(strata, exponents, strict=True)
    ]
    total = sum(kernel.sum() for kernel in kernels)
    return [
        kernel / total / stratum.reported for stratum, kernel in zip(strata, kernels, strict=True)
    ]


def _weighted_change(strata: list[_Stratum], weights: list[Floats]) -> tuple[float, float]:
    """Return the weighted sum of resampled less reported p_f, and its standard error."""
    total = variance = 0.0
    for stratum, stratum_weights in zip(strata, weights, strict=True):
        terms = stratum_weights[:, None] * (stratum.resampled - stratum.reported[:, None])
        by_future = terms.mean(axis=1)
        total += by_future.sum()
        # Neighbours in a systematic sample are alike, so their differences measure its error.
        variance += np.sum(np.diff(by_future) ** 2) / 2
        if stratum.shares_samples:
            variance += terms.sum(axis=0).var(ddof=1) / REPLICATES
    return float(total), float(np.sqrt(variance))
