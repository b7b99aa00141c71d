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


@dataclass(frozen=True, eq=False)
class ModelFit:
    """A fitted model and its Anderson-Darling test.

    `distribution` is a frozen scipy one. `p_value` is None for fewer than 8 values.
    """

    distribution: Any
    anderson_darling: float
    p_value: float | None

    @property
    def rejected(self) -> bool:
        """Whether the data contradict the model, at the 5% level."""
        return self.p_value is not None and self.p_value < SIGNIFICANCE


def fit_models(values: Floats) -> dict[str, ModelFit]:
    """The models that can describe these sorted values. The log models need positive ones."""
    fits = {"normal": _normal_fit(values, stats.norm(values.mean(), values.std(ddof=1)))}
    if values[0] > 0:
        logs = np.log(values)
        lognormal = stats.lognorm(logs.std(ddof=1), scale=math.exp(logs.mean()))
        fits |= {"lognormal": _normal_fit(logs, lognormal), "weibull": _weibull_fit(logs)}
    return fits


def pf_bounds(model: str, samples: Floats, limit: Limit, confidence: float) -> Floats:
    """The model's exact upper bound on p_f, for each row of `samples`."""
    if model == "weibull":
        return np.array([WeibullBounds(row).pf_bound(limit, confidence) for row in samples])
    if model == "lognormal":
        index = normal.sample_index(np.log(samples), math.log(limit.value))
    else:
        index = normal.sample_index(samples, limit.value)
    return normal.pf_bound(limit.sign * index, samples.shape[1], confidence)


def lower_tolerance_limit(model: str, values: Floats, share: float, confidence: float) -> float:
    """The value that no more than `share` of the population falls below, by the model."""
    if model == "weibull":
        return WeibullBounds(values).lower_tolerance_limit(share, confidence)
    if model == "lognormal":
        return math.exp(normal.lower_tolerance_limit(np.log(values), share, confidence))
    return normal.lower_tolerance_limit(values, share, confidence)


def find_outliers(values: Floats) -> tuple[float, ...]:
    """Values that the maximum normed residual test flags at the 5% level, the farthest first."""
    found = []
    while (n := len(values)) > 2 and np.ptp(values) > 0:
        residuals = np.abs(values - values.mean()) / values.std(ddof=1)
        t = stats.t.isf(SIGNIFICANCE / (2 * n), n - 2)
        if residuals.max() <= (n - 1) * t / math.sqrt(n * (n - 2 + t**2)):
            break
        found.append(float(values[residuals.argmax()]))
        values = np.delete(values, residuals.argmax())
    return tuple(found)


def diagnose(values: Floats, fits: dict[str, ModelFit], outliers: tuple[float, ...]) -> list[str]:
    """Warnings about a sample that hold whatever is estimated from it."""
    notes = []
    if len(values) < LEAST_TO_CHECK:
        notes.append(f"the fit cannot be checked with fewer than {LEAST_TO_CHECK} values")
    if "weibull" not in fits:
        notes.append(
            f"the lognormal and Weibull models need positive values, and the least is {values[0]:g}"
        )
    if outliers:
        notes.append(f"possible outliers, kept in every result: {listed(outliers)}")
    return notes


def listed(values: tuple[float, ...]) -> str:
    """The first few values, for a message."""
    more = f" and {len(values) - 10} more" if len(values) > 10 else ""
    return ", ".join(f"{value:g}" for value in values[:10]) + more


def title(model: str) -> str:
    """A model's name in a sentence."""
    return {"weibull": "Weibull", "nonparametric": "distribution-free"}.get(model, model)


# The p-values below are the observed significance levels of CMH-17-1G, chapter 8.
def _normal_fit(values: Floats, distribution: Any) -> ModelFit:
    n, z = len(values), (values - values.mean()) / values.std(ddof=1)
    statistic = _anderson_darling(log_ndtr(z), log_ndtr(-z))
    adjusted = statistic * (1 + 4 / n - 25 / n**2)
    return ModelFit(distribution, statistic, _p_value(n, adjusted, -0.48, 0.78, 4.58))


def _weibull_fit(logs: Floats) -> ModelFit:
    location, scale = fit_logs(logs)
    n, hazard = len(logs), np.exp(np.maximum((logs - location) / scale, -700))
    statistic = _anderson_darling(np.log(-np.expm1(-hazard)), -hazard)
    adjusted = statistic * (1 + 0.2 / math.sqrt(n))
    distribution = stats.weibull_min(1 / scale, scale=math.exp(location))
    return ModelFit(distribution, statistic, _p_value(n, adjusted, -0.10, 1.24, 4.48))


def _anderson_darling(log_cdf: Floats, log_sf: Floats) -> float:
    n = len(log_cdf)
    return float(-n - np.arange(1, 2 * n, 2) @ (log_cdf + log_sf[::-1]) / n)


def _p_value(
    n: int, statistic: float, constant: float, of_log: float, slope: float
) -> float | None:
    if n < LEAST_TO_CHECK:
        return None
    return float(expit(-(constant + of_log * math.log(statistic) + slope * statistic)))
