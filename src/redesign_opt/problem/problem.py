"""A whole problem: the part, what is uncertain about it, and the terms of the study."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from frozendict import frozendict

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.problem.by_mode import UNNAMED, Numbers, as_numbers, per_mode
from redesign_opt.problem.calibration import Calibration
from redesign_opt.problem.catalogue import Catalogue, catalogues_in, header_of, row_number
from redesign_opt.problem.defaults import (
    check_alike,
    check_margin,
    errors_in_scenario,
    resolve_mode,
)
from redesign_opt.problem.definitions import Definitions, checked_definitions, with_definitions
from redesign_opt.problem.distributions import (
    Distribution,
    as_distribution,
    constant,
    optional_distribution,
)
from redesign_opt.problem.formula import Formula, columns_in, names_in, variables_of
from redesign_opt.problem.limits import Limits
from redesign_opt.problem.mode_sets import check_mode_sets
from redesign_opt.problem.modes import (
    MOST_CONSTRAINTS,
    MOST_MODES,
    Constraint,
    Errors,
    FailureMode,
    Mode,
    Quantity,
    named_quantity,
)
from redesign_opt.problem.origin import Origin
from redesign_opt.problem.programmes import (
    VALUE,
    PlannedTest,
    Programme,
    checked_programmes,
    covers,
    may_lighten,
    own_error,
    select_programme,
)
from redesign_opt.problem.rules import (
    Policy,
    ProgrammePolicy,
    RatioRule,
    Rule,
    Triggers,
    never_redesigns,
)
from redesign_opt.problem.sources import CostlyFunction, RunTable, Solver
from redesign_opt.problem.stated_errors import Scenario, Similarity, settle_errors
from redesign_opt.problem.terms import Choice, Labels, PolicyBounds
from redesign_opt.problem.variables import (
    Correlations,
    Design,
    DesignVariable,
    InputSpace,
    check_combinations,
    check_value,
    correlation_matrix,
)

MOST_VARIABLES = 100
MOST_SCENARIOS = 20
RESPONSE, COST = "response", "cost"  # the quantities that have no name of the user's
NO_CATALOGUE_IN_RUNS = (
    "a catalogue cannot go with a table of runs, a command or `runs`, since no fit can be made "
    "between its rows. Use formulas or a Python function, or state the dimensions as stock sizes"
)


@dataclass(frozen=True, kw_only=True)
class Problem:
    """The Python equivalent of a problem file. Vary one with `dataclasses.replace`.

    A part has either `modes`, or one mode that `model`, `fails`, `design_value`, `allowable` and
    `baseline` state. The margin, the errors and the policy bounds are the modes' defaults.

    Functions take the variables that they name, by keyword, as arrays or floats. Wherever a
    distribution is wanted, a number or a frozen scipy distribution will do.

    Attributes:
        model: Gives the response, which must be positive unless the errors are offsets; or a
            dict, from which modes, constraints and the cost take their values by name.
        cost: What sizing minimises: a function, a Formula, or the name of a value of the model.
        design: The variables that sizing may choose, by name. A Catalogue is one.
        fails: "above" or "below" the allowable.
        margin: The kind of margin: "difference", "factor" or "margin_of_safety".
        design_value: The allowable that margins are measured against.
        allowable: The allowable that p_f uses; by default constant at `design_value`.
        model_error: true = (1 - error) × calculated.
        test_error: true = (1 - error) × measured.
        random: The variables that vary from part to part, by name.
        correlations: Of the variables' underlying normals, by pair of names.
        baseline: What is added to the response, untouched by the errors.
        modes: The failure modes, by name.
        constraints: The limits that every design keeps at nominal values, by name.
        factor_of_safety: With `margin="margin_of_safety"`.
        model_factor: In place of `model_error`: true = factor × calculated.
        test_factor: In place of `test_error`: true = factor × measured.
        model_offset: In place of `model_error`: true = calculated + offset, in the response's unit.
        test_offset: In place of `test_error`: true = measured + offset.
        similarity: How much a test of one design says about another; by default everything.
        error_correlations: Of the modes' model errors, by pair of names.
        policy_bounds: The policies to search.
        limits: On the probability that any mode fails, of those without limits of their own.
        calibration: How the test corrects the calculation.
        rule: The rule that is in use today.
        scenarios: Other errors under which the limits must hold too.
        choice: How to pick one policy from the front.
        title: For figures and the report.
        labels: What the response and the cost are called.
        warnings: About the inputs. Every result repeats them.
        origin: Set by `load_problem`. A changed copy has none, since the files do not state it.
        true_zero: States that the response is a difference, or no temperature, though its unit
            may be read as °C or °F. Only then do ratios of it mean something.
        define: Named numbers and texts of formulas. Any Formula or other definition may use them.
        tests: The tests that may be made, by name. Without any, there is one plain test.
        programmes: Lists of those names, by name. Without any, all the tests are made in order.
        programme: The name of the programme that is carried out; by default the first.

    Raises:
        InputError: If a value cannot be used, or contradicts another.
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
    error_correlations: Correlations = field(default_factory=dict)
    policy_bounds: PolicyBounds | None = None
    limits: Limits = field(default_factory=Limits)
    calibration: Calibration = field(default_factory=Calibration)
    rule: Rule | None = None
    scenarios: tuple[Scenario, ...] = ()
    choice: Choice | None = None
    title: str = ""
    labels: Labels = field(default_factory=Labels)
    warnings: tuple[str, ...] = ()
    origin: Origin | None = field(default=None, compare=False, repr=False)
    true_zero: bool = False
    tests: Mapping[str, PlannedTest] = field(default_factory=dict)
    programmes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    programme: str | None = None
    model_offset: Distribution | None = None
    test_offset: Distribution | None = None
    define: Definitions = field(default_factory=dict)

    def __post_init__(self) -> None:
        validate.set_fields(self, origin=None)
        _settle_variables(self)
        validate.set_fields(
            self,
            allowable=optional_distribution("allowable", self.allowable),
            baseline=optional_distribution("baseline", self.baseline),
        )
        settle_errors(self)
        validate.set_fields(self, scenarios=tuple(self.scenarios), warnings=tuple(self.warnings))
        _check_types(self)
        _check_names(self)
        _settle_tests(self)
        _check_modes(self)
        _check_sources(self)
        _check_catalogues(self)
        if self.rule is not None:
            with validate.errors_at("rule"):
                _check_stated_rule(self, self.rule)
        check_mode_sets(self, has_rule=self.rule is not None)

    def with_model_error(self, distribution: Distribution) -> "Problem":
        """Return the same problem with another model error, in every mode.

        Args:
            distribution: The error, where true = (1 - error) × calculated.
        """
        return self._in_every_mode(model_error=distribution, model_factor=None, model_offset=None)

    def with_test_error(self, distribution: Distribution) -> "Problem":
        """Return the same problem with another test error, in every mode.

        Args:
            distribution: The error, where true = (1 - error) × measured.
        """
        return self._in_every_mode(test_error=distribution, test_factor=None, test_offset=None)

    def with_similarity(self, correlation: float, *, at_change: float | None = None) -> "Problem":
        """Return the same problem with another `Similarity`, in every mode.

        Args:
            correlation: Of two designs' model errors, at the change `at_change`.
            at_change: A relative change of the design. If None, every redesign has `correlation`.
        """
        return self._in_every_mode(similarity=Similarity(correlation, at_change=at_change))

    def with_programme(self, name: str) -> "Problem":
        """Return the same problem, carried out with another of its `programmes`.

        Args:
            name: The programme's name.

        Raises:
            InputError: If the problem has no such programme.
        """
        changed = replace(self, programme=name)
        validate.set_fields(changed, origin=self.origin)  # the files still state it
        return changed

    def _in_every_mode(self, **changes: Any) -> "Problem":
        """Return a copy with these defaults, and with no mode overriding them."""
        cleared: dict[str, Any] = dict.fromkeys(changes)
        modes = {name: replace(mode, **cleared) for name, mode in self.modes.items()}
        return replace(self, modes=modes, **changes)


