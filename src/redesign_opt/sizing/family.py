"""The one-parameter family of cheapest designs, to which every design in every future belongs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt.arrays import Flags, Floats
from redesign_opt.errors import InputError
from redesign_opt.sizing.sizer import Sized, Sizer

_FIRST_KNOTS = 5
_DEEPEST_SPLIT = 9
_TOLERANCE = 2e-5  # of the cost: how much dearer than the optimum a design between knots may be
_OTHER_BRANCH = 0.01  # of the cost: a design between knots that is this much dearer is on a ridge
_TABLE_ROWS = 600
_INTERPOLABLE = 5e-4  # relative error in level or cost, midway between two rows


@dataclass(frozen=True)
class Family:
    """Designs by rising level (nominal response), close enough to interpolate linearly.

    Where the cheapest design jumps, as between two layouts or stock sizes, the span to the next
    row is a hole. A level in it gets the design at its safer end.
    """

    levels: Floats
    costs: Floats
    designs: Floats
    holes: Flags  # after each row
    sign: float
    bounds: Floats  # that the designs were sized within
    reaches_safest: bool  # else safer designs exist, but were not asked for
    reaches_lightest: bool

    def within_reach(self, levels: ArrayLike) -> Floats:
        return np.clip(levels, self.levels[0], self.levels[-1])

    def nearest(self, levels: ArrayLike) -> Floats:
        """The levels of the designs that are built when these are asked for."""
        reached = self.within_reach(levels)
        if not self.holes.any():
            return reached
        row = np.searchsorted(self.levels, reached, side="right") - 1
        in_hole = self.holes[row] & (reached > self.levels[row])
        return np.where(in_hole, self.levels[row + (in_hole & (self.sign < 0))], reached)

    def cost(self, levels: ArrayLike) -> Floats:
        return np.interp(self.nearest(levels), self.levels, self.costs)

    def design(self, levels: ArrayLike) -> Floats:
        """The design at each level, along a last axis."""
        built = self.nearest(levels)
        return np.stack([np.interp(built, self.levels, row) for row in self.designs.T], axis=-1)


def size_family(sizer: Sizer, low: float, high: float) -> Family:
    """Size the designs with positive levels from `low` to `high`, as far as the bounds reach."""
    safest = sizer.safest()
    lightest = sizer.cheapest(None, [safest])
    least, most = sorted([safest.level, lightest.level])
    first, last = np.clip([low, high], least, most)
    if first <= 0:
        raise InputError(f"the cheapest design has a response of {first:g}; it must be positive")
    count = _FIRST_KNOTS if last > first * (1 + 1e-9) else 1
    targets = np.geomspace(first, last, count)[:: int(sizer.sign)]  # from safe to light
    knots: list[Sized] = []
    for level in targets:
        knots.append(sizer.cheapest(level, [*knots[-1:], safest]))
    for k in range(len(knots) - 2, 0, -1):  # back, in case the light end found a better branch
        knots[k] = sizer.cheapest(targets[k], [knots[k + 1], knots[k]], tries=0)
    path = knots[:1]
    for knot in knots[1:]:
        path += _refine(sizer, path[-1], knot, _DEEPEST_SPLIT)
    rows = _unbeaten(sizer, _fill(sizer, path, first / 2), first / 2)
    levels, costs = np.array([(sized.level, sized.cost) for sized in rows]).T
    designs = sizer.designs(np.array([sized.point for sized in rows]))
    ends = [first == least, last == most][:: int(sizer.sign)]
    holes = _holes(sizer, levels, costs, designs)
    return Family(levels, costs, designs, holes, sizer.sign, sizer.bounds, ends[0], ends[1])


def _refine(sizer: Sizer, safe: Sized, light: Sized, depth: int) -> list[Sized]:
    """Knots after `safe`, up to `light`. They crowd at a bound that becomes active, and a jump."""
    if depth == 0 or np.abs(safe.point - light.point).max(initial=0) < 1e-9 or len(safe.point) < 2:
        return [light]
    between = sizer.assess((safe.point + light.point)[None] / 2)[0]
    middle, share = None, (between.level - safe.level) / ((light.level - safe.level) or np.inf)
    if 0 < share < 1:
        middle = sizer.cheapest(between.level, [between], tries=0)
        excess = (between.cost - middle.cost) / abs(middle.cost or 1)
        if excess <= _TOLERANCE and middle.cost <= safe.cost:
            return [middle, light]
    if middle is None or excess > _OTHER_BRANCH or middle.cost > safe.cost:
        level = (safe.level + light.level) / 2
        middle = sizer.cheapest(level, [light, safe], tries=0, from_all=True)
    return _refine(sizer, safe, middle, depth - 1) + _refine(sizer, middle, light, depth - 1)


def _fill(sizer: Sizer, path: list[Sized], least_level: float) -> list[Sized]:
    """Real designs all along the path."""
    points = np.array([sized.point for sized in path])
    logs = np.log(np.maximum([sized.level for sized in path], least_level))
    if np.ptp(logs) == 0:
        return path
    pieces = np.ceil(_TABLE_ROWS * np.abs(np.diff(logs)) / np.ptp(logs)).astype(int)
    between = [np.linspace(points[k], points[k + 1], n + 2)[1:-1] for k, n in enumerate(pieces)]
    return path + sizer.assess(np.vstack(between))


def _unbeaten(sizer: Sizer, rows: list[Sized], least_level: float) -> list[Sized]:
    """By rising level, the designs that no safer one matches in cost."""
    rows = [sized for sized in rows if sized.level >= least_level] or rows
    kept: list[Sized] = []
    for sized in sorted(rows, key=lambda sized: (sizer.sign * sized.level, sized.cost)):
        if not kept or (
            sized.cost < kept[-1].cost and abs(sized.level / kept[-1].level - 1) > 1e-12
        ):
            kept.append(sized)
    return kept[:: int(sizer.sign)]


def _holes(sizer: Sizer, levels: Floats, costs: Floats, designs: Floats) -> Flags:
    """Try the design midway between each two rows."""
    if len(levels) == 1:
        return np.zeros(1, dtype=bool)
    expected = np.array([(values[1:] + values[:-1]) / 2 for values in (levels, costs)])
    found = np.array(sizer.model.nominal((designs[1:] + designs[:-1]) / 2))
    sizes = np.array([expected[0], np.maximum(np.abs(expected[1]), np.ptp(costs))])
    return np.append((np.abs(found - expected) > _INTERPOLABLE * sizes).any(axis=0), False)
