"""What a result was computed from, and how accurately."""

import platform
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version

from frozendict import frozendict

from redesign_opt.problem.margins import MarginScale
from redesign_opt.problem.problem import Problem, errors_in, margin_scale
from redesign_opt.problem.sources import CostlyFunction, RunTable, Solver
from redesign_opt.problem.terms import Calibration, Labels, Limits, PolicyBounds
from redesign_opt.problem.variables import DesignVariable

_LIBRARIES = ["redesign_opt", "numpy", "scipy", "scikit-learn", "smt", "pymoo", "joblib"]


@dataclass(frozen=True)
class ProblemSummary:
    """A problem as a result records it: everything but its code."""

    title: str
    labels: Labels
    model: str
    cost: str
    scale: MarginScale
    design: Mapping[str, DesignVariable]
    random: Mapping[str, str]
    correlations: tuple[tuple[str, str, float], ...]
    baseline: str
    allowable: str
    model_error: str
    test_error: str
    calibration: Calibration
    policy_bounds: PolicyBounds | None
    limits: Limits
    scenarios: tuple[str, ...]


@dataclass(frozen=True)
class FitReport:
    """How well a fit to `runs` runs stands in for a costly model.

    `press` (cross-validated) and `test_error` (on runs held back) are root-mean-square errors,
    as fractions of the mean value.
    """

    quantity: str
    method: str
    runs: int
    r_squared: float
    press: float
    test_error: float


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
    return ProblemSummary(
        title=problem.title,
        labels=problem.labels,
        model=_describe(problem.model),
        cost=_describe(problem.cost),
        scale=margin_scale(problem),
        design=problem.design,
        random=frozendict({name: item.description for name, item in problem.random.items()}),
        correlations=tuple((*pair, float(value)) for pair, value in problem.correlations.items()),
        baseline=problem.baseline.description,
        allowable=problem.allowable.description,
        model_error=problem.model_error.description,
        test_error=problem.test_error.description,
        calibration=problem.calibration,
        policy_bounds=problem.policy_bounds,
        limits=problem.limits,
        scenarios=tuple(
            f"{world.name}: model error {model.description}; test error {test.description}"
            for world in problem.scenarios
            for model, test in [errors_in(problem, world)]
        ),
    )


@cache
def library_versions() -> Mapping[str, str]:
    versions = {name: version(name) for name in _LIBRARIES}
    return frozendict(versions | {"python": platform.python_version()})


def _describe(source: object) -> str:
    if isinstance(source, CostlyFunction):
        return f"a fit to {source.runs} runs of {_describe(source.function)}"
    if isinstance(source, RunTable):
        return f"a fit to the table {source.path.name}"
    if isinstance(source, Solver):
        return f"a fit to {source.runs} runs of {' '.join(source.command)}"
    if isinstance(source, str):
        return f"a fit to the column {source}"
    return getattr(source, "__name__", type(source).__name__)
