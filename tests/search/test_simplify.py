"""A recommended rule is as simple as its outcomes allow, and rounding it costs little."""

import functools
from dataclasses import replace
from math import inf

import pytest
from known import ROD
from scipy import stats

import redesign_opt as ro
from redesign_opt.assessment.front_search import space_of
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.search.as_written import with_needed_margins
from redesign_opt.search.cases import cases_of, judge_policies
from redesign_opt.search.round_grid import RoundGrid
from redesign_opt.search.rounding import rounded
from redesign_opt.search.simplify import simplified

FEW = ro.Settings(futures=2048)
LOOSE = ro.Limits(after=ro.Limit(mean=1e-3))
# The rod's test shows from 0.8 to 1.3 times the calculated margin.
LIGHTENS = ro.Policy(1.9, 1.45, 2.1, 1.7)


def rod(bounds=(), **changes):
    stated = ro.PolicyBounds(initial=(1.3, 2), redesign=(1.3, 2), **dict(bounds))
    return ROD.problem(policy_bounds=stated, **{"limits": LOOSE} | changes)


@functools.cache
def bar():
    """Whatever its depth, its shear has a factor more than twice that of its bending."""

    def mode(formula):
        allowable = ro.lognormal(mean=400, cv=0.06)
        return ro.Mode(
            response=ro.Formula(formula), fails="above", design_value=350, allowable=allowable
        )

    return ro.Problem(
        cost=ro.Formula("depth"),
        design={"depth": ro.DesignVariable((100, 500))},
        random={"load": ro.lognormal(mean=50e3, cv=0.1)},
        modes={"bending": mode("load / depth"), "shear": mode("0.3 * load / depth")},
        model_error=ro.normal(mean=0, std=0.06),
        test_error=ro.normal(mean=0, std=0.02),
        margin="factor",
        limits=LOOSE,
    )


def prepared(problem, policy):
    ready = PreparedProblem(problem, 0, FEW)
    cases = cases_of(ready)
    return cases, space_of(ready, cases), judge_policies(cases, [policy])[0]


def plainly(problem, policy):
    cases, space, judged = prepared(problem, policy)
    grid = RoundGrid(cases, space, [2] * len(space.groups), False, ro.Choice(budget=0.5), 0.0)
    return simplified(grid, judged).policy


def test_triggers_that_no_reading_reaches_are_never():
    assert plainly(rod(), LIGHTENS) == replace(LIGHTENS, lower=-inf)
    assert plainly(rod(), ro.Policy(1.5, 1.3, 2.2, 1.5)) == ro.Policy(1.5, 1.3, inf, 1.5)


def test_a_trigger_that_only_a_scenario_reaches_stays():
    wide = ro.Scenario(name="wide", model_error=stats.uniform(-0.35, 0.7))
    assert plainly(rod(scenarios=[wide]), LIGHTENS) == LIGHTENS


def test_a_minimum_and_a_window_still_hold():
    assert plainly(rod({"at_least": 1.25}), LIGHTENS).lower == 1.25
    assert 1.4 <= plainly(rod({"window": 0.5}), LIGHTENS).lower <= 1.9 / 1.25


def test_a_rare_reading_of_a_dangerous_part_still_leads_to_strengthening():
    limits = ro.Limits(after=ro.Limit(p95=1e-5))
    problem = rod(model_error=stats.norm(0, 0.08), limits=limits)
    policy = plainly(problem, ro.Policy(1.7, 1.0, 1.9, 1.6))
    assert 1.0 <= policy.lower <= policy.redesign
    assert ro.decide(problem, policy, measured=360, settings=FEW).redesign


def test_a_mode_that_decides_nothing_is_left_out():
    margins = [(1.5, 4.9), (1.35, 3), (1.65, 3.1), (1.45, 2.2)]
    policy = ro.Policy(*({"bending": bending, "shear": shear} for bending, shear in margins))
    plain = plainly(bar(), policy)
    assert plain.lower == {"bending": 1.35, "shear": -inf}
    assert plain.upper == {"bending": 1.65, "shear": -inf}
    assert plain.redesign["shear"] == plain.initial["shear"]
    before, after = (ro.evaluate(bar(), rule, settings=FEW) for rule in (policy, plain))
    assert after.mean_cost == pytest.approx(before.mean_cost, rel=1e-3)
    assert after.for_weight == pytest.approx(before.for_weight, abs=1e-4)


def test_a_margin_that_is_already_round_is_not_rounded_up():
    """In floating point, 2.2 times 100 is a trifle over 220."""
    problem = replace(bar(), design={"depth": ro.DesignVariable(values=[200, 220, 240])})
    margins = [(1.5, 4.9), (1.35, 2.2), (inf, inf), (1.5, 2.2)]
    policy = ro.Policy(*({"bending": bending, "shear": shear} for bending, shear in margins))
    eased = with_needed_margins(*prepared(problem, policy), digits=[2, 2])
    assert eased.policy.initial == {"bending": 1.5, "shear": 2.2}


def test_a_saving_on_no_redesign_does_not_excuse_coarse_rounding():
    """Errors this wide make the first steps 0.1, each of which costs about 5%."""
    problem = replace(ROD, sizes=(100, 1500)).problem(
        model_error=None,
        model_factor=ro.lognormal(mean=1, cv=0.35),
        policy_bounds=ro.PolicyBounds(initial=(1.6, 5), redesign=(1, 3)),
        limits=LOOSE,
    )
    policy = ro.Policy(2.34, 1.45, inf, 1.63)
    limit = ro.Limit(mean=prepared(problem, policy)[2].outcomes[0].pf_after.mean)
    cases, space, exact = prepared(replace(problem, limits=ro.Limits(after=limit)), policy)
    rule = rounded(cases, space, exact, ro.Choice(budget=exact.redesigns))
    assert rule is not exact
    assert rule.cost <= 1.005 * exact.cost


def test_never_and_any_can_be_stated(rod_file, command):
    words = ro.Policy(2, {"a": 1.2, "b": "never"}, {"a": "any", "b": 2.5}, 2)
    assert words == ro.Policy(2, {"a": 1.2, "b": -inf}, {"a": 1.2, "b": 2.5}, 2)
    assert ro.Triggers(lower="never", upper="never", redesign=2).upper == inf
    for lower, upper in [("any", 2), (1, "any"), ("nevr", 2)]:
        with pytest.raises(ro.InputError, match='a number or "never"'):
            ro.Policy(1.5, lower, upper, 1.5)

    path = rod_file('[rule]\ninitial = 1.8\nlower = "never"\nupper = "never"\nredesign = 1.8')
    assert ro.load_problem(path).rule == ro.Policy.without_redesign(1.8)
    flags = "--initial 1.8 --lower never --upper never --redesign 1.8 --futures 2048 --json"
    status, out, _ = command("evaluate", path, *flags.split())
    assert status == 0
    assert '"redesign_probability": 0.0,' in out
