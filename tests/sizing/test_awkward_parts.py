"""Parts whose designs jump, whose response has a kink or reaches zero, or whose p_f has a cliff."""

from dataclasses import replace

import numpy as np
import pytest
from known import COLUMN, ROD
from scipy import optimize, stats

import redesign_opt as ro

TWO_VARIABLES = {"a": ro.DesignVariable((10, 600)), "b": ro.DesignVariable((1, 600))}
JUMPS = {
    "skin or rib": {
        "model": lambda x, a, b: x / (a + b**3 / 230**2),
        "cost": lambda a, b: a + b,
        "design": TWO_VARIABLES,
    },
    "concave cost": {
        "model": lambda x, a, b: x / np.hypot(a, b),
        "cost": lambda a, b: a + 15 * np.sqrt(b),
        "design": TWO_VARIABLES,
    },
    "resonance": {
        "model": lambda x, size: x / size * (1 + np.exp(-(((size - 260) / 15) ** 2)) / 2)
    },
    "stock sizes": {"cost": lambda size: np.ceil(size / 50)},
}


@pytest.mark.parametrize("name", JUMPS)
def test_every_design_has_its_stated_figures_across_a_jump(name):
    problem = ROD.problem(**JUMPS[name])
    simulation = ro.simulate(problem, ro.Policy(1.6, 1.55, 1.65, 1.6))
    stresses = problem.model(x=50e3, **simulation.design)
    assert simulation.margin_after == pytest.approx(350 / stresses / simulation.factor, rel=1e-3)
    assert simulation.margin_after[simulation.redesigned].min() > 1.6 - 1e-3
    assert simulation.cost == pytest.approx(problem.cost(**simulation.design), rel=1e-3)
    exact = ROD.pf(50e3 / stresses, simulation.model_error) @ simulation.weight
    assert simulation.evaluation.pf_after.mean == pytest.approx(exact, rel=0.03)


def test_stock_sizes_that_fail_below():
    problem = COLUMN.problem(cost=lambda size: np.ceil(size / 25))
    simulation = ro.simulate(problem, ro.Policy(1.6, 1.55, 1.65, 1.6))
    needed = COLUMN.size(1.6 / simulation.factor)[simulation.redesigned]
    assert (simulation.design["size"][simulation.redesigned] >= needed - 1e-6).all()
    assert np.mean(simulation.cost[simulation.redesigned] == np.ceil(needed / 25)) > 0.97
    outcome = ro.required_margin(problem, ro.Limit(mean=1e-5)).outcome
    assert outcome.pf_after.mean <= 1e-5


def test_a_jump_in_the_scatter_is_followed():
    scattered = {"b": ro.DesignVariable((1, 600), scatter=ro.Scatter("lognormal", cv=0.04))}
    problem = ROD.problem(**JUMPS["skin or rib"] | {"design": TWO_VARIABLES | scattered})
    simulation = ro.simulate(problem, ro.Policy(1.5, 1.4, 1.7, 1.5))
    u, weights = np.polynomial.hermite_e.hermegauss(24)
    scatter = np.exp(0.03998 * u - 0.0008)[:, None]
    areas = simulation.design["a"] + (scatter * simulation.design["b"]) ** 3 / 230**2
    assert np.ptp(simulation.design["b"]) > 100
    exact = weights @ ROD.pf(areas, simulation.model_error) / weights.sum()
    assert simulation.pf_after == pytest.approx(exact, rel=0.1, abs=1e-8)
    assert simulation.evaluation.pf_after.mean == pytest.approx(exact @ simulation.weight, rel=0.02)


@pytest.mark.parametrize("factor", [1.4, 2.0])
def test_the_worst_of_two_stresses(factor):
    problem = ROD.problem(
        model=lambda x, a, b: np.maximum(x / a, x * 250 / (a * b)),
        cost=lambda a, b: a + b / 2,
        design=TWO_VARIABLES,
    )
    assert ro.size_design(problem, factor).cost == pytest.approx(
        50e3 * factor / 350 + 125, rel=1e-4
    )


def test_a_response_that_reaches_zero_within_the_bounds():
    problem = ROD.problem(model=lambda x, size: x / size - 150, allowable=400, model_error=0)
    load = stats.lognorm(np.sqrt(np.log1p(0.01)), scale=50e3 / np.sqrt(1.01))
    exact = 350 / (50e3 / (load.isf(1e-4) / 550) - 150)
    required = ro.required_margin(problem, ro.Limit(mean=1e-4))
    assert required.margin == pytest.approx(exact, abs=4 * required.error)
    assert required.error < 0.003


@pytest.mark.parametrize("known", [ROD, replace(COLUMN, cv=1.5)])
def test_design_bounds_over_many_decades(known):
    known = replace(known, sizes=(1e-3, 1e9), after=(1e-5, 1), before=(1, 1))
    exact = optimize.brentq(
        lambda margin: known.worst_ratio(ro.Policy.without_redesign(margin)) - 1, 1, 1e4
    )
    required = ro.required_margin(known.problem(), ro.Limit(mean=1e-5))
    assert required.margin == pytest.approx(exact, abs=4 * required.error)


@pytest.mark.parametrize("pf", [1e-2, 1e-4, 1e-6])
def test_a_bounded_load_against_a_constant_allowable(pf):
    problem = ROD.problem(random={"x": ro.uniform(45e3, 55e3)}, allowable=400)
    factor = (55e3 - 1e4 * pf) / 400 * 350 / 50e3
    evaluation = ro.evaluate(problem.with_model_error(0), ro.Policy.without_redesign(factor))
    assert evaluation.pf_before.mean == pytest.approx(pf, rel=0.05)


def test_a_percentile_on_a_cliff_is_reported():
    problem = ROD.problem(random={"x": ro.uniform(45e3, 55e3)}, allowable=400)
    assert "a few futures decide" in ro.required_margin(problem, ro.Limit(p95=1e-6)).warnings[0]
