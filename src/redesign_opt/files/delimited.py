"""Splitting a delimited text file into rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from redesign_opt.errors import InputError
from redesign_opt.files.grid import MAX_ROWS, PADDING, SPACES, Grid, Row, filled_rows, too_many_rows
from redesign_opt.files.numbers import is_number, looks_numeric
from redesign_opt.files.text import decode_text

MAX_LINE = 1_000_000
RULED_LINE = re.compile(r"(?=.*[-=_─━═~]{3})[-=_─━═~+:| ]+|```\w* *")  # or a Markdown fence

_MAX_LINES = 10 * MAX_ROWS  # with the empty ones; more are refused without being split
# The delimiter is told from the start of the file, which must reach well past any titles.
_SAMPLED_CHARACTERS = 200_000
_SAMPLED_LINES = 700
_NO_DELIMITER = "\x00"
_ONE_NUMBER = re.compile(r"[-+−]?[\d.]+(,\d+([eEdD][-+]?\d+)?)?")
_REMARK = re.compile(r"\s*([#%!]|//)\s")
_TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_COMMA_WITHIN_TEXT = re.compile(r"\S,\S")
# Tabs that only pad the cells of a comma-separated file do not divide it.
_DIVIDING_TAB = re.compile(r"[^,\s] *\t|^\t+[^,]*(,\d+)?(\t|$)")


def read_delimited(content: bytes, path: Path) -> Grid:
    """Return the cells of a text table."""
    text, code_page, warnings = decode_text(content, path)
    text = _TERMINAL_COLOUR.sub("", text)
    if text.count("\n") > _MAX_LINES:
        raise too_many_rows(path)
    if re.match(r"(?i)\s*<(\?xml|!doctype|html|table)", text):
        raise InputError(
            f"{path} is a web page or XML; open it in a spreadsheet and save it as CSV"
        )
    if too_long := re.search(rf"(?m)^.{{{MAX_LINE + 1}}}", text):
        row = text.count("\n", 0, too_long.start()) + 1
        raise InputError(f"{path}, row {row}: longer than the limit of {MAX_LINE:,} characters")
    if excel_hint := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        delimiter = excel_hint[1]
        text = text[excel_hint.end() :]
    else:
        delimiter = _find_delimiter(text, path)
    return Grid(filled_rows(_split(text, delimiter, path), path), delimiter, warnings, code_page)


def _find_delimiter(text: str, path: Path) -> str:
    """Return the first delimiter that most lines of numbers hold. A comma may be a decimal mark."""
    lines = _sample_lines(text)
    worded = [line for line in lines if not _has_number(line)]
    numeric = [line for line in lines if _has_number(line)]
    # Titles can hold numbers too, so lines that are mostly words count only if there are no others.
    body = [line for line in numeric if not _is_prose(line)] or numeric or lines
    last_worded = worded[-1] if worded else ""

    def holds_for_most(flags: Iterable[object]) -> bool:
        return 2 * sum(map(bool, flags)) > len(body)

    def divides(delimiter: str) -> bool:
        if delimiter == "\t":
            return holds_for_most(_DIVIDING_TAB.search(line) and ",\t" not in line for line in body)
        # Under a header that only commas divide, other marks are part of names and remarks.
        if "," in last_worded and not any(delimiter in line for line in (lines[0], *worded)):
            return False
        return holds_for_most(delimiter in line and ",\t" not in line for line in body)

    for delimiter in ";\t|":
        if divides(delimiter):
            return delimiter
    if holds_for_most(_ONE_NUMBER.fullmatch(line.strip()) for line in body):
        return _delimiter_of_bare_numbers(lines, body, path)
    if holds_for_most(map(_is_spaced, body)) and not _COMMA_WITHIN_TEXT.search(last_worded):
        return SPACES
    if holds_for_most("," in line for line in body):
        return ","
    # Rows that are cut short, such as runs with no response yet, still have a full header.
    return max((_NO_DELIMITER, ";", "\t"), key=last_worded.count)


def _sample_lines(text: str) -> list[str]:
    """Return the first lines that may hold cells, with no delimiter left inside quotes."""
    start = text[:_SAMPLED_CHARACTERS]
    start = re.sub(r'"[^"]*"', lambda quoted: re.sub(r"[\s,;|]", "", quoted[0]), start)
    lines = [line for line in start.split("\n") if line.strip() and not RULED_LINE.fullmatch(line)]
    uncommented = [line for line in lines if not line.startswith("# ")]
    return uncommented[:_SAMPLED_LINES] or [""]


def _has_number(line: str) -> bool:
    cells = re.split(r"[\s,;|]+", line)
    return not _REMARK.match(line) and any(looks_numeric(cell.strip('"')) for cell in cells)


def _is_prose(line: str) -> bool:
    if re.search(r"[,;\t|]", line):
        return False
    words = re.findall(r"(?<!\S)[^\W\d]{2,}(?!\S)", line)
    return len(words) > 2


def _is_spaced(line: str) -> bool:
    """Return whether a line is numbers set apart by spaces, and not one such as '1 234,5'."""
    cells = line.split()
    if len(cells) < 2 or is_number(line.strip()):
        return False
    if any("," in cell and (cell.endswith(",") or not is_number(cell)) for cell in cells):
        return False
    return any(map(is_number, cells[1:]))


def _delimiter_of_bare_numbers(lines: Sequence[str], body: Sequence[str], path: Path) -> str:
    """Return whether lines such as '147,5' are two columns or one, as their header shows."""
    first = next(index for index, line in enumerate(lines) if _ONE_NUMBER.fullmatch(line.strip()))
    header = lines[first - 1] if first else ""
    if not any("," in line for line in lines[first:]):
        return "," if _COMMA_WITHIN_TEXT.search(header) else _NO_DELIMITER
    if not header:
        if all(re.fullmatch(r"\s*[-+]?\d+,\d+\s*", line) for line in body):
            raise InputError(
                f"{path}: '{lines[0].strip()}' may be one number with a decimal comma or two "
                "numbers; add a header row"
            )
        return "," if all("," in line for line in body) and "." in body[0] else _NO_DELIMITER
    if ", " in header and not any("." in line for line in body):
        raise InputError(
            f"{path}: under '{header.strip()}', '{lines[first].strip()}' may be one number with a "
            "decimal comma or two numbers; write the header as 'name (unit)' or as 'name,name'"
        )
    return "," if "," in header else _NO_DELIMITER


def _split(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    if delimiter == SPACES:
        text = _quote_aligned_names(text.replace("\t", "  "))
        text = re.sub(r"(?<=\w) (?=[(\[])", "", text)  # a unit stays with the name before it
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            spans_lines = reader.line_num > number
            if spans_lines and any(map(_has_swallowed_rows, cells)):
                raise InputError(f"{path}, row {number}: a quotation mark is never closed")
            yield Row(number, [cell.strip(PADDING) for cell in cells])
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{path}, row {number}: a cell is too long, or a quotation mark is never closed"
        ) from None


def _quote_aligned_names(text: str) -> str:
    """Keep 'von Mises stress' one cell, in a header whose columns are set apart by wider gaps."""
    lines = text.split("\n", _SAMPLED_LINES)
    sample = lines[:_SAMPLED_LINES]
    widths = Counter(
        len(cells) for cells in map(str.split, sample) if cells and is_number(cells[-1])
    )
    width = widths.most_common(1)[0][0] if widths else 0
    for index, line in enumerate(sample):
        remark = _REMARK.match(line)
        mark = remark[0] if remark else ""
        names = re.split(r" {2,}", line.removeprefix(mark).strip())
        if len(names) == width > 1 and '"' not in line and not any(map(looks_numeric, names)):
            lines[index] = mark + " ".join(f'"{name}"' for name in names)
    return "\n".join(lines)


def _has_swallowed_rows(cell: str) -> bool:
    """Return whether a quoted cell holds numbers after its first line."""
    later_lines = cell.partition("\n")[2]
    return any(is_number(piece.strip('" ')) for piece in re.split(r"[,;\t|\n]", later_lines))
