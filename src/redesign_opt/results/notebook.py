"""Results as a notebook shows them: short HTML tables, and one line of plain text."""

import html
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from redesign_opt.checks import NOTE, Check
from redesign_opt.problem.rules import ProbabilityRule, ScopedRule
from redesign_opt.results.number_text import (
    capital,
    counted,
    exact_if_round,
    listed,
    one_line,
    percent,
    quantity,
    scientific,
    significant,
)
from redesign_opt.results.outcome import (
    STAGE_NAMES,
    STATISTIC_NAMES,
    LimitedFigure,
    Outcome,
    PfFigure,
    limited_figures,
    pf_figure,
)
from redesign_opt.results.rows import rule_columns
from redesign_opt.results.summaries import ProblemSummary, part_names
from redesign_opt.results.verdict import BEARS_OUT, Audit

_FRONT_RULES_SHOWN = 5
_PF_DIGITS = 4  # as many as a limit has, so that rounding puts no p_f over its limit
# Jupyter would otherwise typeset a user's text between two dollar signs.
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"

Cell = str | list[str]  # one line, or several


@dataclass(frozen=True)
class ShownRule:
    """One row of the table of rules.

    Attributes:
        name: The row's heading.
        problems: The parts that the rule is for.
        outcomes: What it leads to for each part; empty for a programme that has no rule.
        redesigns: What a budget bounds.
        mean_cost: Relative, for several parts.
        verdict: None if it was not audited, or has no limits.
        audits: One for each part, or none.
        reason: Why there is no rule.
        mean_tests: Only in a comparison.
        total: Only in a comparison with prices.
    """

    name: str
    problems: Sequence[ProblemSummary]
    outcomes: Sequence[Outcome]
    redesigns: float | None = None
    mean_cost: float | None = None
    verdict: str | None = None
    audits: Sequence[Audit] = ()
    reason: str = ""
    mean_tests: float | None = None
    total: float | None = None

    @classmethod
    def of(
        cls,
        name: str,
        problem: ProblemSummary,
        outcome: Outcome,
        verdict: str | None = None,
        audit: Audit | None = None,
    ) -> "ShownRule":
        """Return the row of a rule for one part."""
        redesigns = outcome.redesign_probability if outcome.redesigns is None else outcome.redesigns
        audits = [audit] if audit else []
        return cls(name, [problem], [outcome], redesigns, outcome.mean_cost, verdict, audits)


@dataclass(frozen=True)
class Overview:
    """What is shown of a result.

    Attributes:
        problems: Its parts.
        rules: The rows of the table of rules.
        warnings: The result's.
        checks: The result's.
        main: The one of `rules` that the result's verdict is on, if there is one.
        remarks: Sentences to go under that table.
        front_size: The number of rules on the front; 0 for another result.
    """

    problems: Sequence[ProblemSummary]
    rules: Sequence[ShownRule]
    warnings: Sequence[str]
    checks: Sequence[Check]
    main: ShownRule | None = None
    remarks: Sequence[str] = ()
    front_size: int = 0

    @property
    def title(self) -> str:
        titles = [problem.title for problem in self.problems]
        return titles[0] if len(titles) == 1 else listed(part_names(titles))


class _Risk(NamedTuple):
    """A figure of p_f that has a limit, and the audit's estimate of it with its error."""

    label: str
    figure: LimitedFigure
    audited: tuple[float, float] | None


class Shown:
    """A result that shows as short tables in a notebook, and as one line elsewhere."""

    def _overview(self) -> Overview:
        raise NotImplementedError

    def __repr__(self) -> str:
        overview = self._overview()
        facts = [counted(overview.front_size, "rule")] if overview.front_size else []
        if overview.main:
            facts.append(_rule_in_a_line(overview.main))
        elif overview.front_size:
            facts.append("none audited")
        else:
            facts += map(_rule_in_a_line, overview.rules)
        if _unchecked_fit_sentences(overview.checks):
            facts.append("the fit was not checked")
        facts.append(counted(len(overview.warnings), "warning"))
        heading = f"{type(self).__name__} {overview.title!r}".removesuffix(" ''")
        return one_line(f"<{heading}: {'; '.join(facts)}>")

    def _repr_html_(self) -> str:
        overview = self._overview()
        blocks = [_paragraph(overview.title, bold=True)] if overview.title else []
        if overview.main:
            blocks.append(_paragraph(_verdict_text(overview.main), bold=True))
        blocks += map(_paragraph, [*_reasons(overview), *_unchecked_fit_sentences(overview.checks)])
        if overview.main:
            blocks.append(_table([_risk_cells(risk) for risk in _risks(overview.main)]))
        blocks.append(_table([_rule_cells(rule) for rule in overview.rules]))
        blocks += map(_paragraph, overview.remarks)
        blocks += (_paragraph(f"Warning: {warning}") for warning in overview.warnings)
        return f'<div class="{_NO_MATHEMATICS}">\n' + "\n".join(blocks) + "\n</div>"


