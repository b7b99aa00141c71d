"""The page's tables, and numbers as their cells show them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from redesign_opt.results.context import ProblemSummary
from redesign_opt.results.front import JointOutcome
from redesign_opt.results.outcome import Outcome

NONE = "–"
_COST_DIGITS = 5


@dataclass(frozen=True)
class Table:
    """Plain text. The first cell of a row is its heading; `header` may be empty."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


class Alarm(str):
    """A cell that the page makes stand out."""


def decimals(value: float, digits: int) -> int:
    """The decimal places that show this many significant digits."""
    return max(0, digits - 1 - math.floor(math.log10(abs(value) or 1)))


def estimate(value: float, error: float, places: int) -> str:
    """The error is rounded up, so that a small one does not read as none."""
    text = f"{value:z,.{places}f}"
    steps = math.ceil(round(error * 10**places, 6))
    return f"{text} ±\u00a0{steps / 10**places:,.{places}f}" if steps else text


def cost(problem: ProblemSummary | None, value: float, error: float = 0.0) -> str:
    """With no problem, the cost is a relative one."""
    return _with_unit(problem, estimate(value, error, decimals(value, _COST_DIGITS)))


def saving(problem: ProblemSummary | None, reference: float, value: float) -> str:
    """The difference from `reference` in words, to the precision that costs are shown with."""
    places, difference = decimals(reference, _COST_DIGITS), abs(reference - value)
    if not round(difference, places):
        return "the same"
    side = "less" if value < reference else "more"
    share = f"{difference / abs(reference):.2%}" if reference else ""
    if problem is None:
        return f"{share} {side}"
    return (
        _with_unit(problem, f"{difference:,.{places}f}") + f" ({share})" * bool(share) + f" {side}"
    )


def percent(share: float, places: int = 2) -> str:
    if 0 < 100 * share < 10**-places:
        return f"under {10**-places:g}%"
    return f"{share:z.{places}%}" if share else "0%"


def redesign_chance(outcome: Outcome | JointOutcome) -> str:
    if isinstance(outcome, JointOutcome) or not outcome.redesign_probability_error:
        return percent(outcome.redesign_probability)
    error = outcome.redesign_probability_error
    return estimate(100 * outcome.redesign_probability, 100 * error, 2) + "%"


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def _with_unit(problem: ProblemSummary | None, text: str) -> str:
    return f"{text} {problem.labels.cost_unit}".rstrip() if problem else text
