"""Which of the stated bounds hold the front back, and about what that costs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.checks import DECISION, NOTE, Check, held_unless
from redesign_opt.futures.moves import as_arrays, demands_of
from redesign_opt.preparation.margin_groups import Slot, shared_slot
from redesign_opt.preparation.margin_ranges import indices_to_span, wide_slots
from redesign_opt.preparation.prepared_problem import Workbench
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
    bench: Workbench, cases: Sequence[Case], space: PolicySpace, best: Outcome, budget: float
) -> list[Check]:
    """Search again at this budget without the stated bounds, if the best policy may feel them."""
    name, numbers = "policy bounds leave room", space.as_arrays(policy_of(best))
    pressed = _passed(space, numbers.stacked()[:, :, 0], 1e-3)
    if not pressed and best.redesign_probability >= 0.8 * budget:
        return held_unless(name, DECISION, [])
    wide = _wide_slots(bench, cases[0], space)
    free = PolicySpace(cases, wide, budget)
    found = best_within(cases, free, np.array([budget]), bench.seed, 0.5)
    saving = 1 - found.cost / best.mean_cost if found and best.mean_cost > 0 else 0.0
    if not found or saving < _NOTICED:
        return held_unless(name, DECISION, [])
    numbers = free.as_arrays(found.policy)
    passed = _passed(space, numbers.stacked()[:, :, 0], -1e-3)
    if found.redesign_probability == 0:
        passed = [own for own in passed if "initial" in own]
    which = [own for own in passed if own in pressed] or passed
    finding = (
        f"{' and '.join(which)} hold{'s' * (len(which) == 1)} the front back: with wider bounds, "
        f"the mean {bench.problem.labels.cost} at this budget would be about {saving:.1%} less"
    )
    remedy = "Widen that, or leave it out so that a range is found"
    return held_unless(
        name, DECISION if saving > _MATTERS else NOTE, [finding] * bool(which), remedy
    )


def design_bounds_reached(bench: Workbench, case: Case, best: Outcome) -> list[Check]:
    """The bounds at which the first design sits, priced by moving each inwards.

    The model is never called outside the bounds, where it may not hold. Outwards another limit
    may soon govern, so the saving can be less.
    """
    problem, sizer = bench.problem, case.part.family.sizer
    design, bounds = np.array(list(best.initial_design.values())), design_bounds(problem)
    asked = demands_of(bench.modes, as_arrays(bench.modes, [policy_of(best)]).initial)[:, 0]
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
    return held_unless("design bounds leave room", NOTE, findings, "Widen it if the part allows")


def cost_of_rounding(bench: Workbench, unrounded: Outcome, recommended: Outcome) -> list[Check]:
    extra = (recommended.mean_cost - unrounded.mean_cost) / (abs(unrounded.mean_cost) or 1)
    finding = (
        f"rounding, and room for the figures' errors, make the mean {bench.problem.labels.cost} "
        f"{extra:.1%} more than that of the front's policy"
    )
    remedy = "Try rules near that row of front.csv with `evaluate`"
    return held_unless("rounding keeps the saving", NOTE, [finding] * (extra > _MATTERS), remedy)


def _wide_slots(bench: Workbench, case: Case, space: PolicySpace) -> list[Slot]:
    demands = case.part.sampled.designs[0].true_demands(
        bench.model.signs, indices_to_span(bench.problem)
    )
    wide = wide_slots(bench.modes, demands, bench.worlds, space.most)
    wide = [shared_slot(wide, "")] if bench.bounds.shared else wide
    # A margin that is fixed is meant to be.
    return [
        replace(
            own,
            **{
                key: ends
                for key in ("initial", "redesign")
                if not np.ptp(ends := getattr(slot, key))
            },
        )
        for own, slot in zip(wide, space.slots, strict=True)
    ]


def _passed(space: PolicySpace, numbers: np.ndarray, near: float) -> list[str]:
    """The bounds that a policy's numbers pass, or come this near to as a share of their range."""
    found = []
    for slot, (initial, lower, upper, redesign) in zip(space.slots, numbers.T, strict=True):
        place = f" of the mode '{slot.name}'" if slot.name else ""
        for key, value in [("initial", initial), *[("redesign", redesign)] * slot.tested]:
            low, high = getattr(slot, key)
            for side, inside in (("lower", value - low), ("upper", high - value)):
                if high > low and inside < near * (high - low):
                    found.append(f"the {side} bound of policy.{key}{place}")
        if slot.tested and np.isfinite(slot.window):
            room = [initial - lower, lower - initial + slot.window, initial + slot.window - upper]
            if min(room + [upper - initial] * (not space.several)) < near * slot.window:
                found.append(f"policy.window{place}")
    return found
