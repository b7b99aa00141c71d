"""What a rule leads to over all futures, and how its p_f stands to the limits."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from redesign_opt.problem.by_mode import Numbers
from redesign_opt.problem.mode_sets import TOGETHER, LimitedProblem, mode_sets
from redesign_opt.problem.rules import Rule
from redesign_opt.problem.terms import stated_fields
from redesign_opt.problem.variables import Design
from redesign_opt.results.explanation import Range
from redesign_opt.results.number_text import quantity
from redesign_opt.results.summaries import EMPTY_MAPPING
from redesign_opt.results.verdict import Audit, ModePf, PfSummary

STAGES = ("before", "after")
# The stages and the statistics of p_f in words, in the order in which tables show them.
STAGE_NAMES = {"after": "final design", "before": "first design"}
STATISTIC_NAMES = {"mean": "mean", "p95": "95th percentile"}


@dataclass(frozen=True)
class Branches:
    """What one test of a programme leads to. Probabilities are of all futures.

    Attributes:
        kept_between: The measured responses that keep the design, whichever is tested; by mode,
            with modes. The finite end of a pass/fail test is what each article must withstand.
        for_safety: The probability of a redesign for safety, when the test is first made.
        for_weight: The same for a redesign for weight.
        failed_retests: The probability that each retest is made and calls for another redesign.
        mean_tests: How often the test is made, on average.
    """

    kept_between: Range | Mapping[str, Range]
    for_safety: float
    for_weight: float
    failed_retests: tuple[float, ...]
    mean_tests: float


@dataclass(frozen=True)
class Outcome:
    """What a rule leads to, over all futures. Probabilities are fractions.

    With modes, `initial_response`, `initial_margin` and `kept_between` are mappings by mode. One
    mode past its unsafe end then leads to a redesign for safety; all modes past their other ends
    lead to one for weight.

    Attributes:
        policy: The rule.
        initial_design: The first design, which is tested.
        initial_response: Its nominal response.
        initial_cost: Its cost.
        kept_between: The range of the measured response (the mean, of several tests) in which the
            first design is kept.
        mean_cost: The mean cost of the final design.
        mean_cost_error: Its standard error.
        redesign_probability: The sum of `for_safety` and `for_weight`.
        redesign_probability_error: Its standard error.
        for_safety: The probability of a redesign because the design is not safe enough.
        for_weight: The probability of a redesign because it is too conservative.
        out_of_reach: The probability of a redesign whose margin the design bounds cannot give.
            The nearest design is then built.
        pf_before: The true p_f of the first design. It leaves out the modes that have limits of
            their own, unless all have.
        pf_after: The same for the final design.
        pf_by_mode: The true p_f of each mode that has limits of its own.
        initial_margin: The margin that the first design really has.
        for_safety_by_mode: The probability that each mode calls for a redesign for safety.
        pf_shares_before: Each mode's share of the mean of `pf_before`.
        pf_shares_after: Each mode's share of the mean of `pf_after`.
        governing: The modes and constraints that keep the first design from being cheaper.
        redesigns: The expected number of redesigns, each counted by its test's weight. This and
            the fields below are only given where the problem states its tests. The probabilities
            above are then those of at least one such redesign, and `kept_between` is of the first
            test.
        redesigns_error: Its standard error.
        mean_tests: The expected number of tests that are made, with retests.
        mean_test_price: Their expected price.
        by_test: The branches of each test, by name.
    """

    policy: Rule
    initial_design: Design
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
    for_safety_by_mode: Mapping[str, float] = field(default=EMPTY_MAPPING, kw_only=True)
    pf_shares_before: Mapping[str, float] = field(default=EMPTY_MAPPING, kw_only=True)
    pf_shares_after: Mapping[str, float] = field(default=EMPTY_MAPPING, kw_only=True)
    governing: tuple[str, ...] = field(default=(), kw_only=True)
    redesigns: float | None = field(default=None, kw_only=True)
    redesigns_error: float | None = field(default=None, kw_only=True)
    mean_tests: float | None = field(default=None, kw_only=True)
    mean_test_price: float | None = field(default=None, kw_only=True)
    by_test: Mapping[str, Branches] = field(default=EMPTY_MAPPING, kw_only=True)
    pf_by_mode: Mapping[str, ModePf] = field(default=EMPTY_MAPPING, kw_only=True)


class PfFigure(NamedTuple):
    """Which figure of p_f is meant.

    Attributes:
        mode_set: The name of the set of modes.
        stage: "before" or "after" redesign.
        statistic: "mean" or "p95".
    """

    mode_set: str
    stage: str
    statistic: str


@dataclass(frozen=True)
class LimitedFigure:
    """A figure of p_f that has a limit.

    Attributes:
        which: What it is a figure of.
        value: The figure.
        error: Its standard error.
        limit: The most that it may be.
        fit_error: The relative error from a fit to a costly model, which `error` includes.
    """

    which: PfFigure
    value: float
    error: float
    limit: float
    fit_error: float


def pf_summary(figures: Outcome | Audit, mode_set: str, stage: str) -> PfSummary:
    """Return the p_f of the set of modes with this name, "before" or "after" redesign."""
    of_set = figures if mode_set == TOGETHER else figures.pf_by_mode[mode_set]
    return of_set.pf_before if stage == "before" else of_set.pf_after


def pf_summaries(figures: Outcome | Audit) -> list[PfSummary]:
    """Return the p_f of every set of modes, before and after redesign."""
    names = [TOGETHER, *figures.pf_by_mode]
    return [pf_summary(figures, name, stage) for name in names for stage in STAGES]


def pf_figure(figures: Outcome | Audit, which: PfFigure) -> tuple[float, float]:
    """Return a figure of p_f, and its standard error."""
    pf = pf_summary(figures, which.mode_set, which.stage)
    return (pf.mean, pf.mean_error) if which.statistic == "mean" else (pf.p95, pf.p95_error)


def limits_by_figure(problem: LimitedProblem) -> dict[PfFigure, float]:
    """Return the limit on each figure that has one; in each set, the first design's come first."""
    return {
        PfFigure(mode_set.name, stage, statistic): limit
        for mode_set in mode_sets(problem)
        for stage, limits in [("before", mode_set.limits.before), ("after", mode_set.limits.after)]
        for statistic, limit in stated_fields(limits).items()
    }


