import numpy as np
import pytest

import redesign_opt as ro

CORRELATED = """
[random.a]
distribution = "normal"
mean = 1
std = 1
[random.b]
distribution = "normal"
mean = 1
std = 1
[[correlation]]
between = ["a", "b"]
coefficient = 0.9
[[correlation]]
between = ["a", "load"]
coefficient = 0.9
[[correlation]]
between = ["b", "load"]
coefficient = -0.9
"""
TYPED = "mean = 400\ncv = 0.06"


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("format = 1", "format = = 1"), "not valid TOML.*line 3"),
        (("format = 1", 'format = "1"'), "format must be a number"),
        (("format = 1", "format = 4"), "format = 4.*reads 1 to 3"),
        (("window", "windw"), "policy: unknown key 'windw'; did you mean 'window'"),
        (("[limits]", "[limit]"), "did you mean 'limits'"),
        (("[100, 600]", "[600, 100]"), "design: area: bounds = .600, 100. is reversed"),
        (("[100, 600]", '["a", 1]'), "bounds must be a number"),
        (("cv = 0.10", "cv = -0.10"), "random: load: cv must not be negative"),
        (("cv = 0.10", "cv = 0.1\nstd = 1"), "exactly one of std and cv"),
        (("cv = 0.10", "cv = 0.1\nmode = 1"), "lognormal distribution: unknown key 'mode'"),
        (("cv = 0.10", "cv = nan"), "finite"),
        (('"lognormal"', '"lognorm"'), "did you mean 'lognormal'"),
        (("mean = 1e-3", "mean = 1.5"), "limits: before: mean must be a fraction"),
        (("mean = 1e-3", "mean = 0"), "at least 1e-12"),
        (("[-0.20, 0.20]", "[-20, 20]"), "errors.model: an error is a fraction"),
        (('"above"', '"over"'), "model.fails"),
        (('margin = "factor"', ""), "policy: the key 'margin' is missing"),
        (("initial = [1.2, 2.0]", "initial = [0, 2.0]"), "policy.initial.*positive"),
        (("rod.py:stress", "rod.py:stres"), "did you mean 'stress'"),
        (("rod.py:stress", "gone.py:stress"), "no file .*gone.py"),
        (('unit = "MPa"', "timeout = 3"), "'timeout' does not apply"),
        (('unit = "MPa"', 'fit = "kriging"'), "'runs' is missing"),
        (('unit = "MPa"', 'table = "a.csv"'), "exactly one of"),
        (CORRELATED, "among load, a, b cannot all hold"),
        ('[[correlation]]\nbetween = ["load", "lod"]\ncoefficient = 0.5', "did you mean 'load'"),
        ('[correlation]\nbetween = ["a", "b"]', "double brackets"),
        ("[rule]\ninitial = 1.5\nlower = 2\nupper = 1\nredesign = 1.5", "lower = 2 is above"),
        ('[rule]\nkind = "ratio"\nlower = 0.9\nupper = 1.1', "exactly one of initial"),
        ("[choice]\nredesign_price = 5", "both redesign_price and cost_price"),
        ('[[scenario]]\nname = "a"', "needs a model error"),
        ((TYPED, f'{TYPED}\ndata = "a.csv"'), "either data or typed"),
        (
            "".join(f"[random.x{k}]\ndistribution='constant'\nvalue=1\n" for k in range(99)),
            "limit is 100",
        ),
    ],
    ids=lambda value: str(value)[:40],
)
def test_bad_input_is_named(rod_file, edit, message):
    with pytest.raises(ro.InputError, match=message):
        ro.load_problem(rod_file(edit))


def test_a_missing_file(tmp_path):
    with pytest.raises(ro.InputError, match=r"gone\.toml"):
        ro.load_problem(tmp_path / "gone.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(rod_file, encoding):
    path = rod_file()
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert ro.load_problem(path).design["area"] == ro.DesignVariable((100, 600), unit="mm²")


def test_every_optional_table(rod_file):
    problem = ro.load_problem(
        rod_file(
            ("cv = 0.10", "cv = 0.10\nnominal = 60e3"),
            ("initial = [1.2, 2.0]", "initial = 1.5"),
            "[baseline]\ndistribution = 'triangular'\nbounds = [0, 9]\nmode = 3",
            "[calibration]\ntests = 2\nextrapolation = { error = 0.02, at_change = 0.1 }",
            "[rule]\nkind = 'ratio'\ninitial = 1.5\nlower = 0.9\nupper = 1.1\nvariables = ['area']",
            "[[scenario]]\nname = 'biased'\nmodel = -0.1",
            "[choice]\nbudget = 0.1",
        )
    )
    assert problem.random["load"].nominal == 60e3
    assert problem.policy_bounds.initial == (1.5, 1.5)
    assert problem.baseline.nominal == 4
    assert problem.calibration.extrapolation == ro.Extrapolation(error=0.02, at_change=0.1)
    assert problem.rule == ro.RatioRule(initial=1.5, lower=0.9, upper=1.1, variables=("area",))
    assert problem.scenarios == (ro.Scenario("biased", model_error=ro.constant(-0.1)),)
    assert problem.choice == ro.Choice(budget=0.1)


def test_an_allowable_from_test_results(rod_file):
    values = np.random.default_rng(0).normal(400, 24, 30).round(1)

    def pf_with(allowable):
        path = rod_file((TYPED, allowable))
        rows = [f"{batch};{value}".replace(".", ",") for batch, value in enumerate(values)]
        (path.parent / "coupons.csv").write_text("\n".join(["Batch;Strength (MPa)", *rows]))
        return ro.failure_probability(ro.load_problem(path), {"area": 200})

    typed = pf_with(f"mean = {values.mean()}\nstd = {values.std(ddof=1)}")
    from_file = pf_with("data = 'coupons.csv'\ncolumn = 'strength'")
    predictive = pf_with("data = 'coupons.csv'\ncolumn = 'strength'\npredictive = true")
    assert from_file.pf == pytest.approx(typed.pf)
    assert "30 test results" in from_file.warnings[0]
    assert predictive.pf > 1.2 * typed.pf


def test_a_mistyped_test_result_is_reported(rod_file):
    path = rod_file((TYPED, "data = 'coupons.csv'"))
    (path.parent / "coupons.csv").write_text("402\n388\n431\n415\n379\n39.6\n408\n421\n390\n399\n")
    outlier, rejected, _ = ro.load_problem(path).warnings
    assert "39.6" in outlier
    assert "reject a lognormal" in rejected


def test_init_overwrites_nothing(rod_file):
    path = rod_file("# my own notes")
    with pytest.raises(ro.InputError, match="already exists"):
        ro.write_example("rod", path.parent)
    assert "my own notes" in path.read_text(encoding="utf-8")
