"""Judging given rules."""

from collections.abc import Iterable, Mapping
from warnings import warn

import numpy as np
from frozendict import frozendict

from redesign_opt import validate
from redesign_opt.arrays import Floats, read_only, stream
from redesign_opt.assessment.accuracy_checks import outcome_checks, part_checks, problem_checks
from redesign_opt.assessment.advice.transfer import transfer_of
from redesign_opt.assessment.assess import Assessment, assess
from redesign_opt.checks import warnings_of
from redesign_opt.futures.analyst import Analyst
from redesign_opt.futures.evaluator import follow_policies
from redesign_opt.futures.outcomes import judge
from redesign_opt.futures.pf_summaries import fit_errors, mode_shares, summarize_pf
from redesign_opt.futures.policies import as_arrays, margins_at
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.by_mode import plain_or_named
from redesign_opt.problem.problem import Problem, check_rule
from redesign_opt.problem.rules import Policy, Rule
from redesign_opt.results.context import summarize_problem
from redesign_opt.results.outcome import Arrays, Evaluation, Outcome, Simulation
from redesign_opt.settings import Settings

_SAMPLED_POLICIES = 64  # of many, for which designs are sized


def evaluate(
    problem: Problem, policy: Rule | None = None, *, seed: int = 0, settings: Settings | None = None
) -> Evaluation:
    """What a policy or rule leads to, by default the problem's own, and the verdict on it.

    No Kriging is used, and the figures are audited. Raises InputError for a bad problem, rule or
    model.
    """
    return simulate(problem, policy, seed=seed, settings=settings).evaluation


@one_thread()
def evaluate_all(
    problem: Problem, policies: Iterable[Policy], *, seed: int = 0, settings: Settings | None = None
) -> tuple[Outcome, ...]:
    """The outcomes of many margin policies, all in the same futures, for one set-up.

    They are not audited. Outcomes have no field for warnings, so these are raised as Python
    warnings.
    """
    validate.instance("policies", policies, Iterable)
    prepared, policies = PreparedProblem(problem, seed, settings), list(policies)
    if not policies:
        return ()
    for policy in policies:
        validate.instance("each policy", policy, Policy)
    _check_all(prepared, policies)
    part, rng = prepared.part_near(policies), stream(seed, "requests")
    some = [policies[row] for row in rng.permutation(len(policies))[:_SAMPLED_POLICIES]]
    states = follow_policies(part, prepared.futures, as_arrays(prepared.modes, some))
    requests = np.hstack(
        [
            states.first_targets,
            states.redesigns.targets[:, rng.permutation(len(states.redesigns.futures))[:2048]],
        ]
    )
    part = part.refined(requests)
    outcomes = judge(part, prepared.futures, policies)
    found = [
        *problem_checks(prepared),
        *part_checks(part, requests),
        *outcome_checks(part, outcomes),
    ]
    for doubt in warnings_of(found):
        warn(doubt, stacklevel=3)
    return tuple(outcomes)


@one_thread()
def simulate(
    problem: Problem, policy: Rule | None = None, *, seed: int = 0, settings: Settings | None = None
) -> Simulation:
    """As `evaluate`, but with the values of every future, for plots."""
    prepared = PreparedProblem(problem, seed, settings)
    found = assess(prepared, prepared.rule_or_stated(policy))
    futures, histories, states = prepared.futures, found.histories, found.histories.states

    def finally_(kept: Floats, redesigned: Floats) -> Floats:
        """From a row a quantity, for the first design and for each redesign."""
        return states.current(kept[..., None], redesigned)[:, 0]

    def by_mode(rows: Floats) -> Arrays:
        return plain_or_named(prepared.names, map(read_only, rows))

    analyst = Analyst(found.stages, states.first)
    estimates = analyst.estimates(
        futures.thetas,
        states.redesigned[0],
        finally_(states.first_targets, states.redesigns.targets),
    )
    designs = finally_(states.first.dimensions().T, histories.states.new_designs.dimensions().T)
    signed_responses = finally_(
        states.first.signed_responses, histories.states.new_designs.signed_responses
    )
    return Simulation(
        evaluation=_evaluation(prepared, found, estimates),
        weight=read_only(futures.weights),
        model_error=by_mode(1 - futures.error_factors),
        theta=by_mode(futures.thetas),
        factor=by_mode(futures.correction_factors),
        corrected_margin=by_mode(
            margins_at(prepared.modes, states.first.signed_responses + futures.corrections)
        ),
        redesigned=read_only(states.redesigned[0]),
        for_safety=read_only(states.for_safety[0]),
        design=frozendict(zip(problem.design, map(read_only, designs), strict=True)),
        cost=read_only(histories.costs[0]),
        margin_after=by_mode(margins_at(prepared.modes, signed_responses + futures.corrections)),
        pf_before=read_only(histories.pf_before[0]),
        pf_after=read_only(histories.pf_after[0]),
        estimated_pf_before=read_only(estimates[0]),
        estimated_pf_after=read_only(estimates[1]),
    )


def _check_all(prepared: PreparedProblem, policies: list[Policy]) -> None:
    """It is enough to check one of each form, and those with a mode's extreme margins."""
    forms = {
        tuple(
            tuple(own) if isinstance(own, Mapping) else () for own in vars(policy).values()
        ): policy
        for policy in policies
    }
    for policy in forms.values():
        check_rule(prepared.problem, policy)
    arrays = as_arrays(prepared.modes, policies)
    margins = np.vstack([arrays.initial, arrays.redesign])
    for row in {*margins.argmin(axis=1), *margins.argmax(axis=1)}:
        check_rule(prepared.problem, policies[row])


def _evaluation(prepared: PreparedProblem, found: Assessment, estimates: Floats) -> Evaluation:
    weights = prepared.futures.weights
    shares = np.hstack(mode_shares(found.histories, weights))
    fits = np.hstack(fit_errors(found.stages, found.histories, weights))
    before, after = summarize_pf(found.stages.after, estimates, weights, shares, fits)
    return Evaluation(
        **vars(found.outcome),
        estimated_pf_before=before,
        estimated_pf_after=after,
        missed_limits=found.missed_limits,
        problem=summarize_problem(prepared.problem),
        accuracy=prepared.accuracy(found.stages.after),
        warnings=warnings_of(found.checks),
        verdict=found.verdict,
        audit=found.audit,
        transfer=transfer_of(prepared, found),
        checks=found.checks,
    )
