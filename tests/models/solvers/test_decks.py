import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from redesign_opt import InputError
from redesign_opt.models.solvers.decks import Template
from redesign_opt.models.solvers.outputs import Diverged, read_object
from redesign_opt.models.solvers.patterns import read_pattern


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("decks") / "file.txt"


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.floats(-1e300, 1e300))
def test_a_number_survives_the_deck_and_the_pattern(path, value):
    path.write_text("{json} x = {{ x }} mm\n")
    Template(path, ["x"]).write(path, {"x": value})
    assert read_pattern(path, r"^\{json\} x = (\S*\.\S*)") == pytest.approx([value], 1e-12, 0)
    assert len(path.read_text().split()[3]) <= 20


@pytest.mark.parametrize(
    ("saved", "given"),
    [("utf-8", "utf-8"), ("utf-8-sig", "utf-8"), ("utf-16", "utf-8"), ("cp1252", "cp1252")],
)
def test_a_deck_reaches_the_solver_without_marks_and_in_its_code_page(path, saved, given):
    path.write_bytes("** mm² …\r\n{{x}}\r\n".encode(saved))
    Template(path, ["x", "y"]).write(path, {"x": 1e-5})
    assert path.read_text(given) == "** mm² …\n1.0e-05\n"


@pytest.mark.parametrize(
    ("text", "message"), [("\n{{aera}}", "line 2.*did you mean 'area'"), ("{area}", "no field")]
)
def test_a_faulty_template_is_refused(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        Template(path, ["area"])


@pytest.mark.parametrize(
    ("text", "pattern", "value"),
    [
        ("s = 1.0\ns = 1.25D+03\n", r"s = (\S+)", 1250),
        ("s = 12,5\r\n", r"s = (\S+)$", 12.5),
        ("1.0E+00-2.5E+00", r"(.{8})$", -2.5),
        ("u -2.5", r"u -(\S+)", 2.5),
        ("212,1.5", r"^(\d+)", 212),
    ],
)
def test_a_pattern_reads_its_last_match(path, text, pattern, value):
    path.write_bytes(text.encode())
    assert read_pattern(path, pattern) == [value]


@pytest.mark.parametrize(
    ("text", "pattern", "message"),
    [
        ("s = 1.5E+03", r"s = ([\d.]+)", "only part of a number"),
        ("s = 12,5", r"s = ([\d.]+)", "only part of a number"),
        ("s = 123.5", r"s.*(\d\.\d)", "only part of a number"),
        ("s = 1,234", r"s = (\S+)", "decimal comma or a thousands mark"),
        ("s = 1\ns = NaN", r"s = (\S+)", "line 2: 'NaN' is not a number"),
        ("diverged", r"s = (\S+)", "matches nothing"),
    ],
)
def test_a_doubtful_match_is_no_result(path, text, pattern, message):
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        read_pattern(path, pattern)


def test_only_finite_numbers_come_from_json(path):
    path.write_text('{"a": 1, "b": NaN, "c": true, "d": null, "e": "2D0", "f": 1e999}', "utf-16")
    finite = {key: values for key, values in read_object(path).items() if math.isfinite(values[0])}
    assert finite == {"a": [1.0], "e": [2.0]}
    for text in ("[1]", '{"a": 1', '{"a": 1, "a": 2}'):
        path.write_text(text)
        with pytest.raises(InputError):
            read_object(path)


@pytest.mark.parametrize(
    ("field", "value", "text"),
    [
        ("x", 1.234567890123456e-05, "1.234567890123456e-5"),  # CalculiX would read 1.23 of more
        ("x / 2 + sqrt(4)", 3.0, "3.5"),
        ("-x:8", 210123.456, "-210123."),
        ("x:8", 1.23456789e-9, "1.235e-9"),
        ("x : 10", 2.5, "       2.5"),
        ("2 * x:d", 4.0, "8"),
        ("x:5d", 12.0, "   12"),
    ],
)
def test_a_field_holds_a_formula_and_fits_its_width(path, field, value, text):
    path.write_text(f"{{{{{field}}}}}")
    Template(path, ["x"]).write(path, {"x": value})
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("field", "message"),
    [
        ("x * aera", "did you mean 'area'"),
        ("x.real", "formula"),
        ("x:3", "from 8"),
        ("x:d", "whole"),
    ],
)
def test_a_field_that_cannot_be_filled_is_refused(path, field, message):
    path.write_text(f"{{{{{field}}}}}")
    with pytest.raises(InputError, match=message):
        Template(path, ["x", "area"]).write(path, {"x": 0.5})


@pytest.mark.parametrize(
    ("take", "values"),
    [("largest", [3]), ("smallest", [-5]), ("largest_magnitude", [5]), ("each", [3, -5, 1])],
)
def test_take_chooses_among_the_matches(path, take, values):
    path.write_text("***** information *****\ns = 3\ns = -5\ns = 1\nlimit = inf\n")
    assert read_pattern(path, r"s = ([-\d.]+)", take) == values


@pytest.mark.parametrize("lost", ["NaN", "-nan(ind)", "+Infinity", "********", "-1.#IND00"])
@pytest.mark.parametrize(
    "pattern", [r"s = ([-+.\dEe]+) MPa", r"s = (\d\.\d+E[-+]\d\d)", r"s = (\S+)"]
)
def test_a_step_without_a_number_is_not_passed_over(path, lost, pattern):
    path.write_text(f"s = 1.50E+02 MPa\ns = {lost} MPa\n")
    with pytest.raises(Diverged, match="line 2"):
        read_pattern(path, pattern)
    path.write_text(f"s = {lost} MPa\ns = 1.50E+02 MPa\n")
    assert read_pattern(path, pattern) == [150]
    with pytest.raises(Diverged, match="line 1"):
        read_pattern(path, pattern, "largest")
