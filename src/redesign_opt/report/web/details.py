"""For one part: what drives its risk, as bars, and the tables that go with them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from redesign_opt.report.text import comparisons, drivers, questions, risks, verdicts
from redesign_opt.report.text.cells import Table, estimate
from redesign_opt.report.text.rule_words import RuleInWords, rule_in_words
from redesign_opt.report.text.study import AdvisedPart
from redesign_opt.results.advice import Advice
from redesign_opt.results.explanation import RiskShare
from redesign_opt.results.number_text import percent
from redesign_opt.results.outcome import worst_ratio
from redesign_opt.results.summaries import ProblemSummary
from redesign_opt.results.verdict import MEETS

# A source with less of the risk, or further down the list, gets no bar of its own.
_LEAST_SHARE = 0.005
_MOST_BARS = 10
_LEAST_RATIO_DRAWN = 1e-3  # of the limit: a risk far below it would squeeze the other bars
_PADDING = 2  # per cent of the chart, at either end


@dataclass(frozen=True)
class Bar:
    """A row of a bar chart. `start` and `width` are in per cent; `texts` go beside the bar."""

    name: str
    start: float
    width: float
    texts: list[str]


@dataclass(frozen=True)
class CurrentRule:
    rule: RuleInWords
    verdict: str
    meets: bool
    grounds: list[str]


@dataclass(frozen=True)
class PartDetails:
    """What the page shows of one part, after the first page.

    Attributes:
        name: The part's name.
        current: Its current rule and the verdict on that, if it has one.
        comparison: Its costs and risks under each rule.
        modes: The role of each of its modes, if it has several.
        shares: The shares of its risk by source of scatter, under a caption for each set of modes.
        assumptions: Its worst risk if one assumption is wrong.
        limit_position: Where the limit stands among those bars, in per cent.
        share_as_stated: Its worst risk as a share of the limit, with the assumptions as stated.
        transfer: What its redesigns ask of the test, and what a retest would do.
        tolerance: How wrong the model error may be.
        what_if: The rule under other model errors.
    """

    name: str
    current: CurrentRule | None
    comparison: list[Table]
    modes: Table | None
    shares: dict[str, list[Bar]]
    assumptions: list[Bar]
    limit_position: float
    share_as_stated: str
    transfer: list[str]
    tolerance: str
    what_if: Table | None


def part_details(part: AdvisedPart) -> PartDetails:
    problem = part.problem
    advice = part.advice
    ratio_as_stated = worst_ratio(part.outcome, problem)
    assumption_bars, limit_position = _assumption_bars(part, ratio_as_stated)
    comparison = comparisons.comparison_tables(part)
    if advice:
        comparison.insert(0, risks.risk_table(problem, part.outcome, advice.audit))
    return PartDetails(
        name=part.name,
        current=_current_rule(part),
        comparison=comparison,
        modes=risks.mode_table(problem, part.outcome),
        shares=_share_charts(problem, advice) if advice else {},
        assumptions=assumption_bars,
        limit_position=limit_position,
        share_as_stated=risks.share_of_limit(ratio_as_stated),
        transfer=verdicts.transfer_sentences(problem, advice.transfer) if advice else [],
        tolerance=drivers.tolerance_sentence(problem, advice.tolerance) if advice else "",
        what_if=questions.what_if_table(problem, advice) if advice else None,
    )


def _current_rule(part: AdvisedPart) -> CurrentRule | None:
    advice = part.advice
    if advice is None or advice.current is None:
        return None
    verdict = advice.current_verdict
    missed = risks.missed_limit_sentences(
        part.problem, advice.current, advice.current_missed_limits
    )
    grounds = verdicts.verdict_grounds(verdict, advice.current_audit)
    return CurrentRule(
        rule=rule_in_words(part.problem, advice.current.policy),
        verdict=verdicts.VERDICTS[verdict],
        meets=verdict == MEETS,
        grounds=[*missed, grounds],
    )


def _share_charts(problem: ProblemSummary, advice: Advice) -> dict[str, list[Bar]]:
    return {
        f"Shares of the final design's risk{where}, by source of scatter": _share_bars(shares)
        for where, shares in drivers.shares_by_set(problem, advice).items()
        if shares
    }


def _share_bars(shares: Sequence[RiskShare]) -> list[Bar]:
    """Return a bar for each source of scatter, and one for all those that matter little."""
    large = [source for source in shares if source.share >= _LEAST_SHARE][:_MOST_BARS]
    small = shares[len(large) :]
    pools_the_small = len(small) > 1
    bars = []
    for source in large if pools_the_small else shares:
        text = estimate(100 * source.share, 100 * source.error, 1) + "%"
        bars.append(Bar(drivers.source_name(source), 0, 100 * source.share, [text]))
    if pools_the_small:
        share = sum(source.share for source in small)
        bars.append(Bar(f"{len(small)} others", 0, 100 * share, [percent(share)]))
    return bars


def _assumption_bars(part: AdvisedPart, ratio_as_stated: float) -> tuple[list[Bar], float]:
    """Return a bar for each assumption, and the position of the limit among them.

    On a log scale, a bar runs from the risk as stated to the risk if the assumption is wrong.
    """
    if part.advice is None:
        return [], 0.0
    assumptions = drivers.assumptions(part.problem, part.advice.sensitivities, part.advice.transfer)
    ratios = [1.0, ratio_as_stated, *(assumption.ratio for assumption in assumptions)]
    logs = [math.log(max(ratio, _LEAST_RATIO_DRAWN)) for ratio in ratios]
    left = min(logs)
    extent = (max(logs) - left) or 1.0
    positions = [_PADDING + (100 - 2 * _PADDING) * (log - left) / extent for log in logs]
    limit_position, stated_position, *bar_ends = positions
    bars = [
        Bar(
            name=assumption.name,
            start=min(end, stated_position),
            width=abs(end - stated_position),
            texts=[assumption.step, risks.share_of_limit(assumption.ratio), assumption.breaks_at],
        )
        for assumption, end in zip(assumptions, bar_ends, strict=True)
    ]
    return bars, limit_position
