"""Results about one design: its size, its p_f, and the decision after its test."""

from collections.abc import Mapping
from dataclasses import dataclass

from redesign_opt.checks import Check
from redesign_opt.problem.by_mode import Numbers
from redesign_opt.problem.rules import Rule
from redesign_opt.results.context import NOTHING, Accuracy, ProblemSummary
from redesign_opt.results.outcome import Outcome, Range
from redesign_opt.results.stored import Stored

Series = tuple[float, ...] | Mapping[str, tuple[float, ...]]


@dataclass(frozen=True)
class SizedDesign(Stored):
    """A design, with its nominal response and margin (by mode, if it has modes), and its cost.

    `governing` names the modes and constraints that hold it. Unless sizing `converged`, a cheaper
    design may exist.
    """

    _kind = "design"

    design: Mapping[str, float]
    response: Numbers
    margin: Numbers
    cost: float
    warnings: tuple[str, ...]
    governing: tuple[str, ...] = ()
    converged: bool | None = None
    checks: tuple[Check, ...] = ()


@dataclass(frozen=True)
class RequiredMargin(Stored):
    """The least margin that meets a limit with no redesign, its standard error, and its outcome."""

    _kind = "required margin"

    margin: Numbers
    error: Numbers
    outcome: Outcome
    warnings: tuple[str, ...]
    checks: tuple[Check, ...] = ()


@dataclass(frozen=True)
class FailureProbability(Stored):
    """p_f of one design, with its standard error and a 99% interval.

    `warnings` is empty only if the estimate can be trusted. `response_std` is the standard
    deviation of the calculated response. `by_mode` has the p_f of each named mode alone.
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
    by_mode: Mapping[str, float] = NOTHING
    checks: tuple[Check, ...] = ()


@dataclass(frozen=True)
class Update:
    """The model error and p_f as the analyst sees them after the test.

    `model_error_range` holds the whole posterior if the errors are bounded, and all but a
    negligible share otherwise. `model_errors` and `density` trace it. `pf_prior` is the tested
    design's p_f before the test, `pf_tested` the same after it, and `pf_final` that of the
    design to build. `pf_relative_error` is their standard error over their value. With modes,
    what concerns the model error is a mapping by mode.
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


@dataclass(frozen=True)
class Decision(Stored):
    """What a rule says once the test is in.

    `design`, `cost` and `margin` (corrected) are those of the design to build. `theta` is the
    mean of measured over calculated, and `factor` the correction made from it. `update` is None
    when the stated errors cannot explain the measurement: no p_f can then be trusted.

    With modes, the margins are mappings by mode, and what concerns the test is one by tested
    mode. `change` is the norm of the design variables' relative changes. `correlation` is what
    the stated similarity leaves between the two designs' model errors; 1 if none is stated.
    """

    _kind = "decision"

    redesign: bool
    reason: str
    theta: Numbers
    factor: Numbers
    corrected_margin: Numbers
    design: Mapping[str, float]
    cost: float
    margin: Numbers
    update: Update | None
    policy: Rule
    measured: Series
    calculated: Numbers
    initial_design: Mapping[str, float]
    initial_cost: float
    problem: ProblemSummary
    accuracy: Accuracy
    warnings: tuple[str, ...]
    change: float | None = None
    correlation: Numbers | None = None
    checks: tuple[Check, ...] = ()