def modes_of(problem: Problem) -> tuple[FailureMode, ...]:
    """Return the modes with the defaults applied. Without named modes there is one, UNNAMED."""
    programme = programme_of(problem)
    if not problem.modes:
        validate.one_of("model.fails", problem.fails, ["above", "below"])
        mode = Mode(
            fails=str(problem.fails),
            design_value=validate.number("allowable.design_value", problem.design_value),
            allowable=problem.allowable,
            baseline=problem.baseline,
            unit=problem.labels.unit,
            true_zero=problem.true_zero,
        )
        return (resolve_mode(UNNAMED, problem.labels.response, mode, problem, programme),)
    modes = []
    for name, mode in problem.modes.items():
        with validate.errors_at(f"mode.{name}"):
            modes.append(resolve_mode(name, name, mode, problem, programme))
    return tuple(modes)


def without_limits(problem: Problem, **changes: Any) -> Problem:
    """Return the problem with no limit on p_f, in any mode, and with these other changes."""
    modes = {name: replace(mode, limits=None) for name, mode in problem.modes.items()}
    return replace(problem, limits=Limits(), modes=modes, **changes)


def programme_of(problem: Problem) -> Programme:
    """Return the tests that are made, in order. A problem that states none has one plain test."""
    return select_programme(problem.tests, problem.programmes, problem.programme)


