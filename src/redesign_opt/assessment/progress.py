"""Following a rule through the results of real tests, as the evaluator follows it in a future."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.assessment.given_results import (
    Passes,
    Result,
    measured_modes,
    plain_readings,
    results_in,
    validated_means,
    validated_passes,
)
from redesign_opt.assessment.real_test import Readings, RealTest, calibrate
from redesign_opt.errors import InputError
from redesign_opt.futures.deciders import Decider, decider_for
from redesign_opt.futures.draw import Futures, one_future
from redesign_opt.futures.evaluator import follow
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.states import Decisions, States
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.programmes import PASS_FAIL, Reading
from redesign_opt.problem.rules import Rule
from redesign_opt.reliability.part import BuiltDesigns
from redesign_opt.results.number_text import counted


@dataclass(frozen=True)
class MadeTest:
    """One test that has been made. It has either `readings` and a `comparison`, or `passes`.

    Attributes:
        reading: Its place in the programme, and the test as it was made: without `unmeasured`.
        tested: The design that was tested.
        states: The states once the rule has been applied to it.
        readings: What a value test measured.
        comparison: Those readings against the calculation.
        passes: What a pass/fail test showed.
        unmeasured: The rows of the modes that it should have measured, but that have no result.
    """

    reading: Reading
    tested: BuiltDesigns
    states: States
    readings: Readings
    comparison: RealTest | None
    passes: Passes
    unmeasured: list[int]

    @property
    def redesign(self) -> bool:
        """Whether it called for a redesign."""
        return bool(len(self.decisions.redesigns))

    @property
    def decisions(self) -> Decisions:
        return self.states.steps[-1].decisions


@dataclass(frozen=True)
class Progress:
    """How far a programme has come.

    Attributes:
        stages: The part, in which each redesign so far has been sized afresh.
        decider: Plays the rule.
        states: Those of the one real future.
        design: The current design.
        made: The tests so far.
    """

    stages: PartStages
    decider: Decider
    states: States
    design: BuiltDesigns
    made: tuple[MadeTest, ...] = ()

    @property
    def due(self) -> Reading | None:
        """The test to make next; None if the programme is over."""
        start = self.made[-1].reading.number + 1 if self.made else 0
        return next(filter(self.states.calls_for, self.states.futures.readings[start:]), None)

    def test_name(self, reading: Reading) -> str:
        return list(self.states.futures.programme)[reading.place]

    def prefix(self, number: int) -> str:
        """Return what starts a finding about this result, counted from 1, if there are several."""
        return f"result {number}: " if len(self.made) > 1 else ""

    def decisions_had_it_shown(self, made: MadeTest, future: Futures) -> Decisions:
        """Return what the rule would have decided, had that test given other corrections."""
        return self.decider.decide(_showing(made.states.steps[-1].before, future), made.reading)

    def correction_at_level(self, reading: Reading, tested: BuiltDesigns, row: int) -> float:
        """Return the correction above which a mode fails a pass/fail test; inf if it cannot."""
        mode = self.stages.before.modes[row]
        low, high = self.decider.kept_between(self.states, 0, reading)[row]
        level = high if mode.sign > 0 else low
        if np.isinf(level):
            return np.inf
        return float(mode.scale.signed(level) - tested.signed_responses[row, 0])


def follow_results(
    prepared: PreparedProblem,
    rule: Rule,
    measured: Result | Sequence[Result] | None,
    article: Mapping[str, float] | None,
) -> Progress:
    """Apply the rule to each result in turn. The `article` is that of the last."""
    if not prepared.problem.tests:
        readings = plain_readings(prepared, measured)
        return _after_value_test(prepared, _before_any_test(prepared, rule), readings, article)

    results = results_in(measured)
    if article and not results:
        raise InputError("article: it belongs to the last result, and none is given")
    progress = _before_any_test(prepared, rule)
    for number, result in enumerate(results, start=1):
        reading = progress.due
        if reading is None:
            raise _too_many_results(progress, len(results))
        its_article = article if number == len(results) else None
        kind = "a retest" if reading.retest else "the test"
        with validate.errors_at(
            f"measured: result {number}, of {kind} '{progress.test_name(reading)}'"
        ):
            if reading.test.reading == PASS_FAIL:
                passes = validated_passes(prepared, reading.test, result)
                progress = _after_pass_or_fail(prepared, progress, passes, its_article)
            else:
                readings = validated_means(prepared, reading.test, result)
                progress = _after_value_test(prepared, progress, readings, its_article)
    return progress


def _before_any_test(prepared: PreparedProblem, rule: Rule) -> Progress:
    stages = prepared.stages(rule)
    decider = decider_for(stages, rule)
    nothing_seen = _future_with(prepared, np.zeros(len(prepared.modes)))
    states = follow(stages, nothing_seen, decider, readings=())
    return Progress(stages, decider, states, states.first)


def _after_value_test(
    prepared: PreparedProblem,
    progress: Progress,
    readings: Readings,
    article: Mapping[str, float] | None,
) -> Progress:
    comparison = calibrate(prepared, progress.design, readings, article)
    return _after(prepared, progress, comparison.future, readings, comparison, passes={})


def _after_pass_or_fail(
    prepared: PreparedProblem,
    progress: Progress,
    passes: Passes,
    article: Mapping[str, float] | None,
) -> Progress:
    """Play each pass or fail as a correction on that side of the level. How far does not matter."""
    assert progress.due
    if article:
        raise InputError("it is a pass/fail test, so the article's own values have no use")
    corrections = np.zeros(len(prepared.modes))
    for row, passed in passes.items():
        at_level = progress.correction_at_level(progress.due, progress.design, row)
        if np.isfinite(at_level):
            corrections[row] = at_level - 1 if passed else at_level + 1
        elif not passed:
            raise InputError(
                f"{prepared.modes[row].prefix}the rule's lower sets no level, so nothing can fail"
            )
    return _after(prepared, progress, _future_with(prepared, corrections), {}, None, passes)


def _after(
    prepared: PreparedProblem,
    progress: Progress,
    future: Futures,
    readings: Readings,
    comparison: RealTest | None,
    passes: Passes,
) -> Progress:
    """Apply the rule to the test that is due, which gives the corrections of this future."""
    reading, stages, design = progress.due, progress.stages, progress.design
    assert reading
    states, given = _showing(progress.states, future), readings or passes
    unmeasured = [row for row in measured_modes(prepared, reading.test) if row not in given]
    if unmeasured:
        # Every mode must agree to lighten, and one without a reading cannot.
        names = tuple(prepared.names[row] for row in given)
        reading = replace(reading, test=replace(reading.test, modes=names, for_weight=False))
    decisions = _keeping_margins(progress.decider.decide(states, reading), design, unmeasured)

    # A redesign is sized for this very test, even one that no simulated future foresaw.
    if len(decisions.redesigns):
        targets = decisions.redesigns.targets
        stages = replace(stages, after=stages.after.sized_exactly(targets[:, 0]))
        design = stages.after.build(targets)
    states = states.after(decisions, stages.after.build)
    made = MadeTest(reading, progress.design, states, readings, comparison, passes, unmeasured)
    return Progress(stages, progress.decider, states, design, (*progress.made, made))


def _showing(states: States, future: Futures) -> States:
    """Return the states in which the next reading, whichever it is, gives these corrections."""
    later_corrections = (future.corrections,) * (len(future.readings) - 1)
    return replace(states, futures=replace(future, later_corrections=later_corrections))


def _keeping_margins(decisions: Decisions, tested: BuiltDesigns, rows: list[int]) -> Decisions:
    """Size any redesign to the margins that the tested design has in these modes.

    Those may be more than it was sized to, and no reading shows that the rest can be spared.
    """
    targets = decisions.redesigns.targets.copy()
    targets[rows] = np.minimum(targets[rows], tested.signed_responses[rows])
    return replace(decisions, redesigns=replace(decisions.redesigns, targets=targets))


def _future_with(prepared: PreparedProblem, corrections: Floats) -> Futures:
    factors = prepared.model.scales.factor(corrections)
    return one_future(prepared.problem, factors[:, None], factors)


def _too_many_results(progress: Progress, given: int) -> InputError:
    text = (
        f"measured: {given} results are given, but the programme is over after "
        f"{counted(len(progress.made), 'result')}"
    )
    if any(made.comparison and made.reading.test.articles > 1 for made in progress.made):
        text += (
            ". The readings of one test's articles make one result: a list of their own, or "
            "231/229/235 on the command line"
        )
    return InputError(text)
