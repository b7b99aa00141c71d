"""What each stage of the search adds, on the panel and on the cantilever of the tests.

It takes the search apart, so unlike the other benchmarks it uses the package's private names.
"""

import numpy as np
import two_modes

import redesign_opt as ro
from redesign_opt.assessment.front_search import space_of
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.search.cases import cases_of
from redesign_opt.search.explore import explore, first_populations
from redesign_opt.search.fill_front import fill_front
from redesign_opt.search.polish import Polisher
from redesign_opt.search.quick_figures import quick_figures
from redesign_opt.search.tighten import tighten

HEADER = ["Stage", "Panel, kg/m²: worst", "mean", "Cantilever: worst", "mean"]
STAGES = [
    "Random policies, as many as NSGA-II starts with",
    "The same, then the polish",
    "NSGA-II on Kriging",
    "NSGA-II, then the polish",
]
# The lowest mean costs that long differential evolutions found, without surrogates.
PANEL = {0.05: 25.160, 0.1: 25.043, 0.2: 24.845, 0.3: 24.695, 0.4: 24.578, 0.5: 24.489}
CANTILEVER = dict(zip(two_modes.BUDGETS[1:], two_modes.BEST[1:], strict=True))


def as_judged(cases, space, points):
    """The probabilities of redesign and the costs, once each is tightened onto its limits."""

    def figures_at(points):
        return quick_figures(cases, space.policies(cases, points))

    def excess_at(points, _):
        return figures_at(points).worst_excess

    figures = figures_at(tighten(space, points, excess_at, tolerance=0.004, most_trials=6))
    return np.array([figures.redesigns, figures.costs])[:, figures.worst_excess <= 0]


def as_polished(polisher, populations):
    _, policies = fill_front(polisher, populations, 0)
    feasible = [policy for policy in policies if policy.worst_ratio <= 1]
    return np.transpose([(policy.redesigns, policy.cost) for policy in feasible])


def costs_at(budgets, chances, costs):
    """Along straight lines between the policies that no other beats."""
    order = np.argsort(chances)
    best = order[costs[order] <= np.minimum.accumulate(costs[order])]
    return np.interp(budgets, chances[best], costs[best])


def shortfalls(problem, best, seed):
    prepared = PreparedProblem(problem, seed, None)
    space = space_of(prepared, cases_of(prepared))
    explored = explore(cases_of(prepared), space, seed)
    polisher, populations = Polisher(explored.cases, explored.kriged, space), explored.populations
    cases, random = explored.cases, first_populations(cases_of(prepared), space, seed)
    fronts = [
        as_judged(cases, space, np.vstack(random)),
        as_polished(polisher, random),
        as_judged(cases, space, np.vstack(populations)),
        as_polished(polisher, populations),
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
