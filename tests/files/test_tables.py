import datetime
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from redesign_opt.errors import InputError
from redesign_opt.files.grid import MAX_COLUMNS, MAX_ROWS
from redesign_opt.files.tables import read_table


def table(folder, text):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    return read_table(folder / "t.csv")


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "t.xlsx")
    return read_table(folder / "t.xlsx")


SAME_TABLE = [
    "area,load\n1.5,1200\n-2.25,950.5\n",
    "area;load\n1,5;1200\n-2,25;950,5\n",
    "area\tload\n1,5\t1200\n-2,25\t950,5\n",
    "area|load\n1.5|1200\n-2.25|950.5",
    "area,\tload\n1.5,\t1200\n-2.25,\t950.5\n",
    "  area (mm2)   load\n  1.5   1.2D+03\n -2.25  9.505d2\n",
    "# area load\n1.5 1200\n# a remark\n-2.25 950.5\n",
    "# by the solver\narea,load\n1.5,1200\n-2.25,950.5\n",
    "sep=;\narea;load\n1.5;1200\n-2.25;950.5\n",
    'area,load\n"1,5","1 200"\n"−2,25","950,5"\n',
    'area,load\n1.5,"1,200.0"\n-2.25,950.5\n',
    "area;load\n1,5;1.200,0\n-2,25;950,5\n",
    "Tensile tests, lab 2\n\nAREA [mm2], Load (N) \n\n1.5, 1200\n,\n-2.25, 950.5\n\n",
    "Operator,Smith\nTemperature,23\n\narea,load\n1.5,1200\n-2.25,950.5\n",
    "2024-05-01\narea,load\n1.5,1200\n-2.25,950.5\n",
    "area,load\nmm²,kN\n1.5,1200\n-2.25,950.5\n",
    ',id,area,load,note\n,A1,1.5,1200,"split,\nthen broke"\n,A2,-2.25,950.5\n',
    "id,area,load\nA,1.5,1200\nB,-2.25,950.5\nMean,-0.375,1075.25\nMax,1.5,1200\n",
    "area,load\n1.5,1200\n-2.25,950.5\n\nExported by the rig\n",
]


@pytest.mark.parametrize("text", SAME_TABLE)
def test_saved_forms_read_like_the_clean_file(tmp_path, text):
    loaded = table(tmp_path, text)
    assert loaded.column("area").values.tolist() == [1.5, -2.25]
    assert loaded.column("load").values.tolist() == [1200, 950.5]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", ".")]),
)
def test_numbers_survive_any_delimiter_and_decimal_mark(tmp_path_factory, rows, marks):
    delimiter, decimal = marks
    lines = [("a", "b"), *([f"{x:.17e}".replace(".", decimal) for x in row] for row in rows)]
    loaded = table(tmp_path_factory.getbasetemp(), "\n".join(map(delimiter.join, lines)))
    assert list(zip(loaded.column("a").values, loaded.column("b").values, strict=True)) == rows


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text('ab12.,;\t "#-()\n\n', max_size=40))
def test_any_text_gives_columns_or_a_message(tmp_path_factory, text):
    try:
        loaded = table(tmp_path_factory.getbasetemp(), text)
        columns = [loaded.column(header) for header in loaded.headers]
    except InputError as error:
        assert "t.csv" in str(error)
    else:
        assert columns and all(len(c.values) == len(c.rows) > 0 for c in columns)


def test_failed_runs_are_nan_and_keep_their_rows(tmp_path):
    text = "Runs\nx,y\n1,\n2,NaN\n\n3,#N/A\n4,#DIV/0!\n5\n6,******\n7,0.123-100\n"
    column = table(tmp_path, text).column("y")
    np.testing.assert_equal(column.values, [np.nan] * 6 + [0.123e-100])
    assert column.rows == (3, 4, 6, 7, 8, 9, 10)


