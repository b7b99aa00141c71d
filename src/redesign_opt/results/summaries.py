"""What a result was computed from, and how accurately."""

import math
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import Any

from frozendict import frozendict

from redesign_opt.problem.by_mode import UNNAMED
from redesign_opt.problem.calibration import Calibration
from redesign_opt.problem.catalogue import catalogues_in
from redesign_opt.problem.distributions import mean_of
from redesign_opt.problem.formula import Formula
from redesign_opt.problem.limits import Limits
from redesign_opt.problem.margins import MarginDefinition
from redesign_opt.problem.modes import Constraint, FailureMode, Quantity
from redesign_opt.problem.problem import Problem, errors_in, modes_of, programme_of, quantities_of
from redesign_opt.problem.programmes import Programme, covers, may_lighten, own_error
from redesign_opt.problem.sources import ADAPTIVE, CostlyFunction, RunTable, Solver
from redesign_opt.problem.stated_errors import Scenario, Similarity
from redesign_opt.problem.terms import Labels, PolicyBounds
from redesign_opt.problem.variables import DesignVariable

_LIBRARIES = ["redesign_opt", "numpy", "scipy", "scikit-learn", "smt", "pymoo", "joblib"]
EMPTY_MAPPING: Mapping[str, Any] = frozendict()


@dataclass(frozen=True)
class ModeSummary:
    """A failure mode as a result records it.

    Attributes:
        label: What its response is called.
        unit: The response's unit.
        source: Where the response comes from, in words.
        scale: The `MarginDefinition`. Despite its stored name, it is not the response's scale.
        baseline: The distribution of what is added to the response, in words.
        allowable: The allowable's distribution, in words.
        model_error: The model error's distribution, in words.
        test_error: The test error's distribution, in words.
        similarity: How the model errors of two designs correlate; None if they are the same.
        tested: Whether the test measures this mode.
        policy_bounds: The ranges in which its margins were searched, if any were stated.
        limits: Those on its p_f alone; None if the problem's limits cover it.
    """

    label: str
    unit: str
    source: str
    scale: MarginDefinition
    baseline: str
    allowable: str
    model_error: str
    test_error: str
    similarity: Similarity | None
    tested: bool
    policy_bounds: PolicyBounds | None
    limits: Limits | None = None


@dataclass(frozen=True)
class PlannedTestSummary:
    """A `PlannedTest` as a result records it, with the same fields.

    Attributes:
        modes: The modes that it measures; the one name is empty for a part without named modes.
        error: Its own error's distribution, in words; None if it takes each mode's.
    """

    modes: tuple[str, ...]
    error: str | None
    articles: int
    scatter: float
    reading: str
    for_weight: bool
    retests: int
    weight: float
    price: float


@dataclass(frozen=True)
class CatalogueSummary:
    """A catalogue as a result records it.

    Attributes:
        file: The name of its file; empty if it was written in place.
        rows: The names of its rows.
        columns: The headers of the columns that have a number in every row.
    """

    file: str
    rows: tuple[str, ...]
    columns: tuple[str, ...]


