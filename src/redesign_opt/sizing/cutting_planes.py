"""A local minimum of functions with kinks: Kelley's cutting planes, within a trust region.

The objective f and the constraints g ≤ 0 are joined in the exact penalty function

    merit(x) = f(x) + PENALTY max(0, max_i g_i(x))

Each function is modelled by the highest of its tangent planes at recent trials. Older planes
remember the other sides of a kink, which one gradient cannot. Each iteration:

1. Minimise the model's merit within a box about the best point. That is a linear programme.
2. Stop if the model promises no gain.
3. Try the step, and add its tangent planes to the model.
4. Take the step if it achieves a fair share of the promised gain. Otherwise shrink the box.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from redesign_opt.arrays import Floats, stream
from redesign_opt.sizing.slopes import Functions, step_for, values_and_slopes

_PENALTY = 100.0  # must exceed the Lagrange multipliers, of an objective whose steepest slope is 1
_LEAST_GAIN = 2e-7  # of the merit: a smaller promise is not worth a step
_FLAT_SLOPE = 0.02  # a promise under this times the radius shows a minimum

# The trust region's radius, in the unit box.
_FIRST_RADIUS, _LARGEST_RADIUS, _LEAST_RADIUS = 0.05, 0.3, 1e-6
# Shares of the promised gain.
_TAKE_STEP_ABOVE = 0.05
_WIDEN_ABOVE = 0.6

# Differences across a kink give a plane of neither side. So planes are taken a little aside from a
# trial, with a step so much shorter that it seldom crosses.
_ASIDE = 2e-5
_STEP = 1e-8


@dataclass(frozen=True)
class _Tangents:
    """The tangent planes of all the functions at one point. Each has a row of `slopes`."""

    point: Floats
    values: Floats
    slopes: Floats


def minimise_by_cutting_planes(
    functions: Functions, point: Floats, objective_weight: float, noise: float
) -> tuple[Floats, bool]:
    """Return the best point found from `point`, and whether it is a minimum."""
    rng = stream(0, "cutting planes")
    dimensions = len(point)
    # It takes a plane for each side of a kink, and there can be about as many sides as variables.
    remembered = 6 + 4 * dimensions
    most_iterations = 60 + 25 * dimensions
    # A failed step also teaches a side, so with many variables the region shrinks more slowly.
    shrinkage = 0.5 ** (1 / np.sqrt(dimensions))
    noise_in_merit = _PENALTY * noise

    def weighted(points: Floats) -> Floats:
        values = functions(points)
        return np.vstack([objective_weight * values[:1], values[1:]])

    def tangents_near(trial: Floats, radius: float) -> _Tangents:
        aside = np.clip(trial + rng.uniform(-1, 1, dimensions) * min(radius, _ASIDE), 0, 1)
        return _Tangents(aside, *values_and_slopes(weighted, aside, step_for(noise, _STEP)))

    radius = _FIRST_RADIUS
    values = weighted(point[None])[:, 0]
    tangents = [tangents_near(point, radius)]
    for _ in range(most_iterations):
        proposal = _best_step(tangents[-remembered:], point, values, radius)
        if proposal is None:
            break
        step, promised_merit = proposal
        promised_gain = _merit(values) - promised_merit
        if promised_gain <= max(_LEAST_GAIN, noise_in_merit):
            # In a tiny region little can be gained even on a slope: that is a cliff, no minimum.
            return point, bool(promised_gain <= _FLAT_SLOPE * radius + noise_in_merit)

        trial = np.clip(point + step, 0, 1)
        at_trial = weighted(trial[None])[:, 0]
        tangents.append(tangents_near(trial, radius))
        achieved = (_merit(values) - _merit(at_trial)) / promised_gain
        if achieved > _TAKE_STEP_ABOVE:
            point, values = trial, at_trial
            if achieved > _WIDEN_ABOVE:
                radius = min(_LARGEST_RADIUS, 2 * radius)
        else:
            radius *= shrinkage
            if radius < _LEAST_RADIUS:
                break
    return point, False


def _merit(values: Floats) -> float:
    return values[0] + _PENALTY * max(values[1:].max(), 0)


def _best_step(
    tangents: list[_Tangents], point: Floats, values: Floats, radius: float
) -> tuple[Floats, float] | None:
    """Return the step that is best by the planes, and the merit promised; None if the solver fails.

    With the step d, the objective's change z and the worst violation v, the linear programme is

        minimise    z + PENALTY v
        subject to  height + slopes · d ≤ f + z   for each plane of the objective
                    height + slopes · d ≤ v       for each plane of a constraint
                    v ≥ 0, and d within the trust region and the unit box

    The unknowns are divided by the radius, so that the solver's tolerances suit any region.
    """
    heights = np.concatenate([_heights_at(point, values, planes) for planes in tangents])
    slopes = np.vstack([planes.slopes for planes in tangents])
    of_objective = np.tile(np.arange(len(values)) == 0, len(tangents))
    heights[of_objective] -= values[0]
    highest_in_region = heights + radius * np.abs(slopes).sum(axis=1)
    matters = of_objective | (highest_in_region > 0)

    z_and_v = -np.column_stack([of_objective, ~of_objective]).astype(float)
    least_steps = np.maximum(-point / radius, -1)
    largest_steps = np.minimum((1 - point) / radius, 1)
    solution = optimize.linprog(
        np.append(np.zeros(len(point)), [1, _PENALTY]),
        A_ub=np.hstack([slopes, z_and_v])[matters],
        b_ub=-heights[matters] / radius,
        bounds=[*zip(least_steps, largest_steps, strict=True), (None, None), (0, None)],
    )
    if not solution.success:
        return None
    return radius * solution.x[:-2], values[0] + radius * solution.fun


def _heights_at(point: Floats, values: Floats, planes: _Tangents) -> Floats:
    """Return the planes' heights at a point where the functions have these `values`.

    Where a function is not convex, a plane can pass above it and would cut off the minimum. Such a
    plane is mirrored to lie as far below, as bundle methods do.
    """
    heights = planes.values + planes.slopes @ (point - planes.point)
    return values - np.abs(values - heights)
