"""The check that no ratio is taken of a temperature whose zero is arbitrary.

A safety factor or a relative error on degrees Celsius or Fahrenheit depends on where their zero
happens to lie. The unit raises the question, and only what the user states settles it.
"""

import re
import unicodedata
from collections.abc import Sequence

from redesign_opt.checks import VERDICT, Check, check
from redesign_opt.problem.distributions import is_constant
from redesign_opt.problem.error_factors import is_exact
from redesign_opt.problem.modes import Errors, FailureMode

_WORDS_FOR_TRUE_ZERO = {"rise", "difference"}  # in a response's name, they mean true_zero
_SCALE_NAME = "cel[sc]ius|centigrade?|fah?renheit"
_SCALE_LETTER = "[cf\N{CYRILLIC SMALL LETTER ES}]"  # which looks just like c
_TEMPERATURE_UNIT = re.compile(
    rf"{_SCALE_NAME}"
    rf"|(°|\bdeg[a-z]*?|\bgrad[a-z]*?)\W*{_SCALE_LETTER}\b"  # °C, deg. F, degreesC
    rf"|^\W*([o0]\W*)?({_SCALE_LETTER}|cel)\W*(\bdeg[a-z]*\W*)?($|[(\[,])"  # C, oC, C°, C (max)
)


def true_zero_check(mode: FailureMode, errors: Sequence[Errors]) -> Check:
    """Check a mode's margin, and its errors as stated and in each scenario, against its unit."""
    has_baseline = not (is_constant(mode.baseline) and mode.baseline.nominal == 0)
    has_true_zero = mode.true_zero or _is_named_as_difference(mode.label)
    if mode.margin.kind == "difference":
        ratio = "a relative error"
        has_error = not all(is_exact(pair.model) and is_exact(pair.test) for pair in errors)
        # What is added to a baseline is itself a difference, and errors act on that alone.
        is_arbitrary = has_error and not (has_true_zero or has_baseline)
    else:
        ratio = "a safety factor"
        # The factor is on baseline + response, and that total is a temperature again.
        is_arbitrary = has_baseline or not has_true_zero
    return check(
        "response has a true zero",
        VERDICT,
        failed=is_arbitrary and not mode.has_offsets and _may_be_celsius_or_fahrenheit(mode.unit),
        finding=f"{mode.prefix}{ratio} on a temperature in {mode.unit} means nothing",
        remedy=(
            'Use margin = "difference", and state the errors in degrees, as model_offset and '
            "test_offset; or let the response be the temperature rise, and give the starting "
            "temperature as the baseline. If the response is a difference already, or no "
            "temperature, state true_zero = true beside its unit"
        ),
    )


def _may_be_celsius_or_fahrenheit(unit: str) -> bool:
    if "/" in unit:  # in °C/W or W/°C, the temperature is a difference
        return False
    plain = unicodedata.normalize("NFKC", re.sub("[º˚⁰∘]", "°", unit))  # and ℃ becomes °C
    return bool(_TEMPERATURE_UNIT.search(plain.casefold().replace("_", " ")))


def _is_named_as_difference(name: str) -> bool:
    words = re.split(r"[\W_]+", name.lower())
    return not _WORDS_FOR_TRUE_ZERO.isdisjoint(words)
