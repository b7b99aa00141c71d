"""Probabilities of failure against their limits, in plain words."""

import math
import re
from functools import cache

from redesign_opt.problem.terms import Limits, stated
from redesign_opt.report.web.cells import NONE, Alarm, Table, decimals, estimate
from redesign_opt.results.context import ProblemSummary
from redesign_opt.results.outcome import Outcome, limit_ratios

# By stage and statistic.
MEASURES = {
    ("after", "mean"): "Final design, mean",
    ("after", "p95"): "Final design, 95th percentile",
    ("before", "mean"): "First design, mean",
    ("before", "p95"): "First design, 95th percentile",
}
_MISSED = re.compile(
    r"limits\.(before|after)\.(mean|p95) is \S+, but the figure is \S+ \((\S+) times the limit\)$"
)
_NEGLIGIBLE = 0.001  # in the unit shown, in which no limit is below 1


def risk_name(problem: ProblemSummary) -> str:
    return "buffered " * (problem.limits.measure == "buffered") + "probability of failure"


@cache
def risk_unit(limits: Limits) -> tuple[str, float]:
    """One unit for all of a part's risks, so that they compare at a glance, and its size."""
    least = min([*stated(limits.before).values(), *stated(limits.after).values()], default=1.0)
    if least >= 1e-6:
        return "per million", 1e-6
    return ("per billion", 1e-9) if least >= 1e-9 else ("per trillion", 1e-12)


def risk(limits: Limits, outcome: Outcome, stage: str, statistic: str) -> str:
    summary, size = getattr(outcome, f"pf_{stage}"), risk_unit(limits)[1]
    value, error = (getattr(summary, name) / size for name in (statistic, f"{statistic}_error"))
    if value < _NEGLIGIBLE:
        return f"under {_NEGLIGIBLE:g}"
    return estimate(value, error, decimals(value, 3))


def limit(limits: Limits, stage: str, statistic: str) -> str:
    value = getattr(getattr(limits, stage), statistic)
    return "none" if value is None else f"{value / risk_unit(limits)[1]:,.10g}"


def verdict(ratio: float | None) -> str:
    """Rounded up, so that a figure just past its limit never reads as 100%."""
    if ratio is None:
        return NONE
    share = f"{ratio:,.1f} times" if ratio >= 2 else f"{math.ceil(1000 * ratio) / 10:.1f}%"
    return Alarm(f"Misses ({share})") if ratio > 1 else f"Meets ({share})"


def risk_table(problem: ProblemSummary, outcome: Outcome, owner: str) -> Table:
    limits, ratios = problem.limits, limit_ratios(outcome, problem.limits)
    return Table(
        f"{owner}: {risk_name(problem)}, {risk_unit(limits)[0]}",
        ["Risk", "Figure", "Limit", "Share of the limit"],
        [
            [name, risk(limits, outcome, *key), limit(limits, *key), verdict(ratios.get(key))]
            for key, name in MEASURES.items()
        ],
    )


def plain_miss(problem: ProblemSummary, sentence: str) -> str:
    """A sentence of `missed_limits`, for a reader who has not seen the problem file."""

    def reworded(found: re.Match[str]) -> str:
        design, figure = MEASURES[found[1], found[2]].lower().split(", ")
        ratio = float(found[3])
        size = f"{ratio:,g} times" if ratio > 1 else "just above"
        return f"the {design}'s {risk_name(problem)} ({figure}) is {size} its limit"

    text = _MISSED.sub(reworded, sentence)
    return f"{text[:1].upper()}{text[1:]}."
