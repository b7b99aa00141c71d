"""Applying a rule to a real test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from frozendict import frozendict

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.assessment import accuracy_checks
from redesign_opt.assessment.rule_checks import margins_as_asked
from redesign_opt.checks import (
    DECISION,
    VERDICT,
    Check,
    checks_from,
    sorted_checks,
    warnings_of,
)
from redesign_opt.errors import InputError
from redesign_opt.futures.analyst import Analyst
from redesign_opt.futures.calibration import Calibrator
from redesign_opt.futures.deciders import decider_for
from redesign_opt.futures.draw import Futures, one_future
from redesign_opt.futures.evaluator import follow
from redesign_opt.futures.policies import margins_at
from redesign_opt.futures.similarity import correlation_at
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.states import States
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.by_mode import plain_or_named
from redesign_opt.problem.problem import Problem, numbers_for
from redesign_opt.problem.rules import ProbabilityRule, Rule
from redesign_opt.problem.terms import MOST_TESTS
from redesign_opt.reliability.part import BuiltDesigns, typical_pf
from redesign_opt.report.text.reasons import out_of_reach, reason, unexplained
from redesign_opt.results.context import summarize_problem
from redesign_opt.results.design import Decision, Update
from redesign_opt.settings import Settings

Readings = float | Sequence[float]


@dataclass(frozen=True)
class _Test:
    """`future` is what the tests amount to. The dicts have the tested modes, by their row."""

    future: Futures
    measured: dict[int, list[float]]
    calculated: Floats
    explained: dict[int, bool]


@one_thread()
def decide(
    problem: Problem,
    policy: Rule | None = None,
    *,
    measured: Readings | Mapping[str, Readings],
    article: Mapping[str, float] | None = None,
    seed: int = 0,
    settings: Settings | None = None,
) -> Decision:
    """Whether to redesign, given the `measured` response (without the baseline), or several.

    With modes, `measured` is a mapping by tested mode. `article` holds the test article's own
    values of any variables, where they were measured; the others are taken as nominal. The policy
    is by default the problem's own rule.
    """
    prepared = PreparedProblem(problem, seed, settings)
    readings = _readings(prepared, measured)
    rule = prepared.rule_or_stated(policy)
    stages = prepared.stages(rule)
    test = _calibrated(
        prepared, stages.before.build(decider_for(stages, rule).first_targets()), readings, article
    )
    stages, states = _sized_for(stages, test.future, rule)
    redesign, first = bool(states.redesigned.item()), states.first
    final = stages.after.build(states.redesigns.targets) if redesign else first
    update = _update(prepared, stages, rule, test, states) if all(test.explained.values()) else None
    done = sorted_checks(_checks(prepared, stages, rule, test, states, update))
    change = stages.after.design_set.distance(final.dimensions(), first.dimensions()[0])
    tested = [prepared.names[row] for row in readings]

    def of_tested(values: Floats) -> float | Mapping[str, float]:
        return plain_or_named(tested, values[list(readings)].ravel().tolist())

    def margins(built: BuiltDesigns) -> float | Mapping[str, float]:
        corrected = margins_at(prepared.modes, built.signed_responses + test.future.corrections)
        return plain_or_named(prepared.names, corrected[:, 0].tolist())

    def dimensions(built: BuiltDesigns) -> Mapping[str, float]:
        return frozendict(zip(problem.design, built.dimensions()[0].tolist(), strict=True))

    correlations = [
        correlation_at(mode.errors.similarity, change).item() for mode in prepared.modes
    ]
    return Decision(
        redesign=redesign,
        reason=reason(stages, test.future, rule, states, update is not None),
        theta=of_tested(test.future.thetas.mean(axis=2)),
        factor=of_tested(test.future.correction_factors),
        corrected_margin=margins(first),
        design=dimensions(final),
        cost=final.costs.item(),
        margin=margins(final),
        update=update,
        policy=rule,
        measured=plain_or_named(tested, map(tuple, readings.values())),
        calculated=of_tested(test.calculated),
        initial_design=dimensions(first),
        initial_cost=first.costs.item(),
        problem=summarize_problem(problem),
        accuracy=prepared.accuracy(stages.after),
        warnings=warnings_of(done),
        change=change.item(),
        correlation=plain_or_named(prepared.names, correlations),
        checks=done,
    )


def _readings(prepared: PreparedProblem, measured: object) -> dict[int, list[float]]:
    """By the row of each tested mode."""
    given = numbers_for(prepared.problem, "measured", measured, tested_only=True)  # type: ignore[arg-type]
    for name in measured if isinstance(measured, Mapping) else ():
        if name not in given:
            raise InputError(f"measured: the mode '{name}' has tested = false")
    if not given:
        raise InputError("no mode is tested, so there is nothing to decide")
    if len(given) > 1 and not isinstance(measured, Mapping):
        raise InputError(
            f"measured needs a value for each tested mode, by name: {', '.join(given)}"
        )
    readings = {}
    for name, own in given.items():
        values = [validate.positive("a measured response", x) for x in np.ravel(own).tolist()]
        validate.whole("the number of measurements", len(values), 1, MOST_TESTS)
        readings[prepared.names.index(name)] = values
    if len({len(values) for values in readings.values()}) > 1:
        raise InputError(
            "measured: each test measures every tested mode, so give as many values for each"
        )
    return readings


def _calibrated(
    prepared: PreparedProblem,
    first: BuiltDesigns,
    readings: dict[int, list[float]],
    article: Mapping[str, float] | None,
) -> _Test:
    calculated = np.exp(prepared.model.signs * first.signed_responses[:, 0])
    if article:
        calculated = _calculate(prepared, first.dimensions()[0], article)
    thetas = np.ones((len(prepared.modes), len(next(iter(readings.values())))))
    factors, explained = np.ones(len(prepared.modes)), {}
    for row, values in readings.items():
        if calculated[row] <= 0:
            raise InputError(f"the model gives the test article a response of {calculated[row]:g}")
        calibrator = Calibrator(prepared.modes[row].errors, prepared.problem.calibration)
        thetas[row] = np.divide(values, calculated[row])
        explained[row] = calibrator.explains(thetas[row])
        factors[row] = (
            calibrator.factors(thetas[row, None]).item() if explained[row] else thetas[row].mean()
        )
    return _Test(one_future(prepared.problem, thetas, factors), readings, calculated, explained)


def _calculate(prepared: PreparedProblem, design: Floats, article: Mapping[str, float]) -> Floats:
    """The responses calculated for the test article itself."""
    inputs = prepared.model.space.nominal(design[None])
    with validate.at("article"):
        validate.names(article, inputs, "variable of the problem")
        inputs |= {
            name: np.array([validate.number(name, value)]) for name, value in article.items()
        }
        for name in article:
            if not prepared.model.takes(name):
                raise InputError(f"the response does not depend on '{name}'")
            if prepared.model.outside_data(name, inputs[name])[0]:
                raise InputError(f"{name} = {article[name]:g} is outside the runs behind the fit")
    return prepared.model.responses(inputs, required=True)[:, 0]


def _sized_for(stages: PartStages, test: Futures, rule: Rule) -> tuple[PartStages, States]:
    """The design to build is sized for this very test, even one that no future foresaw."""
    states = follow(stages, test, decider_for(stages, rule))
    if states.redesigns.targets.size:
        stages = replace(stages, after=stages.after.sized_exactly(states.redesigns.targets[:, 0]))
    return stages, states


def _update(
    prepared: PreparedProblem, stages: PartStages, rule: Rule, test: _Test, states: States
) -> Update:
    analyst, thetas = Analyst(stages, states.first), test.future.thetas
    wanted = states.redesigns.targets if states.redesigns.targets.size else states.first_targets
    pf = analyst.estimates(thetas, states.redesigned[0], wanted)[:, 0]
    posteriors = [analyst.posterior(row, own, 128) for row, own in enumerate(thetas)]
    prior = (
        stages.before.pf(states.first, prepared.futures.shifts[:, None]) @ prepared.futures.weights
    )
    stds = [np.sqrt((own.factors[0] - own.mean()) ** 2 @ own.weights[0]) for own in posteriors]
    evenly = np.full((len(posteriors), 1), 1 / len(posteriors))
    errors = np.hypot(stages.after.pf_error(pf, evenly), _fit_errors(stages, states, pf))
    return Update(
        model_error_mean=plain_or_named(
            prepared.names, (1 - own.mean().item() for own in posteriors)
        ),
        model_error_std=plain_or_named(prepared.names, map(float, stds)),
        model_error_range=plain_or_named(
            prepared.names,
            ((1 - float(own.ends[0, 1]), 1 - float(own.ends[0, 0])) for own in posteriors),
        ),
        pf_prior=prior.item(),
        pf_tested=float(pf[0]),
        pf_final=float(pf[1]),
        pf_relative_error=float(errors.max()),
        model_errors=plain_or_named(
            prepared.names, (tuple((1 - own.factors[0, ::-1]).tolist()) for own in posteriors)
        ),
        density=plain_or_named(
            prepared.names, (tuple(own.density()[0, ::-1].tolist()) for own in posteriors)
        ),
    )


def _fit_errors(stages: PartStages, states: States, pf: Floats) -> Floats:
    """What a fit adds to the relative errors of the tested design's p_f and the final one's."""
    final = stages.after.build(
        states.redesigns.targets if states.redesigns.targets.size else states.first_targets
    )
    errors = [stages.before.fit_errors(states.first.rows), stages.after.fit_errors(final.rows)]
    evenly = np.full((len(states.first_targets), 1), 1 / len(states.first_targets))
    return stages.after.pf_fit_error(pf, evenly, np.hstack(errors))


def _checks(
    prepared: PreparedProblem,
    stages: PartStages,
    rule: Rule,
    test: _Test,
    states: States,
    update: Update | None,
) -> list[Check]:
    surprises = [
        unexplained(prepared.modes[row], test.measured[row], test.calculated[row])
        for row, explained in test.explained.items()
        if not explained
    ]
    revise = (
        "The model needs revising, or the test or the stated errors are wrong. No p_f is "
        "given, and "
        "the decision rests on the plain correction alone: do not build on it"
    )
    found = checks_from("errors explain the test", VERDICT, surprises, revise)
    if isinstance(rule, ProbabilityRule) and states.redesigns.targets.size and update:
        missed = [f"the new design's p_f is {update.pf_final:.2e}: none reaches the target"]
        found += checks_from(
            "target is reached", DECISION, missed * (update.pf_final > 1.02 * rule.target)
        )
    if states.redesigns.targets.size and states.for_safety.item() and update:
        riskier = [
            f"this redesign is for safety, yet it raises p_f from {update.pf_tested:.2e} to "
            f"{update.pf_final:.2e}"
        ]
        found += checks_from(
            "redesign is safer",
            DECISION,
            riskier * (update.pf_final > 1.1 * update.pf_tested),
            "Consider keeping the tested design",
        )
    if states.redesigns.targets.size:
        found += out_of_reach(stages.after, states.redesigns.targets) + accuracy_checks.part_checks(
            stages.after, states.redesigns.targets
        )
    found += accuracy_checks.problem_checks(prepared) + accuracy_checks.part_checks(
        stages.before, states.first_targets
    )
    if prepared.model.fits:
        usual = [typical_pf(prepared.problem)] * 2
        pf = np.array([update.pf_tested, update.pf_final] if update else usual)
        found += accuracy_checks.poor_fit(float(_fit_errors(stages, states, pf).max()))
    if rule.initial is not None:
        found += margins_as_asked(
            prepared.sizer, states.first_targets[:, 0], states.first.signed_responses[:, 0]
        )
    planned, used = prepared.problem.calibration.tests, test.future.thetas.shape[2]
    differs = [f"the problem plans {planned} test(s), but {used} are used here"] * (planned != used)
    return found + checks_from("tests are as planned", DECISION, differs)
