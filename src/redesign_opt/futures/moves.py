"""What each kind of rule does in each future."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.futures.analyst import Analyst
from redesign_opt.futures.draw import Futures
from redesign_opt.problem.by_mode import per_mode
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.rules import Policy, ProbabilityRule, RatioRule, Rule
from redesign_opt.reliability.part import BuiltDesigns, Part


@dataclass(frozen=True)
class Policies:
    """Margin policies as arrays, with a row a mode and a column a policy."""

    initial: Floats
    lower: Floats
    upper: Floats
    redesign: Floats

    def take(self, columns: slice | np.ndarray) -> "Policies":
        return Policies(*(own[:, columns] for own in vars(self).values()))

    def stacked(self) -> Floats:
        """With a first axis for the four numbers."""
        return np.array([self.initial, self.lower, self.upper, self.redesign])

    def joined(self, others: Sequence["Policies"]) -> "Policies":
        rows = zip(*(vars(own).values() for own in (self, *others)), strict=True)
        return Policies(*map(np.hstack, rows))

    def __len__(self) -> int:
        return self.initial.shape[1]


@dataclass(frozen=True)
class Moves:
    """Flags have a row a rule and a column a future; `unsafe` has such a table for each mode.

    The redesigns are listed one by one, in the order of the flags: each has its rule, its
    future, and a column of `wanted` demands.
    """

    asked: Floats  # the demands that each rule's first design is sized to
    first: BuiltDesigns
    unsafe: Flags
    redesigned: Flags
    rules: np.ndarray
    futures: np.ndarray
    wanted: Floats

    @property
    def for_safety(self) -> Flags:
        return np.logical_or.reduce(self.unsafe)


@dataclass(frozen=True)
class PartStages:
    """A part before and after redesign. They differ when a rule narrows what may change."""

    before: Part
    after: Part

    def asked(self, rule: Rule) -> Floats:
        """One column: the demands that the rule's first design is sized to."""
        return first_demands(self.before, rule)

    def analyst(self, rule: Rule) -> Analyst:
        return Analyst(self.before, self.after, self.before.build(self.asked(rule)))


def first_demands(part: Part, rule: Rule) -> Floats:
    if rule.initial is None:
        return part.design_map.signed_responses[:, :1]
    margins = per_mode(rule.initial, [mode.name for mode in part.modes])
    return np.array([[mode.margin.to_signed(margins[mode.name])] for mode in part.modes])


def as_arrays(modes: Sequence[FailureMode], policies: Sequence[Policy]) -> Policies:
    """A mode that is not tested never triggers a redesign, and keeps its initial margin."""
    names = [mode.name for mode in modes]
    numbers = np.empty((4, len(modes), len(policies)))
    for column, policy in enumerate(policies):
        four = [per_mode(own, names) for own in vars(policy).values()]
        for row, mode in enumerate(modes):
            initial = four[0][mode.name]
            idle = [initial, -np.inf, np.inf, initial]
            numbers[:, row, column] = [own[mode.name] for own in four] if mode.tested else idle
    return Policies(*numbers)


def signed_responses_at(modes: Sequence[FailureMode], margins: Floats) -> Floats:
    return np.array([mode.margin.to_signed(own) for mode, own in zip(modes, margins, strict=True)])


def margins_at(modes: Sequence[FailureMode], signed_responses: Floats) -> Floats:
    return np.array(
        [mode.margin.from_signed(own) for mode, own in zip(modes, signed_responses, strict=True)]
    )


def policy_triggers(
    modes: Sequence[FailureMode], first: Floats, futures: Futures, policies: Policies
) -> tuple[Flags, Flags]:
    """Where each mode is unsafe, and where there is a redesign. `first` holds demands."""
    tested = np.array([mode.tested for mode in modes])[:, None]
    # Each trigger, as the correction that reaches it.
    highest = np.where(tested, signed_responses_at(modes, policies.lower) - first, np.inf)
    lowest = np.where(tested, signed_responses_at(modes, policies.upper) - first, np.inf)
    corrections = futures.corrections[:, None]
    unsafe = corrections > highest[:, :, None] + 1e-12
    overweight = (corrections < lowest[:, :, None] - 1e-12).all(axis=0) & tested.any()
    return unsafe, np.logical_or.reduce(unsafe) | overweight


def policy_moves(part: Part, futures: Futures, policies: Policies) -> Moves:
    """Eqs. 6 and 7 of the 2014 paper, for a population of policies."""
    asked, tested = (
        signed_responses_at(part.modes, policies.initial),
        [[own.tested] for own in part.modes],
    )
    first = part.build(asked)
    unsafe, redesigned = policy_triggers(part.modes, first.signed_responses, futures, policies)
    rules = np.repeat(np.arange(len(policies)), np.count_nonzero(redesigned, axis=1))
    changed = np.flatnonzero(redesigned) - rules * redesigned.shape[1]  # np.nonzero is slower
    aims = np.where(tested, signed_responses_at(part.modes, policies.redesign), asked)
    wanted = aims.take(rules, axis=1) - futures.corrections.take(changed, axis=1)
    return Moves(asked, first, unsafe, redesigned, rules, changed, wanted)


def rule_moves(stages: PartStages, futures: Futures, rule: Rule) -> Moves:
    """The one row of any rule."""
    if isinstance(rule, Policy):
        return policy_moves(stages.before, futures, as_arrays(stages.before.modes, [rule]))
    first = stages.before.build(stages.asked(rule))
    for_safety, for_weight, wanted = triggered(stages, futures, rule)
    if rule.min_saving is not None:
        saving = first.costs - stages.after.build(wanted[None]).costs
        worth_it = saving >= rule.min_saving * np.abs(first.costs)
        for_weight = for_weight & worth_it
        for_safety = for_safety & (worth_it | (rule.min_saving_for == "weight"))
    redesigned = (for_safety | for_weight)[None]
    rules, changed = np.nonzero(redesigned)
    unsafe = for_safety[None, None]
    return Moves(
        stages.asked(rule), first, unsafe, redesigned, rules, changed, wanted[None, changed]
    )


def triggered(
    stages: PartStages, futures: Futures, rule: RatioRule | ProbabilityRule
) -> tuple[Flags, Flags, Floats]:
    """Where the rule redesigns for safety, where for weight, and to what demand."""
    if isinstance(rule, RatioRule):
        ratios, first = futures.thetas[0].mean(axis=1), stages.before.build(stages.asked(rule))
        high, low = ratios > rule.upper, ratios < rule.lower
        unsafe, heavy = (high, low) if futures.signs[0] > 0 else (low, high)
        return unsafe, heavy, first.signed_responses.item() - futures.corrections[0]
    estimates, wanted = stages.analyst(rule).follow(futures.thetas, rule)
    return estimates > rule.upper, estimates < rule.lower, wanted
