"""Finding and auditing a rule for each test programme, and for no test, on one shared part."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

from redesign_opt.assessment.advised_front import audited_recommendation, recommendation_checks
from redesign_opt.assessment.assess import Assessment, assess
from redesign_opt.assessment.front_search import search_front, space_of
from redesign_opt.assessment.recommendation import recommend
from redesign_opt.assessment.solver_check import checked_on_solver, with_check_of_fit
from redesign_opt.checks import Check, sorted_checks, warnings_of
from redesign_opt.errors import NoFeasiblePolicy
from redesign_opt.preparation.current_rule import as_safe_as_rule_checks, sets_held_to_rule
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.preparation.programmes import prepare_programmes
from redesign_opt.problem.programmes import NO_TEST
from redesign_opt.problem.terms import Choice
from redesign_opt.results.comparison import INFEASIBLE, OVER_BUDGET, ComparedProgramme
from redesign_opt.results.front import Front, choice_objective, redesigns_in
from redesign_opt.results.number_text import listed
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.summaries import EMPTY_MAPPING, summarize_problem
from redesign_opt.results.verdict import MEETS
from redesign_opt.search.cases import cases_of
from redesign_opt.search.no_redesign import past_the_bounds, verified_least_margins


@dataclass(frozen=True)
class _Finding:
    """One programme's row, and the assessment of its rule if it has one."""

    row: ComparedProgramme
    assessment: Assessment | None = None


def compare_programmes(
    shared: PreparedProblem, choice: Choice
) -> tuple[PreparedProblem, list[ComparedProgramme]]:
    """Return the shared problem, and a row for no test and for each programme.

    While runs of a costly model contradict its fit, all are compared again on a new fit. The
    problem that is returned has the last one.
    """
    while True:
        programmes = prepare_programmes(shared)
        programmes = {NO_TEST: next(iter(programmes.values())), **programmes}
        findings = _find_rules(shared, programmes, choice)
        rows = _checked_on_solver(shared, programmes, findings)
        if rows is not None:
            return shared, _checked_against_current_rule(shared, rows)
        shared = shared.refitted()


def cheapest_of(rows: Sequence[ComparedProgramme]) -> str | None:
    """Return the name of the row of least total that meets the limits; None if there is none."""
    totals = {row.name: row.total for row in rows if row.verdict == MEETS and row.total is not None}
    return min(totals, key=lambda name: totals[name], default=None)


def warnings_of_all(rows: Sequence[ComparedProgramme]) -> tuple[str, ...]:
    """Return each warning once, with the names of its programmes unless all have it."""
    names_by_warning: dict[str, list[str]] = {}
    for row in rows:
        for warning in row.warnings:
            names_by_warning.setdefault(warning, []).append(row.name)
    with_a_rule = {row.name for row in rows if row.rule}
    return tuple(
        warning if with_a_rule and with_a_rule <= set(names) else f"{listed(names)}: {warning}"
        for warning, names in names_by_warning.items()
    )


def _find_rules(
    shared: PreparedProblem, programmes: dict[str, PreparedProblem], choice: Choice
) -> list[_Finding]:
    """Find every programme's rule, on as many workers as there are."""

    def find(name: str) -> _Finding:
        if name == NO_TEST:
            return _without_tests(programmes[name], choice)
        return _with_tests(name, programmes[name], choice)

    # The longest come first, so that no worker is left alone with one at the end.
    readings = {name: len(prepared.futures.readings) for name, prepared in programmes.items()}
    names = sorted(programmes, key=lambda name: 0 if name == NO_TEST else -readings[name])
    findings = shared.model.in_parallel(find, names, "comparing programmes")
    return [findings[names.index(name)] for name in programmes]


def _without_tests(prepared: PreparedProblem, choice: Choice) -> _Finding:
    """Round and audit the least margins that need no redesign, within the policy bounds or not.

    Such a rule ignores every reading, so the futures of any programme serve.
    """
    problem = replace(summarize_problem(prepared.problem), tests=EMPTY_MAPPING, programme=None)
    unrefined = cases_of(prepared)
    space = past_the_bounds(unrefined, space_of(prepared, unrefined))
    cases, least = verified_least_margins(unrefined, space)
    if least is None:
        reason = "no design within the design bounds meets the limits without a test"
        row = ComparedProgramme(name=NO_TEST, verdict=INFEASIBLE, reason=reason, problem=problem)
        return _Finding(row)

    prepared = copy.copy(prepared)
    prepared.makes_tests = False
    (assessment,) = recommend([prepared], cases, space, least, least, Choice(budget=0)).assessments
    untested = replace(
        assessment.outcome,
        redesigns=0.0,
        redesigns_error=0.0,
        mean_tests=0.0,
        mean_test_price=0.0,
        by_test=EMPTY_MAPPING,
    )
    row = _row(NO_TEST, prepared, replace(assessment, outcome=untested), choice)
    return _Finding(_with_checks(replace(row, problem=problem), assessment.checks), assessment)


