"""Searching for one part's front, and summing it up as a `Front` that has no advice yet."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redesign_opt import validate
from redesign_opt.assessment.checks.designs import part_checks
from redesign_opt.assessment.checks.problem import problem_checks
from redesign_opt.assessment.checks.sampling import outcome_checks
from redesign_opt.checks import Check, sorted_checks, warnings_of
from redesign_opt.errors import InputError
from redesign_opt.futures.policies import as_arrays, signed_responses_at
from redesign_opt.preparation.margin_groups import shared_group
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.mode_sets import is_limited, modes_without_limits
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.rules import Policy
from redesign_opt.reliability.part import Part
from redesign_opt.results.front import Front, policy_of
from redesign_opt.results.identity import identity_of
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.summaries import summarize_problem
from redesign_opt.search.as_written import with_needed_margins
from redesign_opt.search.cases import Case, JudgedPolicy, cases_of, judge_policies
from redesign_opt.search.front import search
from redesign_opt.search.no_redesign import least_margins_anywhere
from redesign_opt.search.space import PolicySpace

METHODS = ["nsga2", "cloud", "paper"]
_PAPER_FUTURES = 10_000  # as in Villanueva et al. (2014)
_AT_BOUND = 1e-4  # relative, of a margin


@dataclass(frozen=True)
class SearchedFront:
    """A part's front, with what the analyses that build on it need.

    Attributes:
        prepared: The problem.
        cases: The part in each scenario, accurate for the front's policies.
        front: The result.
    """

    prepared: PreparedProblem
    cases: Sequence[Case]
    front: Front


def check_searchable(
    problem: Problem, method: str, *, lower_bound: bool = False, value_of_testing: bool = False
) -> None:
    """Refuse, before any model is run, what cannot be searched."""
    validate.instance("problem", problem, Problem)
    validate.one_of("method", method, METHODS)
    if not is_limited(problem):
        raise InputError("a search needs a limit on p_f under [limits]")
    if unlimited := modes_without_limits(problem):
        raise InputError(
            f"no limit on p_f covers the mode '{unlimited[0]}', so a search would take all its "
            f"margin. State one under [limits], or as mode.{unlimited[0]}.limits"
        )
    if method == "paper" and problem.limits.measure == "buffered":
        raise InputError("the paper's separable Monte Carlo does not give the buffered p_f")
    if problem.tests and (lower_bound or value_of_testing):
        what = "the lower bound" if lower_bound else "the value of testing"
        raise InputError(
            f"{what} is for the one plain test, and cannot go with [test.NAME]; `compare` shows "
            "what each programme is worth"
        )
    if len(problem.modes) > 1 and (lower_bound or method == "paper"):
        what = "the lower bound is" if lower_bound else "the paper's surrogates are"
        raise InputError(f"{what} for a part with one failure mode")


def space_of(prepared: PreparedProblem, cases: Sequence[Case]) -> PolicySpace:
    """Return the policies that the problem's bounds allow."""
    groups = [shared_group(prepared.groups, "")] if prepared.bounds.shared else prepared.groups
    return PolicySpace(cases, groups, prepared.bounds.max_redesign_probability)


def search_front(prepared: PreparedProblem, method: str) -> SearchedFront:
    """Search for the front, find the least margin that needs no redesign, and check the figures."""
    cases = cases_of(prepared, _PAPER_FUTURES if method == "paper" else None)
    space = space_of(prepared, cases)
    result = search(cases, space, method, prepared.seed)
    no_redesign = _without_redesign(result.cases, space, result.front[0])

    part = result.cases[0].part  # the first case is that of the stated errors
    outcomes = tuple(point.outcomes[0] for point in result.front)
    checks = front_checks(prepared, part, outcomes)
    front = Front(
        problem=summarize_problem(prepared.problem),
        method=method,
        outcomes=outcomes,
        no_redesign=no_redesign,
        accuracy=prepared.accuracy(part, result.kriging),
        warnings=warnings_of(checks),
        advice=None,
        # The cloud is only drawn, so fewer digits keep the result's file small.
        cloud=tuple(
            (float(f"{chance:.5g}"), float(f"{cost:.7g}")) for chance, cost in result.cloud
        ),
        checks=checks,
        identity=identity_of(prepared.stated_problem),
    )
    return SearchedFront(prepared, result.cases, front)


def front_checks(
    prepared: PreparedProblem, part: Part, outcomes: Sequence[Outcome]
) -> tuple[Check, ...]:
    """Check the problem, and the designs and the figures of these rules."""
    policies = as_arrays(prepared.modes, [policy_of(outcome) for outcome in outcomes])
    targets = signed_responses_at(prepared.modes, np.hstack([policies.initial, *policies.redesign]))
    return sorted_checks(
        [*problem_checks(prepared), *part_checks(part, targets), *outcome_checks(part, outcomes)]
    )


def _without_redesign(
    cases: Sequence[Case], space: PolicySpace, first: JudgedPolicy
) -> Outcome | None:
    """Return the outcome of the least margins that need no redesign, if any do.

    They are those of the front's first policy, unless that redesigns, or a bound or a minimum
    holds it.
    """
    initial, governing = space.as_arrays(first.policy).initial[:, 0], first.outcomes[0].governing
    held_by_bound = any(
        np.isclose(margin, group.initial, rtol=_AT_BOUND).any()
        for margin, group in zip(initial, space.groups, strict=True)
        if group.name in governing or not governing or not group.name
    )
    if first.outcomes[0].redesign_probability or held_by_bound or space.has_minimum:
        least = least_margins_anywhere(cases, space)
    else:
        (least,) = judge_policies(cases, [Policy.without_redesign(first.policy.initial)])
    return with_needed_margins(cases, space, least).outcomes[0] if least else None
