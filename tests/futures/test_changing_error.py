"""Errors stated as factors, and errors that change with the design."""

import numpy as np
import pytest
from known import ROD, log_moments
from scipy import special, stats

import redesign_opt as ro

RULE = ro.Policy(1.61, 1.33, 1.85, 1.44)
MODEL, TEST, LIFE = (log_moments(1, cv) for cv in (0.6, 0.25, 0.35))


def shaft(**changes):
    """A life that goes with the diameter to the ninth, and is known within a factor of three."""
    terms = {
        "model": ro.Formula("scatter * 1e6 * (diameter / 30)^9"),
        "cost": ro.Formula("diameter^2"),
        "design": {"diameter": ro.DesignVariable((10, 90))},
        "random": {"scatter": ro.lognormal(mean=1, cv=0.35)},
        "fails": "below",
        "margin": "factor",
        "design_value": 1e6,
        "model_factor": ro.lognormal(mean=1, cv=0.6),
        "test_factor": ro.lognormal(mean=1, cv=0.25),
        "limits": ro.Limits(after=ro.Limit(mean=1e-3)),
    }
    return ro.Problem(**terms | changes)


def shaft_pf(policy, correlation=1.0, bayesian=False):
    """Everything is normal in logarithms, so only the measured theta needs a quadrature."""
    mean, variance = MODEL[0] - TEST[0], MODEL[1] + TEST[1]
    edges = np.linspace(-8, 8, 40_001)
    thetas = mean + np.sqrt(variance) * (edges[1:] + edges[:-1]) / 2
    known, left = MODEL[0] + MODEL[1] / variance * (thetas - mean), MODEL[1] * TEST[1] / variance
    corrections = known + left / 2 if bayesian else thetas
    corrected = policy.initial * np.exp(corrections)
    redesigned = (corrected < policy.lower) | (corrected > policy.upper)
    logs = np.where(redesigned, np.log(policy.redesign) - corrections, np.log(policy.initial))
    shared = np.where(redesigned, correlation, 1)
    spread = np.sqrt(LIFE[1] + shared**2 * left + (1 - shared**2) * MODEL[1])
    pf = special.ndtr(-(logs + LIFE[0] + MODEL[0] + shared * (known - MODEL[0])) / spread)
    return pf @ np.diff(special.ndtr(edges))


@pytest.mark.parametrize("method", ["factor", "bayesian"])
@pytest.mark.parametrize("correlation", [0.7, pytest.param(1, marks=pytest.mark.long)])
def test_lognormal_factors_against_the_closed_form(method, correlation):
    problem, policy = shaft(calibration=ro.Calibration(method=method)), ro.Policy(7, 3.5, 14, 5)
    result = ro.evaluate(problem.with_similarity(correlation), policy)
    exact = shaft_pf(policy, correlation, method == "bayesian")
    assert result.pf_before.mean == pytest.approx(shaft_pf(ro.Policy.without_redesign(7)), rel=0.02)
    assert result.pf_after.mean == pytest.approx(exact, rel=0.03)
    assert result.estimated_pf_after.mean == pytest.approx(exact, rel=0.03)


@pytest.mark.long
def test_what_ifs_and_scenarios_widen_a_factor_on_its_log_scale():
    advice = ro.advise(shaft(), ro.optimize(shaft())).advice
    (wider,) = (row.outcome for row in advice.what_if if row.width == 1.5)
    factor = stats.lognorm(1.5 * np.sqrt(MODEL[1]), scale=np.exp(MODEL[0]))
    there = ro.evaluate(shaft(model_factor=factor), advice.recommended.policy)
    assert wider.pf_after.mean == pytest.approx(there.pf_after.mean, rel=0.02)
    assert shaft_pf(advice.recommended.policy) == pytest.approx(0.97e-3, rel=0.05)
    world = ro.Scenario("wider", model_factor=factor)
    assert ro.evaluate(shaft(scenarios=[world]), advice.recommended.policy).verdict == "misses"


@pytest.mark.parametrize(("correlation", "over"), [(0.99, 1.66), (0.95, 25.8), (0.9, 98.2)])
def test_the_rod_as_the_correlation_falls(correlation, over):
    result = ro.evaluate(ROD.problem().with_similarity(correlation, at_change=0.1), RULE)
    assert result.pf_after.mean == pytest.approx(over * 1e-5, rel=0.03)
    assert result.estimated_pf_after.mean == pytest.approx(over * 1e-5, rel=0.03)


