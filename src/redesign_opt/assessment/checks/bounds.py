"""Checks on what holds a front back, with about what that costs: bounds, and rounding."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.checks import DECISION, NOTE, Check, check, checks_from
from redesign_opt.futures.policies import as_arrays, signed_responses_at
from redesign_opt.preparation.margin_groups import MarginGroup, shared_group
from redesign_opt.preparation.margin_ranges import indices_to_span, wide_groups
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.problem import design_as_numbers, design_bounds
from redesign_opt.problem.programmes import may_lighten
from redesign_opt.problem.rules import MarginRule
from redesign_opt.results.front import policy_of, redesigns_in
from redesign_opt.results.outcome import Outcome
from redesign_opt.search.cases import Case
from redesign_opt.search.front import best_within
from redesign_opt.search.space import PolicySpace
from redesign_opt.sizing.sizer import Sizer

# Shares of the cost: the least that is worth a note, and the least that may change a decision.
_NOTABLE_SAVING, _LARGE_SAVING = 0.001, 0.015
_AT_POLICY_BOUND, _AT_DESIGN_BOUND = 1e-3, 1e-6  # shares of the range between two bounds
_BUDGET_USED = 0.8  # a best policy that uses less of its budget may be held by a bound
_SEARCH_EFFORT = 0.5  # the saving is only quoted roughly
_QUOTED_MOVE, _TRIED_SHARE = 0.1, 0.1  # of a design bound; and the share of that move that is sized
_NOTABLE_OUT_OF_REACH = 0.1  # share of the redesigns


def policy_bounds_leave_room(
    prepared: PreparedProblem,
    cases: Sequence[Case],
    space: PolicySpace,
    best: Outcome,
    budget: float,
) -> Check:
    """Search again at this budget without the stated bounds, if they may hold the best policy."""
    name = "policy bounds leave room"
    held = Check(name, True, DECISION)
    reached = _bounds_reached(space, policy_of(best), _AT_POLICY_BOUND)
    if not reached and redesigns_in(best) >= _BUDGET_USED * budget:
        return held

    wide_space = PolicySpace(cases, _wide_groups(prepared, cases[0], space), budget)
    freed = best_within(cases, wide_space, np.array([budget]), prepared.seed, _SEARCH_EFFORT)
    if not freed or best.mean_cost <= 0:
        return held
    saving = 1 - freed.cost / best.mean_cost
    if saving < _NOTABLE_SAVING:
        return held

    passed = _bounds_reached(space, freed.policy, -_AT_POLICY_BOUND)
    if not freed.outcomes[0].redesign_probability:
        passed = [bound for bound in passed if "initial" in bound]
    holding = [bound for bound in passed if bound in reached] or passed
    verb = "holds" if len(holding) == 1 else "hold"
    return check(
        name,
        DECISION if saving > _LARGE_SAVING else NOTE,
        failed=holding,
        finding=f"{' and '.join(holding)} {verb} the front back: with wider bounds, the mean "
        f"{prepared.problem.labels.cost} at this budget would be about {saving:.1%} less",
        remedy="Widen the bounds, or leave them out so that a range is found",
    )


def design_bounds_leave_room(prepared: PreparedProblem, case: Case, best: Outcome) -> list[Check]:
    """Name the design bounds at which the first design sits, and those that stop redesigns."""
    savings = _savings_by_design_bound(prepared, case.part.design_map.sizer, best)
    findings = [
        f"{bound} holds the first design: moving it by {_QUOTED_MOVE:.0%} would save up to "
        f"{saving:.1%} of its {prepared.problem.labels.cost}"
        for bound, saving in savings.items()
        if saving >= _NOTABLE_SAVING
    ]
    if best.out_of_reach > _NOTABLE_OUT_OF_REACH * best.redesign_probability:
        findings.append(
            f"in {best.out_of_reach:.1%} of futures a redesign stops at the design bounds"
        )
    return checks_from("design bounds leave room", NOTE, findings, "Widen it if the part allows")


def rounding_keeps_the_saving(
    prepared: PreparedProblem, unrounded: Outcome, recommended: Outcome
) -> Check:
    """Check what the recommended policy costs beyond the front's."""
    extra = (recommended.mean_cost - unrounded.mean_cost) / (abs(unrounded.mean_cost) or 1)
    return check(
        "rounding keeps the saving",
        NOTE,
        failed=extra > _LARGE_SAVING,
        finding="rounding, and allowing for the figures' errors, make the mean "
        f"{prepared.problem.labels.cost} {extra:.1%} more than that of the front's policy",
        remedy="Try rules near that row of front.csv with `evaluate`",
    )


