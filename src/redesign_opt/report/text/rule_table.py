"""A rule as a decision table: which readings of the test call for which action."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from redesign_opt.problem.by_mode import per_mode
from redesign_opt.report.text import cells
from redesign_opt.report.text.cells import NONE, Cell, Table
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
    Margins,
    dimension,
    margin_name,
    margin_text,
    margins_by_mode,
    measured_name,
    readings_are_rough,
)
from redesign_opt.results.context import ModeSummary, ProblemSummary, mode_summaries
from redesign_opt.results.explanation import DecisionTable, Readings, Redesigns
from redesign_opt.results.front import policy_of
from redesign_opt.results.numbers import capital, percent, significant, with_unit
from redesign_opt.results.outcome import Outcome, Range

# In the order in which they are tried.
ACTIONS = {
    REVISE: "Revise the model",
    SAFETY: "Redesign for safety",
    WEIGHT: "Redesign for weight",
    KEEP: "Keep the design",
}
_WHEN = {REVISE: "if any of", SAFETY: "else if any of", WEIGHT: "else if all of", KEEP: "otherwise"}
_MOST_ROWS_LISTED = 8  # of a catalogue; the saved result has them all

SpansByMode = dict[str, list[Span]]


@dataclass(frozen=True)
class Row:
    """One action, and what calls for it.

    Attributes:
        action: A key of ACTIONS.
        when: How the modes' conditions combine; empty if only one mode is tested.
        readings: The ranges of readings, a line each.
        margins: The corrected margins that they mean, a line a mode.
        chance: The probability of the action.
    """

    action: str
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
        built: By action, the design's cost and variables.
        spans: By tested mode, the ranges of readings.
        readings: The unrounded ends of those ranges.
        note: How to read the table.
    """

    reading_header: str
    margin_header: str
    rows: list[Row]
    sized_to: dict[str, dict[str, str]]
    built: dict[str, dict[str, str]]
    spans: SpansByMode
    readings: tuple[Readings, ...]
    note: str


def rule_table(
    problem: ProblemSummary, outcome: Outcome, table: DecisionTable | None
) -> RuleTable | None:
    """Return the outcome's policy as a decision table; None if no mode is tested.

    Without a stored `table`, as in format 1, only the triggers are known.
    """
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
        rows = [_row(problem, outcome, spans, span.action, {name: [span]}) for span in spans[name]]
        reading_header = capital(measured_name(problem, modes[name]))
        if len(modes) > 1:
            margin_header += f" in {name}"
    else:
        rows = []
        for action in ACTIONS:
            if selected := _spans_calling_for(action, spans):
                rows.append(_row(problem, outcome, spans, action, selected))
        reading_header = "Mean measured" if problem.calibration.tests > 1 else "Measured"
    return RuleTable(
        reading_header=reading_header,
        margin_header=margin_header,
        rows=rows,
        sized_to={action: _sized_to(problem, outcome, action) for action in (KEEP, SAFETY, WEIGHT)},
        built=_designs_built(problem, outcome, table),
        spans=spans,
        readings=all_readings,
        note=_note(problem, all_readings, knows_explained_range=table is not None),
    )


def terminal_tables(table: RuleTable) -> list[Table]:
    """Return the actions and the designs built as two tables, since one would be too wide."""
    rows: list[list[Cell]]
    if len(table.spans) == 1:
        header = [table.reading_header, table.margin_header, "Action", "Chance"]
        rows = [[row.readings, row.margins, ACTIONS[row.action], row.chance] for row in table.rows]
    else:
        header = ["Action", table.reading_header, table.margin_header, "Chance"]
        rows = [
            [[ACTIONS[row.action], f"  {row.when}"], row.readings, row.margins, row.chance]
            for row in table.rows
        ]
    titles = {KEEP: "kept", SAFETY: "for safety", WEIGHT: "for weight"}
    designs = {
        titles[action]: table.sized_to[action] | design for action, design in table.built.items()
    }
    return [Table("", header, rows), cells.side_by_side("", designs, corner="The design built")]


