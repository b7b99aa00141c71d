"""Finding a table's header and data among its titles, units, remarks and totals."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from redesign_opt.files.cells import SPACES, Grid, Row, is_comment
from redesign_opt.files.numbers import Cell, is_missing, looks_numeric, parse_number

_MAX_TITLE_ROWS = 200
_SYMBOL = r"(?:[kMGmcμ]?(?:Pa|N|m|g|s|W|J|Hz)|[kMm]si|psi|lbf?|kips?|in|ft|K|°[CF]?|deg|rad|%|με)"
_UNIT = re.compile(rf"{_SYMBOL}(?:\^?\d)?(?:[/*· ]?{_SYMBOL}(?:\^?\d)?){{0,3}}")
_BRACKETED = re.compile(r"(.*?)[\s_]*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_SUMMARY = re.compile(
    r"(mean|average|avg|median|(grand ?|sub)?total|sum|count|s\.?d|st(an)?d(ard)?\.? ?(dev\w*)?"
    r"|stdev|c\.?o?\.?v|mittelwert|summe|moyenne)\.?( value)?( ?[(\[].*[)\]])?\s?:?",
    re.IGNORECASE,
)
_EXTREME = re.compile(r"(?i)(min|max)(imum)?\.?:?|n:?")
_BATCH_SUMMARY = re.compile(
    r"(?i)(\S+ ){0,2}(mean|average|avg|(sub)?total|st(d\.? ?)?dev)( \S+){0,3}:?"
)


@dataclass(frozen=True)
class Layout:
    """The parts of a table, from top to bottom."""

    titles: list[Row]
    header: Row | None
    data: list[Row]
    footer: list[Row]


def find_layout(grid: Grid) -> Layout:
    """Tell the parts of a table apart. A row that may be data is kept as data."""
    rows = grid.rows
    at = _header_index(rows, grid.delimiter)
    if at is None:
        return Layout([], None, *_split_footer(_without_comments(rows), None))
    header, body = _uncommented(rows[at], grid.delimiter), _without_comments(rows[at + 1 :])
    if body and _is_units(body[0]):
        header, body = _with_units(header, body[0]), body[1:]
    return Layout(_without_comments(rows[:at]), header, *_split_footer(body, header))


def split_unit(header: str) -> tuple[str, str]:
    """The name and the unit in 'Area (mm²)', 'area [mm2]', 'area, mm2' or 'area / mm2'."""
    if len(header) > 200:
        return header, ""
    if (match := _BRACKETED.fullmatch(header.translate(_WIDE_BRACKETS))) and match[1]:
        return match[1], (match[2] or match[3] or "").strip()
    if (match := re.fullmatch(r"(.+?)(?:, ?| / | in )(.+)", header)) and _is_unit(match[2]):
        return match[1], match[2]
    return header, ""


def _header_index(rows: Sequence[Row], delimiter: str | None) -> int | None:
    """The row of words that stands over most columns of numbers, and nearest above them."""
    sample = _without_comments(rows[: 5 * _MAX_TITLE_ROWS])
    late = sample[len(sample) // 2 :]
    columns = {i for row in late for i, cell in enumerate(row.cells) if looks_numeric(cell)}
    best, best_cover, data_seen = None, 0, False
    for index, raw in enumerate(rows[:_MAX_TITLE_ROWS]):
        row = _uncommented(raw, delimiter)
        filled = {i: cell for i, cell in enumerate(row.cells) if cell != ""}
        remark = is_comment(raw.cells[0])
        if not filled or (best is not None and _is_units(row)):
            continue
        if any(looks_numeric(cell) or _is_failed(cell) for cell in filled.values()):
            if remark:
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


def _is_unit(text: str) -> bool:
    return _UNIT.fullmatch(unicodedata.normalize("NFKC", text)) is not None


def _is_units(row: Row) -> bool:
    cells = [str(cell) for cell in row.cells if cell not in ("", "-")]
    bracketed = [cell[0] + cell[-1] in ("()", "[]") and not looks_numeric(cell) for cell in cells]
    if not cells:  # dashes alone say that nothing has a unit
        return len(row.cells) > 1 and "-" in row.cells
    if any(parse_number(cell) is not None for cell in cells):
        return False
    # Single letters such as m, s and K are also the names of variables.
    return all(
        inside or _is_unit(cell) for cell, inside in zip(cells, bracketed, strict=True)
    ) and (max(map(len, cells)) > 1 or len(cells) == 1)


def _with_units(header: Row, units: Row) -> Row:
    names = list(header.cells)
    for index, cell in enumerate(units.cells[: len(names)]):
        unit = str(cell)[1:-1] if str(cell).startswith(("(", "[")) else cell
        if names[index] != "" and unit not in ("", "-"):
            names[index] = f"{names[index]} [{unit}]"
    return Row(header.number, names)


def _split_footer(body: list[Row], header: Row | None) -> tuple[list[Row], list[Row]]:
    """Set apart statistics labelled as such, and closing remarks with no number."""
    end = len(body)
    wide = header is not None and sum(cell != "" for cell in header.cells) > 1
    for index in range(len(body) - 1, max(len(body) - 20, 0), -1):
        filled = [cell for cell in body[index].cells if cell != ""]
        label = str(filled[0])
        if looks_numeric(filled[0]) or is_missing(label):
            break
        after_gap = body[index].number > body[index - 1].number + 1
        closing = len(filled) == 1 and (after_gap or wide) and " " in label
        if _SUMMARY.fullmatch(label) or (closing and index == end - 1):
            end = index
        elif len(filled) > 1 and not _EXTREME.fullmatch(label):
            break
    data, statistics = _without_statistics(body[:end])
    return data, statistics + body[end:]


def _without_statistics(body: list[Row]) -> tuple[list[Row], list[Row]]:
    """Set apart rows such as a batch's mean. A label that most rows share names specimens."""
    texts = [
        {cell for cell in row.cells if isinstance(cell, str) and cell[:1].isalpha()} for row in body
    ]
    counts = Counter(text for own in texts for text in own)
    labels = {
        text
        for text, count in counts.items()
        if count <= len(body) / 3
        and (_SUMMARY.fullmatch(text) or _EXTREME.fullmatch(text) or _BATCH_SUMMARY.fullmatch(text))
    }
    if all(map(_EXTREME.fullmatch, labels)):  # alone, 'min' and 'max' may well name load cases
        return body, []
    kept = [row for row, own in zip(body, texts, strict=True) if not own & labels]
    return kept, [row for row, own in zip(body, texts, strict=True) if own & labels]
