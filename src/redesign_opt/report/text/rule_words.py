"""A rule in words: what to size to, and when to strengthen, to lighten or to keep."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from redesign_opt.problem.by_mode import UNNAMED
from redesign_opt.problem.programmes import PASS_FAIL
from redesign_opt.problem.rules import MarginRule, ProbabilityRule, RatioRule, Rule
from redesign_opt.report.text.sentences import article_sentence
from redesign_opt.report.text.spans import SAFETY, WEIGHT, spans_of
from redesign_opt.report.text.wording import (
    design_text,
    headings_of_tests,
    margin_in_mode,
    margin_name,
    margin_text,
    margins_text,
    measured_name,
    readings_are_rough,
    risk_name,
)
from redesign_opt.results.explanation import DecisionTable
from redesign_opt.results.margins import Margins, margins_by_test
from redesign_opt.results.number_text import exact_if_round, listed, percent, quantity
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.summaries import (
    EMPTY_MAPPING,
    ModeSummary,
    PlannedTestSummary,
    ProblemSummary,
    mode_summaries,
    part_names,
)

_PLAIN_TEST = "Test it, and correct the calculation by what you measure."

MarginsByMode = dict[str, Margins]


class RuleInWords(NamedTuple):
    """A rule: how to size the first design, and then the lines of each test, by its heading."""

    sentence: str
    tests: Mapping[str, Sequence[str]] = EMPTY_MAPPING

    @property
    def text(self) -> str:
        """All of it as one paragraph."""
        tests = [
            f"{heading.rstrip('.')}. {' '.join(lines)}" for heading, lines in self.tests.items()
        ]
        return " ".join([self.sentence, *tests]).lstrip()


def rule_in_words(
    problem: ProblemSummary, rule: Rule, table: DecisionTable | None = None
) -> RuleInWords:
    """Return a rule of any kind in words. A new kind of rule needs a case here.

    With the rule's decision `table`, a trigger that no reading can reach is left out.
    """
    if isinstance(rule, MarginRule):
        return _policy_in_words(problem, rule, table)
    return RuleInWords(_other_rule_sentences(problem, rule))


def joint_rule_in_words(problems: Sequence[ProblemSummary], policy: MarginRule) -> RuleInWords:
    """Return one policy for several parts in words. Parts with other modes get other words."""
    names = part_names([problem.title for problem in problems])
    parts_by_text: dict[str, list[str]] = {}
    for name, problem in zip(names, problems, strict=True):
        parts_by_text.setdefault(rule_in_words(problem, policy).text, []).append(name)
    if len(parts_by_text) == 1:
        return rule_in_words(problems[0], policy)
    lines_by_parts = {}
    for parts in parts_by_text.values():
        words = rule_in_words(problems[names.index(parts[0])], policy)
        lines_by_parts[f"For {listed(parts)}"] = [words.sentence, *words.tests.get(_PLAIN_TEST, ())]
    return RuleInWords("", lines_by_parts)


def triggering_readings(problem: ProblemSummary, outcome: Outcome) -> str:
    """Give the readings that lead to a redesign, for one mode and a plain test; else nothing."""
    if problem.tests or isinstance(outcome.kept_between, Mapping):
        return ""
    mode = mode_summaries(problem)[UNNAMED]
    low, high = outcome.kept_between
    ends = [("above", high), ("below", low)]
    if mode.scale.fails == "below":  # the unsafe end comes first, as in the rule
        ends.reverse()
    triggers = [
        f"{side} {exact_if_round(end, mode.unit)}" for side, end in ends if math.isfinite(end)
    ]
    if not triggers:
        return ""
    roughly = "roughly " if readings_are_rough(problem) else ""
    return (
        f"This part is redesigned at a {measured_name(problem, mode)} {roughly}"
        f"{' or '.join(triggers)}. {article_sentence(problem, 'That holds')}"
    ).rstrip()


def _policy_in_words(
    problem: ProblemSummary, policy: MarginRule, table: DecisionTable | None
) -> RuleInWords:
    modes = mode_summaries(problem)
    tests: Sequence[PlannedTestSummary | None]
    if problem.tests:
        headings = list(headings_of_tests(problem).values())
        tests = list(problem.tests.values())
    else:
        headings, tests = [_PLAIN_TEST], [None]
    margins = list(margins_by_test(problem, policy).values())
    # The readings of a retest, or under a scenario's errors, may reach what the table's cannot.
    if table and not (problem.scenarios or (tests[0] and tests[0].retests)):
        margins[0] = _without_unreachable_triggers(modes, margins[0], table)

    lines = [_test_lines(problem, *pair) for pair in zip(tests, margins, strict=True)]
    sizing = f"Size to {margins_text(problem, policy.initial)}"
    if not any(lines):
        shown = "the tests show" if len(tests) > 1 else "the test shows"
        return RuleInWords(f"{sizing}. Never redesign: keep that design whatever {shown}.")
    never = ["Never redesign: keep the design whatever it shows."]
    by_heading = {heading: each or never for heading, each in zip(headings, lines, strict=True)}
    return RuleInWords(f"{sizing}.", by_heading)


def _without_unreachable_triggers(
    modes: Mapping[str, ModeSummary], margins: MarginsByMode, table: DecisionTable
) -> MarginsByMode:
    """Make infinite each trigger beyond which every reading says to stop and check."""
    reachable = dict(margins)
    for readings in table.readings:
        name = readings.mode
        actions = {span.action for span in spans_of(readings, modes[name])}
        if SAFETY not in actions:
            reachable[name] = reachable[name]._replace(lower=-math.inf)
        if WEIGHT not in actions:
            reachable[name] = reachable[name]._replace(upper=math.inf)
    return reachable


def _test_lines(
    problem: ProblemSummary, test: PlannedTestSummary | None, margins: MarginsByMode
) -> list[str]:
    """Return what to do at one test; nothing if it never calls for a redesign."""
    lowers = {name: each.lower for name, each in margins.items() if each.lower > -math.inf}
    lightens = bool(margins) and all(each.upper < math.inf for each in margins.values())
    if not (lowers or lightens):
        return []
    if test and test.reading == PASS_FAIL:
        redesign = {name: margins[name].redesign for name in lowers}
        lines = _pass_fail_lines(problem, test, lowers, redesign)
    else:
        lines = _value_lines(problem, test, margins, lowers, lightens=lightens)
    if test and test.retests:
        how_often = "once" if test.retests == 1 else f"up to {test.retests} times in all"
        never_lightens = " A retest never lightens." if lightens else ""
        lines.append(f"Retest a redesign, {how_often}.{never_lightens}")
        lines.append("If the last retest fails, strengthen once more, and build that untested.")
    return lines


def _value_lines(
    problem: ProblemSummary,
    test: PlannedTestSummary | None,
    margins: MarginsByMode,
    lowers: Mapping[str, float],
    *,
    lightens: bool,
) -> list[str]:
    modes = mode_summaries(problem)
    kind = margin_name(*(modes[name] for name in margins))
    subject = f"the corrected {kind}"
    lines = []
    if test:  # the plain test's heading says this
        reading = "the articles' mean" if test.articles > 1 else "the reading"
        lines.append(f"Correct the calculation by {reading}.")
    if lowers:
        lines.append(f"Strengthen if {subject} is below {_margins_listed(modes, lowers, 'or')}.")
        subject = f"that {kind}"
    else:
        lines.append("Strengthen: never.")
    # A mode whose `upper` is not above its `lower` agrees to lighten whenever it is safe.
    uppers = {name: each.upper for name, each in margins.items() if each.upper > each.lower}
    if lightens and uppers:
        lines.append(f"Lighten if {subject} is above {_margins_listed(modes, uppers, 'and')}.")
    elif not lightens and (test is None or test.for_weight):
        lines.append("Lighten: never.")
    otherwise = "Otherwise lighten." if lightens and not uppers else "Otherwise keep the design."
    redesign = {name: each.redesign for name, each in margins.items()}
    others = _keep_their_sizing([name for name in modes if name not in redesign])
    sized_to = f"a corrected {kind} of {_margins_listed(modes, redesign, 'and')}"
    lines += [otherwise, f"Size a redesign to {sized_to}{others}."]
    if lowers and len(redesign) > 1:
        lines.append("A mode that passed is sized again too, and may lose margin.")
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
    lines.append(f"Strengthen if {which} fails. Otherwise keep the design.")
    for name, level in levels.items():
        failure = f"failure in {name}" if len(modes) > 1 else "failure"
        change = _change_of_response(modes[name], level, redesign[name])
        margins = (
            f"{margins_text(problem, {name: level})} to {margin_text(modes[name], redesign[name])}"
        )
        lines.append(f"After a {failure}, redesign for {change}: from {margins}.")
    if len(modes) > 1:
        lines.append("A mode that has not failed keeps its sizing.")
    return lines


def _change_of_response(mode: ModeSummary, level: float, redesign: float) -> str:
    """Write how a failed design's response must change, as in "14% less stress"."""
    failed, wanted = mode.scale.to_response([level, redesign]).tolist()
    side = "less" if wanted < failed else "more"
    if mode.scale.has_offsets or failed <= 0:
        return f"{quantity(abs(wanted - failed), mode.unit, 3)} {side} {mode.label}"
    return f"{percent(abs(wanted / failed - 1))} {side} {mode.label}"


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
    modes: Mapping[str, ModeSummary], margins: Mapping[str, float], conjunction: str
) -> str:
    """List the margins, as in "1.3 in stress or 1.5 in sag", or "1.3 in any mode"."""
    distinct = {margin_text(modes[name], margin) for name, margin in margins.items()}
    if len(margins) == len(modes) > 1 and len(distinct) == 1:
        return f"{distinct.pop()} in {'any' if conjunction == 'or' else 'every'} mode"
    return listed([margin_in_mode(modes, *item) for item in margins.items()], conjunction)


def _keep_their_sizing(names: list[str]) -> str:
    if not names:
        return ""
    return f"; {listed(names)} {'keep their' if len(names) > 1 else 'keeps its'} sizing"


def _other_rule_sentences(problem: ProblemSummary, rule: RatioRule | ProbabilityRule) -> str:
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
