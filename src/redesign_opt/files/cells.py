"""Splitting a delimited text file into rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from redesign_opt.errors import InputError
from redesign_opt.files.grid import MAX_ROWS, PADDING, Grid, Row, keep_filled, too_many_rows
from redesign_opt.files.numbers import Cell, is_missing, looks_numeric, parse_number
from redesign_opt.files.text import decode_with_code_page, read_bytes
from redesign_opt.files.workbooks import is_workbook, read_workbook

MAX_LINE = 1_000_000

SPACES, NO_DELIMITER = " ", "\x00"
_ONE_NUMBER = re.compile(r"[-+−]?[\d.]+(,\d+([eEdD][-+]?\d+)?)?")
_RULE = re.compile(r"(?=.*[-=_─━═~]{3})[-=_─━═~+:| ]+|```\w* *")
_REMARK = re.compile(r"\s*([#%!]|//)\s")


def read_grid(path: Path) -> Grid:
    """The cells of a file, whose kind is told from its content and not from its name."""
    content = read_bytes(path)
    if is_workbook(content):
        return read_workbook(content, path)
    text, code_page = decode_with_code_page(content, path)
    if text.count("\n") > 10 * MAX_ROWS:
        raise too_many_rows(path)
    if re.match(r"(?i)\s*<(\?xml|!doctype|html|table)", text):
        raise InputError(
            f"{path} is a web page or XML; open it in a spreadsheet and save it as CSV"
        )
    if too_long := re.search(rf"(?m)^.{{{MAX_LINE + 1}}}", text):
        row = text.count("\n", 0, too_long.start()) + 1
        raise InputError(f"{path}, row {row}: longer than the limit of {MAX_LINE:,} characters")
    if hint := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[hint.end() :], hint[1]
    else:
        delimiter = _find_delimiter(text, path)
    return Grid(keep_filled(_split(text, delimiter, path), path), delimiter, (), code_page)


def is_rule(cells: Sequence[Cell]) -> bool:
    """Whether a row is only a line drawn across the table, or the fence of a pasted block."""
    first = cells[0]
    if isinstance(first, float) or first[:1].isalnum():
        return False
    return _RULE.fullmatch(" ".join(map(str, cells))) is not None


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
    lines = [line for line in head.split("\n") if line.strip() and not _RULE.fullmatch(line)]
    lines = [line for line in lines if not line.startswith("# ")][:700]
    numeric, worded = [], []
    for line in lines:
        cells = re.split(r"[\s,;|]+", line)
        if not _REMARK.match(line) and any(looks_numeric(cell.strip('"')) for cell in cells):
            numeric.append(line)
        else:
            worded.append(line)

    def most(flags: Iterable[object]) -> bool:
        return 2 * sum(map(bool, flags)) > len(numeric or lines)

    # Titles can hold numbers too, so lines that are mostly words count only if there are no others.
    numeric = [line for line in numeric if not _is_prose(line)] or numeric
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


def _is_prose(line: str) -> bool:
    return (
        not re.search(r"[,;\t|]", line) and len(re.findall(r"(?<!\S)[^\W\d]{2,}(?!\S)", line)) > 2
    )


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
        text = re.sub(r"(?<=\w) (?=[(\[])", "", _quote_aligned_names(text.replace("\t", "  ")))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and any(map(_holds_rows, cells)):
                raise InputError(f"{path}, row {start}: a quotation mark is never closed")
            yield Row(start, [cell.strip(PADDING) for cell in cells])
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{path}, row {start}: a cell is too long, or a quotation mark is never closed"
        ) from None


def _quote_aligned_names(text: str) -> str:
    """Keep 'von Mises stress' one cell, in a header whose columns are set apart by wider gaps."""
    lines = text.split("\n", 1000)
    numeric = [
        x.split() for x in lines[:1000] if x.split() and parse_number(x.split()[-1]) is not None
    ]
    width = Counter(map(len, numeric)).most_common(1)[0][0] if numeric else 0
    for index, line in enumerate(lines[:1000]):
        mark = _REMARK.match(line)
        names = re.split(r" {2,}", line[mark.end() if mark else 0 :].strip())
        if len(names) == width > 1 and '"' not in line and not any(map(looks_numeric, names)):
            lines[index] = (mark[0] if mark else "") + " ".join(f'"{name}"' for name in names)
    return "\n".join(lines)


def _holds_rows(cell: str) -> bool:
    """Whether a cell of several lines has swallowed rows of numbers."""
    return any(
        parse_number(piece.strip('" ')) is not None
        for line in cell.split("\n")[1:]
        for piece in re.split(r"[,;\t|]", line)
    )
