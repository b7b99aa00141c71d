"""Monotonic functions of a frozen scipy distribution, with the few methods that we use of one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from redesign_opt.arrays import Floats

# Far tails are cut off at these, so that powers and logarithms stay finite.
_POWER_BASE_RANGE = (1e-100, 1e100)
_LARGEST_EXPONENT = 300
_SMALLEST_POSITIVE = 1e-300


@dataclass(frozen=True)
class _Transformed(ABC):
    """A rising function, `forward`, of the distribution `inner`.

    `log_slope` is the logarithm of the function's derivative, which the density is divided by.
    """

    inner: Any

    @abstractmethod
    def forward(self, values: Floats) -> Floats: ...

    @abstractmethod
    def inverse(self, values: Floats) -> Floats: ...

    @abstractmethod
    def log_slope(self, inner_values: Floats) -> Floats | float: ...

    def support(self) -> Floats:
        return self.forward(np.array(self.inner.support()))

    def ppf(self, probabilities: Floats) -> Floats:
        return self.forward(self.inner.ppf(probabilities))

    def isf(self, probabilities: Floats) -> Floats:
        return self.forward(self.inner.isf(probabilities))

    def cdf(self, values: Floats) -> Floats:
        return self.inner.cdf(self.inverse(values))

    def sf(self, values: Floats) -> Floats:
        return self.inner.sf(self.inverse(values))

    def logpdf(self, values: Floats) -> Floats:
        return self.inner.logpdf(self.inverse(values)) - self.log_slope(self.inverse(values))


@dataclass(frozen=True)
class Affine(_Transformed):
    """The distribution of factor × inner + offset."""

    factor: float
    offset: float

    def forward(self, values: Floats) -> Floats:
        return self.factor * values + self.offset

    def inverse(self, values: Floats) -> Floats:
        return (values - self.offset) / self.factor

    def log_slope(self, inner_values: Floats) -> float:
        return float(np.log(self.factor))


@dataclass(frozen=True)
class Power(_Transformed):
    """The distribution of factor × inner ** exponent, for a positive inner variable."""

    exponent: float
    factor: float

    def forward(self, values: Floats) -> Floats:
        return self.factor * np.clip(values, *_POWER_BASE_RANGE) ** self.exponent

    def inverse(self, values: Floats) -> Floats:
        return np.clip(values / self.factor, *_POWER_BASE_RANGE) ** (1 / self.exponent)

    def log_slope(self, inner_values: Floats) -> Floats:
        return np.log(self.factor * self.exponent) + (self.exponent - 1) * np.log(inner_values)


@dataclass(frozen=True)
class OneLess:
    """The distribution of 1 - factor. It falls as the factor rises, so the tails change places."""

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
    """The distribution of exp(inner)."""

    def forward(self, values: Floats) -> Floats:
        return np.exp(np.minimum(values, _LARGEST_EXPONENT))

    def inverse(self, values: Floats) -> Floats:
        return np.log(np.maximum(values, _SMALLEST_POSITIVE))

    def log_slope(self, inner_values: Floats) -> Floats:
        return inner_values
