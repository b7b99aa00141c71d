"""The model error of a redesign, given that of the design that was tested.

In standard normal space the two errors are jointly normal:

    u_redesign = ρ u_tested + sqrt(1 - ρ²) u_fresh

The correlation ρ is either fixed, or falls with the distance d between the designs as
ρ = correlation^((d / at_change)²), which is a Gaussian process with a squared-exponential kernel.
"""

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.problem.distributions import Distribution
from redesign_opt.problem.error_factors import factor_at
from redesign_opt.problem.response_scale import LogScale
from redesign_opt.problem.terms import Similarity

_SAME_DESIGN = 1e-7  # a distance that is only the rounding of sizing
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
    return similarity.correlation ** (np.where(differs, distances, 0) / similarity.at_change) ** 2


class ShiftCurve:
    """A model error's shift as a function of its u, tabulated since the search asks so often."""

    def __init__(self, error: Distribution, scale: LogScale) -> None:
        self._scale = scale
        self._shifts = scale.shift(factor_at(error, _U))

    def of_redesign(self, u_tested: Floats, u_fresh: Floats, correlations: Floats) -> Floats:
        """Return the shift of a redesign, by the equation above."""
        u = correlations * u_tested + np.sqrt(1 - correlations**2) * u_fresh
        # The grid is even, so this is quicker than np.interp, which searches it.
        position = (u - _U[0]) / (_U[1] - _U[0])
        node = np.clip(position, 0, len(_U) - 2).astype(np.intp)
        at_node, fraction = self._shifts[node], np.clip(position - node, 0, 1)
        return at_node + fraction * (self._shifts[node + 1] - at_node)

    def u_at(self, error_factors: Floats) -> Floats:
        """Return the u of these error factors. A factor falls as its u rises."""
        rising = -self._scale.sign
        return np.interp(rising * self._scale.shift(error_factors), rising * self._shifts, _U)
