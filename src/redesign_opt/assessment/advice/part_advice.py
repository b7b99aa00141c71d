"""What is said of one part under a recommended rule, whether the rule is its own or shared."""

from redesign_opt.assessment.advice.decision_table import RuleTabulator
from redesign_opt.assessment.advice.representative_design import RepresentativeDesign
from redesign_opt.assessment.advice.risk_shares import risk_shares
from redesign_opt.assessment.advice.sensitivities import sensitivities
from redesign_opt.assessment.advice.transfer import transfer_of
from redesign_opt.assessment.advice.what_if import what_if
from redesign_opt.assessment.assess import Assessment, assess
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.terms import Choice
from redesign_opt.results.advice import Advice
from redesign_opt.results.outcome import Outcome

_SAMPLES, _FEWER_SAMPLES = 4096, 2048  # the second for a model that takes one input at a time


def part_advice(
    prepared: PreparedProblem,
    tabulator: RuleTabulator,
    found: Assessment,
    unrounded: Outcome,
    choice: Choice,
    assumed: bool,
    sentence: str,
) -> Advice:
    part, outcome = found.stages.after, found.outcome
    scenarios, tolerance = what_if(part, outcome, len(prepared.futures.weights), prepared.seed)
    transfer = transfer_of(prepared, found)
    count = _SAMPLES if prepared.model.takes_arrays else _FEWER_SAMPLES
    stand_in = RepresentativeDesign(part, prepared.futures, found.histories, count)
    shares = risk_shares(stand_in)
    current = assess(prepared, prepared.problem.rule) if prepared.problem.rule else None
    return Advice(
        choice=choice,
        choice_assumed=assumed,
        rule=sentence,
        recommended=outcome,
        unrounded=unrounded,
        current=current.outcome if current else None,
        current_missed_limits=current.missed_limits if current else (),
        what_if=scenarios,
        tolerance=tolerance,
        purchases=(),
        bounds=(),
        verdict=found.verdict,
        audit=found.audit,
        transfer=transfer,
        current_verdict=current.verdict if current else None,
        current_audit=current.audit if current else None,
        table=tabulator.table(part, prepared.futures, outcome),
        risk_shares=shares,
        sensitivities=sensitivities(stand_in, outcome, shares, tolerance, transfer, prepared.seed),
    )
