"""What is said about a rule: its verdict, and what it rests on."""

import math
from collections.abc import Sequence

from redesign_opt.checks import NOTE, Check, sorted_checks
from redesign_opt.report.text import cells
from redesign_opt.report.text.wording import (
    at_change,
    correlation_text,
    design_text,
    in_mode,
    margin_name,
    small_percent,
)
from redesign_opt.results.advice import Tolerance, bias_text
from redesign_opt.results.number_text import (
    capital,
    counted,
    listed,
    percent,
    quantity,
    significant,
    without_exponents,
)
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.summaries import ModeSummary, ProblemSummary, mode_summaries
from redesign_opt.results.verdict import MEETS, MISSES, NOT_ESTABLISHED, Audit, Retest, Transfer

VERDICTS = {
    MEETS: "meets the limits",
    MISSES: "misses the limits",
    NOT_ESTABLISHED: "not established",
    None: "none, since the rule was not audited",
}
# The notes that a user can act on. The others only tell how the result was found.
_NOTES_TO_SHOW = (
    "p_f is updated",
    "policy bounds leave room",
    "design bounds leave room",
    "extrapolation error",
    "redesign restores the margin",
    "redesign for weight lightens",
    "rounding keeps the saving",
)
SMALLEST_STEP = 0.0001  # of a spread or a bias: the searches for a limit resolve no less
_SAME_MARGIN = 1e-3  # relative: a design this near its target margin is held by that margin
_MOST_MEANS_NAMED = 3  # a longer list of random variables would crowd the sentence


def verdict_grounds(verdict: str | None, audit: Audit | None, *, fitted: bool) -> str:
    """Return what follows the verdict: the audit's agreement, or else the reason and the remedy."""
    if verdict is None or audit is None:
        return "Run the study again for a verdict."
    if verdict == MEETS:
        model = "fit to the model" if fitted else "model"
        return (
            f"An audit agrees: the designs of {counted(audit.futures, 'future')} were sized and "
            f"sampled afresh on the {model}."
        )
    remedy = f"{audit.remedy}." if audit.remedy else ""
    if verdict == MISSES:  # the missed limits are listed before this
        return remedy
    return f"{sentence_of(audit.reason)} {remedy}".strip()


def sentence_of(finding: str) -> str:
    """Return a finding as a sentence. A leading name, such as p_f or a key, keeps its case."""
    starts_with_word = finding.split(" ")[0].isalpha()
    text = without_exponents(finding)
    return f"{capital(text) if starts_with_word else text}."


def notes_to_show(checks: Sequence[Check]) -> list[str]:
    """Return the texts of the failed checks that are only notes, but that a user can act on."""
    return [
        check.text
        for check in sorted_checks(checks)
        if not check.held and check.matters == NOTE and check.name in _NOTES_TO_SHOW
    ]


def first_design_sentence(problem: ProblemSummary, outcome: Outcome) -> str:
    """Give the first design, its cost, and what governs its size."""
    size = (
        f"First design: {design_text(problem, outcome.initial_design)}; {problem.labels.cost} "
        f"{cells.cost(problem, outcome.initial_cost)}."
    )
    return f"{size} {governing_sentence(outcome)}".rstrip()


def governing_sentence(outcome: Outcome) -> str:
    """Name what keeps the first design from being cheaper; empty if the outcome names nothing."""
    names = list(outcome.governing)
    if not names:
        return ""
    # An unnamed mode is not listed. It governs if the design has no more margin than it must.
    target = outcome.policy.initial
    actual = outcome.initial_margin
    if (
        isinstance(target, float)
        and isinstance(actual, float)
        and math.isclose(target, actual, rel_tol=_SAME_MARGIN)
    ):
        names.insert(0, "the margin")
    return f"Sizing is governed by {listed(names)}."


def margin_definition(mode: ModeSummary) -> str:
    """Write the margin's formula, as in "the design value of 350 MPa ÷ stress"."""
    definition = mode.scale
    total = mode.label
    if definition.baseline:
        total = f"({quantity(definition.baseline, mode.unit, 8)} + {mode.label})"
    terms = [f"the design value of {quantity(definition.design_value, mode.unit, 8)}", total]
    if definition.fails == "below":
        terms.reverse()
    text = (" − " if definition.kind == "difference" else " ÷ ").join(terms)
    if definition.kind == "margin_of_safety":
        return f"{text} ÷ the factor of safety of {definition.factor_of_safety:g}, less 1"
    return text


