"""What is said about a rule: its verdict, and what it rests on."""

import math
from collections.abc import Sequence

from redesign_opt.checks import NOTE, Check, sorted_checks
from redesign_opt.report.text import cells
from redesign_opt.report.text.wording import design_text, margin_name
from redesign_opt.results.advice import Tolerance
from redesign_opt.results.context import ModeSummary, ProblemSummary, mode_summaries
from redesign_opt.results.design import Decision
from redesign_opt.results.numbers import (
    capital,
    counted,
    decimals,
    listed,
    percent,
    quantity,
    without_exponents,
)
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.verdict import MEETS, MISSES, NOT_ESTABLISHED, Audit, Transfer

VERDICTS = {
    MEETS: "meets the limits",
    MISSES: "misses the limits",
    NOT_ESTABLISHED: "not established",
    None: "none, since the rule was not audited",
}
# The notes that a user can act on. The others only tell how the result was found.
_NOTES_TO_SHOW = (
    "policy bounds leave room",
    "design bounds leave room",
    "extrapolation error",
    "redesign restores the margin",
    "rounding keeps the saving",
)
NO_ROOM = 0.0001  # of a spread or a bias: the searches resolve no less


def grounds(verdict: str | None, audit: Audit | None, *, fitted: bool) -> str:
    """To follow the verdict: the audit's agreement, or else the reason and what to do."""
    if verdict is None or audit is None:
        return "Run the study again for a verdict."
    if verdict == MEETS:
        return (
            f"An audit agrees: the designs of {counted(audit.futures, 'future')} were sized and "
            f"sampled afresh on the {'fit to the model' if fitted else 'model'}."
        )
    remedy = f"{audit.remedy}." if audit.remedy else ""
    return remedy if verdict == MISSES else f"{sentence_of(audit.reason)} {remedy}".strip()


def sentence_of(finding: str) -> str:
    """A finding may start with a name, such as p_f or a key, whose case matters."""
    finding, first = without_exponents(finding), finding.split(" ")[0]
    return f"{capital(finding) if first.isalpha() else finding}."


def notes_to_show(checks: Sequence[Check]) -> list[str]:
    return [
        own.text
        for own in sorted_checks(checks)
        if not own.held and own.matters == NOTE and own.name in _NOTES_TO_SHOW
    ]


def first_design(problem: ProblemSummary, outcome: Outcome) -> str:
    size = (
        f"First design: {design_text(problem, outcome.initial_design)}; {problem.labels.cost} "
        f"{cells.cost(problem, outcome.initial_cost)}."
    )
    return " ".join([size, *governed(outcome)])


def governed(outcome: Outcome) -> list[str]:
    names, asked, real = list(outcome.governing), outcome.policy.initial, outcome.initial_margin
    one_mode = isinstance(asked, float) and isinstance(real, float)
    if names and one_mode and math.isclose(asked, real, rel_tol=1e-3):  # type: ignore[arg-type]
        names.insert(0, "the margin")
    return [f"Sizing is governed by {listed(names)}."] * bool(names)


def margin_definition(mode: ModeSummary) -> str:
    """As in "the design value (350 MPa) ÷ stress"."""
    scale, response = mode.scale, mode.label
    if scale.baseline:
        response = f"({quantity(scale.baseline, mode.unit, 8)} + {response})"
    pair = [f"the design value of {quantity(scale.design_value, mode.unit, 8)}", response]
    if scale.fails == "below":
        pair.reverse()
    text = (" − " if scale.kind == "difference" else " ÷ ").join(pair)
    if scale.kind == "margin_of_safety":
        return f"{text} ÷ the factor of safety of {scale.factor_of_safety:g}, less 1"
    return text


def measured_against(problem: ProblemSummary) -> str:
    """What the margins are, and at which loads."""
    definitions = [
        f"the {margin_name(mode)}{f' in {name}' * bool(name)} is {margin_definition(mode)}"
        for name, mode in mode_summaries(problem).items()
    ]
    text, names = f"{capital('; '.join(definitions))}.", list(problem.random)
    if not names:
        return text
    given = [f"{name} = {quantity(value, '', 8)}" for name, value in problem.nominals or ()]
    if problem.nominals is None:
        values = "each random variable at its mean, unless it states a nominal value"
    elif given:
        others = ", and the other random variables at their means" * (len(given) < len(names))
        values = f"the nominal {listed(given)}{others}"
    else:
        values = f"the mean {listed(names)}" if len(names) < 4 else "every random variable's mean"
    return f"{text} Margins are calculated with {values}."


