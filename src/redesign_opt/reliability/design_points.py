"""The design points of a mode: where in standard normal space its severity is high.

FORM's design point is the likeliest point of one limit state. Here the model error moves the limit
state, so the design points of all reliability indices are needed. As in inverse FORM, that of the
index β is a maximum of the severity on the sphere |u| = β. For each of five spheres:

1. Choose far-apart directions in which the severity is high.
2. Climb from each, by the advanced mean value step u ← β ∇S / |∇S|, shortened where it overshoots.
3. Keep the distinct maxima. Each separate failure region so gets a design point.
4. Take the curvatures there, as SORM does, to shape the density that will be sampled.

All distances are in standard normal space. Several designs are searched at once, so that the model
is called in large batches.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from redesign_opt.arrays import Floats

Integers = NDArray[np.intp]

# The severity at each row of u, for the design with that row's number; NaN where the model fails.
Severity = Callable[[Floats, Integers], Floats]

_RADII = np.array([1.5, 3.0, 4.5, 6.0, 7.5])  # unit normals about these overlap, from 0 to about 9

# Choosing directions. A second round follows if the first has too many maxima for its starts.
_ROUNDS = ((8, 6), (48, 200))  # of each: starts on a sphere, and gradients to choose them from
_CROWDED = 0.5  # maxima on one sphere for each start; above this, others are likely missed
_PROBES = 256  # random directions
_PROBE_RADIUS = 5  # about the reliability index of a typical limit
_WIDE_SPREAD = 2.5  # of the points at which gradients are taken, so that they reach far regions
_DIRECTIONS_APART = 0.8  # between unit vectors, or 47°: closer starts mostly share a maximum

# Climbing.
_MOST_STEPS = 15
_GRADIENT_STEP = 0.02  # long enough to see past a model's noise
_SETTLED = 0.05  # a shorter step means nothing to samples whose spread is 1
_SHORTENING = 3  # of a step that led downhill
_CLIMBS_APART = 0.5  # closer climbs are heading for the same maximum
_DESIGNS_APART = 10  # an extra coordinate, so that climbs for different designs never merge

# The results.
_POINTS_APART = 1.0  # the samples about one design point also cover another as close as this
_MOST_POINTS = 126  # with the two densities about the origin, the mixture has at most 128
_CURVATURE_STEP = 0.5  # the curvature that matters is that over the samples' spread
# A narrower density would give rare samples huge weights, and a wider one wastes samples.
_NARROWEST, _WIDEST = 0.8, 2.0


@dataclass(frozen=True)
class DesignPoint:
    """A local maximum of the severity on a sphere, and the normal density to sample about it.

    Attributes:
        centre: Its u.
        axes: Orthonormal columns: outward first, then from the most to the least curved.
        spreads: The density's standard deviation along each axis.
    """

    centre: Floats
    axes: Floats
    spreads: Floats


@dataclass(frozen=True)
class _Climbs:
    """Points on the spheres, a row each, with their design's number, severity and gradient."""

    u: Floats
    designs: Integers
    severities: Floats
    gradients: Floats


def find_design_points(
    severity: Severity, dimensions: int, design_count: int, rng: np.random.Generator
) -> tuple[list[DesignPoint], bool]:
    """Return the design points that matter to any design, and whether some may be missed."""
    for start_count, gradient_count in _ROUNDS:
        directions = [
            _promising_directions(severity, dimensions, design, gradient_count, rng)[:start_count]
            for design in range(design_count)
        ]
        maxima = _climb(severity, directions)
        radii = np.linalg.norm(maxima.u, axis=1)
        spheres = np.abs(radii[:, None] - _RADII).argmin(axis=1)
        at_origin = severity(np.zeros((design_count, dimensions)), np.arange(design_count))
        kept = _maxima_that_matter(maxima, spheres, at_origin)
        crowded = np.bincount(spheres[kept], minlength=1).max() > _CROWDED * start_count
        if not crowded:
            break
    design_points = [
        _shaped(severity, maxima.u[row], maxima.designs[row], maxima.gradients[row])
        for row in kept[:_MOST_POINTS]
    ]
    return design_points, bool(crowded or len(kept) > _MOST_POINTS)


