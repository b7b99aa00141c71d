"""Finding a table's header and data among its titles, units, remarks and totals."""

import math
import re
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from redesign_opt.errors import InputError
from redesign_opt.files.cells import SPACES, is_comment, is_rule
from redesign_opt.files.grid import Grid, Row
from redesign_opt.files.headers import is_unit
from redesign_opt.files.numbers import Cell, is_missing, looks_numeric, parse_number
from redesign_opt.files.summaries import Body, split_summaries

MAX_TITLE_ROWS = 200
_OTHER_REMARK = re.compile(r"(%|!|//)+ ?")
_DEFINITION = re.compile(r"(\w+) (?:-|=|:) (.+)")


@dataclass(frozen=True)
class Layout:
    """The parts of a table, from top to bottom. `other_names` go with a column's place."""

    titles: list[Row]
    header: Row | None
    other_names: list[tuple[int, str]]
    body: Body


def find_layout(grid: Grid, path: Path) -> Layout:
    """Tell the parts of a table apart. A row that may be data is kept as data."""
    rules = {row.number for row in grid.rows if is_rule(row.cells)}
    rows = _with_one_remark_mark([row for row in grid.rows if row.number not in rules])
    _check_title_rows(rows, path)
    at = _header_index(rows, grid.delimiter)
    if at is None:
        return Layout([], None, [], split_summaries(_without_comments(rows), is_wide=False))
    header = _uncommented(rows[at], grid.delimiter)
    body = [row for row in _without_comments(rows[at + 1 :]) if row.cells != header.cells]
    is_ruled = header.number + 1 in rules
    written = next(row for row in grid.rows if row.number == header.number)
    other_names = _texts(header) + _texts(written)[:1] * (len(written.cells) == len(header.cells))
    if is_ruled and at and _continues(rows[at - 1], header):
        other_names += _texts(rows[at - 1])
        header = _joined(rows[at - 1], header)
    header = _spelt_out(header, rows[:at])
    if body and _is_units(body[0]):
        header, body = _with_units(header, body[0]), body[1:]
    other_names += [(i, found[2]) for i, x in _texts(header) if (found := _DEFINITION.fullmatch(x))]
    is_wide = len(_texts(header)) > 1
    return Layout(_without_comments(rows[:at]), header, other_names, split_summaries(body, is_wide))


def _texts(row: Row) -> list[tuple[int, str]]:
    return [(index, " ".join(str(x).split())) for index, x in enumerate(row.cells) if x != ""]


def _with_one_remark_mark(rows: list[Row]) -> list[Row]:
    """Write the %, ! or // of a file's opening remarks as #. Lower down, '% COV' is a label."""
    marked = []
    for row in rows:
        first, *rest = row.cells
        mark = _OTHER_REMARK.match(str(first))
        if not mark:
            break
        marked.append(Row(row.number, [f"# {str(first)[mark.end() :]}".rstrip(), *rest]))
    # Over one row of numbers, '% strain' and '%' are more likely names than remarks.
    if len(marked) == 1 and len(rows) > 1 and len(marked[0].cells) == len(rows[1].cells):
        bare = str(marked[0].cells[0])[2:]
        if not bare or bare in marked[0].cells:
            return rows
    return marked + rows[len(marked) :]


def _check_title_rows(rows: Sequence[Row], path: Path) -> None:
    """Refuse a header that lies past the rows searched, since a title would be taken for it."""

    def numeric_places(row: Row) -> tuple[int, ...]:
        return tuple(index for index, cell in enumerate(row.cells) if looks_numeric(cell))

    if len(rows) <= MAX_TITLE_ROWS + 1:
        return
    usual = Counter(filter(None, map(numeric_places, rows[-50:]))).most_common(1)
    for index, row in enumerate(rows if usual else ()):
        if not is_comment(row.cells[0]) and numeric_places(row) == usual[0][0]:
            above = rows[index - 1]
            is_header = not numeric_places(above) and not is_comment(above.cells[0])
            if is_header and index - 1 - _is_units(above) > MAX_TITLE_ROWS:
                raise InputError(
                    f"{path} has more than the limit of {MAX_TITLE_ROWS} rows above its header, "
                    f"which seems to be row {above.number}"
                )
            return


def _continues(above: Row, header: Row) -> bool:
    """Whether a row is the first line of a header of two."""
    same_places = dict(_texts(above)).keys() == dict(_texts(header)).keys()
    is_next = above.number + 1 == header.number
    return is_next and same_places and len(_texts(header)) > 1 and not is_comment(above.cells[0])


def _joined(above: Row, header: Row) -> Row:
    pairs = zip(above.cells, header.cells, strict=False)
    return Row(header.number, [f"{first} {second}".strip() for first, second in pairs])


