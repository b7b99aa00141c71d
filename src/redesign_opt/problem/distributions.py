"""Distributions, stated by their own moments or bounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.problem.transformed import Affine, Exponential, Power
from redesign_opt.validate import errors_at, interval, non_negative, number, positive


@dataclass(frozen=True)
class Distribution:
    """A variable's distribution. Make one with `normal`, `uniform` and the like.

    Attributes:
        description: What results call it.
        nominal: The value that sizing uses; by default the mean.
    """

    description: str
    nominal: float
    _scipy: Any = field(default=None, repr=False, compare=False)  # None for a constant

    @property
    def _family(self) -> str:
        return getattr(getattr(self._scipy, "dist", None), "name", "")

    @cached_property
    def _closed_form_from_normal(self) -> Callable[[Floats], Floats] | None:
        """`from_normal` in closed form for the usual families, as scipy's is many times slower."""
        if self._family not in ("norm", "lognorm", "uniform"):
            return None
        median, at_one = self._scipy.ppf(special.ndtr([0, 1]))
        low, high = self._scipy.support()
        return partial(_closed_form, self._family, low, high, median, at_one)

    def with_nominal(self, nominal: float) -> "Distribution":
        """Return the same distribution with another nominal value.

        Args:
            nominal: The value that sizing is to use.

        Raises:
            InputError: If the distribution is a constant of another value.
        """
        nominal = number("nominal", nominal)
        if is_constant(self) and nominal != self.nominal:
            raise InputError("a constant cannot have another nominal value")
        return replace(
            self, description=f"{self.description}, nominal {nominal:g}", nominal=nominal
        )


def constant(value: float) -> Distribution:
    """Return the distribution of a value that does not vary.

    Args:
        value: A finite number.
    """
    value = number("value", value)
    return Distribution(f"constant {value:g}", value)


def normal(*, mean: float, std: float | None = None, cv: float | None = None) -> Distribution:
    """Return a normal distribution.

    Args:
        mean: The variable's mean.
        std: Its standard deviation.
        cv: In place of `std`: the standard deviation over the mean.

    Raises:
        InputError: If the arguments do not state exactly one such distribution.
    """
    return _by_moments("normal", mean, std, cv, stats.norm)


def lognormal(*, mean: float, std: float | None = None, cv: float | None = None) -> Distribution:
    """Return a lognormal distribution, from the variable's moments and not its logarithm's.

    Args:
        mean: The variable's mean.
        std: Its standard deviation.
        cv: In place of `std`: the standard deviation over the mean.

    Raises:
        InputError: If the arguments do not state exactly one such distribution.
    """

    def build(mean: float, std: float) -> Any:
        log_variance = math.log1p((std / mean) ** 2)
        return stats.lognorm(math.sqrt(log_variance), scale=mean * math.exp(-log_variance / 2))

    return _by_moments("lognormal", positive("mean", mean), std, cv, build)


def gumbel(*, mean: float, std: float | None = None, cv: float | None = None) -> Distribution:
    """Return Gumbel's distribution of largest values, whose long tail is the upper one.

    Args:
        mean: The variable's mean.
        std: Its standard deviation.
        cv: In place of `std`: the standard deviation over the mean.

    Raises:
        InputError: If the arguments do not state exactly one such distribution.
    """

    def build(mean: float, std: float) -> Any:
        scale = std * math.sqrt(6) / math.pi
        return stats.gumbel_r(mean - np.euler_gamma * scale, scale)

    return _by_moments("Gumbel", mean, std, cv, build)


