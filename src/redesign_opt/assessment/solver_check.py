"""Running a recommended rule's designs on the costly model itself, to check the fit there."""

from collections.abc import Sequence
from dataclasses import replace

from redesign_opt.assessment.assess import Assessment
from redesign_opt.assessment.checks.further_runs import fit_was_checked, runs_to_check
from redesign_opt.checks import VERDICT, Check
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.results.front import Front
from redesign_opt.results.verdict import BEARS_OUT


def checked_on_solver(prepared: PreparedProblem, assessment: Assessment) -> Assessment | None:
    """Run an adaptively sampled model where the rule depends on it, and add what that shows.

    Returns None if the study must be made again, on `prepared.refitted()`: the runs contradict the
    fit, or they clear one that had been contradicted, and so change the verdict.
    """
    if not prepared.adaptive:
        return assessment
    of_rule = (prepared, assessment.stages.after, assessment.histories.states, assessment.outcome)
    if not prepared.adaptive.confirms_fit(prepared.model, *runs_to_check(*of_rule)):
        return None
    latest = [*prepared.model.checks, *fit_was_checked(*of_rule)]
    if _bars_the_verdict(assessment.checks) and not _bars_the_verdict(latest):
        return None
    return replace(assessment, checks=(*_other_checks(assessment.checks), *latest))


def with_check_of_fit(checks: Sequence[Check], checked: Assessment) -> tuple[Check, ...]:
    """Return the checks with the assessment's check of the fit, in place of any earlier one."""
    return (*_other_checks(checks), *(check for check in checked.checks if check.name == BEARS_OUT))


def front_after_check(prepared: PreparedProblem, front: Front, checked: Assessment) -> Front:
    """Return the front with what those runs showed of the fit."""
    if not prepared.adaptive:
        return front
    accuracy = replace(front.accuracy, fits=prepared.model.fits)
    return replace(front, checks=with_check_of_fit(front.checks, checked), accuracy=accuracy)


def _other_checks(checks: Sequence[Check]) -> list[Check]:
    return [check for check in checks if check.name != BEARS_OUT]


def _bars_the_verdict(checks: Sequence[Check]) -> bool:
    return any(
        check.name == BEARS_OUT and check.matters == VERDICT and not check.held for check in checks
    )
