"""What a policy must suit: one or more parts, each in one or more sets of futures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.deciders import MarginDecider
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.evaluator import in_batches, play
from redesign_opt.futures.outcomes import judge
from redesign_opt.futures.policies import Policies, signed_responses_at
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.states import Builder
from redesign_opt.futures.statistics import TAIL
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.rules import Policy
from redesign_opt.problem.terms import Limit
from redesign_opt.reliability.part import Part
from redesign_opt.results.outcome import Outcome, worst_ratio

_SHARPNESS = 16  # of the step at a percentile's limit: it takes about 10% of p_f to climb
_REACH = 2e-4  # a first design may fall this far short of its demands


@dataclass(frozen=True)
class Case:
    """Its limits must hold. It counts in the objectives by `weight`, its cost over `unit_cost`.

    `slots` says which of a policy's rows each mode takes. The search explores on `few_futures`.
    """

    part: Part
    futures: Futures
    few_futures: Futures
    groups: tuple[int, ...]
    name: str = ""
    weight: float = 1.0
    unit_cost: float = 1.0
    builder: Builder | None = None

    def own(self, policies: Policies) -> Policies:
        return policies.take_rows(self.groups)


@dataclass(frozen=True)
class JudgedPolicy:
    """A policy's objectives, its worst figure over its limit, and its outcome in each case."""

    policy: Policy
    cost: float
    redesign_probability: float
    worst_ratio: float
    outcomes: tuple[Outcome, ...]


@dataclass(frozen=True)
class QuickFigures:
    """For policies along the last axis. `excesses` has a row a limit: the log of figure over it."""

    costs: Floats
    chances: Floats  # of redesign
    excesses: Floats

    @property
    def excess(self) -> Floats:
        return self.excesses.max(axis=0)


def cases_of(prepared: PreparedProblem, few: int | None = None) -> list[Case]:
    """The part in the stated world, which alone counts in the objectives, and each scenario."""
    plain = prepared.futures.weights.min() == prepared.futures.weights.max()
    few = few or (1024 if plain and len(prepared.modes) == 1 else 2048)
    groups = (
        (0,) * len(prepared.modes) if prepared.bounds.shared else tuple(range(len(prepared.modes)))
    )
    names = ["", *(f"scenario '{world.name}'" for world in prepared.problem.scenarios)]
    return [
        Case(prepared.part, futures, fewer, groups, name, weight=0.0 if name else 1.0)
        for name, futures, fewer in zip(
            names, prepared.scenarios, prepared.draw_scenarios(few, "search futures"), strict=True
        )
    ]


def judged(cases: Sequence[Case], policies: Sequence[Policy]) -> list[JudgedPolicy]:
    """In full, with exact percentiles and with errors."""
    by_case = [judge(case.part, case.futures, policies) for case in cases]
    found = []
    for policy, outcomes in zip(policies, zip(*by_case, strict=True), strict=True):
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


def quick_figures(cases: Sequence[Case], policies: Policies) -> QuickFigures:
    """Only what a search needs, from the same futures, and smooth enough to take slopes of."""
    costs, chances, excesses = np.zeros(len(policies)), np.zeros(len(policies)), []
    for case in cases:
        part, futures, own, rows = case.part, case.futures, case.own(policies), []
        for batch in in_batches(own, futures):
            found = play(
                PartStages.of(part), futures, MarginDecider(part, own.take(batch)), case.builder
            )
            states = found.states
            costs[batch] += case.weight / case.unit_cost * (found.costs @ futures.weights)
            chances[batch] += case.weight * (states.redesigned @ futures.weights)
            short = (states.first.signed_responses - states.first_targets).max(axis=0)
            rows.append(
                [
                    *_excesses(found.pf_before, futures.weights, part.problem.limits.before),
                    *_excesses(found.pf_after, futures.weights, part.problem.limits.after),
                    np.where(short > _REACH, 1 + 30 * short, -50),
                ]
            )
        excesses.append(np.hstack(rows))
    return QuickFigures(costs, chances, np.vstack(excesses))


def redesign_chances(cases: Sequence[Case], policies: Policies) -> Floats:
    """The probability of redesign alone, which needs no redesign to be sized."""
    chances = np.zeros(len(policies))
    for case in (case for case in cases if case.weight):
        modes, own = case.part.modes, case.own(policies)
        first = case.part.build(signed_responses_at(modes, own.initial)).signed_responses
        for batch in in_batches(own, case.futures):
            redesigned = MarginDecider(case.part, own.take(batch)).triggers(
                first[:, batch, None], case.futures
            )[1]
            chances[batch] += case.weight * (redesigned @ case.futures.weights)
    return chances


def with_each_part(cases: Sequence[Case], change: Callable[[list[Case]], dict]) -> list[Case]:
    """The cases with the fields that `change` gives, from all the cases of the same part."""
    groups: dict[int, list[Case]] = {}
    for case in cases:
        groups.setdefault(id(case.part), []).append(case)
    changes = {key: change(group) for key, group in groups.items()}
    return [replace(case, **changes[id(case.part)]) for case in cases]


def _excesses(pf: Floats, weights: Floats, limit: Limit) -> list[Floats]:
    found = []
    if limit.mean is not None:
        found.append(np.log(pf @ weights / limit.mean))
    if limit.p95 is not None:
        # The share of futures beyond the limit, and by how much p_f must fall to make that 5%.
        odds = pf * (1 / limit.p95)
        np.clip(odds, 1e-3, 1e3, out=odds)
        for _ in range(int(np.log2(_SHARPNESS))):
            odds *= odds
        beyond = np.divide(odds, 1 + odds, out=odds)
        share = beyond @ weights
        slope = _SHARPNESS * (1 - np.square(beyond, out=beyond) @ weights / share)
        found.append(np.log(share / TAIL) / np.maximum(slope, 0.4))
    return found


def is_feasible(found: JudgedPolicy, budget: float) -> bool:
    return found.worst_ratio <= 1 and found.redesign_probability <= budget


def cheaper_than_before(tried: list[JudgedPolicy], most: float) -> list[JudgedPolicy]:
    """The feasible ones that no other beats, by rising probability of redesign."""
    feasible, front = [own for own in tried if is_feasible(own, most)], list[JudgedPolicy]()
    for own in sorted(feasible, key=lambda own: (round(own.redesign_probability, 12), own.cost)):
        if not front or own.cost < front[-1].cost - 1e-6 * abs(front[-1].cost):
            front.append(own)
    return front
