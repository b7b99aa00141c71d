from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known import COLUMN, ROD, ROD_POLICY

import redesign_opt as ro
from redesign_opt.assessment.front_search import space_of
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.search.cases import cases_of, judge_policies
from redesign_opt.search.cloud import cloud
from redesign_opt.search.quick_figures import quick_figures

policies = st.builds(
    lambda initial, below, above, redesign: ro.Policy(
        initial, initial - below, initial + above, redesign
    ),
    st.floats(1.2, 2),
    st.floats(0, 0.6),
    st.floats(0, 0.6),
    st.floats(1.2, 2),
)


@given(st.sampled_from([ROD, COLUMN]), policies)
def test_against_quadrature_within_the_stated_errors(known, policy):
    (result,) = ro.evaluate_all(known.problem(), [policy])
    # If every future is redesigned, the percentile depends on the test error alone.
    cost, chance, before, after = known.outcome(policy, nodes=(2001, 601))
    assert result.mean_cost == pytest.approx(cost, abs=5 * result.mean_cost_error + 1e-4)
    assert result.redesign_probability == pytest.approx(chance, abs=0.002)
    assert result.for_safety + result.for_weight == pytest.approx(result.redesign_probability)
    for pf, (mean, p95) in ((result.pf_before, before), (result.pf_after, after)):
        assert pf.mean == pytest.approx(mean, abs=5 * pf.mean_error)
        assert pf.p95 == pytest.approx(p95, abs=5 * pf.p95_error + 0.01 * p95)
        assert pf.mean_error < 0.05 * mean


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_do_not_matter(unit):
    scaled = replace(ROD, mean=50e3 * unit, allowable=(400 * unit, 0.06), design_value=350 * unit)
    result, plain = (ro.evaluate(known.problem(), ROD_POLICY) for known in (scaled, ROD))
    assert result.mean_cost == pytest.approx(plain.mean_cost, rel=1e-6)
    assert result.pf_after.mean == pytest.approx(plain.pf_after.mean, rel=1e-3)


@pytest.mark.parametrize("known", [ROD, COLUMN])
def test_almost_no_variability(known):
    known = replace(known, cv=0.004, allowable=(known.design_value, 0))
    policy = ro.Policy(1.18, 1.02, 1.3, 1.04)
    result, (_, _, before, after) = ro.evaluate(known.problem(), policy), known.outcome(policy)
    assert result.pf_before.mean == pytest.approx(before[0], rel=0.03)
    assert result.pf_after.mean == pytest.approx(after[0], rel=0.05)


def test_a_difference_that_fails_below_with_a_baseline():
    problem = COLUMN.problem(
        margin="difference", baseline=500, design_value=1500, policy_bounds=None
    )
    problem = replace(problem, allowable=ro.normal(mean=1400, std=70))
    same = COLUMN.problem(allowable=ro.normal(mean=900, std=70))
    result = ro.evaluate(problem, ro.Policy(500, 300, 700, 400))
    expected = ro.evaluate(same, ro.Policy(1.5, 1.3, 1.7, 1.4))
    assert result.mean_cost == pytest.approx(expected.mean_cost, rel=1e-5)
    assert result.pf_after.mean == pytest.approx(expected.pf_after.mean, rel=0.01)
    assert result.kept_between == pytest.approx((1300, 1700))


def test_a_redesign_out_of_reach_takes_the_nearest_design():
    known = replace(ROD, sizes=(200, 235))
    result, (cost, _, _, after) = (
        ro.simulate(known.problem(), ROD_POLICY),
        known.outcome(ROD_POLICY),
    )
    wanted = 50e3 * 1.45 / 350 * result.factor
    share = result.weight @ (result.redesigned & ((wanted < 200) | (wanted > 235)))
    assert result.evaluation.out_of_reach == pytest.approx(share) != 0
    assert result.evaluation.mean_cost == pytest.approx(cost, abs=2e-4)
    assert result.evaluation.pf_after.mean == pytest.approx(after[0], rel=0.02)


def test_the_values_of_each_future():
    result = ro.simulate(ROD.problem(), ROD_POLICY)
    assert result.pf_after == pytest.approx(
        ROD.pf(result.design["size"], result.model_error), rel=0.05
    )
    assert result.margin_after[result.redesigned] == pytest.approx(1.45)
    assert result.cost @ result.weight == pytest.approx(result.evaluation.mean_cost)
    assert result.evaluation.missed_limits[0].startswith("limits.after.mean is 1e-05")
    with pytest.raises(ValueError, match="read-only"):
        result.cost[0] = 0


def test_a_policy_alone_or_in_a_population():
    others = [ro.Policy(1.3 + k / 20, 1.2, 1.9, 1.5) for k in range(9)]
    together = ro.evaluate_all(ROD.problem(), [*others, ROD_POLICY])[-1]
    alone = ro.evaluate(ROD.problem(), ROD_POLICY)
    assert together.pf_after.p95 == pytest.approx(alone.pf_after.p95, rel=1e-5)
    assert together.mean_cost == pytest.approx(alone.mean_cost, rel=1e-7)


@pytest.mark.parametrize("known", [ROD, COLUMN])
def test_the_searchs_figures_agree_with_those_reported(known):
    prepared = PreparedProblem(known.problem(), 0, None)
    cases = cases_of(prepared)
    space = space_of(prepared, cases)
    policies = cloud(space, 60, 0)
    quick, full = quick_figures(cases, policies), judge_policies(cases, space.as_rules(policies))
    assert quick.costs == pytest.approx([outcome.cost for outcome in full], rel=1e-12)
    assert quick.redesigns == pytest.approx([outcome.redesigns for outcome in full], abs=1e-12)
    ratios = np.array([outcome.worst_ratio for outcome in full])
    clear = np.abs(np.log(ratios)) > 0.02
    assert ((quick.worst_excess > 0) == (ratios > 1))[clear].all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model_error": 0.2}, "a known bias of 0.2"),
        ({"fails": "below"}, "unsafe side of the allowable"),
        ({"fails": "below", "design_value": 450}, "cheapest design is also the safest"),
        ({"random": {"x": ro.lognormal(mean=50e3, cv=5)}}, "3% is 0.03"),
    ],
)
def test_a_likely_slip_gets_a_warning(changes, message):
    assert message in " ".join(ro.evaluate(ROD.problem(**changes), ROD_POLICY).warnings)


def test_triggers_that_never_fire_name_no_measurement():
    result = ro.evaluate(COLUMN.problem(), ro.Policy.without_redesign(1.6))
    assert result.kept_between == (-np.inf, np.inf)


def test_required_margins():
    limits = ROD.problem().limits
    margins = [
        ro.required_margin(ROD.problem(), limit).margin for limit in (limits.before, limits.after)
    ]
    assert margins == pytest.approx([1.389, 1.619], abs=0.002)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (
            lambda x, size: np.where(size > 300, np.nan, x / size),
            r"returned NaN at x = .*size = \d",
        ),
        (lambda x, size: x / size if size < 300 else 1 / 0, "raised ZeroDivisionError.*size = "),
        (lambda x, area: x / area, "takes 'area', which is not a variable"),
        (lambda size: 5e4 / size, "takes 'x'"),
        (lambda x, size: -x / size, "not positive"),
    ],
)
def test_a_bad_model_is_named(model, message):
    with pytest.raises(ro.InputError, match=message):
        ro.evaluate(ROD.problem(model=model), ROD_POLICY)
