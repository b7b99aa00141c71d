"""What coupon and element tests buy, by simulating them (Park, Kim and Haftka, Section IV)."""

import math
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product

import numpy as np

from redesign_opt import validate
from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import InputError
from redesign_opt.measurements.elements.posterior import (
    BOUND_IN_STDS,
    MAX_THEORY_ERROR,
    QUICK,
    Evidence,
    Posterior,
)

UNSAFE_TARGET = 0.05  # the share of designs that 95% confidence leaves unsafe
_NOTABLE_EXCESS = 1.5  # a plan that is surely unsafe this many times as often earns a warning
_MOST_TESTS = 1000  # of one kind, in a plan
_FARTHEST_TRUE_RATIO = 10  # standard deviations from 1; the update cannot follow it much farther
MAX_SIMULATIONS = 20_000_000  # plans times repeats
_BLOCK = 400  # repeats at a time, so that the arrays stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Plan:
    """The simulated outcome of buying these tests. All figures are fractions.

    A weight penalty is how much heavier a part sized to the conservative mean strength is than
    one sized to the true mean. A design with a negative penalty is unsafe.

    Attributes:
        coupons: The number of coupon tests.
        elements: The number of element tests.
        mean_penalty: The mean weight penalty.
        mean_penalty_error: Its standard error.
        p95_penalty: The 95th percentile of the weight penalty.
        p95_penalty_error: Its standard error.
        unsafe_probability: The probability of an unsafe design.
        unsafe_probability_error: Its standard error.
        penalties: The weight penalty in each repeat.
    """

    coupons: int
    elements: int
    mean_penalty: float
    mean_penalty_error: float
    p95_penalty: float
    p95_penalty_error: float
    unsafe_probability: float
    unsafe_probability_error: float
    penalties: Floats

    def cost(self, *, coupon_price: float, element_price: float, weight_price: float) -> float:
        """Return the price of the tests plus that of the mean weight penalty.

        Args:
            coupon_price: The price of one coupon test.
            element_price: The price of one element test.
            weight_price: The price of 1% of extra weight, over all the parts to be built.

        Raises:
            InputError: If a price is negative.
        """
        return (
            self.coupons * validate.between("the coupon price", coupon_price, 0)
            + self.elements * validate.between("the element price", element_price, 0)
            + 100 * self.mean_penalty * validate.between("the weight price", weight_price, 0)
        )


@dataclass(frozen=True, eq=False)
class Plans:
    """The outcomes of several test plans.

    Attributes:
        plans: Every combination of the numbers of tests, ordered by coupons and then by elements.
        warnings: What to know before choosing one.
    """

    plans: tuple[Plan, ...]
    warnings: tuple[str, ...]

    def cheapest(
        self,
        *,
        coupon_price: float,
        element_price: float,
        weight_price: float,
        max_unsafe: float = 0.1,
    ) -> Plan:
        """Return the plan of least `Plan.cost` among those that are seldom unsafe.

        An unsafe design is a light one, so with no such limit it would count as a saving.

        Args:
            coupon_price: The price of one coupon test.
            element_price: The price of one element test.
            weight_price: The price of 1% of extra weight, over all the parts to be built.
            max_unsafe: The highest probability of an unsafe design to accept.

        Raises:
            InputError: If no plan keeps within `max_unsafe`.
        """
        limit = validate.between(
            "the limit on the probability of an unsafe design", max_unsafe, 0, 1
        )
        allowed = [plan for plan in self.plans if plan.unsafe_probability <= limit]
        if not allowed:
            least = min(plan.unsafe_probability for plan in self.plans)
            raise InputError(
                f"no plan keeps the probability of an unsafe design within {limit:.1%} (the best "
                f"has {least:.1%}); try more tests, a larger theory error or a looser limit"
            )
        return min(
            allowed,
            key=lambda plan: plan.cost(
                coupon_price=coupon_price, element_price=element_price, weight_price=weight_price
            ),
        )


