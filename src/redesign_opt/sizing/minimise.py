"""A local minimum in the unit box, under constraints, from a model that is called in batches."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from redesign_opt.arrays import Floats, stream

# For rows of points: a row of objectives, then a row for each value that must not be positive.
Measure = Callable[[Floats], Floats]

FEASIBLE = 1e-6
_STEP = 1e-6  # of the finite differences
_KINK_STEP = 1e-3
_KINK = 0.05  # change of slope across that step, over the steepest slope
_NEARLY_ACTIVE = 1e-3
_PENALTY = 100.0  # on violations, against an objective whose steepest slope is 1
_LEAST_GAIN = 2e-7
_LEAST_RADIUS = 1e-6
_MOST_NOISE = 1e-5  # beyond this, a minimum cannot be told from a dip in the noise


@dataclass(frozen=True)
class Minimum:
    """Unless `converged`, the optimiser stopped short, and `point` is the best it had."""

    point: Floats
    converged: bool


def minimise_in_box(
    measure: Measure, start: Floats, noise: float, *, may_give_up: bool = False
) -> Minimum:
    """By SLSQP. It stalls on a kink, as of the worst of two stresses; cutting planes then go on.

    With `may_give_up` they do not if it ends outside the constraints, which may be out of reach.
    The `noise` in the values sets how finely slopes can be taken.
    """
    calls = _Calls(measure, max(_STEP, _step_through(noise)))
    # A first step of a fair size, however little the objective varies within the box.
    offset, gain = calls.values(start)[0], _gain(calls.slopes(start))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about steps that it then clips to the box
        found = optimize.minimize(
            lambda point: gain * (calls.values(point)[0] - offset),
            start,
            method="SLSQP",
            jac=lambda point: gain * calls.slopes(point)[0],
            bounds=[(0, 1)] * len(start),
            constraints={
                "type": "ineq",
                "fun": lambda point: -calls.values(point)[1:],
                "jac": lambda point: -calls.slopes(point)[1:],
            },
            options={"ftol": max(1e-8, noise), "maxiter": 40 + 6 * len(start)},
        )
    point = np.clip(found.x, 0, 1) if np.isfinite(found.x).all() else start
    values = calls.values(point)
    if found.success and values[1:].max() <= FEASIBLE and not _on_a_kink(measure, point, values):
        return Minimum(point, True)
    if may_give_up and values[1:].max() > _NEARLY_ACTIVE:
        return Minimum(point, False)
    planes = _by_cutting_planes(measure, point, _gain(calls.slopes(point)), noise)
    return Minimum(planes.point, planes.converged and noise <= _MOST_NOISE)


class _Calls:
    """Remembers the model's answers. A full step is mostly taken, so it gets its slopes at once."""

    def __init__(self, measure: Measure, step: float) -> None:
        self._measure, self._step, self._full_step = measure, step, True
        self._values: dict[bytes, Floats] = {}
        self._slopes: dict[bytes, Floats] = {}

    def values(self, point: Floats) -> Floats:
        key = point.tobytes()
        if key not in self._values:
            if self._full_step:
                self.slopes(point)
            else:
                self._values[key] = self._measure(np.clip(point, 0, 1)[None])[:, 0]
            self._full_step = False
        return self._values[key]

    def slopes(self, point: Floats) -> Floats:
        key, self._full_step = point.tobytes(), True
        if key not in self._slopes:
            self._values[key], self._slopes[key] = _values_and_slopes(
                self._measure, point, self._step
            )
        return self._slopes[key]


def _step_through(noise: float) -> float:
    return min(float(np.sqrt(noise)), 0.01)


def _gain(slopes: Floats) -> float:
    return 1 / max(float(np.abs(slopes[0]).max()), 1e-9)


def _values_and_slopes(measure: Measure, point: Floats, step: float) -> tuple[Floats, Floats]:
    """From one call. A function has a row of slopes."""
    inside = np.clip(point, 0, 1)
    steps = np.where(inside > 0.5, -step, step)
    values = measure(np.vstack([inside, inside + np.diag(steps)]))
    return values[:, 0], (values[:, 1:] - values[:, :1]) / steps


