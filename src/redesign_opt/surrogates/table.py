"""p_f over the family of designs and the model error, tabulated for quick look-up."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from redesign_opt.arrays import Floats


@dataclass(frozen=True)
class PfTable:
    """log p_f on an even grid: rows in log level, columns in the log of the true level.

    The true level is the level times the scale, which is 1 less the model error. p_f depends on
    it steeply, and the rows differ only gently.
    """

    log_pf: Floats
    rows: tuple[float, float]
    columns: tuple[float, float]

    def __call__(self, levels: ArrayLike, scales: ArrayLike) -> Floats:
        """p_f at each level and scale, broadcast together; constant past the table's edges."""
        log_levels = np.log(levels)
        height, width = self.log_pf.shape
        row, down = cells(log_levels, *self.rows, height)
        column, across = cells(np.log(scales) + log_levels, *self.columns, width)
        return np.exp(bilinear(self.log_pf, row, down, column, across))

    def steepness(self) -> float:
        """How fast the reliability index changes with the log of the response, near 3."""
        indices = -special.ndtri_exp(np.minimum(self.log_pf[len(self.log_pf) // 2], -1e-9))
        order = np.argsort(indices)
        logs = np.interp([2, 4], indices[order], np.linspace(*self.columns, len(indices))[order])
        return 2 / max(abs(logs[1] - logs[0]), 1e-9)


def cells(values: Floats, low: float, high: float, count: int) -> tuple[np.ndarray, Floats]:
    """Among `count` even nodes: the node below each value, and how far it is to the next."""
    position = (values - low) * ((count - 1) / (high - low) if high > low else 0.0)
    position = np.clip(position, 0, count - 1 - 1e-9)
    node = position.astype(np.intp)
    return node, position - node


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
