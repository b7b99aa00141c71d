"""What each kind of rule decides after a test. Nothing else in the evaluator knows the kinds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Generic, Protocol, TypeVar

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.futures.analyst import Analyst
from redesign_opt.futures.margin_decider import MarginDecider
from redesign_opt.futures.policies import signed_responses_at
from redesign_opt.futures.redesign_to_pf import targets_for_pf
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.states import Decisions, Redesigns, States, rules_and_futures
from redesign_opt.problem.programmes import Reading
from redesign_opt.problem.rules import ProbabilityRule, RatioRule, Rule, ScopedRule
from redesign_opt.results.explanation import Range
from redesign_opt.results.grounds import (
    ABOVE,
    BELOW,
    ESTIMATED_PF,
    THETA,
    WITHIN,
    Comparison,
    Grounds,
)

Scoped = TypeVar("Scoped", bound=ScopedRule)


class Decider(Protocol):
    """One rule, or a population of rules, ready to be played."""

    def first_targets(self) -> Floats:
        """Return what the first designs are sized to: a row a mode and a column a rule."""

    def decide(self, states: States, reading: Reading) -> Decisions:
        """Take a reading in each future, and say which designs to replace, and by what."""

    def kept_between(self, states: States, rule: int, reading: Reading) -> list[Range]:
        """Return, for each mode, the least and the greatest measurement that keep the design."""

    def grounds(self, states: States) -> Grounds:
        """Say why one rule decided as it did at the last reading of one real future."""


def decider_for(stages: PartStages, rule: Rule) -> Decider:
    """Return the decider that plays this one rule."""
    if isinstance(rule, RatioRule):
        return RatioDecider(stages, rule)
    if isinstance(rule, ProbabilityRule):
        return ProbabilityDecider(stages, rule)
    return MarginDecider.of(stages.before, [rule])


@dataclass(frozen=True)
class Triggered:
    """For each future: whether a rule would redesign, why, and what it would size to."""

    for_safety: Flags
    for_weight: Flags
    targets: Floats
    values: Floats  # of the quantity that the rule holds against its triggers


@dataclass(frozen=True)
class ScopedDecider(ABC, Generic[Scoped]):
    """Plays one rule of Villanueva et al. (2011), on a part with one mode."""

    stages: PartStages
    rule: Scoped
    quantity: ClassVar[str]  # what the rule holds against its triggers

    @abstractmethod
    def triggered(self, states: States) -> Triggered:
        """Return what the rule's triggers call for, before its `min_saving` is applied."""

    def first_targets(self) -> Floats:
        part = self.stages.before
        if self.rule.initial is None:  # the rule gives the design itself, and the part has no other
            return part.design_map.signed_responses[:, :1]
        return signed_responses_at(part.modes, np.array([[self.rule.initial]]))

    def decide(self, states: States, reading: Reading) -> Decisions:
        triggered, rule = self.triggered(states), self.rule
        for_safety, for_weight = triggered.for_safety, triggered.for_weight
        if rule.min_saving is not None:
            savings = states.first.costs - self.stages.after.build(triggered.targets[None]).costs
            saves_enough = savings >= rule.min_saving * np.abs(states.first.costs)
            for_weight = for_weight & saves_enough
            if rule.min_saving_for == "all":
                for_safety = for_safety & saves_enough
        redesigned = (for_safety | for_weight)[None]
        rules, in_futures = rules_and_futures(redesigned)
        redesigns = Redesigns(rules, in_futures, triggered.targets[None, in_futures])
        return Decisions(reading, redesigns, lambda: for_safety[None, in_futures])

    def kept_between(self, states: States, rule: int, reading: Reading) -> list[Range]:
        """Read the range off the futures. An end that no future passes is infinite."""
        scale = self.stages.before.modes[0].scale
        calculated = float(scale.response(states.first.signed_responses[0, rule]))
        measured = scale.with_error(calculated, states.futures.thetas[0].mean(axis=1))
        kept = measured[~states.redesigned[rule]]
        if not len(kept):
            return [(calculated, calculated)]
        low = float(kept.min()) if kept.min() > measured.min() else -np.inf
        high = float(kept.max()) if kept.max() < measured.max() else np.inf
        return [(low, high)]

    def grounds(self, states: States) -> Grounds:
        triggered, lower, upper = self.triggered(states), self.rule.lower, self.rule.upper
        value, for_safety = triggered.values.item(), triggered.for_safety.item()
        side = np.select([value < lower, value > upper], [BELOW, ABOVE], WITHIN).item()
        mode = self.stages.before.modes[0]
        comparison = Comparison(mode, self.quantity, value, lower, upper, side)
        return Grounds((comparison,), side != WITHIN, for_safety)


class RatioDecider(ScopedDecider[RatioRule]):
    """Restores the first design's margin where measured over calculated leaves its range."""

    quantity = THETA

    def triggered(self, states: States) -> Triggered:
        thetas = states.futures.thetas[0].mean(axis=1)
        too_high, too_low = thetas > self.rule.upper, thetas < self.rule.lower
        targets = states.first.signed_responses.item() - states.futures.corrections[0]
        if self.stages.before.modes[0].margin.fails == "above":
            return Triggered(too_high, too_low, targets, thetas)
        return Triggered(too_low, too_high, targets, thetas)


class ProbabilityDecider(ScopedDecider[ProbabilityRule]):
    """Redesigns to the target p_f where the analyst's estimate of p_f leaves its range."""

    quantity = ESTIMATED_PF

    def triggered(self, states: States) -> Triggered:
        analyst, count = Analyst(self.stages, states.first), len(states.futures.weights)
        estimates = np.empty(count)
        targets = np.full(count, states.first.signed_responses.item())
        for batch, posteriors in analyst.posteriors_in_batches(states.futures.thetas):
            estimates[batch] = analyst.pf_of_tested(posteriors)
            rejected = (estimates[batch] < self.rule.lower) | (estimates[batch] > self.rule.upper)
            if rejected.any():
                posterior = posteriors[0].take(rejected)
                targets[batch][rejected] = targets_for_pf(analyst, posterior, self.rule.target)
        too_high, too_low = estimates > self.rule.upper, estimates < self.rule.lower
        return Triggered(too_high, too_low, targets, estimates)
