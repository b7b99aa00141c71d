"""Errors that are offsets, against closed forms and quadrature."""

import csv
import json
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

import redesign_opt as ro
from redesign_opt.cli import main
from redesign_opt.problem.likely_mistakes import likely_mistakes
from redesign_opt.report.page import page_html
from redesign_opt.report.text.spans import spans_of
from redesign_opt.results.summaries import mode_summaries

POLICY = ro.Policy(initial=14, lower=8, upper=20, redesign=11)
BIAS, MODEL_STD, TEST_STD = 1.0, 5.0, 1.5
FEW = ro.Settings(futures=4096)


def plate(sign=1, zero=0.0, **changes):
    """A plate at -50 + load / area degrees, or the opposite. Its design value is `zero`."""
    fields = {
        "model": lambda load, area: zero + sign * (load / area - 50),
        "cost": lambda area: area,
        "design": {"area": ro.DesignVariable((0.5, 60))},
        "random": {"load": ro.normal(mean=100, std=6)},
        "fails": "above" if sign > 0 else "below",
        "margin": "difference",
        "design_value": zero,
        "allowable": ro.normal(mean=zero + sign * 2, std=2),
        "model_offset": ro.normal(mean=sign * BIAS, std=MODEL_STD),
        "test_offset": ro.normal(mean=0, std=TEST_STD),
        "limits": ro.Limits(after=ro.Limit(mean=1e-3)),
        "labels": ro.Labels(response="temperature", unit="°C"),
    }
    return ro.Problem(**fields | changes)


def area_for(margin):
    return np.clip(100 / np.maximum(50 - margin, 1e-9), 0.5, 60)


def exact_pf(area, offset, offset_std=0.0):
    """The offset is to the unsafe side. With `offset_std`, the mean over a normal one."""
    std = np.sqrt((6 / area) ** 2 + 2**2 + offset_std**2)
    return special.ndtr((100 / area - 50 + offset - 2) / std)


def posterior(theta, tests=1):
    variance = 1 / (1 / MODEL_STD**2 + tests / TEST_STD**2)
    return variance * (BIAS / MODEL_STD**2 + tests * theta / TEST_STD**2), np.sqrt(variance)


def exact_outcome(*, tests=1, bayesian=False, correlation=1.0):
    """POLICY's mean cost, probability of redesign and mean p_f, by quadrature over the reading."""
    u = np.linspace(-7, 7, 20001)
    weights = stats.norm.pdf(u) / stats.norm.pdf(u).sum()
    theta = BIAS + u * np.sqrt(MODEL_STD**2 + TEST_STD**2 / tests)
    mean, std = posterior(theta, tests)
    correction = mean if bayesian else theta
    redesigned = (POLICY.initial - correction < 8) | (POLICY.initial - correction > 20)
    area = area_for(np.where(redesigned, POLICY.redesign + correction, POLICY.initial))
    alike = np.where(redesigned, correlation, 1)
    std = np.sqrt((alike * std) ** 2 + (1 - alike**2) * MODEL_STD**2)
    pf = exact_pf(area, BIAS + alike * (mean - BIAS), std)
    return weights @ area, weights @ redesigned, weights @ pf


def assert_is_exact(outcome, **case):
    cost, chance, pf = exact_outcome(**case)
    assert outcome.mean_cost == pytest.approx(cost, rel=1e-3)
    assert outcome.redesign_probability == pytest.approx(chance, abs=0.003)
    assert outcome.pf_after.mean == pytest.approx(pf, rel=0.04)


@pytest.mark.parametrize(("sign", "zero"), [(1, 0.0), (-1, 0.0), (1, 273.15), (-1, -1e4)])
def test_a_rule_has_its_exact_outcome_wherever_the_zero_is(sign, zero):
    outcome = ro.evaluate(plate(sign, zero), POLICY)
    assert_is_exact(outcome)
    before = exact_pf(area_for(14), BIAS, MODEL_STD)
    assert outcome.pf_before.mean == pytest.approx(before, rel=0.02)
    assert outcome.estimated_pf_before.mean == pytest.approx(before, rel=0.02)
    assert outcome.kept_between == pytest.approx(sorted([zero - sign * 20, zero - sign * 8]))
    assert (outcome.verdict, outcome.warnings) == ("meets", ())


