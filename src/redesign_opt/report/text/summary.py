"""What a signer must know of a rule. The terminal's screen and the report's first page show it."""

from dataclasses import dataclass

from redesign_opt.report.text import risks, verdicts
from redesign_opt.report.text.cells import Table
from redesign_opt.report.text.judged_rule import JudgedRule
from redesign_opt.report.text.reading_table import reading_notes, reading_table
from redesign_opt.report.text.sentences import first_design_sentence


@dataclass(frozen=True)
class PartSummary:
    """A rule on one part.

    Attributes:
        first_design: The design to build and test.
        readings: The readings that call for each action; None if no test reads a value.
        reading_notes: What to do outside those ranges, and the test article that they are for.
        verdict: The verdict in words.
        grounds: The sentences that follow it.
        conditions: What would make it untrue, and what to do about that.
        limits: p_f beside its limits.
    """

    first_design: str
    readings: Table | None
    reading_notes: list[str]
    verdict: str
    grounds: list[str]
    conditions: list[str]
    limits: Table


def part_summary(rule: JudgedRule) -> PartSummary:
    return PartSummary(
        first_design=first_design_sentence(rule.problem, rule.outcome),
        readings=reading_table(rule),
        reading_notes=[note for note in reading_notes(rule) if note],
        verdict=verdicts.VERDICTS[rule.verdict],
        grounds=verdicts.grounds_of(rule),
        conditions=verdicts.conditions(rule),
        limits=risks.limit_table(rule.problem, rule.outcome),
    )
