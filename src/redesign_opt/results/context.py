"""What a result was computed from, and how accurately."""

import math
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import Any

from frozendict import frozendict

from redesign_opt.problem.by_mode import UNNAMED
from redesign_opt.problem.distributions import mean_of
from redesign_opt.problem.formula import Formula
from redesign_opt.problem.margins import MarginDefinition
from redesign_opt.problem.modes import Constraint, FailureMode, Quantity
from redesign_opt.problem.problem import Problem, errors_in, modes_of, quantities_of
from redesign_opt.problem.sources import ADAPTIVE, CostlyFunction, RunTable, Solver
from redesign_opt.problem.terms import (
    Calibration,
    Labels,
    Limits,
    PolicyBounds,
    Scenario,
    Similarity,
)
from redesign_opt.problem.variables import DesignVariable

_LIBRARIES = ["redesign_opt", "numpy", "scipy", "scikit-learn", "smt", "pymoo", "joblib"]
NOTHING: Mapping[str, Any] = frozendict()


@dataclass(frozen=True)
class ModeSummary:
    """A failure mode as a result records it. `label` is what its response is called."""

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


@dataclass(frozen=True)
class ProblemSummary:
    """A problem as a result records it: everything but its code.

    With named `modes`, the five fields from `scale` on that state one mode are None.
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
    modes: Mapping[str, ModeSummary] = NOTHING
    constraints: Mapping[str, str] = NOTHING
    error_correlations: tuple[tuple[str, str, float], ...] = ()
    # The random variables that sizing takes at another value than their mean; None in format 1.
    nominals: tuple[tuple[str, float], ...] | None = field(default=None, compare=False)


@dataclass(frozen=True)
class FitReport:
    """How well a fit to `runs` runs stands in for a costly model.

    `press` (cross-validated) and `test_error` (on runs held back) are root-mean-square errors,
    as fractions of the mean value. `check_error` is the largest relative miss in `check_runs`
    further runs at recommended designs, which the fit has not seen.
    """

    quantity: str
    method: str
    runs: int
    r_squared: float
    press: float
    test_error: float
    check_runs: int = 0
    check_error: float = 0.0


@dataclass(frozen=True)
class KrigingReport:
    """A Kriging surrogate's root-mean-square errors, in the units of its `quantity`."""

    quantity: str
    points: int
    mean: float
    leave_one_out: float
    test_error: float
    tolerance: float


@dataclass(frozen=True)
class Accuracy:
    """The effort behind a result. `model_calls` counts calls of the fit, if there is one."""

    seed: int
    futures: int
    samples_per_design: int
    designs_sampled: int
    model_calls: int
    fits: tuple[FitReport, ...]
    kriging: tuple[KrigingReport, ...]
    versions: Mapping[str, str]


def summarize_problem(problem: Problem) -> ProblemSummary:
    quantities = {own.name: own for own in quantities_of(problem)}
    modes = {
        mode.name: _summarize_mode(mode, quantities[mode.name])
        for mode in modes_of(problem)
        if mode.name
    }
    only = None if modes else modes_of(problem)[0]
    cost = problem.cost
    fitted = isinstance(problem.model, CostlyFunction | RunTable | Solver)
    return ProblemSummary(
        title=problem.title,
        labels=problem.labels,
        model="" if problem.model is None else _describe(problem.model),
        cost=f"the model's {cost}" if isinstance(cost, str) and not fitted else _describe(cost),
        scale=only.margin if only else None,
        baseline=only.baseline.description if only else None,
        allowable=only.allowable.description if only else None,
        model_error=only.errors.model.description if only else None,
        test_error=only.errors.test.description if only else None,
        design=problem.design,
        random=frozendict({name: item.description for name, item in problem.random.items()}),
        correlations=_triples(problem.correlations),
        calibration=problem.calibration,
        policy_bounds=problem.policy_bounds,
        limits=problem.limits,
        scenarios=tuple(_describe_scenario(problem, world) for world in problem.scenarios),
        similarity=problem.similarity,
        modes=frozendict(modes),
        constraints=frozendict(
            {
                name: _describe_constraint(own, quantities[name])
                for name, own in problem.constraints.items()
            }
        ),
        error_correlations=_triples(problem.error_correlations),
        nominals=tuple(
            (name, own.nominal)
            for name, own in problem.random.items()
            if not math.isclose(own.nominal, mean_of(own), rel_tol=1e-9, abs_tol=1e-15)
        ),
    )


def mode_summaries(problem: ProblemSummary) -> Mapping[str, ModeSummary]:
    """The named modes, or else the one that is UNNAMED."""
    if problem.scale is None:
        return problem.modes
    only = ModeSummary(
        problem.labels.response,
        problem.labels.unit,
        problem.model,
        problem.scale,
        str(problem.baseline),
        str(problem.allowable),
        str(problem.model_error),
        str(problem.test_error),
        problem.similarity,
        True,
        problem.policy_bounds,
    )
    return {UNNAMED: only}


def _summarize_mode(mode: FailureMode, quantity: Quantity) -> ModeSummary:
    return ModeSummary(
        mode.label,
        mode.unit,
        _describe_quantity(quantity),
        mode.margin,
        mode.baseline.description,
        mode.allowable.description,
        mode.errors.model.description,
        mode.errors.test.description,
        mode.errors.similarity,
        mode.tested,
        mode.bounds,
    )


def _triples(correlations: Mapping[tuple[str, str], float]) -> tuple[tuple[str, str, float], ...]:
    return tuple((*pair, float(value)) for pair, value in correlations.items())


def _describe_scenario(problem: Problem, world: Scenario) -> str:
    texts = dict.fromkeys(
        f"model error {errors.model.description}; test error {errors.test.description}"
        for mode, errors in zip(modes_of(problem), errors_in(problem, world), strict=True)
        if world.modes is None or mode.name in world.modes
    )
    text = f"{world.name}: {' or '.join(texts)}"
    if own := world.similarity:
        text += f"; similarity {own.correlation:g}"
        text += f" at a change of {own.at_change:g}" if own.at_change else ""
    return text + (f"; in {', '.join(world.modes)}" if world.modes else "")


def _describe_quantity(quantity: Quantity) -> str:
    if quantity.function is None:
        return f"the model's {', '.join(quantity.columns)}"
    return _describe(quantity.function)


def _describe_constraint(constraint: Constraint, quantity: Quantity) -> str:
    ends = {"at least": constraint.at_least, "at most": constraint.at_most}
    limits = " and ".join(f"{side} {end:.10g}" for side, end in ends.items() if end is not None)
    return f"{_describe_quantity(quantity)} is {limits} {constraint.unit}".rstrip()


@cache
def library_versions() -> Mapping[str, str]:
    versions = {name: version(name) for name in _LIBRARIES}
    return frozendict(versions | {"python": platform.python_version()})


def _runs(source: CostlyFunction | Solver) -> str:
    return f"{'at most ' * (source.sampling == ADAPTIVE)}{source.runs} runs"


def _describe(source: object) -> str:
    if isinstance(source, CostlyFunction):
        return f"a fit to {_runs(source)} of {_describe(source.function)}"
    if isinstance(source, RunTable):
        return f"a fit to the table {source.path.name}"
    if isinstance(source, Solver):
        return f"a fit to {_runs(source)} of {' '.join(source.command)}"
    if isinstance(source, Formula):
        return str(source)
    if isinstance(source, str):
        return f"a fit to the column {source}"
    return getattr(source, "__name__", type(source).__name__)
