"""A front as the rows of front.csv."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from redesign_opt.problem.rules import MarginRule
from redesign_opt.report.text.study import study_of
from redesign_opt.report.text.wording import Margins, margins_by_mode, margins_by_test
from redesign_opt.results.front import Front, JointFront, JointOutcome, policy_of
from redesign_opt.results.outcome import STAGES, Outcome, pf_summary
from redesign_opt.results.summaries import ProblemSummary, mode_summaries

Row = dict[str, Any]  # numbers, and the names of catalogues' rows


def front_rows(result: Front | JointFront) -> list[Row]:
    """Return a row for each policy on the front: its margins, and then its figures."""
    study = study_of(result)
    rows = []
    for outcome in study.outcomes:
        figures = (
            _joint_figures(outcome) if isinstance(outcome, JointOutcome) else _figures(outcome)
        )
        rows.append(_policy_columns(study.problems, policy_of(outcome)) | figures)
    return rows


def _policy_columns(problems: Sequence[ProblemSummary], policy: MarginRule) -> Row:
    """Return the four numbers for each mode of any of the parts."""
    if len(problems[0].tests) > 1:
        return _programme_columns(problems[0], policy)
    by_mode: dict[str, Margins] = {}
    for problem in problems:
        modes = mode_summaries(problem)
        for name, margins in margins_by_mode(problem, policy).items():
            # Where parts share a mode, one that tests it has all four numbers.
            if modes[name].tested or name not in by_mode:
                by_mode[name] = margins
    columns = {}
    for name, margins in by_mode.items():
        for key, margin in margins._asdict().items():
            columns[f"{name}.{key}" if name else key] = margin
    return columns


def _programme_columns(problem: ProblemSummary, policy: MarginRule) -> Row:
    """Return each mode's first margin, and each test's three numbers in the modes it measures."""
    columns = {}
    for mode, margins in margins_by_mode(problem, policy).items():
        columns[f"{mode}.initial" if mode else "initial"] = margins.initial
    for test, by_mode in margins_by_test(problem, policy).items():
        for mode, margins in by_mode.items():
            prefix = f"{test}.{mode}" if mode else test
            columns[f"{prefix}.lower"] = margins.lower
            columns[f"{prefix}.upper"] = margins.upper
            columns[f"{prefix}.redesign"] = margins.redesign
    return columns


def _programme_figures(outcome: Outcome) -> Row:
    if outcome.redesigns is None:
        return {}
    return {
        "redesigns": outcome.redesigns,
        "redesigns_error": outcome.redesigns_error,
        "mean_tests": outcome.mean_tests,
        "mean_test_price": outcome.mean_test_price,
    }


def _figures(outcome: Outcome) -> Row:
    first_rows = {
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
        **first_rows,
    }
    for name in outcome.pf_by_mode:
        for stage in STAGES:
            figures = asdict(pf_summary(outcome, name, stage))
            row |= {f"{name}.pf_{stage}_{key}": value for key, value in figures.items()}
    return row


def _joint_figures(outcome: JointOutcome) -> Row:
    """Return the weighted objectives and the worst part's p_f, then each part's own figures."""
    parts = [_figures(part) for part in outcome.parts]
    row = {"redesign_probability": outcome.redesign_probability, "mean_cost": outcome.mean_cost}
    for name in ("pf_before_mean", "pf_before_p95", "pf_after_mean", "pf_after_p95"):
        row[name] = max(part[name] for part in parts)
    for number, (part, given_up) in enumerate(zip(parts, outcome.given_up, strict=True), start=1):
        row |= {f"part{number}_{name}": value for name, value in part.items()}
        row[f"part{number}_given_up"] = given_up
    return row
