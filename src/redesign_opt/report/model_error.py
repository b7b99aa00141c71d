"""The figure of a model error that was learnt from past tests."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from redesign_opt.arrays import Floats
from redesign_opt.measurements import LearntModelError
from redesign_opt.measurements.model_error.records import Records
from redesign_opt.report.style import BLUE, GREY, ORANGE, axis_label, escape_mathtext, new_figure

_MOST_NAMED = 20  # more groups go unlabelled
_LONGEST_LABEL = 12  # characters
_BAND = "90% interval for a new design"


def plot_model_error(learnt: LearntModelError) -> Figure:
    """Plot measured against predicted, and the error by group or against the prediction.

    Args:
        learnt: A result of `learn_model_error`.

    Returns:
        The figure.
    """
    figure = new_figure(1, 2)
    value_axes, error_axes = figure.axes
    records = learnt.records
    kind = records.error_name
    low, high = learnt.intervals[kind]
    median = math.exp(learnt.log_mean) if learnt.mean_offset is None else learnt.mean_offset
    predicted_label = axis_label(f"Predicted: {records.predicted_name}", records.unit)
    span = np.array([records.predicted.min(), records.predicted.max()])
    if records.offset:
        axis_scale = "linear"
        error_label = axis_label("Measured − predicted", records.unit)
        span += np.array([-0.05, 0.05]) * (np.ptp(span) or high - low)
    else:
        axis_scale = "log"
        error_label = "Measured / predicted"
        span = np.array([span[0] / 1.1, span[1] * 1.1])

    with_error = np.add if records.offset else np.multiply
    band = with_error(low, span), with_error(high, span)
    value_axes.fill_between(span, *band, color=BLUE, alpha=0.15, lw=0, label=_BAND)
    median_label = f"Median {kind}, {median:.3g}"
    value_axes.plot(span, with_error(median, span), color=BLUE, label=median_label)
    value_axes.plot(span, span, "--", color=GREY, label="No error")
    value_axes.plot(records.predicted, records.measured, "ko", markersize=2.5, label="Records")
    value_axes.set(xscale=axis_scale, yscale=axis_scale, title="Measured against predicted")
    value_axes.set_xlabel(predicted_label)
    value_axes.set_ylabel(axis_label(f"Measured: {records.measured_name}", records.unit))

    error_axes.axhspan(low, high, color=BLUE, alpha=0.15, lw=0)
    error_axes.axhline(median, color=BLUE)
    error_axes.set(yscale=axis_scale, ylabel=error_label)
    axes_of_numbers = [value_axes.xaxis, value_axes.yaxis, error_axes.yaxis]
    if "correlation" in learnt.intervals:
        _draw_groups(error_axes, records)
    else:
        error_axes.plot(records.predicted, _as_drawn(records, records.errors), "ko", markersize=2.5)
        error_axes.set(xscale=axis_scale, xlabel=predicted_label)
        error_axes.set_title(f"The {kind} in each record")
        axes_of_numbers.append(error_axes.xaxis)
    if not records.offset:
        for axis in axes_of_numbers:
            _plain_ticks(axis)
    return figure


def _as_drawn(records: Records, errors: Floats) -> Floats:
    """Return offsets as they are, and log ratios as factors."""
    return errors if records.offset else np.exp(errors)


def _draw_groups(axes: Axes, records: Records) -> None:
    """Draw each group's errors in a column, in the order of the groups' means."""
    names, index = np.unique(np.array(records.groups), return_inverse=True)
    means = np.bincount(index, records.errors) / np.bincount(index)
    order = np.argsort(means)
    positions = np.argsort(order) + 1  # each group's rank
    axes.plot(positions[index], _as_drawn(records, records.errors), "ko", markersize=2.5)
    drawn_means = _as_drawn(records, means)
    axes.plot(positions, drawn_means, "_", color=ORANGE, markersize=8, mew=2, label="Group's mean")
    axes.set(title=f"The {records.error_name} in each group", xlabel="Group, by rising mean")
    if len(names) <= _MOST_NAMED:
        labels = [escape_mathtext(_shortened(name)) for name in names[order]]
        axes.set_xticks(positions[order], labels, rotation=90, fontsize="small")


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"


def _plain_ticks(axis: Axis) -> None:
    """Put ordinary numbers on a log axis, however few decades it spans."""
    low, high = axis.get_view_interval()
    if high < 10 * low:
        axis.set_major_locator(MaxNLocator(6))
    elif high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())
