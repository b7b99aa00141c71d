"""Figures of fronts and of futures. Each returns a matplotlib Figure for `save_figure`."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.problem.by_mode import UNNAMED, per_mode
from redesign_opt.report.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    YELLOW,
    axis_label,
    escape_mathtext,
    new_figure,
)
from redesign_opt.report.text.redesigns import RedesignMeasure, redesign_measure
from redesign_opt.report.text.risks import SMALLEST_PF_SHOWN, in_set
from redesign_opt.report.text.study import Charted, Objectives, Study, redesigns_of, study_of
from redesign_opt.report.text.wording import in_mode, margin_name, margin_unit
from redesign_opt.results.evaluation import Simulation
from redesign_opt.results.front import Front, JointFront, policy_of
from redesign_opt.results.margins import margins_by_mode
from redesign_opt.results.number_text import capital
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.summaries import ModeSummary, ProblemSummary, mode_summaries

_BINS = 40
_TAIL = 2e-4  # this share of the futures at either end goes in the end bin, not to widen the axis


class _Chart:
    """A panel in which values are plotted against the redesigns of the rules that they are of."""

    def __init__(self, axes: Axes, measure: RedesignMeasure) -> None:
        self.axes = axes
        self.measure = measure
        axes.set_xlabel(measure.axis_label)

    def plot(
        self,
        points: Sequence[Charted],
        values: Sequence[float] | Floats,
        marker: str,
        colour: str,
        label: str,
        size: float = 2.5,
        zorder: int = 2,
    ) -> None:
        redesigns = [self.measure.axis_factor * redesigns_of(point) for point in points]
        self.axes.plot(
            redesigns, values, marker, color=colour, markersize=size, label=label, zorder=zorder
        )

    def plot_costs(
        self, points: Sequence[Charted], marker: str, colour: str, label: str, **style: Any
    ) -> None:
        self.plot(points, [point.mean_cost for point in points], marker, colour, label, **style)


class _Histogram(NamedTuple):
    """A panel, and the value to show in it for each of a simulation's futures."""

    axes: Axes
    values: Floats
    simulation: Simulation


def plot_front(
    front: Front | JointFront,
    *,
    label: str = "Pareto front",
    beside: Mapping[str, Sequence[Outcome]] | None = None,
) -> Figure:
    """Plot the mean cost against the probability of redesign, or the expected redesigns.

    Args:
        front: A front, of one part or of several.
        label: Its name in the legend.
        beside: Other outcomes to show, such as another front's, by their names in the legend.
            Without any, one part's front is shown with the feasible policies and the cost
            before redesign.

    Returns:
        The figure, for `save_figure`.

    Raises:
        InputError: If `front` is no front.
    """
    if not isinstance(front, JointFront):
        validate.instance("front", front, Front)
    study = study_of(front)
    figure = new_figure()
    axes = figure.axes[0]
    axes.set_title(escape_mathtext(study.title), wrap=True)
    chart = _Chart(axes, study.measure)
    axes.set_ylabel(axis_label(f"Mean {study.cost_name}", study.cost_unit))
    chart.plot_costs(study.outcomes, "o", BLUE, escape_mathtext(label), zorder=3)
    if beside:
        styles = cycle([("s", ORANGE), ("^", GREEN), ("D", PURPLE), ("v", YELLOW)])
        for name, outcomes in beside.items():
            marker, colour = next(styles)
            chart.plot_costs(outcomes, marker, colour, escape_mathtext(name))
    elif not study.is_joint:
        _plot_background(chart, study)
    if study.recommendation:
        recommended = [study.recommendation.outcome]
        chart.plot_costs(recommended, "*", "black", "Recommended", size=12, zorder=4)
    if study.current and not study.is_joint:
        chart.plot_costs([study.current], "D", PURPLE, "Current rule", size=6)
    return figure


def plot_margins(front: Front) -> Figure:
    """Plot the policy along the front: the two margins, and the two triggers.

    Args:
        front: The front of one part.

    Returns:
        The figure, with a row of two panels for each mode, at each test that measures it.

    Raises:
        InputError: If `front` is not the front of one part.
    """
    validate.instance("front", front, Front)
    problem = front.problem
    modes = mode_summaries(problem)
    outcomes = [outcome for outcome in front.outcomes if outcome.redesign_probability]
    rows = _margin_rows(problem)
    figure = new_figure(len(rows), 2)
    for row, (title, place, name) in enumerate(rows):
        left, right = _panels_in_row(figure, row, 2)
        margins = [margins_by_mode(problem, policy_of(point), place)[name] for point in outcomes]
        initial, lower, upper, redesign = np.reshape(margins, (-1, 4)).T
        of_margins = _Chart(left, redesign_measure(problem))
        of_margins.plot(outcomes, initial, "o", BLUE, "Initial")
        of_margins.plot(outcomes, redesign, "s", ORANGE, "After a redesign")
        of_triggers = _Chart(right, redesign_measure(problem))
        of_triggers.plot(outcomes, upper, "^", GREEN, "Upper trigger")
        of_triggers.plot(outcomes, lower, "v", PURPLE, "Lower trigger")
        left.set(title=escape_mathtext(title), ylabel=_margin_label(modes[name]))
        right.set(title=escape_mathtext(title), ylabel=_margin_label(modes[name], "corrected "))
    return figure


