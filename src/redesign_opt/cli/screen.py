"""The one screen that `run` and `evaluate` print. `details.py` has what --verbose adds."""

from redesign_opt.cli.printing import print_paragraph, print_report_table
from redesign_opt.report.text import comparisons, questions, savings, verdicts
from redesign_opt.report.text.judged_rule import judged_rule
from redesign_opt.report.text.rule_words import RuleInWords, rule_in_words
from redesign_opt.report.text.study import Study, study_of
from redesign_opt.report.text.summary import PartSummary, part_summary
from redesign_opt.results.evaluation import Evaluation
from redesign_opt.results.front import Front, JointFront
from redesign_opt.results.verdict import MISSES

VERDICTS = verdicts.VERDICTS | {MISSES: "MISSES the limits"}


def print_front(front: Front | JointFront) -> None:
    """Print the recommended rule, its verdict, and what it saves."""
    study = study_of(front)
    recommendation = study.recommendation
    assert recommendation
    print_paragraph(
        f"{study.title or 'The part'}: the rule recommended {study.choice_text(recommendation)}"
    )
    if study.is_joint:
        _print_several_parts(study)
    else:
        summary = part_summary(judged_rule(recommendation.parts[0]))
        _print_rule_and_readings(study.recommended_in_words(), summary)
        print()
        _print_verdict(recommendation.verdict, summary)
        print_report_table(summary.limits, after_gap=False)
    print()
    for line in savings.saving_lines(study, recommendation.outcome):
        print_paragraph(line)
    print_paragraph(savings.without_redesign_line(study))
    # These are there only if they were asked for.
    print_report_table(questions.purchase_table(study))
    print_report_table(questions.bound_table(study))


def print_evaluation(evaluation: Evaluation) -> None:
    """Print the evaluated rule, its verdict, and what it costs."""
    problem, summary = evaluation.problem, part_summary(judged_rule(evaluation))
    print_paragraph(problem.title)
    _print_rule_and_readings(rule_in_words(problem, evaluation.policy, evaluation.table), summary)
    print()
    _print_verdict(evaluation.verdict, summary)
    print_report_table(summary.limits, after_gap=False)
    print()
    print_paragraph(*savings.cost_sentences(problem, evaluation))


def print_rule(words: RuleInWords, first_design: str = "") -> None:
    """Print a rule, with the sentence on its first design before its tests."""
    print_paragraph(words.sentence)
    print_paragraph(first_design)
    for heading, lines in words.tests.items():
        print_paragraph(heading)
        for line in lines:
            print_paragraph(line, indent="  ")


def _print_rule_and_readings(words: RuleInWords, summary: PartSummary) -> None:
    print_rule(words, summary.first_design)
    print_report_table(summary.readings)
    print_paragraph(*summary.reading_notes)


def _print_verdict(verdict: str | None, summary: PartSummary) -> None:
    if verdict:  # a problem without limits has none
        print_paragraph(f"Verdict: {VERDICTS[verdict]}.", *summary.grounds)
    for condition in summary.conditions:
        print_paragraph(condition, indent="  ")


def _print_several_parts(study: Study) -> None:
    """Print the shared rule, and each part's design and verdict. Its readings are details."""
    assert study.recommendation
    print_rule(study.recommended_in_words())
    for part in study.advised_parts:
        summary = part_summary(judged_rule(part))
        print()
        print_paragraph(f"{part.name}.", summary.first_design)
        _print_verdict(part.verdict, summary)
    print_report_table(comparisons.part_table(study))
    print_paragraph(f"Verdict for all the parts: {VERDICTS[study.recommendation.verdict]}.")
