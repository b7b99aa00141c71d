"""Failure modes and constraints, as a user states them and with the problem's defaults applied."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.problem.distributions import Distribution, optional_distribution
from redesign_opt.problem.limits import Limits
from redesign_opt.problem.margins import MarginDefinition
from redesign_opt.problem.mode_sets import limits_anything
from redesign_opt.problem.response_scale import Scale
from redesign_opt.problem.stated_errors import Similarity, settle_errors
from redesign_opt.problem.terms import PolicyBounds, without_margins

MOST_MODES = 10
MOST_CONSTRAINTS = 100


@dataclass(frozen=True, kw_only=True)
class Mode:
    """One way in which a part fails. A margin, an error or a bound that is None is the problem's.

    Attributes:
        fails: "above" or "below" the allowable.
        design_value: The allowable that margins are measured against.
        allowable: The allowable that p_f uses; by default constant at `design_value`.
        baseline: What is added to the response, untouched by the errors.
        response: A function or a Formula; without one, the response comes from the problem's
            model. It may be several values, of which the worst counts.
        column: The name of the model's value, or values; by default the mode's name.
        unit: A label; nothing is converted.
        tested: Whether the test measures this mode.
        margin: The kind of margin: "difference", "factor" or "margin_of_safety".
        factor_of_safety: With `margin="margin_of_safety"`.
        policy_bounds: The ranges of this mode's margins, and their minimum.
        model_error: true = (1 - error) × calculated.
        test_error: true = (1 - error) × measured.
        model_factor: In place of `model_error`: true = factor × calculated.
        test_factor: In place of `test_error`: true = factor × measured.
        model_offset: In place of `model_error`: true = calculated + offset, in the response's unit.
        test_offset: In place of `test_error`: true = measured + offset.
        similarity: How much a test of one design says about another.
        true_zero: States that the response is a difference, or no temperature, though its unit
            may be read as °C or °F. Only then do ratios of it mean something.
        limits: On this mode's p_f alone. The problem's limits then cover only the other modes.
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
    true_zero: bool = False
    limits: Limits | None = None
    model_offset: Distribution | None = None
    test_offset: Distribution | None = None

    def __post_init__(self) -> None:
        validate.one_of("fails", self.fails, ["above", "below"])
        validate.number("allowable.design_value", self.design_value)
        validate.text("unit", self.unit)
        validate.instance("tested", self.tested, bool)
        validate.instance("true_zero", self.true_zero, bool)
        _settle_source(self, self.response)
        settle_errors(self)
        validate.set_fields(
            self,
            allowable=optional_distribution("allowable", self.allowable),
            baseline=optional_distribution("baseline", self.baseline),
        )
        if self.limits is not None:
            _check_limits(self.limits)
        if self.policy_bounds is not None:
            validate.instance("policy_bounds", self.policy_bounds, PolicyBounds)
            if without_margins(self.policy_bounds) != PolicyBounds():
                raise InputError("max_redesign_probability and shared are for the whole policy")


@dataclass(frozen=True)
class Constraint:
    """A limit that every design keeps at nominal values. It has no error and no p_f.

    Attributes:
        value: A function or a Formula; without one, the value comes from the problem's model.
            It may be several values, each of which is held.
        at_most: The upper limit.
        at_least: The lower limit.
        column: The name of the model's value, or values; by default the constraint's name.
        unit: A label; nothing is converted.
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
        if self.at_most is not None:
            validate.set_fields(self, at_most=validate.number("at_most", self.at_most))
        if self.at_least is not None:
            validate.set_fields(self, at_least=validate.number("at_least", self.at_least))
        if self.at_most is None and self.at_least is None:
            raise InputError("give at_most or at_least, or both")
        if self.at_most is not None and self.at_least is not None and self.at_least > self.at_most:
            raise InputError(f"at_least = {self.at_least:g} is above at_most = {self.at_most:g}")


@dataclass(frozen=True)
class Errors:
    """A mode's errors: both relative, or both an `Offset`. A factor stands here as 1 - factor."""

    model: Distribution
    test: Distribution
    similarity: Similarity | None


@dataclass(frozen=True)
class FailureMode:
    """A Mode with the problem's defaults filled in. `label` is what tables call its response."""

    name: str
    label: str
    unit: str
    margin: MarginDefinition
    allowable: Distribution
    baseline: Distribution
    errors: Errors
    tested: bool
    bounds: PolicyBounds
    true_zero: bool

    @property
    def scale(self) -> Scale:
        return self.margin.scale

    @property
    def has_offsets(self) -> bool:
        return self.margin.has_offsets

    @property
    def sign(self) -> float:
        return self.margin.sign

    @property
    def prefix(self) -> str:
        """The start of a message about this mode; empty for the unnamed one."""
        return f"mode '{self.name}': " if self.name else ""


@dataclass(frozen=True)
class Quantity:
    """Something that is calculated for a design: a mode's response, a constraint, or the cost.

    Attributes:
        name: The mode's or the constraint's name; or "response" or "cost".
        function: What calculates it; None if the problem's model does.
        columns: The names under which the model gives it.
        unit: A label.
        role: What messages call it.
    """

    name: str
    function: Callable[..., Any] | None
    columns: tuple[str, ...]
    unit: str
    role: str


def named_quantity(name: str, owner: Mode | Constraint) -> Quantity:
    """Return the quantity that a named mode or a constraint is calculated from."""
    if isinstance(owner, Mode):
        function, role = owner.response, f"mode '{name}'"
    else:
        function, role = owner.value, f"constraint '{name}'"
    if function is not None:
        return Quantity(name, function, (), owner.unit, role)
    column = name if owner.column is None else owner.column
    columns = (column,) if isinstance(column, str) else tuple(column)
    return Quantity(name, None, columns, owner.unit, role)


def _check_limits(limits: Limits) -> None:
    validate.instance("limits", limits, Limits)
    if limits.measure != "pf":
        raise InputError("limits: measure is for the whole problem; state it under [limits]")
    if not limits_anything(limits):
        raise InputError("limits: give a mean or a p95, before or after; or leave the key out")


def _settle_source(owner: Mode | Constraint, function: object) -> None:
    """Check the function or the column that gives the value; store several columns as a tuple."""
    if function is not None and not callable(function):
        raise InputError(f"expected a function or a Formula, not {function!r}")
    if owner.column is None:
        return
    if function is not None:
        raise InputError("column picks a value of the model, so it cannot go with a function")
    if not isinstance(owner.column, str):
        validate.set_fields(owner, column=validate.texts("column", owner.column))