def distinct_design_points(design_points: list[DesignPoint]) -> list[DesignPoint]:
    """Return the design points without those that lie close to an earlier one."""
    centres = np.array([point.centre for point in design_points])
    return [design_points[row] for row in _distinct(centres, _POINTS_APART)]


def _promising_directions(
    severity: Severity, dimensions: int, design: int, gradient_count: int, rng: np.random.Generator
) -> Floats:
    """Return far-apart unit vectors to climb from, the most promising first.

    Most are probes: the axes and random directions, ranked by their severity. After the best probe
    come the gradients at the origin and at the worst of some wide samples. In many dimensions, only
    they reveal a failure region that takes over far out.
    """

    def worst_first(u: Floats) -> Floats:
        severities = _lowest_if_failed(severity(u, np.full(len(u), design)))
        return u[np.argsort(-severities, kind="stable")]

    wide = rng.normal(0, _WIDE_SPREAD, (_PROBES, dimensions))
    places = np.vstack([np.zeros(dimensions), worst_first(wide)[:gradient_count]])
    _, gradients = _severities_and_gradients(severity, places, np.full(len(places), design))
    axes = np.eye(dimensions)
    probes = worst_first(_PROBE_RADIUS * np.vstack([axes, -axes, _unit(wide)]))
    ranked = _unit(np.vstack([probes[:1], gradients[gradients.any(axis=1)], probes]))
    return ranked[_distinct(ranked, _DIRECTIONS_APART)]


def _climb(severity: Severity, directions_by_design: list[Floats]) -> _Climbs:
    """Climb on every sphere from every direction. Climbs that meet go on as one."""
    starts = [radius * directions for directions in directions_by_design for radius in _RADII]
    counts = [len(_RADII) * len(directions) for directions in directions_by_design]
    u = np.vstack(starts)
    designs = np.repeat(np.arange(len(counts)), counts)
    severities, gradients = _severities_and_gradients(severity, u, designs)
    step_shares = np.ones(len(u))
    for _ in range(_MOST_STEPS):
        trials = _turned_towards(u, gradients, step_shares)
        moving = np.flatnonzero(np.linalg.norm(trials - u, axis=1) > _SETTLED)
        if not len(moving):
            break
        trial_severities, trial_gradients = _severities_and_gradients(
            severity, trials[moving], designs[moving]
        )
        uphill = trial_severities > severities[moving]
        accepted = moving[uphill]
        u[accepted] = trials[accepted]
        severities[accepted] = trial_severities[uphill]
        gradients[accepted] = trial_gradients[uphill]
        step_shares[moving[~uphill]] /= _SHORTENING

        highest_first = np.argsort(-severities, kind="stable")
        places = np.column_stack([u, _DESIGNS_APART * designs])
        kept = highest_first[_distinct(places[highest_first], _CLIMBS_APART)]
        u, designs, step_shares = u[kept], designs[kept], step_shares[kept]
        severities, gradients = severities[kept], gradients[kept]
    return _Climbs(u, designs, severities, gradients)


def _turned_towards(u: Floats, gradients: Floats, shares: Floats) -> Floats:
    """Return each point, turned on its sphere this share of the way towards its gradient."""
    radii = np.linalg.norm(u, axis=1, keepdims=True)
    moved = u + shares[:, None] * (radii * _unit(gradients) - u)
    has_direction = moved.any(axis=1, keepdims=True)
    return radii * _unit(np.where(has_direction, moved, u))


