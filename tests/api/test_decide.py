import numpy as np
import pytest
from known import COLUMN, PANEL_POLICY, ROD, ROD_POLICY

import redesign_opt as ro

EXTRAPOLATION = ro.Extrapolation(error=0.02, at_change=0.1)


@pytest.mark.long
def test_the_panel():
    panel = ro.load_example("itps")
    hot = ro.decide(panel, PANEL_POLICY, measured=300)
    assert hot.redesign
    assert (hot.theta, hot.corrected_margin) == pytest.approx((1.1400, 23.15), abs=1e-4)
    assert hot.design["foam_thickness"] == pytest.approx(71.1e-3, abs=0.1e-3)
    assert hot.cost == pytest.approx(26.09, abs=0.01)
    assert "not safe enough" in hot.reason
    fine = ro.decide(panel, PANEL_POLICY, measured=275)
    assert not fine.redesign
    assert fine.design == fine.initial_design


@pytest.mark.parametrize(
    "rule",
    [
        ROD_POLICY,
        ro.RatioRule(initial=1.6, lower=0.93, upper=1.05, max_change=0.1),
        ro.ProbabilityRule(initial=1.6, lower=1e-6, upper=2e-5, target=1e-5, min_saving=0.08),
    ],
)
@pytest.mark.parametrize(
    ("known", "method", "tests"), [(ROD, "factor", 1), (COLUMN, "bayesian", 2)]
)
def test_it_agrees_with_the_evaluator_future_by_future(rule, known, method, tests):
    calibration = ro.Calibration(method=method, tests=tests, extrapolation=EXTRAPOLATION)
    problem, settings = known.problem(calibration=calibration), ro.Settings(futures=256)
    futures = ro.simulate(problem, rule, settings=settings)
    rows = np.flatnonzero(np.abs(futures.model_error) < 0.2)[:8]
    assert 0 < futures.redesigned[rows].sum() < len(rows)
    for row in rows:
        measured = futures.theta[row] * futures.evaluation.initial_response
        decision = ro.decide(problem, rule, measured=measured, settings=settings)
        if decision.update is None:  # widened tails hold futures that are all but impossible
            assert futures.weight[row] < 1e-4
            continue
        assert decision.redesign == futures.redesigned[row]
        assert decision.cost == pytest.approx(futures.cost[row], rel=1e-5)  # sized afresh
        assert decision.update.pf_final == pytest.approx(futures.estimated_pf_after[row], rel=1e-3)


def test_the_test_articles_own_values():
    decision = ro.decide(ROD.problem(), ROD_POLICY, measured=275, article={"x": 55e3, "size": 220})
    assert (decision.calculated, decision.theta) == pytest.approx((250, 1.1))
    assert decision.corrected_margin == pytest.approx(1.6 / 1.1)


@pytest.mark.parametrize(
    "rule", [ROD_POLICY, ro.ProbabilityRule(initial=1.6, lower=1e-6, upper=2e-5, target=1e-5)]
)
@pytest.mark.parametrize(
    ("known", "measured"),
    [(ROD, 280), (ROD, 20), (ROD, 1e5), (ROD, [200, 240]), (COLUMN, 900), (COLUMN, [1400, 1800])],
)
def test_a_measurement_that_the_errors_cannot_explain(known, measured, rule, tmp_path):
    problem = known.problem(calibration=ro.Calibration(method="bayesian"))
    decision = ro.decide(problem, rule, measured=measured)
    assert decision.update is None
    assert "needs revising" in decision.warnings[0]
    decision.save(tmp_path / "decision.json")
    assert "nan" not in (tmp_path / "decision.json").read_text(encoding="utf-8").lower()


def test_a_target_that_the_extrapolation_error_puts_out_of_reach():
    steep = ro.Extrapolation(error=0.2, at_change=0.1, growth="quadratic")
    rule = ro.ProbabilityRule(initial=1.4, lower=0, upper=1e-5, target=1e-6, max_change=0.2)
    decision = ro.decide(
        ROD.problem(calibration=ro.Calibration(extrapolation=steep)), rule, measured=280
    )
    assert 1e-4 < decision.update.pf_final < decision.update.pf_tested
    assert "none reaches the target" in decision.warnings[0]


def test_a_far_measurement_is_still_sized_for():
    decision = ro.decide(ROD.problem(), ROD_POLICY, measured=2.5 * 350 / 1.6)
    assert decision.design["size"] == pytest.approx(ROD.size(1.45 * 2.5), rel=1e-4)


def test_a_poor_fit_is_reported_on_the_day_of_the_test_too():
    rough = ro.CostlyFunction(lambda x, size: x / size, runs=40, fit="quadratic")
    decision = ro.decide(ROD.problem(model=rough), ROD_POLICY, measured=220)
    assert any("the fit's error" in warning for warning in decision.warnings)


def test_article_values_that_cannot_count_are_refused():
    problem = ROD.problem(
        model=ro.CostlyFunction(lambda x, size: x / size, runs=20),
        cost=lambda size, density: size * density,
        random={"x": ro.lognormal(mean=50e3, cv=0.1), "density": 7.85e-3},
    )
    with pytest.raises(ro.InputError, match="does not depend on 'density'"):
        ro.decide(problem, ROD_POLICY, measured=220, article={"density": 8e-3})
    with pytest.raises(ro.InputError, match="outside the runs"):
        ro.decide(problem, ROD_POLICY, measured=220, article={"x": 50})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measured": -5}, "must be positive"),
        ({"measured": float("nan")}, "finite"),
        ({"measured": []}, "number of measurements"),
        ({"measured": 220, "article": {"sise": 1}}, "did you mean 'size'"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ro.InputError, match=message):
        ro.decide(ROD.problem(), ROD_POLICY, **options)
