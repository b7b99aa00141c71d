"""What a rule leads to: over all futures, and in each one."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from redesign_opt.problem.rules import Rule
from redesign_opt.problem.terms import Limits, stated
from redesign_opt.results.context import Accuracy, ProblemSummary
from redesign_opt.results.stored import Stored


@dataclass(frozen=True)
class PfSummary:
    """The mean and the 95th percentile of p_f over the futures, with their standard errors."""

    mean: float
    p95: float
    mean_error: float
    p95_error: float


@dataclass(frozen=True)
class Outcome:
    """What a policy leads to. Probabilities are fractions, and each `_error` a standard error.

    `for_safety` and `for_weight` add up to `redesign_probability`. `out_of_reach` is the
    probability of a redesign whose margin the design bounds cannot give: it takes the nearest.
    The first design is kept if the measured response (the mean, of several tests) lies in
    `kept_between`.
    """

    policy: Rule
    initial_design: Mapping[str, float]
    initial_response: float
    initial_cost: float
    kept_between: tuple[float, float]
    mean_cost: float
    mean_cost_error: float
    redesign_probability: float
    redesign_probability_error: float
    for_safety: float
    for_weight: float
    out_of_reach: float
    pf_before: PfSummary
    pf_after: PfSummary


@dataclass(frozen=True)
class Evaluation(Outcome, Stored):
    """An outcome, with what an analyst would estimate and the limits it misses.

    `pf_before` and `pf_after` are the true p_f. The two estimates are what an analyst who has
    seen the test would give for the first and for the final design; before the test, the
    estimate is `pf_before.mean`.
    """

    _kind = "evaluation"

    estimated_pf_before: PfSummary
    estimated_pf_after: PfSummary
    missed_limits: tuple[str, ...]
    problem: ProblemSummary
    accuracy: Accuracy
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Simulation(Stored):
    """One rule's futures, an entry each. Weigh them by `weight`, which sums to 1.

    `theta` is measured over calculated, with a column a test; `factor` is the correction made
    from it. `design`, `cost`, `margin_after` and the fields ending in `_after` are those of
    the final design.
    """

    _kind = "simulation"

    evaluation: Evaluation
    weight: np.ndarray
    model_error: np.ndarray
    theta: np.ndarray
    factor: np.ndarray
    corrected_margin: np.ndarray
    redesigned: np.ndarray
    for_safety: np.ndarray
    design: Mapping[str, np.ndarray]
    cost: np.ndarray
    margin_after: np.ndarray
    pf_before: np.ndarray
    pf_after: np.ndarray
    estimated_pf_before: np.ndarray
    estimated_pf_after: np.ndarray


def limit_ratios(outcome: Outcome, limits: Limits) -> dict[tuple[str, str], float]:
    """Each limited figure over its limit, by stage and statistic."""
    return {
        (stage, statistic): getattr(getattr(outcome, f"pf_{stage}"), statistic) / limit
        for stage in ("before", "after")
        for statistic, limit in stated(getattr(limits, stage)).items()
    }


def worst_ratio(outcome: Outcome, limits: Limits) -> float:
    return max(limit_ratios(outcome, limits).values(), default=0.0)


def missed_limits(outcome: Outcome, limits: Limits) -> tuple[str, ...]:
    """A sentence for each limit that the outcome exceeds."""
    sentences = []
    for (stage, statistic), ratio in limit_ratios(outcome, limits).items():
        limit = getattr(getattr(limits, stage), statistic)
        if ratio > 1:
            sentences.append(
                f"limits.{stage}.{statistic} is {limit:g}, but the figure is {ratio * limit:.3g} "
                f"({ratio:.3g} times the limit)"
            )
    return tuple(sentences)
