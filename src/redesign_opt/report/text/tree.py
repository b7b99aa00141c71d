"""A test programme as a tree: what each test may lead to, and how likely each branch is.

Every branch of one test goes on to the next, so each chance is a share of all futures.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from redesign_opt.problem.programmes import PASS_FAIL
from redesign_opt.report.text.cells import Cell, Table, possible_chance
from redesign_opt.report.text.spans import KEEP, SAFETY, WEIGHT
from redesign_opt.report.text.wording import headings_of_tests
from redesign_opt.results.front import policy_of
from redesign_opt.results.margins import Margins, margins_by_test
from redesign_opt.results.outcome import Branches, Outcome
from redesign_opt.results.summaries import PlannedTestSummary, ProblemSummary

RETEST = "retest"


@dataclass(frozen=True)
class Branch:
    """One result of a test. Its `action` gives its colour; `branches` divide its chance."""

    action: str
    label: str
    chance: str
    branches: Sequence["Branch"] = ()


Tree = dict[str, list[Branch]]  # by the heading of each test, in order


def programme_tree(problem: ProblemSummary, outcome: Outcome) -> Tree:
    """Return the branches of each stated test; nothing for the one plain test."""
    if not problem.tests:
        return {}
    margins = margins_by_test(problem, policy_of(outcome))
    return {
        heading: _branches(problem.tests[name], margins[name], outcome.by_test[name])
        for name, heading in headings_of_tests(problem).items()
    }


def tree_table(tree: Tree) -> Table | None:
    """Return the tree for a terminal, with its levels indented; None if it is empty."""
    rows: list[list[Cell]] = []
    for heading, branches in tree.items():
        rows.append([heading, ""])
        for branch in branches:
            rows.append([f"  {branch.label}", branch.chance])
            rows += [[f"    {inner.label}", f"  {inner.chance}"] for inner in branch.branches]
    return Table("", ["What each test leads to", "Chance"], rows) if rows else None


def _branches(
    test: PlannedTestSummary, margins: Mapping[str, Margins], chances: Branches
) -> list[Branch]:
    is_pass_fail = test.reading == PASS_FAIL
    redesigned = chances.for_safety + chances.for_weight
    kept_label = "Passes: keep" if is_pass_fail else "Keep the design"
    kept = Branch(KEEP, kept_label, possible_chance(1 - redesigned))
    redesigns = []
    if any(mode.lower > -math.inf for mode in margins.values()):
        label = "Fails: strengthen" if is_pass_fail else "Strengthen"
        redesigns.append(Branch(SAFETY, label, possible_chance(chances.for_safety)))
    can_fail = bool(redesigns)
    if all(mode.upper < math.inf for mode in margins.values()):
        redesigns.append(Branch(WEIGHT, "Lighten", possible_chance(chances.for_weight)))
    if not (test.retests and can_fail):
        return [kept, *redesigns]

    retests = _retest_branches(redesigned, chances.failed_retests)
    if len(redesigns) == 1:
        (only,) = redesigns
        return [kept, Branch(SAFETY, f"{only.label}, and retest", only.chance, retests)]
    either = " or ".join(f"{kind.label.lower()} ({kind.chance})" for kind in redesigns)
    label = f"{either.capitalize()}, and retest"
    return [kept, Branch(RETEST, label, possible_chance(redesigned), retests)]


def _retest_branches(redesigned: float, failed_retests: Sequence[float]) -> list[Branch]:
    """Return the ways in which the retests can end: with a pass, or with none left."""
    branches = []
    chance_made = redesigned
    for number, chance_failed in enumerate(failed_retests, start=1):
        label = f"Passes at retest {number}" if len(failed_retests) > 1 else "Passes the retest"
        branches.append(Branch(KEEP, label, possible_chance(chance_made - chance_failed)))
        chance_made = chance_failed
    which = "Fails them all" if len(failed_retests) > 1 else "Fails it"
    label = f"{which}: strengthen, no retest"
    return [*branches, Branch(SAFETY, label, possible_chance(chance_made))]
