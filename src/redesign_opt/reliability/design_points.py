"""Finding where in standard normal space the severity is high, on spheres of growing radius."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from redesign_opt.arrays import Floats

# The severity at each row of scores, for the design with that row's number; NaN where it fails.
Severity = Callable[[Floats, NDArray[np.intp]], Floats]

RADII = np.array([1.5, 3.0, 4.5, 6.0, 7.5])
_PROBES = 256
_STARTS = ((8, 6), (48, 200))  # climbs, and gradients to choose them from, in each round
_CROWDED = 0.5  # peaks on one sphere, for each start
_CLIMBS = 15
_MOST_PEAKS = 126


@dataclass(frozen=True)
class DesignPoint:
    """A local maximum of the severity on a sphere, and the shape of the failure region there."""

    centre: Floats
    axes: Floats  # orthonormal columns: outward first, then from most to least curved
    spreads: Floats  # of the normal density within the region, along each axis


def find_peaks(
    severity: Severity, dimensions: int, designs: int, rng: np.random.Generator
) -> tuple[list[DesignPoint], bool]:
    """The peaks that matter to any of the designs, and whether there may be more of them.

    Separate failure regions each get their own. While most climbs end on peaks of their own,
    more are started.
    """
    for count, gradients in _STARTS:
        starts = [
            _directions(severity, dimensions, k, gradients, rng)[:count] for k in range(designs)
        ]
        owners = np.repeat(np.arange(designs), [len(RADII) * len(found) for found in starts])
        points = np.vstack([radius * found for found in starts for radius in RADII])
        points, owners, values, slopes = _climb(severity, points, owners)
        rings = np.abs(np.linalg.norm(points, axis=1)[:, None] - RADII).argmin(axis=1)
        best = np.full((designs, len(RADII) + 1), -np.inf)
        np.maximum.at(best, (owners, rings + 1), values)
        best[:, 0] = severity(np.zeros((designs, dimensions)), np.arange(designs))
        # A peak that the best one on the sphere inside beats adds little probability.
        inside, own = best[owners, rings], best[owners, rings + 1]
        kept = np.flatnonzero(values >= np.minimum(inside, own))
        kept = kept[np.argsort(values[kept] < own[kept], kind="stable")]
        kept = kept[_distinct(points[kept], 1.0)]
        crowded = np.bincount(rings[kept], minlength=1).max() > _CROWDED * count
        if not crowded:
            break
    peaks = [_peak(severity, points[row], owners[row], slopes[row]) for row in kept[:_MOST_PEAKS]]
    return peaks, bool(crowded or len(kept) > _MOST_PEAKS)


def merged(peaks: list[DesignPoint], more: list[DesignPoint]) -> list[DesignPoint]:
    """With those of another mode that lie elsewhere."""
    both = peaks + more
    return [both[row] for row in _distinct(np.array([own.centre for own in both]), 1.0)]


def _directions(
    severity: Severity, dimensions: int, design: int, gradients: int, rng: np.random.Generator
) -> Floats:
    """Far-apart directions to climb from, the most promising first.

    Most are probes. The gradients at the origin and at the worst of some wide samples follow the
    best probe: in many dimensions, only they reveal a failure mode that takes over far out.
    """

    def worst_first(points: Floats) -> Floats:
        values = _finite(severity(points, np.full(len(points), design)))
        return points[np.argsort(-values, kind="stable")]

    wide = rng.normal(0, 2.5, (_PROBES, dimensions))
    steep = np.vstack([np.zeros(dimensions), worst_first(wide)[:gradients]])
    slopes = _value_and_slope(severity, steep, np.full(len(steep), design))[1]
    probes = worst_first(5 * np.vstack([np.eye(dimensions), -np.eye(dimensions), _unit(wide)]))
    ranked = _unit(np.vstack([probes[:1], slopes[slopes.any(axis=1)], probes]))
    return ranked[_distinct(ranked, 0.8)]


def _climb(
    severity: Severity, points: Floats, owners: NDArray[np.intp]
) -> tuple[Floats, NDArray[np.intp], Floats, Floats]:
    """Turn each point towards its gradient, on its sphere. Points that meet are merged."""
    values, slopes = _value_and_slope(severity, points, owners)
    steps = np.ones(len(points))
    for _ in range(_CLIMBS):
        radii = np.linalg.norm(points, axis=1, keepdims=True)
        turned = points + steps[:, None] * (radii * _unit(slopes) - points)
        turned = radii * _unit(np.where(turned.any(axis=1, keepdims=True), turned, points))
        moving = np.flatnonzero(np.linalg.norm(turned - points, axis=1) > 0.05)
        if not len(moving):
            break
        new_values, new_slopes = _value_and_slope(severity, turned[moving], owners[moving])
        rose = new_values > values[moving]
        points[moving[rose]] = turned[moving[rose]]
        values[moving[rose]], slopes[moving[rose]] = new_values[rose], new_slopes[rose]
        steps[moving[~rose]] /= 3
        order = np.argsort(-values, kind="stable")
        order = order[_distinct(np.column_stack([points, 10 * owners])[order], 0.5)]
        points, owners, values = points[order], owners[order], values[order]
        slopes, steps = slopes[order], steps[order]
    return points, owners, values, slopes


def _peak(severity: Severity, centre: Floats, design: int, slope: Floats) -> DesignPoint:
    """Laplace's approximation: the region's curvature widens or narrows the density across it."""
    outward = _unit(centre[None])[0]
    across = np.linalg.svd(outward[None])[2][1:]
    step, (first, second) = 0.5, np.triu_indices(len(across), 1)
    moves = step * np.vstack([0 * outward, across, -across, across[first] + across[second]])
    values = severity(centre + moves, np.full(len(moves), design))
    at, ahead, behind, pairs = np.split(values, [1, len(across) + 1, 2 * len(across) + 1])
    hessian = np.diag(ahead + behind - 2 * at)
    hessian[first, second] = hessian[second, first] = pairs - ahead[first] - ahead[second] + at
    with np.errstate(all="ignore"):
        bending = hessian / step**2 * np.linalg.norm(centre) / (slope @ outward)
    if slope @ outward <= 0 or not np.isfinite(bending).all():
        bending = np.zeros_like(hessian)
    curvatures, turns = np.linalg.eigh(bending)
    spreads = np.clip(1 - curvatures, 1 / 2.0**2, 1 / 0.8**2) ** -0.5
    order = np.argsort(-np.abs(curvatures), kind="stable")
    axes = np.column_stack([outward, across.T @ turns[:, order]])
    return DesignPoint(centre, axes, np.append(1.0, spreads[order]))


def _value_and_slope(
    severity: Severity, points: Floats, owners: NDArray[np.intp]
) -> tuple[Floats, Floats]:
    step, dimensions = 0.02, points.shape[1]
    around = points[:, None] + step * np.eye(dimensions + 1, dimensions, -1)
    values = severity(around.reshape(-1, dimensions), np.repeat(owners, dimensions + 1))
    values = values.reshape(len(points), -1)
    return _finite(values[:, 0]), np.nan_to_num((values[:, 1:] - values[:, :1]) / step)


def _distinct(points: Floats, distance: float) -> list[int]:
    """The rows that are at least `distance` from every row kept before them."""
    free, kept = np.ones(len(points), dtype=bool), []
    while free.any():
        kept.append(int(free.argmax()))
        free &= np.linalg.norm(points - points[kept[-1]], axis=1) >= distance
    return kept


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-150)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, -np.inf)
