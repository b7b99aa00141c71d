"""A code's minimum, `policy.at_least`, and the warning where none is stated."""

import math
from dataclasses import replace

import pytest
import two_modes
from known import ROD
from scipy import stats

import redesign_opt as ro
from redesign_opt.api.check_problem import check_problem
from redesign_opt.cli.summaries import print_summary

WORST_READING = 1.2 / 0.96  # measured over calculated, for the rod
LOOSE = ro.Limits(after=ro.Limit(mean=0.1))


def rod(at_least, known=ROD, bounds=(), **changes):
    return known.problem(
        policy_bounds=ro.PolicyBounds(at_least=at_least, **dict(bounds)), **changes
    )


def about_the_minimum(result):
    return [warning for warning in result.warnings if "policy.at_least" in warning]


def least_written(policy):
    return min(policy.initial, policy.lower, policy.redesign)


@pytest.mark.parametrize("key", ["initial", "redesign"])
def test_bounds_under_the_minimum_are_refused(key):
    with pytest.raises(ro.InputError, match=rf"policy\.{key} allows at most 1\.4, .*at_least"):
        rod(1.5, bounds={key: (1.2, 1.4)})


def test_a_shared_policy_must_have_every_modes_minimum():
    bounds = ro.PolicyBounds(initial=(1.1, 2.2), redesign=(1.1, 2.2), shared=True)
    stricter = ro.PolicyBounds(initial=(2, 3), redesign=(2, 3), at_least=2.5)
    with pytest.raises(ro.InputError, match="no one policy serves all"):
        ro.optimize(two_modes.cantilever({"policy_bounds": stricter}, policy_bounds=bounds))


@pytest.mark.parametrize(
    ("rule", "breach"),
    [
        (ro.Policy(1.9, 1.4, 2.5, 1.9), "the rule's lower is 1.4"),
        (ro.Policy(1.9, 1.5, 2.5, 1.49), "the rule's redesign is 1.49"),
        (ro.Policy.without_redesign(1.9), "the rule has no lower"),
    ],
)
def test_a_rule_under_the_minimum_misses(rule, breach):
    problem = rod(1.5, rule=rule)
    evaluation = ro.evaluate(problem)
    assert evaluation.verdict == "misses"
    assert evaluation.missed_limits[0].startswith(f"policy.at_least is 1.5, but {breach}")
    assert breach in about_the_minimum(check_problem(problem))[0]
    assert breach in about_the_minimum(ro.decide(problem, measured=190))[0]


def test_a_rule_on_the_minimum_meets():
    evaluation = ro.evaluate(rod(1.5), ro.Policy(1.7, 1.5, 1.9, 1.5))
    assert (evaluation.verdict, about_the_minimum(evaluation)) == ("meets", [])


def test_a_ratio_rule_is_judged_by_its_futures():
    problem = rod(1.5, limits=LOOSE)
    assert ro.evaluate(problem, ro.RatioRule(initial=1.7, lower=0, upper=1.1)).verdict == "meets"
    assert ro.evaluate(problem, ro.RatioRule(initial=1.7, lower=0, upper=1.2)).verdict == "misses"


def test_design_bounds_that_leave_a_redesign_under_the_minimum_are_reported():
    problem = rod(1.5, replace(ROD, sizes=(100, 240)), limits=LOOSE)
    (warning,) = about_the_minimum(ro.evaluate(problem, ro.Policy(1.6, 1.5, 1.9, 1.5)))
    assert "less than policy.at_least = 1.5" in warning


def test_without_a_minimum_a_part_under_a_factor_of_one_is_warned_of():
    problem, rule = rod(None, limits=LOOSE), ro.Policy(1.1, 0.9, math.inf, 1.1)
    share = ROD.outcome(replace(rule, lower=1))[1] - ROD.outcome(rule)[1]
    (warning,) = about_the_minimum(ro.evaluate(problem, rule))
    assert float(warning.split()[1].rstrip("%")) == pytest.approx(100 * share, abs=0.3)
    assert about_the_minimum(ro.decide(problem, rule, measured=360))
    assert not about_the_minimum(ro.decide(problem, rule, measured=340))
    # No reading takes this design down to its trigger, or to 1.
    assert not about_the_minimum(ro.evaluate(problem, replace(rule, initial=1.3)))


