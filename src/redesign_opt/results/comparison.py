"""Test programmes side by side, each with its best rule under the same limits."""

from dataclasses import dataclass, field

from redesign_opt.checks import Check
from redesign_opt.problem.rules import Rule
from redesign_opt.problem.terms import Choice
from redesign_opt.results.front import Front
from redesign_opt.results.identity import Identity
from redesign_opt.results.outcome import Outcome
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
        missed_limits: A sentence for each limit that the rule exceeds.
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


@dataclass(frozen=True)
class Comparison(Stored):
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
    problem: ProblemSummary = field(repr=False)
    accuracy: Accuracy = field(repr=False)
    identity: Identity
