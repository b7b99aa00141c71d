"""What a signer is told on the day of the test: the limit, what was assumed, and the warnings."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from known import COLUMN, ROD, ROD_POLICY
from scipy import special

import redesign_opt as ro
from redesign_opt.cli.decision import print_decision
from redesign_opt.preparation.prepared_problem import PreparedProblem

FEW = ro.Settings(futures=256)
NEVER_LIGHTENS = ro.Policy(1.6, 1.3, np.inf, 1.45)
SCATTER, MODEL, TEST = 0.08, 0.06, 0.01  # standard deviations of logarithms
TWO_MODE_RULE = ro.Policy(
    {"tear": 1.5, "sag": 1.2}, {"tear": 1.35, "sag": 1.15}, {"tear": 1.6, "sag": 1.25}, 1.45
)
OVER_THE_LIMIT, NOT_TYPICAL = "p_f is within the limits", "article is typical"
CHANGES, NO_READING = "means give the same decision", "every mode is measured"


def decide(problem, rule, measured, **options):
    return ro.decide(problem, rule, measured=measured, settings=FEW, **options)


def warning(decision, name):
    texts = [check.text for check in decision.checks if check.name == name and not check.held]
    assert set(texts) <= set(decision.warnings)
    return " ".join(texts)


@pytest.fixture
def screen(capsys):
    def of(decision):
        print_decision(decision)
        return " ".join(capsys.readouterr().out.split())

    return of


def about_one(spread):
    """A lognormal whose median is 1."""
    return ro.lognormal(mean=np.exp(spread**2 / 2), cv=np.sqrt(np.expm1(spread**2)))


@functools.cache
def prepared_plate(programme):
    """Each mode's safety factor is its own dimension, so sag has 1.3 at the least."""
    mode = functools.partial(ro.Mode, fails="above", design_value=1, allowable=about_one(SCATTER))
    problem = ro.Problem(
        cost=ro.Formula("a + b"),
        design={"a": ro.DesignVariable((0.5, 3)), "b": ro.DesignVariable((0.5, 3))},
        modes={
            "tear": mode(response=ro.Formula("1 / a")),
            "sag": mode(response=ro.Formula("1 / b"), limits=ro.Limits(after=ro.Limit(mean=1e-3))),
        },
        constraints={"stiff": ro.Constraint(ro.Formula("b + a / 2"), at_least=2.05)},
        margin="factor",
        model_factor=about_one(MODEL),
        test_factor=about_one(TEST),
        limits=ro.Limits(after=ro.Limit(mean=1e-5)),
        tests={"static": ro.PlannedTest(retests=1)} if programme else {},
    )
    prepared = PreparedProblem(problem, 0, FEW)
    prepared.stages = functools.cache(prepared.stages)
    return prepared


@pytest.fixture
def decide_plate(monkeypatch):
    def on(measured, programme=False):
        prepared = prepared_plate(programme)
        monkeypatch.setattr("redesign_opt.api.decide.PreparedProblem", lambda *_: prepared)
        return ro.decide(prepared.problem, TWO_MODE_RULE, measured=measured)

    return on


def test_a_pf_over_the_limit_is_a_warning(screen):
    safe, risky = (decide(ROD.problem(), NEVER_LIGHTENS, measured) for measured in (220, 262))
    assert not warning(safe, OVER_THE_LIMIT)
    assert "The limit is 1.00e-5 on the mean and 5.00e-5 on the 95th percentile." in screen(safe)

    pf = risky.update.pf_final
    assert not risky.redesign
    assert f"{pf / 1e-5:.2g} times the limit on the mean" in warning(risky, OVER_THE_LIMIT)
    assert f"{pf / 5e-5:.2g} times the limit on the 95th" in warning(risky, OVER_THE_LIMIT)
    assert "on the mean (this design is OVER it)" in screen(risky)
    assert "not for one part" in screen(risky)


def test_a_limit_that_comes_from_todays_rule_is_stated_too():
    problem = ROD.problem(limits=ro.Limits(as_safe_as_rule=True), rule=ROD_POLICY)
    decision = decide(problem, None, 262)
    assert decision.problem.limits.after.mean < decision.update.pf_final
    assert warning(decision, OVER_THE_LIMIT)


def test_each_mode_is_held_against_its_own_limit(decide_plate, screen):
    decision = decide_plate({"tear": 1 / 1.55, "sag": 1 / 1.16})
    assert "p_f in sag" in warning(decision, OVER_THE_LIMIT)
    assert "tear" not in warning(decision, OVER_THE_LIMIT)
    assert "in tear. The limit is 1.00e-5 on the mean." in screen(decision)
    assert "in sag. The limit is 1.00e-3 on the mean (this" in screen(decision)