def test_names_match_loosely_but_never_wrongly(tmp_path):
    loaded = table(tmp_path, "Web Area (mm²),T,t,s (max),s (min)\n1,2,3,4,5\n")
    for name in ("web_area", "WEBAREA", "web area [mm2]", "Web Area (mm²)"):
        assert (loaded.column(name).name, loaded.column(name).unit) == ("Web Area", "mm²")
    assert [loaded.column(name).values[0] for name in ("T", "t", "s (min)")] == [2, 3, 5]
    assert loaded.has("web_area") and not loaded.has("web area (m2)")
    with pytest.raises(InputError, match=r"matches 's \(max\)' .* and 's \(min\)'"):
        loaded.column("s")
    with pytest.raises(InputError, match="did you mean 'Web Area"):
        loaded.column("web_aera")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n3,broke\n", "row 3, column 'y': 'broke' is not a number"),
        ("x,y\nA,broke\nB,2\n", "row 2, column 'y': 'broke' is not a number"),
        ("x,y\n1,2\n3,10²\n", "row 3, column 'y'"),
        ("x,y\n1,2\n3,1_0\n", "row 3, column 'y'"),
        ("x,y\n1,2\n3,1e999\n", "row 3, column 'y'"),
        ("x,y\n1,2\n3,5%\n", "row 3, column 'y'"),
        ('x,y\n1,987\n2,"1,234"\n', "row 3, column 'y': '1,234' may mean 1.234 or 1234"),
        ("x;y\n1;987\n2;1.234\n", "row 3, column 'y': '1.234' may mean"),
        ("x\ty\n1,5\t987\n2,5\t1.234\n", "row 3, column 'y': '1.234' may mean"),
        ("x,y\n1,2.5\n3,4,5\n6,7.5\n", "row 3: 3 cells, where row 1 has 2"),
        ("x y z\n1 2 3\n4 6\n7 8 9\n", "row 3: 2 cells"),
        ('x,y,note\n1,2,"open\n3,4,\n', "row 2: a quotation mark is never closed"),
        ("y, MPa\n147,5\n150,2\n", "one number with a decimal comma or two"),
        ("1.5,2\n3.5,4\n", "no header row"),
        ("x,y\n", "no rows of numbers"),
        ("", "no rows of numbers"),
    ],
)
def test_doubtful_files_get_a_message(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        table(tmp_path, text).column("y")


def test_a_summary_row_is_left_out_with_a_warning(tmp_path):
    (warning,) = table(tmp_path, "id,y\nA,1\nB,3\nAverage,2\n").warnings
    assert "row 4 ('Average')" in warning


def test_limits(tmp_path):
    with pytest.raises(InputError, match="200,000 rows"):
        table(tmp_path, "1\n" * (MAX_ROWS + 1))
    with pytest.raises(InputError, match="1,000 columns"):
        table(tmp_path, "1," * MAX_COLUMNS + "1")


def test_workbook(tmp_path):
    rows = [
        ["Tests"],
        [],
        [None, "x", "Y (N)"],
        [None, 1, 1.234],
        [None, 2, "#N/A"],
        [None, 3, "2.5"],
    ]
    loaded = workbook(tmp_path, cover=[["Read me"]], data=rows, old=[["x"], [9]])
    np.testing.assert_equal(loaded.column("y").values, [1.234, np.nan, 2.5])
    assert loaded.column("y").rows == (4, 5, 6)
    assert "read sheet 'data' and not 'old'" in loaded.warnings[0]


@pytest.mark.parametrize("cell", [True, datetime.date(2024, 5, 1)])
def test_a_workbooks_dates_and_flags_are_not_numbers(tmp_path, cell):
    with pytest.raises(InputError, match="row 3, column 'x'"):
        workbook(tmp_path, data=[["x"], [1], [cell]]).column("x")


def test_other_archives_and_damaged_workbooks_are_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w") as archive:
        archive.writestr("a.txt", "1")
    with pytest.raises(InputError, match="or is damaged"):
        read_table(tmp_path / "t.xlsx")
    (tmp_path / "t.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with pytest.raises(InputError, match="or is damaged"):
        read_table(tmp_path / "t.xls")


def test_a_row_of_dashes_under_the_header_holds_no_units(tmp_path):
    (tmp_path / "runs.csv").write_text("ratio,strain\n-,-\n0.5,0.01\n0.6,0.02\n")
    assert read_table(tmp_path / "runs.csv").column("strain").values.tolist() == [0.01, 0.02]
