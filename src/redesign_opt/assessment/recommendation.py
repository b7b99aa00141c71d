"""From a front's best policy to a round one that an audit bears out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.assessment.assess import Assessment, assess
from redesign_opt.checks import VERDICT
from redesign_opt.futures.states import Indices
from redesign_opt.models.parallel.pool import in_parallel
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.rules import MarginRule
from redesign_opt.problem.terms import Choice
from redesign_opt.results.outcome import limited_figures
from redesign_opt.results.verdict import VERDICT_TOLERANCE
from redesign_opt.search.cases import Case, JudgedPolicy
from redesign_opt.search.rounding import rounded
from redesign_opt.search.space import PolicySpace
from redesign_opt.search.verify import MOST_BACK_OFF, Examined, verify

_ASSUMED_BUDGET = 0.2
_NEAR_ITS_LIMIT = 0.8  # a figure below this share of its limit is not put over it by its error
# In log p_f: how much twice the error may grow when a policy is rounded, and how far a figure of
# several modes may move once the audit has sized designs for that one rule.
_ERROR_MAY_GROW, _MOVES_WHEN_AUDITED = 0.004, 0.008


@dataclass(frozen=True)
class Recommended:
    """A round policy, with an assessment of it for each part."""

    policy: MarginRule
    assessments: list[Assessment]

    @property
    def misses(self) -> bool:
        """Whether it misses a limit in any part."""
        return any(assessment.missed_limits for assessment in self.assessments)


def choice_or_assumed(stated: Choice | None, least: float, most: float) -> tuple[Choice, bool]:
    """Return the stated choice or else a usual budget, and whether it was assumed.

    `least` and `most` are the probabilities of redesign that the front allows.
    """
    if stated is not None:
        validate.instance("choice", stated, Choice)
        return stated, False
    least_whole_per_cent = math.ceil(100 * least) / 100
    return Choice(budget=max(min(_ASSUMED_BUDGET, most), least_whole_per_cent)), True


def recommend(
    problems: Sequence[PreparedProblem],
    cases: Sequence[Case],
    space: PolicySpace,
    exact: JudgedPolicy,
    first: JudgedPolicy,
    choice: Choice,
) -> Recommended:
    """Round the policy `exact` and assess it as `evaluate` would. It may miss despite back-offs.

    `first` is the front's first policy. It redesigns least, and so is the one to fall back on if no
    back-off mends `exact`.
    """
    recommended = _rounded_and_assessed(problems, cases, space, exact, choice)
    if recommended.misses and exact.policy != first.policy:
        fallback = _rounded_and_assessed(problems, cases, space, first, choice)
        if not fallback.misses:
            return fallback
    return recommended


def _rounded_and_assessed(
    problems: Sequence[PreparedProblem],
    cases: Sequence[Case],
    space: PolicySpace,
    exact: JudgedPolicy,
    choice: Choice,
) -> Recommended:
    """Round and assess, backing off further each time, until the rule meets or tries run out."""

    def attempt(
        cases: Sequence[Case], _: Indices, back_offs: Floats
    ) -> tuple[Sequence[Case], list[Examined[Recommended]]]:
        back_off = back_offs.item()
        candidate = rounded(cases, space, exact, choice, back_off)
        audit = partial(assess, rule=candidate.policy)
        assessments = in_parallel(audit, problems, problems[0].settings, "auditing each part")
        needed = _back_off_needed(assessments)
        if needed:  # it counts from where rounding left the policy, which may be further back
            needed += max(-math.log(candidate.worst_ratio) - back_off, 0)
        return cases, [Examined(Recommended(candidate.policy, assessments), needed=needed)]

    _, (recommended,) = verify(cases, attempt, [back_off_for_errors(cases, exact)])
    return recommended


def back_off_for_errors(cases: Sequence[Case], exact: JudgedPolicy) -> float:
    """Return how far below its limits a rule must aim, in log p_f, to pass the audit.

    A verdict allows a tolerance once two standard errors are added, so only the rest needs this.
    """
    errors = [
        figure.error / figure.value
        for case, outcome in zip(cases, exact.outcomes, strict=True)
        for figure in limited_figures(outcome, case.part.problem)
        if figure.value > _NEAR_ITS_LIMIT * figure.limit
    ]
    back_off = 2 * max(errors, default=0.0) - math.log1p(VERDICT_TOLERANCE) + _ERROR_MAY_GROW
    least = _MOVES_WHEN_AUDITED if any(len(case.groups) > 1 for case in cases) else 0.0
    return min(max(back_off, least), MOST_BACK_OFF)


def _back_off_needed(assessments: Sequence[Assessment]) -> float:
    """Return the most that any part needs; or 0 if a failed check bars "meets" at any margin."""
    checks = [check for assessment in assessments for check in assessment.checks]
    is_barred = any(check.matters == VERDICT and not check.held for check in checks)
    if is_barred and not any(assessment.missed_limits for assessment in assessments):
        return 0.0
    return max(assessment.back_off for assessment in assessments)