def weibull(
    *,
    mean: float | None = None,
    std: float | None = None,
    cv: float | None = None,
    shape: float | None = None,
    scale: float | None = None,
) -> Distribution:
    """Return a two-parameter Weibull distribution, from its moments or its parameters.

    Args:
        mean: The variable's mean.
        std: Its standard deviation.
        cv: In place of `std`: the standard deviation over the mean.
        shape: The Weibull modulus.
        scale: The value below which 63.2% lie.

    Raises:
        InputError: If the arguments do not state exactly one such distribution.
    """
    if shape is None and scale is None:
        return _by_moments("Weibull", positive("mean", mean), std, cv, _weibull_by_moments)
    if (mean, std, cv) != (None, None, None):
        raise InputError("give either shape and scale, or mean with std or cv, not both")
    frozen = stats.weibull_min(positive("shape", shape), scale=positive("scale", scale))
    return Distribution(f"Weibull, shape {shape:g}, scale {scale:g}", float(frozen.mean()), frozen)


def uniform(
    low: float | None = None,
    high: float | None = None,
    *,
    mean: float | None = None,
    std: float | None = None,
    cv: float | None = None,
) -> Distribution:
    """Return a uniform distribution, from its bounds or its moments.

    Args:
        low: The lower bound.
        high: The upper bound.
        mean: The variable's mean.
        std: Its standard deviation.
        cv: In place of `std`: the standard deviation over the mean.

    Raises:
        InputError: If the arguments do not state exactly one such distribution.
    """
    low, high = _bounds(low, high, mean, std, cv, math.sqrt(3))
    if low == high:
        return constant(low)
    frozen = stats.uniform(low, high - low)
    return Distribution(f"uniform from {low:g} to {high:g}", (low + high) / 2, frozen)


def triangular(
    low: float | None = None,
    high: float | None = None,
    *,
    mode: float | None = None,
    mean: float | None = None,
    std: float | None = None,
    cv: float | None = None,
) -> Distribution:
    """Return a triangular distribution from its bounds, or a symmetric one from its moments.

    Args:
        low: The lower bound.
        high: The upper bound.
        mode: With bounds, the most likely value; by default midway.
        mean: The variable's mean.
        std: Its standard deviation.
        cv: In place of `std`: the standard deviation over the mean.

    Raises:
        InputError: If the arguments do not state exactly one such distribution.
    """
    if mode is not None and mean is not None:
        raise InputError("mode goes with bounds, not with mean")
    low, high = _bounds(low, high, mean, std, cv, math.sqrt(6))
    mode = (low + high) / 2 if mode is None else number("mode", mode)
    if not low <= mode <= high:
        raise InputError(f"mode = {mode:g} lies outside the bounds [{low:g}, {high:g}]")
    if low == high:
        return constant(low)
    frozen = stats.triang((mode - low) / (high - low), low, high - low)
    description = f"triangular from {low:g} to {high:g}, mode {mode:g}"
    return Distribution(description, (low + mode + high) / 3, frozen)


def log_t(*, median: float, scale: float, degrees_of_freedom: float) -> Distribution:
    """Return the distribution whose logarithm is log(median) + scale × Student's t.

    It is what a few lognormal results say of the next. It has no mean.

    Args:
        median: The median, which is also the nominal value.
        scale: The scale of the logarithm.
        degrees_of_freedom: Of Student's t.

    Raises:
        InputError: If an argument is not positive.
    """
    median = positive("median", median)
    freedom = positive("degrees_of_freedom", degrees_of_freedom)
    student = stats.t(freedom, math.log(median), positive("scale", scale))
    description = f"log-t, median {median:g}, scale {scale:g}, {freedom:g} degrees of freedom"
    return Distribution(description, median, Exponential(student))


def student_t(*, median: float, scale: float, degrees_of_freedom: float) -> Distribution:
    """Return the distribution of median + scale × Student's t.

    It is what a few normal results say of the next.

    Args:
        median: The median, which is also the nominal value.
        scale: In the variable's unit. With many degrees of freedom it is the standard deviation.
        degrees_of_freedom: Of Student's t.

    Raises:
        InputError: If the scale or the degrees of freedom are not positive.
    """
    median = number("median", median)
    freedom = positive("degrees_of_freedom", degrees_of_freedom)
    student = stats.t(freedom, median, positive("scale", scale))
    description = f"Student's t, median {median:g}, scale {scale:g}, {freedom:g} degrees of freedom"
    return Distribution(description, median, student)


