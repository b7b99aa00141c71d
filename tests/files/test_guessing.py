"""No row, label or sheet is dropped, merged or reinterpreted on a guess."""

import csv
import io
import json
import re
import shutil
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import redesign_opt as ro
from redesign_opt.cli import main
from redesign_opt.errors import InputError
from redesign_opt.problem.distributions import mean_of
from redesign_opt.problem.examples import example_path

VALUES = [311.4, 305.2, 318.9, 309.7, 322.3, 314.8, 301.6, 316.1, 271.5, 280.2, 266.9, 275.4]
LOTS = list("AAAABBBBCCCC")
NAMES = [f"S{number}" for number in range(1, 13)]
STALE_MEAN = ["Mean", "", 250.0]


def rows_of(names=NAMES, lots=LOTS, values=VALUES):
    return [["id", "lot", "strength"], *map(list, zip(names, lots, values, strict=True))]


def write_csv(folder, rows):
    with (folder / "t.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return folder / "t.csv"


def write_xlsx(folder, rows=None, number_format=None, **sheets):
    book = openpyxl.Workbook()
    for name, sheet_rows in (sheets or {"data": rows}).items():
        sheet = book.create_sheet(name)
        for row in sheet_rows:
            sheet.append(row)
        for cell in sheet["C"][1:] if number_format else ():
            cell.number_format = number_format
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


def write_xls(folder, **sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for column, value in enumerate(row):
                sheet.write(number, column, value)
    book.save(str(folder / "t.xls"))
    return folder / "t.xls"


def edit_xlsx(path, *replacements):
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            for pattern, replacement in replacements:
                text = re.sub(pattern, replacement, text)
            new.writestr(name, text)
    return path


def rod_problem(folder):
    shutil.copy(example_path("rod").with_name("rod.py"), folder)
    return example_path("rod").read_text(encoding="utf-8")


def read(path, **options):
    sample = ro.read_sample(path, "strength", **options)
    return sample.values.tolist(), " ".join(sample.warnings)


@pytest.mark.parametrize("write", [write_csv, write_xlsx])
@pytest.mark.parametrize("retest", ["#{} retest", "#{}b", "# {} again", "#spare"])
def test_a_hash_that_the_other_names_have_is_no_comment(tmp_path, write, retest):
    names = [(retest if number > 8 else "#{}").format(number) for number in range(1, 13)]
    assert read(write(tmp_path, rows_of(names)))[0] == VALUES


@pytest.mark.parametrize("name", ["#S9", "# S9", "# S9 slipped in the grips"])
def test_a_commented_row_among_plain_ones_stays_out_and_is_named(tmp_path, name):
    path = write_csv(tmp_path, rows_of([*NAMES[:8], name, *NAMES[9:]]))
    values, warnings = read(path)
    assert values == VALUES[:8] + VALUES[9:] and "left out row 10" in warnings
    assert read(path, keep_rows=[10])[0] == VALUES


@pytest.mark.parametrize("lot", ["SD", "Total", "Mean", "max", "CV", "N"])
@pytest.mark.parametrize("is_sorted", [True, False])
@pytest.mark.parametrize("first_column", [0, 1])
def test_a_lot_may_be_named_like_a_statistic(tmp_path, lot, is_sorted, first_column):
    lots = sorted(["LA", "NY", lot] * 4) if is_sorted else ["LA", "NY", lot] * 4
    rows = [row[first_column:] for row in rows_of(lots=lots)]
    assert read(write_csv(tmp_path, rows), batch="lot")[0] == VALUES


@pytest.mark.parametrize("remark", ["total delamination", "average", "Mean", "a; b | c"])
@pytest.mark.parametrize("column", [0, 1, 3])
def test_a_remark_drops_no_row(tmp_path, remark, column):
    rows = rows_of()
    for row, text in zip(rows, ["remark", *["split"] * 10, remark, "split"], strict=True):
        row.insert(column, text)
    assert read(write_csv(tmp_path, rows))[0] == VALUES


@pytest.mark.parametrize(
    "row", [STALE_MEAN, ["total loss", "C", 250.0], ["#13 retest", "C", 250.0]]
)
def test_a_row_that_cannot_be_settled_stops_until_it_is_kept_or_skipped(tmp_path, row):
    path = write_csv(tmp_path, [*rows_of(), row])
    with pytest.raises(InputError, match=r"row 14 .* --keep-rows 14 or --skip-rows 14"):
        read(path)
    assert read(path, keep_rows=[14])[0] == [*VALUES, 250]
    assert read(path, skip_rows=[14])[0] == VALUES
    assert read(path, where={"lot": "A"})[0] == VALUES[:4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"skip_rows": [1, 40]}, "no data in rows 1, 40 to skip"),
        ({"skip_rows": [3], "keep_rows": [3]}, "both keep and skip row 3"),
        ({"keep_rows": "3"}, "must list row numbers"),
        ({"sheet": "data"}, "is a text file"),
    ],
)
def test_a_choice_that_makes_no_sense_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read(write_csv(tmp_path, rows_of()), **options)


