"""How far a policy's margins can be moved without changing any of its outcomes.

A rule must hold as it is written, also for a part that has only the margins which it states. Stock
sizes, a constraint or another mode often give a design more than was asked. So a rule states the
highest margins, and the tightest triggers, that still give its designs.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.evaluator import follow_policies
from redesign_opt.futures.policies import Policies, margins_at
from redesign_opt.problem.error_factors import factor_at, is_bounded
from redesign_opt.search.cases import Case, JudgedPolicy
from redesign_opt.search.focus import first_targets
from redesign_opt.search.space import PolicySpace, real_margins

_MAP_ERROR = 1e-3  # of a redesign's signed response: the most that the design map may be off
_NO_REDESIGN = -99.0  # a signed response that stands for none, and has any margin
_ENDS = [-8.0, 8.0]  # the u at which a bounded error is at its ends


def highest_initial(cases: Sequence[Case], policy: Policies) -> Floats:
    """Return, for each group of one policy, the highest initial margin that changes no design.

    A mode that is not tested keeps that margin in every redesign, so those count too.
    """
    highest = real_margins(cases, policy.initial)[:, 0]
    for case in cases:
        untested = [not mode.tested for mode in case.part.modes]
        if any(untested):
            margins = _least_margins_of_redesigns(case, policy)
            np.minimum.at(highest, np.array(case.groups)[untested], margins[untested])
    return highest


def highest_redesign(cases: Sequence[Case], policy: Policies) -> Floats:
    """Return, for each tested group, the highest redesign margin that changes no design."""
    highest = np.full(len(policy.initial), np.inf)
    for case in cases:
        tested = [mode.tested for mode in case.part.modes]
        margins = _least_margins_of_redesigns(case, policy)
        np.minimum.at(highest, np.array(case.groups)[tested], margins[tested])
    return highest


def possible_margins(cases: Sequence[Case], policy: Policies) -> tuple[Floats, Floats]:
    """Return the least and the most corrected margin that a test can show, by tested group."""
    least, most = np.full(len(policy.initial), np.inf), np.full(len(policy.initial), -np.inf)
    for case in cases:
        tested = [mode.tested for mode in case.part.modes]
        first = case.part.build(first_targets(case, policy)).signed_responses
        margins = margins_at(case.part.modes, first + _possible_corrections(case))[tested]
        np.minimum.at(least, np.array(case.groups)[tested], margins[:, 0])
        np.maximum.at(most, np.array(case.groups)[tested], margins[:, 1])
    return least, most


def with_untested_margins(
    cases: Sequence[Case], space: PolicySpace, candidate: JudgedPolicy
) -> JudgedPolicy:
    """Return the same outcomes, under the highest margins that give them in the untested modes."""
    untested = [row for row, group in enumerate(space.groups) if not group.tested]
    if not (untested and space.tested):
        return candidate
    arrays = space.as_arrays(candidate.policy)
    highest = highest_initial(cases, arrays)
    for row in untested:
        allowed = min(highest[row], space.groups[row].written[1])
        arrays.initial[row] = np.maximum(arrays.initial[row], allowed)
    (policy,) = space.as_rules(arrays)
    outcomes = tuple(replace(outcome, policy=policy) for outcome in candidate.outcomes)
    return replace(candidate, policy=policy, outcomes=outcomes)


def _least_margins_of_redesigns(case: Case, policy: Policies) -> Floats:
    """Return the least corrected margin that any redesign has, in each mode."""
    states = follow_policies(case.part, case.futures, case.by_mode(policy))
    corrections = case.futures.corrections[:, states.redesigns.futures]
    corrected = states.new_designs.signed_responses + corrections
    return margins_at(case.part.modes, corrected.max(axis=1, initial=_NO_REDESIGN) + _MAP_ERROR)


def _possible_corrections(case: Case) -> Floats:
    """Return the highest correction that a test can give, and the lowest: a row a mode.

    For errors without bounds they are those of the futures, which are drawn far into the tails.
    """
    ends = []
    for row, (mode, errors) in enumerate(zip(case.part.modes, case.futures.errors, strict=True)):
        corrections = case.futures.corrections[row]
        if is_bounded(errors.model) and is_bounded(errors.test):
            if case.part.problem.calibration.method == "bayesian":
                factors = factor_at(mode.errors.model, _ENDS)  # a posterior stays within its prior
            else:
                of_model, of_test = factor_at(errors.model, _ENDS), factor_at(errors.test, _ENDS)
                factors = mode.scale.discrepancy(of_model, of_test[::-1])
            corrections = np.append(corrections, mode.scale.shift(factors))
        ends.append([corrections.max(), corrections.min()])
    return np.array(ends)
