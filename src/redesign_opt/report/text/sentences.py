"""Sentences about a part: its first design, its margins and its test article."""

import math
from collections.abc import Sequence

from redesign_opt.checks import NOTE, Check, sorted_checks
from redesign_opt.report.text import cells
from redesign_opt.report.text.wording import (
    design_text,
    in_mode,
    margin_name,
)
from redesign_opt.results.number_text import (
    capital,
    listed,
    quantity,
    without_exponents,
)
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.summaries import ModeSummary, ProblemSummary, mode_summaries

# The notes that a user can act on. The others only tell how the result was found.
_NOTES_TO_SHOW = (
    "policy bounds leave room",
    "design bounds leave room",
    "extrapolation error",
    "redesign restores the margin",
    "redesign for weight lightens",
    "rounding keeps the saving",
)
_SAME_MARGIN = 1e-3  # relative: a design this near its target margin is held by that margin
_MOST_MEANS_NAMED = 3  # a longer list of random variables would crowd the sentence


def sentence_of(finding: str) -> str:
    """Return a finding as a sentence. A leading name, such as p_f or a key, keeps its case."""
    starts_with_word = finding.split(" ")[0].isalpha()
    text = without_exponents(finding)
    return f"{capital(text) if starts_with_word else text}."


def notes_to_show(checks: Sequence[Check]) -> list[str]:
    """Return the texts of the failed checks that are only notes, but that a user can act on."""
    return [
        check.text
        for check in sorted_checks(checks)
        if not check.held and check.matters == NOTE and check.name in _NOTES_TO_SHOW
    ]


def first_design_sentence(problem: ProblemSummary, outcome: Outcome) -> str:
    """Give the first design and its cost."""
    return (
        f"First design: {design_text(problem, outcome.initial_design)}; {problem.labels.cost} "
        f"{cells.cost(problem, outcome.initial_cost)}."
    )


def governing_sentence(outcome: Outcome) -> str:
    """Name what keeps the first design from being cheaper; empty if the outcome names nothing."""
    names = list(outcome.governing)
    if not names:
        return ""
    # An unnamed mode is not listed. It governs if the design has no more margin than it must.
    target = outcome.policy.initial
    actual = outcome.initial_margin
    if (
        isinstance(target, float)
        and isinstance(actual, float)
        and math.isclose(target, actual, rel_tol=_SAME_MARGIN)
    ):
        names.insert(0, "the margin")
    return f"Sizing is governed by {listed(names)}."


def margin_definition(mode: ModeSummary) -> str:
    """Write the margin's formula, as in "the design value of 350 MPa ÷ stress"."""
    definition = mode.scale
    total = mode.label
    if definition.baseline:
        total = f"({quantity(definition.baseline, mode.unit, 8)} + {mode.label})"
    terms = [f"the design value of {quantity(definition.design_value, mode.unit, 8)}", total]
    if definition.fails == "below":
        terms.reverse()
    text = (" − " if definition.kind == "difference" else " ÷ ").join(terms)
    if definition.kind == "margin_of_safety":
        return f"{text} ÷ the factor of safety of {definition.factor_of_safety:g}, less 1"
    return text


def margin_definitions(problem: ProblemSummary) -> list[str]:
    """Say what each margin is, and at which values of the random variables."""
    definitions = [
        f"The {margin_name(mode)}{in_mode(name)} is {margin_definition(mode)}."
        for name, mode in mode_summaries(problem).items()
    ]
    if problem.random:
        definitions.append(f"Margins are calculated with {nominal_values_text(problem)}.")
    return definitions


def article_sentence(problem: ProblemSummary, subject: str = "The ranges hold") -> str:
    """Say which values of the test and its article are assumed; empty if nothing scatters."""
    assumed = []
    if problem.random:
        assumed.append(f"a test with {nominal_values_text(problem)}")
    if any(variable.scatter for variable in problem.design.values()):
        assumed.append("an article as drawn")
    if not assumed:
        return ""
    return f"{subject} only for {', and '.join(assumed)}. If not, use decide --article."


def nominal_values_text(problem: ProblemSummary) -> str:
    """Write the values at which margins are calculated, as in "load = 52 (nominal; ...)"."""
    if problem.nominals is None:
        return "each random variable at its mean, unless it states a nominal value"
    values = []
    for name, value in problem.nominals:
        mean = f"; its mean is {quantity(problem.means[name], '')}" if name in problem.means else ""
        values.append(f"{_value_text(name, value)} (nominal{mean})")
    others = [name for name in problem.random if name not in dict(problem.nominals)]
    if len(others) <= _MOST_MEANS_NAMED and all(name in problem.means for name in others):
        values += [f"{_value_text(name, problem.means[name])} (its mean)" for name in others]
    else:
        values.append(f"every {'other ' if values else ''}random variable at its mean")
    return listed(values)


def _value_text(name: str, value: float) -> str:
    return f"{name} = {quantity(value, '', 6)}"
