"""From one part's front to its advice: recommend a rule, confirm it, explain it, and check it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from redesign_opt.assessment.advice.lower_bound import bounds_over
from redesign_opt.assessment.advice.part_advice import advise_parts
from redesign_opt.assessment.advice.rules_by_budget import round_rules
from redesign_opt.assessment.advice.value_of_testing import purchases
from redesign_opt.assessment.advice.without_redesign import weigh_redesign
from redesign_opt.assessment.assess import Assessment
from redesign_opt.assessment.checks.bounds import (
    design_bounds_leave_room,
    policy_bounds_leave_room,
    rounding_keeps_the_saving,
)
from redesign_opt.assessment.front_search import SearchedFront, search_front, space_of
from redesign_opt.assessment.recommendation import choice_or_assumed, recommend
from redesign_opt.assessment.solver_check import checked_on_solver, front_after_check
from redesign_opt.assessment.verdict import COST_AGREES
from redesign_opt.checks import DECISION, Check, check, sorted_checks, warnings_of
from redesign_opt.preparation.current_rule import as_safe_as_rule_checks
from redesign_opt.problem.terms import Choice
from redesign_opt.results.advice import Advice
from redesign_opt.results.front import Front, choose, policy_of, redesigns_in
from redesign_opt.results.identity import identity_of
from redesign_opt.results.outcome import Outcome, pf_summaries
from redesign_opt.search.cases import Case, judge_policies
from redesign_opt.search.space import PolicySpace

FRONT_BORNE_OUT = "audit bears out the front"
_PF_AGREES = 0.05  # in log p_f, about what a verdict allows


@dataclass(frozen=True)
class Recommendation:
    """The rule that is recommended from a front.

    Attributes:
        searched: The front.
        space: The policies that were searched.
        choice: How the rule was chosen.
        choice_assumed: Whether that choice was assumed, since none was stated.
        unrounded: The front's best policy by that choice.
        assessment: Of that policy once rounded.
        contradicts_front: Whether its audit showed the front's figures to be wrong.
    """

    searched: SearchedFront
    space: PolicySpace
    choice: Choice
    choice_assumed: bool
    unrounded: Outcome
    assessment: Assessment
    contradicts_front: bool

    @property
    def budget(self) -> float:
        """The probability of redesign at which other options are compared with it."""
        stated = self.choice.budget
        return min(
            self.space.most_redesigns, redesigns_in(self.unrounded) if stated is None else stated
        )

    @property
    def front(self) -> Front:
        """The front to show. If the audit contradicts it, only the audited figures are left."""
        front = self.searched.front
        if not self.contradicts_front:
            return front
        return replace(front, outcomes=(self.assessment.outcome,), no_redesign=None, cloud=())


def with_advice(
    searched: SearchedFront, choice: Choice | None, *, value_of_testing: bool, lower_bound: bool
) -> Front:
    """Return the front with its advice and all its checks. The rule is not yet put into words."""
    recommendation = _confirmed_recommendation(searched, choice)
    advice = _advice(recommendation, value_of_testing=value_of_testing, lower_bound=lower_bound)
    prepared, cases = recommendation.searched.prepared, recommendation.searched.cases
    front = recommendation.front
    (advice,), pays = weigh_redesign(
        [prepared], cases, recommendation.space, front.outcomes[0], advice.recommended, [advice]
    )
    as_safe = as_safe_as_rule_checks(prepared.problem, advice.current, advice.recommended)
    checks = sorted_checks([*pays, *recommendation_checks(recommendation), *as_safe])

    identity = identity_of(searched.prepared.stated_problem)
    return replace(
        front, advice=advice, checks=checks, warnings=warnings_of(checks), identity=identity
    )


def audited_recommendation(searched: SearchedFront, choice: Choice | None) -> Recommendation:
    """Recommend a rule, and audit it.

    The audit may refine the part, and agree with that while it contradicts the front. Then the
    refined part replaces `prepared.part`, and the front is searched for once more.
    """
    recommendation = _recommend(searched, choice)
    assessment = recommendation.assessment
    if not (recommendation.contradicts_front and assessment.audit.agrees):
        return recommendation
    searched.prepared.part = assessment.stages.after
    return _recommend(search_front(searched.prepared, searched.front.method), choice)


def recommendation_checks(recommendation: Recommendation) -> list[Check]:
    """Check the rule, the front that it was chosen from, and what holds that front back."""
    prepared, cases = recommendation.searched.prepared, recommendation.searched.cases
    unrounded, recommended = recommendation.unrounded, recommendation.assessment.outcome
    space = recommendation.space
    return [
        *_merged(recommendation.assessment.checks, recommendation.searched.front.checks),
        check(
            FRONT_BORNE_OUT,
            DECISION,
            failed=recommendation.contradicts_front,
            finding="the audit contradicts the figures behind the front, so all but the "
            "recommended policy are withheld",
            remedy="Judge any other rule with `evaluate`",
        ),
        policy_bounds_leave_room(prepared, cases, space, unrounded, recommendation.budget),
        rounding_keeps_the_saving(prepared, unrounded, recommended),
        *design_bounds_leave_room(prepared, cases[0], recommended),
    ]


def _confirmed_recommendation(searched: SearchedFront, choice: Choice | None) -> Recommendation:
    """Recommend a rule. While a costly model's runs contradict its fit, refit and search again."""
    while True:
        recommendation = audited_recommendation(searched, choice)
        searched, prepared = recommendation.searched, recommendation.searched.prepared
        if assessment := checked_on_solver(prepared, recommendation.assessment):
            front = front_after_check(prepared, searched.front, assessment)
            searched = replace(searched, front=front)
            return replace(recommendation, searched=searched, assessment=assessment)
        searched = search_front(prepared.refitted(), searched.front.method)


