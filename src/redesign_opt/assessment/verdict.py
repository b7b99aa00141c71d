"""From a rule's reported figures, its audit and its checks, to what may be said of it."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from redesign_opt.assessment.audit import Resampled
from redesign_opt.checks import VERDICT, Check, sorted_checks
from redesign_opt.problem.terms import Limits
from redesign_opt.results.outcome import Outcome, limited_figures
from redesign_opt.results.verdict import MEETS, MISSES, NOT_ESTABLISHED, TOLERANCE

_FINE_ENOUGH = 0.02  # the audit's relative error, where a figure is near its limit
_COST_AGREES = 0.004
_NAMES = {"mean": "mean", "p95": "95th percentile"}


@dataclass(frozen=True)
class Compared:
    """One figure as it was reported and as the audit found it. Errors are relative."""

    name: str
    limit: float
    reported: float
    error: float
    audited: float
    audit_error: float

    @property
    def agrees(self) -> bool:
        gap = abs(math.log(self.audited / self.reported))
        return gap <= 0.03 + 3 * math.hypot(self.audit_error, min(self.error, 0.01))

    @property
    def highest(self) -> float:
        """The most that it plausibly is, over its limit. The audit can only raise it."""
        beyond_noise = max(math.log(self.audited / self.reported) - self.audit_error, 0)
        error = max(self.error, self.audit_error / 2)
        return self.reported * math.exp(min(beyond_noise + 2 * error, 50)) / self.limit


def compare(outcome: Outcome, audited: Resampled, limits: Limits, typical: float) -> list[Compared]:
    """The figures that are not negligible, or that are limited; the others' limit is 1."""
    stated = {(own.stage, own.statistic): own.limit for own in limited_figures(outcome, limits)}
    found = []
    for stage, statistic in itertools.product(("before", "after"), _NAMES):
        (value, error), (again, again_error) = (
            (own[statistic], own[f"{statistic}_error"])
            for own in (vars(getattr(source, f"pf_{stage}")) for source in (outcome, audited))
        )
        limit = stated.get((stage, statistic), math.inf)
        if max(value, again) > min(limit, typical) / 100:
            name = f"the {_NAMES[statistic]} of p_f {stage} redesign"
            relative = again_error / max(again, value)
            found.append(Compared(name, limit, value, error / value, again, relative))
    return found


def agrees(figures: Sequence[Compared], audited: Resampled) -> bool:
    return all(own.agrees for own in figures) and abs(audited.cost_change) <= _COST_AGREES


def is_fine_enough(figures: Sequence[Compared]) -> bool:
    """Whether the audit could tell a figure that is over its limit from one that is not."""
    return all(
        own.audit_error <= _FINE_ENOUGH
        or max(own.reported, own.audited) * math.exp(4 * own.audit_error) < own.limit
        or min(own.reported, own.audited) * math.exp(-4 * own.audit_error) > own.limit
        for own in figures
    )


def room_needed(figures: Sequence[Compared]) -> float:
    """By how much p_f must fall, as a logarithm, for the limits to be established."""
    ratios = [max(own.highest / (1 + TOLERANCE), own.reported / own.limit) for own in figures]
    return math.log(max([*ratios, 1.0]))


def verdict_on(
    figures: Sequence[Compared],
    agreed: bool,
    missed: Sequence[str],
    checks: Sequence[Check],
    fitted: bool,
) -> tuple[str, str, str]:
    """The verdict, and unless it is "meets", its reason and what to do."""
    if doubts := [own for own in sorted_checks(checks) if not own.held and own.matters == VERDICT]:
        return NOT_ESTABLISHED, doubts[0].finding, doubts[0].remedy
    surely_over = any(own.audited * math.exp(-3 * own.audit_error) > own.limit for own in figures)
    if not agreed and not surely_over:
        worst = max(
            figures, key=lambda own: abs(math.log(own.audited / own.reported)), default=None
        )
        reason = "the audit found other costs than the tables did"
        if worst and not worst.agrees:
            reason = (
                f"the audit puts {worst.name} at {worst.audited:.3g}, and the tables at "
                f"{worst.reported:.3g}"
            )
        return (
            NOT_ESTABLISHED,
            f"{reason}, even after they were refined; the p_f shown is the audit's",
            "Look for a jump or a second optimum in the model, and narrow the design bounds to one",
        )
    if missed:
        return (
            MISSES,
            missed[0],
            "Raise the margins, or let `run` search for a rule",
        )
    if room_needed(figures) > 0:
        worst = max(figures, key=lambda own: own.highest)
        return (
            NOT_ESTABLISHED,
            f"{worst.name} is {worst.reported:.3g} against a limit of {worst.limit:g}, but is so "
            f"uncertain that it may be {worst.highest:.3g} times the limit",
            "Raise the margins a little, or "
            f"{'make more runs of the model' if fitted else 'use more futures'}",
        )
    return MEETS, "", ""