def plan_tests(
    coupons: Iterable[int] = (10, 50, 90),
    elements: Iterable[int] = (0, 1, 3, 5),
    *,
    coupon_cv: float = 0.07,
    element_cv: float = 0.03,
    theory_error: float = 0.1,
    max_element_cv: float = 0.4,
    true_ratio: float | None = None,
    repeats: int = 20_000,
    seed: int = 0,
    jobs: int = 1,
) -> Plans:
    """Simulate `element_strength` at 95% confidence, for each number of coupons and of elements.

    A plan's figures do not depend on which other plans are simulated.

    Args:
        coupons: The numbers of coupon tests to compare.
        elements: The numbers of element tests to compare.
        coupon_cv: The coupons' true coefficient of variation.
        element_cv: The elements' true coefficient of variation.
        theory_error: The fraction that the failure theory is within, with 95% probability.
        max_element_cv: The analyst's bound on the elements' standard deviation, over the
            predicted strength.
        true_ratio: The true mean element strength over the predicted one. If None, each repeat
            draws it as `theory_error` describes.
        repeats: The number of simulated sets of tests for each plan.
        seed: The seed of the simulation.
        jobs: The number of plans to simulate at once.

    Returns:
        The outcome of every plan.

    Raises:
        InputError: If an argument is out of range, or the simulated strengths are not positive.
    """
    pairs = list(product(_counts("coupons", coupons, 2), _counts("elements", elements, 0)))
    repeats = validate.count("repeats", repeats, 100)
    seed = validate.count("the seed", seed, 0)
    if len(pairs) * repeats > MAX_SIMULATIONS:
        raise InputError(
            f"{len(pairs):,} plans of {repeats:,} repeats are more than the limit of "
            f"{MAX_SIMULATIONS:,} in all"
        )
    coupon_cv = validate.between("the coupons' coefficient of variation", coupon_cv, 1e-4, 0.3)
    element_cv = validate.between("the elements' coefficient of variation", element_cv, 1e-4, 0.3)
    theory_error = validate.between("the theory error", theory_error, 0, MAX_THEORY_ERROR)
    theory_cv = theory_error / BOUND_IN_STDS
    max_element_cv = validate.between("the largest element coefficient", max_element_cv, 1e-4, 1)
    if true_ratio is not None:
        true_ratio = validate.between("the true ratio", true_ratio, 0.5, 2)
        most_coupons = max(coupon_count for coupon_count, _ in pairs)
        std_of_ratio = math.hypot(theory_cv, coupon_cv / math.sqrt(most_coupons), element_cv)
        if abs(true_ratio - 1) > _FARTHEST_TRUE_RATIO * std_of_ratio:
            raise InputError("the true ratio is too far outside the theory error to simulate")
    scenario = Scenario(coupon_cv, element_cv, theory_cv, max_element_cv, true_ratio)
    with ThreadPoolExecutor(validate.count("jobs", jobs, 1)) as pool:  # numpy releases the GIL
        plans = tuple(
            pool.map(lambda pair: _simulate(scenario, pair[0], pair[1], repeats, seed), pairs)
        )
    return Plans(plans, _warnings(scenario, plans))


@dataclass(frozen=True)
class Scenario:
    """The truth behind simulated tests, and the analyst's bounds. The predicted strength is 1."""

    coupon_cv: float
    element_cv: float
    theory_cv: float
    max_element_cv: float
    true_ratio: float | None


