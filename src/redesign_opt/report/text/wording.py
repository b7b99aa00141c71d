"""Margins, designs and rules in words."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from redesign_opt.problem.by_mode import UNNAMED, per_mode
from redesign_opt.problem.programmes import PASS_FAIL
from redesign_opt.problem.rules import MarginRule, ProbabilityRule, Rule
from redesign_opt.problem.terms import Choice
from redesign_opt.problem.variables import Design, DesignVariable
from redesign_opt.report.text.redesigns import RedesignMeasure
from redesign_opt.results.front import policy_of
from redesign_opt.results.margins import Margins, margins_by_mode, margins_by_test
from redesign_opt.results.number_text import (
    decimals,
    exact_if_round,
    listed,
    percent,
    quantity,
    significant,
    with_unit,
)
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.summaries import (
    EMPTY_MAPPING,
    FitReport,
    ModeSummary,
    PlannedTestSummary,
    ProblemSummary,
    mode_summaries,
    part_names,
)

MARGIN_NAMES = {
    "factor": "safety factor",
    "difference": "margin",
    "margin_of_safety": "margin of safety",
}
FULL_CORRELATION_GAP = 1e-6  # a correlation this near 1 is written as 1


class RuleInWords(NamedTuple):
    """A rule: a sentence, and then the lines of each stated test, by the test's heading."""

    sentence: str
    tests: Mapping[str, Sequence[str]] = EMPTY_MAPPING

    @property
    def text(self) -> str:
        """All of it as one paragraph."""
        tests = [f"{heading}. {' '.join(lines)}" for heading, lines in self.tests.items()]
        return " ".join([self.sentence, *tests])


def in_mode(name: str) -> str:
    """Return " in stress" for a named mode, and nothing for the unnamed one."""
    return f" in {name}" if name else ""


def name_with_unit(name: str, unit: str) -> str:
    """Return a label such as "mass (kg)"."""
    return f"{name} ({unit})" if unit else name


def at_change(change: float | None) -> str:
    """Return the words for the change of design at which a similarity applies, if there is one."""
    return f" at a change of {100 * change:.3g}%" if change else ""


def small_percent(share: float) -> str:
    """Write a fraction in per cent to two digits, or to three from 100% up."""
    digits = 2 if share < 1 else 3
    return f"{quantity(100 * share, '', digits)}%"


def correlation_text(correlation: float, *, round_up: bool = False) -> str:
    """Write a correlation with two digits of its distance from 1, which is what matters."""
    if correlation > 1 - FULL_CORRELATION_GAP:
        return "1"
    places = max(2, decimals(1 - correlation, 2))
    scaled = correlation * 10**places
    # Floating-point noise must not round a whole number up.
    rounded = math.ceil(scaled - 1e-6) if round_up else round(scaled)
    return quantity(rounded / 10**places, "", 9)


def margin_name(*modes: ModeSummary) -> str:
    """Return what these modes' margins are called: just "margin" if their kinds differ."""
    names = {MARGIN_NAMES[mode.scale.kind] for mode in modes}
    return names.pop() if len(names) == 1 else "margin"


def margin_unit(mode: ModeSummary) -> str:
    return mode.unit if mode.scale.kind == "difference" else ""


def margin_text(mode: ModeSummary, margin: float) -> str:
    return exact_if_round(margin, margin_unit(mode))


def margins_text(problem: ProblemSummary, margins: float | Mapping[str, float]) -> str:
    """Write margins as in "a safety factor of 1.6 in stress and 1.8 in deflection"."""
    modes = mode_summaries(problem)
    kinds = {margin_name(mode) for mode in modes.values()}
    if not isinstance(margins, Mapping) and len(kinds) == 1:
        first_mode = next(iter(modes.values()))
        text = f"a {margin_name(first_mode)} of {margin_text(first_mode, margins)}"
        return f"{text} in every mode" if len(modes) > 1 else text
    items = []
    previous_kind = ""
    for name, margin in per_mode(margins, modes).items():
        kind = margin_name(modes[name])
        text = _margin_in_mode(modes, name, margin)
        items.append(text if kind == previous_kind else f"a {kind} of {text}")
        previous_kind = kind
    return listed(items)


def pf_name(problem: ProblemSummary) -> str:
    return "buffered p_f" if problem.limits.measure == "buffered" else "p_f"


