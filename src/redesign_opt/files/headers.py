"""A column's name and unit, and matching the name that a user gives."""

import re
import unicodedata
from collections.abc import Sequence

_SYMBOL = r"(?:[kMGmcμ]?(?:Pa|N|m|g|s|W|J|Hz)|[kMm]si|psi|lbf?|kips?|in|ft|K|°[CF]?|deg|rad|%|με)"
_UNIT = re.compile(rf"{_SYMBOL}(?:\^?-?\d)?(?:[/*· ]?{_SYMBOL}(?:\^?-?\d)?){{0,3}}")
_UNIT_IN_BRACKETS = re.compile(r"(.*?)[\s_]*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")
_UNIT_AFTER_SEPARATOR = re.compile(r"(.+?)(?:, ?| / | in )(.+)")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_MAX_HEADER_WITH_UNIT = 200  # characters; the patterns are slow on a long text


def split_unit(header: str) -> tuple[str, str]:
    """Return the name and the unit in 'Area (mm²)', 'area [mm2]', 'area, mm2' or 'area / mm2'."""
    if len(header) > _MAX_HEADER_WITH_UNIT:
        return header, ""
    match = _UNIT_IN_BRACKETS.fullmatch(header.translate(_WIDE_BRACKETS))
    if match and match[1]:
        return match[1], (match[2] or match[3] or "").strip()
    match = _UNIT_AFTER_SEPARATOR.fullmatch(header)
    if match and is_unit(match[2]):
        return match[1], match[2]
    return header, ""


def is_unit(text: str) -> bool:
    """Return whether a text is a common unit, such as 'MPa' or 'N/mm^2'."""
    return _UNIT.fullmatch(unicodedata.normalize("NFKC", text)) is not None


def matching_headers(name: str, headers: Sequence[tuple[int, str]]) -> dict[int, str]:
    """Return, by column, the headers that match a name in the strictest way that any does.

    So `T` finds only 'T' where there is also a 't', and finds 't' where there is not.
    """
    if name.lstrip().startswith(("=", "+", "-", "@")):
        # csv_text puts an apostrophe before such a name.
        escaped = [(column, header) for column, header in headers if header.startswith("'")]
        if matches := matching_headers(f"'{name}", escaped):
            return matches
    bare_name, unit = split_unit(name.strip())

    def has_name_and_unit(header: str) -> bool:
        header_name, header_unit = split_unit(header)
        has_unit = _compact(unit) in ("", _compact(header_unit))
        return has_unit and name_key(header_name) == name_key(bare_name)

    strictest_first = (
        lambda header: header == name,
        lambda header: split_unit(header)[0] == name,
        lambda header: name_key(header) == name_key(name) and not unit,
        has_name_and_unit,
    )
    for is_match in strictest_first:
        if matches := {column: header for column, header in headers if is_match(header)}:
            return matches
    return {}


def name_key(name: str) -> str:
    """Return a name without its letter case, spaces, underscores and hyphens."""
    return re.sub(r"_|(?<=\w)-(?=[^\W\d])", "", _compact(name)).casefold()


def _compact(text: str) -> str:
    return re.sub(r"[\s^]", "", unicodedata.normalize("NFKC", text))
