"""A rule's decision tables in short: a row for each gauge, and a column for each action."""

import math
from collections.abc import Sequence

from redesign_opt.problem.programmes import PASS_FAIL
from redesign_opt.problem.rules import MarginRule
from redesign_opt.report.text.cells import NEVER, NONE, Cell, Table
from redesign_opt.report.text.judged_rule import JudgedRule
from redesign_opt.report.text.readings import reading_name
from redesign_opt.report.text.rule_table import RuleTable, rule_tables
from redesign_opt.report.text.sentences import article_sentence, nominal_values_text
from redesign_opt.report.text.spans import KEEP, SAFETY, WEIGHT, Span, without_weight
from redesign_opt.report.text.wording import headings_of_tests, name_with_unit, readings_are_rough
from redesign_opt.results.explanation import Readings
from redesign_opt.results.number_text import listed, quantity, significant
from redesign_opt.results.summaries import ProblemSummary, mode_summaries


def reading_table(rule: JudgedRule) -> Table | None:
    """Return the readings that call for each action; None if no test reads a value."""
    tables = _value_tables(rule)
    if not tables:
        return None
    rows = []
    for test_name, table in tables.items():
        for readings in table.readings:
            rows += _rows(rule.problem, test_name, table, readings)
    actions = ["Strengthen if", "Lighten if", "Otherwise keep"]
    if any(len(table.readings) > 1 for table in tables.values()):
        actions = ["Strengthen if any is", "Else lighten if all are", "Otherwise keep"]
    measured = "Mean measured" if rule.problem.calibration.tests > 1 else "Measured"
    return Table("", [measured, "Calculated", *actions], rows)


def reading_notes(rule: JudgedRule) -> list[str]:
    """Say what to do outside the table's ranges, and which test article they are for."""
    problem, tables = rule.problem, _value_tables(rule)
    ends = [
        end
        for table in tables.values()
        for readings in table.readings
        for end in readings.explained
    ]
    notes = []
    if any(map(math.isfinite, ends)):
        where = "If any reading is outside" if len(ends) > 2 else "Outside"
        notes.append(f"{where} these ranges, stop and check the model and the test.")
    first = next(iter(problem.tests), "")
    if any(name != first or (name and problem.tests[name].retests) for name in tables):
        notes.append("At a retest or a later test, run decide: only it knows when to stop.")
    if tables and readings_are_rough(problem):
        notes.append("The ranges are rough: use decide.")
    if tables:
        notes.append(article_sentence(problem))
    elif problem.random and any(test.reading == PASS_FAIL for test in problem.tests.values()):
        notes.append(f"Nominal conditions have {nominal_values_text(problem)}.")
    return [*notes, _article_strength_sentence(problem)]


def _article_strength_sentence(problem: ProblemSummary) -> str:
    """Say that an article which is stronger than the design value passes too easily."""
    modes = mode_summaries(problem)
    keys = {
        "test_offset" if modes[name].scale.has_offsets else "test_factor"
        for test in problem.tests.values()
        for name in test.modes
        if test.reading == PASS_FAIL and modes[name].scale.fails == "above"
    }
    if not keys:
        return ""
    return (
        "An article that is stronger than the design value can pass with a weak design: the "
        f"problem's {listed(sorted(keys), 'or')} must allow for that."
    )


def _value_tables(rule: JudgedRule) -> dict[str, RuleTable]:
    """Return the decision table of each test that reads a value, by the test's name."""
    if not isinstance(rule.outcome.policy, MarginRule):
        return {}
    names = {heading: name for name, heading in headings_of_tests(rule.problem).items()}
    tables = rule_tables(rule.problem, rule.outcome, rule.table)
    return {
        names.get(heading, ""): table for heading, table in tables.items() if not table.is_pass_fail
    }


def _rows(
    problem: ProblemSummary, test_name: str, table: RuleTable, readings: Readings
) -> list[list[Cell]]:
    """Return a gauge's row; and if it reads a rise, a second one with the totals."""
    mode = mode_summaries(problem)[readings.mode]
    spans = table.spans[readings.mode]
    deciding = [name for name, of_mode in table.spans.items() if not _always_agrees(of_mode)]
    is_left_out = bool(deciding) and readings.mode not in deciding
    # A reading that agrees to lighten keeps the design if another mode's does not.
    others_decide = any(name != readings.mode for name in deciding)
    kept = _span_for(KEEP, without_weight(spans) if others_decide else spans)
    # A later test may be made of a redesign, whose calculated value is not yet known.
    is_first = test_name == next(iter(problem.tests), "")

    def row(heading: str, baseline: float) -> list[Cell]:
        strengthen, lighten, keep = (
            span.plus(baseline).text("") if span else NEVER
            for span in (_span_for(SAFETY, spans), _span_for(WEIGHT, spans), kept)
        )
        calculated = significant(readings.calculated + baseline, 4) if is_first else NONE
        return [heading, calculated, strengthen, keep if is_left_out else lighten, keep]

    gauge = name_with_unit(reading_name(mode), mode.unit)
    if problem.tests and problem.tests[test_name].articles > 1:
        gauge = f"mean {gauge}"
    rows = [row(f"{test_name}: {gauge}" if len(problem.tests) > 1 else gauge, 0.0)]
    if baseline := mode.scale.baseline:
        rows.append(row(f"  in total, from {quantity(baseline, mode.unit, 8)}", baseline))
    return rows


def _always_agrees(spans: Sequence[Span]) -> bool:
    """Return whether a mode agrees to lighten at every reading that is not its very trigger."""
    kept = _span_for(KEEP, spans)
    keeps_nothing = kept is None or (kept.low is not None and kept.low == kept.high)
    return keeps_nothing and _span_for(WEIGHT, spans) is not None


def _span_for(action: str, spans: Sequence[Span]) -> Span | None:
    return next((span for span in spans if span.action == action), None)
