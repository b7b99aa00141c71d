"""How far a policy's margins can be moved without changing any of its outcomes.

A rule must hold as it is written, also for a part that has only the margins which it states. Stock
sizes, a constraint or another mode often give a design more than was asked. So a rule states the
highest margins, and the tightest triggers, that still give its designs.

The exception is a mode with next to no risk. Its highest margin would claim a need that there is
not, and hold the design against any easing of the mode that matters. It states what it needs.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.futures.evaluator import follow, follow_policies
from redesign_opt.futures.margin_decider import MarginDecider
from redesign_opt.futures.policies import Policies, margins_at, signed_responses_at
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.states import States
from redesign_opt.problem.error_factors import factor_at, is_bounded
from redesign_opt.problem.programmes import Reading, own_error
from redesign_opt.problem.rules import Policy
from redesign_opt.reliability.part import typical_pf_by_mode
from redesign_opt.reliability.system import pf_of
from redesign_opt.search.accuracy import first_targets
from redesign_opt.search.cases import Case, JudgedPolicy, judge_policies
from redesign_opt.search.round_grid import round_up
from redesign_opt.search.space import HAS_ITS_MARGIN, PolicySpace, real_margins

_MAP_ERROR = 1e-3  # of a redesign's signed response: the most that the design map may be off
_NO_REDESIGN = -99.0  # a signed response that stands for none, and has any margin
_ENDS = [-8.0, 8.0]  # the u at which a bounded error is at its ends
_NEGLIGIBLE = 0.01  # of its strictest limit: a p_f that is within the sampling error of the rest
# A limit is on a mean or a percentile, so rules keep some parts at ten times it. A part is
# dangerous at this many times, or at this p_f whatever the limit.
_DANGER, _DANGEROUS_PF = 100, 0.05
_EASINGS = np.append(0, np.geomspace(0.02, 2, 64))  # of a signed response, about 7% apart


def highest_initial(cases: Sequence[Case], space: PolicySpace, policy: Policies) -> Floats:
    """Return, for each group of one policy, the highest initial margin that changes no design.

    A redesign keeps that margin in any mode that it does not size anew, so those count too.
    """
    highest = real_margins(cases, policy.initial)[:, 0]
    for case in cases if space.keeps_initial else ():
        states = follow_policies(case.part, case.futures, case.by_mode(policy))
        for step in states.steps:
            is_kept = step.redesigns.targets == states.first_targets
            margins = _least_margins(case, step.designs.signed_responses, is_kept)
            np.minimum.at(highest, list(case.groups), margins)
    return highest


def highest_redesign(cases: Sequence[Case], policy: Policies, place: int) -> Floats:
    """Return, for each group, one test's highest redesign margin that changes no design."""
    highest = np.full(len(policy.initial), np.inf)
    for case in cases:
        by_mode = case.by_mode(policy)
        asked = signed_responses_at(case.part.modes, by_mode.redesign[place])
        for step in follow_policies(case.part, case.futures, by_mode).steps:
            if step.decisions.reading.place == place:
                corrected = asked + (step.designs.signed_responses - step.redesigns.targets)
                np.minimum.at(highest, list(case.groups), _least_margins(case, corrected))
    return highest


def possible_margins(cases: Sequence[Case], policy: Policies, place: int) -> tuple[Floats, Floats]:
    """Return the least and the most corrected margin that one test can show, by group."""
    least, most = np.full(len(policy.initial), np.inf), np.full(len(policy.initial), -np.inf)
    for case in cases:
        measured, extremes = _shown_by_test(case, policy, place)
        margins = margins_at(case.part.modes, extremes)[measured]
        np.minimum.at(least, np.array(case.groups)[measured], margins[:, 0])
        np.maximum.at(most, np.array(case.groups)[measured], margins[:, 1])
    return least, most


