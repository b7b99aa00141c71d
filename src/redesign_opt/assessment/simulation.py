"""An assessed rule as the results that `evaluate` and `simulate` return."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from frozendict import frozendict

from redesign_opt.arrays import Floats, read_only
from redesign_opt.assessment.advice.decision_table import RuleTabulator
from redesign_opt.assessment.advice.risk_drivers import risk_drivers
from redesign_opt.assessment.advice.transfer import transfer_of
from redesign_opt.assessment.assess import Assessment
from redesign_opt.assessment.given_results import measured_modes
from redesign_opt.checks import warnings_of
from redesign_opt.futures.analyst import Analyst
from redesign_opt.futures.pf_summaries import fit_errors, mode_shares, summarize_pf
from redesign_opt.futures.policies import margins_at
from redesign_opt.futures.states import States, Step
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.by_mode import plain_or_named
from redesign_opt.problem.catalogue import catalogues_in
from redesign_opt.problem.problem import Problem, has_one_plain_test
from redesign_opt.problem.programmes import FAIL, PASS, PASS_FAIL, VALUE
from redesign_opt.problem.rules import MarginRule
from redesign_opt.results.evaluation import ArraysByMode, Evaluation, SimulatedTest, Simulation
from redesign_opt.results.summaries import summarize_problem
from redesign_opt.results.verdict import MEETS


def simulation_of(prepared: PreparedProblem, assessment: Assessment) -> Simulation:
    """Return the values of every future, with the p_f that an analyst would estimate in each."""
    futures, histories = prepared.futures, assessment.histories
    states = histories.states  # of one rule, so every array's axis of rules is taken at 0
    estimates = None
    if has_one_plain_test(prepared.problem):
        analyst = Analyst(assessment.stages, states.first)
        estimates = analyst.estimates(futures.thetas, states.redesigned[0], states.targets()[:, 0])
    first_design, redesigns = states.first.dimensions().T, states.new_designs.dimensions().T
    final_designs = states.current(first_design[..., None], redesigns)[:, 0]

    def by_mode(rows: Floats) -> ArraysByMode:
        return plain_or_named(prepared.names, map(read_only, rows))

    # A pass or a fail gives no correction, and so no corrected margin.
    reads_values = [test.reading == VALUE for test in futures.programme.values()]
    theta = factor = margin_before = margin_after = None
    if reads_values[0]:
        theta, factor = by_mode(futures.thetas), by_mode(futures.correction_factors)
        corrected = states.first.signed_responses + futures.corrections
        margin_before = by_mode(margins_at(prepared.modes, corrected))
    if all(reads_values):
        corrected = states.signed_responses() + states.latest_corrections()
        margin_after = by_mode(margins_at(prepared.modes, corrected[:, 0]))

    def by_limited_mode(pf_by_set: Sequence[Floats]) -> Mapping[str, Floats]:
        pairs = zip(assessment.outcome.pf_by_mode, pf_by_set[1:], strict=True)
        return frozendict({name: read_only(pf[0]) for name, pf in pairs})

    return Simulation(
        evaluation=_evaluation(prepared, assessment, estimates),
        weight=read_only(futures.weights),
        model_error=by_mode(futures.scales.as_stated(futures.error_factors)),
        theta=theta,
        factor=factor,
        corrected_margin=margin_before,
        redesigned=read_only(states.redesigned[0]),
        for_safety=read_only(states.for_safety[0]),
        design=_by_variable(prepared.problem, final_designs),
        cost=read_only(histories.costs[0]),
        margin_after=margin_after,
        pf_before=read_only(histories.pf_before[0][0]),
        pf_after=read_only(histories.pf_after[0][0]),
        estimated_pf_before=None if estimates is None else read_only(estimates[0]),
        estimated_pf_after=None if estimates is None else read_only(estimates[1]),
        tests=tuple(_simulated_tests(prepared, states)),
        pf_before_by_mode=by_limited_mode(histories.pf_before),
        pf_after_by_mode=by_limited_mode(histories.pf_after),
    )


def _simulated_tests(prepared: PreparedProblem, states: States) -> Iterator[SimulatedTest]:
    """Yield what each step's test shows. The one plain test is yielded once for each repeat."""
    test_names = list(states.futures.programme)
    for step in states.steps:
        reading, in_futures = step.decisions.reading, np.flatnonzero(step.is_made)
        modes = measured_modes(prepared, reading.test)
        names = [mode.name for mode in modes.values()]
        for shown in _results_of(step):
            results = plain_or_named(names, [read_only(shown[row, in_futures]) for row in modes])
            name = test_names[reading.place]
            yield SimulatedTest(name, reading.retest, read_only(in_futures), results)


def _results_of(step: Step) -> np.ndarray:
    """Return what a step's reading shows, by repeat, mode and future."""
    before, reading = step.before, step.decisions.reading
    scales = before.futures.scales
    if reading.test.reading == PASS_FAIL:
        failed = np.zeros(before.futures.shifts.shape, dtype=bool)
        failed[:, step.redesigns.futures] = step.decisions.unsafe()
        return np.where(failed, FAIL, PASS)[None]
    if reading.number:
        shifts = before.corrections(reading)
    else:  # only the first has repeats, or a correction that differs from what it shows
        shifts = scales.shift(before.futures.thetas).transpose(0, 2, 1)
    return scales.response(before.signed_responses() + shifts).transpose(1, 0, 2)


def _by_variable(problem: Problem, designs: Floats) -> Mapping[str, np.ndarray]:
    """Return the designs (a column each) by variable, with row names in place of row numbers."""
    arrays = dict(zip(problem.design, designs, strict=True))
    for name, catalogue in catalogues_in(problem.design).items():
        arrays[name] = np.array(catalogue.rows)[arrays[name].astype(np.intp)]
    return frozendict({name: read_only(values) for name, values in arrays.items()})


def _evaluation(
    prepared: PreparedProblem, assessment: Assessment, estimates: Floats | None
) -> Evaluation:
    """Sum up an assessment. `estimates` are the analyst's p_f of the first and final designs."""
    stages, histories, weights = assessment.stages, assessment.histories, prepared.futures.weights
    before = after = None
    if estimates is not None:
        shares = np.hstack(mode_shares(stages.before, histories, weights, 0))
        response_errors = np.hstack(fit_errors(stages, histories, weights, 0))
        before, after = summarize_pf(stages.after, estimates, weights, shares, response_errors)
    outcome, transfer = assessment.outcome, transfer_of(prepared, assessment)
    table = drivers = None
    if isinstance(outcome.policy, MarginRule):
        table = RuleTabulator(prepared.problem).table(stages.after, prepared.futures, outcome)
        if assessment.verdict == MEETS:
            drivers = risk_drivers(prepared, assessment, transfer)
    return Evaluation(
        **vars(outcome),  # an evaluation is an outcome with more fields
        estimated_pf_before=before,
        estimated_pf_after=after,
        missed_limits=assessment.missed_limits,
        problem=summarize_problem(prepared.problem),
        accuracy=prepared.accuracy(stages.after),
        warnings=warnings_of(assessment.checks),
        verdict=assessment.verdict,
        audit=assessment.audit,
        transfer=transfer,
        checks=assessment.checks,
        table=table,
        sensitivities=drivers.sensitivities if drivers else (),
    )
