"""Probabilities of failure against their limits. Only a verdict says whether a rule meets them."""

import math
from collections.abc import Sequence
from functools import cache
from statistics import NormalDist

from redesign_opt.problem.terms import Limits, stated
from redesign_opt.report.text.cells import NONE, Alarm, Table, estimate
from redesign_opt.report.text.wording import risk_name
from redesign_opt.results.context import ProblemSummary
from redesign_opt.results.numbers import capital, decimals, percent, quantity, significant
from redesign_opt.results.outcome import Outcome, limit_ratios, missed_limits
from redesign_opt.results.verdict import Audit

# By stage and statistic.
MEASURES = {
    ("after", "mean"): "Final design, mean",
    ("after", "p95"): "Final design, 95th percentile",
    ("before", "mean"): "First design, mean",
    ("before", "p95"): "First design, 95th percentile",
}
_NEGLIGIBLE = 0.001  # in the unit shown, in which no limit is below 1


@cache
def risk_unit(limits: Limits) -> tuple[str, float]:
    """One unit for all of a part's risks, so that they compare at a glance, and its size."""
    least = min([*stated(limits.before).values(), *stated(limits.after).values()], default=1.0)
    if least >= 1e-6:
        return "per million", 1e-6
    return ("per billion", 1e-9) if least >= 1e-9 else ("per trillion", 1e-12)


def caption(problem: ProblemSummary) -> str:
    return f"{capital(risk_name(problem))}, {risk_unit(problem.limits)[0]}"


def risk(limits: Limits, figures: Outcome | Audit, stage: str, statistic: str) -> str:
    summary, size = getattr(figures, f"pf_{stage}"), risk_unit(limits)[1]
    value, error = (getattr(summary, name) / size for name in (statistic, f"{statistic}_error"))
    if value < _NEGLIGIBLE:
        return f"under {_NEGLIGIBLE:g}"
    return estimate(value, error, decimals(value, 3))


def limit(limits: Limits, stage: str, statistic: str) -> str:
    value = getattr(getattr(limits, stage), statistic)
    return "none" if value is None else quantity(value / risk_unit(limits)[1], "", 4)


def index(pf: float) -> str:
    """The reliability index."""
    return f"{-NormalDist().inv_cdf(pf):z.2f}" if 1e-14 < pf < 1 else NONE


def share_of_limit(ratio: float | None) -> str:
    """Rounded up, so that a figure just past its limit never reads as 100%."""
    if ratio is None:
        return NONE
    if ratio >= 1.1:
        return Alarm(f"{significant(ratio, 3)} times")
    share = f"{math.ceil(1000 * ratio) / 10:.1f}%" if ratio >= 1e-3 else "under 0.1%"
    return Alarm(share) if ratio > 1 else share


def risk_table(problem: ProblemSummary, outcome: Outcome, audit: Audit | None = None) -> Table:
    limits, ratios = problem.limits, limit_ratios(outcome, problem.limits)
    rows = [
        [
            name,
            risk(limits, outcome, *key),
            *([risk(limits, audit, *key)] if audit else []),
            limit(limits, *key),
            share_of_limit(ratios.get(key)),
            index(getattr(getattr(outcome, f"pf_{key[0]}"), key[1])),
        ]
        for key, name in MEASURES.items()
    ]
    header = ["Risk", "Figure", *["Audit"] * bool(audit), "Limit", "Share of limit", "Index β"]
    return Table(caption(problem), header, rows)


def mode_table(problem: ProblemSummary, outcome: Outcome) -> Table | None:
    """Each mode's part in the design and in its risk; None for a part with one."""
    if len(problem.modes) < 2:
        return None
    rows = [
        [
            name,
            "yes" if name in outcome.governing else "no",
            percent(outcome.pf_shares_before[name]),
            percent(outcome.pf_shares_after[name]),
            percent(outcome.for_safety_by_mode[name]) if mode.tested else "not tested",
        ]
        for name, mode in problem.modes.items()
    ]
    header = ["Mode", "Governs", "Share of p_f, first design", "Final design", "Found unsafe"]
    return Table("The failure modes", header, rows)


def misses(problem: ProblemSummary, outcome: Outcome, missed: Sequence[str]) -> list[str]:
    """For a reader who has not seen the problem file. Those in a scenario stand as they are."""
    sentences = []
    for key, ratio in limit_ratios(outcome, problem.limits).items():
        if ratio > 1:
            design, figure = MEASURES[key].lower().split(", ")
            size = f"{quantity(ratio, '', 3)} times" if ratio > 1.005 else "just above"
            sentences.append(f"The {design}'s {risk_name(problem)} ({figure}) is {size} its limit.")
    as_stated = missed_limits(outcome, problem.limits)
    return sentences + [f"{capital(text)}." for text in missed if text not in as_stated]
