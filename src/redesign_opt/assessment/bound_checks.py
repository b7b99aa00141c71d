"""Which of the stated bounds hold the front back, and about what that costs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.checks import DECISION, NOTE, Check, checks_from
from redesign_opt.futures.policies import as_arrays, signed_responses_at
from redesign_opt.preparation.margin_groups import MarginGroup, shared_group
from redesign_opt.preparation.margin_ranges import indices_to_span, wide_groups
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.problem import design_bounds
from redesign_opt.problem.variables import stock_sizes
from redesign_opt.results.front import policy_of
from redesign_opt.results.outcome import Outcome
from redesign_opt.search.cases import Case
from redesign_opt.search.front import best_within
from redesign_opt.search.space import PolicySpace

_NOTICED, _MATTERS = 0.001, 0.015  # shares of the mean cost
_STEP = 0.1  # of a design bound


def policy_bounds(
    prepared: PreparedProblem,
    cases: Sequence[Case],
    space: PolicySpace,
    best: Outcome,
    budget: float,
) -> list[Check]:
    """Search again at this budget without the stated bounds, if the best policy may feel them."""
    name, numbers = "policy bounds leave room", space.as_arrays(policy_of(best))
    pressed = _passed(space, numbers.stacked()[:, :, 0], 1e-3)
    if not pressed and best.redesign_probability >= 0.8 * budget:
        return checks_from(name, DECISION, [])
    wide = _wide_slots(prepared, cases[0], space)
    free = PolicySpace(cases, wide, budget)
    found = best_within(cases, free, np.array([budget]), prepared.seed, 0.5)
    saving = 1 - found.cost / best.mean_cost if found and best.mean_cost > 0 else 0.0
    if not found or saving < _NOTICED:
        return checks_from(name, DECISION, [])
    numbers = free.as_arrays(found.policy)
    passed = _passed(space, numbers.stacked()[:, :, 0], -1e-3)
    if found.redesign_probability == 0:
        passed = [own for own in passed if "initial" in own]
    which = [own for own in passed if own in pressed] or passed
    finding = (
        f"{' and '.join(which)} hold{'s' * (len(which) == 1)} the front back: with wider bounds, "
        f"the mean {prepared.problem.labels.cost} at this budget would be about {saving:.1%} less"
    )
    remedy = "Widen that, or leave it out so that a range is found"
    return checks_from(
        name, DECISION if saving > _MATTERS else NOTE, [finding] * bool(which), remedy
    )


def design_bounds_reached(prepared: PreparedProblem, case: Case, best: Outcome) -> list[Check]:
    """The bounds at which the first design sits, priced by moving each inwards.

    The model is never called outside the bounds, where it may not hold. Outwards another limit
    may soon govern, so the saving can be less.
    """
    problem, sizer = prepared.problem, case.part.design_map.sizer
    design, bounds = np.array(list(best.initial_design.values())), design_bounds(problem)
    asked = signed_responses_at(
        prepared.modes, as_arrays(prepared.modes, [policy_of(best)]).initial
    )[:, 0]
    savings = {}
    for column, (name, variable) in enumerate(problem.design.items()):
        for end, side in enumerate(("lower", "upper")):
            bound, span = bounds[end, column], bounds[1 - end, column] - bounds[end, column]
            if (
                span
                and stock_sizes(variable) is None
                and abs(design[column] - bound) <= 1e-6 * abs(span)
            ):
                step = np.sign(span) * min(0.1 * _STEP * (abs(bound) or abs(span)), abs(span))
                moved = bounds.copy()
                moved[end, column] += step
                found = sizer.within(moved).with_same_sizes(asked, np.clip(design, *moved))
                if not found.shortfall(asked) and best.initial_cost > 0:
                    savings[f"the {side} bound of design.{name}"] = 10 * (
                        found.cost / best.initial_cost - 1
                    )
    findings = [
        f"{bound} holds the first design: moving it by {_STEP:.0%} would save up to {saving:.1%} "
        f"of its {problem.labels.cost}"
        for bound, saving in savings.items()
        if saving >= _NOTICED
    ]
    if best.out_of_reach > 0.1 * best.redesign_probability:
        findings.append(
            f"in {best.out_of_reach:.1%} of futures a redesign stops at the design bounds"
        )
    return checks_from("design bounds leave room", NOTE, findings, "Widen it if the part allows")


def cost_of_rounding(
    prepared: PreparedProblem, unrounded: Outcome, recommended: Outcome
) -> list[Check]:
    extra = (recommended.mean_cost - unrounded.mean_cost) / (abs(unrounded.mean_cost) or 1)
    finding = (
        f"rounding, and room for the figures' errors, make the mean {prepared.problem.labels.cost} "
        f"{extra:.1%} more than that of the front's policy"
    )
    remedy = "Try rules near that row of front.csv with `evaluate`"
    return checks_from("rounding keeps the saving", NOTE, [finding] * (extra > _MATTERS), remedy)


def _wide_slots(prepared: PreparedProblem, case: Case, space: PolicySpace) -> list[MarginGroup]:
    signed_responses = case.part.sampled.designs[0].true_signed_responses(
        prepared.model.signs, indices_to_span(prepared.problem)
    )
    wide = wide_groups(prepared.modes, signed_responses, prepared.scenarios, space.most)
    wide = [shared_group(wide, "")] if prepared.bounds.shared else wide
    # A margin that is fixed is meant to be.
    return [
        replace(
            own,
            **{
                key: ends
                for key in ("initial", "redesign")
                if not np.ptp(ends := getattr(group, key))
            },
        )
        for own, group in zip(wide, space.groups, strict=True)
    ]


def _passed(space: PolicySpace, numbers: np.ndarray, near: float) -> list[str]:
    """The bounds that a policy's numbers pass, or come this near to as a share of their range."""
    found = []
    for group, (initial, lower, upper, redesign) in zip(space.groups, numbers.T, strict=True):
        place = f" of the mode '{group.name}'" if group.name else ""
        for key, value in [("initial", initial), *[("redesign", redesign)] * group.tested]:
            low, high = getattr(group, key)
            for side, inside in (("lower", value - low), ("upper", high - value)):
                if high > low and inside < near * (high - low):
                    found.append(f"the {side} bound of policy.{key}{place}")
        if group.tested and np.isfinite(group.window):
            room = [initial - lower, lower - initial + group.window, initial + group.window - upper]
            if min(room + [upper - initial] * (not space.several)) < near * group.window:
                found.append(f"policy.window{place}")
    return found
