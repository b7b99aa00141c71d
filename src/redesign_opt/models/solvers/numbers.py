"""Numbers in a solver's output. One that could mean two things is refused, with the reason."""

import re

from redesign_opt.files.numbers import doubtful_mark, parse_number

# What C, Fortran and Windows print in place of a number.
NO_NUMBER = re.compile(
    r"""
    [-+]? (?<![^\W\d])                  # not within a word, such as "information"
    (?: [qs]?nanq? (?:\(\w*\))?         # NaN, -nan(ind)
      | inf (?:inity)?
      | 1\.\#[a-z]+\d*                  # 1.#IND00
    ) (?![^\W\d])
    | (?<=[^*\n]) \*{3,24} (?!\*)       # an overflowed field; stars that start a line are a banner
    """,
    re.IGNORECASE | re.VERBOSE,
)
# Nastran leaves out the E, to fit more digits into its fields of eight characters.
_NASTRAN = re.compile(r"(?P<mantissa>[-+]?(?:\d\.\d*|\.\d+))(?P<exponent>[-+]\d\d?)")
_SHORTEST_NASTRAN_FIELD = 7  # with a blank for the sign; a shorter 1.5-2 may be a range


def solver_number(text: str) -> float | None:
    """Return the finite number that the text certainly is; else None."""
    if ambiguity_in(text):
        return None
    if nastran := _NASTRAN.fullmatch(text):
        return float(f"{nastran['mantissa']}e{nastran['exponent']}")
    return parse_number(text)


def ambiguity_in(text: str) -> str:
    """Return which two things the text may be, as words to follow it; else ""."""
    if doubtful_mark(text) == ",":
        return "may have a decimal comma or a thousands mark"
    if " " in text and parse_number(text) is not None:
        return "may be two numbers, or one with a space for thousands"
    nastran = _NASTRAN.fullmatch(text)
    if nastran and nastran["exponent"].startswith("-") and len(text) < _SHORTEST_NASTRAN_FIELD:
        return "may be a range, or have Nastran's exponent without an E"
    return ""
