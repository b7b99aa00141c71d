"""What better knowledge would save, at the same redesign budget."""

from dataclasses import astuple, replace

import numpy as np

from redesign_opt.advice.bounds import cell_error, with_perfect_knowledge
from redesign_opt.futures.draw import draw_futures
from redesign_opt.problem.distributions import stretched
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.terms import MOST_TESTS, PolicyBounds
from redesign_opt.results.advice import Purchase
from redesign_opt.results.front import policy_of
from redesign_opt.results.outcome import Outcome
from redesign_opt.search.cases import Case, QuickJudge
from redesign_opt.search.no_redesign import least_margin
from redesign_opt.search.verify import at_budgets, is_feasible

_BUDGETS = 16  # up to the stated one, since better knowledge may not need all of it


def purchases(
    case: Case, bounds: PolicyBounds, present: Outcome, budget: float, seed: int
) -> tuple[Purchase, ...]:
    """Each purchase's best policy, against the best with today's knowledge.

    Only the stated errors count here, not the scenarios. A purchase with which no policy
    within the bounds is feasible is left out.
    """
    problem = case.part.problem
    tests = min(MOST_TESTS, 3 * problem.calibration.tests)
    options = {
        "Today's model and test": problem,
        "A model with half the error": problem.with_model_error(
            stretched(problem.model_error, 0.5)
        ),
        "A test with half the error": problem.with_test_error(stretched(problem.test_error, 0.5)),
        f"{tests} tests": replace(problem, calibration=replace(problem.calibration, tests=tests)),
        "A test with no error": problem.with_test_error(stretched(problem.test_error, 0)),
    }
    found = {}
    for name, variant in options.items():
        if best := _best(case, variant, bounds, present, budget, seed):
            found[name] = best.mean_cost, best.mean_cost_error
    found["Perfect knowledge"] = (
        with_perfect_knowledge(case.part, case.futures),
        cell_error(case.part, present.initial_response),
    )
    today = found.get("Today's model and test", (present.mean_cost,))[0]
    return tuple(Purchase(name, cost, today - cost, error) for name, (cost, error) in found.items())


def _best(
    case: Case, variant: Problem, bounds: PolicyBounds, present: Outcome, budget: float, seed: int
) -> Outcome | None:
    futures = draw_futures(variant, len(case.futures.weights), seed)
    cases = [Case(replace(case.part, problem=variant), futures)]
    start = np.array([astuple(policy_of(present))])
    budgets = np.linspace(0, budget, _BUDGETS + 1)[1:]
    judged = at_budgets(QuickJudge(cases, bounds), budgets, start, seed)
    if unchanged := least_margin(cases, *bounds.initial):
        judged.append(unchanged)
    feasible = [verdict for verdict in judged if is_feasible(verdict, budget)]
    return min(feasible, key=lambda verdict: verdict.cost).outcomes[0] if feasible else None
