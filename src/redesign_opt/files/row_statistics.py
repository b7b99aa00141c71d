"""Which statistic of some rows another row holds, to the digits that it shows."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from redesign_opt.arrays import Floats
from redesign_opt.files.grid import Row
from redesign_opt.files.labels import label_text
from redesign_opt.files.numbers import Cell, parse_number, python_spelling

MIN_ROWS = 4  # fewer show neither their scatter nor their number of digits

# These are values of specimens, so another specimen may well repeat one.
_RANKS = frozenset({"least", "greatest", "median"})
_FAR = 4  # standard deviations from the mean, where a specimen hardly ever lies
_MAX_ROUNDING = 0.1  # relative; 0 and 3 round too many statistics to stand for one
_MAX_EXPONENT = 100  # a variance of larger numbers could overflow
_ROWS_SAMPLED = 20  # for the number of digits that a column shows


class Tie(NamedTuple):
    """What a row's numbers have in common with the statistics of other rows.

    Attributes:
        statistics: Those that it equals: "mean", "median", "least", "greatest" or "other".
        chance: The probability that a specimen would tie so closely.
        is_far: Whether it lies far from all those rows, as a count or a standard deviation does.
    """

    statistics: frozenset[str]
    chance: float
    is_far: bool

    @property
    def is_rank(self) -> bool:
        """Whether the row only repeats the least, the greatest or the middle value."""
        return self.statistics <= _RANKS


class Printed(NamedTuple):
    """A number, with the step of its last digit, and that step without any padding zeros."""

    value: float
    step: float
    unpadded_step: float


def printed_number(cell: Cell) -> Printed | None:
    """Return the number in a cell, with or without a per cent sign; else None."""
    text = label_text(cell).removesuffix("%").rstrip()
    value = parse_number(text)
    if value is None or (value and abs(math.log10(abs(value))) >= _MAX_EXPONENT):
        return None
    number = Decimal(python_spelling(text))
    exponent = min(int(number.as_tuple().exponent), _MAX_EXPONENT)
    unpadded_exponent = min(int(number.normalize().as_tuple().exponent), 0)
    return Printed(value, 10.0**exponent, 10.0 ** max(exponent, unpadded_exponent))


class TieFinder:
    """Compares the rows of one table, which it knows by their indices."""

    def __init__(self, rows: Sequence[Row], serial_column: int | None) -> None:
        self._rows = rows
        self._serial_column = serial_column
        self._parsed: dict[int, Floats] = {}

    def find(
        self, index: int, groups: Iterable[Sequence[int]], label_column: int | None = None
    ) -> Tie | None:
        """Return a row's tie with the first group of rows that it ties with in every column."""
        ties = (self._tie(index, group, label_column) for group in groups)
        return next(filter(None, ties), None)

    def _tie(self, index: int, group: Sequence[int], label_column: int | None) -> Tie | None:
        """Return a row's tie with one group, if every column holds the same statistic of it."""
        ties = []
        for column, cell in enumerate(self._rows[index].cells):
            is_label = label_column is not None and column <= label_column
            number = printed_number(cell)
            if number is None or is_label or column == self._serial_column:
                continue
            values = self._values(column)[list(group)]
            values = values[~np.isnan(values)]
            if len(values) < 2 or np.all(values == number.value):
                continue  # a constant, such as the test temperature, shows nothing
            sample = [
                printed_number(self._rows[row].cell(column)) for row in group[-_ROWS_SAMPLED:]
            ]
            tie = _column_tie(number, values, list(filter(None, sample)), label_column is not None)
            if not tie.statistics:
                return None
            ties.append(tie)
        if not ties:
            return None
        shared = frozenset.intersection(*(tie.statistics for tie in ties))
        # Columns are often correlated, so their chances do not multiply. Without a label, the
        # middle run of a grid must not pass for a mean because its response does.
        chances = [tie.chance for tie in ties]
        chance = max(chances) if label_column is None else min(chances)
        return Tie(shared, chance, any(tie.is_far for tie in ties)) if shared else None

    def _values(self, column: int) -> Floats:
        if column not in self._parsed:
            values = np.array([_value(row.cell(column)) for row in self._rows])
            self._parsed[column] = np.where(np.abs(values) < 10.0**_MAX_EXPONENT, values, np.nan)
        return self._parsed[column]


def _value(cell: Cell) -> float:
    try:
        return float(cell)
    except ValueError:
        value = parse_number(str(cell).removesuffix("%"))
        return math.nan if value is None else value


def _column_tie(number: Printed, values: Floats, sample: list[Printed], is_labelled: bool) -> Tie:
    """Compare one number with the statistics of `values`, of which `sample` shows the digits."""
    mean, std = values.mean(), values.std(ddof=1)
    values_step = min((value.unpadded_step for value in sample), default=number.step)
    step = max(number.step, min(number.unpadded_step, values_step))
    is_far = bool(abs(number.value - mean) > _FAR * std > 0)
    # A statistic may be cut short or rounded twice, and worked out before the values were rounded.
    slack = (step + values_step / math.sqrt(len(values))) / 2 if is_labelled or is_far else 0.0

    equal = set()
    for name, statistic in _statistics(values):
        tolerance = step / 2 + (0.0 if name in _RANKS else slack) + 1e-12 * abs(statistic)
        if abs(number.value - statistic) <= min(tolerance, _MAX_ROUNDING * abs(statistic)):
            equal.add(name)

    has_more_digits = all(number.step < value.step for value in sample)
    is_grid = 2 * len(np.unique(values)) <= len(values)  # a grid of runs often ends in its middle
    if len(values) >= MIN_ROWS and (is_far or has_more_digits):
        chance = 0.0
    elif equal <= _RANKS or is_grid:
        chance = 1.0
    else:  # the width of the last digit, times the greatest density of a normal distribution
        chance = min(1.0, step / (math.sqrt(2 * math.pi) * std))
    return Tie(frozenset(equal), chance, is_far)


def _statistics(values: Floats) -> list[tuple[str, float]]:
    count, mean = len(values), values.mean()
    std, population_std = values.std(ddof=1), values.std()
    standard_error = std / math.sqrt(count)
    confidence_interval = standard_error * stdtrit(count - 1, 0.975)
    others = [count, values.sum(), np.ptp(values), std**2, standard_error, confidence_interval]
    for deviation in (std, population_std):
        others.append(deviation)
        if mean:
            others += [deviation / abs(mean), 100 * deviation / abs(mean)]
    return [
        ("mean", mean),
        ("median", float(np.median(values))),
        ("least", values.min()),
        ("greatest", values.max()),
        *(("other", statistic) for statistic in others),
    ]