def column(**changes):
    """Sized for a stiffness 10% under its mean. The first design's capacity is 1600."""
    stiffness = ro.lognormal(mean=0.02, cv=0.07).with_nominal(0.018)
    return COLUMN.problem(random={"x": stiffness}, **changes)


@pytest.mark.parametrize(
    ("measured", "at_the_mean"),
    [(1600, ""), (1400, "strengthen the design"), (1280, "ask for a stronger design")],
)
def test_an_article_is_assumed_nominal_where_that_is_not_the_mean(measured, at_the_mean, screen):
    decision = decide(column(), NEVER_LIGHTENS, measured)
    assert decision.assumed == {"x": 0.018}
    assert "The article has x = 0.018 and its dimensions as designed" in screen(decision)
    assert "x = 0.018 (its mean is 0.02)" in warning(decision, NOT_TYPICAL)
    if at_the_mean:
        assert f"with x = 0.02, the rule would {at_the_mean}" in warning(decision, CHANGES)
    else:
        assert not warning(decision, CHANGES)


def test_a_value_that_is_given_or_is_the_mean_needs_no_warning(screen):
    given = decide(column(), NEVER_LIGHTENS, 1400, article={"x": 0.02})
    assert (given.redesign, given.assumed) == (True, {})
    assert "the article has x = 0.02" in screen(given)
    for decision in (given, decide(COLUMN.problem(), NEVER_LIGHTENS, 1400)):
        assert not warning(decision, NOT_TYPICAL) + warning(decision, CHANGES)


def test_two_means_that_cancel_do_not_hide_each_other():
    scattered = ro.lognormal(mean=1, cv=0.05).with_nominal(0.9)
    problem = COLUMN.problem(
        model=ro.Formula("0.02 * x / load * size^2"),
        cost=ro.Formula("size * density"),
        random={"x": scattered, "load": scattered, "density": scattered},
    )
    decision = decide(problem, NEVER_LIGHTENS, 1400)
    assert "with x = 1, the rule would strengthen" in warning(decision, CHANGES)
    assert list(decision.assumed) == ["x", "load"]


def test_each_article_of_a_programme_is_tried_at_the_means():
    tests = {"static": ro.PlannedTest(), "proof": ro.PlannedTest(reading="pass_fail")}
    triggers = ro.Triggers(lower=1.3, upper=np.inf, redesign=1.45)
    rule = ro.ProgrammePolicy(1.6, dict.fromkeys(tests, triggers))
    assert warning(decide(column(tests=tests), rule, []), NOT_TYPICAL)
    changes = warning(decide(column(tests=tests), rule, [1400, "pass"]), CHANGES)
    assert (
        "result 1: the decision changes at the means: with x = 0.02, the rule would st" in changes
    )
    assert (
        "result 2: the decision changes at the means: with x = 0.02, the rule would ne" in changes
    )


def test_a_value_that_is_confirmed_as_nominal_holds_for_earlier_results_too():
    tests = {"first": ro.PlannedTest(), "second": ro.PlannedTest()}
    triggers = ro.Triggers(lower=1.3, upper=np.inf, redesign=1.45)
    rule = ro.ProgrammePolicy(1.6, dict.fromkeys(tests, triggers))
    confirmed, measured = (
        decide(column(tests=tests), rule, [1400, 1400], article={"x": x}) for x in (0.018, 0.019)
    )
    assert not warning(confirmed, CHANGES)
    assert warning(measured, CHANGES).startswith("result 1: the decision changes at the means")


def test_a_mode_without_a_reading_keeps_its_margin_and_its_prior_error(decide_plate, screen):
    decision = decide_plate({"tear": 1 / 1.3})
    assert decision.initial_design == pytest.approx({"a": 1.5, "b": 1.3}, rel=1e-4)
    assert decision.design == pytest.approx({"a": 1.45 * 1.5 / 1.3, "b": 1.3}, rel=1e-4)
    untested = special.ndtr(-np.log(1.3) / np.hypot(SCATTER, MODEL))
    assert decision.update.pf_by_mode["sag"].pf_final == pytest.approx(untested, rel=0.03)
    assert (list(decision.theta), decision.steps[0].unmeasured) == (["tear"], ("sag",))
    assert "no reading for sag" in warning(decision, NO_READING)
    assert "No reading for sag" in screen(decision)


@pytest.mark.parametrize("programme", [False, True])
def test_a_part_is_not_lightened_without_every_reading(decide_plate, programme):
    assert decide_plate({"tear": 1 / 1.7, "sag": 1 / 1.3}, programme).redesign
    decision = decide_plate({"tear": 1 / 1.7}, programme)
    assert not decision.redesign
    assert "may not be lightened" in warning(decision, NO_READING)