@dataclass(frozen=True)
class ProblemSummary:
    """A problem as a result records it: everything but its code.

    With named `modes`, the five fields from `scale` to `test_error` are None.

    Attributes:
        title: The part's name.
        labels: The names and units of the response and the cost.
        model: Where the response comes from, in words.
        cost: Where the cost comes from, in words.
        scale: The `MarginDefinition`. Despite its stored name, it is not the response's scale.
        baseline: The distribution of what is added to the response, in words.
        allowable: The allowable's distribution, in words.
        model_error: The model error's distribution, in words.
        test_error: The test error's distribution, in words.
        design: The design variables, by name. A catalogue stands here as its row numbers.
        random: Each random variable's distribution, in words.
        correlations: Two random variables' names and their correlation, for each pair stated.
        calibration: How the test corrects the calculation.
        policy_bounds: The ranges in which the margins were searched, if any were stated.
        limits: The limits on p_f, of the modes without limits of their own.
        scenarios: The other errors under which the limits must hold too, in words.
        similarity: How the model errors of two designs correlate; None if they are the same.
        modes: The named failure modes; empty for a problem with one unnamed mode.
        constraints: Each constraint, in words.
        error_correlations: As `correlations`, for the model errors of two modes.
        nominals: The name and value of each random variable that sizing does not take at its
            mean; None if saved in format 1.
        tests: The tests of the programme that is carried out, in order; empty if none is stated.
        programme: Its name; None if the problem names no programmes.
        define: Each definition's number or formula, as text.
        catalogues: Those of the design variables that are catalogues.
        means: The mean of each random variable that has one; empty if saved before format 3.
    """

    title: str
    labels: Labels
    model: str
    cost: str
    scale: MarginDefinition | None
    baseline: str | None
    allowable: str | None
    model_error: str | None
    test_error: str | None
    design: Mapping[str, DesignVariable]
    random: Mapping[str, str]
    correlations: tuple[tuple[str, str, float], ...]
    calibration: Calibration
    policy_bounds: PolicyBounds | None
    limits: Limits
    scenarios: tuple[str, ...]
    similarity: Similarity | None = None
    modes: Mapping[str, ModeSummary] = EMPTY_MAPPING
    constraints: Mapping[str, str] = EMPTY_MAPPING
    error_correlations: tuple[tuple[str, str, float], ...] = ()
    nominals: tuple[tuple[str, float], ...] | None = field(default=None, compare=False)
    tests: Mapping[str, PlannedTestSummary] = EMPTY_MAPPING
    programme: str | None = None
    define: Mapping[str, str] = EMPTY_MAPPING
    catalogues: Mapping[str, CatalogueSummary] = EMPTY_MAPPING
    means: Mapping[str, float] = field(default=EMPTY_MAPPING, compare=False)


@dataclass(frozen=True)
class FitReport:
    """How well a fit stands in for a costly model.

    Attributes:
        quantity: What was fitted.
        method: The kind of fit.
        runs: The number of runs of the model behind it.
        r_squared: The coefficient of determination.
        press: The cross-validated root-mean-square error, as a fraction of the mean value.
        test_error: The same error on runs that were held back.
        check_runs: The number of further runs at recommended designs, which the fit has not seen.
        check_error: The largest relative miss in those runs.
        unit: For a response with offsets, its unit: the three errors are then in that unit, and not
            relative. Otherwise None.
    """

    quantity: str
    method: str
    runs: int
    r_squared: float
    press: float
    test_error: float
    check_runs: int = 0
    check_error: float = 0.0
    unit: str | None = None


@dataclass(frozen=True)
class KrigingReport:
    """The accuracy of a Kriging surrogate that guided the search, in its quantity's units.

    Attributes:
        quantity: What the surrogate predicts.
        points: The number of policies that it was fitted to.
        mean: The quantity's mean value.
        leave_one_out: The root-mean-square error by leave-one-out cross-validation.
        test_error: The root-mean-square error at policies that it has not seen.
        tolerance: The error that was aimed for.
    """

    quantity: str
    points: int
    mean: float
    leave_one_out: float
    test_error: float
    tolerance: float


@dataclass(frozen=True)
class Accuracy:
    """The effort behind a result.

    Attributes:
        seed: The random seed.
        futures: The number of futures simulated.
        samples_per_design: The number of samples behind one design's p_f.
        designs_sampled: The number of designs whose p_f was sampled.
        model_calls: The number of calls of the model, or of its fit if there is one.
        fits: The fits that stood in for a costly model.
        kriging: The surrogates that guided the search.
        versions: The versions of Python and of the libraries, by name.
    """

    seed: int
    futures: int
    samples_per_design: int
    designs_sampled: int
    model_calls: int
    fits: tuple[FitReport, ...]
    kriging: tuple[KrigingReport, ...]
    versions: Mapping[str, str]


