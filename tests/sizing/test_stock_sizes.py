"""Stock sizes beside continuous variables, against enumeration; and which mode governs."""

from dataclasses import replace

import numpy as np
import pytest
import stock_parts
from hypothesis import given, settings
from hypothesis import strategies as st
from known import ROD
from scipy import optimize

import redesign_opt as ro
from redesign_opt.assessment import recommendation
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.sizing import linear_programmes, mixed_strategy
from redesign_opt.sizing.mixed_map import MixedDesignMap

FEW = ro.Settings(futures=4096)
SPRING_RULE = ro.Policy(
    {"shear": 1.38, "surge": 1.5},
    {"shear": 1.2, "surge": 1.3},
    {"shear": 1.42, "surge": 1.3},
    {"shear": 1.17, "surge": 1.4},
)


def failed(result):
    return [check.name for check in result.checks if not check.held]


@given(st.integers(0, 1000), st.integers(1, 6), st.integers(1, 8))
@settings(max_examples=10)
def test_linear_programmes_against_scipy(seed, unknowns, count):
    rng = np.random.default_rng(seed)
    costs, rows = rng.normal(size=(5, unknowns)), rng.normal(size=(5, count, unknowns))
    limits, ones = rng.random((5, count)), np.ones((5, unknowns))
    solutions, multipliers = linear_programmes.solve_all(costs, rows, limits, -ones, ones)
    for k in range(5):
        exact = optimize.linprog(costs[k], rows[k], limits[k], bounds=(-1, 1))
        assert solutions[k] == pytest.approx(exact.x, abs=1e-7)
        assert multipliers[k] == pytest.approx(-exact.ineqlin.marginals, abs=1e-7)


@pytest.fixture(scope="module")
def spring_sizer():
    return PreparedProblem(stock_parts.spring(), 0, None).sizer


@given(shear=st.floats(0.8, 4), surge=st.floats(1, 6))
@settings(max_examples=25)
def test_the_spring_is_the_cheapest_or_else_the_nearest(spring_sizer, shear, surge):
    sized = spring_sizer.cheapest(np.log([850 / shear, 1 / (150 * surge)]))
    assert sized.cost == pytest.approx(stock_parts.sized_springs(shear, surge)[0, 0], rel=1e-5)


def test_springs_that_cannot_have_the_rate_are_struck_out(spring_sizer):
    assert len(spring_sizer.combinations) <= stock_parts.best_springs().shape[1] < 333


def test_a_rule_for_the_spring_has_its_exact_figures():
    said = ro.evaluate(stock_parts.spring(), SPRING_RULE, settings=FEW)
    mass, mean, p95 = stock_parts.spring_outcome(SPRING_RULE)
    assert said.audit.agrees
    assert not said.audit.refinements
    assert said.mean_cost == pytest.approx(mass, rel=2e-3)
    assert (said.pf_after.mean, said.pf_after.p95) == pytest.approx((mean, p95), rel=0.06)


def test_the_audit_notices_a_map_that_lacks_a_combination(monkeypatch):
    def only_the_first_node(cls, sizer, targets):
        return cls(sizer, cls.nodes_of(sizer, targets[:, 0], sizer.cheapest(targets[:, 0])))

    monkeypatch.setattr(MixedDesignMap, "build", classmethod(only_the_first_node))
    monkeypatch.setattr(MixedDesignMap, "refined", lambda self, *_, **__: self)
    assert ro.evaluate(stock_parts.spring(), SPRING_RULE, settings=FEW).audit.refinements


@pytest.mark.long
def test_margins_that_no_spring_has_get_the_figures_of_the_nearest():
    prepared = PreparedProblem(stock_parts.spring(), 0, FEW)
    factors = np.random.default_rng(0).uniform([1.1, 1.3], [1.7, 4], (500, 2)).T
    targets = np.log([850 / factors[0], 1 / (150 * factors[1])])
    built = prepared.part.refined(targets).build(targets)
    real = prepared.sizer.figures(built.dimensions()).signed_responses
    assert built.out_of_reach().any()
    assert built.signed_responses == pytest.approx(real, abs=1e-4)


@pytest.mark.long
def test_the_rule_for_a_spring_meets_both_its_limits():
    problem = stock_parts.spring(ro.Limit(mean=1e-4, p95=2.5e-4))
    front = ro.advise(problem, ro.optimize(problem, settings=FEW))
    _, mean, p95 = stock_parts.spring_outcome(front.advice.recommended.policy)
    assert front.advice.verdict == "meets"
    assert max(mean / 1e-4, p95 / 2.5e-4) < 1.05
    assert "margins are within reach" not in failed(front)
    assert front.no_redesign.mean_cost == pytest.approx(lightest_spring(1e-4, 2.5e-4), rel=1e-5)


def lightest_spring(most_mean, most_p95):
    """The mass of the lightest that is within the limits without redesign."""
    springs = stock_parts.best_springs()
    never_below, never_above = (dict.fromkeys(["shear", "surge"], x) for x in (-np.inf, np.inf))
    for mass, shear, surge in springs.T[np.argsort(springs[0])]:
        margins = {"shear": shear - 1e-9, "surge": surge - 1e-9}
        policy = ro.Policy(margins, never_below, never_above, margins)
        _, mean, p95 = stock_parts.spring_outcome(policy)
        if mean < most_mean and p95 < most_p95:
            return mass
    return np.inf


