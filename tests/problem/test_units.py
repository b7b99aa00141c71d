"""A unit or a name may raise a question about a part, but only a stated key settles it."""

from dataclasses import replace

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import redesign_opt as ro
from redesign_opt.problem.likely_mistakes import likely_mistakes

TRUE_ZERO, RADIANS = "response has a true zero", "angles are in radians"
HEAT_SINK = """
format = 3
model = { formula = "30 + power / area", response = "exchanger wall", unit = "°C", fails = "above" }
cost.formula = "area"
design.area.bounds = [0.5, 10]
random.power = { distribution = "normal", mean = 60, cv = 0.03 }
allowable.design_value = 120
errors.model = { distribution = "uniform", bounds = [-0.05, 0.05] }
errors.test = { distribution = "uniform", bounds = [-0.01, 0.01] }
policy.margin = "factor"
limits.after.mean = 1e-3
"""


def part(formula="power / area", *, name="wall", unit="", angle_unit="deg", **changes):
    arguments = {
        "model": ro.Formula(formula),
        "cost": ro.Formula("area"),
        "design": {
            "area": ro.DesignVariable((0.5, 10)),
            "angle": ro.DesignVariable((20, 70), unit=angle_unit),
            "sweep": ro.DesignVariable((80, 90), unit="deg"),
        },
        "random": {"power": ro.normal(mean=60, cv=0.03), "tilt": ro.normal(mean=0.4, std=0.01)},
        "fails": "above",
        "design_value": 120,
        "margin": "factor",
        "model_error": ro.uniform(-0.05, 0.05),
        "test_error": ro.uniform(-0.01, 0.01),
        "labels": ro.Labels(response=name, unit=unit),
    }
    return ro.Problem(**arguments | changes)


def barring_meets(problem):
    checks = likely_mistakes(problem)
    return {check.name for check in checks if not check.held and check.matters == "verdict"}


@pytest.mark.parametrize("margin", ["factor", "difference"])
def test_every_spelling_of_a_temperature_needs_the_key(margin):
    units = "C|F|c|°C|° F|ºC|˚C|oC|℃|℉|degC|deg F|deg. C|deg_C|degreesC|degrees Celsius|Celsius|"
    units += "centigrade|Fahrenheit|[°C]|(C)|°C (peak)|C (max)|C°|Grad C|Cel| C |°\u0421"
    for unit in units.split("|"):
        assert barring_meets(part(unit=unit, margin=margin)) == {TRUE_ZERO}, unit
        assert not barring_meets(part(unit=unit, margin=margin, true_zero=True)), unit


@pytest.mark.parametrize("unit", ["K", "MPa", "°C/W", "lb f", "lbf", "cm", "deg", "cycles", "ft"])
def test_other_units_need_no_key(unit):
    assert not barring_meets(part(unit=unit))


@pytest.mark.parametrize("name", ["temperature rise", "temperature_rise", "Difference (wall)"])
def test_two_whole_words_stand_for_the_key(name):
    assert not barring_meets(part(name=name, unit="°C"))


def test_a_baseline_makes_the_response_a_difference_but_the_total_a_temperature():
    assert not barring_meets(part(unit="°C", baseline=20, margin="difference"))
    assert barring_meets(part(unit="°C", baseline=20, true_zero=True)) == {TRUE_ZERO}


def test_a_difference_needs_no_true_zero_only_if_no_error_multiplies_it():
    exact = part(unit="°C", margin="difference", model_error=0, test_error=0)
    error = ro.uniform(-0.1, 0.1)
    assert not barring_meets(exact)
    assert barring_meets(exact.with_test_error(error))
    assert barring_meets(replace(exact, scenarios=[ro.Scenario("wide", model_error=error)]))


def part_with_mode(name, unit, *, true_zero=False, **changes):
    mode = ro.Mode(fails="above", design_value=120, unit=unit, true_zero=true_zero)
    return part(modes={name: mode}, fails=None, design_value=None, **changes)


def test_each_mode_states_the_key_itself():
    assert barring_meets(part_with_mode("wall", "C")) == {TRUE_ZERO}
    assert not barring_meets(part_with_mode("wall", "C", true_zero=True))
    with pytest.raises(ro.InputError, match="each mode states its own"):
        replace(part_with_mode("wall", "C"), true_zero=True)
    with pytest.raises(ro.InputError, match="true_zero"):
        part(true_zero="no")


TEMPTING = ["sunrise", "riser", "rises", "exchanger", "change", "delta", "Δ", "increase", "drop"]
TEMPTING += ["differences", "gradient", "range", "swing", "excess", "true_zero", "kelvin"]
wordings = st.builds(
    str.join,
    st.sampled_from([" ", "_", "-", ""]),
    st.lists(st.sampled_from(TEMPTING) | st.text(max_size=3), min_size=1, max_size=4),
)


@seed(1)
@settings(max_examples=60, deadline=None)
@given(wordings, st.text(), st.sampled_from(["factor", "difference"]))
def test_no_other_title_or_name_lifts_the_check(wording, title, margin):
    name = f"wall {wording}"
    terms = {"title": f"{title} rise", "margin": margin}
    labels = ro.Labels(response=name, unit="°C", cost="difference")
    assert barring_meets(part(labels=labels, **terms)) == {TRUE_ZERO}
    assert barring_meets(part_with_mode(name, "°C", **terms)) == {TRUE_ZERO}


@pytest.mark.parametrize(
    ("key", "verdict"), [("", "not established"), ("true_zero = true, ", "meets")]
)
def test_a_safety_factor_on_celsius_meets_only_with_the_key(key, verdict, tmp_path):
    path = tmp_path / "problem.toml"
    path.write_text(HEAT_SINK.replace("fails =", key + "fails ="), encoding="utf-8")
    assert ro.evaluate(ro.load_problem(path), ro.Policy.without_redesign(1.2)).verdict == verdict


@pytest.mark.parametrize(
    "call",
    [
        "sin(angle)",
        "cos(2 * angle)",
        "tan(45 - angle / 2)",
        "sin(pi * angle)",
        "sin(angle / 10)",
        "sin(angle * 180 / pi)",
        "sin(angle) * pi / 180",
        "sin(abs(-angle))",
        "sin(radians(sweep) + angle)",
        "sin(sweep * pi / 180 + angle)",
        "sin(degrees(tilt))",
        "cos(30)",
        "cos(90 - 30)",
        "sin(power)",
    ],
)
def test_degrees_inside_a_sine_bar_meets(call):
    assert barring_meets(part(f"area * {call}")) == {RADIANS}
    assert barring_meets(part(cost=ro.Formula(f"area * {call}"))) == {RADIANS}


@pytest.mark.parametrize(
    "call",
    [
        "sin(radians(angle))",
        "sin(angle * pi / 180)",
        "sin(pi / 180 * (90 - angle))",
        "sin(2 * pi * angle / 360)",
        "sin(12 * angle * (pi / 180))",
        "sin(angle / (180 / pi))",
        "sin(angle / 57.3)",
        "sin(0.01745 * angle)",
        "sin(pi * angle / sweep)",
        "sin(tilt)",
        "sin(pi * power / 100)",
        "cos(0.5) * angle",
        "sin(atan(angle))",
    ],
)
def test_a_converted_angle_is_taken(call):
    assert not barring_meets(part(f"area * {call}"))


@pytest.mark.parametrize("unit", ["°", "Degrees", "deg.", "[deg]", "", "rad"])
def test_only_a_stated_unit_makes_a_large_angle_radians(unit):
    assert bool(barring_meets(part("area * sin(angle)", angle_unit=unit))) == (unit != "rad")
