"""The cells of a workbook: .xlsx, .xls or .ods.

calamine reads the last two. It holds a sheet as one rectangle, which a stray far cell makes too
large for memory, so .xlsx goes through openpyxl, which reads a row at a time.
"""

import io
import itertools
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from redesign_opt.errors import InputError
from redesign_opt.files.grid import MAX_COLUMNS, PADDING, Grid, Row, keep_filled
from redesign_opt.files.numbers import Cell, looks_numeric

MAX_UNPACKED_BYTES = 200_000_000
MAX_ODS_CELLS = 10_000_000

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SHEET_ROWS = 2**20  # all that a sheet can have
_GLANCE = 100  # rows of a later sheet, which is only named
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"

Sheets = Iterator[tuple[str, Iterable[Sequence[object]]]]


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def read_workbook(content: bytes, path: Path) -> Grid:
    """The first visible sheet that holds numbers."""
    found: dict[str, list[Row]] = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles that it cannot keep
            for name, values in _visible_sheets(content, path):
                rows = _rows(itertools.islice(values, _GLANCE if found else _SHEET_ROWS), path)
                if any(looks_numeric(cell) for row in rows for cell in row.cells):
                    found[name] = rows
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # calamine's panics are no Exception
        raise InputError(
            f"{path} is not an .xlsx, .xls or .ods workbook, has a password, or is damaged"
        ) from error
    name, *others = found or [""]
    note = f"{path}: read sheet '{name}' and not {', '.join(map(repr, others))}"
    return Grid(found.get(name, []), None, (note,) if others else ())


def _visible_sheets(content: bytes, path: Path) -> Sheets:
    if content.startswith(_COMPOUND):
        return _by_calamine(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB"
            )
        if "content.xml" not in archive.namelist():
            return _by_openpyxl(content)
        _check_ods_extent(archive, path)
    return _by_calamine(content)


def _by_openpyxl(content: bytes) -> Sheets:
    import openpyxl  # slow to import, and most tables are text

    for sheet in openpyxl.load_workbook(io.BytesIO(content), True, data_only=True).worksheets:
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table
            yield sheet.title, _narrow_rows(sheet)


def _narrow_rows(sheet: Any) -> Iterator[Sequence[object]]:
    """A sheet's rows, without the thousands of blanks before a far cell that is only formatted."""
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if len(values) > MAX_COLUMNS:
            yield from sheet.iter_rows(number, max_col=MAX_COLUMNS + 1, values_only=True)
            return
        yield values


def _by_calamine(content: bytes) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for sheet in book.sheets_metadata:
        if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet:
            yield sheet.name, book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)


def _check_ods_extent(archive: zipfile.ZipFile, path: Path) -> None:
    """Refuse sheets that reach too far. A few bytes can repeat a cell a million times."""
    earlier_sheets = rows = width = height = 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table":
            earlier_sheets, rows, width, height = earlier_sheets + width * height, 0, 0, 0
        elif element.tag == f"{_TABLE}table-row":
            rows, columns = rows + int(element.get(f"{_TABLE}number-rows-repeated", 1)), 0
            for cell in element:
                columns += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                if _VALUE_TYPE in cell.attrib:
                    width, height = max(width, columns), rows
            element.clear()
        if earlier_sheets + width * height > MAX_ODS_CELLS:
            raise InputError(
                f"{path} reaches row {height:,} and column {width:,}, which is more than the "
                f"limit of {MAX_ODS_CELLS:,} cells; delete what lies far from the table"
            )


def _rows(values: Iterable[Sequence[object]], path: Path) -> list[Row]:
    return keep_filled((Row(number, _cells(row)) for number, row in enumerate(values, 1)), path)


def _cells(values: Sequence[object]) -> list[Cell]:
    """The cells up to the last that is filled. Counting is far quicker than looking at each."""
    left = len(values) - values.count(None) - values.count("")
    cells: list[Cell] = []
    for value in values:
        if not left:
            break
        left -= value not in (None, "")
        if isinstance(value, int | float) and not isinstance(value, bool):
            cells.append(float(value))
        else:
            cells.append("" if value is None else str(value).strip(PADDING))
    return cells