@pytest.mark.long
def test_bayesian_calibration_with_repeated_tests():
    calibration = ro.Calibration(method="bayesian", tests=3)
    outcome = ro.evaluate(plate(-1, calibration=calibration), POLICY)
    assert_is_exact(outcome, tests=3, bayesian=True)


def test_a_similarity():
    outcome = ro.evaluate(plate(-1, similarity=ro.Similarity(0.8)), POLICY)
    assert_is_exact(outcome, correlation=0.8)
    assert outcome.estimated_pf_after.mean == pytest.approx(outcome.pf_after.mean, rel=0.05)


def test_a_planned_test_has_its_own_offset_and_the_scatter_of_its_articles():
    # Together they are as uncertain as the plate's plain test.
    test = ro.PlannedTest(test_offset=ro.normal(mean=0, std=0.9), articles=4, scatter=2.4)
    assert_is_exact(ro.evaluate(plate(-1, test_offset=None, tests={"chamber": test}), POLICY))
    with pytest.raises(ro.InputError, match="only those of one kind"):
        replace(with_a_stress(), tests={"all": ro.PlannedTest(scatter=0.1)})


def test_the_required_margin_holds_in_a_scenario():
    scenario = ro.Scenario("wide", model_offset=ro.normal(mean=2, std=6))
    required = ro.required_margin(plate(scenarios=[scenario]), ro.Limit(mean=1e-3))
    exact = optimize.brentq(lambda margin: exact_pf(area_for(margin), 2, 6) - 1e-3, 0, 45)
    assert required.margin == pytest.approx(exact, abs=0.05)


def test_p_f_far_from_the_limit_where_designs_scatter_unlike_amounts():
    load = stats.gumbel_r(97, 6)
    futures = ro.simulate(plate(random={"load": load}, allowable=None), POLICY, settings=FEW)
    exact = load.sf(futures.design["area"] * (50 - futures.model_error))
    matters = (exact > 1e-6) & (exact < 0.1)
    errors = futures.pf_after[matters] / exact[matters] - 1
    assert np.abs(errors[~futures.redesigned[matters]]).max() < 0.02
    # A redesign lies beside its node, so it is off a little, to either side.
    assert abs(errors.mean()) < 0.005
    assert errors.std() < 0.02


def test_offsets_far_smaller_than_the_scatter():
    tiny = ro.normal(mean=0, std=0.002)
    problem = plate(model_offset=tiny, test_offset=tiny, allowable=None)
    exact = optimize.brentq(lambda margin: margin * area_for(margin) / 6 - 3, 0, 45)
    required = ro.required_margin(problem, ro.Limit(mean=special.ndtr(-3)))
    assert required.margin == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("sign", [1, -1])
def test_one_design(sign):
    sized = ro.size_design(plate(sign), 10)
    assert (sized.design["area"], sized.response) == pytest.approx((2.5, -sign * 10))
    estimate = ro.failure_probability(plate(sign), sized.design, model_error=sign * 4)
    assert estimate.pf == pytest.approx(exact_pf(2.5, 4), rel=0.02)
    paper = ro.failure_probability(
        plate(sign), sized.design, model_error=sign * 7, method="separable"
    )
    assert paper.pf == pytest.approx(exact_pf(2.5, 7), rel=0.1)


def test_a_response_or_an_allowable_that_is_exactly_zero():
    fixed_load = plate(model=lambda area: 100 / area - 50, random={})
    estimate = ro.failure_probability(fixed_load, {"area": 2}, model_error=-4)
    assert estimate.pf == pytest.approx(special.ndtr(-3), rel=0.005)
    estimate = ro.failure_probability(plate(allowable=None), {"area": 2}, model_error=-9)
    assert estimate.pf == pytest.approx(special.ndtr(-3), rel=0.02)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_real_test_adds_measured_less_calculated(sign):
    problem = plate(sign, calibration=ro.Calibration(tests=2))
    decision = ro.decide(problem, POLICY, measured=[-sign * 6, -sign * 4], settings=FEW)
    assert (decision.theta, decision.factor) == pytest.approx((sign * 9, sign * 9))
    assert decision.corrected_margin == pytest.approx(5)
    assert decision.design["area"] == pytest.approx(area_for(20), rel=1e-5)
    mean, std = posterior(9, tests=2)
    update = decision.update
    assert (update.model_error_mean, update.model_error_std) == pytest.approx((sign * mean, std))
    assert update.pf_final == pytest.approx(exact_pf(area_for(20), mean, std), rel=0.03)
    assert np.all(np.diff(update.model_errors) > 0)
    assert ro.decide(problem, POLICY, measured=[sign * 40] * 2, settings=FEW).update is None


