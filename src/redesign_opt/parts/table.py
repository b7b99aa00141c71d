"""p_f over the family of designs and the model error, tabulated for quick look-up."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from redesign_opt.arrays import Floats


@dataclass(frozen=True)
class Grid:
    """Rows that are even in log level, and columns that crowd towards where p_f vanishes.

    The true level is the level times the scale, which is 1 less the model error. p_f depends on
    it steeply, and the rows differ only gently. A depth is how far the log true level is past
    its row's edge, towards failure. The columns are even in log(1 + depth / softness): nearly
    even in depth for a long tail, and ever closer at the cliff that bounded variables give.
    """

    rows: tuple[float, float]
    edges: Floats
    sign: float
    deepest: float
    softness: float

    def column(self, depths: Floats) -> Floats:
        return np.log1p(np.maximum(depths, 0) / self.softness)

    def depths(self, count: int) -> Floats:
        """Of `count` columns."""
        return self.softness * np.expm1(np.linspace(0, self.column(np.array(self.deepest)), count))

    def true_levels(self) -> Floats:
        """The least and the greatest that the table covers."""
        logs = np.append(self.edges, self.edges + self.sign * self.deepest)
        return np.exp([logs.min(), logs.max()])


@dataclass(frozen=True)
class PfTable:
    grid: Grid
    log_pf: Floats

    def __call__(self, levels: ArrayLike, scales: ArrayLike) -> Floats:
        """p_f at each level and scale, broadcast together; constant past the table's edges."""
        grid, log_levels, (height, width) = self.grid, np.log(levels), self.log_pf.shape
        row, down = cells(log_levels, *grid.rows, height)
        depths = grid.sign * (np.log(scales) + (log_levels - linear(grid.edges, row, down)))
        last = float(grid.column(np.array(grid.deepest)))
        column, across = cells(grid.column(depths), 0, last, width)
        return np.exp(bilinear(self.log_pf, row, down, column, across))

    def steepness(self) -> float:
        """How fast the reliability index changes with the log of the response, near 3."""
        scores = special.ndtri_exp(np.minimum(self.log_pf[len(self.log_pf) // 2], -1e-9))
        depths = np.interp([-4, -2], np.maximum.accumulate(scores), self.grid.depths(len(scores)))
        return 2 / max(depths[1] - depths[0], 1e-9)


def tabulate(grid: Grid, width: int, pf: Callable[[Floats, Floats], Floats]) -> PfTable:
    """The table of `pf`, which takes a column of levels and a matrix of scales."""
    log_levels = np.linspace(*grid.rows, len(grid.edges))[:, None]
    scales = np.exp(grid.edges[:, None] + grid.sign * grid.depths(width) - log_levels)
    return PfTable(grid, np.log(np.maximum(pf(np.exp(log_levels), scales), 1e-100)))


def cells(values: Floats, low: float, high: float, count: int) -> tuple[np.ndarray, Floats]:
    """Among `count` even nodes: the node below each value, and how far it is to the next."""
    position = (values - low) * ((count - 1) / (high - low) if high > low else 0.0)
    position = np.clip(position, 0, count - 1 - 1e-9)
    node = position.astype(np.intp)
    return node, position - node


def linear(values: Floats, node: np.ndarray, onward: Floats) -> Floats:
    """Interpolate a row within the given cells."""
    return values[node] + onward * (values[node + 1] - values[node])


def bilinear(
    table: Floats, row: np.ndarray, down: Floats, column: np.ndarray, across: Floats
) -> Floats:
    """Interpolate a table within the given cells."""
    flat, width = table.ravel(), table.shape[1]
    corner = row * width + column
    upper, lower = flat.take(corner), flat[width:].take(corner)
    upper += across * (flat[1:].take(corner) - upper)
    lower += across * (flat[width + 1 :].take(corner) - lower)
    return upper + down * (lower - upper)
