from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.preprocessing import PolynomialFeatures

import redesign_opt as ro
from redesign_opt.models.fits.fitting import fit_runs
from redesign_opt.models.fits.kriging import KrigingSurface, fit_kriging, leave_one_out
from redesign_opt.models.loading import open_model


def points(count, seed=0):
    return dict(zip("ab", np.random.default_rng(seed).uniform(1, 3, (2, count)), strict=True))


def wavy(a, b):
    return 5 + np.sin(3 * a) * np.cos(2 * b)


def test_press_and_r_squared_equal_those_of_refitting_without_each_run():
    inputs = points(30)
    values = wavy(**inputs)
    report = fit_runs(inputs, values, "quadratic", "response")[1]
    terms = PolynomialFeatures(2).fit_transform(np.column_stack(list(inputs.values())))
    crossed = cross_val_predict(LinearRegression(), terms, values, cv=LeaveOneOut())
    assert report.method == "quadratic"
    assert report.press == pytest.approx(np.sqrt(np.mean((crossed - values) ** 2)) / values.mean())
    assert report.r_squared == pytest.approx(
        LinearRegression().fit(terms, values).score(terms, values)
    )


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.integers(-9, 9), st.integers(-9, 9), st.sampled_from([12, 5000]))
def test_a_quadratic_is_recovered_in_any_units(first, second, count):
    def exact(a, b):
        return 2 + a - 3 * b + a * b + 0.5 * b**2

    def in_units(inputs):
        return {"a": inputs["a"] * 10.0**first, "b": inputs["b"] * 10.0**second}

    fit = fit_runs(in_units(points(count)), exact(**points(count)), "quadratic", "response")[0]
    assert fit(**in_units(points(9, 1))) == pytest.approx(exact(**points(9, 1)), abs=1e-8)


@pytest.mark.parametrize("trend", ["linear", "quadratic"])
def test_the_quick_kriging_predictions_are_smts(trend):
    known, new = (np.column_stack(list(points(30, seed).values())) for seed in (0, 1))
    fit = fit_kriging(known, wavy(*known.T), trend)
    assert KrigingSurface(fit)(new) == pytest.approx(fit.predict_values(new)[:, 0], rel=1e-7)
    other = fit_kriging(known, known.prod(axis=1) ** 2, trend, fit.optimal_theta)
    together = KrigingSurface(fit, other).predict_all(new)
    assert together[1] == pytest.approx(other.predict_values(new)[:, 0], rel=1e-6)


def test_given_parameters_are_kept_and_leave_one_out_equals_refitting():
    known = np.column_stack(list(points(20).values()))
    values, theta = wavy(*known.T), np.array([0.7, 1.5])
    fit = fit_kriging(known, values, "linear", theta)
    assert fit.optimal_theta == pytest.approx(theta)
    same_lengths = theta * (known[1:].std(axis=0) / known.std(axis=0)) ** 2
    same_lengths *= (19 / 18) / (20 / 19)  # smt scales by the sample standard deviation
    others = fit_kriging(known[1:], values[1:], "linear", same_lengths)
    miss = values[0] - others.predict_values(known[:1]).item()
    assert leave_one_out(fit)[0] == pytest.approx(miss, rel=1e-4)


@pytest.mark.parametrize(
    ("truth", "count", "method"),
    [
        (lambda a, b: a + b**2, 40, "quadratic"),
        (lambda a, b: a / b**3, 40, "linear, inputs and values on a log scale"),
        (lambda a, b: np.exp(a * b), 40, "quadratic, values on a log scale"),
        (wavy, 80, "Kriging"),
        (wavy, 700, "Kriging on 500 of the runs"),
    ],
)
def test_cross_validation_chooses_the_fit_and_states_its_real_error(truth, count, method):
    fit, report = fit_runs(points(count), truth(**points(count)), "auto", "response")
    fresh = points(500, 1)
    error = np.sqrt(np.mean((fit(**fresh) / truth(**fresh) - 1) ** 2))
    assert report.method.startswith(method)
    assert error < min(0.002, 5 * report.press + 1e-9)