def margin_definitions_sentence(problem: ProblemSummary) -> str:
    """Say what the margins are, and at which values of the random variables."""
    definitions = [
        f"the {margin_name(mode)}{in_mode(name)} is {margin_definition(mode)}"
        for name, mode in mode_summaries(problem).items()
    ]
    text = f"{capital('; '.join(definitions))}."
    if not problem.random:
        return text
    return f"{text} Margins are calculated with {_nominal_values_text(problem)}."


def _nominal_values_text(problem: ProblemSummary) -> str:
    names = list(problem.random)
    if problem.nominals is None:
        return "each random variable at its mean, unless it states a nominal value"
    if not problem.nominals:
        is_short = len(names) <= _MOST_MEANS_NAMED
        return f"the mean {listed(names)}" if is_short else "every random variable's mean"
    nominals = [f"{name} = {quantity(value, '', 8)}" for name, value in problem.nominals]
    text = f"the nominal {listed(nominals)}"
    if len(nominals) < len(names):
        text += ", and the other random variables at their means"
    return text


def transfer_sentence(problem: ProblemSummary, transfer: Transfer) -> str:
    """Say what is assumed of the test, how far the redesigns move, and what the rule survives."""
    text = ""
    for_modes = _modes_without_similarity(problem)
    if for_modes is not None:
        text = (
            f"no similarity is stated{for_modes}, so a redesign is assumed to have the tested "
            "design's model error; yet "
        )
    median = percent(transfer.median_change, 0)
    p95 = percent(transfer.p95_change, 0)
    text += f"redesigns typically change the dimensions by {median}"
    if p95 != median:
        text += f" (one in twenty by over {p95})"
    least = transfer.least_correlation
    if least is not None and least > 0:
        text += (
            ", and the rule exceeds a limit if the two errors have a correlation below "
            f"{correlation_text(least, round_up=True)}{at_change(transfer.at_change)}"
        )
    elif least is not None:
        text += ", and the limits do not depend on how the two errors correlate"
    text = f"{capital(text)}."
    return f"{text} {_retest_sentences(problem, transfer.retest)}" if transfer.retest else text


def _retest_sentences(problem: ProblemSummary, retest: Retest) -> str:
    """Say what a retest would do for safety, what it would cost, and how to state one."""
    similarity, labels = retest.similarity, problem.labels
    where = "for the last test" if problem.tests else "under [test.NAME]"
    without, with_retest = (
        significant(ratio, 2) for ratio in (retest.ratio_without, retest.ratio_with)
    )
    return (
        f"Consider a retest: at a correlation of "
        f"{correlation_text(similarity.correlation)}{at_change(similarity.at_change)}, p_f is "
        f"about {without} times its limit without one, and {with_retest} times with one. It would "
        f"be made in {percent(retest.made, 0)} of futures, call for another redesign in "
        f"{percent(retest.failed, 0)}, and add {quantity(retest.added_cost, labels.cost_unit, 2)} "
        f"to the mean {labels.cost}. To plan for it, state retests = 1 {where}."
    )


def tolerance_sentence(problem: ProblemSummary, tolerance: Tolerance) -> str:
    """Say how wrong the stated model error may be."""
    reaching_a_limit = []
    within_the_limits = []
    wider_by = tolerance.width - 1
    bias = bias_text(mode_summaries(problem), tolerance.bias, small_percent(tolerance.bias))
    for how, amount, step, largest_tried in [
        ("wider than stated", small_percent(wider_by), wider_by, tolerance.width_tried - 1),
        ("biased to the unsafe side", bias, tolerance.bias, tolerance.bias_tried),
    ]:
        if step < largest_tried:
            reaching_a_limit.append(f"{'at all' if step < SMALLEST_STEP else amount} {how}")
        elif largest_tried > 0:
            within_the_limits.append(f"{amount} {how}")
    sentences = []
    if reaching_a_limit:
        errors = ", or ".join(reaching_a_limit)
        sentences.append(f"A limit is reached if the model error is {errors}.")
    if within_the_limits:
        errors = ", or ".join(within_the_limits)
        sentences.append(f"No limit is reached with a model error {errors}, the most tried.")
    return " ".join(sentences)


def _modes_without_similarity(problem: ProblemSummary) -> str | None:
    """Name the tested modes that state no similarity, as " for a and b".

    The text is empty if none states one, and None if all do.
    """
    tested = {name: mode for name, mode in mode_summaries(problem).items() if mode.tested}
    names = [name for name, mode in tested.items() if mode.similarity is None]
    if not names:
        return None
    return f" for {listed(names)}" if len(names) < len(tested) else ""
