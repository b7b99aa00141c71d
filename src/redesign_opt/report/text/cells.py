"""Tables of plain text, and numbers as their cells show them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from redesign_opt.results.number_text import decimals, fixed, percent, with_unit
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.summaries import ProblemSummary

NONE = "–"  # a cell with nothing to show
NEVER = "never"  # in place of a trigger that cannot fire
COST_DIGITS = 5

Cell = str | list[str]  # one line, or several


@dataclass(frozen=True)
class Table:
    """A table of text. The first cell of a row is its heading; `header` may be empty."""

    caption: str
    header: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]


class Alarm(str):
    """Text that the page makes stand out."""


def side_by_side(
    caption: str, columns: Mapping[str, Mapping[str, Cell]], corner: str = "Figure"
) -> Table:
    """Return a table of named columns, with the rows that the first column has."""
    first_column = next(iter(columns.values()))
    rows = []
    for heading in first_column:
        rows.append([heading, *(column.get(heading, NONE) for column in columns.values())])
    return Table(caption, [corner, *columns], rows)


def estimate(value: float, error: float, places: int) -> str:
    """Write a value ± its error. The error is rounded up, so that a small one still shows."""
    text = fixed(value, places)
    error_in_last_place = math.ceil(round(error * 10**places, 6))
    if not error_in_last_place:
        return text
    return f"{text} ±\u00a0{fixed(error_in_last_place / 10**places, places)}"


def cost(problem: ProblemSummary | None, value: float, error: float = 0.0) -> str:
    """Write a cost with its error and its unit. With no problem, the cost is a relative one."""
    return _with_unit(problem, estimate(value, error, decimals(value, COST_DIGITS)))


def mean_cost(problem: ProblemSummary, outcome: Outcome) -> str:
    return cost(problem, outcome.mean_cost, outcome.mean_cost_error)


def saving(problem: ProblemSummary | None, reference: float, value: float) -> str:
    """Say how much less or more a cost is than `reference`, no more precisely than costs are."""
    places = decimals(reference, COST_DIGITS)
    difference = abs(reference - value)
    if not round(difference, places):
        return "the same"
    side = "less" if value < reference else "more"
    share = percent(difference / abs(reference), 2) if reference else ""
    if problem is None:
        return f"{share} {side}"
    amount = _with_unit(problem, fixed(difference, min(places, decimals(difference, 3))))
    return f"{amount} ({share}) {side}" if share else f"{amount} {side}"


def redesign_chance(outcome: Outcome) -> str:
    """Write the probability of redesign in per cent, with its error."""
    error = outcome.redesign_probability_error
    if not error:
        return percent(outcome.redesign_probability, 2)
    return estimate(100 * outcome.redesign_probability, 100 * error, 2) + "%"


def possible_chance(probability: float) -> str:
    """Write the chance of what is possible: never "0%", even if no simulated future had it."""
    return percent(max(probability, 1e-9))


def _with_unit(problem: ProblemSummary | None, text: str) -> str:
    return with_unit(text, problem.labels.cost_unit) if problem else text
