"""A front as a table."""

from collections.abc import Sequence
from dataclasses import asdict

from redesign_opt.problem.rules import Policy
from redesign_opt.report.text.wording import Margins, margins_by_mode
from redesign_opt.results.context import ProblemSummary, mode_summaries
from redesign_opt.results.front import Front, JointFront, JointOutcome, policy_of
from redesign_opt.results.outcome import Outcome

Row = dict[str, float]


def front_rows(result: Front | JointFront) -> list[Row]:
    """The rows of front.csv, a policy each."""
    if isinstance(result, Front):
        return [
            policy_columns([result.problem], policy_of(outcome)) | _figures(outcome)
            for outcome in result.outcomes
        ]
    return [
        _joint_row([part.problem for part in result.parts], outcome) for outcome in result.outcomes
    ]


def policy_columns(problems: Sequence[ProblemSummary], policy: Policy) -> Row:
    """The four numbers, for each mode of any of the parts."""
    by_mode: dict[str, Margins] = {}
    for problem in problems:
        for name, margins in margins_by_mode(problem, policy).items():
            if name not in by_mode or mode_summaries(problem)[name].tested:
                by_mode[name] = margins
    return {
        f"{name}.{key}" if name else key: number
        for name, margins in by_mode.items()
        for key, number in margins._asdict().items()
    }


def _figures(outcome: Outcome) -> Row:
    pf = {
        f"pf_{stage}_{name}": value
        for stage in ("before", "after")
        for name, value in asdict(getattr(outcome, f"pf_{stage}")).items()
    }
    return {
        "redesign_probability": outcome.redesign_probability,
        "mean_cost": outcome.mean_cost,
        **{name: value for name, value in pf.items() if not name.endswith("_error")},
        "for_safety": outcome.for_safety,
        "for_weight": outcome.for_weight,
        "out_of_reach": outcome.out_of_reach,
        "initial_cost": outcome.initial_cost,
        "redesign_probability_error": outcome.redesign_probability_error,
        "mean_cost_error": outcome.mean_cost_error,
        **{name: value for name, value in pf.items() if name.endswith("_error")},
    }


def _joint_row(problems: Sequence[ProblemSummary], outcome: JointOutcome) -> Row:
    """The weighted objectives and the worst part's p_f, then each part's own figures."""
    parts = [_figures(part) for part in outcome.parts]
    row = policy_columns(problems, outcome.policy)
    row |= {"redesign_probability": outcome.redesign_probability, "mean_cost": outcome.mean_cost}
    for name in ("pf_before_mean", "pf_before_p95", "pf_after_mean", "pf_after_p95"):
        row[name] = max(part[name] for part in parts)
    for number, (part, given_up) in enumerate(zip(parts, outcome.given_up, strict=True), start=1):
        row |= {f"part{number}_{name}": x for name, x in (part | {"given_up": given_up}).items()}
    return row