def test_a_retest_without_a_reading_keeps_the_earlier_correction(decide_plate, screen):
    results = [{"tear": 1 / 1.5, "sag": 1 / 1.14}, {"tear": 1 / 1.45}]
    decision = decide_plate(results, programme=True)
    assert decision.margin == pytest.approx({"tear": 1.45, "sag": 1.45}, rel=1e-4)
    assert warning(decision, NO_READING).startswith("result 2: there is no reading for sag")
    assert "The new design is not tested in sag. No similarity is stated" in screen(decision)


@pytest.mark.parametrize(
    ("measured", "message"),
    [({}, "a value for each tested mode"), (0.7, "by name"), ({"taer": 0.7}, "did you mean")],
)
def test_no_reading_at_all_or_a_misspelt_mode_is_refused(decide_plate, measured, message):
    with pytest.raises(ro.InputError, match=message):
        decide_plate(measured)


@pytest.mark.parametrize(
    ("margin", "none", "scale"),
    [("factor", 1, 1), ("margin_of_safety", 0, 1), ("difference", 0, 350)],
)
def test_a_part_without_a_margin_is_not_just_called_overweight(margin, none, scale):
    factor = 1.0 if margin == "margin_of_safety" else None
    problem = ROD.problem(
        margin=margin, factor_of_safety=factor, policy_bounds=None, limits=ro.Limits()
    )
    rule = ro.Policy(*(none + scale * np.array([-0.1, -0.3, -0.2, 0.05])))
    decision = decide(problem, rule, 390)
    assert "overweight" in decision.reason
    assert "policy.at_least" in warning(decision, "overweight design has a margin")
    assert "costs no less" in warning(decision, "redesign for weight lightens")


def test_an_ordinary_redesign_for_weight_has_no_such_warning(screen):
    decision = decide(ROD.problem(), ro.Policy(1.6, -np.inf, 1.85, 1.6), 185)
    assert decision.warnings == ()
    assert screen(decision).startswith("Lighten the design. Build size = 193.31")


def test_a_rise_is_called_one_and_a_total_is_recognised(screen):
    def wall(**changes):
        problem = ROD.problem(baseline=ro.constant(100), design_value=450, margin="difference")
        return replace(problem, policy_bounds=None, limits=ro.Limits(), **changes)

    rule = ro.Policy(130, 100, 160, 120)  # the first design's rise is 220
    assert "Measured a rise of 230 (330 in total)" in screen(decide(wall(), rule, 230))
    with_retest = wall(tests={"static": ro.PlannedTest(retests=1)})
    assert "above a rise of 250 (350 in total)" in screen(decide(with_retest, rule, []))
    for problem in (wall(), with_retest):
        assert (
            "if that is the total, give the rise instead: 230"
            in decide(problem, rule, 330).warnings[0]
        )
    assert "total" not in decide(wall(), rule, 120).warnings[0]


def test_a_programme_states_its_limit_and_what_an_untested_redesign_assumes(screen):
    problem = ROD.problem(tests={"static": ro.PlannedTest(scatter=0.02)})
    text = screen(decide(problem, NEVER_LIGHTENS, [272]))
    assert text.startswith("Strengthen the design. No test remains.")
    assert "p_f Not given" in text
    assert "The limit is 1.00e-5 on the mean" in text
    assert "No similarity is stated" in text
    assert "No similarity" not in screen(
        decide(problem.with_similarity(0.9), NEVER_LIGHTENS, [272])
    )
    assert "similarity" not in screen(decide(problem, NEVER_LIGHTENS, [220]))


@pytest.mark.parametrize(
    ("rule", "measured", "words"),
    [
        (NEVER_LIGHTENS, 220, "(strengthen below 1.3; never lighten)"),
        (ro.Policy(1.6, -np.inf, 1.85, 1.45), 220, "(never strengthen; lighten above 1.85)"),
        (NEVER_LIGHTENS, 350 / 1.29999, "is 1.29999 (strengthen below 1.3)"),
        (
            ro.RatioRule(initial=1.6, lower=0.9, upper=np.inf),
            220,
            "(never strengthen; lighten below 0.9)",
        ),
        (
            ro.ProbabilityRule(initial=1.6, lower=0, upper=1e-4, target=1e-5),
            220,
            "(strengthen above 1.00e-4; never lighten)",
        ),
    ],
)
def test_the_triggers_in_words(rule, measured, words):
    assert words in decide(ROD.problem(), rule, measured).reason