def has_one_plain_test(problem: Problem) -> bool:
    """Return whether the programme is one reading of every tested mode, with each mode's error.

    Only then does the analyst's update count all that the problem states.
    """
    test, *others = programme_of(problem).values()
    if others or test.retests or test.scatter or test.reading != VALUE or own_error(test):
        return False
    return all(covers(test, mode.name) for mode in modes_of(problem) if mode.tested)


def errors_in(problem: Problem, scenario: Scenario | None) -> tuple[Errors, ...]:
    """Return each mode's errors, in a scenario or else as the problem states them."""
    return tuple(errors_in_scenario(mode, scenario) for mode in modes_of(problem))


def quantities_of(problem: Problem) -> tuple[Quantity, ...]:
    """Return what is calculated for a design: the responses, the constraints, and last the cost."""
    labels = problem.labels
    quantities = [named_quantity(name, mode) for name, mode in problem.modes.items()]
    if not problem.modes:
        column = problem.model.column if isinstance(problem.model, RunTable) else None
        quantities = [Quantity(RESPONSE, None, (column or labels.response,), labels.unit, "model")]
    quantities += [
        named_quantity(name, constraint) for name, constraint in problem.constraints.items()
    ]
    if isinstance(problem.cost, str):
        cost = Quantity(COST, None, (problem.cost,), labels.cost_unit, "cost")
    else:
        cost = Quantity(COST, problem.cost, (), labels.cost_unit, "cost function")
    return tuple(
        replace(quantity, function=with_definitions(quantity.function, problem.define))
        for quantity in (*quantities, cost)
    )


def functions_of(problem: Problem) -> dict[str, Callable[..., Any]]:
    """Return the problem's formulas and Python functions, by what messages call each."""
    model = problem.model.function if isinstance(problem.model, CostlyFunction) else problem.model
    functions: list[tuple[str, object]] = [("model", with_definitions(model, problem.define))]
    functions += [(quantity.role, quantity.function) for quantity in quantities_of(problem)]
    return {role: function for role, function in functions if callable(function)}


def formulas_of(problem: Problem) -> dict[str, Formula]:
    """Return the problem's formulas, by what messages call each."""
    functions = functions_of(problem).items()
    return {role: function for role, function in functions if isinstance(function, Formula)}


def design_bounds(problem: Problem) -> Floats:
    """Return the design variables' bounds, shape (2, variables): the lower, then the upper."""
    return np.array([variable.bounds for variable in problem.design.values()]).T


def checked_design(problem: Problem, design: Design) -> Floats:
    """Check a design that is given by name, and return it in the order of the variables."""
    validate.instance("design", design, Mapping)
    validate.known_names(design, problem.design, "design variable")
    for name, variable in problem.design.items():
        if name not in design:
            raise InputError(f"the design lacks a value for '{name}'")
        if not isinstance(variable, Catalogue):
            check_value(name, variable, validate.number(name, design[name]))
    return design_as_numbers(problem, design)


def design_as_numbers(problem: Problem, design: Design) -> Floats:
    """Return a design in the order of the variables, with row numbers in place of row names."""
    values = dict(design)
    for name, catalogue in catalogues_in(problem.design).items():
        with validate.errors_at(name):
            values[name] = row_number(catalogue, design[name])
    return np.array([values[name] for name in problem.design], dtype=float)


def design_by_name(problem: Problem, design: Floats) -> Design:
    """Return a design as results give it: by variable, with row names in place of row numbers."""
    values = dict(zip(problem.design, design.tolist(), strict=True))
    for name, catalogue in catalogues_in(problem.design).items():
        values[name] = catalogue.rows[int(values[name])]
    return frozendict(values)


