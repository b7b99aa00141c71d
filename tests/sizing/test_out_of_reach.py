"""A margin that no design has."""

import pytest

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
