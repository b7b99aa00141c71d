"""One run serves every mode, constraint and cost, whoever makes it."""

import csv
import json
import sys
from dataclasses import replace

import numpy as np
import pytest

import redesign_opt as ro
from redesign_opt.preparation.prepared_problem import PreparedProblem

PROBLEM = """
format = 2
[model]
{model}
[cost]
{mass}
[design]
area = {{ bounds = [100, 600] }}
bars = {{ values = [2, 3] }}
[random]
load = {{ distribution = "lognormal", mean = 50e3, cv = 0.1 }}
[mode.stress]
fails = "above"
allowable = {{ design_value = 350, distribution = "lognormal", mean = 400, cv = 0.06 }}
{stress}
[mode.stretch]
fails = "above"
formula = "load / (200 * area * bars)"
allowable = {{ design_value = 2 }}
[constraint.width]
at_most = 60
{width}
[errors]
model = {{ distribution = "uniform", bounds = [-0.1, 0.1] }}
test = {{ distribution = "uniform", bounds = [-0.03, 0.03] }}
[policy]
margin = "factor"
"""
PART = """\
def results(area, bars, load):
    with open({log!r}, "a") as log:
        print(bars, file=log)
    stress = [load / area / bars, 0.03 * load / area**0.5 / bars]  # each is the worse somewhere
    return dict(stress=stress, width=bars * area**0.5, mass=area * bars / 100, note="converged")
"""
SCRIPTS = {
    "json": "json.dump(results(**json.load(open(sys.argv[1]))), open(sys.argv[2], 'w'))",
    "text": (
        "outputs = results(**json.load(open(sys.argv[1])))\n"
        "for stress in outputs['stress']: print('s =', -stress)\n"
        "print('w =', outputs['width'], 'm =', outputs['mass'])"
    ),
    "dakota": (
        "lines = [line.split() for line in open(sys.argv[1])]\n"
        "assert lines[0] == ['3', 'variables'] and lines[4] == ['4', 'functions']\n"
        "outputs = results(float(lines[1][0]), int(lines[2][0]), float(lines[3][0]))\n"
        "values = outputs['mass'], 'mass', *outputs['stress'], outputs['width']\n"
        "print(*values, file=open(sys.argv[2], 'w'))"
    ),
}
AREAS = np.array([[150.0, 2], [500, 3], [1000 / 0.9, 2]])


class Part:
    def __init__(self, folder):
        self.folder, self.log = folder, folder / "calls.log"
        (folder / "part.py").write_text(PART.format(log=str(self.log)))

    def load(self, model, stress="", width="", mass='column = "mass"'):
        text = PROBLEM.format(model=model, stress=stress, width=width, mass=mass)
        (self.folder / "problem.toml").write_text(text)
        return ro.load_problem(self.folder / "problem.toml")

    def command(self, kind):
        script = f"import json, sys\nfrom part import results\n{SCRIPTS[kind]}\n"
        (self.folder / "solver.py").write_text(script)
        files = [] if kind == "dakota" else ["{input}", "{output}"]
        return f"command = {json.dumps([sys.executable, '-SB', 'solver.py', *files])}\nruns = 13\n"

    def open(self, problem):
        return PreparedProblem(problem, 0, ro.Settings(store=self.folder / "runs")).model

    def calls(self):
        return list(map(float, self.log.read_text().split())) if self.log.exists() else []

    def check(self, problem, stresses=2):
        model, (area, bars) = self.open(problem), AREAS.T
        nominal = model.nominal(AREAS)
        exact = np.array([50e3 / area / bars, 1500 / area**0.5 / bars])
        assert nominal["stress"] == pytest.approx(exact[:stresses])
        assert nominal["width"][0] == pytest.approx(bars * area**0.5)
        assert nominal["cost"][0] == pytest.approx(area * bars / 100)
        assert [fit.quantity for fit in model.fits] == ["stress", "width", "cost"]


@pytest.fixture
def part(tmp_path):
    return Part(tmp_path)


def test_a_function_gives_all_from_one_run_at_stock_sizes(part):
    part.check(part.load('python = "part.py:results"\nruns = 13'))
    assert len(part.calls()) == 13 and set(part.calls()) == {2, 3}
    part.open(part.load('python = "part.py:results"\nruns = 13', width='column = "mass"'))
    assert len(part.calls()) == 13


def test_a_json_output_may_give_a_list(part):
    part.check(part.load(part.command("json")))
    assert len(part.calls()) == 13