def front_overview(
    problems: Sequence[ProblemSummary],
    rules: Sequence[ShownRule],
    recommended: ShownRule | None,
    in_words: str,
    warnings: Sequence[str],
    checks: Sequence[Check],
) -> Overview:
    """Return the recommended rule, if any, above a few of the front's from end to end."""
    steps = _FRONT_RULES_SHOWN - 1
    places = sorted({round(step * (len(rules) - 1) / steps) for step in range(steps + 1)})
    shown = [replace(rules[place], name=f"outcomes[{place}]") for place in places]
    remarks, audited = [], "None is audited: `advise` recommends a rule, and audits it."
    if recommended:
        recommended = replace(recommended, name="recommended")
        shown.insert(0, recommended)
        remarks.append(f"Recommended: {in_words}")
        audited = "None is audited."  # as in format 1
        if recommended.verdict:
            audited = "Only the recommended rule is audited: judge any other with `evaluate`."
    remarks.append(
        f"The front has {counted(len(rules), 'rule')}; `rows()` gives them all, with every digit "
        f"and the errors. {audited}"
    )
    return Overview(problems, shown, warnings, checks, recommended, remarks, len(rules))


def _verdict_text(rule: ShownRule) -> str:
    if rule.verdict:
        return f"Verdict: {rule.verdict}"
    return "No verdict: " + ("the rule was not audited" if _risks(rule) else "p_f has no limit")


def _reasons(overview: Overview) -> Iterator[str]:
    """Yield why each verdict is not "meets", and what to do."""
    for rule in overview.rules:
        prefix = "" if rule is overview.main else f"{rule.name}: "
        if rule.reason:
            yield f"{prefix}{rule.reason}."
        for part, audit in zip(_part_prefixes(rule), rule.audits, strict=False):
            if rule.verdict and audit.reason:
                yield f"{prefix}{part}{audit.reason}. {audit.remedy}".removesuffix(". ") + "."


def _unchecked_fit_sentences(checks: Iterable[Check]) -> list[str]:
    """Say so if no run of a costly model confirms its fit. Worse findings are warnings."""
    by_finding: dict[str, str] = {}  # programmes that share a fit repeat its finding
    for check in checks:
        if check.name == BEARS_OUT and not check.held and check.matters == NOTE:
            by_finding.setdefault(check.finding, f"{capital(check.text)}.")
    return list(by_finding.values())


def _part_prefixes(rule: ShownRule) -> list[str]:
    names = part_names([problem.title for problem in rule.problems])
    return [f"{name}: " for name in names] if len(names) > 1 else [""]


def _risks(rule: ShownRule) -> list[_Risk]:
    risks = []
    for number, outcome in enumerate(rule.outcomes):
        problem, prefix = rule.problems[number], _part_prefixes(rule)[number]
        for figure in limited_figures(outcome, problem):
            audited = pf_figure(rule.audits[number], figure.which) if rule.audits else None
            risks.append(_Risk(prefix + _label(problem, figure.which), figure, audited))
    return risks


def _label(problem: ProblemSummary, which: PfFigure) -> str:
    buffered = "buffered" if problem.limits.measure == "buffered" else ""
    words = [which.mode_set, STAGE_NAMES[which.stage], STATISTIC_NAMES[which.statistic], buffered]
    return ", ".join(filter(None, words))


def _nearest_risk(rule: ShownRule) -> _Risk | None:
    """Return the figure of p_f that is the largest share of its limit."""
    return max(_risks(rule), key=lambda risk: risk.figure.value / risk.figure.limit, default=None)


def _rule_in_a_line(rule: ShownRule) -> str:
    facts = [f"{rule.name}: {rule.verdict or 'no verdict'}"]
    if rule.mean_cost is not None:
        facts.append(f"{_cost_heading(rule)} {significant(rule.mean_cost, 5)}")
        facts.append(" ".join(_redesigns(rule)))
    if risk := _nearest_risk(rule):
        facts.append(f"p_f {_pf_text(risk)} (limit {_limit_text(risk)})")
    return ", ".join(facts)


