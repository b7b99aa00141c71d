"""Tables as laboratories, solvers and spreadsheets write them."""

import csv
import io
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.styles import Font

from redesign_opt.errors import InputError
from redesign_opt.files.tables import read_table

ODS = """<?xml version="1.0" encoding="UTF-8"?><office:document-content
xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
xmlns:text="urn:oasis:names:tc:opendocument:xmlns:text:1.0"><office:body><office:spreadsheet
><table:table table:name="A">{}</table:table></office:spreadsheet></office:body
></office:document-content>"""
BLANK_TO_THE_END = (
    '<table:table-row table:number-rows-repeated="1048000">'
    '<table:table-cell table:number-columns-repeated="16384"/></table:table-row>'
)


def ods_row(row):
    def cell(value):
        if value == "":
            return "<table:table-cell/>"
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        text = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"

    return f"<table:table-row>{''.join(map(cell, row or ['']))}</table:table-row>"


def write_ods(path, rows, more=BLANK_TO_THE_END):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", ODS.format("".join(map(ods_row, rows)) + more))


def write_xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("A")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    book.save(str(path))


def write_xlsx(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


def read(folder, text, encoding="utf-8"):
    (folder / "t").write_bytes(text.encode(encoding))
    return read_table(folder / "t")


@st.composite
def tables(draw):
    """Rows to write, and the labels and the two columns of numbers that they hold."""
    rng, n = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(3, 12))
    lots = [draw(st.sampled_from(["A", "L-7", "Žďár"])) for _ in range(n)]
    area, load = rng.normal([[3], [-2000]], [[2], [900]], (2, n)).round(4).tolist()
    titles = draw(st.sampled_from([[], [["Tensile tests"], []], [["Temperature", 23.0], []]]))
    header = draw(
        st.sampled_from(
            [
                [["lot", "area", "load"]],
                [["Lot", "Area (mm2)", "LOAD [kN]"]],
                [["lot", "area", "load"], ["-", "mm2", "kN"]],
                [["lot", "area", "load"], ["-----"] * 3],
            ]
        )
    )
    body = [list(row) for row in zip(lots, area, load, strict=True)]
    if draw(st.booleans()):
        body.append(["průměr", *np.mean([area, load], axis=1).round(5).tolist()])
        lots, body[:-1] = ["A"] * n, [["A", *row[1:]] for row in body[:-1]]
    return titles + header + body, (tuple(lots), area, load)


def contents(table):
    area, load = (table.column(name).values.tolist() for name in ("area", "load"))
    return table.labels("lot").values, area, load


