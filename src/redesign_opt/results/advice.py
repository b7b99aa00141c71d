"""What helps a team to choose one policy from a front."""

from collections.abc import Mapping
from dataclasses import dataclass

from frozendict import frozendict

from redesign_opt.problem.terms import Choice
from redesign_opt.results.explanation import DecisionTable, RiskShare, Sensitivity
from redesign_opt.results.number_text import listed, quantity
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.summaries import EMPTY_MAPPING, ModeSummary
from redesign_opt.results.verdict import Audit, Transfer


@dataclass(frozen=True)
class WhatIf:
    """The recommended policy under another model error than the stated one.

    Attributes:
        name: The change, in words.
        width: The factor on the model error's spread.
        bias: How far it is moved to the unsafe side, as a fraction of the response; or for
            offsets, of the mode's `offset_unit`.
        outcome: What the policy then leads to.
        missed_limits: A sentence for each limit that it then exceeds.
        offsets: The bias to the unsafe side in the response's unit, by mode that has offsets.
    """

    name: str
    width: float
    bias: float
    outcome: Outcome
    missed_limits: tuple[str, ...]
    offsets: Mapping[str, float] = EMPTY_MAPPING


@dataclass(frozen=True)
class Tolerance:
    """How wrong the stated model error may be before the policy misses a limit.

    Attributes:
        width: The factor on its spread at which a limit is reached; `width_tried` if none is.
        bias: The bias to the unsafe side, as a fraction of the response, at which a limit is
            reached; `bias_tried` if none is. For offsets it is a fraction of `offset_unit`.
        width_tried: The largest factor that was tried.
        bias_tried: The largest bias that was tried.
        offsets: `bias` in the response's unit, by mode that has offsets.
    """

    width: float
    bias: float
    width_tried: float
    bias_tried: float
    offsets: Mapping[str, float] = EMPTY_MAPPING


def bias_offsets(modes: Mapping[str, ModeSummary], bias: float) -> Mapping[str, float]:
    """Return a bias in the response's unit, for each mode whose errors are offsets."""
    units = {name: mode.scale.offset_unit for name, mode in modes.items()}
    return frozendict({name: bias * unit for name, unit in units.items() if unit})


def bias_text(modes: Mapping[str, ModeSummary], bias: float, as_percent: str) -> str:
    """Write a bias of every mode, as in "2%", "3 K", or "3 K in hot and 2% in stress"."""
    amounts = dict.fromkeys(modes, as_percent)
    for name, offset in bias_offsets(modes, bias).items():
        amounts[name] = quantity(offset, modes[name].unit, 2)
    if len(set(amounts.values())) == 1:
        return next(iter(amounts.values()))
    return listed([f"{amount} in {name}" for name, amount in amounts.items()])


@dataclass(frozen=True)
class Purchase:
    """What better knowledge would save, at the same redesign budget.

    Attributes:
        name: The better model or test, in words.
        mean_cost: The least mean cost with it.
        saving: How much less that is than with the errors as stated.
        error: The standard error of `mean_cost`.
    """

    name: str
    mean_cost: float
    saving: float
    error: float


@dataclass(frozen=True)
class Bound:
    """A lower bound on the mean cost of every rule that maps the test to a design.

    Attributes:
        budget: The highest probability of redesign that is allowed.
        mean_cost: No rule within that budget and the limits has a lower mean cost.
    """

    budget: float
    mean_cost: float


@dataclass(frozen=True)
class RoundRule:
    """The rounded rule for one redesign budget.

    It was judged on all futures and scenarios without Kriging, as the front was.

    Attributes:
        budget: The highest probability of redesign, or the most `redesigns`, that was allowed.
        recommended: Whether it is the recommended rule. Only that one was also audited.
        redesign_probability: Its probability of redesign; with stated tests, its `redesigns`.
        mean_cost: Its mean cost; for several parts, the relative one.
        outcomes: Its outcome for each part.
        tables: Its decision table for each part.
    """

    budget: float
    recommended: bool
    redesign_probability: float
    mean_cost: float
    outcomes: tuple[Outcome, ...]
    tables: tuple[DecisionTable, ...]


@dataclass(frozen=True)
class Advice:
    """One recommended policy, rounded and checked again, and what it should be weighed against.

    Attributes:
        choice: The budget or the prices by which it was chosen.
        choice_assumed: Whether none was stated, so that the default budget was taken.
        rule: The policy in words.
        recommended: The outcome of the rounded policy.
        unrounded: The outcome on the front that it was rounded from.
        current: The outcome of the problem's current rule; None if it states none.
        current_missed_limits: A sentence for each limit that the current rule exceeds.
        what_if: The policy under other model errors.
        tolerance: How wrong the stated model error may be.
        purchases: What a better model or test would save; empty unless asked for.
        bounds: Lower bounds on the mean cost of any rule; empty unless asked for.
        verdict: "meets", "misses" or "not established"; None if saved in format 1.
        audit: The independent estimate of p_f on which the verdict rests.
        transfer: How far the redesigns move from the tested design.
        current_verdict: The verdict on the current rule.
        current_audit: The audit of the current rule.
        table: The readings of the test that lead to each action, and the designs then built.
        risk_shares: Each source of scatter's share of the risk, the largest first.
        sensitivities: The effect of each assumption being wrong, the largest first.
        rules: One rounded rule for each of a few budgets, the recommended one among them.
        risk_shares_by_mode: As `risk_shares`, for each mode that has limits of its own.
        without_redesign: The outcome of the rounded rule that needs no redesign. It is only given
            where the check "redesign pays" failed.
        without_redesign_verdict: The verdict on that rule.
        without_redesign_audit: Its audit.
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
    risk_shares_by_mode: Mapping[str, tuple[RiskShare, ...]] = EMPTY_MAPPING
    without_redesign: Outcome | None = None
    without_redesign_verdict: str | None = None
    without_redesign_audit: Audit | None = None
