"""A file's cells, row by row, and the limits on how many there may be."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from redesign_opt.errors import InputError
from redesign_opt.files.numbers import Cell

MAX_ROWS = 200_000
MAX_COLUMNS = 1_000
PADDING = " \t\n\f\v\xa0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Cell]


@dataclass(frozen=True)
class Grid:
    """A file's rows, without the empty ones."""

    rows: list[Row]
    delimiter: str | None  # None for a workbook
    warnings: tuple[str, ...] = ()
    code_page: str | None = None  # the one guessed, if the text was not Unicode


def keep_filled(rows: Iterable[Row], path: Path) -> list[Row]:
    kept = []
    for row in rows:
        if len(row.cells) > MAX_COLUMNS:
            beyond = row.cells[MAX_COLUMNS:]
            if beyond.count("") < len(beyond):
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
    return InputError(f"{path} has more than the limit of {MAX_ROWS:,} rows")
