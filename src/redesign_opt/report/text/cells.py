"""Tables of plain text, and numbers as their cells show them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from redesign_opt.results.context import ProblemSummary
from redesign_opt.results.front import JointOutcome
from redesign_opt.results.numbers import decimals, fixed, percent, with_unit
from redesign_opt.results.outcome import Outcome

NONE = "–"
_COST_DIGITS = 5

Cell = str | list[str]  # one line, or several


@dataclass(frozen=True)
class Table:
    """The first cell of a row is its heading; `header` may be empty."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]


class Alarm(str):
    """Text that the page makes stand out."""


def side_by_side(caption: str, columns: Mapping[str, Mapping[str, Cell]]) -> Table:
    """The first column says which rows there are."""
    names = next(iter(columns.values()))
    rows = [[row, *(own.get(row, NONE) for own in columns.values())] for row in names]
    return Table(caption, ["Figure", *columns], rows)


def estimate(value: float, error: float, places: int) -> str:
    """The error is rounded up, so that a small one does not read as none."""
    text = fixed(value, places)
    steps = math.ceil(round(error * 10**places, 6))
    return f"{text} ±\u00a0{fixed(steps / 10**places, places)}" if steps else text


def cost(problem: ProblemSummary | None, value: float, error: float = 0.0) -> str:
    """With no problem, the cost is a relative one."""
    return _with_unit(problem, estimate(value, error, decimals(value, _COST_DIGITS)))


def mean_cost(problem: ProblemSummary, outcome: Outcome) -> str:
    return cost(problem, outcome.mean_cost, outcome.mean_cost_error)


def saving(problem: ProblemSummary | None, reference: float, value: float) -> str:
    """The difference from `reference` in words, no more precisely than costs are shown."""
    places, difference = decimals(reference, _COST_DIGITS), abs(reference - value)
    if not round(difference, places):
        return "the same"
    side = "less" if value < reference else "more"
    share = percent(difference / abs(reference), 2) if reference else ""
    if problem is None:
        return f"{share} {side}"
    amount = _with_unit(problem, fixed(difference, min(places, decimals(difference, 3))))
    return amount + f" ({share})" * bool(share) + f" {side}"


def redesign_chance(outcome: Outcome | JointOutcome) -> str:
    if isinstance(outcome, JointOutcome) or not outcome.redesign_probability_error:
        return percent(outcome.redesign_probability, 2)
    error = outcome.redesign_probability_error
    return estimate(100 * outcome.redesign_probability, 100 * error, 2) + "%"


def _with_unit(problem: ProblemSummary | None, text: str) -> str:
    return with_unit(text, problem.labels.cost_unit) if problem else text
