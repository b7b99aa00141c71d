"""A result seen part by part, so that one part and several are reported alike."""

from dataclasses import dataclass
from typing import overload

from redesign_opt.report.text.wording import choice_text, joint_sentence, part_names
from redesign_opt.results.advice import Advice
from redesign_opt.results.context import ProblemSummary
from redesign_opt.results.explanation import RoundRule
from redesign_opt.results.front import Front, JointFront, JointOutcome
from redesign_opt.results.outcome import Outcome

Result = Front | JointFront


@dataclass(frozen=True)
class AdvisedPart:
    """`outcome` is the recommended rule's. A joint result of format 1 has no `advice`."""

    name: str
    front: Front
    outcome: Outcome
    advice: Advice | None

    @property
    def problem(self) -> ProblemSummary:
        return self.front.problem


def named_parts(result: Result) -> dict[str, Front]:
    parts = [result] if isinstance(result, Front) else result.parts
    return dict(zip(part_names([part.problem.title for part in parts]), parts, strict=True))


def problems_of(result: Result) -> list[ProblemSummary]:
    return [part.problem for part in named_parts(result).values()]


def advised_parts(result: Result) -> list[AdvisedPart]:
    """Empty if the result recommends nothing."""
    parts = named_parts(result)
    if isinstance(result, Front):
        own = result.advice
        return [AdvisedPart(name, result, own.recommended, own) for name in parts if own]
    advice = result.part_advice or [None] * len(parts)
    return list(map(AdvisedPart, parts, result.parts, result.recommended.parts, advice))


def recommending(result: Result) -> Advice | JointFront | None:
    """What holds the choice, the recommended policy, its verdict and the other budgets' rules."""
    return result if isinstance(result, JointFront) else result.advice


def round_rules(result: Result) -> tuple[RoundRule, ...]:
    found = recommending(result)
    return found.rules if found else ()


def terms(result: Result, found: Advice | JointFront) -> str:
    unit = result.problem.labels.cost_unit if isinstance(result, Front) else "unit of relative cost"
    return choice_text(found.choice, found.choice_assumed, unit)


def sentence_for(result: Result, outcome: Outcome | JointOutcome) -> str:
    return joint_sentence(problems_of(result), outcome.policy)  # type: ignore[arg-type]


def cost_owner(result: Result) -> ProblemSummary | None:
    """The problem in whose unit the front's costs are; None where they are relative."""
    return result.problem if isinstance(result, Front) else None


def cost_name(result: Result) -> str:
    return result.problem.labels.cost if isinstance(result, Front) else "relative cost"


@overload
def without_redesign(result: Front) -> Outcome | None: ...
@overload
def without_redesign(result: Result) -> Outcome | JointOutcome | None: ...
def without_redesign(result: Result) -> Outcome | JointOutcome | None:
    """The cheapest way to keep within the limits with no redesign, if one is known."""
    if isinstance(result, JointFront):
        return None if result.outcomes[0].redesign_probability else result.outcomes[0]
    # Rounding tries further margins, and with several modes may find cheaper ones than the search.
    known = [
        result.no_redesign,
        *(own.outcomes[0] for own in round_rules(result) if not own.budget),
    ]
    return min(filter(None, known), key=lambda own: own.mean_cost, default=None)


def current_point(result: Result) -> tuple[float, float] | None:
    """The probability of redesign and the mean cost under today's rules, if every part has one."""
    parts = advised_parts(result)
    outcomes = [part.advice.current for part in parts if part.advice and part.advice.current]
    if not parts or len(outcomes) < len(parts):
        return None
    if isinstance(result, Front):
        return outcomes[0].redesign_probability, outcomes[0].mean_cost
    each = list(zip(result.weights, outcomes, result.parts, strict=True))
    return (
        sum(weight * own.redesign_probability for weight, own, _ in each),
        sum(weight * own.mean_cost / part.outcomes[0].mean_cost for weight, own, part in each),
    )
