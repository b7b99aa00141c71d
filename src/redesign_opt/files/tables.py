"""The one table reader: text tables and workbooks, as people and programs save them."""

import difflib
import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.errors import InputError
from redesign_opt.files.data_rows import Status, classify_rows
from redesign_opt.files.decimal_marks import BadCell, NumberReader
from redesign_opt.files.grid import SPACES, Grid, Percentage, Row
from redesign_opt.files.headers import matching_headers, name_key, split_unit
from redesign_opt.files.labels import LabelColumn, label_key, label_number, label_text, read_labels
from redesign_opt.files.layout import MAX_TITLE_ROWS, find_layout, numeric_columns
from redesign_opt.files.numbers import Cell, looks_numeric
from redesign_opt.files.sheets import MIN_TABLE_ROWS, read_grid
from redesign_opt.files.text import other_readings

_MAX_LISTED = 30  # rows, headers or labels in a message
_MAX_QUOTED = 40  # characters of a cell in a message
_WARNINGS = {
    Status.SUMMARY: "left out {rows} ('{label}'), as a summary or a remark",
    Status.COMMENTED_OUT: "left out {rows} ('{label}'), as commented out; to use such a row, "
    "delete its # or give --keep-rows (the key keep_rows)",
    Status.DOUBTFUL: "kept {rows} as data, though '{label}' may be a summary; if it is, delete it "
    "or give --skip-rows (the key skip_rows)",
}
_AMBIGUOUS = {
    Status.MAY_BE_SUMMARY: "a specimen or a statistic",
    Status.MAY_BE_COMMENT: "a specimen or commented out",
}


@dataclass(frozen=True, eq=False)
class Column:
    """One column of numbers. A cell with no value is NaN."""

    name: str
    unit: str
    values: Floats
    rows: tuple[int, ...]  # as an editor or a spreadsheet numbers them


