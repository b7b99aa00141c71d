"""The functions that an optimiser is given, and their slopes by finite differences."""

from collections.abc import Callable

import numpy as np

from redesign_opt.arrays import Floats

# Takes points of the unit box, a row each. Returns a column a point: first the objective, and then
# every constraint, which is met where it is not positive.
Functions = Callable[[Floats], Floats]

_LONGEST_STEP = 0.01  # over a longer one, a difference is no slope


def step_for(noise: float, shortest: float) -> float:
    """Return the step of a forward difference: √noise balances noise against curvature."""
    return max(shortest, min(float(np.sqrt(noise)), _LONGEST_STEP))


def values_and_slopes(functions: Functions, point: Floats, step: float) -> tuple[Floats, Floats]:
    """Return the functions' values at a point, and a row of slopes for each, from one call."""
    inside = np.clip(point, 0, 1)
    steps = np.where(inside > 0.5, -step, step)  # inwards, so as never to leave the box
    values = functions(np.vstack([inside, inside + np.diag(steps)]))
    return values[:, 0], (values[:, 1:] - values[:, :1]) / steps
