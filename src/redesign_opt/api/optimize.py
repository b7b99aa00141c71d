"""Finding a part's front, and advising on it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redesign_opt import validate
from redesign_opt.assessment.accuracy_checks import outcome_checks, part_checks, problem_checks
from redesign_opt.assessment.advice.decision_table import RuleTabulator
from redesign_opt.assessment.advice.lower_bound import lower_bounds
from redesign_opt.assessment.advice.part_advice import part_advice
from redesign_opt.assessment.advice.rules_by_budget import round_rules
from redesign_opt.assessment.advice.value_of_testing import purchases
from redesign_opt.assessment.assess import Assessment
from redesign_opt.assessment.bound_checks import (
    cost_of_rounding,
    design_bounds_reached,
    policy_bounds,
)
from redesign_opt.assessment.recommendation import choice_or_assumed, recommend
from redesign_opt.assessment.solver_check import after_the_check, solver_bears_out
from redesign_opt.checks import DECISION, Check, checks_from, sorted_checks, warnings_of
from redesign_opt.errors import InputError
from redesign_opt.futures.policies import Policies, as_arrays, signed_responses_at
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.current_rule import borne_out
from redesign_opt.preparation.margin_groups import shared_group
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.terms import Choice, stated
from redesign_opt.report.text.wording import rule_sentence
from redesign_opt.results.advice import Bound
from redesign_opt.results.context import summarize_problem
from redesign_opt.results.front import Front, choose, policy_of
from redesign_opt.results.identity import identity_of
from redesign_opt.search.cases import Case, JudgedPolicy, cases_of, judged
from redesign_opt.search.focus import focused
from redesign_opt.search.front import search
from redesign_opt.search.no_redesign import least_margins_anywhere
from redesign_opt.search.space import PolicySpace
from redesign_opt.settings import Settings

METHODS = ["nsga2", "cloud", "paper"]
_PAPER_FUTURES = 10_000
_BORNE_OUT = 0.05  # in log p_f, between the front's figures and the recommendation's audited ones
_CHANGED = "the front was found for another problem, or the problem has changed since"


@one_thread()
def optimize(
    problem: Problem, *, seed: int = 0, method: str = "nsga2", settings: Settings | None = None
) -> Front:
    """The front of mean cost against probability of redesign, within the limits on p_f.

    `method` is "nsga2"; "cloud", for a Latin hypercube of 10,000 policies; or "paper", for that
    cloud on the 2014 paper's surrogates. Raises AnalysisError if no policy is feasible.
    """
    check_searchable(problem, method)
    return FrontSearch(PreparedProblem(problem, seed, settings), method).front


@one_thread()
def advise(
    problem: Problem,
    front: Front,
    choice: Choice | None = None,
    *,
    value_of_testing: bool = False,
    lower_bound: bool = False,
    settings: Settings | None = None,
) -> Front:
    """The problem's front, with `advice`: one rounded policy, chosen by `choice`, and its risks.

    The choice is by default the problem's, or else a budget of 20%. The two flags add analyses
    that need further searches. If the audit contradicts the front, that is searched for again.
    """
    validate.instance("front", front, Front)
    check_searchable(problem, front.method, lower_bound=lower_bound)
    settings = replace(settings or Settings(), futures=front.accuracy.futures)
    prepared = PreparedProblem(problem, front.accuracy.seed, settings)
    if front.problem != summarize_problem(prepared.problem):
        raise InputError(_CHANGED)
    space = space_of(prepared, cases_of(prepared))
    policies = [space.as_arrays(policy_of(own)) for own in front.outcomes[::-10]]
    cases = focused(cases_of(prepared), Policies.joined(policies), prepared.seed)
    then = front.outcomes[-1]
    now = judged(cases, [policy_of(then)])[0].outcomes[0]  # the summary cannot show the code
    drift = np.divide([now.mean_cost, now.pf_after.mean], [then.mean_cost, then.pf_after.mean])
    if (np.abs(drift - 1) > [2e-3, 0.15]).any():
        raise InputError(_CHANGED)
    return with_advice(prepared, cases, front, choice, value_of_testing, lower_bound)


def check_searchable(problem: Problem, method: str, *, lower_bound: bool = False) -> None:
    """Refuse, before any model is run, what cannot be searched."""
    validate.instance("problem", problem, Problem)
    validate.one_of("method", method, METHODS)
    limits = problem.limits
    if not (stated(limits.before) or stated(limits.after) or limits.as_safe_as_rule):
        raise InputError("a search needs a limit on p_f under [limits]")
    if method == "paper" and problem.limits.measure == "buffered":
        raise InputError("the paper's separable Monte Carlo does not give the buffered p_f")
    if len(problem.modes) > 1 and (lower_bound or method == "paper"):
        what = "the lower bound is" if lower_bound else "the paper's surrogates are"
        raise InputError(f"{what} for a part with one failure mode")


def space_of(prepared: PreparedProblem, cases: Sequence[Case]) -> PolicySpace:
    groups = [shared_group(prepared.groups, "")] if prepared.bounds.shared else prepared.groups
    return PolicySpace(cases, groups, prepared.bounds.max_redesign_probability)


class FrontSearch:
    """One part's search. It keeps its cases for the analyses that build on it."""

    def __init__(self, prepared: PreparedProblem, method: str) -> None:
        cases = cases_of(prepared, _PAPER_FUTURES if method == "paper" else None)
        space = space_of(prepared, cases)
        found = search(cases, space, method, prepared.seed)
        self.cases, part = found.cases, found.cases[0].part
        outcomes = tuple(own.outcomes[0] for own in found.front)
        unchanged = _without_redesign(self.cases, space, found.front[0])
        arrays = as_arrays(prepared.modes, [own.policy for own in found.front])
        requests = signed_responses_at(prepared.modes, np.hstack([arrays.initial, arrays.redesign]))
        done = sorted_checks(
            [
                *problem_checks(prepared),
                *part_checks(part, requests),
                *outcome_checks(part, outcomes),
            ]
        )
        self.front = Front(
            problem=summarize_problem(prepared.problem),
            method=method,
            outcomes=outcomes,
            no_redesign=unchanged.outcomes[0] if unchanged else None,
            accuracy=prepared.accuracy(part, found.kriging),
            warnings=warnings_of(done),
            advice=None,
            cloud=tuple((float(f"{p:.5g}"), float(f"{c:.7g}")) for p, c in found.cloud),
            checks=done,
            identity=identity_of(prepared.stated_problem),
        )


