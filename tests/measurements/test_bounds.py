"""The exact bounds, against quadrature and against their promise in simulation."""

import numpy as np
import pytest
from scipy import stats

import redesign_opt as ro
from redesign_opt.measurements.distributions.normal import pf_bound
from redesign_opt.measurements.distributions.weibull import WeibullBounds, fit_logs


def coverage(population, n, repeats, estimator, side):
    samples = population.rvs((repeats, n), random_state=np.random.default_rng(n))
    limit = population.isf(0.001) if side == "fails_above" else population.ppf(0.001)
    comparison = ro.compare_estimators(samples, 0.001, estimators=[estimator], **{side: limit})
    return comparison[estimator].conservative


@pytest.mark.parametrize("n", [2, 10, 100])
def test_the_exact_bound_is_conservative_95_times_in_100(n):
    share = coverage(stats.norm(5, 2), n, 8000, "exact", "fails_above")
    assert share == pytest.approx(0.95, abs=0.01)


def test_the_lognormal_bound_is_too():
    share = coverage(stats.lognorm(0.5), 10, 8000, "lognormal", "fails_below")
    assert share == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize(
    ("n", "side"), [(3, "fails_below"), (10, "fails_above"), (30, "fails_below")]
)
def test_the_weibull_bound_is_too(n, side):
    share = coverage(stats.weibull_min(20, scale=100), n, 1200, "weibull", side)
    assert share == pytest.approx(0.95, abs=0.02)


def test_the_exact_bound_fails_on_weibull_strengths():
    assert coverage(stats.weibull_min(20), 100, 300, "exact", "fails_below") < 0.2


@pytest.mark.parametrize(("n", "index"), [(2, 40), (5, -2), (10, 3), (100, 8), (5000, 4)])
def test_the_exact_bound_against_quadrature(n, index):
    bound = stats.norm.isf(pf_bound(np.array([float(index)]), n, 0.9)[0])
    scatter = stats.chi(n - 1, scale=(n - 1) ** -0.5)
    s = np.linspace(*scatter.ppf([1e-12, 1 - 1e-12]), 20001)
    as_high = np.trapezoid(stats.norm.sf(np.sqrt(n) * (index * s - bound)) * scatter.pdf(s), s)
    assert as_high == pytest.approx(0.1, abs=1e-5)


@pytest.mark.parametrize("n", [2, 10, 1000, 50_000])
def test_the_exact_bound_falls_steadily_to_zero_far_from_the_data(n):
    far = np.geomspace(0.1, 1e9, 30)
    bounds = pf_bound(np.concatenate([-far[::-1], far]), n, 0.95)
    assert np.all(np.diff(bounds) <= 0) and bounds[0] == 1 and bounds[-1] == 0


def test_the_weibull_fit_against_scipy():
    values = stats.weibull_min(7, scale=30).rvs(40, random_state=1)
    shape, _, scale = stats.weibull_min.fit(values, floc=0)
    assert fit_logs(np.log(values)) == pytest.approx((np.log(scale), 1 / shape), rel=1e-4)


def test_the_weibull_bound_at_the_b_basis_is_a_tenth():
    values = stats.weibull_min(7, scale=30).rvs(12, random_state=2)
    b_basis = WeibullBounds(values).lower_tolerance_limit(0.1, 0.95)
    assert ro.estimate_pf(values, fails_below=b_basis).pf["weibull"] == pytest.approx(0.1)


def test_samples_needed_gives_the_promised_accuracy():
    n = ro.samples_needed(1e-3, 10)
    samples = np.random.default_rng(0).standard_normal((8000, n))
    comparison = ro.compare_estimators(samples, 1e-3, fails_above=3.0902, estimators=["exact"])
    assert np.mean(comparison["exact"].pf <= 1e-2) == pytest.approx(0.95, abs=0.01)
    assert ro.samples_needed(1e-5, 10) > n > ro.samples_needed(1e-3, 30)


@pytest.mark.parametrize(
    ("pf", "factor", "message"), [(1e-3, 1, "above 1"), (0, 2, "from 1e-15"), (1e-6, 1.01, "over")]
)
def test_samples_needed_refuses_the_impossible(pf, factor, message):
    with pytest.raises(ro.InputError, match=message):
        ro.samples_needed(pf, factor)
