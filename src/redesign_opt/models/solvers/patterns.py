"""Reading numbers from a solver's text output, by a regular expression with one group.

A pattern can go wrong in two ways that give a plausible number, and both are refused. Its group may
take only part of a number. Or it may pass over a number that counts, and take an earlier step's.
"""

import re
from pathlib import Path

from redesign_opt.errors import InputError
from redesign_opt.files.numbers import parse_number
from redesign_opt.files.text import read_text
from redesign_opt.models.solvers.numbers import NO_NUMBER, ambiguity_in, solver_number
from redesign_opt.models.solvers.outputs import Diverged

_CONTEXT = 40  # characters that are looked at beside a match, or quoted of it

# Text after a match that carries its number on.
_MORE_OF_A_NUMBER = re.compile(
    r"""
    \d | \.\d
    | \.?[eEdDqQ][-+]?\d | [ED]\ \d\d\b         # E+03, and old Fortran's E 03
    | \ ?[x×*·]\ ?10(?:\^|\*\*|[⁻⁰¹²³⁴-⁹])      # × 10^3
    """,
    re.VERBOSE,
)
# The +2 of 2.1875+2. The -13.25 of 12.50-13.25 is a column that touches, unless such fields go on
# to end in an exponent, as in 2.1875+21.0000+3.
_EXPONENT_WITHOUT_E = re.compile(r"(?:[-+]\d*\.\d+)*[-+]\d{1,3}(?!\.?\d)")
_DECIMALS_AFTER_COMMA = re.compile(r",\d+(?![\d.,])")

# Text before a match in which its number has already begun.
_EARLIER_DIGITS = re.compile(r"(?:\d\.?|(?<![\w.])\.|[\d.][eEdD][-+]?|\.\d*\+)\Z")
_EARLIER_MANTISSA = re.compile(r"(?:\d\.?[eEdD]|\d\.\d*)\Z")  # before a signed whole number
_MINUS_SIGN = re.compile(r"(?<![^\W\d])(?<!-)[-−]\Z")  # not the hyphen of step-3, or a ruled line

_DIGITS_AND_MARKS = "0123456789.,'’\u00a0\u202f"  # the last two are spaces that set off thousands
_ANY_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD]?[-+]\d+|[eEdD]\d+)?"

# Parts of the pattern itself.
_GROUP_START = re.compile(r"(?<!\\)\((?:(?!\?)|\?P<)")
_ENDS_IN_MINUS = re.compile(r"[-−](?:[-+ \]|?*)]|\\s|\\)*\Z")  # -, -?, [-+]? or (?<=-)
_STOPS_AT_COMMA = re.compile(r"\[\^[^\]]*,|\(\?<?=,")  # [^,], (?=,) or (?<=,)
_REPEAT_COUNT = re.compile(r"\{\d*,\d*\}")


def read_pattern(path: Path, pattern: str, take: str = "last") -> list[float]:
    """Return what `take` chooses of the pattern's matches. Raises InputError or Diverged."""
    text = read_text(path)
    compiled = re.compile(pattern, re.MULTILINE)
    matches = _matches_that_count(compiled, text, take)
    _refuse_lost_numbers(path, text, compiled, take, matches)
    if not matches:
        raise InputError(f"the pattern matches nothing in {path.name}")
    values = [_read_match(path, match, take) for match in matches]
    if take == "last":
        _refuse_later_number(path, matches[0])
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


def _read_match(path: Path, match: re.Match[str], take: str) -> float:
    """Return the number in the pattern's group. Raises InputError unless it is certain."""
    number = match[1].strip()
    start = match.string.index(number, match.start(1))
    end = start + len(number)
    value = solver_number(number)
    if value is None:
        fault = ambiguity_in(number) or "is not a number"
    elif _is_cut_short(match.string, start, end):
        fault = "is only part of a number; let the pattern's group take it all"
    elif _is_cut_at_mark(match, start, end):
        fault = (
            "may be only part of a number; let the pattern's group take it all, or write the "
            "comma in the pattern if it separates two numbers"
        )
    elif take != "largest_magnitude" and _has_lost_its_sign(match, start):
        fault = (
            "is only part of a number, without its minus sign; let the pattern's group take "
            "that, or write -? before the group to leave it out"
        )
    else:
        return value
    error_type = Diverged if NO_NUMBER.search(f" {number}") else InputError
    raise error_type(f"{_quote(path, match.string, start, number)} {fault}")


def _is_cut_short(text: str, start: int, end: int) -> bool:
    """Return whether the number at this place has more digits or an exponent, on either side."""
    number = text[start:end]
    before = text[max(0, start - _CONTEXT) : start]
    is_whole = number.lstrip("+-").isdecimal()
    if number[0] not in "+-":
        begins_earlier = _EARLIER_DIGITS.search(before) is not None
    else:  # a sign starts a number even where fixed-width columns touch, or else an exponent
        begins_earlier = is_whole and _EARLIER_MANTISSA.search(before) is not None
    if begins_earlier or _MORE_OF_A_NUMBER.match(text, end):
        return True
    if is_whole and _DECIMALS_AFTER_COMMA.match(text, end):
        return True
    may_be_mantissa = re.fullmatch(r"[-+]?\d*\.\d*", number) is not None
    return may_be_mantissa and _EXPONENT_WITHOUT_E.match(text, end) is not None