def test_statistics_of_the_batches_and_above_the_data_are_left_out(tmp_path):
    header, *specimens = rows_of()
    of_lots = [
        [f"Mean {lot}", "", np.mean(VALUES[4 * i : 4 * i + 4])] for i, lot in enumerate("ABC")
    ]
    rows = [header, ["Mean", "", round(np.mean(VALUES), 1)], *specimens, *of_lots]
    assert read(write_csv(tmp_path, rows))[0] == VALUES


def test_labels_are_text(tmp_path):
    lots = [lot for lot in ("2024.1", "2024.2", "2024.10") for _ in range(4)]
    path = write_csv(tmp_path, rows_of(lots=lots))
    assert ro.read_sample(path, "strength", batch="lot").batches == tuple(lots)
    assert read(path, where={"lot": "2024.10"})[0] == VALUES[8:]
    with pytest.raises(InputError, match="give it as text"):
        read(path, where={"lot": 2024.10})


@pytest.mark.parametrize("typo", ["B.", "BB", "8", "B'"])
def test_a_mistyped_label_is_named(tmp_path, typo):
    path = write_csv(tmp_path, rows_of(lots=[*LOTS[:4], typo, *LOTS[5:]]))
    assert re.search(f"'{re.escape(typo)}'.*mistyped", read(path, batch="lot")[1])


@pytest.mark.parametrize(
    ("header", "number_format", "factor"),
    [("strength (%)", "0.00%", 100), ("strength", "0.00%", 1), ("strength (%)", '0.00"%"', 1)],
)
def test_percentages_are_read_in_the_unit_of_their_header(tmp_path, header, number_format, factor):
    path = write_xlsx(tmp_path, [["id", "lot", header], *rows_of()[1:]], number_format)
    assert read(path)[0] == pytest.approx([factor * value for value in VALUES])


def test_percentages_whose_format_cannot_be_seen_get_a_warning(tmp_path):
    path = write_xls(tmp_path, data=[["strength (%)"], [0.051], [0.048], [0.053]])
    assert "5% is read as 0.05" in read(path)[1]


def test_a_formula_that_was_never_calculated_has_no_value(tmp_path):
    path = write_xlsx(tmp_path, rows_of(values=[*VALUES[:-1], "=550/2"]))
    values, warnings = read(edit_xlsx(path, (r"</f><v ?/>|</f><v></v>", "</f><v>0</v>")))
    assert values == VALUES[:-1] and "no value in row 13" in warnings
    assert read(edit_xlsx(path, ('fullCalcOnLoad="1"', "")))[0][-1] == 0


@pytest.mark.parametrize(
    "edit",
    [
        (
            r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006",
            r"purl.oclc.org/ooxml/\1",
        ),
        (r"<fills .*</fills>", '<fills count="1"><fill/></fills>'),
        (r"<fonts .*</fonts>", '<fonts><font><family val="99"/></font></fonts>'),
    ],
)
def test_workbooks_of_other_programs(tmp_path, edit):
    assert read(edit_xlsx(write_xlsx(tmp_path, rows_of()), edit))[0] == VALUES


def test_settings_above_a_header_with_an_unnamed_first_column(tmp_path):
    rows = [["User:", "XY"], [], ["Results"], ["", "Strength"], ["", "(kN)"], *enumerate(VALUES, 1)]
    assert read(write_csv(tmp_path, rows))[0] == VALUES


@pytest.mark.parametrize("gap", [[], [[]]])
@pytest.mark.parametrize("units", [[], [["", "", "(MPa)"]]])
def test_a_header_may_recur_with_its_units(tmp_path, gap, units):
    header, *specimens = rows_of()
    rows = [header, *units, *specimens[:4], *gap, header, *units, *specimens[4:]]
    assert read(write_csv(tmp_path, rows))[0] == VALUES


@pytest.mark.parametrize("write", [write_xls, write_xlsx])
def test_the_sheet_is_the_one_with_the_column_or_the_one_that_is_named(tmp_path, write):
    setup = [["Standard", "ISO 527", ""], ["Speed", 2, "mm"], ["Gauge", 50, "mm"], ["Load", 5, "N"]]
    assert read(write(tmp_path, setup=setup, results=rows_of()))[0] == VALUES
    path = write(tmp_path, dry=rows_of(), wet=rows_of()[:6])
    with pytest.raises(InputError, match="sheets 'dry', 'wet'; give --sheet"):
        read(path)
    with pytest.raises(InputError, match="no sheet 'damp'; it has"):
        read(path, sheet="damp")
    assert read(path, sheet="Wet")[0] == VALUES[:5]


