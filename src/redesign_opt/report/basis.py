"""The figure of basis values."""

import numpy as np
from matplotlib.figure import Figure

from redesign_opt.measurements import BasisValues, ConditionBasisValues
from redesign_opt.report.style import BLUE, GREY, ORANGE, new_figure, plain, with_unit

_MOST_NAMED = 50
_GAP = 1  # between conditions, in the width of a batch


def plot_basis(
    basis: BasisValues | ConditionBasisValues, *, name: str = "value", unit: str = ""
) -> Figure:
    """The results of each batch and condition, above the recommended A- and B-basis."""
    conditions = {"": basis} if isinstance(basis, BasisValues) else basis.conditions
    figure = new_figure()
    (axes,) = figure.axes
    ticks: dict[int, str] = {}
    middles, start = [], 0
    for own in conditions.values():
        batches = own.batches or {"": own.values}
        for place, (batch, values) in enumerate(batches.items(), start):
            ticks[place] = plain(batch[:20])
            # Spread sideways, so that equal results do not hide each other.
            sideways = np.linspace(-0.15, 0.15, len(values) + 2)[1:-1]
            axes.plot(place + sideways, values, "ko", markersize=3, label="Results")
            axes.hlines(values.mean(), place - 0.3, place + 0.3, GREY, label="Mean")
        span = (start - 0.5, start + len(batches) - 0.5)
        if own.recommended.b is not None:
            axes.hlines(own.recommended.b, *span, BLUE, label="B-basis")
        if own.recommended.a is not None:
            axes.hlines(own.recommended.a, *span, ORANGE, "--", label="A-basis")
        middles.append(sum(span) / 2)
        start += len(batches) + _GAP
    axes.grid(axis="x", visible=False)
    shown = ticks if len(ticks) <= _MOST_NAMED and any(ticks.values()) else {}
    axes.set_xticks(list(shown), list(shown.values()), rotation=_rotation(list(shown.values())))
    axes.set(xlabel="Batch" if any(ticks.values()) else "", ylabel=with_unit(name, unit))
    if 0 < len(list(filter(None, conditions))) <= _MOST_NAMED:
        names = [plain(condition[:20]) for condition in conditions]
        above = axes.secondary_xaxis("top")
        above.set_xticks(middles, names, rotation=_rotation(names))
        above.tick_params(length=0)
        above.spines["top"].set_visible(False)
    return figure


def _rotation(labels: list[str]) -> int:
    """Upright, if the labels would not fit side by side."""
    return 90 if len(labels) * (max(map(len, labels), default=0) + 1) > 55 else 0