@pytest.mark.parametrize("test", [stats.norm(0, 1.5), stats.t(3, 0, 1.5), stats.uniform(-1, 4)])
def test_the_posterior_of_long_tails(test):
    model = ro.student_t(median=1, scale=5, degrees_of_freedom=3)
    problem = plate(model_offset=model, test_offset=test)
    update = ro.decide(problem, POLICY, measured=-4, settings=FEW).update
    offsets = np.linspace(-300, 300, 600_001)
    density = stats.t.pdf(offsets, 3, 1, 5) * test.pdf(offsets - 10)
    assert update.model_error_mean == pytest.approx(offsets @ density / density.sum(), abs=0.01)


def test_a_probability_rule_reaches_its_target():
    rule = ro.ProbabilityRule(initial=14, lower=1e-7, upper=1e-3, target=1e-4)
    decision = ro.decide(plate(-1), rule, measured=3, settings=FEW)
    assert exact_pf(decision.design["area"], *posterior(11)) == pytest.approx(1e-4, rel=0.04)


def with_a_stress():
    """The plate, in two modes with offsets, of which one is not tested; and with a stress."""
    single = plate(-1)
    cold = ro.Mode(
        response=single.model,
        fails="below",
        design_value=0,
        allowable=single.allowable,
        unit="°C",
        margin="difference",
        model_offset=single.model_offset,
        test_offset=single.test_offset,
    )
    stress = ro.Mode(
        response=lambda load, area: load / area, fails="above", design_value=400, unit="MPa"
    )
    untested = replace(cold, design_value=-400, allowable=None, test_offset=None, tested=False)
    return ro.Problem(
        cost=single.cost,
        design=single.design,
        random=single.random,
        limits=single.limits,
        modes={"cold": cold, "stress": stress, "untested": untested},
        margin="factor",
        model_error=ro.uniform(-0.1, 0.1),
        test_error=ro.uniform(-0.02, 0.02),
    )


def test_modes_of_both_kinds():
    policy = ro.Policy(
        initial={"cold": 14, "stress": 1.5, "untested": 20},
        lower={"cold": 8, "stress": 1},
        upper={"cold": 20, "stress": 1},
        redesign={"cold": 11, "stress": 1.5},
    )
    futures = ro.simulate(with_a_stress(), policy)
    assert_is_exact(futures.evaluation)
    assert futures.weight @ futures.model_error["cold"] == pytest.approx(-BIAS, abs=0.02)
    assert not futures.factor["untested"].any()
    assert futures.corrected_margin["untested"] == pytest.approx(414)
    with pytest.raises(ro.InputError, match="give it by mode"):
        ro.failure_probability(with_a_stress(), {"area": 3}, model_error=0.1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model_error": 0.1}, "either model or model_offset"),
        ({"test_offset": None}, "'test_offset' is missing"),
        ({"test_offset": None, "test_factor": 1}, "go together"),
        ({"margin": "factor", "design_value": 5}, 'go with margin = "difference"'),
        ({"model_offset": 1, "test_offset": 0, "allowable": None}, "all constants"),
        ({"scenarios": [ro.Scenario("a", model_error=0.1)]}, "scenario 'a'.*are offsets"),
        ({"tests": {"a": ro.PlannedTest(test_error=0.1)}}, "error of another kind"),
        ({"rule": ro.RatioRule(initial=9, lower=0.9, upper=1.1)}, "ratio rule means nothing"),
        (
            {"calibration": ro.Calibration(extrapolation=ro.Extrapolation(error=0.1, at_change=1))},
            "cannot go with offsets",
        ),
    ],
)
def test_what_has_no_meaning_is_refused(changes, message):
    with pytest.raises(ro.InputError, match=message):
        plate(**changes)


def test_a_relative_error_on_celsius_points_to_offsets():
    problem = plate(model_offset=None, test_offset=None, model_error=0.1, test_error=0)
    (failed,) = [check for check in likely_mistakes(problem) if "true zero" in check.name]
    assert "model_offset" in failed.text


