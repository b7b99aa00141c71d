"""The opening of the page: one rule, what it gives, and what it is weighed against."""

import math
from dataclasses import asdict, astuple, dataclass, field

from redesign_opt.problem.rules import Policy, ProbabilityRule, Rule
from redesign_opt.report.web import cells, risks
from redesign_opt.report.web.cells import NONE, Alarm, Table
from redesign_opt.report.web.outcomes import (
    joint_rows,
    outcome_rows,
    part_tables,
    without_redesign,
)
from redesign_opt.results import wording
from redesign_opt.results.advice import Advice
from redesign_opt.results.context import ProblemSummary
from redesign_opt.results.front import Front, JointFront, JointOutcome, choose, policy_of
from redesign_opt.results.outcome import Outcome, limit_ratios, missed_limits


@dataclass(frozen=True)
class Recommendation:
    """`rounded` is false if no round policy met the limits, so that the front's own stands."""

    terms: str
    assumed: bool
    rule: str
    rounded: bool
    warnings: list[str]
    findings: list[str]
    tables: list[Table]
    current_rule: str = ""
    current_misses: list[str] = field(default_factory=list)


def recommendation(result: Front | JointFront) -> Recommendation | None:
    if isinstance(result, JointFront):
        return _for_parts(result)
    return _for_one_part(result, result.advice) if result.advice else None


def _for_one_part(front: Front, advice: Advice) -> Recommendation:
    problem, best, current = front.problem, advice.recommended, advice.current
    rounded = best.policy != advice.unrounded.policy
    findings = [
        f"It gives a mean {problem.labels.cost} of {cells.cost(problem, best.mean_cost)} and a "
        f"{cells.percent(best.redesign_probability, 1)} probability of redesign.",
        _against_no_redesign(front, best),
    ]
    if current:
        findings.append(
            f"Against the current rule, the mean {problem.labels.cost} is "
            f"{cells.saving(problem, current.mean_cost, best.mean_cost)}. The current rule has a "
            f"{cells.percent(current.redesign_probability, 1)} probability of redesign, and "
            f"{'misses' if advice.current_missed_limits else 'meets'} the limits."
        )
    findings += [*_out_of_reach(best, ""), _safety([problem], [best])]
    return Recommendation(
        terms=wording.choice_text(advice.choice, advice.choice_assumed, problem.labels.cost_unit),
        assumed=advice.choice_assumed,
        rule=advice.rule,
        rounded=rounded,
        warnings=_more_digits(policy_of(best)),
        findings=findings,
        tables=_comparison(front, advice),
        current_rule=_any_rule_sentence(problem, current.policy) if current else "",
        current_misses=[risks.plain_miss(problem, miss) for miss in advice.current_missed_limits],
    )


def _for_parts(front: JointFront) -> Recommendation:
    best, problems = front.recommended, [part.problem for part in front.parts]
    names = wording.part_names([problem.title for problem in problems])
    unreached = [
        text
        for name, own in zip(names, best.parts, strict=True)
        for text in _out_of_reach(own, f"{name}: ")
    ]
    policies: dict[str, Outcome | JointOutcome | None] = {
        "Recommended": best,
        "No redesign": without_redesign(front),
    }
    columns = {
        name: joint_rows(front, own)
        for name, own in policies.items()
        if isinstance(own, JointOutcome)
    }
    most, loser = max(zip(best.given_up, names, strict=True))
    return Recommendation(
        terms=wording.choice_text(front.choice, front.choice_assumed, "unit of relative cost"),
        assumed=front.choice_assumed,
        rule=front.rule,
        rounded=best.policy != choose(front.outcomes, front.choice).policy,
        warnings=_more_digits(best.policy),
        findings=[
            f"Over the parts, it gives a {cells.percent(best.redesign_probability, 1)} "
            "probability of redesign.",
            _against_no_redesign(front, best),
            f"The part that gives up most for a shared rule is {loser}: it costs {most:z.2%} more "
            "than under its own best policy with the same probability of redesign.",
            *unreached,
            _safety(problems, list(best.parts)),
        ],
        tables=[_side_by_side("Cost and redesign", columns), *part_tables(front, best)],
    )


def _against_no_redesign(result: Front | JointFront, best: Outcome | JointOutcome) -> str:
    plain = without_redesign(result)
    own = result.problem if isinstance(result, Front) else None
    problem = result.problem if isinstance(result, Front) else result.parts[0].problem
    name = wording.margin_name(problem)
    if plain is None:
        tried = "design that was sized" if own else f"{name} within the range searched"
        return f"Without redesign, no {tried} meets the limits."
    return (
        f"Without redesign the limits need a {name} of about "
        f"{wording.margin_text(problem, policy_of(plain).initial)}. Against that, the recommended "
        f"rule's mean {own.labels.cost if own else 'cost'} is "
        f"{cells.saving(own, plain.mean_cost, best.mean_cost)}."
    )


