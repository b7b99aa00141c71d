"""One view of a rule that was judged on one part, whether `run` found it or `evaluate` got it."""

from collections.abc import Sequence
from dataclasses import dataclass

from redesign_opt.checks import Check
from redesign_opt.report.text.study import AdvisedPart
from redesign_opt.results.evaluation import Evaluation
from redesign_opt.results.explanation import DecisionTable, Sensitivity
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.summaries import Accuracy, ProblemSummary
from redesign_opt.results.verdict import Audit, Transfer


@dataclass(frozen=True)
class JudgedRule:
    """What an `Evaluation` holds of a rule, under the same names. Old results lack some of it."""

    problem: ProblemSummary
    outcome: Outcome
    accuracy: Accuracy
    checks: Sequence[Check]
    verdict: str | None = None
    audit: Audit | None = None
    table: DecisionTable | None = None
    transfer: Transfer | None = None
    sensitivities: Sequence[Sensitivity] = ()
    missed_limits: Sequence[str] = ()


def judged_rule(source: Evaluation | AdvisedPart) -> JudgedRule:
    """Return an evaluated rule, or the one that is recommended for a part."""
    if isinstance(source, Evaluation):
        return JudgedRule(
            problem=source.problem,
            outcome=source,
            accuracy=source.accuracy,
            checks=source.checks,
            verdict=source.verdict,
            audit=source.audit,
            table=source.table,
            transfer=source.transfer,
            sensitivities=source.sensitivities,
            missed_limits=source.missed_limits,
        )
    front, advice = source.front, source.advice
    if advice is None:
        return JudgedRule(front.problem, source.outcome, front.accuracy, front.checks)
    return JudgedRule(
        problem=front.problem,
        outcome=source.outcome,
        accuracy=front.accuracy,
        checks=front.checks,
        verdict=advice.verdict,
        audit=advice.audit,
        table=advice.table,
        transfer=advice.transfer,
        sensitivities=advice.sensitivities,
    )