def choice_text(choice: Choice, assumed: bool, cost_unit: str, measure: RedesignMeasure) -> str:
    """Return the budget or the prices of a recommendation, to follow the word "Recommended"."""
    if choice.budget is None:
        redesign_price = quantity(choice.redesign_price or 0, "")
        cost_price = quantity(choice.cost_price or 0, "")
        return (
            f"at {redesign_price} per redesign and {cost_price} per {cost_unit or 'unit of cost'}"
        )
    article = "an assumed" if assumed else "a"
    return f"for {article} {measure.budget_phrase(choice.budget)}"


def dimension(variable: DesignVariable, value: float | str, digits: int = 4) -> str:
    """Write a design variable's value, without its unit. A stock size is written in full."""
    if isinstance(value, str):  # the name of a catalogue's row
        return value
    if variable.step is None and variable.values is None:
        return significant(value, digits)
    return quantity(value, "", 10)


def design_text(problem: ProblemSummary, design: Design, digits: int = 4) -> str:
    """Write a design as in "width = 12.00 mm, height = 30.00 mm"."""
    return ", ".join(
        f"{name} = {with_unit(dimension(variable, design[name], digits), variable.unit)}"
        for name, variable in problem.design.items()
    )


def policy_sentence(problem: ProblemSummary, policy: MarginRule) -> str:
    """Return the policy in words, in margins alone, as it holds for any part."""
    if problem.tests:
        return programme_in_words(problem, policy).text
    modes = mode_summaries(problem)
    by_mode = margins_by_mode(problem, policy)
    tested = {name: margins for name, margins in by_mode.items() if modes[name].tested}
    sizing = f"Size to {margins_text(problem, policy.initial)}"

    triggers = []
    lowers = {
        name: margins.lower for name, margins in tested.items() if math.isfinite(margins.lower)
    }
    if lowers:
        triggers.append(_tested_margins_text(modes, lowers, "below ", "or"))
    uppers = {name: margins.upper for name, margins in tested.items()}
    if uppers and all(map(math.isfinite, uppers.values())):  # every mode must agree
        triggers.append(_tested_margins_text(modes, uppers, "above ", "and"))
    if not triggers:
        return f"{sizing}, and keep that design whatever the test shows."
    condition = (", or else is " if len(tested) > 1 else " or ").join(triggers)

    redesign_margins = {name: margins.redesign for name, margins in tested.items()}
    redesign = _tested_margins_text(modes, redesign_margins, "", "and")
    untested = [
        _margin_in_mode(modes, name, margins.initial)
        for name, margins in by_mode.items()
        if name not in tested
    ]
    if untested:
        redesign += f", keeping {listed(untested)}"
    kind = margin_name(*(modes[name] for name in tested))
    return (
        f"{sizing}. If the {kind} corrected by the test is {condition}, size again to {redesign}."
    )


def programme_in_words(problem: ProblemSummary, policy: MarginRule) -> RuleInWords:
    """Return the policy of a problem that states its tests, with a few plain lines for numbers."""
    sizing = f"Size to {margins_text(problem, policy.initial)}"
    by_test = margins_by_test(problem, policy)
    lines = {name: _test_lines(problem, problem.tests[name], by_test[name]) for name in by_test}
    if not any(lines.values()):
        tests = "the tests show" if len(by_test) > 1 else "the test shows"
        return RuleInWords(f"{sizing}, and keep that design whatever {tests}.")
    tests_in_words = {
        heading: lines[name] or ["Keep the design whatever it shows."]
        for name, heading in headings_of_tests(problem).items()
    }
    return RuleInWords(f"{sizing}.", tests_in_words)


def headings_of_tests(problem: ProblemSummary) -> dict[str, str]:
    """Return a heading for each stated test by its name, as in "Test 2: proof (pass or fail)"."""
    headings = {}
    for number, (name, test) in enumerate(problem.tests.items(), start=1):
        heading = f"Test {number}: {name}" if len(problem.tests) > 1 else f"Test: {name}"
        traits = ["pass or fail"] if test.reading == PASS_FAIL else []
        if test.articles > 1:
            traits.append(f"{test.articles} articles")
        headings[name] = f"{heading} ({', '.join(traits)})" if traits else heading
    return headings


