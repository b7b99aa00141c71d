"""Numbers as people, spreadsheets and solvers write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

Cell = str | float

_MISSING = re.compile(
    r"|[-–—]+|\.|\?|n\.?/?a\.?|<na>|null|none|missing"  # as people and databases write it
    r"|\*{3,}|[-+]?(nan(\(\w*\))?|inf(inity)?)|-?1\.#(ind|inf|qnan)0*"  # as Fortran and C do
    r"|#(n/a|nv|n/d|n/b)|#[\w/¡]+[!?]",  # a spreadsheet's errors
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?P<digits>[.,]?\d(?:[\d., '’]*[\d.,])?)"
    # Fortran writes D for E, and drops the letter before an exponent of three digits.
    r"(?:[edq](?P<exponent>[-+]?\d+)|(?<=[.\d]{5})(?P<bare_exponent>[-+][1-3]\d\d))?",
    re.IGNORECASE | re.ASCII,
)
_UNGROUPED = re.compile(r"\d*[.,]?\d*")
_GROUPED_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?!\1)([.,]\d*)?")
_DECIMALS_OR_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}")
_STARTS_AS_NUMBER = re.compile(r"[<>~≈≤≥'(]?\s?[-+−–]?[.,]?\d")
_ROUGH_NUMBER = re.compile(r"(about|approx\w*|around|ca|circa|over|under)\.? ?\d", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]{4}")  # longer than a unit such as MPa
_MAX_EXPONENT_LENGTH = 9  # Decimal cannot hold a much longer one


class _Spelling(NamedTuple):
    for_python: str
    decimal_mark: str
    thousands_mark: str


class Marks(NamedTuple):
    """The decimal marks and the thousands marks that some cells use."""

    decimal: set[str]
    thousands: set[str]


def is_missing(cell: Cell) -> bool:
    """Return whether a cell is blank, or says that there is no value."""
    return isinstance(cell, str) and _MISSING.fullmatch(cell) is not None


def is_number(cell: Cell) -> bool:
    """Return whether a cell is a plain number."""
    return isinstance(cell, float) or parse_number(cell) is not None


def looks_numeric(cell: Cell) -> bool:
    """Return whether a cell is a number, or is meant as one, such as '14O' or '147 MPa'."""
    if isinstance(cell, float) or _ROUGH_NUMBER.match(cell):
        return True
    return bool(_STARTS_AS_NUMBER.match(cell) and not _WORD.search(cell))


def doubtful_mark(cell: str) -> str:
    """Return the mark in '1,234' or '1.234', which may set off decimals or thousands; else ''."""
    match = _DECIMALS_OR_THOUSANDS.fullmatch(cell)
    return match[1] if match else ""


def parse_number(cell: str) -> float | None:
    """Return a cell's finite value, or None. A lone point or comma is the decimal mark."""
    spelling = _spelling(cell)
    if spelling is None:
        return None
    value = float(spelling.for_python)
    return value if math.isfinite(value) else None


def python_spelling(cell: str) -> str:
    """Return a number with all the digits that it shows, as Python writes it; else ''."""
    spelling = _spelling(cell)
    return spelling.for_python if spelling else ""


def marks_in_use(cells: Iterable[Cell]) -> Marks:
    """Return the marks that the cells show beyond doubt."""
    marks = Marks(set(), set())
    for cell in cells:
        if isinstance(cell, str) and not doubtful_mark(cell) and (spelling := _spelling(cell)):
            marks.decimal.add(spelling.decimal_mark)
            marks.thousands.add(spelling.thousands_mark)
    return Marks(marks.decimal - {""}, marks.thousands - {""})


def _spelling(cell: str) -> _Spelling | None:
    if not cell.isascii():
        if any(unicodedata.category(character) == "No" for character in cell):
            return None  # normalising would turn 10² into 102
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    match = _NUMBER.fullmatch(cell.removeprefix("'"))
    if match is None:
        return None
    digits = match["digits"]
    thousands_mark = ""
    if not _UNGROUPED.fullmatch(digits):
        grouped = _GROUPED_IN_THOUSANDS.fullmatch(digits)
        if grouped is None:
            return None
        thousands_mark = grouped[1]
        digits = digits.replace(thousands_mark, "")
    decimal_mark = digits.strip("0123456789")
    if match["bare_exponent"] and not decimal_mark:
        return None  # 12345-101 is a part number
    exponent = match["exponent"] or match["bare_exponent"] or "0"
    if len(exponent) > _MAX_EXPONENT_LENGTH:
        return None
    for_python = f"{match['sign']}{digits.replace(',', '.')}e{exponent}"
    return _Spelling(for_python, decimal_mark, thousands_mark)