def _savings_by_design_bound(
    prepared: PreparedProblem, sizer: Sizer, best: Outcome
) -> dict[str, float]:
    """Return the share of its cost that the first design would save, for each bound that it is at.

    The bound is moved inwards, since the model may not hold outside. Outwards another limit may
    soon govern, so the saving can be less.
    """
    design = design_as_numbers(prepared.problem, best.initial_design)
    bounds = design_bounds(prepared.problem)
    margins = as_arrays(prepared.modes, [policy_of(best)]).initial
    targets = signed_responses_at(prepared.modes, margins)[:, 0]
    savings = {}
    for column, name in enumerate(prepared.problem.design):
        is_fixed = bounds[0, column] == bounds[1, column]
        if is_fixed or column in sizer.design_set.sizes:
            continue
        for end, side in enumerate(("lower", "upper")):
            bound = bounds[end, column]
            inwards = bounds[1 - end, column] - bound
            if abs(design[column] - bound) > _AT_DESIGN_BOUND * abs(inwards):
                continue
            move = min(_TRIED_SHARE * _QUOTED_MOVE * (abs(bound) or abs(inwards)), abs(inwards))
            narrower = bounds.copy()
            narrower[end, column] += np.sign(inwards) * move
            resized = sizer.within(narrower).with_same_sizes(targets, np.clip(design, *narrower))
            if not resized.shortfall(targets) and best.initial_cost > 0:
                extra_cost = resized.cost / best.initial_cost - 1
                savings[f"the {side} bound of design.{name}"] = extra_cost / _TRIED_SHARE
    return savings


def _wide_groups(prepared: PreparedProblem, case: Case, space: PolicySpace) -> list[MarginGroup]:
    """Return the ranges to search had none been stated. A margin that is fixed stays so."""
    reference = case.part.sampled.designs[0]
    signed_responses = reference.signed_responses_at(indices_to_span(prepared.problem))
    groups = wide_groups(prepared.modes, signed_responses, prepared.scenarios, space.most_redesigns)
    if prepared.bounds.shared:
        groups = [shared_group(groups, "")]
    return [
        replace(
            wide,
            initial=wide.initial if np.ptp(stated.initial) else stated.initial,
            redesign=wide.redesign if np.ptp(stated.redesign) else stated.redesign,
        )
        for wide, stated in zip(groups, space.groups, strict=True)
    ]


def _bounds_reached(space: PolicySpace, policy: MarginRule, within: float) -> list[str]:
    """Name the bounds that a policy passes, or is `within` this share of their range of."""
    margins, names = space.as_arrays(policy), []
    for row, group in enumerate(space.groups):
        of_mode = f" of the mode '{group.name}'" if group.name else ""
        initial = margins.initial[row, 0]
        places = [place for place, test in enumerate(space.tests) if row in test.rows]
        bounded = [("initial", initial, group.initial)]
        bounded += [
            ("redesign", margin, group.redesign) for margin in margins.redesign[places, row, 0]
        ]
        for key, margin, (low, high) in bounded:
            for side, distance in (("lower", margin - low), ("upper", high - margin)):
                if high > low and distance < within * (high - low):
                    names.append(f"the {side} bound of policy.{key}{of_mode}")
        for place in places if np.isfinite(group.window) else ():
            lower, upper = margins.lower[place, row, 0], margins.upper[place, row, 0]
            distances = [group.window - abs(lower - initial)]
            if may_lighten(space.tests[place].reading.test):
                distances.append(group.window - abs(upper - initial))
            if not place:  # the first test's triggers lie on either side of the initial margin
                distances.append(initial - lower)
                if not space.has_several_modes:
                    distances.append(upper - initial)
            if min(distances) < within * group.window:
                names.append(f"policy.window{of_mode}")
    return list(dict.fromkeys(names))
