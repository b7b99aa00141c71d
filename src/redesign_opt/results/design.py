"""Results about one design: its size, its p_f, and the decision after its test."""

from collections.abc import Mapping
from dataclasses import dataclass

from redesign_opt.problem.rules import Rule
from redesign_opt.results.context import Accuracy, ProblemSummary
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.stored import Stored


@dataclass(frozen=True)
class SizedDesign(Stored):
    """A design, with its nominal response, margin and cost."""

    _kind = "design"

    design: Mapping[str, float]
    response: float
    margin: float
    cost: float
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class RequiredMargin(Stored):
    """The least margin that meets a limit with no redesign, its standard error, and its outcome."""

    _kind = "required margin"

    margin: float
    error: float
    outcome: Outcome
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class FailureProbability(Stored):
    """p_f of one design, with its standard error and a 99% interval.

    `warnings` is empty only if the estimate can be trusted. `response_std` is the standard
    deviation of the calculated response.
    """

    _kind = "failure probability"

    pf: float
    error: float
    interval: tuple[float, float]
    reliability_index: float
    response_std: float
    method: str
    model_calls: int
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Update:
    """The model error and p_f as the analyst sees them after the test.

    `model_error_range` holds the whole posterior if the errors are bounded, and all but a
    negligible share otherwise. `model_errors` and `density` trace it. `pf_prior` is the tested
    design's p_f before the test, `pf_tested` the same after it, and `pf_final` that of the
    design to build. `pf_relative_error` is their standard error over their value.
    """

    model_error_mean: float
    model_error_std: float
    model_error_range: tuple[float, float]
    pf_prior: float
    pf_tested: float
    pf_final: float
    pf_relative_error: float
    model_errors: tuple[float, ...]
    density: tuple[float, ...]


@dataclass(frozen=True)
class Decision(Stored):
    """What a rule says once the test is in.

    `design`, `cost` and `margin` (corrected) are those of the design to build. `theta` is the
    mean of measured over calculated, and `factor` the correction made from it. `update` is None
    when the stated errors cannot explain the measurement: no p_f can then be trusted.
    """

    _kind = "decision"

    redesign: bool
    reason: str
    theta: float
    factor: float
    corrected_margin: float
    design: Mapping[str, float]
    cost: float
    margin: float
    update: Update | None
    policy: Rule
    measured: tuple[float, ...]
    calculated: float
    initial_design: Mapping[str, float]
    initial_cost: float
    problem: ProblemSummary
    accuracy: Accuracy
    warnings: tuple[str, ...]
