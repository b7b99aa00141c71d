import numpy as np
import pytest
from scipy import stats

import redesign_opt as ro
from redesign_opt.measurements.basis import order_statistics
from redesign_opt.measurements.distributions import models

METHODS = ("normal", "lognormal", "weibull", "nonparametric", "hanson_koopmans")


@pytest.mark.parametrize(
    ("n", "k_b", "k_a"), [(2, 20.581, 37.094), (10, 2.355, 3.981), (100, 1.527, 2.684)]
)
def test_normal_and_lognormal_factors_are_those_of_cmh_17(n, k_b, k_a):
    z = stats.zscore(np.arange(n), ddof=1)
    normal, lognormal = ro.basis_values(z).normal, ro.basis_values(np.exp(z)).lognormal
    assert (normal.a, normal.b) == pytest.approx((-k_a, -k_b), abs=0.002)
    assert np.log([lognormal.a, lognormal.b]) == pytest.approx((-k_a, -k_b), abs=0.002)


@pytest.mark.parametrize(
    ("n", "a", "b"), [(28, None, None), (29, None, 1), (46, None, 2), (298, None, 22), (299, 1, 22)]
)
def test_distribution_free_ranks(n, a, b):
    result = ro.basis_values(np.arange(n, 0, -1)).nonparametric
    assert (result.a, result.b) == (a, b)
    assert ("A needs 299" in result.note, "B needs 29" in result.note) == (a is None, b is None)


@pytest.mark.parametrize(("n", "rank", "power"), [(3, 3, 7.859), (10, 6, 2.137), (18, 9, 1.354)])
def test_hanson_koopmans_factors_are_those_of_cmh_17(n, rank, power):
    result = ro.basis_values(np.arange(1, n + 1)).hanson_koopmans
    assert result.b == pytest.approx(rank ** (1 - power), rel=2e-3)


def test_hanson_koopmans_holds_its_confidence_in_the_worst_case():
    samples = np.sort(np.random.default_rng(0).random((100_000, 12)))
    power = 1 - np.log2(
        order_statistics.hanson_koopmans_limit(np.linspace(1, 2, 12), 12, 0.01, 0.95)
    )
    limits = samples[:, -1] * (samples[:, 0] / samples[:, -1]) ** power
    assert np.mean(limits < 0.01) == pytest.approx(0.95, abs=0.003)


def test_tied_lowest_values_give_no_hanson_koopmans_b():
    result = ro.basis_values([5, 5, 5, 5, 6]).hanson_koopmans
    assert result.b is None and "tie" in result.note


def test_values_scale_with_the_data():
    values = np.random.default_rng(0).normal(100, 6, 30)
    result, scaled = ro.basis_values(values), ro.basis_values(1000 * values)
    for method in METHODS:
        for key in "ab":
            value = getattr(getattr(result, method), key)
            assert getattr(getattr(scaled, method), key) == (value and pytest.approx(1000 * value))
    for model, fit in result.fits.items():
        assert scaled.fits[model].p_value == pytest.approx(fit.p_value)


@pytest.mark.parametrize("n", [8, 30])
def test_the_fit_checks_reject_a_true_model_about_5_times_in_100(n):
    rng = np.random.default_rng(n)
    for model, draw in {"normal": rng.standard_normal, "weibull": rng.standard_exponential}.items():
        rejected = [models.fit_models(np.sort(draw(n)))[model].rejected for _ in range(500)]
        assert np.mean(rejected) == pytest.approx(0.05, abs=0.03)


def test_the_fit_statistic_against_scipy():
    values = np.random.default_rng(0).normal(100, 6, 30)
    fits = ro.basis_values(values).fits
    for model, family, data in [
        ("normal", "norm", values),
        ("weibull", "gumbel_l", np.log(values)),
    ]:
        check = stats.goodness_of_fit(getattr(stats, family), data, n_mc_samples=1, rng=0)
        assert fits[model].anderson_darling == pytest.approx(check.statistic, rel=1e-5)


def test_outliers_are_named_and_kept():
    values = [*np.linspace(95, 105, 20), 60, 125]
    result = ro.basis_values(values)
    assert result.outliers == (60, 125) and result.mean == pytest.approx(np.mean(values))
    assert ro.basis_values(values[:20]).outliers == ()
    assert any("reject the normal model" in warning for warning in result.warnings)


def test_log_models_are_absent_for_values_that_are_not_positive():
    result = ro.basis_values([0, 1, 2, 3, 4])
    assert result.normal.b < 0
    for basis in (result.lognormal, result.weibull, result.hanson_koopmans):
        assert (basis.a, basis.b, basis.note) == (None, None, "needs positive values")
