"""A test's readings in words, so that a rise is never taken for what an instrument shows.

A rise, such as a temperature above the ambient, has the unit of the total. Its number alone looks
like a thermocouple's.
"""

import math
import re
from collections.abc import Callable

from redesign_opt.results.number_text import quantity, with_unit
from redesign_opt.results.summaries import ModeSummary


def is_rise(mode: ModeSummary) -> bool:
    """Return whether the mode's response is added to a baseline, or is named as a rise."""
    return mode.scale.baseline != 0 or _is_named_as_rise(mode)


def reading_name(mode: ModeSummary) -> str:
    """Return what a mode's reading is called, with "rise" in it if it is one."""
    return f"rise in {mode.label}" if is_rise(mode) and not _is_named_as_rise(mode) else mode.label


def _is_named_as_rise(mode: ModeSummary) -> bool:
    return "rise" in re.split(r"[\W_]+", mode.label.lower())


def reading_text(mode: ModeSummary, reading: float) -> str:
    """Write a reading, as in "277 MPa" or "a rise of 38 °C (78 °C in total)"."""
    return _as_rise(mode, lambda baseline: quantity(baseline + reading, ""))


def range_text(mode: ModeSummary, low: float, high: float) -> str:
    """Write a range, as in "at most 277 MPa" or "a rise of 38 to 41 °C (78 to 81 °C in total)".

    One end may be infinite.
    """

    def ends(baseline: float) -> str:
        least, most = quantity(baseline + low, ""), quantity(baseline + high, "")
        if math.isinf(low):
            return f"at most {most}"
        return f"at least {least}" if math.isinf(high) else f"{least} to {most}"

    return _as_rise(mode, ends)


def baseline_sentence(mode: ModeSummary) -> str:
    """Say what a rise is measured from; empty for a response that is no rise."""
    if not is_rise(mode):
        return ""
    text = f"Give {mode.label} as a rise: the total, less its value at the start of the test."
    if mode.scale.baseline:
        text += f" The totals here start from {quantity(mode.scale.baseline, mode.unit)}."
    return text


def _as_rise(mode: ModeSummary, numbers_plus: Callable[[float], str]) -> str:
    """Add the unit and any total. `numbers_plus` writes the numbers with a baseline added."""
    text = with_unit(numbers_plus(0.0), mode.unit)
    if mode.scale.baseline:
        text += f" ({with_unit(numbers_plus(mode.scale.baseline), mode.unit)} in total)"
    return f"a rise of {text}" if is_rise(mode) else text
