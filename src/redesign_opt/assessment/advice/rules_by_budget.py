"""The best round rule for each of a few redesign budgets.

Each is rounded as the recommended rule is before its audit. So asking for that budget gives the
same rule, unless the audit calls for a larger back-off.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from redesign_opt.arrays import Floats
from redesign_opt.assessment.advice.decision_table import RuleTabulator
from redesign_opt.assessment.recommendation import back_off_for_errors
from redesign_opt.futures.states import Indices
from redesign_opt.problem.rules import MarginRule
from redesign_opt.problem.terms import Choice
from redesign_opt.results.advice import Advice, RoundRule
from redesign_opt.results.front import FrontOutcome, choose, policy_of, redesigns_in
from redesign_opt.search.accuracy import accurate_for
from redesign_opt.search.cases import Case, JudgedPolicy, is_feasible, judge_policies, shared_out
from redesign_opt.search.rounding import rounded
from redesign_opt.search.space import PolicySpace
from redesign_opt.search.verify import Examined, verify

_ROUND_BUDGETS = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0)
_MOST_RULES = 6  # beside the one without redesign, and the recommended one


def round_rules(
    cases: Sequence[Case],
    space: PolicySpace,
    front: Sequence[FrontOutcome],
    best: FrontOutcome,
    advice: Sequence[Advice],
    tabulators: Sequence[RuleTabulator],
    seed: int,
) -> tuple[RoundRule, ...]:
    """Return the rules by rising budget, with the recommended one, `best`, among them.

    `advice` and `tabulators` have one entry a part. A budget whose rule would save nothing on the
    rule before it is left out.
    """
    recommended = _recommended_rule(best, advice)
    budgets = [
        budget for budget in _budgets(front, space.most_redesigns) if budget != recommended.budget
    ]
    by_budget: dict[float, JudgedPolicy]
    cases, by_budget = _verified_rules(cases, space, front, budgets, seed)
    rules: list[RoundRule] = []
    for budget in sorted([*by_budget, recommended.budget]):
        if budget in by_budget:
            if not rules or by_budget[budget].cost < rules[-1].mean_cost:
                rules.append(_with_tables(cases, tabulators, budget, by_budget[budget]))
        elif rules and rules[-1].outcomes[0].policy == best.policy:
            rules[-1] = replace(recommended, budget=rules[-1].budget)  # it needs no more than that
        else:
            rules.append(recommended)
    return tuple(rules)


def _recommended_rule(best: FrontOutcome, advice: Sequence[Advice]) -> RoundRule:
    budget = advice[0].choice.budget
    if budget is None:  # it was chosen by prices
        budget = math.ceil(1000 * redesigns_in(best)) / 1000
    outcomes = tuple(of_part.recommended for of_part in advice)
    tables = tuple(of_part.table for of_part in advice if of_part.table)
    return RoundRule(float(budget), True, redesigns_in(best), best.mean_cost, outcomes, tables)


def _with_tables(
    cases: Sequence[Case], tabulators: Sequence[RuleTabulator], budget: float, rule: JudgedPolicy
) -> RoundRule:
    pairs = zip(cases, rule.outcomes, strict=True)
    by_part = [(case, outcome) for case, outcome in pairs if case.weight]  # not the scenarios
    outcomes = tuple(outcome for _, outcome in by_part)
    tables = tuple(
        tabulator.table(case.part, case.futures, outcome)
        for tabulator, (case, outcome) in zip(tabulators, by_part, strict=True)
    )
    return RoundRule(budget, False, rule.redesigns, rule.cost, outcomes, tables)


def _verified_rules(
    cases: Sequence[Case],
    space: PolicySpace,
    front: Sequence[FrontOutcome],
    budgets: Sequence[float],
    seed: int,
) -> tuple[Sequence[Case], dict[float, JudgedPolicy]]:
    """Round a rule for each budget, and judge it once its designs are checked on the model.

    Return the refined cases, and the rules by budget. One with no round rule is left out.
    """
    choices = [Choice(budget=budget) for budget in budgets]
    unrounded = [policy_of(choose(front, choice)) for choice in choices]

    def round_policy(cases: Sequence[Case], row: int) -> MarginRule | None:
        (exact,) = judge_policies(cases, [unrounded[row]])
        rule = rounded(cases, space, exact, choices[row], back_off_for_errors(cases, exact))
        return None if rule is exact else rule.policy

    def attempt(
        cases: Sequence[Case], rows: Indices, _: Floats
    ) -> tuple[Sequence[Case], list[Examined[JudgedPolicy | None]]]:
        proposed = shared_out(cases, partial(round_policy, cases), rows.tolist(), "rounding rules")
        if any(proposed):
            cases = accurate_for(cases, space.as_arrays(*filter(None, proposed)), seed)
        pairs = zip(proposed, rows, strict=True)
        return cases, [_examine(cases, policy, budgets[row]) for policy, row in pairs]

    cases, rules = verify(cases, attempt, [0.0] * len(budgets))
    return cases, {budget: rule for budget, rule in zip(budgets, rules, strict=True) if rule}


def _examine(
    cases: Sequence[Case], policy: MarginRule | None, budget: float
) -> Examined[JudgedPolicy | None]:
    if policy is None:
        return Examined(None)
    (rule,) = judge_policies(cases, [policy])
    # It was feasible when it was rounded, so only newly sized designs can have changed that.
    return Examined(rule) if is_feasible(rule, budget) else Examined(None, outdated=True)


def _budgets(front: Sequence[FrontOutcome], most: float) -> list[float]:
    """Return round budgets over the whole front, of which none is above `most`."""
    least, last = redesigns_in(front[0]), redesigns_in(front[-1])
    highest = min(next((budget for budget in _ROUND_BUDGETS if budget >= last), most), most)
    within = {budget for budget in (*_ROUND_BUDGETS, highest) if least <= budget <= highest}
    budgets: list[float] = sorted(within)[-_MOST_RULES:]
    return budgets if least else [0.0, *budgets]
