import numpy as np
import pytest
from scipy import stats

import redesign_opt as ro


@pytest.mark.parametrize(
    ("coupons", "elements", "mean", "p95", "unsafe"),
    [
        (10, 0, 4.6, 8.6, 2.2),
        (10, 1, 4.3, 7.5, 1.0),
        (50, 3, 2.8, 5.2, 3.7),
        (90, 5, 2.2, 4.4, 4.6),
    ],
)
def test_cells_of_the_papers_table_7(coupons, elements, mean, p95, unsafe):
    (plan,) = ro.plan_tests([coupons], [elements], true_ratio=0.95, repeats=40_000).plans
    assert (100 * plan.mean_penalty, 100 * plan.p95_penalty) == pytest.approx((mean, p95), abs=0.2)
    assert 100 * plan.unsafe_probability == pytest.approx(unsafe, abs=1.6)


def test_planning_matches_element_strength_on_whole_samples():
    rng = np.random.default_rng(0)
    strengths = [
        ro.element_strength(
            rng.normal(1, 0.07, 10),
            rng.normal(1.05, 0.0315, 3),
            theory_error=0.1,
            max_element_std=0.1,
        ).conservative_mean
        for _ in range(200)
    ]
    (plan,) = ro.plan_tests([10], [3], true_ratio=1.05, max_element_cv=0.1).plans
    assert stats.ks_2samp(1.05 / np.array(strengths) - 1, plan.penalties).pvalue > 0.01


def test_the_stated_errors_match_the_scatter_between_seeds():
    plans = [ro.plan_tests([10], [3], repeats=1000, seed=seed).plans[0] for seed in range(60)]
    for name in ("mean_penalty", "p95_penalty", "unsafe_probability"):
        stated = np.mean([getattr(plan, f"{name}_error") for plan in plans])
        assert np.std([getattr(plan, name) for plan in plans]) == pytest.approx(stated, rel=0.3)


def test_a_plan_depends_on_neither_the_other_plans_nor_the_workers():
    (alone,) = ro.plan_tests([50], [3], repeats=1000).plans
    among = ro.plan_tests([50, 10], [3, 0], repeats=1000, jobs=2).plans[-1]
    assert np.array_equal(alone.penalties, among.penalties)


def test_the_cheapest_plan_follows_the_prices():
    plans = ro.plan_tests(repeats=2000)
    dear = plans.cheapest(coupon_price=1, element_price=100, weight_price=0.01)
    cheap = plans.cheapest(coupon_price=1, element_price=100, weight_price=1e7)
    assert [(plan.coupons, plan.elements) for plan in (dear, cheap)] == [(10, 0), (90, 5)]
    cost = cheap.cost(coupon_price=1, element_price=100, weight_price=10)
    assert cost == pytest.approx(90 + 500 + 1000 * cheap.mean_penalty)


def test_an_unsafe_plan_is_not_a_bargain():
    plans = ro.plan_tests([90], [1, 20], true_ratio=0.95, max_element_cv=0.04, repeats=2000)
    prices = {"coupon_price": 1, "element_price": 100, "weight_price": 1}
    assert "of designs are unsafe" in plans.warnings[0]
    assert plans.cheapest(**prices).elements == 20
    assert plans.cheapest(**prices, max_unsafe=1).elements == 1
    with pytest.raises(ro.InputError, match="no plan keeps"):
        plans.cheapest(**prices, max_unsafe=0.001)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coupons": [1]}, "from 2 to 1,000"),
        ({"elements": []}, "at least one"),
        ({"coupon_cv": 7}, "a fraction, not a per cent"),
        ({"repeats": 10**8}, "limit of 20,000,000"),
        ({"coupons": [2], "coupon_cv": 0.3, "theory_error": 0.5}, "not positive"),
        ({"coupons": [1000], "theory_error": 0}, "larger theory error"),
        ({"true_ratio": 2}, "too far outside"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ro.InputError, match=message):
        ro.plan_tests(**options)
