"""The tables that answer: what if we are wrong, what is worth buying, could any rule do better?"""

from redesign_opt.report.text import cells, risks
from redesign_opt.report.text.cells import NONE, Table
from redesign_opt.report.text.wording import risk_name
from redesign_opt.results.advice import Advice
from redesign_opt.results.context import ProblemSummary
from redesign_opt.results.front import Front
from redesign_opt.results.numbers import decimals
from redesign_opt.results.outcome import limit_ratios


def what_if(problem: ProblemSummary, advice: Advice) -> Table:
    limits, rows = problem.limits, []
    for world in advice.what_if:
        own, ratios = world.outcome, limit_ratios(world.outcome, limits)
        worst = max(ratios, key=lambda key: ratios[key])
        rows.append(
            [
                world.name,
                risks.share_of_limit(ratios[worst]),
                f"{risks.MEASURES[worst]}: {risks.risk(limits, own, *worst)}",
                cells.redesign_chance(own),
                cells.cost(problem, own.mean_cost, own.mean_cost_error),
            ]
        )
    header = [
        "Model error",
        "Share of the limit",
        f"Worst {risk_name(problem)}, {risks.risk_unit(limits)[0]}",
        "Probability of redesign",
        f"Mean {problem.labels.cost}",
    ]
    return Table("The recommended rule under other model errors", header, rows)


def purchases(problem: ProblemSummary, advice: Advice) -> Table:
    price, rows = advice.choice.cost_price, []
    header = ["With", f"Mean {problem.labels.cost}", "Against today"]
    for own in advice.purchases:
        row = [
            own.name,
            cells.cost(problem, own.mean_cost, own.error),
            cells.saving(problem, own.mean_cost + own.saving, own.mean_cost)
            if own.saving
            else NONE,
        ]
        if price:
            worth = price * own.saving
            row.append(cells.estimate(worth, 0, decimals(worth, 2)) if worth else NONE)
        rows.append(row)
    header += ["Worth, at the stated price"] if price else []
    budget = advice.choice.budget
    if budget is None:
        budget = advice.unrounded.redesign_probability
    if problem.policy_bounds:
        budget = min(budget, problem.policy_bounds.max_redesign_probability)
    return Table(
        f"With better knowledge, at a redesign budget of {100 * budget:.3g}%", header, rows
    )


def bounds(front: Front, advice: Advice) -> Table:
    problem, rows = front.problem, []
    for bound in advice.bounds:
        budget = max(bound.budget, front.outcomes[0].redesign_probability)  # budgets are rounded
        best = front.best(max_redesign_probability=budget)
        rows.append(
            [
                f"{100 * bound.budget:.3g}%",
                cells.cost(problem, best.mean_cost, best.mean_cost_error),
                cells.cost(problem, bound.mean_cost),
                cells.saving(problem, best.mean_cost, bound.mean_cost),
            ]
        )
    header = ["Redesign budget", "Best on the front", "no rule does better than", "which is"]
    return Table(f"The lower bound on the mean {problem.labels.cost}", header, rows)
