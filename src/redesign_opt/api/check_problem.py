"""Checking a problem before a study is paid for. A costly model is never run."""

from frozendict import frozendict

from redesign_opt.assessment.checks.minimum import written_checks
from redesign_opt.checks import DECISION, VERDICT, Check, check, sorted_checks, warnings_of
from redesign_opt.errors import InputError
from redesign_opt.models.loading import open_functions, prepare_campaign
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.likely_mistakes import likely_mistakes, refuse_meaningless
from redesign_opt.problem.mode_sets import is_limited
from redesign_opt.problem.problem import Problem, programme_for, without_limits
from redesign_opt.problem.sources import CostlyFunction, RunTable, Solver
from redesign_opt.reliability.limit_state import limit_states
from redesign_opt.results.checked import CheckedProblem
from redesign_opt.results.summaries import summarize_problem, summarize_tests
from redesign_opt.settings import Settings

_CAN_BE_SIZED = "part can be sized"


def check_problem(problem: Problem) -> CheckedProblem:
    """Read the problem back, with its likely mistakes and any reason to refuse it.

    Args:
        problem: The part. A cheap model is called; a costly one is only set up.

    Returns:
        The checks. A refusal is among them and is not raised, since the problem read back often
        explains it.
    """
    is_costly = isinstance(problem.model, CostlyFunction | RunTable | Solver)
    checks = [*likely_mistakes(problem), _pf_is_limited(problem)]
    rule_programme = programme_for(problem, problem.rule) if problem.rule else None
    if problem.rule:
        under_rule = problem.with_programme(rule_programme) if rule_programme else problem
        checks += written_checks(under_rule, problem.rule)
    refusal = ""
    try:
        refuse_meaningless(problem)
        if not is_costly:
            checks += _try_the_model(problem)
        elif isinstance(problem.model, CostlyFunction | Solver):  # its set-up, with no run
            prepare_campaign(problem, problem.model, open_functions(problem), Settings())
    except InputError as error:
        refusal = str(error)
        if refusal not in warnings_of(checks):
            checks.append(Check(_CAN_BE_SIZED, False, VERDICT, refusal))
    return CheckedProblem(
        problem=summarize_problem(problem),
        rule=problem.rule,
        model_was_run=not is_costly,
        checks=sorted_checks(checks),
        warnings=warnings_of(checks),
        refusal=refusal,
        tests=summarize_tests(problem, problem.tests),
        programmes=frozendict({name: tuple(tests) for name, tests in problem.programmes.items()}),
        rule_programme=rule_programme,
    )


def _pf_is_limited(problem: Problem) -> Check:
    return check(
        "p_f is limited",
        DECISION,
        failed=not is_limited(problem),
        finding="no limit on p_f is stated, so `run` has nothing to search for",
        remedy="State one under [limits]",
    )


def _try_the_model(problem: Problem) -> list[Check]:
    """Set up sizing and p_f. Raises InputError if the model cannot be used for either."""
    # Limits that come from the current rule would take a study to find.
    prepared = PreparedProblem(without_limits(problem), 0, None)
    limit_states(prepared.model, problem.limits.measure)
    _ = prepared.sizer
    return [*prepared.smoothness, Check(_CAN_BE_SIZED, True, VERDICT)]
