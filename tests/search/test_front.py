from dataclasses import replace

import numpy as np
import pytest
from known import BUDGETS, COLUMN, ROD, front_of
from scipy import stats

import redesign_opt as ro

# By Known.least_cost: differential evolution on the closed form.
BEST = {
    "rod": [1.8041, 1.7886, 1.7644, 1.7228, 1.6906, 1.6660, 1.6470],
    "column": [2.1846, 2.1666, 2.1509, 2.1341, 2.1241, 2.1145, 2.1090],
}


def costs_at(front, budgets=BUDGETS):
    return [front.best(max_redesign_probability=budget).mean_cost for budget in budgets]


@pytest.mark.parametrize(("name", "known"), [("rod", ROD), ("column", COLUMN)])
def test_the_exact_front(name, known):
    front = front_of(name)
    assert costs_at(front) == pytest.approx(BEST[name], abs=0.005)
    chances = [outcome.redesign_probability for outcome in front.outcomes]
    assert chances[0] == 0
    assert np.diff(chances).min() > 0
    assert np.diff([*chances, 0.5]).max() < 0.006
    assert (np.diff([outcome.mean_cost for outcome in front.outcomes]) < 0).all()
    for outcome in front.outcomes[::10]:
        cost, chance, _, after = known.outcome(outcome.policy)
        assert (outcome.mean_cost, outcome.redesign_probability) == pytest.approx(
            (cost, chance), abs=2e-3
        )
        assert (outcome.pf_after.mean, outcome.pf_after.p95) == pytest.approx(after, rel=0.05)
    for outcome in front.outcomes[1:]:
        policy = outcome.policy
        assert outcome.pf_after.mean <= known.after[0]
        assert outcome.pf_after.p95 <= known.after[1]
        assert 0 <= policy.initial - policy.lower <= known.window + 1e-12
        assert 0 <= policy.upper - policy.initial <= known.window + 1e-12


def test_two_families_that_cross():
    known = replace(
        COLUMN,
        model_error=stats.uniform(-0.45, 0.5),
        test_error=stats.uniform(-0.04, 0.08),
        before=(1, 1),
    )
    front = ro.optimize(known.problem())
    # By Known.least_cost, with the initial margin held to at most 1.35 and to at least 1.38.
    light_start, heavy_start = [2.0325, 2.0091, 1.9545], [2.0392, 2.0108, 1.9528]
    best = [front.best(max_redesign_probability=budget) for budget in (0.1, 0.2, 0.5)]
    costs = [outcome.mean_cost for outcome in best]
    assert costs == pytest.approx(np.minimum(light_start, heavy_start), rel=5e-4)
    assert best[0].for_weight < 0.01
    assert best[2].for_safety < 0.01


@pytest.mark.parametrize("method", ["cloud", pytest.param("paper", marks=pytest.mark.long)])
def test_the_cloud_falls_a_little_short_and_is_checked(method):
    front = ro.optimize(ROD.problem(), method=method)
    shortfall = np.subtract(costs_at(front), BEST["rod"])
    assert (shortfall > -0.001).all()
    assert (shortfall < 0.04).all()
    assert max(ROD.worst_ratio(outcome.policy) for outcome in front.outcomes[::4]) < 1.03


def test_a_fixed_initial_margin_needs_some_redesign():
    front = ro.optimize(replace(ROD, initial=1.45).problem())
    assert {outcome.policy.initial for outcome in front.outcomes} == {1.45}
    assert len(front.outcomes) >= 100
    assert front.no_redesign.policy.initial == pytest.approx(1.619, abs=0.002)
    with pytest.raises(ro.InputError, match=r"the least is 0\.[23]"):
        front.cheapest(max_redesign_probability=0.1)


@pytest.mark.long
@pytest.mark.parametrize(
    "changes",
    [
        {"policy_bounds": ro.PolicyBounds(initial=(1.2, 2), redesign=1.5, window=0)},
        {
            "policy_bounds": ro.PolicyBounds(
                initial=(1.2, 2), redesign=1.5, window=1, max_redesign_probability=0
            )
        },
        {"model_error": 0, "test_error": 0},
        {"design": {"size": ro.DesignVariable((240, 240))}},
    ],
    ids=["no window", "no budget", "no errors", "one design"],
)
def test_where_redesign_cannot_help_the_front_is_one_policy(changes, tmp_path):
    extras = {"value_of_testing": True, "lower_bound": True, "settings": ro.Settings(futures=2048)}
    front = ro.run_study(ROD.problem(**changes), tmp_path, **extras)
    assert [outcome.redesign_probability for outcome in front.outcomes] == [0]
    assert "whatever the test shows" in front.advice.rule


def test_a_percentile_keeps_clear_of_a_jump():
    """From a heavy start, the kept futures' p_f is far below that of the redesigned ones."""
    known = replace(ROD, initial=1.8)
    front = ro.optimize(known.problem())
    near_five_percent = [x for x in front.outcomes if 0.04 < x.redesign_probability < 0.12]
    assert max(known.worst_ratio(outcome.policy) for outcome in near_five_percent) < 1.05
    assert not front.warnings


def test_scenarios_must_all_meet_the_limits():
    wider = stats.uniform(-0.26, 0.52)
    front = ro.optimize(ROD.problem(scenarios=[ro.Scenario("wider", model_error=wider)]))
    ratios = [replace(ROD, model_error=wider).worst_ratio(x.policy) for x in front.outcomes[::20]]
    assert 0.97 < max(ratios) < 1.03
    assert front.outcomes[50].mean_cost == pytest.approx(
        ROD.outcome(front.outcomes[50].policy)[0], abs=1e-3
    )


def test_buffered_limits_cost_more():
    problem = ROD.problem()
    front = ro.optimize(replace(problem, limits=replace(problem.limits, measure="buffered")))
    # Far out, the buffered p_f of a normal limit state is about e times p_f.
    assert ROD.worst_ratio(front.cheapest(max_redesign_probability=0.2)) == pytest.approx(
        1 / np.e, rel=0.1
    )


def test_bayesian_calibration_from_several_tests_does_no_worse():
    front = ro.optimize(ROD.problem(calibration=ro.Calibration(method="bayesian", tests=3)))
    assert (np.subtract(costs_at(front), BEST["rod"]) < 5e-4).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"initial": (1.2, 1.3)},
            r"limits\.before\.mean is 0\.001, .* times.*policy\.initial to 1\.62",
        ),
        ({"sizes": (100, 190)}, r"Widen the upper bound of design\.size"),
        ({"sizes": (100, 150)}, r"no design within the design bounds has the initial margin 1\.2"),
    ],
)
def test_no_feasible_policy(changes, message):
    with pytest.raises(ro.AnalysisError, match=f"(?s){message}"):
        ro.optimize(replace(ROD, **changes).problem())
