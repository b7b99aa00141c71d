"""Judging many margin policies at once."""

from collections.abc import Iterable, Mapping
from warnings import warn

import numpy as np

from redesign_opt import validate
from redesign_opt.arrays import Floats, stream
from redesign_opt.assessment.checks.designs import part_checks
from redesign_opt.assessment.checks.problem import problem_checks
from redesign_opt.assessment.checks.sampling import outcome_checks
from redesign_opt.checks import warnings_of
from redesign_opt.futures.evaluator import follow_policies
from redesign_opt.futures.outcomes import judge
from redesign_opt.futures.policies import as_arrays
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.problem import Problem, check_rule
from redesign_opt.problem.rules import Policy
from redesign_opt.reliability.part import Part
from redesign_opt.results.outcome import Outcome
from redesign_opt.settings import Settings

# The part is refined for a sample of the designs, so that more policies need no more model calls.
_SAMPLED_POLICIES, _SAMPLED_REDESIGNS = 64, 2048


@one_thread()
def evaluate_all(
    problem: Problem, policies: Iterable[Policy], *, seed: int = 0, settings: Settings | None = None
) -> tuple[Outcome, ...]:
    """Find the outcomes of many margin policies, all in the same futures, for one set-up.

    They are not audited. Outcomes have no field for warnings, so these are raised as Python
    warnings.

    Args:
        problem: The part.
        policies: The margin policies.
        seed: Of all random numbers. The same seed gives the same result.
        settings: How the work is done; by default `Settings()`.

    Returns:
        An outcome for each policy, in their order.

    Raises:
        InputError: If the problem, its model or any policy cannot be used.
    """
    validate.instance("policies", policies, Iterable)
    prepared = PreparedProblem(problem, seed, settings)
    policies = list(policies)
    if not policies:
        return ()
    _validate_policies(prepared, policies)

    part = prepared.part_near(policies)
    targets = _sample_of_targets(prepared, part, policies)
    part = part.refined(targets)
    outcomes = judge(part, prepared.futures, policies)

    checks = [
        *problem_checks(prepared),
        *part_checks(part, targets),
        *outcome_checks(part, outcomes),
    ]
    for warning in warnings_of(checks):
        warn(warning, stacklevel=3)  # the caller, past the decorator
    return tuple(outcomes)


def _validate_policies(prepared: PreparedProblem, policies: list[Policy]) -> None:
    """Check one policy for each way of naming modes, and those with a mode's extreme margins."""
    by_naming = {}
    for policy in policies:
        validate.instance("each policy", policy, Policy)
        margins = (policy.initial, policy.lower, policy.upper, policy.redesign)
        naming = tuple(tuple(margin) if isinstance(margin, Mapping) else () for margin in margins)
        by_naming[naming] = policy
    for policy in by_naming.values():
        check_rule(prepared.problem, policy)
    arrays = as_arrays(prepared.modes, policies)
    sized_to = np.vstack([arrays.initial, *arrays.redesign])
    for column in {*sized_to.argmin(axis=1), *sized_to.argmax(axis=1)}:
        check_rule(prepared.problem, policies[column])


def _sample_of_targets(prepared: PreparedProblem, part: Part, policies: list[Policy]) -> Floats:
    """Return the sizing targets of some of the policies' first designs and redesigns."""
    rng = stream(prepared.seed, "requests")
    sample = [policies[number] for number in rng.permutation(len(policies))[:_SAMPLED_POLICIES]]
    states = follow_policies(part, prepared.futures, as_arrays(prepared.modes, sample))
    redesigns = rng.permutation(len(states.redesigns))[:_SAMPLED_REDESIGNS]
    return np.hstack([states.first_targets, states.redesigns.targets[:, redesigns]])