def _with_tests(name: str, prepared: PreparedProblem, choice: Choice) -> _Finding:
    """Search for the programme's front, and recommend a rule from it as `run` does."""
    problem = summarize_problem(prepared.problem)
    try:
        searched = search_front(prepared, "nsga2")
        front = searched.front
        if reason := _why_over_budget(front, choice):
            row = ComparedProgramme(
                name=name, verdict=OVER_BUDGET, reason=reason, problem=problem, front=front
            )
            return _Finding(_with_checks(row, front.checks))
        recommendation = audited_recommendation(searched, choice)
    except NoFeasiblePolicy as error:
        reason = str(error).removesuffix(".")
        return _Finding(
            ComparedProgramme(name=name, verdict=INFEASIBLE, reason=reason, problem=problem)
        )
    assessment = recommendation.assessment
    row = replace(_row(name, prepared, assessment, choice), front=recommendation.front)
    return _Finding(_with_checks(row, recommendation_checks(recommendation)), assessment)


def _why_over_budget(front: Front, choice: Choice) -> str:
    """Say how many redesigns the front needs; or nothing, if the budget allows them."""
    least = redesigns_in(front.outcomes[0])
    if choice.budget is None or least <= choice.budget:
        return ""
    return f"it needs {least:.4g} expected redesigns or more, and the budget is {choice.budget:g}"


def _row(
    name: str, prepared: PreparedProblem, assessment: Assessment, choice: Choice
) -> ComparedProgramme:
    """Return the row of an audited rule, without its checks and its front."""
    outcome = assessment.outcome
    redesigns, test_price = redesigns_in(outcome), outcome.mean_test_price or 0.0
    total = None
    if choice.budget is None:
        total = choice_objective(choice, outcome.mean_cost, redesigns, test_price)
    assert assessment.verdict  # a search has limits
    return ComparedProgramme(
        name=name,
        verdict=assessment.verdict,
        mean_cost=outcome.mean_cost,
        redesigns=redesigns,
        mean_tests=_mean_tests(prepared, outcome),
        mean_test_price=test_price,
        total=total,
        rule=outcome.policy,
        outcome=outcome,
        audit=assessment.audit,
        missed_limits=assessment.missed_limits,
        problem=summarize_problem(prepared.problem),
    )


def _mean_tests(prepared: PreparedProblem, outcome: Outcome) -> float:
    """Return the expected tests. The outcome of the one plain test does not count its repeats."""
    if outcome.mean_tests is not None:
        return outcome.mean_tests
    is_tested = any(mode.tested for mode in prepared.modes)
    return float(prepared.problem.calibration.tests) if is_tested else 0.0


def _with_checks(row: ComparedProgramme, checks: Sequence[Check]) -> ComparedProgramme:
    return replace(row, checks=sorted_checks(checks), warnings=warnings_of(checks))


def _checked_on_solver(
    shared: PreparedProblem, programmes: dict[str, PreparedProblem], findings: list[_Finding]
) -> list[ComparedProgramme] | None:
    """Run an adaptively sampled model at each rule's designs; None if that contradicts the fit.

    Few runs are kept for this, so the cheapest rule comes first.
    """
    rows = {finding.row.name: finding.row for finding in findings}
    if not shared.adaptive:
        return list(rows.values())

    def expense(finding: _Finding) -> float:
        row = finding.row
        return (row.mean_cost or 0.0) if row.total is None else row.total

    for finding in sorted(findings, key=expense):
        row, prepared = finding.row, programmes[finding.row.name]
        if finding.assessment is None:
            continue
        checked = checked_on_solver(prepared, finding.assessment)
        if checked is None:
            return None
        rows[row.name] = _with_checks(row, with_check_of_fit(row.checks, checked))
    return list(rows.values())


def _checked_against_current_rule(
    shared: PreparedProblem, rows: list[ComparedProgramme]
) -> list[ComparedProgramme]:
    """Audit today's rule if the limits were taken from it, and hold each row against that."""
    if not sets_held_to_rule(shared.problem):
        return rows
    current = assess(shared, shared.rule_or_stated(None)).outcome
    checked = []
    for row in rows:
        as_safe = (
            as_safe_as_rule_checks(shared.problem, current, row.outcome) if row.outcome else []
        )
        checked.append(_with_checks(row, [*row.checks, *as_safe]))
    return checked
