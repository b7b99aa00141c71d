"""The figure of a model error that was learnt from past tests."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from redesign_opt.measurements import LearntModelError
from redesign_opt.report.style import BLUE, GREY, ORANGE, new_figure, plain, with_unit

_MOST_NAMED = 20  # more groups go unlabelled
_BAND = "90% interval for a new design"


def plot_model_error(learnt: LearntModelError) -> Figure:
    """Plot measured against predicted, and their ratio by group or against the prediction.

    Args:
        learnt: A result of `learn_model_error`.

    Returns:
        The figure.
    """
    figure = new_figure(1, 2)
    value_axes, ratio_axes = figure.axes
    records = learnt.records
    median = math.exp(learnt.log_mean)
    low, high = learnt.intervals["factor"]
    predicted_label = with_unit(f"Predicted: {records.predicted_name}", records.unit)

    span = np.array([records.predicted.min() / 1.1, records.predicted.max() * 1.1])
    value_axes.fill_between(
        span, low * span, high * span, color=BLUE, alpha=0.15, lw=0, label=_BAND
    )
    value_axes.plot(span, median * span, color=BLUE, label=f"Median factor, {median:.3g}")
    value_axes.plot(span, span, "--", color=GREY, label="No error")
    value_axes.plot(records.predicted, records.measured, "ko", markersize=2.5, label="Records")
    value_axes.set(
        xscale="log", yscale="log", xlabel=predicted_label, title="Measured against predicted"
    )
    value_axes.set_ylabel(with_unit(f"Measured: {records.measured_name}", records.unit))

    ratio_axes.axhspan(low, high, color=BLUE, alpha=0.15, lw=0)
    ratio_axes.axhline(median, color=BLUE)
    ratio_axes.set(yscale="log", ylabel="Measured / predicted")
    if "correlation" in learnt.intervals:
        _draw_groups(ratio_axes, learnt)
    else:
        ratio_axes.plot(records.predicted, np.exp(records.log_ratios), "ko", markersize=2.5)
        ratio_axes.set(xscale="log", xlabel=predicted_label, title="The factor in each record")
        _plain_ticks(ratio_axes.xaxis)
    for axis in (value_axes.xaxis, value_axes.yaxis, ratio_axes.yaxis):
        _plain_ticks(axis)
    return figure


def _draw_groups(axes: Axes, learnt: LearntModelError) -> None:
    """Draw each group's ratios in a column, in the order of the groups' means."""
    log_ratios = learnt.records.log_ratios
    names, index = np.unique(np.array(learnt.records.groups), return_inverse=True)
    means = np.bincount(index, log_ratios) / np.bincount(index)
    order = np.argsort(means)
    positions = np.argsort(order) + 1
    axes.plot(positions[index], np.exp(log_ratios), "ko", markersize=2.5)
    axes.plot(
        positions, np.exp(means), "_", color=ORANGE, markersize=8, mew=2, label="Group's mean"
    )
    axes.set(title="The factor in each group", xlabel="Group, by rising mean")
    if len(names) <= _MOST_NAMED:
        labels = [plain(name if len(name) <= 12 else f"{name[:11]}…") for name in names[order]]
        axes.set_xticks(positions[order], labels, rotation=90, fontsize="small")


def _plain_ticks(axis: Axis) -> None:
    """Put ordinary numbers on a log axis, however few decades it spans."""
    low, high = axis.get_view_interval()
    if high < 10 * low:
        axis.set_major_locator(MaxNLocator(6))
    elif high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())
