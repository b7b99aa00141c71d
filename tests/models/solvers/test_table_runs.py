import csv
from dataclasses import replace

import numpy as np
import pytest

import redesign_opt as ro
from redesign_opt.files.output import csv_text


def read(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write(path, rows):
    path.write_text(csv_text(list(rows[0]), [list(row.values()) for row in rows], 12), "utf-8")


@pytest.fixture
def rows(rod):
    """Sixty filled-in runs, which are also in the rod's table."""
    ro.sample_runs(rod.use('table = "runs.csv"', 'column = "mass"'), 60, rod.folder / "runs.csv")
    filled = []
    for row in read(rod.folder / "runs.csv"):
        area, load = float(row["area"]), float(row["load"])
        filled.append(row | {"stress": float(f"{load / area:.6g}"), "mass": 7850e-6 * area})
    write(rod.folder / "runs.csv", filled)
    return filled


def test_the_rod_from_a_table_matches_its_closed_form(rod, rows):
    front = rod.check_exact(ro.load_problem(rod.path))
    assert [(fit.quantity, fit.runs) for fit in front.accuracy.fits] == [
        ("response", 60),
        ("cost", 60),
    ]
    assert not front.warnings


def test_the_panel_from_a_table_matches_the_panel_itself(tmp_path):
    panel, path = ro.load_example("itps"), tmp_path / "runs.csv"
    tabled = replace(panel, model=ro.RunTable(path))
    ro.sample_runs(tabled, 180, path)
    table = read(path)
    inputs = {name: np.array([float(row[name]) for row in table]) for name in list(table[0])[:-1]}
    rises = panel.model(**inputs)
    write(path, [row | {"temperature rise": rise} for row, rise in zip(table, rises, strict=True)])
    front = ro.optimize(tabled)
    # Found by differential evolution on the heat equation, with no surrogate.
    for budget, mass in {0.05: 25.160, 0.2: 24.845, 0.5: 24.489}.items():
        best = front.best(max_redesign_probability=budget)
        assert best.mean_cost == pytest.approx(mass, abs=0.05)


def test_a_spreadsheets_version_gives_the_same_fit(rod, rows):
    clean, path = rod.open().fits, rod.folder / "runs.csv"
    lines = path.read_text().replace(",", ";").replace(".", ",").splitlines()
    header = "Area (mm²);LOAD; Stress [MPa];Mass"
    path.write_text("\r\n".join(["Runs of May", "", header, *lines[:0:-1]]), "utf-16")
    model = rod.open()
    assert model.fits == clean
    assert not model.warnings


def test_a_number_that_may_mean_two_labels_chooses_neither(rod, rows):
    versions = ["2024.1"] * 20 + ["2024.10"] * 40
    labelled = [row | {"version": text} for row, text in zip(rows, versions, strict=True)]
    write(rod.folder / "runs.csv", labelled)

    def runs_of(version):
        model = f'table = "runs.csv"\nwhere = {{ version = {version} }}'
        return rod.open(rod.use(model, 'column = "mass"')).fits[0].runs

    with pytest.raises(ro.InputError, match="give it as text"):
        runs_of("2024.10")
    assert runs_of('"2024.10"') == 40


def test_rows_are_kept_or_skipped_as_the_problem_file_says(rod, rows):
    named = [{"run": "Mean" if row is rows[-1] else f"r{n}"} | row for n, row in enumerate(rows)]
    write(rod.folder / "runs.csv", named)

    def runs_with(key):
        return rod.open(rod.use(f'table = "runs.csv"\n{key}', 'column = "mass"')).fits[0].runs

    with pytest.raises(ro.InputError, match="keep_rows"):
        runs_with("")
    assert runs_with("keep_rows = [61]") == 60
    assert runs_with("skip_rows = [2, 61]") == 58


def test_failed_runs_are_listed(rod, rows):
    rows[0]["stress"], rows[4]["stress"], rows[9]["load"] = "", "#N/A", "NaN"
    write(rod.folder / "runs.csv", rows)
    model = rod.open()
    assert model.fits[0].runs == 57
    assert "no stress in rows 2, 6" in model.warnings[0]
    assert "no load in row 11" in model.warnings[1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[:5], "at least 9 runs, but there are 5"),
        (lambda rows: [row | {"stress": ""} for row in rows], "fill in the results"),
        (lambda rows: [row | {"load": 5e4} for row in rows], "'load' is 50000 in every run"),
        (lambda rows: [row | {"stress": 1.0} for row in rows], "response is 1 in every run"),
        (lambda rows: [dict(list(row.items())[1:]) for row in rows], "no column 'area'"),
        (lambda rows: [rows[0] | {"stress": "crash"}, *rows], "row 2, column 'stress'"),
    ],
)
def test_an_unusable_table_is_refused(rod, rows, change, message):
    write(rod.folder / "runs.csv", change(rows))
    with pytest.raises(ro.InputError, match=message):
        rod.open()


