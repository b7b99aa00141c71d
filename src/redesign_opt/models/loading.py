"""From what a problem says about its model to something that can be called."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

from redesign_opt import validate
from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import InputError
from redesign_opt.models.fits.sizes import check_size, method_of, shortage
from redesign_opt.models.fitted import Source, fitted
from redesign_opt.models.function import WORTH_WAITING, Function
from redesign_opt.models.model import Model, Output
from redesign_opt.models.parallel.pool import check_cluster
from redesign_opt.models.solvers.campaign import Campaign
from redesign_opt.models.solvers.plan import covered_ranges, only_sizes, plan_runs, varying_in
from redesign_opt.models.solvers.runner import FunctionRunner, Runner
from redesign_opt.models.solvers.solver_runner import SolverRunner
from redesign_opt.models.solvers.table_runs import read_runs
from redesign_opt.models.solvers.wanted import wanted_of
from redesign_opt.problem.problem import COST, Problem, design_bounds, modes_of, quantities_of
from redesign_opt.problem.sources import CostlyFunction, RunTable, Solver
from redesign_opt.problem.variables import Inputs, InputSpace, stock_sizes
from redesign_opt.settings import Settings

_PROBES = 5


def open_model(problem: Problem, settings: Settings) -> Model:
    """Check the problem's functions; run and fit a costly model, on a plan fixed beforehand."""
    check_cluster(settings)
    functions = open_functions(problem)  # first, so that their faults show before runs are paid for
    return model_of(problem, settings, functions, _open_source(problem, functions, settings))


def open_functions(problem: Problem) -> dict[str, Output]:
    """The quantities that have a function or a formula of their own."""
    outputs, modes = {}, len(modes_of(problem))
    for place, own in enumerate(quantities_of(problem)):
        if own.function is not None:
            function = Function(own.function, own.role, _variables(problem), [own.name])
            function.learn_to_batch(_probes(problem, varied=place < modes))
            outputs[own.name] = Output(function, (own.name,))
    return outputs


def model_of(
    problem: Problem, settings: Settings, functions: dict[str, Output], source: Source
) -> Model:
    quantities, modes = quantities_of(problem), modes_of(problem)
    outputs = {own.name: (functions | source.outputs)[own.name] for own in quantities}
    responses = [outputs[own.name].function for own in quantities[: len(modes)]]
    varying = {name for function in responses for name in function.names}
    model = Model(
        modes,
        outputs,
        InputSpace(problem.design, problem.random, problem.correlations, varying),
        settings,
        source.fits,
        source.data_range,
        source.warnings,
    )
    if (count := len(model.nominal(_probe_designs(problem))[COST])) > 1:
        raise InputError(f"the {quantities[-1].role} returned {count} numbers instead of one")
    return model


def campaign_for(
    problem: Problem,
    source: CostlyFunction | Solver,
    functions: dict[str, Output],
    settings: Settings,
) -> Campaign:
    """Refuses whatever can be seen to be wrong before any run."""
    known, wanted = _variables(problem), wanted_of(problem)
    whole = [name for name, sizes in only_sizes(problem).items() if not (sizes % 1).any()]
    runner: Runner = (
        SolverRunner(source, known, wanted, whole)
        if isinstance(source, Solver)
        else FunctionRunner(source, known, wanted)
    )
    _check_all_used(known, _taken(functions) | set(runner.names))
    variables = varying_in(covered_ranges(problem, runner.names))
    check_size(source.runs, len(variables), method_of(source))
    return Campaign(runner, wanted, settings)


def taken_by_modes(problem: Problem, functions: dict[str, Output]) -> set[str]:
    """The variables of the modes' own formulas, which a table's results need not depend on."""
    return _taken({name: own for name, own in functions.items() if name in problem.modes})


def _open_source(problem: Problem, functions: dict[str, Output], settings: Settings) -> Source:
    source, known = problem.model, _variables(problem)
    if isinstance(source, RunTable):
        runs = read_runs(problem, source, taken_by_modes(problem, functions))
        with validate.at(source.path):
            found = fitted(problem, runs, method_of(source))
        unused = _if_cluster(settings, "the cluster is not used: a table needs no runs")
        return replace(found, warnings=unused + found.warnings)
    if isinstance(source, CostlyFunction | Solver):
        campaign = campaign_for(problem, source, functions, settings)
        names = campaign.runner.names
        variables = len(varying_in(covered_ranges(problem, names)))
        with campaign.opened():
            campaign.make(campaign.points(plan_runs(problem, names, source.runs)))
            runs = campaign.results(partial(shortage, variables=variables, method=source.fit))
        return fitted(problem, runs, source.fit)
    seldom = (
        f"the cluster gets only batches of model calls that take over {WORTH_WAITING:g} s; "
        "for a costly model, set `runs`"
    )
    if source is None:
        _check_all_used(known, _taken(functions))
        return Source(warnings=_if_cluster(settings, seldom))
    wanted = [own for own in quantities_of(problem) if own.function is None]
    keys = dict.fromkeys(key for own in wanted for key in own.columns)
    function = Function(source, "model", known, keys)
    _check_all_used(known, _taken(functions) | set(function.names))
    function.learn_to_batch(_probes(problem, varied=True))
    outputs = {own.name: Output(function, own.columns) for own in wanted}
    return Source(outputs, warnings=_if_cluster(settings, seldom))


def _taken(functions: dict[str, Output]) -> set[str]:
    return {name for output in functions.values() for name in output.function.names}


def _variables(problem: Problem) -> list[str]:
    return [*problem.design, *problem.random]


def _probe_designs(problem: Problem) -> Floats:
    rng = stream(0, "probes")
    low, high = design_bounds(problem)
    designs = rng.uniform(low, high, (_PROBES, len(problem.design)))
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
