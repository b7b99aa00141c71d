"""The terms of a study: limits, the policies to search, the test, and how to choose."""

import math
from dataclasses import KW_ONLY, InitVar, dataclass, field, fields
from typing import Any

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.problem.distributions import Distribution
from redesign_opt.problem.error_factors import as_error, as_factor

SMALLEST_LIMIT = 1e-12
_INDICES = (0.5, 7.0)  # below these it is more likely a probability; above, under SMALLEST_LIMIT
MOST_TESTS = 50
ERROR_FIELDS = ("model_error", "test_error", "model_factor", "test_factor", "similarity")


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The most that the mean and the 95th percentile of p_f over the futures may be.

    `mean_index` and `p95_index` state them as reliability indices instead; only the p_f is kept.
    """

    mean: float | None = None
    p95: float | None = None
    mean_index: InitVar[float | None] = None
    p95_index: InitVar[float | None] = None

    def __post_init__(self, mean_index: float | None, p95_index: float | None) -> None:
        for name, index in (("mean", mean_index), ("p95", p95_index)):
            if index is not None:
                if getattr(self, name) is not None:
                    raise InputError(f"give either {name} or {name}_index, not both")
                validate.settle(self, **{name: _pf_at(f"{name}_index", index)})
        for name, value in stated(self).items():
            if validate.fraction(name, value) < SMALLEST_LIMIT:
                raise InputError(f"{name} must be at least {SMALLEST_LIMIT:g}, but is {value:g}")


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Limits on p_f before and after redesign. `measure="buffered"` limits the buffered p_f.

    With `as_safe_as_rule`, the mean and the 95th percentile after redesign may also be no higher
    than under the problem's own rule. A result's `problem.limits` has the figures that this gave.
    """

    before: Limit = field(default_factory=Limit)
    after: Limit = field(default_factory=Limit)
    measure: str = "pf"
    as_safe_as_rule: bool = False

    def __post_init__(self) -> None:
        validate.instance("before", self.before, Limit)
        validate.instance("after", self.after, Limit)
        validate.one_of("measure", self.measure, ["pf", "buffered"])
        validate.instance("as_safe_as_rule", self.as_safe_as_rule, bool)


@dataclass(frozen=True, kw_only=True)
class PolicyBounds:
    """The policies to search. `lower` and `upper` lie within `window` of `initial`.

    For what is None, the search finds a range that is wide enough. With `shared`, every mode
    gets the same four numbers.
    """

    initial: tuple[float, float] | None = None
    redesign: tuple[float, float] | None = None
    window: float | None = None
    max_redesign_probability: float = 0.5
    shared: bool = False

    def __post_init__(self) -> None:
        for name in ("initial", "redesign"):
            if getattr(self, name) is not None:
                validate.settle(self, **{name: validate.interval(name, getattr(self, name))})
        if self.window is not None:
            validate.settle(self, window=validate.non_negative("window", self.window))
        validate.fraction("max_redesign_probability", self.max_redesign_probability)
        validate.instance("shared", self.shared, bool)


@dataclass(frozen=True)
class Similarity:
    """How much a test of one design says about another (Price and others 2016).

    The normal scores of the two designs' model errors have `correlation` when the design has
    changed by the fraction `at_change`, and that to the power (change / at_change)² otherwise.
    Without `at_change`, every redesign has `correlation`.
    """

    correlation: float
    _: KW_ONLY
    at_change: float | None = None

    def __post_init__(self) -> None:
        validate.settle(self, correlation=validate.fraction("correlation", self.correlation))
        if self.at_change is not None:
            validate.settle(self, at_change=validate.positive("at_change", self.at_change))


