"""The cheapest design with a given nominal response (Eqs. 3, 4 and 7 of the 2014 paper)."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import InputError
from redesign_opt.models.model import Model

_STEP = 1e-5  # of the finite differences, in the unit box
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
        """The design with the least load."""
        start = min(self._scan, key=lambda sized: self.sign * sized.level)
        found = self._minimise(start, None, load_weight=1.0)
        return min(start, found, key=lambda sized: self.sign * sized.level)

    def cheapest(self, level: float | None, starts: list[Sized], *, scan: bool = True) -> Sized:
        """The cheapest design with no more load than `level` (None: any load).

        It is searched for from each of `starts`, of which one must meet the level, and from the
        best design of the scan.
        """

        def meets(sized: Sized) -> bool:
            return level is None or self.sign * (sized.level - level) <= 1e-6 * abs(level)

        def merit(sized: Sized) -> float:
            return sized.cost + _TIE_BREAK * abs(sized.cost) * float(self._load(sized.level))

        scanned = sorted(filter(meets, self._scan), key=merit)[:1] if scan else []
        found = [self._minimise(start, level, _TIE_BREAK) for start in starts[:1] + scanned]
        return min(filter(meets, found + starts + scanned), key=merit)

    def _load(self, level: float | Floats) -> Floats:
        """Logarithmic in a positive response of any size, yet defined for a negative one."""
        return self.sign * np.arcsinh(level / (1e-6 * self._typical_level))

    def _minimise(self, start: Sized, level: float | None, load_weight: float) -> Sized:
        if not len(start.point):
            return start
        cost_size = abs(start.cost) or max(abs(sized.cost) for sized in self._scan) or 1.0
        known: dict[bytes, tuple[Floats, Floats]] = {}

        def expand(point: Floats) -> tuple[Floats, Floats]:
            """The objective and the load at a point, and their gradients, from one model call."""
            if point.tobytes() not in known:
                inside = np.clip(point, 0, 1)
                steps = np.where(inside > 0.5, -_STEP, _STEP)
                around = inside + np.vstack([0 * steps, np.diag(steps)])
                levels, costs = self.model.nominal(self.designs(around))
                loads = self._load(levels)
                objectives = (1 - load_weight) * costs / cost_size + load_weight * loads
                values = np.array([objectives, loads])
                known[point.tobytes()] = values[:, 0], (values[:, 1:] - values[:, :1]) / steps
            return known[point.tobytes()]

        # A first step of a fair size, however little the cost varies within the bounds.
        gain = 1 / max(float(np.abs(expand(start.point)[1][0]).max()), 1e-9)
        offset = expand(start.point)[0][0]
        constraint = {
            "type": "ineq",
            "fun": lambda point: self._load(level or 0.0) - expand(point)[0][1],
            "jac": lambda point: -expand(point)[1][1],
        }
        result = optimize.minimize(
            lambda point: gain * (expand(point)[0][0] - offset),
            start.point,
            jac=lambda point: gain * expand(point)[1][0],
            method="SLSQP",
            bounds=[(0, 1)] * len(start.point),
            constraints=[] if level is None else [constraint],
            options={"ftol": 1e-8, "maxiter": 200},
        )
        point = np.clip(result.x, 0, 1)
        point = np.where(np.abs(point - point.round()) < 1e-9, point.round(), point)
        return self.assess(point[None])[0]