def _test_lines(
    problem: ProblemSummary, test: PlannedTestSummary, margins: Mapping[str, Margins]
) -> list[str]:
    """Return what to do at one test; nothing if it never calls for a redesign."""
    modes = mode_summaries(problem)
    lowers = {
        name: numbers.lower for name, numbers in margins.items() if math.isfinite(numbers.lower)
    }
    uppers = {name: numbers.upper for name, numbers in margins.items()}
    lightens = all(map(math.isfinite, uppers.values()))  # every mode must agree
    if not (lowers or lightens):
        return []
    redesign = {name: mode_margins.redesign for name, mode_margins in margins.items()}
    if test.reading == PASS_FAIL:
        lines = _pass_fail_lines(problem, test, lowers, {name: redesign[name] for name in lowers})
    else:
        subject = f"the corrected {margin_name(*(modes[name] for name in margins))}"
        lines = ["Correct the calculation by the articles' mean."] if test.articles > 1 else []
        if lowers:
            lines.append(
                f"Strengthen if {subject} is {_margins_listed(modes, lowers, 'below', 'or')}."
            )
            subject = "it"
        if lightens:
            lines.append(
                f"Lighten if {subject} is {_margins_listed(modes, uppers, 'above', 'and')}."
            )
        lines.append("Otherwise keep the design.")
        others = _others_keep_theirs(len(redesign) < len(modes))
        lines.append(f"Size a redesign to {_margins_listed(modes, redesign, '', 'and')}{others}.")
    if test.retests:
        how_often = "once" if test.retests == 1 else f"up to {test.retests} times in all"
        never_lightens = " A retest never lightens." if lightens else ""
        lines.append(f"Retest a redesign, {how_often}.{never_lightens}")
    return lines


def _pass_fail_lines(
    problem: ProblemSummary,
    test: PlannedTestSummary,
    levels: Mapping[str, float],
    redesign: Mapping[str, float],
) -> list[str]:
    modes = mode_summaries(problem)
    article = "each article" if test.articles > 1 else "the article"
    lines = [
        f"Test at {margins_text(problem, {name: level})}: {article} must "
        f"{_what_to_withstand(modes[name], level)}."
        for name, level in levels.items()
    ]
    which = "any article" if test.articles > 1 else "it"
    lines += [f"Strengthen if {which} fails.", "Otherwise keep the design."]
    if len(levels) > 1:
        lines.append(
            "Count each failed mode as having its test level, and size it to "
            f"{_margins_listed(modes, redesign, '', 'or')}{_others_keep_theirs(True)}."
        )
    else:
        (name,) = levels
        lines.append(
            f"Count a failed design as having {margins_text(problem, levels)}, and size it "
            f"to {margin_text(modes[name], redesign[name])}{_others_keep_theirs(len(modes) > 1)}."
        )
    return lines


def _what_to_withstand(mode: ModeSummary, level: float) -> str:
    """Say what a corrected margin of `level` asks of an article, to follow the word "must"."""
    definition = mode.scale
    if definition.fails == "below":  # the response is itself a capacity
        least = quantity(float(definition.to_response(level)), mode.unit, 8)
        without_baseline = ", without the baseline" if definition.baseline else ""
        return f"show a measured {mode.label} of at least {least}{without_baseline}"
    nominal = f"the {mode.label} that it sees in nominal conditions"
    if definition.kind == "difference":
        side = "less" if level < 0 else "more"
        return f"withstand {margin_text(mode, abs(level))} {side} than {nominal}"
    total = definition.baseline + float(definition.to_response(level))
    factor = round(definition.design_value / total, 10)  # so that 1.2 is not 1.2000000000000002
    with_baseline = ", baseline included" if definition.baseline else ""
    return f"withstand {exact_if_round(factor, '')} times {nominal}{with_baseline}"


def _margins_listed(
    modes: Mapping[str, ModeSummary], margins: Mapping[str, float], side: str, conjunction: str
) -> str:
    """List the margins, as in "below 1.3 in stress or below 1.5 in sag"."""
    items = [f"{side} {_margin_in_mode(modes, *item)}".lstrip() for item in margins.items()]
    return listed(items, conjunction)


def _others_keep_theirs(has_other_modes: bool) -> str:
    return "; other modes keep their sizing" if has_other_modes else ""


def _tested_margins_text(
    modes: Mapping[str, ModeSummary], margins: Mapping[str, float], side: str, conjunction: str
) -> str:
    """List the margins by mode, or give one number if all of several tested modes have it."""
    tested_count = sum(mode.tested for mode in modes.values())
    distinct = {margin_text(modes[name], margin) for name, margin in margins.items()}
    if tested_count > 1 and len(margins) == tested_count and len(distinct) == 1:
        quantifier = "any" if conjunction == "or" else "every"
        return f"{side}{distinct.pop()} in {quantifier} tested mode"
    items = [side + _margin_in_mode(modes, name, margin) for name, margin in margins.items()]
    return listed(items, conjunction)


