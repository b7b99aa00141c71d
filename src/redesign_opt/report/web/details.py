"""For one part: what drives its risk, as bars, and the tables that go with them."""

import math
from dataclasses import dataclass

from redesign_opt.report.text import comparisons, drivers, questions, risks, sentences
from redesign_opt.report.text.cells import Table, estimate
from redesign_opt.report.text.parts import AdvisedPart
from redesign_opt.report.text.wording import any_rule_sentence
from redesign_opt.results.advice import Advice
from redesign_opt.results.numbers import percent
from redesign_opt.results.outcome import worst_ratio
from redesign_opt.results.verdict import MEETS

_LEAST_SHARE, _MOST_BARS = 0.005, 10


@dataclass(frozen=True)
class Bar:
    """`start` and `width` are in per cent of the chart; `texts` go in the columns beside it."""

    name: str
    start: float
    width: float
    texts: list[str]


@dataclass(frozen=True)
class CurrentRule:
    rule: str
    verdict: str
    meets: bool
    grounds: list[str]


@dataclass(frozen=True)
class PartDetails:
    """`limit_at` is where the limit stands among the bars of the `assumptions`."""

    name: str
    current: CurrentRule | None
    comparison: list[Table]
    modes: Table | None
    shares: list[Bar]
    assumptions: list[Bar]
    limit_at: float
    stated: str
    tolerance: str
    what_if: Table | None


def part_details(part: AdvisedPart, joint: bool) -> PartDetails:
    problem, advice = part.problem, part.advice
    stated = worst_ratio(part.outcome, problem.limits)
    bars, limit_at = _assumptions(part, advice, stated) if advice else ([], 0.0)
    # One part has this table on the first page.
    audited = [risks.risk_table(problem, part.outcome, advice.audit)] if joint and advice else []
    return PartDetails(
        name=part.name,
        current=_current(part, advice) if advice else None,
        comparison=[*audited, *comparisons.comparison(part)],
        modes=risks.mode_table(problem, part.outcome),
        shares=_shares(advice) if advice else [],
        assumptions=bars,
        limit_at=limit_at,
        stated=risks.share_of_limit(stated),
        tolerance=sentences.tolerance_sentence(advice.tolerance) if advice else "",
        what_if=questions.what_if(problem, advice) if advice else None,
    )


def _current(part: AdvisedPart, advice: Advice) -> CurrentRule | None:
    if advice.current is None:
        return None
    verdict, fitted = advice.current_verdict, bool(part.front.accuracy.fits)
    return CurrentRule(
        any_rule_sentence(part.problem, advice.current.policy),
        sentences.VERDICTS[verdict],
        verdict == MEETS,
        [
            *risks.misses(part.problem, advice.current, advice.current_missed_limits),
            sentences.grounds(verdict, advice.current_audit, fitted=fitted),
        ],
    )


def _shares(advice: Advice) -> list[Bar]:
    """The many that matter little share one bar."""
    large = [own for own in advice.risk_shares if own.share >= _LEAST_SHARE][:_MOST_BARS]
    rest = advice.risk_shares[len(large) :]
    shown = large if len(rest) > 1 else advice.risk_shares
    bars = [
        Bar(
            drivers.source_name(own),
            0,
            100 * own.share,
            [estimate(100 * own.share, 100 * own.error, 1) + "%"],
        )
        for own in shown
    ]
    if len(rest) > 1:
        share = sum(own.share for own in rest)
        bars.append(Bar(f"{len(rest)} others", 0, 100 * share, [percent(share)]))
    return bars


def _assumptions(part: AdvisedPart, advice: Advice, stated: float) -> tuple[list[Bar], float]:
    """On a log scale, each from the figure as stated to where the worse assumption puts it."""
    found = drivers.assumptions(part.problem, advice)
    logs = [math.log(max(ratio, 1e-3)) for ratio in (1.0, stated, *(own.ratio for own in found))]
    left, span = min(logs), (max(logs) - min(logs)) or 1.0
    limit_at, stated_at, *places = (2 + 96 * (own - left) / span for own in logs)
    bars = [
        Bar(
            own.name,
            min(at, stated_at),
            abs(at - stated_at),
            [own.step, risks.share_of_limit(own.ratio), own.breaks_at],
        )
        for own, at in zip(found, places, strict=True)
    ]
    return bars, limit_at
