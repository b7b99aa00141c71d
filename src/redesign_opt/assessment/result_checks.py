"""Checks on the results of real tests, and on what the rule made of them.

Each result confines a mode's model error to a range, and so does the stated model error itself.
Where two such ranges do not meet, the stated errors cannot explain the results. Results of two
designs may lie as far apart as their similarity allows.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats, stream
from redesign_opt.assessment.checks.decision import against_calculation, unexplained_checks
from redesign_opt.assessment.progress import MadeTest, Progress
from redesign_opt.checks import DECISION, NOTE, Check, checks_from
from redesign_opt.futures.calibration import SURPRISE
from redesign_opt.futures.draw import articles_scatter
from redesign_opt.futures.policies import margins_at
from redesign_opt.futures.similarity import correlation_at
from redesign_opt.problem.distributions import Distribution
from redesign_opt.problem.error_factors import factor_at, is_bounded
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.programmes import PlannedTest, may_lighten, own_error
from redesign_opt.results.number_text import listed, quantity

# A standard normal variable's median, between the two values that it passes only by surprise.
_PLAUSIBLE_U = special.ndtri(SURPRISE / 2) * np.array([1.0, 0.0, -1.0])
_U_OF_THE_BOUNDS = [-9.0, 9.0]  # here a bounded error is at its ends, to within rounding
_U_TRIED = np.linspace(-1, 1, 41) * _PLAUSIBLE_U[-1]  # for where an error changes fastest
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
        earlier: dict[int, _Range] = {}  # by the result's number
        for number, made in enumerate(progress.made, start=1):
            if row in made.readings or row in made.passes:
                implied = _implied_range(progress, made, row)
                against = []
                for other, of_other in earlier.items():
                    distance = _distance_between(progress, made, progress.made[other - 1])
                    if not implied.meets(of_other + _range_of_change(mode, distance)):
                        against.append(str(other))
                finding = (
                    f"{mode.prefix}the stated errors cannot explain result {number}, "
                    f"{_result_text(made, mode, row)}"
                )
                if not implied.meets(stated):
                    findings.append(finding)
                elif against:
                    findings.append(f"{finding}, together with result {listed(against, 'or')}")
                earlier[number] = implied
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
    finding = "no p_f is given for this design: it would have to weigh every result of a programme"
    return Check("p_f is updated", False, NOTE, finding, "`evaluate` gives the p_f of the rule")


def every_mode_is_measured(progress: Progress) -> list[Check]:
    """Name the modes for which a test gave no result, and say what was done without one."""
    findings = []
    for number, made in enumerate(progress.made, start=1):
        if not made.unmeasured:
            continue
        names = listed([progress.stages.before.modes[row].name for row in made.unmeasured], "or")
        it = "It" if len(made.unmeasured) == 1 else "Each"
        finding = (
            f"{progress.prefix(number)}there is no reading for {names}, so this test cannot show "
            f"that the design is safe there. {it} keeps the margin that it had"
        )
        planned = made.states.futures.readings[made.reading.number]
        if may_lighten(planned.test) and not planned.retest:
            finding += ", and the design may not be lightened"
        findings.append(finding)
    remedy = "The rule's verdict counts on every reading: measure again if you can"
    return checks_from("every mode is measured", DECISION, findings, remedy)


def lightening_checks(progress: Progress) -> list[Check]:
    """Check that a design which the rule calls overweight has a margin, and does get lighter."""
    modes, without_margin, no_lighter = progress.stages.before.modes, [], []
    designs = [*(made.tested for made in progress.made), progress.design]
    for number, made in enumerate(progress.made, start=1):
        if not made.comparison:
            continue
        grounds = progress.decider.grounds(made.states)
        if not grounds.triggered or grounds.for_safety:
            continue
        corrected = made.tested.signed_responses + made.comparison.future.corrections
        margins = margins_at(modes, corrected)[:, 0]
        too_low = [
            quantity(margin, "", 4) + (f" in {mode.name}" if mode.name else "")
            for row, (mode, margin) in enumerate(zip(modes, margins, strict=True))
            if row in made.readings and margin < (1 if mode.margin.kind == "factor" else 0)
        ]
        if too_low:
            without_margin.append(
                f"{progress.prefix(number)}the rule calls the design overweight, yet at "
                f"{listed(too_low)} it has no margin"
            )
        if made.redesign and designs[number].costs.item() >= made.tested.costs.item():
            no_lighter.append(
                f"{progress.prefix(number)}the rule says to lighten, but its new design costs no "
                "less than the tested one"
            )
    state_it = "State the least margin that your code allows as policy.at_least"
    return [
        *checks_from("overweight design has a margin", DECISION, without_margin, state_it),
        *checks_from("redesign for weight lightens", DECISION, no_lighter),
    ]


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


def _distance_between(progress: Progress, one: MadeTest, other: MadeTest) -> Floats:
    """Return how far apart two tested designs are, as a similarity measures it."""
    design_set, first = progress.stages.after.design_set, progress.states.first.dimensions()[0]
    of_one = design_set.relative_changes(one.tested.dimensions(), first)
    of_other = design_set.relative_changes(other.tested.dimensions(), first)
    return np.linalg.norm(of_one - of_other, axis=-1)


def _range_of_change(mode: FailureMode, distance: Floats) -> _Range:
    """Return how much the model errors of two designs that are so far apart may differ.

    Their u differ by a normal variable with the variance 2 (1 - ρ). A surprising value of that is
    taken where it moves the error most.
    """
    correlation = correlation_at(mode.errors.similarity, distance).item()
    step = _PLAUSIBLE_U[-1] * math.sqrt(2 * (1 - correlation))
    ends = mode.scale.shift(
        factor_at(mode.errors.model, [_U_TRIED - step / 2, _U_TRIED + step / 2])
    )
    most = float(np.abs(ends[1] - ends[0]).max())
    return _Range(-most, most) if is_bounded(mode.errors.model) else _Range(0, 0, most, most)


def _range_of_test(mode: FailureMode, test: PlannedTest) -> _Range:
    """Return what may have to be added to a reading's shift, to get the model error's."""
    scatter = mode.scale.shift(articles_scatter(mode, test, _PLAUSIBLE_U, stream(0, "articles")))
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
    return against_calculation(mode, made.readings[row], made.comparison.calculated[row])
