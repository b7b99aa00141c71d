"""One rule for one part as the page shows it: its decision table, and a band for each mode."""

from dataclasses import dataclass
from typing import NamedTuple

from redesign_opt.report.text import sentences
from redesign_opt.report.text.rule_table import RuleTable, rule_table
from redesign_opt.report.text.spans import WEIGHT, Span, written
from redesign_opt.report.text.study import Part
from redesign_opt.report.text.wording import measured_name, name_with_unit
from redesign_opt.results.context import mode_summaries
from redesign_opt.results.explanation import DecisionTable
from redesign_opt.results.numbers import capital
from redesign_opt.results.outcome import Outcome

_OPEN_END = 0.12  # the width drawn for a range with no end, as a share of the other readings
_LABEL_WIDTH = 14  # in per cent of the band: nearer labels would overlap, so go on other lines


class Segment(NamedTuple):
    action: str
    label: str
    width: float


class Tick(NamedTuple):
    """The first reading of the segment to its right. Its label is `line` lines down."""

    label: str
    position: float
    line: int


@dataclass(frozen=True)
class Band:
    """One mode's ranges of readings, drawn to scale. Widths and positions are in per cent."""

    title: str
    segments: list[Segment]
    ticks: list[Tick]
    calculated: float


@dataclass(frozen=True)
class RuleView:
    """What the `rule_view` macro shows. `table` is None if no mode is tested."""

    name: str
    table: RuleTable | None
    bands: list[Band]
    notes: list[str]


def rule_view(part: Part, outcome: Outcome, decision_table: DecisionTable | None) -> RuleView:
    problem = part.problem
    table = rule_table(problem, outcome, decision_table)
    definitions = sentences.margin_definitions_sentence(problem)
    if table is None:
        first_design = sentences.first_design_sentence(problem, outcome)
        return RuleView(part.name, None, [], [first_design, definitions])
    bands = []
    for readings in table.readings:
        mode = mode_summaries(problem)[readings.mode]
        spans = table.spans[readings.mode]
        if len(spans) > 1:
            title = name_with_unit(capital(measured_name(problem, mode)), mode.unit)
            bands.append(_band(title, spans, readings.calculated, len(table.readings) > 1))
    notes = [table.note, sentences.governing_sentence(outcome), definitions]
    return RuleView(part.name, table, bands, [note for note in notes if note])


def _band(title: str, spans: list[Span], calculated: float, several_tested: bool) -> Band:
    boundaries = [span.low for span in spans[1:] if span.low is not None]
    marked = [*map(float, boundaries), calculated]
    open_end = _OPEN_END * ((max(marked) - min(marked)) or abs(calculated) or 1)
    left = min(marked) - open_end
    right = max(marked) + open_end

    def position_of(reading: float) -> float:
        return round(100 * (reading - left) / (right - left), 2)

    ticks: list[Tick] = []
    for boundary in boundaries:
        position = position_of(float(boundary))
        taken_lines = {tick.line for tick in ticks if position - tick.position < _LABEL_WIDTH}
        free_lines = set(range(len(boundaries))) - taken_lines
        ticks.append(Tick(written(boundary), position, min(free_lines)))

    edges = [0.0, *(tick.position for tick in ticks), 100.0]
    segments = []
    for span, start, end in zip(spans, edges, edges[1:], strict=False):
        label = "weight, if all agree" if several_tested and span.action == WEIGHT else span.action
        segments.append(Segment(span.action, label, round(end - start, 2)))
    return Band(title, segments, ticks, position_of(calculated))
