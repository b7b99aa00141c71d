"""What a rule costs, and what it saves on other rules. A saving never stands without its risk."""

import math
from collections.abc import Sequence

from redesign_opt.problem.mode_sets import mode_sets
from redesign_opt.report.text import cells, risks
from redesign_opt.report.text.redesigns import redesign_measure, weights_sentence
from redesign_opt.report.text.study import Study, outcomes_by_part, redesigns_of
from redesign_opt.report.text.verdicts import VERDICTS
from redesign_opt.report.text.wording import design_text, margins_text, pf_name
from redesign_opt.results.advice import RoundRule
from redesign_opt.results.front import JointOutcome, policy_of
from redesign_opt.results.number_text import percent, quantity, scientific
from redesign_opt.results.outcome import Outcome, pf_summary
from redesign_opt.results.summaries import ProblemSummary, mode_summaries
from redesign_opt.results.verdict import MISSES

LEAST_SAVING_SHOWN = 5e-4  # less would round to 0.0%
_SAME_PF = 1.1  # two figures within this factor hardly differ by more than their errors


def cost_sentences(problem: ProblemSummary, outcome: Outcome) -> list[str]:
    """Give a rule's mean cost, and how often it redesigns and tests."""
    sentences = [f"Mean {problem.labels.cost}: {cells.mean_cost(problem, outcome)}."]
    chance = percent(outcome.redesign_probability)
    if outcome.redesign_probability and problem.tests:
        sentences += [
            f"Chance of at least one redesign: {chance}.",
            f"Expected redesigns: {redesign_measure(problem).number(redesigns_of(outcome))}.",
            weights_sentence(problem),
        ]
    elif outcome.redesign_probability:
        kinds = f"{percent(outcome.for_safety)} strengthen, {percent(outcome.for_weight)} lighten"
        sentences.append(f"Chance of redesign: {chance} ({kinds}).")
    if any(test.retests for test in problem.tests.values()):
        sentences.append(f"Expected tests: {quantity(outcome.mean_tests or 0, '', 3)}.")
    if outcome.mean_test_price:
        sentences.append(
            f"Expected price of the tests: {quantity(outcome.mean_test_price, '', 4)}."
        )
    return [sentence for sentence in sentences if sentence]


def saving_lines(study: Study, rule: Outcome | JointOutcome | RoundRule) -> list[str]:
    """Say what a rule costs, and what it saves on no redesign and on the current rule."""
    outcomes = outcomes_by_part(rule)
    if study.cost_problem:
        lines = [" ".join(cost_sentences(study.cost_problem, outcomes[0]))]
    else:
        cost = cells.cost(None, rule.mean_cost)
        lines = [
            f"Mean {study.cost_name}: {cost}, with {study.measure.phrase(redesigns_of(rule))}."
        ]

    def against(cost: float, others: Sequence[Outcome]) -> str:
        saving = cells.saving(study.cost_problem, cost, rule.mean_cost)
        return f"{saving} {study.cost_name}, at {_risk_against(study.problems, outcomes, others)}"

    if not study.no_redesign:
        lines.append("Without redesign, no rule was found that holds the limits.")
    elif redesigns_of(rule):
        comparison = against(study.no_redesign.mean_cost, outcomes_by_part(study.no_redesign))
        lines.append(f"Against no redesign: {comparison}.")
        lines += _minimum_sentences(study, study.no_redesign)
    if study.current:
        advice = [part.advice for part in study.advised_parts if part.advice]
        currents = [each.current for each in advice if each.current]
        misses = any(each.current_verdict == MISSES for each in advice)
        name = "the current rule, which misses the limits" if misses else "the current rule"
        lines.append(f"Against {name}: {against(study.current.mean_cost, currents)}.")
    return lines


def without_redesign_line(study: Study) -> str:
    """Give the audited rule without redesign, where redesign does not pay; otherwise nothing."""
    part = study.advised_parts[0]
    if not (part.advice and part.advice.without_redesign):
        return ""
    problem, outcome = part.problem, part.advice.without_redesign
    if study.is_joint:
        return f"The rule without redesign: {study.rule_in_words(outcome).text}"
    return (
        f"Without redesign, size to {margins_text(problem, policy_of(outcome).initial)}. "
        f"That gives {design_text(problem, outcome.initial_design)}; "
        f"{problem.labels.cost} {cells.cost(problem, outcome.initial_cost)}. Its verdict: "
        f"{VERDICTS[part.advice.without_redesign_verdict]}."
    )


def _risk_against(
    problems: Sequence[ProblemSummary], outcomes: Sequence[Outcome], others: Sequence[Outcome]
) -> str:
    """Compare two rules' mean p_f after redesign, in the part and the modes where it rises most."""
    pairs = []
    for problem, outcome, other in zip(problems, outcomes, others, strict=True):
        for mode_set in mode_sets(problem):
            pf, other_pf = (
                max(pf_summary(figures, mode_set.name, "after").mean, risks.SMALLEST_PF_SHOWN)
                for figures in (outcome, other)
            )
            pairs.append((pf, other_pf, pf_name(problem) + risks.in_set(problem, mode_set.name)))
    pf, other_pf, name = max(pairs, key=lambda pair: pair[0] / pair[1])
    if len(problems) > 1:
        name += " in the worst part"
    if abs(math.log(pf / other_pf)) < math.log(_SAME_PF):
        return f"about the same {name}"
    if other_pf == risks.SMALLEST_PF_SHOWN:
        return f"a {name} of {scientific(pf, 2)} in place of almost none"
    return f"{quantity(pf / other_pf, '', 2)} times the {name}"


def _minimum_sentences(study: Study, no_redesign: Outcome | JointOutcome) -> list[str]:
    """Say what it takes to keep a code's minimum, if the design without redesign does not."""
    has_minimum = any(
        mode.tested and mode.policy_bounds and mode.policy_bounds.at_least is not None
        for problem in study.problems
        for mode in mode_summaries(problem).values()
    )
    first = study.outcomes[0]
    extra_cost = first.mean_cost - no_redesign.mean_cost
    costs_more = extra_cost > LEAST_SAVING_SHOWN * abs(first.mean_cost)
    if not (has_minimum and (first.redesign_probability or costs_more)):
        return []
    return [
        "Without redesign, a part may test below policy.at_least. This rule keeps that minimum. "
        "To keep it with the fewest redesigns takes "
        f"{cells.cost(study.cost_problem, first.mean_cost)}, with "
        f"{study.measure.phrase(redesigns_of(first))}."
    ]