def test_a_correlation_of_one_changes_nothing():
    plain, same = ROD.problem(), ROD.problem().with_similarity(1, at_change=0.1)
    assert ro.evaluate(same, RULE).pf_after == ro.evaluate(plain, RULE).pf_after


def test_the_least_correlation_that_a_rule_survives():
    rule = ro.Policy(1.65, 1.33, 1.9, 1.5)
    transfer = ro.evaluate(ROD.problem(), rule).transfer
    there = ro.evaluate(
        ROD.problem().with_similarity(transfer.least_correlation, at_change=0.1), rule
    )
    assert max(there.pf_after.mean / 1e-5, there.pf_after.p95 / 5e-5) == pytest.approx(1, abs=0.03)
    assert 0.2 < transfer.median_change < transfer.p95_change < 0.3


@pytest.mark.long
def test_the_search_changes_family_and_the_bound_stays_below():
    problem = ROD.problem().with_similarity(0.9, at_change=0.1)
    front = ro.advise(problem, ro.optimize(problem), lower_bound=True)
    best = [front.best(max_redesign_probability=budget) for budget in (0.1, 0.2, 0.4)]
    assert [outcome.mean_cost for outcome in best] == pytest.approx(
        [1.7741, 1.7351, 1.6857], rel=2e-3
    )
    assert all(outcome.for_safety > outcome.for_weight for outcome in best)
    for bound in front.advice.bounds:
        assert bound.mean_cost <= front.best(max_redesign_probability=bound.budget).mean_cost


def test_a_redesign_to_a_target_allows_for_what_the_test_leaves_unknown():
    rule = ro.ProbabilityRule(initial=1.5, lower=0, upper=2e-5, target=1e-5)
    problem = ROD.problem().with_similarity(0.8, at_change=0.1)
    result = ro.simulate(problem, rule, settings=ro.Settings(futures=4096))
    weights = result.weight * result.redesigned
    assert np.average(result.pf_after, weights=weights) == pytest.approx(1e-5, rel=0.05)


def test_deciding_says_how_far_the_redesign_moves():
    result = ro.decide(ROD.problem().with_similarity(0.9, at_change=0.1), RULE, measured=180)
    change = 1 - 1.44 / 1.61 * 180 / (350 / 1.61)
    assert (result.change, result.correlation) == pytest.approx(
        (change, 0.9 ** (change / 0.1) ** 2)
    )


def test_a_factor_learnt_from_a_table(rod_file):
    stated = 'model = { distribution = "uniform", bounds = [-0.20, 0.20] }'
    learnt = 'model_factor = { data = "past.csv", predicted = "p", measured = "m", group = "g" }'
    path, rng = rod_file((stated, learnt)), np.random.default_rng(0)
    logs = rng.normal(0.03, 0.05, (20, 1)) + rng.normal(0, 0.03, (20, 4))
    rows = [
        f"g{g},{100 + g},{(100 + g) * np.exp(x)}"
        for g, group_logs in enumerate(logs)
        for x in group_logs
    ]
    (path.parent / "past.csv").write_text("\n".join(["g,p,m", *rows]))
    problem = ro.load_problem(path)
    result = ro.learn_model_error(path.parent / "past.csv", predicted="p", measured="m", group="g")
    assert problem.similarity == ro.Similarity(result.correlation)
    scores = np.linspace(-12, 12, 4001)
    weights = stats.t.pdf(scores, result.degrees_of_freedom)
    exact = ROD.pf(ROD.size(1.5), 1 - np.exp(result.log_mean + result.predictive_scale * scores))
    before = ro.evaluate(problem, ro.Policy.without_redesign(1.5)).pf_before
    assert before.mean == pytest.approx(np.average(exact, weights=weights), rel=0.03)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model_error": 0.1}, "either model or model_factor"),
        ({"test_factor": ro.normal(mean=1, std=0.5)}, "must stay above 0"),
        ({"model_factor": None, "model_error": ro.lognormal(mean=1, cv=0.5)}, "as model_factor"),
    ],
)
def test_bad_errors(changes, message):
    with pytest.raises(ro.InputError, match=message):
        shaft(**changes)
