"""Applying a rule to the results of real tests."""

from collections.abc import Mapping, Sequence

from frozendict import frozendict

from redesign_opt.arrays import Floats
from redesign_opt.assessment.article import article_checks, assumed_values
from redesign_opt.assessment.checks.decision import (
    as_many_tests_as_planned,
    decision_checks,
    errors_explain_the_test,
)
from redesign_opt.assessment.given_results import Result, measured_modes
from redesign_opt.assessment.progress import MadeTest, Progress, follow_results
from redesign_opt.assessment.real_test import analysts_update
from redesign_opt.assessment.result_checks import (
    errors_explain_the_results,
    every_mode_is_measured,
    lightening_checks,
    pf_is_not_updated,
)
from redesign_opt.checks import sorted_checks, warnings_of
from redesign_opt.futures.policies import as_arrays, margins_at
from redesign_opt.futures.similarity import correlation_at
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.by_mode import Numbers, plain_or_named
from redesign_opt.problem.problem import Problem, design_by_name, has_one_plain_test
from redesign_opt.problem.programmes import PASS_FAIL
from redesign_opt.problem.rules import MarginRule, Rule
from redesign_opt.reliability.part import BuiltDesigns
from redesign_opt.report.text.reasons import NO_RESULT_YET, pass_or_fail_reason, reason
from redesign_opt.results.design import (
    ACCEPT,
    BUILD,
    BUILD_AND_TEST,
    TEST,
    Decision,
    DecisionStep,
    NextTest,
)
from redesign_opt.results.summaries import summarize_problem
from redesign_opt.settings import Settings


@one_thread()
def decide(
    problem: Problem,
    policy: Rule | None = None,
    *,
    measured: Result | Sequence[Result] | None = None,
    article: Mapping[str, float] | None = None,
    seed: int = 0,
    settings: Settings | None = None,
) -> Decision:
    """Say what to do after the tests so far: accept the design, test it, or redesign it.

    Args:
        problem: The part that is tested.
        policy: The rule to apply; by default the problem's own.
        measured: The measured response without the baseline, or those of several tests; with
            modes, a mapping by tested mode. If the problem states its tests, it lists the results
            so far, in order, as in `[231.5, "fail", "pass"]`. Each is by mode, with modes. A value
            test takes its articles' mean, or a list of their readings. A mode that is left out
            keeps its margin, and the design is then not lightened.
        article: The last test article's own values of any variables, where they were measured.
            The others are taken as nominal.
        seed: Of all random numbers. The same seed gives the same result.
        settings: How the work is done; by default `Settings()`.

    Returns:
        What is next and why, the design to build, and after one plain test the p_f that it leaves.

    Raises:
        InputError: If the problem, the rule, the results or the article cannot be used.
    """
    prepared = PreparedProblem(problem, seed, settings)
    rule = prepared.rule_or_stated(policy)
    progress = follow_results(prepared, rule, measured, article)
    stages, states, final = progress.stages, progress.states, progress.design
    last = progress.made[-1] if progress.made else None

    # Judge the results, and the designs.
    update = None
    if last and last.comparison and has_one_plain_test(problem):
        explained = not last.comparison.unexplained
        if explained:
            update = analysts_update(prepared, stages, last.comparison, states)
        checks = errors_explain_the_test(last.comparison.unexplained)
    else:
        checks = errors_explain_the_results(progress)
        explained = all(check.held for check in checks)
        if last and explained:
            checks.append(pf_is_not_updated())
    checks += every_mode_is_measured(progress)
    checks += article_checks(prepared, progress, article or {}, explained=explained)
    checks += lightening_checks(progress)
    checks += decision_checks(prepared, stages, rule, states, update)
    if not problem.tests:
        repeats = states.futures.thetas.shape[2]
        checks.append(as_many_tests_as_planned(problem.calibration.tests, repeats))

    change = stages.after.design_set.distance(final.dimensions(), states.first.dimensions()[0])
    correlations = [
        correlation_at(mode.errors.similarity, change).item() for mode in prepared.modes
    ]
    steps = tuple(_step(prepared, progress, made, explained=explained) for made in progress.made)
    return Decision(
        redesign=bool(last and last.redesign),
        reason=steps[-1].reason if steps else NO_RESULT_YET,
        theta=steps[-1].theta if steps else None,
        factor=steps[-1].factor if steps else None,
        corrected_margin=_corrected_margins(prepared, progress, last.tested) if last else None,
        design=design_by_name(problem, final.dimensions()[0]),
        cost=final.costs.item(),
        margin=_corrected_margins(prepared, progress, final) if last else None,
        update=update,
        policy=rule,
        measured=steps[-1].measured if steps else None,
        calculated=steps[-1].calculated if steps else None,
        initial_design=design_by_name(problem, states.first.dimensions()[0]),
        initial_cost=states.first.costs.item(),
        problem=summarize_problem(prepared.problem),
        accuracy=prepared.accuracy(stages.after),
        warnings=warnings_of(checks),
        change=change.item(),
        correlation=plain_or_named(prepared.names, correlations),
        checks=sorted_checks(checks),
        action=_action(progress),
        next_test=_next_test(prepared, progress, rule),
        steps=steps,
        explained=explained,
        article=frozendict({name: float(value) for name, value in (article or {}).items()}),
        assumed=frozendict(assumed_values(prepared, progress, article or {})),
    )


