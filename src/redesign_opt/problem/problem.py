"""A whole problem: the part, what is uncertain about it, and the terms of the study."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from frozendict import frozendict

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.problem.by_mode import UNNAMED, Numbers, as_numbers, per_mode
from redesign_opt.problem.defaults import check_alike, check_margin, resolve_mode, with_errors_of
from redesign_opt.problem.distributions import Distribution, as_distribution, constant
from redesign_opt.problem.formula import Formula, variables_of
from redesign_opt.problem.modes import (
    MOST_CONSTRAINTS,
    MOST_MODES,
    Constraint,
    Errors,
    FailureMode,
    Mode,
    Quantity,
)
from redesign_opt.problem.origin import Origin
from redesign_opt.problem.rules import Policy, Rule
from redesign_opt.problem.sources import CostlyFunction, RunTable, Solver
from redesign_opt.problem.terms import (
    Calibration,
    Choice,
    Labels,
    Limits,
    PolicyBounds,
    Scenario,
    Similarity,
    settle_errors,
)
from redesign_opt.problem.variables import (
    Correlations,
    DesignVariable,
    InputSpace,
    correlation_matrix,
    stock_sizes,
)

MOST_VARIABLES = 100
MOST_SCENARIOS = 20
MOST_COMBINATIONS = 1_000_000  # of stock sizes; every one is calculated
MOST_MIXED_COMBINATIONS = 10_000  # beside continuous variables, where each one tried is sized
RESPONSE, COST = "response", "cost"  # the quantities that have no name of the user's


@dataclass(frozen=True, kw_only=True)
class Problem:
    """The Python equivalent of a problem file. Vary one with `dataclasses.replace`.

    A part has either `modes`, or one mode that `model`, `fails`, `design_value`, `allowable` and
    `baseline` state. The margin, the errors and the policy bounds are the modes' defaults.

    Functions take the variables that they name, by keyword, as arrays or floats. A response must
    be positive. `model` may return a dict, of which modes and constraints take their values, and
    `cost` may name one too. Wherever a distribution is wanted, a number or a frozen scipy
    distribution will do. Bad input raises InputError.
    """

    model: Callable[..., Any] | CostlyFunction | RunTable | Solver | None = None
    cost: Callable[..., Any] | str
    design: Mapping[str, DesignVariable]
    fails: str | None = None
    margin: str | None = None
    design_value: float | None = None
    allowable: Distribution | None = None
    model_error: Distribution | None = None
    test_error: Distribution | None = None
    random: Mapping[str, Distribution] = field(default_factory=dict)
    correlations: Correlations = field(default_factory=dict)
    baseline: Distribution = field(default_factory=lambda: constant(0))
    modes: Mapping[str, Mode] = field(default_factory=dict)
    constraints: Mapping[str, Constraint] = field(default_factory=dict)
    factor_of_safety: float | None = None
    model_factor: Distribution | None = None
    test_factor: Distribution | None = None
    similarity: Similarity | None = None
    error_correlations: Correlations = field(default_factory=dict)  # of the modes' model errors
    policy_bounds: PolicyBounds | None = None
    limits: Limits = field(default_factory=Limits)
    calibration: Calibration = field(default_factory=Calibration)
    rule: Rule | None = None
    scenarios: tuple[Scenario, ...] = ()
    choice: Choice | None = None
    title: str = ""
    labels: Labels = field(default_factory=Labels)
    warnings: tuple[str, ...] = ()  # about the inputs; every result repeats them
    # Set by `load_problem`. A changed copy has none, since the files no longer state it.
    origin: Origin | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        validate.settle(self, origin=None)
        _settle_variables(self)
        for name in ("allowable", "baseline"):
            if getattr(self, name) is not None:
                with validate.at(name):
                    validate.settle(self, **{name: as_distribution(getattr(self, name))})
        settle_errors(self)
        validate.settle(self, scenarios=tuple(self.scenarios), warnings=tuple(self.warnings))
        _check_kinds(self)
        _settle_modes(self)
        _check_sources(self)
        if self.rule is not None:
            with validate.at("rule"):
                check_rule(self, self.rule)
        elif self.limits.as_safe_as_rule:
            raise InputError("limits: as_safe_as_rule needs today's rule, stated under [rule]")

    def with_model_error(self, distribution: Distribution) -> "Problem":
        """The same problem with another distribution of the model error, in every mode."""
        return self._in_every_mode(model_error=distribution, model_factor=None)

    def with_test_error(self, distribution: Distribution) -> "Problem":
        """The same problem with another distribution of the test error, in every mode."""
        return self._in_every_mode(test_error=distribution, test_factor=None)

    def with_similarity(self, correlation: float, *, at_change: float | None = None) -> "Problem":
        """The same problem with this `Similarity`, in every mode."""
        return self._in_every_mode(similarity=Similarity(correlation, at_change=at_change))

    def _in_every_mode(self, **changes: Any) -> "Problem":
        cleared: dict[str, Any] = dict.fromkeys(changes)
        modes = {name: replace(mode, **cleared) for name, mode in self.modes.items()}
        return replace(self, modes=modes, **changes)


def modes_of(problem: Problem) -> tuple[FailureMode, ...]:
    """The modes with the defaults applied. A part without named modes has one, UNNAMED."""
    if not problem.modes:
        validate.one_of("model.fails", problem.fails, ["above", "below"])
        only = Mode(
            fails=str(problem.fails),
            design_value=validate.number("allowable.design_value", problem.design_value),
            allowable=problem.allowable,
            baseline=problem.baseline,
            unit=problem.labels.unit,
        )
        return (resolve_mode(UNNAMED, problem.labels.response, only, problem),)
    modes = []
    for name, mode in problem.modes.items():
        with validate.at(f"mode.{name}"):
            modes.append(resolve_mode(name, name, mode, problem))
    return tuple(modes)


def errors_in(problem: Problem, world: Scenario | None) -> tuple[Errors, ...]:
    """Each mode's errors, in a scenario or else as the problem states them."""
    return tuple(
        with_errors_of(world, mode.errors)
        if world and (world.modes is None or mode.name in world.modes)
        else mode.errors
        for mode in modes_of(problem)
    )


