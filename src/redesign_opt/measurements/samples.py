"""Reading one column of measurements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from redesign_opt.arrays import Flags, Floats, read_only
from redesign_opt.errors import InputError
from redesign_opt.files.tables import Column, Table, list_rows, read_table
from redesign_opt.measurements.groupings import differ_by


@dataclass(frozen=True, eq=False)
class Sample:
    """Measurements from one column of a file.

    Attributes:
        values: The numbers, in the order of the file.
        name: The column's name, or "value" if the file has no header.
        unit: The unit in the column's header, or "".
        warnings: What to know before using the values, such as rows that had none.
        batches: Each value's batch, if a column of batches was named.
        conditions: Each value's test condition, if a column of conditions was named.
        differs_by: The other columns that split the values into groups that differ.
    """

    values: Floats
    name: str
    unit: str
    warnings: tuple[str, ...]
    batches: tuple[str, ...] | None = None
    conditions: tuple[str, ...] | None = None
    differs_by: tuple[str, ...] = ()


def read_sample(
    path: str | Path,
    column: str | None = None,
    *,
    batch: str | None = None,
    condition: str | None = None,
    where: Mapping[str, str | float] | None = None,
    keep_rows: Sequence[int] = (),
    skip_rows: Sequence[int] = (),
    sheet: str | None = None,
) -> Sample:
    """Read one column of a text table or a workbook.

    Args:
        path: The file.
        column: The column to read. A file's only column of numbers needs no name.
        batch: The column that names each value's batch.
        condition: The column that names each value's test condition.
        where: Keep only the rows with these values, by column.
        keep_rows: The numbers of rows that are data, whatever they look like.
        skip_rows: The numbers of rows to leave out.
        sheet: The name of a workbook's sheet.

    Returns:
        The values, with their labels and any warnings.

    Raises:
        InputError: If the column is unknown, holds text or holds no number; or if it is unclear
            which sheet or rows are the data.
    """
    table = read_table(
        path,
        where,
        keep_rows=keep_rows,
        skip_rows=skip_rows,
        sheet=sheet,
        columns=[column, batch, condition],
    )
    notes = list(table.warnings)
    label_columns = [name for name in (batch, condition) if name is not None]
    if column is None:
        column = _only_column(table, [*label_columns, *(where or ())], notes)
    headers_in_use = table.distinct_headers([column, *label_columns])
    numbers = table.column(column)
    present = ~np.isnan(numbers.values)
    if not present.any():
        raise InputError(f"{path}: column '{numbers.name}' holds no numbers")
    if missing := _rows_without_value(table, numbers, present):
        notes.append(f"{path}: no value in {list_rows(missing)}; using the other {present.sum()}")
    values = read_only(numbers.values[present])

    labels = {name: table.full_labels(name, present) for name in label_columns}
    for column_labels in labels.values():
        notes += column_labels.warnings
    batches = None if batch is None else labels[batch].values
    conditions = None if condition is None else labels[condition].values

    differs_by = []
    for header in table.headers:
        if header not in headers_in_use and table.is_unique(header):
            other_labels = np.array(table.labels(header).values)[present]
            if differ_by(values, other_labels, batches, conditions):
                differs_by.append(header)
    mixed_populations = [
        f"{path}: the values differ by '{header}', so they are not one population, and what "
        "treats them as one may be unsafe; name it as the batch or the condition, or choose rows "
        "with where"
        for header in differs_by
    ]
    name = numbers.name if table.has_header else "value"
    warnings = tuple(dict.fromkeys(mixed_populations + notes))
    return Sample(values, name, numbers.unit, warnings, batches, conditions, tuple(differs_by))


def _rows_without_value(table: Table, column: Column, present: Flags) -> list[int]:
    rows = np.array(column.rows)
    # With one column, an empty row is a blank cell.
    is_list = len(table.headers) == 1 and table.is_whole
    expected = np.arange(rows[0], rows[-1] + 1) if is_list else rows
    return np.setdiff1d(expected, rows[present]).tolist()


def _only_column(table: Table, label_columns: Sequence[str], notes: list[str]) -> str:
    """Return the column to read when none is named. Add a note if others were passed over."""
    if len(table.headers) == 1:
        return table.headers[0]
    label_headers = [table.header(name) for name in label_columns]
    numeric = [header for header in table.numeric_headers() if header not in label_headers]
    if len(numeric) != 1:
        raise InputError(
            f"{table.path} has several columns; name the one to use: {', '.join(table.headers)}"
        )
    if len(table.headers) > len(set(label_headers)) + 1:
        notes.append(f"{table.path}: using '{numeric[0]}', the only column with numbers")
    return numeric[0]
