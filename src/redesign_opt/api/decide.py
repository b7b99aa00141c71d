"""Applying a rule to a real test."""

from collections.abc import Mapping
from dataclasses import replace

from redesign_opt.arrays import Floats
from redesign_opt.assessment.checks.decision import (
    as_many_tests_as_planned,
    decision_checks,
    errors_explain_the_test,
)
from redesign_opt.assessment.real_test import (
    Measured,
    analysts_update,
    calibrate,
    validated_readings,
)
from redesign_opt.checks import sorted_checks, warnings_of
from redesign_opt.futures.deciders import decider_for
from redesign_opt.futures.evaluator import follow
from redesign_opt.futures.policies import margins_at
from redesign_opt.futures.similarity import correlation_at
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.by_mode import Numbers, plain_or_named
from redesign_opt.problem.problem import Problem, design_by_name
from redesign_opt.problem.rules import Rule
from redesign_opt.reliability.part import BuiltDesigns
from redesign_opt.report.text.reasons import reason
from redesign_opt.results.context import summarize_problem
from redesign_opt.results.design import Decision
from redesign_opt.settings import Settings


@one_thread()
def decide(
    problem: Problem,
    policy: Rule | None = None,
    *,
    measured: Measured | Mapping[str, Measured],
    article: Mapping[str, float] | None = None,
    seed: int = 0,
    settings: Settings | None = None,
) -> Decision:
    """Say whether to redesign after a test, and to what.

    Args:
        problem: The part that was tested.
        policy: The rule to apply; by default the problem's own.
        measured: The measured response without the baseline, or those of several tests. With
            modes, a mapping by tested mode.
        article: The test article's own values of any variables, where they were measured. The
            others are taken as nominal.
        seed: Of all random numbers. The same seed gives the same result.
        settings: How the work is done; by default `Settings()`.

    Returns:
        The decision, its reason, the design to build, and p_f as the test leaves it.

    Raises:
        InputError: If the problem, the rule, the measurements or the article cannot be used.
    """
    prepared = PreparedProblem(problem, seed, settings)
    readings = validated_readings(prepared, measured)
    rule = prepared.rule_or_stated(policy)

    # Size the first design, and correct the calculation by the test.
    stages = prepared.stages(rule)
    decider = decider_for(stages, rule)
    first = final = stages.before.build(decider.first_targets())
    test = calibrate(prepared, first, readings, article)

    # Apply the rule. A redesign is sized for this very test, even one that no future foresaw.
    states = follow(stages, test.future, decider)
    redesign = bool(states.redesigned.item())
    if redesign:
        stages = replace(stages, after=stages.after.sized_exactly(states.redesigns.targets[:, 0]))
        final = stages.after.build(states.redesigns.targets)

    # Judge the designs.
    explained = not test.unexplained
    update = analysts_update(prepared, stages, test, states) if explained else None
    checks = [
        *errors_explain_the_test(test.unexplained),
        *decision_checks(prepared, stages, rule, states, update),
        as_many_tests_as_planned(problem.calibration.tests, test.future.thetas.shape[2]),
    ]
    change = stages.after.design_set.distance(final.dimensions(), first.dimensions()[0])
    correlations = [
        correlation_at(mode.errors.similarity, change).item() for mode in prepared.modes
    ]

    tested_names = [prepared.names[row] for row in readings]

    def by_tested_mode(values: Floats) -> Numbers:
        return plain_or_named(tested_names, values[list(readings)].ravel().tolist())

    def corrected_margins(design: BuiltDesigns) -> Numbers:
        margins = margins_at(prepared.modes, design.signed_responses + test.future.corrections)
        return plain_or_named(prepared.names, margins[:, 0].tolist())

    return Decision(
        redesign=redesign,
        reason=reason(decider.grounds(states), redesign=redesign, explained=explained),
        theta=by_tested_mode(test.future.thetas.mean(axis=2)),
        factor=by_tested_mode(test.future.correction_factors),
        corrected_margin=corrected_margins(first),
        design=design_by_name(problem, final.dimensions()[0]),
        cost=final.costs.item(),
        margin=corrected_margins(final),
        update=update,
        policy=rule,
        measured=plain_or_named(tested_names, map(tuple, readings.values())),
        calculated=by_tested_mode(test.calculated),
        initial_design=design_by_name(problem, first.dimensions()[0]),
        initial_cost=first.costs.item(),
        problem=summarize_problem(problem),
        accuracy=prepared.accuracy(stages.after),
        warnings=warnings_of(checks),
        change=change.item(),
        correlation=plain_or_named(prepared.names, correlations),
        checks=sorted_checks(checks),
    )
