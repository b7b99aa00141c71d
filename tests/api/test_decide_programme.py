"""Deciding in a test programme, and the futures that `simulate` gives for one."""

import functools
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import COLUMN, ROD, ROD_POLICY
from two_modes import cantilever, pair

import redesign_opt as ro
from redesign_opt.assessment.progress import follow_results
from redesign_opt.assessment.result_checks import errors_explain_the_results
from redesign_opt.preparation.prepared_problem import PreparedProblem

FEW = ro.Settings(futures=256)
ANALYSIS = ro.PlannedTest(test_error=ro.uniform(-0.08, 0.08), weight=0.1)
PROOF = ro.PlannedTest(reading="pass_fail", scatter=0.06, retests=2)
RULE = ro.ProgrammePolicy(
    1.5,
    {
        "analysis": ro.Triggers(lower=1.42, upper=1.58, redesign=1.55),
        "proof": ro.Triggers(lower=1.38, redesign=1.5),
    },
)
FIRST_STRESS = 350 / 1.5


def rod(**tests):
    return ROD.problem(tests=tests or {"analysis": ANALYSIS, "proof": PROOF})


def decide(measured, **options):
    return ro.decide(rod(), RULE, measured=measured, settings=FEW, **options)


def beam():
    tests = {
        "analysis": replace(ANALYSIS, modes=["deflection"]),
        "static": ro.PlannedTest(articles=3, scatter=0.03, retests=1),
        "proof": PROOF,
    }
    return cantilever(tests=tests, limits=ro.Limits()).with_similarity(0.7, at_change=0.1)


BEAM_RULE = ro.ProgrammePolicy(
    pair(1.6, 1.8),
    {
        "analysis": ro.Triggers(lower=1.65, upper=2.0, redesign=1.8),
        "static": ro.Triggers(
            lower=pair(1.5, 1.7), upper=pair(1.7, 1.85), redesign=pair(1.55, 1.75)
        ),
        "proof": ro.Triggers(lower=pair(1.5, 1.7), redesign=pair(1.6, 1.8)),
    },
)


@functools.cache
def prepared_beam():
    return PreparedProblem(beam(), 0, FEW)


@functools.cache
def beam_futures():
    return ro.simulate(beam(), BEAM_RULE, settings=FEW)


@pytest.mark.parametrize(
    ("measured", "action", "test", "margin"),
    [
        (None, "build and test", ("analysis", 0), 1.5),
        ([231.5], "test", ("proof", 0), 1.5),
        ([231.5, "pass"], "accept", None, 1.5),
        ([255], "build and test", ("proof", 0), 1.55 * 255 / FIRST_STRESS),
        ([215], "build and test", ("proof", 0), 1.55 * 215 / FIRST_STRESS),
        ([231.5, "fail"], "build and test", ("proof", 1), 1.5 * 1.5 / 1.38),
        ([231.5, "fail", "pass"], "accept", None, 1.5 * 1.5 / 1.38),
        ([245, "fail", "fail", "fail"], "build", None, 1.5 * (1.5 / 1.38) ** 3),
    ],
)
def test_the_rod_by_hand(measured, action, test, margin, tmp_path):
    decision = decide(measured)
    next_test = decision.next_test
    assert (decision.action, next_test and (next_test.name, next_test.retest)) == (action, test)
    assert decision.design["size"] == pytest.approx(ROD.size(margin), rel=1e-5)
    assert len(decision.steps) == len(measured or ())
    assert decision.explained
    assert decision.update is None
    if test and test[0] == "proof":
        assert next_test.level == 1.38
        assert next_test.kept_between == pytest.approx((-np.inf, 350 / 1.38))
    decision.save(tmp_path / "decision.json")
    assert ro.load_result(tmp_path / "decision.json") == decision


def test_a_retest_reads_the_new_design_and_never_lightens():
    problem = rod(static=ro.PlannedTest(retests=1)).with_similarity(0.5)
    first = ro.decide(problem, ROD_POLICY, measured=[271], settings=FEW)
    assert first.next_test.kept_between == pytest.approx((-np.inf, 350 / ROD_POLICY.lower))
    second = ro.decide(problem, ROD_POLICY, measured=[271, 180], settings=FEW)
    assert (second.action, second.design) == ("accept", first.design)
    assert second.calculated == pytest.approx(350 / 1.45 * 218.75 / 271, rel=1e-5)
    assert second.margin == pytest.approx(350 / 180)


def test_articles_are_given_by_their_mean_or_one_by_one():
    problem = rod(to_failure=ro.PlannedTest(articles=3, scatter=0.06))
    for measured in [275, [[260, 290, 275]]]:
        decision = ro.decide(problem, ROD_POLICY, measured=measured, settings=FEW)
        assert decision.design["size"] == pytest.approx(ROD.size(1.45 * 275 / 218.75), rel=1e-5)
    with pytest.raises(ro.InputError, match="articles make one result"):
        ro.decide(problem, ROD_POLICY, measured=[260, 290, 275], settings=FEW)


