"""A comparison of test programmes as tables and sentences, for the terminal and the page."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from redesign_opt.problem.programmes import NO_TEST, PASS_FAIL
from redesign_opt.problem.rules import MarginRule
from redesign_opt.report.text import risks, sentences
from redesign_opt.report.text.cells import COST_DIGITS, NONE, Alarm, Cell, Table
from redesign_opt.report.text.redesigns import RedesignMeasure
from redesign_opt.report.text.verdicts import verdict_grounds
from redesign_opt.report.text.wording import choice_text, margin_name, margin_text, name_with_unit
from redesign_opt.results.comparison import ComparedProgramme, Comparison
from redesign_opt.results.margins import Margins, margins_by_mode, margins_by_test
from redesign_opt.results.number_text import capital, decimals, fixed
from redesign_opt.results.summaries import ModeSummary, mode_summaries
from redesign_opt.results.verdict import MEETS


class _Level(NamedTuple):
    """A rule's margins for one mode in one test. The plain test and the unnamed mode are ""."""

    test_name: str
    mode_name: str
    mode: ModeSummary
    is_pass_fail: bool
    margins: Margins

    @property
    def label(self) -> str:
        return ", ".join(name for name in (self.test_name, self.mode_name) if name)


def table(comparison: Comparison) -> Table:
    """Return the comparison itself: a row a programme. With prices it has their totals."""
    problem, rows = comparison.problem, comparison.programmes
    columns: dict[str, list[Cell]] = {
        "Programme": [row.name for row in rows],
        "First margin": [_first_margins(row) for row in rows],
        "Test levels": [_level_lines(row) for row in rows],
        "Tests": [_number(row.mean_tests, 2) for row in rows],
        "Redesigns": [_number(row.redesigns, 3) for row in rows],
    }
    cost_title = name_with_unit(f"Mean {problem.labels.cost}", problem.labels.cost_unit)
    columns[cost_title] = _cost_cells([row.mean_cost for row in rows])
    if comparison.choice.budget is None:
        columns["Total"] = _cost_cells([row.total for row in rows])
    columns["Verdict"] = [
        row.verdict if row.verdict == MEETS else Alarm(row.verdict) for row in rows
    ]
    choice = choice_text(
        comparison.choice,
        comparison.choice_assumed,
        problem.labels.cost_unit,
        RedesignMeasure(is_count=True),
    )
    caption = f"The best rule for each programme, {choice}"
    return Table(caption, list(columns), list(zip(*columns.values(), strict=True)))


def conclusion(comparison: Comparison) -> str:
    """Name the cheapest programme; or say what it takes to name one."""
    rows = {row.name: row for row in comparison.programmes}
    if not any(row.verdict == MEETS for row in rows.values()):
        return "No programme has a rule that meets the limits."
    if comparison.cheapest is None:
        return "To find the cheapest, give the prices of a redesign and of the cost."
    total = rows[comparison.cheapest].total or 0.0
    places = decimals(total, COST_DIGITS)
    text = (
        f"The cheapest that meets the limits is '{comparison.cheapest}', at an expected total of "
        f"{fixed(total, places)}."
    )
    others = {
        name: row.total
        for name, row in rows.items()
        if row.verdict == MEETS and row.total is not None and name != comparison.cheapest
    }
    if not others:
        return text
    next_name = min(others, key=lambda name: others[name])
    return f"{text} The next is '{next_name}', at {fixed(others[next_name] - total, places)} more."


def legend(comparison: Comparison) -> list[str]:
    """Return the sentences that say how to read the table, and what it rests on."""
    modes = mode_summaries(comparison.problem)
    kind = margin_name(*modes.values())
    texts = [f"A test keeps the design if the corrected {kind} is within its levels."]
    if len(modes) > 1:
        texts.append("One mode below its range strengthens it, and all above theirs lighten it.")
    if any(level.is_pass_fail for row in comparison.programmes for level in _levels(row)):
        texts.append("A pass/fail test is made at its level.")
    texts.append("Tests and redesigns are expected numbers, and a redesign counts by its weight.")
    has_similarity = all(mode.similarity for mode in modes.values())
    if not has_similarity and any(row.redesigns for row in comparison.programmes):
        texts.append(
            "Where no similarity is stated, a test is taken to apply exactly to a redesign. That "
            "favours programmes without a retest."
        )
    return texts


def remarks(row: ComparedProgramme) -> list[str]:
    """Say why a programme has no rule, or why its rule is not said to meet the limits."""
    if row.outcome is None:
        return [sentences.sentence_of(row.reason)]
    if row.verdict == MEETS:
        return []
    missed = risks.missed_limit_sentences(row.problem, row.outcome, row.missed_limits)
    grounds = verdict_grounds(row.verdict, row.audit)
    return [text for text in (*missed, grounds) if text]


def price_table(comparison: Comparison) -> Table | None:
    """Return what each total is made of; None without prices."""
    choice = comparison.choice
    if choice.cost_price is None or choice.redesign_price is None:
        return None
    rows = []
    for row in comparison.programmes:
        if row.total is None or row.mean_cost is None or row.redesigns is None:
            continue
        of_cost = choice.cost_price * row.mean_cost
        of_redesigns = choice.redesign_price * row.redesigns
        prices = (of_cost, of_redesigns, row.mean_test_price, row.total)
        places = decimals(row.total, COST_DIGITS)
        rows.append([row.name, *(_number(price, places) for price in prices)])
    header = ["Programme", capital(comparison.problem.labels.cost), "Redesigns", "Tests", "Total"]
    return Table("What each total is made of", header, rows) if rows else None


def _levels(row: ComparedProgramme) -> Iterator[_Level]:
    """Yield the rule's margins for each test in order, and for each mode that it measures."""
    if row.name == NO_TEST or not isinstance(row.rule, MarginRule):
        return
    modes = mode_summaries(row.problem)
    for test_name, by_mode in margins_by_test(row.problem, row.rule).items():
        test = row.problem.tests.get(test_name)
        is_pass_fail = test is not None and test.reading == PASS_FAIL
        for name, margins in by_mode.items():
            yield _Level(test_name, name, modes[name], is_pass_fail, margins)


def _first_margins(row: ComparedProgramme) -> Cell:
    if not isinstance(row.rule, MarginRule):
        return NONE
    modes = mode_summaries(row.problem)
    return [
        _labelled(name, margin_text(modes[name], margins.initial))
        for name, margins in margins_by_mode(row.problem, row.rule).items()
    ]


def _level_lines(row: ComparedProgramme) -> Cell:
    return [_labelled(level.label, _level_text(level)) for level in _levels(row)] or NONE


def _level_text(level: _Level) -> str:
    lower, upper = level.margins.lower, level.margins.upper
    if upper == -math.inf:  # it never strengthens, and is left out of the decision to lighten
        return "decides nothing"
    if math.isinf(lower):
        return "any" if math.isinf(upper) else f"up to {margin_text(level.mode, upper)}"
    if level.is_pass_fail:
        return f"at {margin_text(level.mode, lower)}"
    if math.isinf(upper):
        return f"from {margin_text(level.mode, lower)}"
    return f"{margin_text(level.mode, lower)} to {margin_text(level.mode, upper)}"


def _labelled(label: str, text: str) -> str:
    return f"{label}: {text}" if label else text


def _number(value: float | None, places: int) -> str:
    return NONE if value is None else fixed(value, places)


def _cost_cells(values: list[float | None]) -> list[Cell]:
    """Write a column of costs with the same decimals, so that they compare."""
    largest = max(abs(value or 0.0) for value in values)
    return [_number(value, decimals(largest, COST_DIGITS)) for value in values]