def draw_tests(
    scenario: Scenario, coupons: int, elements: int, repeats: int, seed: int
) -> tuple[Floats, Evidence]:
    """Return the true mean strength in each repeat, and the statistics of its tests."""
    # All plans share these draws, so that their differences carry little noise.
    u_theory, u_coupons, u_elements = stream(seed, "test means").standard_normal((repeats, 3)).T
    true_means = 1 + scenario.theory_cv * u_theory
    if scenario.true_ratio is not None:
        true_means = np.full(repeats, scenario.true_ratio)

    def chi_squared(purpose: str, n: int) -> Floats:
        return stream(seed, purpose).gamma(max(n - 1, 0) / 2, 2, repeats)

    predicted = 1 + scenario.coupon_cv * u_coupons / math.sqrt(coupons)
    variance_ratios = chi_squared("coupon scatter", coupons) / (coupons - 1)
    coupon_std = scenario.coupon_cv * np.sqrt(variance_ratios)
    error_of_mean = scenario.element_cv * u_elements / math.sqrt(max(elements, 1))
    element_variances = (true_means * scenario.element_cv) ** 2
    return true_means, Evidence(
        predicted=predicted,
        coupon_cv=coupon_std / predicted / math.sqrt(coupons),
        theory_cv=scenario.theory_cv,
        elements=elements,
        element_mean=true_means * (1 + error_of_mean),
        element_squares=element_variances * chi_squared("element scatter", elements),
        std_bounds=(0, scenario.max_element_cv),
    )


def _simulate(scenario: Scenario, coupons: int, elements: int, repeats: int, seed: int) -> Plan:
    """Draw the tests of one plan, and size a part to the conservative strength of each set."""
    true_means, evidence = draw_tests(scenario, coupons, elements, repeats, seed)
    if evidence.is_too_far_to_update:
        raise InputError(
            f"with {coupons} coupons and {elements} elements, some simulated elements lie too far "
            "from the prediction to update it; use a larger theory error"
        )
    if min(true_means.min(), evidence.predicted.min()) > 0:
        blocks = (
            evidence.part(slice(start, start + _BLOCK)) for start in range(0, repeats, _BLOCK)
        )
        strengths = np.concatenate(
            [Posterior(block, QUICK).quantile(UNSAFE_TARGET) for block in blocks]
        )
        if np.all(strengths > 0):
            return _summarise(coupons, elements, true_means / strengths - 1)
    raise InputError(
        f"with {coupons} coupons and {elements} elements, some simulated strengths are not "
        "positive; use more coupons, or less scatter or theory error"
    )


def _summarise(coupons: int, elements: int, penalties: Floats) -> Plan:
    """Return the statistics of a plan's weight penalties."""
    root_n = math.sqrt(len(penalties))
    unsafe = float(np.mean(penalties < 0))
    # The percentile's standard error comes from the binomial one of its rank.
    rank_error = math.sqrt(0.95 * 0.05) / root_n
    below, p95, above = np.quantile(penalties, [0.95 - rank_error, 0.95, 0.95 + rank_error])
    return Plan(
        coupons=coupons,
        elements=elements,
        mean_penalty=float(penalties.mean()),
        mean_penalty_error=float(penalties.std(ddof=1) / root_n),
        p95_penalty=float(p95),
        p95_penalty_error=float(above - below) / 2,
        unsafe_probability=unsafe,
        # Seeing none does not make the probability certainly zero.
        unsafe_probability_error=math.sqrt(max(unsafe * (1 - unsafe), root_n**-2)) / root_n,
        penalties=penalties,
    )


def _counts(name: str, values: Iterable[int], least: int) -> list[int]:
    """Return the distinct numbers of tests, in rising order."""
    listed = list(values) if isinstance(values, Iterable) else [values]
    if not listed:
        raise InputError(f"give at least one number of {name}")
    return sorted(
        {validate.count(f"a number of {name}", value, least, _MOST_TESTS) for value in listed}
    )


def _warnings(scenario: Scenario, plans: tuple[Plan, ...]) -> tuple[str, ...]:
    notes = []
    if scenario.max_element_cv < scenario.element_cv * (scenario.true_ratio or 1):
        notes.append("the elements truly scatter more than the analyst's bound allows")
    worst = max(plans, key=lambda plan: plan.unsafe_probability)
    notable = _NOTABLE_EXCESS * UNSAFE_TARGET + 2 * worst.unsafe_probability_error
    if worst.unsafe_probability > notable:
        notes.append(
            f"with {worst.coupons} coupons and {worst.elements} elements, "
            f"{worst.unsafe_probability:.1%} of designs are unsafe, not {UNSAFE_TARGET:.0%}"
        )
    return tuple(notes)
