"""A rule's p_f once more, for a sample of its futures, with nothing between it and the model.

Each design is sized afresh and its p_f sampled with new samples. The reported figures serve only
to choose the futures, most often those that carry the risk, and as a control variate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats, stream
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.evaluator import Histories
from redesign_opt.futures.stages import PartStages
from redesign_opt.models.parallel.pool import progress
from redesign_opt.reliability import system
from redesign_opt.reliability.importance import REPLICATES, Samples, TailSampler, tail_of
from redesign_opt.reliability.limit_state import LimitState
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.verdict import PfSummary
from redesign_opt.sizing.calculated import CalculatedDesign
from redesign_opt.sizing.growing import size_afresh

_FIRST_FUTURES, _FIRST_SAMPLES = 24, 8192  # the first design's one sample serves all its futures
_REDESIGNS, _REDESIGN_SAMPLES = 24, 1024
_BY_RISK = 0.8  # the other futures are chosen by probability alone, in case the risk is misplaced
_NEAR = 0.7  # in log p_f: futures this near the 95th percentile speak for it


@dataclass(frozen=True)
class Resampled:
    """The figures' errors are the audit's own, which are apart from the futures' and a fit's.

    `designs` are those that were sized, for the columns of `requests`; the first design is first.
    """

    pf_before: PfSummary
    pf_after: PfSummary
    cost_change: float  # of the mean cost, as a share of it
    futures: int
    requests: Floats
    designs: list[CalculatedDesign]
    may_miss_regions: bool


@dataclass(frozen=True)
class _Stratum:
    """Futures that stand for `weights` of all. `found` has a column for each replicate."""

    weights: Floats
    reported: Floats
    found: Floats
    shares_samples: bool


def resample(
    stages: PartStages,
    futures: Futures,
    histories: Histories,
    outcome: Outcome,
    seed: int,
    effort: int,
) -> Resampled:
    """Four times the `effort` halves the errors."""
    states, part, rng = histories.states, stages.after, stream(seed, f"audit {effort}")
    before, after, weights = histories.pf_before[0], histories.pf_after[0], futures.weights
    risk = after[states.redesigns.futures] @ weights[states.redesigns.futures] / (after @ weights)
    count = int(_REDESIGNS * np.sqrt(effort) * np.clip(2 * risk, 1 / 3, 1))
    chosen, stand_for = _choose(
        after[states.redesigns.futures], weights[states.redesigns.futures], count, rng
    )
    (first,) = size_afresh(stages.before.design_map, states.first_targets, tries=1)
    redesigns = size_afresh(part.design_map, states.redesigns.targets[:, chosen])
    designs = np.array([own.design for own in (first, *redesigns)])
    changes = part.design_set.distance(designs, first.design)
    sampler = TailSampler(
        part.model, designs[np.unique([0, changes.argmax()])], int(rng.integers(2**31))
    )

    limit_states, samples = (
        part.sampled.states,
        sampler.draw(_FIRST_SAMPLES * effort, "first design"),
    )
    severities = sampler.severities(first.design, samples)

    def of_first(among: np.ndarray) -> _Stratum:
        rows, own = _choose(
            before[among], weights[among], int(_FIRST_FUTURES * np.sqrt(effort)), rng
        )
        found = [_pf(limit_states, severities, samples, futures.shifts[:, k]) for k in among[rows]]
        return _Stratum(own, before[among[rows]], np.reshape(found, (-1, REPLICATES)), True)

    shifts = futures.shifts_after(states.redesigns.futures[chosen], changes[1:])
    each = int(_REDESIGN_SAMPLES * np.sqrt(effort * len(part.modes)))

    def of_redesign(number: int) -> Floats:
        own = sampler.draw(each, f"redesign {number}")
        return _pf(
            limit_states, sampler.severities(designs[1 + number], own), own, shifts[:, number]
        )

    found = [
        of_redesign(number)
        for number in progress(range(len(redesigns)), part.model.settings, "auditing")
    ]
    changed = _Stratum(
        stand_for,
        after[states.redesigns.futures[chosen]],
        np.reshape(found, (-1, REPLICATES)),
        False,
    )
    kept = np.flatnonzero(~states.redesigned[0])
    cost_change = (first.cost - outcome.initial_cost) * weights[kept].sum()
    cost_change += stand_for @ (
        [own.cost for own in redesigns] - histories.states.new_designs.costs[chosen]
    )
    strata = [of_first(np.arange(len(weights))), of_first(kept), changed]
    return Resampled(
        _summary(outcome.pf_before, strata[:1]),
        _summary(outcome.pf_after, strata[1:]),
        float(cost_change / (abs(outcome.mean_cost) or 1)),
        sum(len(own.weights) for own in strata),
        np.hstack([states.first_targets, states.redesigns.targets[:, chosen]]),
        [first, *redesigns],
        sampler.may_miss_regions,
    )


def _choose(
    pf: Floats, weights: Floats, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, Floats]:
    """A systematic sample in the order of p_f, and the weight that each of it stands for."""
    if not len(pf):
        return np.zeros(0, dtype=np.intp), np.zeros(0)
    chances = _BY_RISK * weights * pf / (weights @ pf) + (1 - _BY_RISK) * weights / weights.sum()
    order = np.argsort(pf, kind="stable")
    places = np.searchsorted(np.cumsum(chances[order]), (np.arange(count) + rng.random()) / count)
    rows = order[np.minimum(places, len(order) - 1)]
    return rows, weights[rows] / chances[rows] / count


def _pf(
    limit_states: list[LimitState], severities: Floats, samples: Samples, shifts: Floats
) -> Floats:
    """By each replicate."""
    scales = np.exp([own.sign for own in limit_states] * shifts)
    if limit_states[0].buffered:
        curves = tail_of(severities[0], samples.weights).replicates
        return special.ndtr([-limit_states[0].index(curve, scales)[0] for curve in curves])
    weighted = (
        system.any_failing(system.failing(limit_states, severities, scales)) * samples.weights
    )
    if len(weighted) < REPLICATES:  # only the allowables vary
        return np.full(REPLICATES, weighted.sum())
    return REPLICATES * weighted.reshape(REPLICATES, -1).sum(axis=1)


def _summary(reported: PfSummary, strata: list[_Stratum]) -> PfSummary:
    strata = [own for own in strata if len(own.weights)]
    mean, mean_error = _total(strata, [own.weights for own in strata])
    # Near the percentile, the ratio of the two p_f; weighted so that it is a ratio of sums.
    gaps = [np.log(own.reported / reported.p95) ** 2 / (2 * _NEAR**2) for own in strata]
    least = min(own.min() for own in gaps)
    near = [own.weights * np.exp(least - gap) for own, gap in zip(strata, gaps, strict=True)]
    total = sum(own.sum() for own in near)
    relative = [own / total / stratum.reported for own, stratum in zip(near, strata, strict=True)]
    change, change_error = _total(strata, relative)
    return PfSummary(
        max(reported.mean + mean, 1e-300),
        max(reported.p95 * (1 + change), 1e-300),
        mean_error,
        reported.p95 * change_error,
    )


def _total(strata: list[_Stratum], weights: list[Floats]) -> tuple[float, float]:
    """The weighted sum of found less reported p_f, and its standard error."""
    total = variance = 0.0
    for stratum, own in zip(strata, weights, strict=True):
        terms = own[:, None] * (stratum.found - stratum.reported[:, None])
        by_future = terms.mean(axis=1)
        total += by_future.sum()
        # Neighbours in a systematic sample are alike, so their differences measure its error.
        variance += np.sum(np.diff(by_future) ** 2) / 2
        if stratum.shares_samples:
            variance += terms.sum(axis=0).var(ddof=1) / REPLICATES
    return float(total), float(np.sqrt(variance))