def test_each_has_a_pattern_of_its_own(part):
    model = part.command("text") + 'output = "solver.log"'
    others = {"width": r"pattern = 'w = (\S+)'", "mass": r"pattern = 'm = (\S+)'"}
    part.check(part.load(model, "pattern = 's = -(\\S+)'\ntake = 'each'", **others))
    peak = part.load(model, "pattern = 's = (\\S+)'\ntake = 'largest_magnitude'", **others)
    assert part.open(peak).nominal(AREAS[:2])["stress"][0] == pytest.approx([500 / 3, 100 / 3])
    assert len(part.calls()) == 13
    with pytest.raises(ro.InputError, match="constraint 'width' has no pattern"):
        part.open(part.load(model, r"pattern = 's = (\S+)'"))


def test_a_dakota_driver_runs_unchanged(part):
    model = part.command("dakota") + 'interface = "dakota"\n'
    with pytest.raises(ro.InputError, match="responses has no 'width'"):
        part.open(part.load(model + 'responses = ["mass", "stress"]'))
    assert not part.calls()
    with pytest.raises(ro.AnalysisError, match="has 'mass' where responses has 'stress'"):
        part.open(part.load(model + 'responses = ["stress", "stress", "mass", "width"]'))
    part.check(part.load(model + 'responses = ["mass", "stress", "stress", "width"]'))
    assert len(part.calls()) == 13


def test_a_table_has_other_headers_and_rows_to_choose(part):
    model = 'table = "runs.csv"\ncolumns = { area = "A (mm2)" }\nwhere = { step = 2 }'
    problem = part.load(model, stress='column = ["+Z stress", "s2"]')
    ro.sample_runs(problem, 12, part.folder / "runs.csv")
    ro.sample_runs(problem, 13, part.folder / "runs.csv")
    header, *rows = csv.reader((part.folder / "runs.csv").read_text().splitlines())
    assert header == ["A (mm2)", "bars", "load", "step", "'+Z stress", "s2", "width", "mass"]
    lines = [",".join(header)]
    for area, bars, load, step in (map(float, row[:4]) for row in rows):
        for row_step, share in [(1, 0.5), (step, 1)]:
            stresses = share * load / area / bars, share * 0.03 * load / area**0.5 / bars
            values = area, bars, load, row_step, *stresses, bars * area**0.5, area * bars / 100
            lines.append(",".join(map(str, values)))
    (part.folder / "runs.csv").write_text("\n".join(lines))
    part.check(problem)
    with pytest.raises(ro.InputError, match=r"rows \d+, \d+ have the same inputs.*column 'step'"):
        part.open(replace(problem, model=replace(problem.model, where={})))
    with pytest.raises(ro.InputError, match="did you mean 'area'"):
        part.open(replace(problem, model=replace(problem.model, columns={"aera": "A"})))


@pytest.mark.parametrize("source", ["function", "command"])
def test_a_mode_that_the_model_lacks_costs_one_run(part, source):
    model = part.command("json") if source == "command" else 'python = "part.py:results"\nruns = 13'
    with pytest.raises(ro.AnalysisError, match="no 'stres'; did you mean 'stress'"):
        part.open(part.load(model, stress='column = "stres"'))
    assert len(part.calls()) == 1
    part.check(part.load(model))
    assert len(part.calls()) == 13


def test_a_negative_response_stops_the_study_at_the_first_run(rod):
    with pytest.raises(ro.InputError, match="state it as a magnitude"):
        rod.open(rod.use_solver("result['stress'] *= -1"))
    assert len(rod.calls()) == 1


def test_a_python_models_files_are_part_of_it(part):
    model = 'python = "part.py:results"\nruns = 13\nfiles = ["mesh.dat"]'
    for mesh, calls in [("coarse", 13), ("coarse", 13), ("fine", 26)]:
        (part.folder / "mesh.dat").write_text(mesh)
        part.open(part.load(model))
        assert len(part.calls()) == calls


def test_the_fits_give_what_the_function_gives(part):
    rule = ro.Policy(1.6, 1.3, 1.9, 1.5)
    exact, fitted = (
        ro.evaluate(
            part.load(f'python = "part.py:results"\n{runs}'),
            rule,
            settings=ro.Settings(futures=1024),
        )
        for runs in ("", "runs = 13")
    )
    assert fitted.initial_design == pytest.approx(exact.initial_design, rel=1e-4)
    assert fitted.pf_after.mean == pytest.approx(exact.pf_after.mean, rel=0.02)
