"""Random quantities as quantile curves, and the p_f between two of them.

The **curve** of a quantity X is its quantile function at fixed values of a standard normal u:

    curve[k] = F_X⁻¹(Φ(U_GRID[k]))

It keeps both tails to about 1e-23, and is a straight line for a normal X. For an independent
severity S and resistance R, p_f is the stress-strength integral

    P(S > R) = ∫ F_R(s) dF_S(s)
"""

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats
from redesign_opt.problem.distributions import Distribution, from_normal

U_GRID = np.linspace(-10, 10, 201)
MEDIAN = len(U_GRID) // 2
ONE_SIGMA = [MEDIAN - 10, MEDIAN + 10]  # the places of u = -1 and u = 1

_FEWEST_BEYOND = 12  # samples past a value, for its probability to be believed
_ALWAYS_KEPT_U = -2.0  # the safe side has few samples, so there the curve keeps all above this
_END_SPAN = 0.5  # of u: the slope at a curve's end is taken over this much, to smooth out noise
_RELIABLE_U = 9.5  # past this, an integral between curves misses what lies beyond the grid
_FLAT = 1e-9  # a curve whose range is this share of its median is a constant


def curve_of(distribution: Distribution, sign: float = 1.0) -> Floats:
    """Return the curve of `sign` times a variable."""
    with np.errstate(all="ignore"):
        values = sign * from_normal(distribution, sign * U_GRID)
    finite = np.isfinite(values)
    return _curve_through(U_GRID[finite], values[finite])


def constant_curve(value: float) -> Floats:
    """Return the curve of a constant."""
    return value + _least_slope(abs(value)) * U_GRID


def sampled_curve(values: Floats, weights: Floats) -> Floats:
    """Return the curve of a weighted sample, extrapolated past its last few values."""
    order = np.argsort(values)
    values = values[order]
    weights = weights[order] / weights.sum()
    # Each tail is summed from its own end, since 1 less a tiny probability rounds to 1.
    below = np.cumsum(weights) - weights / 2
    above = np.cumsum(weights[::-1])[::-1] - weights / 2
    u = special.ndtri(np.clip(np.minimum(below, above), 1e-300, 0.5))
    u[above < below] *= -1
    first = min(_FEWEST_BEYOND, np.searchsorted(u, _ALWAYS_KEPT_U))
    believed = slice(first, -_FEWEST_BEYOND)
    return _curve_through(u[believed], values[believed])


def rising(curves: Floats) -> Floats:
    """Return the curves made strictly rising, even for a constant, so that each has an inverse."""
    size = np.abs(curves[..., ONE_SIGMA]).max(axis=-1, keepdims=True)
    return np.maximum.accumulate(curves, axis=-1) + _least_slope(size) * U_GRID


def failure_index(severities: Floats, resistances: Floats) -> Floats:
    """Return the reliability index of P(severity > resistance), for each row of the two curves."""
    severities, resistances = np.broadcast_arrays(
        np.atleast_2d(severities), np.atleast_2d(resistances)
    )
    pf = _exceedance(severities, resistances)
    index = -special.ndtri(np.minimum(pf, 0.75))
    likely = pf > 0.5
    if likely.any():  # a probability near 1 is accurate only as its complement
        index[likely] = special.ndtri(_exceedance(resistances[likely], severities[likely]))
    return index


def difference(first: Floats, second: Floats) -> Floats:
    """Return the curve of `first` less `second`, for independent variables.

    At each of some trial values d, P(first - second > d) is the integral P(first > second + d).
    """
    if _is_flat(first) or _is_flat(second):
        return rising(first - second[::-1])
    trials = _trial_differences(first, second)
    u = failure_index(first, rising(second + trials[:, None]))
    reliable = np.abs(u) < _RELIABLE_U
    return _curve_through(np.maximum.accumulate(u[reliable]), trials[reliable])


def buffered_index(severities: Floats, resistance: Floats) -> Floats:
    """Return the index of the buffered p_f, for each row of `severities`.

    The buffered p_f (Rockafellar and Royset 2010) is the probability of that upper tail of
    severity less resistance whose mean is zero. It is never less than p_f.
    """
    # The grid's cells: each one's probability, and the u that halves it. Both are mirrored about
    # the median from the side on which they are accurate.
    beyond = special.ndtr(-U_GRID)
    lower_cells = np.diff(special.ndtr(U_GRID[: MEDIAN + 1]))
    cells = np.concatenate([lower_cells, lower_cells[::-1]])
    middles = -special.ndtri_exp(np.log((beyond[1:] + beyond[:-1]) / 2).clip(max=-1e-300))
    middles[:MEDIAN] = -middles[: MEDIAN - 1 : -1]

    indices = []
    for severity in np.atleast_2d(severities):
        excess = np.interp(middles, U_GRID, difference(severity, resistance))
        tail_means = np.cumsum((excess * cells)[::-1])[::-1] / beyond[:-1]
        indices.append(np.interp(0, np.maximum.accumulate(tail_means), U_GRID[:-1]))
    return np.minimum(indices, failure_index(severities, resistance))


def _exceedance(severities: Floats, resistances: Floats) -> Floats:
    """Return the stress-strength integral for each row.

    The knots of both curves are merged, so between two of them neither u moves by more than a step
    of the grid, however unlike the spreads. There a = log(1 - F_S) and b = log F_R are taken as
    linear, and the piece of the integral is exactly

        -Δa exp(a + b) (exp(Δ(a + b)) - 1) / Δ(a + b)
    """
    knots = np.sort(np.hstack([severities, resistances]), axis=1)
    severity_u = np.empty(knots.shape)
    resistance_u = np.empty(knots.shape)
    for row, values in enumerate(knots):
        severity_u[row] = np.interp(values, severities[row], U_GRID)
        resistance_u[row] = np.interp(values, resistances[row], U_GRID)
    log_beyond = np.log(special.ndtr(-severity_u))
    log_both = log_beyond + np.log(special.ndtr(resistance_u))
    pieces = np.diff(log_beyond) * np.exp(log_both[:, :-1]) * special.exprel(np.diff(log_both))
    return -pieces.sum(axis=1)


def _trial_differences(first: Floats, second: Floats) -> Floats:
    """Return values that span the curve of `first` less `second`.

    The deviations of normal variables add in quadrature. Their plain sum is the most that any add
    to, and a few such values reach the ends of bounded variables.
    """
    u = np.linspace(-10, 10, 61)
    rise = np.interp(u, U_GRID, first) - first[MEDIAN]
    fall = second[MEDIAN] - np.interp(-u, U_GRID, second)
    in_quadrature = np.sign(u) * np.hypot(rise, fall)
    plain_sums = (rise + fall)[::3]
    return first[MEDIAN] - second[MEDIAN] + np.union1d(in_quadrature, plain_sums)


def _curve_through(u: Floats, values: Floats) -> Floats:
    """Return the curve through these points, continued in straight lines past both ends."""
    curve = np.interp(U_GRID, u, values)
    for end, inward in ((0, _END_SPAN), (-1, -_END_SPAN)):
        slope = (np.interp(u[end] + inward, u, values) - values[end]) / inward
        outside = (U_GRID - u[end]) * inward < 0
        curve[outside] += slope * (U_GRID[outside] - u[end])
    return rising(curve)


def _least_slope(size: float | Floats) -> float | Floats:
    """Return a slope that survives rounding in values of this size, or in zeros."""
    return 1e-12 * size + 1e-290


def _is_flat(curve: Floats) -> bool:
    return bool(curve[-1] - curve[0] <= _FLAT * abs(curve[MEDIAN]) + 1e-280)
