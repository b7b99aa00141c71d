"""A problem read back, before any study of it."""

from collections.abc import Mapping
from dataclasses import dataclass

from redesign_opt.checks import Check
from redesign_opt.problem.rules import Rule
from redesign_opt.results.stored import Stored
from redesign_opt.results.summaries import EMPTY_MAPPING, PlannedTestSummary, ProblemSummary


@dataclass(frozen=True)
class CheckedProblem(Stored):
    """A problem as it was understood, with the checks that need no study.

    Attributes:
        problem: What the problem states.
        rule: Its current rule, if it states one.
        model_was_run: False for a costly model, which is not run for a check.
        checks: Every assumption that was checked.
        warnings: The texts of the failed checks that are more than notes.
        refusal: Why a study would refuse the problem; empty if it would not.
        tests: Every test that it states, whether or not the programme has it.
        programmes: The names of each programme's tests.
        rule_programme: The programme that `rule` is for, if that is not the one carried out.
    """

    _kind = "checked problem"

    problem: ProblemSummary
    rule: Rule | None
    model_was_run: bool
    checks: tuple[Check, ...]
    warnings: tuple[str, ...]
    refusal: str
    tests: Mapping[str, PlannedTestSummary] = EMPTY_MAPPING
    programmes: Mapping[str, tuple[str, ...]] = EMPTY_MAPPING
    rule_programme: str | None = None
