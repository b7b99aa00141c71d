"""What drives a rule's risk, in words."""

from collections.abc import Sequence
from dataclasses import dataclass

from redesign_opt.problem.mode_sets import TOGETHER
from redesign_opt.report.text.cells import Table
from redesign_opt.report.text.risks import in_set, share_of_limit
from redesign_opt.report.text.wording import (
    FULL_CORRELATION_GAP,
    at_change,
    correlation_text,
    in_mode,
    small_percent,
)
from redesign_opt.results import explanation as kinds
from redesign_opt.results.advice import Advice, Tolerance, bias_text
from redesign_opt.results.explanation import RiskShare, Sensitivity
from redesign_opt.results.number_text import listed, percent, quantity
from redesign_opt.results.summaries import ProblemSummary, mode_summaries
from redesign_opt.results.verdict import Transfer

# A sentence names only the few sources of scatter that carry a fair share of the risk.
_MOST_SOURCES_NAMED = 4
_LEAST_SHARE_NAMED = 0.05
SMALLEST_STEP = 0.0001  # of a spread or a bias: the searches for a limit resolve no less


@dataclass(frozen=True)
class Assumption:
    """A `Sensitivity` in words. `ratio` is the worst p_f over its limit, after the `step`."""

    name: str
    step: str
    ratio: float
    breaks_at: str


def source_name(source: RiskShare) -> str:
    """Return the name of a source of scatter, as in "load" or "the allowable in stress"."""
    if source.kind == kinds.SCATTER:
        return source.name
    what = "allowable" if source.kind == kinds.ALLOWABLE_SCATTER else "baseline"
    return f"the {what}{in_mode(source.name)}"


def shares_by_set(problem: ProblemSummary, advice: Advice) -> dict[str, Sequence[RiskShare]]:
    """Return each set of modes' shares of risk, by words such as " in bending" that name it."""
    by_name = {TOGETHER: advice.risk_shares, **advice.risk_shares_by_mode}
    return {in_set(problem, name): shares for name, shares in by_name.items()}


def shares_sentences(problem: ProblemSummary, advice: Advice) -> list[str]:
    """Name the main sources of the risk, for each set of modes that has any."""
    sentences = []
    for where, shares in shares_by_set(problem, advice).items():
        sources = [
            f"{source_name(source)} ({percent(source.share, 0)})"
            for source in shares[:_MOST_SOURCES_NAMED]
            if source.share >= _LEAST_SHARE_NAMED
        ]
        if sources:
            sentences.append(f"The risk{where} comes mostly from the scatter of {listed(sources)}.")
    return sentences


def assumptions(
    problem: ProblemSummary, sensitivities: Sequence[Sensitivity], transfer: Transfer | None
) -> list[Assumption]:
    """Return the sensitivities in words."""
    design_change = transfer.at_change if transfer else None
    return [
        Assumption(
            name=_assumption_name(sensitivity, design_change),
            step=_step_text(problem, sensitivity, sensitivity.step),
            ratio=sensitivity.ratio,
            breaks_at=_limit_reached_text(problem, sensitivity),
        )
        for sensitivity in sensitivities
    ]


def assumption_table(
    problem: ProblemSummary, sensitivities: Sequence[Sensitivity], transfer: Transfer | None
) -> Table | None:
    """Return the worst p_f against its limit if one assumption is wrong; None if none was tried."""
    rows = [
        [assumption.name, assumption.step, share_of_limit(assumption.ratio), assumption.breaks_at]
        for assumption in assumptions(problem, sensitivities, transfer)
    ]
    header = ["Assumption", "If it is", "p_f, share of limit", "Limit reached at"]
    return Table("", header, rows) if rows else None