def transfer_sentence(problem: ProblemSummary, transfer: Transfer) -> str:
    """What is assumed of the test, how far the redesigns move, and what the rule survives."""
    unstated = _without_similarity(problem)
    assumed = ""
    if unstated is not None:
        assumed = (
            f"no similarity is stated{unstated}, so a redesign is assumed to have the tested "
            "design's model error; yet "
        )
    usual, far = (percent(own, 0) for own in (transfer.median_change, transfer.p95_change))
    moves = f"redesigns typically change the dimensions by {usual}"
    moves += f" (one in twenty by over {far})" * (far != usual)
    least, survives = transfer.least_correlation, ""
    if least is not None and least > 0:
        survives = (
            ", and the rule exceeds a limit if the two errors have a correlation below "
            f"{correlation(least, up=True)}{at_change(transfer.at_change)}"
        )
    elif least is not None:
        survives = ", and the limits do not depend on how the two errors correlate"
    return f"{capital(assumed + moves + survives)}."


def change_sentence(decision: Decision) -> str:
    """How far a real redesign moves, and what the test leaves unknown about it."""
    problem, found = decision.problem, decision.correlation
    moved = f"The redesign changes the dimensions by {percent(decision.change or 0)}."
    by_mode = found if not isinstance(found, float | None) else {"": found or 0.0}
    clauses = [
        f"{correlation(value)}{f' in {name}' * bool(name)}, which leaves "
        f"{percent(math.sqrt(1 - value**2), 0)} of its spread unknown"
        for name, value in by_mode.items()
        if (mode := mode_summaries(problem)[name]).similarity and mode.tested
    ]
    if clauses:
        moved += (
            " By the stated similarity, its model error correlates with the tested design's at "
            f"{'; and at '.join(clauses)}. Its p_f counts that."
        )
    if (unstated := _without_similarity(problem)) is not None:
        moved += (
            f" No similarity is stated{unstated}, so its p_f assumes that it has the tested "
            "design's model error. The test does not show that: state errors.similarity, or test "
            "the new design."
        )
    return moved


def tolerance_sentence(tolerance: Tolerance) -> str:
    """How wrong the stated model error may be."""
    ways = [("wider than stated", tolerance.width - 1, tolerance.width_tried - 1)]
    ways += [("biased to the unsafe side", tolerance.bias, tolerance.bias_tried)]
    breaks = [
        f"{'at all' if room < NO_ROOM else small_percent(room)} {way}"
        for way, room, tried in ways
        if room < tried
    ]
    holds = [f"{small_percent(room)} {way}" for way, room, tried in ways if 0 < tried <= room]
    sentences = [f"A limit is reached if the model error is {', or '.join(breaks)}."] * bool(breaks)
    if holds:
        sentences.append(
            f"No limit is reached with a model error {', or '.join(holds)}, the most tried."
        )
    return " ".join(sentences)


def small_percent(share: float) -> str:
    """To two digits."""
    return f"{quantity(100 * share, '', 2 if share < 1 else 3)}%"


def correlation(value: float, *, up: bool = False) -> str:
    """With two digits of its distance from 1, which is what matters."""
    if value > 1 - 1e-6:
        return "1"
    places = max(2, decimals(1 - value, 2))
    scaled = value * 10**places
    return quantity((math.ceil(scaled - 1e-6) if up else round(scaled)) / 10**places, "", 9)


def at_change(change: float | None) -> str:
    return f" at a change of {100 * change:.3g}%" if change else ""


def _without_similarity(problem: ProblemSummary) -> str | None:
    """The tested modes that state none, as " for a and b"; empty for all, and None for no mode."""
    tested = {name: mode for name, mode in mode_summaries(problem).items() if mode.tested}
    names = [name for name, mode in tested.items() if mode.similarity is None]
    if not names:
        return None
    return f" for {listed(names)}" * (len(names) < len(tested))
