"""One rounded rule for each of a few redesign budgets.

Each is rounded and judged as the recommended rule is before its audit, so asking for that budget
gives the same rule, unless the audit then calls for more room.
"""

import math
from collections.abc import Sequence

from redesign_opt.advice.decision_table import RuleTabulator
from redesign_opt.analyses.recommending import rounded_with_room
from redesign_opt.problem.terms import Choice
from redesign_opt.results.advice import Advice
from redesign_opt.results.explanation import RoundRule
from redesign_opt.results.front import Point, choose, policy_of
from redesign_opt.search.cases import Case, judged
from redesign_opt.search.space import PolicySpace
from redesign_opt.workers.pool import progress

_BUDGETS = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0)
_MOST_RULES = 6  # beside the one without redesign, and the recommended one


def round_rules(
    cases: Sequence[Case],
    space: PolicySpace,
    front: Sequence[Point],
    best: Point,
    advice: Sequence[Advice],
    tabulators: Sequence[RuleTabulator],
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
    first = judged(cases, [policy_of(front[0])])[0]
    parts = [number for number, case in enumerate(cases) if case.weight]  # not the scenarios
    budgets: list[float] = _budgets(
        front[0].redesign_probability, front[-1].redesign_probability, space.most
    )
    rules: list[RoundRule] = []
    settings = cases[0].part.model.settings
    for budget in progress(sorted({*budgets, recommended.budget}), settings, "rounding rules"):
        if budget == recommended.budget:
            rules.append(recommended)
            continue
        choice = Choice(budget=budget)
        exact = judged(cases, [policy_of(choose(front, choice))])[0]
        found = rounded_with_room(cases, space, exact, first, choice)
        # More budget that buys nothing leaves the rule before it in force.
        if found is not exact and not (rules and found.cost >= rules[-1].mean_cost):
            outcomes = tuple(found.outcomes[number] for number in parts)
            tables = tuple(
                tabulator.table(cases[number].part, cases[number].futures, found.outcomes[number])
                for tabulator, number in zip(tabulators, parts, strict=True)
            )
            rules.append(
                RoundRule(budget, False, found.redesign_probability, found.cost, outcomes, tables)
            )
    return tuple(rules)


def _budgets(least: float, last: float, most: float) -> list[float]:
    """Round ones over the front, which runs from `least` to `last`."""
    top = min(next(own for own in _BUDGETS if own >= last), most)
    spread = [own for own in (*_BUDGETS, top) if least <= own <= top]
    return [0.0] * (not least) + sorted(set(spread))[-_MOST_RULES:]
