"""The ranges of one mode's readings that call for each action.

Readings are written to a few digits, and each range is rounded inwards: every reading in a range
gets its action from `decide`, and every reading with those digits is in a range.
"""

import itertools
import math
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from redesign_opt.results.explanation import Readings
from redesign_opt.results.number_text import exact, fixed, needs_exponent, significant, with_unit
from redesign_opt.results.summaries import ModeSummary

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

    def plus(self, baseline: float) -> "Span":
        """Return the range of the totals, if the readings are added to this baseline."""
        added = Decimal(exact(baseline))
        low, high = (None if end is None else end + added for end in (self.low, self.high))
        return Span(self.action, low, high)

    @property
    def is_empty(self) -> bool:
        return self.low is not None and self.high is not None and self.low > self.high


def spans_of(readings: Readings, mode: ModeSummary) -> list[Span]:
    """Return one mode's ranges of readings, from the lowest up. Empty ones are left out."""
    notation = _notation_for(readings, mode)
    least_explained, most_explained = readings.explained
    least_kept, most_kept = readings.kept
    # A mode that is left out of the decision to lighten may have both triggers at one infinity.
    can_keep = least_kept < math.inf and most_kept > -math.inf
    all_are_too_high = most_kept < least_explained
    all_are_too_low = least_kept > most_explained
    # If no explained reading keeps the design, any point outside them serves as the kept range.
    if all_are_too_high:
        least_kept = most_kept = least_explained - notation.size(least_explained) / 2
    elif all_are_too_low:
        least_kept = most_kept = most_explained + notation.size(most_explained)

    first_explained = notation.first_from(least_explained)
    last_explained = notation.last_up_to(most_explained)
    first_kept = notation.first_from(max(least_kept, least_explained))
    last_kept = notation.last_up_to(min(most_kept, most_explained))
    if_low, if_high = (WEIGHT, SAFETY) if mode.scale.fails == "above" else (SAFETY, WEIGHT)

    spans = []
    if first_explained is not None:
        spans.append(Span(REVISE, None, notation.previous(first_explained)))
    if least_kept > least_explained and (least_kept > 0 or mode.scale.has_offsets):
        last = last_explained if all_are_too_low else notation.previous(first_kept)
        spans.append(Span(if_low, first_explained, last))
    if can_keep:
        spans.append(Span(KEEP, first_kept, last_kept))
    if most_kept < most_explained:
        first = first_explained if all_are_too_high else notation.next(last_kept)
        spans.append(Span(if_high, first, last_explained))
    if last_explained is not None:
        spans.append(Span(REVISE, notation.next(last_explained), None))
    return [span for span in spans if not span.is_empty]


def written(reading: Decimal) -> str:
    """Write a reading with all of its digits, trailing zeros too."""
    _, digits, exponent = reading.as_tuple()
    if not reading or not needs_exponent(float(reading)):
        return fixed(float(reading), max(0, -int(exponent)))
    return significant(float(reading), len(digits))


@dataclass(frozen=True)
class _Notation:
    """How readings are written: to so many significant `digits`, which needs them to be positive.

    With an `offset_unit` they may have either sign, and all get the decimal places that it gets.
    """

    digits: int
    offset_unit: float | None

    def is_open(self, end: float) -> bool:
        """Return whether no reading lies beyond this end of a range."""
        return math.isinf(end) or (end <= 0 and not self.offset_unit)

    def size(self, reading: float) -> float:
        """Return the number whose digits the reading is written to."""
        return self.offset_unit or reading

    def first_from(self, end: float) -> Decimal | None:
        """Return the least written reading from this end up; None if the range is open there."""
        return None if self.is_open(end) else self._rounded(end, -_TIE, ROUND_CEILING)

    def last_up_to(self, end: float) -> Decimal | None:
        """Return the greatest written reading up to this end; None if the range is open there."""
        return None if self.is_open(end) else self._rounded(end, _TIE, ROUND_FLOOR)

    def previous(self, reading: Decimal | None) -> Decimal | None:
        return None if reading is None else self._rounded(float(reading), -_NUDGE, ROUND_FLOOR)

    def next(self, reading: Decimal | None) -> Decimal | None:
        return None if reading is None else self._rounded(float(reading), _NUDGE, ROUND_CEILING)

    def _rounded(self, value: float, nudge: float, rounding: str) -> Decimal:
        value += nudge * max(abs(value), self.size(value))
        last_place = Decimal(self.size(value)).adjusted() - self.digits + 1
        return Decimal(value).quantize(Decimal(1).scaleb(last_place), rounding)


def _notation_for(readings: Readings, mode: ModeSummary) -> _Notation:
    """Take four digits, or five if four would put two ends within a few steps of each other."""
    short = _Notation(4, mode.scale.offset_unit)
    ends = sorted({end for end in (*readings.kept, *readings.explained) if not short.is_open(end)})
    gaps = [(upper - lower) / short.size(upper) for lower, upper in itertools.pairwise(ends)]
    return short if min(gaps, default=1) > _LEAST_GAP_FOR_FOUR_DIGITS else replace(short, digits=5)


def without_weight(spans: list[Span]) -> list[Span]:
    """Return the ranges with those that call for a redesign for weight merged into the kept one."""
    safe = [span for span in spans if span.action in (WEIGHT, KEEP)]
    if not safe:
        return spans
    merged = Span(KEEP, safe[0].low, safe[-1].high)
    # The safe ranges are neighbours.
    start = spans.index(safe[0])
    return [*spans[:start], merged, *spans[start + len(safe) :]]
