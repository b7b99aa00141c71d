"""Test programmes side by side, each with its best rule under the same limits."""

from dataclasses import dataclass, field, replace

from redesign_opt.checks import Check
from redesign_opt.problem.programmes import NO_TEST
from redesign_opt.problem.rules import MarginRule, Rule
from redesign_opt.problem.terms import Choice
from redesign_opt.results.front import Front
from redesign_opt.results.identity import Identity
from redesign_opt.results.notebook import Overview, Shown, ShownRule
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.rows import Row, initial_columns, pf_columns, trigger_columns
from redesign_opt.results.stored import Stored
from redesign_opt.results.summaries import Accuracy, ProblemSummary
from redesign_opt.results.verdict import Audit

# What stands in place of a verdict, for a programme that has no rule.
INFEASIBLE, OVER_BUDGET = "no feasible policy", "none within the budget"
FILE_STEM = "comparison"  # of its files in an output folder


@dataclass(frozen=True, kw_only=True)
class ComparedProgramme:
    """One row of a comparison. If the programme has no rule, every figure is None.

    Attributes:
        name: The programme's; "no test" for building without any.
        verdict: On its rule: "meets", "misses" or "not established". If it has no rule: "no
            feasible policy" or "none within the budget".
        mean_cost: The mean cost of the final design.
        redesigns: The expected number of redesigns, each counted by its test's weight.
        mean_tests: The expected number of tests that are made, with retests.
        mean_test_price: Their expected price.
        total: The expected price of the cost, the redesigns and the tests; None without prices.
        rule: The rounded rule that was audited.
        reason: Why the programme has no rule; empty if it has one.
        outcome: All the rule's figures.
        audit: The independent estimate of p_f on which the verdict rests.
        missed_limits: A sentence for each limit that the rule exceeds beyond its error.
        warnings: The texts of the failed checks that are more than notes.
        checks: Every assumption that was checked.
        problem: What the problem states, under this programme.
        front: The programme's front, without advice; None for no test, or if none is feasible.
    """

    name: str
    verdict: str
    mean_cost: float | None = None
    redesigns: float | None = None
    mean_tests: float | None = None
    mean_test_price: float | None = None
    total: float | None = None
    rule: Rule | None = None
    reason: str = ""
    outcome: Outcome | None = field(default=None, repr=False)
    audit: Audit | None = field(default=None, repr=False)
    missed_limits: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    checks: tuple[Check, ...] = field(default=(), repr=False)
    problem: ProblemSummary = field(repr=False)
    front: Front | None = field(default=None, repr=False)


@dataclass(frozen=True, repr=False)
class Comparison(Shown, Stored):
    """A rule for each of a problem's test programmes and for no test, under the same limits.

    Attributes:
        programmes: A row for each, in the problem's order after "no test". It has the `name`,
            `verdict`, `mean_cost`, `redesigns`, `mean_tests`, `mean_test_price` and `total`, and
            the `rule` with its `outcome`, `audit`, `warnings`, `checks` and `front`. A row without
            a rule has a `reason` instead.
        cheapest: The name of the programme of least total, among those that meet the limits; None
            if none does, or no prices were given.
        choice: The budget or the prices by which each rule was chosen.
        choice_assumed: Whether none was stated, so that the default budget was taken.
        warnings: Those of all rows. One that is not common to all begins with its programmes.
        problem: What the problem states, with the limits that every programme was held to.
        accuracy: The effort behind the shared part, with the model calls of all programmes.
        identity: When the result was made, and from which files.
    """

    _kind = "comparison"

    programmes: tuple[ComparedProgramme, ...]
    cheapest: str | None
    choice: Choice
    choice_assumed: bool
    warnings: tuple[str, ...]
    problem: ProblemSummary
    accuracy: Accuracy
    identity: Identity

    def rows(self) -> list[Row]:
        """Return the rows of comparison.csv, for `pandas.DataFrame`.

        Returns:
            A dict for each of `programmes`: its figures, and then its margins. All have the same
            keys, with None where one does not apply.
        """
        figures = [_figures(programme) for programme in self.programmes]
        margins = [_margins(programme) for programme in self.programmes]
        blank = dict.fromkeys(key for columns in (*figures, *margins) for key in columns)
        return [blank | first | second for first, second in zip(figures, margins, strict=True)]

    def _overview(self) -> Overview:
        rules = [_shown(programme) for programme in self.programmes]
        checks = [check for programme in self.programmes for check in programme.checks]
        cheapest = f"Cheapest of those that meet the limits: {self.cheapest}."
        remarks = [cheapest] if self.cheapest else []
        return Overview([self.problem], rules, self.warnings, checks, remarks=remarks)


def _figures(programme: ComparedProgramme) -> Row:
    keys = ("name", "verdict", "mean_cost", "redesigns", "mean_tests", "mean_test_price", "total")
    columns = {key: getattr(programme, key) for key in keys}
    if outcome := programme.outcome:
        columns |= {"mean_cost_error": outcome.mean_cost_error, **pf_columns(outcome)}
    return columns


def _margins(programme: ComparedProgramme) -> Row:
    if not isinstance(programme.rule, MarginRule):
        return {}
    columns = initial_columns(programme.problem, programme.rule)
    if programme.name != NO_TEST:
        columns |= trigger_columns(programme.problem, programme.rule)
    return columns


def _shown(programme: ComparedProgramme) -> ShownRule:
    name, problem, verdict = programme.name, programme.problem, programme.verdict
    if programme.outcome is None:
        return ShownRule(name, [problem], [], verdict=verdict, reason=programme.reason)
    rule = ShownRule.of(name, problem, programme.outcome, verdict, programme.audit)
    return replace(rule, mean_tests=programme.mean_tests, total=programme.total)