def _action(progress: Progress) -> str:
    is_built = bool(progress.made) and not progress.made[-1].redesign
    if progress.due:
        return TEST if is_built else BUILD_AND_TEST
    return ACCEPT if is_built else BUILD


def _next_test(prepared: PreparedProblem, progress: Progress, rule: Rule) -> NextTest | None:
    reading = progress.due
    if reading is None:
        return None
    assert isinstance(rule, MarginRule)  # no other kind goes with a programme
    rows = list(measured_modes(prepared, reading.test))
    names = [prepared.names[row] for row in rows]
    ranges = progress.decider.kept_between(progress.states, 0, reading)
    level = None
    if reading.test.reading == PASS_FAIL:
        margins = as_arrays(prepared.modes, [rule], len(progress.states.futures.programme))
        level = plain_or_named(names, margins.lower[reading.place, rows, 0].tolist())
    return NextTest(
        name=progress.test_name(reading),
        retest=reading.retest,
        level=level,
        kept_between=plain_or_named(names, [ranges[row] for row in rows]),
    )


def _step(
    prepared: PreparedProblem, progress: Progress, made: MadeTest, *, explained: bool
) -> DecisionStep:
    rows = list(made.readings or made.passes)
    names = [prepared.names[row] for row in rows]

    def by_measured_mode(values: Floats) -> Numbers:
        return plain_or_named(names, values[rows].ravel().tolist())

    result_fields: dict[str, object]
    if made.comparison:
        grounds, future = progress.decider.grounds(made.states), made.comparison.future
        why = reason(grounds, redesign=made.redesign, explained=explained)
        result_fields = {
            "measured": plain_or_named(names, map(tuple, made.readings.values())),
            "calculated": by_measured_mode(made.comparison.calculated),
            "theta": by_measured_mode(future.thetas.mean(axis=2)),
            "factor": by_measured_mode(future.correction_factors),
        }
    else:
        why = pass_or_fail_reason(dict(zip(names, made.passes.values(), strict=True)))
        result_fields = {"passed": plain_or_named(names, made.passes.values())}
    return DecisionStep(
        test=progress.test_name(made.reading),
        retest=made.reading.retest,
        design=design_by_name(prepared.problem, made.tested.dimensions()[0]),
        redesign=made.redesign,
        reason=why,
        for_safety=bool(made.decisions.unsafe().any()),
        unmeasured=tuple(prepared.names[row] for row in made.unmeasured),
        **result_fields,  # type: ignore[arg-type]
    )


def _corrected_margins(
    prepared: PreparedProblem, progress: Progress, design: BuiltDesigns
) -> Numbers | None:
    """Return a design's margins with each mode's latest correction; a pass or a fail gives none."""
    if any(made.passes for made in progress.made):
        return None
    corrected = design.signed_responses + progress.states.latest_corrections()[:, 0]
    return plain_or_named(prepared.names, margins_at(prepared.modes, corrected)[:, 0].tolist())