BY_NAME: dict[str, Callable[..., Distribution]] = {
    make.__name__: make
    for make in (
        normal,
        lognormal,
        uniform,
        triangular,
        weibull,
        gumbel,
        log_t,
        student_t,
        constant,
    )
}


def as_distribution(value: Any) -> Distribution:
    """Return the value as a Distribution. It may be a number, or a frozen scipy distribution."""
    if isinstance(value, Distribution):
        return value
    if not hasattr(value, "dist"):
        if isinstance(value, stats.rv_continuous):
            raise InputError("freeze the scipy distribution by calling it with its parameters")
        return constant(value)
    if not isinstance(value.dist, stats.rv_continuous):
        raise InputError("a scipy distribution must be continuous")
    given = [*map(str, value.args), *(f"{key}={item}" for key, item in value.kwds.items())]
    description = f"scipy {value.dist.name}({', '.join(given)})"
    if not np.isfinite(value.mean()):
        raise InputError(f"{description} has no finite mean; check its parameters")
    return Distribution(description, float(value.mean()), value)


def optional_distribution(
    key: str, value: object, convert: Callable[[object], Distribution] = as_distribution
) -> Distribution | None:
    """Return the value of `key` as a Distribution, or None if it is left out."""
    if value is None:
        return None
    with errors_at(key):
        return convert(value)


def stretched(distribution: Distribution, factor: float, shift: float = 0.0) -> Distribution:
    """Return the distribution widened by `factor` about its nominal value, and moved by `shift`."""
    centre = distribution.nominal
    if is_constant(distribution) or factor == 0:
        return constant(centre + shift)
    description = f"{distribution.description}, times {factor:g} as wide, moved by {shift:g}"
    frozen = Affine(distribution._scipy, factor, centre * (1 - factor) + shift)
    return Distribution(description, centre + shift, frozen)


def with_spread_scaled(distribution: Distribution, factor: float) -> Distribution:
    """Return the distribution with `factor` times the spread, and the same family and mean.

    One that has no mean keeps its median.
    """
    frozen = distribution._scipy
    mean = mean_of(distribution)
    make = {"lognorm": lognormal, "weibull_min": weibull}.get(distribution._family)
    if make and support(distribution)[0] == 0:
        return make(mean=mean, std=factor * float(frozen.std()))
    median = float(from_normal(distribution, 0.0))
    if isinstance(frozen, Exponential):
        return replace(distribution, _scipy=Power(frozen, factor, median ** (1 - factor)))
    centre = mean if math.isfinite(mean) else median
    return stretched(replace(distribution, nominal=centre), factor)


def mean_of(distribution: Distribution) -> float:
    """Return the mean; NaN if there is none, or the distribution is made from another."""
    if is_constant(distribution):
        return distribution.nominal
    return float(distribution._scipy.mean()) if hasattr(distribution._scipy, "mean") else math.nan


def spread(distribution: Distribution) -> float:
    """Return the standard deviation, by quadrature, so that it serves every distribution."""
    u = np.linspace(-6, 6, 241)  # all but 2e-9 of the probability, in steps of 0.05
    values = from_normal(distribution, u)
    weights = np.exp(-(u**2) / 2)
    return float(np.sqrt(np.cov(values - distribution.nominal, aweights=weights, ddof=0)))


def central_spread(distribution: Distribution) -> float:
    """Return half the range of the middle 68%. Unlike `spread`, it is small for long tails too."""
    low, high = from_normal(distribution, [-1.0, 1.0])
    return float(high - low) / 2


def is_constant(distribution: Distribution) -> bool:
    return distribution._scipy is None


def support(distribution: Distribution) -> tuple[float, float]:
    """Return the lowest and the highest possible value, which may be infinite."""
    if is_constant(distribution):
        return distribution.nominal, distribution.nominal
    low, high = distribution._scipy.support()
    return float(low), float(high)


