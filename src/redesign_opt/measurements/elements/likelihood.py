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
_FIRST, _LAST, _STEP = -60.0, 20.0, 1 / 256


def log_likelihood(u: Floats, n: int, low_over_high: float) -> Floats:
    """The logarithm of the likelihood at u, for one or more results."""
    values, slopes = _table(n, low_over_high)
    place = (np.log(u + 1e-300) - _FIRST) * (1 / _STEP)
    cell = place.astype(np.intp).clip(0, len(slopes) - 1)
    return values.take(cell) + slopes.take(cell) * (place - cell) - u


@functools.lru_cache(maxsize=32)
def _table(n: int, low_over_high: float) -> tuple[Floats, Floats]:
    a, log_u = (n - 1) / 2, np.arange(_FIRST, _LAST, _STEP)
    u = np.exp(log_u)
    values = _log_upper_gamma(a, u)
    if low_over_high > 1e-30:
        far = u / low_over_high**2
        # Subtract whichever tails are the smaller, so that no digits cancel.
        small = far < a
        values[~small] = _log_difference(
            values[~small], _log_upper_gamma(a, far[~small]) - (far - u)[~small]
        )
        lower_gammas = _log_lower_gamma(a, far[small]), _log_lower_gamma(a, u[small])
        values[small] = _log_difference(*lower_gammas) + u[small]
    values -= a * log_u
    return values, np.diff(values)


def _log_upper_gamma(a: float, u: Floats) -> Floats:
    """log Gamma(a, u) + u."""
    share = gammaincc(a, u) if a else exp1(u)
    held = share > 1e-280
    logs, far = np.empty_like(u), u[~held]
    logs[held] = np.log(share[held]) + (gammaln(a) if a else 0) + u[held]
    # Where that underflows, two terms of the continued fraction are exact to nine digits.
    logs[~held] = a * np.log(far) - np.log(far + 1 - a + (a - 1) / (far + 3 - a))
    return logs


def _log_lower_gamma(a: float, u: Floats) -> Floats:
    """log gamma(a, u), for u below a."""
    return a * np.log(u) - u + np.log(hyp1f1(1, a + 1, u) / a)


def _log_difference(larger: Floats, smaller: Floats) -> Floats:
    return larger + np.log(-np.expm1(smaller - larger))
