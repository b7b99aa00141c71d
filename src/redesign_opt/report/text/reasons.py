"""Why a rule decided as it did, in words."""

import math
from collections.abc import Mapping

from redesign_opt.report.text.wording import MARGIN_NAMES, in_mode
from redesign_opt.results.grounds import (
    ABOVE,
    CORRECTED_MARGIN,
    ESTIMATED_PF,
    THETA,
    WITHIN,
    Comparison,
    Grounds,
)
from redesign_opt.results.number_text import capital, exact_if_round, listed, quantity, scientific

NO_RESULT_YET = "No test has been made yet."
_FEWEST_DIGITS, _MOST_DIGITS = 4, 9  # of a value beside its triggers


def reason(grounds: Grounds, *, redesign: bool, explained: bool) -> str:
    """Return the sentences for a decision. No p_f is quoted unless the errors explain the test."""
    items, last_subject = [], ""
    for comparison in grounds.comparisons:
        subject = _subject(comparison)
        item = (
            f"{_value(comparison, explained)}{in_mode(comparison.mode.name)} "
            f"({_triggers(comparison, grounds)})"
        )
        items.append(item if subject == last_subject else f"{subject} is {item}")
        last_subject = subject
    return f"{capital(listed(items))}. {_conclusion(grounds, redesign)}"


def pass_or_fail_reason(passed: Mapping[str, bool]) -> str:
    """Return the sentence for a pass/fail test, from whether each mode passed."""
    failed = [name for name in passed if not passed[name]]
    if not failed:
        return "It passed."
    in_modes = f" in {listed(failed)}" if any(failed) else ""  # the only mode has no name
    return f"It failed{in_modes}: the design is not safe enough."


def _subject(comparison: Comparison) -> str:
    if comparison.quantity == CORRECTED_MARGIN:
        return f"the corrected {MARGIN_NAMES[comparison.mode.margin.kind]}"
    return "measured over calculated" if comparison.quantity == THETA else "the estimated p_f"


def _value(comparison: Comparison, explained: bool) -> str:
    """Write the value, with enough digits to tell it from a trigger that it has passed."""
    if comparison.quantity == ESTIMATED_PF:
        if explained:
            return scientific(comparison.value)
        return "between the triggers" if comparison.side == WITHIN else "past a trigger"
    passed = comparison.upper if comparison.side == ABOVE else comparison.lower
    digits = _FEWEST_DIGITS
    while comparison.side != WITHIN and digits < _MOST_DIGITS:
        if quantity(comparison.value, "", digits) != quantity(passed, "", digits):
            break
        digits += 1
    return quantity(comparison.value, _unit(comparison), digits)


def _triggers(comparison: Comparison, grounds: Grounds) -> str:
    """Give the trigger that has fired, or both if none has."""
    lower, upper = comparison.lower, comparison.upper
    is_pf = comparison.quantity == ESTIMATED_PF
    below = above = ""
    if lower > (0 if is_pf else -math.inf):
        below = f"below {scientific(lower) if is_pf else exact_if_round(lower, _unit(comparison))}"
    if upper < math.inf:
        above = f"above {scientific(upper) if is_pf else exact_if_round(upper, _unit(comparison))}"
    if upper == -math.inf:
        above = "at any value"
    high_is_unsafe = is_pf or (comparison.quantity == THETA and comparison.mode.sign > 0)
    unsafe, light = (above, below) if high_is_unsafe else (below, above)
    strengthen = f"strengthen {unsafe}" if unsafe else "never strengthen"
    lighten = f"lighten {light}" if light else "never lighten"
    if grounds.triggered:
        return strengthen if grounds.for_safety else lighten
    return f"{strengthen}; {lighten}"


def _unit(comparison: Comparison) -> str:
    mode = comparison.mode
    is_difference = comparison.quantity == CORRECTED_MARGIN and mode.margin.kind == "difference"
    return mode.unit if is_difference else ""


def _conclusion(grounds: Grounds, redesign: bool) -> str:
    if grounds.triggered:
        finding = f"The design is {'not safe enough' if grounds.for_safety else 'overweight'}"
        return f"{finding}." if redesign else f"{finding}, but a redesign would save too little."
    if any(comparison.side == ABOVE for comparison in grounds.comparisons):
        return "That is within the rule: it lightens only if every mode is above its trigger."
    return "That is within the rule."
