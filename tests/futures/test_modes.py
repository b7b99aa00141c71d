from dataclasses import replace

import numpy as np
import pytest
import two_modes
from known import ROD, ROD_POLICY
from two_modes import POLICY, cantilever, figures_of, pair

import redesign_opt as ro

QUICK = ro.Settings(futures=2048)


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_against_quadrature(correlation):
    problem = cantilever(error_correlations={("stress", "deflection"): correlation})
    result = ro.evaluate(problem, POLICY)
    cost, chance, figures = two_modes.outcome(POLICY, correlation=correlation)
    assert result.mean_cost == pytest.approx(cost, rel=5e-4)
    assert result.redesign_probability == pytest.approx(chance, abs=0.003)
    assert figures_of(result) == pytest.approx(figures, rel=0.04)
    assert result.verdict == "meets"
    assert list(result.initial_design.values()) == pytest.approx([2.7431, 3.8793], abs=2e-4)
    assert result.initial_margin == pytest.approx(pair(1.612, 1.85), abs=5e-4)
    assert result.governing == ("deflection",)
    assert sum(result.pf_shares_after.values()) == pytest.approx(1)
    assert result.estimated_pf_before.mean == pytest.approx(result.pf_before.mean, rel=0.03)


def test_a_mode_that_is_not_tested():
    policy = ro.Policy(pair(1.6, 1.95), 1.4, 1.75, {"stress": 1.5})
    futures = ro.simulate(cantilever({"tested": False}), policy)
    result = futures.evaluation
    # By quadrature over the loads, with 500,000 futures.
    assert result.mean_cost == pytest.approx(10.9372, rel=1e-3)
    assert (result.redesign_probability, result.for_safety) == pytest.approx(
        (0.4209, 0.0252), abs=3e-3
    )
    assert figures_of(result) == pytest.approx([4.78e-5, 3.37e-4, 3.84e-5, 2.49e-4], rel=0.04)
    assert futures.margin_after["deflection"].min() > 1.95 - 1e-6
    assert result.for_safety_by_mode["deflection"] == 0


def test_a_similarity_in_two_modes():
    result = ro.evaluate(cantilever().with_similarity(0.9, at_change=0.1), POLICY)
    assert figures_of(result)[2:] == pytest.approx([1.396e-4, 4.81e-4], rel=0.05)
    assert result.verdict == "misses"


def test_the_modes_shares_of_the_risk():
    result = ro.simulate(cantilever(), ro.Policy.without_redesign(pair(1.7, 1.8)), settings=QUICK)
    design, scales = (
        result.evaluation.initial_design.values(),
        1 - np.array(list(result.model_error.values())),
    )
    alone = [two_modes.pf(*design, scales * modes) for modes in ([[1], [0]], [[0], [1]])]
    either = two_modes.pf(*design, scales)
    share = np.mean(either * alone[0] / (alone[0] + alone[1])) / either.mean()
    assert result.evaluation.pf_shares_before["stress"] == pytest.approx(share, abs=0.01)


def test_one_named_mode_is_the_plain_problem():
    plain = ROD.problem()
    mode = ro.Mode(response=plain.model, fails="above", design_value=350, allowable=plain.allowable)
    named = replace(
        plain, modes={"stress": mode}, model=None, fails=None, design_value=None, allowable=None
    )
    result, expected = (ro.evaluate(problem, ROD_POLICY) for problem in (named, plain))
    assert (result.mean_cost, result.pf_after) == (expected.mean_cost, expected.pf_after)
    assert result.kept_between == {"stress": expected.kept_between}


def test_a_margin_of_safety_is_a_factor_in_other_words():
    problem = ROD.problem(margin="margin_of_safety", factor_of_safety=1.4, policy_bounds=None)
    result = ro.evaluate(problem, ro.Policy(*(x / 1.4 - 1 for x in vars(ROD_POLICY).values())))
    cost, chance, _, after = ROD.outcome(ROD_POLICY)
    assert (result.mean_cost, result.redesign_probability) == pytest.approx(
        (cost, chance), abs=1e-3
    )
    assert result.pf_after.mean == pytest.approx(after[0], rel=0.02)


@pytest.mark.long
def test_deciding_agrees_with_the_futures(tmp_path):
    problem = cantilever(calibration=ro.Calibration(method="bayesian", tests=2))
    futures = ro.simulate(problem, POLICY, settings=QUICK)
    groups = ~futures.redesigned, futures.for_safety, futures.redesigned & ~futures.for_safety
    for group, words in zip(groups, ["within", "not safe enough", "overweight"], strict=True):
        row, first = group.argmax(), futures.evaluation.initial_response
        measured = {name: first[name] * futures.theta[name][row] for name in first}
        decision = ro.decide(problem, POLICY, measured=measured, settings=QUICK)
        assert (decision.redesign, words in decision.reason) == (futures.redesigned[row], True)
        assert decision.cost == pytest.approx(futures.cost[row], rel=5e-4)
        assert decision.update.pf_final == pytest.approx(futures.estimated_pf_after[row], rel=0.03)
    for result in (decision, futures.evaluation):
        result.save(tmp_path / "result.json")
        assert ro.load_result(tmp_path) == result


def test_a_scenario_for_one_mode():
    worse = ro.uniform(-0.6, 0.2)
    scenario = ro.Scenario("soft root", model_error=worse, modes=["deflection"])
    result = ro.evaluate(cantilever(scenarios=[scenario]), POLICY, settings=QUICK)
    there = ro.evaluate(cantilever({"model_error": worse}), POLICY, settings=QUICK)
    assert there.missed_limits
    assert [x.split(" is ")[0] for x in result.missed_limits] == [
        f"scenario 'soft root': {x.split(' is ')[0]}" for x in there.missed_limits
    ]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: ro.evaluate(p, ro.Policy({"stress": 1.6}, 1, 2, 1.5)), "lacks .* 'deflection'"),
        (lambda p: ro.evaluate(p, ro.Policy(1.6, {"stres": 1}, 2, 1.5)), "did you mean 'stress'"),
        (lambda p: ro.evaluate(p, ro.RatioRule(initial=1.6, lower=0.9, upper=1.1)), "one failure"),
        (lambda p: ro.decide(p, POLICY, measured={"stres": 2e4}), "did you mean 'stress'"),
        (lambda p: ro.decide(p, POLICY, measured=pair([2e4, 2e4], 1)), "as many values"),
        (lambda p: ro.optimize(p, method="paper"), "one failure mode"),
        (lambda p: replace(p, limits=ro.Limits(measure="buffered")), "one failure mode"),
        (lambda p: ro.evaluate(ROD.problem(), POLICY), "the problem has none"),
    ],
)
def test_what_does_not_fit_the_modes_is_refused(call, message):
    with pytest.raises(ro.InputError, match=message):
        call(cantilever())
