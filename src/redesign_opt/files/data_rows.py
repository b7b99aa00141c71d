"""Deciding which rows under a header are data.

1. A row with numbers is data.
2. It is left out, with a warning, if its numbers are statistics of other rows and chance cannot
   explain that; or if it is commented out among plain rows.
3. If it looks like such a row but that cannot be shown, the reading stops and names it.
4. Words count only in a row's own label, never in a batch or a remark, and never drop a row alone.

A row "ties" if its numbers equal a statistic of other rows, to the digits that it shows. Its label
is "odd" if it is unlike those of the specimens.
"""

import enum
import functools
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence

from redesign_opt.files.grid import SPACES, Row
from redesign_opt.files.numbers import Cell, is_number, looks_numeric
from redesign_opt.files.odd_labels import OddLabel, find_odd_labels, find_serial_column, shape
from redesign_opt.files.row_statistics import MIN_ROWS, Tie, TieFinder, printed_number

# A tie is no coincidence if its chance is below these.
_RARE = 0.01  # with no other sign of a summary
_UNUSUAL = 0.05  # with a second sign, such as the label or the row's place
# These bound the time that a long table takes.
_MAX_BLOCK = 20  # rows of statistics in a block
_MAX_ODD_ROWS = 1000  # only the last so many are compared; in a longer table, no specimen's name is
_MAX_BATCHES = 50  # in a column, for each batch's statistics to be tried

_Block = dict[int, Tie | None]  # consecutive rows with odd labels, by index


class Status(enum.Enum):
    """What a row is, if it is not plainly data."""

    SUMMARY = enum.auto()
    COMMENTED_OUT = enum.auto()
    DOUBTFUL = enum.auto()  # kept, with a warning
    MAY_BE_SUMMARY = enum.auto()  # stops the reading
    MAY_BE_COMMENT = enum.auto()  # likewise


def classify_rows(
    body: Sequence[Row], delimiter: str | None, width: int, keep_rows: Collection[int]
) -> tuple[list[Row], dict[int, Status]]:
    """Return the rows that are not mere remarks, and by number the status of the unusual ones.

    `width` is the number of columns. The rows numbered in `keep_rows` are data whatever they hold.
    """
    rows, statuses = _classify_hash_rows(body, delimiter, keep_rows)
    others = [row for row in rows if statuses.get(row.number) is not Status.COMMENTED_OUT]
    while len(others) > 1 and _is_closing_remark(others, width):
        statuses[others.pop().number] = Status.SUMMARY
    if others:
        aligned = [_aligned(row, width) for row in others] if delimiter == SPACES else others
        for index, status in _Summaries(aligned, keep_rows).classify().items():
            statuses.setdefault(others[index].number, status)
    return rows, {number: status for number, status in statuses.items() if number not in keep_rows}


def _classify_hash_rows(
    body: Sequence[Row], delimiter: str | None, keep_rows: Collection[int]
) -> tuple[list[Row], dict[int, Status]]:
    """Tell the # of a row that is commented out from that of a specimen's name."""
    uncommented = {
        row.number: row.without_hash(delimiter) for row in body if row.starts_with_hash()
    }
    if not uncommented:
        return list(body), {}
    plain_rows = [row for row in body if row.number not in uncommented and _has_numbers(row)]
    plain_shapes = {shape(row.cells[0]) for row in plain_rows}
    most_have_hash = sum(map(_has_numbers, uncommented.values())) > len(plain_rows)
    rows, statuses = [], {}
    for row in body:
        bare = uncommented.get(row.number)
        if bare is None:
            rows.append(row)
            continue
        has_space = re.match(r"#(\s|$)", str(row.cells[0])) is not None
        is_like_plain = shape(bare.cells[0]) in plain_shapes
        is_whole_cell = len(bare.cells) == len(row.cells) > 1
        is_name = most_have_hash and is_whole_cell and not is_like_plain
        if not _has_numbers(bare) and (has_space or not is_name):
            continue  # a remark
        rows.append(row if is_name else bare)
        if is_name or row.number in keep_rows:
            continue
        is_comment = has_space or (is_like_plain and not most_have_hash)
        statuses[row.number] = Status.COMMENTED_OUT if is_comment else Status.MAY_BE_COMMENT
    return rows, statuses


def _has_numbers(row: Row, first_column: int = 0) -> bool:
    return any(map(printed_number, row.cells[first_column:]))


def _follows_gap(rows: Sequence[Row], index: int) -> bool:
    return rows[index].number > rows[index - 1].number + 1


