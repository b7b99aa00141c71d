"""Results about one design: its size, its p_f, and the decision after its test."""

from collections.abc import Mapping
from dataclasses import dataclass

from redesign_opt.checks import Check
from redesign_opt.problem.by_mode import Numbers
from redesign_opt.problem.rules import Rule
from redesign_opt.problem.variables import Design
from redesign_opt.results.explanation import Range
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.stored import Stored
from redesign_opt.results.summaries import EMPTY_MAPPING, Accuracy, ProblemSummary

Series = tuple[float, ...] | Mapping[str, tuple[float, ...]]
# What a decision says to do next.
ACCEPT, TEST, BUILD_AND_TEST, BUILD = "accept", "test", "build and test", "build"


@dataclass(frozen=True)
class SizedDesign(Stored):
    """The cheapest design that has a given margin.

    Attributes:
        design: The value of each design variable; of a catalogue, a row's name.
        response: Its nominal response; by mode, if the problem has modes.
        margin: The margin that it has; by mode, likewise.
        cost: Its cost.
        warnings: The texts of the failed checks that are more than notes.
        governing: The modes and constraints that keep it from being cheaper. A mode governs only if
            asking less of it alone would help, so two that rule out one stock size are not named.
        converged: Whether sizing converged. If not, a cheaper design may exist.
        checks: Every assumption that was checked.
    """

    _kind = "design"

    design: Design
    response: Numbers
    margin: Numbers
    cost: float
    warnings: tuple[str, ...]
    governing: tuple[str, ...] = ()
    converged: bool | None = None
    checks: tuple[Check, ...] = ()


@dataclass(frozen=True)
class RequiredMargin(Stored):
    """The least margin that meets a limit with no redesign.

    Attributes:
        margin: That margin; by mode, if the problem has modes.
        error: Its standard error.
        outcome: What sizing to it leads to.
        warnings: The texts of the failed checks that are more than notes.
        checks: Every assumption that was checked.
    """

    _kind = "required margin"

    margin: Numbers
    error: Numbers
    outcome: Outcome
    warnings: tuple[str, ...]
    checks: tuple[Check, ...] = ()


@dataclass(frozen=True)
class FailureProbability(Stored):
    """The probability of failure of one design.

    Attributes:
        pf: The estimate. It leaves out the modes that have limits of their own, unless all have.
        error: Its standard error.
        interval: A 99% confidence interval.
        reliability_index: β = -Φ⁻¹(pf).
        response_std: The standard deviation of the calculated response; by mode, with modes.
        method: How it was estimated.
        model_calls: The number of calls of the model.
        warnings: Empty only if the estimate can be trusted.
        by_mode: The p_f of each named mode alone.
        checks: Every assumption that was checked.
    """

    _kind = "failure probability"

    pf: float
    error: float
    interval: tuple[float, float]
    reliability_index: float
    response_std: Numbers
    method: str
    model_calls: int
    warnings: tuple[str, ...]
    by_mode: Mapping[str, float] = EMPTY_MAPPING
    checks: tuple[Check, ...] = ()


@dataclass(frozen=True)
class ModeUpdate:
    """The p_f of a mode that has limits of its own, as the analyst sees it.

    Attributes:
        pf_prior: The tested design's, before the test.
        pf_tested: The tested design's, after the test.
        pf_final: That of the design to build.
        pf_relative_error: The standard error of those figures over their value.
    """

    pf_prior: float
    pf_tested: float
    pf_final: float
    pf_relative_error: float


@dataclass(frozen=True)
class Update:
    """The model error and p_f as the analyst sees them after the test.

    With modes, what concerns the model error is a mapping by mode. Where the errors are offsets,
    the model error is the offset, in the response's unit: true less calculated.

    Attributes:
        model_error_mean: The posterior mean of the model error.
        model_error_std: Its posterior standard deviation.
        model_error_range: The range that holds the whole posterior if the errors are bounded, and
            all but a negligible share otherwise.
        pf_prior: The tested design's p_f before the test.
        pf_tested: The tested design's p_f after the test.
        pf_final: The p_f of the design to build.
        pf_relative_error: The standard error of those figures over their value.
        model_errors: The points at which `density` is given.
        density: The posterior density of the model error.
        pf_by_mode: The p_f of each mode that has limits of its own. The figures above leave those
            modes out, unless all have.
    """

    model_error_mean: Numbers
    model_error_std: Numbers
    model_error_range: Range | Mapping[str, Range]
    pf_prior: float
    pf_tested: float
    pf_final: float
    pf_relative_error: float
    model_errors: Series
    density: Series
    pf_by_mode: Mapping[str, ModeUpdate] = EMPTY_MAPPING