def _recommend(searched: SearchedFront, stated_choice: Choice | None) -> Recommendation:
    """Choose a policy from the front, round it and audit it."""
    prepared, cases, outcomes = searched.prepared, searched.cases, searched.front.outcomes
    space = space_of(prepared, cases)
    choice, assumed = choice_or_assumed(
        stated_choice or prepared.problem.choice, redesigns_in(outcomes[0]), space.most_redesigns
    )
    unrounded = choose(outcomes, choice)
    best, first = judge_policies(cases, [policy_of(unrounded), policy_of(outcomes[0])])
    (assessment,) = recommend([prepared], cases, space, best, first, choice).assessments
    contradicts = _contradicts_front(cases[0], assessment)
    return Recommendation(searched, space, choice, assumed, unrounded, assessment, contradicts)


def _contradicts_front(case: Case, assessment: Assessment) -> bool:
    """Return whether the rule's audited figures differ from those on the front's own part."""
    if not assessment.audit.refinements:
        return False
    audited = assessment.outcome
    on_front = judge_policies([case], [policy_of(audited)])[0].outcomes[0]
    pairs = zip(pf_summaries(on_front), pf_summaries(audited), strict=True)
    pf_ratios = [of_front.mean / of_audit.mean for of_front, of_audit in pairs]
    cost_change = on_front.mean_cost / audited.mean_cost - 1
    return bool(np.abs(np.log(pf_ratios)).max() > _PF_AGREES or abs(cost_change) > COST_AGREES)


def _advice(recommendation: Recommendation, *, value_of_testing: bool, lower_bound: bool) -> Advice:
    """Explain the recommended rule, and add what it should be weighed against."""
    searched, space = recommendation.searched, recommendation.space
    cases, outcomes, seed = searched.cases, searched.front.outcomes, searched.prepared.seed
    recommended, unrounded = recommendation.assessment.outcome, recommendation.unrounded

    (advice,), tabulators = advise_parts(
        [searched.prepared],
        [recommendation.assessment],
        [recommended if recommendation.contradicts_front else unrounded],
        recommendation.choice,
        choice_assumed=recommendation.choice_assumed,
    )
    if value_of_testing:
        options = purchases(cases[0], space, unrounded, recommendation.budget, seed)
        advice = replace(advice, purchases=options)
    if recommendation.contradicts_front:  # the rest would rest on the front's figures
        return advice
    if lower_bound:
        least = redesigns_in(outcomes[0])
        advice = replace(
            advice, bounds=bounds_over(cases[0].part, cases[0].futures, least, space.most_redesigns)
        )
    rules = round_rules(cases, space, outcomes, recommended, [advice], tabulators, seed)
    return replace(advice, rules=rules)


def _merged(of_rule: Sequence[Check], of_front: Sequence[Check]) -> list[Check]:
    """Join the checks. One that failed for the rule is not repeated with the front's figures."""
    failed = {check.name for check in of_rule if not check.held}
    return [*of_rule, *(check for check in of_front if check.name not in failed)]