def _spelt_out(header: Row, titles: Sequence[Row]) -> Row:
    """Replace a code such as P1 by what a remark above says that it is: 'P1 - area [mm^2]'."""
    remarks = (str(x).lstrip("# ") for row in titles if is_comment(row.cells[0]) for x in row.cells)
    meanings = {found[1]: found[2] for x in remarks if (found := _DEFINITION.fullmatch(x))}
    codes = {x: meanings[x] for x in meanings if re.fullmatch(r"[A-Za-z]{1,3}\d+", x)}
    # What we escape for spreadsheets, we read.
    names = (re.sub(r"^'(?=\s*[-+=@])", "", codes.get(str(x), str(x))) for x in header.cells)
    return Row(header.number, list(names))


def _header_index(rows: Sequence[Row], delimiter: str | None) -> int | None:
    """The row of words that stands over most columns of numbers, and nearest above them."""
    sample = _without_comments(rows[: 5 * MAX_TITLE_ROWS])
    late, width = sample[len(sample) // 2 :], math.inf
    numeric = [row for row in late if any(map(looks_numeric, row.cells))]
    if delimiter == SPACES and numeric:
        width = statistics.mode(len(_texts(row)) for row in reversed(numeric))
        late = [row for row in late if not _is_sentence(row, width)]
    columns = {i for row in late for i, cell in enumerate(row.cells) if looks_numeric(cell)}
    best, best_cover, data_seen = None, 0, False
    for index, raw in enumerate(rows[: MAX_TITLE_ROWS + 1]):
        row = _uncommented(raw, delimiter)
        filled = {i: cell for i, cell in enumerate(row.cells) if cell != ""}
        remark = is_comment(raw.cells[0])
        if not filled or (best is not None and _is_units(row)):
            continue
        if any(looks_numeric(cell) or _is_failed(cell) for cell in filled.values()):
            if remark or _is_sentence(row, width):
                continue
            if _starts_data(filled, columns):
                break
            data_seen = True  # or a setting above the table, such as 'Temperature,23'
            continue
        cover = len(columns & filled.keys()) if columns else len(filled)
        after_gap = index > 0 and row.number > rows[index - 1].number + 1
        tie_wins = (not data_seen or (after_gap and len(filled) > 1)) and not (
            remark and best is not None and not is_comment(rows[best].cells[0])
        )
        if cover > best_cover or (cover == best_cover > 0 and tie_wins):
            best, best_cover, data_seen = index, cover, False
    return best


def _is_sentence(row: Row, width: float) -> bool:
    """Whether a row is a line of a title, such as '1. Response = strength', cut at its spaces."""
    return len(_texts(row)) > width and any(str(cell)[:1].isalpha() for cell in row.cells)


def _starts_data(filled: dict[int, Cell], columns: set[int]) -> bool:
    """Whether a row is surely data. A date, or a lone number above a wide table, is a title."""
    first = next(iter(filled.values()))
    if len(filled) == 1 and (len(columns) > 1 or re.match(r"\d+([-/.])\d+\1\d+", str(first))):
        return False
    return looks_numeric(first) or _is_failed(first)


def _is_failed(cell: Cell) -> bool:
    # 'Na' and 'None' can head a column, and '-' is a unit.
    return is_missing(cell) and cell not in ("Na", "None", "-")


def _without_comments(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if not is_comment(row.cells[0])]


def _uncommented(row: Row, delimiter: str | None) -> Row:
    """A header that numpy or gnuplot wrote as a remark: '# x y'."""
    first, *rest = row.cells
    if not is_comment(first) or (first == "#" and delimiter != SPACES):
        return row
    first = str(first).lstrip("# ")
    return Row(row.number, [first, *rest] if first else rest)


def _is_units(row: Row) -> bool:
    if str(row.cells[0]).casefold() == "units" and not any(map(looks_numeric, row.cells)):
        return True
    cells = [str(cell) for cell in row.cells if cell not in ("", "-")]
    bracketed = [cell[0] + cell[-1] in ("()", "[]") and not looks_numeric(cell) for cell in cells]
    if not cells:  # dashes alone say that nothing has a unit
        return len(row.cells) > 1 and "-" in row.cells
    if any(parse_number(cell) is not None for cell in cells):
        return False
    # Single letters such as m, s and K are also the names of variables.
    return all(inside or is_unit(cell) for cell, inside in zip(cells, bracketed, strict=True)) and (
        max(map(len, cells)) > 1 or len(cells) == 1
    )


def _with_units(header: Row, units: Row) -> Row:
    names = list(header.cells)
    for index, cell in enumerate(units.cells[: len(names)]):
        unit = str(cell)[1:-1] if str(cell).startswith(("(", "[")) else cell
        if names[index] != "" and str(unit).casefold() not in ("", "-", "units"):
            names[index] = f"{names[index]} [{unit}]"
    return Row(header.number, names)