def plot_redesigns(front: Front) -> Figure:
    """Plot how the probability of redesign divides between safety and weight along the front.

    Where the problem states its tests, each has a panel with the expected number of its redesigns.

    Args:
        front: The front of one part.

    Returns:
        The figure, for `save_figure`.

    Raises:
        InputError: If `front` is not the front of one part.
    """
    validate.instance("front", front, Front)
    outcomes = front.outcomes
    if front.problem.tests:
        return _plot_redesigns_by_test(front)
    for_weight = [100 * outcome.for_weight for outcome in outcomes]
    for_safety = [100 * outcome.for_safety for outcome in outcomes]
    figure = new_figure()
    chart = _Chart(figure.axes[0], redesign_measure(front.problem))
    chart.plot(outcomes, for_weight, "o", BLUE, "For weight (the design was too conservative)")
    chart.plot(outcomes, for_safety, "s", ORANGE, "For safety (it was not safe enough)")
    chart.axes.set(xlabel="Total probability of redesign (%)", ylabel=chart.measure.axis_label)
    return figure


def plot_futures(simulation: Simulation) -> Figure:
    """Plot histograms over the futures, before and after redesign.

    Args:
        simulation: The futures of one rule.

    Returns:
        The figure, with a row for each mode's corrected margin, the true p_f and the cost. A
        programme with a pass/fail test has no corrected margins.

    Raises:
        InputError: If `simulation` is no simulation.
    """
    validate.instance("simulation", simulation, Simulation)
    problem = simulation.evaluation.problem
    modes = mode_summaries(problem)
    costs_before = np.full(len(simulation.cost), simulation.evaluation.initial_cost)
    rows = []
    if simulation.corrected_margin is not None and simulation.margin_after is not None:
        margins_before = per_mode(simulation.corrected_margin, modes)
        margins_after = per_mode(simulation.margin_after, modes)
        for name in modes:
            rows.append(("corrected_margin", name, margins_before[name], margins_after[name]))
    rows.append(("pf_after", UNNAMED, simulation.pf_before, simulation.pf_after))
    for name, before in simulation.pf_before_by_mode.items():
        rows.append(("pf_after", name, before, simulation.pf_after_by_mode[name]))
    rows.append(("cost", UNNAMED, costs_before, simulation.cost))
    figure = new_figure(len(rows), 2)
    for row, (quantity, mode, before, after) in enumerate(rows):
        left, right = _panels_in_row(figure, row, 2)
        histograms = [_Histogram(left, before, simulation), _Histogram(right, after, simulation)]
        _draw_histograms(histograms, quantity, _quantity_label(problem, quantity, mode))
    figure.axes[0].set_title("Before redesign")
    figure.axes[1].set_title("After redesign")
    return figure


def plot_histograms(simulations: Mapping[str, Simulation], quantity: str) -> Figure:
    """Plot one quantity's histogram for several simulations, side by side.

    Args:
        simulations: The simulations, by the titles of their panels.
        quantity: "corrected_margin", "cost" or "pf_after".

    Returns:
        The figure. Margins get a row of panels for each mode.

    Raises:
        InputError: If the quantity is unknown, or the margins are missing or of different modes.
    """
    validate.one_of("quantity", quantity, ["corrected_margin", "cost", "pf_after"])
    problems = [simulation.evaluation.problem for simulation in simulations.values()]
    modes = [UNNAMED]
    if quantity == "corrected_margin":
        if any(simulation.corrected_margin is None for simulation in simulations.values()):
            raise InputError("a pass/fail test gives no corrected margin; plot cost or pf_after")
        modes = list(mode_summaries(problems[0]))
        if any(list(mode_summaries(problem)) != modes for problem in problems):
            raise InputError("the simulations must have the same modes to compare their margins")
    figure = new_figure(len(modes), len(simulations))
    for row, mode in enumerate(modes):
        panels = _panels_in_row(figure, row, len(simulations))
        histograms = []
        for axes, simulation in zip(panels, simulations.values(), strict=True):
            values = per_mode(getattr(simulation, quantity), [mode])[mode]
            histograms.append(_Histogram(axes, values, simulation))
        _draw_histograms(histograms, quantity, _quantity_label(problems[0], quantity, mode))
    for axes, title in zip(figure.axes, simulations, strict=False):
        axes.set_title(escape_mathtext(title))
    return figure


