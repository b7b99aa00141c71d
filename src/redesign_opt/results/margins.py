"""A policy's margins, mode by mode and test by test."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from redesign_opt.problem.rules import MarginRule, Policy
from redesign_opt.results.summaries import ModeSummary, ProblemSummary, mode_summaries


class Margins(NamedTuple):
    """One mode's numbers in a policy.

    A `lower` of -inf never strengthens, and an `upper` of +inf never lightens. An `upper` that
    equals `lower`, even at -inf, leaves the mode out of the decision to lighten.
    """

    initial: float
    lower: float
    upper: float
    redesign: float


def margins_by_mode(
    problem: ProblemSummary, policy: MarginRule, place: int = 0
) -> dict[str, Margins]:
    """Return the policy's four numbers for each mode, at the test in this place, counted from 0.

    A mode that the test does not measure triggers nothing, and has its initial margin.
    """
    test_name, test = list(problem.tests.items())[place] if problem.tests else ("", None)
    triggers = policy if isinstance(policy, Policy) else policy.tests[test_name]
    upper = triggers.upper if test is None or test.for_weight else None
    margins = {}
    for name, mode in mode_summaries(problem).items():
        initial = _number_for(name, policy.initial)
        is_measured = name in test.modes if test else mode.tested
        if is_measured:
            margins[name] = Margins(
                initial=initial,
                lower=_number_for(name, triggers.lower),
                upper=math.inf if upper is None else _number_for(name, upper),
                redesign=_number_for(name, triggers.redesign),
            )
        else:
            margins[name] = Margins(initial, -math.inf, math.inf, initial)
    return margins


def margins_by_test(problem: ProblemSummary, policy: MarginRule) -> dict[str, dict[str, Margins]]:
    """Return each test's numbers in the modes that it measures. The plain test's name is empty."""
    tested = [name for name, mode in mode_summaries(problem).items() if mode.tested]
    by_test = {}
    for place, name in enumerate(problem.tests or [""]):
        margins = margins_by_mode(problem, policy, place)
        measured = problem.tests[name].modes if problem.tests else tested
        by_test[name] = {mode: margins[mode] for mode in measured}
    return by_test


def margins_of_all_parts(
    problems: Sequence[ProblemSummary], policy: MarginRule
) -> dict[str, tuple[ModeSummary, Margins]]:
    """Return every part's modes with their margins. Of a shared mode, a tested one counts."""
    by_name: dict[str, tuple[ModeSummary, Margins]] = {}
    for problem in problems:
        modes = mode_summaries(problem)
        for name, margins in margins_by_mode(problem, policy).items():
            if modes[name].tested or name not in by_name:
                by_name[name] = modes[name], margins
    return by_name


def _number_for(mode_name: str, numbers: float | Mapping[str, float]) -> float:
    return numbers[mode_name] if isinstance(numbers, Mapping) else numbers
