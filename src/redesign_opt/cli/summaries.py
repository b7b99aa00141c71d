"""Results as the terminal shows them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import singledispatch

from redesign_opt.checks import Check
from redesign_opt.cli.decision import print_decision
from redesign_opt.cli.printing import print_paragraph, print_report_table
from redesign_opt.problem.mode_sets import TOGETHER
from redesign_opt.problem.rules import Rule
from redesign_opt.report.text import (
    cells,
    comparisons,
    drivers,
    programme_comparison,
    questions,
    risks,
    sentences,
)
from redesign_opt.report.text.cells import NONE, Table
from redesign_opt.report.text.read_back import read_back
from redesign_opt.report.text.redesigns import programme_figures, weights_sentence
from redesign_opt.report.text.rule_table import rule_tables, terminal_tables
from redesign_opt.report.text.study import AdvisedPart, study_of
from redesign_opt.report.text.tree import programme_tree, tree_table
from redesign_opt.report.text.wording import (
    RuleInWords,
    any_rule_in_words,
    fit_error_text,
    pf_name,
)
from redesign_opt.results.checked import CheckedProblem
from redesign_opt.results.comparison import Comparison
from redesign_opt.results.evaluation import Evaluation
from redesign_opt.results.front import Front, JointFront
from redesign_opt.results.number_text import counted, listed, percent, scientific
from redesign_opt.results.outcome import (
    Outcome,
    limit_ratios,
    limits_by_figure,
    pf_figure,
)
from redesign_opt.results.summaries import Accuracy, ProblemSummary
from redesign_opt.results.verdict import MISSES, Audit

_VERDICTS = sentences.VERDICTS | {MISSES: "MISSES the limits"}


@singledispatch
def print_summary(result: object) -> None:
    """Print a result for a reader. Each kind of result registers its own function below."""
    raise TypeError(result)


print_summary.register(print_decision)


@print_summary.register
def _print_front(front: Front | JointFront) -> None:
    study = study_of(front)
    recommendation = study.recommendation
    assert recommendation
    names = [part.name for part in study.parts]
    print_paragraph(f"One policy for {listed(names)}" if study.is_joint else study.title)
    print_paragraph(f"Recommended {study.choice_text(recommendation)}:")
    _print_rule(study.rule_in_words(recommendation.outcome))
    for part in recommendation.parts:
        if study.is_joint:
            print()
            print_paragraph(f"== {part.name} ==")
        _print_part(part)
    if study.is_joint:
        print_report_table(comparisons.part_table(study))
        print_paragraph(f"Verdict for all the parts: {_VERDICTS[recommendation.verdict]}.")
    print()
    print_paragraph(*comparisons.gain_sentences(study, recommendation.outcome))
    if budget_table := comparisons.budget_table(study):
        print_report_table(budget_table)
        print("Only the recommended rule is audited; `evaluate` gives any other its verdict.")
    if len(study.problems[0].tests) > 1:
        print("report.html has each rule as a [rule] table, for `evaluate` and `decide`.")
    print(f"The unrounded front has {counted(len(study.outcomes), 'policy', 'policies')}.")
    print_report_table(questions.purchase_table(study))
    print_report_table(questions.bound_table(study))
    _print_notes(study.checks)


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
def _print_evaluation(evaluation: Evaluation) -> None:
    problem = evaluation.problem
    if problem.tests:
        _print_rule(any_rule_in_words(problem, evaluation.policy))
        print()
    print_paragraph(sentences.first_design_sentence(problem, evaluation))
    print_paragraph(f"Mean {problem.labels.cost}: {cells.mean_cost(problem, evaluation)}")
    _print_redesigns(problem, evaluation)
    print_paragraph(comparisons.out_of_reach_sentence(evaluation))
    print_report_table(_true_pf_table(problem, evaluation))
    print_report_table(_estimated_pf_table(evaluation))
    estimate = "An analyst's estimate of p_f is given only after one plain test."
    if evaluation.estimated_pf_before:
        estimate = f"Before the test, the estimate is {scientific(evaluation.pf_before.mean)}."
    print_paragraph(estimate, "± is one standard error.")
    print_report_table(risks.mode_table(problem, evaluation))
    print()
    if evaluation.verdict:
        missed = risks.missed_limit_sentences(problem, evaluation, evaluation.missed_limits)
        _print_verdict("Verdict", evaluation.verdict, evaluation.audit, missed, evaluation.accuracy)
    if evaluation.transfer:
        print_paragraph(sentences.transfer_sentence(problem, evaluation.transfer))
    _print_fits(evaluation.accuracy, evaluation)
    _print_notes(evaluation.checks)


@print_summary.register
def _print_checked_problem(checked: CheckedProblem) -> None:
    problem = checked.problem
    print_paragraph(problem.title)
    for table in read_back(problem, checked.tests, checked.programmes):
        print_report_table(table)
    print()
    print_paragraph(sentences.margin_definitions_sentence(problem))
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


def _print_rule(words: RuleInWords, lead_in: str = "") -> None:
    print_paragraph(lead_in, words.sentence)
    for heading, lines in words.tests.items():
        print_paragraph(heading)
        for line in lines:
            print_paragraph(line, indent="  ")


def _print_stated_rule(checked: CheckedProblem, rule: Rule) -> None:
    problem = checked.problem
    lead_in = "The current rule:"
    if programme := checked.rule_programme:
        tests = {name: checked.tests[name] for name in checked.programmes[programme]}
        problem = replace(problem, tests=tests)
        lead_in = f"The current rule, which is for the programme {programme}:"
    _print_rule(any_rule_in_words(problem, rule), lead_in)


def _print_redesigns(problem: ProblemSummary, outcome: Outcome) -> None:
    for name, figure in programme_figures(problem, outcome).items():
        print_paragraph(f"{name}: {figure}")
    any_redesign = "Chance of any redesign" if problem.tests else "Probability of redesign"
    for_weight = "for weight only" if problem.tests else "for weight"
    print_paragraph(
        f"{any_redesign}: {outcome.redesign_probability:.2%} ± "
        f"{outcome.redesign_probability_error:.2%} ({outcome.for_safety:.2%} for safety, "
        f"{outcome.for_weight:.2%} {for_weight})"
    )
    print_paragraph(weights_sentence(problem))
    print_report_table(tree_table(programme_tree(problem, outcome)))


def _print_part(part: AdvisedPart) -> None:
    problem = part.problem
    outcome = part.outcome
    advice = part.advice
    accuracy = part.front.accuracy
    assert advice
    print_report_table(tree_table(programme_tree(problem, outcome)))
    definitions = sentences.margin_definitions_sentence(problem)
    for heading, decision_table in rule_tables(problem, outcome, advice.table).items():
        for table in terminal_tables(decision_table, heading):
            print_report_table(table)
        print()
        print_paragraph(decision_table.note, "" if problem.tests else definitions)
    if problem.tests:
        print()
        print_paragraph(definitions)
    print_paragraph(
        sentences.first_design_sentence(problem, outcome),
        comparisons.out_of_reach_sentence(outcome),
    )
    print_report_table(_true_pf_table(problem, outcome))
    print_report_table(risks.mode_table(problem, outcome))
    print()
    missed = risks.missed_limit_sentences(problem, outcome)
    _print_verdict("Verdict", advice.verdict, advice.audit, missed, accuracy)
    print_paragraph(
        sentences.tolerance_sentence(problem, advice.tolerance),
        *drivers.shares_sentences(problem, advice),
    )
    if advice.transfer:
        print_paragraph(sentences.transfer_sentence(problem, advice.transfer))
    if current := advice.current:
        print()
        _print_rule(any_rule_in_words(problem, current.policy), "The current rule:")
        missed = risks.missed_limit_sentences(problem, current, advice.current_missed_limits)
        _print_verdict(
            "Its verdict", advice.current_verdict, advice.current_audit, missed, accuracy
        )
    _print_fits(accuracy, outcome)


def _print_verdict(
    title: str, verdict: str | None, audit: Audit | None, missed: Sequence[str], accuracy: Accuracy
) -> None:
    grounds = sentences.verdict_grounds(verdict, audit, fitted=bool(accuracy.fits))
    print_paragraph(f"{title}: {_VERDICTS[verdict]}.", *missed, grounds)


def _true_pf_table(problem: ProblemSummary, outcome: Outcome) -> Table:
    ratios, limits = limit_ratios(outcome, problem), limits_by_figure(problem)
    rows = []
    for figure, heading in risks.headings(problem).items():
        pf, error = pf_figure(outcome, figure)
        limit = limits.get(figure)
        rows.append(
            [
                heading,
                _pf_text(pf, error),
                risks.index_cell(pf),
                scientific(limit) if limit else NONE,
                risks.share_of_limit(ratios.get(figure)),
            ]
        )
    header = [f"True {pf_name(problem)}", "Figure", "Index", "Limit", "Share of limit"]
    return Table("", header, rows)


def _estimated_pf_table(evaluation: Evaluation) -> Table | None:
    if not (evaluation.estimated_pf_before and evaluation.estimated_pf_after):
        return None
    estimates = {
        "estimated from the test, before redesign": evaluation.estimated_pf_before,
        "estimated from the test, after redesign": evaluation.estimated_pf_after,
    }
    rows = [
        [heading, _pf_text(pf.mean, pf.mean_error), _pf_text(pf.p95, pf.p95_error)]
        for heading, pf in estimates.items()
    ]
    name = pf_name(evaluation.problem) + risks.in_set(evaluation.problem, TOGETHER)
    header = [f"The analyst's {name}", "mean", "95th percentile"]
    return Table("", header, rows)


def _pf_text(pf: float, error: float) -> str:
    return f"{scientific(pf)} ± {scientific(error, 1)}"


def _print_fits(accuracy: Accuracy, outcome: Outcome) -> None:
    if not accuracy.fits:
        return
    for fit in accuracy.fits:
        text = (
            f"The {fit.quantity} is a fit ({fit.method}) to {fit.runs} runs: "
            f"R² {fit.r_squared:.5f}, cross-validated error {fit_error_text(fit, fit.press)}, "
            f"test error {fit_error_text(fit, fit.test_error)}."
        )
        if fit.check_runs:
            text += (
                f" Its worst miss in {counted(fit.check_runs, 'further run')} at recommended "
                f"designs is {fit_error_text(fit, fit.check_error)}."
            )
        print()
        print_paragraph(text)
    print()
    print_paragraph(
        "Those first figures are over all the runs. Where this rule's designs fail, fitting "
        f"leaves p_f uncertain by {percent(outcome.pf_after.fit_error)}, which its errors include."
    )


def _print_notes(checks: Sequence[Check]) -> None:
    notes = sentences.notes_to_show(checks)
    if notes:
        print()
    for note in notes:
        print_paragraph(f"Note: {note}.")
