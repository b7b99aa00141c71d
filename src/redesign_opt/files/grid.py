"""A file's cells, row by row, and the limits on how many there may be."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from redesign_opt.errors import InputError
from redesign_opt.files.numbers import Cell, is_missing

MAX_ROWS = 200_000
MAX_COLUMNS = 1_000
PADDING = " \t\n\f\v\xa0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"  # stripped from every cell
SPACES = " "  # the delimiter of columns that any number of spaces set apart


class Percentage(float):
    """A workbook's cell that holds a fraction, such as 0.05, and shows it as 5%."""


class Row(NamedTuple):
    """A row's cells, and its number as an editor or a spreadsheet shows it."""

    number: int
    cells: list[Cell]

    def cell(self, column: int) -> Cell:
        """Return the cell in a column, which is blank if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> dict[int, Cell]:
        """Return the cells that are not blank, by column."""
        return {column: cell for column, cell in enumerate(self.cells) if cell != ""}

    def starts_with_hash(self) -> bool:
        """Return whether the row starts with a # that is not a spreadsheet's, as in '#N/A'."""
        first = self.cells[0]
        if isinstance(first, float) or not first.startswith("#"):
            return False
        is_too_narrow = len(first) > 1 and not first.strip("#")  # shown as ####
        return not is_missing(first) and not is_too_narrow

    def without_hash(self, delimiter: str | None) -> "Row":
        """Return the row as it was before it was commented out."""
        first, *rest = self.cells
        first = str(first).lstrip("# ")
        if delimiter == SPACES and not first and rest:
            return Row(self.number, rest)
        return Row(self.number, [first, *rest])


@dataclass(frozen=True)
class Grid:
    """A file's rows, without the empty ones."""

    rows: list[Row]
    delimiter: str | None  # None for a workbook
    warnings: tuple[str, ...] = ()
    code_page: str | None = None  # the one guessed, if the text was not Unicode
    hides_percentages: bool = False  # True if a Percentage cannot be told from a plain number


def filled_rows(rows: Iterable[Row], path: Path) -> list[Row]:
    """Return the rows that are not empty. Raises InputError if they exceed the limits."""
    kept = []
    for row in rows:
        if any(cell != "" for cell in row.cells[MAX_COLUMNS:]):
            raise InputError(
                f"{path}, row {row.number}: more than the limit of {MAX_COLUMNS:,} columns"
            )
        del row.cells[MAX_COLUMNS:]
        if row.cells.count("") < len(row.cells):
            kept.append(row)
        if len(kept) > MAX_ROWS:
            raise too_many_rows(path)
    return kept


def too_many_rows(path: Path) -> InputError:
    """Return the error for a file with more than MAX_ROWS rows."""
    return InputError(f"{path} has more than the limit of {MAX_ROWS:,} rows")
