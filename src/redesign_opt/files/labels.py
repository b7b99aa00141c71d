"""Columns that name things: batches, conditions, test series."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from redesign_opt.files.numbers import Cell, parse_number

_NO_LABEL = ("", "-", "–", "—", "?", "n/a", "#n/a", "nan", "null")


@dataclass(frozen=True)
class LabelColumn:
    """A label for each row of a table, or '' where it has none."""

    name: str
    values: tuple[str, ...]
    warnings: tuple[str, ...]


def read_labels(name: str, cells: Sequence[Cell]) -> LabelColumn:
    """The labels in a column, with one spelling for each."""
    texts = [label_text(cell) for cell in cells]
    notes = []
    if _heads_blocks(texts):
        for row in range(1, len(texts)):
            texts[row] = texts[row] or texts[row - 1]
        notes.append(f"a blank in column '{name}' is taken to repeat the label above it")
    first: dict[str | float, str] = {}
    spelling = {text: first.setdefault(label_key(text), text) for text in dict.fromkeys(texts)}
    if merged := [f"'{text}' as '{kept}'" for text, kept in spelling.items() if text != kept]:
        notes.append(f"in column '{name}', read {', '.join(merged[:5])}")
    labels = ("" if text.casefold() in _NO_LABEL else spelling[text] for text in texts)
    return LabelColumn(name, tuple(labels), tuple(notes))


def label_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())


def label_key(text: str) -> str | float:
    """What two spellings of a label share: 'Dry' is 'dry', and 23.0 is 23."""
    # A lot such as 12E3 is no number, and a long serial would lose its last digits as one.
    could_be_number = len(text) < 16 and (not any(map(str.isalpha, text)) or "." in text)
    number = parse_number(text) if could_be_number else None
    return text.casefold() if number is None else number


def _heads_blocks(texts: Sequence[str]) -> bool:
    """Whether each label stands once, above the blanks of its block, as merged cells are saved."""
    repeats = any(above == own != "" for above, own in itertools.pairwise(texts))
    return texts[0] != "" and not repeats and 2 * texts.count("") >= len(texts)
