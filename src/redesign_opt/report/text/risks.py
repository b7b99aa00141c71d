"""Probabilities of failure against their limits. Only a verdict says whether a rule meets them."""

import itertools
import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

from redesign_opt.problem.mode_sets import TOGETHER, all_limit_values, mode_sets
from redesign_opt.report.text.cells import NONE, Alarm, Table, estimate
from redesign_opt.report.text.wording import risk_name
from redesign_opt.results.number_text import (
    capital,
    decimals,
    listed,
    percent,
    quantity,
    scientific,
    significant,
)
from redesign_opt.results.outcome import (
    STAGE_NAMES,
    STATISTIC_NAMES,
    Outcome,
    PfFigure,
    limit_ratios,
    limits_by_figure,
    missed_limits,
    pf_figure,
)
from redesign_opt.results.summaries import ProblemSummary
from redesign_opt.results.verdict import Audit

_OWN_LIMITS = "own limits"
_FAR_OVER = 1.1  # times a limit: from here on, a factor reads better than a percentage
_NEGLIGIBLE = 0.001  # in the unit shown, in which no limit is below 1
SMALLEST_PF_SHOWN = 1e-14  # a smaller p_f gets no reliability index, and no bin in a histogram


class RiskUnit(NamedTuple):
    name: str
    size: float


def set_label(problem: ProblemSummary, name: str) -> str:
    """Name the modes of a set, as in "bending or shear"; empty if the problem has only one set."""
    together, *alone = mode_sets(problem)
    if name != TOGETHER or not alone:
        return name
    if len(alone) == len(problem.modes):
        return "any mode"
    names = list(problem.modes)
    return listed([names[row] for row in together.rows], "or")


def in_set(problem: ProblemSummary, name: str) -> str:
    """Return what follows "p_f" to say of which modes it is, if that needs saying."""
    label = set_label(problem, name)
    return f" in {label}" if label else ""


def headings(problem: ProblemSummary) -> dict[PfFigure, str]:
    """Return the heading of each figure of p_f, in the order in which tables show them."""
    by_figure = {}
    for mode_set, stage, statistic in itertools.product(
        mode_sets(problem), STAGE_NAMES, STATISTIC_NAMES
    ):
        heading = f"{STAGE_NAMES[stage]}, {STATISTIC_NAMES[statistic]}"
        label = set_label(problem, mode_set.name)
        heading = f"{label}: {heading}" if label else capital(heading)
        by_figure[PfFigure(mode_set.name, stage, statistic)] = heading
    return by_figure


def risk_unit(problem: ProblemSummary) -> RiskUnit:
    """Return one unit for all of a part's risks, so that they compare at a glance."""
    least = min(all_limit_values(problem), default=1.0)
    if least >= 1e-6:
        return RiskUnit("per million", 1e-6)
    if least >= 1e-9:
        return RiskUnit("per billion", 1e-9)
    return RiskUnit("per trillion", 1e-12)


def caption(problem: ProblemSummary) -> str:
    return f"{capital(risk_name(problem))}, {risk_unit(problem).name}"


def risk_cell(problem: ProblemSummary, figures: Outcome | Audit, which: PfFigure) -> str:
    """Write a figure of p_f with its error, in the part's unit of risk."""
    pf, error = pf_figure(figures, which)
    unit = risk_unit(problem).size
    if pf / unit < _NEGLIGIBLE:
        return f"under {_NEGLIGIBLE:g}"
    return estimate(pf / unit, error / unit, decimals(pf / unit, 3))


def limit_cell(problem: ProblemSummary, which: PfFigure) -> str:
    """Write a limit in the part's unit of risk."""
    limit = limits_by_figure(problem).get(which)
    return "none" if limit is None else quantity(limit / risk_unit(problem).size, "", 4)


def index_cell(pf: float) -> str:
    """Write the reliability index, β = -Φ⁻¹(p_f)."""
    return f"{-NormalDist().inv_cdf(pf):z.2f}" if SMALLEST_PF_SHOWN < pf < 1 else NONE


def share_of_limit(ratio: float | None) -> str:
    """Write a figure over its limit, rounded up so that one just past it never reads as 100%."""
    if ratio is None:
        return NONE
    if ratio >= _FAR_OVER:
        return Alarm(f"{significant(ratio, 3)} times")
    share = f"{math.ceil(1000 * ratio) / 10:.1f}%" if ratio >= 1e-3 else "under 0.1%"
    return Alarm(share) if ratio > 1 else share


def risk_table(problem: ProblemSummary, outcome: Outcome, audit: Audit | None = None) -> Table:
    """Return the figures of p_f against their limits, and the audit's beside them."""
    ratios = limit_ratios(outcome, problem)
    estimates: dict[str, Outcome | Audit] = {"Figure": outcome}
    if audit:
        estimates["Audit"] = audit
    rows = []
    for figure, heading in headings(problem).items():
        pf, _ = pf_figure(outcome, figure)
        rows.append(
            [
                heading,
                *(risk_cell(problem, source, figure) for source in estimates.values()),
                limit_cell(problem, figure),
                share_of_limit(ratios.get(figure)),
                index_cell(pf),
            ]
        )
    header = ["Risk", *estimates, "Limit", "Share of limit", "Index β"]
    return Table(caption(problem), header, rows)


def limit_table(problem: ProblemSummary, outcome: Outcome) -> Table:
    """Return p_f beside its limits: a row for the final design, and one for a limited first one."""
    limits = limits_by_figure(problem)
    rows = []
    for mode_set, stage in itertools.product(mode_sets(problem), STAGE_NAMES):
        figures = [PfFigure(mode_set.name, stage, statistic) for statistic in STATISTIC_NAMES]
        is_limited = any(figure in limits for figure in figures)
        if not (is_limited or stage == "after"):
            continue
        label = set_label(problem, mode_set.name)
        row = [f"{label}: {STAGE_NAMES[stage]}" if label else capital(STAGE_NAMES[stage])]
        for figure in figures:
            limit = limits.get(figure)
            row += [pf_text(*pf_figure(outcome, figure)), scientific(limit) if limit else NONE]
        rows.append(row)
    heading = f"{capital(risk_name(problem))} (p_f)"
    return Table("", [heading, "Mean", "Limit", "95th percentile", "Limit"], rows)


def pf_text(pf: float, error: float) -> str:
    return f"{scientific(pf)} ± {scientific(error, 1)}"


def mode_table(problem: ProblemSummary, outcome: Outcome) -> Table | None:
    """Return each mode's role in the design and in its risk; None for a part with one mode."""
    if len(problem.modes) < 2:
        return None
    rows = [
        [
            name,
            "yes" if name in outcome.governing else "no",
            _OWN_LIMITS if mode.limits else percent(outcome.pf_shares_before[name]),
            _OWN_LIMITS if mode.limits else percent(outcome.pf_shares_after[name]),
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
    for figure, ratio in limit_ratios(outcome, problem).items():
        if ratio > 1:
            risk = risk_name(problem) + in_set(problem, figure.mode_set)
            # Up to 1.005, three digits would say "1 times".
            size = f"{quantity(ratio, '', 3)} times" if ratio > 1.005 else "just above"
            design, statistic = STAGE_NAMES[figure.stage], STATISTIC_NAMES[figure.statistic]
            sentences.append(f"The {design}'s {risk} ({statistic}) is {size} its limit.")
    already_named = missed_limits(outcome, problem)
    return sentences + [
        f"{capital(text)}." for text in stored_sentences if text not in already_named
    ]
