"""The two ways to explore the policies: NSGA-II, and the paper's Latin hypercube cloud."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.config import Config
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.futures.policies import Policies
from redesign_opt.models.parallel.pool import progress
from redesign_opt.search.cases import Case, quick_figures
from redesign_opt.search.space import FOR_SAFETY, TOTAL, PolicySpace

Config.warnings["not_compiled"] = False  # it would print to standard output

_POPULATION = 32  # of each family


def first_populations(cases: Sequence[Case], space: PolicySpace, seed: int) -> list[Floats]:
    """One for policies that start heavy and trim, and one for those that start light and repair.

    They evolve apart, because the better family can change along the front. Where the error changes
    with the design, a third lies between them: small redesigns of both kinds.
    """
    rng, populations = stream(seed, "first population"), []
    for low, high in _families(3 if any(case.futures.errors_change for case in cases) else 2):
        size = _POPULATION + 8 * min(len(space.safety_says), 4)
        points = qmc.LatinHypercube(space.dimensions, rng=rng).random(size)
        points[:, TOTAL] *= np.sqrt(space.most)
        points[:, FOR_SAFETY] = low + (high - low) * points[:, FOR_SAFETY]
        # Often one mode is best left out, or left alone.
        for says in (space.safety_says, space.weight_says):
            points[:, says] *= rng.random((size, len(says))) < 0.7
        # Margins far apart waste one of them, so start them near each other.
        for columns in (space.initials, space.redesigns):
            points[:, columns] = 0.3 * points[:, columns] + 0.7 * rng.random((size, 1))
        populations.append(points)
    return populations


def evolved(
    cases: Sequence[Case], space: PolicySpace, populations: list[Floats], share: float, seed: int
) -> list[Floats]:
    """The populations after this `share` of the generations of NSGA-II."""
    generations = max(2, round(share * min(5 * space.dimensions + 4, 100)))

    def evolve(task: tuple[tuple[float, float], Floats]) -> Floats:
        family, points = task
        algorithm = NSGA2(
            pop_size=len(points),
            sampling=points,
            crossover=SBX(eta=5, prob=0.9),
            mutation=PM(eta=20),
            repair=_OntoTheLimits(),
            eliminate_duplicates=False,
        )
        result = minimize(
            _Family(cases, space, family),
            algorithm,
            ("n_gen", generations),
            seed=int(stream(seed, f"nsga2 {family} {share}").integers(2**31)),
            copy_algorithm=False,
        )
        return result.pop.get("X")

    families = list(zip(_families(len(populations)), populations, strict=True))
    return [evolve(task) for task in progress(families, cases[0].part.model.settings, "searching")]


def cloud(space: PolicySpace, count: int, seed: int) -> Policies:
    """A Latin hypercube of a policy's own numbers, within their bounds."""
    groups = space.groups
    cube = qmc.LatinHypercube(4 * len(groups), rng=stream(seed, "cloud")).random(count)
    numbers = []
    for group, unit in zip(groups, cube.T.reshape(len(groups), 4, count), strict=True):
        initial = np.interp(unit[0], [0, 1], group.initial)
        window = group.window if np.isfinite(group.window) else np.ptp(group.initial)
        lower = initial - window * unit[1]
        least = lower if space.several else initial
        upper = least + (initial + window - least) * unit[2]
        redesign = np.interp(unit[3], [0, 1], group.redesign)
        idle = [initial, np.full(count, -np.inf), np.full(count, np.inf), initial]
        numbers.append([initial, lower, upper, redesign] if group.tested else idle)
    return Policies(*np.swapaxes(numbers, 0, 1))


def _families(count: int) -> list[tuple[float, float]]:
    """Each one's range of the coordinate for the part of the redesigns that is for safety."""
    return [(number / count, (number + 1) / count) for number in range(count)]


class _Family(PymooProblem):
    def __init__(
        self, cases: Sequence[Case], space: PolicySpace, family: tuple[float, float]
    ) -> None:
        low, high = np.zeros(space.dimensions), np.ones(space.dimensions)
        low[FOR_SAFETY], high[FOR_SAFETY] = family
        super().__init__(n_var=space.dimensions, n_obj=2, n_ieq_constr=2, xl=low, xu=high)
        self.cases, self.space = cases, space

    def _evaluate(self, points: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        found = quick_figures(self.cases, self.space.policies(self.cases, points))
        out["F"] = np.column_stack([found.costs, found.chances])
        # pymoo adds violations up unscaled: a tenth of probability counts as a factor e of p_f.
        out["G"] = np.column_stack([found.excess, 10 * (found.chances - 1.05 * self.space.most)])


class _OntoTheLimits(Repair):
    """The best policies sit on a limit, so each offspring's margins are moved there together."""

    def _do(self, problem: _Family, points: Floats, **_: Any) -> Floats:
        cases, space = problem.cases, problem.space
        excess = np.clip(quick_figures(cases, space.policies(cases, points)).excess, -4, 4)
        aim = 0.004 + 0.15 * np.abs(excess)  # a little inside, since the slope is only typical
        return space.safer(points, (excess + aim) / space.steepness)
