"""Reading one column of measurements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from redesign_opt.arrays import Floats, read_only
from redesign_opt.errors import InputError
from redesign_opt.files.tables import Table, list_rows, read_table
from redesign_opt.measurements.groupings import differ_by


@dataclass(frozen=True, eq=False)
class Sample:
    """Measurements from a file, with each one's batch and condition if those were asked for.

    `differs_by` names the other columns that split the values into groups that differ.
    `warnings` say so too, and list the rows that had no value.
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
) -> Sample:
    """Read one column of a text table or a workbook. A file's only column needs no name or header.

    `batch` and `condition` name columns of labels. `where` keeps the rows with the given values.
    Raises InputError if the column is unknown, holds text or holds no number.
    """
    table = read_table(path, where)
    notes = list(table.warnings)
    named = [name for name in (batch, condition) if name is not None]
    if column is None:
        column = _only_column(table, [*named, *(where or ())], notes)
    in_use = table.distinct_headers([column, *named])
    found = table.column(column)
    present = ~np.isnan(found.values)
    if not present.any():
        raise InputError(f"{path}: column '{found.name}' holds no numbers")
    rows = np.array(found.rows)
    # With one column, an empty row is a blank cell.
    is_list = len(table.headers) == 1 and table.is_whole
    expected = np.arange(rows[0], rows[-1] + 1) if is_list else rows
    if missing := np.setdiff1d(expected, rows[present]).tolist():
        notes.append(f"{path}: no value in {list_rows(missing)}; using the other {present.sum()}")
    values = read_only(found.values[present])

    labels = {name: table.full_labels(name, present) for name in named}
    notes += [note for own in labels.values() for note in own.warnings]
    batches, conditions = (None if x is None else labels[x].values for x in (batch, condition))
    differs_by = tuple(
        header
        for header in table.headers
        if header not in in_use
        and table.is_unique(header)
        and differ_by(values, np.array(table.labels(header).values)[present], batches, conditions)
    )
    mixed = [
        f"{path}: the values differ by '{header}', so they are not one population, and what "
        "treats them as one may be unsafe; name it as the batch or the condition, or choose rows "
        "with where"
        for header in differs_by
    ]
    name = found.name if table.has_header else "value"
    warnings = tuple(dict.fromkeys(mixed + notes))
    return Sample(values, name, found.unit, warnings, batches, conditions, differs_by)


def _only_column(table: Table, labelling: Sequence[str], notes: list[str]) -> str:
    if len(table.headers) == 1:
        return table.headers[0]
    taken = [table.header(name) for name in labelling]
    numeric = [header for header in table.numeric_headers() if header not in taken]
    if len(numeric) != 1:
        raise InputError(
            f"{table.path} has several columns; name the one to use: {', '.join(table.headers)}"
        )
    if len(table.headers) > len(set(taken)) + 1:
        notes.append(f"{table.path}: using '{numeric[0]}', the only column with numbers")
    return numeric[0]
