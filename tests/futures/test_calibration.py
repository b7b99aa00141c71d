from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known import COLUMN, ROD
from scipy import integrate, optimize, stats

import redesign_opt as ro
from redesign_opt.futures.calibration import Calibrator
from redesign_opt.problem.problem import modes_of

KEEP = ro.Policy.without_redesign(1.5)
ERRORS = [
    lambda width: stats.norm(0, width / 2),
    lambda width: stats.uniform(-width, 2 * width),
    lambda width: stats.triang(0.3, -width, 2 * width),
    lambda width: stats.gumbel_r(0, width / 5),
]


def bayesian(known=ROD, **options):
    return known.problem(calibration=ro.Calibration(method="bayesian", **options))


@pytest.mark.parametrize(
    ("likelihood", "lowest", "density"), [("simplified", 0.9765, 8.1), ("exact", 0.9813, 8.9)]
)
def test_the_worked_example_of_2011(likelihood, lowest, density):
    problem = bayesian(likelihood=likelihood).with_model_error(ro.uniform(-0.1, 0.1))
    problem = problem.with_test_error(ro.uniform(-0.07, 0.07))
    update = ro.decide(problem, KEEP, measured=1.05 * 350 / 1.5).update
    assert 1 - np.array(update.model_error_range) == pytest.approx([1.1, lowest], abs=5e-5)
    assert max(update.density) == pytest.approx(density, abs=0.05)


@given(st.sampled_from(ERRORS), st.sampled_from(ERRORS), st.integers(1, 8), st.integers(0, 99))
def test_any_errors_against_quadrature(model_error, test_error, tests, seed):
    model_error, test_error = model_error(0.15), test_error(0.04)
    true = 1 - model_error.rvs(random_state=seed)
    thetas = true / (1 - test_error.rvs(tests, random_state=seed + 1))
    # The chance of measuring each theta, as the slope of its distribution function.
    scales = np.linspace(true - 0.15, true + 0.15, 30_001)
    density = model_error.pdf(1 - scales)
    for theta in thetas:
        density *= np.subtract(*(test_error.cdf(1 - scales / (theta + h)) for h in (1e-7, -1e-7)))
    mean = np.average(scales, weights=density)
    std = np.sqrt(np.average((scales - mean) ** 2, weights=density))
    (mode,) = modes_of(ROD.problem(model_error=model_error, test_error=test_error))
    posterior = Calibrator(mode.errors, ro.Calibration()).posterior(thetas[None])
    assert posterior.mean()[0] == pytest.approx(mean, abs=0.01 * std + 1e-5)
    assert np.sqrt((posterior.factors[0] - mean) ** 2 @ posterior.weights[0]) == pytest.approx(
        std, rel=0.02
    )


def test_the_estimate_after_a_test_against_quadrature():
    def weight(scale):
        return stats.norm.pdf(1 - scale, 0, 0.08) * stats.norm.pdf(1 - scale / 0.9, 0, 0.02) * scale

    size = COLUMN.size(1.5)
    pf = integrate.quad(lambda k: weight(k) * COLUMN.pf(size, 1 - k), 0.7, 1.1)[0]
    update = ro.decide(bayesian(COLUMN), KEEP, measured=0.9 * 1500).update
    assert update.pf_tested == pytest.approx(pf / integrate.quad(weight, 0.7, 1.1)[0], rel=0.02)


@pytest.mark.parametrize("known", [ROD, COLUMN])
@pytest.mark.parametrize("tests", [1, 3])
def test_without_redesign_the_analyst_is_right_on_average(known, tests):
    result = ro.evaluate(bayesian(known, tests=tests), KEEP)
    assert result.estimated_pf_before.mean == pytest.approx(result.pf_before.mean, rel=0.01)


@pytest.mark.parametrize("error", ["model_error", "test_error"])
def test_an_error_that_is_known_leaves_no_doubt(error):
    problem = ro.Problem(**vars(bayesian()) | {error: 0.01})
    result = ro.simulate(problem, KEEP)
    assert result.factor == pytest.approx(1 - result.model_error)
    assert result.estimated_pf_before == pytest.approx(result.pf_before)


@pytest.mark.parametrize("known", [ROD, COLUMN])
def test_a_ratio_rule_is_a_margin_policy_in_other_words(known):
    ends = sorted(1.5 * np.array([0.95, 1.08]) ** (-1 if known is ROD else 1))
    result = ro.evaluate(known.problem(), ro.RatioRule(initial=1.5, lower=0.95, upper=1.08))
    same = ro.evaluate(known.problem(), ro.Policy(1.5, *ends, 1.5))
    assert (result.for_safety, result.mean_cost) == pytest.approx((same.for_safety, same.mean_cost))
    assert result.pf_after.mean == pytest.approx(same.pf_after.mean, rel=0.01)