def _maxima_that_matter(maxima: _Climbs, spheres: Integers, at_origin: Floats) -> Integers:
    """Return the rows of the distinct maxima that add probability, each sphere's highest first.

    A maximum adds little if the highest on the next sphere inside beats it: that severity is
    reached with far likelier inputs. The highest on each sphere is always kept.
    """
    highest = np.full((len(at_origin), 1 + len(_RADII)), -np.inf)  # a column a sphere, from 0
    highest[:, 0] = at_origin
    np.maximum.at(highest, (maxima.designs, spheres + 1), maxima.severities)
    on_inner_sphere = highest[maxima.designs, spheres]
    on_same_sphere = highest[maxima.designs, spheres + 1]
    kept = np.flatnonzero(maxima.severities >= np.minimum(on_inner_sphere, on_same_sphere))
    is_lesser = maxima.severities[kept] < on_same_sphere[kept]
    kept = kept[np.argsort(is_lesser, kind="stable")]
    return kept[_distinct(maxima.u[kept], _POINTS_APART)]


def _shaped(severity: Severity, centre: Floats, design: int, gradient: Floats) -> DesignPoint:
    """Return the design point at `centre`, with the spreads of Laplace's approximation.

    Along a principal axis with the curvature κ, positive towards the origin, the normal density on
    the limit state has the standard deviation (1 - βκ)^(-1/2), as in Breitung's formula.
    """
    outward = _unit(centre[None])[0]
    tangents = np.linalg.svd(outward[None])[2][1:]
    differences = _second_differences(severity, centre, design, tangents)
    outward_slope = gradient @ outward
    with np.errstate(all="ignore"):
        bending = differences / _CURVATURE_STEP**2 * np.linalg.norm(centre) / outward_slope
    if outward_slope <= 0 or not np.isfinite(bending).all():
        bending = np.zeros_like(differences)
    beta_kappa, principal_axes = np.linalg.eigh(bending)
    spreads = np.clip(1 - beta_kappa, 1 / _WIDEST**2, 1 / _NARROWEST**2) ** -0.5
    # Sobol points are most even in their first coordinates, so those go where it matters most.
    order = np.argsort(-np.abs(beta_kappa), kind="stable")
    axes = np.column_stack([outward, tangents.T @ principal_axes[:, order]])
    return DesignPoint(centre, axes, np.append(1.0, spreads[order]))


def _second_differences(severity: Severity, centre: Floats, design: int, axes: Floats) -> Floats:
    """Return the severity's Hessian along the rows of `axes`, times the step squared."""
    count = len(axes)
    first, second = np.triu_indices(count, 1)
    moves = np.vstack([np.zeros_like(centre), axes, -axes, axes[first] + axes[second]])
    severities = severity(centre + _CURVATURE_STEP * moves, np.full(len(moves), design))
    at_centre, ahead, behind, diagonal = np.split(severities, [1, count + 1, 2 * count + 1])
    differences = np.diag(ahead + behind - 2 * at_centre)
    mixed = diagonal - ahead[first] - ahead[second] + at_centre
    differences[first, second] = differences[second, first] = mixed
    return differences


def _severities_and_gradients(
    severity: Severity, u: Floats, designs: Integers
) -> tuple[Floats, Floats]:
    """Return the severity at each row of `u` and its forward differences, from one call."""
    dimensions = u.shape[1]
    moves = np.vstack([np.zeros(dimensions), np.eye(dimensions)])
    around = u[:, None] + _GRADIENT_STEP * moves
    severities = severity(around.reshape(-1, dimensions), np.repeat(designs, len(moves)))
    severities = severities.reshape(len(u), -1)
    gradients = (severities[:, 1:] - severities[:, :1]) / _GRADIENT_STEP
    return _lowest_if_failed(severities[:, 0]), np.nan_to_num(gradients)


def _distinct(points: Floats, distance: float) -> list[int]:
    """Return the rows that are at least `distance` from every row kept before them."""
    kept = []
    candidates = np.ones(len(points), dtype=bool)
    while candidates.any():
        row = int(candidates.argmax())
        kept.append(row)
        candidates &= np.linalg.norm(points - points[row], axis=1) >= distance
    return kept


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-150)


def _lowest_if_failed(severities: Floats) -> Floats:
    return np.where(np.isfinite(severities), severities, -np.inf)
