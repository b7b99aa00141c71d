"""What a rule leads to: over all futures, and in each one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from redesign_opt.checks import Check
from redesign_opt.problem.by_mode import Numbers
from redesign_opt.problem.rules import Rule
from redesign_opt.problem.terms import Limits, stated
from redesign_opt.results.context import NOTHING, Accuracy, ProblemSummary
from redesign_opt.results.numbers import quantity
from redesign_opt.results.stored import Stored
from redesign_opt.results.verdict import Audit, PfSummary, Transfer

Arrays = np.ndarray | Mapping[str, np.ndarray]
Range = tuple[float, float]


@dataclass(frozen=True)
class Outcome:
    """What a policy leads to. Probabilities are fractions, and each `_error` a standard error.

    `for_safety` and `for_weight` add up to `redesign_probability`. `out_of_reach` is the
    probability of a redesign whose margin the design bounds cannot give: it takes the nearest.
    The first design is kept if the measured response (the mean, of several tests) lies in
    `kept_between`.

    With modes, the response, its `initial_margin` (what the first design really has) and
    `kept_between` are mappings by mode. One mode past its unsafe end leads to a redesign for
    safety, with the probability in `for_safety_by_mode`; all past their other ends to one for
    weight. `pf_shares_before` and `pf_shares_after` divide the mean p_f among the modes.
    `governing` names the modes and constraints that hold the first design.
    """

    policy: Rule
    initial_design: Mapping[str, float]
    initial_response: Numbers
    initial_cost: float
    kept_between: Range | Mapping[str, Range]
    mean_cost: float
    mean_cost_error: float
    redesign_probability: float
    redesign_probability_error: float
    for_safety: float
    for_weight: float
    out_of_reach: float
    pf_before: PfSummary
    pf_after: PfSummary
    initial_margin: Numbers | None = field(default=None, kw_only=True)
    for_safety_by_mode: Mapping[str, float] = field(default=NOTHING, kw_only=True)
    pf_shares_before: Mapping[str, float] = field(default=NOTHING, kw_only=True)
    pf_shares_after: Mapping[str, float] = field(default=NOTHING, kw_only=True)
    governing: tuple[str, ...] = field(default=(), kw_only=True)


@dataclass(frozen=True)
class Evaluation(Outcome, Stored):
    """An outcome, with what an analyst would estimate and the limits it misses.

    `pf_before` and `pf_after` are the true p_f. The two estimates are what an analyst who has
    seen the test would give for the first and for the final design; before the test, the
    estimate is `pf_before.mean`.

    `verdict` is "meets", "misses" or "not established", by the `audit`; None if the problem has
    no limits, or the result was saved in format 1.
    """

    _kind = "evaluation"

    estimated_pf_before: PfSummary
    estimated_pf_after: PfSummary
    missed_limits: tuple[str, ...]
    problem: ProblemSummary
    accuracy: Accuracy
    warnings: tuple[str, ...]
    verdict: str | None = None
    audit: Audit | None = None
    transfer: Transfer | None = None
    checks: tuple[Check, ...] = ()


@dataclass(frozen=True, eq=False)
class Simulation(Stored):
    """One rule's futures, an entry each. Weigh them by `weight`, which sums to 1.

    `theta` is measured over calculated, with a column a test; `factor` is the correction made
    from it. `design`, `cost`, `margin_after` and the fields ending in `_after` are those of
    the final design. With modes, the errors, factors and margins are mappings by mode; one that
    is not tested has a `theta` and a `factor` of 1.
    """

    _kind = "simulation"

    evaluation: Evaluation
    weight: np.ndarray
    model_error: Arrays
    theta: Arrays
    factor: Arrays
    corrected_margin: Arrays
    redesigned: np.ndarray
    for_safety: np.ndarray
    design: Mapping[str, np.ndarray]
    cost: np.ndarray
    margin_after: Arrays
    pf_before: np.ndarray
    pf_after: np.ndarray
    estimated_pf_before: np.ndarray
    estimated_pf_after: np.ndarray


@dataclass(frozen=True)
class LimitedFigure:
    """`stage` is "before" or "after", and `statistic` "mean" or "p95"."""

    stage: str
    statistic: str
    value: float
    error: float
    limit: float
    fit_error: float  # relative; it is part of `error`


def limited_figures(figures: Outcome | Audit, limits: Limits) -> list[LimitedFigure]:
    found = []
    for stage in ("before", "after"):
        pf = vars(getattr(figures, f"pf_{stage}"))
        for name, limit in stated(getattr(limits, stage)).items():
            found.append(
                LimitedFigure(stage, name, pf[name], pf[f"{name}_error"], limit, pf["fit_error"])
            )
    return found


def limit_ratios(outcome: Outcome, limits: Limits) -> dict[tuple[str, str], float]:
    """Each limited figure over its limit, by stage and statistic."""
    figures = limited_figures(outcome, limits)
    return {(own.stage, own.statistic): own.value / own.limit for own in figures}


def worst_ratio(outcome: Outcome, limits: Limits) -> float:
    return max(limit_ratios(outcome, limits).values(), default=0.0)


def missed_limits(outcome: Outcome, limits: Limits) -> tuple[str, ...]:
    """A sentence for each limit that the outcome exceeds."""
    sentences = []
    for (stage, statistic), ratio in limit_ratios(outcome, limits).items():
        limit = getattr(getattr(limits, stage), statistic)
        if ratio > 1:
            digits = max(3, 1 - math.floor(math.log10(min(ratio - 1, 1))))  # enough to show it
            sentences.append(
                f"limits.{stage}.{statistic} is {limit:g}, but the figure is "
                f"{ratio * limit:.{digits}g} ({quantity(ratio, '', digits)} times the limit)"
            )
    return tuple(sentences)
