"""How far a rule's redesigns move, and how much of the test must carry over to them."""

from dataclasses import replace

import numpy as np

from redesign_opt.assessment.advice.assumptions import Assumption, breaking_point
from redesign_opt.assessment.advice.retest import retest_offer
from redesign_opt.assessment.assess import Assessment
from redesign_opt.futures.deciders import decider_for
from redesign_opt.futures.draw import draw_futures
from redesign_opt.futures.evaluator import follow, judge_designs
from redesign_opt.futures.statistics import sample_statistics
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.modes import Errors
from redesign_opt.problem.stated_errors import Similarity
from redesign_opt.results.explanation import SIMILARITY
from redesign_opt.results.outcome import PfFigure, limited_figures, limits_by_figure
from redesign_opt.results.verdict import Transfer

_USUAL_CHANGE = 0.1  # of the design, at which the correlation is quoted if no similarity is stated
_PARTIAL = 0.5  # any correlation below 1 has the futures drawn wide in a redesign's fresh error


def transfer_of(prepared: PreparedProblem, assessment: Assessment) -> Transfer | None:
    """Return what the rule asks of the test, or None if it never redesigns."""
    if not assessment.outcome.redesign_probability:
        return None
    futures, states = prepared.futures, assessment.histories.states
    median, p95 = np.quantile(
        states.distances(),
        [0.5, 0.95],
        weights=futures.weights[states.redesigns.futures],
        method="inverted_cdf",
    ).tolist()
    similarities = [errors.similarity for errors in futures.errors if errors.similarity]
    at_change = similarities[0].at_change if similarities else _USUAL_CHANGE
    least = _least_correlation(prepared, assessment, at_change)
    retest = retest_offer(prepared, assessment) if least else None
    return Transfer(median, p95, at_change, least, retest)


def _least_correlation(
    prepared: PreparedProblem, assessment: Assessment, at_change: float | None
) -> float | None:
    """Return the least correlation, the same in every mode, with which the limits after hold."""
    if not any(which.stage == "after" for which in limits_by_figure(prepared.problem)):
        return None
    assumption = _test_carries_over(prepared, assessment, at_change)
    if assumption.unchanged_ratio > 1:
        return None
    step = breaking_point(assumption, thorough=True)
    return 0.0 if step is None else 1 - step**2


def _test_carries_over(
    prepared: PreparedProblem, assessment: Assessment, at_change: float | None
) -> Assumption:
    """Return the similarity as an assumption, whose step is the root of 1 less the correlation.

    A redesign's fresh error grows about in proportion to that. With one reading the similarity
    changes no decision, so the rule is followed once, and only its designs are judged again.
    """
    stages, outcome, stated_errors = assessment.stages, assessment.outcome, prepared.futures.errors

    def errors_with(correlation: float) -> tuple[Errors, ...]:
        similarity = Similarity(correlation, at_change=at_change)
        return tuple(replace(errors, similarity=similarity) for errors in stated_errors)

    count = len(prepared.futures.weights)
    futures = draw_futures(prepared.problem, count, prepared.seed, errors_with(_PARTIAL))
    decider = decider_for(stages, outcome.policy)
    first_step = follow(stages, futures, decider, readings=futures.readings[:1]).steps[0]

    def figures_with(errors: tuple[Errors, ...]) -> dict[PfFigure, float]:
        changed = replace(futures, errors=errors)
        if len(futures.readings) > 1:
            states = follow(stages, changed, decider)
        else:
            before = replace(first_step.before, futures=changed)
            states = before.after(first_step.decisions, lambda _: first_step.designs)
        pf_by_set, figures = judge_designs(stages, states).pf_after, {}
        for mode_set, pf in zip(stages.after.mode_sets, pf_by_set, strict=True):
            mean, p95, _, _ = sample_statistics(pf, futures.weights)
            figures[PfFigure(mode_set.name, "after", "mean")] = mean.item()
            figures[PfFigure(mode_set.name, "after", "p95")] = p95.item()
        return figures

    # These futures have other weights, so they only say by what factor the reported figures change.
    as_stated = figures_with(stated_errors)

    def ratio_at(step: float) -> float:
        changed = figures_with(errors_with(1 - step**2))
        return max(
            reported.value * changed[reported.which] / as_stated[reported.which] / reported.limit
            for reported in limited_figures(outcome, prepared.problem)
            if reported.which.stage == "after"
        )

    return Assumption(SIMILARITY, "", 1.0, 1.0, ratio_at(0.0), ratio_at)
