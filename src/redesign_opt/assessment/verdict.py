"""From a rule's reported figures, its audit and its checks, to what may be said of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from redesign_opt.assessment.audit import Resampled
from redesign_opt.checks import VERDICT, Check, sorted_checks
from redesign_opt.problem.mode_sets import ModeSet
from redesign_opt.reliability.part import typical_pf
from redesign_opt.results.outcome import LimitedFigure, Outcome, pf_summary
from redesign_opt.results.verdict import MEETS, MISSES, NOT_ESTABLISHED, VERDICT_TOLERANCE

COST_AGREES = 0.004  # two mean costs agree if they differ by no more than this share
_PF_AGREES = 0.03  # in log p_f, and three standard errors besides
# The audit replays the same futures, so only this much of a figure's error can explain a gap.
_MOST_TABLE_ERROR = 0.01
_FINE_ENOUGH = 0.02  # the audit's relative error, where a figure is near its limit
_NEGLIGIBLE = 100  # a figure this many times under its limit and the typical p_f is not compared
_LARGEST_EXPONENT = 50  # keeps a huge error from overflowing


class Verdict(NamedTuple):
    """MEETS, MISSES or NOT_ESTABLISHED; and unless it is MEETS, why and what to do."""

    verdict: str
    reason: str = ""
    remedy: str = ""


@dataclass(frozen=True)
class AuditedFigure:
    """One figure of p_f as it was reported and as the audit found it, with relative errors."""

    name: str
    limit: float  # infinite if there is none
    reported: float
    error: float
    audited: float
    audit_error: float

    @property
    def gap(self) -> float:
        """By how much the audit's figure is the higher, in log p_f."""
        return math.log(self.audited / self.reported)

    @property
    def agrees(self) -> bool:
        error = math.hypot(self.audit_error, min(self.error, _MOST_TABLE_ERROR))
        return abs(self.gap) <= _PF_AGREES + 3 * error

    @property
    def highest_ratio(self) -> float:
        """The most that it plausibly is, over its limit. The audit can only raise it."""
        beyond_noise = max(self.gap - self.audit_error, 0)
        error = max(self.error, self.audit_error / 2)
        rise = min(beyond_noise + 2 * error, _LARGEST_EXPONENT)
        return self.reported * math.exp(rise) / self.limit

    @property
    def is_surely_over(self) -> bool:
        """Whether the audit puts it three standard errors over its limit."""
        return self.audited * math.exp(-3 * self.audit_error) > self.limit

    @property
    def is_resolved(self) -> bool:
        """Whether the audit is fine enough to tell which side of its limit the figure is on."""
        return (
            self.audit_error <= _FINE_ENOUGH
            or max(self.reported, self.audited) * math.exp(4 * self.audit_error) < self.limit
            or min(self.reported, self.audited) * math.exp(-4 * self.audit_error) > self.limit
        )


def compare(outcome: Outcome, audit: Resampled, mode_set: ModeSet) -> list[AuditedFigure]:
    """Pair each reported figure of a set of modes with the audit's, unless it is negligible."""
    limits, figures = mode_set.limits, []
    pf_name = f"p_f in {mode_set.name}" if mode_set.name else "p_f"

    def add(name: str, limit: float | None, reported: tuple, audited: tuple) -> None:
        (value, error), (audit_value, audit_error) = reported, audited
        limit = math.inf if limit is None else limit
        larger = max(value, audit_value)
        if larger > min(limit, typical_pf(mode_set)) / _NEGLIGIBLE:
            figures.append(
                AuditedFigure(name, limit, value, error / value, audit_value, audit_error / larger)
            )

    for stage, limit, audited in (
        ("before", limits.before, audit.pf_before),
        ("after", limits.after, audit.pf_after),
    ):
        reported = pf_summary(outcome, mode_set.name, stage)
        add(
            f"the mean of {pf_name} {stage} redesign",
            limit.mean,
            (reported.mean, reported.mean_error),
            (audited.mean, audited.mean_error),
        )
        add(
            f"the 95th percentile of {pf_name} {stage} redesign",
            limit.p95,
            (reported.p95, reported.p95_error),
            (audited.p95, audited.p95_error),
        )
    return figures


def is_clear_miss(figure: LimitedFigure) -> bool:
    """Return whether a figure is too far over its limit for its errors to explain.

    A front's policies sit on their limits. Other futures move a figure by its standard error, and
    tables that are built about other designs move it even in the same futures. But a figure
    beyond a verdict's tolerance is not on its limit, however uncertain it is.
    """
    explained_by_errors = 3 * figure.error / figure.value + _MOST_TABLE_ERROR
    allowed = min(explained_by_errors, math.log(1 + VERDICT_TOLERANCE))
    return math.log(figure.value / figure.limit) > allowed


def back_off_needed(figures: Sequence[AuditedFigure]) -> float:
    """Return by how much log p_f must fall for the limits to be established."""
    ratios = [
        max(figure.highest_ratio / (1 + VERDICT_TOLERANCE), figure.reported / figure.limit)
        for figure in figures
    ]
    return math.log(max([*ratios, 1.0]))


def verdict_on(
    figures: Sequence[AuditedFigure],
    missed_limits: Sequence[str],
    checks: Sequence[Check],
    *,
    audit_agrees: bool,
    fitted: bool,
) -> Verdict:
    """Say whether a rule meets its limits. `fitted` is whether the model is a fit to runs."""
    for check in sorted_checks(checks):
        if not check.held and check.matters == VERDICT:
            return Verdict(NOT_ESTABLISHED, check.finding, check.remedy)
    is_surely_over = missed_limits and any(figure.is_surely_over for figure in figures)
    if not audit_agrees and not is_surely_over:
        return Verdict(
            NOT_ESTABLISHED,
            f"{_disagreement(figures)}; the p_f shown is the audit's",
            "Look for a jump or a second optimum in the model, and narrow the design bounds",
        )
    if missed_limits:
        return Verdict(
            MISSES, missed_limits[0], "Raise the margins, or let `run` search for a rule"
        )
    if back_off_needed(figures) > 0:
        worst = max(figures, key=lambda figure: back_off_needed([figure]))
        narrow_it = "make more runs of the model" if fitted else "use more futures"
        return Verdict(
            NOT_ESTABLISHED, _why_too_close(worst), f"Raise the margins a little, or {narrow_it}"
        )
    return Verdict(MEETS)


def _why_too_close(figure: AuditedFigure) -> str:
    ratio = figure.reported / figure.limit
    if ratio > 1:
        return f"{figure.name} is on its limit, to within its error ({ratio:.3f} times the limit)"
    return (
        f"{figure.name} is under its limit, but so uncertain that it may be "
        f"{figure.highest_ratio:.3g} times the limit"
    )


def _disagreement(figures: Sequence[AuditedFigure]) -> str:
    worst = max(figures, key=lambda figure: abs(figure.gap), default=None)
    if worst is None or worst.agrees:
        return "the audit found other costs than the tables did"
    return (
        f"the audit puts {worst.name} at {worst.audited:.3g}, and the tables at "
        f"{worst.reported:.3g}"
    )
