"""Programmes of several tests, against a plain loop and against values by closed form."""

from dataclasses import replace

import numpy as np
import one_by_one
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import ROD

import redesign_opt as ro
from redesign_opt.results.explanation import TEST_ERROR

ROD_TESTS = {
    "analysis": ro.PlannedTest(test_error=ro.uniform(-0.08, 0.08), weight=0.1),
    "static": ro.PlannedTest(),
    "proof": ro.PlannedTest(reading="pass_fail", scatter=0.06, retests=2),
    "to_failure": ro.PlannedTest(scatter=0.06, articles=3),
}
STATIC_RULE = ro.Policy(1.62, 1.34, 1.84, 1.45)


def rod(*names, **changes):
    return ROD.problem(tests={name: ROD_TESTS[name] for name in names}, **changes)


def retested_rod(retests, correlation, at_change):
    problem = ROD.problem(tests={"static": ro.PlannedTest(retests=retests)})
    return problem.with_similarity(correlation, at_change=at_change)


def triggers(lower, upper, redesign):
    return ro.Triggers(lower=lower, upper=upper, redesign=redesign)


def test_three_tests_of_two_modes_agree_with_a_plain_loop():
    outcome = ro.evaluate(one_by_one.strut(), one_by_one.RULE)
    futures = one_by_one.played(2**14)

    def mean(values):
        return np.mean([values(future) for future in futures])

    assert outcome.mean_cost == pytest.approx(mean(lambda future: future.area), rel=2e-3)
    assert outcome.redesigns == pytest.approx(mean(lambda future: future.redesigns), abs=0.02)
    assert outcome.mean_tests == pytest.approx(mean(lambda future: future.tests_made), abs=0.02)
    assert outcome.mean_test_price == pytest.approx(mean(lambda future: future.price), rel=0.01)
    redesigned = mean(lambda future: len(future.areas) > 1)
    assert outcome.redesign_probability == pytest.approx(redesigned, abs=0.015)
    pf = [future.pf() for future in futures]
    assert outcome.pf_after.mean == pytest.approx(np.mean(pf), rel=0.06)
    assert outcome.pf_after.p95 == pytest.approx(np.quantile(pf, 0.95), rel=0.06)


# Mass, redesigns, tests made, and the mean and 95th percentile of p_f: the rod's closed form in a
# million futures.
@pytest.mark.parametrize(
    ("problem", "rule", "expected"),
    [
        (
            rod("analysis", "static"),
            ro.ProgrammePolicy(
                1.5, {"analysis": triggers(1.42, 1.58, 1.5), "static": triggers(1.36, 1.6, 1.45)}
            ),
            (1.6613, 0.2321, 2, 7.56e-6, 2.59e-5),
        ),
        (
            rod("proof"),
            ro.ProgrammePolicy(1.55, {"proof": triggers(1.38, None, 1.5)}),
            (1.7738, 0.2325, 1.2316, 1.04e-5, 5.37e-5),
        ),
        (rod("to_failure"), ro.Policy(1.62, 1.3, 1.8, 1.5), (1.7202, 0.2648, 1, 8.70e-6, 4.91e-5)),
        (retested_rod(0, 0.9, 0.1), STATIC_RULE, (1.7289, 0.2212, 1, 8.99e-4, 1.42e-3)),
        (retested_rod(1, 0.9, 0.1), STATIC_RULE, (1.7550, 0.3174, 1.2211, 8.81e-6, 4.97e-5)),
        (retested_rod(2, 0.5, 0.1), STATIC_RULE, (1.7829, 0.3784, 1.3672, 8.38e-6, 4.86e-5)),
        (retested_rod(2, 0.6, None), STATIC_RULE, (1.7519, 0.3143, 1.3053, 9.66e-6, 5.24e-5)),
    ],
)
def test_the_rod_under_each_kind_of_test(problem, rule, expected):
    outcome = ro.evaluate(problem, rule)
    mass, redesigns, tests, *pf = expected
    assert outcome.mean_cost == pytest.approx(mass, rel=2e-3)
    assert (outcome.redesigns, outcome.mean_tests) == pytest.approx((redesigns, tests), abs=0.005)
    assert [outcome.pf_after.mean, outcome.pf_after.p95] == pytest.approx(pf, rel=0.05)


