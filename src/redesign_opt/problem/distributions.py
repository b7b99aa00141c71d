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
from redesign_opt.validate import interval, non_negative, number, positive


@dataclass(frozen=True)
class Distribution:
    """A variable's distribution, and the nominal value that sizing uses (by default the mean)."""

    description: str
    nominal: float
    _scipy: Any = field(default=None, repr=False, compare=False)  # None for a constant

    @property
    def _kind(self) -> str:
        return getattr(getattr(self._scipy, "dist", None), "name", "")

    @cached_property
    def _at_scores(self) -> Callable[[Floats], Floats] | None:
        """For the usual kinds, `from_normal` in closed form: scipy's is many times slower."""
        if self._kind not in ("norm", "lognorm", "uniform"):
            return None
        median, above = self._scipy.ppf(special.ndtr([0, 1]))
        low, high = self._scipy.support()
        return partial(_closed_form, self._kind, low, high, median, above)

    def with_nominal(self, nominal: float) -> "Distribution":
        """The same distribution, sized with another value than its mean."""
        nominal = number("nominal", nominal)
        if is_constant(self) and nominal != self.nominal:
            raise InputError("a constant cannot have another nominal value")
        return replace(
            self, description=f"{self.description}, nominal {nominal:g}", nominal=nominal
        )


def constant(value: float) -> Distribution:
    """A value that does not vary."""
    value = number("value", value)
    return Distribution(f"constant {value:g}", value)


def normal(*, mean: float, std: float | None = None, cv: float | None = None) -> Distribution:
    """A normal distribution, from its mean and its standard deviation or their ratio `cv`."""
    return _by_moments("normal", mean, std, cv, stats.norm)


def lognormal(*, mean: float, std: float | None = None, cv: float | None = None) -> Distribution:
    """A lognormal distribution. The moments are the variable's own, not its logarithm's."""

    def build(mean: float, std: float) -> Any:
        variance = math.log1p((std / mean) ** 2)
        return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))

    return _by_moments("lognormal", positive("mean", mean), std, cv, build)


def gumbel(*, mean: float, std: float | None = None, cv: float | None = None) -> Distribution:
    """Gumbel's distribution of largest values, whose long tail is the upper one."""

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
    """A two-parameter Weibull distribution, from its moments or from `shape` and `scale`."""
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
    """A uniform distribution, from its bounds or its moments."""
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
    """A triangular distribution, from its bounds and `mode`, or a symmetric one from moments."""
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
    """A variable whose logarithm is that of `median` plus `scale` times Student's t.

    It is what a few lognormal results say of the next. It has no mean; its nominal value is the
    median.
    """
    median, freedom = positive("median", median), positive("degrees_of_freedom", degrees_of_freedom)
    student = stats.t(freedom, math.log(median), positive("scale", scale))
    description = f"log-t, median {median:g}, scale {scale:g}, {freedom:g} degrees of freedom"
    return Distribution(description, median, Exponential(student))


BY_NAME: dict[str, Callable[..., Distribution]] = {
    kind.__name__: kind
    for kind in (normal, lognormal, uniform, triangular, weibull, gumbel, log_t, constant)
}


def as_distribution(value: Any) -> Distribution:
    """Accept a Distribution, a number, or a frozen continuous scipy distribution."""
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


def stretched(distribution: Distribution, factor: float, shift: float = 0.0) -> Distribution:
    """The distribution widened by `factor` about its nominal value, then moved by `shift`."""
    centre = distribution.nominal
    if is_constant(distribution) or factor == 0:
        return constant(centre + shift)
    description = f"{distribution.description}, times {factor:g} as wide, moved by {shift:g}"
    frozen = Affine(distribution._scipy, factor, centre * (1 - factor) + shift)
    return Distribution(description, centre + shift, frozen)


def scattered(distribution: Distribution, factor: float) -> Distribution:
    """Of the same family and mean, with `factor` times the spread; without a mean, the median."""
    frozen, mean = distribution._scipy, mean_of(distribution)
    family = {"lognorm": lognormal, "weibull_min": weibull}.get(distribution._kind)
    if family and support(distribution)[0] == 0:
        return family(mean=mean, std=factor * float(frozen.std()))
    median = float(from_normal(distribution, 0.0))
    if isinstance(frozen, Exponential):
        return replace(distribution, _scipy=Power(frozen, factor, median ** (1 - factor)))
    return stretched(replace(distribution, nominal=mean if math.isfinite(mean) else median), factor)


def mean_of(distribution: Distribution) -> float:
    """NaN if it has none, or is made from another distribution."""
    if is_constant(distribution):
        return distribution.nominal
    return float(distribution._scipy.mean()) if hasattr(distribution._scipy, "mean") else math.nan


def spread(distribution: Distribution) -> float:
    """The standard deviation, by quadrature, so that it serves every kind of distribution."""
    scores = np.linspace(-6, 6, 241)
    values, weights = from_normal(distribution, scores), np.exp(-(scores**2) / 2)
    return float(np.sqrt(np.cov(values - distribution.nominal, aweights=weights, ddof=0)))


def is_constant(distribution: Distribution) -> bool:
    return distribution._scipy is None


def support(distribution: Distribution) -> tuple[float, float]:
    if is_constant(distribution):
        return distribution.nominal, distribution.nominal
    low, high = distribution._scipy.support()
    return float(low), float(high)


def from_normal(distribution: Distribution, scores: ArrayLike) -> Floats:
    """The values with the same probability as these standard normal scores, in either tail."""
    scores = np.asarray(scores, dtype=float)
    if distribution._at_scores is not None:
        return distribution._at_scores(scores)
    values = np.full(scores.shape, distribution.nominal)
    if not is_constant(distribution):
        tail, upper = special.ndtr(-np.abs(scores)), scores > 0
        values[upper] = distribution._scipy.isf(tail[upper])
        values[~upper] = distribution._scipy.ppf(tail[~upper])
    return values


def _closed_form(
    kind: str, low: float, high: float, median: float, above: float, scores: Floats
) -> Floats:
    """`above` is the value at a score of 1."""
    if kind == "norm":
        return median + (above - median) * scores
    if kind == "lognorm":
        return low + (median - low) * np.exp(np.log((above - low) / (median - low)) * scores)
    inward = (high - low) * special.ndtr(-np.abs(scores))
    return np.where(scores > 0, high - inward, low + inward)


def to_normal(distribution: Distribution, values: Floats) -> Floats:
    """The inverse of `from_normal`; infinite outside the support."""
    if is_constant(distribution):
        return np.where(np.isclose(values, distribution.nominal, rtol=0, atol=1e-9), 0.0, np.inf)
    below, above = distribution._scipy.cdf(values), distribution._scipy.sf(values)
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))


def log_density(distribution: Distribution, values: Floats) -> Floats:
    if distribution._kind == "uniform":  # the usual error, for which scipy is many times slower
        low, high = support(distribution)
        return np.where((low <= values) & (values <= high), -math.log(high - low), -np.inf)
    return distribution._scipy.logpdf(values)


def _moments(mean: float | None, std: float | None, cv: float | None) -> tuple[float, float]:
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

    def excess(shape: float) -> float:
        ratio = special.gammaln(1 + 2 / shape) - 2 * special.gammaln(1 + 1 / shape)
        return ratio - math.log1p((std / mean) ** 2)

    shape = optimize.brentq(excess, 0.05, 1e5)
    return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))