def test_one_stated_plain_test_is_the_plain_test():
    stated = ro.decide(rod(static=ro.PlannedTest()), ROD_POLICY, measured=[271], settings=FEW)
    plain = ro.decide(ROD.problem(), ROD_POLICY, measured=271, settings=FEW)
    assert stated.update.pf_final == pytest.approx(plain.update.pf_final, rel=1e-2)
    assert stated.action == plain.action == "build"


def test_the_article_is_that_of_the_last_result_and_can_be_carried_on():
    decision = decide([275], article={"x": 55e3, "size": 220})
    assert decision.theta == pytest.approx(1.1)
    (warning,) = decision.warnings
    assert "give this one as 256.666" in warning
    assert decide([256.6667, "pass"]).design["size"] == pytest.approx(decision.design["size"])


@pytest.mark.parametrize(
    ("second", "measured", "finding"),
    [
        (PROOF, [1.21 / 0.92 * FIRST_STRESS], "result 1, 306"),
        (PROOF, [1.19 / 0.92 * FIRST_STRESS], None),  # the analysis has an error of its own
        (replace(PROOF, scatter=0.0), [260, "fail"], None),
        (replace(PROOF, scatter=0.0), [260, "fail", "fail"], "result 3, a failure"),
        (ro.PlannedTest(for_weight=False), [240, 195], "together with result 1"),
        (ro.PlannedTest(for_weight=False, scatter=0.06), [240, 195], None),
    ],
)
def test_results_that_the_errors_cannot_explain(second, measured, finding):
    problem = rod(analysis=ANALYSIS, proof=second)
    rule = replace(RULE, tests={**RULE.tests, "proof": ro.Triggers(lower=1.45, redesign=1.6)})
    decision = ro.decide(problem, rule, measured=measured, settings=FEW)
    assert decision.explained == (finding is None)
    if finding:
        assert finding in decision.warnings[0]


@pytest.mark.parametrize("at_change", [None, 0.1])
@pytest.mark.parametrize(("share_of_surprise", "explained"), [(0.97, True), (1.03, False)])
def test_a_retest_may_differ_only_as_the_similarity_allows(at_change, share_of_surprise, explained):
    model_sigma, test_sigma = np.sqrt(np.log(1 + np.array([0.1, 0.025]) ** 2))
    problem = replace(
        rod(static=ro.PlannedTest(retests=1)),
        model_error=None,
        test_error=None,
        model_factor=ro.lognormal(mean=1, cv=0.1),
        test_factor=ro.lognormal(mean=1, cv=0.025),
    ).with_similarity(0.95, at_change=at_change)
    rule, theta = ro.Policy(1.5, 1.35, np.inf, 1.5), 1.15  # so the redesign is 15% larger
    correlation = 0.95 ** (((theta - 1) / at_change) ** 2 if at_change else 1)
    sigma = np.sqrt(2 * (1 - correlation) * model_sigma**2 + 2 * test_sigma**2)
    surprise = 3.89 * sigma  # exceeded once in 10,000, on either side
    retest = FIRST_STRESS * np.exp(-share_of_surprise * surprise)
    decision = ro.decide(problem, rule, measured=[theta * FIRST_STRESS, retest], settings=FEW)
    assert decision.explained == explained
    assert any("together with result 1" in each for each in decision.warnings) != explained


@pytest.mark.parametrize(("correlation", "explained"), [(0.999, False), (0.5, True)])
def test_a_retest_with_bounded_errors_is_held_against_the_first_test(correlation, explained):
    problem = rod(static=ro.PlannedTest(retests=1)).with_similarity(correlation)
    assert ro.decide(problem, ROD_POLICY, measured=[271, 185], settings=FEW).explained == explained


def test_an_article_that_is_confirmed_as_nominal_need_not_be_entered_again():
    nominal = rod().random["x"].nominal
    assert not decide([231.5], article={"x": nominal}).warnings


@pytest.mark.parametrize(
    ("measured", "options", "message"),
    [
        ([231.5, "pass", "pass"], {}, "3 results are given, but the programme is over after 2"),
        ([231.5, 240], {}, "result 2, of the test 'proof'.*give 'pass' or 'fail', not 240"),
        (["pass"], {}, "result 1, of the test 'analysis'.*give a number"),
        ([[230, 232]], {}, "1 article, but 2 readings"),
        ([-5], {}, "must be positive"),
        ([{"stress": 230}], {}, "the problem has none"),
        ([231.5, "pass"], {"article": {"x": 51e3}}, "have no use"),
        ([], {"article": {"x": 51e3}}, "none is given"),
    ],
)
def test_bad_results(measured, options, message):
    with pytest.raises(ro.InputError, match=message):
        decide(measured, **options)