def numbers_by_mode(
    problem: Problem, key: str, value: Numbers, *, tested_only: bool = False
) -> dict[str, float]:
    """Return a number for each mode, or for each tested one. Refuse a missing number."""
    names = [mode.name for mode in modes_of(problem) if mode.tested or not tested_only]
    return _numbers_by_name(problem, key, value, names)


def _numbers_by_name(
    problem: Problem, key: str, value: Numbers, names: Sequence[str]
) -> dict[str, float]:
    if isinstance(value, Mapping):
        if not problem.modes:
            raise InputError(f"{key} names modes, but the problem has none; give one number")
        with validate.errors_at(key):
            validate.known_names(value, problem.modes, "mode")
        for name in names:
            if name not in value:
                raise InputError(f"{key} lacks a value for the mode '{name}'")
    return per_mode(value, names)


def programme_for(problem: Problem, rule: Rule) -> str | None:
    """Return the first programme that a rule fits; None if it fits the problem's own, or none."""

    def has_margins_for(tests: Collection[str]) -> bool:
        if isinstance(rule, ProgrammePolicy):
            return all(name in rule.tests for name in tests)
        if isinstance(rule, Policy) and never_redesigns(rule):
            return True
        return len(tests) == 1 and all(map(has_triggers_for, tests))

    def has_triggers_for(name: str) -> bool:
        """Return whether a rule for one test covers every mode that this test measures."""
        if not (isinstance(rule, Policy) and name in problem.tests):
            return True
        tested = [mode_name for mode_name, mode in problem.modes.items() if mode.tested]
        measured = {mode_name for mode_name in tested if covers(problem.tests[name], mode_name)}
        margins = (rule.lower, rule.upper, rule.redesign)
        return all(measured <= set(by_mode) for by_mode in margins if isinstance(by_mode, Mapping))

    if has_margins_for(programme_of(problem)):
        return None
    others = (name for name, tests in problem.programmes.items() if has_margins_for(tests))
    return next(others, None)


def as_played(problem: Problem, rule: Rule) -> Rule:
    """Check a rule, and keep only the programme's tests, in order. One test gives a `Policy`."""
    check_rule(problem, rule)
    if not isinstance(rule, ProgrammePolicy):
        return rule
    tests = {name: rule.tests[name] for name in programme_of(problem)}
    if len(tests) > 1:
        return ProgrammePolicy(rule.initial, tests)
    (only,) = tests.values()
    upper = math.inf if only.upper is None else only.upper
    return Policy(rule.initial, only.lower, upper, only.redesign)


def check_rule(problem: Problem, rule: Rule) -> None:
    """Refuse a rule that does not fit the problem and its programme."""
    if not isinstance(rule, Rule):
        raise InputError(f"expected a rule, such as a Policy, not {rule!r}")
    if rule.initial is not None:
        check_margins(problem, "initial", rule.initial)
    programme = programme_of(problem)
    if isinstance(rule, ProgrammePolicy):
        validate.known_names(rule.tests, problem.tests, "test")
        for name, test in programme.items():
            if name not in rule.tests:
                raise InputError(f"the rule has no margins for a test: add [rule.test.{name}]")
            with validate.errors_at(f"test.{name}"):
                _check_triggers(problem, test, rule.tests[name])
        return
    if isinstance(rule, Policy):
        if len(programme) > 1 and not never_redesigns(rule):
            raise InputError(
                f"the programme has {len(programme)} tests, so the rule needs lower, upper and "
                f"redesign for each, as under [rule.test.{next(iter(programme))}]"
            )
        _check_triggers(problem, next(iter(programme.values())), rule)
        return
    if problem.tests:
        raise InputError(
            "a ratio or a probability rule is for the one plain test, and cannot go with "
            "[test.NAME]; state margins"
        )
    if len(problem.modes) > 1 or not modes_of(problem)[0].tested:
        raise InputError(
            "a ratio or a probability rule is for a part with one failure mode, which is tested; "
            "for several, state margins by mode"
        )
    if isinstance(rule, RatioRule) and modes_of(problem)[0].has_offsets:
        raise InputError(
            "a ratio rule means nothing where the errors are offsets, since measured over "
            "calculated depends on where the response's zero is; state margins instead"
        )
    validate.known_names(rule.variables or (), problem.design, "design variable")
    if rule.design is not None:
        checked_design(problem, rule.design)
    for name in catalogues_in(problem.design):
        if rule.max_change is not None and name in (rule.variables or problem.design):
            raise InputError(
                f"max_change cannot limit '{name}', whose rows have no size; leave out max_change, "
                "or list only other variables under variables"
            )


