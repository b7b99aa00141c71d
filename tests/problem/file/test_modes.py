import pytest

import redesign_opt as ro

STRESS = 'formula = "6 * 800 * (weight / (width * height^2) + side_load / (width^2 * height))"'
HEIGHT = "height = { bounds = [20, 160],"


@pytest.fixture
def load(tmp_path):
    def edited(*edits, example="cantilever"):
        path = ro.write_example(example, tmp_path)
        text = path.read_text(encoding="utf-8")
        for edit in edits:
            assert isinstance(edit, str) or edit[0] in text
            text = f"{text}\n{edit}" if isinstance(edit, str) else text.replace(*edit, 1)
        path.write_text(text, encoding="utf-8")
        return ro.load_problem(path)

    return edited


def test_a_mode_overrides_the_defaults(load):
    margin_of_mode = 'policy = { margin = "difference", initial = [2, 8] }\nunit = "mm"\nfails'
    problem = load(
        ('unit = "mm"\nfails', margin_of_mode),
        ('margin = "factor"', 'margin = "factor"\nwindow = 0.5'),
    )
    sized = ro.size_design(problem, {"stress": 1.2, "deflection": 9})
    assert sized.response["deflection"] == pytest.approx(17 - 9)
    assert sized.margin["stress"] == pytest.approx(240 / sized.response["stress"])
    assert sized.governing == ("deflection",)


def test_a_rule_by_mode(load):
    rule = (
        "[rule]\ninitial = { stress = 1.6, deflection = 1.8 }\nlower = 1.2\nupper = "
        "2\nredesign = 1.5"
    )
    assert load(rule).rule == ro.Policy({"stress": 1.6, "deflection": 1.8}, 1.2, 2, 1.5)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("side_load / (width^2", "sideload / (width^2"), "'sideload'.*did you mean 'side_load'"),
        ((STRESS, ""), "mode 'stress' has no formula"),
        ((STRESS, f'{STRESS}\ncolumn = "s"'), "exactly one of"),
        ((HEIGHT, "height = { values = [],"), "height: values must be a list of at least one"),
        ((HEIGHT, f"{HEIGHT} values = [10, 30],"), "past the bounds"),
        ((HEIGHT, f"{HEIGHT} step = 200,"), "wider than the bounds"),
        ((HEIGHT, f"{HEIGHT} step = 1e-9,"), "over 10,000 sizes"),
        (("at_most = 3", ""), "give at_most or at_least"),
        (("at_most = 3", "at_most = 3\nat_least = 4"), "is above at_most"),
        (("at_most = 3", f"at_most = 1{'0' * 400}"), "too large a number"),
        (("at_most = 3", f"at_most = 1{'0' * 5000}"), "too long"),
        (("constraint.not_too_slender", "constraint.stress"), "a name of its own"),
        (('margin = "factor"', 'margin = "margin_of_safety"'), "factor_of_safety"),
        (('margin = "factor"', 'margin = "difference"\nshared = true'), "unlike kinds of margin"),
        ("[allowable]\ndesign_value = 1", "each mode states its own"),
        (
            '[[error_correlation]]\nbetween = ["stress", "sag"]\ncoefficient = 0.5',
            "'sag' is not a mode",
        ),
        ("".join(f"[mode.m{k}]\n" for k in range(9)), "from 1 to 10"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_bad_input_is_named(load, edit, message):
    with pytest.raises(ro.InputError, match=message):
        load(edit)


def test_too_many_combinations(load):
    edits = [(f"bounds = [1, {most}]", "bounds = [1, 2000]") for most in (16, 8)]
    with pytest.raises(ro.InputError, match=r"20,000,000 combinations.*2000 of axial"):
        load(*edits, example="laminate")


def test_a_mode_that_the_model_does_not_return(load):
    problem = load(("[mode.buckling]", "[mode.bucking]"), example="laminate")
    with pytest.raises(ro.InputError, match=r"returned no 'bucking'.*did you mean 'buckling'"):
        ro.size_design(problem, 1.5)
