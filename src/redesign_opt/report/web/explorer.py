"""The interactive front. Each policy's words are made here; the script only picks and shows."""

import math
from dataclasses import dataclass
from typing import Any

from redesign_opt.files.output import csv_text
from redesign_opt.problem.terms import Choice
from redesign_opt.report.tables import front_rows
from redesign_opt.report.web.cells import Table
from redesign_opt.report.web.chart import chart
from redesign_opt.report.web.outcomes import joint_rows, outcome_rows, part_tables
from redesign_opt.report.web.risks import risk_table
from redesign_opt.results.front import Front, JointFront, choose
from redesign_opt.results.wording import policy_sentence, rule_sentence


@dataclass(frozen=True)
class View:
    """One policy of the front. All of a front's views have tables of the same shape."""

    heading: str
    rule: str
    tables: list[Table]
    csv_row: Table


@dataclass(frozen=True)
class Explorer:
    """`first` is the view that the page opens with; `data` is what the script reads."""

    first: View
    least: str
    cost_unit: str
    prices_given: bool
    data: dict[str, Any]


def explorer(result: Front | JointFront) -> Explorer:
    chances = [float(own.redesign_probability) for own in result.outcomes]
    costs = [float(own.mean_cost) for own in result.outcomes]
    budgets = [_budget_for(*pair) for pair in zip(chances, [*chances[1:], math.inf], strict=True)]
    if isinstance(result, JointFront):
        choice, cost_unit = result.choice, "unit of relative cost"
        start = result.outcomes.index(choose(result.outcomes, choice))
    else:
        labels, middle = result.problem.labels, Choice(budget=budgets[len(budgets) // 2])
        choice = result.advice.choice if result.advice else middle
        cost_unit = f"{labels.cost_unit or 'unit'} of {labels.cost}"
        start = result.outcomes.index(choose(result.outcomes, choice))
    views, prices_given = _views(result), choice.budget is None
    # Past this ratio of the prices, the first policy always wins.
    steepest = max(
        (
            (costs[0] - c) / (p - chances[0])
            for p, c in zip(chances, costs, strict=True)
            if p > chances[0]
        ),
        default=1.0,
    )
    # The front's overall slope picks a policy near its middle.
    example = float(f"{(costs[0] - costs[-1]) / (chances[-1] - chances[0] or 1):.2g}")
    data = {
        "policies": [
            {"chance": chance, "cost": cost, "budget": budget, "texts": _texts(view)}
            for chance, cost, budget, view in zip(chances, costs, budgets, views, strict=True)
        ],
        "budget": budgets[start] if choice.budget is None else float(choice.budget),
        "redesignPrice": example if choice.redesign_price is None else float(choice.redesign_price),
        "costPrice": float(choice.cost_price or 1),
        "steepest": steepest,
        "chart": chart(result),
    }
    return Explorer(views[start], f"{100 * budgets[0]:.10g}%", cost_unit, prices_given, data)


def _budget_for(chance: float, following: float) -> float:
    """A short budget under which the policy with this probability of redesign is chosen."""
    for places in range(3, 12):
        budget = math.ceil(chance * 10**places) / 10**places
        if chance <= budget < following:
            return budget
    return chance


def _views(result: Front | JointFront) -> list[View]:
    rows = front_rows(result)
    header, *lines = csv_text(list(rows[0]), [list(row.values()) for row in rows]).splitlines()
    names, views = header.split(","), []
    for index, line in enumerate(lines):
        if isinstance(result, Front):
            own = result.outcomes[index]
            rule, figures = rule_sentence(result.problem, own), outcome_rows(result, own)
            tables = [risk_table(result.problem, own, "Its risks")]
        else:
            shared = result.outcomes[index]
            rule = policy_sentence(result.parts[0].problem, shared.policy)
            figures, tables = joint_rows(result, shared), part_tables(result, shared)
        if not rows[index]["redesign_probability"]:
            rule += " No simulated future leads to a redesign."
        views.append(
            View(
                heading=f"Policy {index + 1} of {len(lines)} (line {index + 2} of front.csv)",
                rule=rule,
                tables=[Table("Its outcome", [], list(figures.items())), *tables],
                csv_row=Table(
                    "As in front.csv, where probabilities are fractions",
                    [],
                    list(zip(names, line.split(","), strict=True)),
                ),
            )
        )
    return views


def _texts(view: View) -> list[str]:
    """What differs between views, in the order of the page."""
    rows = [row for table in (*view.tables, view.csv_row) for row in table.rows]
    return [view.heading, view.rule, *(cell for row in rows for cell in row[1:])]
