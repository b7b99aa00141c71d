"""What is said of each part under a recommended rule, whether the rule is its own or shared."""

from collections.abc import Sequence

from frozendict import frozendict

from redesign_opt.assessment.advice.decision_table import RuleTabulator
from redesign_opt.assessment.advice.risk_drivers import risk_drivers
from redesign_opt.assessment.advice.transfer import transfer_of
from redesign_opt.assessment.assess import Assessment, assess
from redesign_opt.models.parallel.pool import in_parallel
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.terms import Choice
from redesign_opt.results.advice import Advice
from redesign_opt.results.outcome import Outcome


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
    transfer = transfer_of(prepared, assessment)
    drivers = risk_drivers(prepared, assessment, transfer)
    current = assess(prepared, prepared.current_rule) if prepared.current_rule else None
    return Advice(
        choice=choice,
        choice_assumed=choice_assumed,
        rule="",
        recommended=outcome,
        unrounded=unrounded,
        current=current.outcome if current else None,
        current_missed_limits=current.missed_limits if current else (),
        what_if=drivers.what_if,
        tolerance=drivers.tolerance,
        purchases=(),
        bounds=(),
        verdict=assessment.verdict,
        audit=assessment.audit,
        transfer=transfer,
        current_verdict=current.verdict if current else None,
        current_audit=current.audit if current else None,
        table=tabulator.table(part, futures, outcome),
        risk_shares=drivers.shares[0],
        risk_shares_by_mode=frozendict(zip(outcome.pf_by_mode, drivers.shares[1:], strict=True)),
        sensitivities=drivers.sensitivities,
    )
