"""What a retest would do for a rule whose safety rests on a similarity that is not stated."""

from dataclasses import replace

from redesign_opt.assessment.assess import Assessment
from redesign_opt.futures.draw import draw_futures
from redesign_opt.futures.outcomes import play_rule
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.calibration import Calibration
from redesign_opt.problem.programmes import Programme
from redesign_opt.problem.rules import Policy, ProgrammePolicy
from redesign_opt.problem.stated_errors import Similarity
from redesign_opt.results.outcome import worst_ratio
from redesign_opt.results.verdict import Retest

# Assumed where none is stated: close, but not perfect. The result quotes it.
_SUPPOSED = Similarity(0.9, at_change=0.1)


def retest_offer(prepared: PreparedProblem, assessment: Assessment) -> Retest | None:
    """Play the rule under an imperfect similarity, without and with a retest in its last test.

    Returns None if every similarity is stated, or there is a retest already, or there can be none.
    """
    problem, futures, rule = prepared.problem, prepared.futures, assessment.outcome.policy
    last_name, last_test = list(futures.programme.items())[-1]
    is_unstated = any(mode.tested and not mode.errors.similarity for mode in prepared.modes)
    can_retest = isinstance(rule, Policy | ProgrammePolicy) and problem.calibration == Calibration()
    if last_test.retests or not (is_unstated and can_retest):
        return None

    errors = [replace(each, similarity=each.similarity or _SUPPOSED) for each in futures.errors]
    retested: Programme = {**futures.programme, last_name: replace(last_test, retests=1)}
    count, seed = len(futures.weights), prepared.seed
    _, without = play_rule(assessment.stages, draw_futures(problem, count, seed, errors), rule)
    histories, with_retest = play_rule(
        assessment.stages, draw_futures(problem, count, seed, errors, programme=retested), rule
    )
    states = histories.states
    if not states.steps[-1].decisions.reading.retest:
        return None  # only earlier tests redesign, and the last one tests those designs
    made, failed = (states.probabilities(step.redesigns).item() for step in states.steps[-2:])
    return Retest(
        similarity=_SUPPOSED,
        ratio_without=worst_ratio(without, problem),
        ratio_with=worst_ratio(with_retest, problem),
        made=made,
        failed=failed,
        added_cost=with_retest.mean_cost - without.mean_cost,
    )
