"""Tests and programmes in a problem file, and those that make no sense."""

import re

import pytest

import redesign_opt as ro

ROD = """
format = 3
model = { formula = "load / area", fails = "above" }
cost = { formula = "area" }
design.area = { bounds = [100, 600] }
random.load = { distribution = "lognormal", mean = 50e3, cv = 0.1 }
allowable = { design_value = 350 }
errors.model = { distribution = "uniform", bounds = [-0.2, 0.2] }
errors.test = { distribution = "uniform", bounds = [-0.04, 0.04] }
policy = { margin = "factor" }
limits = { after = { mean = 1e-5 } }
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        path = tmp_path / "problem.toml"
        path.write_text(ROD + text, encoding="utf-8")
        return ro.load_problem(path)

    return load


def test_tests_and_programmes_are_read_in_order(load):
    problem = load(
        "[test.static]\n[test.proof]\nreading = 'pass_fail'\narticles = 2\nretests = 1\nprice = 5\n"
        "[programmes]\nboth = ['proof', 'static']\none = ['static']"
    )
    proof = ro.PlannedTest(reading="pass_fail", articles=2, retests=1, price=5)
    assert problem.tests == {"static": ro.PlannedTest(), "proof": proof}
    assert list(problem.programmes.items()) == [("both", ("proof", "static")), ("one", ("static",))]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[test.a]\nretests = 11", "retests"),
        ("[test.a]\nretests = -1", "retests"),
        ("[test.a]\nretests = 1.5", "retests"),
        ("[test.a]\nretest = 1", "retests"),
        ("[test.a]\narticles = 0", "articles"),
        ("[test.a]\narticles = 101", "articles"),
        ("[test.a]\nscatter = -0.1", "scatter"),
        ("[test.a]\nreading = 'pass/fail'", "pass_fail"),
        ("[test.a]\nweight = -1", "weight"),
        ("[test.a]\nprice = 'high'", "price"),
        ("[test.a]\nfor_weight = 'no'", "for_weight"),
        ("[test.a]\nmodes = ['buckling']", "modes"),
        ("[test.a]\nmodes = []", "modes"),
        ("[test.a]\nerrors.model = 0.1", "model"),
        ("[test]\nretests = 1", "[test.static]"),
        ("[test.a]\n[programmes]\np = ['b']", "programmes.p"),
        ("[test.a]\n[programmes]\np = []", "programmes.p"),
        ("[test.a]\n[programmes]\np = ['a', 'a']", "programmes.p"),
        ("[test.a]\n[programmes]\n'no test' = ['a']", "programmes.no test"),
        ("[programmes]\np = ['a']", "programmes.p"),
        ("".join(f"[test.t{number}]\n" for number in range(6)), "at most 5"),
        ("[test.a]\n[calibration]\nmethod = 'bayesian'", "calibration"),
    ],
)
def test_a_programme_that_makes_no_sense_is_refused_by_its_key(load, text, named):
    with pytest.raises(ro.InputError, match=re.escape(named)):
        load(text)