class Table:
    """A file's columns. Each is read as numbers when asked for, so the others may hold text.

    Attributes:
        path: The file.
        has_header: Whether the file names its columns.
        headers: Those names, or else 'column 1' and so on.
        rows: The numbers of the rows in use, as an editor or a spreadsheet shows them.
        is_whole: Whether `where` kept every row, and none was left out between the first and last.
        warnings: What was passed over that might have been data. Show them to the user.
    """

    def __init__(
        self,
        path: Path,
        grid: Grid,
        where: Mapping[str, str | float],
        keep_rows: Sequence[int],
        skip_rows: Sequence[int],
    ) -> None:
        self.path = path
        self._grid = grid
        self._layout = layout = find_layout(grid, path)
        self.has_header = layout.header is not None
        self.headers = tuple(layout.headers.values())

        rows, statuses = classify_rows(layout.body, grid.delimiter, len(self.headers), keep_rows)
        _check_row_numbers(path, layout.body, keep_rows, skip_rows)
        skipped = set(skip_rows)
        left_out = (Status.SUMMARY, Status.COMMENTED_OUT)
        unskipped = [row for row in rows if row.number not in skipped]
        self._data = [row for row in unskipped if statuses.get(row.number) not in left_out]
        if not self._data or not self.headers:
            raise InputError(f"{path} has no rows of numbers")
        self._numbers = NumberReader(self._data, grid.delimiter)
        self.warnings = (*grid.warnings, *self._header_warnings())
        for status, warning in _WARNINGS.items():
            if alike := [row for row in unskipped if statuses.get(row.number) is status]:
                text = warning.format(rows=_list(alike), label=_first_cell(alike[0]))
                self.warnings += (f"{path}: {text}",)

        self._chosen = list(range(len(self._data)))
        for name, value in where.items():
            self._keep_rows_where(name, value)
        chosen_rows = [self._data[index] for index in self._chosen]
        _refuse_ambiguous_rows(path, chosen_rows, statuses)
        if grid.delimiter is not None:
            _check_widths(path, layout.header or self._data[0], self._data, grid.delimiter)
        self.rows = tuple(row.number for row in chosen_rows)
        spanned = [row for row in layout.body if self.rows[0] <= row.number <= self.rows[-1]]
        self.is_whole = len(self.rows) == len(self._data) == len(spanned)

    def has(self, name: str) -> bool:
        """Return whether any header matches the name."""
        return bool(self._layout.columns_named(name))

    def first_column_has_header(self) -> bool:
        """Return whether the file names the first column that holds anything."""
        first = min(min(row.filled(), default=0) for row in self._data)
        return self.has_header and first >= min(self._layout.headers)

    def is_unique(self, name: str) -> bool:
        """Return whether just one header matches the name."""
        return len(self._layout.columns_named(name)) == 1

    def header(self, name: str) -> str:
        """Return the one header that matches the name."""
        return self._layout.headers[self._find(name)]

    def distinct_headers(self, names: Sequence[str]) -> list[str]:
        """Return the header of each name. Raises InputError if two names find one column."""
        headers = [self.header(name) for name in names]
        if len(set(headers)) < len(headers):
            twice = max(headers, key=headers.count)
            raise InputError(f"{self.path}: the column '{twice}' is named twice, for two uses")
        return headers

    def numeric_headers(self) -> list[str]:
        """Return the headers of the columns that hold any number."""
        return [
            header
            for column, header in self._layout.headers.items()
            if any(looks_numeric(row.cell(column)) for row in self._data)
        ]

    def column(self, name: str) -> Column:
        """Return the column of this name, whatever its letter case, spacing and unit.

        Raises InputError if no column or several match, or if a cell is not clearly a number.
        """
        column = self._find(name)
        header = self._layout.headers[column]
        if not matching_headers(name, [(column, header)]):  # the code page was guessed wrongly
            readings = [(column, text) for text in other_readings(header, self._grid.code_page)]
            header = matching_headers(name, readings).get(column, header)
        cells = [self._data[index].cell(column) for index in self._chosen]
        if "%" in header:
            cells = [100 * cell if isinstance(cell, Percentage) else cell for cell in cells]
        try:
            values = self._numbers.read(cells)
        except BadCell as bad:
            raise self._bad_cell(self.rows[bad.index], header, bad.cell, bad.fault) from None
        return Column(*split_unit(header), values, self.rows)

    def labels(self, name: str) -> LabelColumn:
        """Return the column of this name as text, such as each row's batch."""
        column = self._find(name)
        labels = read_labels(self._layout.headers[column], [row.cell(column) for row in self._data])
        values = tuple(labels.values[index] for index in self._chosen)
        warnings = tuple(f"{self.path}: {warning}" for warning in labels.warnings)
        return LabelColumn(labels.name, values, warnings)

    def full_labels(self, name: str, used: Flags) -> LabelColumn:
        """Return the labels of the rows in use. Raises InputError if one of them has none."""
        labels = self.labels(name)
        values = tuple(itertools.compress(labels.values, used))
        rows = itertools.compress(self.rows, used)
        if blank := [row for row, label in zip(rows, values, strict=True) if not label]:
            raise InputError(f"{self.path} has no {labels.name} in {list_rows(blank)}; fill it in")
        return replace(labels, values=values)

    def _keep_rows_where(self, name: str, value: str | float) -> None:
        """Keep the rows that have this value in this column."""
        labels = self.labels(name)
        present = list(dict.fromkeys(labels.values))
        matches = self._labels_matching(value, present)
        if len(matches) > 1:
            raise InputError(
                f"{self.path}: {labels.name} {value} may mean {' or '.join(map(repr, matches))}; "
                "give it as text, spelt as in the file"
            )
        if not matches:
            among = "" if len(self._chosen) == len(self._data) else " among those chosen"
            raise InputError(
                f"{self.path} has no row{among} where {labels.name} is '{value}'; "
                f"it has: {_join([_quote(label) or '(blank)' for label in present])}"
            )
        self.warnings += labels.warnings
        labelled = list(zip(self._chosen, labels.values, strict=True))
        blank = [self._data[index] for index, label in labelled if not label]
        if blank and value != "":
            self.warnings += (f"{self.path}: left out {_list(blank)}, with no {labels.name}",)
        self._chosen = [index for index, label in labelled if label == matches[0]]

    def _labels_matching(self, value: str | float, labels: Sequence[str]) -> list[str]:
        """Return the labels spelt like the value; failing that, those that are the same number."""
        text = label_text(str(value))
        key, number = label_key(text), label_number(text)
        same_number = [
            label for label in labels if number is not None and label_number(label) == number
        ]
        if same_number and not isinstance(value, str):
            return same_number  # as a number, 2024.10 has lost its last digit
        same_text = [label for label in labels if label_key(label) == key]
        code_page = self._grid.code_page
        respelt = [
            label for label in labels if key in map(label_key, other_readings(label, code_page))
        ]
        return same_text or respelt or same_number

    def _find(self, name: str) -> int:
        columns = list(self._layout.columns_named(name))
        if not columns:
            raise self._unknown_column(name)
        if len(columns) > 1:
            headers = self._layout.headers
            both = " and ".join(f"'{headers[column]}' (column {column + 1})" for column in columns)
            raise InputError(f"{self.path}: '{name}' matches {both}; give each its own name")
        return columns[0]

    def _unknown_column(self, name: str) -> InputError:
        header = self._layout.header
        if header is None:
            return InputError(
                f"{self.path} has no header row to find '{name}' in, within the limit of "
                f"{MAX_TITLE_ROWS} rows above one; add one, "
                f"or use {', '.join(map(repr, self.headers[:3]))}"
            )
        # A first row of data that holds only words has been taken for the header.
        for title in self._layout.titles:
            for above, below in zip(title.cells, header.cells, strict=False):
                if name_key(split_unit(str(above))[0]) == name_key(name):
                    return self._bad_cell(header.number, str(above), below, "is not a number")
        by_key = {name_key(split_unit(text)[0]): text for text in self.headers}
        near = difflib.get_close_matches(name_key(split_unit(name)[0]), by_key, n=1)
        advice = f"did you mean '{by_key[near[0]]}'?" if near else f"it has: {_join(self.headers)}"
        return InputError(f"{self.path} has no column '{name}' in row {header.number}; {advice}")

    def _bad_cell(self, row: int, header: str, cell: Cell, fault: str) -> InputError:
        return InputError(f"{self.path}, row {row}, column '{header}': '{_quote(cell)}' {fault}")

    def _header_warnings(self) -> list[str]:
        layout = self._layout
        if layout.header is None:
            return []
        warnings = []
        # Over one column, a title and a header look just like a header and a word among the data.
        is_list = len(self.headers) == 1
        data_columns = numeric_columns(self._data[0])
        like_data = [row for row in layout.titles if numeric_columns(row) == data_columns != ()]
        if (is_list and layout.titles) or len(like_data) >= MIN_TABLE_ROWS:
            warnings.append(
                f"{self.path}: took row {layout.header.number} ('{_quote(self.headers[0])}') "
                "as the header, and what is above it as a title"
            )
        for column, header in layout.headers.items():
            if self._grid.hides_percentages and "%" in header:
                cells = [row.cell(column) for row in self._data]
                largest = np.abs([cell for cell in cells if isinstance(cell, float)]).max(initial=0)
                if 0 < largest < 1:
                    warnings.append(
                        f"{self.path}: if the cells of '{header}' are formatted as percentages, "
                        "5% is read as 0.05; save the workbook as .xlsx to read it as 5"
                    )
        return warnings