@pytest.mark.parametrize(
    "command",
    [
        "basis {} --column strength",
        "estimate {} --column strength --fails-below 200",
        "learn {} --predicted lot --measured strength",
        "strength --coupons {} --column strength --theory-error 0.1 --max-element-std 20",
    ],
)
def test_every_command_takes_the_flags(tmp_path, capsys, command):
    rows = [*rows_of(lots=[300 + index % 5 for index in range(12)]), ["Mean", 280, 250.0]]
    arguments = [*command.format(write_xlsx(tmp_path, a=rows, b=rows)).split(), "--json"]
    assert main([*arguments, "--sheet", "b"]) != 0
    assert "--skip-rows 14" in capsys.readouterr().err
    assert main([*arguments, "--sheet", "b", "--keep-rows", "14", "--skip-rows", "2-3,5", "7"]) == 0
    assert json.loads(capsys.readouterr().out)


def test_a_problem_file_takes_the_keys(tmp_path):
    rows = [*rows_of(), STALE_MEAN]
    write_xlsx(tmp_path, a=rows, b=rows)
    allowable = (
        '[allowable]\ndesign_value = 250\ndistribution = "normal"\ndata = "t.xlsx"\n'
        'column = "strength"\nsheet = "b"\nskip_rows = [14]\nkeep_rows = [2]\n\n'
    )
    text = re.sub(r"(?ms)^\[allowable\].*?(?=^\[)", allowable, rod_problem(tmp_path))
    (tmp_path / "problem.toml").write_text(text)
    assert mean_of(ro.load_problem(tmp_path / "problem.toml").allowable) == pytest.approx(
        np.mean(VALUES)
    )


def test_a_problem_file_in_a_legacy_code_page_says_so(tmp_path):
    text = re.sub(r"(?m)^title = .*", 'title = "拉杆设计"', rod_problem(tmp_path))
    (tmp_path / "problem.toml").write_bytes(text.encode("gbk", errors="ignore"))
    problem = ro.load_problem(tmp_path / "problem.toml")
    assert problem.title == "拉杆设计" and "is not UTF-8" in problem.warnings[0]


WORDS = st.one_of(
    st.sampled_from(["Mean", "SD", "Total", "max", "min", "n", "total loss", "average", "x̄", "%"]),
    st.sampled_from(["#13 retest", "Mean 2", "95% CI", "units", "MPa", "id", "strength", "---"]),
    st.text('abSD 12.,;|-%!/()"', max_size=8),
)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.dictionaries(st.integers(0, 11), WORDS),
    st.lists(WORDS, min_size=3, max_size=3),
    st.lists(WORDS, min_size=12, max_size=12),
    st.booleans(),
    st.booleans(),
)
def test_no_name_batch_or_remark_changes_which_numbers_are_read(
    tmp_path_factory, renamed, lots, remarks, has_summary, has_names
):
    names = [renamed.get(index, name) for index, name in enumerate(NAMES)]
    rows = rows_of(names, [lot.strip() or "A" for lot in lots for _ in range(4)])
    rows = [[*row, remark] for row, remark in zip(rows, ["remark", *remarks], strict=True)]
    if has_summary:
        rows.append(["Average of all", "", round(np.mean(VALUES), 2), ""])
    if not has_names:
        rows = [[row[1] or row[0], *row[2:]] for row in rows]
    path = write_csv(tmp_path_factory.getbasetemp(), rows)
    keep_rows = []
    while True:
        try:
            values, _ = read(path, keep_rows=keep_rows)
            break
        except InputError as error:
            # Only a row's own label may stop the reading.
            asked = json.loads(re.search(r"skip_rows = (\[.*\])", str(error))[1])
            assert {row - 2 for row in asked} <= renamed.keys() or not has_names
            keep_rows += asked
    assert values == VALUES


def test_a_mean_under_names_that_are_no_serial_numbers_is_not_taken_for_data(tmp_path):
    rows = [
        ["lot", "place", "strength"],
        *zip(LOTS, ["top", "mid", "low", "end"] * 3, VALUES, strict=True),
    ]
    rows.insert(5, ["A", "Mean", 311.3])
    with pytest.raises(InputError, match="--skip-rows 6"):
        read(write_csv(tmp_path, rows))
