"""What --verbose adds to the screen of `run` and `evaluate`."""

from collections.abc import Sequence

from redesign_opt.checks import Check
from redesign_opt.cli.printing import print_paragraph, print_report_table
from redesign_opt.cli.screen import VERDICTS, print_rule
from redesign_opt.problem.mode_sets import TOGETHER
from redesign_opt.problem.rules import MarginRule
from redesign_opt.report.text import comparisons, drivers, risks, sentences, verdicts
from redesign_opt.report.text.cells import NONE, Table
from redesign_opt.report.text.judged_rule import JudgedRule, judged_rule
from redesign_opt.report.text.redesigns import programme_figures
from redesign_opt.report.text.rule_table import rule_tables, terminal_tables
from redesign_opt.report.text.rule_words import rule_in_words
from redesign_opt.report.text.study import AdvisedPart, study_of
from redesign_opt.report.text.tree import programme_tree, tree_table
from redesign_opt.report.text.wording import fit_error_text, pf_name
from redesign_opt.results.evaluation import Evaluation
from redesign_opt.results.front import Front, JointFront
from redesign_opt.results.number_text import counted, percent, scientific
from redesign_opt.results.outcome import Outcome, limit_ratios, limits_by_figure, pf_figure
from redesign_opt.results.summaries import Accuracy, ProblemSummary


def print_details(result: Front | JointFront | Evaluation) -> None:
    if isinstance(result, Evaluation):
        _print_judged_rule(judged_rule(result))
        print_report_table(_estimated_pf_table(result))
    else:
        study = study_of(result)
        for part in study.advised_parts:
            if study.is_joint:
                print()
                print_paragraph(f"== {part.name} ==")
            _print_judged_rule(judged_rule(part))
            _print_advice(part)
        if budget_table := comparisons.budget_table(study):
            print_report_table(budget_table)
            print("Only the recommended rule is audited; `evaluate` gives any other its verdict.")
        print(f"The unrounded front has {counted(len(study.outcomes), 'policy', 'policies')}.")
    _print_notes(result.checks)


def _print_judged_rule(rule: JudgedRule) -> None:
    problem, outcome = rule.problem, rule.outcome
    print_report_table(tree_table(programme_tree(problem, outcome)))
    if isinstance(outcome.policy, MarginRule):
        for heading, decision_table in rule_tables(problem, outcome, rule.table).items():
            for table in terminal_tables(decision_table, heading):
                print_report_table(table)
            print()
            print_paragraph(decision_table.note)
    print()
    print_paragraph(
        *sentences.margin_definitions(problem),
        sentences.governing_sentence(outcome),
        comparisons.out_of_reach_sentence(outcome),
    )
    _print_redesigns(problem, outcome)
    print_report_table(_true_pf_table(problem, outcome))
    print_paragraph("± is one standard error.", verdicts.audit_sentence(rule))
    print_report_table(risks.mode_table(problem, outcome))
    print_report_table(drivers.assumption_table(problem, rule.sensitivities, rule.transfer))
    if rule.transfer:
        print()
        print_paragraph(*verdicts.transfer_sentences(problem, rule.transfer))
    _print_fits(rule.accuracy, outcome)


def _print_redesigns(problem: ProblemSummary, outcome: Outcome) -> None:
    for name, figure in programme_figures(problem, outcome).items():
        print_paragraph(f"{name}: {figure}")
    any_redesign = "Chance of any redesign" if problem.tests else "Probability of redesign"
    print_paragraph(
        f"{any_redesign}: {outcome.redesign_probability:.2%} ± "
        f"{outcome.redesign_probability_error:.2%}"
    )


def _print_advice(part: AdvisedPart) -> None:
    problem, advice = part.problem, part.advice
    assert advice
    print_paragraph(*drivers.shares_sentences(problem, advice))
    if current := advice.current:
        print("\nThe current rule:")
        print_rule(rule_in_words(problem, current.policy))
        print_paragraph(
            f"Its verdict: {VERDICTS[advice.current_verdict]}.",
            *risks.missed_limit_sentences(problem, current, advice.current_missed_limits),
            verdicts.verdict_grounds(advice.current_verdict, advice.current_audit),
        )


def _true_pf_table(problem: ProblemSummary, outcome: Outcome) -> Table:
    ratios, limits = limit_ratios(outcome, problem), limits_by_figure(problem)
    rows = []
    for figure, heading in risks.headings(problem).items():
        pf, error = pf_figure(outcome, figure)
        limit = limits.get(figure)
        rows.append(
            [
                heading,
                risks.pf_text(pf, error),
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
        [heading, risks.pf_text(pf.mean, pf.mean_error), risks.pf_text(pf.p95, pf.p95_error)]
        for heading, pf in estimates.items()
    ]
    name = pf_name(evaluation.problem) + risks.in_set(evaluation.problem, TOGETHER)
    header = [f"The analyst's {name}", "mean", "95th percentile"]
    return Table("", header, rows)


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
        "A fit's errors above are over all its runs. Where this rule's designs fail, fitting "
        f"leaves p_f uncertain by {percent(outcome.pf_after.fit_error)}, which its errors include."
    )


def _print_notes(checks: Sequence[Check]) -> None:
    notes = sentences.notes_to_show(checks)
    if notes:
        print()
    for note in notes:
        print_paragraph(f"Note: {note}.")
