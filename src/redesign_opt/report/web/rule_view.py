"""One rule for one part as the page shows it: its decision table, and a band for each mode."""

from dataclasses import dataclass

from redesign_opt.report.text import sentences
from redesign_opt.report.text.rule_table import RuleTable, rule_table
from redesign_opt.report.text.spans import WEIGHT, Span, written
from redesign_opt.report.text.wording import measured_name
from redesign_opt.results.context import ProblemSummary, mode_summaries
from redesign_opt.results.explanation import DecisionTable
from redesign_opt.results.numbers import capital
from redesign_opt.results.outcome import Outcome

_OPEN_END = 0.12  # of the readings shown, for a range that goes on
_CROWDED = 14  # per cent of the band: nearer labels take turns on two lines


@dataclass(frozen=True)
class Band:
    """Readings to scale. Widths and places are in per cent; a tick also has its line."""

    title: str
    segments: list[tuple[str, str, float]]
    ticks: list[tuple[str, float, int]]
    calculated: float


@dataclass(frozen=True)
class RuleView:
    name: str
    table: RuleTable | None
    bands: list[Band]
    notes: list[str]


def rule_view(
    name: str, problem: ProblemSummary, outcome: Outcome, found: DecisionTable | None
) -> RuleView:
    table, modes = rule_table(problem, outcome, found), mode_summaries(problem)
    notes = [sentences.measured_against(problem)]
    if table is None:
        return RuleView(name, None, [], [sentences.first_design(problem, outcome), *notes])
    bands = []
    for readings in table.readings:
        mode, spans = modes[readings.mode], table.spans[readings.mode]
        title = capital(measured_name(problem, mode)) + f" ({mode.unit})" * bool(mode.unit)
        if len(spans) > 1:
            bands.append(_band(title, spans, readings.calculated, len(table.readings) > 1))
    return RuleView(name, table, bands, [table.note, *sentences.governed(outcome), *notes])


def _band(title: str, spans: list[Span], calculated: float, several: bool) -> Band:
    """Each tick is the first reading of the range to its right."""
    starts = [own.low for own in spans[1:] if own.low is not None]
    inner = [*map(float, starts), calculated]
    margin = _OPEN_END * ((max(inner) - min(inner)) or calculated)
    left, right = min(inner) - margin, max(inner) + margin

    def place(reading: float) -> float:
        return round(100 * (reading - left) / (right - left), 2)

    edges = [0.0, *(place(float(start)) for start in starts), 100.0]
    labels = {WEIGHT: "weight, if all agree"} if several else {}
    segments = [
        (own.action, labels.get(own.action, own.action), round(end - start, 2))
        for own, start, end in zip(spans, edges, edges[1:], strict=False)
    ]
    ticks: list[tuple[str, float, int]] = []
    for start, at in zip(starts, edges[1:], strict=False):
        taken = {line for _, other, line in ticks if at - other < _CROWDED}
        ticks.append((written(start), at, min(set(range(len(starts))) - taken)))
    return Band(title, segments, ticks, place(calculated))
