"""Errors as error factors: the true response over the calculated, or over the measured one.

The error factor is 1 - error for a relative error, or else the factor that the user stated. Where
the errors are offsets, the offset takes its place: the true response less the other.
"""

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.problem.distributions import (
    Distribution,
    as_distribution,
    central_spread,
    constant,
    from_normal,
    is_constant,
    log_density,
    stretched,
    support,
    to_normal,
)
from redesign_opt.problem.response_scale import Scale
from redesign_opt.problem.transformed import OneLess, Power

# An unbounded error's far tail is cut off at these, so that the factor's logarithm stays finite.
_LEAST_FACTOR_OF_RELATIVE_ERROR = 0.01
_STATED_FACTOR_RANGE = (1e-6, 1e6)
# An error is refused if it takes the response to zero or below at this u: once in 10,000.
_RARE_U = 3.7
# An offset is cut off this many spreads from its median. Only very long tails get so far, and the
# part has long failed there, or its design reached a bound.
_FARTHEST_OFFSET = 150


class Offset(Distribution):
    """An error that is added to the response, in the response's unit."""


def as_error(value: object) -> Distribution:
    """Return a relative error's distribution. Refuse one that reaches 1, and leaves no response."""
    error = as_distribution(value)
    if from_normal(error, _RARE_U) >= 1:
        raise InputError(
            f"an error is a fraction (0.12 is 12%) and must stay below 1, but this one is "
            f"{error.description}. If true = factor × calculated, or × measured, state it as "
            "model_factor or test_factor; if it is in the response's unit, as model_offset or "
            "test_offset"
        )
    return error


def as_factor(value: object) -> Distribution:
    """Return a stated factor's distribution. Refuse one that reaches 0."""
    factor = as_distribution(value)
    if from_normal(factor, -_RARE_U) <= 0:
        raise InputError(
            f"a factor multiplies the response (1 is no error) and must stay above 0, but this "
            f"one is {factor.description}; a lognormal one always does"
        )
    return factor


def error_of(factor: Distribution) -> Distribution:
    """Return the relative error that a stated factor amounts to: 1 - factor."""
    frozen = None if is_constant(factor) else OneLess(factor._scipy)
    return Distribution(f"a factor, {factor.description}", 1 - factor.nominal, frozen)


def offset_of(stated: Distribution) -> Offset:
    """Return the error that a stated offset amounts to."""
    return Offset(f"an offset, {stated.description}", stated.nominal, stated._scipy)


def is_offset(error: Distribution) -> bool:
    """Return whether the error was stated as an offset."""
    return isinstance(error, Offset)


def is_factor(error: Distribution) -> bool:
    """Return whether the error was stated as a factor."""
    return isinstance(error._scipy, OneLess)


def is_exact(error: Distribution) -> bool:
    """Return whether the error is known to be zero."""
    return is_constant(error) and error.nominal == 0


def is_bounded(error: Distribution) -> bool:
    return bool(np.isfinite(support(error)).all())


def factor_at(error: Distribution, u: ArrayLike) -> Floats:
    """Return the error factor at each standard normal value of the error. It falls as u rises."""
    if is_offset(error):
        return clip_factors(error, from_normal(error, np.negative(u)))
    return clip_factors(error, 1 - from_normal(error, u))


def u_at(error: Distribution, factors: Floats) -> Floats:
    """Return the u of these error factors; infinite where the error cannot give the factor."""
    return -to_normal(error, factors) if is_offset(error) else to_normal(error, 1 - factors)


def log_density_at(error: Distribution, factors: Floats) -> Floats:
    """Return the logarithm of the error's density at these error factors."""
    return log_density(error, factors if is_offset(error) else 1 - factors)


def clip_factors(error: Distribution, factors: Floats) -> Floats:
    """Return the error factors, cut off where the error's far tails are."""
    if is_offset(error):
        median, reach = from_normal(error, 0.0), _FARTHEST_OFFSET * central_spread(error)
        return np.clip(factors, median - reach, median + reach)
    if is_factor(error):
        return np.clip(factors, *_STATED_FACTOR_RANGE)
    return np.maximum(factors, _LEAST_FACTOR_OF_RELATIVE_ERROR)


def shift_spread(error: Distribution, scale: Scale) -> float:
    """Return about the standard deviation of the error's shift; finite even for long tails."""
    return float(np.ptp(scale.shift(factor_at(error, [1.0, -1.0])))) / 2


def widened(error: Distribution, width: float, bias: float = 0.0) -> Distribution:
    """Return the error `width` times as wide, and moved to lower the true response by `bias`.

    A stated factor is widened and moved on a log scale, so that it stays positive. `bias` is a
    fraction of the response; for an offset, it is in the response's unit.
    """
    if is_offset(error):
        moved = stretched(error, width, -bias)
        return Offset(moved.description, moved.nominal, moved._scipy)
    if not is_factor(error):
        return stretched(error, width, bias)
    median = float(factor_at(error, 0.0))
    new_median = median * (1 - bias)
    if width == 0:
        return constant(1 - new_median)
    description = f"{error.description}, times {width:g} as wide, moved by {bias:g}"
    frozen = OneLess(Power(error._scipy.factor, width, new_median / median**width))
    return Distribution(description, 1 - new_median, frozen)
