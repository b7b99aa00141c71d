"""From what a problem says about its model to something that can be called."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import InputError
from redesign_opt.fits.fitting import check_size, fit_runs
from redesign_opt.models.function import WORTH_WORKERS, Function
from redesign_opt.models.model import Model, Output
from redesign_opt.problem import checks
from redesign_opt.problem.modes import Quantity
from redesign_opt.problem.problem import COST, Problem, design_bounds, modes_of, quantities_of
from redesign_opt.problem.sources import CostlyFunction, RunTable, Solver
from redesign_opt.problem.variables import Inputs, InputSpace, stock_sizes
from redesign_opt.results.context import FitReport
from redesign_opt.runs.campaign import Runs, make_runs
from redesign_opt.runs.plan import covered_ranges, plan_runs
from redesign_opt.runs.runners import FunctionRunner, Runner, SolverRunner
from redesign_opt.runs.table_runs import read_runs, result_names
from redesign_opt.settings import Settings
from redesign_opt.workers.pool import check_cluster

_PROBES = 5


@dataclass
class _Opened:
    """What the problem's `model` adds to the functions of the modes, constraints and cost."""

    outputs: dict[str, Output] = field(default_factory=dict)
    fits: tuple[FitReport, ...] = ()
    data_range: dict[str, tuple[float, float]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def open_model(problem: Problem, settings: Settings) -> Model:
    """Check the problem's functions; run and fit a costly model."""
    check_cluster(settings)
    quantities, modes = quantities_of(problem), modes_of(problem)
    responses = [own.name for own in quantities[: len(modes)]]
    # Functions come first, so that their faults show before runs are paid for.
    outputs = {}
    for own in quantities:
        if own.function is not None:
            function = Function(own.function, own.role, _variables(problem), [own.name])
            function.learn_to_batch(_probes(problem, varied=own.name in responses))
            outputs[own.name] = Output(function, (own.name,))
    taken = {name for output in outputs.values() for name in output.function.names}
    opened = _open_source(
        problem, [own for own in quantities if own.function is None], taken, settings
    )
    outputs |= opened.outputs
    varying = {name for response in responses for name in outputs[response].function.names}
    model = Model(
        modes,
        {own.name: outputs[own.name] for own in quantities},
        InputSpace(problem.design, problem.random, problem.correlations, varying),
        settings,
        opened.fits,
        opened.data_range,
        opened.warnings,
    )
    if (count := len(model.nominal(_probe_designs(problem))[COST])) > 1:
        raise InputError(f"the {quantities[-1].role} returned {count} numbers instead of one")
    return model


def _open_source(
    problem: Problem, quantities: Sequence[Quantity], taken: set[str], settings: Settings
) -> _Opened:
    source, known = problem.model, _variables(problem)
    if isinstance(source, RunTable):
        runs = read_runs(problem, source)
        with checks.at(source.path):
            unused = _if_cluster(settings, "the cluster is not used: a table needs no runs")
            return _fitted(runs, source.fit, unused)
    if isinstance(source, CostlyFunction | Solver):
        runner: Runner = (
            SolverRunner(source, known, result_names(problem))
            if isinstance(source, Solver)
            else FunctionRunner(source.function, known)
        )
        _check_all_used(known, taken | set(runner.names))
        ranges = covered_ranges(problem, runner.names).values()
        check_size(source.runs, sum(low < high for low, high in ranges), source.fit)
        plan = plan_runs(problem, runner.names, source.runs)
        return _fitted(make_runs(runner, plan, source.fit, settings), source.fit, ())
    seldom = (
        f"the cluster gets only batches of model calls that take over {WORTH_WORKERS:g} s; "
        "for a costly model, set `runs`"
    )
    if source is None:
        _check_all_used(known, taken)
        return _Opened(warnings=_if_cluster(settings, seldom))
    keys = dict.fromkeys(key for own in quantities for key in own.columns)
    function = Function(source, "model", known, keys)
    _check_all_used(known, taken | set(function.names))
    function.learn_to_batch(_probes(problem, varied=True))
    outputs = {own.name: Output(function, own.columns) for own in quantities}
    return _Opened(outputs, warnings=_if_cluster(settings, seldom))


def _variables(problem: Problem) -> list[str]:
    return [*problem.design, *problem.random]


def _probe_designs(problem: Problem) -> Floats:
    rng = stream(0, "probes")
    designs = rng.uniform(*design_bounds(problem), (_PROBES, len(problem.design)))
    for column, variable in enumerate(problem.design.values()):
        if (sizes := stock_sizes(variable)) is not None:
            designs[:, column] = rng.choice(sizes, _PROBES)
    return designs


def _probes(problem: Problem, *, varied: bool) -> Inputs:
    """A few inputs such as a function will get: nominal ones, unless it is a response."""
    space = InputSpace(problem.design, problem.random, problem.correlations, None if varied else ())
    scores = stream(0, "probe scores").uniform(-1, 1, (_PROBES, space.dimensions))
    return space.as_built(_probe_designs(problem), space.draw(scores))


def _check_all_used(known: Collection[str], taken: Collection[str]) -> None:
    for name in known:
        if name not in taken:
            raise InputError(f"neither the model nor the cost function takes '{name}'")


def _if_cluster(settings: Settings, warning: str) -> tuple[str, ...]:
    return () if settings.cluster is None else (warning,)


def _fitted(runs: Runs, method: str, warnings: tuple[str, ...]) -> _Opened:
    inputs = {name: values for name, values in runs.inputs.items() if np.ptp(values)}
    if not np.ptp(runs.results["response"]):
        raise InputError(
            f"the response is {runs.results['response'][0]:g} in every run; check that the model "
            "uses its inputs"
        )
    outputs, reports = {}, []
    for quantity, values in runs.results.items():
        fit, report = fit_runs(inputs, values, method, quantity)
        function = Function(fit, f"fit to the {quantity}", fit.names, [quantity])
        function.at(inputs, 0)
        function.takes_arrays = True
        outputs[quantity] = Output(function, (quantity,))
        reports.append(report)
        warnings += fit.warnings
        if fit.useless:
            clues = "".join(f"\n  {clue}" for clue in (*fit.warnings, *runs.warnings))
            raise InputError(
                f"no surface fits the {quantity}, so any result would be wrong; check the runs, "
                f"or add more{clues}"
            )
    data_range = {name: (float(own.min()), float(own.max())) for name, own in inputs.items()}
    return _Opened(outputs, tuple(reports), data_range, (*warnings, *runs.warnings))
