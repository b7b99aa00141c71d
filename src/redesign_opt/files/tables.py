"""The one table reader: text tables and workbooks, as people and programs save them."""

import difflib
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path

from redesign_opt.arrays import Flags, Floats
from redesign_opt.errors import InputError
from redesign_opt.files.cells import SPACES, read_grid
from redesign_opt.files.decimal_marks import BadCell, NumberReader
from redesign_opt.files.grid import Grid, Row
from redesign_opt.files.headers import matching, name_key, split_unit
from redesign_opt.files.labels import LabelColumn, label_key, label_text, read_labels
from redesign_opt.files.layout import MAX_TITLE_ROWS, Layout, find_layout
from redesign_opt.files.numbers import (
    Cell,
    looks_numeric,
)
from redesign_opt.files.text import other_readings


@dataclass(frozen=True, eq=False)
class Column:
    """One column of numbers. A cell with no value is NaN."""

    name: str
    unit: str
    values: Floats
    rows: tuple[int, ...]  # as an editor or a spreadsheet numbers them


class Table:
    """A file's columns. Each is read as numbers when asked for, so the others may hold text.

    `headers` are as the file has them, or 'column 1' and so on if `has_header` is false.
    `warnings` name what was passed over that might have been data; show them to the user.
    """

    def __init__(self, path: Path, grid: Grid, layout: Layout, where: Mapping[str, str]) -> None:
        self.path = path
        self.has_header = layout.header is not None
        self._layout, self._numbers = layout, NumberReader(layout.body.data, grid.delimiter)
        self._headers = _headers(layout)
        self._code_page = grid.code_page
        self._respelt = [
            (index, reading)
            for index, header in self._headers.items()
            for reading in other_readings(header, grid.code_page)
        ]
        self._other_names = [x for x in layout.other_names if x[0] in self._headers] + self._respelt
        self.headers = tuple(self._headers.values())
        self.warnings = (*grid.warnings, *self._passed_over())
        self._chosen = list(range(len(layout.body.data)))
        for name, value in where.items():
            self._choose(name, value)
        self.rows = tuple(layout.body.data[index].number for index in self._chosen)
        self.is_whole = len(self.rows) == len(layout.body.data)

    def has(self, name: str) -> bool:
        """Whether any header matches the name."""
        return bool(self._matches(name))

    def is_unique(self, name: str) -> bool:
        """Whether just one header matches the name."""
        return len(self._matches(name)) == 1

    def header(self, name: str) -> str:
        """The one header that matches the name."""
        return self._headers[self._find(name)]

    def distinct_headers(self, names: Sequence[str]) -> list[str]:
        """The header of each name. Raises InputError if two names find one column."""
        headers = [self.header(name) for name in names]
        if len(set(headers)) < len(headers):
            twice = max(headers, key=headers.count)
            raise InputError(f"{self.path}: the column '{twice}' is named twice, for two uses")
        return headers

    def numeric_headers(self) -> list[str]:
        """The headers of the columns that hold any number."""
        rows = self._layout.body.data
        return [
            header
            for index, header in self._headers.items()
            if any(looks_numeric(row.cells[index]) for row in rows if index < len(row.cells))
        ]

    def column(self, name: str) -> Column:
        """The column of this name, whatever its letter case, spacing and unit.

        Raises InputError if no column or several match, or if a cell is not clearly a number.
        """
        index = self._find(name)
        header, cells = self._headers[index], self._cells(index)
        if not matching(name, [(index, header)]):  # the name shows the file's true code page
            header = matching(name, self._respelt).get(index, header)
        try:
            values = self._numbers.read([cells[row] for row in self._chosen])
        except BadCell as bad:
            raise self._bad_cell(self.rows[bad.place], header, bad.cell, bad.fault) from None
        return Column(*split_unit(header), values, self.rows)

    def labels(self, name: str) -> LabelColumn:
        """The column of this name as text, such as each row's batch."""
        index = self._find(name)
        found = read_labels(self._headers[index], self._cells(index))
        notes = tuple(f"{self.path}: {note}" for note in found.warnings)
        return replace(found, values=tuple(found.values[i] for i in self._chosen), warnings=notes)

    def full_labels(self, name: str, used: Flags) -> LabelColumn:
        """The labels of the rows in use. Raises InputError if one of them has none."""
        found = self.labels(name)
        values = tuple(itertools.compress(found.values, used))
        rows = itertools.compress(self.rows, used)
        if blank := [row for row, label in zip(rows, values, strict=True) if not label]:
            raise InputError(f"{self.path} has no {found.name} in {list_rows(blank)}; fill it in")
        return replace(found, values=values)

    def _choose(self, name: str, value: str) -> None:
        """Keep the rows that have this value in this column."""
        labels, wanted = self.labels(name), label_key(label_text(value))
        rows = list(zip(self._chosen, labels.values, strict=True))
        present = list(dict.fromkeys(labels.values))
        same = {label for label in present if label_key(label) == wanted} or {
            label
            for label in present
            if wanted in map(label_key, other_readings(label, self._code_page))
        }
        if not same:
            among = "" if len(rows) == len(self._layout.body.data) else " among those chosen"
            raise InputError(
                f"{self.path} has no row{among} where {labels.name} is '{value}'; "
                f"it has: {_some([_short(label) or '(blank)' for label in present])}"
            )
        self.warnings += labels.warnings
        if value and (
            blank := [self._layout.body.data[i].number for i, label in rows if not label]
        ):
            self.warnings += (f"{self.path}: left out {list_rows(blank)}, with no {labels.name}",)
        self._chosen = [index for index, label in rows if label in same]

    def _cells(self, index: int) -> list[Cell]:
        return [
            row.cells[index] if index < len(row.cells) else "" for row in self._layout.body.data
        ]

    def _find(self, name: str) -> int:
        matches = self._matches(name)
        if not matches:
            raise self._unknown(name)
        if len(matches) > 1:
            found = " and ".join(f"'{self._headers[i]}' (column {i + 1})" for i in matches)
            raise InputError(f"{self.path}: '{name}' matches {found}; give each its own name")
        return matches[0]

    def _matches(self, name: str) -> list[int]:
        """The columns with this header; failing that, those that also go by this name."""
        return list(
            matching(name, list(self._headers.items())) or matching(name, self._other_names)
        )

    def _unknown(self, name: str) -> InputError:
        header = self._layout.header
        if header is None:
            return InputError(
                f"{self.path} has no header row to find '{name}' in, within the limit of "
                f"{MAX_TITLE_ROWS} rows above one; add one, "
                f"or use {', '.join(map(repr, self.headers[:3]))}"
            )
        for title in self._layout.titles:
            for above, below in zip(title.cells, header.cells, strict=False):
                if name_key(split_unit(str(above))[0]) == name_key(name):
                    return self._bad_cell(header.number, str(above), below, "is not a number")
        known = {name_key(split_unit(text)[0]): text for text in self.headers}
        near = difflib.get_close_matches(name_key(split_unit(name)[0]), known, n=1)
        advice = f"did you mean '{known[near[0]]}'?" if near else f"it has: {_some(self.headers)}"
        return InputError(f"{self.path} has no column '{name}' in row {header.number}; {advice}")

    def _bad_cell(self, row: int, header: str, cell: Cell, fault: str) -> InputError:
        return InputError(f"{self.path}, row {row}, column '{header}': '{_short(cell)}' {fault}")

    def _passed_over(self) -> list[str]:
        layout, notes = self._layout, []
        # Over one column, a title and a header look just like a header and a word among the data.
        if layout.header and layout.titles and len(self.headers) == 1:
            notes.append(
                f"{self.path}: took row {layout.header.number} ('{_short(self.headers[0])}') "
                "as the header, and what is above it as a title"
            )
        if layout.body.summaries:
            label = next(cell for cell in layout.body.summaries[0].cells if cell != "")
            notes.append(
                f"{self.path}: left out {list_rows([row.number for row in layout.body.summaries])} "
                f"('{_short(label)}'), as a summary or a remark"
            )
        for reason in dict.fromkeys(layout.body.doubtful.values()):
            rows = [row for row, own in layout.body.doubtful.items() if own == reason]
            notes.append(
                f"{self.path}: kept {list_rows(rows)} as data, though {reason}; "
                "delete a row that is a summary"
            )
        return notes


