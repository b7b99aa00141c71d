"""The cells of a workbook: .xlsx, .xls or .ods.

calamine reads the last two. It holds a sheet as one rectangle, which a stray far cell makes too
large for memory, so .xlsx goes through openpyxl, which reads a row at a time.
"""

import contextlib
import functools
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from redesign_opt.errors import InputError
from redesign_opt.files.grid import MAX_COLUMNS, PADDING, Grid, Percentage, Row, filled_rows
from redesign_opt.files.numbers import Cell

MAX_UNPACKED_BYTES = 200_000_000
MAX_ODS_CELLS = 10_000_000

_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_LAST_ROW = 2**20  # that a sheet can have
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_STRICT_NAMESPACE = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_USUAL_NAMESPACE = rb"http://schemas.openxmlformats.org/\1/2006/"
_FORMULA_WITH_ZERO = re.compile(rb"(</f>|<f [^<>]*/>)<v>0</v>")
_QUOTED_IN_FORMAT = re.compile(r'"[^"]*"|\\.')

_Values = Iterable[Sequence[object]]


@dataclass(frozen=True)
class Sheet:
    """One sheet of a workbook, whose cells are read when they are asked for."""

    path: Path
    name: str
    is_visible: bool
    values: Callable[[], _Values]
    hides_percentages: bool = False

    def read(self, last_row: int = _LAST_ROW) -> Grid:
        """Return the sheet's cells, down to `last_row`."""
        with _reporting_damage(self.path):
            numbered = enumerate(itertools.islice(self.values(), last_row), 1)
            rows = filled_rows((Row(number, _cells(row)) for number, row in numbered), self.path)
        return Grid(rows, None, hides_percentages=self.hides_percentages)


def is_workbook(content: bytes) -> bool:
    """Return whether a file's content starts as a workbook's does."""
    return content.startswith((_ZIP_SIGNATURE, _XLS_SIGNATURE))


def open_sheets(content: bytes, path: Path) -> list[Sheet]:
    """Return a workbook's sheets. Raises InputError if it is too large or cannot be read."""
    with _reporting_damage(path):
        if content.startswith(_XLS_SIGNATURE):
            return _calamine_sheets(content, path)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB"
                )
            if "content.xml" not in archive.namelist():
                return _xlsx_sheets(archive, path)
            has_percentages = _scan_ods(archive, path)
        return _calamine_sheets(content, path, has_percentages)


@contextlib.contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles that it cannot keep
            yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # calamine's panics are no Exception
        raise InputError(
            f"{path} is not an .xlsx, .xls or .ods workbook, has a password, or is damaged"
        ) from error


def _xlsx_sheets(archive: zipfile.ZipFile, path: Path) -> list[Sheet]:
    import openpyxl  # slow to import, and most tables are text

    book = openpyxl.load_workbook(_plain_xlsx(archive), read_only=True, data_only=True)
    return [
        Sheet(
            path, sheet.title, sheet.sheet_state == "visible", functools.partial(_xlsx_rows, sheet)
        )
        for sheet in book.worksheets
    ]


def _plain_xlsx(archive: zipfile.ZipFile) -> io.BytesIO:
    """Return a copy of an .xlsx file without what openpyxl refuses or misreads."""
    parts = {name: archive.read(name) for name in archive.namelist()}
    # A program that cannot calculate saves each formula as 0, and asks Excel to calculate it.
    is_uncalculated = re.search(rb'fullCalcOnLoad="(1|true)"', parts.get("xl/workbook.xml", b""))
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as plain:
        for name, part in parts.items():
            part = _STRICT_NAMESPACE.sub(_USUAL_NAMESPACE, part)
            if is_uncalculated:
                part = _FORMULA_WITH_ZERO.sub(rb"\1", part)
            plain.writestr(name, _number_formats_only(part) if name == "xl/styles.xml" else part)
    return copy


def _number_formats_only(styles_xml: bytes) -> bytes:
    """Drop the fonts, fills and borders, which many programs write in forms of their own."""
    styles = ElementTree.fromstring(styles_xml)
    styles[:] = [section for section in styles if section.tag.endswith(("numFmts", "cellXfs"))]
    return ElementTree.tostring(styles)


def _xlsx_rows(sheet: Any) -> _Values:
    """Yield a sheet's rows, without the thousands of blanks before a far, formatted cell."""
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if len(cells) > MAX_COLUMNS:
            yield from map(_xlsx_values, sheet.iter_rows(number, max_col=MAX_COLUMNS + 1))
            return
        yield _xlsx_values(cells)


def _xlsx_values(cells: Sequence[Any]) -> list[object]:
    values = [cell.value for cell in cells]
    for column, value in enumerate(values):
        if type(value) in (int, float) and _shows_percent(cells[column].number_format):
            values[column] = Percentage(value)
    return values


@functools.cache
def _shows_percent(number_format: str) -> bool:
    return "%" in _QUOTED_IN_FORMAT.sub("", number_format)


def _calamine_sheets(content: bytes, path: Path, may_have_percentages: bool = True) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows(name: str) -> _Values:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    return [
        Sheet(
            path,
            sheet.name,
            is_visible=sheet.visible == SheetVisibleEnum.Visible,
            values=functools.partial(rows, sheet.name),
            hides_percentages=may_have_percentages,  # calamine does not give a cell's format
        )
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _scan_ods(archive: zipfile.ZipFile, path: Path) -> bool:
    """Return whether an .ods file has percentages, and refuse one whose sheets reach too far.

    A few bytes can repeat a cell a million times.
    """
    has_percentages = False
    earlier_sheets_cells = row = width = height = 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_ODS_TABLE}table":
            earlier_sheets_cells += width * height
            row = width = height = 0
        elif element.tag == f"{_ODS_TABLE}table-row":
            row += int(element.get(f"{_ODS_TABLE}number-rows-repeated", 1))
            column = 0
            for cell in element:
                column += int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
                if _ODS_VALUE_TYPE in cell.attrib:
                    width = max(width, column)
                    height = row
                    has_percentages |= cell.get(_ODS_VALUE_TYPE) == "percentage"
            element.clear()
        if earlier_sheets_cells + width * height > MAX_ODS_CELLS:
            raise InputError(
                f"{path} reaches row {height:,} and column {width:,}, which is more than the "
                f"limit of {MAX_ODS_CELLS:,} cells; delete what lies far from the table"
            )
    return has_percentages


def _cells(values: Sequence[object]) -> list[Cell]:
    """Return the cells up to the last that is filled. Counting is quicker than looking at each."""
    filled_to_come = len(values) - values.count(None) - values.count("")
    cells: list[Cell] = []
    for value in values:
        if not filled_to_come:
            break
        if value not in (None, ""):
            filled_to_come -= 1
        if isinstance(value, float):
            cells.append(value)
        elif isinstance(value, int) and not isinstance(value, bool):
            cells.append(float(value))
        else:
            cells.append("" if value is None else str(value).strip(PADDING))
    return cells