def read_table(
    path: str | Path,
    where: Mapping[str, str | float] | None = None,
    *,
    keep_rows: Iterable[int] = (),
    skip_rows: Iterable[int] = (),
    sheet: str | None = None,
    columns: Iterable[str | None] = (),
) -> Table:
    """Read a text table or a workbook.

    Args:
        path: The file. Its content tells its kind, not its name.
        where: Keeps only the rows that have the given value in each of the given columns.
        keep_rows: The numbers of rows that are data, whatever they look like.
        skip_rows: The numbers of rows that are not.
        sheet: The name of a workbook's sheet.
        columns: The names that will be asked for. Without `sheet`, they choose the sheet.

    Raises:
        InputError: If the file holds no table, or it is unclear which sheet or rows are the data.
    """
    path = Path(path)
    names = [*filter(None, columns), *as_where(where)]
    keep = as_row_numbers("keep_rows", keep_rows)
    skip = as_row_numbers("skip_rows", skip_rows)
    return Table(path, read_grid(path, as_sheet(sheet), names), where or {}, keep, skip)


def as_where(where: object) -> dict[str, str | float]:
    """Return a choice of rows, from a caller or a problem file, with its values as text.

    A float stays one, since it no longer shows whether 2024.1 or 2024.10 was written.
    """
    if where is None:
        return {}
    if not isinstance(where, Mapping) or not all(
        isinstance(name, str) and isinstance(value, str | Real) for name, value in where.items()
    ):
        raise InputError(
            'where must give one value for each column, such as { condition = "dry" }, '
            f"not {_quote(repr(where))}"
        )
    return {name: item if isinstance(item, float) else str(item) for name, item in where.items()}


