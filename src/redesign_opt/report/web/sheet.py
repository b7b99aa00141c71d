"""The first page: the verdict, the rule and what it gives. Printed, it stands alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from redesign_opt.report.text import comparisons, savings, sentences, verdicts
from redesign_opt.report.text.cells import Table
from redesign_opt.report.text.judged_rule import judged_rule
from redesign_opt.report.text.rule_words import RuleInWords
from redesign_opt.report.text.study import AdvisedPart, Study
from redesign_opt.report.text.summary import PartSummary, part_summary
from redesign_opt.report.text.wording import in_mode
from redesign_opt.results.front import policy_of
from redesign_opt.results.margins import margins_by_mode
from redesign_opt.results.number_text import exact, is_round, without_exponents
from redesign_opt.results.verdict import MEETS


@dataclass(frozen=True)
class Sheet:
    """What sheet.html shows.

    Attributes:
        choice: The budget or the prices, in words.
        choice_assumed: Whether the user stated none.
        rule: The recommended rule in words.
        rounded: False if no round policy would do, so that the front's own stands.
        verdict: The verdict in words, for all the parts.
        meets: Whether the rule meets the limits.
        warnings: What to read before using the results.
        parts: What the rule means for each part, by name.
        definitions: What each part's margins are, by its name.
        table: One part's p_f beside its limits, or a row for each of several parts.
        savings: What the rule costs and saves, and the rule without redesign if that is as good.
    """

    choice: str
    choice_assumed: bool
    rule: RuleInWords
    rounded: bool
    verdict: str
    meets: bool
    warnings: list[str]
    parts: dict[str, PartSummary]
    definitions: dict[str, list[str]]
    table: Table
    savings: list[str]


def sheet(study: Study) -> Sheet | None:
    """Return the first page; None if the study recommends nothing."""
    recommendation = study.recommendation
    if recommendation is None:
        return None
    parts = recommendation.parts
    unrounded_warning = _unrounded_warning(parts)
    warnings = [*map(without_exponents, study.warnings), unrounded_warning]
    summaries = {part.name: part_summary(judged_rule(part)) for part in parts}
    lines = [
        *savings.saving_lines(study, recommendation.outcome),
        savings.without_redesign_line(study),
    ]
    return Sheet(
        choice=study.choice_text(recommendation),
        choice_assumed=recommendation.choice_assumed,
        rule=study.recommended_in_words(),
        rounded=not unrounded_warning,
        verdict=verdicts.VERDICTS[recommendation.verdict],
        meets=recommendation.verdict == MEETS,
        warnings=[warning for warning in warnings if warning],
        parts=summaries,
        definitions={part.name: sentences.margin_definitions(part.problem) for part in parts},
        table=comparisons.part_table(study) if study.is_joint else summaries[parts[0].name].limits,
        savings=[line for line in lines if line],
    )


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
