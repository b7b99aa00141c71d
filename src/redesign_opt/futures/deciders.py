"""What each kind of rule decides after a test. Nothing else in the evaluator knows the kinds."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, Protocol, TypeVar

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.futures.analyst import Analyst
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.policies import Policies, as_arrays, margins_at, signed_responses_at
from redesign_opt.futures.redesign_to_pf import targets_for_pf
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.states import Decisions, Redesigns, States, listed
from redesign_opt.problem.rules import Policy, ProbabilityRule, RatioRule, Rule, ScopedRule
from redesign_opt.reliability.part import Part
from redesign_opt.results.grounds import (
    ABOVE,
    BELOW,
    CORRECTED_MARGIN,
    ESTIMATED_PF,
    THETA,
    WITHIN,
    Comparison,
    Grounds,
)
from redesign_opt.results.outcome import Range

Scoped = TypeVar("Scoped", bound=ScopedRule)

_ROUNDING = 1e-12  # of a signed response: a margin that is exactly on a trigger does not fire it
_OUT_OF_REACH = 1e9  # no test differs from the calculation by this factor, or by its inverse


class Decider(Protocol):
    """One rule, or a population of rules, ready to be played."""

    def first_targets(self) -> Floats:
        """Return what the first designs are sized to: a row a mode and a column a rule."""

    def decide(self, states: States, futures: Futures) -> Decisions:
        """Read each future's test, and say which designs are replaced and what to size them to."""

    def kept_between(self, states: States, futures: Futures, rule: int) -> list[Range]:
        """Return, for each mode, the least and the greatest measurement that keep the design."""

    def grounds(self, states: States, test: Futures) -> Grounds:
        """Say why one rule decided as it did in the one future of a real test."""


def decider_for(stages: PartStages, rule: Rule) -> Decider:
    """Return the decider that plays this one rule."""
    if isinstance(rule, RatioRule):
        return RatioDecider(stages, rule)
    if isinstance(rule, ProbabilityRule):
        return ProbabilityDecider(stages, rule)
    return MarginDecider.of(stages.before, [rule])


