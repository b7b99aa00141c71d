"""The first page: the verdict, the rule and what it gives. Printed, it stands alone."""

import math
from dataclasses import dataclass

from redesign_opt.report.text import comparisons, parts, risks, sentences
from redesign_opt.report.text.cells import Table
from redesign_opt.report.text.parts import AdvisedPart, Result
from redesign_opt.report.text.wording import margins_by_mode
from redesign_opt.report.web.rule_view import RuleView, rule_view
from redesign_opt.results.advice import Advice
from redesign_opt.results.front import JointFront, policy_of
from redesign_opt.results.numbers import exact, is_round, without_exponents
from redesign_opt.results.outcome import missed_limits
from redesign_opt.results.verdict import MEETS

_LINES = 20


@dataclass(frozen=True)
class Sheet:
    """`rounded` is false if no round policy would do, so that the front's own stands."""

    terms: str
    assumed: bool
    rule: str
    rounded: bool
    verdict: str
    meets: bool
    grounds: list[str]
    warnings: list[str]
    views: list[RuleView]
    table: Table
    findings: list[str]

    @property
    def dense(self) -> bool:
        """Whether it needs smaller print to fit one page."""
        lines = sum(
            max(len(row.readings), len(view.table.built.get(row.action, ())))
            for view in self.views
            if view.table
            for row in view.table.rows
        )
        return lines + 3 * (len(self.warnings) + len(self.views)) > _LINES


def sheet(result: Result) -> Sheet | None:
    found, advised = parts.recommending(result), parts.advised_parts(result)
    if found is None:
        return None
    joint, first, digits = isinstance(result, JointFront), advised[0], _more_digits(advised)
    return Sheet(
        terms=parts.terms(result, found),
        assumed=found.choice_assumed,
        rule=parts.sentence_for(result, found.recommended),
        rounded=not digits,
        verdict=sentences.VERDICTS[found.verdict],
        meets=found.verdict == MEETS,
        grounds=_grounds(found, advised),
        warnings=[*map(without_exponents, result.warnings), *digits],
        views=[
            rule_view(own.name, own.problem, own.outcome, own.advice.table if own.advice else None)
            for own in advised
        ],
        table=comparisons.by_part(result)
        if isinstance(result, JointFront)
        else risks.risk_table(
            first.problem, first.outcome, first.advice.audit if first.advice else None
        ),
        findings=[
            " ".join(comparisons.gains(result, found.recommended)),
            *(f"{own.name}: " * joint + text for own in advised for text in _cautions(own, joint)),
        ],
    )


def _grounds(found: Advice | JointFront, advised: list[AdvisedPart]) -> list[str]:
    """With several parts, only those that hold the verdict back are named."""
    if found.verdict == MEETS and advised[1:]:
        return ["For every part, an audit with designs sized and sampled afresh agrees."]
    texts = []
    for part in advised:
        verdict, audit = (part.advice.verdict, part.advice.audit) if part.advice else (None, None)
        if verdict != MEETS or not advised[1:]:
            missed = missed_limits(part.outcome, part.problem.limits)
            said = sentences.grounds(verdict, audit, fitted=bool(part.front.accuracy.fits))
            said = " ".join([*risks.misses(part.problem, part.outcome, missed), said])
            texts.append(f"{part.name}: " * bool(advised[1:] and verdict) + said)
    if found.verdict == MEETS and advised[0].problem.scenarios:
        texts.append("The verdict covers each stated scenario too.")
    return list(dict.fromkeys(texts))


def _cautions(part: AdvisedPart, joint: bool) -> list[str]:
    texts, advice = comparisons.out_of_reach(part.outcome), part.advice
    if advice and not joint:
        texts.append(sentences.tolerance_sentence(advice.tolerance))
    if advice and advice.transfer:
        texts.append(sentences.transfer_sentence(part.problem, advice.transfer))
    return list(filter(None, texts))


def _more_digits(advised: list[AdvisedPart]) -> list[str]:
    """The sentence shortens the numbers of a policy that could not be rounded."""
    numbers = {
        f"{key}{f' in {name}' * bool(name)}": value
        for part in advised
        for name, own in margins_by_mode(part.problem, policy_of(part.outcome)).items()
        for key, value in own._asdict().items()
        if math.isfinite(value)
    }
    if all(map(is_round, numbers.values())):
        return []
    checked = ", ".join(f"{name} {exact(value)}" for name, value in numbers.items())
    return [
        "The sentence of the recommended rule shortens its numbers, and as written it may miss a "
        f"limit. The numbers that were checked are: {checked}."
    ]