def from_normal(distribution: Distribution, u: ArrayLike) -> Floats:
    """Return the values that have the same probability as these standard normal values."""
    u = np.asarray(u, dtype=float)
    if distribution._closed_form_from_normal is not None:
        return distribution._closed_form_from_normal(u)
    values = np.full(u.shape, distribution.nominal)
    if not is_constant(distribution):
        # Working from the nearer tail keeps the digits that 1 - p would lose.
        tail = special.ndtr(-np.abs(u))
        upper = u > 0
        values[upper] = distribution._scipy.isf(tail[upper])
        values[~upper] = distribution._scipy.ppf(tail[~upper])
    return values


def _closed_form(
    family: str, low: float, high: float, median: float, at_one: float, u: Floats
) -> Floats:
    """Return `from_normal` for a family, given its support and its values at u = 0 and u = 1."""
    if family == "norm":
        return median + (at_one - median) * u
    if family == "lognorm":
        return low + (median - low) * np.exp(np.log((at_one - low) / (median - low)) * u)
    inward = (high - low) * special.ndtr(-np.abs(u))
    return np.where(u > 0, high - inward, low + inward)


def to_normal(distribution: Distribution, values: Floats) -> Floats:
    """Return the u of these values, as the inverse of `from_normal`; infinite if impossible."""
    if is_constant(distribution):
        return np.where(np.isclose(values, distribution.nominal, rtol=0, atol=1e-9), 0.0, np.inf)
    below, above = distribution._scipy.cdf(values), distribution._scipy.sf(values)
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))


def log_density(distribution: Distribution, values: Floats) -> Floats:
    """Return the logarithm of the density at these values. It must not be a constant."""
    if distribution._family == "uniform":  # the usual error, for which scipy is many times slower
        low, high = support(distribution)
        return np.where((low <= values) & (values <= high), -math.log(high - low), -np.inf)
    return distribution._scipy.logpdf(values)


def _moments(mean: float | None, std: float | None, cv: float | None) -> tuple[float, float]:
    """Return the checked mean and standard deviation."""
    mean = number("mean", mean)
    if (std is None) == (cv is None):
        raise InputError("give exactly one of std and cv")
    if cv is None:
        return mean, non_negative("std", std)
    if mean == 0:
        raise InputError("cv means nothing when the mean is 0; give std")
    return mean, non_negative("cv", cv) * abs(mean)


def _by_moments(
    name: str,
    mean: float,
    std: float | None,
    cv: float | None,
    build: Callable[[float, float], Any],
) -> Distribution:
    mean, std = _moments(mean, std, cv)
    if std == 0:
        return constant(mean)
    return Distribution(f"{name}, mean {mean:g}, std {std:g}", mean, build(mean, std))


def _bounds(
    low: float | None,
    high: float | None,
    mean: float | None,
    std: float | None,
    cv: float | None,
    half_width_in_stds: float,
) -> tuple[float, float]:
    """Return the bounds as stated, or those of a symmetric distribution with these moments."""
    by_moments = (mean, std, cv) != (None, None, None)
    if by_moments == (low is not None or high is not None):
        raise InputError("give either bounds, or mean with std or cv")
    if not by_moments:
        if low is None or high is None:
            raise InputError("give both bounds, as in uniform(-0.1, 0.1)")
        return interval("bounds", (low, high))
    mean, std = _moments(mean, std, cv)
    return mean - half_width_in_stds * std, mean + half_width_in_stds * std


def _weibull_by_moments(mean: float, std: float) -> Any:
    if not 1e-4 <= std / mean <= 100:
        raise InputError(f"a Weibull cv must be from 0.0001 to 100, but is {std / mean:g}")

    def mismatch(shape: float) -> float:
        # log(1 + cv²) = log Γ(1 + 2/shape) - 2 log Γ(1 + 1/shape)
        ratio = special.gammaln(1 + 2 / shape) - 2 * special.gammaln(1 + 1 / shape)
        return ratio - math.log1p((std / mean) ** 2)

    shape = optimize.brentq(mismatch, 0.05, 1e5)  # these shapes span the cvs allowed above
    return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))
