"""Random quantities as curves: their values at fixed standard normal scores.

A curve keeps both tails to about 1e-23, and p_f between two independent curves is one integral.
Everything here is oriented so that a part fails when its severity exceeds its resistance.
"""

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats
from redesign_opt.problem.distributions import Distribution, from_normal

U_GRID = np.linspace(-10, 10, 201)
MEDIAN = len(U_GRID) // 2
_FEWEST_BEYOND = 12  # samples past a value, for its probability to be believed


def curve_of(distribution: Distribution, sign: float = 1.0) -> Floats:
    """The curve of `sign` times a variable."""
    with np.errstate(all="ignore"):
        values = sign * from_normal(distribution, sign * U_GRID)
    known = np.isfinite(values)
    return _extended(U_GRID[known], values[known])


def sampled_curve(values: Floats, weights: Floats) -> Floats:
    """The curve of a weighted sample; extrapolated past its last few values."""
    order = np.argsort(values)
    values, weights = values[order], weights[order] / weights.sum()
    below = np.cumsum(weights) - weights / 2
    above = np.cumsum(weights[::-1])[::-1] - weights / 2
    scores = special.ndtri(np.clip(np.minimum(below, above), 1e-300, 0.5))
    scores[above < below] *= -1
    kept = slice(min(_FEWEST_BEYOND, np.searchsorted(scores, -2.0)), -_FEWEST_BEYOND)
    return _extended(scores[kept], values[kept])


def failure_index(severities: Floats, resistances: Floats) -> Floats:
    """The reliability index of P(severity > resistance), for each row of the two."""
    severities, resistances = np.broadcast_arrays(
        np.atleast_2d(severities), np.atleast_2d(resistances)
    )
    probability = _exceedance(severities, resistances)
    index = -special.ndtri(np.minimum(probability, 0.75))
    likely = probability > 0.5
    if likely.any():  # one less a small probability is accurate only from the other side
        index[likely] = special.ndtri(_exceedance(resistances[likely], severities[likely]))
    return index


def difference(first: Floats, second: Floats) -> Floats:
    """The curve of first less second, for independent variables."""
    if _is_flat(first) or _is_flat(second):
        return rising(first - second[::-1])
    # Scores add roughly as vectors, so these values span the difference's own scores.
    scores = np.linspace(-10, 10, 61)
    rise = np.interp(scores, U_GRID, first) - first[MEDIAN]
    fall = second[MEDIAN] - np.interp(-scores, U_GRID, second)
    centre = first[MEDIAN] - second[MEDIAN]
    values = centre + np.union1d(np.sign(scores) * np.hypot(rise, fall), (rise + fall)[::3])
    scores = failure_index(first, rising(second + values[:, None]))
    inside = np.abs(scores) < 9.5
    return _extended(np.maximum.accumulate(scores[inside]), values[inside])


def buffered_index(severities: Floats, resistance: Floats) -> Floats:
    """The index of the buffered p_f (Rockafellar and Royset 2010), for each row of `severities`.

    That is the size of the worst tail of severity less resistance whose mean is zero.
    """
    tail = special.ndtr(-U_GRID)
    middles = special.ndtri_exp(np.log((tail[1:] + tail[:-1]) / 2).clip(max=-1e-300))
    shares = np.diff(special.ndtr(U_GRID[: MEDIAN + 1]))
    shares = np.concatenate([shares, shares[::-1]])
    middles[:MEDIAN] = -middles[: MEDIAN - 1 : -1]
    indices = []
    for severity in np.atleast_2d(severities):
        excess = np.interp(-middles, U_GRID, difference(severity, resistance))
        tail_means = np.cumsum((excess * shares)[::-1])[::-1] / tail[:-1]
        indices.append(np.interp(0, np.maximum.accumulate(tail_means), U_GRID[:-1]))
    return np.minimum(indices, failure_index(severities, resistance))


def _exceedance(severities: Floats, resistances: Floats) -> Floats:
    """The integral of the resistance's distribution function over the severity's distribution.

    Between the merged knots of both curves neither score moves by more than one step, however
    unlike their spreads, and both probabilities are taken as exponential there.
    """
    knots = np.sort(np.hstack([severities, resistances]), axis=1)
    severity_scores, resistance_scores = np.empty((2, *knots.shape))
    for row, values in enumerate(knots):
        severity_scores[row] = np.interp(values, severities[row], U_GRID)
        resistance_scores[row] = np.interp(values, resistances[row], U_GRID)
    beyond = np.log(special.ndtr(-severity_scores))
    both = beyond + np.log(special.ndtr(resistance_scores))
    return -(np.diff(beyond) * np.exp(both[:, :-1]) * special.exprel(np.diff(both))).sum(axis=1)


def _extended(scores: Floats, values: Floats) -> Floats:
    """The curve through these points, continued in straight lines past both ends."""
    curve = np.interp(U_GRID, scores, values)
    for end, inward in ((0, 0.5), (-1, -0.5)):
        slope = (np.interp(scores[end] + inward, scores, values) - values[end]) / inward
        outside = (U_GRID - scores[end]) * inward < 0
        curve[outside] += slope * (U_GRID[outside] - scores[end])
    return rising(curve)


def rising(curves: Floats) -> Floats:
    """Strictly rising, even for a constant, so that the curve has an inverse."""
    size = np.abs(curves[..., [MEDIAN - 10, MEDIAN + 10]]).max(axis=-1, keepdims=True)
    return np.maximum.accumulate(curves, axis=-1) + (1e-12 * size + 1e-290) * U_GRID


def _is_flat(curve: Floats) -> bool:
    return bool(curve[-1] - curve[0] <= 1e-9 * abs(curve[MEDIAN]) + 1e-280)
