"""Splitting a delimited text file or a workbook into rows of cells."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from redesign_opt.errors import InputError
from redesign_opt.files.numbers import Cell, is_missing, looks_numeric, parse_number
from redesign_opt.files.text import decode, read_bytes

MAX_ROWS = 200_000
MAX_COLUMNS = 1_000
MAX_UNPACKED_BYTES = 200_000_000

SPACES, NO_DELIMITER = " ", "\x00"
_PADDING = " \t\n\f\v\xa0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
_ONE_NUMBER = re.compile(r"[-+−]?[\d.]+(,\d+([eEdD][-+]?\d+)?)?")


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Cell]


@dataclass(frozen=True)
class Grid:
    """A file's rows, without the empty ones."""

    rows: list[Row]
    delimiter: str | None  # None for a workbook
    warnings: tuple[str, ...] = ()


def read_grid(path: Path) -> Grid:
    """The cells of a file, whose kind is told from its content and not from its name."""
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return _read_workbook(content, path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path} is an old .xls workbook or has a password; save it as plain .xlsx or CSV"
        )
    text = decode(content, path)
    if text.count("\n") > 10 * MAX_ROWS:
        raise _too_many_rows(path)
    if hint := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[hint.end() :], hint[1]
    else:
        delimiter = _find_delimiter(text, path)
    return Grid(_keep_filled(_split(text, delimiter, path), path), delimiter)


def is_comment(cell: Cell) -> bool:
    """Whether a row that starts with this cell is a remark. '#N/A' and specimen '#3' are not."""
    return (
        isinstance(cell, str)
        and cell.startswith("#")
        and not (is_missing(cell) or re.fullmatch(r"#\s?\S*\d\S*|##+", cell))
    )


def _find_delimiter(text: str, path: Path) -> str:
    """The first delimiter that most lines of numbers hold. A comma may be a decimal mark."""
    head = re.sub(r'"[^"]*"', lambda quoted: re.sub(r"[\s,;|]", "", quoted[0]), text[:200_000])
    lines = [line for line in head.split("\n") if line.strip() and not line.startswith("# ")][:500]
    numeric, worded = [], []
    for line in lines:
        if any(looks_numeric(cell.strip('"')) for cell in re.split(r"[\s,;|]+", line)):
            numeric.append(line)
        else:
            worded.append(line)

    def most(flags: Iterable[object]) -> bool:
        return 2 * sum(map(bool, flags)) > len(numeric or lines)

    body = numeric or lines
    for delimiter in ";\t|":
        # Tabs that only pad the cells of a comma-separated file do not divide it.
        pattern = (
            r"[^,\s] *\t|^\t+[^,]*(,\d+)?(\t|$)" if delimiter == "\t" else re.escape(delimiter)
        )
        if most(re.search(pattern, line) and ",\t" not in line for line in body):
            return delimiter
    if most(_ONE_NUMBER.fullmatch(line.strip()) for line in body):
        return _delimiter_of_bare_numbers(lines, body, path)
    if most(_is_spaced(line) for line in body) and not any(map(_has_text_by_comma, worded[-1:])):
        return SPACES
    if most("," in line for line in body):
        return ","
    # Rows that are cut short, such as runs with no response yet, still have a full header.
    return max((NO_DELIMITER, *";\t"), key=Counter("".join(worded[-1:])).__getitem__)


def _is_spaced(line: str) -> bool:
    """Whether a line is numbers set apart by spaces, and not one such as '1 234,5'."""
    cells = line.split()
    if len(cells) < 2 or parse_number(line.strip()) is not None:
        return False
    if any("," in cell and (cell[-1] == "," or parse_number(cell) is None) for cell in cells):
        return False
    return sum(parse_number(cell) is not None for cell in cells[1:]) > 0


def _has_text_by_comma(line: str) -> bool:
    return re.search(r"\S,\S", line) is not None


