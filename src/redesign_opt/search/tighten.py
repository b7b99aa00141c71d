"""Moving all of a policy's margins together, until it just meets its worst limit on p_f.

The cheapest policies sit on a limit, and log p_f is nearly linear in the margins. So one step by
the typical slope comes near, and the secant method goes on from there.
"""

from collections.abc import Callable

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.futures.states import Indices
from redesign_opt.search.space import PolicySpace

# The slope that the secant method may use, over the typical one. A flat or a very steep secant
# comes from a bound or from a jump in the design, and says nothing of what lies beyond.
_SLOPE_RANGE = (0.1, 3.0)
_LARGEST_EXCESS = 4.0  # that one step makes up for: further away, the slope is no longer the same
_AIM_INSIDE, _SLOPE_ERROR = 0.004, 0.15  # in log p_f; and how far a slope may be from the typical
_NARROWEST_BRACKET = 1e-9  # of the signed response; the limit then lies at a jump in the design

# Gives the worst excess at these points, which are these rows of those that are being tightened.
# It may change their triggers, in place.
ExcessAt = Callable[[Floats, Indices], Floats]


def step_towards_limits(
    space: PolicySpace, points: Floats, excesses: Floats, *, err_safe: bool = False
) -> Floats:
    """Return the points after the step that would remove these excesses at the typical slope.

    About half of them then lie just outside their limits, unless the step is to `err_safe`.
    """
    excesses = excesses.clip(-_LARGEST_EXCESS, _LARGEST_EXCESS)
    if err_safe:
        excesses = excesses + (_AIM_INSIDE + _SLOPE_ERROR * np.abs(excesses))
    return space.safer(points, excesses / space.steepness)


def tighten(
    space: PolicySpace, points: Floats, excess_at: ExcessAt, *, tolerance: float, most_trials: int
) -> Floats:
    """Return the points, each moved until its excess lies from -`tolerance` to 0.

    Where the trials run out, or a bound stops it, a point is the lightest that was seen to meet
    the limits, or else the one that was nearest to doing so. Steps count from the given points,
    in signed response, and are positive towards safety.
    """
    count, typical = len(points), space.steepness
    trials, best, best_violations = points.copy(), points.copy(), np.full(count, np.inf)
    steps, last_steps, last_errors = np.zeros(count), np.full(count, np.nan), np.zeros(count)
    missing, meeting = np.full(count, -np.inf), np.full(count, np.inf)  # the bracket of steps
    rows = np.arange(count)
    for _ in range(most_trials):
        tried, taken = trials[rows], steps[rows]
        excesses = excess_at(tried, rows)
        violations = np.maximum(excesses, 0)
        is_best = violations <= best_violations[rows]  # a later one that meets is always lighter
        best[rows[is_best]], best_violations[rows[is_best]] = tried[is_best], violations[is_best]
        missing[rows] = np.where(excesses > 0, taken, missing[rows])
        meeting[rows] = np.where(excesses > 0, meeting[rows], taken)

        errors = excesses + tolerance / 2
        secants = (last_errors[rows] - errors) / (taken - last_steps[rows])
        slopes = np.nan_to_num(secants, nan=typical).clip(*np.multiply(_SLOPE_RANGE, typical))
        guesses = taken + errors.clip(-_LARGEST_EXCESS, _LARGEST_EXCESS) / slopes
        steps[rows] = _within_bracket(guesses, missing[rows], meeting[rows], slopes != secants)
        last_steps[rows], last_errors[rows] = taken, errors

        moved = tried.copy()
        moved[:, space.margins] = space.safer(points[rows], steps[rows])[:, space.margins]
        trials[rows] = moved
        on_the_limit = np.abs(errors) <= tolerance / 2
        at_a_jump = meeting[rows] - missing[rows] < _NARROWEST_BRACKET
        at_a_bound = (moved == tried).all(axis=1) & np.isinf(meeting[rows] - missing[rows])
        rows = rows[~(on_the_limit | at_a_jump | at_a_bound)]
        if not len(rows):
            break
    return best


def _within_bracket(guesses: Floats, low: Floats, high: Floats, unreliable: Flags) -> Floats:
    """Return the guesses; but the middle of a bracket where one is outside it, or unreliable."""
    bisect = np.isfinite(high - low) & (unreliable | (guesses <= low) | (guesses >= high))
    guesses = guesses.copy()
    guesses[bisect] = (low[bisect] + high[bisect]) / 2
    return guesses
