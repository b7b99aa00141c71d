"""Numbers and rules in words."""

import math
from collections.abc import Mapping, Sequence

from redesign_opt.problem.rules import Policy
from redesign_opt.problem.terms import Choice
from redesign_opt.results.advice import Tolerance
from redesign_opt.results.context import ProblemSummary
from redesign_opt.results.outcome import Outcome


def quantity(value: float, unit: str, digits: int = 5) -> str:
    """With an exponent only where a reader would otherwise have to count zeros."""
    text = f"{value:.{digits}g}"
    if "e+" in text and abs(value) < 1e12:
        text = f"{float(text):,.0f}"
    return f"{text} {unit}".rstrip()


def margin_name(problem: ProblemSummary) -> str:
    return "safety factor" if problem.scale.kind == "factor" else "margin"


def margin_unit(problem: ProblemSummary) -> str:
    return "" if problem.scale.kind == "factor" else problem.labels.unit


def margin_text(problem: ProblemSummary, margin: float) -> str:
    return exact_if_round(margin, margin_unit(problem))


def pf_name(problem: ProblemSummary) -> str:
    return "buffered p_f" if problem.limits.measure == "buffered" else "p_f"


def choice_text(choice: Choice, assumed: bool, cost_unit: str) -> str:
    """The terms of a recommendation, to follow the word "Recommended"."""
    if choice.budget is None:
        unit = cost_unit or "unit of cost"
        redesign, cost = (quantity(x or 0, "") for x in (choice.redesign_price, choice.cost_price))
        return f"at {redesign} per redesign and {cost} per {unit}"
    return f"for {'an assumed' if assumed else 'a'} redesign budget of {100 * choice.budget:.3g}%"


def tolerance_sentence(tolerance: Tolerance) -> str:
    """How wrong the stated model error may be."""
    wider, bias = tolerance.width - 1, tolerance.bias
    width = f"up to {wider:.1%}{' (the most tried)' * (tolerance.width == tolerance.width_tried)}"
    return (
        "It meets the limits with a model error "
        + f"{width} wider than stated, or " * (tolerance.width_tried > 1)
        + f"biased up to {bias:.2%}{' (the most tried)' * (bias == tolerance.bias_tried)} "
        "to the unsafe side."
    )


def design_text(problem: ProblemSummary, design: Mapping[str, float]) -> str:
    return ", ".join(
        f"{name} = {quantity(value, problem.design[name].unit)}" for name, value in design.items()
    )


def part_names(titles: Sequence[str]) -> list[str]:
    """A different name for each part: its title, numbered if it is missing or shared."""
    return [
        title if title and titles.count(title) == 1 else f"{title or 'Part'} {number}"
        for number, title in enumerate(titles, start=1)
    ]


def policy_sentence(problem: ProblemSummary, policy: Policy) -> str:
    """The rule in margins alone, as it holds for any part."""
    if problem.modes:
        return str(policy)
    name = margin_name(problem)
    first = f"Size to a {name} of {margin_text(problem, policy.initial)}"
    triggers = _either(policy.lower, policy.upper, margin_unit(problem))
    if not triggers:
        return f"{first}, and keep that design whatever the test shows."
    return (
        f"{first}. If the {name} corrected by the test is {triggers}, size again to "
        f"{margin_text(problem, policy.redesign)}."
    )


def joint_sentence(problems: Sequence[ProblemSummary], policy: Policy) -> str:
    return policy_sentence(problems[0], policy)


def rule_sentence(problem: ProblemSummary, outcome: Outcome) -> str:
    """The rule for one part, with the measured values that trigger a redesign."""
    assert isinstance(outcome.policy, Policy)
    if problem.modes:
        return str(outcome.policy)
    sentence = policy_sentence(problem, outcome.policy)
    triggers = measured_triggers(problem, outcome)
    if not triggers:
        return sentence
    return (
        f"{sentence} For this part, that means a {measured_name(problem)} {triggers}, where the "
        f"calculation gives {exact_if_round(outcome.initial_response, problem.labels.unit)}."
    )


def measured_name(problem: ProblemSummary) -> str:
    return f"{'mean ' * (problem.calibration.tests > 1)}measured {problem.labels.response}"


def measured_triggers(problem: ProblemSummary, outcome: Outcome) -> str:
    """As in "below 240 K or above 300 K"; empty if no measurement leads to a redesign."""
    triggers = _either(*outcome.kept_between, problem.labels.unit)
    rough = problem.calibration.tests > 1 and problem.calibration.method == "bayesian"
    return f"roughly {triggers}" if triggers and rough else triggers


def is_round(value: float) -> bool:
    return math.isclose(value, float(f"{value:.8g}"), rel_tol=1e-13)


def exact_if_round(value: float, unit: str) -> str:
    """A rounded policy is written out in full: dropping a digit could miss a limit."""
    return quantity(value, unit, 8 if is_round(value) else 4)


def _either(low: float, high: float, unit: str) -> str:
    ends = (("below", low), ("above", high))
    return " or ".join(f"{side} {exact_if_round(x, unit)}" for side, x in ends if math.isfinite(x))
