"""Filling in what a failure mode leaves out, from the problem's defaults."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.problem.distributions import Distribution, central_spread, constant
from redesign_opt.problem.error_factors import is_offset, offset_of
from redesign_opt.problem.margins import KINDS, MarginDefinition
from redesign_opt.problem.modes import Errors, FailureMode, Mode
from redesign_opt.problem.programmes import Programme, covers, own_error
from redesign_opt.problem.stated_errors import (
    Scenario,
    StatesErrors,
    model_error_of,
    test_error_of,
)
from redesign_opt.problem.terms import PolicyBounds, without_margins

# A linear scale's unit, in spreads of all that is stated as uncertain. That spread is then 0.1, as
# it typically is on the logarithmic scale, so that the same tolerances suit both.
_SPREADS_IN_A_UNIT = 10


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
    allowable = mode.allowable or constant(mode.design_value)
    margin = _resolve_margin(mode, defaults, baseline.nominal)
    errors = _resolve_errors(mode, defaults, needs_test_error)
    for test in tests:
        error = own_error(test)
        if error is not None and is_offset(error) != is_offset(errors.model):
            raise InputError(
                "a test that measures it states an error of another kind; model_offset and "
                "test_offset go together, so list under the test's modes only those of its kind"
            )
    if is_offset(errors.model):
        margin = _with_offsets(margin, [errors.model, errors.test, allowable, baseline])
    return FailureMode(
        name=name,
        label=label,
        unit=mode.unit,
        margin=margin,
        allowable=allowable,
        baseline=baseline,
        errors=errors,
        tested=bool(tests),
        bounds=_resolve_bounds(mode, defaults, margin),
        true_zero=mode.true_zero,
    )


def errors_in_scenario(mode: FailureMode, scenario: Scenario | None) -> Errors:
    """Return the mode's errors, with those that the scenario states for it in their place."""
    if scenario is None or (scenario.modes is not None and mode.name not in scenario.modes):
        return mode.errors
    model = model_error_of(scenario) or mode.errors.model
    test = test_error_of(scenario) or mode.errors.test
    if is_offset(test) != mode.has_offsets and not mode.tested:  # it has no use for a test error
        test = mode.errors.test
    if not is_offset(model) == is_offset(test) == mode.has_offsets:
        kind, keys = "are not offsets", "model or test, or their factors"
        if mode.has_offsets:
            kind, keys = "are offsets", "model_offset or test_offset"
        others = ", or list under modes only the others" if mode.name else ""
        raise InputError(f"{mode.prefix}the stated errors {kind}, so give {keys}{others}")
    return Errors(model, test, scenario.similarity or mode.errors.similarity)


def check_margin(definition: MarginDefinition, name: str, margin: float) -> None:
    """Refuse a margin that no response on the mode's scale has."""
    if definition.kind == "factor" and margin <= 0:
        raise InputError(f"{name} is a safety factor and must be positive, but is {margin:g}")
    if definition.kind == "margin_of_safety" and margin <= -1:
        raise InputError(f"{name} is a margin of safety and must be above -1, but is {margin:g}")
    if not definition.scale.covers(definition.to_response(margin)):
        raise InputError(
            f"{name} = {margin:g} leaves no room for a positive response between the baseline "
            f"({definition.baseline:g}) and the design value ({definition.design_value:g})"
        )


def check_alike(modes: Sequence[FailureMode], who: str) -> None:
    """Refuse to give the same numbers to modes whose margins mean different things."""
    kinds = set()
    for mode in modes:
        in_unit = f" in '{mode.unit}'" if mode.margin.kind == "difference" else ""
        kinds.add(KINDS[mode.margin.kind] + in_unit)
    if len(kinds) > 1:
        raise InputError(
            f"{who} cannot serve unlike kinds of margin: {' and '.join(sorted(kinds))}"
        )


