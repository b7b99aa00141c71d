"""Checks on the problem and its model, whatever is asked of them."""

from redesign_opt.checks import DECISION, Check, checks_from
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.likely_mistakes import SAFE_DESIGN_VALUE, likely_mistakes


def problem_checks(prepared: PreparedProblem, *, sized: bool = True) -> list[Check]:
    """Check the problem and its model. Some checks apply only if a design is `sized`."""
    checks = likely_mistakes(prepared.problem)
    if sized:
        checks = [*checks, *prepared.smoothness]
    else:
        checks = [check for check in checks if check.name != SAFE_DESIGN_VALUE]
    model = prepared.model
    return [*checks, *checks_from("runs of the model", DECISION, model.warnings), *model.checks]
