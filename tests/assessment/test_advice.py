import functools
from dataclasses import astuple, replace

import numpy as np
import pytest
from known import COLUMN, ROD, ROD_POLICY, front_of
from scipy import optimize, stats

import redesign_opt as ro
from redesign_opt.assessment.advice.assumptions import Assumption, breaking_point

KNOWN = {"rod": ROD, "column": COLUMN}


@functools.cache
def advice_of(name):
    problem = KNOWN[name].problem(rule=ROD_POLICY)
    return ro.advise(problem, front_of(name), value_of_testing=True, lower_bound=True).advice


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.parametrize("budget", [0, 0.03, 0.35])
def test_the_recommendation_is_round_and_meets_the_limits(name, budget):
    known = KNOWN[name]
    advice = ro.advise(known.problem(), front_of(name), ro.Choice(budget=budget)).advice
    policy = advice.recommended.policy
    assert astuple(policy) == tuple(np.round(astuple(policy), 2))
    assert known.worst_ratio(policy) < 1.02
    assert advice.recommended.redesign_probability <= budget
    assert advice.recommended.mean_cost < 1.01 * advice.unrounded.mean_cost


@pytest.mark.long
def test_the_rule_names_the_measurements_that_trigger_it():
    advice = advice_of("rod")
    policy = advice.recommended.policy
    assert f"above {350 / policy.lower:.4g} or below {350 / policy.upper:.4g}" in advice.rule
    low, high = advice.recommended.kept_between
    for measured, redesign in [
        (low - 0.1, True),
        (low + 0.1, False),
        (high - 0.1, False),
        (high + 0.1, True),
    ]:
        assert ro.decide(ROD.problem(), policy, measured=measured).redesign == redesign


def test_by_prices():
    def chosen(redesign_price):
        choice = ro.Choice(redesign_price=redesign_price, cost_price=1000)
        return ro.advise(
            ROD.problem(), front_of("rod"), choice
        ).advice.unrounded.redesign_probability

    # The exact front falls by 0.32 kg per unit of probability between 20% and 30%.
    assert [chosen(0), chosen(322), chosen(1e4)] == pytest.approx([0.5, 0.25, 0], abs=0.03)


@pytest.mark.long
def test_the_current_rule_is_judged():
    advice = advice_of("rod")
    assert advice.current.mean_cost == pytest.approx(1.7231, abs=5e-4)
    assert len(advice.current_missed_limits) == 2


def test_what_if_we_are_wrong():
    advice = advice_of("rod")

    def rod_with(width, bias):
        return replace(ROD, model_error=stats.uniform(bias - 0.2 * width, 0.4 * width))

    policy = advice.recommended.policy
    for row in advice.what_if:
        cost, _, _, after = rod_with(row.width, row.bias).outcome(policy)
        assert row.outcome.mean_cost == pytest.approx(cost, abs=1e-3)
        assert row.outcome.pf_after.mean == pytest.approx(after[0], rel=0.03)
    (unsafe,) = (row for row in advice.what_if if "unsafe" in row.name)
    assert unsafe.missed_limits
    assert rod_with(advice.tolerance.width, 0).worst_ratio(policy) == pytest.approx(1, abs=0.02)
    assert rod_with(1, -advice.tolerance.bias).worst_ratio(policy) == pytest.approx(1, abs=0.02)


def test_the_tolerance_is_the_first_miss_even_if_the_limits_hold_again_further_out():
    def last_safe_width(start):
        def ratio_at(step):
            return np.exp((start + step - 1.2) * (1.6 - start - step))

        assumption = Assumption("model error", "", 0.1, 2 - start, ratio_at(0), ratio_at)
        step = breaking_point(assumption, thorough=True)
        return None if step is None else start + step

    assert last_safe_width(1) == pytest.approx(1.2, abs=1e-3)
    assert last_safe_width(1.7) is None


@pytest.mark.long
@pytest.mark.parametrize("name", KNOWN)
def test_the_bound_lies_just_below_the_front(name):
    for bound in advice_of(name).bounds:
        cost = front_of(name).best(max_redesign_probability=bound.budget).mean_cost
        assert 0.99 * cost < bound.mean_cost <= cost


@pytest.mark.parametrize("name", KNOWN)
def test_more_knowledge_saves_more(name):
    today, model, test, repeated, exact_test, perfect = advice_of(name).purchases
    assert today.mean_cost == pytest.approx(advice_of(name).unrounded.mean_cost, abs=5e-4)
    assert min(test.saving, repeated.saving) > 0
    assert max(test.saving, repeated.saving) < exact_test.saving < perfect.saving
    assert 0 < model.saving < perfect.saving


def test_perfect_knowledge_against_a_direct_optimisation():
    errors = np.linspace(-0.19, 0.19, 20)
    direct = optimize.minimize(
        lambda sizes: sizes.mean(),
        1.1 * (1 - errors),
        constraints={
            "type": "ineq",
            "fun": lambda x: np.log(1e-5 / ROD.pf(200 * x, errors).mean()),
        },
        options={"ftol": 1e-10},
    )
    perfect = advice_of("rod").purchases[-1]
    assert perfect.mean_cost == pytest.approx(7.85e-3 * 200 * direct.fun, abs=2 * perfect.error)


@pytest.mark.long
def test_one_policy_for_two_rods():
    other = replace(ROD, mean=80e3, cv=0.07, model_error=stats.uniform(-0.28, 0.56))
    front = ro.optimize_jointly([ROD.problem(), other.problem()], weights=[3, 1])
    assert len(front.outcomes) >= 100
    for outcome in [*front.outcomes[::25], front.recommended]:
        assert max(rod.worst_ratio(outcome.policy) for rod in (ROD, other)) < 1.02
        chances = [rod.outcome(outcome.policy)[1] for rod in (ROD, other)]
        assert outcome.redesign_probability == pytest.approx(
            np.dot([0.75, 0.25], chances), abs=2e-3
        )
        assert min(outcome.given_up) > -1e-3
    assert max(front.recommended.given_up) > 0.005


@pytest.mark.long
def test_the_same_part_twice_gives_up_nothing():
    front = ro.optimize_jointly([ROD.problem()] * 2)
    assert np.abs([outcome.given_up for outcome in front.outcomes]).max() < 1e-3


def test_unlike_margins_are_refused():
    with pytest.raises(ro.InputError, match="unlike kinds of margin"):
        ro.optimize_jointly([ROD.problem(), ro.load_example("itps")])
