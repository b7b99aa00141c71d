"""What is said about a rule: its audit, the verdict, and what it asks of the test."""

from dataclasses import dataclass

MEETS, MISSES, NOT_ESTABLISHED = "meets", "misses", "not established"
TOLERANCE = 0.05  # "meets" means: not over a limit by more than this, with two errors to spare


@dataclass(frozen=True)
class PfSummary:
    """The mean and the 95th percentile of p_f over the futures, with their standard errors.

    Both include `fit_error`, the relative one that comes from a fit to a costly model.
    """

    mean: float
    p95: float
    mean_error: float
    p95_error: float
    fit_error: float = 0.0


@dataclass(frozen=True)
class Audit:
    """A rule's p_f, from `futures` whose designs were sized and sampled afresh on the model.

    `agrees` says whether it bears out the reported figures, after `refinements` of them. Unless
    the verdict is "meets", `reason` says why, and `remedy` what to do.
    """

    futures: int
    pf_before: PfSummary
    pf_after: PfSummary
    agrees: bool
    refinements: int
    reason: str
    remedy: str


@dataclass(frozen=True)
class Transfer:
    """How far a rule's redesigns move from the tested design, and what that asks of the test.

    A change is the norm of the design variables' relative changes. `least_correlation` is the
    least similarity, at a change of `at_change`, with which the rule still meets the limits;
    None if it misses them even at 1, or there is no limit after redesign.
    """

    median_change: float
    p95_change: float
    at_change: float | None
    least_correlation: float | None
