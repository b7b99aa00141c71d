"""What better knowledge would save, at the same redesign budget."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.assessment.advice.lower_bound import cell_error, with_perfect_knowledge
from redesign_opt.futures.draw import Futures, draw_futures
from redesign_opt.problem.calibration import MOST_TESTS
from redesign_opt.problem.error_factors import widened
from redesign_opt.problem.modes import Errors
from redesign_opt.results.advice import Purchase
from redesign_opt.results.outcome import Outcome
from redesign_opt.search.cases import Case
from redesign_opt.search.front import best_within
from redesign_opt.search.space import PolicySpace

_TODAY = "Today's model and test"
_BUDGET_SHARES = np.array([0.15, 0.4, 0.7, 1.0])  # better knowledge may not need all of the budget
_SEARCH_EFFORT = 0.9  # nearly a full search, since each saving is a small difference of two


def purchases(
    case: Case, space: PolicySpace, present: Outcome, budget: float, seed: int
) -> tuple[Purchase, ...]:
    """Compare the best policy under each purchase with the best under today's knowledge.

    Only the stated errors count here, not the scenarios. A purchase with which no policy
    within the bounds is feasible is left out. Perfect knowledge is for a part with one mode.
    """
    stated, tests = case.futures.errors, case.part.problem.calibration.tests
    more_tests = min(MOST_TESTS, 3 * tests)
    options = {
        _TODAY: (stated, tests),
        "A model with half the error": (_narrowed(stated, model=0.5), tests),
        "A test with half the error": (_narrowed(stated, test=0.5), tests),
        f"{more_tests} tests": (stated, more_tests),
        "A test with no error": (_narrowed(stated, test=0), tests),
    }
    costs = {}  # each with its standard error
    for name, (errors, count) in options.items():
        cases = [_case_with(case, errors, count, seed)]
        within_budget = PolicySpace(cases, space.groups, budget)
        best = best_within(cases, within_budget, budget * _BUDGET_SHARES, seed, _SEARCH_EFFORT)
        if best:
            costs[name] = best.outcomes[0].mean_cost, best.outcomes[0].mean_cost_error
    if len(stated) == 1:
        least_cost = with_perfect_knowledge(case.part, case.futures)
        costs["Perfect knowledge"] = least_cost, cell_error(case.part)
    today = costs[_TODAY][0] if _TODAY in costs else present.mean_cost
    return tuple(Purchase(name, cost, today - cost, error) for name, (cost, error) in costs.items())


def _narrowed(stated: Sequence[Errors], *, model: float = 1, test: float = 1) -> tuple[Errors, ...]:
    """Return each mode's errors, with their spreads multiplied by these factors."""
    return tuple(
        replace(errors, model=widened(errors.model, model), test=widened(errors.test, test))
        for errors in stated
    )


def _case_with(case: Case, errors: Sequence[Errors], tests: int, seed: int) -> Case:
    """Return the case with so many tests, and other errors of which the analyst knows."""
    problem = case.part.problem
    problem = replace(problem, calibration=replace(problem.calibration, tests=tests))

    def redrawn(futures: Futures, purpose: str) -> Futures:
        count = len(futures.weights)
        return draw_futures(problem, count, seed, errors, purpose, analyst_knows=True)

    return Case(
        case.part.with_problem(problem),
        redrawn(case.futures, "futures"),
        redrawn(case.few_futures, "search futures"),
        case.groups,
    )