def summarize_problem(problem: Problem) -> ProblemSummary:
    """Return the problem as a result records it."""
    quantities = {quantity.name: quantity for quantity in quantities_of(problem)}
    named_modes = {
        mode.name: _summarize_mode(mode, quantities[mode.name], problem.modes[mode.name].limits)
        for mode in modes_of(problem)
        if mode.name
    }
    only_mode = None if named_modes else modes_of(problem)[0]
    random = {name: variable.description for name, variable in problem.random.items()}
    constraints = {
        name: _describe_constraint(constraint, quantities[name])
        for name, constraint in problem.constraints.items()
    }
    design, catalogues = dict(problem.design), {}
    for name, catalogue in catalogues_in(problem.design).items():
        design[name] = DesignVariable(catalogue.bounds, step=1)
        catalogues[name] = CatalogueSummary(
            catalogue.file, catalogue.rows, tuple(catalogue.columns)
        )
    return ProblemSummary(
        title=problem.title,
        labels=problem.labels,
        model="" if problem.model is None else _describe_source(problem.model),
        cost=_describe_cost(problem),
        scale=only_mode.margin if only_mode else None,
        baseline=only_mode.baseline.description if only_mode else None,
        allowable=only_mode.allowable.description if only_mode else None,
        model_error=only_mode.errors.model.description if only_mode else None,
        test_error=only_mode.errors.test.description if only_mode else None,
        design=frozendict(design),
        catalogues=frozendict(catalogues),
        random=frozendict(random),
        correlations=_as_triples(problem.correlations),
        calibration=problem.calibration,
        policy_bounds=problem.policy_bounds,
        limits=problem.limits,
        scenarios=tuple(_describe_scenario(problem, scenario) for scenario in problem.scenarios),
        similarity=problem.similarity,
        modes=frozendict(named_modes),
        constraints=frozendict(constraints),
        error_correlations=_as_triples(problem.error_correlations),
        nominals=_nominals_off_the_mean(problem),
        means=_known_means(problem),
        tests=summarize_tests(problem, programme_of(problem) if problem.tests else {}),
        programme=problem.programme or next(iter(problem.programmes), None),
        define=frozendict(
            {name: _describe_definition(value) for name, value in problem.define.items()}
        ),
    )


def mode_summaries(problem: ProblemSummary) -> Mapping[str, ModeSummary]:
    """Return the failure modes by name: the named ones, or else the one that is UNNAMED."""
    if problem.scale is None:
        return problem.modes
    only_mode = ModeSummary(
        label=problem.labels.response,
        unit=problem.labels.unit,
        source=problem.model,
        scale=problem.scale,
        baseline=str(problem.baseline),
        allowable=str(problem.allowable),
        model_error=str(problem.model_error),
        test_error=str(problem.test_error),
        similarity=problem.similarity,
        tested=True,
        policy_bounds=problem.policy_bounds,
    )
    return {UNNAMED: only_mode}


def part_names(titles: Sequence[str]) -> list[str]:
    """Return a different name for each part: its title, numbered if it is missing or shared."""
    return [
        title if title and titles.count(title) == 1 else f"{title or 'Part'} {number}"
        for number, title in enumerate(titles, start=1)
    ]


def _summarize_mode(mode: FailureMode, quantity: Quantity, limits: Limits | None) -> ModeSummary:
    return ModeSummary(
        label=mode.label,
        unit=mode.unit,
        source=_describe_quantity(quantity),
        scale=mode.margin,
        baseline=mode.baseline.description,
        allowable=mode.allowable.description,
        model_error=mode.errors.model.description,
        test_error=mode.errors.test.description,
        similarity=mode.errors.similarity,
        tested=mode.tested,
        policy_bounds=mode.bounds,
        limits=limits,
    )


