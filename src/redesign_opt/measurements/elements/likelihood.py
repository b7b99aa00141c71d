"""The likelihood of an element's mean strength, with its unknown scatter integrated out.

For n results whose squared distances from the mean add to Q, and a standard deviation s uniform
from `low` to `high`, it is the integral of s^-n exp(-Q / 2 s²) over s. With u = Q / 2 high² and
a = (n - 1) / 2 that is, but for a constant, u^-a (Gamma(a, u) - Gamma(a, u high² / low²)).
"""

import functools

import numpy as np
from scipy.special import exp1, gammaincc, gammaln, hyp1f1

from redesign_opt.arrays import Floats

# log L + u is smooth in log u and straight beyond these ends, so a table can stand in for
# the incomplete gamma function, which costs ten times as much.
_FIRST_LOG_U, _LAST_LOG_U, _STEP = -60.0, 20.0, 1 / 256


def log_likelihood(u: Floats, n: int, low_over_high: float) -> Floats:
    """Return the log likelihood at u, for n results (one or more), interpolated in a table."""
    values, slopes = _table(n, low_over_high)
    position = (np.log(u + 1e-300) - _FIRST_LOG_U) * (1 / _STEP)
    cell = position.astype(np.intp).clip(0, len(slopes) - 1)
    return values.take(cell) + slopes.take(cell) * (position - cell) - u


@functools.lru_cache(maxsize=32)
def _table(n: int, low_over_high: float) -> tuple[Floats, Floats]:
    """Return log L + u at even steps of log u, and its rise over each step."""
    a = (n - 1) / 2
    log_u = np.arange(_FIRST_LOG_U, _LAST_LOG_U, _STEP)
    u = np.exp(log_u)
    values = _log_upper_gamma(a, u)
    if low_over_high > 1e-30:  # or else the lower bound is as good as 0
        u_at_low = u / low_over_high**2
        # Subtract whichever tails are the smaller, so that no digits cancel.
        small = u_at_low < a
        values[~small] = _log_difference(
            values[~small], _log_upper_gamma(a, u_at_low[~small]) - (u_at_low - u)[~small]
        )
        lower_gammas = _log_lower_gamma(a, u_at_low[small]), _log_lower_gamma(a, u[small])
        values[small] = _log_difference(*lower_gammas) + u[small]
    values -= a * log_u
    return values, np.diff(values)


def _log_upper_gamma(a: float, u: Floats) -> Floats:
    """Return log Gamma(a, u) + u, of the upper incomplete gamma function."""
    tail = gammaincc(a, u) if a else exp1(u)
    is_representable = tail > 1e-280
    logs = np.empty_like(u)
    large_u = u[~is_representable]
    log_gamma = gammaln(a) if a else 0
    logs[is_representable] = np.log(tail[is_representable]) + log_gamma + u[is_representable]
    # Where that underflows, two terms of the continued fraction are exact to nine digits.
    continued_fraction = large_u + 1 - a + (a - 1) / (large_u + 3 - a)
    logs[~is_representable] = a * np.log(large_u) - np.log(continued_fraction)
    return logs


def _log_lower_gamma(a: float, u: Floats) -> Floats:
    """Return log gamma(a, u), of the lower incomplete gamma function, for u below a."""
    return a * np.log(u) - u + np.log(hyp1f1(1, a + 1, u) / a)


def _log_difference(larger: Floats, smaller: Floats) -> Floats:
    """Return log(exp(larger) - exp(smaller))."""
    return larger + np.log(-np.expm1(smaller - larger))