def with_advice(
    prepared: PreparedProblem,
    cases: Sequence[Case],
    front: Front,
    choice: Choice | None,
    value_of_testing: bool,
    lower_bound: bool,
    *,
    may_search_again: bool = True,
) -> Front:
    problem, space = prepared.problem, space_of(prepared, cases)
    least = front.outcomes[0].redesign_probability
    chosen, assumed = choice_or_assumed(choice or problem.choice, least, space.most)
    unrounded = choose(front.outcomes, chosen)
    exact, first = judged(cases, [policy_of(unrounded), policy_of(front.outcomes[0])])
    (found,) = recommend([prepared], cases, space, exact, first, chosen).assessments
    contradicted = _contradicts(cases, found)
    if contradicted and found.audit.agrees and may_search_again:
        prepared.part = found.stages.after
        again = FrontSearch(prepared, front.method)
        return with_advice(
            prepared,
            again.cases,
            again.front,
            choice,
            value_of_testing,
            lower_bound,
            may_search_again=False,
        )
    if prepared.adaptive:
        if not solver_bears_out(prepared, found):
            prepared = prepared.refitted()
            again = FrontSearch(prepared, front.method)
            return with_advice(
                prepared, again.cases, again.front, choice, value_of_testing, lower_bound
            )
        found, front = after_the_check(prepared, found, front)
    budget = min(
        space.most, unrounded.redesign_probability if chosen.budget is None else chosen.budget
    )
    tabulator = RuleTabulator(problem)
    advice = part_advice(
        prepared,
        tabulator,
        found,
        found.outcome if contradicted else unrounded,
        chosen,
        assumed,
        rule_sentence(front.problem, found.outcome),
    )
    if value_of_testing:
        advice = replace(
            advice, purchases=purchases(cases[0], space, unrounded, budget, prepared.seed)
        )
    if not contradicted:
        advice = replace(
            advice,
            bounds=_bounds(cases[0], least, space.most) if lower_bound else (),
            rules=round_rules(
                cases, space, front.outcomes, found.outcome, [advice], [tabulator], prepared.seed
            ),
        )
    done = sorted_checks(
        [
            *found.checks,
            *(
                own
                for own in front.checks
                if own.name not in {x.name for x in found.checks if not x.held}
            ),
            *_withheld(contradicted),
            *borne_out(problem.limits, advice),
            *policy_bounds(prepared, cases, space, unrounded, budget),
            *cost_of_rounding(prepared, unrounded, found.outcome),
            *design_bounds_reached(prepared, cases[0], found.outcome),
        ]
    )
    if contradicted:
        front = replace(front, outcomes=(found.outcome,), no_redesign=None, cloud=())
    identity = identity_of(prepared.stated_problem)
    return replace(front, advice=advice, checks=done, warnings=warnings_of(done), identity=identity)


def _without_redesign(
    cases: Sequence[Case], space: PolicySpace, first: JudgedPolicy
) -> JudgedPolicy | None:
    """The front's first policy, unless there is none such or the policy bounds hold it."""
    initial = space.as_arrays(first.policy).initial[:, 0]
    held = np.isclose(initial[:, None], [group.initial for group in space.groups], rtol=1e-4)
    unit = first.outcomes[0].governing or [group.name for group in space.groups]
    counts = [group.name in unit or not group.name for group in space.groups]
    if first.redesign_probability or held[counts].any():
        return least_margins_anywhere(cases, space)
    return judged(cases, [first.policy.without_redesign(first.policy.initial)])[0]


def _contradicts(cases: Sequence[Case], found: Assessment) -> bool:
    """Whether the audit showed the figures behind the front to be wrong."""
    if not found.audit.refinements:
        return False
    before = judged(cases[:1], [policy_of(found.outcome)])[0].outcomes[0]
    ratios = [
        getattr(before, own).mean / getattr(found.outcome, own).mean
        for own in ("pf_before", "pf_after")
    ]
    return bool(
        np.abs(np.log(ratios)).max() > _BORNE_OUT
        or abs(before.mean_cost / found.outcome.mean_cost - 1) > 0.004
    )


def _withheld(contradicted: bool) -> list[Check]:
    finding = (
        "the audit contradicts the figures behind the front, so all but the recommended policy "
        "are withheld"
    )
    return checks_from(
        "audit bears out the front",
        DECISION,
        [finding] * contradicted,
        "Judge any other rule with `evaluate`",
    )


def _bounds(case: Case, least: float, most: float) -> tuple[Bound, ...]:
    budgets = most * np.array([0, 0.04, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1])
    budgets = np.unique(budgets[budgets >= least].round(12))
    costs = lower_bounds(case.part, case.futures, budgets)
    return tuple(Bound(*pair) for pair in zip(budgets.tolist(), costs.tolist(), strict=True))
