"""What better knowledge would save, at the same redesign budget."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.assessment.advice.lower_bound import cell_error, with_perfect_knowledge
from redesign_opt.futures.draw import draw_futures
from redesign_opt.problem.error_factors import widened
from redesign_opt.problem.modes import Errors
from redesign_opt.problem.terms import MOST_TESTS
from redesign_opt.results.advice import Purchase
from redesign_opt.results.outcome import Outcome
from redesign_opt.search.cases import Case
from redesign_opt.search.front import best_within
from redesign_opt.search.space import PolicySpace

_TODAY = "Today's model and test"
_SHARES = np.array([0.15, 0.4, 0.7, 1.0])  # of the budget: better knowledge may not need it all


def purchases(
    case: Case, space: PolicySpace, present: Outcome, budget: float, seed: int
) -> tuple[Purchase, ...]:
    """Each purchase's best policy, against the best with today's knowledge.

    Only the stated errors count here, not the scenarios. A purchase with which no policy
    within the bounds is feasible is left out. Perfect knowledge is for a part with one mode.
    """
    problem, errors = case.part.problem, case.futures.errors
    tests, more = problem.calibration.tests, min(MOST_TESTS, 3 * problem.calibration.tests)

    def best(world: Sequence[Errors], tests: int) -> Outcome | None:
        variant = replace(problem, calibration=replace(problem.calibration, tests=tests))
        futures, few = (
            draw_futures(variant, len(own.weights), seed, world, purpose, analyst_knows=True)
            for own, purpose in ((case.futures, "futures"), (case.few_futures, "search futures"))
        )
        cases = [Case(case.part.with_problem(variant), futures, few, case.groups)]
        found = best_within(
            cases, PolicySpace(cases, space.groups, budget), budget * _SHARES, seed, 0.9
        )
        return found.outcomes[0] if found else None

    def narrower(model: float, test: float) -> list[Errors]:
        return [
            Errors(widened(x.model, model), widened(x.test, test), x.similarity) for x in errors
        ]

    options = {
        _TODAY: best(errors, tests),
        "A model with half the error": best(narrower(0.5, 1), tests),
        "A test with half the error": best(narrower(1, 0.5), tests),
        f"{more} tests": best(errors, more),
        "A test with no error": best(narrower(1, 0), tests),
    }
    found = {name: (own.mean_cost, own.mean_cost_error) for name, own in options.items() if own}
    if len(errors) == 1:
        perfect = with_perfect_knowledge(case.part, case.futures)
        found["Perfect knowledge"] = perfect, cell_error(case.part)
    today = found.get(_TODAY, (present.mean_cost,))[0]
    return tuple(Purchase(name, cost, today - cost, error) for name, (cost, error) in found.items())
