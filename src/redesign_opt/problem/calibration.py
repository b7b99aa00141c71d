"""How the analyst corrects the calculation with the test."""

from dataclasses import dataclass

from redesign_opt import validate

MOST_TESTS = 50


@dataclass(frozen=True, kw_only=True)
class Extrapolation:
    """A further error that the analyst allows for, away from the tested design.

    Attributes:
        error: The error is uniform within plus or minus this, at the change `at_change`.
        at_change: A relative change of the design, as a fraction.
        growth: How the error grows with the change: "linear" or "quadratic".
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
    """How the measurements correct the calculation.

    Attributes:
        method: "factor" (the mean of measured over calculated) or "bayesian" (the posterior mean).
        tests: How many measurements are made. Their errors are independent.
        likelihood: "consistent", "simplified" or "exact". The p_f that is estimated after the
            test uses the posterior, and so this, with either method.
        extrapolation: How the correction fades away from the tested design, if it does.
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