@dataclass(frozen=True)
class MarginDecider:
    """Plays a population of margin policies (Eqs. 6 and 7 of Villanueva et al. 2014)."""

    part: Part
    policies: Policies

    @classmethod
    def of(cls, part: Part, policies: Sequence[Policy]) -> "MarginDecider":
        return cls(part, as_arrays(part.modes, policies))

    def first_targets(self) -> Floats:
        return signed_responses_at(self.part.modes, self.policies.initial)

    def triggers(self, signed_responses: Floats, futures: Futures) -> tuple[Flags, Flags]:
        """Return where each mode is unsafe, and where there is a redesign.

        `signed_responses` are those of the tested designs, by mode, rule and future.
        """
        modes = self.part.modes
        tested = np.array([mode.tested for mode in modes])[:, None, None]
        at_lower = signed_responses_at(modes, self.policies.lower)[..., None]
        at_upper = signed_responses_at(modes, self.policies.upper)[..., None]
        # Each trigger as the correction that reaches it. An untested mode affects neither.
        unsafe_above = np.where(tested, at_lower - signed_responses, np.inf)
        overweight_below = np.where(tested, at_upper - signed_responses, np.inf)

        corrections = futures.corrections[:, None]
        unsafe = corrections > unsafe_above + _ROUNDING
        overweight = (corrections < overweight_below - _ROUNDING).all(axis=0) & tested.any()
        return unsafe, np.logical_or.reduce(unsafe) | overweight

    def decide(self, states: States, futures: Futures) -> Decisions:
        unsafe, redesigned = self.triggers(states.signed_responses(), futures)
        rules, in_futures = listed(redesigned)
        # The corrected response is to have the margin `redesign`.
        corrected = signed_responses_at(self.part.modes, self.policies.redesign)
        targets = corrected.take(rules, axis=1) - futures.corrections.take(in_futures, axis=1)
        for row, mode in enumerate(self.part.modes):
            if not mode.tested:
                last_targets = np.broadcast_to(states.targets()[row], redesigned.shape)
                targets[row] = last_targets[rules, in_futures]
        return Decisions(unsafe, redesigned, Redesigns(rules, in_futures, targets))

    def kept_between(self, states: States, futures: Futures, rule: int) -> list[Range]:
        ranges: list[Range] = []
        for row, mode in enumerate(self.part.modes):
            if not mode.tested:
                ranges.append((-np.inf, np.inf))
                continue
            calculated = mode.scale.response(states.first.signed_responses[row, rule])
            factors = self._corrections_at_triggers(row, rule, calculated)
            if self.part.problem.calibration.method == "bayesian":
                thetas = _thetas_giving(factors, futures, row)
            else:
                thetas = factors
            low, high = mode.scale.with_error(calculated, thetas).tolist()
            ranges.append((low, high))
        return ranges

    def grounds(self, states: States, test: Futures) -> Grounds:
        """Cite the unsafe modes, or every tested mode if none is unsafe."""
        modes, unsafe = self.part.modes, states.unsafe[:, 0, 0]
        margins = margins_at(modes, states.first.signed_responses + test.corrections)[:, 0]
        lower, upper = self.policies.lower[:, 0], self.policies.upper[:, 0]
        sides = np.select([unsafe, margins > upper], [BELOW, ABOVE], WITHIN).tolist()
        comparisons = tuple(
            Comparison(mode, CORRECTED_MARGIN, margins[row], lower[row], upper[row], sides[row])
            for row, mode in enumerate(modes)
            if mode.tested and (unsafe[row] or not unsafe.any())
        )
        return Grounds(comparisons, states.redesigned.item(), bool(unsafe.any()))

    def _corrections_at_triggers(self, row: int, rule: int, calculated: Floats) -> Floats:
        """Return the two correction factors that put a mode on its triggers, in rising order."""
        mode = self.part.modes[row]
        margins = [self.policies.lower[row, rule], self.policies.upper[row, rule]]
        factors = mode.scale.discrepancy(np.sort(mode.margin.to_response(margins)), calculated)
        factors[factors < 1 / _OUT_OF_REACH] = -np.inf
        factors[factors > _OUT_OF_REACH] = np.inf
        return factors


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
    def triggered(self, states: States, futures: Futures) -> Triggered:
        """Return what the rule's triggers call for, before its `min_saving` is applied."""

    def first_targets(self) -> Floats:
        part = self.stages.before
        if self.rule.initial is None:  # the rule gives the design itself, and the part has no other
            return part.design_map.signed_responses[:, :1]
        return signed_responses_at(part.modes, np.array([[self.rule.initial]]))

    def decide(self, states: States, futures: Futures) -> Decisions:
        triggered, rule = self.triggered(states, futures), self.rule
        for_safety, for_weight = triggered.for_safety, triggered.for_weight
        if rule.min_saving is not None:
            savings = states.first.costs - self.stages.after.build(triggered.targets[None]).costs
            saves_enough = savings >= rule.min_saving * np.abs(states.first.costs)
            for_weight = for_weight & saves_enough
            if rule.min_saving_for == "all":
                for_safety = for_safety & saves_enough
        redesigned = (for_safety | for_weight)[None]
        rules, in_futures = listed(redesigned)
        redesigns = Redesigns(rules, in_futures, triggered.targets[None, in_futures])
        return Decisions(for_safety[None, None], redesigned, redesigns)

    def kept_between(self, states: States, futures: Futures, rule: int) -> list[Range]:
        """Read the range off the futures. An end that no future passes is infinite."""
        scale = self.stages.before.modes[0].scale
        calculated = float(scale.response(states.first.signed_responses[0, rule]))
        measured = scale.with_error(calculated, futures.thetas[0].mean(axis=1))
        kept = measured[~states.redesigned[rule]]
        if not len(kept):
            return [(calculated, calculated)]
        low = float(kept.min()) if kept.min() > measured.min() else -np.inf
        high = float(kept.max()) if kept.max() < measured.max() else np.inf
        return [(low, high)]

    def grounds(self, states: States, test: Futures) -> Grounds:
        triggered, lower, upper = self.triggered(states, test), self.rule.lower, self.rule.upper
        value, for_safety = triggered.values.item(), triggered.for_safety.item()
        side = np.select([value < lower, value > upper], [BELOW, ABOVE], WITHIN).item()
        mode = self.stages.before.modes[0]
        comparison = Comparison(mode, self.quantity, value, lower, upper, side)
        return Grounds((comparison,), side != WITHIN, for_safety)


class RatioDecider(ScopedDecider[RatioRule]):
    """Restores the first design's margin where measured over calculated leaves its range."""

    quantity = THETA

    def triggered(self, states: States, futures: Futures) -> Triggered:
        thetas = futures.thetas[0].mean(axis=1)
        too_high, too_low = thetas > self.rule.upper, thetas < self.rule.lower
        targets = states.first.signed_responses.item() - futures.corrections[0]
        if self.stages.before.modes[0].margin.fails == "above":
            return Triggered(too_high, too_low, targets, thetas)
        return Triggered(too_low, too_high, targets, thetas)


class ProbabilityDecider(ScopedDecider[ProbabilityRule]):
    """Redesigns to the target p_f where the analyst's estimate of p_f leaves its range."""

    quantity = ESTIMATED_PF

    def triggered(self, states: States, futures: Futures) -> Triggered:
        analyst, count = Analyst(self.stages, states.first), len(futures.weights)
        estimates = np.empty(count)
        targets = np.full(count, states.first.signed_responses.item())
        for batch, posteriors in analyst.posteriors_in_batches(futures.thetas):
            estimates[batch] = analyst.pf_of_tested(posteriors)
            rejected = (estimates[batch] < self.rule.lower) | (estimates[batch] > self.rule.upper)
            if rejected.any():
                posterior = posteriors[0].take(rejected)
                targets[batch][rejected] = targets_for_pf(analyst, posterior, self.rule.target)
        too_high, too_low = estimates > self.rule.upper, estimates < self.rule.lower
        return Triggered(too_high, too_low, targets, estimates)


def _thetas_giving(factors: Floats, futures: Futures, row: int) -> Floats:
    """Return the measured over calculated that give these Bayesian corrections in one mode.

    A higher measurement gives a higher correction; with several tests, only roughly.
    """
    corrections, thetas = futures.correction_factors[row], futures.thetas[row].mean(axis=1)
    return np.interp(factors, np.sort(corrections), np.sort(thetas), -np.inf, np.inf)
