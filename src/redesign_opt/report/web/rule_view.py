"""One rule for one part as the page shows it: its tree, decision tables and bands."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from redesign_opt.report.text import comparisons, sentences
from redesign_opt.report.text.rule_table import RuleTable, rule_tables
from redesign_opt.report.text.spans import REVISE, SAFETY, WEIGHT, Span, written
from redesign_opt.report.text.study import Part
from redesign_opt.report.text.tree import Tree, programme_tree
from redesign_opt.report.text.wording import measured_name, name_with_unit
from redesign_opt.results.explanation import DecisionTable
from redesign_opt.results.number_text import capital
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.summaries import ProblemSummary, mode_summaries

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
class TableView:
    """One test's decision table and its bands. The one plain test has no heading."""

    heading: str
    table: RuleTable
    bands: list[Band]


@dataclass(frozen=True)
class RuleView:
    """What the macros show of one part. Only a problem that states its tests has a `tree`."""

    name: str
    tree: Tree
    tests: list[TableView]
    notes: list[str]


def rule_view(part: Part, outcome: Outcome, decision_table: DecisionTable | None) -> RuleView:
    problem = part.problem
    tests = [
        TableView(heading, table, _bands(problem, table))
        for heading, table in rule_tables(problem, outcome, decision_table).items()
    ]
    notes = [
        sentences.first_design_sentence(problem, outcome),
        sentences.governing_sentence(outcome),
        comparisons.out_of_reach_sentence(outcome),
    ]
    tree = programme_tree(problem, outcome)
    return RuleView(part.name, tree, tests, [note for note in notes if note])


def _bands(problem: ProblemSummary, table: RuleTable) -> list[Band]:
    labels = {REVISE: "stop", SAFETY: "strengthen", WEIGHT: "lighten"}
    if len(table.readings) > 1:
        labels[WEIGHT] += ", if all agree"
    bands = []
    for readings in table.readings:
        mode = mode_summaries(problem)[readings.mode]
        spans = table.spans[readings.mode]
        if len(spans) > 1 and not table.is_pass_fail:
            title = name_with_unit(capital(measured_name(problem, mode)), mode.unit)
            bands.append(_band(title, spans, readings.calculated, labels))
    return bands


def _band(title: str, spans: list[Span], calculated: float, labels: Mapping[str, str]) -> Band:
    """Return the band. An action that has no entry in `labels` is labelled with its name."""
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
        label = labels.get(span.action, span.action)
        segments.append(Segment(span.action, label, round(end - start, 2)))
    return Band(title, segments, ticks, position_of(calculated))
