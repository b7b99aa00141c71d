"""A rule as a decision table."""

import math
from dataclasses import dataclass

from redesign_opt.problem.by_mode import per_mode
from redesign_opt.report.text import cells
from redesign_opt.report.text.cells import NONE, Table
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

ACTIONS = {
    REVISE: "Revise the model",
    SAFETY: "Redesign for safety",
    WEIGHT: "Redesign for weight",
    KEEP: "Keep the design",
}
_WHEN = {REVISE: "if any of", SAFETY: "else if any of", WEIGHT: "else if all of", KEEP: "otherwise"}


@dataclass(frozen=True)
class Row:
    """`readings` and `margins` have a line for each mode that has a say."""

    action: str
    when: str
    readings: list[str]
    margins: list[str]
    chance: str


@dataclass(frozen=True)
class RuleTable:
    """`built` has, by action, the design's cost and variables; `aims` has its margins."""

    reading_header: str
    margin_header: str
    rows: list[Row]
    aims: dict[str, dict[str, str]]
    built: dict[str, dict[str, str]]
    spans: dict[str, list[Span]]
    readings: tuple[Readings, ...]
    note: str


def rule_table(
    problem: ProblemSummary, outcome: Outcome, table: DecisionTable | None
) -> RuleTable | None:
    """None if no mode is tested. Without a `table`, as in format 1, only the triggers are known."""
    modes, numbers = mode_summaries(problem), margins_by_mode(problem, policy_of(outcome))
    readings = table.readings if table else _from_triggers(problem, outcome)
    if not readings:
        return None
    spans = {own.mode: spans_of(own, modes[own.mode]) for own in readings}
    may_be_overweight = all(any(own.action == WEIGHT for own in row) for row in spans.values())
    if not may_be_overweight:
        spans = {name: without_weight(row) for name, row in spans.items()}
    chances = {
        REVISE: NONE,
        SAFETY: _chance(outcome.for_safety),
        WEIGHT: _chance(outcome.for_weight),
        KEEP: _chance(1 - outcome.redesign_probability),
    }

    def row(action: str, when: str, chosen: dict[str, list[Span]]) -> Row:
        readings, margins = [], []
        for name, own in chosen.items():
            prefix = f"{name} " * (len(spans) > 1)
            readings += [prefix + span.text(modes[name].unit) for span in own]
            triggers = numbers[name]
            # One mode above its upper trigger is not enough, and no reading may reach it.
            if action == KEEP and (len(spans) > 1 or not may_be_overweight):
                triggers = triggers._replace(upper=math.inf)
            if action != REVISE:
                margins.append(prefix + _margins(action, modes[name], triggers))
        return Row(action, when, readings, margins, chances[action])

    only_in = f" in {next(iter(spans))}" * (len(spans) == 1 < len(modes))
    if len(spans) == 1:
        ((name, only),) = spans.items()
        rows = [row(own.action, "", {name: [own]}) for own in only]
        reading_header = capital(measured_name(problem, modes[name]))
    else:
        rows = [row(x, _WHEN[x], own) for x in ACTIONS if (own := _calling_for(x, spans))]
        reading_header = "Mean measured" if problem.calibration.tests > 1 else "Measured"
    return RuleTable(
        reading_header,
        f"Corrected {margin_name(*(modes[name] for name in spans))}{only_in}",
        rows,
        {action: _aims(problem, outcome, action) for action in (KEEP, SAFETY, WEIGHT)},
        _built(problem, outcome, table),
        spans,
        readings,
        _note(problem, readings, table),
    )


def plain_tables(found: RuleTable) -> list[Table]:
    """For the terminal, where one table would be too wide: the actions, and what they build."""
    rows = [
        [own.readings, own.margins, ACTIONS[own.action], own.chance]
        if not own.when
        else [[ACTIONS[own.action], f"  {own.when}"], own.readings, own.margins, own.chance]
        for own in found.rows
    ]
    header = [found.reading_header, found.margin_header]
    header = ["Action", *header] if found.rows[0].when else [*header, "Action"]
    titles = {KEEP: "kept", SAFETY: "for safety", WEIGHT: "for weight"}
    built = cells.side_by_side(
        "", {titles[x]: found.aims[x] | own for x, own in found.built.items()}
    )
    return [
        Table("", [*header, "Chance"], rows),  # type: ignore[arg-type]
        Table("", ["The design built", *built.header[1:]], built.rows),
    ]