def _is_closing_remark(rows: Sequence[Row], width: int) -> bool:
    """Return whether the last row is a lone cell of prose, which cannot be a mistyped value."""
    first, *others = list(rows[-1].filled().values()) or [""]
    is_prose = not others and not looks_numeric(first) and " " in str(first)
    return is_prose and (width > 1 or _follows_gap(rows, len(rows) - 1))


def _aligned(row: Row, width: int) -> Row:
    """Return a row such as 'Std dev 16.4', which spaces cut up, with its numbers at the right."""
    if len(row.filled()) == width:
        return row
    cells = list(row.filled().values())
    words = list(itertools.takewhile(lambda cell: not printed_number(cell), cells))
    numbers = cells[len(words) :]
    if not words:
        return row
    blanks = [""] * (width - len(numbers) - 1)
    return Row(row.number, [" ".join(map(str, words)), *blanks, *numbers])


class _Summaries:
    """Finds the rows of statistics in one table. Rows go by their indices."""

    def __init__(self, rows: Sequence[Row], keep_rows: Collection[int]) -> None:
        self._rows = rows
        self._serial_column = find_serial_column(rows)
        self._finder = TieFinder(rows, self._serial_column)
        labels = find_odd_labels(rows, self._serial_column).items()
        self._labels = {
            index: label for index, label in labels if rows[index].number not in keep_rows
        }
        self._blocks = list(self._find_blocks())
        self._ties = {index: tie for block in self._blocks for index, tie in block.items() if tie}
        self._label_counts = Counter(label.text for label in self._labels.values())
        self._tie_counts = Counter(self._labels[index].text for index in self._ties)

    def classify(self) -> dict[int, Status]:
        """Return the status of each row that is not plainly data."""
        statuses = {index: self._status_without_proof(index) for index in self._labels}
        for block in filter(self._is_proven, self._blocks):
            has_heading = not self._has_values(min(block))
            first_tied = min(index for index in block if block[index])
            for index, tie in block.items():
                label = self._labels[index]
                if self._is_batch(label) or _is_specimen(label, tie):
                    continue
                # Before the first statistic, even a row named like one may be the last specimen.
                follows_statistic = label.statistics and index > first_tied
                is_settled = tie or follows_statistic or has_heading or not self._has_values(index)
                statuses[index] = Status.SUMMARY if is_settled else Status.MAY_BE_SUMMARY
        unusual = {index: status for index, status in statuses.items() if status}
        if len(self._rows) - 1 not in unusual:
            data = [index for index in range(len(self._rows)) if index not in unusual]
            unusual |= self._classify_closing_rows(data)
        return unusual

    def _find_blocks(self) -> Iterator[_Block]:
        """Yield each run of oddly labelled rows in which any ties with a statistic."""
        above: list[int] = []
        batch_start = 0  # in `above`: the first row after the last statistics
        is_short = len(self._rows) <= _MAX_ODD_ROWS
        odd = [index for index, label in self._labels.items() if is_short or not label.is_name]
        compared = set(odd[-_MAX_ODD_ROWS:])
        for is_odd, indices in itertools.groupby(range(len(self._rows)), compared.__contains__):
            run = list(indices)
            # The first rows of a run may be specimens, which the statistics then include.
            starts = range(len(run))[-_MAX_BLOCK:] if is_odd else ()
            blocks = [
                self._block(run[start:], above + run[:start], batch_start) for start in starts
            ]
            block = max(blocks, key=lambda block: sum(map(bool, block.values())), default={})
            if any(block.values()):
                yield block
            if any(tie and not tie.is_rank for tie in block.values()):
                above += [index for index in run if index not in block]
                batch_start = len(above)
                above += [
                    index for index in block if _is_specimen(self._labels[index], block[index])
                ]
            else:
                above += run

    def _block(self, indices: list[int], above: list[int], batch_start: int) -> _Block:
        """Return each row's tie with the last batch above it, or else with all the rows above."""
        groups = [above[batch_start:], above] if batch_start else [above]
        block = {}
        for index in indices:
            label = self._labels[index]
            further_groups = self._table_and_batches if label.statistics else []
            block[index] = self._finder.find(index, groups + further_groups, label.column)
        return block

    @functools.cached_property
    def _table_and_batches(self) -> list[list[int]]:
        """All the rows that do not name a statistic, and then each batch of them."""
        named = {index for index, label in self._labels.items() if label.statistics}
        specimens = [index for index in range(len(self._rows)) if index not in named]
        groups = [specimens]
        for column in range(len(self._rows[0].cells)):
            batches: dict[Cell, list[int]] = defaultdict(list)
            for index in specimens:
                batches[self._rows[index].cell(column)].append(index)
            if 1 < len(batches) <= min(_MAX_BATCHES, len(specimens) / 2):
                groups += batches.values()
        return groups

    def _is_proven(self, block: _Block) -> bool:
        """Return whether chance cannot explain the ties in a block."""
        closes_table = max(block) == len(self._rows) - 1
        kinds = set()
        for index, tie in block.items():
            label = self._labels[index]
            if tie is None or self._is_batch(label) or _is_specimen(label, tie):
                continue
            is_as_named = _is_as_named(label, tie)
            is_unlikely = tie.chance < _UNUSUAL or (not label.text and not tie.is_rank)
            has_second_sign = closes_table or label.statistics or self._tie_counts[label.text] > 1
            if not label.is_name and (
                is_as_named or tie.chance == 0 or (is_unlikely and has_second_sign)
            ):
                return True
            kinds.add(tie.statistics)
        has_far_tie = any(tie and tie.is_far for tie in block.values())
        return len(kinds) > 1 and (closes_table or has_far_tie)

    def _status_without_proof(self, index: int) -> Status | None:
        """Return the status of an oddly labelled row that is not proven to be a summary."""
        label, tie = self._labels[index], self._ties.get(index)
        is_suspect = tie is not None and not tie.is_rank
        if self._is_batch(label):
            return Status.DOUBTFUL if label.statistics else None
        if not self._has_values(index):
            return Status.SUMMARY if label.statistics and not label.is_name else None
        if label.is_name:
            if tie and is_suspect and (tie.chance == 0 or _is_as_named(label, tie)):
                return Status.MAY_BE_SUMMARY
            return Status.DOUBTFUL if is_suspect else None
        if label.statistics or is_suspect:
            return Status.MAY_BE_SUMMARY
        rows_to_end = range(index, len(self._rows))
        if index >= MIN_ROWS and all(row in self._labels for row in rows_to_end):
            return Status.MAY_BE_SUMMARY if tie and label.text else Status.DOUBTFUL
        return None

    def _has_values(self, index: int) -> bool:
        return _has_numbers(self._rows[index], self._labels[index].column + 1)

    def _is_batch(self, label: OddLabel) -> bool:
        mostly_ties = 2 * self._tie_counts[label.text] > self._label_counts[label.text]
        return label.may_be_batch and not mostly_ties

    def _classify_closing_rows(self, data: list[int]) -> dict[int, Status]:
        """Classify the last rows, if they tie with statistics though no label sets them apart."""
        for count in range(max(len(data) - _MAX_BLOCK, MIN_ROWS), len(data)):
            above, closing = data[:count], data[count:]
            every_tie = (self._finder.find(index, [above]) for index in closing)
            ties = list(filter(None, itertools.takewhile(bool, every_tie)))
            if len(ties) == len(closing) and (status := self._closing_status(above, ties)):
                return dict.fromkeys(closing, status)
        return {}

    def _closing_status(self, above: list[int], ties: list[Tie]) -> Status | None:
        """Return the status of the last rows, each of which has one of `ties` with those above."""
        rows = self._rows
        words = {cell for cell in rows[-1].cells if shape(cell) and not is_number(cell)}
        has_batch = any(words.intersection(rows[index].cells) for index in above)
        is_named = has_batch or self._serial_column is not None
        if any(tie.is_far and not tie.is_rank for tie in ties):
            return Status.MAY_BE_SUMMARY if is_named and len(ties) == 1 else Status.SUMMARY

        chance = min((tie.chance for tie in ties if "mean" in tie.statistics), default=1.0)
        kinds = {name for tie in ties for name in tie.statistics}
        has_extremes = {"least", "greatest"} <= kinds
        gaps = [index for index in range(1, len(rows)) if _follows_gap(rows, index)]
        is_set_off = gaps == [len(rows) - len(ties)] and (has_extremes or "mean" in kinds)
        if not is_named and (is_set_off or chance < (_UNUSUAL if has_extremes else _RARE)):
            return Status.SUMMARY
        return Status.DOUBTFUL if chance < _UNUSUAL else None


def _is_specimen(label: OddLabel, tie: Tie | None) -> bool:
    """Return whether a row has a specimen's name, and no value but one that specimens have."""
    return label.is_name and (tie is None or (tie.is_rank and not _is_as_named(label, tie)))


def _is_as_named(label: OddLabel, tie: Tie | None) -> bool:
    """Return whether a row holds a statistic that its label names."""
    return tie is not None and bool(label.statistics & tie.statistics)
