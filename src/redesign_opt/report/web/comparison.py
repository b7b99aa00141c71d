"""What the page of a comparison shows: its table, the fronts together, and each programme."""

import itertools
from dataclasses import dataclass
from typing import Any

from redesign_opt.problem.programmes import NO_TEST
from redesign_opt.problem.rules import MarginRule
from redesign_opt.report.style import COLOURS, INK
from redesign_opt.report.text import cells, programme_comparison, risks, sentences
from redesign_opt.report.text.cells import Table
from redesign_opt.report.text.read_back import read_back
from redesign_opt.report.text.rule_words import RuleInWords, rule_in_words
from redesign_opt.report.text.verdicts import VERDICTS, verdict_grounds
from redesign_opt.report.text.wording import margins_text, name_with_unit
from redesign_opt.report.web import background, reproducing
from redesign_opt.report.web.chart import Trace, escaped, layout
from redesign_opt.results.comparison import ComparedProgramme, Comparison
from redesign_opt.results.front import redesigns_in
from redesign_opt.results.verdict import MEETS

# A symbol goes with each colour, and they pair off differently once the colours run out.
_SYMBOLS = ("circle", "diamond", "triangle-up", "triangle-down", "pentagon")
_NO_TEST_STYLE = (INK, "square")


@dataclass(frozen=True)
class ProgrammeView:
    """One programme's section. `assumptions` are those that the others do not share."""

    name: str
    verdict: str
    meets: bool
    grounds: list[str]
    rule: RuleInWords | None
    first_design: str
    tables: list[Table]
    assumptions: list[Table]


@dataclass(frozen=True)
class ComparisonView:
    """All the texts and tables of the page, and the chart as Plotly takes it."""

    identity: str
    conclusion: str
    table: Table
    legend: list[str]
    warnings: list[str]
    prices: Table | None
    chart: dict[str, Any]
    programmes: list[ProgrammeView]
    assumptions: list[Table]
    fits: Table
    digests: Table
    files_are_known: bool
    commands: list[reproducing.Command]
    versions: list[str]


def comparison_view(comparison: Comparison) -> ComparisonView:
    """Return the page's content."""
    _, *with_tests = comparison.programmes
    first, *others = (read_back(row.problem) for row in with_tests)
    shared = [table for table in first if all(table in tables for tables in others)]
    versions = comparison.accuracy.versions
    return ComparisonView(
        identity=f"{comparison.identity.date} · redesign_opt {versions.get('redesign_opt', '')}",
        conclusion=programme_comparison.conclusion(comparison),
        table=programme_comparison.table(comparison),
        legend=programme_comparison.legend(comparison),
        warnings=list(comparison.warnings),
        prices=programme_comparison.price_table(comparison),
        chart=_chart(comparison),
        programmes=[_programme_view(comparison, row, shared) for row in comparison.programmes],
        assumptions=shared,
        fits=background.fit_table(comparison.accuracy),
        digests=reproducing.digest_table(comparison),
        files_are_known=comparison.identity.origin is not None,
        commands=reproducing.compare_commands(comparison),
        versions=[f"{name} {version}" for name, version in versions.items()],
    )


def _programme_view(
    comparison: Comparison, row: ComparedProgramme, shared: list[Table]
) -> ProgrammeView:
    grounds, first_design = programme_comparison.remarks(row), ""
    tables: list[Table | None] = []
    if row.verdict == MEETS:
        grounds = [verdict_grounds(row.verdict, row.audit)]
    if outcome := row.outcome:
        first_design = (
            f"{sentences.first_design_sentence(row.problem, outcome)} "
            f"Mean {row.problem.labels.cost}: {cells.mean_cost(row.problem, outcome)}."
        )
        tables.append(risks.risk_table(row.problem, outcome, row.audit))
    tables.append(background.failed_check_table(row.checks))
    assumptions = [] if row.name == NO_TEST else read_back(row.problem)
    return ProgrammeView(
        name=row.name,
        verdict=VERDICTS.get(row.verdict, row.verdict),
        meets=row.verdict == MEETS,
        grounds=grounds,
        rule=_rule_in_words(row),
        first_design=first_design,
        tables=[table for table in tables if table],
        assumptions=[table for table in assumptions if table not in shared],
    )


def _rule_in_words(row: ComparedProgramme) -> RuleInWords | None:
    if not isinstance(row.rule, MarginRule):
        return None
    if row.name == NO_TEST:
        return RuleInWords(f"Size to {margins_text(row.problem, row.rule.initial)}, and build it.")
    return rule_in_words(row.problem, row.rule)


def _chart(comparison: Comparison) -> dict[str, Any]:
    """Return Plotly's data and layout: each programme's front, and its rule as a larger mark."""
    styles = itertools.chain(
        [_NO_TEST_STYLE], zip(itertools.cycle(COLOURS), itertools.cycle(_SYMBOLS))
    )
    fronts, rules = [], []
    for row, (colour, symbol) in zip(comparison.programmes, styles, strict=False):
        marker = {"color": colour, "symbol": symbol}
        if row.front:
            fronts.append(_front_trace(row, marker))
        if row.outcome:
            rules.append(_rule_trace(row, marker))
    labels = comparison.problem.labels
    cost_title = name_with_unit(f"Mean {labels.cost}", labels.cost_unit)
    return {
        "data": [*fronts, *rules],
        "layout": layout("Expected redesigns", cost_title) | {"showlegend": True},
    }


def _front_trace(row: ComparedProgramme, marker: dict[str, str]) -> Trace:
    outcomes = row.front.outcomes if row.front else ()
    return {
        "name": escaped(row.name),
        "legendgroup": escaped(row.name),
        "showlegend": row.outcome is None,  # otherwise its rule stands for it
        "mode": "markers",
        "x": [redesigns_in(outcome) for outcome in outcomes],
        "y": [outcome.mean_cost for outcome in outcomes],
        "marker": {**marker, "size": 5},
        "hoverinfo": "skip",
    }


def _rule_trace(row: ComparedProgramme, marker: dict[str, str]) -> Trace:
    cost = cells.cost(row.problem, row.mean_cost or 0.0)
    symbol = marker["symbol"] if row.verdict == MEETS else f"{marker['symbol']}-open"
    return {
        "name": escaped(row.name),
        "legendgroup": escaped(row.name),
        "mode": "markers",
        "x": [row.redesigns],
        "y": [row.mean_cost],
        "marker": {**marker, "symbol": symbol, "size": 14, "line": {"width": 1.5}},
        "hoverinfo": "text",
        "text": [escaped(f"{row.name}: {cost}; {row.verdict}")],
    }