def _is_cut_at_mark(match: re.Match[str], start: int, end: int) -> bool:
    """Return whether the match is one side of a decimal comma or a thousands mark."""
    text = match.string
    before = text[max(0, start - _CONTEXT) : start]
    after = text[end : end + _CONTEXT]
    head = before[len(before.rstrip(_DIGITS_AND_MARKS)) :]
    tail = after[: len(after) - len(after.lstrip(_DIGITS_AND_MARKS))]
    if not re.search(r"\d", head + tail):
        return False
    # A comma that the pattern stops at, or spells out and matches, separates two numbers.
    if _STOPS_AT_COMMA.search(match.re.pattern):
        return False
    has_comma = "," in _REPEAT_COUNT.sub("", match.re.pattern)
    matches_comma_before = head.endswith(",") and match.start() < start
    matches_comma_after = tail.startswith(",") and match.end() > end
    if has_comma and (matches_comma_before or matches_comma_after):
        return False
    whole = (head + text[start:end] + tail).strip(_DIGITS_AND_MARKS.lstrip("0123456789"))
    return parse_number(whole) is not None


def _has_lost_its_sign(match: re.Match[str], start: int) -> bool:
    """Return whether a minus sign precedes the group, which the pattern does not spell out."""
    if not _MINUS_SIGN.search(match.string[max(0, start - 2) : start]):
        return False
    before_group = _GROUP_START.split(match.re.pattern)[0]
    return not _ENDS_IN_MINUS.search(before_group)


def _refuse_lost_numbers(
    path: Path, text: str, pattern: re.Pattern[str], take: str, matches: list[re.Match[str]]
) -> None:
    """Raise Diverged if NaN, or the like, stands where a match that counts would be.

    A pattern of digits passes over NaN. So put a stand-in that the pattern accepts in place of
    each, and see whether it takes one of those.
    """
    losses = sorted(
        [*NO_NUMBER.finditer(text), *_overflows_at_line_start(text, matches)], key=re.Match.start
    )
    if not losses:
        return
    matched = (match[1].strip() for match in matches)
    number = next((number for number in matched if solver_number(number) is not None), "1.0")
    # Stars fill their whole field, and so take the place of the blanks before a number too.
    outside_banners = [lost for lost in losses if not _closes_banner(lost)]
    for stand_in, replaced in [(number, losses), (f" {number}", outside_banners)]:
        mended, lost_by_end = _with_stand_ins(text, replaced, stand_in)
        for match in _matches_that_count(pattern, mended, take):
            if lost := lost_by_end.get(match.start(1) + len(match[1].rstrip())):
                raise Diverged(f"{_quote(path, text, lost.start(), lost[0])} is not a number")


def _closes_banner(stars: re.Match[str]) -> bool:
    """Return whether these are the second stars of a heading, such as ***STRESS***."""
    before = stars.string[max(0, stars.start() - _CONTEXT) : stars.start()]
    return re.search(r"\*[^\d\n*]*[^\W\d]\Z", before) is not None


def _overflows_at_line_start(text: str, matches: list[re.Match[str]]) -> list[re.Match[str]]:
    """Return the stars that start a line, and end in the same column as a matched number."""
    end_columns = {match.end(1) - (text.rfind("\n", 0, match.end(1)) + 1) for match in matches}
    # Stars before a word, as in "*** WARNING", head a message.
    rows_of_stars = re.finditer(r"^\*{3,24}(?![* ]*[^\W\d]|\*)", text, re.MULTILINE)
    return [stars for stars in rows_of_stars if len(stars[0]) in end_columns]


def _with_stand_ins(
    text: str, losses: list[re.Match[str]], stand_in: str
) -> tuple[str, dict[int, re.Match[str]]]:
    """Return the text with a stand-in for each lost number, and those by where theirs ends."""
    pieces = []
    lost_by_end = {}
    copied_up_to = 0
    length = 0
    for lost in losses:
        piece = text[copied_up_to : lost.start()] + stand_in
        pieces.append(piece)
        length += len(piece)
        lost_by_end[length] = lost
        copied_up_to = lost.end()
    return "".join(pieces) + text[copied_up_to:], lost_by_end


def _refuse_later_number(path: Path, last: re.Match[str]) -> None:
    """Raise InputError if the words before the last match recur, before a number of another form.

    The pattern then passes over the solver's final step, as one without a sign passes over -5.0.
    """
    text = last.string
    label = text[last.start() : last.start(1)]
    if not re.search(r"[^\W\d]", label):
        return
    spaced_label = r"\s*".join(map(re.escape, label.split()))
    recurrences = re.compile(rf"{spaced_label}\s*({_ANY_NUMBER})").finditer(text, last.end())
    for later in reversed(list(recurrences)):
        # Without = or :, a whole number may be a count, as in "stress 3 elements".
        if later[1].isdecimal() and not label.rstrip().endswith(("=", ":")):
            continue
        # Only if the number's form is all that keeps the pattern from matching there.
        before = text[max(0, later.start() - _CONTEXT) : later.start()]
        after = text[later.end() : later.end() + len(last[0]) + _CONTEXT]
        if last.re.match(before + label + last[1] + after, len(before)):
            raise InputError(
                f"{_quote(path, text, later.start(1), later[1])} comes after the last match, but "
                "the pattern's group cannot take it; let it take any number, as (\\S+) does"
            )


def _quote(path: Path, text: str, start: int, excerpt: str) -> str:
    line = text.count("\n", 0, start) + 1
    return f"{path.name}, line {line}: '{excerpt[:_CONTEXT]}'"
