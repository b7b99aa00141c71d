import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from redesign_opt import InputError
from redesign_opt.runs.decks import Template, read_object, read_pattern


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("decks") / "file.txt"


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_survives_the_deck_and_the_pattern(path, value):
    path.write_text("{json} x = {{ x }} mm\n")
    Template(path, ["x"]).write(path, {"x": value})
    assert read_pattern(path, r"^\{json\} x = (\S*\.\S*)") == value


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
    assert read_pattern(path, pattern) == value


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
    assert read_object(path) == {"a": 1.0, "e": 2.0}
    for text in ("[1]", '{"a": 1', '{"a": 1, "a": 2}'):
        path.write_text(text)
        with pytest.raises(InputError):
            read_object(path)
