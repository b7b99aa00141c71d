"""A solver's output is read for certain, or refused with the cause."""

import json
from dataclasses import replace

import pytest
from costly import stress_at_200

import redesign_opt as ro
from redesign_opt.models.solvers.dakota import read_results
from redesign_opt.models.solvers.outputs import Diverged
from redesign_opt.models.solvers.patterns import read_pattern


@pytest.fixture
def output(tmp_path):
    def write(text):
        path = tmp_path / "results.txt"
        path.write_text(text, "utf-8")
        return path

    return write


@pytest.mark.parametrize(
    ("text", "pattern", "value"),
    [
        ("s = 3.1250+2", r"s = (\S+)", 312.5),
        ("s = -3.125-2", r"s = (\S+)", -0.03125),
        ("s = 3.+2", r"s = (\S+)", 300),
        ("s = 0.3125-101", r"s = (\S+)", 0.3125e-101),
        ("s = 1,234.5", r"s = (\S+)", 1234.5),
        ("s = 31.25.", r"s = (\d+\.\d+)", 31.25),
        ("s = 31.25, t = 4", r"s = ([\d.]+)", 31.25),
        ("s = 31.25+/-0.5", r"s = ([\d.]+)", 31.25),
        ("12.500-13.250", r"^([\d.]+)", 12.5),
        ("12.500-13.250", r"(-[\d.]+)", -13.25),
        ("1.5E+00-2", r"^(\S{7})", 1.5),
        ("7,312.5", r"^\d+,(\S+)", 312.5),
        ("7,312.5", r"([^,]+)$", 312.5),
        ("s 2.5\n***s***", r"s\s+([\d.]+)", 2.5),
        ("312,345.5", r"^(\d+),", 312),
        ("1.5,312.5,7", r"(\d{3}\.\d)", 312.5),
        ("u = -2.5", r"u = -?(\S+)", 2.5),
        ("u = -2.5", r"u = [-+]?([\d.]+)", 2.5),
        ("stress-----2.5", r"stress\W+(\S+)", 2.5),
        ("stress.....25", r"stress\W+(\S+)", 25),
        ("stress 2.5\nstress 3 elements", r"stress (\d+\.\d+)", 2.5),
        ("s = 2.5\nlimits = -1.0", r"^s = ([\d.]+)", 2.5),
        ("s = 2.5 MPa\ns = -1.0 mm", r"s = ([\d.]+) MPa", 2.5),
        ("   12.50\n************", r"^ *([\d.]+)$", 12.5),
    ],
)
def test_what_is_certain_is_read(output, text, pattern, value):
    assert read_pattern(output(text), pattern) == [value]


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("s = 3.1250+2", r"s = (\d+\.\d+(?:E[-+]\d+)?)"),
        ("s = 3.1250-2 MPa", r"s = ([\d.]+)"),
        ("s = 0.3125+101", r"s = ([\d.]+)"),
        ("3.1250+21.0000+3", r"^(\d\.\d{4})"),
        ("3.1250+2 MPa", r"(\d+) MPa"),
        ("3.1250-2 MPa", r"(-?\d+) MPa"),
        ("3.125E-02 MPa", r"(-?[\d.]+) MPa"),
        ("s = 3.E+02", r"s = (\d+)"),
        ("s = 0.3125E 03", r"s = ([\d.]+)"),
        ("s = 3.125Q+02", r"s = ([\d.]+)"),
        ("s = 3.125 x 10^2", r"s = (\S+)"),
        ("s = .5 MPa", r"(\d+) MPa"),
        ("s = 1,234.5", r"s = ([\d.]+)"),
        ("s = 1.234,5", r"s = ([\d.]+)"),
        ("s = 1'234.5", r"s = ([\d.]+)"),
        ("s = 1\u202f234.5", r"s = (\S+)"),
        ("s = 312,5 MPa", r"([\d.]+) MPa"),
        ("s = -312.5", r"s.*?([\d.]+)"),
        ("s = −312.5 MPa", r"([-\d.]+) MPa"),
    ],
)
def test_part_of_a_number_is_refused(output, text, pattern):
    with pytest.raises(ro.InputError, match=r"line 1: .* only part of a number"):
        read_pattern(output(text), pattern)


