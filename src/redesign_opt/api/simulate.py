"""Judging one rule, future by future."""

from redesign_opt.assessment.assess import assess
from redesign_opt.assessment.simulation import simulation_of
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.rules import Rule
from redesign_opt.results.evaluation import Simulation
from redesign_opt.settings import Settings


@one_thread()
def simulate(
    problem: Problem, policy: Rule | None = None, *, seed: int = 0, settings: Settings | None = None
) -> Simulation:
    """Evaluate a rule, and keep the values of every future, for plots.

    Args:
        problem: The part.
        policy: A margin policy or another rule; by default the problem's own.
        seed: Of all random numbers. The same seed gives the same result.
        settings: How the work is done; by default `Settings()`.

    Returns:
        Each future's errors, test, design and p_f, with what `evaluate` returns.

    Raises:
        InputError: If the problem, its model or the rule cannot be used.
    """
    prepared = PreparedProblem(problem, seed, settings)
    assessment = assess(prepared, prepared.rule_or_stated(policy))
    return simulation_of(prepared, assessment)
