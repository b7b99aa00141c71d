"""What each kind of rule does in each future."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.futures.analyst import Analyst
from redesign_opt.futures.draw import Futures
from redesign_opt.parts.part import Part
from redesign_opt.problem.problem import Problem, margin_scale
from redesign_opt.problem.rules import Policy, ProbabilityRule, RatioRule, Rule


@dataclass(frozen=True)
class Moves:
    """A row a rule and a column a future. `wanted` is the level that a redesign aims for."""

    initial: Floats  # one column
    for_safety: Flags
    for_weight: Flags
    wanted: Floats


@dataclass(frozen=True)
class BeforeAndAfter:
    """A part before and after redesign. They differ when a rule narrows what may change."""

    before: Part
    after: Part

    def first_level(self, rule: Rule) -> float:
        if rule.initial is None:
            return float(self.before.family.levels[0])
        level = margin_scale(self.before.problem).level(rule.initial)
        return float(self.before.family.nearest(level))

    def analyst(self, problem: Problem, rule: Rule) -> Analyst:
        return Analyst(problem, self.before, self.after, self.first_level(rule))


def policy_moves(part: Part, futures: Futures, policies: Sequence[Policy]) -> Moves:
    """Eqs. 6 and 7 of the 2014 paper, for a population of policies."""
    scale = margin_scale(part.problem)
    numbers = np.array([[p.initial, p.lower, p.upper, p.redesign] for p in policies])
    initial, lower, upper, redesign = numbers.T[:, :, None]
    first = part.family.nearest(scale.level(initial))
    corrected = scale.margin(first * futures.factors)
    wanted = scale.level(redesign) / futures.factors
    return Moves(first, corrected < lower, corrected > upper, wanted)


def rule_moves(problem: Problem, stages: BeforeAndAfter, futures: Futures, rule: Rule) -> Moves:
    """The one row of any rule."""
    if isinstance(rule, Policy):
        return policy_moves(stages.before, futures, [rule])
    first = stages.first_level(rule)
    for_safety, for_weight, wanted = triggered(problem, stages, futures, rule)
    if rule.min_saving is not None:
        cost, family = stages.before.family.cost(first), stages.after.family
        worth_it = cost - family.cost(wanted) >= rule.min_saving * abs(cost)
        for_weight = for_weight & worth_it
        for_safety = for_safety & (worth_it | (rule.min_saving_for == "weight"))
    return Moves(np.array([[first]]), for_safety[None], for_weight[None], wanted[None])


def triggered(
    problem: Problem, stages: BeforeAndAfter, futures: Futures, rule: RatioRule | ProbabilityRule
) -> tuple[Flags, Flags, Floats]:
    """Where the rule calls for a redesign for safety, where for weight, and to which level."""
    first = stages.first_level(rule)
    if isinstance(rule, RatioRule):
        ratios = futures.thetas.mean(axis=1)
        high, low = ratios > rule.upper, ratios < rule.lower
        unsafe, heavy = (high, low) if problem.fails == "above" else (low, high)
        return unsafe, heavy, first / futures.factors
    estimates, wanted = stages.analyst(problem, rule).follow(futures.thetas, rule)
    return estimates > rule.upper, estimates < rule.lower, wanted
