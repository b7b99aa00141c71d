"""What helps a team to choose one policy from a front."""

from dataclasses import dataclass

from redesign_opt.problem.terms import Choice
from redesign_opt.results.explanation import DecisionTable, RiskShare, RoundRule, Sensitivity
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.verdict import Audit, Transfer


@dataclass(frozen=True)
class WhatIf:
    """The recommended policy if the model error is `width` times as wide and moved by `bias`."""

    name: str
    width: float
    bias: float
    outcome: Outcome
    missed_limits: tuple[str, ...]


@dataclass(frozen=True)
class Tolerance:
    """How wrong the stated model error may be before the policy misses a limit.

    `width` is a factor on its spread. `bias` is a shift in the unsafe direction, as a fraction
    of the response. Each is searched up to its `_tried` value, and equals it if the limits
    hold that far.
    """

    width: float
    bias: float
    width_tried: float
    bias_tried: float


@dataclass(frozen=True)
class Purchase:
    """The least mean cost at the same redesign budget with better knowledge, and the saving."""

    name: str
    mean_cost: float
    saving: float
    error: float


@dataclass(frozen=True)
class Bound:
    """No rule that maps the test to a design does better than `mean_cost` within `budget`."""

    budget: float
    mean_cost: float


@dataclass(frozen=True)
class Advice:
    """One recommended policy, rounded and checked again, and what it should be weighed against.

    `rule` says it in words. `unrounded` is the front's policy that it came from. `current` is
    the problem's own rule, if it states one. `purchases` and `bounds` are empty unless asked for.

    `verdict` is "meets", "misses" or "not established", by the `audit`; None if the result was
    saved in format 1. `current_verdict` and `current_audit` are the current rule's.

    `table` spells the rule out, and `risk_shares` and `sensitivities` say what drives its risk,
    the most first. `rules` has one rounded rule for each of a few budgets, this one among them.
    """

    choice: Choice
    choice_assumed: bool
    rule: str
    recommended: Outcome
    unrounded: Outcome
    current: Outcome | None
    current_missed_limits: tuple[str, ...]
    what_if: tuple[WhatIf, ...]
    tolerance: Tolerance
    purchases: tuple[Purchase, ...]
    bounds: tuple[Bound, ...]
    verdict: str | None = None
    audit: Audit | None = None
    transfer: Transfer | None = None
    current_verdict: str | None = None
    current_audit: Audit | None = None
    table: DecisionTable | None = None
    risk_shares: tuple[RiskShare, ...] = ()
    sensitivities: tuple[Sensitivity, ...] = ()
    rules: tuple[RoundRule, ...] = ()