@pytest.mark.parametrize("known", [ROD, COLUMN])
@pytest.mark.parametrize(("growth", "power"), [("linear", 1), ("quadratic", 2)])
def test_redesign_to_a_target_against_a_root_search(known, growth, power):
    extrapolation = ro.Extrapolation(error=0.04, at_change=0.1, growth=growth)
    problem, first = bayesian(known, extrapolation=extrapolation), float(known.size(1.55))
    rule = ro.ProbabilityRule(design={"size": first}, lower=5e-6, upper=2e-5, target=1e-5)
    result = ro.simulate(problem, rule, settings=ro.Settings(futures=256))
    scales, spread = np.linspace(0.5, 1.5, 4001)[:, None], np.linspace(-0.99, 0.99, 100)
    for row in np.flatnonzero(result.redesigned & (np.abs(result.model_error) < 0.15))[:8]:
        likelihood = known.test_error.pdf(1 - scales / result.theta[row]) * scales
        weights = (known.model_error.pdf(1 - scales) * likelihood)[:, 0]

        def excess(size, weights=weights):
            bound = 0.04 * (abs(size / first - 1) / 0.1) ** power
            pf = known.pf(size, 1 - scales * (1 + bound * spread)).mean(axis=1)
            return np.log(np.average(pf, weights=weights) / 1e-5)

        size = optimize.brentq(excess, 0.7 * first, 1.12 * first, xtol=0.01)
        assert result.design["size"][row] == pytest.approx(size, rel=2e-3)


def estimates_by_size(sizes, first, theta, added_error, correlation):
    """The rod's p_f after a test, for each size; both errors are for a change of 10%."""
    scales = np.linspace(max(0.8, 0.96 * theta), min(1.2, 1.04 * theta), 82)[1::2, None]
    changes = (sizes[:, None, None] / first - 1) / 0.1
    shares = (np.arange(400) + 0.5) / 400
    weights = np.ones(400)
    if added_error:
        moved = scales * (1 + np.minimum(added_error * changes**2, 0.9) * (2 * shares - 1))
    else:
        alike, fresh = correlation ** (changes**2), 12 * shares - 6
        scores = alike * stats.norm.ppf((scales - 0.8) / 0.4) + np.sqrt(1 - alike**2) * fresh
        moved, weights = 0.8 + 0.4 * stats.norm.cdf(scores), stats.norm.pdf(fresh)
    pf = np.average(ROD.pf(sizes[:, None, None], 1 - moved), axis=2, weights=weights)
    return np.average(pf, axis=1, weights=scales[:, 0])


@pytest.mark.parametrize(
    ("added_error", "correlation"),
    [
        (0.06, 1),
        (0, 0.01),
        pytest.param(0.3, 1, marks=pytest.mark.long),
        pytest.param(0, 0.9, marks=pytest.mark.long),
    ],
)
def test_the_cheapest_design_is_found_where_few_meet_the_target(added_error, correlation):
    extrapolation = ro.Extrapolation(error=added_error, at_change=0.1, growth="quadratic")
    problem = replace(
        bayesian(extrapolation=extrapolation if added_error else None),
        similarity=ro.Similarity(correlation, at_change=0.1),
    )
    first = float(ROD.size(1.55))
    rule = ro.ProbabilityRule(design={"size": first}, lower=8e-6, upper=1.2e-5, target=1e-5)
    result = ro.simulate(problem, rule, settings=ro.Settings(futures=256))
    sizes, checked = first * np.linspace(0.8, 1.4, 241), 0
    redesigned = np.flatnonzero(result.redesigned)
    for row in redesigned[np.argsort(result.theta[redesigned, 0])][::8]:
        pf = estimates_by_size(sizes, first, result.theta[row, 0], added_error, correlation)
        if pf.min() < 0.9e-5:
            cheapest, checked = sizes[np.argmax(pf <= 1e-5)], checked + 1
            assert result.design["size"][row] == pytest.approx(cheapest, rel=6e-3)
    assert checked > 10


def test_a_fresh_error_may_need_less_than_the_worst_that_was_measured():
    problem = replace(bayesian(), similarity=ro.Similarity(0))
    rule = ro.ProbabilityRule(initial=1.3, lower=0, upper=1e-4, target=1e-5)
    errors = np.linspace(-0.2, 0.2, 401)[1::2]
    size = optimize.brentq(lambda size: np.log(ROD.pf(size, errors).mean() / 1e-5), 150, 400)
    result = ro.decide(problem, rule, measured=1.24 * 350 / 1.3)
    assert result.design["size"] == pytest.approx(size, rel=2e-3)


def test_what_a_redesign_may_change():
    problem = ROD.problem(
        model=lambda x, a, b: x / (a * b),
        cost=lambda a, b: a + b,
        design=dict.fromkeys("ab", ro.DesignVariable((5, 40))),
    )
    rule = {"design": {"a": 10, "b": 22}, "lower": 0.95, "upper": 1.05}
    free = ro.simulate(problem, ro.RatioRule(**rule))
    changed, theta = free.redesigned, free.factor
    assert free.design["a"][changed] == pytest.approx(np.sqrt(220 * theta[changed]), rel=0.01)
    narrow = ro.simulate(problem, ro.RatioRule(**rule, variables=["b"], max_change=0.1))
    assert (narrow.design["a"] == 10).all()
    assert narrow.design["b"][changed] == pytest.approx(
        22 * theta[changed].clip(0.9, 1.1), rel=1e-4
    )


@pytest.mark.parametrize(("applies", "for_safety"), [("weight", True), ("all", False)])
def test_the_least_saving_worth_a_redesign(applies, for_safety):
    rule = ro.RatioRule(initial=1.5, lower=0.95, upper=1.05, min_saving=0.1, min_saving_for=applies)
    result = ro.simulate(ROD.problem(), rule)
    # The rod's mass is in proportion to the correction.
    expected = (result.factor <= 0.9) | ((result.factor > 1.05) & for_safety)
    assert (result.redesigned != expected).sum() <= 1
