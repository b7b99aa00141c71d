"""Finding a table's header among its titles, settings, remarks and units."""

import math
import re
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from redesign_opt.errors import InputError
from redesign_opt.files.delimited import RULED_LINE
from redesign_opt.files.grid import SPACES, Grid, Row
from redesign_opt.files.headers import is_unit, matching_headers
from redesign_opt.files.labels import label_text
from redesign_opt.files.numbers import Cell, is_missing, is_number, looks_numeric
from redesign_opt.files.text import other_readings

MAX_TITLE_ROWS = 200
SAMPLED_ROWS = 5 * MAX_TITLE_ROWS  # so many that their second half lies below any titles

_OTHER_REMARK_MARK = re.compile(r"(%|!|//)+ ?")
_DEFINITION = re.compile(r"(\w+) (?:-|=|:) (.+)")  # ANSYS's 'P1 - area [mm^2]'
_PARAMETER_CODE = re.compile(r"[A-Za-z]{1,3}\d+")
_DATE = re.compile(r"\d+([-/.])\d+\1\d+")


@dataclass(frozen=True)
class Layout:
    """The parts of a table, from top to bottom.

    Attributes:
        titles: The rows above the header, without the remarks.
        header: The row of names, with their units.
        headers: The header of each column that has one; 'column 1' and so on if none has.
        other_names: Columns, each with another name that it goes by.
        body: The rows under the header, which include any statistics and remarks.
    """

    titles: list[Row]
    header: Row | None
    headers: dict[int, str]
    other_names: list[tuple[int, str]]
    body: list[Row]

    def columns_named(self, name: str) -> dict[int, str]:
        """Return the columns with this header; failing that, those that also go by this name."""
        by_header = matching_headers(name, list(self.headers.items()))
        return by_header or matching_headers(name, self.other_names)


def find_layout(grid: Grid, path: Path) -> Layout:
    """Tell the parts of a table apart."""
    ruled_lines = {row.number for row in grid.rows if _is_ruled_line(row)}
    rows = _with_hash_remarks([row for row in grid.rows if row.number not in ruled_lines])
    _check_title_rows(rows, path)
    index = _header_index(rows, grid.delimiter)
    if index is None:
        used = sorted({column for row in _without_remarks(rows) for column in row.filled()})
        headers = {column: f"column {count}" for count, column in enumerate(used, 1)}
        return Layout([], None, headers, [], rows)

    above = rows[:index]
    header = _uncommented(rows[index], grid.delimiter)
    body = _without_repeats(header, rows[index + 1 :])
    other_names = _names(header)
    as_written = next(row for row in grid.rows if row.number == header.number)
    if len(as_written.cells) == len(header.cells):
        other_names += _names(as_written)[:1]  # the % of '% strain' may be part of the name
    if header.number + 1 in ruled_lines and above and _is_first_line_of(header, above[-1]):
        other_names += _names(above[-1])
        pairs = zip(above[-1].cells, header.cells, strict=False)
        header = Row(header.number, [f"{first} {second}".strip() for first, second in pairs])
    header = _with_codes_spelt_out(header, above)
    units = next((row for row in body if not _is_remark(row)), None)
    if units and _is_units(units):
        header = _with_units(header, units)
        body = _without_repeats(units, body)

    headers = dict(_names(header))
    for column, name in headers.items():
        if definition := _DEFINITION.fullmatch(name):
            other_names.append((column, definition[2]))
        other_names += [(column, reading) for reading in other_readings(name, grid.code_page)]
    other_names = [(column, name) for column, name in other_names if column in headers]
    return Layout(_without_remarks(above), header, headers, other_names, body)


def numeric_columns(row: Row) -> tuple[int, ...]:
    """Return the columns in which a row has something like a number."""
    return tuple(column for column, cell in enumerate(row.cells) if looks_numeric(cell))


def _names(row: Row) -> list[tuple[int, str]]:
    return [(column, label_text(cell)) for column, cell in row.filled().items()]


