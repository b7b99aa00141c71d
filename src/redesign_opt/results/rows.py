"""The columns of the rows that results give, which are those of their CSV files too."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from redesign_opt.problem.mode_sets import TOGETHER
from redesign_opt.problem.rules import MarginRule, Rule, ScopedRule
from redesign_opt.results.margins import margins_by_mode, margins_by_test, margins_of_all_parts
from redesign_opt.results.outcome import STAGES, Outcome, pf_summary
from redesign_opt.results.summaries import ProblemSummary

Row = dict[str, Any]  # numbers, names and None


def rule_columns(problems: Sequence[ProblemSummary], policy: Rule) -> Row:
    """Return the rule's numbers: of a policy, the four for each mode of any of the parts."""
    if isinstance(policy, ScopedRule):
        keys = ("initial", "lower", "upper", "target")
        return {key: getattr(policy, key) for key in keys if hasattr(policy, key)}
    if len(problems[0].tests) > 1:
        return initial_columns(problems[0], policy) | trigger_columns(problems[0], policy)
    return {
        _dotted(name, key): margin
        for name, (_, margins) in margins_of_all_parts(problems, policy).items()
        for key, margin in margins._asdict().items()
    }


def initial_columns(problem: ProblemSummary, policy: MarginRule) -> Row:
    """Return each mode's first margin."""
    by_mode = margins_by_mode(problem, policy)
    return {_dotted(mode, "initial"): margins.initial for mode, margins in by_mode.items()}


def trigger_columns(problem: ProblemSummary, policy: MarginRule) -> Row:
    """Return each test's three numbers, in the modes that it measures."""
    return {
        _dotted(test, mode, key): getattr(margins, key)
        for test, by_mode in margins_by_test(problem, policy).items()
        for mode, margins in by_mode.items()
        for key in ("lower", "upper", "redesign")
    }


def figure_columns(outcome: Outcome) -> Row:
    """Return what a rule leads to for one part, with the errors."""
    catalogue_rows = {
        f"initial_design.{name}": value
        for name, value in outcome.initial_design.items()
        if isinstance(value, str)
    }
    row = {
        **_programme_figures(outcome),
        "redesign_probability": outcome.redesign_probability,
        "mean_cost": outcome.mean_cost,
        "pf_before_mean": outcome.pf_before.mean,
        "pf_before_p95": outcome.pf_before.p95,
        "pf_after_mean": outcome.pf_after.mean,
        "pf_after_p95": outcome.pf_after.p95,
        "for_safety": outcome.for_safety,
        "for_weight": outcome.for_weight,
        "out_of_reach": outcome.out_of_reach,
        "initial_cost": outcome.initial_cost,
        "redesign_probability_error": outcome.redesign_probability_error,
        "mean_cost_error": outcome.mean_cost_error,
        "pf_before_mean_error": outcome.pf_before.mean_error,
        "pf_before_p95_error": outcome.pf_before.p95_error,
        "pf_before_fit_error": outcome.pf_before.fit_error,
        "pf_after_mean_error": outcome.pf_after.mean_error,
        "pf_after_p95_error": outcome.pf_after.p95_error,
        "pf_after_fit_error": outcome.pf_after.fit_error,
        **catalogue_rows,
    }
    for name in outcome.pf_by_mode:
        for stage in STAGES:
            figures = asdict(pf_summary(outcome, name, stage))
            row |= {f"{name}.pf_{stage}_{key}": value for key, value in figures.items()}
    return row


def pf_columns(outcome: Outcome) -> Row:
    """Return the p_f of each set of modes, without the errors. The final design's comes first."""
    row = {}
    for name in (TOGETHER, *outcome.pf_by_mode):
        for stage in ("after", "before"):
            pf = pf_summary(outcome, name, stage)
            row[_dotted(name, f"pf_{stage}_mean")] = pf.mean
            row[_dotted(name, f"pf_{stage}_p95")] = pf.p95
    return row


def joint_columns(outcomes: Sequence[Outcome], given_up: Sequence[float]) -> Row:
    """Return the worst part's p_f, and then each part's own figures."""
    parts = [figure_columns(outcome) for outcome in outcomes]
    row = {}
    for name in ("pf_before_mean", "pf_before_p95", "pf_after_mean", "pf_after_p95"):
        row[name] = max(part[name] for part in parts)
    for number, (part, share) in enumerate(zip(parts, given_up, strict=True), start=1):
        row |= {f"part{number}_{name}": value for name, value in part.items()}
        row[f"part{number}_given_up"] = share
    return row


def _programme_figures(outcome: Outcome) -> Row:
    if outcome.redesigns is None:
        return {}
    return {
        "redesigns": outcome.redesigns,
        "redesigns_error": outcome.redesigns_error,
        "mean_tests": outcome.mean_tests,
        "mean_test_price": outcome.mean_test_price,
    }


def _dotted(*names: str) -> str:
    return ".".join(name for name in names if name)
