"""Exploring the policies by pymoo's NSGA-II, on Kriging.

Good policies come in **families**: one starts heavy and mostly redesigns for weight, and another
starts light and mostly redesigns for safety. The better family can change along the front, so each
evolves apart. Where the error changes with the design, a third lies between them. With several
tests, each combination of those is a family.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.config import Config
from pymoo.core.population import Population
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.futures.states import Indices
from redesign_opt.results.summaries import KrigingReport
from redesign_opt.search.accuracy import accurate_for, on_kriging
from redesign_opt.search.cases import Case, shared_out
from redesign_opt.search.polish import price_of_safety
from redesign_opt.search.quick_figures import EXCESS_PER_REDESIGN, QuickFigures, quick_figures
from redesign_opt.search.space import TOTAL, PolicySpace
from redesign_opt.search.tighten import step_towards_limits

Config.warnings["not_compiled"] = False  # it would print to standard output

# The search only has to come near enough for the polish, so these are small.
_POPULATION, _MORE_A_GROUP, _LARGEST_POPULATION = 32, 8, 64  # of each family
_GENERATIONS, _MORE_A_DIMENSION, _MOST_GENERATIONS = 4, 5, 100
_BEFORE_REFIT, _AFTER_REFIT = 0.3, 0.7  # shares of the generations
# A family has stalled if so many generations lower its cost, on average over so many budgets, by
# less than this share. That is a quarter of Kriging's tolerance; the polish finds such gains.
_PATIENCE, _WATCHED_BUDGETS, _LEAST_GAIN = 15, 10, 5e-4
_REFIT_ACCURACY = 0.7  # of the designs that are sized for the second fit; the polish refines them
_CROSSOVER_ETA, _CROSSOVER_PROBABILITY, _MUTATION_ETA = 5, 0.9, 20  # wide, for so few generations
_TESTS_WITH_FAMILIES = 2  # the last that may lighten; more would multiply the time
_BUDGET_OVERSHOOT = 1.05  # so that the front's end has policies on both sides of it
# At the start, a group is left out of a kind of redesign this often, since that is often best.
_LEFT_OUT = 0.3
_APART = 0.3  # of a point's margins at the start; those far apart would waste one of them

Family = tuple[float, ...]  # its range of each test's `for_safety`, one after another


@dataclass(frozen=True)
class Explored:
    """Where NSGA-II ended.

    Attributes:
        populations: The points of each family.
        cases: With the designs that were sized on the way.
        kriged: The cases on the last Kriging fits.
        reports: The errors of those fits.
    """

    populations: list[Floats]
    cases: Sequence[Case]
    kriged: Sequence[Case]
    reports: tuple[KrigingReport, ...]


def explore(
    cases: Sequence[Case], space: PolicySpace, seed: int, *, effort: float = 1.0
) -> Explored:
    """Run NSGA-II, and fit Kriging again part of the way, where the populations have gone.

    With less `effort` than 1 there are fewer generations, and no design is sized.
    """
    populations = first_populations(cases, space, seed)
    kriged, _ = on_kriging(cases, space.policies(cases, np.vstack(populations)), seed)
    populations = _evolve_all(kriged, space, populations, _BEFORE_REFIT * effort, seed)

    policies = space.policies(cases, np.vstack(populations))
    if effort >= 1:
        cases = accurate_for(cases, policies, seed, _REFIT_ACCURACY)
    kriged, reports = on_kriging(cases, policies, seed)
    populations = _evolve_all(kriged, space, populations, _AFTER_REFIT * effort, seed)
    return Explored(populations, cases, kriged, reports)


def first_populations(cases: Sequence[Case], space: PolicySpace, seed: int) -> list[Floats]:
    """Return a Latin hypercube of points for each family."""
    rng = stream(seed, "first population")
    more = max((len(test.safety_weights) for test in space.tests), default=0)
    size = min(_POPULATION + _MORE_A_GROUP * more, _LARGEST_POPULATION)
    families = _families(cases, space)
    if len(families) == 1:  # it must reach every budget alone, so it gets the points of two
        size *= 2
    populations = []
    for family in families:
        points = qmc.LatinHypercube(space.dimensions, rng=rng).random(size)
        points[:, TOTAL] *= np.sqrt(space.most_redesigns)
        low, high = _bounds_of(space, family)
        points = low + (high - low) * points
        for test in space.tests:
            for weights in (test.safety_weights, test.lightening_weights):
                points[:, weights] *= rng.random((size, len(weights))) < 1 - _LEFT_OUT
        for margins in (space.initials, *(test.redesigns for test in space.tests)):
            points[:, margins] = _APART * points[:, margins] + (1 - _APART) * rng.random((size, 1))
        populations.append(points)
    return populations


def _families(cases: Sequence[Case], space: PolicySpace) -> list[Family]:
    tests = len(_family_coordinates(space))
    count = 3 if tests == 1 and any(case.futures.errors_change for case in cases) else 2
    ranges = [(number / count, (number + 1) / count) for number in range(count)]
    return [sum(combination, ()) for combination in itertools.product(ranges, repeat=tests)]


def _family_coordinates(space: PolicySpace) -> list[int]:
    return [place for test in space.tests for place in test.for_safety][-_TESTS_WITH_FAMILIES:]


def _bounds_of(space: PolicySpace, family: Family) -> tuple[Floats, Floats]:
    low, high = np.zeros(space.dimensions), np.ones(space.dimensions)
    low[_family_coordinates(space)], high[_family_coordinates(space)] = family[::2], family[1::2]
    return low, high


def _evolve_all(
    cases: Sequence[Case], space: PolicySpace, populations: list[Floats], share: float, seed: int
) -> list[Floats]:
    """Return the populations after this share of the generations."""
    in_all = min(_GENERATIONS + _MORE_A_DIMENSION * space.dimensions, _MOST_GENERATIONS)
    generations = max(2, round(share * in_all))
    points_by_family = dict(zip(_families(cases, space), populations, strict=True))

    def evolve(family: Family) -> Floats:
        problem, points = _FamilyProblem(cases, space, family), points_by_family[family]
        of_family = int(stream(seed, f"nsga2 {family} {share}").integers(2**31))
        return _evolve(problem, points, generations, of_family)

    return shared_out(cases, evolve, list(points_by_family), "exploring policies")


class _FamilyProblem(PymooProblem):
    """Minimise the mean cost and the expected redesigns, within the limits and the budget."""

    def __init__(self, cases: Sequence[Case], space: PolicySpace, family: Family) -> None:
        low, high = _bounds_of(space, family)
        super().__init__(n_var=space.dimensions, n_obj=2, n_ieq_constr=2, xl=low, xu=high)
        self.cases, self.space, self.price = cases, space, price_of_safety(cases, space)

    def figures(self, points: Floats) -> QuickFigures:
        return quick_figures(self.cases, self.space.policies(self.cases, points))

    def scores(self, costs: Floats, redesigns: Floats, excesses: Floats) -> dict[str, Floats]:
        """Return the objectives and the constraints, by pymoo's names."""
        overspent = redesigns - _BUDGET_OVERSHOOT * self.space.most_redesigns
        return {
            "F": np.column_stack([costs, redesigns]),
            "G": np.column_stack([excesses, EXCESS_PER_REDESIGN * overspent]),
        }