def may_show_danger(cases: Sequence[Case], policy: Policies, place: int) -> Flags:
    """Return, by group, whether an unbounded model error lets one test show a dangerous design.

    That is one whose p_f in the mode would be far over the limit, if the worst reading were true.
    """
    may_show = np.zeros(len(policy.initial), dtype=bool)
    for case in cases:
        part, (measured, extremes) = case.part, _shown_by_test(case, policy, place)
        first = part.build(first_targets(case, policy))
        shifts = extremes[:, :1] - first.signed_responses
        pf = pf_of(part.log_hazards(first, shifts[:, None]))[:, 0, 0]
        is_unbounded = [not is_bounded(errors.model) for errors in case.futures.errors]
        dangerous = np.minimum(_DANGER * typical_pf_by_mode(part.problem), _DANGEROUS_PF)
        is_unsafe = measured & is_unbounded & (pf > dangerous)
        np.logical_or.at(may_show, list(case.groups), is_unsafe)
    return may_show


def clear_of_minimum(cases: Sequence[Case], space: PolicySpace) -> Floats:
    """Return each group's least initial margin of which no test can show less than its minimum."""
    lightest = np.array([[group.initial[0]] for group in space.groups])
    clear, policy = lightest[:, 0].copy(), Policies.without_redesign(lightest)
    for case in cases:
        decider = MarginDecider(case.part, case.by_mode(policy))
        states = follow(PartStages.of(case.part), case.futures, decider, readings=())
        for reading in case.futures.first_readings:
            worst = _extremes_shown(case, states, reading)[:, 0]
            corrections = worst - states.first.signed_responses[:, 0]
            for row in np.flatnonzero(decider.measured(reading)):
                group, margin = case.groups[row], case.part.modes[row].margin
                if np.isfinite(at_least := space.groups[group].at_least):
                    target = margin.to_signed(at_least) - corrections[row] - HAS_ITS_MARGIN
                    clear[group] = max(clear[group], margin.from_signed(target))
    return clear


def with_kept_margins(
    cases: Sequence[Case], space: PolicySpace, candidate: JudgedPolicy
) -> JudgedPolicy:
    """Return the same outcomes, under the highest initial margins that redesigns keep."""
    if not (space.keeps_initial and space.tested):
        return candidate
    arrays = space.as_arrays(candidate.policy)
    highest = highest_initial(cases, space, arrays)
    for row in space.keeps_initial:
        allowed = min(highest[row], space.groups[row].written[1])
        arrays.initial[row] = np.maximum(arrays.initial[row], allowed)
    (policy,) = space.as_rules(arrays)
    outcomes = tuple(replace(outcome, policy=policy) for outcome in candidate.outcomes)
    return replace(candidate, policy=policy, outcomes=outcomes)


def with_needed_margins(
    cases: Sequence[Case],
    space: PolicySpace,
    candidate: JudgedPolicy,
    digits: Sequence[int] | None = None,
) -> JudgedPolicy:
    """Return the same designs, under initial margins that ask no more of a mode than it needs.

    Those that are lowered are rounded up to `digits` decimals, if these are given for each group.
    """
    if len(space.groups) == 1:
        return candidate
    with_stock_sizes = any(case.part.design_set.has_stock_sizes for case in cases)
    stated = policy = space.as_arrays(candidate.policy)
    needed = margins_without_risk(cases, policy)
    for row, group in enumerate(space.groups):
        if candidate.redesigns and row in space.keeps_initial:
            continue  # its redesigns are sized to this margin too
        others = {other.name for other in space.groups} - {group.name}
        if not with_stock_sizes and others.intersection(candidate.outcomes[0].governing):
            continue  # a continuous design follows the other mode, so this one hides nothing
        least = max(needed[row], group.written[0], policy.lower[:, row].max())
        uppers = policy.upper[:, row]
        least = np.max(uppers[np.isfinite(uppers)] - group.window, initial=least)
        if digits is not None:
            least = round_up(least, digits[row])
        eased = replace(policy, initial=policy.initial.copy())
        eased.initial[row] = least
        if least < policy.initial[row, 0] and _have_same_first_designs(cases, policy, eased):
            policy = eased
    if policy is stated:
        return candidate
    names = [group.name for group in space.groups]
    initial = dict(zip(names, policy.initial[:, 0].tolist(), strict=True))
    if np.isinf([stated.lower, stated.upper]).all():
        return judge_policies(cases, [Policy.without_redesign(initial)])[0]
    return judge_policies(cases, [replace(candidate.policy, initial=initial)])[0]


