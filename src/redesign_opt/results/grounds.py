"""Why a rule decided as it did after one test, as data for the report to put into words."""

from dataclasses import dataclass

from redesign_opt.problem.modes import FailureMode

# What a rule holds against its triggers.
CORRECTED_MARGIN, THETA, ESTIMATED_PF = "corrected margin", "theta", "estimated p_f"
BELOW, WITHIN, ABOVE = "below", "within", "above"


@dataclass(frozen=True)
class Comparison:
    """One mode's `value` of a `quantity`, and on which `side` of the rule's triggers it is."""

    mode: FailureMode
    quantity: str
    value: float
    lower: float
    upper: float
    side: str


@dataclass(frozen=True)
class Grounds:
    """The grounds for a decision.

    Attributes:
        comparisons: Those that decided it.
        triggered: Whether they call for a redesign. One that saves too little may not be made.
        for_safety: Whether that is for safety, and not for weight.
    """

    comparisons: tuple[Comparison, ...]
    triggered: bool
    for_safety: bool
