"""Checks on the p_f of one design, by each method of estimating it."""

from redesign_opt.assessment.checks.fits import fit_is_accurate
from redesign_opt.assessment.checks.sampling import can_be_sampled
from redesign_opt.checks import DECISION, VERDICT, Check, check
from redesign_opt.models.model import Model
from redesign_opt.reliability.single_design import SMALLEST_SAMPLED, Estimate

_TOO_FEW_FAIL = 0.2  # a larger relative error rests on so few failures that it is itself unsure


def importance_checks(model: Model, estimate: Estimate) -> list[Check]:
    """Check an estimate by importance sampling."""
    if estimate.pf < SMALLEST_SAMPLED:
        finding = f"p_f is below {SMALLEST_SAMPLED:g}, where it is extrapolated from the samples"
        return [Check("p_f is within the samples", False, DECISION, finding)]
    checks = [can_be_sampled(estimate.may_miss_regions, estimate.sampling_error)]
    if model.fits:
        checks.append(fit_is_accurate(estimate.fit_error))
    return checks


def separable_checks(estimate: Estimate) -> list[Check]:
    """Check an estimate by separable Monte Carlo."""
    if estimate.is_upper_bound:
        finding = "no pair of samples failed, so this is only an upper bound"
    else:
        finding = f"too few samples fail: the error is {estimate.sampling_error:.0%} or more"
    failed = estimate.sampling_error > _TOO_FEW_FAIL
    remedy = "Use the default method"
    return [check("p_f can be sampled", VERDICT, failed=failed, finding=finding, remedy=remedy)]


def error_is_complete(model: Model, method: str) -> Check:
    """Check for the error of a fit, which separable Monte Carlo leaves out."""
    left_out = max((fit.press for fit in model.fits), default=0.0)
    size = f"{left_out:.2%}"
    if model.modes[0].has_offsets:
        left_out = max((fit.press for fit in model.fits if fit.unit is not None), default=0.0)
        size = f"{left_out:.2g} {model.modes[0].unit}".rstrip()
    return check(
        "error is complete",
        DECISION,
        failed=method == "separable" and left_out,
        finding=f"the error of p_f leaves out that of the fit, which is {size} in the response",
        remedy="Use the default method",
    )
