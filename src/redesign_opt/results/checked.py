"""A problem read back, before any study of it."""

from dataclasses import dataclass

from redesign_opt.checks import Check
from redesign_opt.problem.rules import Rule
from redesign_opt.results.context import ProblemSummary
from redesign_opt.results.stored import Stored


@dataclass(frozen=True)
class CheckedProblem(Stored):
    """`refusal` is why a study would refuse it; empty if it would not."""

    _kind = "checked problem"

    problem: ProblemSummary
    rule: Rule | None
    model_was_run: bool
    checks: tuple[Check, ...]
    warnings: tuple[str, ...]
    refusal: str
