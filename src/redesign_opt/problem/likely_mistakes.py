"""Checks on a problem that is allowed, but more often a slip than meant. They run no model."""

import re

from redesign_opt.checks import DECISION, NOTE, VERDICT, Check, checks_from
from redesign_opt.errors import InputError
from redesign_opt.problem.distributions import Distribution, is_constant, spread
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.problem import Problem, modes_of

SAFE_DESIGN_VALUE = "design value is on the safe side"
_OFFSET_UNIT = re.compile(
    r"[°º˚] ?[cf]|℃|℉|deg(rees?|\.)?[ _]?[cf]|celsius|fahrenheit|centigrade", re.I
)
_A_DIFFERENCE = re.compile(
    r"rise|increase|drop|differ|delta|gradient|change|range|swing|excess|Δ", re.I
)
_NEAR_ZERO = 0.05  # of the response that the margins ask for


def likely_mistakes(problem: Problem) -> list[Check]:
    """With the warnings that the problem already carries."""
    modes = modes_of(problem)
    return [
        *(Check("input data", False, DECISION, warning) for warning in problem.warnings),
        *(check for mode in modes for check in _of_a_mode(mode)),
        *checks_from(
            "scatter is plausible",
            DECISION,
            [f"{name} scatters very widely" for name in _wide(problem, modes)],
            "A cv is a fraction, so 3% is 0.03",
        ),
        *_on_extrapolation(problem, modes),
    ]


def refuse_meaningless(problem: Problem) -> None:
    """Raise InputError where the model error cannot act, so that every figure would ignore it."""
    for check in map(_error_can_act, modes_of(problem)):
        if not check.held:
            raise InputError(check.text)


def error_cannot_act(mode: FailureMode) -> Check:
    return Check(
        "model error can act",
        False,
        VERDICT,
        f"{mode.prefix}the part fails where its response is near zero, so a model error, which "
        "multiplies the response, would change almost nothing and p_f would be too low",
        "The response looks like a margin, or resistance less load. State the stress or the load "
        "itself as the response, and the strength as its allowable; for a margin of safety, add "
        'margin = "margin_of_safety" and factor_of_safety under [policy]',
    )


def is_exact(error: Distribution) -> bool:
    return is_constant(error) and error.nominal == 0


def _of_a_mode(mode: FailureMode) -> list[Check]:
    errors = {"model": mode.errors.model, "test": mode.errors.test}
    known_biases = [
        f"{mode.prefix}errors.{name} is a known bias of {error.nominal:g}, with no uncertainty"
        for name, error in errors.items()
        if is_constant(error) and error.nominal
    ]
    scale, allowable = mode.margin, mode.allowable
    unsafe = mode.sign * (scale.design_value - allowable.nominal) > spread(allowable) / 2
    return [
        _error_can_act(mode),
        *_absolute_scale(mode),
        *checks_from(
            "errors are uncertain",
            DECISION,
            known_biases,
            "For an error within ± that, give a uniform distribution with those bounds",
        ),
        *checks_from(
            SAFE_DESIGN_VALUE,
            DECISION,
            [
                f"{mode.prefix}the design value ({scale.design_value:g}) is on the unsafe side of "
                f"the allowable ({allowable.nominal:g})"
            ]
            * unsafe,
            f'Check that the part fails "{scale.fails}" it',
        ),
    ]


def _error_can_act(mode: FailureMode) -> Check:
    capacity = mode.allowable.nominal - mode.baseline.nominal
    asked = 0.0
    if mode.margin.kind == "difference" and mode.bounds.initial:
        asked = float(mode.margin.to_response(mode.bounds.initial).min())
    near_zero = capacity <= max(_NEAR_ZERO * asked * (mode.sign < 0), 0)
    # A demand that is zero on average, such as a gust, still fails the part far from zero.
    scatters = max(spread(mode.allowable), spread(mode.baseline)) > max(0.1 * asked, -capacity, 0)
    if near_zero and not scatters and mode.sign < 0 and not is_exact(mode.errors.model):
        return error_cannot_act(mode)
    return Check("model error can act", True, VERDICT)


def _absolute_scale(mode: FailureMode) -> list[Check]:
    """A ratio of degrees Celsius or Fahrenheit depends on where their zero happens to lie."""
    findings = []
    if _OFFSET_UNIT.fullmatch(mode.unit.strip()) or (
        mode.unit.strip() in ("C", "F") and "temp" in mode.label.lower()
    ):
        has_baseline = not is_exact(mode.baseline)
        is_rise = bool(_A_DIFFERENCE.search(mode.label))
        if mode.margin.kind != "difference" and (has_baseline or not is_rise):
            findings.append(
                f"{mode.prefix}a safety factor on a temperature in {mode.unit} means nothing"
            )
        elif not (has_baseline or is_rise or is_exact(mode.errors.model)):
            findings.append(
                f"{mode.prefix}a relative error on a temperature in {mode.unit} means nothing"
            )
    remedy = (
        "Let the response be the temperature rise, and call it that; give the starting temperature "
        'as the baseline; and use margin = "difference"'
    )
    return checks_from("response has a true zero", VERDICT, findings, remedy)


def _wide(problem: Problem, modes: tuple[FailureMode, ...]) -> list[str]:
    distributions = {f"random.{name}": own for name, own in problem.random.items()}
    distributions |= {f"{mode.prefix}allowable": mode.allowable for mode in modes}
    wide = [
        name for name, own in distributions.items() if 0 < 1.99 * abs(own.nominal) <= spread(own)
    ]
    return wide + [
        f"design.{name}"
        for name, own in problem.design.items()
        if own.scatter and (own.scatter.cv or 0) >= 0.5
    ]


def _on_extrapolation(problem: Problem, modes: tuple[FailureMode, ...]) -> list[Check]:
    if problem.calibration.extrapolation is None:
        return []
    return [
        Check(
            "extrapolation error",
            False,
            NOTE,
            "calibration.extrapolation widens only the analyst's estimate: it does not enter the "
            "true p_f, on which the limits are",
            ""
            if all(mode.errors.similarity for mode in modes)
            else "For that, state errors.similarity",
        )
    ]
