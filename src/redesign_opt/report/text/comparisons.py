"""The recommended rule against the others: no redesign, the current rule, and other budgets."""

import math

from redesign_opt.report.text import cells, risks
from redesign_opt.report.text.cells import NEVER, NONE, Alarm, Cell, Table
from redesign_opt.report.text.redesigns import programme_figures
from redesign_opt.report.text.savings import LEAST_SAVING_SHOWN
from redesign_opt.report.text.study import AdvisedPart, Study, cheapest_without_redesign
from redesign_opt.report.text.wording import dimension, margin_text
from redesign_opt.results.advice import RoundRule
from redesign_opt.results.front import Front, policy_of
from redesign_opt.results.margins import (
    Margins,
    margins_by_mode,
    margins_by_test,
    margins_of_all_parts,
)
from redesign_opt.results.number_text import percent, with_unit
from redesign_opt.results.outcome import Outcome, limit_ratios, worst_ratio
from redesign_opt.results.summaries import ModeSummary, ProblemSummary, mode_summaries
from redesign_opt.results.verdict import MEETS


def out_of_reach_sentence(outcome: Outcome) -> str:
    """Say how often the design bounds stop a redesign; empty if they never do."""
    if not outcome.out_of_reach:
        return ""
    return (
        f"The design bounds stop a redesign short of its margin in {percent(outcome.out_of_reach)} "
        "of futures. The figures allow for that."
    )


def comparison_tables(part: AdvisedPart) -> list[Table]:
    """Return one part's costs and risks, with a column for each rule."""
    problem = part.problem
    advice = part.advice
    rules = [("Recommended", part.outcome, part.verdict)]
    if no_redesign := cheapest_without_redesign(part.front):
        rules.append(("No redesign", no_redesign, None))
    if advice and advice.current:
        rules.append(("Current rule", advice.current, advice.current_verdict))

    cost_columns = {name: _cost_column(part.front, outcome) for name, outcome, _ in rules}
    risk_columns = {
        name: _risk_column(problem, outcome, verdict) for name, outcome, verdict in rules
    }
    risk_columns["Limit"] = {
        heading: risks.limit_cell(problem, figure)
        for figure, heading in risks.headings(problem).items()
    }
    return [
        cells.side_by_side("Cost and redesign", cost_columns),
        cells.side_by_side(f"{risks.caption(part.problem)}, by rule", risk_columns),
    ]


def _cost_column(front: Front, outcome: Outcome) -> dict[str, str]:
    problem = front.problem
    column = {f"Mean {problem.labels.cost}": cells.mean_cost(problem, outcome)}
    if no_redesign := cheapest_without_redesign(front):
        saving = cells.saving(problem, no_redesign.mean_cost, outcome.mean_cost)
        column["Against no redesign"] = saving
    column |= programme_figures(problem, outcome)
    any_redesign = "Chance of any redesign" if problem.tests else "Probability of redesign"
    to_lighten = "to lighten only" if problem.tests else "to lighten"
    column |= {
        any_redesign: cells.redesign_chance(outcome),
        "… to strengthen": percent(outcome.for_safety, 2),
        f"… {to_lighten}": percent(outcome.for_weight, 2),
        "… stopped by the design bounds": percent(outcome.out_of_reach, 2),
        f"First design's {problem.labels.cost}": cells.cost(problem, outcome.initial_cost),
    }
    for name, variable in problem.design.items():
        size = dimension(variable, outcome.initial_design[name])
        column[f"First design: {name}"] = with_unit(size, variable.unit)
    return column


def _risk_column(problem: ProblemSummary, outcome: Outcome, verdict: str | None) -> dict[str, str]:
    ratios = limit_ratios(outcome, problem)
    column = {}
    for figure, heading in risks.headings(problem).items():
        text = risks.risk_cell(problem, outcome, figure)
        column[heading] = Alarm(text) if ratios.get(figure, 0) > 1 else text
    if verdict is None:
        column["Verdict"] = "not audited"
    else:
        column["Verdict"] = verdict if verdict == MEETS else Alarm(verdict)
    return column