@pytest.mark.long
@settings(max_examples=6)
@given(
    idle=st.builds(
        ro.PlannedTest,
        reading=st.sampled_from(["value", "pass_fail"]),
        articles=st.integers(1, 3),
        scatter=st.sampled_from([0.0, 0.05]),
        retests=st.integers(0, 2),
    ),
    comes_first=st.booleans(),
    lower=st.floats(1.3, 1.5),
)
def test_a_test_that_can_trigger_nothing_changes_nothing(idle, comes_first, lower):
    alone = ro.evaluate(ROD.problem(), replace(STATIC_RULE, lower=lower))

    never = triggers(0.1, 100 if idle.reading == "value" else None, 1.5)
    steps = [("static", ro.PlannedTest(), triggers(lower, 1.84, 1.45)), ("idle", idle, never)]
    if comes_first:
        steps.reverse()
    problem = ROD.problem(tests={name: test for name, test, _ in steps})
    both = ro.evaluate(problem, ro.ProgrammePolicy(1.62, {name: rule for name, _, rule in steps}))

    # The futures are drawn anew, so the figures agree within their errors.
    assert both.by_test["idle"].for_safety == both.by_test["idle"].for_weight == 0
    assert both.mean_tests == 2
    assert both.mean_cost == pytest.approx(alone.mean_cost, rel=1e-3)
    assert both.redesigns == pytest.approx(alone.redesign_probability, abs=0.01)
    error = np.hypot(both.pf_after.mean_error, alone.pf_after.mean_error)
    assert both.pf_after.mean == pytest.approx(alone.pf_after.mean, abs=4 * error)


def test_a_retest_is_offered_where_safety_rests_on_an_unstated_similarity():
    retest = ro.evaluate(ROD.problem(), STATIC_RULE).transfer.retest
    assert retest.ratio_without == pytest.approx(8.99e-4 / 1e-5, rel=0.05)
    assert retest.ratio_with == pytest.approx(4.97e-5 / 5e-5, rel=0.05)
    assert (retest.made, retest.failed) == pytest.approx((0.2211, 0.3174 - 0.2211), abs=0.005)
    assert retest.added_cost == pytest.approx(1.7550 - 1.7289, rel=0.05)


@pytest.mark.parametrize(
    "problem",
    [
        ROD.problem().with_similarity(0.9999, at_change=0.1),
        ROD.problem(tests={"static": ro.PlannedTest(retests=1)}),
    ],
)
def test_no_retest_is_offered_if_the_similarity_or_a_retest_is_stated(problem):
    assert ro.evaluate(problem, STATIC_RULE).transfer.retest is None


@pytest.mark.parametrize(
    "names", [("proof",), pytest.param(("analysis", "static"), marks=pytest.mark.long)]
)
def test_the_search_reaches_the_lowest_masses_known(names):
    lowest = {"proof": [1.779, 1.762], "analysis": [1.647, 1.631]}[names[0]]
    front = ro.optimize(rod(*names), seed=1)
    masses = [front.best(max_redesign_probability=budget).mean_cost for budget in (0.2, 0.4)]
    assert masses == pytest.approx(lowest, rel=4e-3)


def test_a_wider_test_error_is_that_of_the_test_itself():
    def with_error(half_width):
        own_error = ro.PlannedTest(test_error=ro.uniform(-half_width, half_width))
        return ROD.problem(test_error=0.0, tests={"static": own_error})

    problem = with_error(0.04)
    advice = ro.advise(problem, ro.optimize(problem)).advice
    (effect,) = (effect for effect in advice.sensitivities if effect.kind == TEST_ERROR)
    wider = ro.evaluate(with_error(0.04 * (1 + effect.step)), advice.recommended.policy).pf_after
    assert effect.ratio == pytest.approx(max(wider.mean / 1e-5, wider.p95 / 5e-5), rel=0.02)
