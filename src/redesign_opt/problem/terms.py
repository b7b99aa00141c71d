"""The terms of a study: limits, the policies to search, the test, and how to choose."""

from dataclasses import KW_ONLY, dataclass, field, fields

from redesign_opt.errors import InputError
from redesign_opt.problem import checks
from redesign_opt.problem.distributions import Distribution, as_distribution, from_normal

SMALLEST_LIMIT = 1e-12
MOST_TESTS = 50


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The most that the mean and the 95th percentile of p_f over the futures may be."""

    mean: float | None = None
    p95: float | None = None

    def __post_init__(self) -> None:
        for name, value in stated(self).items():
            if checks.fraction(name, value) < SMALLEST_LIMIT:
                raise InputError(f"{name} must be at least {SMALLEST_LIMIT:g}, but is {value:g}")


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Limits on p_f before and after redesign. `measure="buffered"` limits the buffered p_f."""

    before: Limit = field(default_factory=Limit)
    after: Limit = field(default_factory=Limit)
    measure: str = "pf"

    def __post_init__(self) -> None:
        checks.instance("before", self.before, Limit)
        checks.instance("after", self.after, Limit)
        checks.one_of("measure", self.measure, ["pf", "buffered"])


@dataclass(frozen=True, kw_only=True)
class PolicyBounds:
    """The policies to search. `lower` and `upper` lie within `window` of `initial`."""

    initial: tuple[float, float]
    redesign: tuple[float, float]
    window: float
    max_redesign_probability: float = 0.5

    def __post_init__(self) -> None:
        checks.settle(
            self,
            initial=checks.interval("initial", self.initial),
            redesign=checks.interval("redesign", self.redesign),
            window=checks.non_negative("window", self.window),
        )
        checks.fraction("max_redesign_probability", self.max_redesign_probability)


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
        checks.fraction("error", self.error)
        checks.positive("at_change", self.at_change)
        checks.one_of("growth", self.growth, ["linear", "quadratic"])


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
        checks.one_of("method", self.method, ["factor", "bayesian"])
        checks.whole("tests", self.tests, 1, MOST_TESTS)
        checks.one_of("likelihood", self.likelihood, ["consistent", "simplified", "exact"])
        if self.extrapolation is not None:
            checks.instance("extrapolation", self.extrapolation, Extrapolation)


@dataclass(frozen=True)
class Scenario:
    """Other errors under which a policy must meet the limits too. None keeps the problem's."""

    name: str
    _: KW_ONLY
    model_error: Distribution | None = None
    test_error: Distribution | None = None

    def __post_init__(self) -> None:
        checks.text("name", self.name)
        if self.model_error is None and self.test_error is None:
            raise InputError("a scenario needs a model error or a test error")
        for name in ("model_error", "test_error"):
            if getattr(self, name) is not None:
                checks.settle(self, **{name: as_error(getattr(self, name))})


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
            checks.fraction("budget", self.budget)
        elif given == {"redesign_price", "cost_price"}:
            checks.non_negative("redesign_price", self.redesign_price)
            checks.positive("cost_price", self.cost_price)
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
            checks.text(name, value)


def stated(terms: Limit | Choice | Labels) -> dict[str, float]:
    """The fields that are not None."""
    values = {item.name: getattr(terms, item.name) for item in fields(terms)}
    return {name: value for name, value in values.items() if value is not None}


def as_error(value: object) -> Distribution:
    """A relative error's distribution. At an error of 1 the true response would vanish."""
    error = as_distribution(value)
    if from_normal(error, 3.7) >= 1:
        raise InputError(
            f"an error is a fraction (0.12 is 12%) and must stay below 1, but this one is "
            f"{error.description}"
        )
    return error
