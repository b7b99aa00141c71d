"""Failure modes and constraints, as a user states them and with the problem's defaults applied."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.problem.distributions import Distribution, as_distribution
from redesign_opt.problem.margins import MarginDefinition
from redesign_opt.problem.response_scale import LogScale
from redesign_opt.problem.terms import PolicyBounds, Similarity, settle_errors

MOST_MODES = 10
MOST_CONSTRAINTS = 100


@dataclass(frozen=True, kw_only=True)
class Mode:
    """One way in which a part fails: when its response is "above" or "below" its allowable.

    `response` is a function or a Formula. Without one, the response is the value of the mode's
    name, or of `column`, from the problem's model. It may be several values, of which the worst
    counts. The allowable is by default constant at `design_value`. A margin, an error or a
    policy bound that is None is the problem's. The test does not measure a mode unless `tested`.
    """

    fails: str
    design_value: float
    allowable: Distribution | None = None
    baseline: Distribution | None = None
    response: Callable[..., Any] | None = None
    column: str | Sequence[str] | None = None
    unit: str = ""
    tested: bool = True
    margin: str | None = None
    factor_of_safety: float | None = None
    policy_bounds: PolicyBounds | None = None
    model_error: Distribution | None = None
    test_error: Distribution | None = None
    model_factor: Distribution | None = None
    test_factor: Distribution | None = None
    similarity: Similarity | None = None

    def __post_init__(self) -> None:
        validate.one_of("fails", self.fails, ["above", "below"])
        validate.number("allowable.design_value", self.design_value)
        validate.text("unit", self.unit)
        validate.instance("tested", self.tested, bool)
        _settle_source(self, self.response)
        settle_errors(self)
        for name in ("allowable", "baseline"):
            if getattr(self, name) is not None:
                with validate.at(name):
                    validate.settle(self, **{name: as_distribution(getattr(self, name))})
        if (bounds := self.policy_bounds) is not None:
            validate.instance("policy_bounds", bounds, PolicyBounds)
            ranges = {name: getattr(bounds, name) for name in ("initial", "redesign", "window")}
            if bounds != PolicyBounds(**ranges):
                raise InputError("max_redesign_probability and shared are for the whole policy")


@dataclass(frozen=True)
class Constraint:
    """A limit that every design keeps at nominal values. It has no error and no p_f.

    `value` is a function or a Formula. Without one, it is the value of the constraint's name, or
    of `column`, from the problem's model. It may be several values, each of which is held.
    """

    value: Callable[..., Any] | None = None
    _: KW_ONLY
    at_most: float | None = None
    at_least: float | None = None
    column: str | Sequence[str] | None = None
    unit: str = ""

    def __post_init__(self) -> None:
        _settle_source(self, self.value)
        validate.text("unit", self.unit)
        for name in ("at_most", "at_least"):
            if getattr(self, name) is not None:
                validate.settle(self, **{name: validate.number(name, getattr(self, name))})
        if self.at_most is None and self.at_least is None:
            raise InputError("give at_most or at_least, or both")
        if None not in (self.at_most, self.at_least) and (self.at_least or 0) > (self.at_most or 0):
            raise InputError(f"at_least = {self.at_least:g} is above at_most = {self.at_most:g}")


@dataclass(frozen=True)
class Errors:
    """A mode's errors. A factor stands here as the error that is 1 less it."""

    model: Distribution
    test: Distribution
    similarity: Similarity | None


@dataclass(frozen=True)
class FailureMode:
    """A mode with nothing left to look up. `label` is what tables call its response."""

    name: str
    label: str
    unit: str
    margin: MarginDefinition
    allowable: Distribution
    baseline: Distribution
    errors: Errors
    tested: bool
    bounds: PolicyBounds

    @property
    def scale(self) -> LogScale:
        return self.margin.scale

    @property
    def sign(self) -> float:
        return self.margin.sign

    @property
    def prefix(self) -> str:
        """For the start of a message about it."""
        return f"mode '{self.name}': " if self.name else ""


@dataclass(frozen=True)
class Quantity:
    """Something that is calculated for a design: a mode's response, a constraint, or the cost.

    Without a `function` of its own, it is what the model gives under the names in `columns`.
    """

    name: str
    function: Callable[..., Any] | None
    columns: tuple[str, ...]
    unit: str
    role: str  # in messages


def _settle_source(owner: Mode | Constraint, function: object) -> None:
    if function is not None and not callable(function):
        raise InputError(f"expected a function or a Formula, not {function!r}")
    if owner.column is None:
        return
    if function is not None:
        raise InputError("column picks a value of the model, so it cannot go with a function")
    if not isinstance(owner.column, str):
        validate.settle(owner, column=validate.texts("column", owner.column))
