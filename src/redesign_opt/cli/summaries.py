"""Results as the terminal shows them."""

from collections.abc import Sequence
from functools import singledispatch

from redesign_opt.cli.printing import say, show
from redesign_opt.problem.by_mode import per_mode
from redesign_opt.problem.terms import stated
from redesign_opt.report.text import cells, comparisons, drivers, parts, questions, risks, sentences
from redesign_opt.report.text.cells import NONE, Table
from redesign_opt.report.text.parts import AdvisedPart
from redesign_opt.report.text.read_back import read_back
from redesign_opt.report.text.rule_table import plain_tables, rule_table
from redesign_opt.report.text.wording import any_rule_sentence, design_text, margins_text, pf_name
from redesign_opt.results.checked import CheckedProblem
from redesign_opt.results.context import Accuracy, ProblemSummary, mode_summaries
from redesign_opt.results.design import Decision, Update
from redesign_opt.results.front import Front, JointFront
from redesign_opt.results.numbers import counted, listed, percent, quantity, scientific
from redesign_opt.results.outcome import Evaluation, Outcome, limit_ratios
from redesign_opt.results.verdict import MISSES, Audit, PfSummary

_VERDICTS = sentences.VERDICTS | {MISSES: "MISSES the limits"}


@singledispatch
def print_summary(result: object) -> None:
    raise TypeError(result)


@print_summary.register
def _front(result: Front | JointFront) -> None:
    found, advised = parts.recommending(result), parts.advised_parts(result)
    assert found
    joint = isinstance(result, JointFront)
    title = f"One policy for {listed(list(parts.named_parts(result)))}"
    say(title if isinstance(result, JointFront) else result.problem.title)
    say(f"Recommended {parts.terms(result, found)}:")
    say(parts.sentence_for(result, found.recommended))
    for part in advised:
        if joint:
            print()
            say(f"== {part.name} ==")
        _part(part)
    if isinstance(result, JointFront):
        show(comparisons.by_part(result))
        say(f"Verdict for all the parts: {_VERDICTS[result.verdict]}.")
    print()
    say(*comparisons.gains(result, found.recommended))
    if table := comparisons.by_budget(result):
        show(table)
        say("Only the recommended rule is audited; `evaluate` gives any other its verdict.")
    say(f"The unrounded front has {counted(len(result.outcomes), 'policy', 'policies')}.")
    if isinstance(result, Front) and (advice := result.advice):
        show(questions.purchases(result.problem, advice) if advice.purchases else None)
        show(questions.bounds(result, advice) if advice.bounds else None)
    _notes(sentences.notes_to_show(result.checks))


@print_summary.register
def _evaluation(found: Evaluation) -> None:
    problem = found.problem
    say(sentences.first_design(problem, found))
    say(f"Mean {problem.labels.cost}: {cells.mean_cost(problem, found)}")
    say(
        f"Probability of redesign: {found.redesign_probability:.2%} ± "
        f"{found.redesign_probability_error:.2%} ({found.for_safety:.2%} for safety, "
        f"{found.for_weight:.2%} for weight)"
    )
    say(*comparisons.out_of_reach(found))
    estimates = {
        "estimated from the test, before redesign": found.estimated_pf_before,
        "estimated from the test, after redesign": found.estimated_pf_after,
    }
    rows = [[name, _pf(own, "mean"), _pf(own, "p95")] for name, own in estimates.items()]
    show(_pf_table(problem, found))
    show(Table("", [f"The analyst's {pf_name(problem)}", "mean", "95th percentile"], rows))
    say(
        f"Before the test, the estimate is {scientific(found.pf_before.mean)}.",
        "± is one standard error.",
    )
    show(risks.mode_table(problem, found))
    print()
    if found.verdict:
        missed = risks.misses(problem, found, found.missed_limits)
        _verdict("Verdict", found.verdict, found.audit, missed, found.accuracy)
    if found.transfer:
        say(sentences.transfer_sentence(problem, found.transfer))
    _fits(found.accuracy, found)
    _notes(sentences.notes_to_show(found.checks))


@print_summary.register
def _decision(decision: Decision) -> None:
    problem, update, modes = decision.problem, decision.update, mode_summaries(decision.problem)
    action = "Redesign." if decision.redesign else "Keep the design."
    say(
        *((action, decision.reason) if update else ("REVISE THE MODEL. By the rule alone:", action))
    )
    calculated = per_mode(decision.calculated, modes)
    for name, theta in per_mode(decision.theta, modes).items():
        say(
            f"Measured over calculated is {theta:.4f}{f' in {name}' * bool(name)}; the calculation "
            f"gave {quantity(calculated[name], modes[name].unit)}."
        )
    print()
    designs = [
        ("Tested", decision.initial_design, decision.initial_cost, decision.corrected_margin),
        *[("New", decision.design, decision.cost, decision.margin)] * decision.redesign,
    ]
    for name, design, cost, margins in designs:
        say(f"{name} design: {design_text(problem, design, 5)}")
        say(
            f"{problem.labels.cost} {cells.cost(problem, cost)}; corrected by the test, it has",
            margins_text(problem, margins),
            indent="  ",
        )
    if update:
        _update(decision, update)
        say(sentences.change_sentence(decision) if decision.redesign else "")


