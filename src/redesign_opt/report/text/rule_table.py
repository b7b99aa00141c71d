"""A rule as a decision table: which readings of the test call for which action."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from redesign_opt.problem.by_mode import per_mode
from redesign_opt.problem.programmes import PASS_FAIL
from redesign_opt.report.text import cells
from redesign_opt.report.text.cells import NONE, Cell, Table
from redesign_opt.report.text.readings import baseline_sentence, is_rise
from redesign_opt.report.text.sentences import article_sentence
from redesign_opt.report.text.spans import (
    KEEP,
    REVISE,
    SAFETY,
    WEIGHT,
    Span,
    spans_of,
    without_weight,
)
from redesign_opt.report.text.wording import (
    dimension,
    headings_of_tests,
    margin_name,
    margin_text,
    measured_name,
    readings_are_rough,
)
from redesign_opt.results.explanation import DecisionTable, Range, Readings, Redesigns
from redesign_opt.results.front import policy_of
from redesign_opt.results.margins import Margins, margins_by_mode
from redesign_opt.results.number_text import capital, significant, with_unit
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.summaries import (
    ModeSummary,
    PlannedTestSummary,
    ProblemSummary,
    mode_summaries,
)

# In the order in which they are tried.
ACTIONS = {
    REVISE: "Stop and check",
    SAFETY: "Strengthen",
    WEIGHT: "Lighten",
    KEEP: "Keep the design",
}
_WHEN = {REVISE: "if any of", SAFETY: "else if any of", WEIGHT: "else if all of", KEEP: "otherwise"}
_WHY_STOP = "Stop and check means that the stated errors cannot give such a reading."
_MOST_ROWS_LISTED = 8  # of a catalogue; the saved result has them all
# For a pass/fail test: of one mode, and of several.
_WHEN_ONE_PASS_FAIL = {SAFETY: "if it fails", KEEP: "if it passes"}
_WHEN_SEVERAL_PASS_FAIL = {SAFETY: "if any fails", KEEP: "if all pass"}

SpansByMode = dict[str, list[Span]]


@dataclass(frozen=True)
class Row:
    """One action, and what calls for it.

    Attributes:
        action: A key of ACTIONS.
        label: The action in words.
        when: How several modes' conditions combine, or the result of a pass/fail test.
        readings: The ranges of readings, a line each.
        margins: The corrected margins that they mean, a line a mode.
        chance: The probability of the action.
    """

    action: str
    label: str
    when: str
    readings: list[str]
    margins: list[str]
    chance: str


@dataclass(frozen=True)
class RuleTable:
    """A decision table in words, with the ranges of readings behind it.

    Attributes:
        reading_header: The heading of the rows' readings.
        margin_header: The heading of their margins.
        rows: The actions.
        sized_to: By action, the margins that the design is sized to.
        built: By action, the design's cost and variables. A later test keeps whichever it tests.
        spans: By tested mode, the ranges of readings.
        readings: The unrounded ends of those ranges.
        note: How to read the table.
        is_pass_fail: Whether the test gives no value, but only a pass or a failure.
    """

    reading_header: str
    margin_header: str
    rows: list[Row]
    sized_to: dict[str, dict[str, str]]
    built: dict[str, dict[str, str]]
    spans: SpansByMode
    readings: tuple[Readings, ...]
    note: str
    is_pass_fail: bool


@dataclass(frozen=True)
class _Test:
    """The test that a table is of: its margins by mode, and the chance of each action.

    `stated` is None for the one plain test.
    """

    stated: PlannedTestSummary | None
    is_first: bool
    margins: dict[str, Margins]
    chances: dict[str, float]

    @property
    def is_pass_fail(self) -> bool:
        return self.stated is not None and self.stated.reading == PASS_FAIL


def rule_tables(
    problem: ProblemSummary, outcome: Outcome, table: DecisionTable | None
) -> dict[str, RuleTable]:
    """Return a decision table for each test, by its heading. That of the plain test is empty."""
    if table is None or not problem.tests:
        only = rule_table(problem, outcome, table)
        return {"": only} if only else {}
    tables = [table, *table.later_tests.values()]
    by_heading = {}
    for place, heading in enumerate(headings_of_tests(problem).values()):
        if in_words := rule_table(problem, outcome, tables[place], place):
            by_heading[heading] = in_words
    return by_heading


def rule_table(
    problem: ProblemSummary, outcome: Outcome, table: DecisionTable | None, place: int = 0
) -> RuleTable | None:
    """Return the policy at the test in this place as a table; None if no mode is tested.

    `table` is that test's. Without one, as in format 1, only the triggers are known.
    """
    test = _test_at(problem, outcome, place)
    modes = mode_summaries(problem)
    all_readings = table.readings if table else _readings_from_triggers(problem, outcome)
    if not all_readings:
        return None
    spans = {readings.mode: spans_of(readings, modes[readings.mode]) for readings in all_readings}
    if not _in_every_mode(WEIGHT, spans):
        spans = _without_weight(spans)

    margin_header = f"Corrected {margin_name(*(modes[name] for name in spans))}"
    if len(spans) == 1:
        (name,) = spans
        rows = [_row(problem, test, spans, span.action, {name: [span]}) for span in spans[name]]
        reading_header = capital(measured_name(problem, modes[name]))
        if len(modes) > 1:
            margin_header += f" in {name}"
    else:
        rows = []
        for action in ACTIONS:
            if selected := _spans_calling_for(action, spans):
                rows.append(_row(problem, test, spans, action, selected))
        reading_header = "Mean measured" if problem.calibration.tests > 1 else "Measured"
    if test.stated and test.stated.articles > 1:
        of_articles = "worst article" if test.is_pass_fail else "mean"
        reading_header += f" ({of_articles})"
    if table and test.stated:
        note = _stated_test_note(problem, test, table)
    else:
        note = _plain_test_note(problem, all_readings, knows_explained_range=table is not None)
    return RuleTable(
        reading_header=reading_header,
        margin_header=margin_header,
        rows=rows,
        sized_to={action: _sized_to(problem, test, action) for action in (KEEP, SAFETY, WEIGHT)},
        built=_designs_built(problem, outcome, table, keeps_first_design=test.is_first),
        spans=spans,
        readings=all_readings,
        note=note,
        is_pass_fail=test.is_pass_fail,
    )


def _test_at(problem: ProblemSummary, outcome: Outcome, place: int) -> _Test:
    margins = margins_by_mode(problem, policy_of(outcome), place)
    if not problem.tests:
        kept = 1 - outcome.redesign_probability
        chances = {SAFETY: outcome.for_safety, WEIGHT: outcome.for_weight, KEEP: kept}
        return _Test(None, True, margins, chances)
    name, stated = list(problem.tests.items())[place]
    branches = outcome.by_test[name]
    kept = 1 - branches.for_safety - branches.for_weight
    chances = {SAFETY: branches.for_safety, WEIGHT: branches.for_weight, KEEP: kept}
    return _Test(stated, place == 0, margins, chances)


def terminal_tables(table: RuleTable, caption: str = "") -> list[Table]:
    """Return the actions and the designs built as two tables, since one would be too wide."""
    rows: list[list[Cell]]
    if len(table.spans) == 1:
        header = [table.reading_header, table.margin_header, "Action", "Chance"]
        rows = [
            [row.readings, row.margins, f"{row.label} {row.when}".rstrip(), row.chance]
            for row in table.rows
        ]
    else:
        header = ["Action", table.reading_header, table.margin_header, "Chance"]
        rows = [
            [[row.label, f"  {row.when}"], row.readings, row.margins, row.chance]
            for row in table.rows
        ]
    titles = {KEEP: "kept", SAFETY: "strengthened", WEIGHT: "lightened"}
    designs = {
        titles[action]: table.sized_to[action] | design for action, design in table.built.items()
    }
    tables = [Table(caption, header, rows)]
    if designs:
        tables.append(cells.side_by_side("", designs, corner="The design built"))
    return tables


def _row(
    problem: ProblemSummary,
    test: _Test,
    all_spans: SpansByMode,
    action: str,
    selected_spans: SpansByMode,
) -> Row:
    modes = mode_summaries(problem)
    several_tested = len(all_spans) > 1
    # The upper trigger does not end the kept range if other modes must agree, or if no reading
    # reaches it.
    upper_ends_keeping = not several_tested and _in_every_mode(WEIGHT, all_spans)
    readings = []
    corrected_margins = []
    for name, spans in selected_spans.items():
        prefix = f"{name} " if several_tested else ""
        readings += [prefix + _span_text(modes[name], span) for span in spans]
        margins = test.margins[name]
        if action == KEEP and not upper_ends_keeping:
            margins = margins._replace(upper=math.inf)
        if action != REVISE:
            corrected_margins.append(prefix + _margin_range(action, modes[name], margins))
    when = _WHEN[action] if several_tested else ""
    if test.is_pass_fail:
        when = _WHEN_SEVERAL_PASS_FAIL[action] if several_tested else _WHEN_ONE_PASS_FAIL[action]
    elif action == SAFETY and several_tested and test.stated and not _select(REVISE, all_spans):
        when = _WHEN[REVISE]  # since it is the first row
    chance = NONE if action == REVISE else cells.possible_chance(test.chances[action])
    return Row(action, ACTIONS[action], when, readings, corrected_margins, chance)


def _span_text(mode: ModeSummary, span: Span) -> str:
    """Write a range of readings; of a rise, with the range of the totals."""
    text = span.text(mode.unit)
    if span.low is None and span.high is None:
        return text
    if mode.scale.baseline:
        text += f" ({span.plus(mode.scale.baseline).text(mode.unit)} in total)"
    return f"rise of {text}" if is_rise(mode) else text


def _spans_calling_for(action: str, spans: SpansByMode) -> SpansByMode:
    """Return the ranges that call for an action, when several modes are tested."""
    if action != KEEP:
        return _select(action, spans)
    if not _select(KEEP, spans):
        return {}
    # A reading that would agree to a redesign for weight keeps the design if another does not.
    spans = _without_weight(spans)
    return _select(KEEP, spans) if _in_every_mode(KEEP, spans) else {}


def _select(action: str, spans: SpansByMode) -> SpansByMode:
    """Return the ranges with this action, for the modes that have any."""
    selected: SpansByMode = {}
    for name, mode_spans in spans.items():
        if matching := [span for span in mode_spans if span.action == action]:
            selected[name] = matching
    return selected


def _in_every_mode(action: str, spans: SpansByMode) -> bool:
    return len(_select(action, spans)) == len(spans)


def _without_weight(spans: SpansByMode) -> SpansByMode:
    return {name: without_weight(mode_spans) for name, mode_spans in spans.items()}


def _margin_range(action: str, mode: ModeSummary, margins: Margins) -> str:
    lower = margin_text(mode, margins.lower)
    upper = margin_text(mode, margins.upper)
    if action == SAFETY:
        return f"below {lower}"
    if action == WEIGHT:
        return f"above {upper}" if margins.upper > margins.lower else "any that is safe"
    if math.isinf(margins.upper):
        return "any" if math.isinf(margins.lower) else f"{lower} or more"
    return f"{upper} or less" if math.isinf(margins.lower) else f"{lower} to {upper}"


def _sized_to(problem: ProblemSummary, test: _Test, action: str) -> dict[str, str]:
    if test.stated:  # the rule in words says it, and which modes keep their sizing
        return {}
    modes = mode_summaries(problem)
    texts = {}
    for name, margins in test.margins.items():
        heading = f"{name} sized to" if len(modes) > 1 else "sized to"
        margin = margins.initial if action == KEEP else margins.redesign
        texts[heading] = margin_text(modes[name], margin)
    return texts


def _designs_built(
    problem: ProblemSummary,
    outcome: Outcome,
    table: DecisionTable | None,
    *,
    keeps_first_design: bool,
) -> dict[str, dict[str, str]]:
    first = outcome.initial_design.items()
    kept = Redesigns(
        cost=(outcome.initial_cost, outcome.initial_cost),
        design={name: (value, value) for name, value in first if not isinstance(value, str)},
        rows={name: (value,) for name, value in first if isinstance(value, str)},
    )
    built = {KEEP: kept if keeps_first_design else None}
    if table:
        built |= {SAFETY: table.for_safety, WEIGHT: table.for_weight}
    return {action: _ranges_text(problem, ranges) for action, ranges in built.items() if ranges}


def _ranges_text(problem: ProblemSummary, ranges: Redesigns) -> dict[str, str]:
    cost_name = problem.labels.cost
    if cost_name in problem.design:
        cost_name += " (the cost)"
    costs = [significant(end, 4) for end in ranges.cost]
    texts = {cost_name: _between(costs, problem.labels.cost_unit)}
    for name, variable in problem.design.items():
        if name in ranges.rows:
            texts[name] = _rows_text(ranges.rows[name])
        else:
            ends = [dimension(variable, end) for end in ranges.design[name]]
            texts[name] = _between(ends, variable.unit)
    return texts


def _rows_text(rows: Sequence[str]) -> str:
    if len(rows) > _MOST_ROWS_LISTED:
        return f"{rows[0]} (the cheapest design), {rows[-1]} (the dearest), or another"
    return " or ".join(rows)


def _between(ends: list[str], unit: str) -> str:
    low, high = ends
    return with_unit(low if low == high else f"{low} to {high}", unit)


def _stated_test_note(problem: ProblemSummary, test: _Test, table: DecisionTable) -> str:
    sentences = _sentences_on_readings(problem, table.readings)
    if test.is_pass_fail:
        sentences.append(
            "No value is read: the ranges are what a pass or a failure shows of the response in "
            "nominal conditions."
        )
    elif any(math.isfinite(end) for readings in table.readings for end in readings.explained):
        sentences.append(_WHY_STOP)
    if not test.is_first:
        sentences.append("The ranges hold whichever design is tested.")
    if table.after_retests:
        design = _ranges_text(problem, table.after_retests)
        ranges = "; ".join(f"{name} {text}" for name, text in design.items())
        sentences.append(f"After a failed retest, the design built has {ranges}.")
    return " ".join(sentences)


def _sentences_on_readings(problem: ProblemSummary, all_readings: Sequence[Readings]) -> list[str]:
    modes = mode_summaries(problem)
    calculated = []
    for readings in all_readings:
        value = with_unit(significant(readings.calculated, 4), modes[readings.mode].unit)
        calculated.append(f"{value} for {readings.mode}" if len(modes) > 1 else value)
    sentences = [f"For the first design, the calculation gives {', '.join(calculated)}."]
    sentences += [baseline_sentence(modes[readings.mode]) for readings in all_readings]
    return [sentence for sentence in (*sentences, article_sentence(problem)) if sentence]


def _plain_test_note(
    problem: ProblemSummary, all_readings: Sequence[Readings], *, knows_explained_range: bool
) -> str:
    tests = problem.calibration.tests
    sentences = _sentences_on_readings(problem, all_readings)
    if knows_explained_range:
        sentences.append(_WHY_STOP)
        if tests > 1:
            sentences.append(f"Stop too if the {tests} tests disagree more than they should.")
    if readings_are_rough(problem):
        sentences.append("The readings are rough: use `decide`.")
    return " ".join(sentences)


def _readings_from_triggers(problem: ProblemSummary, outcome: Outcome) -> tuple[Readings, ...]:
    tested = [name for name, mode in mode_summaries(problem).items() if mode.tested]
    kept: dict[str, Range] = per_mode(outcome.kept_between, tested)
    calculated = per_mode(outcome.initial_response, tested)
    any_reading = (-math.inf, math.inf)
    return tuple(Readings(name, calculated[name], kept[name], any_reading) for name in tested)
