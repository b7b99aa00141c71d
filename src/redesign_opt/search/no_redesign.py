"""The cheapest margins that meet the limits when nothing is ever redesigned."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize

from redesign_opt.arrays import Floats, stream
from redesign_opt.futures.policies import Policies, margins_at, signed_responses_at
from redesign_opt.problem.rules import Policy
from redesign_opt.search.cases import Case, JudgedPolicy, judged, with_each_part
from redesign_opt.search.repair import Repairer
from redesign_opt.search.space import PolicySpace, real_margins

_STARTS = 3


def least_margins(cases: Sequence[Case], space: PolicySpace) -> JudgedPolicy | None:
    """Within the bounds on the initial margins; None if no margins there suffice.

    p_f need not fall as a margin rises, so every design that was sized is tried as a start.
    """
    space = space.without_redesign(cases)
    repairer, points = Repairer(cases, cases, space), _sized_designs(cases, space)
    found = repairer.figures(cases, points)
    meets = found.excess <= 0
    starts = points[np.lexsort([np.where(meets, found.costs, found.excess), ~meets])[:_STARTS]]
    if not all(case.part.design_map.is_listed for case in cases):
        on_the_limit = found.costs + repairer.price * (found.excess + found.excess**2 / 2)
        nearest = points[np.argsort(on_the_limit)[:_STARTS]]
        no_budget = np.zeros(len(nearest))
        if len(space.groups) > 1:
            for stride in (3, 1, 0.25):
                nearest, merits = repairer.polished(nearest, no_budget, stride)
            nearest = nearest[[merits.argmin()]]
        starts = np.vstack([starts[:1], nearest[:1]])
    options = [own for start in starts if (own := _onto_the_limit(cases, space, start))]
    return min(options, key=lambda own: own.cost, default=None)


def checked_least_margins(
    cases: Sequence[Case], space: PolicySpace
) -> tuple[Sequence[Case], JudgedPolicy | None]:
    """As `least_margins`, with designs sized wherever it leads until that changes nothing."""
    found = least_margins(cases, space)
    around = stream(0, "around").normal(0, 0.02, (len(space.groups), 24)) * np.linspace(0, 1, 24)
    for _ in range(3):
        if found is None:
            break
        cases = with_each_part(cases, partial(_sized_around, space.as_arrays(found.policy), around))
        last, found = found, judged(cases, [found.policy])[0]
        same_cost = np.isclose(found.cost, last.cost, rtol=1e-4, atol=0)
        if same_cost and last.worst_ratio - 0.003 < found.worst_ratio <= 1 and len(around) == 1:
            break
        found = least_margins(cases, space)
        if found and np.isclose(found.cost, last.cost, rtol=3e-4, atol=0):
            break
    return cases, found


def least_margins_anywhere(cases: Sequence[Case], space: PolicySpace) -> JudgedPolicy | None:
    """As `checked_least_margins`, and well past the bounds on the initial margins."""
    groups = []
    for group in space.groups:
        low, high = group.margin.from_signed(
            group.margin.to_signed(group.initial) + np.array([1, -1])
        )
        groups.append(replace(group, initial=(low, high), stated=frozenset()))
    return checked_least_margins(cases, PolicySpace(cases, groups, 0))[1]


def _sized_around(policy: Policies, offsets: Floats, group: list[Case]) -> dict:
    part, groups = group[0].part, list(group[0].groups)
    return {
        "part": part.refined(
            signed_responses_at(part.modes, policy.initial[groups]) + offsets[groups], 0.6
        )
    }


def with_idle_triggers(cases: Sequence[Case], space: PolicySpace, policy: Policy) -> Policy:
    """A policy of finite numbers that never redesigns: no future reaches its triggers."""
    initial = space.as_arrays(policy).initial
    lower, upper = initial.copy(), initial.copy()
    for case in cases:
        modes, groups, corrections = case.part.modes, list(case.groups), case.futures.corrections
        first = case.part.build(signed_responses_at(modes, initial[groups]))
        room = 1e-3 + 0.05 * np.ptp(corrections, axis=1, keepdims=True)
        worst, best = corrections.max(axis=1, keepdims=True), corrections.min(axis=1, keepdims=True)
        np.minimum.at(lower, groups, margins_at(modes, first.signed_responses + worst + room))
        np.maximum.at(upper, groups, margins_at(modes, first.signed_responses + best - room))
    return space.as_rules(Policies(initial, lower, upper, initial))[0] if space.tested else policy


def _sized_designs(cases: Sequence[Case], space: PolicySpace) -> Floats:
    """The points of the families' anchors, and of the lightest and the safest margins."""
    points = [space.placed(np.outer(np.ones(len(space.groups)), [np.inf, -np.inf]))]
    for case in (case for case in cases if case.weight):
        margins = np.tile(
            [[group.initial[1]] for group in space.groups], len(case.part.design_map.nodes)
        )
        np.minimum.at(
            margins,
            list(case.groups),
            margins_at(case.part.modes, case.part.design_map.signed_responses),
        )
        signed_responses = [
            group.margin.to_signed(own) for group, own in zip(space.groups, margins, strict=True)
        ]
        points.append(space.placed(np.array(signed_responses) + 1e-10))
    return np.unique(np.vstack(points), axis=0)


def _onto_the_limit(
    cases: Sequence[Case], space: PolicySpace, start: Floats
) -> JudgedPolicy | None:
    """Move all margins together, to where the exact figures just meet the limits."""

    def at(step: float) -> JudgedPolicy:
        initial = space.policies(cases, space.safer(start[None], np.array([step]))).initial
        real = real_margins(cases, initial)
        short = any(
            group.margin.to_signed(has) > group.margin.to_signed(asked) + 1e-5
            for group, has, asked in zip(space.groups, real[:, 0], initial[:, 0], strict=True)
        )
        rule = space.as_rules(Policies(initial, initial, initial, initial))[0]
        found = judged(cases, [Policy.without_redesign(rule.initial)])[0]
        return replace(found, worst_ratio=np.inf) if short else found

    def excess(step: float) -> float:
        """Aims just inside the limits, so that the root, however rounded, meets them."""
        return float(np.log(np.clip(at(step).worst_ratio, 1e-300, 1e300))) + 1e-5

    at_start = excess(0.0)
    near, far = 0.0, np.sign(at_start) * (min(abs(at_start), 3) * 1.3 + 1e-3) / space.steepness
    while np.sign(excess(far)) == np.sign(at_start):
        if abs(far) > space.spans.max():
            return at(far) if at_start < 0 else None
        near, far = far, 3 * far
    nudge = 1e-8 * abs(far - near)
    step = optimize.brentq(excess, near, far, xtol=nudge)
    while (found := at(step)).worst_ratio > 1:  # the root is at a jump in the design
        step, nudge = min(step + nudge, max(near, far)), 2 * nudge
    return found
