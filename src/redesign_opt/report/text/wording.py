"""Margins, designs and rules in words."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from redesign_opt.problem.by_mode import UNNAMED, per_mode
from redesign_opt.problem.rules import Policy, ProbabilityRule, Rule
from redesign_opt.problem.terms import Choice
from redesign_opt.problem.variables import DesignVariable
from redesign_opt.results.context import ModeSummary, ProblemSummary, mode_summaries
from redesign_opt.results.numbers import exact_if_round, listed, quantity, significant, with_unit
from redesign_opt.results.outcome import Outcome

MARGIN_NAMES = {
    "factor": "safety factor",
    "difference": "margin",
    "margin_of_safety": "margin of safety",
}


class Margins(NamedTuple):
    """One mode's numbers in a policy."""

    initial: float
    lower: float
    upper: float
    redesign: float


def margins_by_mode(problem: ProblemSummary, policy: Policy) -> dict[str, Margins]:
    """A mode that is not tested triggers nothing, and keeps its initial margin."""
    found = {}
    for name, mode in mode_summaries(problem).items():
        initial, *others = (per_mode(own, [name]).get(name) for own in vars(policy).values())
        numbers = others if mode.tested else [-math.inf, math.inf, initial]
        found[name] = Margins(initial, *numbers)  # type: ignore[arg-type]
    return found


def margin_name(*modes: ModeSummary) -> str:
    """Unlike kinds are all margins."""
    names = {MARGIN_NAMES[mode.scale.kind] for mode in modes}
    return names.pop() if len(names) == 1 else "margin"


def margin_unit(mode: ModeSummary) -> str:
    return mode.unit if mode.scale.kind == "difference" else ""


def margin_text(mode: ModeSummary, margin: float) -> str:
    return exact_if_round(margin, margin_unit(mode))


def margins_text(problem: ProblemSummary, margins: float | Mapping[str, float]) -> str:
    """As in "a safety factor of 1.6 in stress and 1.8 in deflection"."""
    modes = mode_summaries(problem)
    kind = margin_name(*modes.values())
    if not isinstance(margins, Mapping) and len({*map(margin_name, modes.values())}) == 1:
        every = " in every mode" * (len(modes) > 1)
        return f"a {kind} of {margin_text(next(iter(modes.values())), margins)}{every}"
    items, last = [], ""
    for name, margin in per_mode(margins, modes).items():
        kind = margin_name(modes[name])
        items.append(f"a {kind} of " * (kind != last) + _in_mode(modes, name, margin))
        last = kind
    return listed(items)


def pf_name(problem: ProblemSummary) -> str:
    return "buffered p_f" if problem.limits.measure == "buffered" else "p_f"


def choice_text(choice: Choice, assumed: bool, cost_unit: str) -> str:
    """The terms of a recommendation, to follow the word "Recommended"."""
    if choice.budget is None:
        unit = cost_unit or "unit of cost"
        redesign, cost = (quantity(x or 0, "") for x in (choice.redesign_price, choice.cost_price))
        return f"at {redesign} per redesign and {cost} per {unit}"
    return f"for {'an assumed' if assumed else 'a'} redesign budget of {100 * choice.budget:.3g}%"


def dimension(variable: DesignVariable, value: float, digits: int = 4) -> str:
    """Without its unit. A stock size is exact; all others have the same number of digits."""
    if variable.step is None and variable.values is None:
        return significant(value, digits)
    return quantity(value, "", 10)


def design_text(problem: ProblemSummary, design: Mapping[str, float], digits: int = 4) -> str:
    return ", ".join(
        f"{name} = {with_unit(dimension(own, design[name], digits), own.unit)}"
        for name, own in problem.design.items()
    )


def part_names(titles: Sequence[str]) -> list[str]:
    """A different name for each part: its title, numbered if it is missing or shared."""
    return [
        title if title and titles.count(title) == 1 else f"{title or 'Part'} {number}"
        for number, title in enumerate(titles, start=1)
    ]