def _without_repeats(heading: Row, rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row.cells != heading.cells]


def _is_ruled_line(row: Row) -> bool:
    first = row.cells[0]
    if isinstance(first, float) or first[:1].isalnum():
        return False  # as most rows are, and this is quick to see
    return RULED_LINE.fullmatch(" ".join(map(str, row.cells))) is not None


def _is_remark(row: Row) -> bool:
    """Return whether a row starts with a # that is not part of a specimen's number, as in '#3'."""
    return row.starts_with_hash() and not re.fullmatch(r"#\s?\S*\d\S*", str(row.cells[0]))


def _without_remarks(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if not _is_remark(row)]


def _uncommented(row: Row, delimiter: str | None) -> Row:
    """Return the names in a header that numpy or gnuplot wrote as a remark: '# x y'."""
    heads_serial_numbers = row.cells[0] == "#" and delimiter != SPACES
    return row.without_hash(delimiter) if _is_remark(row) and not heads_serial_numbers else row


def _with_hash_remarks(rows: list[Row]) -> list[Row]:
    """Write the %, ! or // of a file's first remarks as #. Lower down, '% COV' is a label."""
    remarks = []
    for row in rows:
        first, *rest = row.cells
        mark = _OTHER_REMARK_MARK.match(str(first))
        if not mark:
            break
        remarks.append(Row(row.number, [f"# {str(first)[mark.end() :]}".rstrip(), *rest]))
    # Right above the numbers, '%' is a name, and so is '% strain' beside 'strain'.
    if len(remarks) == 1 and len(rows) > 1 and len(remarks[0].cells) == len(rows[1].cells):
        name = str(remarks[0].cells[0]).removeprefix("#").strip()
        if not name or name in remarks[0].cells:
            return rows
    return remarks + rows[len(remarks) :]


def _check_title_rows(rows: Sequence[Row], path: Path) -> None:
    """Refuse a header that lies past the rows searched, since a title would be taken for it."""
    if len(rows) <= MAX_TITLE_ROWS + 1:
        return
    last_rows = rows[-50:]  # enough to outnumber any closing statistics
    patterns = Counter(filter(None, map(numeric_columns, last_rows)))
    if not patterns:
        return
    usual_columns = patterns.most_common(1)[0][0]
    for index, row in enumerate(rows):
        if not _is_remark(row) and numeric_columns(row) == usual_columns:
            above = rows[index - 1]
            is_header = not numeric_columns(above) and not _is_remark(above)
            title_count = index - 2 if _is_units(above) else index - 1
            if is_header and title_count > MAX_TITLE_ROWS:
                raise InputError(
                    f"{path} has more than the limit of {MAX_TITLE_ROWS} rows above its header, "
                    f"which seems to be row {above.number}"
                )
            return


def _header_index(rows: Sequence[Row], delimiter: str | None) -> int | None:
    """Return the index of the row of words over most columns of numbers, nearest above them."""
    columns, width = _table_shape(rows, delimiter)
    best: int | None = None
    most_covered = 0
    numbers_since_best = False  # data, or a setting above the table such as 'Temperature,23'
    for index, written in enumerate(rows[: MAX_TITLE_ROWS + 1]):
        row = _uncommented(written, delimiter)
        filled = row.filled()
        if not filled or (best is not None and (_is_units(row) or row.cells == rows[best].cells)):
            continue
        if any(looks_numeric(cell) or _is_failed_run(cell) for cell in filled.values()):
            if not _is_remark(written) and not _is_sentence(row, width):
                if _is_surely_data(filled, columns):
                    break
                numbers_since_best = True
            continue

        covered = len(columns & filled.keys()) if columns else len(filled)
        if covered and 0 in columns - filled.keys() and not numbers_since_best:
            covered += 1  # a first column that numbers the rows often has no name
        follows_gap = index > 0 and row.number > rows[index - 1].number + 1
        starts_table = not numbers_since_best or (follows_gap and len(filled) > 1)
        remarks_on_best = best is not None and _is_remark(written) and not _is_remark(rows[best])
        if covered > most_covered or (
            covered == most_covered > 0 and starts_table and not remarks_on_best
        ):
            best = index
            most_covered = covered
            numbers_since_best = False
    return best


