"""From what a problem says about its model to a `Model` that can be called."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any

from redesign_opt import validate
from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import InputError
from redesign_opt.models.fits.sizes import check_size, describe_shortage, method_of
from redesign_opt.models.fitted import ModelQuantities, fit_quantities
from redesign_opt.models.function import SLOW_BATCH_SECONDS, Function
from redesign_opt.models.model import Model, Output
from redesign_opt.models.parallel.pool import check_cluster
from redesign_opt.models.solvers.campaign import Campaign
from redesign_opt.models.solvers.needed_results import needed_results
from redesign_opt.models.solvers.plan import (
    covered_ranges,
    exact_stock_sizes,
    plan_runs,
    varying_in,
)
from redesign_opt.models.solvers.runner import FunctionRunner, Runner
from redesign_opt.models.solvers.solver_runner import SolverRunner
from redesign_opt.models.solvers.table_runs import read_runs
from redesign_opt.problem.catalogue import catalogues_in
from redesign_opt.problem.definitions import with_definitions
from redesign_opt.problem.problem import COST, Problem, design_bounds, modes_of, quantities_of
from redesign_opt.problem.sources import CostlyFunction, RunTable, Solver
from redesign_opt.problem.variables import Inputs, InputSpace, stock_sizes
from redesign_opt.settings import Settings

_PROBES = 5  # inputs at which each function is tried before the study


def open_model(problem: Problem, settings: Settings) -> Model:
    """Return the problem's model, with its functions checked and a costly model run and fitted.

    The runs follow a plan that is fixed beforehand; adaptive sampling is in `preparation`.
    """
    check_cluster(settings)
    functions = open_functions(problem)  # first, so that their faults show before runs are paid for
    if isinstance(problem.model, RunTable):
        source = _fit_table(problem, problem.model, functions)
        source = _warn_of_cluster(
            source, settings, "the cluster is not used: a table needs no runs"
        )
    elif isinstance(problem.model, CostlyFunction | Solver):
        source = _run_and_fit(problem, problem.model, functions, settings)
    else:
        source = _warn_of_cluster(
            _open_cheap_model(problem, problem.model, functions),
            settings,
            f"the cluster gets only batches of model calls that take over {SLOW_BATCH_SECONDS:g} "
            "s; for a costly model, set `runs`",
        )
    return assemble_model(problem, settings, functions, source)


def open_functions(problem: Problem) -> dict[str, Output]:
    """Check and return, by name, the quantities that have a separate function or formula."""
    mode_count = len(modes_of(problem))
    outputs = {}
    for index, quantity in enumerate(quantities_of(problem)):  # the responses come first
        if quantity.function is None:
            continue
        keys = (quantity.name,)
        function = _function(problem, quantity.function, quantity.role, keys)
        function.probe(_probe_inputs(problem, with_scatter=index < mode_count))
        outputs[quantity.name] = Output(function, keys)
    return outputs


def assemble_model(
    problem: Problem, settings: Settings, functions: dict[str, Output], source: ModelQuantities
) -> Model:
    """Join the quantities that have separate `functions` with those from the problem's model."""
    quantities = quantities_of(problem)
    modes = modes_of(problem)
    available = functions | source.outputs
    outputs = {quantity.name: available[quantity.name] for quantity in quantities}
    responses = {quantity.name: outputs[quantity.name] for quantity in quantities[: len(modes)]}
    space = InputSpace(
        problem.design, problem.random, problem.correlations, _variables_taken(responses)
    )
    model = Model(
        modes,
        outputs,
        space,
        settings,
        source.fits,
        source.data_range,
        source.warnings,
        source.runs,
    )
    cost_count = len(model.nominal(_probe_designs(problem))[COST])
    if cost_count > 1:
        raise InputError(f"the {quantities[-1].role} returned {cost_count} numbers instead of one")
    return model


def prepare_campaign(
    problem: Problem,
    source: CostlyFunction | Solver,
    functions: dict[str, Output],
    settings: Settings,
) -> Campaign:
    """Set up a costly model's runs. Whatever can be seen to be wrong is refused before any run."""
    variables = _variables(problem)
    needed = needed_results(problem)
    runner: Runner
    if isinstance(source, Solver):
        integers = [
            name for name, sizes in exact_stock_sizes(problem).items() if not (sizes % 1).any()
        ]
        runner = SolverRunner(source, variables, needed, integers, problem.define)
    else:
        function = with_definitions(source.function, problem.define)
        runner = FunctionRunner(replace(source, function=function), variables, needed)
    _check_all_used(problem, functions, runner.names)
    check_size(source.runs, _varying_count(problem, runner.names), method_of(source))
    return Campaign(runner, needed, settings)


