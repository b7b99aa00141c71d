"""What drives a rule's risk, in words."""

from dataclasses import dataclass

from redesign_opt.report.text.sentences import NO_ROOM, at_change, correlation, small_percent
from redesign_opt.results import explanation as kinds
from redesign_opt.results.advice import Advice
from redesign_opt.results.context import ProblemSummary, mode_summaries
from redesign_opt.results.explanation import RiskShare, Sensitivity
from redesign_opt.results.numbers import listed, percent, quantity

_NOTICED = 0.05  # of the risk, to be named in a sentence


@dataclass(frozen=True)
class Assumption:
    """`ratio` is the worst p_f over its limit, if the assumption is worse by `step`."""

    name: str
    step: str
    ratio: float
    breaks_at: str


def source_name(share: RiskShare) -> str:
    if share.kind == kinds.SCATTER:
        return share.name
    what = "allowable" if share.kind == kinds.ALLOWABLE_SCATTER else "baseline"
    return f"the {what}{f' in {share.name}' * bool(share.name)}"


def shares_sentence(advice: Advice) -> list[str]:
    shares = [own for own in advice.risk_shares[:4] if own.share >= _NOTICED]
    named = [f"{source_name(own)} ({percent(own.share, 0)})" for own in shares]
    return [f"The risk comes mostly from the scatter of {listed(named)}."] * bool(named)


def assumptions(problem: ProblemSummary, advice: Advice) -> list[Assumption]:
    change = advice.transfer.at_change if advice.transfer else None

    def amount(own: Sensitivity, step: float) -> str:
        if own.kind == kinds.SIMILARITY:
            return f"a correlation of {correlation(1 - step, up=True)}"
        if own.kind == kinds.ALLOWABLE:
            mode = mode_summaries(problem)[own.name]
            side = "lower" if mode.scale.fails == "above" else "higher"
            return f"{quantity(step * abs(mode.scale.headroom), mode.unit, 2)} {side}"
        way = "to the unsafe side" if own.kind == kinds.MODEL_BIAS else "wider"
        return f"{small_percent(step)} {way}"

    def breaks_at(own: Sensitivity) -> str:
        if own.breaks_at is None:
            return f"not by {amount(own, own.tried)}"
        at_once = own.breaks_at < (1e-6 if own.kind == kinds.SIMILARITY else NO_ROOM)
        return "at once" if at_once else amount(own, own.breaks_at)

    def name(own: Sensitivity) -> str:
        place = f" in {own.name}" * bool(own.name)
        return {
            kinds.SCATTER: f"Scatter of {own.name}",
            kinds.ALLOWABLE: f"Allowable{place}",
            kinds.ALLOWABLE_SCATTER: f"Scatter of the allowable{place}",
            kinds.MODEL_BIAS: "Model bias",
            kinds.MODEL_ERROR: "Model error",
            kinds.TEST_ERROR: "Test error",
            kinds.SIMILARITY: f"Similarity{at_change(change)}",
        }[own.kind]

    return [
        Assumption(name(own), amount(own, own.step), own.ratio, breaks_at(own))
        for own in advice.sensitivities
    ]
