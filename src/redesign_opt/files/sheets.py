"""Reading a file's cells, and choosing the sheet of a workbook.

The sheet is the one that the user names, or else the only visible one that has the columns asked
for. If several have them, the reading stops.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from redesign_opt.errors import InputError
from redesign_opt.files.delimited import read_delimited
from redesign_opt.files.grid import Grid
from redesign_opt.files.layout import SAMPLED_ROWS, find_layout, numeric_columns
from redesign_opt.files.text import read_bytes
from redesign_opt.files.workbooks import Sheet, is_workbook, open_sheets

MIN_TABLE_ROWS = 3  # fewer rows of numbers are a date or a setting, not a table


def read_grid(path: Path, sheet_name: str | None, columns: Sequence[str]) -> Grid:
    """Return the cells of a text table, or of the sheet that has this name or these columns."""
    content = read_bytes(path)
    if not is_workbook(content):
        if sheet_name is not None:
            raise InputError(f"{path} is a text file, so it has no sheet '{sheet_name}'")
        return read_delimited(content, path)
    sheets = open_sheets(content, path)
    if sheet_name is None:
        return _read_only_fitting_sheet(
            [sheet for sheet in sheets if sheet.is_visible], columns, path
        )
    for sheet in sheets:
        if sheet.name.strip().casefold() == sheet_name.strip().casefold():
            return sheet.read()
    raise InputError(f"{path} has no sheet '{sheet_name}'; it has {_names(sheets)}")


def _read_only_fitting_sheet(sheets: Sequence[Sheet], columns: Sequence[str], path: Path) -> Grid:
    if len(sheets) == 1:
        return sheets[0].read()
    fits = {}
    for sheet in sheets:
        top = sheet.read(SAMPLED_ROWS)
        if numeric_rows := sum(1 for row in top.rows if numeric_columns(row)):
            layout = find_layout(top, path)
            columns_found = sum(1 for name in columns if layout.columns_named(name))
            fits[sheet] = (columns_found, numeric_rows >= MIN_TABLE_ROWS)
    if not fits:
        return Grid([], None)
    best_fit = max(fits.values())
    chosen, *as_good = [sheet for sheet, fit in fits.items() if fit == best_fit]
    if as_good:
        raise InputError(
            f"{path}: the table may be on any of the sheets {_names([chosen, *as_good])}; give "
            f'--sheet "{chosen.name}" or another (in a problem file or Python, the key sheet)'
        )
    others = [sheet for sheet in fits if sheet is not chosen]
    warning = f"{path}: read sheet '{chosen.name}' and not {_names(others)}"
    return replace(chosen.read(), warnings=(warning,) if others else ())


def _names(sheets: Sequence[Sheet]) -> str:
    return ", ".join(f"'{sheet.name}'" for sheet in sheets)
