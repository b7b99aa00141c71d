"""Judging one rule."""

from redesign_opt.api.simulate import simulate
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.rules import Rule
from redesign_opt.results.evaluation import Evaluation
from redesign_opt.settings import Settings


def evaluate(
    problem: Problem, policy: Rule | None = None, *, seed: int = 0, settings: Settings | None = None
) -> Evaluation:
    """Find what a rule leads to, and whether it meets the limits.

    No Kriging is used, and the figures are audited.

    Args:
        problem: The part.
        policy: A margin policy or another rule; by default the problem's own.
        seed: Of all random numbers. The same seed gives the same result.
        settings: How the work is done; by default `Settings()`.

    Returns:
        The mean cost, the probability of redesign and p_f, with the verdict and the checks.

    Raises:
        InputError: If the problem, its model or the rule cannot be used.
    """
    return simulate(problem, policy, seed=seed, settings=settings).evaluation