def as_row_numbers(key: str, given: object) -> tuple[int, ...]:
    """Return `keep_rows` or `skip_rows`, from a caller or a problem file, in order."""
    if given is None:
        return ()
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        numbers = list(given)
        if all(isinstance(number, Integral) and not isinstance(number, bool) for number in numbers):
            return tuple(sorted(set(map(int, numbers))))
    raise InputError(f"{key} must list row numbers, such as [12, 13], not {_quote(repr(given))}")


def as_sheet(sheet: object) -> str | None:
    """Return the name of a sheet, from a caller or a problem file."""
    if sheet is None or isinstance(sheet, str):
        return sheet
    raise InputError(f'sheet must be a name, such as "Results", not {_quote(repr(sheet))}')


def list_rows(rows: Sequence[int]) -> str:
    """Return 'row 3' or 'rows 3, 5, 8', for a message."""
    noun = "rows" if len(rows) > 1 else "row"
    return f"{noun} {_join([str(row) for row in rows])}"


def _check_row_numbers(
    path: Path, body: Sequence[Row], keep_rows: Sequence[int], skip_rows: Sequence[int]
) -> None:
    if both := sorted(set(keep_rows) & set(skip_rows)):
        raise InputError(f"{path}: cannot both keep and skip {list_rows(both)}")
    numbers = {row.number for row in body}
    for verb, chosen in (("keep", keep_rows), ("skip", skip_rows)):
        if absent := [number for number in chosen if number not in numbers]:
            raise InputError(
                f"{path} has no data in {list_rows(absent)} to {verb}; rows are numbered as an "
                "editor or a spreadsheet shows them"
            )


def _refuse_ambiguous_rows(path: Path, rows: Sequence[Row], statuses: Mapping[int, Status]) -> None:
    for status, alternatives in _AMBIGUOUS.items():
        if ambiguous := [row for row in rows if statuses.get(row.number) is status]:
            numbers = [row.number for row in ambiguous[:_MAX_LISTED]]
            flag_value = " ".join(map(str, numbers))
            raise InputError(
                f"{path}: {_list(ambiguous)} ('{_first_cell(ambiguous[0])}') may be "
                f"{alternatives}; give --keep-rows {flag_value} or --skip-rows {flag_value} "
                f"(in a problem file or Python, keep_rows or skip_rows = {numbers})"
            )


def _check_widths(path: Path, first: Row, rows: Sequence[Row], delimiter: str) -> None:
    """Refuse a row whose cells may have moved into their neighbours' columns."""
    width = _used_width(first) if delimiter == SPACES else len(first.cells)
    for row in rows:
        used = _used_width(row)
        if used > width or (delimiter == SPACES and used < width):
            advice = {
                ",": "; a decimal comma needs quotes, or semicolons between the columns",
                SPACES: "; between spaces, write NaN for a blank and no space within a name",
            }.get(delimiter, "")
            raise InputError(
                f"{path}, row {row.number}: {used} cells, "
                f"where row {first.number} has {width}{advice}"
            )


def _used_width(row: Row) -> int:
    return len(row.cells) if row.cells[-1] != "" else max(row.filled(), default=-1) + 1


def _list(rows: Sequence[Row]) -> str:
    return list_rows([row.number for row in rows])


def _first_cell(row: Row) -> str:
    return _quote(next(iter(row.filled().values()), ""))


def _quote(cell: Cell) -> str:
    text = " ".join(str(cell).split())
    return text if len(text) <= _MAX_QUOTED else f"{text[:_MAX_QUOTED]}…"


def _join(items: Sequence[str]) -> str:
    more = f" and {len(items) - _MAX_LISTED:,} more" if len(items) > _MAX_LISTED else ""
    return ", ".join(items[:_MAX_LISTED]) + more
