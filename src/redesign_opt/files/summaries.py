"""Telling rows of statistics from specimens, in any language.

A row is a statistic if it equals one of the rows above, and is marked off from them: by a label
unlike theirs, or by closing the table with a value that no specimen would have by chance.
"""

import functools
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from redesign_opt.files.grid import Row
from redesign_opt.files.numbers import Cell, is_missing, looks_numeric
from redesign_opt.files.row_statistics import RANKS, Columns, Match

_LONGEST_SUMMARY = 20
_ROWS_SEARCHED = 5000  # from the end; a table that long has no summaries between its batches
_LABEL_COLUMNS = 10
_LEAST_ABOVE_UNLABELLED = 4
_RARE, _UNUSUAL = 0.01, 0.05
_NUMBER, _WORD = "9", "aa"
_AMOUNT = re.compile(r"% ?[^\W\d]|σ")  # '95% CI' and '3σ' are words

# Words that mark a summary even when its numbers come from rows that are not in the file.
_SUMMARY = re.compile(
    r"(mean|average|avg|median|(grand ?|sub)?total|sum|count|s\.?d|st(an)?d(ard)?\.? ?(dev\w*)?"
    r"|stdev|c\.?o?\.?v|mittelwert|summe|moyenne)\.?( value)?( ?[(\[].*[)\]])?\s?:?"
    r"|(\S+ ){0,2}(mean|average|avg|(sub)?total|st(d\.? ?)?dev)( \S+){0,3}:?",
    re.IGNORECASE,
)
_EXTREME = re.compile(r"(?i)(min|max)(imum)?\.?:?|n:?")


@dataclass(frozen=True)
class Body:
    """The rows under a header. `doubtful` are data that may be summaries, each with the reason."""

    data: list[Row]
    summaries: list[Row]
    doubtful: dict[int, str]


def split_summaries(rows: list[Row], is_wide: bool) -> Body:
    """Set apart statistics and closing remarks. `is_wide` if the header has several columns."""
    end = _start_of_remarks(rows, is_wide)
    columns, worded = Columns(rows[:end]), _by_their_words(rows[:end])
    marked, doubtful = _by_their_marks(rows[:end], columns, worded)
    kept = [index for index in range(end) if index not in marked]
    count = _before_closing_statistics(rows, columns, kept, doubtful)
    data = set(kept[:count])
    return Body(
        [rows[index] for index in kept[:count]],
        [row for index, row in enumerate(rows) if index not in data],
        {rows[index].number: reason for index, reason in doubtful.items() if index in data},
    )


def _start_of_remarks(rows: Sequence[Row], is_wide: bool) -> int:
    """Where the closing lines of prose begin."""
    end = len(rows)
    while end > max(len(rows) - _LONGEST_SUMMARY, 1):
        first, *others = (cell for cell in rows[end - 1].cells if cell != "")
        is_prose = not others and not looks_numeric(first) and " " in str(first)
        if not is_prose or not (is_wide or _follows_gap(rows, end - 1)):
            break
        end -= 1
    return end


def _follows_gap(rows: Sequence[Row], index: int) -> bool:
    return rows[index].number > rows[index - 1].number + 1


def _by_their_words(rows: Sequence[Row]) -> set[int]:
    """The rows that call themselves a mean and so on. A word that most rows have names them."""
    texts = [{x for x in row.cells if isinstance(x, str) and x[:1].isalpha()} for row in rows]
    counts = Counter(text for own in texts for text in own)
    rare = [text for text, count in counts.items() if count <= max(len(rows) / 3, 1) < len(rows)]
    words = set(filter(_SUMMARY.fullmatch, rare))
    if words:  # alone, 'min' and 'max' may well name load cases
        words |= set(filter(_EXTREME.fullmatch, rare))
    return {index for index, own in enumerate(texts) if own & words}


@functools.lru_cache(maxsize=4096)
def _shape(cell: Cell) -> str:
    """What labels of one kind share: 'A-12' and 'B-3' are 'a-9', and all words are alike."""
    if isinstance(cell, float) or (looks_numeric(cell) and not _AMOUNT.search(cell)):
        return _NUMBER
    if is_missing(cell):
        return ""
    if not re.search(r"\d", cell) or _AMOUNT.search(cell):
        return "a" if re.fullmatch(r"[A-Z]", cell) else _WORD
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cell[:100]))


