"""Judging given rules."""

from collections.abc import Iterable
from warnings import warn

import numpy as np
from frozendict import frozendict

from redesign_opt.analyses.doubts import doubts
from redesign_opt.analyses.workbench import Workbench
from redesign_opt.arrays import read_only
from redesign_opt.futures.draw import Futures, draw_futures
from redesign_opt.futures.evaluator import Histories, judge, play, sum_up, summarize_pf
from redesign_opt.futures.moves import BeforeAndAfter, rule_moves
from redesign_opt.problem import checks
from redesign_opt.problem.problem import Problem, check_rule
from redesign_opt.problem.rules import Policy, Rule
from redesign_opt.results.context import summarize_problem
from redesign_opt.results.outcome import Evaluation, Outcome, Simulation, missed_limits
from redesign_opt.settings import Settings


def evaluate(
    problem: Problem, policy: Rule | None = None, *, seed: int = 0, settings: Settings | None = None
) -> Evaluation:
    """What a policy or rule leads to, by default the problem's own. No Kriging is used.

    Raises InputError for a bad problem, rule or model.
    """
    return simulate(problem, policy, seed=seed, settings=settings).evaluation


def evaluate_all(
    problem: Problem, policies: Iterable[Policy], *, seed: int = 0, settings: Settings | None = None
) -> tuple[Outcome, ...]:
    """The outcomes of many margin policies, all in the same futures, for one set-up.

    Outcomes have no field for warnings, so these are raised as Python warnings.
    """
    checks.instance("policies", policies, Iterable)
    bench, policies = Workbench(problem, seed, settings), list(policies)
    if not policies:
        return ()
    for policy in policies:
        checks.instance("each policy", policy, Policy)
    margins = [margin for policy in policies for margin in (policy.initial, policy.redesign)]
    for margin in (min(margins), max(margins)):
        check_rule(problem, Policy.without_redesign(margin))
    part = bench.part(margins)
    outcomes = judge(part, bench.futures, policies)
    for doubt in doubts(part, outcomes, bench.scale.level(np.quantile(margins, [0, 0.5, 1]))):
        warn(doubt, stacklevel=2)
    return tuple(outcomes)


def simulate(
    problem: Problem, policy: Rule | None = None, *, seed: int = 0, settings: Settings | None = None
) -> Simulation:
    """As `evaluate`, but with the values of every future, for plots."""
    bench = Workbench(problem, seed, settings)
    rule, futures = bench.rule_or_stated(policy), bench.futures
    stages = bench.stages(rule)
    played, outcome = play_rule(problem, stages, futures, rule)
    first, changed, levels = outcome.initial_response, played.redesigned[0], played.levels[0]
    estimates = stages.analyst(problem, rule).estimates(futures.thetas, changed, levels)
    estimated = summarize_pf(stages.after, estimates, futures.weights)
    warnings = doubts(stages.after, [outcome], np.quantile(levels, [0.01, 0.5, 0.99]))
    evaluation = Evaluation(
        **vars(outcome),
        estimated_pf_before=estimated[0],
        estimated_pf_after=estimated[1],
        missed_limits=all_missed_limits(bench, stages, outcome),
        problem=summarize_problem(problem),
        accuracy=bench.accuracy(stages.after),
        warnings=(*warnings, *first_margin_differs(bench, rule, first)),
    )
    designs = np.where(
        changed[:, None], stages.after.family.design(levels), stages.before.family.design(first)
    )
    by_future = {
        "weight": futures.weights,
        "model_error": 1 - futures.scales,
        "theta": futures.thetas,
        "factor": futures.factors,
        "corrected_margin": bench.scale.margin(first * futures.factors),
        "redesigned": changed,
        "for_safety": played.moves.for_safety[0],
        "cost": played.costs[0],
        "margin_after": bench.scale.margin(levels * futures.factors),
        "pf_before": played.pf_before[0],
        "pf_after": played.pf_after[0],
        "estimated_pf_before": estimates[0],
        "estimated_pf_after": estimates[1],
    }
    return Simulation(
        evaluation=evaluation,
        design=frozendict(zip(problem.design, map(read_only, designs.T), strict=True)),
        **{name: read_only(values) for name, values in by_future.items()},
    )


def play_rule(
    problem: Problem, stages: BeforeAndAfter, futures: Futures, rule: Rule
) -> tuple[Histories, Outcome]:
    played = play(stages, futures, rule_moves(problem, stages, futures, rule))
    return played, sum_up(stages, futures, played, [rule])[0]


def all_missed_limits(
    bench: Workbench, stages: BeforeAndAfter, outcome: Outcome
) -> tuple[str, ...]:
    """Those that the outcome misses, and those that its rule misses in a scenario."""
    problem = bench.problem
    missed = list(missed_limits(outcome, problem.limits))
    for world in problem.scenarios:
        futures = draw_futures(problem, bench.settings.futures, bench.seed, world)
        there = play_rule(problem, stages, futures, outcome.policy)[1]
        missed += [f"scenario '{world.name}': {x}" for x in missed_limits(there, problem.limits)]
    return tuple(missed)


def first_margin_differs(bench: Workbench, rule: Rule, level: float) -> list[str]:
    if rule.initial is None or np.isclose(
        level, bench.scale.level(rule.initial), rtol=1e-5, atol=0
    ):
        return []
    return [
        f"no design within the design bounds has the initial margin {rule.initial:g}; the "
        f"nearest, which is used instead, has {bench.scale.margin(level):.5g}"
    ]
