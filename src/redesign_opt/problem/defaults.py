"""A problem's failure modes, with what each leaves to the problem filled in."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.problem.distributions import constant
from redesign_opt.problem.margins import KINDS, MarginDefinition
from redesign_opt.problem.modes import Errors, FailureMode, Mode
from redesign_opt.problem.programmes import Programme, covers, own_error
from redesign_opt.problem.stated_errors import (
    Scenario,
    StatesErrors,
    model_error_of,
    test_error_of,
)
from redesign_opt.problem.terms import PolicyBounds


class Defaults(StatesErrors, Protocol):
    """What a Problem states for all its modes."""

    @property
    def margin(self) -> str | None: ...
    @property
    def factor_of_safety(self) -> float | None: ...
    @property
    def policy_bounds(self) -> PolicyBounds | None: ...


def resolve_mode(
    name: str, label: str, mode: Mode, defaults: Defaults, programme: Programme
) -> FailureMode:
    """Return the mode with the defaults in place of whatever it leaves out.

    It counts as tested only if a test of the programme measures it.
    """
    tests = [test for test in programme.values() if mode.tested and covers(test, name)]
    needs_test_error = any(own_error(test) is None for test in tests)
    baseline = mode.baseline or constant(0)
    margin = _resolve_margin(mode, defaults, baseline.nominal)
    return FailureMode(
        name=name,
        label=label,
        unit=mode.unit,
        margin=margin,
        allowable=mode.allowable or constant(mode.design_value),
        baseline=baseline,
        errors=_resolve_errors(mode, defaults, needs_test_error),
        tested=bool(tests),
        bounds=_resolve_bounds(mode, defaults, margin),
        true_zero=mode.true_zero,
    )


def errors_in_scenario(mode: FailureMode, scenario: Scenario | None) -> Errors:
    """Return the mode's errors, with those that the scenario states for it in their place."""
    if scenario is None or (scenario.modes is not None and mode.name not in scenario.modes):
        return mode.errors
    return Errors(
        model_error_of(scenario) or mode.errors.model,
        test_error_of(scenario) or mode.errors.test,
        scenario.similarity or mode.errors.similarity,
    )


def check_margin(definition: MarginDefinition, name: str, margin: float) -> None:
    """Refuse a margin that no positive response has."""
    if definition.kind == "factor" and margin <= 0:
        raise InputError(f"{name} is a safety factor and must be positive, but is {margin:g}")
    if definition.kind == "margin_of_safety" and margin <= -1:
        raise InputError(f"{name} is a margin of safety and must be above -1, but is {margin:g}")
    if definition.to_response(margin) <= 0:
        raise InputError(
            f"{name} = {margin:g} leaves no room for a positive response between the baseline "
            f"({definition.baseline:g}) and the design value ({definition.design_value:g})"
        )


def check_alike(modes: Sequence[FailureMode], who: str) -> None:
    """Refuse to give the same numbers to modes whose margins mean different things."""
    names = {"factor": "a safety factor", "margin_of_safety": "a margin of safety"}
    kinds = {names.get(mode.margin.kind, f"a difference in '{mode.unit}'") for mode in modes}
    if len(kinds) > 1:
        raise InputError(
            f"{who} cannot serve unlike kinds of margin: {' and '.join(sorted(kinds))}"
        )


def _resolve_errors(mode: Mode, defaults: Defaults, needs_test_error: bool) -> Errors:
    model = model_error_of(mode) or model_error_of(defaults)
    if model is None:
        raise InputError("errors: the key 'model' is missing; or give model_factor")
    test = test_error_of(mode) or test_error_of(defaults)
    if test is None and needs_test_error:
        raise InputError("errors: the key 'test' is missing; or give test_factor")
    return Errors(model, test or constant(0), mode.similarity or defaults.similarity)


def _resolve_margin(mode: Mode, defaults: Defaults, baseline: float) -> MarginDefinition:
    kind = mode.margin or defaults.margin
    if kind is None:
        raise InputError("policy: the key 'margin' is missing")
    validate.one_of("policy.margin", kind, KINDS)
    if kind != "difference":
        with validate.at(f'with margin = "{kind}"'):
            validate.positive("allowable.design_value", mode.design_value)

    needs_factor = kind == "margin_of_safety"
    factor = mode.factor_of_safety
    if factor is None and (needs_factor or mode.margin is None):
        factor = defaults.factor_of_safety
    if needs_factor != (factor is not None):
        raise InputError('policy: factor_of_safety and margin = "margin_of_safety" go together')
    factor = 1.0 if factor is None else validate.positive("policy.factor_of_safety", factor)
    return MarginDefinition(kind, mode.fails, float(mode.design_value), baseline, factor)


def _resolve_bounds(mode: Mode, defaults: Defaults, margin: MarginDefinition) -> PolicyBounds:
    inherited = defaults.policy_bounds or PolicyBounds()
    if defaults.margin not in (None, margin.kind):  # the problem's ranges are of another kind
        inherited = replace(inherited, initial=None, redesign=None, window=None)
    of_mode = mode.policy_bounds or PolicyBounds()
    bounds = replace(
        inherited,
        initial=of_mode.initial or inherited.initial,
        redesign=of_mode.redesign or inherited.redesign,
        window=inherited.window if of_mode.window is None else of_mode.window,
    )
    for end in bounds.initial or ():
        check_margin(margin, "policy.initial", end)
    for end in bounds.redesign or ():
        check_margin(margin, "policy.redesign", end)
    return bounds
