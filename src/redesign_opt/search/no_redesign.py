"""The cheapest margins that meet the limits when nothing is ever redesigned.

Under a code's minimum, a rule on a front must redesign whatever a test shows to have less. So the
least margins lead to some redesign there, and only margins that no test can fail lead to none.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from redesign_opt.arrays import Floats, stream
from redesign_opt.futures.policies import Policies, margins_at, signed_responses_at
from redesign_opt.futures.states import Indices
from redesign_opt.problem.programmes import may_lighten
from redesign_opt.problem.rules import MarginRule, Policy
from redesign_opt.reliability.part import Part
from redesign_opt.search.accuracy import first_design_changed, first_targets
from redesign_opt.search.as_written import clear_of_minimum
from redesign_opt.search.cases import (
    Case,
    JudgedPolicy,
    judge_policies,
    with_parts,
    without_scenarios,
)
from redesign_opt.search.polish import Polisher
from redesign_opt.search.space import HAS_ITS_MARGIN, PolicySpace, real_margins
from redesign_opt.search.tighten import tighten
from redesign_opt.search.verify import Examined, verify

_POLISHED_STARTS = 3
_STRIDES = (3, 1, 0.25)  # of the polish: a node may lie far from the best balance of the modes
_TOLERANCE = 2e-5  # in log p_f; so fine, since `required_margin` reports the margin itself
_MOST_TRIALS = 60  # enough to bisect down to a jump between two stock sizes
_NEARBY_DESIGNS, _NEARBY_SPREAD, _NEARBY_ACCURACY = 24, 0.02, 0.6  # sized about the answer
_PAST_THE_BOUNDS = 1.0  # in signed response: a factor e
_JUST_MET = 1e-10  # added to a design's signed response, so that rounding cannot pass it over
# An idle trigger lies past the extreme correction by this much, and by a share of their range.
_CLEARANCE, _CLEARANCE_SHARE = 1e-3, 0.05


def spaces_of_least_margins(cases: Sequence[Case], space: PolicySpace) -> list[PolicySpace]:
    """Return the space; and if a minimum can force a redesign, the part of it where it cannot."""
    if not space.has_minimum:
        return [space]
    pairs = list(zip(space.groups, clear_of_minimum(cases, space).tolist(), strict=True))
    if any(clear > group.initial[1] for group, clear in pairs):
        return [space]
    groups = [replace(group, initial=(clear, group.initial[1])) for group, clear in pairs]
    return [space, PolicySpace(cases, groups, space.most_redesigns)]


def least_margins(cases: Sequence[Case], space: PolicySpace) -> JudgedPolicy | None:
    """Return the cheapest policy without redesign, within the bounds; None if none is feasible."""
    space = space.without_redesign(cases)
    return _cheapest_tightened(cases, space, _starts(cases, space))


def verified_least_margins(
    cases: Sequence[Case], space: PolicySpace
) -> tuple[Sequence[Case], JudgedPolicy | None]:
    """Find `least_margins`, and size designs about them, until those change nothing."""
    space = space.without_redesign(cases)

    def attempt(
        cases: Sequence[Case], *_: np.ndarray
    ) -> tuple[Sequence[Case], list[Examined[JudgedPolicy | None]]]:
        proposed = least_margins(cases, space)
        if proposed is None:
            return cases, [Examined(None)]
        policy = space.as_arrays(proposed.policy)
        refined = _with_designs_near(cases, policy)
        point = space.points_with(signed_responses_at(space.groups, policy.initial))
        outdated = first_design_changed(cases, refined, policy).item()
        return refined, [Examined(_cheapest_tightened(refined, space, point), outdated)]

    cases, (least,) = verify(cases, attempt, [0.0])
    return cases, least


def least_margins_anywhere(cases: Sequence[Case], space: PolicySpace) -> JudgedPolicy | None:
    """Return the verified least margins, even if they lie well past the policy bounds."""
    return verified_least_margins(cases, past_the_bounds(cases, space))[1]


def past_the_bounds(cases: Sequence[Case], space: PolicySpace) -> PolicySpace:
    """Return the policies without redesign, with initial margins well past the policy bounds.

    They take no notice of a test, so a minimum holds only their initial margins.
    """
    groups = []
    for group in space.groups:
        lightest, safest = group.margin.to_signed(group.initial)
        low, high = group.margin.from_signed(
            [lightest + _PAST_THE_BOUNDS, safest - _PAST_THE_BOUNDS]
        )
        initial = max(low, group.at_least), high
        groups.append(replace(group, initial=initial, stated=frozenset(), at_least=-np.inf))
    return PolicySpace(cases, groups, 0)


def with_idle_triggers(cases: Sequence[Case], space: PolicySpace, policy: MarginRule) -> MarginRule:
    """Return a policy without redesign in finite numbers: no future reaches its triggers.

    But `lower` is never under a minimum, so futures that show less than that are redesigned.
    """
    if not space.tested:
        return policy
    arrays = space.as_arrays(policy)
    idle = Policies.without_redesign(arrays.initial, len(space.tests))
    for place, test in enumerate(space.tests):
        lower, upper = arrays.initial.copy(), arrays.initial.copy()
        for case in cases:
            modes, rows = case.part.modes, list(case.groups)
            first = case.part.build(first_targets(case, arrays)).signed_responses
            corrections = case.futures.corrections_at(test.reading)
            worst, best = corrections.max(axis=1)[:, None], corrections.min(axis=1)[:, None]
            clearance = _CLEARANCE + _CLEARANCE_SHARE * (worst - best)
            np.minimum.at(lower, rows, margins_at(modes, first + worst + clearance))
            np.maximum.at(upper, rows, margins_at(modes, first + best - clearance))
        idle.lower[place] = np.maximum(lower, [[group.at_least] for group in space.groups])
        if may_lighten(test.reading.test):
            idle.upper[place] = upper
        if space.has_minimum:
            ends = np.transpose([group.redesign for group in space.groups])
            idle.redesign[place] = np.clip(arrays.initial, *ends[..., None])
    return space.as_rules(idle)[0]


def _starts(cases: Sequence[Case], space: PolicySpace) -> Floats:
    """Return the most promising points. p_f need not fall as a margin rises, so all are ranked."""
    for_slopes = [replace(case, futures=case.few_futures) for case in cases]
    polisher, points = Polisher(cases, for_slopes, space), _points_of_sized_designs(cases, space)
    figures = polisher.figures(points)
    excesses, meets = figures.worst_excess, figures.worst_excess <= 0
    # Those that meet the limits by their cost, and then the others by their excess.
    ranked = points[np.lexsort([np.where(meets, figures.costs, excesses), ~meets])]
    if all(case.part.design_set.is_listed for case in cases):
        return ranked[:_POLISHED_STARTS]  # the smoothed percentile may misjudge the best
    # About what each would cost on the limit. The square counts against a long way there.
    on_the_limit = figures.costs + polisher.price * (excesses + excesses**2 / 2)
    promising = points[np.argsort(on_the_limit)[:_POLISHED_STARTS]]
    if len(space.groups) == 1:
        return np.array([ranked[0], promising[0]])
    for stride in _STRIDES:
        promising, merits = polisher.polish(promising, np.zeros(len(promising)), stride)
    return np.array([ranked[0], promising[merits.argmin()]])


def _points_of_sized_designs(cases: Sequence[Case], space: PolicySpace) -> Floats:
    """Return the points of the design maps' nodes, and of the lightest and the safest margins."""
    targets = [np.tile([np.inf, -np.inf], (len(space.groups), 1))]
    for case in without_scenarios(cases):
        of_nodes = margins_at(case.part.modes, case.part.design_map.signed_responses)
        # A group takes the least margin of its modes, or its highest if this part has none of them.
        margins = np.tile([[group.initial[1]] for group in space.groups], of_nodes.shape[1])
        np.minimum.at(margins, list(case.groups), of_nodes)
        targets.append(signed_responses_at(space.groups, margins) + _JUST_MET)
    return np.unique(space.points_with(np.hstack(targets)), axis=0)


