"""Reading records of past tests: what was predicted, and what was measured."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from redesign_opt.arrays import Flags, Floats, read_only
from redesign_opt.errors import InputError
from redesign_opt.files.tables import Column, Table, list_rows
from redesign_opt.measurements.inputs import MAX_VALUES, are_tied
from redesign_opt.validate import LARGEST

_LEAST_RECORDS = 3
# Typical ratios of measured to predicted that suggest, and that prove, a mistake of units.
_SUSPECT_RATIO = 3  # from kips to kN is 4.4, and from ksi to MPa 6.9
_IMPOSSIBLE_RATIO = 200  # even a fatigue life is seldom out by a hundred
_SUSPECT_OFFSET = 10  # times the offsets' own scatter, as from °C to K


@dataclass(frozen=True, eq=False)
class Records:
    """The complete rows of a table of past tests. Every sequence has an entry for each record.

    Attributes:
        predicted: The model's values.
        measured: The tests' values.
        groups: The programme or test series, if a column of them was named.
        rows: The row numbers in the file.
        predicted_name: The name of the predictions' column.
        measured_name: The name of the measurements' column.
        unit: The unit in their headers, or "".
        offset: Whether the model's error is taken as an offset, and not as a factor.
    """

    predicted: Floats
    measured: Floats
    groups: tuple[str, ...] | None
    rows: tuple[int, ...]
    predicted_name: str
    measured_name: str
    unit: str
    offset: bool = False

    @property
    def log_ratios(self) -> Floats:
        """ln(measured / predicted) of each record."""
        return np.log(self.measured) - np.log(self.predicted)

    @property
    def errors(self) -> Floats:
        """What is learnt from: the log ratios, or for an offset, measured less predicted."""
        return self.measured - self.predicted if self.offset else self.log_ratios

    @property
    def error_name(self) -> str:
        """What messages call the model's error."""
        return "offset" if self.offset else "factor"


def read_records(
    table: Table, predicted: str, measured: str, group: str | None, *, offset: bool = False
) -> tuple[Records, dict[str, NDArray], list[str]]:
    """Return the records, the table's other columns (as numbers or labels), and warnings."""
    path = table.path
    named_columns = [name for name in (predicted, measured, group) if name is not None]
    headers_in_use = table.distinct_headers(named_columns)
    prediction, measurement = table.column(predicted), table.column(measured)
    rows = np.array(table.rows)
    notes = list(table.warnings)
    complete = ~np.isnan(prediction.values) & ~np.isnan(measurement.values)
    if not complete.all():
        notes.append(
            f"{path}: left out {list_rows(rows[~complete].tolist())}, with a value missing"
        )
    count = int(complete.sum())
    if not _LEAST_RECORDS <= count <= MAX_VALUES:
        raise InputError(
            f"learning needs {_LEAST_RECORDS} to {MAX_VALUES:,} complete records, "
            f"and {path} has {count:,}"
        )
    for column in (prediction, measurement):
        _check_values(table, column, complete, any_sign=offset)
    records = Records(
        predicted=read_only(prediction.values[complete]),
        measured=read_only(measurement.values[complete]),
        groups=None if group is None else _read_groups(table, group, complete, notes),
        rows=tuple(rows[complete].tolist()),
        predicted_name=prediction.name,
        measured_name=measurement.name,
        unit=measurement.unit or prediction.unit,
        offset=offset,
    )
    check_units = _check_units_of_offsets if offset else _check_units
    notes += check_units(table, records, prediction.unit, measurement.unit)
    if are_tied(records.errors if offset else np.exp(records.errors)):
        raise InputError(
            f"{path}: '{measurement.name}' {'less' if offset else 'over'} '{prediction.name}' is "
            "the same in every record, so the scatter is unknown; was one calculated from the "
            "other?"
        )
    other_columns = {}
    for header in table.headers:
        cells = None if header in headers_in_use else _numbers_or_labels(table, header)
        if cells is not None:
            other_columns[header] = cells[complete]
    return records, other_columns, notes


def _check_values(table: Table, column: Column, complete: Flags, *, any_sign: bool) -> None:
    rows = np.array(column.rows)[complete]
    values = column.values[complete]
    not_positive = values <= 0
    if not_positive.any() and not any_sign:
        raise InputError(
            f"{table.path}: '{column.name}' is not positive in "
            f"{list_rows(rows[not_positive].tolist())}, "
            "and a factor needs positive values; give magnitudes, or leave a failed test blank, "
            "or learn an offset"
        )
    least = -LARGEST if any_sign else 1 / LARGEST
    out_of_range = (values > LARGEST) | (values < least)
    if out_of_range.any():
        raise InputError(
            f"{table.path}: '{column.name}' is not from {least:g} to {LARGEST:g} "
            f"in {list_rows(rows[out_of_range].tolist())}"
        )


def _read_groups(table: Table, name: str, complete: Flags, notes: list[str]) -> tuple[str, ...]:
    labels = table.full_labels(name, complete)
    notes += [note for note in labels.warnings if note not in notes]
    return labels.values


def _check_units(
    table: Table, records: Records, predicted_unit: str, measured_unit: str
) -> list[str]:
    """Refuse ratios that only unlike units explain, and warn of those that they may."""
    log_median = np.median(records.log_ratios)
    far = np.abs(records.log_ratios - log_median) > np.log(_IMPOSSIBLE_RATIO)
    if far.any():
        raise InputError(
            f"{table.path}: measured over predicted is more than {_IMPOSSIBLE_RATIO} times off the "
            f"others' in {list_rows(np.array(records.rows)[far].tolist())}; are the units alike?"
        )
    units_differ = predicted_unit and measured_unit and predicted_unit != measured_unit
    units_text = f"the predictions are in {predicted_unit} and the measurements in {measured_unit}"
    ratio_text = f"'{records.measured_name}' is typically {np.exp(log_median):.4g} times "
    ratio_text += f"'{records.predicted_name}'"
    factor = np.exp(abs(log_median))
    if factor > (_SUSPECT_RATIO if units_differ else _IMPOSSIBLE_RATIO):
        cause = units_text if units_differ else "the two columns seem to be in unlike units"
        raise InputError(f"{table.path}: {ratio_text}: {cause}; convert one of them")
    if factor > _SUSPECT_RATIO:
        return [f"{table.path}: {ratio_text}; check that the two are in the same units"]
    return [f"{table.path}: {units_text}; units are never converted"] if units_differ else []


def _check_units_of_offsets(
    table: Table, records: Records, predicted_unit: str, measured_unit: str
) -> list[str]:
    """Warn of unlike units, and of an offset so far from zero that only they would explain it."""
    notes = []
    if predicted_unit and measured_unit and predicted_unit != measured_unit:
        notes.append(
            f"{table.path}: the predictions are in {predicted_unit} and the measurements in "
            f"{measured_unit}; units are never converted"
        )
    typical = np.median(records.errors)
    if abs(typical) > _SUSPECT_OFFSET * records.errors.std():
        notes.append(
            f"{table.path}: '{records.measured_name}' less '{records.predicted_name}' is typically "
            f"{typical:.4g}; check that the two are in the same units"
        )
    return notes


def _numbers_or_labels(table: Table, header: str) -> NDArray | None:
    """Return a column as numbers if it can be, or else as labels. None if its header repeats."""
    if not table.is_unique(header):
        return None
    try:
        return table.column(header).values
    except InputError:
        return np.array(table.labels(header).values)
