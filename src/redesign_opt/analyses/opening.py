"""From what a problem says about its model to something that can be called."""

from collections.abc import Collection

import numpy as np

from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import InputError
from redesign_opt.fits.fitting import check_size, fit_runs
from redesign_opt.models.function import WORTH_WORKERS, Function
from redesign_opt.models.model import Model
from redesign_opt.problem import checks
from redesign_opt.problem.problem import Problem, design_bounds
from redesign_opt.problem.sources import CostlyFunction, RunTable, Solver
from redesign_opt.problem.variables import InputSpace
from redesign_opt.runs.campaign import Runs, make_runs
from redesign_opt.runs.plan import covered_ranges, plan_runs
from redesign_opt.runs.runners import FunctionRunner, Runner, SolverRunner
from redesign_opt.runs.table_runs import read_runs, result_names
from redesign_opt.settings import Settings
from redesign_opt.workers.pool import check_cluster

_PROBES = 5


def open_model(problem: Problem, settings: Settings) -> Model:
    """Check the problem's functions; run and fit a costly model."""
    check_cluster(settings)
    source, known = problem.model, [*problem.design, *problem.random]
    rng = stream(0, "probes")
    lower, upper = design_bounds(problem)
    designs = rng.uniform(lower, upper, (_PROBES, len(problem.design)))
    cost = _open_cost(problem, designs)  # first, so that its faults show before runs are paid for
    if isinstance(source, RunTable):
        runs = read_runs(problem, source)
        unused = "the cluster is not used: a table needs no runs"
        with checks.at(source.path):
            return _fitted(problem, runs, source.fit, cost, settings, _if_cluster(settings, unused))
    if isinstance(source, CostlyFunction | Solver):
        runner: Runner = (
            SolverRunner(source, known, result_names(problem))
            if isinstance(source, Solver)
            else FunctionRunner(source.function, known)
        )
        _check_all_used(known, runner.names, cost)
        ranges = covered_ranges(problem, runner.names).values()
        check_size(source.runs, sum(low < high for low, high in ranges), source.fit)
        runs = make_runs(
            runner, plan_runs(problem, runner.names, source.runs), source.fit, settings
        )
        return _fitted(problem, runs, source.fit, cost, settings, ())
    assert cost is not None
    response = Function(source, "model", known)
    _check_all_used(known, response.names, cost)
    space = InputSpace(problem.design, problem.random, problem.correlations, response.names)
    response.learn_to_batch(
        space.as_built(designs, space.draw(rng.uniform(-1, 1, (_PROBES, space.dimensions))))
    )
    seldom = (
        f"the cluster gets only batches of model calls that take over {WORTH_WORKERS:g} s; "
        "for a costly model, set `runs`"
    )
    return Model(response, cost, space, settings, warnings=_if_cluster(settings, seldom))


def _open_cost(problem: Problem, designs: Floats) -> Function | None:
    """None if the cost comes from the runs."""
    if isinstance(problem.cost, str):
        return None
    cost = Function(problem.cost, "cost function", [*problem.design, *problem.random])
    cost.learn_to_batch(InputSpace(problem.design, problem.random, {}).nominal(designs))
    return cost


def _check_all_used(known: Collection[str], taken: Collection[str], cost: Function | None) -> None:
    for name in known:
        if name not in taken and (cost is None or name not in cost.names):
            raise InputError(f"neither the model nor the cost function takes '{name}'")


def _if_cluster(settings: Settings, warning: str) -> tuple[str, ...]:
    return () if settings.cluster is None else (warning,)


def _fitted(
    problem: Problem,
    runs: Runs,
    method: str,
    cost: Function | None,
    settings: Settings,
    warnings: tuple[str, ...],
) -> Model:
    inputs = {name: values for name, values in runs.inputs.items() if np.ptp(values)}
    if not np.ptp(runs.results["response"]):
        raise InputError(
            f"the response is {runs.results['response'][0]:g} in every run; check that the model "
            "uses its inputs"
        )
    functions, reports = {}, []
    for quantity, values in runs.results.items():
        fit, report = fit_runs(inputs, values, method, quantity)
        functions[quantity] = Function(fit, f"fit to the {quantity}", fit.names)
        functions[quantity].takes_arrays = True
        reports.append(report)
        warnings += fit.warnings
        if fit.useless:
            clues = "".join(f"\n  {clue}" for clue in (*fit.warnings, *runs.warnings))
            raise InputError(
                f"no surface fits the {quantity}, so any result would be wrong; check the runs, "
                f"or add more{clues}"
            )
    return Model(
        response=functions["response"],
        cost=cost or functions["cost"],
        space=InputSpace(problem.design, problem.random, problem.correlations, inputs),
        settings=settings,
        fits=tuple(reports),
        data_range={name: (float(v.min()), float(v.max())) for name, v in inputs.items()},
        warnings=(*warnings, *runs.warnings),
    )
