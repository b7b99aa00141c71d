"""A rule's decision tables in short: a row for each gauge, and a column for each action."""

from collections.abc import Sequence

from redesign_opt.problem.programmes import PASS_FAIL
from redesign_opt.problem.rules import MarginRule
from redesign_opt.report.text.cells import NEVER, NONE, Cell, Table
from redesign_opt.report.text.judged_rule import JudgedRule
from redesign_opt.report.text.readings import reading_name
from redesign_opt.report.text.rule_table import RuleTable, rule_tables
from redesign_opt.report.text.sentences import article_sentence
from redesign_opt.report.text.spans import KEEP, REVISE, SAFETY, WEIGHT, Span, without_weight
from redesign_opt.report.text.wording import headings_of_tests, name_with_unit, readings_are_rough
from redesign_opt.results.explanation import Readings
from redesign_opt.results.number_text import quantity, significant
from redesign_opt.results.summaries import ProblemSummary, mode_summaries


def reading_table(rule: JudgedRule) -> Table | None:
    """Return the readings that call for each action; None if no test reads a value."""
    problem = rule.problem
    tables = _value_tables(rule)
    if not tables:
        return None
    rows: list[list[Cell]] = []
    first_test = next(iter(problem.tests), "")
    for test_name, table in tables.items():
        for readings in table.readings:
            gauge_rows = _rows(problem, table, readings, is_first=test_name == first_test)
            if len(problem.tests) > 1:
                gauge_rows[0][0] = f"{test_name}: {gauge_rows[0][0]}"
            rows += gauge_rows
    actions = ["Strengthen if", "Lighten if", "Otherwise keep"]
    if any(len(table.readings) > 1 for table in tables.values()):
        actions = ["Strengthen if any is", "Lighten if all are", "Otherwise keep"]
    measured = "Mean measured" if problem.calibration.tests > 1 else "Measured"
    return Table("", [measured, "Calculated", *actions], rows)


def reading_notes(rule: JudgedRule) -> list[str]:
    """Say what to do outside the table's ranges, and which test article they are for."""
    problem, tables = rule.problem, _value_tables(rule)
    spans = [span for table in tables.values() for of in table.spans.values() for span in of]
    notes = []
    if any(span.action == REVISE for span in spans):
        notes.append("Outside these ranges, stop and check the model and the test.")
    if tables and readings_are_rough(problem):
        notes.append("The ranges are rough: use `decide`.")
    if tables:
        notes.append(article_sentence(problem))
    elif any(test.reading == PASS_FAIL for test in problem.tests.values()):
        notes.append(article_sentence(problem, "The test level assumes"))
    return [*notes, _article_strength_sentence(problem)]


def _article_strength_sentence(problem: ProblemSummary) -> str:
    """Say that an article which is stronger than the design value passes too easily."""
    modes = mode_summaries(problem)
    loaded_to_a_level = [
        name
        for test in problem.tests.values()
        for name in test.modes
        if test.reading == PASS_FAIL and modes[name].scale.fails == "above"
    ]
    if not loaded_to_a_level:
        return ""
    key = "test_offset" if modes[loaded_to_a_level[0]].scale.has_offsets else "test_factor"
    return (
        "A pass counts as if the article were only as strong as the design value. If it is "
        f"stronger, the test's {key} must say so."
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
    problem: ProblemSummary, table: RuleTable, readings: Readings, *, is_first: bool
) -> list[list[Cell]]:
    """Return a gauge's row; and if it reads a rise, a second one with the totals."""
    mode = mode_summaries(problem)[readings.mode]
    spans = table.spans[readings.mode]
    # Of several modes, one that would agree to lighten keeps the design if another does not.
    kept = without_weight(spans) if len(table.readings) > 1 else spans
    by_action = [_span_for(SAFETY, spans), _span_for(WEIGHT, spans), _span_for(KEEP, kept)]

    def row(heading: str, added: float) -> list[Cell]:
        # A later test may be made of a redesign, whose calculated value is not yet known.
        calculated = significant(readings.calculated + added, 4) if is_first else NONE
        ranges = [span.plus(added).text("") if span else NEVER for span in by_action]
        return [heading, calculated, *ranges]

    rows = [row(name_with_unit(reading_name(mode), mode.unit), 0.0)]
    if baseline := mode.scale.baseline:
        rows.append(row(f"  in total, from {quantity(baseline, mode.unit, 8)}", baseline))
    return rows


def _span_for(action: str, spans: Sequence[Span]) -> Span | None:
    return next((span for span in spans if span.action == action), None)