def taken_by_modes(problem: Problem, functions: dict[str, Output]) -> set[str]:
    """Return the variables of the modes' separate formulas. A table need not have these."""
    of_modes = {name: output for name, output in functions.items() if name in problem.modes}
    return _variables_taken(of_modes)


def _fit_table(problem: Problem, table: RunTable, functions: dict[str, Output]) -> ModelQuantities:
    runs = read_runs(problem, table, taken_by_modes(problem, functions))
    with validate.errors_at(table.path):
        return fit_quantities(problem, runs, method_of(table))


def _run_and_fit(
    problem: Problem,
    costly: CostlyFunction | Solver,
    functions: dict[str, Output],
    settings: Settings,
) -> ModelQuantities:
    campaign = prepare_campaign(problem, costly, functions, settings)
    names = campaign.runner.names
    shortage_of = partial(
        describe_shortage, variables=_varying_count(problem, names), method=costly.fit
    )
    with campaign.opened():
        campaign.make(campaign.points(plan_runs(problem, names, costly.runs)))
        runs = campaign.results(shortage_of)
    return fit_quantities(problem, runs, costly.fit)


def _open_cheap_model(
    problem: Problem, model: Callable[..., Any] | None, functions: dict[str, Output]
) -> ModelQuantities:
    """Check a model that is called directly. There is none if every quantity has a function."""
    if model is None:
        _check_all_used(problem, functions, ())
        return ModelQuantities()
    quantities = [quantity for quantity in quantities_of(problem) if quantity.function is None]
    keys = dict.fromkeys(key for quantity in quantities for key in quantity.columns)
    function = _function(problem, with_definitions(model, problem.define), "model", keys)
    _check_all_used(problem, functions, function.names)
    function.probe(_probe_inputs(problem, with_scatter=True))
    return ModelQuantities(
        {quantity.name: Output(function, quantity.columns) for quantity in quantities}
    )


def _function(
    problem: Problem, function: Callable[..., Any], role: str, keys: Collection[str]
) -> Function:
    return Function(function, role, _variables(problem), keys, catalogues_in(problem.design))


def _warn_of_cluster(source: ModelQuantities, settings: Settings, warning: str) -> ModelQuantities:
    """Add the warning if a cluster is asked for."""
    if settings.cluster is None:
        return source
    return replace(source, warnings=(warning, *source.warnings))


def _check_all_used(
    problem: Problem, functions: dict[str, Output], taken_by_model: Collection[str]
) -> None:
    taken = _variables_taken(functions).union(taken_by_model)
    for name in _variables(problem):
        if name not in taken:
            raise InputError(f"neither the model nor the cost function takes '{name}'")


def _variables(problem: Problem) -> list[str]:
    return [*problem.design, *problem.random]


def _variables_taken(outputs: dict[str, Output]) -> set[str]:
    return {name for output in outputs.values() for name in output.function.names}


def _varying_count(problem: Problem, names: Collection[str]) -> int:
    """Return how many of these variables vary from run to run."""
    return len(varying_in(covered_ranges(problem, names)))


def _probe_designs(problem: Problem) -> Floats:
    """Return a few random designs that could be built, a row each."""
    rng = stream(0, "probes")
    low, high = design_bounds(problem)
    designs = rng.uniform(low, high, (_PROBES, len(problem.design)))
    for column, variable in enumerate(problem.design.values()):
        sizes = stock_sizes(variable)
        if sizes is not None:
            designs[:, column] = rng.choice(sizes, _PROBES)
    return designs


def _probe_inputs(problem: Problem, *, with_scatter: bool) -> Inputs:
    """Return a few inputs such as a function will get. Only a response gets them with scatter."""
    varying = None if with_scatter else ()  # all variables, or none
    space = InputSpace(problem.design, problem.random, problem.correlations, varying)
    u = stream(0, "probe scores").uniform(-1, 1, (_PROBES, space.dimensions))
    return space.as_built(_probe_designs(problem), space.draw(u))
