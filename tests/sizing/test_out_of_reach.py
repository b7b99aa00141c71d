"""Margins that no design has, or that only some stock sizes can reach."""

import numpy as np
import pytest
from random_parts.exact import cheapest
from random_parts.trial import case

import redesign_opt as ro


@pytest.mark.parametrize("step", [None, 0.1])
def test_a_mode_out_of_reach_does_not_excuse_another(step):
    def mode(formula):
        strength = ro.lognormal(mean=1, cv=0.1)
        return ro.Mode(
            response=ro.Formula(formula), fails="above", design_value=1, allowable=strength
        )

    problem = ro.Problem(
        cost=ro.Formula("web + flange"),
        design=dict.fromkeys(["web", "flange"], ro.DesignVariable((1, 2), step=step)),
        modes={"shear": mode("1 / web"), "bending": mode("1 / flange")},
        margin="factor",
        model_error=ro.uniform(-0.1, 0.1),
        test_error=ro.uniform(-0.02, 0.02),
    )
    rule = ro.Policy.without_redesign({"shear": 2.6, "bending": 1.6})
    design = ro.evaluate(problem, rule).initial_design
    assert dict(design) == pytest.approx({"web": 2, "flange": 1.6}, rel=1e-4)


def exact_costs_of_redesigns(part, policy, simulation):
    allowed = []
    for mode in part.modes:
        margin, correction = policy.redesign[mode.name], simulation.factor[mode.name]
        if mode.zero is None:
            allowed.append(mode.usage_at(margin) / correction**mode.sign)
        else:
            allowed.append(mode.usage_at(margin + mode.sign * correction))
    return cheapest(part, np.transpose(allowed)) @ part.prices


@pytest.mark.parametrize("seed", [12, pytest.param(45, marks=pytest.mark.long)])
def test_redesigns_get_the_cheapest_stock_size_that_can_reach_their_margins(seed):
    # In 12 the bounds stop most sizes short. In 45 a constraint leaves one a narrow range.
    part, problem, policy, _, _ = case(seed)
    simulation = ro.simulate(problem, policy, seed=seed)
    exact = exact_costs_of_redesigns(part, policy, simulation)
    wrong = simulation.redesigned & ~np.isclose(simulation.cost, exact, rtol=1e-3)
    assert simulation.weight @ wrong < 0.001
    assert simulation.evaluation.audit.agrees


@pytest.mark.long
def test_hundreds_of_sizes_that_each_have_a_kink():
    part, problem, policy, _, _ = case(34)
    simulation = ro.simulate(problem, policy, settings=ro.Settings(futures=2048))
    redesigned = simulation.redesigned
    exact = exact_costs_of_redesigns(part, policy, simulation)[redesigned]
    assert simulation.cost[redesigned] == pytest.approx(exact, rel=2e-3)
