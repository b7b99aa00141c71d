"""Sizing one mode, against closed forms and another optimiser."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known import ROD
from scipy import optimize

import redesign_opt as ro
from redesign_opt.preparation.prepared_problem import PreparedProblem


def two_bars(unit=1.0, most=1e4, offset=0.0):
    """Deflection 100 / a + 400 / b at cost a + b, with b in another unit: b = 2a is best."""
    return ROD.problem(
        model=lambda x, a, b: x / 500 * (1 / a + 4 * unit / b),
        cost=lambda a, b: offset + a + b / unit,
        design={
            "a": ro.DesignVariable((0.01, 1e4)),
            "b": ro.DesignVariable((0.01 * unit, most * unit)),
        },
    )


def least_cost(response, most):
    b = np.minimum(600 / response, most)
    return b + 100 / (response - 400 / b)


@given(
    st.integers(-9, 9), st.floats(1.2, 2), st.sampled_from([2.6, 1e4]), st.sampled_from([0, 1e4])
)
def test_any_unit_and_an_active_bound(power, factor, most, offset):
    sized = ro.size_design(two_bars(10.0**power, most, offset), factor)
    assert sized.cost - offset == pytest.approx(
        least_cost(350 / factor, most), rel=2e-3 if offset else 1e-5
    )
    assert sized.margin == pytest.approx(factor, rel=1e-5)


def test_the_design_map_follows_a_kink():
    part = PreparedProblem(two_bars(1e-6, most=2.6), 0, None).part
    responses = np.linspace(160, 400, 200)
    targets = part.model.scales.signed(responses[None])
    costs = part.refined(targets).build(targets).costs
    assert costs == pytest.approx(least_cost(responses, 2.6), rel=3e-4)


def test_the_better_of_two_local_optima():
    def stress(x, size, shape):
        return x / size / (1 + np.exp(-((shape - 2) ** 2)) + 2 * np.exp(-4 * (shape - 9) ** 2)) * 3

    design = {"size": ro.DesignVariable((100, 900)), "shape": ro.DesignVariable((0, 10))}
    sized = ro.size_design(ROD.problem(model=stress, design=design), 1.5)
    assert sized.design["shape"] == pytest.approx(9, abs=0.01)


def test_against_another_optimiser_in_six_variables():
    loads, lengths = np.array([1, 5, 2, 0.1, 9, 3]), np.array([3, 1, 2, 8, 0.5, 1])
    names = list("abcdef")
    problem = ROD.problem(
        model=lambda **v: (
            v["x"] / 1e3 * sum(k / v[n] ** 2 for k, n in zip(loads, names, strict=True))
        ),
        cost=lambda **v: sum(k * v[n] for k, n in zip(lengths, names, strict=True)),
        design=dict.fromkeys(names, ro.DesignVariable((1, 3))),
    )
    limit = optimize.NonlinearConstraint(lambda a: 50 * loads @ a**-2.0, 0, 350 / 1.5)
    other = optimize.minimize(
        lambda a: lengths @ a,
        np.full(6, 2.5),
        method="COBYQA",
        bounds=[(1, 3)] * 6,
        constraints=limit,
    )
    assert ro.size_design(problem, 1.5).cost == pytest.approx(other.fun, rel=1e-5)


@pytest.mark.parametrize(("factor", "size"), [(0.1, 100), (9, 600)])
def test_a_margin_out_of_reach_takes_the_nearest_design(factor, size):
    sized = ro.size_design(ROD.problem(), factor)
    assert sized.design["size"] == pytest.approx(size)
    assert "nearest" in sized.warnings[0]
