"""Reading a solver's output: a JSON object, or the numbers that a pattern finds."""

import json
import math
import re
from pathlib import Path

from redesign_opt.errors import InputError
from redesign_opt.files.numbers import doubtful_mark, parse_number
from redesign_opt.files.text import read_text

Results = dict[str, list[float]]  # each name's values; NaN where the solver gave no number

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
_MORE_OF_A_NUMBER = re.compile(r"\d|\.\d|[eEdD][-+]?\d")
_DECIMALS_AFTER_COMMA = re.compile(r",\d+(?![\d.,])")
_ENDS_WITHIN_A_NUMBER = re.compile(r"(?:\d\.?|\d[eEdD][-+]?)\Z")
_MOST_QUOTED = 40  # characters of the output, in a message


class Diverged(InputError):
    """The output is understood, and says that this run has no result."""


def read_object(path: Path) -> Results:
    """Return the numbers, and lists of numbers, in a JSON object. Raises InputError or Diverged."""
    text = read_text(path)
    try:
        content = json.loads(text, parse_int=float, object_pairs_hook=_dict_without_conflicts)
    except (json.JSONDecodeError, RecursionError) as error:
        if isinstance(error, json.JSONDecodeError) and NO_NUMBER.match(text, error.pos):
            raise Diverged(f"{path.name}, line {error.lineno} has no number") from error
        raise InputError(f"{path.name} is not JSON ({error}); for text, give a pattern") from error
    if not isinstance(content, dict):
        raise InputError(f'{path.name} must hold a JSON object, such as {{"stress": 212.5}}')
    return {key: _numbers_in(value) or [math.nan] for key, value in content.items()}


def _dict_without_conflicts(pairs: list[tuple[str, object]]) -> dict[str, object]:
    content: dict[str, object] = {}
    for key, value in pairs:
        first = content.setdefault(key, value)
        if first is not value and first != value:  # NaN differs even from itself
            raise InputError(f"the output gives '{key}' twice")
    return content


def _numbers_in(value: object) -> list[float]:
    """Return a JSON value as a flat list, with NaN for whatever is not a number."""
    if isinstance(value, list):
        return [number for item in value for number in _numbers_in(item)]
    if isinstance(value, str) and "," not in value:  # scripts often quote their numbers
        value = parse_number(value.strip())
    return [value if isinstance(value, float) else math.nan]


def read_pattern(path: Path, pattern: str, take: str = "last") -> list[float]:
    """Return what `take` chooses of the pattern's matches. Raises InputError or Diverged."""
    text = read_text(path)
    compiled = re.compile(pattern, re.MULTILINE)
    matches = _matches_that_count(compiled, text, take)
    _refuse_lost_numbers(path, text, compiled, take, matches)
    if not matches:
        raise InputError(f"the pattern matches nothing in {path.name}")
    values = [_read_match(path, text, match) for match in matches]
    if take == "largest":
        return [max(values)]
    if take == "smallest":
        return [min(values)]
    if take == "largest_magnitude":
        return [max(map(abs, values))]
    return values


def _matches_that_count(pattern: re.Pattern[str], text: str, take: str) -> list[re.Match[str]]:
    matches = [match for match in pattern.finditer(text) if match[1] is not None]
    return matches[-1:] if take == "last" else matches


def _refuse_lost_numbers(
    path: Path, text: str, pattern: re.Pattern[str], take: str, matches: list[re.Match[str]]
) -> None:
    """Raise Diverged if NaN, or the like, stands where a match that counts would be.

    A pattern of digits passes over NaN, and would take an earlier step's number. So put a stand-in
    that the pattern accepts in place of each, and see whether it takes one of those.
    """
    matched = (match[1].strip() for match in matches)
    stand_in = next((number for number in matched if parse_number(number) is not None), "1.0")
    lost_by_end = {}  # by where its stand-in ends in the mended text
    growth = 0
    for lost in NO_NUMBER.finditer(text):
        growth += len(stand_in) - len(lost[0])
        lost_by_end[lost.end() + growth] = lost
    if not lost_by_end:
        return
    mended = NO_NUMBER.sub(lambda _: stand_in, text)
    for match in _matches_that_count(pattern, mended, take):
        end = match.start(1) + len(match[1].rstrip())
        if end in lost_by_end:
            lost = lost_by_end[end]
            raise Diverged(f"{_quote(path, text, lost.start(), lost[0])} is not a number")


def _read_match(path: Path, text: str, match: re.Match[str]) -> float:
    """Return the number in the pattern's group. Raises InputError unless it is certain."""
    number = match[1].strip()
    start = text.index(number, match.start(1))
    value = parse_number(number)
    if value is None:
        fault = "is not a number"
    elif doubtful_mark(number) == ",":
        fault = "may have a decimal comma or a thousands mark"
    elif _is_part_of_a_number(text, start, number):
        fault = "is only part of a number; let the pattern's group take it all"
    else:
        return value
    error_type = Diverged if NO_NUMBER.search(f" {number}") else InputError
    raise error_type(f"{_quote(path, text, start, number)} {fault}")


def _is_part_of_a_number(text: str, start: int, number: str) -> bool:
    end = start + len(number)
    # A sign starts a number even where fixed-width columns touch.
    if number[0] not in "+-" and _ENDS_WITHIN_A_NUMBER.search(text[max(0, start - 3) : start]):
        return True
    if number.lstrip("+-").isdecimal() and _DECIMALS_AFTER_COMMA.match(text, end):
        return True
    return _MORE_OF_A_NUMBER.match(text, end) is not None


def _quote(path: Path, text: str, start: int, excerpt: str) -> str:
    line = text.count("\n", 0, start) + 1
    return f"{path.name}, line {line}: '{excerpt[:_MOST_QUOTED]}'"
