from dataclasses import replace

import numpy as np
import pytest
import two_modes
from known import BUDGETS, ROD, front_of
from two_modes import BEST, LIMITS, cantilever

import redesign_opt as ro
from redesign_opt.assessment.front_search import space_of
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.search.cases import cases_of
from redesign_opt.search.explore import explore
from redesign_opt.search.quick_figures import quick_figures

QUICK = ro.Settings(futures=4096)


def test_the_cantilevers_front():
    front = two_modes.front()
    costs = [front.best(max_redesign_probability=x).mean_cost for x in two_modes.BUDGETS]
    assert costs == pytest.approx(BEST, rel=3e-3)
    assert len(front.outcomes) >= 50
    for outcome in front.outcomes[::25]:
        cost, chance, figures = two_modes.outcome(outcome.policy)
        assert (outcome.mean_cost, outcome.redesign_probability) == pytest.approx(
            (cost, chance), abs=5e-3
        )
        assert np.divide(figures, LIMITS).max() < 1.05
        # Each rule states the margins that its first design has.
        assert outcome.policy.initial == pytest.approx(dict(outcome.initial_margin), rel=1e-3)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1, 5))
def test_first_designs_that_both_modes_govern_keep_their_limits(seed):
    """They lie in a narrow band, across which the section's shape and its scatter swing."""
    for outcome in ro.optimize(cantilever(), seed=seed).outcomes[::4]:
        assert np.divide(two_modes.outcome(outcome.policy, 2**12)[2], LIMITS).max() < 1.05


@pytest.mark.long
def test_the_recommendation_holds_as_written():
    front = ro.advise(cantilever(), two_modes.front())
    policy = front.advice.recommended.policy
    assert front.advice.verdict == "meets"
    assert all(x == round(x, 3) for margins in vars(policy).values() for x in margins.values())
    assert np.divide(two_modes.outcome(policy)[2], LIMITS).max() < 1.03
    assert ro.evaluate(cantilever(), policy).pf_after == front.advice.recommended.pf_after


@pytest.mark.long
def test_one_factor_for_both_modes_costs_more():
    problem = cantilever()
    shared = replace(problem, policy_bounds=replace(problem.policy_bounds, shared=True))
    front = ro.optimize(shared, settings=QUICK)
    assert front.no_redesign.mean_cost == pytest.approx(11.452, rel=2e-3)
    best = front.best(max_redesign_probability=0.2)
    assert BEST[2] < best.mean_cost < 11.3
    numbers = ro.Policy(*(two_modes.pair(x, x) for x in vars(best.policy).values()))
    assert np.divide(two_modes.outcome(numbers)[2], LIMITS).max() == pytest.approx(1, abs=0.05)


def test_nsga2_alone_comes_near_the_best():
    prepared = PreparedProblem(ROD.problem(), 0, None)
    cases = cases_of(prepared)
    space = space_of(prepared, cases)
    figures = quick_figures(
        cases, space.policies(cases, np.vstack(explore(cases, space, 0).populations))
    )
    best = front_of("rod").outcomes
    least = np.interp(
        figures.redesigns,
        *np.transpose([(x.redesign_probability, x.mean_cost) for x in best]),
    )
    good = (figures.worst_excess < 0.03) & (figures.costs < 1.003 * least)
    assert np.abs(figures.redesigns[good, None] - BUDGETS).min(axis=0).max() < 0.04


def test_ranges_are_found_where_none_are_stated():
    front = ro.optimize(ROD.problem(policy_bounds=None))
    costs = [
        [each_front.best(max_redesign_probability=x).mean_cost for x in BUDGETS]
        for each_front in (front, front_of("rod"))
    ]
    assert costs[0] == pytest.approx(costs[1], abs=1e-3)


@pytest.mark.long
def test_one_policy_for_parts_with_different_modes():
    plain = ROD.problem()
    mode = ro.Mode(response=plain.model, fails="above", design_value=350, allowable=plain.allowable)
    rod = replace(
        plain, modes={"stress": mode}, model=None, fails=None, design_value=None, allowable=None
    )
    front = ro.optimize_jointly([cantilever(), rod], settings=QUICK)
    policy = front.recommended.policy
    assert front.verdict == "meets"
    assert np.divide(two_modes.outcome(policy)[2], LIMITS).max() < 1.05
    assert (
        ROD.worst_ratio(ro.Policy(*(margins["stress"] for margins in vars(policy).values()))) < 1.03
    )
    with pytest.raises(ro.InputError, match="some parts have named modes"):
        ro.optimize_jointly([cantilever(), plain])
