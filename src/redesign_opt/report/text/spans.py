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


@dataclass(frozen=True)
class Span:
    """The readings of one mode that call for an action, with both ends. None is no end."""

    action: str
    low: Decimal | None
    high: Decimal | None

    def text(self, unit: str) -> str:
        low, high = (end if end is None else written(end) for end in (self.low, self.high))
        if low is None or high is None:
            only = low or high
            side = "less" if low is None else "more"
            return f"{with_unit(only, unit)} or {side}" if only else "any reading"
        return with_unit(low if low == high else f"{low} to {high}", unit)


def spans_of(readings: Readings, mode: ModeSummary) -> list[Span]:
    """By rising reading, without those that are empty."""
    digits = _digits(readings)
    (least, most), (low, high) = readings.explained, readings.kept
    first, last = _from(least, digits), _up_to(most, digits)
    if high < least or low > most:
        low = high = least / 2 if high < least else 2 * most
    start, end = _from(max(low, least), digits), _up_to(min(high, most), digits)
    below, above = (WEIGHT, SAFETY) if mode.scale.fails == "above" else (SAFETY, WEIGHT)
    spans = [Span(KEEP, start, end)]
    if low > max(least, 0):
        spans.insert(0, Span(below, first, last if low > most else _before(start, digits)))
    if high < most:
        spans.append(Span(above, first if high < least else _after(end, digits), last))
    if first is not None:
        spans.insert(0, Span(REVISE, None, _before(first, digits)))
    if last is not None:
        spans.append(Span(REVISE, _after(last, digits), None))
    return [own for own in spans if own.low is None or own.high is None or own.low <= own.high]


def written(reading: Decimal) -> str:
    _, digits, exponent = reading.as_tuple()
    if 1e-6 <= reading < 1e9:
        return fixed(float(reading), max(0, -int(exponent)))
    return significant(float(reading), len(digits))


def _digits(readings: Readings) -> int:
    """Four, or more where that would put two boundaries within a few steps of each other."""
    ends = sorted({x for x in (*readings.kept, *readings.explained) if 0 < x < math.inf})
    gaps = [1 - lower / upper for lower, upper in itertools.pairwise(ends)]
    return 4 if min(gaps, default=1) > 2e-3 else 5


def _rounded(value: float | Decimal, digits: int, way: str) -> Decimal:
    number = Decimal(value)
    return number.quantize(Decimal(1).scaleb(number.adjusted() - digits + 1), way)


def _from(end: float, digits: int) -> Decimal | None:
    return _rounded(end * (1 - _TIE), digits, ROUND_CEILING) if 0 < end < math.inf else None


def _up_to(end: float, digits: int) -> Decimal | None:
    return _rounded(end * (1 + _TIE), digits, ROUND_FLOOR) if 0 < end < math.inf else None


def _before(reading: Decimal | None, digits: int) -> Decimal | None:
    return reading and _rounded(reading * Decimal(1 - 1e-9), digits, ROUND_FLOOR)


def _after(reading: Decimal | None, digits: int) -> Decimal | None:
    return reading and _rounded(reading * Decimal(1 + 1e-9), digits, ROUND_CEILING)


def without_weight(spans: list[Span]) -> list[Span]:
    """As if no reading called for a redesign for weight, on which all modes must agree."""
    safe = [own for own in spans if own.action in (WEIGHT, KEEP)]
    if not safe:
        return spans
    merged = Span(KEEP, safe[0].low, safe[-1].high)
    return [merged if own is safe[0] else own for own in spans if own not in safe[1:]]
