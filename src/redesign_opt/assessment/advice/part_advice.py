"""What is said of each part under a recommended rule, whether the rule is its own or shared."""

import itertools
from collections.abc import Sequence

from frozendict import frozendict

from redesign_opt.assessment.advice.assumptions import Replay
from redesign_opt.assessment.advice.decision_table import RuleTabulator
from redesign_opt.assessment.advice.representative_design import RepresentativeDesign
from redesign_opt.assessment.advice.risk_shares import risk_shares
from redesign_opt.assessment.advice.sensitivities import sensitivities
from redesign_opt.assessment.advice.transfer import transfer_of
from redesign_opt.assessment.advice.what_if import what_if
from redesign_opt.assessment.assess import Assessment, assess
from redesign_opt.models.parallel.pool import in_parallel
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.terms import Choice
from redesign_opt.results.advice import Advice
from redesign_opt.results.outcome import Outcome

# Of the representative design. The second is for a slower model, which takes one input at a time.
_SAMPLES, _FEWER_SAMPLES = 4096, 2048


def advise_parts(
    problems: Sequence[PreparedProblem],
    assessments: Sequence[Assessment],
    unrounded: Sequence[Outcome],
    choice: Choice,
    *,
    choice_assumed: bool,
) -> tuple[tuple[Advice, ...], list[RuleTabulator]]:
    """Return each part's advice, and its tabulator for other rules. The lists have one a part.

    `unrounded` are the outcomes of the front's policy from which the rule was rounded. The advice
    does not yet have the rule in words, nor anything that needs a further search.
    """
    tabulators = [RuleTabulator(prepared.problem) for prepared in problems]
    tasks = list(zip(problems, tabulators, assessments, unrounded, strict=True))
    advice = in_parallel(
        lambda task: _part_advice(*task, choice, choice_assumed),
        tasks,
        problems[0].settings,
        "advising",
    )
    return tuple(advice), tabulators


def _part_advice(
    prepared: PreparedProblem,
    tabulator: RuleTabulator,
    assessment: Assessment,
    unrounded: Outcome,
    choice: Choice,
    choice_assumed: bool,
) -> Advice:
    part, outcome, futures = assessment.stages.after, assessment.outcome, prepared.futures
    replay = Replay(part, outcome, len(futures.weights), prepared.seed)
    what_ifs, tolerance = what_if(replay)
    transfer = transfer_of(prepared, assessment)
    sample_count = _SAMPLES if prepared.model.takes_arrays else _FEWER_SAMPLES
    design = RepresentativeDesign(part, futures, assessment.histories, sample_count)
    shares = [risk_shares(design, number) for number in range(len(part.mode_sets))]
    all_shares = list(itertools.chain(*shares))
    current = assess(prepared, prepared.current_rule) if prepared.current_rule else None
    return Advice(
        choice=choice,
        choice_assumed=choice_assumed,
        rule="",
        recommended=outcome,
        unrounded=unrounded,
        current=current.outcome if current else None,
        current_missed_limits=current.missed_limits if current else (),
        what_if=what_ifs,
        tolerance=tolerance,
        purchases=(),
        bounds=(),
        verdict=assessment.verdict,
        audit=assessment.audit,
        transfer=transfer,
        current_verdict=current.verdict if current else None,
        current_audit=current.audit if current else None,
        table=tabulator.table(part, futures, outcome),
        risk_shares=shares[0],
        risk_shares_by_mode=frozendict(zip(outcome.pf_by_mode, shares[1:], strict=True)),
        sensitivities=sensitivities(design, replay, all_shares, tolerance, transfer),
    )
