"""Exact bounds for two-parameter Weibull data, by the conditional method of Lawless (1975).

The logarithms of Weibull values have a smallest-extreme-value distribution, with
F = 1 - exp(-exp(w)) at the reduced value w = (log x - location) / scale.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc, softmax

from redesign_opt.arrays import Floats
from redesign_opt.measurements.inputs import Limit

_NODES = 600  # of the integral over the ratio of the fitted scale to the true one
_LEAST_W, _MOST_W = -750.0, 7.0  # beyond these F is 0 or 1 in floating point


def fit_logs(logs: Floats) -> tuple[float, float]:
    """Return the maximum-likelihood location and scale of the logarithms."""
    spread = logs.std()
    below_largest = (logs - logs.max()) / spread

    def likelihood_equation(scale: float) -> float:
        return softmax(below_largest / scale) @ below_largest - below_largest.mean() - scale

    scale = brentq(likelihood_equation, 1e-9, 1 - below_largest.min(), xtol=1e-14)
    offset = scale * math.log(np.exp(below_largest / scale).mean())
    return float(logs.max() + spread * offset), float(spread * scale)


class WeibullBounds:
    """Confidence bounds from one sample of positive values."""

    def __init__(self, values: Floats) -> None:
        logs = np.log(values)
        self._n = n = len(values)
        self._location, self._scale = fit_logs(logs)
        reduced = (logs - self._location) / self._scale
        # The fitted scale over the true one, on nodes that span its distribution: about
        # 1 / sqrt(n) wide in its logarithm, with a long lower tail if n is small.
        half_width = 6 / math.sqrt(n)
        self._ratios = np.exp(np.linspace(-half_width - 12 / (n - 1), half_width, _NODES))
        largest = reduced.max()
        blocks = np.array_split(self._ratios, 1 + n // 1000)  # to bound the memory
        sums = [np.exp(np.outer(block, reduced - largest)).sum(axis=1) for block in blocks]
        self._log_sums = np.log(np.concatenate(sums)) + largest * self._ratios
        self._weights = softmax(
            (n - 1) * np.log(self._ratios) + self._ratios * reduced.sum() - n * self._log_sums
        )

    def lower_tolerance_limit(self, share: float, confidence: float) -> float:
        """Return the value that at most `share` of the population falls below."""
        w = math.log(-math.log1p(-share))
        distance = brentq(lambda t: self._confidence(t, w) - confidence, -1e4, 1e4)
        return math.exp(self._location - distance * self._scale)

    def pf_bound(self, limit: Limit, confidence: float) -> float:
        """Return the upper confidence bound on the probability beyond a positive limit."""
        distance = (self._location - math.log(limit.value)) / self._scale
        target = 1 - confidence if limit.above else confidence

        def excess(w: float) -> float:
            return self._confidence(distance, w) - target

        if excess(_LEAST_W) >= 0:
            w = _LEAST_W
        elif excess(_MOST_W) <= 0:
            w = _MOST_W
        else:
            w = brentq(excess, _LEAST_W, _MOST_W)
        return math.exp(-math.exp(w)) if limit.above else -math.expm1(-math.exp(w))

    def _confidence(self, distance: float, w: float) -> float:
        """Return the confidence that the quantile at w exceeds location - distance × scale."""
        exponent = np.minimum(w + distance * self._ratios + self._log_sums, 700)  # no overflow
        return float(self._weights @ gammainc(self._n, np.exp(exponent)))
