"""A rule must hold as it is written, also with stock sizes and with modes that do not govern."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import redesign_opt as ro

FEW = ro.Settings(futures=2048)


def mode(formula, design_value, allowable, fails="above", **more):
    return ro.Mode(
        response=ro.Formula(formula),
        fails=fails,
        design_value=design_value,
        allowable=allowable,
        **more,
    )


LUG = ro.Problem(
    cost=ro.Formula("2.8e-6 * t * (w * (e + 60) - 314)"),
    design={
        "t": ro.DesignVariable(values=[6, 8, 10]),
        "w": ro.DesignVariable((30, 120)),
        "e": ro.DesignVariable((15, 80)),
    },
    random={"P": ro.gumbel(mean=60e3, cv=0.1).with_nominal(70e3)},
    modes={
        "net": mode("1.3 * P / ((w - 20) * t)", 420, ro.lognormal(mean=470, cv=0.05)),
        "bearing": mode(
            "P / (20 * t)",
            620,
            ro.normal(mean=700, cv=0.06),
            tested=False,
            model_error=ro.uniform(-0.08, 0.08),
        ),
        "shear": mode(
            "P / (2 * (e - 7.66) * t)",
            250,
            ro.weibull(shape=25, scale=290),
            model_error=ro.triangular(-0.15, 0.3, mode=0.1),
        ),
    },
    constraints={"edge": ro.Constraint(ro.Formula("e / w"), at_least=0.5)},
    model_error=ro.uniform(-0.18, 0.18),
    test_error=ro.normal(mean=0, std=0.02),
    margin="margin_of_safety",
    factor_of_safety=1.15,
    limits=ro.Limits(after=ro.Limit(mean=1e-4, p95=4e-4)),
)
BEARING_AT_8_MM = 620 / (70e3 / 160) / 1.15 - 1


@pytest.fixture(scope="module")
def lug():
    """At this budget the best first design is clearly 8 mm thick; near 20%, 10 mm comes close."""
    return ro.advise(LUG, ro.optimize(LUG, settings=FEW), ro.Choice(budget=0.3))


def failed(result, name):
    return [check.finding for check in result.checks if check.name == name and not check.held]


@pytest.mark.long
def test_a_mode_without_a_test_states_the_margin_that_every_design_has(lug):
    assert lug.advice.verdict == "meets"
    assert lug.advice.recommended.policy.initial["bearing"] == 0.23
    for outcome in lug.outcomes:
        assert outcome.policy.initial["bearing"] > BEARING_AT_8_MM - 0.002


@pytest.mark.long
def test_a_margin_that_only_the_stock_size_makes_safe_is_flagged(lug):
    policy = lug.advice.recommended.policy
    loose = replace(policy, initial=dict(policy.initial) | {"bearing": 0})
    (finding,) = failed(ro.evaluate(LUG, loose, settings=FEW), "margins are those of the design")
    assert "mode 'bearing'" in finding
    assert "where 0 is asked" in finding
    scale = 6e3 * np.sqrt(6) / np.pi
    rng = np.random.default_rng(0)
    loads = rng.gumbel(60e3 - np.euler_gamma * scale, scale, 2_000_000)
    stresses = 620 / 1.15 * loads / 70e3 * rng.uniform(0.92, 1.08, len(loads))
    exact = stats.norm.cdf(stresses, 700, 42).mean()
    assert float(finding.split()[-1]) == pytest.approx(exact, rel=0.06)
    assert not failed(lug, "margins are those of the design")


@pytest.mark.parametrize(("upper", "remedy"), [(1.65, "this part only"), (np.inf, "state the")])
def test_an_untested_margin_is_not_to_be_raised_if_redesigns_have_less(upper, remedy):
    initial = {"strain": 1.466, "buckling": 1.661}
    policy = ro.Policy(initial, {"strain": 1.19}, {"strain": upper}, {"strain": 1.3})
    outcome = ro.evaluate(ro.load_example("laminate"), policy, settings=FEW)
    (check,) = [check for check in outcome.checks if "1.661 is asked" in check.finding]
    assert remedy in check.remedy


@pytest.mark.long
def test_the_tables_ranges_hold_redesigns_on_either_side_of_a_stock_size(lug):
    table, policy = lug.advice.table, lug.advice.recommended.policy
    net, shear = table.readings
    lowest, thicknesses = np.inf, set()
    for readings in itertools.product(
        np.linspace(*net.explained, 41), np.linspace(shear.kept[1], shear.explained[1], 41)
    ):
        thetas = np.divide(readings, [net.calculated, shear.calculated])
        loads = 70e3 * 1.15 * thetas * [1 + policy.redesign[x] for x in ("net", "shear")]
        options = []
        for t in (8, 10):
            w = 20 + 1.3 * loads[0] / 420 / t
            e = max(7.66 + loads[1] / 500 / t, w / 2)
            options.append((t * (w * (e + 60) - 314), t, e))
        _, t, e = min(options)
        lowest, thicknesses = min(lowest, e), thicknesses | {t}
    assert thicknesses == {8, 10}
    assert table.for_safety.design["e"][0] == pytest.approx(lowest, rel=0.003)


def test_a_redesign_for_safety_that_weakens_the_part_is_flagged():
    rod, policy = ro.load_example("rod"), ro.Policy(1.6, 1.5, 2, 1.3)
    assert failed(ro.evaluate(rod, policy, settings=FEW), "redesign restores the margin")
    weaker, stronger = (ro.decide(rod, policy, measured=x, settings=FEW) for x in (240, 271))
    assert weaker.cost < weaker.initial_cost < stronger.cost
    assert failed(weaker, "redesign is safer")
    assert not failed(stronger, "redesign is safer")


@pytest.mark.long
def test_rounding_does_not_take_the_next_stock_size():
    def factors(model, test):
        return {
            "model_factor": ro.lognormal(mean=1, cv=model),
            "test_factor": ro.lognormal(mean=1, cv=test),
        }

    wires = [3.6, 4, 4.25, 4.5, 4.75, 5, 5.3, 5.6, 6, 6.3, 7, 8]
    nominal = "8 * F * D / (pi * d^3)"
    spring = ro.Problem(
        cost=ro.Formula("7.85e-6 * pi^2 / 4 * d^2 * D * (n + 2)"),
        design={
            "d": ro.DesignVariable(values=wires),
            "D": ro.DesignVariable((30, 44), step=2),
            "n": ro.DesignVariable((4, 30), step=0.5),
        },
        random={"F": ro.lognormal(mean=500, cv=0.08)},
        constraints={
            "rate": ro.Constraint(ro.Formula("9875 * d^4 / (D^3 * n)"), at_least=17, at_most=21)
        },
        modes={
            "shear": mode(
                f"(1 + 0.5 * d / D) * {nominal}",
                750,
                ro.lognormal(mean=820, cv=0.05),
                **factors(0.08, 0.02),
            ),
            "life": mode(
                f"1e6 * (450 / ((4 * D / d - 1) / (4 * D / d - 4) * {nominal}))^5",
                1e5,
                ro.lognormal(mean=1e5, cv=0.3),
                "below",
                **factors(0.7, 0.3),
            ),
        },
        similarity=ro.Similarity(0.8),
        calibration=ro.Calibration(tests=3),
        margin="factor",
        limits=ro.Limits(after=ro.Limit(mean=1e-3, p95=4e-3)),
    )
    advice = ro.advise(spring, ro.optimize(spring), ro.Choice(budget=0.1)).advice
    assert advice.verdict == "meets"
    assert advice.recommended.initial_design == advice.unrounded.initial_design
    assert advice.recommended.mean_cost < 1.005 * advice.unrounded.mean_cost


@pytest.mark.parametrize(("redesign", "is_flagged"), [(1.5, False), (1.95, True)])
def test_a_redesign_for_weight_that_adds_weight_is_flagged(redesign, is_flagged):
    outcome = ro.evaluate(ro.load_example("rod"), ro.Policy(1.6, 1.3, 1.7, redesign), settings=FEW)
    assert bool(failed(outcome, "redesign for weight lightens")) == is_flagged