def _calling_for(action: str, spans: dict[str, list[Span]]) -> dict[str, list[Span]]:
    """By mode. The design is kept with readings that would agree to a redesign for weight, too."""
    if action == KEEP:
        if not any(own.action == KEEP for row in spans.values() for own in row):
            return {}
        spans = {name: without_weight(row) for name, row in spans.items()}
    found = {name: [own for own in row if own.action == action] for name, row in spans.items()}
    if action == KEEP and not all(found.values()):
        return {}
    return {name: row for name, row in found.items() if row}


def _chance(probability: float) -> str:
    """A row's readings are possible, even if no simulated future had one."""
    return percent(max(probability, 1e-9))


def _margins(action: str, mode: ModeSummary, numbers: Margins) -> str:
    lower, upper = (margin_text(mode, own) for own in (numbers.lower, numbers.upper))
    if action != KEEP:
        return f"below {lower}" if action == SAFETY else f"above {upper}"
    if math.isinf(numbers.upper):
        return "any" if math.isinf(numbers.lower) else f"{lower} or more"
    return f"{upper} or less" if math.isinf(numbers.lower) else f"{lower} to {upper}"


def _aims(problem: ProblemSummary, outcome: Outcome, action: str) -> dict[str, str]:
    modes, aims = mode_summaries(problem), {}
    for name, own in margins_by_mode(problem, policy_of(outcome)).items():
        margin = own.initial if action == KEEP else own.redesign
        aims[f"{name} " * (len(modes) > 1) + "sized to"] = margin_text(modes[name], margin)
    return aims


def _built(
    problem: ProblemSummary, outcome: Outcome, table: DecisionTable | None
) -> dict[str, dict[str, str]]:
    kept = Redesigns(
        (outcome.initial_cost, outcome.initial_cost),
        {name: (value, value) for name, value in outcome.initial_design.items()},
    )
    kinds = {KEEP: kept, SAFETY: table and table.for_safety, WEIGHT: table and table.for_weight}
    labels = problem.labels
    cost = labels.cost + " (the cost)" * (labels.cost in problem.design)

    def between(ends: list[str], unit: str) -> str:
        return with_unit(" to ".join(dict.fromkeys(ends)), unit)

    return {
        action: {cost: between([significant(x, 4) for x in own.cost], labels.cost_unit)}
        | {
            name: between([dimension(variable, x) for x in own.design[name]], variable.unit)
            for name, variable in problem.design.items()
        }
        for action, own in kinds.items()
        if own
    }


def _note(
    problem: ProblemSummary, readings: tuple[Readings, ...], table: DecisionTable | None
) -> str:
    modes, tests = mode_summaries(problem), problem.calibration.tests
    calculated = [
        with_unit(significant(own.calculated, 4), modes[own.mode].unit)
        + f" for {own.mode}" * (len(modes) > 1)
        for own in readings
    ]
    sentences = [f"For the first design, the calculation gives {', '.join(calculated)}."]
    if any(modes[own.mode].scale.baseline for own in readings):
        sentences.append("Readings are without the baseline.")
    if table:
        sentences.append(
            "The stated errors cannot explain a reading that says to revise the model."
        )
    if tests > 1:
        sentences.append(
            f"Nor can they explain {tests} tests that disagree too much." * bool(table)
        )
        sentences.append("The readings are rough: use `decide`." * readings_are_rough(problem))
    return " ".join(filter(None, sentences))


def _from_triggers(problem: ProblemSummary, outcome: Outcome) -> tuple[Readings, ...]:
    tested = [name for name, mode in mode_summaries(problem).items() if mode.tested]
    kept: dict[str, Range] = per_mode(outcome.kept_between, tested)
    calculated = per_mode(outcome.initial_response, tested)
    return tuple(Readings(x, calculated[x], kept[x], (-math.inf, math.inf)) for x in tested)
