"""Checks on the results of a real test programme.

Each result confines a mode's model error to a range, and so does the stated model error itself.
Where two ranges for the same error do not meet, the stated errors cannot explain the results.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats, stream
from redesign_opt.assessment.checks.decision import unexplained_checks
from redesign_opt.assessment.progress import MadeTest, Progress
from redesign_opt.checks import DECISION, NOTE, Check, check
from redesign_opt.futures.calibration import SURPRISE
from redesign_opt.futures.draw import of_articles
from redesign_opt.futures.similarity import is_partial
from redesign_opt.problem.distributions import Distribution
from redesign_opt.problem.error_factors import factor_at, is_bounded
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.programmes import PlannedTest, own_error
from redesign_opt.results.number_text import listed, quantity

# A standard normal variable's median, between the two values that it passes only by surprise.
_PLAUSIBLE_U = special.ndtri(SURPRISE / 2) * np.array([1.0, 0.0, -1.0])
_U_OF_THE_BOUNDS = [-9.0, 9.0]  # here a bounded error is at its ends, to within rounding
_ROUNDING = 1e-9  # of a shift


@dataclass(frozen=True)
class _Range:
    """The plausible values of a shift.

    Bounded errors allow anything from `low` to `high`. The others reach `below` and `above` that;
    being independent, their reaches add as a root sum of squares.
    """

    low: float
    high: float
    below: float = 0.0
    above: float = 0.0

    def __add__(self, other: "_Range") -> "_Range":
        below, above = math.hypot(self.below, other.below), math.hypot(self.above, other.above)
        return _Range(self.low + other.low, self.high + other.high, below, above)

    def is_above(self, other: "_Range") -> bool:
        return self.low - other.high > math.hypot(self.below, other.above) + _ROUNDING

    def meets(self, other: "_Range") -> bool:
        return not (self.is_above(other) or other.is_above(self))


def errors_explain_the_results(progress: Progress) -> list[Check]:
    """Report each result that the stated errors cannot give, alone or beside an earlier one."""
    findings = []
    for row, mode in enumerate(progress.stages.before.modes):
        stated = _range_of_error(mode, mode.errors.model)
        earlier: dict[int, _Range] = {}  # of the current design's error, by the result's number
        for number, made in enumerate(progress.made, start=1):
            if row in made.readings or row in made.passes:
                implied = _implied_range(progress, made, row)
                against = [str(other) for other in earlier if not implied.meets(earlier[other])]
                finding = (
                    f"{mode.prefix}the stated errors cannot explain result {number}, "
                    f"{_result_text(made, mode, row)}"
                )
                if not implied.meets(stated):
                    findings.append(finding)
                elif against:
                    findings.append(f"{finding}, together with result {listed(against, 'or')}")
                earlier[number] = implied
            if made.redesign and is_partial(mode.errors.similarity):
                earlier = {}  # the new design has an error of its own
    return unexplained_checks(findings)


def explained_thetas(mode: FailureMode, test: PlannedTest) -> tuple[float, float]:
    """Return the least and the greatest theta that is explained, as a programme's first result."""
    stated, of_test = _range_of_error(mode, mode.errors.model), _range_of_test(mode, test)
    least = stated.low - of_test.high - math.hypot(stated.below, of_test.above)
    most = stated.high - of_test.low + math.hypot(stated.above, of_test.below)
    low, high = np.sort(mode.scale.factor([least, most])).tolist()
    return low, high


def pf_is_not_updated() -> Check:
    """Say why a programme's decision has no p_f."""
    finding = (
        "no p_f is given for this design: it would have to weigh every result of the programme, "
        "and the analyst's update is for one plain test"
    )
    return Check("p_f is updated", False, NOTE, finding, "`evaluate` gives the p_f of the rule")


def article_is_carried_on(progress: Progress) -> Check:
    """Say what must stand for the last result, made on a measured article, once others follow."""
    last = progress.made[-1]
    assert last.comparison
    modes, texts = progress.stages.before.modes, []
    corrected = last.tested.signed_responses + last.comparison.future.corrections
    for row in last.readings:
        as_nominal = float(modes[row].scale.response(corrected[row, 0]))
        texts.append(f"{modes[row].name}={as_nominal:.7g}".removeprefix("="))
    return check(
        "article is carried on",
        DECISION,
        failed=progress.due is not None,
        finding="the article's own values count for the last result only",
        remedy=f"When you add the next result, give this one as {' '.join(texts)}, which is what "
        "a nominal article would have shown",
    )


def _implied_range(progress: Progress, made: MadeTest, row: int) -> _Range:
    """Return the model errors that give a result: what it shows, with the test's errors undone."""
    mode, test = progress.stages.before.modes[row], made.reading.test
    if made.comparison:
        correction = made.comparison.future.corrections[row].item()
        shown = _Range(correction, correction)
    else:
        level = progress.correction_at_level(made.reading, made.tested, row)
        shown = _Range(-math.inf, level) if made.passes[row] else _Range(level, math.inf)
    return shown + _range_of_test(mode, test)


def _range_of_test(mode: FailureMode, test: PlannedTest) -> _Range:
    """Return what may have to be added to a reading's shift, to get the model error's."""
    scatter = mode.scale.shift(of_articles(mode, test, _PLAUSIBLE_U, stream(0, "articles")))
    return _range_of_error(mode, own_error(test) or mode.errors.test) + _unbounded(-scatter)


def _range_of_error(mode: FailureMode, error: Distribution) -> _Range:
    if is_bounded(error):
        low, high = np.sort(mode.scale.shift(factor_at(error, _U_OF_THE_BOUNDS)))
        return _Range(low, high)
    return _unbounded(mode.scale.shift(factor_at(error, _PLAUSIBLE_U)))


def _unbounded(shifts: Floats) -> _Range:
    """Return the range of an error that has these shifts at _PLAUSIBLE_U."""
    least, median, greatest = np.sort(shifts)
    return _Range(median, median, median - least, greatest - median)


def _result_text(made: MadeTest, mode: FailureMode, row: int) -> str:
    if not made.comparison:
        return "a pass" if made.passes[row] else "a failure"
    measured = quantity(made.readings[row][0], mode.unit)
    calculated = quantity(made.comparison.calculated[row], mode.unit)
    hint = " (give the response alone, without the baseline)" if mode.margin.baseline else ""
    return f"{measured} where the calculation gives {calculated}{hint}"
