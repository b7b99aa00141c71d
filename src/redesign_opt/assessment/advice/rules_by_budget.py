"""One rounded rule for each of a few redesign budgets.

Each is rounded and judged as the recommended rule is before its audit, so asking for that budget
gives the same rule, unless the audit, or the check here, calls for more room.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from redesign_opt.assessment.advice.decision_table import RuleTabulator
from redesign_opt.assessment.recommendation import rounded_with_room
from redesign_opt.futures.policies import Policies
from redesign_opt.problem.rules import Policy
from redesign_opt.problem.terms import Choice
from redesign_opt.results.advice import Advice
from redesign_opt.results.explanation import RoundRule
from redesign_opt.results.front import Point, choose, policy_of
from redesign_opt.search.cases import Case, JudgedPolicy, is_feasible, judged
from redesign_opt.search.focus import focused
from redesign_opt.search.space import PolicySpace

_BUDGETS = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0)
_MOST_RULES = 6  # beside the one without redesign, and the recommended one


def round_rules(
    cases: Sequence[Case],
    space: PolicySpace,
    front: Sequence[Point],
    best: Point,
    advice: Sequence[Advice],
    tabulators: Sequence[RuleTabulator],
    seed: int,
) -> tuple[RoundRule, ...]:
    """By rising budget, with the recommended one. `advice` and `tabulators` have one a part."""
    stated = advice[0].choice.budget
    recommended = RoundRule(
        math.ceil(1000 * best.redesign_probability) / 1000 if stated is None else float(stated),
        True,
        best.redesign_probability,
        best.mean_cost,
        tuple(own.recommended for own in advice),
        tuple(own.table for own in advice if own.table),
    )
    budgets = _budgets(front[0].redesign_probability, front[-1].redesign_probability, space.most)
    others = [budget for budget in budgets if budget != recommended.budget]
    found: dict[float, JudgedPolicy]
    cases, found = _checked(cases, space, front, others, seed)
    parts = [number for number, case in enumerate(cases) if case.weight]  # not the scenarios
    rules: list[RoundRule] = []
    for budget in sorted([*found, recommended.budget]):
        own = found.get(budget)
        if own is None and rules and rules[-1].outcomes[0].policy == best.policy:
            rules[-1] = replace(recommended, budget=rules[-1].budget)  # it needs no more than that
        elif own is None:
            rules.append(recommended)
        elif not rules or own.cost < rules[-1].mean_cost:  # else the rule before it stays in force
            outcomes = tuple(own.outcomes[number] for number in parts)
            tables = tuple(
                tabulator.table(cases[number].part, cases[number].futures, own.outcomes[number])
                for tabulator, number in zip(tabulators, parts, strict=True)
            )
            rules.append(
                RoundRule(budget, False, own.redesign_probability, own.cost, outcomes, tables)
            )
    return tuple(rules)


def _checked(
    cases: Sequence[Case],
    space: PolicySpace,
    front: Sequence[Point],
    budgets: Sequence[float],
    seed: int,
) -> tuple[Sequence[Case], dict[float, JudgedPolicy]]:
    """By budget, and judged on cases whose designs were checked on the model for these very rules.

    A rule that then exceeds a limit is rounded once more; a budget with no round rule is left out.
    """
    first, kept = judged(cases, [policy_of(front[0])])[0], {}

    def round_policy(task: tuple[Choice, Policy]) -> Policy | None:
        choice, exact = task[0], judged(cases, [task[1]])[0]
        found = rounded_with_room(cases, space, exact, first, choice)
        return None if found is exact else found.policy

    for _ in range(2):
        choices = [Choice(budget=budget) for budget in budgets]
        tasks = [(own, policy_of(choose(front, own))) for own in choices]
        each = [round_policy(task) for task in tasks]
        policies = {budget: own for budget, own in zip(budgets, each, strict=True) if own}
        if not policies:
            break
        arrays = [space.as_arrays(policy) for policy in policies.values()]
        cases = focused(cases, Policies.joined(arrays), seed)
        for budget, own in zip(policies, judged(cases, list(policies.values())), strict=True):
            if is_feasible(own, budget):
                kept[budget] = own
        budgets = [budget for budget in policies if budget not in kept]
    return cases, kept


def _budgets(least: float, last: float, most: float) -> list[float]:
    """Round ones over the front, which runs from `least` to `last`."""
    top = min(next(own for own in _BUDGETS if own >= last), most)
    spread = [own for own in (*_BUDGETS, top) if least <= own <= top]
    return [0.0] * (not least) + sorted(set(spread))[-_MOST_RULES:]
