"""Checks on a problem that is allowed, but more often a mistake than meant. They run no model."""

from redesign_opt.checks import DECISION, NOTE, VERDICT, Check, check, checks_from
from redesign_opt.errors import InputError
from redesign_opt.problem.angles import angle_checks
from redesign_opt.problem.catalogue import catalogues_in
from redesign_opt.problem.defaults import errors_in_scenario
from redesign_opt.problem.distributions import is_constant, spread
from redesign_opt.problem.error_factors import is_exact
from redesign_opt.problem.mode_sets import modes_without_limits
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.problem import Problem, modes_of
from redesign_opt.problem.true_zero import true_zero_check

SAFE_DESIGN_VALUE = "design value is on the safe side"
_ERROR_CAN_ACT = "model error can act"
# These two are shares of the response that the initial margins size for.
_NEAR_ZERO = 0.05  # a part that fails at less than this fails at nearly zero response,
_REAL_SCATTER = 0.1  # unless its allowable or its baseline scatters by more than this
# A cv of these or more was probably meant as a percentage.
_IMPLAUSIBLE_CV = 1.99  # 2, less the error of the quadrature in `spread`
_IMPLAUSIBLE_MANUFACTURING_CV = 0.5


def likely_mistakes(problem: Problem) -> list[Check]:
    """Return the checks on how the problem is stated, with the warnings that it carries."""
    modes = modes_of(problem)
    warnings = list(problem.warnings)
    for catalogue in catalogues_in(problem.design).values():
        warnings += catalogue.warnings
    checks = [Check("input data", False, DECISION, warning) for warning in warnings]
    for mode in modes:
        errors = [errors_in_scenario(mode, scenario) for scenario in (None, *problem.scenarios)]
        checks += [
            _error_can_act_check(mode),
            true_zero_check(mode, errors),
            *_known_bias_checks(mode),
            _design_value_check(mode),
        ]
    return [
        *checks,
        *_unlimited_mode_checks(problem),
        *angle_checks(problem),
        *_scatter_checks(problem, modes),
        *_extrapolation_notes(problem, modes),
    ]


def refuse_meaningless(problem: Problem) -> None:
    """Raise InputError where the model error cannot act, so that every figure would ignore it."""
    for mode in modes_of(problem):
        can_act = _error_can_act_check(mode)
        if not can_act.held:
            raise InputError(can_act.text)


def error_cannot_act(mode: FailureMode) -> Check:
    """Return the failed check of a mode that fails at a response of nearly zero."""
    return Check(
        _ERROR_CAN_ACT,
        False,
        VERDICT,
        f"{mode.prefix}the part fails where its response is near zero, so a model error, which "
        "multiplies the response, would change almost nothing and p_f would be too low",
        "The response looks like a margin, or resistance less load. State the stress or the load "
        "itself as the response, and the strength as its allowable; for a margin of safety, add "
        'margin = "margin_of_safety" and factor_of_safety under [policy]',
    )


def _unlimited_mode_checks(problem: Problem) -> list[Check]:
    """Check that, if any mode has limits of its own, some limit covers every other mode."""
    if not any(mode.limits for mode in problem.modes.values()):
        return []
    findings = [
        f"no limit on p_f covers the mode '{name}', so a verdict says nothing of it"
        for name in modes_without_limits(problem)
    ]
    return checks_from("every mode is limited", DECISION, findings, "State one under [limits]")


def _error_can_act_check(mode: FailureMode) -> Check:
    multiplies = not (mode.has_offsets or is_exact(mode.errors.model))
    if mode.margin.fails == "below" and multiplies and _fails_near_zero(mode):
        return error_cannot_act(mode)
    return Check(_ERROR_CAN_ACT, True, VERDICT)


def _fails_near_zero(mode: FailureMode) -> bool:
    failing_response = mode.allowable.nominal - mode.baseline.nominal
    sized_response = 0.0
    if mode.margin.kind == "difference" and mode.bounds.initial:
        sized_response = max(float(mode.margin.to_response(mode.bounds.initial).min()), 0.0)
    # A load that is zero on average, such as a gust, still fails the part far from zero.
    scatter = max(spread(mode.allowable), spread(mode.baseline))
    scatters = scatter > max(_REAL_SCATTER * sized_response, -failing_response)
    return failing_response <= _NEAR_ZERO * sized_response and not scatters


def _known_bias_checks(mode: FailureMode) -> list[Check]:
    suffix = "_offset" if mode.has_offsets else ""
    errors = {f"model{suffix}": mode.errors.model, f"test{suffix}": mode.errors.test}
    findings = [
        f"{mode.prefix}errors.{name} is a known bias of {error.nominal:g}, with no uncertainty"
        for name, error in errors.items()
        if is_constant(error) and error.nominal != 0
    ]
    remedy = "For an error within ± that, give a uniform distribution with those bounds"
    return checks_from("errors are uncertain", DECISION, findings, remedy)


def _design_value_check(mode: FailureMode) -> Check:
    design_value = mode.margin.design_value
    unsafe_by = mode.sign * (design_value - mode.allowable.nominal)
    return check(
        SAFE_DESIGN_VALUE,
        DECISION,
        failed=unsafe_by > spread(mode.allowable) / 2,  # less may be a rounded mean
        finding=(
            f"{mode.prefix}the design value ({design_value:g}) is on the unsafe side of "
            f"the allowable ({mode.allowable.nominal:g})"
        ),
        remedy=f'Check that the part fails "{mode.margin.fails}" it',
    )


def _scatter_checks(problem: Problem, modes: tuple[FailureMode, ...]) -> list[Check]:
    distributions = {f"random.{name}": variable for name, variable in problem.random.items()}
    distributions |= {
        f"{mode.prefix}allowable": mode.allowable for mode in modes if not mode.has_offsets
    }
    too_wide = [
        name
        for name, distribution in distributions.items()
        if 0 < _IMPLAUSIBLE_CV * abs(distribution.nominal) <= spread(distribution)
    ]
    too_wide += [
        f"design.{name}"
        for name, variable in problem.design.items()
        if variable.scatter and (variable.scatter.cv or 0) >= _IMPLAUSIBLE_MANUFACTURING_CV
    ]
    findings = [f"{name} scatters very widely" for name in too_wide]
    remedy = "A cv is a fraction, so 3% is 0.03"
    return checks_from("scatter is plausible", DECISION, findings, remedy)


def _extrapolation_notes(problem: Problem, modes: tuple[FailureMode, ...]) -> list[Check]:
    if problem.calibration.extrapolation is None:
        return []
    finding = (
        "calibration.extrapolation widens only the analyst's estimate: it does not enter the "
        "true p_f, on which the limits are"
    )
    has_similarity = all(mode.errors.similarity for mode in modes)
    remedy = "" if has_similarity else "For that, state errors.similarity"
    return [Check("extrapolation error", False, NOTE, finding, remedy)]
