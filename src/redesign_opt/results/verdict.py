"""What is said about a rule: its audit, the verdict, and what it asks of the test."""

from collections.abc import Mapping
from dataclasses import dataclass

from redesign_opt.problem.stated_errors import Similarity
from redesign_opt.results.summaries import EMPTY_MAPPING

MEETS, MISSES, NOT_ESTABLISHED = "meets", "misses", "not established"
BEARS_OUT = "solver bears out the fit"  # a check that is shown beside the verdict if it failed
# "meets" means: not over a limit by more than this fraction, with two standard errors to spare.
VERDICT_TOLERANCE = 0.05


@dataclass(frozen=True)
class PfSummary:
    """The probability of failure over the futures.

    Attributes:
        mean: Its mean.
        p95: Its 95th percentile.
        mean_error: The standard error of the mean.
        p95_error: The standard error of the percentile.
        fit_error: The relative error from a fit to a costly model, which both errors include.
    """

    mean: float
    p95: float
    mean_error: float
    p95_error: float
    fit_error: float = 0.0


@dataclass(frozen=True)
class ModePf:
    """The p_f of a mode that has limits of its own.

    Attributes:
        pf_before: That of the first design.
        pf_after: That of the final design.
    """

    pf_before: PfSummary
    pf_after: PfSummary


@dataclass(frozen=True)
class Audit:
    """A rule's p_f, from futures whose designs were sized and sampled afresh on the model.

    Attributes:
        futures: The number of those futures.
        pf_before: The p_f of the first design.
        pf_after: The p_f of the final design.
        agrees: Whether the audit bears out the reported figures.
        refinements: How often the reported figures were refined before that was judged.
        reason: Why the verdict is not "meets"; empty if it is.
        remedy: What to do about that.
        pf_by_mode: The p_f of each mode that has limits of its own, as in an `Outcome`.
    """

    futures: int
    pf_before: PfSummary
    pf_after: PfSummary
    agrees: bool
    refinements: int
    reason: str
    remedy: str
    pf_by_mode: Mapping[str, ModePf] = EMPTY_MAPPING


@dataclass(frozen=True)
class Retest:
    """What testing a redesign once more would do for a rule, at the same margins.

    Attributes:
        similarity: Supposed for this comparison, in the modes that state none.
        ratio_without: The worst figure of p_f over its limit, without a retest.
        ratio_with: The same with one.
        made: The probability that the retest is made.
        failed: The probability that it calls for another redesign.
        added_cost: What those redesigns add to the mean cost.
    """

    similarity: Similarity
    ratio_without: float
    ratio_with: float
    made: float
    failed: float
    added_cost: float


@dataclass(frozen=True)
class Transfer:
    """How far a rule's redesigns move from the tested design, and what that asks of the test.

    A change is the norm of the design variables' relative changes.

    Attributes:
        median_change: The median change in a redesign.
        p95_change: Its 95th percentile.
        at_change: The change at which `least_correlation` applies.
        least_correlation: The least similarity with which the rule still meets the limits; None if
            it misses them even at 1, or there is no limit after redesign.
        retest: Offered where the limits rest on a similarity that is not stated; otherwise None.
    """

    median_change: float
    p95_change: float
    at_change: float | None
    least_correlation: float | None
    retest: Retest | None = None
