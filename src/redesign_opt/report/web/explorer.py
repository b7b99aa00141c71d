"""The part of the page in which a reader tries other budgets and prices.

Every rule's words are made here. The script, explorer.js, only picks one rule and shows it.
"""

from dataclasses import dataclass
from typing import Any

from redesign_opt.report.text import comparisons, risks, savings
from redesign_opt.report.text.cells import Table
from redesign_opt.report.text.rule_words import RuleInWords
from redesign_opt.report.text.study import Recommendation, Study
from redesign_opt.report.web.chart import chart
from redesign_opt.report.web.reproducing import evaluate_commands, rule_to_paste
from redesign_opt.report.web.rule_view import RuleView, rule_view
from redesign_opt.results.advice import RoundRule


@dataclass(frozen=True)
class ExploredRule:
    """One rounded rule in words, with a view, a table of risks and a command for each part."""

    budget: str
    recommended: bool
    words: RuleInWords
    gains: str
    views: list[tuple[RuleView, Table]]
    commands: list[list[str]]
    rule_to_paste: str


@dataclass(frozen=True)
class Explorer:
    """What explorer.html shows.

    Attributes:
        rules: The rounded rules; empty, leaving only the chart, if there is no choice of them.
        overview: Those rules as one table.
        cost_unit: What the price of the cost is a price of.
        prices_given: Whether the study chose by prices, and not by a budget.
        data: What the script reads.
    """

    rules: list[ExploredRule]
    overview: Table | None
    cost_unit: str
    prices_given: bool
    data: dict[str, Any]


def explorer(study: Study) -> Explorer:
    overview = comparisons.budget_table(study)
    data = {"chart": chart(study), "rules": [], "axisFactor": study.measure.axis_factor}
    if study.recommendation is None or overview is None:
        return Explorer(rules=[], overview=None, cost_unit="", prices_given=False, data=data)
    return Explorer(
        rules=[_explored_rule(study, rule) for rule in study.rules],
        overview=overview,
        cost_unit=f"{study.cost_unit or 'unit'} of {study.cost_name}",
        prices_given=study.recommendation.choice.budget is None,
        data=data | _data_for_the_controls(study.recommendation),
    )


def _data_for_the_controls(recommendation: Recommendation) -> dict[str, Any]:
    rules = recommendation.rules
    choice = recommendation.choice
    break_even_prices = [_break_even_price(rules[0], rule) for rule in rules]
    redesign_price = choice.redesign_price
    if redesign_price is None:
        # As an example: where the first and the last rule tie, one near the middle wins.
        redesign_price = float(f"{break_even_prices[-1]:.2g}")
    return {
        "rules": [
            {
                "budget": rule.budget,
                "redesigns": rule.redesign_probability,
                "testPrice": rule.outcomes[0].mean_test_price or 0,
                "cost": rule.mean_cost,
                "recommended": rule.recommended,
            }
            for rule in rules
        ],
        "budget": next(rule.budget for rule in rules if rule.recommended),
        "redesignPrice": float(redesign_price),
        "costPrice": float(choice.cost_price or 1),
        "pricesGiven": choice.budget is None,
        "highestBreakEven": max(break_even_prices) or 1.0,  # past it the first rule always wins
    }


def _break_even_price(first: RoundRule, other: RoundRule) -> float:
    """Return the price of a redesign, in units of the cost, at which two rules tie."""
    more_redesigns = other.redesign_probability - first.redesign_probability
    return (first.mean_cost - other.mean_cost) / more_redesigns if more_redesigns > 0 else 0.0


def _explored_rule(study: Study, rule: RoundRule) -> ExploredRule:
    views = [
        (rule_view(part, outcome, table), risks.risk_table(part.problem, outcome))
        for part, outcome, table in zip(study.parts, rule.outcomes, rule.tables, strict=True)
    ]
    problem = study.problems[0]
    flags_can_state_it = len(problem.tests) <= 1
    return ExploredRule(
        budget=study.measure.budget(rule.budget),
        recommended=rule.recommended,
        words=study.rule_in_words(rule.outcomes[0], rule.tables[0]),
        gains=" ".join(savings.saving_lines(study, rule)),
        views=views,
        commands=evaluate_commands(study, rule.outcomes[0]),
        rule_to_paste="" if flags_can_state_it else rule_to_paste(problem, rule.outcomes[0]),
    )
