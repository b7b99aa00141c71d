"""Reading a column as numbers, with the decimal mark that it or the rest of its table shows."""

import functools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.files.grid import Row
from redesign_opt.files.numbers import Cell, doubtful_mark, is_missing, marks_in_use, parse_number

_SIMPLE = re.compile(r"[-+.\deE]*", re.ASCII)


@dataclass
class BadCell(Exception):
    """A cell that is not clearly a number, by its place in the column."""

    place: int
    cell: Cell
    fault: str


class NumberReader:
    """Reads the columns of one table."""

    def __init__(self, rows: Sequence[Row], delimiter: str | None) -> None:
        self._rows, self._delimiter = rows, delimiter

    def read(self, cells: Sequence[Cell]) -> Floats:
        """The cells' values, with NaN for those that have none. Raises BadCell."""
        if self._is_decimal(".", set(), set()) and (values := _simple_values(cells)) is not None:
            return values
        decimals, groups = marks_in_use(cells)
        values = np.empty(len(cells))
        for place, cell in enumerate(cells):
            if isinstance(cell, float):
                values[place] = cell
            elif is_missing(cell):
                values[place] = math.nan
            elif (value := parse_number(cell)) is None:
                raise BadCell(place, cell, "is not a number")
            elif (mark := doubtful_mark(cell)) and not self._is_decimal(mark, decimals, groups):
                whole = float(parse_number(cell.replace(mark, "")) or 0)
                if mark not in groups:
                    advice = "save it with no thousands mark, or with a fourth decimal"
                    raise BadCell(place, cell, f"may mean {value:g} or {whole:g}; {advice}")
                values[place] = whole
            else:
                values[place] = value
        return values

    def _is_decimal(self, mark: str, decimals: set[str], groups: set[str]) -> bool:
        """Whether the mark in '1,234' or '1.234' is decimal, going by the column, then the file."""
        if mark in groups:
            return False
        if shown := decimals or self._decimal_marks:
            return shown == {mark}
        # Semicolons are the sign of a country that writes 1.234 for a thousand and more.
        return mark == "." and self._delimiter != ";"

    @functools.cached_property
    def _decimal_marks(self) -> set[str]:
        if self._delimiter == ",":
            return {"."}
        return marks_in_use(cell for row in self._rows[:1000] for cell in row.cells)[0]


def _simple_values(cells: Sequence[Cell]) -> Floats | None:
    """The values of a column written just as Python would, which most are; else None."""
    if not _SIMPLE.fullmatch("".join(map(str, cells))):
        return None
    try:
        values = np.array([math.nan if cell == "" else float(cell) for cell in cells])
    except ValueError:
        return None
    return None if np.isinf(values).any() else values
