"""Why a rule decided as it did, in words."""

from collections.abc import Mapping

from redesign_opt.report.text.wording import MARGIN_NAMES
from redesign_opt.results.grounds import ABOVE, BELOW, CORRECTED_MARGIN, THETA, Comparison, Grounds
from redesign_opt.results.number_text import exact_if_round, listed

NO_RESULT_YET = "No test has been made yet."


def reason(grounds: Grounds, *, redesign: bool, explained: bool) -> str:
    """Return the sentence for a decision. No p_f is quoted unless the errors explain the test."""
    clauses = "; ".join(_clause(comparison, explained) for comparison in grounds.comparisons)
    finding = clauses[0].upper() + clauses[1:]
    if not grounds.triggered:
        return f"{finding}."
    finding += f": the design is {'not safe enough' if grounds.for_safety else 'overweight'}"
    return f"{finding}." if redesign else f"{finding}, but a redesign would save too little."


def pass_or_fail_reason(passed: Mapping[str, bool]) -> str:
    """Return the sentence for a pass/fail test, from whether each mode passed."""
    failed = [name for name in passed if not passed[name]]
    if not failed:
        return "It passed."
    in_modes = f" in {listed(failed)}" if any(failed) else ""  # the only mode has no name
    return f"It failed{in_modes}: the design is not safe enough."


def _clause(comparison: Comparison, explained: bool) -> str:
    mode, value = comparison.mode, comparison.value
    lower, upper = f"{comparison.lower:g}", f"{comparison.upper:g}"
    if comparison.quantity == CORRECTED_MARGIN:
        unit = mode.unit if mode.margin.kind == "difference" else ""
        lower, upper = (
            exact_if_round(comparison.lower, unit),
            exact_if_round(comparison.upper, unit),
        )
        name = MARGIN_NAMES[mode.margin.kind] + (f" in {mode.name}" if mode.name else "")
        subject = f"the corrected {name} is {exact_if_round(value, unit)}"
    elif comparison.quantity == THETA:
        subject = f"measured over calculated is {value:.4f}"
    else:
        subject = f"the estimated p_f is {value:.2e}" if explained else "the test alone puts p_f"

    if comparison.side == BELOW:
        return f"{subject}, below {lower}"
    if comparison.side == ABOVE:
        return f"{subject}, above {upper}"
    return f"{subject}, within the accepted {lower} to {upper}"