def policy_sentence(problem: ProblemSummary, policy: Policy) -> str:
    """The rule in margins alone, as it holds for any part."""
    modes, numbers = mode_summaries(problem), margins_by_mode(problem, policy)
    first = f"Size to {margins_text(problem, policy.initial)}"
    tested = {name: own for name, own in numbers.items() if modes[name].tested}
    lowers = {name: own.lower for name, own in tested.items() if math.isfinite(own.lower)}
    uppers = {name: own.upper for name, own in tested.items()}
    if not all(map(math.isfinite, uppers.values())):
        uppers = {}  # every mode must agree on a redesign for weight
    if not (lowers or uppers):
        return f"{first}, and keep that design whatever the test shows."

    def phrase(side: str, margins: dict[str, float], joint: str) -> str:
        texts = {margin_text(modes[name], own) for name, own in margins.items()}
        if len(texts) == 1 < len(margins) == len(tested):
            return f"{side}{texts.pop()} in {'any' if joint == 'or' else 'every'} tested mode"
        return listed([side + _in_mode(modes, name, own) for name, own in margins.items()], joint)

    either = ", or else is " if len(tested) > 1 else " or "
    sides = phrase("below ", lowers, "or"), phrase("above ", uppers, "and")
    triggers = either.join(filter(None, sides))
    aims = phrase("", {name: own.redesign for name, own in tested.items()}, "and")
    kept = listed(
        [_in_mode(modes, x, own.initial) for x, own in numbers.items() if x not in tested]
    )
    kind = margin_name(*(modes[name] for name in tested))
    return (
        f"{first}. If the {kind} corrected by the test is {triggers}, size again to {aims}"
        f"{f', keeping {kept}' * bool(kept)}."
    )


def joint_sentence(problems: Sequence[ProblemSummary], policy: Policy) -> str:
    """Parts with other modes take other numbers, so each kind of part gets its own sentences."""
    names, groups = part_names([problem.title for problem in problems]), dict[str, list[str]]()
    for name, problem in zip(names, problems, strict=True):
        groups.setdefault(policy_sentence(problem, policy), []).append(name)
    if len(groups) == 1:
        return next(iter(groups))
    return " ".join(f"For {listed(parts)}: {sentence}" for sentence, parts in groups.items())


def rule_sentence(problem: ProblemSummary, outcome: Outcome) -> str:
    """The rule for one part; with one mode, also the readings that trigger it, in that order."""
    assert isinstance(outcome.policy, Policy)
    sentence = policy_sentence(problem, outcome.policy)
    if isinstance(outcome.kept_between, Mapping) or isinstance(outcome.initial_response, Mapping):
        return sentence
    mode, (low, high) = mode_summaries(problem)[UNNAMED], outcome.kept_between
    ends = [("above", high), ("below", low)]
    if mode.scale.fails == "below":
        ends.reverse()
    triggers = [f"{side} {exact_if_round(x, mode.unit)}" for side, x in ends if math.isfinite(x)]
    if not triggers:
        return sentence
    return (
        f"{sentence} For this part, that means a {measured_name(problem, mode)} "
        f"{'roughly ' * readings_are_rough(problem)}{' or '.join(triggers)}, where the "
        f"calculation gives {exact_if_round(outcome.initial_response, mode.unit)}."
    )


def any_rule_sentence(problem: ProblemSummary, rule: Rule) -> str:
    if isinstance(rule, Policy):
        return policy_sentence(problem, rule)
    if rule.initial is None:
        first = f"Start from {design_text(problem, rule.design or {})}."
    else:
        first = f"Size to {margins_text(problem, rule.initial)}."
    kind = margin_name(*mode_summaries(problem).values())
    watched, action = "measured over calculated", f"restore the first {kind}"
    if isinstance(rule, ProbabilityRule):
        watched = f"the {risk_name(problem)} estimated after the test"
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


def risk_name(problem: ProblemSummary) -> str:
    return "buffered " * (problem.limits.measure == "buffered") + "probability of failure"


def measured_name(problem: ProblemSummary, mode: ModeSummary) -> str:
    return f"{'mean ' * (problem.calibration.tests > 1)}measured {mode.label}"


def readings_are_rough(problem: ProblemSummary) -> bool:
    """A Bayesian correction depends on each of several tests, not on their mean alone."""
    return problem.calibration.tests > 1 and problem.calibration.method == "bayesian"


def _in_mode(modes: Mapping[str, ModeSummary], name: str, margin: float) -> str:
    return margin_text(modes[name], margin) + f" in {name}" * (len(modes) > 1)