@settings(max_examples=200)
@given(
    tables(),
    st.sampled_from([",.", ",,", ";,", ";.", "\t.", "\t,", "|.", " .", " ,"]),
    st.sampled_from(["{:.4f}", "{:.9e}", "{:+.5f}", "{:_.5f}"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1250"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "# made by a solver\n", "% Version 6.2\n% Table 1\n"]),
)
def test_any_text_reads_back(tmp_path_factory, table, marks, number, encoding, ending, remarks):
    (rows, expected), (delimiter, decimal) = table, marks

    def text(cell):
        if isinstance(cell, str):
            return cell
        return number.format(cell).replace(".", decimal).replace("_", "'")

    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(
        map(text, row) for row in rows
    )
    content = (remarks + buffer.getvalue()).replace("\n", ending)
    assert contents(read(tmp_path_factory.getbasetemp(), content, encoding)) == expected


@pytest.mark.parametrize("write", [write_xlsx, write_xls, write_ods])
@given(tables(), st.integers(0, 2), st.integers(0, 2))
def test_any_workbook_reads_back(tmp_path_factory, write, table, down, across):
    rows, expected = table
    path = tmp_path_factory.getbasetemp() / "book"
    write(path, [[]] * down + [[""] * across + row for row in rows])
    loaded = read_table(path)
    assert contents(loaded) == expected
    assert rows[loaded.rows[0] - down - 1][1] == expected[1][0]


@pytest.mark.parametrize(
    "text",
    [
        "% Model,a.mph\n% Dimension,2\n% area (mm^2),load (N)\n1.5,1200\n2.5,950\n",
        "% Date:    Mar 5 2024, 10:11\n% area (mm^2)     load (N)\n1.5  1200\n2.5  950\n",
        "% area   load   von Mises stress (MPa)\n1.5  1200  3\n2.5  950  4\n",
        "% area load\n1.5 1200\n2.5 950\n",
        "```csv\narea,load\n1.5,1200\n2.5,950\n```\n",
        "! area,load\n1.5,1200\n2.5,950\n",
        "#\n# ,P1 - area [mm^2],P2 - load [N]\n#\nName,P1,P2\nDP 0,1.5,1200\nDP 1,2.5,950\n",
        "Name,P1 - area,P2 - load\nUnits,mm^2,N\nDP 0,1.5,1200\nDP 1,2.5,950\n",
        "area load\n=========\n1.5 1200\n2.5 950\n---------\n",
        "| area | load |\n|:-----|-----:|\n| 1.5 | 1200 |\n| 2.5 | 950 |\n",
        "Tests\n 1. X1 = area (1 = warp)\nSKIP 25\n\narea load\nX1 Y\n-------\n1.5 1200\n2.5 950\n",
        "area,load\n1.5,1200\narea,load\n2.5,950\n",
        "Title\n" * 200 + "area,load\n1.5,1200\n2.5,950\n",
    ],
    ids=lambda text: text[:20],
)
def test_solvers_and_reports(tmp_path, text):
    loaded = read(tmp_path, text)
    assert loaded.column("area").values.tolist() == [1.5, 2.5]
    assert loaded.column("load").values.tolist() == [1200, 950]
    assert loaded.warnings == ()


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("# P1 - area\nP1,P2\n1,2\n", "P1"),
        ("% strain,load\n1,2\n", "% strain"),
        ("% strain,strain\n1,2\n", "% strain"),
        ("'+Z stress,load\n1,2\n", "+Z stress"),
    ],
)
def test_a_header_also_goes_by_the_name_that_is_written(tmp_path, text, name):
    assert read(tmp_path, text).column(name).values.tolist() == [1]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1250", "Wytrzymałość"),
        ("cp1250", "Napětí"),
        ("cp1250", "Feszültség előtt"),
        ("cp1250", "Čvrstoća"),
        ("cp1252", "Résistance à chaud"),
    ],
)
def test_a_latin_code_page_is_told_by_its_alphabet(tmp_path, encoding, name):
    assert read(tmp_path, f"{name};T (°C)\n1;2\n", encoding).headers == (name, "T (°C)")


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1250", "Počet"), ("cp1254", "Dayanım"), ("cp850", "Größe")]
)
def test_a_name_is_found_even_if_the_code_page_is_guessed_wrongly(tmp_path, encoding, name):
    read(tmp_path, f"{name};kind\n1;{name}\n2;other\n", encoding)
    column = read_table(tmp_path / "t", {"kind": name}).column(name)
    assert (column.name, column.values.tolist()) == (name, [1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1," * 600_000, "row 1: longer than the limit of 1,000,000 characters"),
        ("Title\n" * 201 + "x\n1\n2\n", "limit of 200 rows above"),
        ("Note,some words\n" * 300 + "x,y\n1,2\n3,4\n", "limit of 200 rows above"),
        ("Setting,5\n" * 201 + "x,y\n1,2\n3,4\n" + "5,6\n" * 30, "limit of 200 rows above"),
        ("<html><table><tr><td>1</td></tr></table></html>", "a web page or XML"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_refused_names_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text).column("x")


def test_far_cells(tmp_path):
    book = openpyxl.Workbook()
    for row, value in enumerate(["x", 1, 2, 4], 1):
        book.active.cell(row, 1, value)
        book.active.cell(row + 1, 16384).font = Font(bold=True)
    book.save(tmp_path / "t")
    column = read_table(tmp_path / "t").column("x")
    assert (column.values.tolist(), column.rows) == ([1, 2, 4], (2, 3, 4))
    write_ods(tmp_path / "t", [["x"], [1]], BLANK_TO_THE_END + ods_row([""] * 20 + [5]))
    with pytest.raises(InputError, match="limit of 10,000,000 cells"):
        read_table(tmp_path / "t")
