import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.special import ndtr, ndtri

import redesign_opt as ro


def normal_scores(n):
    return ndtri((np.arange(n) + 0.5) / n)


@pytest.mark.parametrize(("n", "seed"), [(5, 0), (10, 1), (10, 2), (31, 3), (100, 4), (100, 5)])
@pytest.mark.parametrize(("name", "step"), [("rms", None), ("csp", 0), ("cec", 1)])
def test_fits_match_a_general_optimiser(n, seed, name, step):
    x = np.sort(np.random.default_rng(seed).standard_normal(n))
    ranks = np.arange(1, n + 1)

    def error(p):
        return np.sum((ndtr((x - p[0]) / p[1]) - (ranks - 0.5) / n) ** 2)

    def slack(p):
        return ((ranks - step) / n - ndtr((x - p[0]) / p[1]))[ranks >= n / 2]

    constraints = [] if step is None else [{"type": "ineq", "fun": slack}]
    best = optimize.minimize(error, [0.2, 1.2], method="SLSQP", constraints=constraints, tol=1e-13)
    assert ro.estimate_pf(x, fails_above=2.33).curves[name] == pytest.approx(best.x, abs=1e-4)


def test_the_ks_fit_has_the_least_distance():
    x = np.random.default_rng(0).normal(10, 2, 15)

    def distance(p):
        return stats.ks_1samp(x, lambda v: ndtr((v - p[0]) / p[1]), method="asymp").statistic

    best = optimize.minimize(distance, [10, 2], method="Nelder-Mead", tol=1e-7)
    assert distance(ro.estimate_pf(x, fails_above=15).curves["ks"]) <= best.fun + 1e-7


def test_the_bootstrap_matches_plain_resampling():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(40)
    resamples = rng.choice(x, (40_000, 40))
    pf = np.sort(stats.norm.sf(2, resamples.mean(axis=1), resamples.std(axis=1, ddof=1)))
    estimate = ro.estimate_pf(x, fails_above=2)
    for name, plain in {
        "bootstrap_p95": pf[38_000],
        "bootstrap_cvar90": pf[36_000:].mean(),
    }.items():
        assert abs(estimate.pf[name] - plain) < 4 * estimate.bootstrap_errors[name] < 0.1 * plain
    assert estimate.pf["classical"] == pytest.approx(stats.norm.sf(2, x.mean(), x.std(ddof=1)))


@settings(derandomize=True, max_examples=25, deadline=None)
@given(
    st.lists(st.integers(80, 120), min_size=2, max_size=25).filter(lambda v: len(set(v)) > 1),
    st.sampled_from([1e-6, 1000]),
)
def test_units_order_and_mirroring_change_no_probability(values, scale):
    values = np.array(values, dtype=float)
    estimate = ro.estimate_pf(values, fails_below=78.5).pf
    scaled = ro.estimate_pf(scale * values[::-1], fails_below=scale * 78.5).pf
    mirrored = ro.estimate_pf(-values, fails_above=-78.5).pf
    for name, pf in estimate.items():
        # In the index, since a far tail magnifies the last digits of a fit.
        index = None if pf is None else pytest.approx(ndtri(pf), rel=1e-4)
        others = [scaled] if name in ("lognormal", "weibull") else [scaled, mirrored]
        assert all((None if pf is None else ndtri(other[name])) == index for other in others), name


def test_the_highest_plausible_bound_leads_and_the_gap_is_named():
    estimate = ro.estimate_pf(100 + 5 * normal_scores(15), fails_below=80)
    assert (estimate.model, estimate.recommended) == ("weibull", estimate.pf["weibull"])
    assert "the choice of model matters" in estimate.warnings[0]


def test_a_rejected_model_does_not_lead():
    estimate = ro.estimate_pf(100 + normal_scores(300), fails_below=96)
    assert estimate.fits["weibull"].rejected and estimate.recommended == estimate.pf["exact"]


def test_rejecting_normality_never_lowers_the_figure():
    values = stats.weibull_min(20).ppf((np.arange(300) + 0.5) / 300)
    estimate = ro.estimate_pf(values, fails_above=1.2)
    assert estimate.fits["normal"].rejected and estimate.recommended == estimate.pf["exact"]
    assert estimate.pf["weibull"] < estimate.recommended


def test_with_no_model_the_bound_counts_failures():
    estimate = ro.estimate_pf(
        [*(10 + normal_scores(30)), *(50 + normal_scores(30))], fails_above=60
    )
    assert estimate.model == "nonparametric"
    assert estimate.recommended == pytest.approx(1 - 0.05 ** (1 / 60))


def test_estimators_that_cannot_be_used_say_why():
    estimate = ro.estimate_pf([-1, 1], fails_above=9)
    assert {name for name, pf in estimate.pf.items() if pf is None} == {
        "cec",
        "lognormal",
        "weibull",
    }
    assert "positive" in estimate.absent["weibull"] and "3 values" in estimate.absent["cec"]


def test_a_limit_on_the_wrong_side_is_pointed_out():
    assert "check which side" in ro.estimate_pf([9, 10, 11], fails_below=20).warnings[-1]


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([1], {}, "at least 2 values"),
        ([0.1 + 0.2, 0.3, 0.3], {}, "identical"),
        ([1, np.nan], {}, "finite"),
        (np.ma.array([1, 2, 3], mask=[0, 0, 1]), {}, "finite"),
        ([1, "two"], {}, "must be numbers"),
        ([[1, 2], [3, 4]], {}, "flat list"),
        (range(50_001), {}, "limit of 50,000"),
        ([1, 2], {"fails_below": 0}, "exactly one"),
        ([1, 2], {"fails_above": np.inf}, "finite"),
        ([1, 2], {"confidence": 95}, "a fraction, not a per cent"),
        ([1, 2], {"resamples": 10}, "from 200"),
    ],
)
def test_bad_input(values, options, message):
    with pytest.raises(ro.InputError, match=message):
        ro.estimate_pf(values, **{"fails_above": 5} | options)


def test_a_comparison_applies_the_same_estimators_to_each_row():
    samples = np.random.default_rng(0).normal(10, 1, (3, 12))
    names = ["classical", "ks", "csp", "cec", "exact", "weibull"]
    estimate = ro.compare_estimators(samples, 0.01, fails_below=7.7, estimators=names)
    single = ro.estimate_pf(samples[2], fails_below=7.7).pf
    assert [estimate[name].pf[2] for name in names] == pytest.approx(
        [single[name] for name in names]
    )
    with pytest.raises(ro.InputError, match="did you mean 'exact'"):
        ro.compare_estimators(samples, 0.01, fails_below=7.7, estimators=["exakt"])
