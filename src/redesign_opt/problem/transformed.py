"""Monotonic functions of a frozen scipy distribution, with the few methods that we use of one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from redesign_opt.arrays import Floats


@dataclass(frozen=True)
class _Transformed(ABC):
    inner: Any

    @abstractmethod
    def forward(self, values: Floats) -> Floats: ...

    @abstractmethod
    def back(self, values: Floats) -> Floats: ...

    @abstractmethod
    def log_slope(self, inner_values: Floats) -> Floats | float: ...

    def support(self) -> Floats:
        return self.forward(np.array(self.inner.support()))

    def ppf(self, probabilities: Floats) -> Floats:
        return self.forward(self.inner.ppf(probabilities))

    def isf(self, probabilities: Floats) -> Floats:
        return self.forward(self.inner.isf(probabilities))

    def cdf(self, values: Floats) -> Floats:
        return self.inner.cdf(self.back(values))

    def sf(self, values: Floats) -> Floats:
        return self.inner.sf(self.back(values))

    def logpdf(self, values: Floats) -> Floats:
        return self.inner.logpdf(self.back(values)) - self.log_slope(self.back(values))


@dataclass(frozen=True)
class Affine(_Transformed):
    factor: float
    offset: float

    def forward(self, values: Floats) -> Floats:
        return self.factor * values + self.offset

    def back(self, values: Floats) -> Floats:
        return (values - self.offset) / self.factor

    def log_slope(self, inner_values: Floats) -> float:
        return float(np.log(self.factor))


@dataclass(frozen=True)
class Power(_Transformed):
    """A positive variable, with its logarithm stretched and moved."""

    exponent: float
    factor: float

    def forward(self, values: Floats) -> Floats:
        return self.factor * np.clip(values, 1e-100, 1e100) ** self.exponent

    def back(self, values: Floats) -> Floats:
        return np.clip(values / self.factor, 1e-100, 1e100) ** (1 / self.exponent)

    def log_slope(self, inner_values: Floats) -> Floats:
        return np.log(self.factor * self.exponent) + (self.exponent - 1) * np.log(inner_values)


@dataclass(frozen=True)
class OneLess:
    """The error that a factor amounts to: 1 less the factor."""

    factor: Any

    def support(self) -> Floats:
        return 1 - np.array(self.factor.support())[::-1]

    def ppf(self, probabilities: Floats) -> Floats:
        return 1 - self.factor.isf(probabilities)

    def isf(self, probabilities: Floats) -> Floats:
        return 1 - self.factor.ppf(probabilities)

    def cdf(self, values: Floats) -> Floats:
        return self.factor.sf(1 - values)

    def sf(self, values: Floats) -> Floats:
        return self.factor.cdf(1 - values)

    def logpdf(self, values: Floats) -> Floats:
        return self.factor.logpdf(1 - values)


class Exponential(_Transformed):
    def forward(self, values: Floats) -> Floats:
        return np.exp(np.minimum(values, 300))

    def back(self, values: Floats) -> Floats:
        return np.log(np.maximum(values, 1e-300))

    def log_slope(self, inner_values: Floats) -> Floats:
        return inner_values