def quantities_of(problem: Problem) -> tuple[Quantity, ...]:
    """The modes' responses, then the constraints, and last the cost."""

    def named(kind: str, name: str, function: Any, own: Mode | Constraint) -> Quantity:
        column = name if own.column is None else own.column
        columns = (column,) if isinstance(column, str) else tuple(column)
        return Quantity(name, function, () if function else columns, own.unit, f"{kind} '{name}'")

    labels, cost = problem.labels, problem.cost
    column = problem.model.column if isinstance(problem.model, RunTable) else None
    modes = [named("mode", name, own.response, own) for name, own in problem.modes.items()]
    return (
        *(modes or [Quantity(RESPONSE, None, (column or labels.response,), labels.unit, "model")]),
        *(named("constraint", name, own.value, own) for name, own in problem.constraints.items()),
        Quantity(COST, None, (cost,), labels.cost_unit, "cost")
        if isinstance(cost, str)
        else Quantity(COST, cost, (), labels.cost_unit, "cost function"),
    )


def design_bounds(problem: Problem) -> Floats:
    """Two rows: the lower bounds and the upper ones."""
    return np.array([variable.bounds for variable in problem.design.values()]).T


def design_row(problem: Problem, design: Mapping[str, float]) -> Floats:
    """A design given by name, in the order of the problem's variables."""
    validate.instance("design", design, Mapping)
    validate.names(design, problem.design, "design variable")
    for name, variable in problem.design.items():
        if name not in design:
            raise InputError(f"the design lacks a value for '{name}'")
        low, high = variable.bounds
        if not low <= validate.number(name, design[name]) <= high:
            raise InputError(f"{name} = {design[name]:g} is outside its bounds [{low:g}, {high:g}]")
        sizes = stock_sizes(variable)
        if sizes is not None and not np.isclose(sizes, design[name], rtol=1e-9, atol=0).any():
            raise InputError(f"{name} = {design[name]:g} is not one of its stock sizes")
    return np.array([design[name] for name in problem.design], dtype=float)


def numbers_for(
    problem: Problem, key: str, value: Numbers, *, tested_only: bool = False
) -> dict[str, float]:
    """A number for each mode, or for each tested one. Raises InputError if one is missing."""
    names = [mode.name for mode in modes_of(problem) if mode.tested or not tested_only]
    if isinstance(value, Mapping):
        if not problem.modes:
            raise InputError(f"{key} names modes, but the problem has none; give one number")
        with validate.at(key):
            validate.names(value, problem.modes, "mode")
        for name in names:
            if name not in value:
                raise InputError(f"{key} lacks a value for the mode '{name}'")
    return per_mode(value, names)


def check_rule(problem: Problem, rule: Rule) -> None:
    """Refuse a rule that does not fit the problem."""
    if not isinstance(rule, Rule):
        raise InputError(f"expected a Policy, RatioRule or ProbabilityRule, not {rule!r}")
    if rule.initial is not None:
        check_margins(problem, "initial", rule.initial)
    if isinstance(rule, Policy):
        for key in ("lower", "upper"):
            numbers_for(problem, key, getattr(rule, key), tested_only=True)
        check_margins(problem, "redesign", rule.redesign, tested_only=True)
        return
    if len(problem.modes) > 1 or not modes_of(problem)[0].tested:
        raise InputError(
            "a ratio or a probability rule is for a part with one failure mode, which is tested; "
            "for several, state margins by mode"
        )
    validate.names(rule.variables or (), problem.design, "design variable")
    if rule.design is not None:
        design_row(problem, rule.design)


def check_margins(
    problem: Problem, key: str, margins: Numbers, *, tested_only: bool = False
) -> None:
    numbers = numbers_for(problem, key, as_numbers(key, margins), tested_only=tested_only)
    for mode in modes_of(problem):
        if mode.name in numbers:
            check_margin(mode.margin, f"{mode.prefix}{key}", numbers[mode.name])


