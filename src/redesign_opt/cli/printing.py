"""Sentences and tables on a terminal. No text of a user's can break a line."""

import itertools
import textwrap

from redesign_opt.report.text.cells import Cell, Table
from redesign_opt.results.number_text import one_line

WIDTH = 100
_GAP = "  "  # between columns, and before a term
_NARROWEST_TEXT = 40  # beside a very long term, the line runs past WIDTH instead


def print_paragraph(*sentences: str, indent: str = "") -> None:
    """Print the sentences as one wrapped paragraph. Empty ones are left out."""
    text = " ".join(sentence for sentence in sentences if sentence)
    for line in _wrapped(text, WIDTH - len(indent)):
        print(indent + line)


def print_report_table(table: Table | None, *, after_gap: bool = True) -> None:
    """Print a table, if there is one; by default after an empty line."""
    if table is None:
        return
    if after_gap:
        print()
    if table.caption:
        print_paragraph(f"{table.caption}:")
    rows = []
    for row in (table.header, *table.rows):
        if row:
            rows.append([_lines_of(cell) for cell in row])
    if not table.header:
        rows = _as_list_of_terms(rows)
    lines: list[tuple[str, ...]] = []
    for cells in rows:
        lines += itertools.zip_longest(*cells, fillvalue="")
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        padded = [text.ljust(width) for text, width in zip(line, widths, strict=True)]
        print(_GAP.join(padded).rstrip())


def _as_list_of_terms(rows: list[list[list[str]]]) -> list[list[list[str]]]:
    """Indent each row's term, and wrap its text in the width that is left."""
    term_width = max(len(term[0]) for term, _ in rows)
    text_width = max(WIDTH - 2 * len(_GAP) - term_width, _NARROWEST_TEXT)
    return [[[_GAP + term[0]], _wrapped(" ".join(text), text_width)] for term, text in rows]


def _lines_of(cell: Cell) -> list[str]:
    lines = [cell] if isinstance(cell, str) else cell
    return [_printable(line) for line in lines]


def _printable(text: str) -> str:
    return one_line(text).replace("\u00a0", " ")


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(_printable(text), width, break_long_words=False, break_on_hyphens=False)
