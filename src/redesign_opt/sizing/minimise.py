"""A local minimum in the unit box, under one constraint, from a model that is called in batches."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from redesign_opt.arrays import Floats

# For rows of points: a row of objectives, and a row that must not be negative.
Measure = Callable[[Floats], Floats]

_STEP = 1e-5  # of the finite differences
_KINK_STEP = 1e-3
_KINK = 0.05  # change of slope across that step, over the steepest slope


def minimise_in_box(measure: Measure, start: Floats) -> Floats:
    """By SLSQP. It stalls on a kink, as of the worst of two stresses; COBYLA then takes over."""
    known: dict[bytes, tuple[Floats, Floats]] = {}

    def expand(point: Floats) -> tuple[Floats, Floats]:
        """Both values at a point, and their gradients, from one call."""
        if point.tobytes() not in known:
            inside = np.clip(point, 0, 1)
            steps = np.where(inside > 0.5, -_STEP, _STEP)
            values = measure(inside + np.vstack([0 * steps, np.diag(steps)]))
            known[point.tobytes()] = values[:, 0], (values[:, 1:] - values[:, :1]) / steps
        return known[point.tobytes()]

    # A first step of a fair size, however little the objective varies within the box.
    offset, gain = expand(start)[0][0], 1 / max(float(np.abs(expand(start)[1][0]).max()), 1e-9)

    def solve(point: Floats, spare: float = 0.0, **method: Any) -> Floats:
        constraint = {
            "type": "ineq",
            "fun": lambda point: expand(point)[0][1] - spare,
            "jac": lambda point: expand(point)[1][1],
        }
        found = optimize.minimize(
            lambda point: gain * (expand(point)[0][0] - offset),
            point,
            bounds=[(0, 1)] * len(point),
            constraints=[constraint],
            **method,
        )
        return np.clip(found.x, 0, 1)

    point = solve(
        start,
        method="SLSQP",
        jac=lambda point: gain * expand(point)[1][0],
        options={"ftol": 1e-8, "maxiter": 100},
    )
    if len(point) == 1 or not _on_a_kink(measure, point):
        return point
    options = {"rhobeg": 0.05, "tol": 1e-7, "maxiter": 300 * len(point)}
    polished = solve(point, spare=1e-7, method="COBYLA", options=options)
    return min(point, polished, key=lambda x: (expand(x)[0][1] < -1e-6, expand(x)[0][0]))


def _on_a_kink(measure: Measure, point: Floats) -> bool:
    moves = _KINK_STEP * np.eye(len(point))[(point > _KINK_STEP) & (point < 1 - _KINK_STEP)]
    if not len(moves):
        return False
    values = measure(np.vstack([point, point + moves, point - moves]))
    ahead, behind = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
    bends, slopes = np.abs(ahead + behind), np.abs(ahead - behind) / 2
    return bool((bends.max(axis=1) > _KINK * slopes.max(axis=1) + 1e-5).any())