def margins_without_risk(cases: Sequence[Case], policy: Policies) -> Floats:
    """Return, for each group, the least margin at which a first design has next to no risk in it.

    It is the design's own margin in a mode with more risk than that, and in the one with the most.
    """
    least = np.full(len(policy.initial), -np.inf)
    for case in cases:
        part, futures = case.part, case.few_futures
        first = part.build(first_targets(case, policy))
        # The axes are (mode, design, easing, future).
        shifts = futures.shifts[:, None, None] + _EASINGS[:, None]
        mean_pf = pf_of(part.log_hazards(first, shifts)[:, 0]) @ futures.weights
        is_negligible = mean_pf < _NEGLIGIBLE * typical_pf_by_mode(part.problem)[:, None]
        easings = np.where(is_negligible, _EASINGS, 0).max(axis=1, keepdims=True)
        easings[easings.argmin()] = 0
        margins = margins_at(part.modes, first.signed_responses + easings)
        np.maximum.at(least, list(case.groups), margins[:, 0])
    return least


def _have_same_first_designs(cases: Sequence[Case], policy: Policies, other: Policies) -> bool:
    for case in cases:
        first, second = (case.part.build(first_targets(case, rule)) for rule in (policy, other))
        if np.abs(first.signed_responses - second.signed_responses).max() > HAS_ITS_MARGIN:
            return False
    return True


def _least_margins(case: Case, signed_responses: Floats, counts: Flags | bool = True) -> Floats:
    """Return each mode's least margin among redesigns (a column each), of those that count."""
    worst = signed_responses.max(axis=1, initial=_NO_REDESIGN, where=counts)
    return margins_at(case.part.modes, worst + _MAP_ERROR)


def _shown_by_test(case: Case, policy: Policies, place: int) -> tuple[Flags, Floats]:
    """Return the modes that one test measures, and the extremes that it shows under the policy."""
    reading = case.futures.first_readings[place]
    decider = MarginDecider(case.part, case.by_mode(policy))
    before = case.futures.readings[: reading.number]
    states = follow(PartStages.of(case.part), case.futures, decider, readings=before)
    return decider.measured(reading), _extremes_shown(case, states, reading)


def _extremes_shown(case: Case, states: States, reading: Reading) -> Floats:
    """Return the highest corrected signed response that a reading can show, and the lowest.

    They are those of the futures, which are drawn far into the tails. Only where all errors are
    bounded, and the design is the first, are the very ends known.
    """
    shown = (states.signed_responses() + states.corrections(reading))[:, 0]
    extremes = np.column_stack([shown.max(axis=1), shown.min(axis=1)])
    for row, (mode, errors) in enumerate(zip(case.part.modes, case.futures.errors, strict=True)):
        test_error = own_error(reading.test) or errors.test
        if (
            reading.number
            or reading.test.scatter
            or not (is_bounded(errors.model) and is_bounded(test_error))
        ):
            continue
        if case.part.problem.calibration.method == "bayesian":
            factors = factor_at(mode.errors.model, _ENDS)  # a posterior stays within its prior
        else:
            of_model, of_test = factor_at(errors.model, _ENDS), factor_at(test_error, _ENDS)
            factors = mode.scale.discrepancy(of_model, of_test[::-1])
        at_ends = states.first.signed_responses[row] + mode.scale.shift(factors)
        possible = np.append(extremes[row], at_ends)
        extremes[row] = possible.max(), possible.min()
    return extremes