def _evolve(problem: _FamilyProblem, points: Floats, generations: int, seed: int) -> Floats:
    """Return one family's points after these generations, or once they have stopped improving.

    Each offspring's margins are moved together, to just inside its worst limit. Only those that
    promise to survive are played again after that move.
    """
    algorithm = NSGA2(
        pop_size=len(points),
        sampling=points,
        crossover=SBX(eta=_CROSSOVER_ETA, prob=_CROSSOVER_PROBABILITY),
        mutation=PM(eta=_MUTATION_ETA),
        eliminate_duplicates=False,
    )
    algorithm.setup(problem, termination=("n_gen", generations), seed=seed)
    least_costs: list[Floats] = []
    while algorithm.has_next() and not _has_stalled(least_costs):
        offspring = algorithm.ask()
        points = offspring.get("X")
        figures = problem.figures(points)
        rows = _likely_survivors(algorithm, figures)
        if len(rows):
            excesses = figures.worst_excess[rows]
            moved = step_towards_limits(problem.space, points[rows], excesses, err_safe=True)
            figures = problem.figures(moved)
            scores = problem.scores(figures.costs, figures.redesigns, figures.worst_excess)
            offspring[rows].set(X=moved, **scores)
        algorithm.tell(infills=offspring[rows])
        least_costs.append(_least_costs(algorithm.pop, problem.space.most_redesigns))
    return algorithm.pop.get("X")


def _likely_survivors(algorithm: NSGA2, figures: QuickFigures) -> Indices:
    """Return the offspring that would survive, if each reached its limit at the typical price."""
    problem, parents, count = algorithm.problem, algorithm.pop, len(figures.costs)
    if not algorithm.is_initialized:
        return np.arange(count)
    costs = figures.costs + problem.price * figures.worst_excess
    on_the_limit = Population.new(**problem.scores(costs, figures.redesigns, np.zeros(count)))
    survivors = algorithm.survival.do(
        problem,
        Population.merge(on_the_limit, parents),
        n_survive=len(parents),
        random_state=algorithm.random_state,
        return_indices=True,
    )
    return np.intersect1d(np.arange(count), survivors)


def _least_costs(population: Population, most_redesigns: float) -> Floats:
    """Return the least cost of a feasible policy within each of some budgets; or infinity."""
    costs, redesigns = population.get("F").T
    budgets = np.linspace(0, most_redesigns, _WATCHED_BUDGETS + 1)[1:, None]
    is_allowed = (population.get("G")[:, 0] <= 0) & (redesigns <= budgets)
    return np.where(is_allowed, costs, np.inf).min(axis=1)


def _has_stalled(least_costs: Sequence[Floats]) -> bool:
    """Return whether the last generations have all but stopped lowering the `_least_costs`."""
    if len(least_costs) <= _PATIENCE:
        return False
    earlier, latest = least_costs[-1 - _PATIENCE], least_costs[-1]
    if not np.isfinite([earlier, latest]).all():  # some budget has yet to be reached
        return False
    return bool(earlier.sum() - latest.sum() < _LEAST_GAIN * np.abs(latest).sum())
