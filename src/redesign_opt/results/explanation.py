"""A rule spelt out: what each reading of the test leads to, and what its risk rests on."""

from collections.abc import Mapping
from dataclasses import dataclass

from redesign_opt.results.summaries import EMPTY_MAPPING

Range = tuple[float, float]

# What a `RiskShare` or a `Sensitivity` is about.
SCATTER, ALLOWABLE_SCATTER, BASELINE_SCATTER = "scatter", "allowable scatter", "baseline scatter"
ALLOWABLE, MODEL_BIAS, SIMILARITY = "allowable", "model bias", "similarity"
MODEL_ERROR, TEST_ERROR = "model error", "test error"


@dataclass(frozen=True)
class Readings:
    """What the readings of one tested mode lead to. With several tests, a reading is their mean.

    Attributes:
        mode: The mode's name; empty if the problem has one unnamed mode.
        calculated: The first design's calculated response.
        kept: The range of readings that trigger no redesign.
        explained: The range that the stated errors can give. Outside it, revise the model. It
            has no ends for a pass/fail test, nor for a later test, whose design is not yet known.
    """

    mode: str
    calculated: float
    kept: Range
    explained: Range


@dataclass(frozen=True)
class Redesigns:
    """The designs that one kind of redesign gives, over the explained readings.

    Attributes:
        cost: The least and the greatest cost.
        design: The least and the greatest value of each design variable, but for catalogues.
        rows: For each catalogue, the names of the rows, from the cheapest design to the dearest.
    """

    cost: Range
    design: Mapping[str, Range]
    rows: Mapping[str, tuple[str, ...]] = EMPTY_MAPPING


@dataclass(frozen=True)
class DecisionTable:
    """A rule in terms of the test's readings; of several tests, those of the first.

    Attributes:
        readings: The ranges of readings, for each tested mode.
        for_safety: The redesigns for safety; None if no explained reading leads to one.
        for_weight: The redesigns for weight; None likewise.
        after_retests: The redesigns that failed retests call for; None if no future has one.
        later_tests: The tables of the other tests, by name. In these, in that of a pass/fail test
            and in `after_retests`, the redesigns are those of the simulated futures.
    """

    readings: tuple[Readings, ...]
    for_safety: Redesigns | None
    for_weight: Redesigns | None
    after_retests: Redesigns | None = None
    later_tests: "Mapping[str, DecisionTable]" = EMPTY_MAPPING


@dataclass(frozen=True)
class RiskShare:
    """The share of the final design's mean p_f that one source of scatter has.

    Attributes:
        kind: "scatter", "allowable scatter" or "baseline scatter".
        name: The variable's name, or that of the mode whose allowable or baseline it is.
        share: A fraction. For a linear limit state of normal variables, it is the squared
            direction cosine.
        error: Its standard error.
    """

    kind: str
    name: str
    share: float
    error: float


@dataclass(frozen=True)
class Sensitivity:
    """What happens to a rule's risk if one assumption is wrong.

    Attributes:
        kind: "scatter", "allowable", "allowable scatter", "model bias", "model error",
            "test error" or "similarity".
        name: The variable's or the mode's name; empty for what changes in every mode.
        step: The fraction by which a spread is wider, or by which the allowable (less the baseline)
            or the model's bias is to the unsafe side. For the similarity, 1 less the correlation.
            Where the errors are offsets, an allowable or a bias moves by this × `offset_unit`.
        ratio: The worst p_f over its limit, after that step.
        breaks_at: The step at which a limit is reached; None if none is by `tried`.
        tried: The largest step that was tried.
    """

    kind: str
    name: str
    step: float
    ratio: float
    breaks_at: float | None
    tried: float
