"""The one-parameter family of cheapest designs, to which every design in every future belongs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt.arrays import Floats
from redesign_opt.surrogates.sizing import Sized, Sizer

_FIRST_KNOTS = 5
_DEEPEST_SPLIT = 7
_TOLERANCE = 2e-5  # of the cost: how much dearer than the optimum a design between knots may be
_TABLE_ROWS = 600


@dataclass(frozen=True)
class Family:
    """Designs by rising level (nominal response), close enough to interpolate linearly."""

    levels: Floats
    costs: Floats
    designs: Floats
    bounds: Floats  # that the designs were sized within
    reaches_safest: bool  # else safer designs exist, but were not asked for

    def nearest(self, levels: ArrayLike) -> Floats:
        """The levels themselves, or the nearest that the family has."""
        return np.clip(levels, self.levels[0], self.levels[-1])

    def cost(self, levels: ArrayLike) -> Floats:
        return np.interp(np.asarray(levels), self.levels, self.costs)

    def design(self, levels: ArrayLike) -> Floats:
        """The design at each level, along a last axis."""
        levels = np.asarray(levels)
        return np.stack([np.interp(levels, self.levels, row) for row in self.designs.T], axis=-1)


def size_family(sizer: Sizer, low: float, high: float) -> Family:
    """Size the designs with levels from `low` to `high`, as far as the bounds reach."""
    safest = sizer.safest()
    lightest = sizer.cheapest(None, [safest])
    least, most = sorted([safest.level, lightest.level])
    first, last = np.clip([low, high], least, most)
    first = max(first, 1e-6 * last)
    count = _FIRST_KNOTS if last > first * (1 + 1e-9) else 1
    knots: list[Sized] = []
    for level in np.geomspace(first, last, count)[:: int(sizer.sign)]:  # from safe to light
        knots.append(sizer.cheapest(level, [*knots[-1:], safest]))
    for light in range(len(knots) - 2, 0, -1):  # back, in case the light end found a better branch
        knots[light] = sizer.cheapest(
            knots[light].level, [knots[light + 1], knots[light]], scan=False
        )
    path = knots[:1]
    for knot in knots[1:]:
        path += _refine(sizer, path[-1], knot, _DEEPEST_SPLIT)
    return _tabulate(sizer, path, low <= safest.level <= high or count == 1)


def _refine(sizer: Sizer, safe: Sized, light: Sized, depth: int) -> list[Sized]:
    """Knots after `safe`, up to `light`. They crowd where a bound becomes active."""
    if depth == 0 or np.abs(safe.point - light.point).max(initial=0) < 1e-9 or len(safe.point) < 2:
        return [light]
    between = sizer.assess((safe.point + light.point)[None] / 2)[0]
    if not min(safe.level, light.level) < between.level < max(safe.level, light.level):
        middle = sizer.cheapest(np.sqrt(safe.level * light.level), [light, safe], scan=False)
    else:
        middle = sizer.cheapest(between.level, [between], scan=False)
        if between.cost - middle.cost <= _TOLERANCE * abs(middle.cost):
            return [middle, light]
    return _refine(sizer, safe, middle, depth - 1) + _refine(sizer, middle, light, depth - 1)


def _tabulate(sizer: Sizer, path: list[Sized], reaches_safest: bool) -> Family:
    """Calculate real designs all along the path, and keep those that no other beats."""
    points, logs = np.array([s.point for s in path]), np.log([s.level for s in path])
    rows = list(path)
    if np.ptp(logs) > 0:
        pieces = np.ceil(_TABLE_ROWS * np.abs(np.diff(logs)) / np.ptp(logs)).astype(int)
        between = [np.linspace(points[k], points[k + 1], n + 2)[1:-1] for k, n in enumerate(pieces)]
        rows += sizer.assess(np.vstack(between))
    rows.sort(key=lambda sized: (sizer.sign * sized.level, sized.cost))
    kept = rows[:1]
    for sized in rows[1:]:
        if sized.cost < kept[-1].cost and abs(sized.level / kept[-1].level - 1) > 1e-12:
            kept.append(sized)
    kept = [sized for sized in kept[:: int(sizer.sign)] if sized.level > 0]
    return Family(
        np.array([sized.level for sized in kept]),
        np.array([sized.cost for sized in kept]),
        sizer.designs(np.array([sized.point for sized in kept])),
        sizer.bounds,
        reaches_safest,
    )
