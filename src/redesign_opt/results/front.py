"""Pareto fronts, of one part and of one policy for several parts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from redesign_opt.checks import Check
from redesign_opt.errors import InputError
from redesign_opt.problem.rules import Policy
from redesign_opt.problem.terms import Choice
from redesign_opt.results.advice import Advice
from redesign_opt.results.context import Accuracy, ProblemSummary
from redesign_opt.results.explanation import RoundRule
from redesign_opt.results.identity import Identity
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.stored import Stored
from redesign_opt.results.verdict import Audit, Transfer


@dataclass(frozen=True)
class Front(Stored):
    """The policies that trade mean cost against probability of redesign, by rising probability.

    Every figure in `outcomes` was checked without Kriging. `no_redesign` is the least margin
    that meets the limits with no redesign, inside the policy bounds or not; None if no design
    does. `cloud` holds (probability of redesign, mean cost) of the feasible policies in a Latin
    hypercube, by Kriging alone. `advice` is None until `advise` adds it.
    """

    _kind = "front"

    problem: ProblemSummary
    method: str
    outcomes: tuple[Outcome, ...] = field(repr=False)
    no_redesign: Outcome | None
    accuracy: Accuracy
    warnings: tuple[str, ...]
    advice: Advice | None
    cloud: tuple[tuple[float, float], ...] = field(repr=False)
    checks: tuple[Check, ...] = ()
    identity: Identity | None = None

    def best(self, *, max_redesign_probability: float) -> Outcome:
        """The outcome of least mean cost within this probability of redesign."""
        return choose(self.outcomes, Choice(budget=max_redesign_probability))

    def cheapest(self, *, max_redesign_probability: float) -> Policy:
        """The policy of that outcome."""
        return policy_of(self.best(max_redesign_probability=max_redesign_probability))


@dataclass(frozen=True)
class JointOutcome:
    """One policy for several parts. The first two figures are weighted means over the parts.

    `mean_cost` is relative: each part's over that of the first policy on its own front.
    `given_up` is each part's cost over that of its own best policy at the same probability of
    redesign, less 1.
    """

    policy: Policy
    redesign_probability: float
    mean_cost: float
    parts: tuple[Outcome, ...]
    given_up: tuple[float, ...]


@dataclass(frozen=True)
class JointFront(Stored):
    """The front of one policy for all of `parts`, which holds each one's own front.

    `verdict` is on the recommended policy, by its `audits`, one a part. `part_advice` says what
    it means for each part. `rules` has one rounded rule for each of a few budgets.
    """

    _kind = "joint front"

    parts: tuple[Front, ...] = field(repr=False)
    weights: tuple[float, ...]
    outcomes: tuple[JointOutcome, ...] = field(repr=False)
    choice: Choice
    choice_assumed: bool
    rule: str
    recommended: JointOutcome
    warnings: tuple[str, ...]
    verdict: str | None = None
    audits: tuple[Audit, ...] = ()
    transfers: tuple[Transfer | None, ...] = ()
    checks: tuple[Check, ...] = ()
    part_advice: tuple[Advice, ...] = field(default=(), repr=False)
    rules: tuple[RoundRule, ...] = field(default=(), repr=False)

    def best(self, *, max_redesign_probability: float) -> JointOutcome:
        """The outcome of least mean cost within this probability of redesign."""
        return choose(self.outcomes, Choice(budget=max_redesign_probability))

    def cheapest(self, *, max_redesign_probability: float) -> Policy:
        """The policy of that outcome."""
        return self.best(max_redesign_probability=max_redesign_probability).policy


Point = TypeVar("Point", Outcome, JointOutcome)


def choose(outcomes: Sequence[Point], choice: Choice) -> Point:
    best = min(
        outcomes, key=lambda point: price(choice, point.mean_cost, point.redesign_probability)
    )
    if choice.budget is not None and best.redesign_probability > choice.budget:
        least = min(point.redesign_probability for point in outcomes)
        raise InputError(
            f"no policy on the front keeps the probability of redesign within {choice.budget:g}; "
            f"the least is {least:.4g}"
        )
    return best


def price(choice: Choice, cost: float, redesign_probability: float) -> float:
    """What the choice minimises; infinite past its budget."""
    if choice.redesign_price is not None and choice.cost_price is not None:
        return choice.cost_price * cost + choice.redesign_price * redesign_probability
    return cost if redesign_probability <= (choice.budget or 0) else float("inf")


def policy_of(outcome: Outcome | JointOutcome) -> Policy:
    """The policy of a point on a front, where no other kind of rule occurs."""
    assert isinstance(outcome.policy, Policy)
    return outcome.policy
