"""The two ways to explore the policies: NSGA-II, and the paper's Latin hypercube cloud."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.config import Config
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.search.cases import QuickJudge

Config.warnings["not_compiled"] = False  # it would print to standard output

CLOUD_POLICIES = 10_000
_POPULATION = 50
_GENERATIONS = 30


def feasible_cloud(screen: QuickJudge, seed: int) -> Floats:
    """The policies of a Latin hypercube that meet the limits; the nearest to, if none does."""
    policies = screen.from_unit(
        qmc.LatinHypercube(4, rng=stream(seed, "cloud")).random(CLOUD_POLICIES)
    )
    screened = screen(policies)
    over_budget = screened.redesign_probability - screen.bounds.max_redesign_probability
    violation = np.maximum(np.maximum(screened.excess, over_budget), 0)
    return policies[violation == violation.min()]


def nsga2(screen: QuickJudge, seed: int) -> Floats:
    """The last population of two searches: one a family of policies, so that neither dies out."""
    populations = []
    for mostly_for_safety in (False, True):
        result = minimize(
            _Family(screen, mostly_for_safety),
            NSGA2(pop_size=_POPULATION, eliminate_duplicates=False),
            ("n_gen", _GENERATIONS),
            seed=int(stream(seed, f"nsga2 {mostly_for_safety}").integers(2**31)),
            copy_algorithm=False,
        )
        populations.append(screen.from_unit(result.pop.get("X")))
    return np.vstack(populations)


class _Family(PymooProblem):
    """Policies that start light and repair, or else those that start heavy and trim."""

    def __init__(self, screen: QuickJudge, mostly_for_safety: bool) -> None:
        super().__init__(n_var=4, n_obj=2, n_ieq_constr=3, xl=0.0, xu=1.0)
        self.screen, self.side = screen, 1 if mostly_for_safety else -1

    def _evaluate(self, unit: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        found = self.screen(self.screen.from_unit(unit))
        out["F"] = np.column_stack([found.cost, found.redesign_probability])
        # pymoo adds violations up unscaled: a tenth of probability counts as a factor e of p_f.
        over_budget = found.redesign_probability - self.screen.bounds.max_redesign_probability
        other_family = self.side * (found.for_weight - found.for_safety)
        out["G"] = np.column_stack([found.excess, 10 * over_budget, 10 * other_family])
