"""Reading a column as numbers, with the decimal mark that it or the rest of its table shows."""

import functools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.files.grid import Row
from redesign_opt.files.numbers import (
    Cell,
    Marks,
    doubtful_mark,
    is_missing,
    marks_in_use,
    parse_number,
)

_PYTHON_CHARACTERS = re.compile(r"[-+.\deE]*", re.ASCII)
_ROWS_SAMPLED = 1000  # for a table's decimal mark; parsing every cell of a long table is slow


@dataclass
class BadCell(Exception):
    """A cell that is not clearly a number, with its index in the column."""

    index: int
    cell: Cell
    fault: str


class NumberReader:
    """Reads the columns of one table."""

    def __init__(self, rows: Sequence[Row], delimiter: str | None) -> None:
        self._rows = rows
        self._delimiter = delimiter

    def read(self, cells: Sequence[Cell]) -> Floats:
        """Return the cells' values, with NaN for those that have none. Raises BadCell."""
        if self._is_decimal(".", column_marks=Marks(set(), set())):  # by the table alone
            values = _read_as_python(cells)
            if values is not None:
                return values
        marks = marks_in_use(cells)
        return np.array([self._value(index, cell, marks) for index, cell in enumerate(cells)])

    def _value(self, index: int, cell: Cell, column_marks: Marks) -> float:
        if isinstance(cell, float):
            return cell
        if is_missing(cell):
            return math.nan
        value = parse_number(cell)
        if value is None:
            raise BadCell(index, cell, "is not a number")
        mark = doubtful_mark(cell)
        if not mark or self._is_decimal(mark, column_marks):
            return value
        as_thousands = parse_number(cell.replace(mark, "")) or 0.0
        if mark in column_marks.thousands:
            return as_thousands
        advice = "save it with no thousands mark, or with a fourth decimal"
        raise BadCell(index, cell, f"may mean {value:g} or {as_thousands:g}; {advice}")

    def _is_decimal(self, mark: str, column_marks: Marks) -> bool:
        """Return whether the mark in '1,234' or '1.234' is decimal, by the column or the table."""
        if mark in column_marks.thousands:
            return False
        if decimal_marks := column_marks.decimal or self._table_decimal_marks:
            return decimal_marks == {mark}
        # Semicolons are the sign of a country that writes 1.234 for a thousand and more.
        return mark == "." and self._delimiter != ";"

    @functools.cached_property
    def _table_decimal_marks(self) -> set[str]:
        if self._delimiter == ",":
            return {"."}
        cells = (cell for row in self._rows[:_ROWS_SAMPLED] for cell in row.cells)
        return marks_in_use(cells).decimal


def _read_as_python(cells: Sequence[Cell]) -> Floats | None:
    """Return the values quickly if they are written as Python would, as most are; else None."""
    if not _PYTHON_CHARACTERS.fullmatch("".join(map(str, cells))):
        return None
    try:
        values = np.array([math.nan if cell == "" else float(cell) for cell in cells])
    except ValueError:
        return None
    return None if np.isinf(values).any() else values