@pytest.mark.parametrize(
    ("measured", "message"),
    [
        ([pair(2e4, 1.25)], "does not measure the mode 'stress'"),
        ([1.25, {}], "no result is given"),
        ([1.25, pair(2.5e4, 1.25), "fail"], "give a result for each"),
    ],
)
def test_bad_results_by_mode(measured, message):
    with pytest.raises(ro.InputError, match=message):
        follow_results(prepared_beam(), BEAM_RULE, measured, None)


def test_a_test_without_a_level_cannot_fail():
    with pytest.raises(ro.InputError, match="nothing can fail"):
        ro.decide(rod(), ro.Policy.without_redesign(1.7), measured=[200, "fail"], settings=FEW)


def test_decide_agrees_with_simulate_along_the_longest_future():
    futures = beam_futures()
    future = max(range(len(futures.weight)), key=lambda future: len(futures.results(future)))
    decision = ro.decide(beam(), BEAM_RULE, measured=futures.results(future), settings=FEW)
    assert [step.retest for step in decision.steps] == [0, 0, 1, 0, 1, 2]
    assert decision.explained
    assert decision.cost == pytest.approx(futures.cost[future], rel=1e-3)


@settings(max_examples=3, derandomize=True, deadline=None)
@given(future=st.integers(0, FEW.futures - 1))
def test_the_results_of_any_future_lead_to_its_design(future):
    futures = beam_futures()
    progress = follow_results(prepared_beam(), BEAM_RULE, futures.results(future), None)
    assert progress.due is None
    assert any(made.redesign for made in progress.made) == futures.redesigned[future]
    design = [values[future] for values in futures.design.values()]
    assert progress.design.dimensions()[0] == pytest.approx(design, rel=5e-3)  # sized afresh
    assert progress.design.costs.item() == pytest.approx(futures.cost[future], rel=1e-3)
    assert all(check.held for check in errors_explain_the_results(progress))


@pytest.mark.parametrize("known", [ROD, COLUMN])
def test_offsets_and_parts_that_fail_below(known):
    tests = {"static": ro.PlannedTest(scatter=2.0), "proof": replace(PROOF, scatter=2.0)}
    problem = known.problem(
        tests=tests,
        margin="difference",
        model_error=None,
        test_error=None,
        model_offset=ro.uniform(-30, 30),
        test_offset=ro.uniform(-5, 5),
        limits=ro.Limits(),
        policy_bounds=None,
    )
    triggers = {
        "static": ro.Triggers(lower=100, upper=140, redesign=120),
        "proof": ro.Triggers(lower=110, redesign=125),
    }
    rule = ro.ProgrammePolicy(120, triggers)
    futures = ro.simulate(problem, rule, settings=FEW)
    future = next(future for future in range(FEW.futures) if "fail" in futures.results(future))
    decision = ro.decide(problem, rule, measured=futures.results(future), settings=FEW)
    assert (decision.action, decision.explained) == ("accept", True)
    assert decision.cost == pytest.approx(futures.cost[future], rel=1e-4)


def test_a_simulation_gives_no_number_that_the_tests_do_not(tmp_path):
    futures = beam_futures()
    assert futures.margin_after is futures.estimated_pf_after is None
    assert futures.evaluation.estimated_pf_after is None
    futures.save(tmp_path / "futures.json")
    json.loads((tmp_path / "futures.json").read_text(encoding="utf-8"), parse_constant=pytest.fail)
    assert ro.load_result(tmp_path / "futures.json").results(7) == futures.results(7)
    assert len(ro.plot_futures(futures).axes) == 4

    proved = ro.simulate(rod(proof=PROOF), ro.Policy(1.55, 1.38, np.inf, 1.5), settings=FEW)
    assert proved.theta is proved.corrected_margin is None
    with pytest.raises(ro.InputError, match="no corrected margin"):
        ro.plot_histograms({"proof": proved}, "corrected_margin")


def test_the_margin_after_is_that_of_the_last_reading():
    problem = rod(static=ro.PlannedTest(retests=1)).with_similarity(0.5)
    futures = ro.simulate(problem, ROD_POLICY, settings=FEW)
    for future, margin in enumerate(futures.margin_after):
        shown = 350 / futures.results(future)[-1]
        expected = shown if shown >= ROD_POLICY.lower else ROD_POLICY.redesign
        assert margin == pytest.approx(expected, rel=1e-3)


def test_the_plain_tests_repeats_are_results_too():
    problem = ROD.problem(calibration=ro.Calibration(method="bayesian", tests=2))
    futures = ro.simulate(problem, ROD_POLICY, settings=FEW)
    assert futures.results(3) == pytest.approx(futures.theta[3] * 218.75, rel=1e-5)