def _on_a_kink(measure: Measure, point: Floats, at_point: Floats) -> bool:
    moves = _KINK_STEP * np.eye(len(point))[(point > _KINK_STEP) & (point < 1 - _KINK_STEP)]
    if len(moves) < 2:  # along one line, a stall on a kink is a minimum
        return False
    matters = np.append(True, at_point[1:] > -_NEARLY_ACTIVE)
    changes = (measure(np.vstack([point + moves, point - moves])) - at_point[:, None])[matters]
    ahead, behind = np.split(changes, 2, axis=1)
    bends, slopes = np.abs(ahead + behind), np.abs(ahead - behind) / 2
    return bool((bends.max(axis=1) > _KINK * slopes.max(axis=1) + 1e-5).any())


def _by_cutting_planes(measure: Measure, point: Floats, gain: float, noise: float) -> Minimum:
    """Linear programmes within a trust region, on the tangent planes from all trials so far.

    Old planes remember the other sides of a kink. It has converged when they promise no gain.
    """
    rng, count = stream(0, "cutting planes"), len(point)

    def scaled(points: Floats) -> Floats:
        values = measure(points)
        return np.vstack([gain * values[:1], values[1:]])

    def tangents_near(trial: Floats) -> tuple[Floats, Floats, Floats]:
        """Slightly aside, since differences across a kink give a plane of neither side."""
        aside = np.clip(trial + rng.uniform(-1, 1, count) * min(radius, 2e-5), 0, 1)
        return aside, *_values_and_slopes(scaled, aside, max(1e-8, _step_through(noise)))

    def merit(values: Floats) -> float:
        return values[0] + _PENALTY * max(values[1:].max(), 0)

    radius, values = 0.05, scaled(point[None])[:, 0]
    tangents, converged = [tangents_near(point)], False
    for _ in range(60 + 25 * count):
        step, promised = _best_step(tangents[-(6 + 4 * count) :], point, values, radius)
        if step is None or merit(values) - promised <= max(_LEAST_GAIN, _PENALTY * noise):
            # In a tiny region nothing can be gained anyway: that is a cliff, not a minimum.
            converged = (
                step is not None and merit(values) - promised <= 0.02 * radius + _PENALTY * noise
            )
            break
        trial = np.clip(point + step, 0, 1)
        at_trial = scaled(trial[None])[:, 0]
        tangents.append(tangents_near(trial))
        achieved = (merit(values) - merit(at_trial)) / (merit(values) - promised)
        if achieved > 0.05:
            point, values = trial, at_trial
            radius = min(0.3, 2 * radius) if achieved > 0.6 else radius
        elif (radius := radius * 0.5 ** (1 / np.sqrt(count))) < _LEAST_RADIUS:
            break
    return Minimum(point, bool(converged))


def _best_step(
    tangents: list[tuple[Floats, Floats, Floats]], point: Floats, values: Floats, radius: float
) -> tuple[Floats | None, float]:
    """The step that the planes favour, and the merit that they promise; None if that fails."""
    heights, slopes = [], []
    for origin, at_origin, slope in tangents:
        height = at_origin + slope @ (point - origin)
        # A plane above the function here is not of this neighbourhood: mirror it below.
        heights.append(values - np.abs(values - height))
        slopes.append(slope)
    height, slope = np.concatenate(heights), np.vstack(slopes)
    is_objective = np.tile(np.arange(len(values)) == 0, len(tangents))
    height = height - values[0] * is_objective
    reachable = is_objective | (height + radius * np.abs(slope).sum(axis=1) > 0)
    # The unknowns, all over the radius: the step, the objective's change, the worst violation.
    rows = np.column_stack([slope, -1.0 * is_objective, -1.0 * ~is_objective])
    steps = zip(np.maximum(-point / radius, -1), np.minimum((1 - point) / radius, 1), strict=True)
    found = optimize.linprog(
        np.append(np.zeros(len(point)), [1, _PENALTY]),
        A_ub=rows[reachable],
        b_ub=-height[reachable] / radius,
        bounds=[*steps, (None, None), (0, None)],
    )
    if not found.success:
        return None, np.nan
    return radius * found.x[:-2], values[0] + radius * found.fun
