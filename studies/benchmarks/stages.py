"""What each stage of the search adds, on the panel and on the cantilever of the tests.

It takes the search apart, so unlike the other benchmarks it uses the package's private names.
"""

import numpy as np
import two_modes

import redesign_opt as ro
from redesign_opt.api.optimize import space_of
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.search.budgets import repair
from redesign_opt.search.cases import cases_of, quick_figures
from redesign_opt.search.explore import first_populations
from redesign_opt.search.front import explore
from redesign_opt.search.repair import Repairer

HEADER = ["Stage", "Panel, kg/m²: worst", "mean", "Cantilever: worst", "mean"]
STAGES = [
    "Random policies, as many as NSGA-II starts with",
    "The same, then the local repair",
    "NSGA-II on Kriging",
    "NSGA-II, then the local repair",
]
# The lowest mean costs that long differential evolutions found, without surrogates.
PANEL = {0.05: 25.160, 0.1: 25.043, 0.2: 24.845, 0.3: 24.695, 0.4: 24.578, 0.5: 24.489}
CANTILEVER = dict(zip(two_modes.BUDGETS[1:], two_modes.BEST[1:], strict=True))


def as_judged(cases, space, points):
    """The probabilities of redesign and the costs, once none is over a limit."""
    for _ in range(6):
        found = quick_figures(cases, space.policies(cases, points))
        over = np.clip(found.excess, 0, 3)
        points = space.safer(points, (over + 1e-3 * (over > 0)) / space.steepness)
    return np.array([found.chances, found.costs])[:, found.excess <= 0]


def as_repaired(repairer, populations):
    tried = [own for own in repair(repairer, populations, 0)[1] if own.worst_ratio <= 1]
    return np.transpose([(own.redesign_probability, own.cost) for own in tried])


def costs_at(budgets, chances, costs):
    """Along straight lines between the policies that no other beats."""
    order = np.argsort(chances)
    best = order[costs[order] <= np.minimum.accumulate(costs[order])]
    return np.interp(budgets, chances[best], costs[best])


def shortfalls(problem, best, seed):
    prepared = PreparedProblem(problem, seed, None)
    space = space_of(prepared, cases_of(prepared))
    repairer, populations, _ = explore(cases_of(prepared), space, seed)
    cases, random = repairer.verified, first_populations(cases_of(prepared), space, seed)
    fronts = [
        as_judged(cases, space, np.vstack(random)),
        as_repaired(Repairer(cases, repairer.kriged, space), random),
        as_judged(cases, space, np.vstack(populations)),
        as_repaired(repairer, populations),
    ]
    return [costs_at(list(best), *front) - list(best.values()) for front in fronts]


def measure():
    panel = np.hstack([shortfalls(ro.load_example("itps"), PANEL, seed) for seed in range(3)])
    areas = np.hstack([shortfalls(two_modes.cantilever(), CANTILEVER, seed) for seed in range(3)])
    shares = areas / np.tile(list(CANTILEVER.values()), 3)
    return [
        [name, f"{a.max():.3f}", f"{a.mean():z.3f}", f"{b.max():.2%}", f"{b.mean():z.2%}"]
        for name, a, b in zip(STAGES, panel, shares, strict=True)
    ]
