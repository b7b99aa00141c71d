"""Finding one policy for several parts."""

from collections.abc import Sequence

from redesign_opt import validate
from redesign_opt.api.in_words import joint_front_in_words
from redesign_opt.assessment.front_search import check_searchable
from redesign_opt.assessment.joint_front import advised_joint_front
from redesign_opt.errors import InputError
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.memory import check_memory
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.terms import Choice
from redesign_opt.results.front import JointFront
from redesign_opt.results.summaries import part_names
from redesign_opt.settings import Settings

_MOST_PARTS = 20


@one_thread()
def optimize_jointly(
    problems: Sequence[Problem],
    *,
    weights: Sequence[float] | None = None,
    choice: Choice | None = None,
    seed: int = 0,
    method: str = "nsga2",
    settings: Settings | None = None,
) -> JointFront:
    """Find the front of one policy under which every part meets its own limits, and advise on it.

    It trades the weighted means of relative cost and of probability of redesign. Modes of the same
    name get the same margins, and all modes do if a part's policy is shared.

    Args:
        problems: From 2 to 20 parts, each with a limit on p_f.
        weights: How much each part counts; equal by default.
        choice: A budget or prices; by default a budget of 20%. A `cost_price` is that of the whole
            relative cost of 1.
        seed: Of all random numbers. The same seed gives the same result.
        method: As for `optimize`.
        settings: How the work is done; by default `Settings()`.

    Returns:
        The joint front, each part's own front, and the recommended rule.

    Raises:
        InputError: If a problem cannot be used, or the parts cannot share their margins.
        AnalysisError: If no policy is feasible.
    """
    validate.whole("the number of parts", len(problems), 2, _MOST_PARTS)
    for problem in problems:
        check_searchable(problem, method)
        if problem.tests:
            raise InputError("test: one policy for several parts is for the one plain test")
    shares = _as_shares(weights, len(problems))
    settings = settings or Settings()
    validate.instance("settings", settings, Settings)
    check_memory(problems, settings)

    prepared = [PreparedProblem(problem, seed, settings) for problem in problems]
    names = part_names([problem.title for problem in problems])
    return joint_front_in_words(advised_joint_front(prepared, names, shares, method, choice))


def _as_shares(weights: Sequence[float] | None, count: int) -> list[float]:
    """Return the weights of so many parts, scaled to a sum of 1."""
    if weights is None:
        weights = [1.0] * count
    weights = [validate.positive("a weight", weight) for weight in weights]
    if len(weights) != count:
        raise InputError(f"there are {count} parts but {len(weights)} weights")
    return [weight / sum(weights) for weight in weights]
