"""Reading a solver's output: a JSON object, or the numbers that a pattern finds."""

import json
import math
import re
from pathlib import Path

from redesign_opt.errors import InputError
from redesign_opt.files.numbers import doubtful_mark, parse_number
from redesign_opt.files.text import read_text

Results = dict[str, list[float]]  # each name's values; NaN where the solver gave no number

_GOES_ON = re.compile(r"\d|\.\d|[eEdD][-+]?\d")
_ENDS_IN_NUMBER = re.compile(r"(?:\d\.?|\d[eEdD][-+]?)\Z")
# As C, Fortran and Windows print a lost number. Stars that start a line are a banner.
NO_NUMBER = re.compile(
    r"[-+]?(?<![^\W\d])(?:[qs]?nanq?(?:\(\w*\))?|inf(?:inity)?|1\.#[a-z]+\d*)(?![^\W\d])"
    r"|(?<=[^*\n])\*{3,24}(?!\*)",
    re.IGNORECASE,
)


class Diverged(InputError):
    """The output is understood, and says that this run has no result."""


def read_object(path: Path) -> Results:
    """The numbers, and lists of numbers, in a JSON object. Raises InputError."""
    text = read_text(path)
    try:
        content = json.loads(text, parse_int=float, object_pairs_hook=_unambiguous)
    except (json.JSONDecodeError, RecursionError) as error:
        if isinstance(error, json.JSONDecodeError) and NO_NUMBER.match(text, error.pos):
            raise Diverged(f"{path.name}, line {error.lineno} has no number") from error
        raise InputError(f"{path.name} is not JSON ({error}); for text, give a pattern") from error
    if not isinstance(content, dict):
        raise InputError(f'{path.name} must hold a JSON object, such as {{"stress": 212.5}}')
    return {key: _numbers(value) or [math.nan] for key, value in content.items()}


def read_pattern(path: Path, pattern: str, take: str = "last") -> list[float]:
    """What `take` chooses of the pattern's matches. Raises InputError, or Diverged."""
    text, compiled = read_text(path), re.compile(pattern, re.MULTILINE)
    counted = slice(-1 if take == "last" else None, None)  # the last is a solver's final step
    matches = [match for match in compiled.finditer(text) if match[1] is not None][counted]
    _refuse_lost_numbers(path, text, compiled, matches, counted)
    if not matches:
        raise InputError(f"the pattern matches nothing in {path.name}")
    values = [_number_in(path, text, match) for match in matches]
    if take == "largest_magnitude":
        return [max(map(abs, values))]
    return {"largest": [max(values)], "smallest": [min(values)]}.get(take, values)


def _refuse_lost_numbers(
    path: Path, text: str, pattern: re.Pattern[str], matches: list[re.Match[str]], counted: slice
) -> None:
    """A pattern of digits passes over NaN, so see whether it would take a number in that place."""
    numbers = (own[1].strip() for own in matches if parse_number(own[1].strip()) is not None)
    stand_in = next(numbers, "1.0")
    lost, shift = {}, 0
    for word in NO_NUMBER.finditer(text):
        lost[word.start() + shift + len(stand_in)] = word  # by where its stand-in ends
        shift += len(stand_in) - len(word[0])
    if not lost:
        return
    mended = pattern.finditer(NO_NUMBER.sub(lambda _: stand_in, text))
    for match in [own for own in mended if own[1] is not None][counted]:
        if found := lost.get(match.start(1) + len(match[1].rstrip())):
            raise Diverged(f"{_place(path, text, found.start(), found[0])} is not a number")


def _number_in(path: Path, text: str, match: re.Match[str]) -> float:
    found = match[1].strip()
    start = text.index(found, match.start(1))
    end, value = start + len(found), parse_number(found)
    before, after = text[max(0, start - 3) : start], text[end : end + 40]
    # A sign starts a number even where fixed-width columns touch.
    cut_before = found[:1] not in "+-" and _ENDS_IN_NUMBER.search(before)
    cut_at_comma = found.lstrip("+-").isdecimal() and re.match(r",\d+(?![\d.,])", after)
    if value is None:
        fault = "is not a number"
    elif doubtful_mark(found) == ",":
        fault = "may have a decimal comma or a thousands mark"
    elif cut_before or cut_at_comma or _GOES_ON.match(after):
        fault = "is only part of a number; let the pattern's group take it all"
    else:
        return value
    kind = Diverged if NO_NUMBER.search(f" {found}") else InputError
    raise kind(f"{_place(path, text, start, found)} {fault}")


def _place(path: Path, text: str, start: int, found: str) -> str:
    line = text.count("\n", 0, start) + 1
    return f"{path.name}, line {line}: '{found[:40]}'"


def _numbers(value: object) -> list[float]:
    if isinstance(value, list):
        return [number for item in value for number in _numbers(item)]
    if isinstance(value, str) and "," not in value:  # scripts often quote their numbers
        value = parse_number(value.strip())
    return [value if isinstance(value, float) else math.nan]


def _unambiguous(pairs: list[tuple[str, object]]) -> dict[str, object]:
    content: dict[str, object] = {}
    for key, value in pairs:
        if content.setdefault(key, value) is not value and content[key] != value:
            raise InputError(f"the output gives '{key}' twice")
    return content
