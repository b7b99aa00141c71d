"""Python functions, cheap and costly, as users write them."""

import math
import pickle
import re
import sys
from dataclasses import replace

import numpy as np
import pytest
from costly import stress_at_200

import redesign_opt as ro
from redesign_opt.problem.python_file import FileFunction

INPUTS = {"load": np.linspace(4e4, 6e4, 300), "area": np.linspace(500, 150, 300)}


def with_model(rod, model):
    return rod.open(replace(ro.load_problem(rod.path), model=model))


@pytest.mark.parametrize(
    "function",
    [
        lambda load, area: math.fabs(load) / area,
        lambda load, area: load / area if area > 0 else 0,
        lambda load, area: np.max([load / area, 0 * area]),  # mixes the points of an array
        lambda load, area: load / area * np.mean(area) / area,  # likewise, keeping the shape
        lambda load, area: [force / size for force, size in zip(load, area, strict=True)],
        lambda load, area, factor=1: factor * load / area,
        lambda **inputs: inputs["load"] / inputs["area"],
    ],
)
def test_every_style_of_function_gives_each_points_own_value(rod, function):
    values = with_model(rod, function).responses(INPUTS)[0]
    assert values == pytest.approx(INPUTS["load"] / INPUTS["area"])


def test_a_function_may_change_its_arguments(rod):
    def stress(load, area):
        load /= area
        return load

    inputs = {name: values.copy() for name, values in INPUTS.items()}
    with_model(rod, stress).responses(inputs)
    assert (inputs["load"] == INPUTS["load"]).all()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda load, area: load / area + {}["key"], r"KeyError.*test_function\.py, line.*area ="),
        (lambda load, area: np.sqrt(-load / area), "returned NaN at load ="),
        (lambda load, area: None, "returned None"),
        (lambda load, area: {"stres": load / area}, "no 'stress'.*did you mean 'stres'"),
        (lambda load, area: sys.exit("stop"), "SystemExit: stop"),
        (lambda load, area: load / area + np.random.default_rng().random(), "two different values"),
        (lambda load, aera: load / aera, "did you mean 'area'"),
        (lambda area: 5e4 / area, "takes 'load'"),
    ],
)
def test_a_faulty_function_is_named_with_its_cause(rod, function, message):
    with pytest.raises(ro.InputError, match=message):
        with_model(rod, function)


def test_one_bad_point_does_not_spoil_its_batch(rod):
    def stress(load, area):
        if np.any(area == 150):
            raise ValueError("too thin")
        return load / area

    model = with_model(rod, stress)
    assert np.isnan(model.responses(INPUTS)[0]).tolist() == [False] * 299 + [True]
    with pytest.raises(ro.InputError, match=r"too thin.*area = 150"):
        model.nominal(np.array([[200.0], [150.0]]))


def test_two_problems_keep_their_own_neighbours(tmp_path):
    functions = []
    for factor in (2, 3):
        (folder := tmp_path / str(factor)).mkdir()
        (folder / "material.py").write_text(f"FACTOR = {factor}")
        (folder / "part.py").write_text("import material\ndef f(x): return material.FACTOR * x")
        functions.append(FileFunction(folder / "part.py", "f"))
    assert [function(x=1) for function in functions] == [2, 3]
    assert "material" not in sys.modules


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def stres(): pass", "did you mean 'stres'"),
        ("def stress(:", "SyntaxError"),
        ("\nimport not_there", r"ModuleNotFoundError.*part\.py, line 2"),
        ("raise SystemExit(1)", "SystemExit"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, text, message):
    (tmp_path / "part.py").write_text(text)
    with pytest.raises(ro.InputError, match=message):
        FileFunction(tmp_path / "part.py", "stress")


def test_a_worker_refuses_a_file_that_was_edited_since(tmp_path):
    (tmp_path / "part.py").write_text("def f(x): return x")
    sent = pickle.dumps(FileFunction(tmp_path / "part.py", "f"))
    (tmp_path / "part.py").write_text("def f(x): return 2 * x")
    with pytest.raises(ro.AnalysisError, match="changed during the study"):
        pickle.loads(sent)


def test_a_costly_functions_runs_are_reused_until_its_code_changes(rod, tmp_path, monkeypatch):
    def opened(**settings):
        sys.modules.pop("shared_loads", None)  # as in a new process
        model = rod.open(rod.use('python = "part.py:stress"\nruns = 10'), **settings)
        return round(stress_at_200(model)), len(rod.calls()), model.warnings

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "shared_loads.py").write_text("FACTOR = 1")
    (rod.folder / "material.py").write_text("FACTOR = 1")
    (rod.folder / "notch.txt").write_text("1")
    (rod.folder / "part.py").write_text(
        "import material, pathlib, shared_loads\n"
        "HERE = pathlib.Path(__file__).parent\n"
        "NOTCH = float((HERE / 'notch.txt').read_text())\n"
        "def stress(load, area):\n"
        "    with open(HERE / 'calls.log', 'a') as log: print(0, area, file=log)\n"
        "    return NOTCH * material.FACTOR * shared_loads.FACTOR * load / area\n"
    )
    assert opened() == opened() == (250, 10, ())
    (rod.folder / "material.py").write_text("FACTOR = 2")
    assert opened() == (500, 20, ())
    (tmp_path / "shared_loads.py").write_text("FACTOR = 3")
    assert opened() == (1500, 30, ())
    (rod.folder / "notch.txt").write_text("2")
    assert "notch.txt, which has changed" in opened()[2][0]


def test_a_function_made_in_python_reuses_nothing_and_says_so(rod):
    factor = 1
    costly = ro.CostlyFunction(lambda load, area: factor * load / area, runs=10)
    with_model(rod, costly)
    factor = 2
    model = with_model(rod, costly)
    assert stress_at_200(model) == pytest.approx(500)
    assert "no run was stored or reused" in model.warnings[0]


def test_worker_processes_give_the_same_fit_and_list_the_same_failures(rod):
    def stress(load, area):
        return load / area + math.sqrt(530 - area)

    costly = ro.CostlyFunction(stress, runs=20, fit="quadratic")
    problem = replace(ro.load_problem(rod.path), model=costly)
    one, two = (rod.open(problem, store=None, jobs=jobs) for jobs in (1, 2))
    assert one.fits == two.fits
    failures = [re.findall(r"(\d+) raised ValueError", model.warnings[0]) for model in (one, two)]
    assert failures[0] == failures[1] and len(failures[0]) == 20 - one.fits[0].runs > 0