@pytest.fixture(scope="module")
def advised():
    """The advice on a plate that fails below, in Celsius and in kelvin."""
    problems = [plate(-1, zero - 14) for zero in (0, 273.15)]
    return [ro.advise(problem, ro.optimize(problem), ro.Choice(budget=0.2)) for problem in problems]


@pytest.mark.long
def test_the_front_and_the_advice_are_the_same_in_kelvin(advised):
    celsius, kelvin = advised
    costs = [[outcome.mean_cost for outcome in front.outcomes] for front in advised]
    assert costs[0] == pytest.approx(costs[1], rel=1e-4)
    assert celsius.advice.verdict == "meets"
    assert celsius.advice.recommended.policy == kelvin.advice.recommended.policy
    for one, other in zip(celsius.advice.sensitivities, kelvin.advice.sensitivities, strict=True):
        assert one.ratio == pytest.approx(other.ratio, rel=1e-3)


@pytest.mark.long
def test_the_advice_is_in_degrees(advised, tmp_path):
    front = advised[0]
    advice, problem = front.advice, plate(-1, -14)
    biased = advice.what_if[-1]
    assert (biased.name, biased.offsets) == ("Biased 2 °C to the unsafe side", {"": 2})
    worse = replace(problem, model_offset=ro.normal(mean=-BIAS - 2, std=MODEL_STD))
    exact = ro.evaluate(worse, advice.recommended.policy)
    assert biased.outcome.pf_after.mean == pytest.approx(exact.pf_after.mean, rel=0.03)
    assert "°C to the unsafe side" in page_html(front)
    assert {share.kind for share in advice.risk_shares if share.share > 0.3} == {
        "scatter",
        "allowable scatter",
    }
    front.save(tmp_path / "result.json")
    assert ro.load_result(tmp_path / "result.json") == front


@pytest.mark.long
def test_the_decision_table_passes_through_zero(advised):
    advice = advised[0].advice
    spans = spans_of(advice.table.readings[0], mode_summaries(advised[0].problem)[""])
    assert [span.action for span in spans][:3] == ["revise", "safety", "keep"]
    assert spans[1].low < spans[1].high < 0 < spans[-1].low
    for reading, redesign in ((spans[1].high, True), (spans[2].low, False)):
        policy = advice.recommended.policy
        decision = ro.decide(plate(-1, -14), policy, measured=float(reading), settings=FEW)
        assert decision.redesign == redesign


def test_the_example_takes_negative_readings(tmp_path, capsys):
    path = str(ro.write_example("enclosure", tmp_path))
    rule = ["--initial", "10", "--lower", "4", "--upper", "16", "--redesign", "7"]
    measured = ["--measured", "processor=86", "battery=-12.5"]
    assert main(["decide", path, *rule, *measured, "--futures", "1024"]) == 0
    assert "-12.5 °C in battery; calculated -5 °C; correction -7.5 °C" in capsys.readouterr().out


def curved(load, area):
    """A temperature that no plain fit gives exactly, and that is near zero where it fails."""
    return 42 * np.log1p(load / area / 22) - 50


def curved_plate(model, zero=0.0):
    return plate(zero=zero, model=model, design={"area": ro.DesignVariable((1.5, 12))})


@pytest.mark.long
def test_a_table_of_either_sign_is_fitted_alike_wherever_the_zero_is(tmp_path):
    points = stats.qmc.scale(stats.qmc.Halton(2, seed=0).random(40), [65, 1.4], [135, 12.5])
    outcomes = []
    for zero in (10, 283.15):
        with (tmp_path / "runs.csv").open("w", newline="") as file:
            rows = np.column_stack([points, curved(*points.T) + zero]).tolist()
            csv.writer(file).writerows([["load", "area", "temperature"], *rows])
        problem = curved_plate(ro.RunTable(tmp_path / "runs.csv"), zero)
        outcomes.append(ro.evaluate(problem, POLICY, settings=FEW))
    celsius, kelvin = outcomes
    assert celsius.pf_after.mean == pytest.approx(kelvin.pf_after.mean, rel=1e-3)
    assert celsius.pf_after.mean_error == pytest.approx(kelvin.pf_after.mean_error, rel=0.01)
    assert celsius.accuracy.fits[0].unit == "°C"
    assert celsius.accuracy.fits[0].press == pytest.approx(kelvin.accuracy.fits[0].press, rel=0.01)
    assert not any("positive" in warning for warning in celsius.warnings)
    exact = ro.evaluate(curved_plate(curved), POLICY, settings=FEW)
    assert abs(celsius.pf_after.mean - exact.pf_after.mean) < 3 * celsius.pf_after.mean_error


