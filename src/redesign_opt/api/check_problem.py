"""Checking a problem before a study is paid for. A costly model is never run."""

from dataclasses import replace

from redesign_opt.checks import (
    DECISION,
    VERDICT,
    Check,
    checks_from,
    sorted_checks,
    warnings_of,
)
from redesign_opt.errors import InputError
from redesign_opt.models.loading import campaign_for, open_functions
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.likely_mistakes import likely_mistakes, refuse_meaningless
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.sources import CostlyFunction, RunTable, Solver
from redesign_opt.problem.terms import Limits, stated
from redesign_opt.reliability.limit_state import limit_states
from redesign_opt.results.checked import CheckedProblem
from redesign_opt.results.context import summarize_problem
from redesign_opt.settings import Settings


def check_problem(problem: Problem) -> CheckedProblem:
    """A refusal is returned and not raised, since the problem read back often explains it."""
    limits, refusal = problem.limits, ""
    costly = isinstance(problem.model, CostlyFunction | RunTable | Solver)
    found = likely_mistakes(problem) + checks_from(
        "p_f is limited",
        DECISION,
        ["no limit on p_f is stated, so `run` has nothing to search for"]
        * (not (stated(limits.before) or stated(limits.after) or limits.as_safe_as_rule)),
        "State one under [limits]",
    )
    try:
        refuse_meaningless(problem)
        if not costly:
            found += _of_the_model(problem)
        elif isinstance(problem.model, CostlyFunction | Solver):  # its set-up, with no run
            campaign_for(problem, problem.model, open_functions(problem), Settings())
    except InputError as error:
        refusal = str(error)
        if refusal not in warnings_of(found):
            found.append(Check("part can be sized", False, VERDICT, refusal))
    checks = sorted_checks(found)
    summary = summarize_problem(problem)
    return CheckedProblem(summary, problem.rule, not costly, checks, warnings_of(checks), refusal)


def _of_the_model(problem: Problem) -> list[Check]:
    """Raises InputError for a cliff, for constraints in conflict, and where nothing varies."""
    prepared = PreparedProblem(
        replace(problem, limits=Limits()), 0, None
    )  # limits may take a study to find
    limit_states(prepared.model, problem.limits.measure)
    _ = prepared.sizer
    return [*prepared.smoothness, Check("part can be sized", True, VERDICT)]
