"""The p_f of one design with one mode, against closed forms and integrals."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known import COLUMN, ROD
from scipy import integrate, optimize, special, stats

import redesign_opt as ro
from redesign_opt.models.loading import open_model
from redesign_opt.problem.distributions import as_distribution
from redesign_opt.reliability.curves import curve_of, difference, failure_index
from redesign_opt.reliability.separable import SeparableSample

BUFFERED = ro.Limits(measure="buffered")


def of_normals(count, response, allowable, **changes):
    """A problem whose response is a function of a matrix of standard normals, plus 100."""
    names = [f"x{number}" for number in range(count)]
    return ROD.problem(
        model=lambda **x: 100 + response(np.column_stack([x[name] for name in names])),
        random=dict.fromkeys(names, stats.norm()),
        allowable=allowable,
        **changes,
    )


def pf_of(problem, **options):
    return ro.failure_probability(problem, {"size": 200}, **options)


def assert_agrees(estimate, exact):
    assert estimate.pf == pytest.approx(exact, rel=0.05)
    assert estimate.interval[0] <= exact <= estimate.interval[1]
    assert not estimate.warnings


@given(
    known=st.sampled_from([ROD, COLUMN]),
    index=st.floats(1, 6),
    response_cv=st.floats(0.01, 0.3),
    allowable_cv=st.sampled_from([0, 0.003, 0.05, 0.2]),
)
def test_lognormal_closed_form(known, index, response_cv, allowable_cv):
    known = replace(known, cv=response_cv, allowable=(400, allowable_cv), sizes=(1, 1e4))
    size = optimize.brentq(lambda x: known.pf(x, 0.1) - special.ndtr(-index), 1, 1e4, xtol=1e-9)
    estimate = ro.failure_probability(known.problem(), {"size": size}, model_error=0.1)
    assert estimate.pf == pytest.approx(special.ndtr(-index), rel=0.05)
    assert abs(estimate.pf - special.ndtr(-index)) < 5 * estimate.error


def test_fifty_variables_at_one_in_a_billion():
    problem = of_normals(50, lambda x: x.sum(axis=1) / np.sqrt(50), 106)
    assert_agrees(pf_of(problem), special.ndtr(-6))


def test_twelve_oblique_failure_regions():
    axes = np.linalg.qr(np.random.default_rng(1).normal(size=(30, 12)))[0]
    problem = of_normals(30, lambda x: (x @ axes).max(axis=1), 106)
    assert_agrees(pf_of(problem), 12 * special.ndtr(-6))


def test_a_failure_mode_that_only_matters_far_out():
    axes = np.linalg.qr(np.random.default_rng(1).normal(size=(30, 2)))[0]
    problem = of_normals(30, lambda x: (x @ axes * [1, 3] - [0, 10]).max(axis=1), 105.5)
    assert_agrees(pf_of(problem), special.ndtr(-5.5) + special.ndtr(-15.5 / 3))


@pytest.mark.parametrize(
    "problem",
    [
        of_normals(30, lambda x: (x**2).sum(axis=1), 190),
        of_normals(3, lambda x: np.floor(2 * x.sum(axis=1) / np.sqrt(3)) / 2, 104.2),
    ],
    ids=["every direction fails", "a response in steps"],
)
def test_it_says_when_it_cannot_be_trusted(problem):
    assert "cannot be trusted" in pf_of(problem).warnings[0]


@pytest.mark.parametrize("method", ["importance", "separable"])
def test_never_zero(method):
    estimate = pf_of(of_normals(2, lambda x: x.sum(axis=1), 130), method=method)
    assert estimate.pf > 0
    assert estimate.interval[0] == 0
    assert estimate.warnings


@pytest.mark.parametrize("fails", ["above", "below"])
def test_a_random_baseline(fails):
    sign = 1 if fails == "above" else -1
    problem = of_normals(
        1,
        lambda x: 2 * x[:, 0],
        stats.norm(140 + sign * 35, 6),
        baseline=stats.norm(40, 3),
        fails=fails,
    )
    assert_agrees(pf_of(problem), special.ndtr(-5))


@pytest.mark.parametrize(
    ("load", "resistance"),
    [
        (stats.gumbel_r(100, 5), stats.weibull_min(20, scale=300)),
        (stats.norm(100, 0.2), stats.uniform(100.5, 50)),
        (stats.uniform(90, 20), stats.norm(130, 4)),
        (stats.norm(100, 5), stats.norm(90, 1)),
    ],
)
def test_the_integral_between_two_curves(load, resistance):
    ends = [load.ppf(1e-17), load.isf(1e-17)]
    exact = integrate.quad(
        lambda x: load.pdf(x) * resistance.cdf(x), *ends, epsabs=0, points=[100.5], limit=200
    )[0]
    index = failure_index(curve_of(as_distribution(load)), curve_of(as_distribution(resistance)))
    assert special.ndtr(-index[0]) == pytest.approx(exact, rel=0.01)


def test_the_difference_of_two_exponentials_is_laplace():
    curve = curve_of(as_distribution(stats.expon()))
    exact = curve_of(as_distribution(stats.laplace()))
    assert difference(curve, curve)[30:-30] == pytest.approx(exact[30:-30], abs=0.03)


@pytest.mark.parametrize("index", [1, 2.5, 4, 6])
@pytest.mark.parametrize("allowable_std", [0, 4])
def test_buffered_closed_form(index, allowable_std):
    allowable = ro.normal(mean=100 + index * np.hypot(3, allowable_std), std=allowable_std)
    problem = of_normals(1, lambda x: 3 * x[:, 0], allowable, limits=BUFFERED)
    # The worst tail whose mean is at the limit starts where the normal hazard equals the index.
    start = optimize.brentq(lambda z: stats.norm.pdf(z) / stats.norm.sf(z) - index, -9, 9)
    assert pf_of(problem).pf == pytest.approx(stats.norm.sf(start), rel=0.02)


@given(st.sampled_from([ROD, COLUMN]), st.floats(110, 350))
def test_buffered_is_never_below_plain(known, size):
    plain, buffered = (
        ro.failure_probability(known.problem(limits=limits), {"size": size}).pf
        for limits in (ro.Limits(), BUFFERED)
    )
    assert buffered >= min(1.5 * plain, 0.99)


def test_separable_monte_carlo_counts_all_pairs():
    problem = ROD.problem(allowable=ro.uniform(280, 320))
    sample = SeparableSample(open_model(problem, ro.Settings()), np.array([200.0]), 0, 500)
    assert sample.share_failing(1.1) == pytest.approx(
        (1.1 * sample.responses[:, None] > sample.allowables).mean()
    )


def test_the_bootstrap_error_is_the_scatter_between_seeds():
    problem, design = ROD.problem(), np.array([160.0])
    model = open_model(problem, ro.Settings())
    samples = [SeparableSample(model, design, seed, 2000) for seed in range(150)]
    shares = [sample.share_failing(1.0) for sample in samples]
    assert np.mean(shares) == pytest.approx(ROD.pf(160, 0), abs=3 * stats.sem(shares))
    errors = [sample.bootstrap_error(1.0, 200) for sample in samples[:10]]
    assert np.mean(errors) == pytest.approx(np.std(shares), rel=0.2)


def test_a_model_may_fail_only_where_it_cannot_matter():
    def undefined_above(limit):
        return of_normals(1, lambda x: np.where(x[:, 0] > limit, np.nan, x[:, 0]), 104)

    assert_agrees(pf_of(undefined_above(8)), special.ndtr(-4))
    with pytest.raises(ro.InputError, match=r"model returned NaN at .*x0 = 5\."):
        pf_of(undefined_above(5))


def test_a_part_with_no_variation_is_refused():
    with pytest.raises(ro.InputError, match="nothing varies"):
        pf_of(ROD.problem(random={"x": 5e4}, allowable=400))


def against_a_fixed_limit(model, random, limit):
    return ro.Problem(
        model=lambda size, **inputs: size * model(**inputs),
        cost=lambda size: size,
        design={"size": ro.DesignVariable((0.5, 2))},
        random=random,
        fails="above",
        margin="factor",
        design_value=limit,
        allowable=limit,
        model_error=0,
        test_error=0,
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_large_pf_far_from_the_design_points(seed):
    def response(gap):
        return 1 + np.abs(gap) - gap**4

    random = dict.fromkeys("ab", ro.uniform(-0.6, 0.6))
    problem = against_a_fixed_limit(lambda a, b: response(a - b), random, 1.25)
    first, last = (
        optimize.brentq(lambda gap: response(gap) - 1.25, *ends) for ends in [(0, 0.6), (0.6, 1.2)]
    )
    exact = (1 - first / 1.2) ** 2 - (1 - last / 1.2) ** 2
    estimate = ro.failure_probability(problem, {"size": 1}, seed=seed)
    assert estimate.pf == pytest.approx(exact, abs=0.002)


def test_a_pole_on_the_safe_side_does_not_spoil_the_stated_error():
    random = {"load": ro.normal(mean=10, cv=0.1), "width": ro.normal(mean=1, cv=0.15)}
    problem = against_a_fixed_limit(lambda load, width: load - 0.5 / width**2, random, 12)
    exact = integrate.quad(
        lambda width: stats.norm.pdf(width, 1, 0.15) * stats.norm.sf(12 + 0.5 / width**2, 10, 1),
        0.1,
        2,
    )[0]
    for seed in range(8):
        estimate = ro.failure_probability(problem, {"size": 1}, seed=seed)
        assert estimate.pf == pytest.approx(exact, rel=0.03)
        assert estimate.error < 0.02 * exact