def check_margins(problem: Problem, key: str, margins: Numbers) -> None:
    """Refuse margins that are missing for a mode, or that no positive response has."""
    numbers = numbers_by_mode(problem, key, as_numbers(key, margins))
    for mode in modes_of(problem):
        if mode.name in numbers:
            check_margin(mode.margin, f"{mode.prefix}{key}", numbers[mode.name])


def _check_triggers(problem: Problem, test: PlannedTest, triggers: Triggers | Policy) -> None:
    """Refuse the margins of one test, unless they serve every mode that it measures."""
    if triggers.upper is None and may_lighten(test):
        raise InputError("the key 'upper' is missing; give \"never\", or set for_weight = false")
    measured = [mode for mode in modes_of(problem) if mode.tested and covers(test, mode.name)]
    names = [mode.name for mode in measured]
    _numbers_by_name(problem, "lower", triggers.lower, names)
    if triggers.upper is not None:
        _numbers_by_name(problem, "upper", triggers.upper, names)
    redesign = _numbers_by_name(problem, "redesign", triggers.redesign, names)
    for mode in measured:
        check_margin(mode.margin, f"{mode.prefix}redesign", redesign[mode.name])


def _settle_variables(problem: Problem) -> None:
    """Check the variables and the definitions, and freeze the problem's mappings."""
    for name in ("design", "random", "correlations", "modes", "constraints", "error_correlations"):
        validate.instance(name, getattr(problem, name), Mapping)
        validate.set_fields(problem, **{name: frozendict(getattr(problem, name))})
    count = len(problem.design) + len(problem.random)
    if count > MOST_VARIABLES:
        raise InputError(f"the problem has {count} variables; the limit is {MOST_VARIABLES}")
    if not problem.design:
        raise InputError("design: the problem needs at least one design variable")
    for name, variable in problem.design.items():
        validate.instance(f"design.{name}", variable, DesignVariable)
    random = {}
    for name, distribution in problem.random.items():
        with validate.errors_at(f"random.{name}"):
            if name in problem.design:
                raise InputError("it is a design variable too; give that one a scatter instead")
            random[name] = as_distribution(distribution)
    validate.set_fields(problem, random=frozendict(random))
    InputSpace(problem.design, problem.random, problem.correlations)  # checks the correlations
    check_combinations(problem.design)
    validate.instance("define", problem.define, Mapping)
    variables = [*problem.design, *problem.random]
    validate.set_fields(problem, define=checked_definitions(problem.define, variables))


def _check_types(problem: Problem) -> None:
    validate.text("title", problem.title)
    validate.instance("limits", problem.limits, Limits)
    validate.instance("calibration", problem.calibration, Calibration)
    validate.instance("labels", problem.labels, Labels)
    if problem.policy_bounds is not None:
        validate.instance("policy_bounds", problem.policy_bounds, PolicyBounds)
    if problem.choice is not None:
        validate.instance("choice", problem.choice, Choice)
    _check_items("scenario", problem.scenarios, Scenario, MOST_SCENARIOS)
    _check_items("mode", problem.modes.values(), Mode, MOST_MODES)
    _check_items("constraint", problem.constraints.values(), Constraint, MOST_CONSTRAINTS)


def _check_items(name: str, items: Collection[object], kind: type, most: int) -> None:
    validate.whole(f"the number of {name}s", len(items), 0, most)
    for item in items:
        validate.instance(f"each {name}", item, kind)


def _check_names(problem: Problem) -> None:
    taken = [COST] if problem.modes else [COST, RESPONSE]
    for name in (*problem.modes, *problem.constraints):
        if not validate.text("a name", name).strip() or name in taken:
            raise InputError(f"a mode or a constraint needs a name of its own, not {name!r}")
        taken.append(name)


def _settle_tests(problem: Problem) -> None:
    """Check the tests and the programmes, and freeze them."""
    validate.instance("tests", problem.tests, Mapping)
    programmes = checked_programmes(problem.tests, problem.programmes)
    validate.set_fields(problem, tests=frozendict(problem.tests), programmes=programmes)
    if problem.programme is not None:
        validate.known_names([problem.programme], programmes, "programme")
    for name, test in problem.tests.items():
        with validate.errors_at(f"test.{name}.modes"):
            validate.known_names(test.modes or (), problem.modes, "mode")
            for mode in test.modes or ():
                if not problem.modes[mode].tested:
                    raise InputError(f"the mode '{mode}' has tested = false")
    if problem.tests and problem.modes and not any(mode.tested for mode in problem.modes.values()):
        raise InputError("test: every mode has tested = false, so a test has nothing to measure")
    if problem.tests and problem.calibration != Calibration():
        raise InputError(
            "calibration: it is for the one plain test, and cannot go with [test.NAME]. There each "
            "reading corrects the model by itself; for repeats, give a test articles"
        )