@print_summary.register
def _checked(found: CheckedProblem) -> None:
    problem = found.problem
    say(problem.title)
    for table in read_back(problem):
        show(table)
    print()
    say(sentences.measured_against(problem))
    say(f"The current rule: {any_rule_sentence(problem, found.rule)}" if found.rule else "")
    rows = [
        [own.name, "held" if own.held else f"FAILED ({own.matters}): {own.text}"]
        for own in found.checks
    ]
    show(Table("Checks", [], rows))
    if not found.model_was_run:
        say("The model is costly and was not run, so its smoothness and constraints are unchecked.")


def _part(part: AdvisedPart) -> None:
    problem, outcome, advice = part.problem, part.outcome, part.advice
    assert advice
    if table := rule_table(problem, outcome, advice.table):
        for own in plain_tables(table):
            show(own)
        print()
        say(table.note, sentences.measured_against(problem))
    say(sentences.first_design(problem, outcome), *comparisons.out_of_reach(outcome))
    show(_pf_table(problem, outcome))
    show(risks.mode_table(problem, outcome))
    print()
    accuracy = part.front.accuracy
    _verdict("Verdict", advice.verdict, advice.audit, risks.misses(problem, outcome, ()), accuracy)
    say(sentences.tolerance_sentence(advice.tolerance), *drivers.shares_sentence(advice))
    say(sentences.transfer_sentence(problem, advice.transfer) if advice.transfer else "")
    if current := advice.current:
        print()
        say(f"The current rule: {any_rule_sentence(problem, current.policy)}")
        missed = risks.misses(problem, current, advice.current_missed_limits)
        _verdict("Its verdict", advice.current_verdict, advice.current_audit, missed, accuracy)
    _fits(accuracy, part.outcome)


def _verdict(
    title: str, verdict: str | None, audit: Audit | None, missed: Sequence[str], accuracy: Accuracy
) -> None:
    grounds = sentences.grounds(verdict, audit, fitted=bool(accuracy.fits))
    say(f"{title}: {_VERDICTS[verdict]}.", *missed, grounds)


def _pf_table(problem: ProblemSummary, outcome: Outcome) -> Table:
    ratios, rows = limit_ratios(outcome, problem.limits), []
    for (stage, statistic), name in risks.MEASURES.items():
        summary = getattr(outcome, f"pf_{stage}")
        limit = stated(getattr(problem.limits, stage)).get(statistic)
        rows.append(
            [
                name,
                _pf(summary, statistic),
                risks.index(getattr(summary, statistic)),
                scientific(limit) if limit else NONE,
                risks.share_of_limit(ratios.get((stage, statistic))),
            ]
        )
    return Table(
        "", [f"True {pf_name(problem)}", "Figure", "Index", "Limit", "Share of limit"], rows
    )


def _pf(summary: PfSummary, statistic: str) -> str:
    value, error = (getattr(summary, name) for name in (statistic, f"{statistic}_error"))
    return f"{scientific(value)} ± {scientific(error, 1)}"


def _update(decision: Decision, update: Update) -> None:
    modes = mode_summaries(decision.problem)
    means, stds = (per_mode(x, modes) for x in (update.model_error_mean, update.model_error_std))
    errors = [f"{means[x]:z.2%} ± {stds[x]:.2%}{f' in {x}' * bool(x)}" for x in modes]
    after = f", and {scientific(update.pf_final)} for the new design" * decision.redesign
    print()
    say(
        f"The model error is now {listed(errors)} (negative means that the calculation is too low)."
    )
    say(
        f"The tested design's {pf_name(decision.problem)} was {scientific(update.pf_prior)} before "
        f"the test. It is now {scientific(update.pf_tested)}{after} "
        f"(± {percent(update.pf_relative_error)} of the value)."
    )


def _fits(accuracy: Accuracy, outcome: Outcome) -> None:
    for fit in accuracy.fits:
        print()
        say(
            f"The {fit.quantity} is a fit ({fit.method}) to {fit.runs} runs: "
            f"R² {fit.r_squared:.5f}, cross-validated error {percent(fit.press, 3)}, "
            f"test error {percent(fit.test_error, 3)}.",
            f"Its worst miss in {counted(fit.check_runs, 'further run')} at recommended designs is "
            f"{percent(fit.check_error, 3)}." * bool(fit.check_runs),
        )
    if accuracy.fits:
        print()
        say(
            "Those first figures are over all the runs. Where this rule's designs fail, fitting "
            f"leaves p_f uncertain by {percent(outcome.pf_after.fit_error)}, which its errors "
            "include."
        )


def _notes(notes: Sequence[str]) -> None:
    if notes:
        print()
    for note in notes:
        say(f"Note: {note}.")
