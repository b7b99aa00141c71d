import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import redesign_opt as ro
from redesign_opt.problem.distributions import (
    from_normal,
    log_density,
    spread,
    stretched,
    to_normal,
)
from redesign_opt.problem.margins import MarginDefinition
from redesign_opt.problem.variables import InputSpace

KINDS = [ro.normal, ro.lognormal, ro.uniform, ro.triangular, ro.weibull, ro.gumbel]
U_GRID = np.linspace(-8, 8, 4001)


def moments(distribution):
    values, weights = from_normal(distribution, U_GRID), stats.norm.pdf(U_GRID)
    mean = np.average(values, weights=weights)
    return mean, np.sqrt(np.average((values - mean) ** 2, weights=weights))


@given(st.sampled_from(KINDS), st.floats(1e-6, 1e9), st.floats(0.002, 0.6))
def test_moments_are_the_variables_own(kind, mean, cv):
    assert moments(kind(mean=mean, cv=cv)) == pytest.approx((mean, cv * mean), rel=1e-4)


def test_a_uniform_density_is_scipys_inside_outside_and_at_its_ends():
    values = np.array([[-1.0, -0.25, 0.1], [0.5, 0.500001, np.inf]])
    expected = stats.uniform(-0.25, 0.75).logpdf(values)
    assert log_density(ro.uniform(-0.25, 0.5), values) == pytest.approx(expected)


def test_a_negative_mean_has_a_positive_spread():
    assert moments(ro.normal(mean=-10, cv=0.1)) == pytest.approx((-10, 1))


def test_both_far_tails_keep_their_precision():
    distribution = ro.normal(mean=5, std=2)
    u = np.array([-12.0, 12.0])
    assert from_normal(distribution, u) == pytest.approx([-19, 29])
    assert to_normal(distribution, np.array([-19.0, 29.0])) == pytest.approx(u)


def test_stretching_scales_the_spread_about_the_nominal_value():
    wider = stretched(ro.triangular(-0.1, 0.2, mode=0.05), 2, 0.01)
    assert from_normal(wider, [-9, 9]) == pytest.approx([-0.24, 0.36])
    assert spread(wider) == pytest.approx(0.6 / np.sqrt(24), rel=1e-3)


@pytest.mark.parametrize("name", ["normal", "lognormal"])
def test_a_predictive_distribution_covers_the_next_result_as_often_as_it_says(name):
    rng, transform = np.random.default_rng(0), np.exp if name == "lognormal" else np.array
    chances = []
    for sample in rng.normal(size=(600, 6)):
        fitted = ro.fitted_distribution(transform(sample), name, predictive=True)
        value = from_normal(fitted, special.ndtri(0.05))
        chances.append(special.ndtr(np.log(value) if name == "lognormal" else value))
    assert np.mean(chances) == pytest.approx(0.05, abs=3 * stats.sem(chances))


def test_correlation_and_scatter_reach_the_inputs():
    space = InputSpace(
        {
            "a": ro.DesignVariable((1, 9), scatter=ro.Scatter("uniform", cv=0.1)),
            "b": ro.DesignVariable((1, 9), scatter=ro.Scatter("normal", std=0.1)),
        },
        {"x": ro.lognormal(mean=2, cv=0.5), "y": ro.normal(mean=1, std=3)},
        {("y", "x"): -0.7},
    )
    u = np.random.default_rng(0).normal(size=(100_000, 4))
    inputs = space.as_built(np.array([[4.0, 5.0]]), space.draw(u))
    assert [inputs[name].std() for name in "ab"] == pytest.approx([0.4, 0.1], rel=0.01)
    assert np.corrcoef(np.log(inputs["x"]), inputs["y"])[0, 1] == pytest.approx(-0.7, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "fails", "margin"),
    [
        ("difference", "above", 20),
        ("difference", "below", -20),
        ("factor", "above", 1.25),
        ("factor", "below", 0.8),
    ],
)
def test_margins(kind, fails, margin):
    scale = MarginDefinition(kind, fails, design_value=100, baseline=30)
    assert scale.from_response(50) == pytest.approx(margin)
    assert scale.to_response(margin) == pytest.approx(50)