def _row(
    problem: ProblemSummary,
    outcome: Outcome,
    all_spans: SpansByMode,
    action: str,
    selected_spans: SpansByMode,
) -> Row:
    modes = mode_summaries(problem)
    policy_margins = margins_by_mode(problem, policy_of(outcome))
    several_tested = len(all_spans) > 1
    # The upper trigger does not end the kept range if other modes must agree, or if no reading
    # reaches it.
    upper_ends_keeping = not several_tested and _in_every_mode(WEIGHT, all_spans)
    readings = []
    corrected_margins = []
    for name, spans in selected_spans.items():
        prefix = f"{name} " if several_tested else ""
        readings += [prefix + span.text(modes[name].unit) for span in spans]
        margins = policy_margins[name]
        if action == KEEP and not upper_ends_keeping:
            margins = margins._replace(upper=math.inf)
        if action != REVISE:
            corrected_margins.append(prefix + _margin_range(action, modes[name], margins))
    when = _WHEN[action] if several_tested else ""
    return Row(action, when, readings, corrected_margins, _chance(outcome, action))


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


def _chance(outcome: Outcome, action: str) -> str:
    if action == REVISE:
        return NONE
    probabilities = {
        SAFETY: outcome.for_safety,
        WEIGHT: outcome.for_weight,
        KEEP: 1 - outcome.redesign_probability,
    }
    # Never "0%": a row's readings are possible, even if no simulated future had one.
    return percent(max(probabilities[action], 1e-9))


def _margin_range(action: str, mode: ModeSummary, margins: Margins) -> str:
    lower = margin_text(mode, margins.lower)
    upper = margin_text(mode, margins.upper)
    if action == SAFETY:
        return f"below {lower}"
    if action == WEIGHT:
        return f"above {upper}"
    if math.isinf(margins.upper):
        return "any" if math.isinf(margins.lower) else f"{lower} or more"
    return f"{upper} or less" if math.isinf(margins.lower) else f"{lower} to {upper}"


def _sized_to(problem: ProblemSummary, outcome: Outcome, action: str) -> dict[str, str]:
    modes = mode_summaries(problem)
    texts = {}
    for name, margins in margins_by_mode(problem, policy_of(outcome)).items():
        heading = f"{name} sized to" if len(modes) > 1 else "sized to"
        margin = margins.initial if action == KEEP else margins.redesign
        texts[heading] = margin_text(modes[name], margin)
    return texts


def _designs_built(
    problem: ProblemSummary, outcome: Outcome, table: DecisionTable | None
) -> dict[str, dict[str, str]]:
    first = outcome.initial_design.items()
    kept = Redesigns(
        cost=(outcome.initial_cost, outcome.initial_cost),
        design={name: (value, value) for name, value in first if not isinstance(value, str)},
        rows={name: (value,) for name, value in first if isinstance(value, str)},
    )
    built = {KEEP: _ranges_text(problem, kept)}
    redesigns: dict[str, Redesigns | None] = {}
    if table:
        redesigns = {SAFETY: table.for_safety, WEIGHT: table.for_weight}
    for action, ranges in redesigns.items():
        if ranges:
            built[action] = _ranges_text(problem, ranges)
    return built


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


def _note(
    problem: ProblemSummary, all_readings: Sequence[Readings], *, knows_explained_range: bool
) -> str:
    modes = mode_summaries(problem)
    tests = problem.calibration.tests
    calculated = []
    for readings in all_readings:
        value = with_unit(significant(readings.calculated, 4), modes[readings.mode].unit)
        calculated.append(f"{value} for {readings.mode}" if len(modes) > 1 else value)
    sentences = [f"For the first design, the calculation gives {', '.join(calculated)}."]
    if any(modes[readings.mode].scale.baseline for readings in all_readings):
        sentences.append("Readings are without the baseline.")
    if knows_explained_range:
        sentences.append(
            "The stated errors cannot explain a reading that says to revise the model."
        )
        if tests > 1:
            sentences.append(f"Nor can they explain {tests} tests that disagree too much.")
    if readings_are_rough(problem):
        sentences.append("The readings are rough: use `decide`.")
    return " ".join(sentences)


def _readings_from_triggers(problem: ProblemSummary, outcome: Outcome) -> tuple[Readings, ...]:
    tested = [name for name, mode in mode_summaries(problem).items() if mode.tested]
    kept: dict[str, Range] = per_mode(outcome.kept_between, tested)
    calculated = per_mode(outcome.initial_response, tested)
    any_reading = (-math.inf, math.inf)
    return tuple(Readings(name, calculated[name], kept[name], any_reading) for name in tested)
