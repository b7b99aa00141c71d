"""A local minimum in the unit box, under constraints, of a model that is called in batches.

The method is SLSQP, scipy's sequential quadratic programming, with forward differences. It assumes
smooth functions. On a kink, as of the worse of two stresses, it stalls, and may even report
success. So its result is tested for a kink. If there is one, or SLSQP failed, cutting planes go on.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from redesign_opt.arrays import Floats
from redesign_opt.sizing.cutting_planes import minimise_by_cutting_planes
from redesign_opt.sizing.slopes import Functions, step_for, values_and_slopes

FEASIBLE = 1e-6  # a constraint is met up to this
_NEARLY_ACTIVE = 1e-3  # a constraint within this of its limit may decide the minimum
_STEP = 1e-6  # of the differences, for a model without noise
_TOLERANCE = 1e-8  # of the objective
_MOST_NOISE = 1e-5  # beyond this, a minimum cannot be told from a dip in the noise

_KINK_STEP = 1e-3  # long enough to span a kink that SLSQP stopped just short of
_KINK = 0.05  # change of slope across that step, over the steepest slope; far more than curvature
_LEAST_BEND = 1e-5  # a smaller second difference may be noise


@dataclass(frozen=True)
class Minimum:
    """Unless `converged`, the optimiser stopped short, and `point` is the best that it had."""

    point: Floats
    converged: bool


def minimise_in_box(
    functions: Functions, start: Floats, noise: float, *, may_give_up: bool = False
) -> Minimum:
    """Minimise the objective under the constraints, from the point `start`.

    Args:
        functions: The objective and the constraints.
        start: A point of the unit box.
        noise: In the functions' values. It sets how finely slopes can be taken.
        may_give_up: Whether to stop if SLSQP ends clearly outside the constraints, since they may
            be out of reach.
    """
    cached = _CachedFunctions(functions, step_for(noise, _STEP))
    point, succeeded = _slsqp(cached, start, noise)
    values = cached.values(point)
    violation = values[1:].max()
    if succeeded and violation <= FEASIBLE and not _is_on_a_kink(functions, point, values):
        return Minimum(point, converged=True)
    if may_give_up and violation > _NEARLY_ACTIVE:
        return Minimum(point, converged=False)
    weight = cached.objective_weight(point)
    point, converged = minimise_by_cutting_planes(functions, point, weight, noise)
    return Minimum(point, converged and noise <= _MOST_NOISE)


class _CachedFunctions:
    """Answers SLSQP's separate questions with as few calls of the model as possible.

    After asking for slopes, SLSQP tries a full step, and mostly takes it. So that trial gets its
    slopes in the same call. The shorter trials of a line search get only their values.
    """

    def __init__(self, functions: Functions, step: float) -> None:
        self._functions = functions
        self._step = step
        self._next_is_full_step = True
        self._values: dict[bytes, Floats] = {}
        self._slopes: dict[bytes, Floats] = {}

    def values(self, point: Floats) -> Floats:
        key = point.tobytes()
        if key not in self._values:
            if self._next_is_full_step:
                self.slopes(point)
            else:
                self._values[key] = self._functions(np.clip(point, 0, 1)[None])[:, 0]
            self._next_is_full_step = False
        return self._values[key]

    def slopes(self, point: Floats) -> Floats:
        key = point.tobytes()
        if key not in self._slopes:
            values, slopes = values_and_slopes(self._functions, point, self._step)
            self._values[key], self._slopes[key] = values, slopes
        self._next_is_full_step = True
        return self._slopes[key]

    def objective_weight(self, point: Floats) -> float:
        """Return the weight that makes the objective's steepest slope 1 at this point."""
        return 1 / max(float(np.abs(self.slopes(point)[0]).max()), 1e-9)


def _slsqp(cached: _CachedFunctions, start: Floats, noise: float) -> tuple[Floats, bool]:
    """Return where SLSQP ends, and whether it reports success."""
    # Weighted so, the first step has a fair size, however little the objective varies in the box.
    at_start = cached.values(start)[0]
    weight = cached.objective_weight(start)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about steps that it then clips to the box
        solution = optimize.minimize(
            lambda point: weight * (cached.values(point)[0] - at_start),
            start,
            method="SLSQP",
            jac=lambda point: weight * cached.slopes(point)[0],
            bounds=[(0, 1)] * len(start),
            constraints={
                "type": "ineq",  # scipy's are met where they are not negative
                "fun": lambda point: -cached.values(point)[1:],
                "jac": lambda point: -cached.slopes(point)[1:],
            },
            # A smooth problem converges well within these iterations; a stall need not go on.
            options={"ftol": max(_TOLERANCE, noise), "maxiter": 40 + 6 * len(start)},
        )
    point = np.clip(solution.x, 0, 1) if np.isfinite(solution.x).all() else start
    return point, solution.success


def _is_on_a_kink(functions: Functions, point: Floats, values: Floats) -> bool:
    """Return whether the slope of the objective, or of an active constraint, jumps at a point."""
    off_the_bounds = (point > _KINK_STEP) & (point < 1 - _KINK_STEP)
    moves = _KINK_STEP * np.eye(len(point))[off_the_bounds]
    if len(moves) < 2:  # along one line, a stall on a kink is a minimum
        return False
    matters = np.append(True, values[1:] > -_NEARLY_ACTIVE)
    changes = functions(np.vstack([point + moves, point - moves])) - values[:, None]
    ahead, behind = np.split(changes[matters], 2, axis=1)
    second_differences = np.abs(ahead + behind).max(axis=1)
    first_differences = np.abs(ahead - behind).max(axis=1) / 2
    return bool((second_differences > _KINK * first_differences + _LEAST_BEND).any())
