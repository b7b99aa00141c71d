"""Results as the terminal shows them."""

from dataclasses import replace
from functools import singledispatch

from redesign_opt.cli.decision import print_decision
from redesign_opt.cli.printing import print_paragraph, print_report_table
from redesign_opt.cli.screen import print_evaluation, print_front, print_rule
from redesign_opt.problem.rules import Rule
from redesign_opt.report.text import programme_comparison, sentences
from redesign_opt.report.text.cells import Table
from redesign_opt.report.text.read_back import read_back
from redesign_opt.report.text.rule_words import rule_in_words
from redesign_opt.results.checked import CheckedProblem
from redesign_opt.results.comparison import Comparison


@singledispatch
def print_summary(result: object) -> None:
    """Print a result for a reader. Each kind of result registers its own function below."""
    raise TypeError(result)


print_summary.register(print_decision)
print_summary.register(print_evaluation)
print_summary.register(print_front)


@print_summary.register
def _print_comparison(comparison: Comparison) -> None:
    print_paragraph(comparison.problem.title)
    print_report_table(programme_comparison.table(comparison))
    print()
    print_paragraph(programme_comparison.conclusion(comparison))
    print_paragraph(*programme_comparison.legend(comparison))
    for row in comparison.programmes:
        for remark in programme_comparison.remarks(row):
            print_paragraph(f"{row.name}: {remark}")


@print_summary.register
def _print_checked_problem(checked: CheckedProblem) -> None:
    problem = checked.problem
    print_paragraph(problem.title)
    for table in read_back(problem, checked.tests, checked.programmes):
        print_report_table(table)
    print()
    print_paragraph(*sentences.margin_definitions(problem))
    if checked.rule:
        _print_stated_rule(checked, checked.rule)
    rows = [
        [check.name, "held" if check.held else f"FAILED ({check.matters}): {check.text}"]
        for check in checked.checks
    ]
    print_report_table(Table("Checks", [], rows))
    if not checked.model_was_run:
        print_paragraph(
            "The model is costly and was not run, so its smoothness and constraints are unchecked."
        )


def _print_stated_rule(checked: CheckedProblem, rule: Rule) -> None:
    problem = checked.problem
    lead_in = "The current rule:"
    if programme := checked.rule_programme:
        tests = {name: checked.tests[name] for name in checked.programmes[programme]}
        problem = replace(problem, tests=tests)
        lead_in = f"The current rule, which is for the programme {programme}:"
    print_paragraph(lead_in)
    print_rule(rule_in_words(problem, rule))
