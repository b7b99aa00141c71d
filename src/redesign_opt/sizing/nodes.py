"""A sized design, with how it changes when a little more or less is asked of it."""

from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.sizing.calculated import AT_LIMIT, CalculatedDesign
from redesign_opt.sizing.sizer import Sizer

_NUDGE = 4e-3  # of a demand
_JUMP = 0.1  # in the unit box: a design that moves so far for a nudge is another optimum
_SHORTFALL_PRICE = 50.0  # against the objective, which is about the log of the cost


@dataclass(frozen=True)
class DesignNode:
    """The design that was sized for `wanted`. Slopes have a last axis for the modes' demands.

    `value` is the objective with a price on any shortfall. An anchor on a kink has no slopes that
    hold all around it. It is `pinned`: it stands for `wanted` alone.
    """

    wanted: Floats
    sized: CalculatedDesign
    pinned: bool
    value: float
    value_slopes: Floats
    objective_slopes: Floats
    demand_slopes: Floats
    coordinate_slopes: Floats

    @property
    def short(self) -> Flags:
        """The modes whose demand no design meets."""
        return self.sized.signed_responses > self.wanted + AT_LIMIT


def pinned_anchor(wanted: Floats, sized: CalculatedDesign) -> DesignNode:
    return _anchor(
        wanted, sized, np.zeros((2 + len(wanted) + len(sized.design), len(wanted))), True
    )


def anchor_at(sizer: Sizer, wanted: Floats, sized: CalculatedDesign) -> DesignNode:
    """Size again with each governing mode nudged, to the side on which the same limits govern."""

    def figures(own: CalculatedDesign, asked: Floats) -> Floats:
        coordinates = sizer.design_set.coordinates(own.design)
        return np.concatenate(
            [[_value(own, asked), own.objective], own.signed_responses, coordinates]
        )

    def slope_along(direction: Flags) -> Floats | None:
        for step in (-_NUDGE, _NUDGE):
            asked = wanted + step * direction
            nudged = sizer.with_same_sizes(asked, sized.design)
            moved = np.abs(
                sizer.design_set.point(nudged.design) - sizer.design_set.point(sized.design)
            ).max()
            if moved < _JUMP and _limits(sizer, nudged, asked) == _limits(sizer, sized, wanted):
                return (figures(nudged, asked) - figures(sized, wanted)) / step
        return None

    slopes = np.zeros((len(figures(sized, wanted)), len(wanted)))
    governing = sized.governed_by(wanted) & bool(sizer.design_set.dimensions)
    for mode in np.flatnonzero(governing):
        if (slope := slope_along(np.arange(len(wanted)) == mode)) is None:
            return pinned_anchor(wanted, sized)
        slopes[:, mode] = slope
    # Requests differ most in all modes together, where large slopes of opposite signs must cancel.
    if governing.sum() > 1 and (together := slope_along(governing)) is not None:
        slopes[:, governing] += (together - slopes.sum(axis=1))[:, None] / governing.sum()
    return _anchor(wanted, sized, slopes, False)


def _anchor(wanted: Floats, sized: CalculatedDesign, slopes: Floats, pinned: bool) -> DesignNode:
    signed_responses, coordinates = np.split(slopes[2:], [len(wanted)])
    value = _value(sized, wanted)
    return DesignNode(
        wanted, sized, pinned, value, slopes[0], slopes[1], signed_responses, coordinates
    )


def _value(sized: CalculatedDesign, wanted: Floats) -> float:
    excesses = sized.signed_responses - wanted
    return sized.objective + _SHORTFALL_PRICE * float(excesses[excesses > AT_LIMIT].sum())


def _limits(sizer: Sizer, sized: CalculatedDesign, wanted: Floats) -> list[bool]:
    """Which modes govern, which fall short, and which constraints and bounds are reached."""
    point = sizer.design_set.point(sized.design)
    return [
        *sized.governed_by(wanted),
        *(sized.signed_responses > wanted + AT_LIMIT),
        *(sized.violations > -AT_LIMIT),
        *(np.minimum(point, 1 - point) < AT_LIMIT),
    ]