def _settle_variables(problem: Problem) -> None:
    for name in ("design", "random", "correlations", "modes", "constraints", "error_correlations"):
        validate.instance(name, getattr(problem, name), Mapping)
        validate.settle(problem, **{name: frozendict(getattr(problem, name))})
    count = len(problem.design) + len(problem.random)
    if count > MOST_VARIABLES:
        raise InputError(f"the problem has {count} variables; the limit is {MOST_VARIABLES}")
    if not problem.design:
        raise InputError("design: the problem needs at least one design variable")
    random = {}
    for name, variable in problem.design.items():
        validate.instance(f"design.{name}", variable, DesignVariable)
    for name, distribution in problem.random.items():
        with validate.at(f"random.{name}"):
            if name in problem.design:
                raise InputError("it is a design variable too; give that one a scatter instead")
            random[name] = as_distribution(distribution)
    validate.settle(problem, random=frozendict(random))
    InputSpace(problem.design, problem.random, problem.correlations)
    _check_combinations(problem.design)


def _check_combinations(design: Mapping[str, DesignVariable]) -> None:
    sizes = {name: stock_sizes(variable) for name, variable in design.items()}
    counts = {name: len(own) for name, own in sizes.items() if own is not None}
    mixed = any(np.ptp(own.bounds) for name, own in design.items() if name not in counts)
    most = MOST_MIXED_COMBINATIONS if mixed else MOST_COMBINATIONS
    if (combinations := math.prod(counts.values())) > most:
        listed = " × ".join(f"{count} of {name}" for name, count in counts.items())
        many = f"{combinations:,}" if combinations < 1e12 else "over 1e12"
        raise InputError(
            f"design: the stock sizes have {many} combinations ({listed}); the limit is {most:,}"
            f"{' beside continuous variables' * mixed}. Narrow them, or make some continuous"
        )


def _check_kinds(problem: Problem) -> None:
    validate.text("title", problem.title)
    for name, kind in [("limits", Limits), ("calibration", Calibration), ("labels", Labels)]:
        validate.instance(name, getattr(problem, name), kind)
    for name, optional in [("policy_bounds", PolicyBounds), ("choice", Choice)]:
        if getattr(problem, name) is not None:
            validate.instance(name, getattr(problem, name), optional)
    for name, items, kind, most in [
        ("scenario", problem.scenarios, Scenario, MOST_SCENARIOS),
        ("mode", problem.modes.values(), Mode, MOST_MODES),
        ("constraint", problem.constraints.values(), Constraint, MOST_CONSTRAINTS),
    ]:
        validate.whole(f"the number of {name}s", len(items), 0, most)
        for item in items:
            validate.instance(f"each {name}", item, kind)


def _settle_modes(problem: Problem) -> None:
    taken = [COST] if problem.modes else [COST, RESPONSE]
    for name in (*problem.modes, *problem.constraints):
        if not validate.text("a name", name).strip() or name in taken:
            raise InputError(f"a mode or a constraint needs a name of its own, not {name!r}")
        taken.append(name)
    own = (problem.fails, problem.design_value, problem.allowable)
    if problem.modes and (own != (None, None, None) or problem.baseline != constant(0)):
        raise InputError("with modes, each mode states its own fails, allowable and baseline")
    modes = modes_of(problem)
    if len(modes) > 1 and problem.limits.measure == "buffered":
        raise InputError("limits: the buffered p_f is for a part with one failure mode")
    if problem.policy_bounds and problem.policy_bounds.shared:
        check_alike(modes, "policy.shared")
    for world in problem.scenarios:
        with validate.at(f"scenario '{world.name}'"):
            validate.names(world.modes or (), problem.modes, "mode")
    with validate.at("error_correlation"):
        for pair in problem.error_correlations:
            validate.names(pair if isinstance(pair, tuple) else (), problem.modes, "mode")
        correlation_matrix(list(problem.modes), problem.error_correlations)


def _check_sources(problem: Problem) -> None:
    model = problem.model
    if not (callable(problem.cost) or isinstance(problem.cost, str)):
        raise InputError("cost must be a function, a Formula, or the name of a value of the model")
    if not (
        model is None or callable(model) or isinstance(model, CostlyFunction | RunTable | Solver)
    ):
        raise InputError("model must be a function, a CostlyFunction, a RunTable or a Solver")
    quantities, known = quantities_of(problem), [*problem.design, *problem.random]
    from_model = [own for own in quantities if own.function is None]
    if from_model and model is None:
        raise InputError(
            f"the {from_model[0].role} has no formula or function, and there is no model to give it"
        )
    if model is not None and not from_model:
        raise InputError("nothing uses the model: every mode has a formula or function of its own")
    for role, function in [("model", model), *((own.role, own.function) for own in quantities)]:
        if isinstance(function, Formula):
            with validate.at(role):
                variables_of(function, known)
