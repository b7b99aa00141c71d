"""The studies, which the tests of the page and those in the browser share."""

import contextlib
import shlex
from dataclasses import replace

import pytest

import redesign_opt as ro
from redesign_opt.cli import main

EXTRAS = """
[rule]
initial = 1.5
lower = 1.2
upper = inf
redesign = 1.5

[[scenario]]
name = "Wider"
model = { distribution = "uniform", bounds = [-0.22, 0.22] }
"""
# The names would run in a spreadsheet, in a page, and as mathematics in a figure.
WITH_MODES = """
format = 2
cost = { formula = "7.85e-3 * size", name = "mass", unit = "kg" }
design.size = { bounds = [100, 600], unit = "mm\\n²" }
constraint."<img src=x>" = { formula = "size", at_most = 590 }
random.load = { distribution = "lognormal", mean = 50e3, cv = 0.1, nominal = 52e3 }
policy = { margin = "factor", max_redesign_probability = 0.2 }
limits.after = { mean_index = 3.7 }

[errors]
model = { distribution = "uniform", bounds = [-0.2, 0.2] }
test = { distribution = "uniform", bounds = [-0.04, 0.04] }

[mode."=1+1, a"]
formula = "load / size"
fails = "above"
allowable = { design_value = 350, distribution = "lognormal", mean = 400, cv = 0.06 }

[mode."<b>$x_{$ 'b'"]
formula = "1.7 * size^2 / load"
fails = "below"
allowable = { design_value = 1, distribution = "normal", mean = 0.9, cv = 0.05 }
policy = { margin = "margin_of_safety", factor_of_safety = 1.4 }

[mode.sag]
formula = "load / size / 100"
fails = "above"
allowable = { design_value = 5 }
tested = false
"""
WITH_PROGRAMMES = """
format = 3
model = { formula = "load / area", response = "stress", unit = "MPa", fails = "above" }
cost = { formula = "7.85e-3 * area", name = "mass", unit = "kg" }
design.area = { bounds = [100, 600], unit = "mm²" }
random.load = { distribution = "lognormal", mean = 50e3, cv = 0.1 }
allowable = { design_value = 350, distribution = "lognormal", mean = 400, cv = 0.06 }
errors.model = { distribution = "uniform", bounds = [-0.2, 0.2] }
errors.test = { distribution = "uniform", bounds = [-0.04, 0.04] }
policy = { margin = "factor", initial = [1.2, 2.0], redesign = [1.2, 2.0], window = 0.6 }
limits.after.mean = 1e-4
programmes = { "proof only" = ["proof"], both = ["<b>fine", "proof"] }
test.proof = { reading = "pass_fail", scatter = 0.06, retests = 2, price = 500 }

[test."<b>fine"]
errors.test = { distribution = "uniform", bounds = [-0.08, 0.08] }
articles = 4
scatter = 0.02
weight = 0.25
"""


@pytest.fixture(scope="session")
def rod_command():
    return (
        "redesign-opt run 'my rod.toml' --seed 3 --futures 512 --method nsga2 "
        "--redesign-price 300.5 --cost-price 1000 --value-of-testing --lower-bound"
    )


@pytest.fixture(scope="session")
def folder(tmp_path_factory, rod_command):
    folder = tmp_path_factory.mktemp("rod")
    text = ro.write_example("rod", folder).read_text(encoding="utf-8")
    (folder / "my rod.toml").write_text(text + EXTRAS, encoding="utf-8")
    with contextlib.chdir(folder):
        assert main([*shlex.split(rod_command)[1:], "--out", "."]) == 0
    return folder


@pytest.fixture(scope="session")
def front(folder):
    return ro.load_result(folder)


@pytest.fixture(scope="session")
def modes_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("modes")
    (folder / "problem.toml").write_text(WITH_MODES, encoding="utf-8")
    options = ["--out", str(folder), "--futures", "1024", "--budget", "0.1"]
    assert main(["run", str(folder / "problem.toml"), *options]) == 0
    return folder


@pytest.fixture(scope="session")
def study_with_modes(modes_folder):
    return ro.load_result(modes_folder)


@pytest.fixture(scope="session")
def joint_folder(tmp_path_factory):
    """Two rods, one of them with awkward names."""
    folder, plain = tmp_path_factory.mktemp("joint"), ro.load_example("rod")
    name, unit = "<b>$x_{$ %{y}", "=1+1 &amp;"
    other = replace(
        plain,
        title="</script><script>alert(1)</script>",
        labels=ro.Labels(response=name, unit=unit, cost=name, cost_unit=unit),
        model_error=ro.uniform(-0.15, 0.15),
    )
    settings = ro.Settings(futures=512)
    ro.run_study([plain, other], folder, weights=[3, 1], method="cloud", settings=settings)
    return folder


@pytest.fixture(scope="session")
def joint(joint_folder):
    return ro.load_result(joint_folder)


@pytest.fixture(scope="session")
def programme_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("programme") / "problem.toml"
    path.write_text(WITH_PROGRAMMES, encoding="utf-8")
    return path


@pytest.fixture(scope="session")
def programme_folder(programme_file):
    options = ["--programme", "both", "--futures", "512", "--method", "cloud", "--budget", "0.3"]
    assert main(["run", str(programme_file), "--out", str(programme_file.parent), *options]) == 0
    return programme_file.parent


@pytest.fixture(scope="session")
def programme(programme_folder):
    return ro.load_result(programme_folder)
