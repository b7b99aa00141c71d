"""Columns that name things: batches, conditions, test series. A label is text."""

import difflib
import itertools
import re
import statistics
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from redesign_opt.files.numbers import Cell, parse_number

_NO_LABEL = ("", "-", "–", "—", "?", "n/a", "#n/a", "nan", "null")
_LOOKALIKES = str.maketrans("oil", "011")
_MAX_DIGITS = 15  # a float cannot tell longer numbers apart
_MAX_LISTED = 5  # labels in one warning
_MIN_BATCH = 3  # rows; among smaller batches, a batch of one is no surprise
_MAX_COMPARED = 200  # distinct labels; comparing each with each takes quadratic time
_SIMILARITY = 0.65  # difflib's ratio; one wrong letter in three gives 0.67


@dataclass(frozen=True)
class LabelColumn:
    """A label for each row of a table, or '' where it has none."""

    name: str
    values: tuple[str, ...]
    warnings: tuple[str, ...]


def read_labels(name: str, cells: Sequence[Cell]) -> LabelColumn:
    """Return the labels in a column, with one spelling for each."""
    texts = [label_text(cell) for cell in cells]
    warnings = []
    if _are_merged_cells(texts):
        for row in range(1, len(texts)):
            texts[row] = texts[row] or texts[row - 1]
        warnings.append(f"a blank in column '{name}' is taken to repeat the label above it")

    first_by_key: dict[str, str] = {}
    spelling = {}
    for text in dict.fromkeys(texts):
        spelling[text] = first_by_key.setdefault(label_key(text), text)
    if respelt := [f"'{text}' as '{first}'" for text, first in spelling.items() if text != first]:
        warnings.append(f"in column '{name}', read {', '.join(respelt[:_MAX_LISTED])}")

    labels = tuple("" if text.casefold() in _NO_LABEL else spelling[text] for text in texts)
    if suspects := _possible_typos(Counter(filter(None, labels))):
        warnings.append(
            f"in column '{name}', {'; '.join(suspects[:_MAX_LISTED])}; correct it if it is mistyped"
        )
    return LabelColumn(name, labels, tuple(warnings))


def label_text(cell: Cell) -> str:
    """Return a cell as text, with single spaces, and with each accent joined to its letter."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return unicodedata.normalize("NFC", " ".join(cell.split()))


def label_key(text: str) -> str:
    """Return what two spellings of a label share: 'Dry' is 'dry', and '23.0' is '23'."""
    whole_number = re.fullmatch(r"(-?\d+)[.,]0+", text)
    return whole_number[1] if whole_number else text.casefold()


def label_number(text: str) -> float | None:
    """Return the number that a label could be. A lot such as 12E3, or a long serial, is none."""
    is_code = any(map(str.isalpha, text)) and "." not in text
    return None if is_code or len(text) > _MAX_DIGITS else parse_number(text)


def _are_merged_cells(texts: Sequence[str]) -> bool:
    """Return whether each label stands once, above the blanks of its block."""
    has_repeats = any(above == below != "" for above, below in itertools.pairwise(texts))
    return texts[0] != "" and not has_repeats and 2 * texts.count("") >= len(texts)


def _possible_typos(counts: Counter[str]) -> list[str]:
    """Describe each label that looks like a commoner one, or has one row where others have many."""
    if not 1 < len(counts) <= _MAX_COMPARED:
        return []
    typos = {}
    commonest_by_key: dict[str | float, str] = {}
    for label, _ in counts.most_common():
        commonest = commonest_by_key.setdefault(_lookalike_key(label), label)
        if commonest != label:
            typos[label] = f"'{label}' is kept apart from '{commonest}'"

    lone = [label for label, count in counts.items() if count == 1]
    repeated = [label for label, count in counts.items() if count > 1]
    if statistics.median(counts.values()) >= _MIN_BATCH:
        for label in lone:
            is_too_short_to_compare = len(label) <= 2
            if is_too_short_to_compare or difflib.get_close_matches(
                label, repeated, cutoff=_SIMILARITY
            ):
                typos.setdefault(label, f"only one row has '{label}'")
    return list(typos.values())


def _lookalike_key(label: str) -> str | float:
    """Return what 'B.' shares with 'B', 'LO1' with 'L01', and '0.50' with '0.5'."""
    number = label_number(label)
    if number is not None:
        return number
    # Punctuation between digits stays, since lot 1-11 is not lot 11-1.
    bare = re.sub(r"(?<!\d)[\W_]+|[\W_]+(?!\d)", "", label.casefold())
    return bare.translate(_LOOKALIKES) if re.search(r"\d", bare) else bare