def test_noise_shows_in_both_errors_and_repeats_do_not_hide_it():
    inputs = points(60)
    values = inputs["a"] * inputs["b"] + np.random.default_rng(1).normal(0, 0.04, 60)
    once = fit_runs(inputs, values, "kriging", "response")[1]
    doubled = {name: np.tile(column, 2)[::-1] for name, column in inputs.items()}
    assert fit_runs(doubled, np.tile(values, 2)[::-1], "kriging", "response")[1] == once
    assert 0.005 < once.press < 0.03 and 0.005 < once.test_error < 0.03


@pytest.mark.parametrize("method", ["quadratic", "kriging", "auto"])
def test_predictions_are_finite_far_outside_the_runs(method):
    fit = fit_runs(points(30), np.exp(wavy(**points(30))), method, "response")[0]
    far = np.array([-1e6, -1.0, 0.0, 1e-300, 1e9])
    assert np.isfinite(fit(a=far, b=far[::-1])).all()


@pytest.mark.parametrize("method", ["quadratic", "kriging", "auto"])
@pytest.mark.parametrize("value", [0.0, 2.5])
def test_a_constant_cost_is_fitted(method, value):
    fit, report = fit_runs(points(20), np.full(20, value), method, "cost")
    assert fit(**points(3, 1)) == pytest.approx(value)
    assert report.press < 1e-9


def test_runs_that_cannot_fix_a_surface_are_refused():
    a, b = points(40).values()
    alone = np.arange(40) < 20
    for inputs, message in [
        ({"a": a[:8], "b": b[:8]}, "at least 9 runs, but there are 8"),
        ({"a": a, "b": np.round(2 * a + 1, 6)}, "vary only together"),
        ({"a": np.where(alone, a, 2), "b": np.where(alone, 2, b)}, "one at a time"),
        ({"a": a, "b": 1.0 + alone}, "2 value.* of 'b'"),
    ]:
        with pytest.raises(ro.InputError, match=message):
            fit_runs(inputs, wavy(**inputs), "auto", "response")


@pytest.mark.parametrize(
    ("runs", "fit", "message"),
    [(100, "quadratic", "149 runs.*136 coeff"), (74, "auto", "75 runs"), (501, "kriging", "500")],
)
def test_a_hopeless_size_is_refused_before_any_run(runs, fit, message):
    panel, calls = ro.load_example("itps"), []
    costly = ro.CostlyFunction(lambda **inputs: calls.append(inputs), runs=runs, fit=fit)
    with pytest.raises(ro.InputError, match=message):
        open_model(replace(panel, model=costly), ro.Settings())
    assert not calls


def test_the_papers_response_surface():
    panel = ro.load_example("itps")
    costly = ro.CostlyFunction(panel.model, runs=180, fit="quadratic")
    model = open_model(replace(panel, model=costly), ro.Settings())
    (report,) = model.fits
    assert (report.method, report.runs) == ("quadratic", 180)
    assert report.r_squared > 0.99
    assert report.press == pytest.approx(0.002, abs=0.001)  # Table A3
    corner = model.space.nominal(np.array([[1.24e-3, 4.94e-3, 60e-3]]))
    assert model.responses(corner)[0] == pytest.approx(panel.model(**corner), rel=report.press)


def test_single_precision_suffices_for_a_smoothed_kink():
    points, new = np.random.default_rng(0).random((2, 160, 2))
    fit = fit_kriging(points, points.max(axis=1), "linear", nugget=1e-4)
    exact = fit.predict_values(new)[:, 0]
    error_of_the_fit = np.std(exact - new.max(axis=1))
    rounding = np.std(KrigingSurface(fit, single_precision=True)(new) - exact)
    assert rounding < 0.01 * error_of_the_fit
