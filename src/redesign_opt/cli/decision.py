"""A decision as the terminal shows it."""

from redesign_opt.cli.printing import print_paragraph
from redesign_opt.problem.by_mode import Numbers, per_mode
from redesign_opt.problem.mode_sets import mode_sets
from redesign_opt.problem.variables import Design
from redesign_opt.report.text import cells, next_step, risks, sentences
from redesign_opt.report.text.wording import design_text, in_mode, margins_text, pf_name
from redesign_opt.results.design import Decision, Update
from redesign_opt.results.number_text import listed, percent, quantity, scientific
from redesign_opt.results.summaries import ProblemSummary, mode_summaries


def print_decision(decision: Decision) -> None:
    if decision.problem.tests:
        _print_progress(decision)
    else:
        _print_plain_test(decision)
    if decision.update:
        _print_update(decision, decision.update)
        if decision.redesign:
            print_paragraph(next_step.change_sentence(decision))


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
    for note in sentences.notes_to_show(decision.checks):
        print()
        print_paragraph(f"Note: {note}.")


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