@pytest.mark.long
def test_a_solver_whose_response_is_negative_is_sampled_adaptively(tmp_path):
    (tmp_path / "solver.py").write_text(
        "import json, math, sys\n"
        "x = json.load(open(sys.argv[1]))\n"
        "value = 42 * math.log1p(x['load'] / x['area'] / 22) - 150\n"
        "json.dump({'temperature': value}, open(sys.argv[2], 'w'))\n"
    )
    command = (sys.executable, "-S", "solver.py", "{input}", "{output}")
    solver = ro.Solver(command, runs=40, folder=tmp_path, sampling="adaptive")
    settings = replace(FEW, store=tmp_path / "runs")
    outcome = ro.evaluate(curved_plate(solver, -100), POLICY, settings=settings)
    exact = ro.evaluate(curved_plate(curved), POLICY, settings=FEW)
    assert outcome.verdict == exact.verdict
    assert outcome.pf_after.mean == pytest.approx(exact.pf_after.mean, rel=0.05)
    assert outcome.mean_cost == pytest.approx(exact.mean_cost, rel=2e-3)


@pytest.fixture
def records(tmp_path):
    """Records in degrees, and the same as factors: each value is the exponential of a hundredth."""
    rng = np.random.default_rng(1)
    groups = np.repeat(np.arange(10), 4)
    predicted = rng.uniform(-40, 60, 40)
    measured = predicted - 3 + rng.normal(0, 4, 10)[groups] + rng.normal(0, 2, 40)
    rows = np.column_stack([groups, predicted, measured])
    as_factors = np.column_stack([groups, np.exp(rows[:, 1:] / 100)])
    for name, table in (("offsets.csv", rows), ("factors.csv", as_factors)):
        np.savetxt(tmp_path / name, table, delimiter=",", header="series,model,test", comments="")
    return tmp_path


def test_an_offset_is_learnt_as_the_logarithm_of_a_factor_is(records):
    columns = {"predicted": "model", "measured": "test", "group": "series"}
    offset = ro.learn_model_error(records / "offsets.csv", **columns, offset=True, test_std=1)
    factor = ro.learn_model_error(records / "factors.csv", **columns, test_cv=0.01)
    assert offset.mean_offset == pytest.approx(100 * factor.log_mean)
    assert offset.predictive_scale == pytest.approx(100 * factor.predictive_scale, rel=1e-3)
    assert offset.correlation == pytest.approx(factor.correlation, rel=1e-3)
    assert [check.p_value or 0 for check in offset.checks] == pytest.approx(
        [check.p_value or 0 for check in factor.checks], rel=1e-3
    )
    with pytest.raises(ro.InputError, match="test_std for an offset"):
        ro.learn_model_error(records / "offsets.csv", **columns, offset=True, test_cv=0.01)


def test_a_problem_file_takes_a_learnt_offset(records, capsys):
    flags = ["--predicted", "model", "--measured", "test", "--group", "series", "--offset"]
    flags += ["--test-std", "1", "--plot", str(records / "plot.png")]
    assert main(["learn", str(records / "offsets.csv"), *flags]) == 0
    assert "the prediction plus" in capsys.readouterr().out
    assert main(["learn", str(records / "offsets.csv"), *flags, "--json"]) == 0
    pasted = json.loads(capsys.readouterr().out)["toml"]
    named = (
        "[errors]\ntest_offset = 0\nmodel_offset = "
        '{ data = "offsets.csv", predicted = "model", measured = "test", group = "series", '
        "test_std = 1 }"
    )
    path = ro.write_example("enclosure", records)
    start = path.read_text(encoding="utf-8").partition("[errors]")[0]
    offsets = []
    for errors in (pasted, named):
        path.write_text(f'{start}{errors}\n[policy]\nmargin = "difference"', encoding="utf-8")
        offsets.append(ro.load_problem(path).model_offset)
    assert offsets[0].nominal == pytest.approx(offsets[1].nominal, rel=1e-4)
