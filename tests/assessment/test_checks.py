"""Parts stated so that the answer would be meaningless, and the right way to state each."""

import numpy as np
import pytest
from known import COLUMN, ROD, ROD_POLICY, front_of

import redesign_opt as ro

LUG = {
    "cost": ro.Formula("t"),
    "design": {"t": ro.DesignVariable((2, 10))},
    "random": {"load": ro.normal(mean=50e3, cv=0.1), "strength": ro.normal(mean=500, cv=0.04)},
    "model_error": ro.uniform(-0.15, 0.15),
    "test_error": ro.uniform(-0.03, 0.03),
}


def failed(result):
    return [check.name for check in result.checks if not check.held and check.matters != "note"]


@pytest.mark.parametrize(
    ("formula", "allowable", "margin"),
    [
        ("strength / (1.4 * load / (40 * t)) - 1", 0, 0.5),
        ("strength - load / (40 * t)", 0, 200),
        ("strength - load / (40 * t)", ro.normal(mean=2, std=1), 200),
    ],
)
def test_a_response_that_is_a_margin_is_refused(formula, allowable, margin):
    terms = {"fails": "below", "margin": "difference", "design_value": 0, "allowable": allowable}
    problem = ro.Problem(**LUG | terms, model=ro.Formula(formula))
    with pytest.raises(ro.InputError, match=r'near zero.*margin = "margin_of_safety"'):
        ro.evaluate(problem, ro.Policy.without_redesign(margin))


def test_that_margin_of_safety_stated_rightly():
    problem = ro.Problem(
        **LUG | {"random": {"load": LUG["random"]["load"]}},
        model=ro.Formula("1.4 * load / (40 * t)"),
        fails="above",
        margin="margin_of_safety",
        factor_of_safety=1,
        design_value=500,
        allowable=LUG["random"]["strength"],
    )
    assert ro.required_margin(problem, ro.Limit(mean=1e-4)).margin == pytest.approx(
        0.551, abs=0.002
    )


@pytest.mark.parametrize(
    ("changes", "label", "meaningless"),
    [
        ({}, "temperature", True),
        ({"margin": "difference"}, "temperature", True),
        ({"baseline": 20}, "temperature rise", True),
        ({"margin": "difference", "baseline": 20}, "temperature rise", False),
    ],
)
def test_ratios_of_degrees_celsius(changes, label, meaningless):
    problem = ROD.problem(
        labels=ro.Labels(response=label, unit="°C"), policy_bounds=None, **changes
    )
    evaluation = ro.evaluate(
        problem, ro.Policy.without_redesign(150 if "margin" in changes else 1.9)
    )
    assert evaluation.verdict == ("not established" if meaningless else "meets")
    assert ("temperature rise" in evaluation.audit.remedy) == meaningless


def skin(plies, step=None):
    return ROD.problem(
        model=lambda x, n: x / (12.5 * plies(n)),
        cost=lambda n: plies(n),
        design={"n": ro.DesignVariable((8, 40), step=step)},
    )


def test_a_model_that_rounds_never_meets():
    evaluation = ro.evaluate(skin(np.round), ro.Policy.without_redesign(1.9))
    assert evaluation.verdict == "not established"
    assert "its step or its values" in evaluation.audit.remedy
    assert failed(ro.size_design(skin(np.round), 1.9))[0] == "variables are continuous as stated"


def test_a_rule_for_whole_plies_states_the_margin_that_they_give():
    problem = skin(lambda n: n, step=1)
    front = ro.advise(problem, ro.optimize(problem), ro.Choice(budget=0))
    # 18 plies have 1.575 and fail too often, so any factor past that gives 19.
    assert front.no_redesign.policy.initial == pytest.approx(19 * 12.5 * 350 / 50e3)
    assert front.advice.recommended.policy.initial == 1.662
    assert (front.advice.verdict, front.warnings) == ("meets", ())
    loose = ro.evaluate(problem, ro.Policy.without_redesign(1.58))
    assert failed(loose) == ["margins are those of the design"]


def test_a_constraint_that_gives_more_margin_than_is_asked():
    problem = ROD.problem(constraints={"stiff": ro.Constraint(ro.Formula("size"), at_least=240)})
    plain = ro.optimize(problem, settings=ro.Settings(futures=1024)).no_redesign
    assert plain.policy.initial == pytest.approx(240 * 350 / 50e3)
    assert plain.governing == ("stiff",)


def test_a_cost_with_a_cliff_is_refused():
    problem = ROD.problem(cost=lambda size: np.where(size > 240, size, 1e9))
    with pytest.raises(ro.InputError, match=r"has a cliff.*\[constraint.NAME\]"):
        ro.evaluate(problem, ROD_POLICY)


@pytest.mark.long
def test_a_window_that_holds_a_biased_model_back_is_named():
    def advised(window):
        bounds = ro.PolicyBounds(initial=(1.4, 4), redesign=(1.1, 2.5), window=window)
        limits = ro.Limits(after=ro.Limit(mean=1e-4))
        problem = COLUMN.problem(
            model_error=ro.uniform(0.1, 0.6), policy_bounds=bounds, limits=limits
        )
        return ro.advise(problem, ro.optimize(problem, settings=ro.Settings(futures=4096)))

    narrow, free = advised(0.6), advised(None)
    saving = 1 - free.advice.unrounded.mean_cost / narrow.advice.unrounded.mean_cost
    (warning,) = narrow.warnings
    assert warning.startswith("policy.window holds the front back")
    assert float(warning.split("about ")[1].split("%")[0]) == pytest.approx(100 * saving, abs=0.3)
    assert not free.warnings


def test_a_trigger_that_no_test_reaches_is_as_tight_as_it_can_be():
    policy = ro.advise(
        ROD.problem(), front_of("rod"), ro.Choice(budget=0.1)
    ).advice.recommended.policy
    assert policy.lower > policy.initial * 0.96 / 1.2 - 0.01  # the worst that a test can give


def test_checks_that_failed_come_first():
    evaluation = ro.evaluate(ROD.problem(model_error=0.2), ROD_POLICY)
    assert failed(evaluation) == ["errors are uncertain"]
    assert evaluation.warnings == (evaluation.checks[0].text,)
    assert {"sizing converged", "p_f can be sampled", "audit agrees"} <= {
        check.name for check in evaluation.checks
    }
