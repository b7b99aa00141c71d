"""The normal, lognormal and Weibull models of a sample: their fit, and their exact bounds."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import expit, log_ndtr

from redesign_opt.arrays import Floats
from redesign_opt.measurements.distributions import normal
from redesign_opt.measurements.distributions.weibull import WeibullBounds, fit_logs
from redesign_opt.measurements.inputs import Limit

MODELS = ("normal", "lognormal", "weibull")
SIGNIFICANCE = 0.05
LEAST_TO_CHECK = 8  # with fewer, the test of normality hardly ever rejects
MOST_LISTED = 10  # items in one message


@dataclass(frozen=True, eq=False)
class ModelFit:
    """A fitted model and its Anderson-Darling test.

    Attributes:
        distribution: The fitted distribution, as a frozen scipy one.
        anderson_darling: The test's statistic.
        p_value: The test's p-value, or None for fewer than 8 values.
    """

    distribution: Any
    anderson_darling: float
    p_value: float | None

    @property
    def rejected(self) -> bool:
        """Whether the data contradict the model, at the 5% level."""
        return self.p_value is not None and self.p_value < SIGNIFICANCE


def fit_models(values: Floats) -> dict[str, ModelFit]:
    """Fit each model to sorted values. Lognormal and Weibull need positive values."""
    fits = {"normal": _normal_fit(values, stats.norm(values.mean(), values.std(ddof=1)))}
    if values[0] > 0:
        logs = np.log(values)
        lognormal = stats.lognorm(logs.std(ddof=1), scale=math.exp(logs.mean()))
        fits |= {"lognormal": _normal_fit(logs, lognormal), "weibull": _weibull_fit(logs)}
    return fits


def pf_bounds(model: str, samples: Floats, limit: Limit, confidence: float) -> Floats:
    """Return the model's exact upper bound on p_f, for each row of `samples`."""
    if model == "weibull":
        return np.array([WeibullBounds(row).pf_bound(limit, confidence) for row in samples])
    if model == "lognormal":
        index = normal.sample_index(np.log(samples), math.log(limit.value))
    else:
        index = normal.sample_index(samples, limit.value)
    return normal.pf_bound(limit.sign * index, samples.shape[1], confidence)


def lower_tolerance_limit(model: str, values: Floats, share: float, confidence: float) -> float:
    """Return the value that at most `share` of the population falls below, by the model."""
    if model == "weibull":
        return WeibullBounds(values).lower_tolerance_limit(share, confidence)
    if model == "lognormal":
        return math.exp(normal.lower_tolerance_limit(np.log(values), share, confidence))
    return normal.lower_tolerance_limit(values, share, confidence)


def find_outliers(values: Floats) -> tuple[float, ...]:
    """Return the values that the maximum normed residual test flags at 5%, the farthest first."""
    outliers = []
    while len(values) > 2 and np.ptp(values) > 0:
        n = len(values)
        residuals = np.abs(values - values.mean()) / values.std(ddof=1)
        t = stats.t.isf(SIGNIFICANCE / (2 * n), n - 2)
        critical_value = (n - 1) * t / math.sqrt(n * (n - 2 + t**2))
        if residuals.max() <= critical_value:
            break
        outliers.append(float(values[residuals.argmax()]))
        values = np.delete(values, residuals.argmax())
    return tuple(outliers)


def diagnose(values: Floats, fits: dict[str, ModelFit], outliers: tuple[float, ...]) -> list[str]:
    """Return the warnings about a sample that hold whatever is estimated from it."""
    notes = []
    if len(values) < LEAST_TO_CHECK:
        notes.append(f"the fit cannot be checked with fewer than {LEAST_TO_CHECK} values")
    if "weibull" not in fits:
        notes.append(
            f"the lognormal and Weibull models need positive values, and the least is {values[0]:g}"
        )
    if outliers:
        notes.append(f"possible outliers, kept in every result: {list_values(outliers)}")
    return notes


def list_values(values: tuple[float, ...]) -> str:
    """Return the first few values as text, for a message."""
    more = f" and {len(values) - MOST_LISTED} more" if len(values) > MOST_LISTED else ""
    return ", ".join(f"{value:g}" for value in values[:MOST_LISTED]) + more


def title(model: str) -> str:
    """Return a model's name as it is written in a sentence."""
    return {"weibull": "Weibull", "nonparametric": "distribution-free"}.get(model, model)


def _normal_fit(values: Floats, distribution: Any) -> ModelFit:
    n = len(values)
    z = (values - values.mean()) / values.std(ddof=1)
    statistic = _anderson_darling(log_ndtr(z), log_ndtr(-z))
    adjusted = statistic * (1 + 4 / n - 25 / n**2)
    return ModelFit(
        distribution, statistic, _p_value(n, adjusted, constant=-0.48, log_slope=0.78, slope=4.58)
    )


def _weibull_fit(logs: Floats) -> ModelFit:
    location, scale = fit_logs(logs)
    n = len(logs)
    hazard = np.exp(np.maximum((logs - location) / scale, -700))  # kept from underflowing to 0
    statistic = _anderson_darling(np.log(-np.expm1(-hazard)), -hazard)
    adjusted = statistic * (1 + 0.2 / math.sqrt(n))
    distribution = stats.weibull_min(1 / scale, scale=math.exp(location))
    return ModelFit(
        distribution, statistic, _p_value(n, adjusted, constant=-0.10, log_slope=1.24, slope=4.48)
    )


def _anderson_darling(log_cdf: Floats, log_sf: Floats) -> float:
    """Return A², from ln F and ln(1 - F) at the sorted values."""
    n = len(log_cdf)
    return float(-n - np.arange(1, 2 * n, 2) @ (log_cdf + log_sf[::-1]) / n)


def _p_value(
    n: int, statistic: float, constant: float, log_slope: float, slope: float
) -> float | None:
    """Return the observed significance level of CMH-17-1G, chapter 8, with its coefficients."""
    if n < LEAST_TO_CHECK:
        return None
    return float(expit(-(constant + log_slope * math.log(statistic) + slope * statistic)))
