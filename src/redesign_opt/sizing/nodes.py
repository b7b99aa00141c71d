"""A node of the design map: a sized design, with how it changes when its target does.

The slopes are post-optimality sensitivities, found by sizing again for a slightly different target.
They hold as long as the same modes, constraints and bounds are active.
"""

from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Flags, Floats, stream
from redesign_opt.sizing.calculated import AT_LIMIT, CalculatedDesign
from redesign_opt.sizing.local_sizer import LocalSizer

ASIDE = 0.02  # of a target: a node this far from a kink has slopes, and still serves the kink
_NUDGE = 4e-3  # of a target: far above the optimiser's tolerance, yet seldom across a kink
_JUMP = 0.1  # in the unit box: a design that moves so far for a nudge is another optimum
# Against the objective, which is about the log of the cost. It is steeper than any real cost, so
# the edge of what is reachable is one more kink that bends upwards.
_SHORTFALL_PRICE = 50.0


@dataclass(frozen=True)
class DesignNode:
    """The design that was sized for a target. Slopes have a last axis for the target's modes.

    Attributes:
        target: What it was sized for.
        sized: The design.
        pinned: Whether it stands for its own target alone, as on a kink, where no slopes hold.
        penalised: The objective, plus a price on any shortfall.
        penalised_slopes: The slopes of that.
        objective_slopes: Those of the objective.
        response_slopes: Those of the signed responses, a row a mode.
        coordinate_slopes: Those of the design's coordinates, a row a variable.
    """

    target: Floats
    sized: CalculatedDesign
    pinned: bool
    penalised: float
    penalised_slopes: Floats
    objective_slopes: Floats
    response_slopes: Floats
    coordinate_slopes: Floats


def node_without_slopes(
    target: Floats, sized: CalculatedDesign, *, pinned: bool = False
) -> DesignNode:
    """Return a node whose design stays the same, whatever the target."""
    return _node(target, sized, _zero_slopes(target, sized), pinned)


def node_with_slopes(local: LocalSizer, target: Floats, sized: CalculatedDesign) -> DesignNode:
    """Return the node of a design that was sized for a target. On a kink, it is pinned."""
    slopes = _zero_slopes(target, sized)
    governing = sized.governed_by(target)
    for mode in np.flatnonzero(governing):
        along_mode = _slopes_along(local, target, sized, np.arange(len(target)) == mode)
        if along_mode is None:
            return node_without_slopes(target, sized, pinned=True)
        slopes[:, mode] = along_mode
    # Targets differ most in all modes together, where large slopes of opposite signs must cancel.
    # So the slopes are corrected to add up to the one that is measured in that direction.
    if governing.sum() > 1:
        together = _slopes_along(local, target, sized, governing)
        if together is not None:
            slopes[:, governing] += (together - slopes.sum(axis=1))[:, None] / governing.sum()
    return _node(target, sized, slopes, pinned=False)


def nodes_around(local: LocalSizer, target: Floats, sized: CalculatedDesign) -> list[DesignNode]:
    """Return a sized design's node; and if that is on a kink, also one a little aside."""
    node = node_with_slopes(local, target, sized)
    if not node.pinned:
        return [node]
    aside = target + ASIDE * stream(0, str(target)).uniform(-1, 1, len(target))
    return [node, node_with_slopes(local, aside, local.with_same_sizes(aside, sized.design))]


def _slopes_along(
    local: LocalSizer, target: Floats, sized: CalculatedDesign, modes: Flags
) -> Floats | None:
    """Return the slopes of `_quantities` as the targets of these modes move together.

    The difference is taken to a side on which the same limits are active; None if there is none.
    """
    point = local.design_set.point
    active = _active_set(local, target, sized)
    for step in (-_NUDGE, _NUDGE):
        nudged_target = target + step * modes
        nudged = local.with_same_sizes(nudged_target, sized.design)
        moved = np.abs(point(nudged.design) - point(sized.design)).max()
        if moved < _JUMP and _active_set(local, nudged_target, nudged) == active:
            change = _quantities(local, nudged_target, nudged) - _quantities(local, target, sized)
            return change / step
    return None


def _active_set(local: LocalSizer, target: Floats, sized: CalculatedDesign) -> list[bool]:
    """Return which modes govern, which fall short, and which constraints and bounds are reached."""
    point = local.design_set.point(sized.design)
    return [
        *sized.governed_by(target),
        *sized.falls_short_in(target),
        *(sized.violations > -AT_LIMIT),
        *(np.minimum(point, 1 - point) < AT_LIMIT),
    ]


def _quantities(local: LocalSizer, target: Floats, sized: CalculatedDesign) -> Floats:
    """Return all that a node has slopes of, in the order of its fields."""
    objectives = [_penalised(target, sized), sized.objective]
    coordinates = local.design_set.coordinates(sized.design)
    return np.concatenate([objectives, sized.signed_responses, coordinates])


def _zero_slopes(target: Floats, sized: CalculatedDesign) -> Floats:
    """Return zeros, with a row for each of `_quantities` and a column a mode."""
    return np.zeros((2 + len(target) + len(sized.design), len(target)))


def _node(target: Floats, sized: CalculatedDesign, slopes: Floats, pinned: bool) -> DesignNode:
    response_slopes, coordinate_slopes = np.split(slopes[2:], [len(target)])
    return DesignNode(
        target=target,
        sized=sized,
        pinned=pinned,
        penalised=_penalised(target, sized),
        penalised_slopes=slopes[0],
        objective_slopes=slopes[1],
        response_slopes=response_slopes,
        coordinate_slopes=coordinate_slopes,
    )


def _penalised(target: Floats, sized: CalculatedDesign) -> float:
    excesses = sized.signed_responses - target
    return sized.objective + _SHORTFALL_PRICE * float(excesses[excesses > AT_LIMIT].sum())
