"""Finding the rows whose own label is unlike those of the specimens.

A row's own label is its cell in the column of serial numbers, or else its first cell. A name that
neighbouring rows share is a batch. Without serial numbers a later cell may be the label too,
but it may as well be a remark, so it counts for no more than a specimen's name does.
"""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from redesign_opt.files.grid import Row
from redesign_opt.files.labels import label_text
from redesign_opt.files.numbers import Cell, is_missing, is_number

# A word never drops a row's numbers. It confirms what they show, or else stops the reading.
_STATISTIC_WORDS = {
    "mean": r"\b(mean|average|avg|mittelwert|moyenne)\b",
    "median": r"\bmedian\b",
    "least": r"^min(imum)?\b\D*$",
    "greatest": r"^max(imum)?\b\D*$",
    "other": r"\b((grand|sub)?total|sum|summe|count|st(an)?d(ard)?\.? ?dev\w*|stdev|[ab].basis)\b"
    r"|^(s\.?d|std|c\.?o?\.?v|n)\W*(\(.*\))?$|\d ?(% ci|σ)",
}
_BLANK, _NUMBER, _WORD, _LETTER = "", "9", "word", "a"
# Serial numbers are looked for in so many columns and rows.
_COLUMNS_SAMPLED = 10
_ROWS_SAMPLED = 1000
_FIRST_ROWS = 5  # show how specimens are labelled; further down, statistics may outnumber them


class OddLabel(NamedTuple):
    """A label that stands out in its column.

    Attributes:
        column: The column after which the row's values start.
        text: The label, which is '' if the row has none.
        statistics: Those that its words name.
        is_name: Whether it could well name a specimen or a load case, as 'S3 retest' could.
        may_be_batch: Whether it recurs, as a batch's name does.
    """

    column: int
    text: str
    statistics: frozenset[str]
    is_name: bool = False
    may_be_batch: bool = False


@functools.lru_cache(maxsize=4096)
def shape(cell: Cell) -> str:
    """Return what labels of one kind share: 'A-12' and 'B-3' are 'a-9', and all words are alike."""
    if is_number(cell):
        return _NUMBER
    if is_missing(cell):
        return _BLANK
    if not re.search(r"\d|^[A-Z]$", str(cell)):
        return _WORD
    return re.sub(r"\d+", _NUMBER, re.sub(r"[^\W\d]+", _LETTER, str(cell)))


def find_serial_column(rows: Sequence[Row]) -> int | None:
    """Return the first column of serial numbers, such as 1, 2, 3 or S1, S2, S3."""
    for column in range(_COLUMNS_SAMPLED):
        texts = [label_text(row.cell(column)) for row in rows[:_ROWS_SAMPLED]]
        steps = list(itertools.starmap(_are_consecutive, itertools.pairwise(texts)))
        if len(steps) > 1 and (all(steps[:2]) or 2 * sum(steps) >= len(steps)):
            return column
    return None


def find_odd_labels(rows: Sequence[Row], serial_column: int | None) -> dict[int, OddLabel]:
    """Return the labels that stand out, by the index of their row."""
    first_column = min(min(row.filled(), default=0) for row in rows[:_ROWS_SAMPLED])
    label_column = first_column if serial_column is None else serial_column
    odd = _odd_labels_in(rows, label_column, holds_serials=serial_column is not None)
    if label_column != first_column:
        # 'Mean' may stand in the batches' column, with a count or a mean where the serial would be.
        for index, label in _odd_labels_in(rows, first_column, holds_serials=False).items():
            if label.statistics and not _is_in_sequence(rows, index, label_column):
                odd[index] = label
    for index, label in odd.items():
        # A row with no name of its own may say what it is in the first cell that it has.
        column, cell = min(rows[index].filled().items(), default=(0, ""))
        text = label_text(cell)
        if not label.text and _statistics_named(text):
            odd[index] = OddLabel(column, text, _statistics_named(text))
        elif not label.text and column < label.column:
            odd[index] = label._replace(text=text)
    if serial_column is None:
        odd = _possible_labels(rows, first_column) | odd
    return dict(sorted(odd.items()))


def _possible_labels(rows: Sequence[Row], first_column: int) -> dict[int, OddLabel]:
    """Return the words of statistics in later columns, which may be names or mere remarks."""
    labels = {}
    for index, row in enumerate(rows):
        for column in range(first_column + 1, min(len(row.cells), _COLUMNS_SAMPLED)):
            cell = row.cells[column]
            if isinstance(cell, str) and cell[:1].isalpha() and _statistics_named(cell):
                before_values = column if any(map(is_number, row.cells[column:])) else -1
                labels[index] = OddLabel(before_values, cell, _statistics_named(cell), is_name=True)
    return labels


def _odd_labels_in(rows: Sequence[Row], column: int, *, holds_serials: bool) -> dict[int, OddLabel]:
    """Return the labels in one column that name a statistic, or are unlike the first rows'."""
    texts = [label_text(row.cell(column)) for row in rows]
    counts = Counter(texts)
    shapes = {text: shape(text) for text in counts}
    usual_shape = Counter(shapes[text] for text in texts[:_FIRST_ROWS]).most_common(1)[0][0]
    runs = [(text, len(list(run))) for text, run in itertools.groupby(texts)]
    is_unsorted = sum(text == texts[0] for text, _ in runs) > 1
    has_merged_cells = not holds_serials and 2 * counts[""] >= len(texts)
    # The mean of the last batch and that of the table make a pair, but no longer run.
    pairs = {text for text, length in runs if text and length == 2 and not holds_serials}
    batches = {text for text, length in runs if text and length > 2 and not holds_serials}
    batches |= {text for text in pairs if shapes[text] == usual_shape != _WORD}

    odd = {}
    for index, text in enumerate(texts):
        if text in batches or shapes[text] == _NUMBER:
            continue
        statistics = _statistics_named(text)
        is_usual = shapes[text] == usual_shape
        recurs = text in pairs or (is_unsorted and counts[text] > 1 and not holds_serials)
        may_be_batch = recurs and usual_shape in (_WORD, _LETTER) and text != ""
        is_word_among_batches = usual_shape == _WORD and counts[texts[0]] > 1 and not may_be_batch
        if statistics:
            is_name = is_usual and statistics <= {"least", "greatest"}
        elif is_word_among_batches or not is_usual:
            is_name = shapes[text] not in (_WORD, _BLANK) or has_merged_cells
        else:
            continue
        odd[index] = OddLabel(
            column, text if shapes[text] else "", statistics, is_name, may_be_batch
        )
    return odd


@functools.lru_cache(maxsize=4096)
def _statistics_named(label: str) -> frozenset[str]:
    words = label.casefold().replace("_", " ")
    return frozenset(
        name for name, pattern in _STATISTIC_WORDS.items() if re.search(pattern, words)
    )


def _is_in_sequence(rows: Sequence[Row], index: int, column: int) -> bool:
    serials = [label_text(row.cell(column)) for row in rows[max(index - 1, 0) : index + 2]]
    return any(itertools.starmap(_are_consecutive, itertools.pairwise(serials)))


def _are_consecutive(above: str, below: str) -> bool:
    """Return whether the last whole number in one label is one more than that in another."""
    last_whole_number = r"(?<![\d.,])(\d{1,9})\D*$"
    first = re.search(last_whole_number, above)
    second = re.search(last_whole_number, below)
    return bool(first and second and int(second[1]) == int(first[1]) + 1)