def summarize_tests(problem: Problem, tests: Programme) -> Mapping[str, PlannedTestSummary]:
    """Return these of the problem's tests as a result records them."""
    tested = [name for name, mode in problem.modes.items() if mode.tested] or [UNNAMED]
    summaries = {}
    for name, test in tests.items():
        error = own_error(test)
        summaries[name] = PlannedTestSummary(
            modes=tuple(mode for mode in tested if covers(test, mode)),
            error=error.description if error else None,
            articles=test.articles,
            scatter=test.scatter,
            reading=test.reading,
            for_weight=may_lighten(test),
            retests=test.retests,
            weight=test.weight,
            price=test.price,
        )
    return frozendict(summaries)


def _known_means(problem: Problem) -> Mapping[str, float]:
    means = {name: mean_of(variable) for name, variable in problem.random.items()}
    return frozendict({name: mean for name, mean in means.items() if math.isfinite(mean)})


def _nominals_off_the_mean(problem: Problem) -> tuple[tuple[str, float], ...]:
    return tuple(
        (name, variable.nominal)
        for name, variable in problem.random.items()
        if not math.isclose(variable.nominal, mean_of(variable), rel_tol=1e-9, abs_tol=1e-15)
    )


def _as_triples(
    correlations: Mapping[tuple[str, str], float],
) -> tuple[tuple[str, str, float], ...]:
    return tuple((*pair, float(value)) for pair, value in correlations.items())


def _describe_scenario(problem: Problem, scenario: Scenario) -> str:
    distinct_errors = dict.fromkeys(
        f"model error {errors.model.description}; test error {errors.test.description}"
        for mode, errors in zip(modes_of(problem), errors_in(problem, scenario), strict=True)
        if scenario.modes is None or mode.name in scenario.modes
    )
    text = f"{scenario.name}: {' or '.join(distinct_errors)}"
    if similarity := scenario.similarity:
        text += f"; similarity {similarity.correlation:g}"
        if similarity.at_change:
            text += f" at a change of {similarity.at_change:g}"
    if scenario.modes:
        text += f"; in {', '.join(scenario.modes)}"
    return text


def _describe_definition(value: float | str) -> str:
    return str(Formula(value)) if isinstance(value, str) else f"{value:.15g}"


def _describe_cost(problem: Problem) -> str:
    is_costly = isinstance(problem.model, CostlyFunction | RunTable | Solver)
    if isinstance(problem.cost, str) and not is_costly:
        return f"the model's {problem.cost}"
    return _describe_source(problem.cost)


def _describe_quantity(quantity: Quantity) -> str:
    if quantity.function is None:
        return f"the model's {', '.join(quantity.columns)}"
    return _describe_source(quantity.function)


def _describe_constraint(constraint: Constraint, quantity: Quantity) -> str:
    ends = {"at least": constraint.at_least, "at most": constraint.at_most}
    limits = " and ".join(f"{side} {end:.10g}" for side, end in ends.items() if end is not None)
    return f"{_describe_quantity(quantity)} is {limits} {constraint.unit}".rstrip()


@cache
def library_versions() -> Mapping[str, str]:
    """Return the versions of Python and of the libraries on which the numbers depend."""
    versions = {name: version(name) for name in _LIBRARIES}
    return frozendict(versions | {"python": platform.python_version()})


def _describe_runs(source: CostlyFunction | Solver) -> str:
    return f"at most {source.runs} runs" if source.sampling == ADAPTIVE else f"{source.runs} runs"


def _describe_source(source: object) -> str:
    if isinstance(source, CostlyFunction):
        return f"a fit to {_describe_runs(source)} of {_describe_source(source.function)}"
    if isinstance(source, RunTable):
        return f"a fit to the table {source.path.name}"
    if isinstance(source, Solver):
        return f"a fit to {_describe_runs(source)} of {' '.join(source.command)}"
    if isinstance(source, Formula):
        return str(source)
    if isinstance(source, str):
        return f"a fit to the column {source}"
    return getattr(source, "__name__", type(source).__name__)
