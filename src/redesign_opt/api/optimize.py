"""Finding a part's front."""

from redesign_opt.assessment.front_search import check_searchable, search_front
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.problem import Problem
from redesign_opt.results.front import Front
from redesign_opt.settings import Settings


@one_thread()
def optimize(
    problem: Problem, *, seed: int = 0, method: str = "nsga2", settings: Settings | None = None
) -> Front:
    """Find the front of mean cost against probability of redesign, within the limits on p_f.

    Args:
        problem: The part, with a limit on p_f.
        seed: Of all random numbers. The same seed gives the same result.
        method: "nsga2"; "cloud", for a Latin hypercube of 10,000 policies; or "paper", for that
            cloud on the 2014 paper's surrogates.
        settings: How the work is done; by default `Settings()`.

    Returns:
        The front, without advice. `advise` adds that.

    Raises:
        InputError: If the problem or its model cannot be used, or not by this method.
        AnalysisError: If no policy is feasible.
    """
    check_searchable(problem, method)
    prepared = PreparedProblem(problem, seed, settings)
    return search_front(prepared, method).front