def _delimiter_of_bare_numbers(lines: Sequence[str], body: Sequence[str], path: Path) -> str:
    """Lines such as '147,5' are two columns or one; the header above them says which."""
    first = next(i for i, line in enumerate(lines) if _ONE_NUMBER.fullmatch(line.strip()))
    if not any("," in line for line in lines[first:]):
        return "," if first and _has_text_by_comma(lines[first - 1]) else NO_DELIMITER
    if first == 0:
        if all(re.fullmatch(r"\s*[-+]?\d+,\d+\s*", line) for line in body):
            raise InputError(
                f"{path}: '{lines[0].strip()}' may be one number with a decimal comma or two "
                "numbers; add a header row"
            )
        return "," if all("," in line for line in body) and "." in body[0] else NO_DELIMITER
    header = lines[first - 1]
    if ", " in header and not any("." in line for line in body):
        raise InputError(
            f"{path}: under '{header.strip()}', '{lines[first].strip()}' may be one number with a "
            "decimal comma or two numbers; write the header as 'name (unit)' or as 'name,name'"
        )
    return "," if "," in header else NO_DELIMITER


def _split(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    if delimiter == SPACES:
        # A unit in brackets stays with the name before it.
        text = re.sub(r"(?<=\w) (?=[(\[])", "", text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and any(map(_holds_rows, cells)):
                raise InputError(f"{path}, row {start}: a quotation mark is never closed")
            yield Row(start, [cell.strip(_PADDING) for cell in cells])
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{path}, row {start}: a cell is too long, or a quotation mark is never closed"
        ) from None


def _holds_rows(cell: str) -> bool:
    """Whether a cell of several lines has swallowed rows of numbers."""
    return any(
        parse_number(piece.strip('" ')) is not None
        for line in cell.split("\n")[1:]
        for piece in re.split(r"[,;\t|]", line)
    )


def _keep_filled(rows: Iterable[Row], path: Path) -> list[Row]:
    kept = []
    for row in rows:
        if len(row.cells) > MAX_COLUMNS:
            if any(cell != "" for cell in row.cells[MAX_COLUMNS:]):
                raise InputError(
                    f"{path}, row {row.number}: more than the limit of {MAX_COLUMNS:,} columns"
                )
            del row.cells[MAX_COLUMNS:]
        if row.cells.count("") < len(row.cells):
            kept.append(row)
            if len(kept) > MAX_ROWS:
                raise _too_many_rows(path)
    return kept


def _too_many_rows(path: Path) -> InputError:
    return InputError(f"{path} has more than the limit of {MAX_ROWS:,} rows")


def _read_workbook(content: bytes, path: Path) -> Grid:
    """The first visible sheet that holds numbers."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles that it cannot keep
            sheets = _sheets_with_numbers(content, path)
            name, rows = next(sheets, ("", []))
            others = [f"'{other}'" for other, _ in sheets]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, the XML parser or openpyxl
        raise InputError(f"{path} is not an .xlsx workbook, or is damaged") from error
    note = f"{path}: read sheet '{name}' and not {', '.join(others)}"
    return Grid(rows, None, (note,) if others else ())


def _sheets_with_numbers(content: bytes, path: Path) -> Iterator[tuple[str, list[Row]]]:
    import openpyxl  # slow to import, and most tables are text

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB"
            )
    most_rows = 2**20  # all that a sheet can have
    for sheet in openpyxl.load_workbook(io.BytesIO(content), True, data_only=True).worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table
        values = itertools.islice(sheet.iter_rows(values_only=True), most_rows)
        rows = _keep_filled(
            (Row(number, [_cell(value) for value in row]) for number, row in enumerate(values, 1)),
            path,
        )
        if any(looks_numeric(cell) for row in rows for cell in row.cells):
            yield sheet.title, rows
            most_rows = 100  # later sheets are only named, so a glance is enough


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip(_PADDING)