@dataclass(frozen=True)
class NextTest:
    """The test of a programme that is to be made next. Its numbers are by measured mode.

    Attributes:
        name: The test's.
        retest: 0 when it is first made, 1 for its first retest, and so on.
        level: The margin at which to make a pass/fail test: its `lower`. None for a value test.
        kept_between: The measured responses that keep the design, for a nominal article.
    """

    name: str
    retest: int
    level: Numbers | None
    kept_between: Range | Mapping[str, Range]


@dataclass(frozen=True)
class DecisionStep:
    """One test that has been made, and what the rule made of it. Results are by measured mode.

    A pass/fail test has `passed`, and a value test the four fields from `measured` to `factor`.

    Attributes:
        test: The test's name; empty if the problem states no tests.
        retest: 0 when it was first made, 1 for its first retest, and so on.
        design: The design that was tested.
        redesign: Whether the result called for a redesign.
        reason: Why, in words.
        passed: Whether every article passed.
        measured: The articles' mean response; for the one plain test, that of each repeat.
        calculated: The response that the calculation gave for the test.
        theta: As in `Decision`.
        factor: As in `Decision`.
        for_safety: Whether the redesign is for safety, and not for weight.
        unmeasured: The modes that the test should have measured, but for which no result is given.
    """

    test: str
    retest: int
    design: Design
    redesign: bool
    reason: str
    passed: bool | Mapping[str, bool] | None = None
    measured: Series | None = None
    calculated: Numbers | None = None
    theta: Numbers | None = None
    factor: Numbers | None = None
    for_safety: bool = False
    unmeasured: tuple[str, ...] = ()


@dataclass(frozen=True)
class Decision(Stored):
    """What a rule says after the tests so far.

    With modes, the margins are mappings by mode. What concerns the test is one by measured mode.

    In a programme, "the test" is the last one made, and a margin has each mode's latest correction.
    What no result gives is None: the test's numbers after a pass or a fail, the margins once there
    has been one, and all of these before the first result.

    Attributes:
        redesign: Whether to redesign.
        reason: Why, in words.
        theta: The mean of measured over calculated; with offsets, of measured less calculated.
        factor: The correction made from it: a factor on the calculated response, or with offsets
            what is added to it.
        corrected_margin: The tested design's margin, with that correction.
        design: The design to build.
        cost: Its cost.
        margin: Its margin, with the correction.
        update: The model error and p_f after the test. None when the stated errors cannot explain
            the measurement, or when the programme is more than one plain test.
        policy: The rule that was applied.
        measured: The measured responses, one a test.
        calculated: The response that the calculation gave for the test.
        initial_design: The first design.
        initial_cost: Its cost.
        problem: What the problem states.
        accuracy: The effort behind the result.
        warnings: The texts of the failed checks that are more than notes.
        change: The norm of the design variables' relative changes, from the first design.
        correlation: What the stated similarity leaves between the two designs' model errors; 1 if
            none is stated.
        checks: Every assumption that was checked.
        action: What to do with `design`: "accept" it, "test" it further, "build and test" it, or
            "build" it untested. This and `explained` are None in a result saved before format 3.
        next_test: The test to make next; None if the programme is over.
        steps: The tests so far, in order.
        explained: Whether the stated errors can explain the results. If not, do not build on them.
        article: The values that were given for the last test article.
        assumed: The value taken for each other random variable on which the tests depend: its
            nominal one.
    """

    _kind = "decision"

    redesign: bool
    reason: str
    theta: Numbers | None
    factor: Numbers | None
    corrected_margin: Numbers | None
    design: Design
    cost: float
    margin: Numbers | None
    update: Update | None
    policy: Rule
    measured: Series | None
    calculated: Numbers | None
    initial_design: Design
    initial_cost: float
    problem: ProblemSummary
    accuracy: Accuracy
    warnings: tuple[str, ...]
    change: float | None = None
    correlation: Numbers | None = None
    checks: tuple[Check, ...] = ()
    action: str | None = None
    next_test: NextTest | None = None
    steps: tuple[DecisionStep, ...] = ()
    explained: bool | None = None
    article: Mapping[str, float] = EMPTY_MAPPING
    assumed: Mapping[str, float] = EMPTY_MAPPING
