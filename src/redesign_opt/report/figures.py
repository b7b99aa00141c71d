"""Figures of fronts and of futures. Each returns a matplotlib Figure for `save_figure`."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from redesign_opt.arrays import Floats
from redesign_opt.problem import checks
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
from redesign_opt.results.context import ProblemSummary
from redesign_opt.results.front import Front, JointFront, JointOutcome, policy_of
from redesign_opt.results.outcome import Outcome, Simulation
from redesign_opt.results.wording import margin_name, margin_unit, part_names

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
        checks.instance("front", front, Front)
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
        name = plain(f"{_capital(labels.cost)} before redesign")
        axes.plot(_points(front.outcomes)[0], before, "s", color=ORANGE, markersize=2, label=name)
    if front.advice:
        _mark(axes, front.advice.recommended)
    return figure


def plot_margins(front: Front) -> Figure:
    """The four numbers of the policy along the front: the two margins, and the two triggers."""
    checks.instance("front", front, Front)
    figure = new_figure(1, 2)
    outcomes = [outcome for outcome in front.outcomes if outcome.redesign_probability]
    panels = [
        {"initial": ("Initial", BLUE, "o"), "redesign": ("After a redesign", ORANGE, "s")},
        {"upper": ("Upper trigger", GREEN, "^"), "lower": ("Lower trigger", PURPLE, "v")},
    ]
    for axes, series, name in zip(figure.axes, panels, ("", "corrected "), strict=True):
        for field, (label, colour, marker) in series.items():
            values = [getattr(policy_of(outcome), field) for outcome in outcomes]
            axes.plot(
                _points(outcomes)[0], values, marker, color=colour, markersize=2.5, label=label
            )
        axes.set(xlabel=_REDESIGN, ylabel=_margin_label(front.problem, name))
    return figure


def plot_redesigns(front: Front) -> Figure:
    """How the probability of redesign divides between safety and weight along the front."""
    checks.instance("front", front, Front)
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
    """The corrected margin, the true p_f and the cost over the futures, before and after."""
    checks.instance("simulation", simulation, Simulation)
    figure, problem = new_figure(3, 2), simulation.evaluation.problem
    first_costs = np.full(len(simulation.cost), simulation.evaluation.initial_cost)
    rows = [
        ("corrected_margin", simulation.corrected_margin, simulation.margin_after),
        ("pf_after", simulation.pf_before, simulation.pf_after),
        ("cost", first_costs, simulation.cost),
    ]
    for row, (quantity, *samples) in enumerate(rows):
        panels = figure.axes[2 * row : 2 * row + 2]
        _histograms(panels, [(values, simulation) for values in samples], quantity, problem)
    figure.axes[0].set_title("Before redesign")
    figure.axes[1].set_title("After redesign")
    return figure


def plot_histograms(simulations: Mapping[str, Simulation], quantity: str) -> Figure:
    """A titled panel for each simulation, of "corrected_margin", "cost" or "pf_after"."""
    checks.one_of("quantity", quantity, ["corrected_margin", "cost", "pf_after"])
    figure = new_figure(1, len(simulations))
    samples = [(getattr(simulation, quantity), simulation) for simulation in simulations.values()]
    _histograms(figure.axes, samples, quantity, samples[0][1].evaluation.problem)
    for axes, title in zip(figure.axes, simulations, strict=True):
        axes.set_title(plain(title))
    return figure


def _histograms(
    panels: Sequence[Axes],
    samples: list[tuple[Floats, Simulation]],
    quantity: str,
    problem: ProblemSummary,
) -> None:
    """On the same bins and scales, stacked by what happens to the design."""
    logarithmic = quantity == "pf_after"
    shown = [np.log10(np.maximum(x, _SMALLEST_SHOWN)) if logarithmic else x for x, _ in samples]
    ends = [
        np.quantile(values, [2e-4, 1 - 2e-4], weights=own.weight, method="inverted_cdf")
        for values, (_, own) in zip(shown, samples, strict=True)
    ]
    edges = np.histogram_bin_edges(ends, _BINS)
    label = {
        "corrected_margin": _margin_label(problem, "corrected "),
        "cost": with_unit(_capital(problem.labels.cost), problem.labels.cost_unit),
        "pf_after": "True probability of failure",
    }[quantity]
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


def _margin_label(problem: ProblemSummary, prefix: str) -> str:
    return with_unit(_capital(prefix + margin_name(problem)), margin_unit(problem))


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
