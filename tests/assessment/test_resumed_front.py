"""`advise` takes a front of the same problem, and names the difference from any other."""

from dataclasses import replace
from pathlib import Path

import pytest
from known import COLUMN, ROD, front_of

import redesign_opt as ro
from redesign_opt.assessment import resumed_front
from redesign_opt.assessment.front_search import SearchedFront
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.results.summaries import FitReport, summarize_problem

FORMATS = Path(__file__).parents[1] / "formats"


@pytest.fixture
def resume(monkeypatch):
    """Return a function that takes up a front, and returns why it would be searched again."""

    def resumed(problem, front):
        def search(prepared, method):
            return SearchedFront(prepared, [], replace(front, checks=()))

        monkeypatch.setattr(resumed_front, "search_front", search)
        settings = ro.Settings(futures=front.accuracy.futures)
        prepared = PreparedProblem(problem, front.accuracy.seed, settings)
        checks = resumed_front.resume_front(prepared, front).front.checks
        return "".join(check.finding for check in checks if check.name == "front still holds")

    return resumed


def with_last(front, **changes):
    return replace(front, outcomes=(*front.outcomes[:-1], replace(front.outcomes[-1], **changes)))


@pytest.mark.parametrize(
    ("other", "difference"),
    [
        (COLUMN.problem(), "scale.fails was 'above', and is now 'below'"),
        (ROD.problem(design_value=351), "scale.design_value was 350.0, and is now 351.0"),
        (replace(ROD, after=(1.1e-5, 5e-5)).problem(), "limits.after.mean was 1e-05"),
        (ROD.problem(random={"x": ro.normal(mean=5e4, cv=0.1)}), "random.x was 'lognormal"),
        (ROD.problem(tests={"static": ro.PlannedTest()}), r"tests was \[\], and is now \['static"),
        (ROD.problem(cost=lambda size: 8e-3 * size), r"'size': 2\d\d.*the cost was 1\.\d+, and is"),
        (ROD.problem(model=lambda x, size: 1.01 * x / size), r"the response was 2\d\d\.\d+, and"),
    ],
)
def test_a_front_of_another_problem_is_refused_by_the_difference(other, difference):
    with pytest.raises(ro.InputError, match=f"another problem.*{difference}"):
        ro.advise(other, front_of("rod"))


@pytest.mark.parametrize("version", [1, 2])
def test_a_front_that_a_release_saved_is_taken_as_it_is(version, resume):
    problem = ro.load_problem(FORMATS / f"problem-{version}" / "problem.toml")
    assert not resume(problem, ro.load_result(FORMATS / f"results-{version}" / "front.json"))


def test_a_number_may_differ_in_its_last_bits(resume):
    assert not resume(ROD.problem(design_value=350 * (1 + 1e-14)), front_of("rod"))


def test_figures_that_have_moved_are_no_other_problem(resume):
    front = front_of("rod")
    last = front.outcomes[-1]
    assert "on average" in resume(ROD.problem(), with_last(front, mean_cost=1.01 * last.mean_cost))
    riskier = replace(last.pf_after, mean=2 * last.pf_after.mean)
    assert "times the limit" in resume(ROD.problem(), with_last(front, pf_after=riskier))


def test_limits_from_todays_rule_may_come_out_a_little_differently(resume):
    limits = ro.Limits(as_safe_as_rule=True)
    problem = ROD.problem(limits=limits, rule=ro.Policy.without_redesign(1.6))
    summary = summarize_problem(PreparedProblem(problem, 0, None).problem)

    def front_with(factor):
        after = replace(summary.limits.after, mean=factor * summary.limits.after.mean)
        changed = replace(summary, limits=replace(limits, after=after))
        return replace(front_of("rod"), problem=changed)

    assert "its limits" in resume(problem, front_with(1.001))
    with pytest.raises(ro.InputError, match=r"limits\.after\.mean was"):
        resume(problem, front_with(2))


def test_a_fit_may_have_gained_runs(resume):
    problem = ROD.problem(model=ro.CostlyFunction(lambda x, size: x / size, runs=12))
    fit = FitReport("response", "quadratic", 9, 0.99, 0.01, 0.01)
    front = front_of("rod")
    accuracy = replace(front.accuracy, fits=(fit,))
    front = replace(front, problem=summarize_problem(problem), accuracy=accuracy)
    assert "had 9 runs, and now has 12" in resume(problem, front)


def test_a_front_that_an_audit_withheld_is_searched_again(resume):
    withheld = ro.Check("audit bears out the front", False, "decision", "it does not")
    assert "contradicted" in resume(ROD.problem(), replace(front_of("rod"), checks=(withheld,)))


def test_the_checks_of_an_earlier_recommendation_are_dropped():
    front = ro.load_result(FORMATS / "results-1" / "front.json")
    problem = ro.load_problem(FORMATS / "problem-1" / "problem.toml")
    earlier = ro.Check("audit agrees", False, "decision", "of another rule")
    prepared = PreparedProblem(problem, front.accuracy.seed, None)
    resumed = resumed_front.resume_front(prepared, replace(front, checks=(earlier,)))
    assert resumed.front.checks and earlier not in resumed.front.checks


@pytest.mark.long
def test_the_programme_is_taken_from_the_front(comparison, compared_problem):
    row = comparison.programmes[-1]
    advised = ro.advise(compared_problem, row.front)
    assert advised.problem.programme == row.name and advised.outcomes == row.front.outcomes
    with pytest.raises(ro.InputError, match=r"tests was \['proof'\], and is now \['static'\]"):
        ro.advise(compared_problem.with_programme("static"), row.front)
