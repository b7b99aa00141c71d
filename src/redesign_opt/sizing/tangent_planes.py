"""Choosing a target's node by the tangent planes of the optimal cost.

The optimal objective V(t), with a price on any shortfall, is a function of the target t. It is
nearly linear between kinks, where a mode or a bound stops governing. The kinks mostly bend it
upwards, so it is nearly convex; and a convex function is the highest of its tangent planes. So a
target goes to the node k with the highest

    V(t_k) + ∇V(t_k) · (t - t_k) - c_k Σ_modes w_k (t - t_k)²

That finds the right side of a kink without being told where the kink is. The last term is for where
V bends down or jumps: the curvature c_k is twice what takes the plane below every other node.
"""

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.sizing import listed_designs
from redesign_opt.sizing.design_map import SIZING_NOISE, DesignMap
from redesign_opt.sizing.listed_designs import Rows

_LEAST_CURVATURE = 0.02  # so that of two equal planes the nearer node wins
_IDLE_WEIGHT = 0.01  # w of a mode that does not govern, whose target hardly matters; else w is 1
_RULED_OUT = 1e9  # lowers a plane below all others


class TangentPlanes:
    """The planes of the nodes in `rows`, which have the same stock sizes.

    A node is **rigid** if its signed responses do not follow its target, as for the lightest
    design. It serves only targets that it meets as it stands.
    """

    def __init__(self, design_map: DesignMap, rows: Rows) -> None:
        follows_target = design_map.response_slopes[:, :, rows].any(axis=(0, 1))
        rigid = ~(follows_target | design_map.falls_short[:, rows].any(axis=0))
        self.rows = np.append(rows[~rigid], rows[rigid])
        self._first_rigid = int(np.count_nonzero(~rigid))
        self._rigid_responses = design_map.signed_responses[:, rows[rigid]].T
        # Targets are measured from their middle, so that their squares lose no digits.
        self.centre = np.median(design_map.node_targets, axis=1)
        self._coefficients = _coefficients(design_map, self.rows, self.centre)

    def highest(self, targets: Floats) -> Rows:
        """Return the node whose plane is highest at each target."""
        terms = plane_terms(targets, self.centre).T
        best = np.empty(len(terms), dtype=np.intp)
        size = max(1, listed_designs.CELLS_AT_ONCE // len(self.rows))
        for start in range(0, len(terms), size):
            batch = slice(start, start + size)
            heights = terms[batch] @ self._coefficients
            for column, signed_responses in enumerate(self._rigid_responses, self._first_rigid):
                misses = signed_responses[:, None] > targets[:, batch] + listed_designs.MEETS
                heights[:, column] -= _RULED_OUT * misses.any(axis=0)
            best[batch] = heights.argmax(axis=1)
        return self.rows[best]

    def heights(self, terms: Floats) -> Floats:
        """Return the height of the highest plane, at the targets with these `plane_terms`."""
        return (self._coefficients.T @ terms).max(axis=0)


def plane_terms(targets: Floats, centre: Floats) -> Floats:
    """Return rows of 1, of each t, and of each t², with the targets t measured from `centre`."""
    centred = targets - centre[:, None]
    return np.vstack([np.ones(centred.shape[1]), centred, centred**2])


def _coefficients(design_map: DesignMap, rows: Rows, centre: Floats) -> Floats:
    """Return each curved plane as a column: its coefficients of 1, of each t, and of each t²."""
    nodes = [design_map.nodes[row] for row in rows]
    targets = design_map.node_targets[:, rows].T - centre
    values = np.array([node.penalised for node in nodes])
    slopes = np.array([node.penalised_slopes for node in nodes])
    governs = np.array([node.sized.governed_by(node.target) for node in nodes])
    none_governs = ~governs.any(axis=1, keepdims=True)
    weights = np.where(governs | none_governs, 1, _IDLE_WEIGHT)

    # The axes are: k, the plane's node; j, another node; m, a mode.
    offsets = targets[None] - targets[:, None]
    heights = values[:, None] + np.einsum("km,kjm->kj", slopes, offsets)
    overshoots = heights - values - SIZING_NOISE
    squared_distances = np.einsum("km,kjm->kj", weights, offsets**2)
    needed = (overshoots / np.maximum(squared_distances, 1e-12)).max(axis=1)
    curvatures = np.maximum(2 * needed, _LEAST_CURVATURE)[:, None] * weights

    constants = values - (slopes * targets + curvatures * targets**2).sum(axis=1)
    linear = slopes + 2 * curvatures * targets
    return np.vstack([constants, linear.T, -curvatures.T])
