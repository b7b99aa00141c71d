"""Recommending a rule from a part's front."""

from dataclasses import replace

from redesign_opt import validate
from redesign_opt.api.in_words import front_in_words
from redesign_opt.assessment.advised_front import with_advice
from redesign_opt.assessment.front_search import check_searchable
from redesign_opt.assessment.resumed_front import resume_front
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.terms import Choice
from redesign_opt.results.front import Front
from redesign_opt.settings import Settings


@one_thread()
def advise(
    problem: Problem,
    front: Front,
    choice: Choice | None = None,
    *,
    value_of_testing: bool = False,
    lower_bound: bool = False,
    settings: Settings | None = None,
) -> Front:
    """Choose one policy from a front, round it, audit it, and say what its risk rests on.

    The front is searched for again if its figures no longer hold, as when runs have been added to
    a fit, or if the audit contradicts it.

    Args:
        problem: The part.
        front: Its front, from `optimize`. The seed and the number of futures are taken from it,
            and so is the programme, unless the problem has chosen one.
        choice: A budget or prices; by default the problem's, or else a budget of 20%.
        value_of_testing: Whether to search for what a better model or test would save.
        lower_bound: Whether to find the mean cost that no rule can beat, for a part with one mode.
        settings: How the work is done; by default `Settings()`.

    Returns:
        The front, with its `advice`.

    Raises:
        InputError: If the front is another problem's, or has no policy within the budget. The
            message names the difference.
        AnalysisError: If it is searched for again, and no policy is feasible.
    """
    validate.instance("front", front, Front)
    check_searchable(
        problem, front.method, lower_bound=lower_bound, value_of_testing=value_of_testing
    )
    settings = replace(settings or Settings(), futures=front.accuracy.futures)
    programme = front.problem.programme
    if programme and programme in problem.programmes and problem.programme is None:
        problem = problem.with_programme(programme)
    prepared = PreparedProblem(problem, front.accuracy.seed, settings)
    searched = resume_front(prepared, front)
    advised = with_advice(
        searched, choice, value_of_testing=value_of_testing, lower_bound=lower_bound
    )
    return front_in_words(advised)
