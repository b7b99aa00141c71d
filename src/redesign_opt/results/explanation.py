"""A rule spelt out: what each reading of the test leads to, and what its risk rests on."""

from collections.abc import Mapping
from dataclasses import dataclass

from redesign_opt.results.outcome import Outcome, Range

# What a `RiskShare` or a `Sensitivity` is about.
SCATTER, ALLOWABLE_SCATTER, BASELINE_SCATTER = "scatter", "allowable scatter", "baseline scatter"
ALLOWABLE, MODEL_BIAS, SIMILARITY = "allowable", "model bias", "similarity"
MODEL_ERROR, TEST_ERROR = "model error", "test error"


@dataclass(frozen=True)
class Readings:
    """One tested mode's measured response; with several tests, their mean.

    The rule's triggers are the ends of `kept`. Outside `explained` the stated errors cannot give
    the reading, and the model must be revised. `mode` is empty if the modes have no names.
    """

    mode: str
    calculated: float
    kept: Range
    explained: Range


@dataclass(frozen=True)
class Redesigns:
    """The least and the most that one kind of redesign gives, over the explained readings."""

    cost: Range
    design: Mapping[str, Range]


@dataclass(frozen=True)
class DecisionTable:
    """A kind of redesign is None if no explained reading leads to it."""

    readings: tuple[Readings, ...]
    for_safety: Redesigns | None
    for_weight: Redesigns | None


@dataclass(frozen=True)
class RiskShare:
    """The share of the final design's mean p_f that one source of scatter has.

    `name` is the variable's, or else the mode's whose allowable or baseline it is. For a linear
    limit state of normal variables, `share` is the squared direction cosine.
    """

    kind: str
    name: str
    share: float
    error: float


@dataclass(frozen=True)
class Sensitivity:
    """The rule if one assumption is worse by `step`; `ratio` is then its worst p_f over the limit.

    A step is the fraction by which a spread is wider, or by which the allowable (less the
    baseline) or the model's bias is to the unsafe side; for the similarity it is 1 less the
    correlation. `breaks_at` is the step at which a limit is reached; None if none is by `tried`.
    `name` is the variable's or the mode's, and empty for what changes in every mode.
    """

    kind: str
    name: str
    step: float
    ratio: float
    breaks_at: float | None
    tried: float


@dataclass(frozen=True)
class RoundRule:
    """The rounded rule for one redesign budget, with an outcome and a table for each part.

    It was judged on all futures and scenarios without Kriging, as the front was. Only the
    `recommended` one was also audited. For several parts, `mean_cost` is relative.
    """

    budget: float
    recommended: bool
    redesign_probability: float
    mean_cost: float
    outcomes: tuple[Outcome, ...]
    tables: tuple[DecisionTable, ...]
