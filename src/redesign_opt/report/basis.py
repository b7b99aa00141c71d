"""The figure of basis values."""

import numpy as np
from matplotlib.figure import Figure

from redesign_opt.measurements import BasisValues, ConditionBasisValues
from redesign_opt.report.style import BLUE, GREY, ORANGE, axis_label, escape_mathtext, new_figure

_MOST_NAMED = 50  # more batches or conditions go unlabelled
_LONGEST_LABEL = 20  # characters
_CHARACTERS_ACROSS = 55  # that fit side by side along the axis
_GAP = 1  # between conditions, in the width of a batch


def plot_basis(
    basis: BasisValues | ConditionBasisValues, *, name: str = "value", unit: str = ""
) -> Figure:
    """Plot the results of each batch and condition, above the recommended A- and B-basis.

    Args:
        basis: A result of `basis_values` or `basis_by_condition`.
        name: What was measured, for the axis.
        unit: Its unit.

    Returns:
        The figure.
    """
    conditions = {"": basis} if isinstance(basis, BasisValues) else basis.conditions
    figure = new_figure()
    (axes,) = figure.axes
    ticks: dict[int, str] = {}
    middles = []
    start = 0
    for result in conditions.values():
        batches = result.batches or {"": result.values}
        for position, (batch, values) in enumerate(batches.items(), start):
            ticks[position] = escape_mathtext(batch[:_LONGEST_LABEL])
            # Spread sideways, so that equal results do not hide each other.
            sideways = np.linspace(-0.15, 0.15, len(values) + 2)[1:-1]
            axes.plot(position + sideways, values, "ko", markersize=3, label="Results")
            axes.hlines(values.mean(), position - 0.3, position + 0.3, GREY, label="Mean")
        span = (start - 0.5, start + len(batches) - 0.5)
        if result.recommended.b is not None:
            axes.hlines(result.recommended.b, *span, BLUE, label="B-basis")
        if result.recommended.a is not None:
            axes.hlines(result.recommended.a, *span, ORANGE, "--", label="A-basis")
        middles.append(sum(span) / 2)
        start += len(batches) + _GAP
    axes.grid(axis="x", visible=False)
    shown = ticks if len(ticks) <= _MOST_NAMED and any(ticks.values()) else {}
    axes.set_xticks(list(shown), list(shown.values()), rotation=_rotation(list(shown.values())))
    axes.set(xlabel="Batch" if any(ticks.values()) else "", ylabel=axis_label(name, unit))
    if any(conditions) and len(conditions) <= _MOST_NAMED:
        names = [escape_mathtext(condition[:_LONGEST_LABEL]) for condition in conditions]
        above = axes.secondary_xaxis("top")
        above.set_xticks(middles, names, rotation=_rotation(names))
        above.tick_params(length=0)
        above.spines["top"].set_visible(False)
    return figure


def _rotation(labels: list[str]) -> int:
    """Return the angle of tick labels: upright, if they would not fit side by side."""
    longest = max(map(len, labels), default=0)
    return 90 if len(labels) * (longest + 1) > _CHARACTERS_ACROSS else 0
