"""An assessed rule as the results that `evaluate` and `simulate` return."""

from collections.abc import Mapping, Sequence

import numpy as np
from frozendict import frozendict

from redesign_opt.arrays import Floats, read_only
from redesign_opt.assessment.advice.transfer import transfer_of
from redesign_opt.assessment.assess import Assessment
from redesign_opt.checks import warnings_of
from redesign_opt.futures.analyst import Analyst
from redesign_opt.futures.pf_summaries import fit_errors, mode_shares, summarize_pf
from redesign_opt.futures.policies import margins_at
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.by_mode import plain_or_named
from redesign_opt.problem.catalogue import catalogues_in
from redesign_opt.problem.problem import Problem
from redesign_opt.results.context import summarize_problem
from redesign_opt.results.outcome import Arrays, Evaluation, Simulation


def simulation_of(prepared: PreparedProblem, assessment: Assessment) -> Simulation:
    """Return the values of every future, with the p_f that an analyst would estimate in each."""
    futures, histories = prepared.futures, assessment.histories
    states = histories.states  # of one rule, so every array's axis of rules is taken at 0
    analyst = Analyst(assessment.stages, states.first)
    estimates = analyst.estimates(futures.thetas, states.redesigned[0], states.targets()[:, 0])
    first_design, redesigns = states.first.dimensions().T, states.new_designs.dimensions().T
    final_designs = states.current(first_design[..., None], redesigns)[:, 0]

    def by_mode(rows: Floats) -> Arrays:
        return plain_or_named(prepared.names, map(read_only, rows))

    def corrected_margins(signed_responses: Floats) -> Arrays:
        return by_mode(margins_at(prepared.modes, signed_responses + futures.corrections))

    def by_limited_mode(pf_by_set: Sequence[Floats]) -> Mapping[str, Floats]:
        pairs = zip(assessment.outcome.pf_by_mode, pf_by_set[1:], strict=True)
        return frozendict({name: read_only(pf[0]) for name, pf in pairs})

    return Simulation(
        evaluation=_evaluation(prepared, assessment, estimates),
        weight=read_only(futures.weights),
        model_error=by_mode(futures.scales.as_stated(futures.error_factors)),
        theta=by_mode(futures.thetas),
        factor=by_mode(futures.correction_factors),
        corrected_margin=corrected_margins(states.first.signed_responses),
        redesigned=read_only(states.redesigned[0]),
        for_safety=read_only(states.for_safety[0]),
        design=_by_variable(prepared.problem, final_designs),
        cost=read_only(histories.costs[0]),
        margin_after=corrected_margins(states.signed_responses()[:, 0]),
        pf_before=read_only(histories.pf_before[0][0]),
        pf_after=read_only(histories.pf_after[0][0]),
        estimated_pf_before=read_only(estimates[0]),
        estimated_pf_after=read_only(estimates[1]),
        pf_before_by_mode=by_limited_mode(histories.pf_before),
        pf_after_by_mode=by_limited_mode(histories.pf_after),
    )


def _by_variable(problem: Problem, designs: Floats) -> Mapping[str, np.ndarray]:
    """Return the designs (a column each) by variable, with row names in place of row numbers."""
    arrays = dict(zip(problem.design, designs, strict=True))
    for name, catalogue in catalogues_in(problem.design).items():
        arrays[name] = np.array(catalogue.rows)[arrays[name].astype(np.intp)]
    return frozendict({name: read_only(values) for name, values in arrays.items()})


def _evaluation(prepared: PreparedProblem, assessment: Assessment, estimates: Floats) -> Evaluation:
    """`estimates` has two rows: the analyst's p_f of the first design, and of the final one."""
    stages, histories, weights = assessment.stages, assessment.histories, prepared.futures.weights
    shares = np.hstack(mode_shares(stages.before, histories, weights, 0))
    response_errors = np.hstack(fit_errors(stages, histories, weights, 0))
    before, after = summarize_pf(stages.after, estimates, weights, shares, response_errors)
    return Evaluation(
        **vars(assessment.outcome),  # an evaluation is an outcome with more fields
        estimated_pf_before=before,
        estimated_pf_after=after,
        missed_limits=assessment.missed_limits,
        problem=summarize_problem(prepared.problem),
        accuracy=prepared.accuracy(stages.after),
        warnings=warnings_of(assessment.checks),
        verdict=assessment.verdict,
        audit=assessment.audit,
        transfer=transfer_of(prepared, assessment),
        checks=assessment.checks,
    )