class _Shapes:
    """The shapes that each column's cells have had so far."""

    def __init__(self, rows: Sequence[Row], lone_words: set[Cell]) -> None:
        self._lone_words = lone_words
        self._seen: dict[int, set[str]] = defaultdict(set)
        for row in rows:
            self.add(row)

    def add(self, row: Row) -> None:
        for column, cell in enumerate(row.cells[:_LABEL_COLUMNS]):
            self._seen[column].add(_shape(cell))

    def mark(self, row: Row) -> int | None:
        """The column of a label, or of a blank first cell, unlike all above it."""
        for column, shape in enumerate(map(_shape, row.cells[:_LABEL_COLUMNS])):
            seen = self._seen[column]
            is_lone = column == 0 and row.cells[0] in self._lone_words
            if (shape in seen and not is_lone) or shape == _NUMBER or not seen:
                continue
            is_first = all(self._seen[left] == {""} for left in range(column))
            if is_first or (shape and "" not in seen):  # a column of notes has blanks
                return column
        return None


def _lone_words(rows: Sequence[Row]) -> set[Cell]:
    """The words that stand once in a first column whose labels mostly repeat, as 'dry' does."""
    counts = Counter(row.cells[0] for row in rows[-_ROWS_SEARCHED:])
    lone = {label for label, count in counts.items() if count == 1}
    return {x for x in lone if _shape(x) == _WORD} if 2 * len(lone) <= counts.total() else set()


def _by_their_marks(
    rows: Sequence[Row], columns: Columns, worded: set[int]
) -> tuple[set[int], dict[int, str]]:
    """The summaries among the rows whose label is unlike those above, and the doubtful ones."""
    summaries, doubtful = set(worded), dict[int, str]()
    index = max(2, len(rows) - _ROWS_SEARCHED)
    data = [row for row in range(min(index, len(rows))) if row not in worded]
    shapes = _Shapes([rows[row] for row in data[-_ROWS_SEARCHED:]], _lone_words(rows))
    block_start = 0
    while index < len(rows):
        marks: dict[int, int] = {}
        for row in range(index, min(index + _LONGEST_SUMMARY, len(rows))):
            mark = shapes.mark(rows[row])
            if mark is None and row not in worded:
                break
            marks[row] = mark or 0
        found = _summaries_in_run(rows, columns, marks, worded, data, block_start)
        if not found and _is_stray(rows, marks, data):
            doubtful |= dict.fromkeys(marks, "labelled unlike the rows above")
        for row in marks or [index]:
            if row in found:
                summaries.add(row)
                block_start = len(data)
            else:
                shapes.add(rows[row])
                data.append(row)
        index += len(marks) or 1
    return summaries, doubtful


def _summaries_in_run(
    rows: Sequence[Row],
    columns: Columns,
    marks: dict[int, int],
    worded: set[int],
    data: list[int],
    block_start: int,
) -> set[int]:
    """Which of some consecutive marked rows are summaries. The first few may be specimens."""
    run, best, start = list(marks), dict[int, Match](), 0
    for specimens in range(min(len(run), 4)):
        matches = {}
        for row in run[specimens:]:
            for above in (data[block_start:], data) if block_start else (data,):
                match = columns.match(row, above + run[:specimens], marks[row] + 1)
                if match.statistics:
                    matches[row] = match
        if len(matches) > len(best):
            best, start = matches, specimens
    known = worded.intersection(run)
    if not known and not any(_is_telling(rows, row, marks[row], best[row]) for row in best):
        return set()
    # A serial of a new kind, or the name of a new batch, marks a specimen that may tie by chance.
    best = {
        row: match
        for row, match in best.items()
        if match.is_far or rows[row].cells[marks[row]] == "" or _is_word(rows, row, marks[row])
    }
    if not best and known:
        start = run.index(min(known))
    # Other words in a block of statistics name those that we do not know, such as a basis value.
    words = {row for row in run[start:] if _is_word(rows, row, marks[row])}
    closes_table = run[-1] == len(rows) - 1
    blanks = {row for row in run[start:] if closes_table and rows[row].cells[marks[row]] == ""}
    return known | set(best) | words | blanks