def _check_stated_rule(problem: Problem, rule: Rule) -> None:
    """Refuse the problem's own rule, unless it fits one of the programmes."""
    programme = programme_for(problem, rule)
    if programme is None:
        check_rule(problem, rule)
    else:
        check_rule(without_limits(problem, programme=programme, rule=None), rule)


def _check_modes(problem: Problem) -> None:
    unnamed_mode = (problem.fails, problem.design_value, problem.allowable, problem.baseline)
    if problem.modes and unnamed_mode != (None, None, None, constant(0)):
        raise InputError("with modes, each mode states its own fails, allowable and baseline")
    if problem.modes and problem.true_zero:
        raise InputError("with modes, each mode states its own true_zero")
    modes = modes_of(problem)
    if len(modes) > 1 and problem.limits.measure == "buffered":
        raise InputError("limits: the buffered p_f is for a part with one failure mode")
    if problem.policy_bounds and problem.policy_bounds.shared:
        check_alike(modes, "policy.shared")
    for scenario in problem.scenarios:
        with validate.errors_at(f"scenario '{scenario.name}'"):
            validate.known_names(scenario.modes or (), problem.modes, "mode")
            errors_in(problem, scenario)  # refuses errors of another kind than a mode's
    for name, test in programme_of(problem).items():
        kinds = {mode.has_offsets for mode in modes if mode.tested and covers(test, mode.name)}
        if test.scatter and len(kinds) > 1:
            raise InputError(
                f"test.{name}: scatter is a standard deviation where the errors are offsets, and "
                "else a cv, so list under its modes only those of one kind"
            )
    if problem.calibration.extrapolation and any(mode.has_offsets for mode in modes):
        raise InputError(
            "calibration: the extrapolation error is a fraction of the response, so it cannot go "
            "with offsets; state errors.similarity instead"
        )
    with validate.errors_at("error_correlation"):
        for pair in problem.error_correlations:
            validate.known_names(pair if isinstance(pair, tuple) else (), problem.modes, "mode")
        correlation_matrix(list(problem.modes), problem.error_correlations)


def _check_sources(problem: Problem) -> None:
    model = problem.model
    if not (callable(problem.cost) or isinstance(problem.cost, str)):
        raise InputError("cost must be a function, a Formula, or the name of a value of the model")
    is_costly = isinstance(model, CostlyFunction | RunTable | Solver)
    if not (model is None or callable(model) or is_costly):
        raise InputError("model must be a function, a CostlyFunction, a RunTable or a Solver")
    from_model = [quantity for quantity in quantities_of(problem) if quantity.function is None]
    if from_model and model is None:
        raise InputError(
            f"the {from_model[0].role} has no formula or function, and there is no model to give it"
        )
    if model is not None and not from_model:
        raise InputError("nothing uses the model: every mode has a formula or function of its own")
    known = [*problem.design, *problem.random, *problem.define]
    for role, formula in formulas_of(problem).items():
        with validate.errors_at(role):
            variables_of(formula, known)  # refuses any other name


def _check_catalogues(problem: Problem) -> None:
    catalogues = catalogues_in(problem.design)
    if catalogues and isinstance(problem.model, CostlyFunction | RunTable | Solver):
        raise InputError(f"design.{next(iter(catalogues))}: {NO_CATALOGUE_IN_RUNS}")
    definitions = {f"define.{name}": Formula(str(value)) for name, value in problem.define.items()}
    known = {*problem.design, *problem.random, *problem.define}
    for role, formula in (definitions | formulas_of(problem)).items():
        with validate.errors_at(role):
            for name in names_in(formula):
                if name in catalogues:
                    raise InputError(f"'{name}' is a catalogue; name a column, as in {name}.mass")
            for name, (variable, column) in columns_in(formula, known).items():
                with validate.errors_at(name):
                    if variable not in catalogues:
                        raise InputError(f"'{variable}' is not a catalogue, so it has no columns")
                    header_of(catalogues[variable], column)
