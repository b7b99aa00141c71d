"""A whole problem: the part, what is uncertain about it, and the terms of the study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from frozendict import frozendict

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError, suggestion
from redesign_opt.problem import checks
from redesign_opt.problem.distributions import Distribution, as_distribution, constant
from redesign_opt.problem.margins import MarginScale
from redesign_opt.problem.rules import Policy, Rule
from redesign_opt.problem.sources import CostlyFunction, RunTable, Solver
from redesign_opt.problem.terms import (
    Calibration,
    Choice,
    Labels,
    Limits,
    PolicyBounds,
    Scenario,
    as_error,
)
from redesign_opt.problem.variables import Correlations, DesignVariable, InputSpace

MOST_VARIABLES = 100
MOST_SCENARIOS = 20


@dataclass(frozen=True, kw_only=True)
class Problem:
    """The Python equivalent of a problem file. Vary one with `dataclasses.replace`.

    `model` and `cost` take the variables that they name, by keyword, as arrays or floats. The
    response must be positive. `cost` may instead name a column of a table or a key of a
    solver's output. Wherever a distribution is wanted, a number or a frozen scipy
    distribution will do. Bad input raises InputError.
    """

    model: Callable[..., Any] | CostlyFunction | RunTable | Solver
    cost: Callable[..., Any] | str
    design: Mapping[str, DesignVariable]
    fails: str
    margin: str
    design_value: float
    allowable: Distribution
    model_error: Distribution
    test_error: Distribution
    random: Mapping[str, Distribution] = field(default_factory=dict)
    correlations: Correlations = field(default_factory=dict)
    baseline: Distribution = field(default_factory=lambda: constant(0))
    policy_bounds: PolicyBounds | None = None
    limits: Limits = field(default_factory=Limits)
    calibration: Calibration = field(default_factory=Calibration)
    rule: Rule | None = None
    scenarios: tuple[Scenario, ...] = ()
    choice: Choice | None = None
    title: str = ""
    labels: Labels = field(default_factory=Labels)
    warnings: tuple[str, ...] = ()  # about the inputs; every result repeats them

    def __post_init__(self) -> None:
        _settle_variables(self)
        for name, key, convert in [
            ("allowable", "allowable", as_distribution),
            ("baseline", "baseline", as_distribution),
            ("model_error", "errors.model", as_error),
            ("test_error", "errors.test", as_error),
        ]:
            with checks.at(key):
                checks.settle(self, **{name: convert(getattr(self, name))})
        checks.settle(self, scenarios=tuple(self.scenarios), warnings=tuple(self.warnings))
        _check_kinds(self)
        _check_margins(self)
        if self.rule is not None:
            with checks.at("rule"):
                check_rule(self, self.rule)

    def with_model_error(self, distribution: Distribution) -> "Problem":
        """The same problem with another distribution of the model error."""
        return replace(self, model_error=distribution)

    def with_test_error(self, distribution: Distribution) -> "Problem":
        """The same problem with another distribution of the test error."""
        return replace(self, test_error=distribution)


def margin_scale(problem: Problem) -> MarginScale:
    design_value = float(problem.design_value)
    return MarginScale(problem.margin, problem.fails, design_value, problem.baseline.nominal)


def design_bounds(problem: Problem) -> Floats:
    """Two rows: the lower bounds and the upper ones."""
    return np.array([variable.bounds for variable in problem.design.values()]).T


def design_row(problem: Problem, design: Mapping[str, float]) -> Floats:
    """A design given by name, in the order of the problem's variables."""
    checks.instance("design", design, Mapping)
    check_names(design, problem.design, "design variable")
    for name, variable in problem.design.items():
        if name not in design:
            raise InputError(f"the design lacks a value for '{name}'")
        low, high = variable.bounds
        if not low <= checks.number(name, design[name]) <= high:
            raise InputError(f"{name} = {design[name]:g} is outside its bounds [{low:g}, {high:g}]")
    return np.array([design[name] for name in problem.design], dtype=float)


