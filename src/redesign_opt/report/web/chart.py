"""The front as a Plotly figure."""

import html
from collections.abc import Sequence
from typing import Any

from redesign_opt.report.style import BLUE, GREEN, ORANGE, PURPLE
from redesign_opt.report.web import cells
from redesign_opt.report.web.outcomes import without_redesign
from redesign_opt.results.front import Front, JointFront, JointOutcome
from redesign_opt.results.outcome import Outcome

_INK, _GRID = "#1B1F24", "#E6E6E6"


def chart(result: Front | JointFront) -> dict[str, Any]:
    """The first trace is the front. The last, empty here, rings the policy being explored."""
    problem = result.problem if isinstance(result, Front) else None
    front = _trace("Policies on the front", result.outcomes, BLUE, "circle", 5) | {
        "hoverinfo": "text",
        "text": [
            plotly_text(
                f"{cells.percent(own.redesign_probability)}, {cells.cost(problem, own.mean_cost)}"
            )
            for own in result.outcomes
        ],
    }
    ring = _trace("Your selection", [], _INK, "circle-open", 22)
    ring["marker"]["line"] = {"width": 2}
    title = "Mean relative cost"
    if problem:
        labels = problem.labels
        title = f"Mean {labels.cost}" + f" ({labels.cost_unit})" * bool(labels.cost_unit)
    axis = {"fixedrange": True, "automargin": True, "zeroline": False, "gridcolor": _GRID}
    return {
        "data": [front, *_landmarks(result), ring],
        "layout": {
            "xaxis": axis | {"title": {"text": "Probability of redesign (%)"}},
            "yaxis": axis | {"title": {"text": plotly_text(title), "standoff": 10}},
            "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
            "margin": {"l": 50, "r": 10, "t": 10, "b": 45},
            "font": {"family": "system-ui, sans-serif", "size": 13, "color": _INK},
            "hovermode": "closest",
            "dragmode": False,
        },
    }


def plotly_text(text: str) -> str:
    """A user's text, kept from being read as a tag, as mathematics or as a template."""
    return html.escape(text, quote=False).replace("$", "&#36;").replace("%{", "&#37;{")


def _landmarks(result: Front | JointFront) -> list[dict[str, Any]]:
    traces = []
    if plain := without_redesign(result):
        traces.append(_trace("No redesign", [plain], GREEN, "square", 10))
    if isinstance(result, JointFront):
        return [*traces, _trace("Recommended", [result.recommended], ORANGE, "star", 15)]
    if advice := result.advice:
        traces.append(_trace("Recommended", [advice.recommended], ORANGE, "star", 15))
        if advice.current and advice.current_missed_limits:
            traces.append(_trace("Current rule (misses limits)", [advice.current], _INK, "x", 12))
        elif advice.current:
            traces.append(_trace("Current rule", [advice.current], _INK, "diamond", 11))
        if advice.bounds:
            # Not joined up: a line between two bounds is not a bound.
            points = {
                "x": [100 * bound.budget for bound in advice.bounds],
                "y": [bound.mean_cost for bound in advice.bounds],
            }
            traces.insert(0, _trace("Lower bound", [], PURPLE, "triangle-up", 8) | points)
    return traces


def _trace(
    name: str, outcomes: Sequence[Outcome | JointOutcome], colour: str, symbol: str, size: int
) -> dict[str, Any]:
    return {
        "name": name,
        "mode": "markers",
        "x": [100 * float(own.redesign_probability) for own in outcomes],
        "y": [float(own.mean_cost) for own in outcomes],
        "marker": {"color": colour, "symbol": symbol, "size": size},
        "hoverinfo": "skip",
    }