def _cheapest_tightened(
    cases: Sequence[Case], space: PolicySpace, starts: Floats
) -> JudgedPolicy | None:
    """Tighten each start by its exact figures, and return the cheapest that meets the limits."""
    feasible: list[JudgedPolicy] = []

    def excess_at(points: Floats, _: Indices) -> Floats:
        policies = space.policies(cases, points)
        rules = [Policy.without_redesign(rule.initial) for rule in space.as_rules(policies)]
        candidates = judge_policies(cases, rules)
        ratios = np.array([candidate.worst_ratio for candidate in candidates])
        real = signed_responses_at(space.groups, real_margins(cases, policies.initial))
        lacks_margin = real > signed_responses_at(space.groups, policies.initial) + HAS_ITS_MARGIN
        ratios[lacks_margin.any(axis=0)] = np.inf
        feasible.extend(compress(candidates, ratios <= 1))
        return np.log(np.clip(ratios, 1e-300, 1e300))

    tighten(space, starts, excess_at, tolerance=_TOLERANCE, most_trials=_MOST_TRIALS)
    return min(reversed(feasible), key=lambda candidate: candidate.cost, default=None)


def _with_designs_near(cases: Sequence[Case], policy: Policies) -> list[Case]:
    """Return the cases, refined at one policy's first design and at others ever further off."""
    shape = len(policy.initial), _NEARBY_DESIGNS
    offsets = stream(0, "around").normal(0, _NEARBY_SPREAD, shape) * np.linspace(0, 1, shape[1])

    def refined(same_part: list[Case]) -> Part:
        case = same_part[0]
        targets = first_targets(case, policy) + offsets[list(case.groups)]
        return case.part.refined(targets, _NEARBY_ACCURACY)

    return with_parts(cases, refined)
