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

UNSAFE_TARGET = 0.05
MAX_SIMULATIONS = 20_000_000  # plans times repeats
_BLOCK = 400  # repeats at a time, so that the arrays stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Plan:
    """The outcome of buying these tests. All figures are fractions; errors are standard errors.

    A weight penalty is how much heavier a part sized to the conservative mean strength is than
    one sized to the true mean. `penalties` has one for each repeat; a negative one is unsafe.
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
        """The tests' price plus the mean penalty's. `weight_price` is for 1% of extra weight."""
        return (
            self.coupons * validate.between("the coupon price", coupon_price, 0)
            + self.elements * validate.between("the element price", element_price, 0)
            + 100 * self.mean_penalty * validate.between("the weight price", weight_price, 0)
        )


@dataclass(frozen=True, eq=False)
class Plans:
    """Every combination of the numbers of tests, ordered by coupons and then by elements."""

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
        """The plan of least `Plan.cost`, of those unsafe with probability `max_unsafe` at most.

        An unsafe design is a light one, so with no such limit it would count as a saving.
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
    """Simulate `element_strength` at 95% confidence for each number of coupons and of elements.

    `coupon_cv` and `element_cv` are the true coefficients of variation. `max_element_cv` is the
    analyst's bound on the elements' standard deviation, over the predicted strength.
    `true_ratio` is the true mean element strength over the predicted one; if None, each repeat
    draws it as `theory_error` describes. A plan's figures do not depend on the other plans.
    """
    pairs = list(product(_counts("coupons", coupons, 2), _counts("elements", elements, 0)))
    repeats, seed = validate.count("repeats", repeats, 100), validate.count("the seed", seed, 0)
    if len(pairs) * repeats > MAX_SIMULATIONS:
        raise InputError(
            f"{len(pairs):,} plans of {repeats:,} repeats are more than the limit of "
            f"{MAX_SIMULATIONS:,} in all"
        )
    world = World(
        coupon_cv=validate.between("the coupons' coefficient of variation", coupon_cv, 1e-4, 0.3),
        element_cv=validate.between(
            "the elements' coefficient of variation", element_cv, 1e-4, 0.3
        ),
        theory_cv=validate.between("the theory error", theory_error, 0, MAX_THEORY_ERROR)
        / BOUND_IN_STDS,
        max_element_cv=validate.between("the largest element coefficient", max_element_cv, 1e-4, 1),
        true_ratio=None
        if true_ratio is None
        else validate.between("the true ratio", true_ratio, 0.5, 2),
    )
    if world.true_ratio is not None and abs(world.true_ratio - 1) > 10 * math.hypot(
        world.theory_cv, world.coupon_cv / math.sqrt(pairs[-1][0]), world.element_cv
    ):
        raise InputError("the true ratio is too far outside the theory error to simulate")
    with ThreadPoolExecutor(validate.count("jobs", jobs, 1)) as pool:  # numpy frees the interpreter
        plans = tuple(
            pool.map(lambda pair: _simulate(world, pair[0], pair[1], repeats, seed), pairs)
        )
    return Plans(plans, _warnings(world, plans))


@dataclass(frozen=True)
class World:
    """The truth behind simulated tests, and the analyst's bounds. The predicted strength is 1."""

    coupon_cv: float
    element_cv: float
    theory_cv: float
    max_element_cv: float
    true_ratio: float | None


def draw_tests(
    world: World, coupons: int, elements: int, repeats: int, seed: int
) -> tuple[Floats, Evidence]:
    """The true mean strength in each repeat, and the statistics of its tests."""
    # All plans share these draws, so that their differences carry little noise.
    theory, coupon, element = stream(seed, "test means").standard_normal((repeats, 3)).T
    truth = 1 + world.theory_cv * theory
    if world.true_ratio is not None:
        truth = np.full(repeats, world.true_ratio)

    def squares(purpose: str, n: int) -> Floats:
        return stream(seed, purpose).gamma(max(n - 1, 0) / 2, 2, repeats)  # chi-squared

    predicted = 1 + world.coupon_cv * coupon / math.sqrt(coupons)
    coupon_std = world.coupon_cv * np.sqrt(squares("coupon scatter", coupons) / (coupons - 1))
    return truth, Evidence(
        predicted=predicted,
        coupon_cv=coupon_std / predicted / math.sqrt(coupons),
        theory_cv=world.theory_cv,
        elements=elements,
        element_mean=truth * (1 + world.element_cv * element / math.sqrt(max(elements, 1))),
        element_squares=(truth * world.element_cv) ** 2 * squares("element scatter", elements),
        std_bounds=(0, world.max_element_cv),
    )


def _simulate(world: World, coupons: int, elements: int, repeats: int, seed: int) -> Plan:
    truth, evidence = draw_tests(world, coupons, elements, repeats, seed)
    if evidence.out_of_reach:
        raise InputError(
            f"with {coupons} coupons and {elements} elements, some simulated elements lie too far "
            "from the prediction to update it; use a larger theory error"
        )
    if min(truth.min(), evidence.predicted.min()) > 0:
        blocks = (evidence.part(slice(i, i + _BLOCK)) for i in range(0, repeats, _BLOCK))
        strengths = np.concatenate([Posterior(b, QUICK).quantile(UNSAFE_TARGET) for b in blocks])
        if np.all(strengths > 0):
            return _summarise(coupons, elements, truth / strengths - 1)
    raise InputError(
        f"with {coupons} coupons and {elements} elements, some simulated strengths are not "
        "positive; use more coupons, or less scatter or theory error"
    )


def _summarise(coupons: int, elements: int, penalties: Floats) -> Plan:
    root_n, unsafe = math.sqrt(len(penalties)), float(np.mean(penalties < 0))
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
    listed = list(values) if isinstance(values, Iterable) else [values]
    if not listed:
        raise InputError(f"give at least one number of {name}")
    return sorted({validate.count(f"a number of {name}", value, least, 1000) for value in listed})


def _warnings(world: World, plans: tuple[Plan, ...]) -> tuple[str, ...]:
    notes = []
    if world.max_element_cv < world.element_cv * (world.true_ratio or 1):
        notes.append("the elements truly scatter more than the analyst's bound allows")
    worst = max(plans, key=lambda plan: plan.unsafe_probability)
    if worst.unsafe_probability > 1.5 * UNSAFE_TARGET + 2 * worst.unsafe_probability_error:
        notes.append(
            f"with {worst.coupons} coupons and {worst.elements} elements, "
            f"{worst.unsafe_probability:.1%} of designs are unsafe, not {UNSAFE_TARGET:.0%}"
        )
    return tuple(notes)