def joint_sentence(problems: Sequence[ProblemSummary], policy: MarginRule) -> str:
    """Return the policy in words for several parts. Parts with other modes get other sentences."""
    names = part_names([problem.title for problem in problems])
    parts_by_sentence: dict[str, list[str]] = {}
    for name, problem in zip(names, problems, strict=True):
        parts_by_sentence.setdefault(policy_sentence(problem, policy), []).append(name)
    if len(parts_by_sentence) == 1:
        return next(iter(parts_by_sentence))
    return " ".join(
        f"For {listed(parts)}: {sentence}" for sentence, parts in parts_by_sentence.items()
    )


def fit_error_text(fit: FitReport, error: float) -> str:
    """Write one of a fit's errors: in per cent, or in the unit of a response with offsets."""
    return percent(error, 3) if fit.unit is None else quantity(error, fit.unit, 2)


def rule_sentence(problem: ProblemSummary, outcome: Outcome) -> str:
    """Return the outcome's policy in words; with one mode, also the readings that trigger it."""
    sentence = policy_sentence(problem, policy_of(outcome))
    if problem.tests:  # their readings are left to the decision tables
        return sentence
    if isinstance(outcome.kept_between, Mapping) or isinstance(outcome.initial_response, Mapping):
        return sentence
    mode = mode_summaries(problem)[UNNAMED]
    low, high = outcome.kept_between
    ends = [("above", high), ("below", low)]
    if mode.scale.fails == "below":  # the unsafe end comes first, as in the sentence
        ends.reverse()
    triggers = " or ".join(
        f"{side} {exact_if_round(reading, mode.unit)}"
        for side, reading in ends
        if math.isfinite(reading)
    )
    if not triggers:
        return sentence
    if readings_are_rough(problem):
        triggers = f"roughly {triggers}"
    return (
        f"{sentence} For this part, that means a {measured_name(problem, mode)} {triggers}, "
        f"where the calculation gives {exact_if_round(outcome.initial_response, mode.unit)}."
    )


def any_rule_sentence(problem: ProblemSummary, rule: Rule) -> str:
    """Return a rule of any kind in words. A new kind of rule needs a case here."""
    if isinstance(rule, MarginRule):
        return policy_sentence(problem, rule)
    if isinstance(rule, ProbabilityRule):
        watched = f"the {risk_name(problem)} estimated after the test"
        action = f"bring it to {rule.target:g}"
    else:
        watched = "measured over calculated"
        action = f"restore the first {margin_name(*mode_summaries(problem).values())}"

    if rule.initial is None:
        sentences = [f"Start from {design_text(problem, rule.design or {})}."]
    else:
        sentences = [f"Size to {margins_text(problem, rule.initial)}."]
    condition = f"below {rule.lower:g}"
    if math.isfinite(rule.upper):
        condition += f" or above {rule.upper:g}"
    sentences.append(f"If {watched} is {condition}, redesign to {action}.")
    if rule.variables:
        sentences.append(f"Change only {', '.join(rule.variables)}.")
    if rule.max_change is not None:
        sentences.append(f"Change no dimension by more than {100 * rule.max_change:g}%.")
    if rule.min_saving is not None:
        redesign = "redesign for weight" if rule.min_saving_for == "weight" else "redesign"
        sentences.append(f"Make no {redesign} that saves less than {100 * rule.min_saving:g}%.")
    return " ".join(sentences)


def any_rule_in_words(problem: ProblemSummary, rule: Rule) -> RuleInWords:
    """Return a rule of any kind in words, with lines for each test that the problem states."""
    if problem.tests and isinstance(rule, MarginRule):
        return programme_in_words(problem, rule)
    return RuleInWords(any_rule_sentence(problem, rule))


def risk_name(problem: ProblemSummary) -> str:
    if problem.limits.measure == "buffered":
        return "buffered probability of failure"
    return "probability of failure"


def measured_name(problem: ProblemSummary, mode: ModeSummary) -> str:
    measured = "mean measured" if problem.calibration.tests > 1 else "measured"
    return f"{measured} {mode.label}"


def readings_are_rough(problem: ProblemSummary) -> bool:
    """Return whether the correction depends on each of several tests, not on their mean alone."""
    return problem.calibration.tests > 1 and problem.calibration.method == "bayesian"


def _margin_in_mode(modes: Mapping[str, ModeSummary], name: str, margin: float) -> str:
    text = margin_text(modes[name], margin)
    return f"{text} in {name}" if len(modes) > 1 else text
