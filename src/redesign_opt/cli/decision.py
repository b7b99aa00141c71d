"""A decision as the terminal shows it."""

from redesign_opt.cli.printing import print_paragraph, print_report_table
from redesign_opt.report.text.next_step import action_sentence, decision_table
from redesign_opt.results.design import Decision


def print_decision(decision: Decision) -> None:
    """Print the action, and then what goes with it. The command prints the warnings."""
    print_paragraph(action_sentence(decision))
    print_report_table(decision_table(decision))
