import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import cumulative_trapezoid

import redesign_opt as ro
from redesign_opt.measurements.elements.posterior import FINE, QUICK, Evidence, Posterior

THEORY_CV = 0.1 / stats.norm.ppf(0.975)
COUPONS = 0.972 + 0.091 * stats.zscore(np.arange(10), ddof=1)
ELEMENTS = [0.945, 0.955, 0.987, 0.953, 0.935]


def strength(elements, coupons=COUPONS, **options):
    settings = {"theory_error": 0.1, "max_element_std": 0.04} | options
    return ro.element_strength(coupons, elements, **settings)


@pytest.mark.parametrize(
    ("n", "exact"), [(0, 0.878759), (1, 0.916295), (3, 0.938896), (5, 0.93799)]
)
def test_the_first_row_of_the_papers_table_5(n, exact):
    assert strength(ELEMENTS[:n]).conservative_mean == pytest.approx(exact, abs=2e-6)


@pytest.mark.parametrize(
    ("elements", "low", "high"),
    [
        ([0.9], 0.01, 0.1),
        ([0.95, 0.95, 0.95], 0.005, 0.04),
        ([0.95, 0.95], 0.01, 0.4),
        ([0.8, 0.83, 0.9, 0.78], 0, 0.03),
        (np.linspace(1, 1.1, 200), 0, 0.05),
    ],
)
def test_against_a_plain_grid(elements, low, high):
    means, z = np.linspace(0.6, 1.3, 5001), np.linspace(-7, 7, 57)
    stds = np.geomspace(max(low, 0.005), high, 801)
    coupon = COUPONS.mean() + stats.sem(COUPONS) * z
    prior = stats.norm.pdf(means[:, None], coupon, coupon * THEORY_CV) @ stats.norm.pdf(z)
    squares = ((means[:, None] - np.array(elements)) ** 2).sum(axis=1, keepdims=True)
    logs = -len(elements) * np.log(stds) - squares / (2 * stds**2)
    joint = prior[:, None] * np.exp(np.maximum(logs - logs.max(), -100))
    of_mean, of_std = np.trapezoid(joint, stds), np.trapezoid(joint, means, axis=0)
    below = cumulative_trapezoid(of_mean, means, initial=0)

    result = strength(elements, min_element_std=low, max_element_std=high, confidence=0.99)
    assert result.conservative_mean == pytest.approx(
        np.interp(0.01, below / below[-1], means), abs=2e-5
    )
    assert result.posterior.mean == pytest.approx(np.average(means, weights=of_mean), abs=2e-5)
    assert result.scatter.mean == pytest.approx(
        np.trapezoid(of_std * stds, stds) / below[-1], rel=2e-4
    )


def from_the_prior(n, repeats):
    """True means drawn as the prior describes, and the tests that follow from them."""
    rng, ones = np.random.default_rng(n), np.ones(repeats)
    truth = rng.normal(1, 0.03, repeats) * rng.normal(1, THEORY_CV, repeats)
    results = rng.normal(truth, rng.uniform(0, 0.04, repeats), (max(n, 1), repeats))
    statistics = results.mean(axis=0), n * results.var(axis=0)
    return truth, Evidence(ones, 0.03 * ones, THEORY_CV, n, *statistics, (0, 0.04))


@pytest.mark.parametrize("n", [0, 1, 2, 5])
def test_with_the_truth_drawn_from_the_prior_5_in_100_are_unsafe(n):
    truth, evidence = from_the_prior(n, 60_000)
    blocks = [evidence.part(slice(start, start + 500)) for start in range(0, len(truth), 500)]
    result = np.concatenate([Posterior(block, QUICK).quantile(0.05) for block in blocks])
    assert np.mean(result > truth) == pytest.approx(0.05, abs=0.003)
    assert result[:500] == pytest.approx(Posterior(blocks[0], FINE).quantile(0.05), abs=5e-5)


@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.lists(st.integers(900, 1000), max_size=6, unique=True), st.sampled_from([1e-9, 1000]))
def test_everything_scales_with_the_data(results, scale):
    results = np.array(results) / 1000
    result = strength(results)
    scaled = strength(scale * results, scale * COUPONS, max_element_std=scale * 0.04)
    assert scaled.conservative_mean / scale == pytest.approx(result.conservative_mean, rel=1e-8)
    assert scaled.scatter.mean / scale == pytest.approx(result.scatter.mean, rel=1e-6)


def test_the_strength_ratio_scales_the_prediction():
    result = strength(2 * np.array(ELEMENTS), strength_ratio=2, max_element_std=0.08)
    assert result.conservative_mean == pytest.approx(2 * strength(ELEMENTS).conservative_mean)


def test_a_perfect_theory_leaves_the_coupons_own_error():
    expected = stats.norm.ppf(0.05, COUPONS.mean(), stats.sem(COUPONS))
    assert strength([], theory_error=0).conservative_mean == pytest.approx(expected)


@pytest.mark.parametrize(
    ("elements", "options", "message"),
    [
        ([0.95, 0.95], {}, "least element standard deviation"),
        ([950, 960], {"max_element_std": 40}, "check the units"),
        ([0.9, 1.0], {"max_element_std": 0.001}, "raise that bound"),
        ([-0.9], {}, "must be positive"),
        ([0.9], {"theory_error": 10}, "a fraction, not a per cent"),
        ([0.9], {"min_element_std": 0.05}, "below the largest"),
        ([0.9], {"max_element_std": 0}, "largest element standard deviation"),
        ([0.9], {"coupons": [1]}, "at least 2 coupon results"),
        ([0.9], {"coupons": [0.2, 1.8]}, "test more coupons"),
    ],
)
def test_bad_input(elements, options, message):
    with pytest.raises(ro.InputError, match=message):
        strength(elements, **options)


@pytest.mark.parametrize(
    ("elements", "options", "message"),
    [
        ([0.88, 0.95, 1.02], {}, "above the largest allowed"),
        ([0.75, 0.76, 0.77], {"max_element_std": 0.4}, "theory error is probably larger"),
        ([0.8], {"max_element_std": 0.4}, "above the elements' own mean"),
        ([0.95], {"max_element_std": 0.0001}, "not a fraction"),
        ([0.95], {"coupons": COUPONS[3:7]}, "overstates the confidence"),
    ],
)
def test_warnings(elements, options, message):
    assert message in " ".join(strength(elements, **options).warnings)
    assert strength(ELEMENTS).warnings == ()
