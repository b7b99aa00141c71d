"""From what a problem says about its model to something that can be called."""

from redesign_opt.arrays import stream
from redesign_opt.errors import InputError
from redesign_opt.models.fitting import fit_runs
from redesign_opt.models.function import Function
from redesign_opt.models.model import Model
from redesign_opt.models.plan import plan_runs
from redesign_opt.problem.problem import Problem, design_bounds
from redesign_opt.problem.sources import CostlyFunction
from redesign_opt.problem.variables import InputSpace
from redesign_opt.settings import Settings


def open_model(problem: Problem, settings: Settings) -> Model:
    """Check the problem's functions; run and fit a costly model."""
    known = [*problem.design, *problem.random]
    costly = problem.model if isinstance(problem.model, CostlyFunction) else None
    response = Function(costly.function if costly else problem.model, "model", known)
    cost = Function(problem.cost, "cost function", known)
    for name in known:
        if name not in response.names + cost.names:
            raise InputError(f"neither the model nor the cost function takes '{name}'")
    space = InputSpace(problem.design, problem.random, problem.correlations, response.names)
    rng = stream(0, "probes")
    designs = rng.uniform(*design_bounds(problem), (5, len(problem.design)))
    if costly:
        cost.learn_to_batch(space.nominal(designs))
        runs = plan_runs(problem, response.names, costly.runs)
        values = response.require(runs, response(runs, settings))
        varying = {name: column for name, column in runs.items() if column.min() < column.max()}
        fit, report = fit_runs(varying, values, costly.fit, "response")
        response = Function(fit, "fit", fit.names)
        response.takes_arrays = True
        ranges = {name: (float(v.min()), float(v.max())) for name, v in runs.items()}
        return Model(response, cost, space, settings, (report,), ranges)
    response.learn_to_batch(
        space.as_built(designs, space.draw(rng.uniform(-1, 1, (5, space.dimensions))))
    )
    cost.learn_to_batch(space.nominal(designs))
    return Model(response, cost, space, settings)
