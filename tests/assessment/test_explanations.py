"""Decision tables against `decide`, and what drives the risk against closed forms."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from known import COLUMN, ROD, ROD_POLICY
from scipy import special

import redesign_opt as ro
from redesign_opt.assessment.advice.part_advice import advise_parts
from redesign_opt.assessment.assess import assess
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.report.text import spans
from redesign_opt.report.text.rule_table import rule_table
from redesign_opt.results.outcome import worst_ratio
from redesign_opt.results.summaries import summarize_problem

FEW = ro.Settings(futures=2048)


def advice_on(problem, policy, settings=FEW):
    """As for a recommended rule, without the search."""
    prepared = PreparedProblem(problem, 0, settings)
    assessment, choice = assess(prepared, policy), ro.Choice(budget=0.5)
    (advice,), _ = advise_parts(
        [prepared], [assessment], [assessment.outcome], choice, choice_assumed=False
    )
    return advice


def two_modes(**changes):
    """A bar that can yield or buckle, and a stiffness that is not tested."""
    modes = {
        "stress": ro.Mode(
            response=ro.Formula("load / size"),
            fails="above",
            design_value=350,
            allowable=ro.lognormal(mean=400, cv=0.06),
        ),
        "buckling": ro.Mode(
            response=ro.Formula("1.5 * size^2 / load"),
            fails="below",
            design_value=1,
            allowable=ro.normal(mean=0.9, cv=0.05),
        ),
    }
    problem = ro.Problem(
        cost=ro.Formula("7.85e-3 * size"),
        design={"size": ro.DesignVariable((100, 600))},
        random={"load": ro.lognormal(mean=50e3, cv=0.1)},
        modes=modes,
        margin="factor",
        model_error=ro.uniform(-0.2, 0.2),
        test_error=ro.uniform(-0.04, 0.04),
        policy_bounds=ro.PolicyBounds(initial=(1.3, 2), redesign=(1.3, 2)),
        limits=ro.Limits(after=ro.Limit(mean=1e-4)),
    )
    return replace(problem, **changes)


def action_of(decision):
    if decision.update is None:
        return spans.REVISE
    if not decision.redesign:
        return spans.KEEP
    return spans.SAFETY if "not safe enough" in decision.reason else spans.WEIGHT


def ends_of(span):
    """As a reader would type them."""
    return [float(spans.written(end).replace(",", "")) for end in (span.low, span.high) if end]


@pytest.fixture
def decide_quickly(monkeypatch):
    """`decide` itself, on one prepared problem in place of a new one for each reading."""

    def on(problem, policy):
        prepared = PreparedProblem(problem, 0, FEW)
        prepared.stages = cache(prepared.stages)
        monkeypatch.setattr("redesign_opt.api.decide.PreparedProblem", lambda *_: prepared)
        return lambda measured: ro.decide(problem, policy, measured=measured)

    return on


def check_ranges(table, action, decision):
    if action in (spans.SAFETY, spans.WEIGHT):
        ranges = table.for_safety if action == spans.SAFETY else table.for_weight
        for (low, high), value in [
            (ranges.cost, decision.cost),
            (ranges.design["size"], decision.design["size"]),
        ]:
            assert low * 0.9995 <= value <= high * 1.0005


@pytest.mark.parametrize(
    ("problem", "policy", "count"),
    [
        (ROD.problem(), ro.Policy(1.6, 1.4, 1.75, 1.45), 5),  # triggers at just 250 and 200
        (
            ROD.problem(calibration=ro.Calibration(method="bayesian")),
            ro.Policy(1.6, 1.4, 1.85, 1.45),
            5,
        ),
        (COLUMN.problem(calibration=ro.Calibration(tests=2)), ro.Policy(1.6, 1.4, 1.8, 1.45), 5),
        (ROD.problem(), ro.Policy.without_redesign(1.7), 3),
    ],
    ids=["rod", "bayesian", "column, tested twice", "no redesign"],
)
def test_decide_gives_each_readings_action(decide_quickly, problem, policy, count):
    advice, decide = advice_on(problem, policy), decide_quickly(problem, policy)
    table = rule_table(summarize_problem(problem), advice.recommended, advice.table)
    (ranges,) = table.spans.values()
    assert [row.action for row in table.rows] == [span.action for span in ranges]
    assert len(ranges) == count
    for span in ranges:
        for reading in ends_of(span):
            decision = decide([reading] * problem.calibration.tests)
            assert action_of(decision) == span.action, reading
            check_ranges(advice.table, span.action, decision)


def test_with_modes_the_first_row_that_applies_is_the_decision(decide_quickly):
    problem, policy = two_modes(), ro.Policy(1.6, 1.4, {"stress": 1.7, "buckling": 1.5}, 1.5)
    advice, decide = advice_on(problem, policy), decide_quickly(problem, policy)
    table = rule_table(summarize_problem(problem), advice.recommended, advice.table)
    assert [row.action for row in table.rows] == ["revise", "safety", "weight", "keep"]
    for number, (first, second) in enumerate(itertools.product(*table.spans.values())):
        actions = {first.action, second.action}
        expected = next(
            (action for action in ("revise", "safety", "keep") if action in actions), "weight"
        )
        end = -(number % 2)
        decision = decide({"stress": ends_of(first)[end], "buckling": ends_of(second)[end]})
        assert action_of(decision) == expected
        check_ranges(advice.table, expected, decision)


def test_shares_of_a_linear_normal_limit_state_are_the_squared_direction_cosines():
    stds = {"dead": 4.0, "live": 2 * 6.0, "wind": 0.5 * 10.0, "baseline": 3.0, "allowable": 9.0}
    problem = ro.Problem(
        model=ro.Formula("dead + 2 * live - 0.5 * wind + 200 - size"),
        cost=ro.Formula("size"),
        design={"size": ro.DesignVariable((10, 200))},
        random={
            "dead": ro.normal(mean=50, std=4),
            "live": ro.normal(mean=40, std=6),
            "wind": ro.normal(mean=20, std=10),
        },
        baseline=ro.normal(mean=20, std=3),
        fails="above",
        margin="difference",
        design_value=300,
        allowable=ro.normal(mean=300, std=9),
        model_error=0,
        test_error=0,
        policy_bounds=ro.PolicyBounds(initial=(40, 80), redesign=(40, 80)),
        limits=ro.Limits(after=ro.Limit(mean_index=3.5)),
    )
    advice = advice_on(problem, ro.Policy.without_redesign(60))
    variance = sum(std**2 for std in stds.values())
    shares = {share.name or share.kind.split()[0]: share for share in advice.risk_shares}
    assert list(shares) == sorted(stds, key=stds.get, reverse=True)
    for name, std in stds.items():
        assert shares[name].share == pytest.approx(std**2 / variance, abs=0.01)
        assert 0 < shares[name].error < 0.01

    # The limit is reached where the index of 60 / sqrt(variance) has fallen to 3.5.
    sensitivities = {(row.kind, row.name): row for row in advice.sensitivities}
    spare = (60 / 3.5) ** 2 - variance
    for key, std in [(("scatter", "live"), 12), (("allowable scatter", ""), 9)]:
        assert sensitivities[key].breaks_at == pytest.approx(
            np.sqrt(1 + spare / std**2) - 1, rel=0.06
        )
    headroom = 60 - 3.5 * np.sqrt(variance)
    assert sensitivities["allowable", ""].breaks_at == pytest.approx(headroom / 280, rel=0.06)
    wider = special.ndtr(-60 / np.sqrt(variance + 0.44 * 12**2)) / special.ndtr(-3.5)
    assert sensitivities["scatter", "live"].ratio == pytest.approx(wider, rel=0.02)


def test_each_assumption_moves_the_risk_as_the_closed_form_does():
    policy = ro.Policy(1.66, 1.4, 1.9, 1.5)
    advice = advice_on(ROD.problem(), policy, ro.Settings(futures=8192))
    sensitivities = {row.kind: row for row in advice.sensitivities}
    ratios = [row.ratio for row in sensitivities.values()]
    assert ratios == sorted(ratios, reverse=True)
    changed_rods = {
        "scatter": lambda step: replace(ROD, cv=0.1 * (1 + step)),
        "allowable scatter": lambda step: replace(ROD, allowable=(400, 0.06 * (1 + step))),
        "test error": lambda step: replace(
            ROD, test_error=ROD.test_error.dist(-0.04 * (1 + step), 0.08 * (1 + step))
        ),
        "model error": lambda step: replace(
            ROD, model_error=ROD.model_error.dist(-0.2 * (1 + step), 0.4 * (1 + step))
        ),
    }
    for kind, changed_rod in changed_rods.items():
        row, nodes = sensitivities[kind], (1001, 51)
        assert row.ratio == pytest.approx(
            changed_rod(row.step).worst_ratio(policy, nodes=nodes), rel=0.05
        )
        reached = changed_rod(row.breaks_at or row.tried).worst_ratio(policy, nodes=nodes)
        assert reached == pytest.approx(1, rel=0.05) if row.breaks_at else reached < 1
    weaker = ROD.problem().with_similarity(1 - sensitivities["similarity"].step, at_change=0.1)
    again = ro.evaluate(weaker, policy, seed=1, settings=ro.Settings(futures=8192))
    assert sensitivities["similarity"].ratio == pytest.approx(worst_ratio(again, weaker), rel=0.1)


def test_bounded_scatter_that_fails_no_part_is_still_a_ranked_assumption():
    problem = ROD.problem(allowable=350, random={"x": ro.uniform(35e3, 65e3)})
    advice = advice_on(problem, ro.Policy.without_redesign(1.6))
    (scatter,) = [row for row in advice.sensitivities if row.kind == "scatter"]
    # With the worst model error, the load may reach 50e3 * 1.6 / 1.2: 11% past its half-width.
    assert scatter.breaks_at == pytest.approx(0.12, abs=0.01)
    factors = np.linspace(0.8, 1.2, 4001)
    mean_pf = np.maximum((68e3 - 80e3 / factors) / 36e3, 0).mean()  # with loads 20% wider
    assert scatter.ratio == pytest.approx(mean_pf / 1e-5, rel=0.15)


def test_a_limit_as_an_index_is_that_probability():
    assert ro.Limit(mean_index=3.8, p95_index=3).mean == pytest.approx(7.2348e-5, rel=1e-4)
    assert ro.Limit(p95_index=3).p95 == pytest.approx(1.3499e-3, rel=1e-4)
    for wrong, message in [
        ({"mean": 1e-4, "mean_index": 3.8}, "not both"),
        ({"mean_index": 1e-4}, "a probability goes under mean"),
        ({"p95_index": 38}, "from 0.5 to 7"),
    ]:
        with pytest.raises(ro.InputError, match=message):
            ro.Limit(**wrong)


def test_as_safe_as_rule_keeps_the_front_at_todays_risk():
    today = ro.Policy(1.6, 1.25, 1.95, 1.6)
    with pytest.raises(ro.InputError, match="needs today's rule"):
        ROD.problem(limits=ro.Limits(as_safe_as_rule=True))
    problem = ROD.problem(rule=today, limits=ro.Limits(as_safe_as_rule=True))
    front = ro.advise(problem, ro.optimize(problem, settings=ro.Settings(futures=4096)))
    cost, _, _, risk = ROD.outcome(today)
    for outcome in (*front.outcomes[::20], front.advice.recommended):
        ratio = max(np.divide(ROD.outcome(outcome.policy, nodes=(1501, 75))[3], risk))
        assert (0.95 if outcome in front.outcomes else 0.8) < ratio < 1.05
    assert (front.advice.verdict, front.advice.current_verdict) == ("meets", "meets")
    assert front.advice.recommended.mean_cost < 0.97 * cost
    assert ro.evaluate(problem, ROD_POLICY, settings=FEW).verdict == "misses"
