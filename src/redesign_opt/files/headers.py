"""A column's name and unit, and matching the name that a user gives."""

import re
import unicodedata
from collections.abc import Sequence

_SYMBOL = r"(?:[kMGmcμ]?(?:Pa|N|m|g|s|W|J|Hz)|[kMm]si|psi|lbf?|kips?|in|ft|K|°[CF]?|deg|rad|%|με)"
_UNIT = re.compile(rf"{_SYMBOL}(?:\^?-?\d)?(?:[/*· ]?{_SYMBOL}(?:\^?-?\d)?){{0,3}}")
_BRACKETED = re.compile(r"(.*?)[\s_]*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")


def split_unit(header: str) -> tuple[str, str]:
    """The name and the unit in 'Area (mm²)', 'area [mm2]', 'area, mm2' or 'area / mm2'."""
    if len(header) > 200:
        return header, ""
    if (match := _BRACKETED.fullmatch(header.translate(_WIDE_BRACKETS))) and match[1]:
        return match[1], (match[2] or match[3] or "").strip()
    if (match := re.fullmatch(r"(.+?)(?:, ?| / | in )(.+)", header)) and is_unit(match[2]):
        return match[1], match[2]
    return header, ""


def is_unit(text: str) -> bool:
    return _UNIT.fullmatch(unicodedata.normalize("NFKC", text)) is not None


def matching(name: str, headers: Sequence[tuple[int, str]]) -> dict[int, str]:
    """The places and headers that match in the strictest way that any does, so that T is not t."""
    if name.lstrip().startswith(("=", "+", "-", "@")):  # escaped, as we write it for spreadsheets
        escaped = [(index, header) for index, header in headers if header.startswith("'")]
        if found := matching(f"'{name}", escaped):
            return found
    bare, unit = split_unit(name.strip())
    for same in (
        lambda header: header == name,
        lambda header: split_unit(header)[0] == name,
        lambda header: name_key(header) == name_key(name) and not unit,
        lambda header: (
            name_key(split_unit(header)[0]) == name_key(bare)
            and _plain(unit) in ("", _plain(split_unit(header)[1]))
        ),
    ):
        if found := {index: header for index, header in headers if same(header)}:
            return found
    return {}


def name_key(name: str) -> str:
    """What is left of a name without its letter case, spaces and underscores."""
    return re.sub(r"_|(?<=\w)-(?=[^\W\d])", "", _plain(name)).casefold()


def _plain(text: str) -> str:
    return re.sub(r"[\s^]", "", unicodedata.normalize("NFKC", text))