def unordered_rows(count, seed):
    """A part with two continuous variables, and rows whose neighbours are nothing alike."""
    price_a, price_b, strength = np.random.default_rng(seed).uniform(1, 2, (3, count))

    def of(column, row):
        return column[np.asarray(row).astype(int)]

    problem = ROD.problem(
        model=lambda x, row, a, b: (x / a + x / b) / of(strength, row),
        cost=lambda row, a, b: of(price_a, row) * a + of(price_b, row) * b,
        design={
            "row": ro.DesignVariable(values=list(range(count))),
            **dict.fromkeys("ab", ro.DesignVariable((50, 2000))),
        },
    )
    return problem, (50e3 / 350 * (np.sqrt(price_a) + np.sqrt(price_b)) ** 2 / strength).min()


@pytest.mark.parametrize("count", [7, 400, 10_000])
def test_rows_in_no_order(count):
    problem, cost_at_a_factor_of_one = unordered_rows(count, seed=count)
    sized = ro.size_design(problem, 1.5)
    assert sized.cost == pytest.approx(1.5 * cost_at_a_factor_of_one, rel=3e-5)
    assert not failed(sized)


def wavy_rows(count):
    """Each row's cost has several dips in `b`, at places of its own."""
    phases, prices = np.random.default_rng(0).uniform([0, 1], [7, 1.2], (count, 2)).T

    def cost(row, a, b):
        row = np.asarray(row).astype(int)
        return a * prices[row] * (1 + 0.15 * np.sin(9 * b + phases[row]) + 0.1 * b)

    design = {
        "row": ro.DesignVariable(values=list(range(count))),
        "a": ro.DesignVariable((100, 900)),
        "b": ro.DesignVariable((0, 1)),
    }
    problem = ROD.problem(model=lambda x, a: x / a, cost=cost, design=design)
    least = cost(np.arange(count)[:, None], 1.5 * 50e3 / 350, np.linspace(0, 1, 2001)).min()
    return problem, least


def test_a_cost_that_is_not_convex():
    problem, least = wavy_rows(60)
    assert ro.size_design(problem, 1.5).cost == pytest.approx(least, rel=1e-4)


def test_combinations_that_are_left_unsized_bar_the_verdict(monkeypatch):
    monkeypatch.setattr(mixed_strategy, "MOST_SIZED", 2)
    problem, _ = wavy_rows(30)
    assert "every stock size was tried" in failed(ro.size_design(problem, 1.5))
    problem = replace(problem, limits=ro.Limits(after=ro.Limit(mean=0.01)))
    said = ro.evaluate(problem, ro.Policy.without_redesign(2), settings=FEW)
    assert said.verdict == "not established"


def joist(depth):
    """Its deflection has all the risk, and bending next to none."""
    return ro.Problem(
        cost=ro.Formula("depth"),
        design={"depth": depth},
        random={"load": ro.lognormal(mean=1, cv=0.12)},
        modes={
            "bending": ro.Mode(
                response=ro.Formula("4e5 * load / depth^2"),
                fails="above",
                design_value=24,
                allowable=ro.lognormal(mean=30, cv=0.08),
            ),
            "deflection": ro.Mode(
                response=ro.Formula("1.2e8 * load / depth^3"), fails="above", design_value=15
            ),
        },
        model_error=ro.normal(mean=0, std=0.06),
        test_error=ro.normal(mean=0, std=0.02),
        margin="factor",
        limits=ro.Limits(after=ro.Limit(mean=1e-4)),
    )


DEPTHS = ro.DesignVariable(values=[150, 175, 200, 225, 250, 275, 300])


@pytest.mark.parametrize(
    ("bending", "deflection", "governing"),
    [
        # At 225 mm the factors are 3.04 and 1.42; at 250 mm, 3.75 and 1.95.
        (3.0, 1.5, ("deflection",)),  # though bending has less to spare
        (3.7, 1.4, ("bending",)),
        (3.7, 1.9, ()),
    ],
)
def test_a_mode_governs_only_if_it_alone_rules_out_a_lighter_size(bending, deflection, governing):
    margins = {"bending": bending, "deflection": deflection}
    assert ro.size_design(joist(DEPTHS), margins).governing == governing
    rule = ro.Policy.without_redesign(margins)
    assert ro.evaluate_all(joist(DEPTHS), [rule], settings=FEW)[0].governing == governing


@pytest.mark.parametrize("depth", [DEPTHS, ro.DesignVariable((150, 300))])
def test_a_mode_without_risk_is_not_said_to_need_what_it_has(depth):
    least = ro.required_margin(joist(depth), ro.Limit(mean=1e-4), settings=FEW)
    assert least.outcome.governing == ("deflection",)
    assert least.margin["bending"] < 2 < least.outcome.initial_margin["bending"]
    assert least.outcome.pf_after.mean <= 1e-4


@pytest.mark.long
def test_the_rule_for_a_joist_is_governed_by_deflection():
    front = ro.advise(joist(DEPTHS), ro.optimize(joist(DEPTHS), settings=FEW))
    assert front.advice.verdict == "meets"
    assert front.advice.recommended.governing == front.no_redesign.governing == ("deflection",)
    assert "margins are those of the design" not in failed(front)


def test_a_rule_that_misses_gives_way_to_the_one_without_redesign(monkeypatch):
    rounded = recommendation.rounded

    def too_light_if_it_redesigns(*arguments):
        best = rounded(*arguments)
        if not best.redesigns:
            return best
        return replace(best, policy=ro.Policy(1.1, 0.9, 1.2, 1.0))

    monkeypatch.setattr(recommendation, "rounded", too_light_if_it_redesigns)
    rod = ro.load_example("rod")
    advice = ro.advise(rod, ro.optimize(rod, settings=FEW)).advice
    assert advice.verdict == "meets"
    assert advice.recommended.redesign_probability == 0