def test_each_test_of_a_programme_is_held_to_it():
    tests = {"proof": ro.PlannedTest(reading="pass_fail"), "static": ro.PlannedTest(retests=1)}
    proof = ro.Triggers(lower=1.5, redesign=1.6)
    static = ro.Triggers(lower=1.5, upper=1.8, redesign=1.5)
    problem = rod(1.5, tests=tests).with_similarity(0.9, at_change=0.1)
    rule = ro.ProgrammePolicy(1.6, {"proof": proof, "static": static})
    assert not about_the_minimum(ro.evaluate(problem, rule))
    for measured in (["fail"], ["fail", 240], ["pass", 240, 245]):
        assert not about_the_minimum(ro.decide(problem, rule, measured=measured))
    rule = ro.ProgrammePolicy(1.6, {"proof": replace(proof, lower=1.3), "static": static})
    assert "test.proof.lower is 1.3" in ro.evaluate(problem, rule).missed_limits[-1]


def test_the_required_margin_is_no_less():
    assert ro.required_margin(rod(1.9), ro.Limit(mean=1e-3)).margin == pytest.approx(1.9)


@pytest.mark.long
def test_with_no_test_only_the_first_margin_is_held_to_it():
    no_test, tested = ro.compare(rod(1.7, tests={"static": ro.PlannedTest(retests=1)})).programmes
    assert (no_test.verdict, no_test.rule) == ("meets", ro.Policy.without_redesign(1.7))
    assert (tested.verdict, tested.warnings) == ("meets", ())
    assert least_written(tested.rule) >= 1.7


@pytest.mark.long
def test_a_study_keeps_the_minimum(capsys):
    problem = rod(1.55)
    front = ro.advise(problem, ro.optimize(problem))
    rounded = [rule.outcomes[0] for rule in front.advice.rules]
    assert min(least_written(outcome.policy) for outcome in [*front.outcomes, *rounded]) >= 1.55
    assert (front.advice.verdict, front.warnings) == ("meets", ())

    first = front.outcomes[0]
    assert first.redesign_probability == 0
    assert first.policy.initial == pytest.approx(1.55 * WORST_READING, rel=1e-3)
    assert front.no_redesign.mean_cost < 0.9 * first.mean_cost
    print_summary(front)
    assert "To keep it with the fewest redesigns takes" in " ".join(capsys.readouterr().out.split())
    # By differential evolution on the closed form.
    best = [front.best(max_redesign_probability=budget).mean_cost for budget in (0.02, 0.2, 0.45)]
    assert best == pytest.approx([2.1022, 1.9621, 1.8444], rel=1e-3)


@pytest.mark.long
def test_with_unbounded_errors_some_redesign_is_forced():
    known = replace(ROD, model_error=stats.norm(0, 0.08))
    first = ro.optimize(rod(1.55, known)).outcomes[0]
    assert least_written(first.policy) >= 1.55
    assert first.redesign_probability == pytest.approx(known.outcome(first.policy)[1], abs=3e-4)
    assert 0 < first.redesign_probability < 0.01
    with pytest.raises(ro.AnalysisError, match=r"less than policy\.at_least"):
        ro.optimize(rod(1.55, known, {"max_redesign_probability": 0}))


def lug():
    def mode(formula):
        allowable = ro.normal(mean=490, cv=0.04)
        return ro.Mode(
            response=ro.Formula(formula), fails="above", design_value=440, allowable=allowable
        )

    return ro.Problem(
        cost=ro.Formula("a + b"),
        design={"a": ro.DesignVariable((50, 400)), "b": ro.DesignVariable((50, 400))},
        random={"load": ro.normal(mean=50e3, cv=0.08)},
        modes={"tension": mode("load / a"), "bearing": mode("load / b")},
        model_error=ro.uniform(-0.15, 0.15),
        test_error=ro.uniform(-1e-4, 1e-4),
        margin="margin_of_safety",
        factor_of_safety=1.5,
        limits=ro.Limits(after=ro.Limit(mean=1e-6)),
    )


def test_margins_of_safety_under_zero_get_one_warning_for_all_modes():
    evaluation = ro.evaluate(
        lug(), ro.Policy.without_redesign(0), settings=ro.Settings(futures=2048)
    )
    (warning,) = about_the_minimum(evaluation)
    assert "a margin of safety under 0 in tension or bearing" in warning
    assert float(warning.split()[1].rstrip("%")) == pytest.approx(75, abs=1)


@pytest.mark.long
def test_a_study_warns_of_them_too(tmp_path):
    front = ro.run_study(lug(), tmp_path, settings=ro.Settings(futures=2048))
    (warning,) = about_the_minimum(front)
    assert "a margin of safety under 0" in warning
