"""The model error of a redesign, given that of the design that was tested.

In standard normal space the two errors are jointly normal:

    u_redesign = ρ u_tested + sqrt(1 - ρ²) u_fresh

The correlation ρ is either fixed, or falls with the distance d between the designs as
ρ = correlation^((d / at_change)²), which is a Gaussian process with a squared-exponential kernel.
Where a future meets more than two designs, each error is drawn given all the earlier ones.
"""

from collections.abc import Sequence

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.problem.distributions import Distribution
from redesign_opt.problem.error_factors import factor_at
from redesign_opt.problem.response_scale import Scale
from redesign_opt.problem.stated_errors import Similarity

_SAME_DESIGN = 1e-7  # a distance that is only the rounding of sizing
_NOTHING_NEW = 1e-5  # a fresh spread of u below this is rounding, and may not be divided by
_U = np.linspace(-10, 10, 2001)  # fine enough for straight lines between the points


def is_partial(similarity: Similarity | None) -> bool:
    """Return whether a test leaves any of a redesign's error unknown."""
    return similarity is not None and similarity.correlation < 1


def correlation_at(similarity: Similarity | None, distances: Floats) -> Floats:
    """Return ρ for designs at these distances from the tested one."""
    if similarity is None:
        return np.ones_like(distances)
    differs = distances > _SAME_DESIGN
    if similarity.at_change is None:
        return np.where(differs, similarity.correlation, 1.0)
    exponents = (np.where(differs, distances, 0) / similarity.at_change) ** 2
    return similarity.correlation**exponents


def u_of_next_design(
    similarity: Similarity | None,
    changes: Sequence[Floats],
    u_met: Sequence[Floats],
    u_fresh: Floats,
) -> Floats:
    """Return the u of a new design's error in each future, given those of the designs met.

    The errors are L z, where L is the Cholesky factor of their correlations and z is independent
    and standard normal. L grows by a row a design. The known errors give their z, and the new
    design's is `u_fresh`.

    Args:
        similarity: That of one or more modes.
        changes: For each design met, and then the new one: its relative changes, a row a future.
        u_met: For each design met, its u: a row a mode and a column a future.
        u_fresh: In the same shape.
    """
    factor: list[list[Floats]] = []
    z: list[Floats] = []
    for number, design in enumerate(changes):
        row: list[Floats] = []
        for other, other_row in zip(changes, factor, strict=False):
            correlations = correlation_at(similarity, np.linalg.norm(design - other, axis=-1))
            row.append(_divided(correlations - _dot(row, other_row), other_row[-1]))
        known_part = _dot(row, z)
        row.append(np.sqrt(np.maximum(1 - _dot(row, row), 0)) * np.ones(len(design)))
        factor.append(row)
        if number < len(u_met):
            z.append(_divided(u_met[number] - known_part, row[-1]))
    return known_part + row[-1] * u_fresh


def _dot(first: Sequence[Floats], second: Sequence[Floats]) -> Floats | float:
    return sum((a * b for a, b in zip(first, second, strict=False)), 0.0)


def _divided(values: Floats, pivots: Floats) -> Floats:
    """Divide by a diagonal entry of L; or give 0 where that is 0, for a design met before."""
    return np.divide(values, pivots, out=np.zeros_like(values), where=pivots > _NOTHING_NEW)


class ShiftCurve:
    """A model error's shift as a function of its u, tabulated since the search asks so often."""

    def __init__(self, error: Distribution, scale: Scale) -> None:
        self._scale = scale
        self._shifts = scale.shift(factor_at(error, _U))

    def of_redesign(self, u_tested: Floats, u_fresh: Floats, correlations: Floats) -> Floats:
        """Return the shift of a redesign, by the equation above."""
        return self.shifts_at(correlations * u_tested + np.sqrt(1 - correlations**2) * u_fresh)

    def shifts_at(self, u: Floats) -> Floats:
        # The grid is even, so this is quicker than np.interp, which searches it.
        position = (u - _U[0]) / (_U[1] - _U[0])
        node = np.clip(position, 0, len(_U) - 2).astype(np.intp)
        at_node, fraction = self._shifts[node], np.clip(position - node, 0, 1)
        return at_node + fraction * (self._shifts[node + 1] - at_node)

    def u_at(self, error_factors: Floats) -> Floats:
        """Return the u of these error factors. A factor falls as its u rises."""
        rising = -self._scale.sign
        return np.interp(rising * self._scale.shift(error_factors), rising * self._shifts, _U)
