"""The explorer. Every rule's words are made here; the script only picks one and shows it."""

from dataclasses import dataclass
from typing import Any

from redesign_opt.report.text import comparisons, parts, risks
from redesign_opt.report.text.cells import Table
from redesign_opt.report.text.parts import Result
from redesign_opt.report.web.chart import chart
from redesign_opt.report.web.reproducing import evaluate_commands
from redesign_opt.report.web.rule_view import RuleView, rule_view
from redesign_opt.results.explanation import RoundRule
from redesign_opt.results.front import Front


@dataclass(frozen=True)
class Step:
    """One rounded rule. `commands` audit it, one a part."""

    budget: str
    recommended: bool
    rule: str
    gains: str
    views: list[tuple[RuleView, Table]]
    commands: list[list[str]]


@dataclass(frozen=True)
class Explorer:
    """Without other rules than the recommended one there are no `steps`, only the chart."""

    steps: list[Step]
    overview: Table | None
    cost_unit: str
    prices_given: bool
    data: dict[str, Any]


def explorer(result: Result) -> Explorer:
    found, overview = parts.recommending(result), comparisons.by_budget(result)
    data: dict[str, Any] = {"chart": chart(result), "rules": []}
    if found is None or overview is None:
        return Explorer([], None, "", False, data)
    rules, choice = found.rules, found.choice
    first, last, best = rules[0], rules[-1], next(own for own in rules if own.recommended)

    def slope(rule: RoundRule) -> float:
        """What a whole redesign would save, at the rate from the first rule to this one."""
        chance = rule.redesign_probability - first.redesign_probability
        return (first.mean_cost - rule.mean_cost) / chance if chance > 0 else 0.0

    example = float(f"{slope(last):.2g}")  # which picks a rule near the middle
    data |= {
        "rules": [
            {
                "budget": own.budget,
                "chance": own.redesign_probability,
                "cost": own.mean_cost,
                "recommended": own.recommended,
            }
            for own in rules
        ],
        "budget": best.budget,
        "redesignPrice": example if choice.redesign_price is None else float(choice.redesign_price),
        "costPrice": float(choice.cost_price or 1),
        "pricesGiven": choice.budget is None,
        "steepest": max(map(slope, rules)) or 1.0,  # past this the first rule always wins
    }
    unit = "unit of relative cost"
    if isinstance(result, Front):
        unit = f"{result.problem.labels.cost_unit or 'unit'} of {result.problem.labels.cost}"
    return Explorer(
        [_step(result, own) for own in rules], overview, unit, choice.budget is None, data
    )


def _step(result: Result, rule: RoundRule) -> Step:
    each = list(zip(parts.named_parts(result).items(), rule.outcomes, rule.tables, strict=True))
    return Step(
        budget=comparisons.budget_text(rule),
        recommended=rule.recommended,
        rule=parts.sentence_for(result, rule.outcomes[0]),
        gains=" ".join(comparisons.gains(result, rule)),
        views=[
            (rule_view(name, part.problem, own, table), risks.risk_table(part.problem, own))
            for (name, part), own, table in each
        ],
        commands=evaluate_commands(result, rule.outcomes[0]),
    )
