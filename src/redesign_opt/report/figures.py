"""Figures of fronts and of futures. Each returns a matplotlib Figure for `save_figure`."""

from collections.abc import Mapping, Sequence
from itertools import cycle, product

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
    new_figure,
    plain,
    with_unit,
)
from redesign_opt.report.text.wording import margin_name, margin_unit, margins_by_mode, part_names
from redesign_opt.results.context import ModeSummary, ProblemSummary, mode_summaries
from redesign_opt.results.front import Front, JointFront, JointOutcome, policy_of
from redesign_opt.results.numbers import capital
from redesign_opt.results.outcome import Outcome, Simulation

_REDESIGN = "Probability of redesign (%)"
_BINS = 40
_SMALLEST_SHOWN = 1e-14


def plot_front(
    front: Front | JointFront,
    *,
    label: str = "Pareto front",
    beside: Mapping[str, Sequence[Outcome]] | None = None,
) -> Figure:
    """Mean cost against probability of redesign.

    Alone, a front is shown with its feasible cloud and the cost before redesign. `beside` names
    other outcomes to show in their place, such as another front's.
    """
    if not isinstance(front, JointFront):
        validate.instance("front", front, Front)
    figure = new_figure()
    axes = figure.axes[0]
    axes.set_xlabel(_REDESIGN)
    axes.plot(
        *_points(front.outcomes), "o", color=BLUE, markersize=2.5, label=plain(label), zorder=3
    )
    styles = cycle([(ORANGE, "s"), (GREEN, "^"), (PURPLE, "D"), (YELLOW, "v")])
    for (name, outcomes), (colour, marker) in zip((beside or {}).items(), styles, strict=False):
        axes.plot(*_points(outcomes), marker, color=colour, markersize=2.5, label=plain(name))
    if isinstance(front, JointFront):
        names = part_names([part.problem.title for part in front.parts])
        axes.set_title(plain(f"One policy for {', '.join(names)}"), wrap=True)
        axes.set_ylabel("Mean relative cost")
        _mark(axes, front.recommended)
        return figure
    labels = front.problem.labels
    axes.set_title(plain(front.problem.title), wrap=True)
    axes.set_ylabel(with_unit(f"Mean {labels.cost}", labels.cost_unit))
    if not beside:
        if front.cloud:
            shares, costs = np.transpose(front.cloud)
            axes.plot(
                100 * shares, costs, ".", color="#C4C4C4", markersize=2, label="Feasible policies"
            )
        before = [outcome.initial_cost for outcome in front.outcomes]
        name = plain(f"{capital(labels.cost)} before redesign")
        axes.plot(_points(front.outcomes)[0], before, "s", color=ORANGE, markersize=2, label=name)
    if front.advice:
        _mark(axes, front.advice.recommended)
        if current := front.advice.current:
            axes.plot(*_points([current]), "D", color=PURPLE, markersize=6, label="Current rule")
    return figure


def plot_margins(front: Front) -> Figure:
    """The policy along the front: the two margins, and the two triggers. A row a mode."""
    validate.instance("front", front, Front)
    modes = mode_summaries(front.problem)
    figure = new_figure(len(modes), 2)
    outcomes = [outcome for outcome in front.outcomes if outcome.redesign_probability]
    numbers = [margins_by_mode(front.problem, policy_of(outcome)) for outcome in outcomes]
    columns = {
        "": {"initial": ("Initial", BLUE, "o"), "redesign": ("After a redesign", ORANGE, "s")},
        "corrected ": {
            "upper": ("Upper trigger", GREEN, "^"),
            "lower": ("Lower trigger", PURPLE, "v"),
        },
    }
    for axes, (name, prefix) in zip(figure.axes, product(modes, columns), strict=True):
        for field, (label, colour, marker) in columns[prefix].items():
            values = [getattr(own[name], field) for own in numbers]
            axes.plot(
                _points(outcomes)[0], values, marker, color=colour, markersize=2.5, label=label
            )
        axes.set(xlabel=_REDESIGN, ylabel=_margin_label(modes[name], prefix))
        axes.set_title(plain(name + " (not tested)" * (not modes[name].tested)))
    return figure


def plot_redesigns(front: Front) -> Figure:
    """How the probability of redesign divides between safety and weight along the front."""
    validate.instance("front", front, Front)
    figure = new_figure()
    axes, total = figure.axes[0], _points(front.outcomes)[0]
    for field, label, colour, marker in [
        ("for_weight", "For weight (the design was too conservative)", BLUE, "o"),
        ("for_safety", "For safety (it was not safe enough)", ORANGE, "s"),
    ]:
        shares = [100 * getattr(outcome, field) for outcome in front.outcomes]
        axes.plot(total, shares, marker, color=colour, markersize=2.5, label=label)
    axes.set(xlabel="Total probability of redesign (%)", ylabel=_REDESIGN)
    return figure


