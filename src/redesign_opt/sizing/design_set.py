"""The designs that sizing may choose from."""

import math

import numpy as np
from numpy.typing import NDArray

from redesign_opt.arrays import Floats
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.variables import stock_sizes

Picks = NDArray[np.intp]  # for each variable with stock sizes, which of them


class DesignSet:
    """A design within `bounds` is a point of the unit box, and a pick of each stock size.

    The box is logarithmic in positive variables, in which most responses are nearly linear.
    """

    def __init__(self, problem: Problem, bounds: Floats) -> None:
        self.bounds, (low, high) = bounds, bounds
        self.logarithmic = low > 0
        self.sizes: dict[int, Floats] = {}
        for column, variable in enumerate(problem.design.values()):
            sizes, leeway = stock_sizes(variable), 1e-9 * np.abs(bounds[:, column]).max()
            if sizes is not None and low[column] < high[column]:
                within = (sizes >= low[column] - leeway) & (sizes <= high[column] + leeway)
                self.sizes[column] = sizes[within]
        self.free = (low < high) & ~np.isin(np.arange(len(low)), list(self.sizes))
        self.dimensions = int(self.free.sum())
        self.counts = np.array([len(sizes) for sizes in self.sizes.values()], dtype=np.intp)
        self.combinations = math.prod(self.counts.tolist())
        self._start, end = self.coordinates(bounds)[:, self.free]
        self._span = end - self._start

    @property
    def is_listed(self) -> bool:
        """Whether every design can be listed, since no variable is continuous."""
        return not self.dimensions

    @property
    def has_stock_sizes(self) -> bool:
        """Whether any variable is chosen from stock sizes."""
        return bool(self.sizes)

    def distance(self, designs: Floats, reference: Floats) -> Floats:
        """Return the norm of the variables' relative changes, in which units do not matter."""
        units = np.where(reference == 0, 1.0, reference)
        return np.linalg.norm((designs - reference) / units, axis=-1)

    def coordinates(self, designs: Floats) -> Floats:
        """Logarithms where they are used, and else the values."""
        return np.where(self.logarithmic, np.log(np.where(self.logarithmic, designs, 1)), designs)

    def moved(self, designs: Floats, changes: Floats) -> Floats:
        """The designs whose coordinates differ by `changes`, within the bounds."""
        growth = np.exp(np.minimum(changes, 50) * self.logarithmic)
        return np.clip(designs * growth + changes * ~self.logarithmic, *self.bounds)

    def designs(self, points: Floats, picks: Picks) -> Floats:
        """A row for each point. The picks have as many rows, or one."""
        changes = np.zeros((len(points), len(self.free)))
        changes[:, self.free] = points * self._span
        designs = self.moved(self.bounds[0], changes)
        designs[:, self.free] = np.where(
            points < 1, designs[:, self.free], self.bounds[1, self.free]
        )
        for (column, sizes), pick in zip(self.sizes.items(), picks.T, strict=True):
            designs[:, column] = sizes[pick]
        return designs

    def point(self, design: Floats) -> Floats:
        return np.clip((self.coordinates(design)[..., self.free] - self._start) / self._span, 0, 1)

    def picks(self, design: Floats) -> tuple[int, ...]:
        return tuple(int(np.abs(own - design[k]).argmin()) for k, own in self.sizes.items())