def change_text(problem: ProblemSummary, sensitivity: Sensitivity) -> str:
    """Write the change at which a limit is reached, as in "3% more scatter in load"."""
    kind, name = sensitivity.kind, sensitivity.name
    step = max(sensitivity.breaks_at or 0.0, _smallest_step(sensitivity))
    amount = _step_text(problem, sensitivity, step)
    more_scatter = f"{small_percent(step)} more scatter"
    # Without the factor, 1% more could be taken for a cv of 11% in place of 10%.
    step_as_shown = float(f"{step:.2g}")
    factor = f"(× {1 + step_as_shown:g})"
    texts = {
        kinds.SCATTER: f"{more_scatter} in {name} {factor}",
        kinds.ALLOWABLE: f"an allowable {amount}{in_mode(name)}",
        kinds.ALLOWABLE_SCATTER: f"{more_scatter} in the allowable{in_mode(name)} {factor}",
        kinds.MODEL_BIAS: f"a model bias of {amount}",
        kinds.MODEL_ERROR: f"a model error {amount}",
        kinds.TEST_ERROR: f"a test error {amount}",
        kinds.SIMILARITY: f"{amount} between test and redesign",
    }
    return texts[kind]


def tolerance_sentence(problem: ProblemSummary, tolerance: Tolerance) -> str:
    """Say how wrong the stated model error may be."""
    bias = bias_text(mode_summaries(problem), tolerance.bias, small_percent(tolerance.bias))
    wider_by = tolerance.width - 1
    sentences = []
    for change, step, largest_tried in [
        (f"A model error {small_percent(wider_by)} wider", wider_by, tolerance.width_tried - 1),
        (f"A bias of {bias} to the unsafe side", tolerance.bias, tolerance.bias_tried),
    ]:
        if step < min(SMALLEST_STEP, largest_tried):
            return "No reserve: any more model error would break a limit."
        if step < largest_tried:
            sentences.append(f"{change} would break a limit.")
        elif largest_tried > 0:
            sentences.append(f"{change}, the most tried, breaks no limit.")
    return " ".join(sentences)


def _smallest_step(sensitivity: Sensitivity) -> float:
    return FULL_CORRELATION_GAP if sensitivity.kind == kinds.SIMILARITY else SMALLEST_STEP


def _assumption_name(sensitivity: Sensitivity, design_change: float | None) -> str:
    names = {
        kinds.SCATTER: f"Scatter of {sensitivity.name}",
        kinds.ALLOWABLE: f"Allowable{in_mode(sensitivity.name)}",
        kinds.ALLOWABLE_SCATTER: f"Scatter of the allowable{in_mode(sensitivity.name)}",
        kinds.MODEL_BIAS: "Model bias",
        kinds.MODEL_ERROR: "Model error",
        kinds.TEST_ERROR: "Test error",
        kinds.SIMILARITY: f"Similarity{at_change(design_change)}",
    }
    return names[sensitivity.kind]


def _step_text(problem: ProblemSummary, sensitivity: Sensitivity, step: float) -> str:
    if sensitivity.kind == kinds.SIMILARITY:
        return f"a correlation of {correlation_text(1 - step, round_up=True)}"
    if sensitivity.kind == kinds.ALLOWABLE:
        mode = mode_summaries(problem)[sensitivity.name]
        direction = "lower" if mode.scale.fails == "above" else "higher"
        size = mode.scale.offset_unit or abs(mode.scale.headroom)
        return f"{quantity(step * size, mode.unit, 2)} {direction}"
    if sensitivity.kind == kinds.MODEL_BIAS:
        return f"{bias_text(mode_summaries(problem), step, small_percent(step))} to the unsafe side"
    return f"{small_percent(step)} wider"


def _limit_reached_text(problem: ProblemSummary, sensitivity: Sensitivity) -> str:
    if sensitivity.breaks_at is None:
        return f"not by {_step_text(problem, sensitivity, sensitivity.tried)}"
    if sensitivity.breaks_at < _smallest_step(sensitivity):
        return "at once"
    return _step_text(problem, sensitivity, sensitivity.breaks_at)
