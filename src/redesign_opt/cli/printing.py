"""Sentences and tables on a terminal. No text of a user's can break a line."""

import itertools
import textwrap

from redesign_opt.report.text.cells import Cell, Table
from redesign_opt.results.numbers import one_line

WIDTH = 100


def say(*sentences: str, indent: str = "") -> None:
    """One paragraph; nothing if there is nothing to say."""
    for line in _wrapped(" ".join(filter(None, sentences)), WIDTH - len(indent)):
        print(indent + line)


def show(table: Table | None) -> None:
    """After an empty line. A table without a header is a list of terms, whose texts are wrapped."""
    if table is None:
        return
    print()
    say(table.caption and f"{table.caption}:")
    rows = [[_lines(cell) for cell in row] for row in (table.header, *table.rows) if row]
    if not table.header:
        room = max(WIDTH - 4 - max(len(name[0]) for name, _ in rows), 40)
        rows = [[[f"  {name[0]}"], _wrapped(" ".join(text), room)] for name, text in rows]
    lines = [line for row in rows for line in itertools.zip_longest(*row, fillvalue="")]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def _lines(cell: Cell) -> list[str]:
    return [_plain(line) for line in ([cell] if isinstance(cell, str) else cell)]


def _plain(text: str) -> str:
    return one_line(text).replace("\u00a0", " ")


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(_plain(text), width, break_long_words=False, break_on_hyphens=False)
