"""Which statistic of some rows another row holds, to the digits that it shows."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from redesign_opt.arrays import Floats
from redesign_opt.files.grid import Row
from redesign_opt.files.numbers import Cell, parse_number, python_spelling

# A specimen may well tie with one of these, so alone they prove nothing.
RANKS = frozenset({"least", "greatest", "median"})
_FAR = 4  # standard deviations


class Printed(NamedTuple):
    value: float
    step: float  # of its last digit
    used_step: float  # of its last digit before any zeros that pad the decimals


class Match(NamedTuple):
    """The statistics that a row equals in every column, and how that could be a coincidence."""

    statistics: frozenset[str] = frozenset()
    chance: float = 1.0  # of a specimen's equalling the mean so closely
    is_far: bool = False  # from every value above


def printed(cell: Cell) -> Printed | None:
    text = f"{cell:.15g}" if isinstance(cell, float) else cell.removesuffix("%").rstrip()
    value = parse_number(text)
    if value is None or not 1e-100 < (abs(value) or 1) < 1e100:
        return None
    number = Decimal(python_spelling(text))
    last, last_used = (min(int(x.as_tuple().exponent), 100) for x in (number, number.normalize()))
    return Printed(value, 10.0**last, 10.0 ** max(last, min(last_used, 0)))


class Columns:
    """The numbers in a table's rows, each column parsed when it is first needed."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._rows = rows
        self._parsed: dict[int, Floats] = {}

    def match(self, row: int, above: Sequence[int], first_column: int = 0) -> Match:
        """Compare a row's numbers, from `first_column` on, with those of the rows `above`.

        What stands before that column is its label.
        """
        common: frozenset[str] | None = None
        chance, is_far = 0.0, False
        for column, cell in enumerate(self._rows[row].cells[first_column:], first_column):
            if (own := printed(cell)) is None:
                continue
            values = self._values(column)[above]
            values = values[~np.isnan(values)]
            if len(values) < 2 or _numbers_the_rows(values, own.value):
                continue
            sample = (printed(self._cell(index, column)) for index in above[-20:])
            step = min((x.used_step for x in sample if x), default=own.step)
            own = own._replace(step=max(own.step, min(own.used_step, step)))
            equal = _equal_statistics(own, values, step, first_column > 0)
            common = equal if common is None else common & equal
            if not common:
                break
            chance = max(chance, _chance_of_the_mean(own, values, step))
            is_far |= abs(own.value - values.mean()) > _FAR * values.std(ddof=1) > 0
        return Match(common, chance, is_far) if common else Match()

    def _cell(self, row: int, column: int) -> Cell:
        cells = self._rows[row].cells
        return cells[column] if column < len(cells) else ""

    def _values(self, column: int) -> Floats:
        if column not in self._parsed:
            cells = (self._cell(row, column) for row in range(len(self._rows)))
            values = np.array([_value(cell) for cell in cells])
            self._parsed[column] = np.where(np.abs(values) < 1e100, values, np.nan)
        return self._parsed[column]


def _value(cell: Cell) -> float:
    try:
        return float(cell)
    except ValueError:
        value = parse_number(str(cell))
        return math.nan if value is None else value


def _numbers_the_rows(values: Floats, following: float) -> bool:
    """Whether a column counts 1, 2, 3 and so on, past these values."""
    is_count = np.all(np.diff(values) == 1) and following.is_integer()
    return bool(is_count and 0 < following - values[-1] <= 20)


def _equal_statistics(
    own: Printed, values: Floats, step: float, is_labelled: bool
) -> frozenset[str]:
    n, mean, std = len(values), values.mean(), values.std(ddof=1)
    error = std / math.sqrt(n)
    exact = {
        "least": values.min(),
        "greatest": values.max(),
        "median": np.median(values),
        "count": n,
    }
    computed = {
        "mean": mean,
        "sum": values.sum(),
        "range": np.ptp(values),
        "sd": std,
        "population sd": values.std(),
        "variance": std**2,
        "standard error": error,
        "confidence": error * stdtrit(n - 1, 0.975),
    }
    if mean:
        for name in ("sd", "population sd"):
            cv = computed[name] / abs(mean)
            computed |= {f"cv by {name}": cv, f"per cent by {name}": 100 * cv}
    slack = {}
    if is_labelled or abs(own.value - mean) > _FAR * std:
        # It may be cut short or rounded twice, and worked out before the values were rounded.
        rounding = step / math.sqrt(n) / 2
        slack = dict.fromkeys(computed, own.step / 2)
        slack["mean"] += rounding
        slack["sd"] += rounding
        slack["per cent by sd"] = own.step / 2 + 100 * rounding / abs(mean or 1)
    return frozenset(
        name
        for name, value in (exact | computed).items()
        if abs(own.value - value) <= own.step / 2 + slack.get(name, 0) + 1e-12 * abs(value)
        and _shows_enough(own, value)
    )


def _shows_enough(own: Printed, statistic: float) -> bool:
    """0 and 3 round too many statistics to stand for one."""
    return abs(own.value - statistic) <= 0.05 * abs(statistic)


def _chance_of_the_mean(own: Printed, values: Floats, step: float) -> float:
    is_planned = (
        len(np.unique(values)) <= len(values) / 2
    )  # a grid of runs often ends in its middle
    if is_planned and own.step >= step:
        return 1.0
    if own.step < step:  # more digits than any specimen has
        return 0.0
    return min(1.0, own.step / (math.sqrt(2 * math.pi) * values.std(ddof=1)))