def part_table(study: Study) -> Table:
    """Return what the recommended rule means for each part."""
    header = ["Part", "Redesigns", "Mean cost", "Above its own best", "Worst p_f, share of limit"]
    rows = [
        [
            part.name,
            cells.redesign_chance(part.outcome),
            cells.mean_cost(part.problem, part.outcome),
            percent(max(part.given_up, 0), 2),
            risks.share_of_limit(worst_ratio(part.outcome, part.problem)),
        ]
        for part in study.advised_parts
    ]
    return Table("What it means for each part", header, rows)


def budget_table(study: Study) -> Table | None:
    """Return the rounded rule for each budget; None if there is only the recommended one."""
    if len(study.rules) < 2:
        return None
    reference_name = "no redesign" if study.no_redesign else "the first"
    reference_cost = (study.no_redesign or study.rules[0]).mean_cost
    is_programme = study.measure.is_count
    rows = []
    for rule in study.rules:
        saving = (reference_cost - rule.mean_cost) / abs(reference_cost or 1)
        budget = study.measure.budget(rule.budget)
        rows.append(
            [
                f"{budget} (recommended)" if rule.recommended else budget,
                *(_programme_cells if is_programme else _policy_cells)(study, rule),
                study.measure.number(rule.redesign_probability),
                cells.cost(study.cost_problem, rule.mean_cost),
                percent(saving) if saving >= LEAST_SAVING_SHOWN else NONE,
                risks.share_of_limit(max(map(worst_ratio, rule.outcomes, study.problems))),
            ]
        )
    if is_programme:
        first_columns = ["Initial", "Test"]
    elif any(problem.modes for problem in study.problems):
        first_columns = ["Mode", "Initial"]
    else:
        first_columns = ["Initial"]
    redesigns: Cell = ["Expected", "redesigns"] if is_programme else "Chance"
    header: list[Cell] = [
        "Budget",
        *first_columns,
        ["Strengthen", "below"],
        ["Lighten", "above"],
        ["Redesign", "to"],
        redesigns,
    ]
    header += [f"Mean {study.cost_name}", ["Saving on", reference_name], ["p_f, share", "of limit"]]
    return Table("Best rule for each redesign budget", header, rows)


def _programme_cells(study: Study, rule: RoundRule) -> list[Cell]:
    """Return the first margins, and then cells with a line for each test and mode."""
    (problem,) = study.problems
    modes = mode_summaries(problem)
    policy = policy_of(rule.outcomes[0])
    initial = [
        f"{name} {margin_text(modes[name], margins.initial)}".lstrip()
        for name, margins in margins_by_mode(problem, policy).items()
    ]
    lines = []
    for test, by_mode in margins_by_test(problem, policy).items():
        for name, margins in by_mode.items():
            _, *texts = _margin_texts(modes[name], margins, rule)
            lines.append([f"{test}, {name}" if name else test, *texts])
    if all(text == NONE for _, *texts in lines for text in texts):
        lines = [[NONE] * 4]
    return [initial, *(list(column) for column in zip(*lines, strict=True))]


def _policy_cells(study: Study, rule: RoundRule) -> list[Cell]:
    """Return a cell for the modes' names, if any, and one for each margin, with a line a mode."""
    policy = policy_of(rule.outcomes[0])
    lines = []
    for name, (mode, margins) in margins_of_all_parts(study.problems, policy).items():
        texts = _margin_texts(mode, margins, rule)
        lines.append([name, *texts] if name else texts)
    return [list(column) for column in zip(*lines, strict=False)]


def _margin_texts(mode: ModeSummary, margins: Margins, rule: RoundRule) -> list[str]:
    """Write a mode's four margins; only the first, if nothing ever redesigns it."""
    initial, lower, upper, redesign = (margin_text(mode, margin) for margin in margins)
    has_trigger = margins.lower > -math.inf or margins.upper < math.inf
    if not (has_trigger or (mode.tested and rule.redesign_probability > 0)):
        return [initial, NONE, NONE, NONE]
    if margins.lower == -math.inf:
        lower = NEVER
    if math.isinf(margins.upper):
        upper = NEVER if margins.upper > 0 else "any"
    return [initial, lower, upper, redesign]
