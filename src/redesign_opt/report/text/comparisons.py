"""The recommended rule against the others: no redesign, today's rule, and other budgets."""

from redesign_opt.report.text import cells, parts, risks
from redesign_opt.report.text.cells import NONE, Alarm, Cell, Table
from redesign_opt.report.text.parts import AdvisedPart, Result
from redesign_opt.report.text.wording import dimension, margin_text, margins_by_mode, margins_text
from redesign_opt.results.context import mode_summaries
from redesign_opt.results.explanation import RoundRule
from redesign_opt.results.front import Front, JointFront, JointOutcome, policy_of
from redesign_opt.results.numbers import is_round, percent, with_unit
from redesign_opt.results.outcome import Outcome, limit_ratios, worst_ratio
from redesign_opt.results.verdict import MEETS


def gains(result: Result, best: Outcome | JointOutcome | RoundRule) -> list[str]:
    """What a rule gives, and what that saves."""
    owner, name = parts.cost_owner(result), parts.cost_name(result)
    sentences = [
        f"It gives a mean {name} of {cells.cost(owner, best.mean_cost)} and a "
        f"{percent(best.redesign_probability)} probability of redesign."
    ]
    if plain := parts.without_redesign(result):
        problems, margins = parts.problems_of(result), "more margin"
        if len({tuple(own.modes) for own in problems}) == 1:
            margins = margins_text(problems[0], policy_of(plain).initial)
        numbers = margins_by_mode(problems[0], policy_of(plain)).values()
        margins += ", before rounding" * (not all(is_round(own.initial) for own in numbers))
        sentences.append(
            f"Without redesign the limits need {margins}; against that, the "
            f"rule's mean {name} is {cells.saving(owner, plain.mean_cost, best.mean_cost)}."
        )
    else:
        sentences.append("Without redesign, no design that was tried keeps within the limits.")
    if current := parts.current_point(result):
        sentences.append(
            f"Against the current rule, which has a {percent(current[0])} probability of redesign, "
            f"its mean {name} is {cells.saving(owner, current[1], best.mean_cost)}."
        )
    return sentences


def out_of_reach(outcome: Outcome) -> list[str]:
    if not outcome.out_of_reach:
        return []
    return [
        f"In {percent(outcome.out_of_reach)} of futures, the rule asks for a redesign that the "
        "design bounds cannot give. The figures assume that the nearest design is built."
    ]


def comparison(part: AdvisedPart) -> list[Table]:
    """Costs and risks side by side, for one part."""
    problem, limits, advice = part.problem, part.problem.limits, part.advice
    rules = {
        "Recommended": (part.outcome, advice.verdict if advice else None),
        "No redesign": (parts.without_redesign(part.front), None),
        "Current rule": (advice.current, advice.current_verdict) if advice else (None, None),
    }
    costs, dangers = {}, {}
    for name, (own, verdict) in rules.items():
        if not own:
            continue
        costs[name] = outcome_rows(part.front, own) | {
            f"First design: {x}": with_unit(
                dimension(variable, own.initial_design[x]), variable.unit
            )
            for x, variable in problem.design.items()
        }
        ratios = limit_ratios(own, limits)
        dangers[name] = {
            row: (Alarm if ratios.get(key, 0) > 1 else str)(risks.risk(limits, own, *key))
            for key, row in risks.MEASURES.items()
        }
        said = verdict or "not audited"
        dangers[name]["Verdict"] = Alarm(said) if verdict and verdict != MEETS else said
    dangers["Limit"] = {row: risks.limit(limits, *key) for key, row in risks.MEASURES.items()}
    return [
        cells.side_by_side("Cost and redesign", costs),
        cells.side_by_side(f"{risks.caption(problem)}, by rule", dangers),
    ]


def outcome_rows(front: Front, outcome: Outcome) -> dict[str, str]:
    problem, plain = front.problem, parts.without_redesign(front)
    rows = {f"Mean {problem.labels.cost}": cells.mean_cost(problem, outcome)}
    if plain:
        rows["Against no redesign"] = cells.saving(problem, plain.mean_cost, outcome.mean_cost)
    return rows | {
        "Probability of redesign": cells.redesign_chance(outcome),
        "… for safety (not safe enough)": percent(outcome.for_safety, 2),
        "… for weight (too conservative)": percent(outcome.for_weight, 2),
        "… stopped by the design bounds": percent(outcome.out_of_reach, 2),
        f"First design's {problem.labels.cost}": cells.cost(problem, outcome.initial_cost),
    }


def by_part(front: JointFront) -> Table:
    best = front.recommended
    rows = [
        [
            part.name,
            cells.redesign_chance(part.outcome),
            cells.mean_cost(part.problem, part.outcome),
            percent(max(given_up, 0), 2),
            risks.share_of_limit(worst_ratio(part.outcome, part.problem.limits)),
        ]
        for part, given_up in zip(parts.advised_parts(front), best.given_up, strict=True)
    ]
    header = ["Part", "Redesigns", "Mean cost", "Above its own best", "Worst p_f, share of limit"]
    return Table("What it means for each part", header, rows)


def by_budget(result: Result) -> Table | None:
    """The rounded rules; None unless there are others than the recommended one."""
    rules, plain = parts.round_rules(result), parts.without_redesign(result)
    if len(rules) < 2:
        return None
    reference, rows = (plain or rules[0]).mean_cost, []
    for rule in rules:
        saved = (reference - rule.mean_cost) / abs(reference or 1)
        rows.append(
            [
                budget_text(rule) + " (recommended)" * rule.recommended,
                *_numbers(result, rule),
                percent(rule.redesign_probability),
                cells.cost(parts.cost_owner(result), rule.mean_cost),
                percent(saved) if saved >= 5e-4 else NONE,
            ]
        )
    named = ["Mode"] * any(own.modes for own in parts.problems_of(result))
    header = ["Budget", *named, "Initial", "Lower", "Upper", "Redesign", "Chance"]
    return Table(
        f"One rounded rule a budget, and its saving on {'no redesign' if plain else 'the first'}",
        [*header, f"Mean {parts.cost_name(result)}", "Saves"],
        rows,
    )


def budget_text(rule: RoundRule) -> str:
    return f"{100 * rule.budget:.6g}%"


def _numbers(result: Result, rule: RoundRule) -> list[Cell]:
    """The modes' names, if they have any, and then the four numbers: a line a mode."""
    lines: dict[str, list[str]] = {}
    for problem in parts.problems_of(result):
        for name, own in margins_by_mode(problem, policy_of(rule.outcomes[0])).items():
            mode = mode_summaries(problem)[name]
            texts = [margin_text(mode, x) if abs(x) < float("inf") else NONE for x in own]
            if texts[1:3] == [NONE, NONE] and not (mode.tested and rule.redesign_probability):
                texts[3] = NONE
            if mode.tested or name not in lines:
                lines[name] = [name] * bool(name) + texts
    return [list(column) for column in zip(*lines.values(), strict=False)]
