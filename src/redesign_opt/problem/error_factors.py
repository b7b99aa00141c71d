"""An error as its scale: the true response over the calculated, or over the measured one.

That is 1 less the error, or the stated factor. A factor is widened and moved on a log scale.
"""

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.problem.distributions import (
    Distribution,
    as_distribution,
    constant,
    from_normal,
    is_constant,
    stretched,
    support,
    to_normal,
)
from redesign_opt.problem.transformed import OneLess, Power

_LEAST_SCALE = 0.01  # an error of 1 would leave no response
_FACTOR_RANGE = (1e-6, 1e6)


def as_error(value: object) -> Distribution:
    """A relative error's distribution. At an error of 1 the true response would vanish."""
    error = as_distribution(value)
    if from_normal(error, 3.7) >= 1:
        raise InputError(
            f"an error is a fraction (0.12 is 12%) and must stay below 1, but this one is "
            f"{error.description}. If true = factor × calculated, or × measured, state it as "
            "model_factor or test_factor"
        )
    return error


def as_factor(value: object) -> Distribution:
    factor = as_distribution(value)
    if from_normal(factor, -3.7) <= 0:
        raise InputError(
            f"a factor multiplies the response (1 is no error) and must stay above 0, but this "
            f"one is {factor.description}; a lognormal one always does"
        )
    return factor


def error_of(factor: Distribution) -> Distribution:
    frozen = None if is_constant(factor) else OneLess(factor._scipy)
    return Distribution(f"a factor, {factor.description}", 1 - factor.nominal, frozen)


def is_factor(error: Distribution) -> bool:
    return isinstance(error._scipy, OneLess)


def is_bounded(error: Distribution) -> bool:
    return bool(np.isfinite(support(error)).all())


def factor_at(error: Distribution, scores: ArrayLike) -> Floats:
    """The scale at each normal score of the error. It falls as the score rises."""
    return within_reach(error, 1 - from_normal(error, scores))


def u_at(error: Distribution, scales: Floats) -> Floats:
    """The inverse of `scale_at`; infinite where the error cannot give the scale."""
    return to_normal(error, 1 - scales)


def within_reach(error: Distribution, scales: Floats) -> Floats:
    return np.clip(scales, *_FACTOR_RANGE) if is_factor(error) else np.maximum(scales, _LEAST_SCALE)


def log_spread(error: Distribution) -> float:
    """About the standard deviation of the log scale; finite even for long tails."""
    low, high = np.log(factor_at(error, [1.0, -1.0]))
    return float(high - low) / 2


def widened(error: Distribution, width: float, bias: float = 0.0) -> Distribution:
    """The error `width` times as wide, with a true response the fraction `bias` less."""
    if not is_factor(error):
        return stretched(error, width, bias)
    median = float(factor_at(error, 0.0))
    moved = median * (1 - bias)
    if width == 0:
        return constant(1 - moved)
    description = f"{error.description}, times {width:g} as wide, moved by {bias:g}"
    frozen = OneLess(Power(error._scipy.factor, width, moved / median**width))
    return Distribution(description, 1 - moved, frozen)
