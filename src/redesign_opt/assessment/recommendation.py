"""From a front's best policy to a round one that an audit bears out."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from redesign_opt import validate
from redesign_opt.assessment.assess import Assessment, assess
from redesign_opt.checks import VERDICT
from redesign_opt.models.parallel.pool import in_parallel
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.rules import Policy
from redesign_opt.problem.terms import Choice
from redesign_opt.results.outcome import limited_figures
from redesign_opt.results.verdict import MEETS, TOLERANCE
from redesign_opt.search.cases import Case, JudgedPolicy
from redesign_opt.search.rounding import rounded
from redesign_opt.search.space import PolicySpace

_ASSUMED_BUDGET = 0.2
_ATTEMPTS = 3
_REFINING = 0.008  # with several modes, p_f moves about this much when sized for one rule
_MOST_ROOM = 0.8  # in log p_f: more doubt than this is not bought off with margin


@dataclass(frozen=True)
class Recommended:
    """`assessments` has one a part."""

    policy: Policy
    assessments: list[Assessment]


def choice_or_assumed(stated: Choice | None, least: float, most: float) -> tuple[Choice, bool]:
    """The stated choice; or else a usual budget, within the front's probabilities of redesign."""
    if stated is not None:
        validate.instance("choice", stated, Choice)
        return stated, False
    return Choice(budget=max(min(_ASSUMED_BUDGET, most), float(np.ceil(100 * least)) / 100)), True


def recommend(
    benches: Sequence[PreparedProblem],
    cases: Sequence[Case],
    space: PolicySpace,
    exact: JudgedPolicy,
    first: JudgedPolicy,
    choice: Choice,
) -> Recommended:
    """Round the policy and assess it as `evaluate` would. If that falls short, keep more room."""
    room = _room_for_errors(cases, exact)
    for attempt in range(_ATTEMPTS):
        found = rounded(cases, space, exact, first, choice, room)
        assessments = in_parallel(
            partial(assess, rule=found.policy),
            benches,
            benches[0].model.settings,
            "auditing each part",
        )
        needed = max(own.room for own in assessments)
        hopeless = any(
            c.matters == VERDICT and not c.held for own in assessments for c in own.checks
        )
        if (
            all(own.verdict == MEETS for own in assessments)
            or not needed
            or room + needed > _MOST_ROOM
        ):
            break
        if hopeless and not any(own.missed_limits for own in assessments):
            break
        if attempt < _ATTEMPTS - 1:
            room = max(room, -np.log(found.worst_ratio)) + needed + 0.005 * 3**attempt
    return Recommended(found.policy, assessments)


def rounded_with_room(
    cases: Sequence[Case],
    space: PolicySpace,
    exact: JudgedPolicy,
    first: JudgedPolicy,
    choice: Choice,
) -> JudgedPolicy:
    """The policy that `recommend` audits first; `exact` itself if no round one will do."""
    return rounded(cases, space, exact, first, choice, _room_for_errors(cases, exact))


def _room_for_errors(cases: Sequence[Case], exact: JudgedPolicy) -> float:
    """What the figures that are near their limits need, to be established despite their errors."""
    errors = [
        own.error / own.value
        for case, outcome in zip(cases, exact.outcomes, strict=True)
        for own in limited_figures(outcome, case.part.problem.limits)
        if own.value > 0.8 * own.limit
    ]
    room = 2 * max(errors, default=0.0) - float(np.log1p(TOLERANCE)) + 0.004
    least = _REFINING * any(len(case.groups) > 1 for case in cases)
    return min(max(room, least), _MOST_ROOM)
