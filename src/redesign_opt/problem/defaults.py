"""Filling in what a mode leaves to the problem."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.problem.distributions import Distribution, constant
from redesign_opt.problem.error_factors import error_of
from redesign_opt.problem.margins import KINDS, MarginDefinition
from redesign_opt.problem.modes import Errors, FailureMode, Mode
from redesign_opt.problem.terms import PolicyBounds, Similarity


class StatesErrors(Protocol):
    @property
    def similarity(self) -> Similarity | None: ...


class Defaults(StatesErrors, Protocol):
    @property
    def margin(self) -> str | None: ...
    @property
    def factor_of_safety(self) -> float | None: ...
    @property
    def policy_bounds(self) -> PolicyBounds | None: ...


def resolve_mode(name: str, label: str, mode: Mode, defaults: Defaults) -> FailureMode:
    baseline = mode.baseline or constant(0)
    scale = _scale(mode, defaults, baseline.nominal)
    model = _error(mode, "model") or _error(defaults, "model")
    test = (
        _error(mode, "test") or _error(defaults, "test") or (None if mode.tested else constant(0))
    )
    if model is None or test is None:
        kind = "model" if model is None else "test"
        raise InputError(f"errors: the key '{kind}' is missing; or give {kind}_factor")
    return FailureMode(
        name=name,
        label=label,
        unit=mode.unit,
        margin=scale,
        allowable=mode.allowable or constant(mode.design_value),
        baseline=baseline,
        errors=Errors(model, test, mode.similarity or defaults.similarity),
        tested=mode.tested,
        bounds=_bounds(mode, defaults, scale),
    )


def with_errors_of(world: StatesErrors, errors: Errors) -> Errors:
    return Errors(
        _error(world, "model") or errors.model,
        _error(world, "test") or errors.test,
        world.similarity or errors.similarity,
    )


def check_margin(scale: MarginDefinition, name: str, margin: float) -> None:
    if scale.kind == "factor" and margin <= 0:
        raise InputError(f"{name} is a safety factor and must be positive, but is {margin:g}")
    if scale.kind == "margin_of_safety" and margin <= -1:
        raise InputError(f"{name} is a margin of safety and must be above -1, but is {margin:g}")
    if scale.to_response(margin) <= 0:
        raise InputError(
            f"{name} = {margin:g} leaves no room for a positive response between the baseline "
            f"({scale.baseline:g}) and the design value ({scale.design_value:g})"
        )


def check_alike(modes: Sequence[FailureMode], who: str) -> None:
    """Refuse to give the same numbers to modes whose margins mean different things."""
    names = {"factor": "a safety factor", "margin_of_safety": "a margin of safety"}
    kinds = {names.get(mode.margin.kind, f"a difference in '{mode.unit}'") for mode in modes}
    if len(kinds) > 1:
        raise InputError(
            f"{who} cannot serve unlike kinds of margin: {' and '.join(sorted(kinds))}"
        )


def _error(owner: StatesErrors, kind: str) -> Distribution | None:
    factor = getattr(owner, f"{kind}_factor")
    return getattr(owner, f"{kind}_error") if factor is None else error_of(factor)


def _scale(mode: Mode, defaults: Defaults, baseline: float) -> MarginDefinition:
    kind = mode.margin or defaults.margin
    if kind is None:
        raise InputError("policy: the key 'margin' is missing")
    validate.one_of("policy.margin", kind, KINDS)
    if kind != "difference":
        with validate.at(f'with margin = "{kind}"'):
            validate.positive("allowable.design_value", mode.design_value)
    factor = mode.factor_of_safety
    if factor is None and (kind == "margin_of_safety" or mode.margin is None):
        factor = defaults.factor_of_safety
    if (factor is None) == (kind == "margin_of_safety"):
        raise InputError('policy: factor_of_safety and margin = "margin_of_safety" go together')
    factor = 1.0 if factor is None else validate.positive("policy.factor_of_safety", factor)
    return MarginDefinition(kind, mode.fails, float(mode.design_value), baseline, factor)


def _bounds(mode: Mode, defaults: Defaults, scale: MarginDefinition) -> PolicyBounds:
    """The problem's ranges serve only a mode with its kind of margin."""
    bounds = defaults.policy_bounds or PolicyBounds()
    if defaults.margin not in (None, scale.kind):
        bounds = replace(bounds, initial=None, redesign=None, window=None)
    for key in ("initial", "redesign", "window"):
        if (own := getattr(mode.policy_bounds, key, None)) is not None:
            bounds = replace(bounds, **{key: own})
    for key in ("initial", "redesign"):
        for margin in getattr(bounds, key) or ():
            check_margin(scale, f"policy.{key}", margin)
    return bounds