def _table_shape(rows: Sequence[Row], delimiter: str | None) -> tuple[set[int], float]:
    """Return the columns that hold numbers, and how many cells spaces divide a row into."""
    sample = _without_remarks(rows[:SAMPLED_ROWS])
    numeric_rows = [row for row in sample[len(sample) // 2 :] if numeric_columns(row)]
    width = math.inf
    if delimiter == SPACES and numeric_rows:
        width = statistics.mode(len(row.filled()) for row in reversed(numeric_rows))
    table_rows = [row for row in numeric_rows if not _is_sentence(row, width)]
    return {column for row in table_rows for column in numeric_columns(row)}, width


def _is_sentence(row: Row, width: float) -> bool:
    """Return whether a row is a title, such as '1. Response = strength', cut at its spaces."""
    return len(row.filled()) > width and any(str(cell)[:1].isalpha() for cell in row.cells)


def _is_surely_data(filled: dict[int, Cell], columns: set[int]) -> bool:
    """Return whether a row starts with a number. Alone above a wide table, that is a title."""
    first = next(iter(filled.values()))
    if len(filled) == 1 and (len(columns) > 1 or _DATE.match(str(first))):
        return False
    return looks_numeric(first) or _is_failed_run(first)


def _is_failed_run(cell: Cell) -> bool:
    # 'Na' and 'None' can head a column, and '-' is a unit.
    return is_missing(cell) and cell not in ("Na", "None", "-")


def _is_first_line_of(header: Row, above: Row) -> bool:
    """Return whether the row above may be the first line of a header of two lines."""
    has_same_columns = above.filled().keys() == header.filled().keys()
    is_adjacent = above.number + 1 == header.number
    return is_adjacent and has_same_columns and len(header.filled()) > 1 and not _is_remark(above)


def _with_codes_spelt_out(header: Row, above: Sequence[Row]) -> Row:
    """Replace a code such as P1 by what a remark above says that it is: 'P1 - area [mm^2]'."""
    meanings = {}
    for remark in filter(_is_remark, above):
        for cell in remark.cells:
            definition = _DEFINITION.fullmatch(str(cell).lstrip("# "))
            if definition and _PARAMETER_CODE.fullmatch(definition[1]):
                meanings[definition[1]] = definition[2]
    names = [meanings.get(str(cell), str(cell)) for cell in header.cells]
    # csv_text puts an apostrophe before a name that a spreadsheet would run as a formula.
    return Row(header.number, [re.sub(r"^'(?=\s*[-+=@])", "", name) for name in names])


def _is_units(row: Row) -> bool:
    """Return whether a row gives the columns' units, as in 'MPa, mm' or '[kN], -'."""
    if str(row.cells[0]).casefold() == "units" and not numeric_columns(row):
        return True
    texts = [str(cell) for cell in row.cells if cell not in ("", "-")]
    if not texts:  # dashes alone say that nothing has a unit
        return len(row.cells) > 1 and "-" in row.cells
    if any(map(is_number, texts)):
        return False
    if len(texts) > 1 and all(len(text) == 1 for text in texts):
        return False  # m, s and K are also the names of variables
    return all(is_unit(text) or _is_bracketed_word(text) for text in texts)


def _is_bracketed_word(text: str) -> bool:
    return text[0] + text[-1] in ("()", "[]") and not looks_numeric(text)


def _with_units(header: Row, units: Row) -> Row:
    names = list(header.cells)
    for column, cell in enumerate(units.cells[: len(names)]):
        unit = str(cell)[1:-1] if str(cell).startswith(("(", "[")) else str(cell)
        if names[column] != "" and unit.casefold() not in ("", "-", "units"):
            names[column] = f"{names[column]} [{unit}]"
    return Row(header.number, names)
