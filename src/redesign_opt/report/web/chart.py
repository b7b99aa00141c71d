"""The front as a Plotly figure."""

import html
from collections.abc import Sequence
from typing import Any

from redesign_opt.report.style import BLUE, GREEN, GREY, GRID, INK, ORANGE, PURPLE
from redesign_opt.report.text import cells
from redesign_opt.report.text.study import Charted, Objectives, Study, redesigns_of
from redesign_opt.report.text.wording import name_with_unit
from redesign_opt.results.number_text import one_line
from redesign_opt.results.verdict import MISSES

Trace = dict[str, Any]


def chart(study: Study) -> dict[str, Any]:
    """Return Plotly's data and layout. The script moves the last trace onto the selected rule."""
    front = _trace(study, "Unrounded front", study.outcomes, GREY, "circle", 4)
    rounded = _trace(study, "Rounded rules", study.rules, BLUE, "circle", 10)
    rounded["hoverinfo"] = "text"
    rounded["text"] = [
        escaped(
            f"Budget {study.measure.budget(rule.budget)}: "
            f"{cells.cost(study.cost_problem, rule.mean_cost)}"
        )
        for rule in study.rules
    ]
    selection = _trace(study, "Your selection", [], INK, "circle-open", 22)
    selection["marker"]["line"] = {"width": 2}
    cost_title = name_with_unit(f"Mean {study.cost_name}", study.cost_unit)
    return {
        "data": [front, rounded, *_reference_traces(study), selection],
        "layout": layout(study.measure.axis_label, cost_title),
    }


def layout(x_title: str, y_title: str) -> dict[str, Any]:
    """Return the layout that every chart has."""
    axis = {"fixedrange": True, "automargin": True, "zeroline": False, "gridcolor": GRID}
    return {
        "xaxis": axis | {"title": {"text": escaped(x_title)}},
        "yaxis": axis | {"title": {"text": escaped(y_title), "standoff": 10}},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "margin": {"l": 50, "r": 10, "t": 10, "b": 45},
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
        "hovermode": "closest",
        "dragmode": False,
    }


def escaped(text: str) -> str:
    """Keep Plotly from reading a user's text as a tag, as mathematics or as a template."""
    return html.escape(one_line(text), quote=False).replace("$", "&#36;").replace("%{", "&#37;{")


def _reference_traces(study: Study) -> list[Trace]:
    traces = []
    recommendation = study.recommendation
    if recommendation and recommendation.bounds:
        # Not joined up: a line between two bounds is not a bound.
        bounds = [Objectives(bound.budget, bound.mean_cost) for bound in recommendation.bounds]
        traces.append(_trace(study, "Lower bound", bounds, PURPLE, "triangle-up", 8))
    if study.no_redesign:
        traces.append(_trace(study, "No redesign", [study.no_redesign], GREEN, "square", 8))
    if recommendation:
        traces.append(_trace(study, "Recommended", [recommendation.outcome], ORANGE, "star", 15))
    if study.current:
        verdicts = [part.advice.current_verdict for part in study.advised_parts if part.advice]
        name, symbol = "Current rule", "diamond"
        if MISSES in verdicts:
            name, symbol = "Current rule (misses limits)", "x"
        traces.append(_trace(study, name, [study.current], INK, symbol, 12))
    return traces


def _trace(
    study: Study, name: str, points: Sequence[Charted], colour: str, symbol: str, size: int
) -> Trace:
    return {
        "name": name,
        "mode": "markers",
        "x": [study.measure.axis_factor * float(redesigns_of(point)) for point in points],
        "y": [float(point.mean_cost) for point in points],
        "marker": {"color": colour, "symbol": symbol, "size": size},
        "hoverinfo": "skip",
    }