def plot_futures(simulation: Simulation) -> Figure:
    """Each mode's corrected margin, the true p_f and the cost over the futures."""
    validate.instance("simulation", simulation, Simulation)
    problem = simulation.evaluation.problem
    modes = mode_summaries(problem)
    before, after = (
        per_mode(own, modes) for own in (simulation.corrected_margin, simulation.margin_after)
    )
    first_costs = np.full(len(simulation.cost), simulation.evaluation.initial_cost)
    rows = [
        *(("corrected_margin", name, before[name], after[name]) for name in modes),
        ("pf_after", UNNAMED, simulation.pf_before, simulation.pf_after),
        ("cost", UNNAMED, first_costs, simulation.cost),
    ]
    figure = new_figure(len(rows), 2)
    for row, (quantity, mode, *samples) in enumerate(rows):
        panels, label = figure.axes[2 * row : 2 * row + 2], _label(problem, quantity, mode)
        _histograms(panels, [(values, simulation) for values in samples], quantity, label)
    figure.axes[0].set_title("Before redesign")
    figure.axes[1].set_title("After redesign")
    return figure


def plot_histograms(simulations: Mapping[str, Simulation], quantity: str) -> Figure:
    """A titled panel for each simulation, of "corrected_margin", "cost" or "pf_after".

    Margins get a row of panels for each mode.
    """
    validate.one_of("quantity", quantity, ["corrected_margin", "cost", "pf_after"])
    problems = [own.evaluation.problem for own in simulations.values()]
    modes, count = [UNNAMED], len(simulations)
    if quantity == "corrected_margin":
        modes = list(mode_summaries(problems[0]))
        if any(list(mode_summaries(own)) != modes for own in problems):
            raise InputError("the simulations must have the same modes to compare their margins")
    figure = new_figure(len(modes), count)
    for row, mode in enumerate(modes):
        samples = [
            (per_mode(getattr(own, quantity), [mode])[mode], own) for own in simulations.values()
        ]
        panels = figure.axes[count * row : count * (row + 1)]
        _histograms(panels, samples, quantity, _label(problems[0], quantity, mode))
    for axes, title in zip(figure.axes, simulations, strict=False):
        axes.set_title(plain(title))
    return figure


def _label(problem: ProblemSummary, quantity: str, mode: str) -> str:
    if quantity == "pf_after":
        return "True probability of failure"
    if quantity == "cost":
        return with_unit(capital(problem.labels.cost), problem.labels.cost_unit)
    place = plain(f" in {mode}" if mode else "")
    return _margin_label(mode_summaries(problem)[mode], "corrected ") + place


def _histograms(
    panels: Sequence[Axes], samples: list[tuple[Floats, Simulation]], quantity: str, label: str
) -> None:
    """On the same bins and scales, stacked by what happens to the design."""
    logarithmic = quantity == "pf_after"
    shown = [np.log10(np.maximum(x, _SMALLEST_SHOWN)) if logarithmic else x for x, _ in samples]
    ends = [
        np.quantile(values, [2e-4, 1 - 2e-4], weights=own.weight, method="inverted_cdf")
        for values, (_, own) in zip(shown, samples, strict=True)
    ]
    edges = np.histogram_bin_edges(ends, _BINS)
    for axes, values, (_, own) in zip(panels, shown, samples, strict=True):
        bottom, bins = np.zeros(_BINS), 10**edges if logarithmic else edges
        for name, colour, group in [
            ("Kept", GREY, ~own.redesigned),
            ("Redesigned for weight", BLUE, own.redesigned & ~own.for_safety),
            ("Redesigned for safety", ORANGE, own.for_safety),
        ]:
            if group.any():
                inside = np.clip(values[group], edges[0], edges[-1])
                heights = np.histogram(inside, edges, weights=100 * own.weight[group])[0]
                axes.bar(
                    bins[:-1],
                    heights,
                    np.diff(bins),
                    bottom,
                    align="edge",
                    color=colour,
                    label=name,
                )
                bottom = bottom + heights
        axes.set(
            xlabel=label, ylabel="Share of futures (%)", xscale="log" if logarithmic else "linear"
        )
        if logarithmic:
            axes.xaxis.set_major_locator(LogLocator(numticks=6))
    top = max(axes.get_ylim()[1] for axes in panels)
    for axes in panels:
        if quantity == "cost":  # the kept design's one bar would flatten all others
            axes.set_yscale("function", functions=(lambda y: np.sqrt(np.abs(y)), np.square))
            axes.set_yticks([0, 1, 5, 10, 25, 50, 100])
        axes.set_ylim(0, 1.1 * top if quantity == "cost" else top)


def _mark(axes: Axes, outcome: Outcome | JointOutcome) -> None:
    axes.plot(*_points([outcome]), "*", color="black", markersize=12, label="Recommended", zorder=4)


def _points(outcomes: Sequence[Outcome | JointOutcome]) -> tuple[list[float], list[float]]:
    return [100 * o.redesign_probability for o in outcomes], [o.mean_cost for o in outcomes]


def _margin_label(mode: ModeSummary, prefix: str) -> str:
    return with_unit(capital(prefix + margin_name(mode)), margin_unit(mode))
