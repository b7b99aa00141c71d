"""How far a rule's redesigns move, and how much of the test must carry over to them."""

from dataclasses import replace

import numpy as np

from redesign_opt.assessment.advice.what_if import last_safe
from redesign_opt.assessment.assess import Assessment
from redesign_opt.futures.deciders import decider_for
from redesign_opt.futures.draw import Futures, draw_futures
from redesign_opt.futures.evaluator import Histories, follow, judge_designs, redesign_changes
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.statistics import sample_statistics
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.modes import Errors
from redesign_opt.problem.terms import Similarity, stated
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.verdict import Transfer

_USUAL_CHANGE = 0.1


def transfer_of(prepared: PreparedProblem, found: Assessment) -> Transfer | None:
    return transfer(found.stages, prepared.futures, found.histories, found.outcome, prepared.seed)


def transfer(
    stages: PartStages, futures: Futures, histories: Histories, outcome: Outcome, seed: int
) -> Transfer | None:
    """None for a rule that never redesigns. The same similarity is tried in every mode."""
    if not outcome.redesign_probability:
        return None
    weights = futures.weights[histories.states.redesigns.futures]
    changes = np.quantile(
        redesign_changes(stages.after, histories.states),
        [0.5, 0.95],
        weights=weights,
        method="inverted_cdf",
    )
    given = next((own.similarity for own in futures.errors if own.similarity), None)
    at_change = given.at_change if given else _USUAL_CHANGE
    least = _least_correlation(stages, futures, outcome, at_change, seed)
    return Transfer(float(changes[0]), float(changes[1]), at_change, least)


def _least_correlation(
    stages: PartStages, futures: Futures, outcome: Outcome, at_change: float | None, seed: int
) -> float | None:
    problem = stages.after.problem
    if not (limits := stated(problem.limits.after)):
        return None

    def errors_with(correlation: float) -> tuple[Errors, ...]:
        similarity = Similarity(correlation, at_change=at_change)
        return tuple(replace(own, similarity=similarity) for own in futures.errors)

    drawn = draw_futures(problem, len(futures.weights), seed, errors_with(0.5))
    states = follow(stages, drawn, decider_for(stages, outcome.policy))

    def figures(errors: tuple[Errors, ...]) -> dict[str, float]:
        pf = judge_designs(stages, replace(drawn, errors=errors), states).pf_after
        mean, p95, _, _ = sample_statistics(pf, drawn.weights)
        return {"mean": mean.item(), "p95": p95.item()}

    # These futures have other weights, so they only say by what factor the figures change.
    as_stated = figures(futures.errors)

    def excess(unshared: float) -> float:
        found, reported = figures(errors_with(1 - unshared**2)), vars(outcome.pf_after)
        return max(
            np.log(reported[x] * found[x] / as_stated[x] / limit) for x, limit in limits.items()
        )

    return None if excess(0.0) > 0 else 1 - last_safe(excess, 0.0, 1.0) ** 2
