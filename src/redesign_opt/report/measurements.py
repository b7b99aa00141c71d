"""Figures of estimates from a few measurements."""

import itertools
from operator import attrgetter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import stats

from redesign_opt.measurements import ElementStrength, PfEstimate, Plan, Plans, Uncertain
from redesign_opt.report.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    YELLOW,
    axis_label,
    new_figure,
)

# The label, colour and line of each curve; the label, colour and estimator of each model.
_CURVES = {
    "classical": ("Normal", BLUE, "-"),
    "rms": ("RMS fit", SKY, "--"),
    "ks": ("K-S fit", GREY, "--"),
    "csp": ("CSP", YELLOW, "-."),
    "cec": ("CEC", PURPLE, "-."),
}
_MODELS = {
    "normal": ("Normal", BLUE, "exact"),
    "lognormal": ("Lognormal", GREEN, "lognormal"),
    "weibull": ("Weibull", ORANGE, "weibull"),
}
_PLAN_PANELS = {
    "Mean weight penalty (%)": attrgetter("mean_penalty", "mean_penalty_error"),
    "95th percentile of weight penalty (%)": attrgetter("p95_penalty", "p95_penalty_error"),
    "Probability of unsafe design (%)": attrgetter(
        "unsafe_probability", "unsafe_probability_error"
    ),
}
_LEAST_SHOWN = 1e-15  # the lowest probability on the axis


def plot_estimate(estimate: PfEstimate, *, name: str = "value", unit: str = "") -> Figure:
    """Plot the data against the normal fits, and against each model's tail and its bound.

    Args:
        estimate: A result of `estimate_pf`.
        name: What was measured, for the axis.
        unit: Its unit.

    Returns:
        The figure.
    """
    figure = new_figure(1, 2)
    body_axes, tail_axes = figure.axes
    values = estimate.values
    padding = 0.2 * np.ptp(values)
    grid = np.linspace(values[0] - padding, values[-1] + padding, 300)
    shares = np.arange(estimate.n + 1) / estimate.n
    body_axes.step(
        [grid[0], *values, grid[-1]], [*shares, 1], where="post", color="black", linewidth=1
    )
    for key, (mean, std) in estimate.curves.items():
        label, colour, line = _CURVES[key]
        body_axes.plot(grid, stats.norm.cdf(grid, mean, std), line, color=colour, label=label)
    body_axes.set(title="Normal curves fitted to the data", ylabel="Cumulative probability")
    _draw_tail(tail_axes, estimate)
    for axes in figure.axes:
        axes.set_xlabel(axis_label(name, unit))
    return figure


def _draw_tail(axes: Axes, estimate: PfEstimate) -> None:
    """Draw the probability beyond each value, by the data and by each model, on a log axis."""
    values = estimate.values
    limit = estimate.limit
    above = estimate.fails == "above"
    low, high = min(values[0], limit), max(values[-1], limit)
    grid = np.linspace(low - 0.05 * (high - low), high + 0.05 * (high - low), 400)
    shares = (np.arange(estimate.n) + 0.5) / estimate.n
    lowest = shares[0]
    for model, fit in estimate.fits.items():
        label, colour, key = _MODELS[model]
        beyond = fit.distribution.sf if above else fit.distribution.cdf
        with np.errstate(over="ignore"):
            axes.plot(grid, beyond(grid), color=colour, label=label)
            # The axis reaches each curve at the limit, but at most three decades below its bound.
            lowest = min(lowest, max(beyond(limit), (estimate.pf[key] or 0) / 1000))
        if bound := estimate.pf[key]:
            axes.plot(
                limit, bound, "v", color=colour, markeredgecolor="white", markersize=9, zorder=4
            )
    axes.plot(
        values, 1 - shares if above else shares, "o", color="black", markersize=3, label="Data"
    )
    axes.axvline(limit, color="black", linestyle=":", linewidth=1, label="Limit")
    axes.plot([], [], "v", color=GREY, label=f"{100 * estimate.confidence:g}% upper bound")
    axes.set_ylim(max(lowest / 3, _LEAST_SHOWN), 1.5)
    axes.set_yscale("log")
    axes.set(title="The failing tail, by each model", ylabel=f"Probability {estimate.fails}")


def plot_strength(strength: ElementStrength, *, unit: str = "") -> Figure:
    """Plot the element's mean strength and its scatter, before and after the element tests.

    Args:
        strength: A result of `element_strength`.
        unit: The unit of the strengths.

    Returns:
        The figure.
    """
    figure = new_figure(1, 2)
    mean_axes, scatter_axes = figure.axes
    before, after = "Before the element tests", "After the element tests"
    tested = len(strength.elements) > 0
    mean_axes.plot(strength.prior.grid, strength.prior.density, "--", color=GREY, label=before)
    if tested:
        mean_axes.plot(strength.posterior.grid, strength.posterior.density, color=BLUE, label=after)
        marks = np.zeros(len(strength.elements))
        mean_axes.plot(
            strength.elements, marks, "ko", markersize=4, clip_on=False, label="Element results"
        )
    label = f"Conservative mean ({100 * strength.confidence:g}%): {strength.conservative_mean:.5g}"
    mean_axes.axvline(strength.conservative_mean, color=ORANGE, label=label)
    shown = [
        *_plotted_range(strength.prior),
        *_plotted_range(strength.posterior),
        *strength.elements,
    ]
    padding = 0.03 * np.ptp(shown)
    mean_axes.set_xlim(min(shown) - padding, max(shown) + padding)
    mean_axes.set_xlabel(axis_label("Mean element strength", unit))

    scatter_axes.hlines(1 / np.ptp(strength.std_bounds), *strength.std_bounds, GREY, "--")
    if tested:
        scatter_axes.plot(strength.scatter.grid, strength.scatter.density, color=BLUE)
    scatter_axes.set_xlim(left=0)
    scatter_axes.set_xlabel(axis_label("Standard deviation of element strength", unit))
    for axes in figure.axes:
        axes.set_ylim(bottom=0)
        axes.set_ylabel("Probability density")
    return figure


def _plotted_range(quantity: Uncertain) -> tuple[float, float]:
    """Return the range that shows nearly all of a distribution."""
    return quantity.mean - 3.5 * quantity.std, quantity.mean + 3.5 * quantity.std


def plot_test_plans(plans: Plans) -> Figure:
    """Plot weight penalties and unsafe designs against the number of tests.

    The bars are two standard errors.

    Args:
        plans: A result of `plan_tests`.

    Returns:
        The figure.
    """
    figure = new_figure(1, 3)
    # With one number of elements, the coupons are what is being chosen.
    by_coupons = len({plan.elements for plan in plans.plans}) == 1
    on_axis, of_line = ("coupon", "element") if by_coupons else ("element", "coupon")
    lines: dict[int, list[Plan]] = {}
    for plan in plans.plans:
        lines.setdefault(plan.elements if by_coupons else plan.coupons, []).append(plan)
    for axes, (label, value_and_error) in zip(figure.axes, _PLAN_PANELS.items(), strict=True):
        for count, marker in zip(sorted(lines), itertools.cycle("os^Dv")):
            values, errors = np.transpose([value_and_error(plan) for plan in lines[count]])
            axes.errorbar(
                [plan.coupons if by_coupons else plan.elements for plan in lines[count]],
                100 * values,
                200 * errors,
                marker=marker,
                markersize=4,
                label=f"1 {of_line}" if count == 1 else f"{count} {of_line}s",
            )
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.set(xlabel=f"Number of {on_axis} tests", ylabel=label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.axes[-1].axhline(5, color="black", linestyle=":", linewidth=1, label="5% intended")
    return figure
