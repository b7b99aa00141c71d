"""The front's second objective in words.

With the one plain test it is the probability of redesign, in per cent. Where a problem states its
tests it is the expected number of redesigns, each counted by its test's weight: no probability.
"""

from dataclasses import dataclass

from redesign_opt.report.text import cells
from redesign_opt.results.number_text import fixed, percent, quantity
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.summaries import ProblemSummary

_PLACES = 3  # of an expected number: as fine as a tenth of a per cent


@dataclass(frozen=True)
class RedesignMeasure:
    """How redesigns are measured: as an expected number if `is_count`, else as a probability."""

    is_count: bool

    @property
    def name(self) -> str:
        return "Expected redesigns" if self.is_count else "Probability of redesign"

    @property
    def axis_label(self) -> str:
        return self.name if self.is_count else f"{self.name} (%)"

    @property
    def axis_factor(self) -> int:
        """What a value is multiplied by, on an axis and in an input box."""
        return 1 if self.is_count else 100

    def number(self, value: float) -> str:
        """Write a value, as in "0.195" or "19.5%". One that is not zero never reads as zero."""
        if not self.is_count:
            return percent(value)
        if 0 < value < 10**-_PLACES:
            return f"under {10**-_PLACES:g}"
        return fixed(value, _PLACES) if value else "0"

    def phrase(self, value: float) -> str:
        """Write a value with its name, as in "0.195 expected redesigns"."""
        if self.is_count:
            return f"{self.number(value)} expected redesigns"
        number = self.number(value)
        if number.startswith("under"):
            return f"a probability of redesign {number}"
        return f"a {number} probability of redesign"

    def budget(self, budget: float, digits: int = 6) -> str:
        """Write a budget, as in "0.2" or "20%"."""
        return f"{budget:.{digits}g}" if self.is_count else f"{100 * budget:.{digits}g}%"

    def budget_phrase(self, budget: float) -> str:
        """Write a budget with its name, to follow "a" or "an assumed"."""
        if self.is_count:
            return f"budget of {self.budget(budget, 3)} expected redesigns"
        return f"redesign budget of {self.budget(budget, 3)}"


def redesign_measure(problem: ProblemSummary) -> RedesignMeasure:
    return RedesignMeasure(is_count=bool(problem.tests))


def redesigns_with_error(outcome: Outcome) -> str:
    """Write the outcome's expected redesigns, or else its probability of redesign."""
    if outcome.redesigns is None:
        return cells.redesign_chance(outcome)
    if not outcome.redesigns:
        return "0"
    return cells.estimate(outcome.redesigns, outcome.redesigns_error or 0, _PLACES + 1)


def programme_figures(problem: ProblemSummary, outcome: Outcome) -> dict[str, str]:
    """Return the expected redesigns and tests by their names; nothing for the one plain test."""
    if outcome.mean_tests is None:
        return {}
    figures = {
        "Expected redesigns": redesigns_with_error(outcome),
        "Expected tests": quantity(outcome.mean_tests, "", 4),
    }
    if any(test.price for test in problem.tests.values()):
        figures["Expected price of the tests"] = quantity(outcome.mean_test_price or 0, "")
    return figures


def weights_sentence(problem: ProblemSummary) -> str:
    """Say which tests' redesigns do not count as one; empty if all do."""
    sentences = [
        f"A redesign after '{name}' counts as {test.weight:g}."
        for name, test in problem.tests.items()
        if test.weight != 1
    ]
    return " ".join(sentences)
