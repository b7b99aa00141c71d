"""The ranges of one mode's readings that call for each action.

Readings are written to a few digits, and each range is rounded inwards: every reading in a range
gets its action from `decide`, and every reading with those digits is in a range.
"""

import itertools
import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from redesign_opt.results.context import ModeSummary
from redesign_opt.results.explanation import Readings
from redesign_opt.results.numbers import fixed, significant, with_unit

REVISE, SAFETY, WEIGHT, KEEP = "revise", "safety", "weight", "keep"
_TIE = 1e-13  # a reading this near a trigger is on it, and keeps the design
_NUDGE = 1e-9  # relative, and far less than a last digit: rounding then gives the neighbour
_LEAST_GAP_FOR_FOUR_DIGITS = 2e-3  # relative: at least two steps of a fourth digit


@dataclass(frozen=True)
class Span:
    """The readings of one mode that call for an action, with both ends. None is no end."""

    action: str
    low: Decimal | None
    high: Decimal | None

    def text(self, unit: str) -> str:
        """Write the range, as in "120.0 to 135.2 MPa" or "135.3 MPa or more"."""
        if self.low is not None and self.high is not None:
            low = written(self.low)
            high = written(self.high)
            return with_unit(low if low == high else f"{low} to {high}", unit)
        if self.low is not None:
            return f"{with_unit(written(self.low), unit)} or more"
        if self.high is not None:
            return f"{with_unit(written(self.high), unit)} or less"
        return "any reading"

    @property
    def is_empty(self) -> bool:
        return self.low is not None and self.high is not None and self.low > self.high


def spans_of(readings: Readings, mode: ModeSummary) -> list[Span]:
    """Return one mode's ranges of readings, from the lowest up. Empty ones are left out."""
    digits = _digits_needed(readings)
    least_explained, most_explained = readings.explained
    least_kept, most_kept = readings.kept
    all_are_too_high = most_kept < least_explained
    all_are_too_low = least_kept > most_explained
    # If no explained reading keeps the design, any point outside them serves as the kept range.
    if all_are_too_high:
        least_kept = most_kept = least_explained / 2
    elif all_are_too_low:
        least_kept = most_kept = 2 * most_explained

    first_explained = _first_from(least_explained, digits)
    last_explained = _last_up_to(most_explained, digits)
    first_kept = _first_from(max(least_kept, least_explained), digits)
    last_kept = _last_up_to(min(most_kept, most_explained), digits)
    if_low, if_high = (WEIGHT, SAFETY) if mode.scale.fails == "above" else (SAFETY, WEIGHT)

    spans = []
    if first_explained is not None:
        spans.append(Span(REVISE, None, _previous(first_explained, digits)))
    if least_kept > max(least_explained, 0):
        last = last_explained if all_are_too_low else _previous(first_kept, digits)
        spans.append(Span(if_low, first_explained, last))
    spans.append(Span(KEEP, first_kept, last_kept))
    if most_kept < most_explained:
        first = first_explained if all_are_too_high else _next(last_kept, digits)
        spans.append(Span(if_high, first, last_explained))
    if last_explained is not None:
        spans.append(Span(REVISE, _next(last_explained, digits), None))
    return [span for span in spans if not span.is_empty]


def written(reading: Decimal) -> str:
    """Write a reading with all of its digits, trailing zeros too."""
    _, digits, exponent = reading.as_tuple()
    if 1e-6 <= reading < 1e9:
        return fixed(float(reading), max(0, -int(exponent)))
    return significant(float(reading), len(digits))


def _digits_needed(readings: Readings) -> int:
    """Return four, or five if four would put two ends within a few steps of each other."""
    ends = sorted({end for end in (*readings.kept, *readings.explained) if 0 < end < math.inf})
    relative_gaps = [1 - lower / upper for lower, upper in itertools.pairwise(ends)]
    return 4 if min(relative_gaps, default=1) > _LEAST_GAP_FOR_FOUR_DIGITS else 5


def _rounded(value: float | Decimal, digits: int, rounding: str) -> Decimal:
    number = Decimal(value)
    return number.quantize(Decimal(1).scaleb(number.adjusted() - digits + 1), rounding)


def _first_from(end: float, digits: int) -> Decimal | None:
    """Return the least written reading from this end up; None if the range is open there."""
    return _rounded(end * (1 - _TIE), digits, ROUND_CEILING) if 0 < end < math.inf else None


def _last_up_to(end: float, digits: int) -> Decimal | None:
    """Return the greatest written reading up to this end; None if the range is open there."""
    return _rounded(end * (1 + _TIE), digits, ROUND_FLOOR) if 0 < end < math.inf else None


def _previous(reading: Decimal | None, digits: int) -> Decimal | None:
    return reading and _rounded(reading * Decimal(1 - _NUDGE), digits, ROUND_FLOOR)


def _next(reading: Decimal | None, digits: int) -> Decimal | None:
    return reading and _rounded(reading * Decimal(1 + _NUDGE), digits, ROUND_CEILING)


def without_weight(spans: list[Span]) -> list[Span]:
    """Return the ranges with those that call for a redesign for weight merged into the kept one."""
    safe = [span for span in spans if span.action in (WEIGHT, KEEP)]
    if not safe:
        return spans
    merged = Span(KEEP, safe[0].low, safe[-1].high)
    # The safe ranges are neighbours.
    start = spans.index(safe[0])
    return [*spans[:start], merged, *spans[start + len(safe) :]]