def _plot_background(chart: _Chart, study: Study) -> None:
    """Plot one part's feasible policies, and the cost of its first designs."""
    (part,) = study.parts
    if part.front.cloud:
        cloud = [Objectives(*point) for point in part.front.cloud]
        chart.plot_costs(cloud, ".", "#C4C4C4", "Feasible policies", size=2)
    initial_costs = [outcome.initial_cost for outcome in part.front.outcomes]
    label = escape_mathtext(f"{capital(study.cost_name)} before redesign")
    chart.plot(study.outcomes, initial_costs, "s", ORANGE, label, size=2)


def _margin_rows(problem: ProblemSummary) -> list[tuple[str, int, str]]:
    """Return the title, the test's place and the mode of each row of `plot_margins`."""
    rows = []
    for place, (test_name, test) in enumerate(problem.tests.items()):
        rows += [(test_name + in_mode(name), place, name) for name in test.modes]
    shown = {name for _, _, name in rows}
    for name, mode in mode_summaries(problem).items():
        if name not in shown:
            rows.append((name if mode.tested else f"{name} (not tested)", 0, name))
    return rows


def _plot_redesigns_by_test(front: Front) -> Figure:
    tests = front.problem.tests
    outcomes = front.outcomes
    figure = new_figure(len(tests), 1)
    for axes, (name, test) in zip(figure.axes, tests.items(), strict=True):
        chart = _Chart(axes, redesign_measure(front.problem))
        branches = [outcome.by_test[name] for outcome in outcomes]
        if test.for_weight:
            for_weight = [branch.for_weight for branch in branches]
            chart.plot(outcomes, for_weight, "o", BLUE, "For weight")
        chart.plot(outcomes, [branch.for_safety for branch in branches], "s", ORANGE, "For safety")
        if test.retests:
            after_retests = [sum(branch.failed_retests) for branch in branches]
            chart.plot(outcomes, after_retests, "^", GREEN, "After a failed retest")
        axes.set(title=escape_mathtext(name), ylabel="Its redesigns, unweighted")
    return figure


def _panels_in_row(figure: Figure, row: int, columns: int) -> list[Axes]:
    return figure.axes[columns * row : columns * (row + 1)]


def _draw_histograms(histograms: Sequence[_Histogram], quantity: str, label: str) -> None:
    """Draw the histograms of one quantity, on the same bins and scales."""
    logarithmic = quantity == "pf_after"
    if logarithmic:
        histograms = [
            _Histogram(axes, np.log10(np.maximum(values, SMALLEST_PF_SHOWN)), simulation)
            for axes, values, simulation in histograms
        ]
    ends = [
        np.quantile(values, [_TAIL, 1 - _TAIL], weights=simulation.weight, method="inverted_cdf")
        for _, values, simulation in histograms
    ]
    edges = np.histogram_bin_edges(ends, _BINS)
    for histogram in histograms:
        _draw_stacked_bars(histogram, edges, drawn_edges=10**edges if logarithmic else edges)

    panels = [histogram.axes for histogram in histograms]
    for axes in panels:
        axes.set(xlabel=label, ylabel="Share of futures (%)")
        if logarithmic:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(numticks=6))
    top = max(axes.get_ylim()[1] for axes in panels)
    for axes in panels:
        if quantity == "cost":
            # On a square-root scale, the kept design's one bar does not flatten all the others.
            axes.set_yscale("function", functions=(lambda share: np.sqrt(np.abs(share)), np.square))
            axes.set_yticks([0, 1, 5, 10, 25, 50, 100])
            axes.set_ylim(0, 1.1 * top)
        else:
            axes.set_ylim(0, top)


def _draw_stacked_bars(histogram: _Histogram, edges: Floats, drawn_edges: Floats) -> None:
    """Draw one histogram, stacked by what happens to the design."""
    axes, values, simulation = histogram
    lefts = drawn_edges[:-1]
    widths = np.diff(drawn_edges)
    bottoms = np.zeros(_BINS)
    for label, colour, in_group in [
        ("Kept", GREY, ~simulation.redesigned),
        ("Redesigned for weight", BLUE, simulation.redesigned & ~simulation.for_safety),
        ("Redesigned for safety", ORANGE, simulation.for_safety),
    ]:
        if in_group.any():
            clipped = np.clip(values[in_group], edges[0], edges[-1])
            heights, _ = np.histogram(clipped, edges, weights=100 * simulation.weight[in_group])
            axes.bar(lefts, heights, widths, bottoms, align="edge", color=colour, label=label)
            bottoms = bottoms + heights


def _quantity_label(problem: ProblemSummary, quantity: str, mode: str) -> str:
    if quantity == "pf_after":
        return "True probability of failure" + escape_mathtext(in_set(problem, mode))
    if quantity == "cost":
        return axis_label(capital(problem.labels.cost), problem.labels.cost_unit)
    label = _margin_label(mode_summaries(problem)[mode], "corrected ")
    return label + escape_mathtext(in_mode(mode))


def _margin_label(mode: ModeSummary, prefix: str = "") -> str:
    return axis_label(capital(prefix + margin_name(mode)), margin_unit(mode))
