"""A decision in a test programme, in words: the results so far, and what to do next."""

import math
from collections.abc import Mapping

from redesign_opt.problem.by_mode import UNNAMED, per_mode
from redesign_opt.report.text.wording import correlation_text, design_text, in_mode, margins_text
from redesign_opt.results.design import ACCEPT, BUILD, TEST, Decision, DecisionStep, NextTest
from redesign_opt.results.explanation import Range
from redesign_opt.results.number_text import capital, counted, listed, percent, quantity
from redesign_opt.results.summaries import ModeSummary, ProblemSummary, mode_summaries


def action_sentence(decision: Decision) -> str:
    """Say what to do next."""
    design = design_text(decision.problem, decision.design, 5)
    if decision.action == ACCEPT:
        return f"Accept the design: {design}."
    if decision.action == BUILD:
        return f"Redesign, and build without a further test: {design}."
    assert decision.next_test
    test = _test_name(decision.next_test.name, decision.next_test.retest)
    if decision.action == TEST:
        return f"Keep the design ({design}), and make {test}."
    return f"{'Redesign to' if decision.steps else 'Start from'} {design}, and make {test}."


def next_test_sentences(problem: ProblemSummary, next_test: NextTest) -> list[str]:
    """Say how to make the next test, and which results keep the design."""
    modes, articles = mode_summaries(problem), problem.tests[next_test.name].articles
    ranges = per_mode(next_test.kept_between, modes)
    bounded = {name: ends for name, ends in ranges.items() if any(map(math.isfinite, ends))}
    if not bounded:
        return ["The rule keeps the design whatever this test shows."]
    texts = listed([_range_text(modes[name], ends) for name, ends in bounded.items()])
    sentences = [f"Test {counted(articles, 'article')}."] if articles > 1 else []
    if next_test.level is not None:
        level = margins_text(problem, next_test.level)
        return [*sentences, f"Test at {level}: an article passes if it shows that {texts}."]
    mean = ", on average," if articles > 1 else ""
    sentences.append(f"The design is kept if{mean} {texts}.")
    if len(ranges) > 1 and any(all(map(math.isfinite, ends)) for ends in ranges.values()):
        sentences.append("It is lightened only if every mode is past its safe end.")
    return sentences


def step_sentences(problem: ProblemSummary, step: DecisionStep) -> list[str]:
    """Say what one test showed, and what the rule made of it."""
    modes, design = mode_summaries(problem), design_text(problem, step.design, 5)
    sentences = [f"{capital(_test_name(step.test, step.retest))}, of {design}."]
    if step.measured is not None and step.calculated is not None:
        calculated = per_mode(step.calculated, modes)
        for name, (mean,) in per_mode(step.measured, modes).items():
            unit = modes[name].unit
            sentences.append(
                f"It measured {quantity(mean, unit)}{in_mode(name)}, where the calculation gave "
                f"{quantity(calculated[name], unit)}."
            )
    return [*sentences, step.reason]


def change_sentence(decision: Decision) -> str:
    """Say how far a real redesign moves, and what the test leaves unknown about it."""
    modes = mode_summaries(decision.problem)
    text = f"The redesign changes the dimensions by {percent(decision.change or 0)}."
    correlations = decision.correlation
    if not isinstance(correlations, Mapping):
        correlations = {UNNAMED: correlations or 0.0}
    clauses = [
        f"{correlation_text(correlation)}{in_mode(name)}, which leaves "
        f"{percent(math.sqrt(1 - correlation**2), 0)} of its spread unknown"
        for name, correlation in correlations.items()
        if modes[name].similarity and modes[name].tested
    ]
    if clauses:
        text += (
            " By the stated similarity, its model error correlates with the tested design's at "
            f"{'; and at '.join(clauses)}. Its p_f counts that."
        )
    for_modes = _modes_without_similarity(decision.problem)
    if for_modes is not None:
        text += (
            f" No similarity is stated{for_modes}, so its p_f assumes that it has the tested "
            "design's model error. The test does not show that: state errors.similarity, or test "
            "the new design."
        )
    return text


def _modes_without_similarity(problem: ProblemSummary) -> str | None:
    """Name the tested modes that state no similarity, as " for a and b".

    The text is empty if none states one, and None if all do.
    """
    tested = {name: mode for name, mode in mode_summaries(problem).items() if mode.tested}
    names = [name for name, mode in tested.items() if mode.similarity is None]
    if not names:
        return None
    return f" for {listed(names)}" if len(names) < len(tested) else ""


def _test_name(name: str, retest: int) -> str:
    return f"retest {retest} of '{name}'" if retest else f"the test '{name}'"


def _range_text(mode: ModeSummary, ends: Range) -> str:
    low, high = ends
    if math.isinf(low):
        return f"{mode.label} is at most {quantity(high, mode.unit)}"
    if math.isinf(high):
        return f"{mode.label} is at least {quantity(low, mode.unit)}"
    return f"{mode.label} is from {quantity(low, '')} to {quantity(high, mode.unit)}"