def _resolve_errors(mode: Mode, defaults: Defaults, needs_test_error: bool) -> Errors:
    model = model_error_of(mode) or model_error_of(defaults)
    if model is None:
        raise InputError("errors: the key 'model' is missing; or give model_factor or model_offset")
    test = test_error_of(mode) or test_error_of(defaults)
    if test is None or is_offset(test) != is_offset(model):
        if needs_test_error:
            raise InputError(_test_error_needed(model, test))
        test = offset_of(constant(0)) if is_offset(model) else constant(0)
    return Errors(model, test, mode.similarity or defaults.similarity)


def _test_error_needed(model: Distribution, test: Distribution | None) -> str:
    """Say what is wrong with a test error that is missing, or of another kind than the model's."""
    if test is not None:
        return (
            "errors: model_offset and test_offset go together; the two errors of a response are "
            "both offsets, or neither is"
        )
    if is_offset(model):
        return "errors: the key 'test_offset' is missing"
    return "errors: the key 'test' is missing; or give test_factor"


def _with_offsets(margin: MarginDefinition, uncertain: Sequence[Distribution]) -> MarginDefinition:
    """Return the margin on a linear scale, whose unit follows from the spreads of `uncertain`."""
    if margin.kind != "difference":
        raise InputError(
            f'errors: offsets go with margin = "difference", not "{margin.kind}", since a ratio '
            "depends on where the response's zero is"
        )
    spread = math.hypot(*map(central_spread, uncertain))
    if spread == 0:
        raise InputError(
            "errors: the offsets and the allowable are all constants, so nothing says how small a "
            "difference matters; give model_offset a distribution"
        )
    # Rounded, or its last digits would depend on the response's zero.
    return replace(margin, offset_unit=float(f"{_SPREADS_IN_A_UNIT * spread:.2g}"))


def _resolve_margin(mode: Mode, defaults: Defaults, baseline: float) -> MarginDefinition:
    kind = mode.margin or defaults.margin
    if kind is None:
        raise InputError("policy: the key 'margin' is missing")
    validate.one_of("policy.margin", kind, list(KINDS))
    if kind != "difference":
        with validate.errors_at(f'with margin = "{kind}"'):
            validate.positive("allowable.design_value", mode.design_value)

    needs_factor = kind == "margin_of_safety"
    factor = mode.factor_of_safety
    # A mode that states another kind of margin does not inherit the factor of safety.
    if factor is None and (needs_factor or mode.margin is None):
        factor = defaults.factor_of_safety
    if needs_factor != (factor is not None):
        raise InputError('policy: factor_of_safety and margin = "margin_of_safety" go together')
    factor = 1.0 if factor is None else validate.positive("policy.factor_of_safety", factor)
    return MarginDefinition(kind, mode.fails, float(mode.design_value), baseline, factor)


def _resolve_bounds(mode: Mode, defaults: Defaults, margin: MarginDefinition) -> PolicyBounds:
    inherited = defaults.policy_bounds or PolicyBounds()
    if defaults.margin not in (None, margin.kind):  # the problem's ranges are of another kind
        inherited = without_margins(inherited)
    of_mode = mode.policy_bounds or PolicyBounds()
    bounds = replace(
        inherited,
        initial=of_mode.initial or inherited.initial,
        redesign=of_mode.redesign or inherited.redesign,
        window=inherited.window if of_mode.window is None else of_mode.window,
        at_least=inherited.at_least if of_mode.at_least is None else of_mode.at_least,
    )
    for end in bounds.initial or ():
        check_margin(margin, "policy.initial", end)
    for end in bounds.redesign or ():
        check_margin(margin, "policy.redesign", end)
    if bounds.at_least is not None:
        check_margin(margin, "policy.at_least", bounds.at_least)
        _check_reaches("initial", bounds.initial, bounds.at_least)
        _check_reaches("redesign", bounds.redesign, bounds.at_least)
    return bounds


def _check_reaches(key: str, ends: tuple[float, float] | None, at_least: float) -> None:
    if ends and ends[1] < at_least:
        raise InputError(
            f"policy.{key} allows at most {ends[1]:g}, which is under policy.at_least = "
            f"{at_least:g}"
        )