@dataclass(frozen=True, kw_only=True)
class Extrapolation:
    """How the calibration fades away from the tested design.

    The added error is uniform within plus or minus `error` when the design has changed by the
    fraction `at_change`, and grows with the change as `growth` says.
    """

    error: float
    at_change: float
    growth: str = "linear"

    def __post_init__(self) -> None:
        validate.fraction("error", self.error)
        validate.positive("at_change", self.at_change)
        validate.one_of("growth", self.growth, ["linear", "quadratic"])


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """How `tests` measurements, each with an error of its own, correct the calculation.

    `method` is "factor" (the mean of measured over calculated) or "bayesian" (the posterior
    mean). The p_f estimated after the test always uses the posterior, by `likelihood`.
    """

    method: str = "factor"
    tests: int = 1
    likelihood: str = "consistent"
    extrapolation: Extrapolation | None = None

    def __post_init__(self) -> None:
        validate.one_of("method", self.method, ["factor", "bayesian"])
        validate.whole("tests", self.tests, 1, MOST_TESTS)
        validate.one_of("likelihood", self.likelihood, ["consistent", "simplified", "exact"])
        if self.extrapolation is not None:
            validate.instance("extrapolation", self.extrapolation, Extrapolation)


@dataclass(frozen=True)
class Scenario:
    """Other errors under which a policy must meet the limits too. None keeps the problem's.

    They replace the errors of every mode, or only of those named in `modes`.
    """

    name: str
    _: KW_ONLY
    model_error: Distribution | None = None
    test_error: Distribution | None = None
    model_factor: Distribution | None = None
    test_factor: Distribution | None = None
    similarity: Similarity | None = None
    modes: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        validate.text("name", self.name)
        if all(getattr(self, name) is None for name in ERROR_FIELDS):
            raise InputError("a scenario needs a model error or a test error, or a similarity")
        settle_errors(self)
        if self.modes is not None:
            validate.settle(self, modes=validate.texts("modes", self.modes))


@dataclass(frozen=True, kw_only=True)
class Choice:
    """How to pick one policy: by a `budget` on the probability of redesign, or by prices.

    `redesign_price` is the price of one redesign and `cost_price` that of one unit of the
    cost (a kilogram, say), in the same money.
    """

    budget: float | None = None
    redesign_price: float | None = None
    cost_price: float | None = None

    def __post_init__(self) -> None:
        given = set(stated(self))
        if given == {"budget"}:
            validate.fraction("budget", self.budget)
        elif given == {"redesign_price", "cost_price"}:
            validate.non_negative("redesign_price", self.redesign_price)
            validate.positive("cost_price", self.cost_price)
        else:
            raise InputError("give either budget, or both redesign_price and cost_price")


@dataclass(frozen=True, kw_only=True)
class Labels:
    """What tables and figures call the response and the cost."""

    response: str = "response"
    unit: str = ""
    cost: str = "cost"
    cost_unit: str = ""

    def __post_init__(self) -> None:
        for name, value in stated(self).items():
            validate.text(name, value)


def _pf_at(name: str, index: float) -> float:
    if not _INDICES[0] <= validate.number(name, index) <= _INDICES[1]:
        raise InputError(
            f"{name} is a reliability index, such as 3.8, and must be from {_INDICES[0]:g} to "
            f"{_INDICES[1]:g}, but is {index:g}; a probability goes under {name.split('_')[0]}"
        )
    return math.erfc(index / math.sqrt(2)) / 2


def stated(terms: Limit | Choice | Labels) -> dict[str, float]:
    """The fields that are not None."""
    values = {item.name: getattr(terms, item.name) for item in fields(terms)}
    return {name: value for name, value in values.items() if value is not None}


def settle_errors(owner: Any) -> None:
    """Check the `ERROR_FIELDS` of a problem, a mode or a scenario."""
    for kind in ("model", "test"):
        error, factor = getattr(owner, f"{kind}_error"), getattr(owner, f"{kind}_factor")
        if error is not None and factor is not None:
            raise InputError(
                f"errors: give either {kind} or {kind}_factor, not both; they are two ways to "
                "state the same error"
            )
        if error is not None:
            with validate.at(f"errors.{kind}"):
                validate.settle(owner, **{f"{kind}_error": as_error(error)})
        if factor is not None:
            with validate.at(f"errors.{kind}_factor"):
                validate.settle(owner, **{f"{kind}_factor": as_factor(factor)})
    if owner.similarity is not None:
        validate.instance("similarity", owner.similarity, Similarity)
