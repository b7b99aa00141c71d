"""Figures of estimates from a few measurements."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import stats

from redesign_opt.measurements import ElementStrength, PfEstimate, Plans, Uncertain
from redesign_opt.report.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    YELLOW,
    new_figure,
    with_unit,
)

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
_LEAST_SHOWN = 1e-15


def plot_estimate(estimate: PfEstimate, *, name: str = "value", unit: str = "") -> Figure:
    """The data against the normal fits, and against each model's tail and its bound."""
    figure = new_figure(1, 2)
    body, tail = figure.axes
    values = estimate.values
    margin = 0.2 * np.ptp(values)
    x = np.linspace(values[0] - margin, values[-1] + margin, 300)
    shares = np.arange(estimate.n + 1) / estimate.n
    body.step([x[0], *values, x[-1]], [*shares, 1], where="post", color="black", linewidth=1)
    for key, (mean, std) in estimate.curves.items():
        label, colour, line = _CURVES[key]
        body.plot(x, stats.norm.cdf(x, mean, std), line, color=colour, label=label)
    body.set(title="Normal curves fitted to the data", ylabel="Cumulative probability")
    _draw_tail(tail, estimate)
    for axes in figure.axes:
        axes.set_xlabel(with_unit(name, unit))
    return figure


def _draw_tail(axes: Axes, estimate: PfEstimate) -> None:
    values, limit, above = estimate.values, estimate.limit, estimate.fails == "above"
    low, high = min(values[0], limit), max(values[-1], limit)
    x = np.linspace(low - 0.05 * (high - low), high + 0.05 * (high - low), 400)
    shares = (np.arange(estimate.n) + 0.5) / estimate.n
    lowest = shares[0]
    for model, fit in estimate.fits.items():
        label, colour, key = _MODELS[model]
        beyond = fit.distribution.sf if above else fit.distribution.cdf
        with np.errstate(over="ignore"):
            axes.plot(x, beyond(x), color=colour, label=label)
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
    """The element's mean strength and its scatter, before and after the element tests."""
    figure = new_figure(1, 2)
    mean, scatter = figure.axes
    before, after = "Before the element tests", "After the element tests"
    tested = len(strength.elements) > 0
    mean.plot(strength.prior.grid, strength.prior.density, "--", color=GREY, label=before)
    if tested:
        mean.plot(strength.posterior.grid, strength.posterior.density, color=BLUE, label=after)
        marks = np.zeros(len(strength.elements))
        mean.plot(
            strength.elements, marks, "ko", markersize=4, clip_on=False, label="Element results"
        )
    label = f"Conservative mean ({100 * strength.confidence:g}%): {strength.conservative_mean:.5g}"
    mean.axvline(strength.conservative_mean, color=ORANGE, label=label)
    shown = [*_span(strength.prior), *_span(strength.posterior), *strength.elements]
    margin = 0.03 * np.ptp(shown)
    mean.set_xlim(min(shown) - margin, max(shown) + margin)
    mean.set_xlabel(with_unit("Mean element strength", unit))

    scatter.hlines(1 / np.ptp(strength.std_bounds), *strength.std_bounds, GREY, "--")
    if tested:
        scatter.plot(strength.scatter.grid, strength.scatter.density, color=BLUE)
    scatter.set_xlim(left=0)
    scatter.set_xlabel(with_unit("Standard deviation of element strength", unit))
    for axes in figure.axes:
        axes.set_ylim(bottom=0)
        axes.set_ylabel("Probability density")
    return figure


def _span(quantity: Uncertain) -> tuple[float, float]:
    return quantity.mean - 3.5 * quantity.std, quantity.mean + 3.5 * quantity.std


def plot_test_plans(plans: Plans) -> Figure:
    """Weight penalty and unsafe designs against the number of tests, with two standard errors."""
    figure = new_figure(1, 3)
    panels = {
        "mean_penalty": "Mean weight penalty (%)",
        "p95_penalty": "95th percentile of weight penalty (%)",
        "unsafe_probability": "Probability of unsafe design (%)",
    }
    # With one number of elements, the coupons are what is being chosen.
    by_coupons = len({plan.elements for plan in plans.plans}) == 1
    along, each = ("coupons", "elements") if by_coupons else ("elements", "coupons")
    lines = sorted({getattr(plan, each) for plan in plans.plans})
    for axes, (field, label) in zip(figure.axes, panels.items(), strict=True):
        for size, marker in zip(lines, itertools.cycle("os^Dv")):
            line = [plan for plan in plans.plans if getattr(plan, each) == size]
            axes.errorbar(
                [getattr(plan, along) for plan in line],
                [100 * getattr(plan, field) for plan in line],
                [200 * getattr(plan, f"{field}_error") for plan in line],
                marker=marker,
                markersize=4,
                label=f"{size} {each[:-1] if size == 1 else each}",
            )
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.set(xlabel=f"Number of {along[:-1]} tests", ylabel=label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.axes[-1].axhline(5, color="black", linestyle=":", linewidth=1, label="5% intended")
    return figure
