"""The cheapest design with a given nominal response (Eqs. 3, 4 and 7 of the 2014 paper)."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import InputError
from redesign_opt.models.model import Model
from redesign_opt.sizing.minimise import minimise_in_box

_APART = 0.3  # in the unit box
_TIE_BREAK = 1e-5  # of two designs that cost the same, prefer the safer


@dataclass(frozen=True)
class Sized:
    """A design in the unit box, its nominal response, and its cost."""

    point: Floats
    level: float
    cost: float


class Sizer:
    """Sizes within `bounds`, in a unit box that is logarithmic where they span decades."""

    def __init__(self, model: Model, bounds: Floats, sign: float) -> None:
        self.model, self.bounds, self.sign = model, bounds, sign
        self._free = bounds[0] < bounds[1]
        self._logarithmic = (bounds[0] > 0) & (bounds[1] > 5 * bounds[0])
        # Every search starts from the best of a scan, since a problem can have local optima.
        free = int(self._free.sum())
        scan = np.vstack([np.zeros(free), np.ones(free), np.full(free, 0.5)])
        if free:
            inner = qmc.Sobol(free, rng=stream(0, "sizing")).random_base2(min(9, 5 + free))
            scan = np.vstack([scan, inner, np.unique(inner.round(), axis=0)])
        self._scan = self.assess(scan)
        self._typical_level = float(np.median([abs(sized.level) for sized in self._scan]))
        if max(sized.level for sized in self._scan) <= 0:
            raise InputError(
                "the model's nominal response is not positive for any design; the errors "
                "multiply it, so state it as a magnitude"
            )

    def designs(self, points: Floats) -> Floats:
        """The designs at these rows of the unit box."""
        unit = np.zeros((len(points), len(self._free)))
        unit[:, self._free] = points
        low, high = self.bounds
        ratio = np.divide(high, low, out=np.ones_like(low), where=self._logarithmic)
        designs = np.where(self._logarithmic, low * ratio**unit, low + unit * (high - low))
        return np.clip(designs, low, high)

    def assess(self, points: Floats) -> list[Sized]:
        levels, costs = self.model.nominal(self.designs(points))
        return [Sized(*row) for row in zip(points, levels, costs, strict=True)]

    def safest(self) -> Sized:
        """The design with the least severity."""
        start = min(self._scan, key=lambda sized: self.sign * sized.level)
        found = self._minimise(start, None, severity_weight=1.0)
        return min(start, found, key=lambda sized: self.sign * sized.level)

    def cheapest(
        self, level: float | None, starts: list[Sized], *, tries: int = 3, from_all: bool = False
    ) -> Sized:
        """The cheapest design with no more severity than `level` (None: any severity).

        One of `starts` must meet the level. The search begins at the first of them, or
        `from_all`, and at `tries` good designs of the scan that lie far apart.
        """

        def meets(sized: Sized) -> bool:
            return level is None or self.sign * (sized.level - level) <= 1e-6 * abs(level)

        def merit(sized: Sized) -> float:
            return sized.cost + _TIE_BREAK * abs(sized.cost) * float(self._severity(sized.level))

        scanned: list[Sized] = []
        for sized in sorted(filter(meets, self._scan), key=merit) if tries else []:
            if all(np.abs(sized.point - other.point).max(initial=0) > _APART for other in scanned):
                scanned.append(sized)
                if len(scanned) == tries:
                    break
        origins = (starts if from_all else starts[:1]) + scanned
        found = [self._minimise(start, level, _TIE_BREAK) for start in origins]
        return min(filter(meets, found + starts + scanned), key=merit)

    def _severity(self, level: float | Floats) -> Floats:
        """Logarithmic in a positive response of any size, yet defined for a negative one."""
        return self.sign * np.arcsinh(level / (1e-6 * self._typical_level))

    def _minimise(self, start: Sized, level: float | None, severity_weight: float) -> Sized:
        if not len(start.point):
            return start
        cost_size = abs(start.cost) or max(abs(sized.cost) for sized in self._scan) or 1.0

        def measure(points: Floats) -> Floats:
            """The objective, and how much severity is to spare."""
            levels, costs = self.model.nominal(self.designs(np.clip(points, 0, 1)))
            severities = self._severity(levels)
            spare = (
                np.ones(len(severities)) if level is None else self._severity(level) - severities
            )
            return np.array(
                [(1 - severity_weight) * costs / cost_size + severity_weight * severities, spare]
            )

        point = minimise_in_box(measure, start.point)
        point = np.where(np.abs(point - point.round()) < 1e-9, point.round(), point)
        return self.assess(point[None])[0]