def _is_word(rows: Sequence[Row], row: int, column: int) -> bool:
    """Whether a row's label is a word of its own, not a serial or the name of a new batch."""
    label = rows[row].cells[column]
    neighbours = [*rows[row - 1 : row], *rows[row + 1 : row + 2]]
    repeated = any(other.cells[column : column + 1] == [label] for other in neighbours)
    return _shape(label) in (_WORD, "a") and not repeated


def _is_telling(rows: Sequence[Row], row: int, column: int, match: Match) -> bool:
    """Whether a marked row's match is more than a specimen's coincidence."""
    cells, is_word = rows[row].cells, _is_word(rows, row, column)
    if match.is_far or (is_word and all(cell == "" for cell in cells[:column])):
        return True
    in_batch_above = cells[:column] == rows[row - 1].cells[:column]
    is_rare = is_word and in_batch_above and match.chance < _UNUSUAL
    return "mean" in match.statistics and (cells[column] == "" or is_rare)


def _is_stray(rows: Sequence[Row], marks: dict[int, int], data: Sequence[int]) -> bool:
    """Whether marked rows close the table, with a word or a blank unlike the labels above."""
    if len(rows) - 1 not in marks or len(data) < _LEAST_ABOVE_UNLABELLED:
        return False
    return all(
        (rows[row].cells[column] == "" or _is_word(rows, row, column))
        and any(map(looks_numeric, rows[row].cells[column + 1 :]))
        for row, column in marks.items()
    )


def _before_closing_statistics(
    rows: Sequence[Row], columns: Columns, kept: list[int], doubtful: dict[int, str]
) -> int:
    """How many of the kept rows come before closing statistics that no label marks."""
    fewest = max(len(kept) - _LONGEST_SUMMARY, _LEAST_ABOVE_UNLABELLED)
    for count in range(fewest, len(kept)):
        above, matches = kept[:count], []
        for row in kept[count:]:
            if not (match := columns.match(row, above)).statistics:
                break
            matches.append(match)
        else:
            if _are_statistics(rows, above, kept[count:], matches):
                return count
            if len(matches) == 1 and "mean" in match.statistics and match.chance < _UNUSUAL:
                doubtful[kept[-1]] = "equal to the mean of the rows above"
    return len(kept)


def _are_statistics(
    rows: Sequence[Row], above: Sequence[int], closing: Sequence[int], matches: Sequence[Match]
) -> bool:
    if any(match.is_far and match.statistics - RANKS for match in matches):
        return True
    if any(_is_named_as_specimen(rows, above, row) for row in closing):
        return False
    found = frozenset[str]().union(*(match.statistics for match in matches))
    is_apart = _follows_gap(rows, closing[0]) and not any(
        _follows_gap(rows, row) for row in above[1:][-_ROWS_SEARCHED:]
    )
    has_labels = all(_WORD in map(_shape, rows[row].cells) for row in closing)
    chance = min((match.chance for match in matches if "mean" in match.statistics), default=1)
    is_fine = all(match.chance < _UNUSUAL for match in matches)
    if {"least", "greatest"} <= found:
        return is_apart or chance < _UNUSUAL or (has_labels and is_fine)
    return "mean" in found and (is_apart or chance < _RARE)


def _is_named_as_specimen(rows: Sequence[Row], above: Sequence[int], row: int) -> bool:
    """Whether a row has the next serial, or the label of a batch above."""
    for column, cell in enumerate(rows[row].cells):
        earlier = [x for i in above[-_ROWS_SEARCHED:] for x in rows[i].cells[column : column + 1]]
        shape = _shape(cell)
        if shape == _NUMBER:
            serials = [f"{x:g}" if isinstance(x, float) else x for x in (*earlier[-3:], cell)]
            if all(map(str.isdecimal, serials)) and _counts_up(serials):
                return True
        elif shape and (cell in earlier or (shape != _WORD and shape in map(_shape, earlier))):
            return True
    return False


def _counts_up(serials: Sequence[str]) -> bool:
    numbers = [float(serial) for serial in serials]
    return len(numbers) > 3 and numbers[0] + 2 == numbers[1] + 1 == numbers[2] < numbers[3]
