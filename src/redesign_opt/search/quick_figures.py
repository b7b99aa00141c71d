"""Only the figures that a search needs of its policies, and smooth enough to take slopes of.

An **excess** is the logarithm of a figure of p_f over its limit, so a policy meets a limit where
that is not positive.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.evaluator import follow_policies, in_batches, play
from redesign_opt.futures.margin_decider import MarginDecider
from redesign_opt.futures.policies import Policies
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.states import States
from redesign_opt.futures.statistics import TAIL
from redesign_opt.problem.limits import Limit
from redesign_opt.search.cases import Case, without_scenarios

# Where violations are added up, a tenth of a redesign counts as a factor e of p_f.
EXCESS_PER_REDESIGN = 10
WITHIN_REACH = 2e-4  # a first design may miss its target by this much, the design map's error
_EXCESS_PER_SHORTFALL = 30  # about as steep as p_f, so that it leads a search back within reach
_FAR_WITHIN_LIMITS = -50.0  # an excess that never counts
_SHARPNESS = 16  # of the smooth step at a percentile's limit: it takes 10% of p_f to climb
_STEP_RANGE = (1e-3, 1e3)  # of p_f over that limit; beyond it the power would overflow
_LEAST_SLOPE = 0.4  # keeps the excess moderate where no future is near that limit


@dataclass(frozen=True)
class QuickFigures:
    """The figures of policies, along the last axis. `excesses` has a row a limit and case."""

    costs: Floats
    redesigns: Floats
    excesses: Floats

    @property
    def worst_excess(self) -> Floats:
        return self.excesses.max(axis=0)


def quick_figures(cases: Sequence[Case], policies: Policies) -> QuickFigures:
    """Play the policies in every case."""
    costs, redesigns, excesses = np.zeros(len(policies)), np.zeros(len(policies)), []
    for case in cases:
        part, weights, by_mode = case.part, case.futures.weights, case.by_mode(policies)
        by_batch = []
        for batch in in_batches(by_mode, case.futures):
            decider = MarginDecider(part, by_mode.take(batch))
            histories = play(PartStages.of(part), case.futures, decider, case.builder)
            costs[batch] += case.weight / case.unit_cost * (histories.costs @ weights)
            redesigns[batch] += case.weight * histories.states.expected_redesigns()
            of_pf = []
            by_set = zip(part.mode_sets, histories.pf_before, histories.pf_after, strict=True)
            for mode_set, before, after in by_set:
                of_pf += _excesses(before, weights, mode_set.limits.before)
                of_pf += _excesses(after, weights, mode_set.limits.after)
            by_batch.append([*of_pf, _excess_for_reach(histories.states)])
        excesses.append(np.hstack(by_batch))
    return QuickFigures(costs, redesigns, np.vstack(excesses))


def expected_redesigns(cases: Sequence[Case], policies: Policies) -> Floats:
    """Return the expected redesigns alone, for which the last of them need not be sized."""
    redesigns = np.zeros(len(policies))
    for case in without_scenarios(cases):
        by_mode = case.by_mode(policies)
        for batch in in_batches(by_mode, case.futures):
            redesigns[batch] += case.weight * _expected_redesigns(case, by_mode.take(batch))
    return redesigns


def _expected_redesigns(case: Case, policies: Policies) -> Floats:
    part, futures = case.part, case.futures
    if len(futures.readings) > 1:
        return follow_policies(part, futures, policies).expected_redesigns()
    # With one reading they need not even be listed, which takes most of the time.
    decider, (reading,) = MarginDecider(part, policies), futures.readings
    tested = part.build(decider.first_targets()).signed_responses[..., None]
    _, redesigned = decider.triggers(reading, tested, futures.corrections[:, None])
    return reading.test.weight * (redesigned @ futures.weights)


def _excesses(pf: Floats, weights: Floats, limit: Limit) -> list[Floats]:
    excesses = []
    if limit.mean is not None:
        excesses.append(np.log(pf @ weights / limit.mean))
    if limit.p95 is not None:
        excesses.append(_percentile_excess(pf, weights, limit.p95))
    return excesses


def _percentile_excess(pf: Floats, weights: Floats, limit: float) -> Floats:
    """Return about how far log p_f must fall for only 5% of the futures to be beyond the limit.

    A future counts as beyond it by the logistic step r^16 / (1 + r^16), with r = p_f / limit. This
    is the search's inner loop, so the arithmetic is done in place.
    """
    odds = pf * (1 / limit)
    np.clip(odds, *_STEP_RANGE, out=odds)
    for _ in range(int(np.log2(_SHARPNESS))):
        odds *= odds
    beyond = np.divide(odds, 1 + odds, out=odds)
    share = beyond @ weights
    slope = _SHARPNESS * (1 - np.square(beyond, out=beyond) @ weights / share)  # of log share
    return np.log(share / TAIL) / np.maximum(slope, _LEAST_SLOPE)


def _excess_for_reach(states: States) -> Floats:
    """Count a first design that lacks its margins as over a limit, and the more the further."""
    shortfall = (states.first.signed_responses - states.first_targets).max(axis=0)
    over = 1 + _EXCESS_PER_SHORTFALL * shortfall
    return np.where(shortfall > WITHIN_REACH, over, _FAR_WITHIN_LIMITS)
