"""From what a problem says about its model to something that can be called."""

from redesign_opt.arrays import stream
from redesign_opt.errors import InputError
from redesign_opt.models.function import Function
from redesign_opt.models.model import Model
from redesign_opt.problem.problem import Problem, design_bounds
from redesign_opt.problem.variables import InputSpace
from redesign_opt.settings import Settings


def open_model(problem: Problem, settings: Settings) -> Model:
    """Check the problem's functions; run and fit a costly model."""
    known = [*problem.design, *problem.random]
    response = Function(problem.model, "model", known)
    cost = Function(problem.cost, "cost function", known)
    for name in known:
        if name not in response.names + cost.names:
            raise InputError(f"neither the model nor the cost function takes '{name}'")
    space = InputSpace(problem.design, problem.random, problem.correlations, response.names)
    rng = stream(0, "probes")
    designs = rng.uniform(*design_bounds(problem), (5, len(problem.design)))
    response.learn_to_batch(
        space.as_built(designs, space.draw(rng.uniform(-1, 1, (5, space.dimensions))))
    )
    cost.learn_to_batch(space.nominal(designs))
    return Model(response, cost, space, settings)