def errors_in(problem: Problem, world: Scenario | None) -> tuple[Distribution, Distribution]:
    """The model error and the test error, in a scenario or else as the problem states them."""
    if world is None:
        return problem.model_error, problem.test_error
    return world.model_error or problem.model_error, world.test_error or problem.test_error


def check_names(names: Any, known: Any, kind: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"'{name}' is not a {kind}; {suggestion(str(name), known)}")


def check_rule(problem: Problem, rule: Rule) -> None:
    """Refuse a rule that does not fit the problem."""
    if not isinstance(rule, Rule):
        raise InputError(f"expected a Policy, RatioRule or ProbabilityRule, not {rule!r}")
    if rule.initial is not None:
        check_margin(problem, "initial", rule.initial)
    if isinstance(rule, Policy):
        check_margin(problem, "redesign", rule.redesign)
        return
    check_names(rule.variables or (), problem.design, "design variable")
    if rule.design is not None:
        design_row(problem, rule.design)


def check_margin(problem: Problem, name: str, margin: float) -> None:
    if problem.margin == "factor" and margin <= 0:
        raise InputError(f"{name} is a safety factor and must be positive, but is {margin:g}")
    if margin_scale(problem).level(margin) <= 0:
        raise InputError(
            f"{name} = {margin:g} leaves no room for a positive response between the baseline "
            f"({problem.baseline.nominal:g}) and the design value ({problem.design_value:g})"
        )


def _settle_variables(problem: Problem) -> None:
    for name in ("design", "random", "correlations"):
        checks.instance(name, getattr(problem, name), Mapping)
    count = len(problem.design) + len(problem.random)
    if count > MOST_VARIABLES:
        raise InputError(f"the problem has {count} variables; the limit is {MOST_VARIABLES}")
    if not problem.design:
        raise InputError("design: the problem needs at least one design variable")
    random = {}
    for name, variable in problem.design.items():
        checks.instance(f"design.{name}", variable, DesignVariable)
    for name, distribution in problem.random.items():
        with checks.at(f"random.{name}"):
            if name in problem.design:
                raise InputError("it is a design variable too; give that one a scatter instead")
            random[name] = as_distribution(distribution)
    checks.settle(
        problem,
        design=frozendict(problem.design),
        random=frozendict(random),
        correlations=frozendict(problem.correlations),
    )
    InputSpace(problem.design, problem.random, problem.correlations)


def _check_kinds(problem: Problem) -> None:
    checks.text("title", problem.title)
    tabular = isinstance(problem.model, RunTable | Solver)
    if not (tabular or callable(problem.model) or isinstance(problem.model, CostlyFunction)):
        raise InputError("model must be a function, a CostlyFunction, a RunTable or a Solver")
    if not (callable(problem.cost) or (tabular and isinstance(problem.cost, str))):
        raise InputError("cost must be a function, or a column if the model is a table or command")
    for name, kind in [("limits", Limits), ("calibration", Calibration), ("labels", Labels)]:
        checks.instance(name, getattr(problem, name), kind)
    for name, optional in [("policy_bounds", PolicyBounds), ("choice", Choice)]:
        if getattr(problem, name) is not None:
            checks.instance(name, getattr(problem, name), optional)
    checks.whole("the number of scenarios", len(problem.scenarios), 0, MOST_SCENARIOS)
    for scenario in problem.scenarios:
        checks.instance("each scenario", scenario, Scenario)


def _check_margins(problem: Problem) -> None:
    checks.one_of("model.fails", problem.fails, ["above", "below"])
    checks.one_of("policy.margin", problem.margin, ["difference", "factor"])
    check_value = checks.positive if problem.margin == "factor" else checks.number
    check_value("allowable.design_value", problem.design_value)
    if problem.policy_bounds is not None:
        for name in ("initial", "redesign"):
            for margin in getattr(problem.policy_bounds, name):
                check_margin(problem, f"policy.{name}", margin)
