"""A verdict on a fit rests on runs at the rule's designs, or says that it does not."""

import re
from dataclasses import replace

import numpy as np
import pytest

import redesign_opt as ro
from redesign_opt.assessment.assess import assess
from redesign_opt.assessment.solver_check import checked_on_solver
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.results.verdict import BEARS_OUT

RULE = ro.Policy(1.7, 1.45, 1.85, 1.55)
QUICK = ro.Settings(futures=512)
HELD = ro.Check(BEARS_OUT, True, "verdict")


def check_of(result):
    (check,) = [check for check in result.checks if check.name == BEARS_OUT]
    return check


def stress(load, area):
    return load / area


def costly_rod(function=stress, **options):
    return replace(ro.load_example("rod"), model=ro.CostlyFunction(function, **options))


def add_runs(rod, points, factor=1.0):
    with (rod.folder / "runs.csv").open("a") as table:
        for area, load in points:
            print(area, load, factor * load / area, sep=",", file=table)


def asked_for(check):
    return np.array(re.findall(r"area = ([\d.]+), load = ([\d.]+)", check.remedy), dtype=float)


@pytest.fixture
def table(rod):
    """The rod, with a table that has no run near the rule's designs."""
    (rod.folder / "runs.csv").write_text("area,load,stress\n")
    add_runs(rod, [(area, load) for area in (100, 150, 400, 600) for load in (3e4, 45e3, 8e4)])
    return rod.use('table = "runs.csv"')


def test_a_table_is_told_which_runs_to_add_and_those_are_then_its_check(rod, table):
    before = ro.evaluate(table, RULE, settings=QUICK)
    check = check_of(before)
    assert (before.verdict, check.held, check.matters) == ("meets", False, "note")
    assert "fit was not checked" in repr(before) and check.remedy in before._repr_html_()
    first, *at_failure = asked_for(check)
    assert first == pytest.approx([before.initial_design["area"], 50e3], rel=1e-5)
    assert len(at_failure) == 2 and all(load > 60e3 for _, load in at_failure)

    add_runs(rod, at_failure)
    (still_lacking,) = asked_for(check_of(ro.evaluate(table, RULE, settings=QUICK)))
    assert still_lacking == pytest.approx(first)
    add_runs(rod, [first.round()])
    after = ro.evaluate(table, RULE, settings=QUICK)
    assert (after.verdict, check_of(after)) == ("meets", HELD)


@pytest.mark.parametrize(("count", "matters"), [(3, "verdict"), (1, "decision")])
def test_added_runs_that_contradict_the_fit_are_named(rod, table, count, matters):
    points = asked_for(check_of(ro.evaluate(table, RULE, settings=QUICK)))
    add_runs(rod, points[:count], factor=1.008)  # a quarter more p_f, but nearly the same designs
    result = ro.evaluate(table, RULE, settings=QUICK)
    check, (area, load) = check_of(result), points[0]
    assert (check.held, check.matters) == (False, matters)
    assert f"is {1.008 * load / area:.6g}, where the fit gave {load / area:.6g}" in check.finding
    assert (result.audit.reason == check.finding) == (matters == "verdict")


def test_a_fixed_sample_says_that_it_was_not_checked_and_an_exact_model_says_nothing():
    result = ro.evaluate(costly_rod(runs=12), RULE, settings=QUICK)
    assert result.verdict == "meets" and not check_of(result).held
    assert 'sampling = "adaptive"' in check_of(result).remedy
    exact = ro.evaluate(ro.load_example("rod"), RULE, settings=QUICK)
    assert BEARS_OUT not in [check.name for check in exact.checks]


def test_the_check_of_one_rule_does_not_count_for_another():
    prepared = PreparedProblem(costly_rod(runs=20, sampling="adaptive"), 0, QUICK)
    assert check_of(checked_on_solver(prepared, assess(prepared, RULE))) == HELD
    assert check_of(assess(prepared, RULE)) == HELD
    other = check_of(assess(prepared, replace(RULE, initial=1.8)))
    assert not other.held and "another recommendation" in other.finding


def with_a_bump(calls, size):
    """Return a stress that is `size` higher from the first check run on, as if met only there."""

    def bumped(load, area):
        calls.append(area)
        return load / area * (1 + size * (len(calls) == 15))

    return bumped


@pytest.mark.long
def test_a_later_check_that_passes_restores_the_verdict(tmp_path):
    calls = []
    problem = costly_rod(with_a_bump(calls, 0.004), runs=30, sampling="adaptive")
    front = ro.run_study(problem, tmp_path, method="cloud", settings=QUICK)
    assert len(calls) > 17 and check_of(front) == HELD
    assert front.advice.verdict == "meets"


@pytest.mark.long
@pytest.mark.parametrize("bump", [0, 0.004])
def test_each_part_of_a_joint_study_is_checked_or_named(table, bump):
    calls = []
    costly = costly_rod(with_a_bump(calls, bump), runs=30, sampling="adaptive")
    parts = [replace(costly, title="Solved"), replace(table, title="By hand")]
    joint = ro.optimize_jointly(parts, method="cloud", settings=QUICK)

    (fit,) = joint.parts[0].accuracy.fits
    assert fit.check_runs >= 2 and check_of(joint.parts[0]) == HELD
    assert (fit.runs > 14) == bool(bump)  # runs that contradict the fit join it
    first_area = joint.recommended.parts[0].initial_design["area"]
    assert pytest.approx(first_area, rel=1e-5) in calls[-fit.check_runs :]
    assert check_of(joint).finding == "By hand: the fit was not checked at this rule's designs"
    assert joint.verdict == "meets"
