"""Numbers as people, spreadsheets and solvers write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

Cell = str | float

_MISSING = re.compile(
    r"|[-–—]+|\.|\?|\*{3,}|n\.?/?a\.?|<na>|null|none|missing|[-+]?(nan(\(\w*\))?|inf(inity)?)"
    r"|-?1\.#(ind|inf|qnan)0*|#(n/a|nv|n/d|n/b)|#[\w/¡]+[!?]",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?P<digits>[.,]?\d(?:[\d., '’]*[\d.,])?)"
    # Fortran writes D for E, and drops the letter before an exponent of three digits.
    r"(?:[edq](?P<power>[-+]?\d+)|(?<=[.\d]{5})(?P<bare>[-+][1-3]\d\d))?",
    re.IGNORECASE | re.ASCII,
)
_PLAIN = re.compile(r"\d*[.,]?\d*")
_GROUPED = re.compile(r"(?P<whole>[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?!\2)([.,]\d*)?")
_EITHER_WAY = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}")
_STARTS_AS_NUMBER = re.compile(r"[<>~≈≤≥'(]?\s?[-+−–]?[.,]?\d")
_ROUGHLY = re.compile(r"(about|approx\w*|around|ca|circa|over|under)\.? ?\d", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]{4}")


def is_missing(cell: Cell) -> bool:
    """Whether a cell is blank, or says that there is no value."""
    return isinstance(cell, str) and _MISSING.fullmatch(cell) is not None


def looks_numeric(cell: Cell) -> bool:
    """Whether a cell is a number, or a slip for one such as '14O' or '147 MPa'."""
    if isinstance(cell, float) or _ROUGHLY.match(cell):
        return True
    return bool(_STARTS_AS_NUMBER.match(cell) and not _WORD.search(cell))


def doubtful_mark(cell: str) -> str:
    """The mark in '1,234' or '1.234', which may set off decimals or thousands; else ''."""
    match = _EITHER_WAY.fullmatch(cell)
    return match[1] if match else ""


def parse_number(cell: str) -> float | None:
    """A cell's finite value, or None. A lone point or comma is taken as the decimal mark."""
    parts = _split(cell)
    if parts is None:
        return None
    value = float(parts[0])
    return value if math.isfinite(value) else None


def python_spelling(cell: str) -> str:
    """A number with all the digits that it shows, as Python writes it; else ''."""
    parts = _split(cell)
    return parts[0] if parts else ""


def marks_in_use(cells: Iterable[Cell]) -> tuple[set[str], set[str]]:
    """The decimal marks and the thousands marks that the cells show beyond doubt."""
    shown = [
        parts[1:]
        for cell in cells
        if isinstance(cell, str) and not doubtful_mark(cell) and (parts := _split(cell))
    ]
    return {decimal for decimal, _ in shown if decimal}, {group for _, group in shown if group}


def _split(cell: str) -> tuple[str, str, str] | None:
    """A number as Python writes it, with the decimal mark and the thousands mark it had."""
    if not cell.isascii():
        if any(unicodedata.category(character) == "No" for character in cell):
            return None  # normalising would turn 10² into 102
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    match = _NUMBER.fullmatch(cell.removeprefix("'"))
    if match is None:
        return None
    digits, group = match["digits"], ""
    if not _PLAIN.fullmatch(digits):
        grouped = _GROUPED.fullmatch(digits)
        if grouped is None:
            return None
        group = grouped[2]
        digits = digits.replace(group, "")
    decimal = "," if "," in digits else "." if "." in digits else ""
    if match["bare"] and not decimal:
        return None  # 12345-101 is a part number
    power = match["power"] or match["bare"] or "0"
    if len(power) > 9:
        return None
    return f"{match['sign']}{digits.replace(',', '.')}e{power}", decimal, group