def limited_figures(figures: Outcome | Audit, problem: LimitedProblem) -> list[LimitedFigure]:
    """Return the figures of p_f that have a limit."""
    limited = []
    for which, limit in limits_by_figure(problem).items():
        value, error = pf_figure(figures, which)
        fit_error = pf_summary(figures, which.mode_set, which.stage).fit_error
        limited.append(LimitedFigure(which, value, error, limit, fit_error))
    return limited


def limit_ratios(outcome: Outcome, problem: LimitedProblem) -> dict[PfFigure, float]:
    """Return each limited figure over its limit."""
    figures = limited_figures(outcome, problem)
    return {figure.which: figure.value / figure.limit for figure in figures}


def worst_ratio(outcome: Outcome, problem: LimitedProblem) -> float:
    """Return the largest ratio of a figure to its limit; 0 if there is no limit."""
    return max(limit_ratios(outcome, problem).values(), default=0.0)


def missed_limits(
    outcome: Outcome, problem: LimitedProblem, is_missed: Callable[[LimitedFigure], bool] = bool
) -> tuple[str, ...]:
    """Return a sentence for each limit that the outcome exceeds, and that `is_missed` confirms."""
    keys = {mode_set.name: mode_set.key for mode_set in mode_sets(problem)}
    sentences = []
    for figure in limited_figures(outcome, problem):
        ratio = figure.value / figure.limit
        if ratio > 1 and is_missed(figure):
            mode_set, stage, statistic = figure.which
            excess = min(ratio - 1, 1)
            digits = max(3, 1 - math.floor(math.log10(excess)))  # enough to show the excess
            sentences.append(
                f"{keys[mode_set]}.{stage}.{statistic} is {figure.limit:g}, but the figure is "
                f"{figure.value:.{digits}g} ({quantity(ratio, '', digits)} times the limit)"
            )
    return tuple(sentences)


def risk_by_mode(outcome: Outcome, mode_set: str) -> list[float]:
    """Return each mode's share of this set's mean p_f after redesign."""
    if mode_set == TOGETHER:
        return list(outcome.pf_shares_after.values()) or [1.0]
    return [float(name == mode_set) for name in outcome.pf_shares_after]
