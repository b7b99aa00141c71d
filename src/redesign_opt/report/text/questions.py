"""The tables that answer: what if we are wrong, what is worth buying, could any rule do better?"""

from redesign_opt.report.text import cells, risks
from redesign_opt.report.text.cells import NONE, Table
from redesign_opt.report.text.redesigns import redesign_measure, redesigns_with_error
from redesign_opt.report.text.study import Study
from redesign_opt.report.text.wording import risk_name
from redesign_opt.results.advice import Advice
from redesign_opt.results.front import redesigns_in
from redesign_opt.results.number_text import decimals
from redesign_opt.results.outcome import limit_ratios
from redesign_opt.results.summaries import ProblemSummary


def what_if_table(problem: ProblemSummary, advice: Advice) -> Table:
    """Return the recommended rule's worst risk and its objectives under other model errors."""
    rows, headings = [], risks.headings(problem)
    for case in advice.what_if:
        ratios = limit_ratios(case.outcome, problem)
        worst = max(ratios, key=lambda figure: ratios[figure])
        rows.append(
            [
                case.name,
                risks.share_of_limit(ratios[worst]),
                f"{headings[worst]}: {risks.risk_cell(problem, case.outcome, worst)}",
                redesigns_with_error(case.outcome),
                cells.mean_cost(problem, case.outcome),
            ]
        )
    header = [
        "Model error",
        "Share of the limit",
        f"Worst {risk_name(problem)}, {risks.risk_unit(problem).name}",
        redesign_measure(problem).name,
        f"Mean {problem.labels.cost}",
    ]
    return Table("The recommended rule under other model errors", header, rows)


def purchase_table(study: Study) -> Table | None:
    """Return what a better model or test would save; None if that was not asked for."""
    if not (study.recommendation and study.recommendation.purchases):
        return None
    (part,) = study.advised_parts
    assert part.advice
    cost_price = part.advice.choice.cost_price
    header = ["With", f"Mean {study.cost_name}", "Against today"]
    if cost_price:
        header.append("Worth, at the stated price")
    rows = []
    for purchase in study.recommendation.purchases:
        cost_today = purchase.mean_cost + purchase.saving
        saving = cells.saving(part.problem, cost_today, purchase.mean_cost)
        row = [
            purchase.name,
            cells.cost(part.problem, purchase.mean_cost, purchase.error),
            saving if purchase.saving else NONE,
        ]
        if cost_price:
            worth = cost_price * purchase.saving
            row.append(cells.estimate(worth, 0, decimals(worth, 2)) if worth else NONE)
        rows.append(row)
    budget = _budget_of_purchases(part.problem, part.advice)
    caption = f"With better knowledge, at a {study.measure.budget_phrase(budget)}"
    return Table(caption, header, rows)


def _budget_of_purchases(problem: ProblemSummary, advice: Advice) -> float:
    budget = advice.choice.budget
    if budget is None:
        budget = redesigns_in(advice.unrounded)
    if problem.policy_bounds:
        budget = min(budget, problem.policy_bounds.max_redesign_probability)
    return budget


def bound_table(study: Study) -> Table | None:
    """Return the front against the lower bounds; None if they were not asked for."""
    if not (study.recommendation and study.recommendation.bounds):
        return None
    (part,) = study.parts
    least_probability = part.front.outcomes[0].redesign_probability
    rows = []
    for bound in study.recommendation.bounds:
        # A bound's budget is rounded, and so can lie just below the front's first point.
        best = part.front.best(max_redesign_probability=max(bound.budget, least_probability))
        rows.append(
            [
                f"{100 * bound.budget:.3g}%",
                cells.mean_cost(part.problem, best),
                cells.cost(part.problem, bound.mean_cost),
                cells.saving(part.problem, best.mean_cost, bound.mean_cost),
            ]
        )
    header = ["Redesign budget", "Best on the front", "no rule does better than", "which is"]
    return Table(f"The lower bound on the mean {study.cost_name}", header, rows)