def test_a_constant_must_be_the_problems(rod, rows):
    write(rod.folder / "runs.csv", [row | {"length": 900.0} for row in rows])
    problem = ro.load_problem(rod.path)
    assert rod.open(replace(problem, random={**problem.random, "length": 900})).fits
    with pytest.raises(ro.InputError, match="900 in every run, but 1000 in the problem"):
        rod.open(replace(problem, random={**problem.random, "length": 1000}))


def test_other_units_and_markers_of_failure_are_pointed_out(rod, rows):
    rows[3]["stress"] = 0.0
    path = rod.folder / "runs.csv"
    write(path, rows)
    path.write_text(path.read_text().replace("stress", "stress (ksi)"))
    with pytest.raises(ro.InputError, match="no surface fits") as refusal:
        rod.open()
    *_, units, marker = str(refusal.value).splitlines()
    assert "in ksi, but the problem in MPa" in units
    assert "not positive in row 5" in marker


@pytest.mark.parametrize(("unit", "warnings"), [("mPa", 1), ("MPA", 0), ("mpa", 0)])
def test_the_case_of_a_unit_counts_only_between_milli_and_mega(rod, rows, unit, warnings):
    path = rod.folder / "runs.csv"
    path.write_text(path.read_text().replace("stress", f"stress ({unit})"))
    assert sum("never converted" in warning for warning in rod.open().warnings) == warnings


def test_sizing_and_failure_outside_the_data_are_pointed_out(rod, rows):
    write(
        rod.folder / "runs.csv",
        [r for r in rows if float(r["area"]) > 300 and float(r["load"]) < 58e3],
    )
    warnings = " ".join(
        ro.evaluate(ro.load_problem(rod.path), ro.Policy(1.6, 1.3, 1.85, 1.45)).warnings
    )
    assert "sizing uses area" in warnings
    assert "failure region lies outside the runs, which cover load" in warnings


def test_a_sample_covers_the_bounds_and_the_scatter_and_extends_a_smaller_one(rod):
    problem, path = ro.load_problem(rod.path), rod.folder / "runs.csv"
    area = ro.DesignVariable((100, 600), scatter=ro.Scatter("normal", std=10))
    problem = replace(problem, design={"area": area})
    ro.sample_runs(problem, 20, path)
    few = read(path)
    ro.sample_runs(replace(problem, allowable=500, model_error=0), 200, path)
    many = read(path)
    assert many[:20] == few
    areas, loads = (np.array([float(row[name]) for row in many]) for name in ("area", "load"))
    assert 60 <= areas.min() < 70 and 620 < areas.max() <= 640
    assert loads.min() < 35e3 and loads.max() > 72e3
    ro.sample_runs(problem, 20, path, seed=1)
    assert read(path) != few


def test_sampling_never_overwrites_results(rod, rows):
    problem = ro.load_problem(rod.path)
    for path in (rod.folder / "runs.csv", rod.path):
        before = path.read_bytes()
        with pytest.raises(ro.InputError, match="may hold results"):
            ro.sample_runs(problem, 80, path)
        assert path.read_bytes() == before


def test_too_small_a_sample_says_so(rod, capsys):
    ro.sample_runs(ro.load_problem(rod.path), 4, rod.folder / "runs.csv")
    assert "at least 9 runs" in capsys.readouterr().err