def read_table(path: str | Path, where: Mapping[str, str | float] | None = None) -> Table:
    """Read a text table or a workbook. Raises InputError if it holds no table.

    `where` keeps only the rows that have the given value in each of the given columns.
    """
    path, where = Path(path), as_where(where)
    grid = read_grid(path)
    layout = find_layout(grid, path)
    if not layout.body.data:
        raise InputError(f"{path} has no rows of numbers")
    if grid.delimiter is not None:
        _check_widths(path, layout.header or layout.body.data[0], layout.body.data, grid.delimiter)
    return Table(path, grid, layout, where)


def as_where(where: object) -> dict[str, str]:
    """A choice of rows, from a caller or a problem file, with every value as text."""
    if where is None:
        return {}
    if not isinstance(where, Mapping) or not all(
        isinstance(name, str) and isinstance(value, str | Real) for name, value in where.items()
    ):
        raise InputError(
            'where must give one value for each column, such as { condition = "dry" }, '
            f"not {_short(repr(where))}"
        )
    return {name: str(value) for name, value in where.items()}


def list_rows(rows: Sequence[int]) -> str:
    """'row 3' or 'rows 3, 5, 8', for a message."""
    return f"row{'s' * (len(rows) > 1)} {_some([str(row) for row in rows])}"


def _headers(layout: Layout) -> dict[int, str]:
    """The header of each column that has one, by its place."""
    if layout.header is not None:
        cells = enumerate(layout.header.cells)
        return {index: " ".join(str(cell).split()) for index, cell in cells if cell != ""}
    used = {index for row in layout.body.data for index, cell in enumerate(row.cells) if cell != ""}
    return {index: f"column {count}" for count, index in enumerate(sorted(used), 1)}


def _check_widths(path: Path, first: Row, rows: Sequence[Row], delimiter: str) -> None:
    """Refuse a row whose cells may have slipped into their neighbours' columns."""

    def used(row: Row) -> int:
        return len(row.cells) - next(i for i, cell in enumerate(reversed(row.cells)) if cell != "")

    width = used(first) if delimiter == SPACES else len(first.cells)
    for row in rows:
        if used(row) > width or (delimiter == SPACES and used(row) < width):
            advice = {
                ",": "; a decimal comma needs quotes, or semicolons between the columns",
                SPACES: "; between spaces, write NaN for a blank and no space within a name",
            }.get(delimiter, "")
            raise InputError(
                f"{path}, row {row.number}: {used(row)} cells, "
                f"where row {first.number} has {width}{advice}"
            )


def _short(cell: Cell) -> str:
    text = " ".join(str(cell).split())
    return text if len(text) <= 40 else f"{text[:40]}…"


def _some(items: Sequence[str], most: int = 30) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
