"""What a policy must suit: one or more parts, each in one or more sets of futures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.evaluator import judge
from redesign_opt.futures.running_sums import QuickFigures, RunningSums
from redesign_opt.parts.part import Part
from redesign_opt.problem.rules import Policy
from redesign_opt.problem.terms import PolicyBounds
from redesign_opt.results.outcome import Outcome, worst_ratio


@dataclass(frozen=True)
class Case:
    """Its limits must hold. It counts in the objectives by `weight`, its cost over `unit_cost`."""

    part: Part
    futures: Futures
    name: str = ""
    weight: float = 1.0
    unit_cost: float = 1.0


@dataclass(frozen=True)
class JudgedPolicy:
    """A policy's objectives, its worst figure over its limit, and its outcome in each case."""

    policy: Policy
    cost: float
    redesign_probability: float
    worst_ratio: float
    outcomes: tuple[Outcome, ...]


def verdicts(cases: Sequence[Case], policies: Sequence[Policy]) -> list[JudgedPolicy]:
    """Judge the policies future by future."""
    by_policy = zip(*(judge(case.part, case.futures, policies) for case in cases), strict=True)
    found = []
    for policy, outcomes in zip(policies, by_policy, strict=True):
        pairs = list(zip(cases, outcomes, strict=True))
        found.append(
            JudgedPolicy(
                policy,
                sum(case.weight * own.mean_cost / case.unit_cost for case, own in pairs),
                sum(case.weight * own.redesign_probability for case, own in pairs),
                max(worst_ratio(own, case.part.problem.limits) for case, own in pairs),
                outcomes,
            )
        )
    return found


def as_policies(numbers: Floats) -> list[Policy]:
    return [Policy(*row) for row in numbers.tolist()]


class QuickJudge:
    """The same judgement from running sums: for arrays of policies within `bounds`, and quick."""

    def __init__(self, cases: Sequence[Case], bounds: PolicyBounds) -> None:
        self.cases, self.bounds = cases, bounds
        self._sums = [RunningSums(case.part, case.futures, bounds) for case in cases]
        self._counted = [(c, s) for c, s in zip(cases, self._sums, strict=True) if c.weight]

    def __call__(self, policies: Floats) -> QuickFigures:
        """For policies whose four numbers run along the last axis."""
        totals, excess = np.zeros((3, *policies.shape[:-1])), np.full(policies.shape[:-1], -np.inf)
        for case, sums in zip(self.cases, self._sums, strict=True):
            own = sums(*np.moveaxis(policies, -1, 0))
            shares = [own.cost / case.unit_cost, own.for_safety, own.for_weight]
            totals += case.weight * np.array(shares)
            excess = np.maximum(excess, own.excess)
        return QuickFigures(totals[0], totals[1], totals[2], excess)

    def share_above(self, initial: Floats, margin: Floats) -> Floats:
        """The weighted probability that the corrected margin is above `margin`."""
        shares = [case.weight * sums.share_above(initial, margin) for case, sums in self._counted]
        return np.sum(shares, axis=0)

    def margin_with(self, initial: Floats, share_above: Floats) -> Floats:
        """The inverse of `share_above`. For several parts, it lies between their own."""
        own = [sums.margin_with(initial, share_above) for _, sums in self._counted]
        low, high = np.min(own, axis=0), np.max(own, axis=0)
        for _ in range(14 if len(own) > 1 else 0):
            middle = (low + high) / 2
            too_low = self.share_above(initial, middle) > share_above
            low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
        return (low + high) / 2

    def from_unit(self, unit: Floats) -> Floats:
        """Policies from points of the unit cube, which spans the bounds."""
        initial = between(self.bounds.initial, unit[..., 0])
        lower = initial - self.bounds.window * unit[..., 1]
        upper = initial + self.bounds.window * unit[..., 2]
        return np.stack([initial, lower, upper, between(self.bounds.redesign, unit[..., 3])], -1)


def between(ends: tuple[float, float], unit: Floats) -> Floats:
    return np.minimum(ends[0] + unit * (ends[1] - ends[0]), ends[1])
