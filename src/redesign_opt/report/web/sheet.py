"""The first page: the verdict, the rule and what it gives. Printed, it stands alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from redesign_opt.report.text import comparisons, risks, sentences
from redesign_opt.report.text.cells import Table
from redesign_opt.report.text.study import AdvisedPart, Recommendation, Study
from redesign_opt.report.text.wording import RuleInWords, in_mode
from redesign_opt.report.web.rule_view import RuleView, rule_view
from redesign_opt.results.front import policy_of
from redesign_opt.results.margins import margins_by_mode
from redesign_opt.results.number_text import exact, is_round, without_exponents
from redesign_opt.results.verdict import MEETS

# A printed page holds this many lines of decision table. A warning, or a part's heading and
# notes, takes the place of a few.
_LINES_ON_A_PAGE = 20
_LINES_IN_A_BLOCK = 3


@dataclass(frozen=True)
class Sheet:
    """What sheet.html shows.

    Attributes:
        choice: The budget or the prices, in words.
        choice_assumed: Whether the user stated none.
        rule: The recommended rule in words.
        rounded: False if no round policy would do, so that the front's own stands.
        verdict: The verdict in words.
        meets: Whether the rule meets the limits.
        grounds: The sentences that follow the verdict.
        warnings: What to read before using the results.
        views: The rule for each part.
        table: One part's risks, or a row for each of several parts.
        findings: What the rule gives, and what that rests on.
    """

    choice: str
    choice_assumed: bool
    rule: RuleInWords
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
        lines = _LINES_IN_A_BLOCK * (len(self.warnings) + len(self.views))
        lines += sum(1 + len(test_lines) for test_lines in self.rule.tests.values())
        for view in self.views:
            for branches in view.tree.values():
                lines += sum(len(branch.branches) or 1 for branch in branches)
        # The decision tables of stated tests have a section of their own.
        for table in [test.table for view in self.views if not view.tree for test in view.tests]:
            for row in table.rows:
                lines += max(len(row.readings), len(table.built.get(row.action, ())))
        return lines > _LINES_ON_A_PAGE


def sheet(study: Study) -> Sheet | None:
    """Return the first page; None if the study recommends nothing."""
    recommendation = study.recommendation
    if recommendation is None:
        return None
    parts = recommendation.parts
    warnings = [without_exponents(warning) for warning in study.warnings]
    unrounded_warning = _unrounded_warning(parts)
    if unrounded_warning:
        warnings.append(unrounded_warning)
    if study.is_joint:
        table = comparisons.part_table(study)
    else:
        (only,) = parts
        table = risks.risk_table(only.problem, only.outcome, only.audit)
    return Sheet(
        choice=study.choice_text(recommendation),
        choice_assumed=recommendation.choice_assumed,
        rule=study.rule_in_words(recommendation.outcome),
        rounded=not unrounded_warning,
        verdict=sentences.VERDICTS[recommendation.verdict],
        meets=recommendation.verdict == MEETS,
        grounds=_grounds(recommendation),
        warnings=warnings,
        views=[rule_view(part, part.outcome, part.decision_table) for part in parts],
        table=table,
        findings=_findings(study, recommendation),
    )


def _grounds(recommendation: Recommendation) -> list[str]:
    """Explain the verdict. Of several parts, only those that hold it back are named."""
    parts = recommendation.parts
    several = len(parts) > 1
    meets = recommendation.verdict == MEETS
    if meets and several:
        return ["For every part, an audit with designs sized and sampled afresh agrees."]
    texts = []
    for part in parts:
        if several and part.verdict == MEETS:
            continue
        missed = risks.missed_limit_sentences(part.problem, part.outcome)
        grounds = sentences.verdict_grounds(part.verdict, part.audit, fitted=part.is_fitted)
        text = " ".join([*missed, grounds])
        texts.append(f"{part.name}: {text}" if several and part.verdict else text)
    if meets and parts[0].problem.scenarios:
        texts.append("The verdict covers each stated scenario too.")
    return list(dict.fromkeys(texts))


def _findings(study: Study, recommendation: Recommendation) -> list[str]:
    findings = [" ".join(comparisons.gain_sentences(study, recommendation.outcome))]
    for part in recommendation.parts:
        cautions = [comparisons.out_of_reach_sentence(part.outcome)]
        if part.advice and not study.is_joint:
            cautions.append(sentences.tolerance_sentence(part.problem, part.advice.tolerance))
        if part.advice and part.advice.transfer:
            cautions.append(sentences.transfer_sentence(part.problem, part.advice.transfer))
        prefix = f"{part.name}: " if study.is_joint else ""
        findings += [prefix + caution for caution in cautions if caution]
    return findings


def _unrounded_warning(parts: Sequence[AdvisedPart]) -> str:
    """Give in full a policy that could not be rounded, since its sentence shortens the numbers."""
    numbers = {}
    for part in parts:
        policy = policy_of(part.outcome)
        for place, test in enumerate(part.problem.tests or [""]):
            for name, margins in margins_by_mode(part.problem, policy, place).items():
                for key, margin in margins._asdict().items():
                    at_test = f" at {test}" if test and key != "initial" else ""
                    if math.isfinite(margin):
                        numbers[key + in_mode(name) + at_test] = margin
    if all(map(is_round, numbers.values())):
        return ""
    checked = ", ".join(f"{name} {exact(margin)}" for name, margin in numbers.items())
    return (
        "The sentence of the recommended rule shortens its numbers, and as written it may miss a "
        f"limit. The numbers that were checked are: {checked}."
    )