def _safety(problems: list[ProblemSummary], outcomes: list[Outcome]) -> str:
    if any(missed_limits(own, p.limits) for p, own in zip(problems, outcomes, strict=True)):
        return Alarm("The recommended rule misses a limit on the probability of failure.")
    scenarios = " and in each stated scenario" * any(problem.scenarios for problem in problems)
    limits = (
        "every part's limits"
        if problems[1:]
        else f"the limits on the {risks.risk_name(problems[0])}"
    )
    return f"The recommended rule meets {limits}, with the errors as stated{scenarios}."


def _more_digits(policy: Policy) -> list[str]:
    """The sentence shortens the numbers of a policy that could not be rounded."""
    if all(map(wording.is_round, astuple(policy))):
        return []
    numbers = ", ".join(
        f"{name} {cells.exact(x)}" for name, x in asdict(policy).items() if math.isfinite(x)
    )
    return [
        "The sentence of the recommended rule shortens its numbers, and as written it may miss a "
        f"limit. The numbers that were checked are: {numbers}."
    ]


def _out_of_reach(outcome: Outcome, prefix: str) -> list[str]:
    if not outcome.out_of_reach:
        return []
    return [
        f"{prefix}In {cells.percent(outcome.out_of_reach, 1)} of futures, the recommended rule "
        "asks for a redesign that the design bounds cannot give. The figures assume that the "
        "nearest design is built."
    ]


def _comparison(front: Front, advice: Advice) -> list[Table]:
    problem, limits = front.problem, front.problem.limits
    policies = {
        "Recommended": advice.recommended,
        "No redesign": front.no_redesign,
        "Current rule": advice.current,
    }
    costs, dangers = {}, {}
    for name, own in policies.items():
        if own is None:
            continue
        costs[name] = outcome_rows(front, own) | {
            f"First design's {variable}": wording.quantity(x, problem.design[variable].unit)
            for variable, x in own.initial_design.items()
            if variable != problem.labels.cost
        }
        dangers[name] = {row: risks.risk(limits, own, *key) for key, row in risks.MEASURES.items()}
        missed = missed_limits(own, limits)
        for key, ratio in limit_ratios(own, limits).items():
            if ratio > 1:
                dangers[name][risks.MEASURES[key]] = Alarm(dangers[name][risks.MEASURES[key]])
        if name == "Current rule":  # it may miss them in a scenario alone
            missed = advice.current_missed_limits
        dangers[name]["Meets the limits?"] = Alarm("No") if missed else "Yes"
    dangers["Limit"] = {row: risks.limit(limits, *key) for key, row in risks.MEASURES.items()}
    caption = f"{risks.risk_name(problem).capitalize()}, {risks.risk_unit(limits)[0]}"
    return [_side_by_side("Cost and redesign", costs), _side_by_side(caption, dangers)]


def _side_by_side(caption: str, columns: dict[str, dict[str, str]]) -> Table:
    rows = [
        [row, *(own.get(row, NONE) for own in columns.values())] for row in columns["Recommended"]
    ]
    return Table(caption, ["Figure", *columns], rows)


def _any_rule_sentence(problem: ProblemSummary, rule: Rule) -> str:
    if isinstance(rule, Policy):
        return wording.policy_sentence(problem, rule)
    name = wording.margin_name(problem)
    if rule.initial is None:
        first = f"Start from {wording.design_text(problem, rule.design or {})}."
    else:
        first = f"Size to a {name} of {wording.margin_text(problem, rule.initial)}."
    watched, action = "measured over calculated", f"restore the first {name}"
    if isinstance(rule, ProbabilityRule):
        watched = f"the {risks.risk_name(problem)} estimated after the test"
        action = f"bring it to {rule.target:g}"
    above = f" or above {rule.upper:g}" * math.isfinite(rule.upper)
    sentences = [first, f"If {watched} is below {rule.lower:g}{above}, redesign to {action}."]
    if rule.variables:
        sentences.append(f"Change only {', '.join(rule.variables)}.")
    if rule.max_change is not None:
        sentences.append(f"Change no dimension by more than {100 * rule.max_change:g}%.")
    if rule.min_saving is not None:
        which = " for weight" * (rule.min_saving_for == "weight")
        sentences.append(
            f"Make no redesign{which} that saves less than {100 * rule.min_saving:g}%."
        )
    return " ".join(sentences)
