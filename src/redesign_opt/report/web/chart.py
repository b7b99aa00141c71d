"""The front as a Plotly figure."""

import html
from collections.abc import Sequence
from typing import Any

from redesign_opt.report.style import BLUE, GREEN, GREY, ORANGE, PURPLE
from redesign_opt.report.text import cells, comparisons, parts
from redesign_opt.results.explanation import RoundRule
from redesign_opt.results.front import Front, JointFront, JointOutcome
from redesign_opt.results.numbers import one_line
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.verdict import MISSES

_INK, _GRID = "#1B1F24", "#E6E6E6"


def chart(result: Front | JointFront) -> dict[str, Any]:
    """The first traces are the front and the rounded rules. The last rings one of those."""
    problem, rules = parts.cost_owner(result), parts.round_rules(result)
    front = _trace("Unrounded front", result.outcomes, GREY, "circle", 4)
    rounded = _trace("Rounded rules", rules, BLUE, "circle", 10) | {
        "hoverinfo": "text",
        "text": [
            plotly_text(
                f"Budget {comparisons.budget_text(own)}: {cells.cost(problem, own.mean_cost)}"
            )
            for own in rules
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
        "data": [front, rounded, *_landmarks(result), ring],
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
    return html.escape(one_line(text), quote=False).replace("$", "&#36;").replace("%{", "&#37;{")


def _landmarks(result: Front | JointFront) -> list[dict[str, Any]]:
    traces = []
    if plain := parts.without_redesign(result):
        traces.append(_trace("No redesign", [plain], GREEN, "square", 8))
    if found := parts.recommending(result):
        traces.append(_trace("Recommended", [found.recommended], ORANGE, "star", 15))
    if current := parts.current_point(result):
        advised = parts.advised_parts(result)
        misses = any(own.advice and own.advice.current_verdict == MISSES for own in advised)
        name, symbol = (
            ("Current rule (misses limits)", "x") if misses else ("Current rule", "diamond")
        )
        traces.append(
            _trace(name, [], _INK, symbol, 12) | {"x": [100 * current[0]], "y": [current[1]]}
        )
    if isinstance(result, Front) and (advice := result.advice) and advice.bounds:
        # Not joined up: a line between two bounds is not a bound.
        points = {
            "x": [100 * bound.budget for bound in advice.bounds],
            "y": [bound.mean_cost for bound in advice.bounds],
        }
        traces.insert(0, _trace("Lower bound", [], PURPLE, "triangle-up", 8) | points)
    return traces


def _trace(
    name: str,
    outcomes: Sequence[Outcome | JointOutcome | RoundRule],
    colour: str,
    symbol: str,
    size: int,
) -> dict[str, Any]:
    return {
        "name": name,
        "mode": "markers",
        "x": [100 * float(own.redesign_probability) for own in outcomes],
        "y": [float(own.mean_cost) for own in outcomes],
        "marker": {"color": colour, "symbol": symbol, "size": size},
        "hoverinfo": "skip",
    }
