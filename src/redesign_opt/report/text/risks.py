"""Probabilities of failure against their limits. Only a verdict says whether a rule meets them."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

from redesign_opt.problem.terms import Limits, stated
from redesign_opt.report.text.cells import NONE, Alarm, Table, estimate
from redesign_opt.report.text.wording import risk_name
from redesign_opt.results.context import ProblemSummary
from redesign_opt.results.numbers import capital, decimals, percent, quantity, significant
from redesign_opt.results.outcome import Outcome, limit_on, limit_ratios, missed_limits, pf_figure
from redesign_opt.results.verdict import Audit

# The figures of p_f, by stage and statistic, in the order in which tables show them.
HEADINGS = {
    ("after", "mean"): "Final design, mean",
    ("after", "p95"): "Final design, 95th percentile",
    ("before", "mean"): "First design, mean",
    ("before", "p95"): "First design, 95th percentile",
}
_NEGLIGIBLE = 0.001  # in the unit shown, in which no limit is below 1
SMALLEST_PF_SHOWN = 1e-14  # a smaller p_f gets no reliability index, and no bin in a histogram


class RiskUnit(NamedTuple):
    name: str
    size: float


def risk_unit(limits: Limits) -> RiskUnit:
    """Return one unit for all of a part's risks, so that they compare at a glance."""
    least = min([*stated(limits.before).values(), *stated(limits.after).values()], default=1.0)
    if least >= 1e-6:
        return RiskUnit("per million", 1e-6)
    if least >= 1e-9:
        return RiskUnit("per billion", 1e-9)
    return RiskUnit("per trillion", 1e-12)


def caption(problem: ProblemSummary) -> str:
    return f"{capital(risk_name(problem))}, {risk_unit(problem.limits).name}"


def risk_cell(limits: Limits, figures: Outcome | Audit, stage: str, statistic: str) -> str:
    """Write a figure of p_f with its error, in the part's unit of risk."""
    pf, error = pf_figure(figures, stage, statistic)
    unit = risk_unit(limits).size
    if pf / unit < _NEGLIGIBLE:
        return f"under {_NEGLIGIBLE:g}"
    return estimate(pf / unit, error / unit, decimals(pf / unit, 3))


def limit_cell(limits: Limits, stage: str, statistic: str) -> str:
    """Write a limit in the part's unit of risk."""
    limit = limit_on(limits, stage, statistic)
    return "none" if limit is None else quantity(limit / risk_unit(limits).size, "", 4)


def index_cell(pf: float) -> str:
    """Write the reliability index, β = -Φ⁻¹(p_f)."""
    return f"{-NormalDist().inv_cdf(pf):z.2f}" if SMALLEST_PF_SHOWN < pf < 1 else NONE


def share_of_limit(ratio: float | None) -> str:
    """Write a figure over its limit, rounded up so that one just past it never reads as 100%."""
    if ratio is None:
        return NONE
    if ratio >= 1.1:
        return Alarm(f"{significant(ratio, 3)} times")
    share = f"{math.ceil(1000 * ratio) / 10:.1f}%" if ratio >= 1e-3 else "under 0.1%"
    return Alarm(share) if ratio > 1 else share


def risk_table(problem: ProblemSummary, outcome: Outcome, audit: Audit | None = None) -> Table:
    """Return the four figures of p_f against their limits, and the audit's beside them."""
    limits = problem.limits
    ratios = limit_ratios(outcome, limits)
    estimates: dict[str, Outcome | Audit] = {"Figure": outcome}
    if audit:
        estimates["Audit"] = audit
    rows = []
    for figure, heading in HEADINGS.items():
        pf, _ = pf_figure(outcome, *figure)
        rows.append(
            [
                heading,
                *(risk_cell(limits, source, *figure) for source in estimates.values()),
                limit_cell(limits, *figure),
                share_of_limit(ratios.get(figure)),
                index_cell(pf),
            ]
        )
    header = ["Risk", *estimates, "Limit", "Share of limit", "Index β"]
    return Table(caption(problem), header, rows)


def mode_table(problem: ProblemSummary, outcome: Outcome) -> Table | None:
    """Return each mode's role in the design and in its risk; None for a part with one mode."""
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


def missed_limit_sentences(
    problem: ProblemSummary, outcome: Outcome, stored_sentences: Sequence[str] = ()
) -> list[str]:
    """Name the limits that the outcome exceeds, for a reader who has not seen the problem file.

    Of the `stored_sentences`, those about a scenario are added as they are.
    """
    sentences = []
    for figure, ratio in limit_ratios(outcome, problem.limits).items():
        if ratio > 1:
            design, statistic = HEADINGS[figure].lower().split(", ")
            # Up to 1.005, three digits would say "1 times".
            size = f"{quantity(ratio, '', 3)} times" if ratio > 1.005 else "just above"
            sentences.append(
                f"The {design}'s {risk_name(problem)} ({statistic}) is {size} its limit."
            )
    already_named = missed_limits(outcome, problem.limits)
    return sentences + [
        f"{capital(text)}." for text in stored_sentences if text not in already_named
    ]
