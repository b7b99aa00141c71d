"""Margins, designs and the names of things, in words."""

import math
from collections.abc import Mapping

from redesign_opt.problem.by_mode import per_mode
from redesign_opt.problem.programmes import PASS_FAIL
from redesign_opt.problem.terms import Choice
from redesign_opt.problem.variables import Design, DesignVariable
from redesign_opt.report.text.readings import reading_name
from redesign_opt.report.text.redesigns import RedesignMeasure
from redesign_opt.results.number_text import (
    decimals,
    exact_if_round,
    listed,
    percent,
    quantity,
    significant,
    with_unit,
)
from redesign_opt.results.summaries import FitReport, ModeSummary, ProblemSummary, mode_summaries

MARGIN_NAMES = {
    "factor": "safety factor",
    "difference": "margin",
    "margin_of_safety": "margin of safety",
}
FULL_CORRELATION_GAP = 1e-6  # a correlation this near 1 is written as 1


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
    kinds = {(margin_name(mode), margin_unit(mode)) for mode in modes.values()}
    if not isinstance(margins, Mapping) and len(kinds) == 1:
        first_mode = next(iter(modes.values()))
        text = f"a {margin_name(first_mode)} of {margin_text(first_mode, margins)}"
        return f"{text} in every mode" if len(modes) > 1 else text
    items = []
    previous_kind = ""
    for name, margin in per_mode(margins, modes).items():
        kind = margin_name(modes[name])
        text = margin_in_mode(modes, name, margin)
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


def fit_error_text(fit: FitReport, error: float) -> str:
    """Write one of a fit's errors: in per cent, or in the unit of a response with offsets."""
    return percent(error, 3) if fit.unit is None else quantity(error, fit.unit, 2)


def risk_name(problem: ProblemSummary) -> str:
    if problem.limits.measure == "buffered":
        return "buffered probability of failure"
    return "probability of failure"


def measured_name(problem: ProblemSummary, mode: ModeSummary) -> str:
    measured = "mean measured" if problem.calibration.tests > 1 else "measured"
    return f"{measured} {reading_name(mode)}"


def readings_are_rough(problem: ProblemSummary) -> bool:
    """Return whether the correction depends on each of several tests, not on their mean alone."""
    return problem.calibration.tests > 1 and problem.calibration.method == "bayesian"


def margin_in_mode(modes: Mapping[str, ModeSummary], name: str, margin: float) -> str:
    """Write a margin as in "1.6 in stress", or as "1.6" if there is only one mode."""
    text = margin_text(modes[name], margin)
    return f"{text} in {name}" if len(modes) > 1 else text


def modes_without_similarity(problem: ProblemSummary) -> str | None:
    """Name the tested modes that state no similarity, as " for a and b".

    The text is empty if none states one, and None if all do.
    """
    tested = {name: mode for name, mode in mode_summaries(problem).items() if mode.tested}
    names = [name for name, mode in tested.items() if mode.similarity is None]
    if not names:
        return None
    return f" for {listed(names)}" if len(names) < len(tested) else ""
