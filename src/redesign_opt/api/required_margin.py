"""The margin that a part needs if it is never redesigned."""

from dataclasses import replace

from redesign_opt import validate
from redesign_opt.assessment.checks.designs import part_checks
from redesign_opt.assessment.checks.problem import problem_checks
from redesign_opt.assessment.checks.sampling import outcome_checks
from redesign_opt.assessment.front_search import space_of
from redesign_opt.assessment.margin_error import margin_errors
from redesign_opt.checks import sorted_checks, warnings_of
from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.futures.policies import as_arrays, signed_responses_at
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.by_mode import plain_or_named
from redesign_opt.problem.limits import Limit, Limits
from redesign_opt.problem.problem import Problem, modes_of
from redesign_opt.problem.terms import PolicyBounds, stated_fields
from redesign_opt.results.design import RequiredMargin
from redesign_opt.search.as_written import with_needed_margins
from redesign_opt.search.cases import cases_of
from redesign_opt.search.no_redesign import least_margins_anywhere
from redesign_opt.settings import Settings


@one_thread()
def required_margin(
    problem: Problem, limit: Limit, *, seed: int = 0, settings: Settings | None = None
) -> RequiredMargin:
    """Find the least margin that keeps p_f within a limit when nothing is redesigned.

    Args:
        problem: The part. Of its policy bounds only `at_least` counts: no margin is less.
        limit: On the mean of p_f, its 95th percentile, or both. It takes the place of the
            problem's limits. A mode that has limits of its own keeps those.
        seed: Of all random numbers. The same seed gives the same result.
        settings: How the work is done; by default `Settings()`.

    Returns:
        The margin, its standard error and its outcome. With modes, the cheapest set of margins.

    Raises:
        InputError: If the problem, its model or the limit cannot be used.
        AnalysisError: If no design within the design bounds meets the limit.
    """
    validate.instance("problem", problem, Problem)
    validate.instance("limit", limit, Limit)
    if not stated_fields(limit):
        raise InputError("the limit needs a mean or a p95")
    if problem.modes and all(mode.limits for mode in problem.modes.values()):
        raise InputError("every mode has limits of its own, so this limit would cover none")
    prepared = PreparedProblem(_without_redesign(problem, limit), seed, settings)

    cases = cases_of(prepared)
    space = space_of(prepared, cases)
    least = least_margins_anywhere(cases, space)
    if least is None:
        raise AnalysisError("even the safest design within the design bounds exceeds the limit")
    least = with_needed_margins(cases, space, least)

    margin, outcome = least.policy.initial, least.outcomes[0]
    targets = signed_responses_at(prepared.modes, as_arrays(prepared.modes, [least.policy]).initial)
    checks = [
        *problem_checks(prepared),
        *part_checks(prepared.part, targets),
        *outcome_checks(prepared.part, [outcome]),
    ]
    errors = margin_errors(prepared, cases, outcome, targets)
    one_for_all = isinstance(margin, float)
    error = errors.max() if one_for_all else plain_or_named(prepared.names, errors.tolist())
    return RequiredMargin(margin, error, outcome, warnings_of(checks), sorted_checks(checks))


def _without_redesign(problem: Problem, limit: Limit) -> Problem:
    """Return the problem with only this limit, no bounds but the minimum, and no redesign."""
    shared = bool(problem.policy_bounds and problem.policy_bounds.shared)
    modes = {
        mode.name: replace(
            problem.modes[mode.name], policy_bounds=PolicyBounds(at_least=mode.bounds.at_least)
        )
        for mode in modes_of(problem)
        if mode.name
    }
    at_least = None if modes else modes_of(problem)[0].bounds.at_least
    return replace(
        problem,
        limits=Limits(after=limit, measure=problem.limits.measure),
        policy_bounds=PolicyBounds(max_redesign_probability=0, shared=shared, at_least=at_least),
        modes=modes,
    )