def _rule_cells(rule: ShownRule) -> dict[str, Cell]:
    cells: dict[str, Cell] = {"": rule.name}
    if rule.verdict or _risks(rule):
        cells["verdict"] = rule.verdict or "not audited"
    if rule.mean_cost is None:
        return cells
    heading, redesigns = _redesigns(rule)
    cells |= {heading: redesigns, _cost_heading(rule): significant(rule.mean_cost, 5)}
    if rule.mean_tests is not None:
        cells["mean tests"] = quantity(rule.mean_tests, "", 3)
    if rule.total is not None:
        cells["total price"] = significant(rule.total, 5)
    if risk := _nearest_risk(rule):
        cells["p_f nearest its limit"] = [_pf_text(risk), risk.label]
        cells["limit"] = _limit_text(risk)
    else:
        cells["mean p_f, final design"] = scientific(rule.outcomes[0].pf_after.mean)
    return cells | _margin_cells(rule)  # last, since with several modes they may need scrolling


def _margin_cells(rule: ShownRule) -> dict[str, list[str]]:
    """Return a cell for each of the rule's kinds of number, with a line for each test and mode."""
    policy = rule.outcomes[0].policy
    cells: dict[str, list[str]] = {}
    for column, number in rule_columns(rule.problems, policy).items():
        if number is None:
            continue
        label, _, key = column.rpartition(".")
        if isinstance(policy, ScopedRule) and key != "initial":  # these are not margins
            key += " p_f" if isinstance(policy, ProbabilityRule) else " ratio"
        text = exact_if_round(number, "") if math.isfinite(number) else "never"
        if key == "upper" and number == -math.inf:  # left out of the decision to lighten
            text = "any"
        cells.setdefault(key, []).append(f"{label}: {text}" if label else text)
    return cells


def _redesigns(rule: ShownRule) -> tuple[str, str]:
    """Return the heading and the text of what a budget bounds."""
    redesigns = rule.redesigns or 0.0
    if rule.outcomes[0].redesigns is None and rule.mean_tests is None:
        return "chance of redesign", percent(redesigns)
    return "mean redesigns", quantity(redesigns, "", 3)


def _cost_heading(rule: ShownRule) -> str:
    if len(rule.problems) > 1:
        return "mean relative cost"
    labels = rule.problems[0].labels
    return f"mean {labels.cost} ({labels.cost_unit})".removesuffix(" ()")


def _pf_text(risk: _Risk) -> str:
    return scientific(risk.figure.value, _PF_DIGITS)


def _limit_text(risk: _Risk) -> str:
    """Write the limit without trailing zeros, as in 1e-5."""
    mantissa, exponent = scientific(risk.figure.limit, _PF_DIGITS).split("e")
    return f"{float(mantissa):g}e{exponent}"


def _risk_cells(risk: _Risk) -> dict[str, Cell]:
    def with_error(value: float, error: float) -> str:
        return f"{scientific(value, _PF_DIGITS)} ± {scientific(error, 1)}"

    cells: dict[str, Cell] = {"": risk.label}
    cells["p_f"] = with_error(risk.figure.value, risk.figure.error)
    if risk.audited:
        cells["by the audit"] = with_error(*risk.audited)
    return cells | {"limit": _limit_text(risk)}


def _paragraph(text: str, *, bold: bool = False) -> str:
    escaped = html.escape(text)
    return f"<p><strong>{escaped}</strong></p>" if bold else f"<p>{escaped}</p>"


def _table(rows: Sequence[dict[str, Cell]]) -> str:
    """Return a table with the columns that any row has. A row's first cell is its heading."""
    if not rows:
        return ""

    def element(tag: str, cell: Cell) -> str:
        lines = [cell] if isinstance(cell, str) else cell
        return f"<{tag}>{'<br>'.join(map(html.escape, lines))}</{tag}>"

    first, *others = dict.fromkeys(key for row in rows for key in row)
    header = "".join(element("th", key) for key in [first, *others])
    body = [
        element("th", row[first]) + "".join(element("td", row.get(key, "")) for key in others)
        for row in rows
    ]
    lines = "\n".join(f"<tr>{cells}</tr>" for cells in body)
    return (
        f"<table>\n<thead><tr>{header}</tr></thead>\n"
        f'<tbody style="white-space: nowrap">\n{lines}\n</tbody>\n</table>'
    )
