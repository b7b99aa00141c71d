"""What a policy must suit, and how it fares there. A **case** is one part in one scenario."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby

import numpy as np

from redesign_opt.futures.draw import Futures
from redesign_opt.futures.outcomes import judge
from redesign_opt.futures.policies import Policies
from redesign_opt.futures.states import Builder, Indices
from redesign_opt.models.parallel.pool import in_parallel
from redesign_opt.models.parallel.tasks import Result, Task
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.rules import MarginRule
from redesign_opt.reliability.part import Part
from redesign_opt.results.front import redesigns_in
from redesign_opt.results.outcome import Outcome, worst_ratio

# NSGA-II only has to come near, so it uses few futures; more where they have unequal weights.
_SEARCH_FUTURES, _MORE_SEARCH_FUTURES = 1024, 2048
# Modes times readings, summed over the cases. A smaller search ends before workers repay starting.
_LARGE_SEARCH = 4
_MOST_SHARES, _POLICIES_A_SHARE = 4, 12  # each share carries a copy of the cases to its worker
_SAME_COST = 1e-6  # relative; a policy that saves less than this is not worth its redesigns


@dataclass(frozen=True)
class Case:
    """One part in one scenario. A policy must meet the limits in every case.

    Attributes:
        part: The sized and sampled part.
        futures: Those from which every reported figure comes.
        few_futures: Fewer and other ones, for exploring.
        groups: For each of the part's modes, the row of the policy that it takes.
        name: For messages; empty for a single part under its stated errors.
        weight: What it counts in the objectives: 0 for a scenario.
        unit_cost: Its cost counts in multiples of this, so that unlike parts can be added.
        builder: Gives the redesigns in place of the part, as a Kriging fit does.
    """

    part: Part
    futures: Futures
    few_futures: Futures
    groups: tuple[int, ...]
    name: str = ""
    weight: float = 1.0
    unit_cost: float = 1.0
    builder: Builder | None = None

    def by_mode(self, policies: Policies) -> Policies:
        """Return the policies with a row for each of this part's modes."""
        return policies.take_rows(self.groups)


@dataclass(frozen=True)
class JudgedPolicy:
    """A policy with its two objectives, its worst p_f over its limit, and its outcome by case.

    `redesigns` is their expected number; with the one plain test, the probability of redesign.
    """

    policy: MarginRule
    cost: float
    redesigns: float
    worst_ratio: float
    outcomes: tuple[Outcome, ...]


def cases_of(prepared: PreparedProblem, search_futures: int | None = None) -> list[Case]:
    """Return the part under its stated errors, and then in each scenario."""
    modes, weights = len(prepared.modes), prepared.futures.weights
    if search_futures is None:
        is_plain = (
            modes == 1 and len(prepared.futures.readings) == 1 and weights.min() == weights.max()
        )
        search_futures = _SEARCH_FUTURES if is_plain else _MORE_SEARCH_FUTURES
    few_futures = prepared.draw_scenarios(search_futures, "search futures")
    groups = (0,) * modes if prepared.bounds.shared else tuple(range(modes))
    cases = [Case(prepared.part, prepared.futures, few_futures[0], groups)]
    for number, scenario in enumerate(prepared.problem.scenarios, start=1):
        futures, name = prepared.scenarios[number], f"scenario '{scenario.name}'"
        cases.append(Case(prepared.part, futures, few_futures[number], groups, name, weight=0.0))
    return cases


def without_scenarios(cases: Sequence[Case]) -> list[Case]:
    """Return the cases that count in the objectives: each part under its stated errors."""
    return [case for case in cases if case.weight]


def by_part(cases: Sequence[Case]) -> list[list[Case]]:
    """Group the cases by their part. Those of one part always stand together."""
    return [list(group) for _, group in groupby(cases, key=lambda case: id(case.part))]


def with_parts(cases: Sequence[Case], new_part: Callable[[list[Case]], Part]) -> list[Case]:
    """Return the cases with each part replaced, by a function of all the cases that share it."""
    changed = []
    for same_part in by_part(cases):
        part = new_part(same_part)
        changed += [replace(case, part=part) for case in same_part]
    return changed


def shared_out(
    cases: Sequence[Case], work: Callable[[Task], Result], tasks: Sequence[Task], stage: str
) -> list[Result]:
    """Return `work(task)` for every task, in parallel if the cases make a large search."""
    if _is_large(cases) and len(tasks) > 1:
        return in_parallel(work, tasks, cases[0].part.model.settings, stage)
    return [work(task) for task in tasks]


def shares_of(cases: Sequence[Case], count: int) -> list[Indices]:
    """Split the rows of so many policies into tasks, whatever the number of workers."""
    shares = min(max(count // _POLICIES_A_SHARE, 1), _MOST_SHARES) if _is_large(cases) else 1
    return np.array_split(np.arange(count), shares)


def judge_policies(cases: Sequence[Case], policies: Sequence[MarginRule]) -> list[JudgedPolicy]:
    """Judge the policies in full: in all the futures, with exact percentiles and with errors."""

    def outcomes_of(rows: Indices) -> list[tuple[Outcome, ...]]:
        some = [policies[row] for row in rows]
        return list(zip(*(judge(case.part, case.futures, some) for case in cases), strict=True))

    by_share = shared_out(cases, outcomes_of, shares_of(cases, len(policies)), "judging policies")
    by_policy = chain.from_iterable(by_share)
    return [_over_all_cases(cases, *pair) for pair in zip(policies, by_policy, strict=True)]


def is_feasible(candidate: JudgedPolicy, budget: float) -> bool:
    """Return whether it meets every limit on p_f, and this budget of redesign."""
    return candidate.worst_ratio <= 1 and candidate.redesigns <= budget


def pareto_front(candidates: Sequence[JudgedPolicy], budget: float) -> list[JudgedPolicy]:
    """Return the feasible policies that no other beats, by rising redesigns."""
    feasible = [candidate for candidate in candidates if is_feasible(candidate, budget)]
    feasible.sort(key=lambda candidate: (round(candidate.redesigns, 12), candidate.cost))
    front = feasible[:1]
    for candidate in feasible[1:]:
        if candidate.cost < front[-1].cost - _SAME_COST * abs(front[-1].cost):
            front.append(candidate)
    return front


def _is_large(cases: Sequence[Case]) -> bool:
    return sum(len(case.groups) * len(case.futures.readings) for case in cases) >= _LARGE_SEARCH


def _over_all_cases(
    cases: Sequence[Case], policy: MarginRule, outcomes: tuple[Outcome, ...]
) -> JudgedPolicy:
    pairs = list(zip(cases, outcomes, strict=True))
    cost = sum(case.weight * outcome.mean_cost / case.unit_cost for case, outcome in pairs)
    redesigns = sum(case.weight * redesigns_in(outcome) for case, outcome in pairs)
    ratio = max(worst_ratio(outcome, case.part.problem) for case, outcome in pairs)
    return JudgedPolicy(policy, cost, redesigns, ratio, outcomes)