def test_a_magnitude_needs_no_sign(output):
    assert read_pattern(output("s = -3.5"), r"s.*?([\d.]+)", "largest_magnitude") == [3.5]


@pytest.mark.parametrize(("text", "cause"), [("1.5-2", "a range"), ("100 200", "two numbers")])
def test_what_may_mean_two_things_is_refused(output, text, cause):
    with pytest.raises(ro.InputError, match=f"may be {cause}"):
        read_pattern(output(f"s = {text}"), r"s = (.*)")


@pytest.mark.parametrize("final", ["-5.0", "1e+03", "200"])
def test_a_final_step_in_another_form_is_not_passed_over(output, final):
    with pytest.raises(ro.InputError, match=r"line 2: .* comes after the last match"):
        read_pattern(output(f"s =  1.5\ns = {final}\n"), r"s = +(\d+\.\d+)")


@pytest.mark.parametrize(
    ("text", "pattern"),
    [("s =  12.50\ns =*******\n", r"s =\s+([\d.]+)"), ("   12.50\n********\n", r"^ +([\d.]+)$")],
)
def test_stars_that_fill_their_field_are_not_passed_over(output, text, pattern):
    with pytest.raises(Diverged, match="line 2"):
        read_pattern(output(text), pattern)


@pytest.mark.parametrize(
    "text",
    [
        "2 Mass\n300 Peak_Stress",
        "2 PEAK_STRESS_RATIO_OF_MASS\n300",
        "2 f1\n3.0000+2 f2",
        "2 1st\n300 2D",
        "2 peak_stress_weight\n300 max_peak_stress",
    ],
)
def test_dakota_labels_that_suggest_no_other_order_are_accepted(output, text):
    results = read_results(output(text), ["mass", "peak stress"])
    assert results == {"mass": [2], "peak stress": [300]}


@pytest.mark.parametrize(
    "text",
    [
        "300 Peak_Stress\n2 Mass",
        "300 peak_stress\n2",
        "300\n2 MASS:",
        "300 PeakStress\n2",
        "300 sigma\n2 total_mass(kg)",
    ],
)
def test_dakota_labels_in_another_order_are_refused(output, text):
    with pytest.raises(ro.InputError, match="list them in its order"):
        read_results(output(text), ["mass", "peak stress"])


def test_a_decimal_comma_is_not_taken_for_a_dakota_label(output):
    with pytest.raises(ro.InputError, match="'2,5' where a number should be"):
        read_results(output("1 2,5 3"), ["mass", "stress"])


def test_a_key_in_another_case_does_not_stand_in_for_a_lost_number(rod):
    lost = "result['Stress'] = 1.0\nif x['area'] > 560: result['stress'] = float('nan')"
    model = rod.open(rod.use_solver(lost))
    assert stress_at_200(model) == pytest.approx(250)
    assert "1 of 10 runs failed" in model.warnings[0]


def test_a_variable_is_not_taken_for_a_result_in_another_case(rod):
    problem = rod.use_solver("result |= x")
    with pytest.raises(ro.AnalysisError, match="has no 'Area'"):
        rod.open(replace(problem, cost="Area"))


def test_a_stored_misreading_is_not_reused(rod):
    nastran = "print('s =', ('%.6E' % result['stress']).replace('E+0', '+')); sys.exit()"
    options = "output = 'solver.log'\npattern = "
    rod.open(rod.use_solver(nastran, options + r"'s = (\S+)'"))
    for path in rod.store.glob("*/*.json"):
        record = json.loads(path.read_text())
        path.write_text(json.dumps(record | {"values": {r"last of s = ([\d.]+)": 2.5}}))
    with pytest.raises(ro.InputError, match="only part of a number"):
        rod.open(rod.use_solver(nastran, options + r"'s = ([\d.]+)'"))
    model = rod.open(rod.use_solver(nastran, options + r"'s = (\S+)'"))
    assert stress_at_200(model) == pytest.approx(250, rel=1e-4)
    assert len(rod.calls()) == 10
