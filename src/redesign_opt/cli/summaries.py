"""Results as the terminal shows them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import singledispatch

from redesign_opt.checks import Check
from redesign_opt.cli.printing import print_paragraph, print_report_table
from redesign_opt.problem.by_mode import Numbers, per_mode
from redesign_opt.problem.mode_sets import TOGETHER, mode_sets
from redesign_opt.problem.rules import Rule
from redesign_opt.problem.variables import Design
from redesign_opt.report.text import (
    cells,
    comparisons,
    drivers,
    next_step,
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
    design_text,
    fit_error_text,
    in_mode,
    margins_text,
    pf_name,
)
from redesign_opt.results.checked import CheckedProblem
from redesign_opt.results.comparison import Comparison
from redesign_opt.results.design import Decision, Update
from redesign_opt.results.front import Front, JointFront
from redesign_opt.results.number_text import counted, listed, percent, quantity, scientific
from redesign_opt.results.outcome import (
    Evaluation,
    Outcome,
    limit_ratios,
    limits_by_figure,
    pf_figure,
)
from redesign_opt.results.summaries import Accuracy, ProblemSummary, mode_summaries
from redesign_opt.results.verdict import MISSES, Audit

_VERDICTS = sentences.VERDICTS | {MISSES: "MISSES the limits"}


@singledispatch
def print_summary(result: object) -> None:
    """Print a result for a reader. Each kind of result registers its own function below."""
    raise TypeError(result)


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
def _print_decision(decision: Decision) -> None:
    if decision.problem.tests:
        _print_progress(decision)
    else:
        _print_plain_test(decision)
    if decision.update:
        _print_update(decision, decision.update)
        if decision.redesign:
            print_paragraph(sentences.change_sentence(decision))


def _print_progress(decision: Decision) -> None:
    problem = decision.problem
    warning = "" if decision.explained else "REVISE THE MODEL. By the rule alone:"
    print_paragraph(warning, next_step.action_sentence(decision))
    if decision.next_test:
        print_paragraph(*next_step.next_test_sentences(problem, decision.next_test))
    cost = f"The design's {problem.labels.cost} is {cells.cost(problem, decision.cost)}"
    if decision.margin is not None:
        cost += f"; corrected by the tests, it has {margins_text(problem, decision.margin)}"
    print_paragraph(f"{cost}.")
    if decision.steps:
        print()
    for number, step in enumerate(decision.steps, start=1):
        print_paragraph(f"{number}.", *next_step.step_sentences(problem, step))
    _print_notes(decision.checks)


def _print_plain_test(decision: Decision) -> None:
    problem = decision.problem
    modes = mode_summaries(problem)
    assert decision.theta is not None
    assert decision.calculated is not None
    action = "Redesign." if decision.redesign else "Keep the design."
    if decision.update:
        print_paragraph(action, decision.reason)
    else:
        print_paragraph("REVISE THE MODEL. By the rule alone:", action)
    calculated = per_mode(decision.calculated, modes)
    for name, theta in per_mode(decision.theta, modes).items():
        unit = modes[name].unit
        comparison = f"over calculated is {theta:.4f}"
        if modes[name].scale.has_offsets:
            comparison = f"less calculated is {quantity(theta, unit, 4)}"
        print_paragraph(
            f"Measured {comparison}{in_mode(name)}; the calculation "
            f"gave {quantity(calculated[name], unit)}."
        )
    print()
    _print_design(
        problem, "Tested", decision.initial_design, decision.initial_cost, decision.corrected_margin
    )
    if decision.redesign:
        _print_design(problem, "New", decision.design, decision.cost, decision.margin)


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


def _print_design(
    problem: ProblemSummary, name: str, design: Design, cost: float, margins: Numbers | None
) -> None:
    assert margins is not None  # the one plain test always gives them
    print_paragraph(f"{name} design: {design_text(problem, design, 5)}")
    print_paragraph(
        f"{problem.labels.cost} {cells.cost(problem, cost)}; corrected by the test, it has",
        margins_text(problem, margins),
        indent="  ",
    )


def _print_update(decision: Decision, update: Update) -> None:
    modes = mode_summaries(decision.problem)
    means = per_mode(update.model_error_mean, modes)
    stds = per_mode(update.model_error_std, modes)
    errors, offsets = [], []
    for name, mode in modes.items():
        if mode.scale.has_offsets:
            mean, std = quantity(means[name], "", 3), quantity(stds[name], mode.unit, 3)
            offsets.append(f"{mean} ± {std}{in_mode(name)}")
        else:
            errors.append(f"{means[name]:z.2%} ± {stds[name]:.2%}{in_mode(name)}")
    print()
    if errors:
        meaning = "negative means that the calculation is too low"
        print_paragraph(f"The model error is now {listed(errors)} ({meaning}).")
    if offsets:
        print_paragraph(f"The model offset is now {listed(offsets)} (true less calculated).")
    for mode_set in mode_sets(decision.problem):
        of_set = update.pf_by_mode.get(mode_set.name, update)
        name = pf_name(decision.problem) + risks.in_set(decision.problem, mode_set.name)
        pf_now = scientific(of_set.pf_tested)
        if decision.redesign:
            pf_now += f", and {scientific(of_set.pf_final)} for the new design"
        print_paragraph(
            f"The tested design's {name} was {scientific(of_set.pf_prior)} before the test. It is "
            f"now {pf_now} (± {percent(of_set.pf_relative_error)} of the value)."
        )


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
