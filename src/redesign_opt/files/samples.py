"""Reading one column of measurements."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.files.tables import list_rows, read_table


@dataclass(frozen=True, eq=False)
class Sample:
    """Measurements from a file. `warnings` list the rows that had no value."""

    values: Floats
    name: str
    unit: str
    warnings: tuple[str, ...]


def read_sample(path: str | Path, column: str | None = None) -> Sample:
    """Read one column of a CSV, TSV or xlsx file. A file's only column needs no name or header.

    Raises InputError if the column is unknown, holds text or holds no number.
    """
    table = read_table(path)
    notes = list(table.warnings)
    if column is None and len(table.headers) > 1:
        numeric = table.numeric_headers()
        if len(numeric) != 1:
            raise InputError(
                f"{path} has several columns; name the one to use: {', '.join(table.headers)}"
            )
        column = numeric[0]
        notes.append(f"{path}: using '{column}', the only column with numbers")
    found = table.column(table.headers[0] if column is None else column)
    present = ~np.isnan(found.values)
    if not present.any():
        raise InputError(f"{path}: column '{found.name}' holds no numbers")
    rows = np.array(found.rows)
    # With one column, an empty row is a blank cell.
    expected = np.arange(rows[0], rows[-1] + 1) if len(table.headers) == 1 else rows
    if missing := np.setdiff1d(expected, rows[present]).tolist():
        notes.append(f"{path}: no value in {list_rows(missing)}; using the other {present.sum()}")
    values = found.values[present]
    values.setflags(write=False)
    name = found.name if table.has_header else "value"
    return Sample(values, name, found.unit, tuple(notes))
