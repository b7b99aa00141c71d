"""A verdict in words, and what it rests on."""

from redesign_opt.checks import NOTE
from redesign_opt.report.text import risks
from redesign_opt.report.text.drivers import change_text
from redesign_opt.report.text.judged_rule import JudgedRule
from redesign_opt.report.text.sentences import sentence_of
from redesign_opt.report.text.wording import at_change, correlation_text, modes_without_similarity
from redesign_opt.results import explanation as kinds
from redesign_opt.results.explanation import Sensitivity
from redesign_opt.results.number_text import counted, percent, quantity, significant
from redesign_opt.results.summaries import ProblemSummary
from redesign_opt.results.verdict import BEARS_OUT, MEETS, MISSES, NOT_ESTABLISHED, Audit, Transfer

VERDICTS = {
    MEETS: "meets the limits",
    MISSES: "misses the limits",
    NOT_ESTABLISHED: "not established",
    None: "none, since the rule was not audited",
}
_STATE_MORE = "If unsure, state more."
_FEARED_ERROR = "State what you fear as a [[scenario]]."
_REMEDIES = {
    kinds.SCATTER: _STATE_MORE,
    kinds.ALLOWABLE_SCATTER: _STATE_MORE,
    kinds.ALLOWABLE: "If unsure, state a worse one.",
    kinds.MODEL_BIAS: _FEARED_ERROR,
    kinds.MODEL_ERROR: _FEARED_ERROR,
    kinds.TEST_ERROR: _STATE_MORE,
    kinds.SIMILARITY: "Confirm the similarity, or plan a retest.",
}
# Of the step at which an assumption is tried: 5% of a spread, or 0.5% of a mean. Few are known
# so well.
_NO_RESERVE = 0.25
_ALMOST_EXACTLY = 0.95  # a correlation that few redesigns can be trusted to have


def verdict_grounds(verdict: str | None, audit: Audit | None) -> str:
    """Return what follows the verdict: the audit's agreement, or else the reason and the remedy."""
    if verdict is None or audit is None:
        return "Run the study again for a verdict."
    if verdict == MEETS:
        return "An audit agrees."
    remedy = f"{audit.remedy}." if audit.remedy else ""
    if verdict == MISSES:  # the missed limits are listed before this
        return remedy
    return f"{sentence_of(audit.reason)} {remedy}".strip()


def grounds_of(rule: JudgedRule) -> list[str]:
    """Return the sentences that follow a judged rule's verdict, with any limits that it misses."""
    grounds = []
    if rule.verdict != MEETS:
        grounds += risks.missed_limit_sentences(rule.problem, rule.outcome, rule.missed_limits)
    grounds.append(verdict_grounds(rule.verdict, rule.audit))
    if rule.verdict == MEETS and rule.problem.scenarios:
        grounds.append("This covers each stated scenario too.")
    return grounds


def audit_sentence(rule: JudgedRule) -> str:
    """Say what the audit did; empty if there was none."""
    if rule.audit is None:
        return ""
    model = "fit to the model" if rule.accuracy.fits else "model"
    return (
        f"The audit sized and sampled the designs of {counted(rule.audit.futures, 'future')} "
        f"afresh, on the {model}."
    )


def conditions(rule: JudgedRule) -> list[str]:
    """Return what would make the verdict untrue, a line each, with what to do about it."""
    lines = [_nearest_assumption(rule)] if rule.verdict == MEETS else []
    if rule.transfer:
        needed = rule.transfer.least_correlation
        is_nearest = needed is not None and needed > _ALMOST_EXACTLY
        lines.insert(0 if is_nearest else len(lines), _unstated_similarity(rule, rule.transfer))
    for check in rule.checks:
        if check.name == BEARS_OUT and not check.held and check.matters == NOTE:
            lines.append(sentence_of(check.text))
    return [line for line in lines if line]


def _nearest_assumption(rule: JudgedRule) -> str:
    """Name the stated assumption that breaks a limit soonest, against how wrong it might be."""
    if not rule.sensitivities:  # it is no rule in margins, or comes from an old result
        return "This rule's reserve is not known. To find it, change an assumption and evaluate."
    has_own_line = modes_without_similarity(rule.problem) is not None
    breaking = [
        each
        for each in rule.sensitivities
        if each.breaks_at is not None and not (has_own_line and each.kind == kinds.SIMILARITY)
    ]
    if not breaking:
        return "Ample reserve: no stated assumption breaks a limit, as far as each was tried."
    nearest = min(breaking, key=_share_of_step)
    reserve = "No reserve" if _share_of_step(nearest) < _NO_RESERVE else "Least reserve"
    change = change_text(rule.problem, nearest)
    return f"{reserve}: {change} would break a limit. {_REMEDIES[nearest.kind]}"


def _share_of_step(sensitivity: Sensitivity) -> float:
    return (sensitivity.breaks_at or 0.0) / sensitivity.step


def _unstated_similarity(rule: JudgedRule, transfer: Transfer) -> str:
    """Say how well the test must apply to a redesign; empty if that is stated, or is no matter."""
    needed = transfer.least_correlation
    if modes_without_similarity(rule.problem) is None or needed == 0:
        return ""
    if needed is None:
        return "The figures assume that the test applies exactly to a redesign."
    applies = "applies almost exactly" if needed > _ALMOST_EXACTLY else "still applies"
    remedy = "State a similarity."
    if retest := transfer.retest:
        labels = rule.problem.labels
        cost = quantity(retest.added_cost, labels.cost_unit, 2)
        if retest.added_cost <= rule.outcome.mean_cost_error:
            cost = "almost no"
        remedy = f"Retest the redesign ({cost} more mean {labels.cost}), or state a similarity."
    return (
        f"This holds only if the test {applies} to the redesign (correlation "
        f"{correlation_text(needed, round_up=True)} or more). {remedy}"
    )


def transfer_sentences(problem: ProblemSummary, transfer: Transfer | None) -> list[str]:
    """Say how far the redesigns move, what that asks of the test, and what a retest would do."""
    if transfer is None:
        return []
    median, p95 = percent(transfer.median_change, 0), percent(transfer.p95_change, 0)
    rarely = f", and one in twenty by over {p95}" if p95 != median else ""
    sentences = [f"A typical redesign changes the dimensions by {median}{rarely}."]
    for_modes = modes_without_similarity(problem)
    if for_modes is not None:
        sentences.append(
            f"No similarity is stated{for_modes}, so it is taken to have the same model error as "
            "the tested design."
        )
    if needed := transfer.least_correlation:
        sentences.append(
            "The limits need the two designs' errors to have a correlation of at least "
            f"{correlation_text(needed, round_up=True)}{at_change(transfer.at_change)}."
        )
    elif needed is not None:
        sentences.append("The limits hold however the two designs' errors correlate.")
    if retest := transfer.retest:
        labels = problem.labels
        where = "for the last test" if problem.tests else "under [test.NAME]"
        sentences += [
            f"If the correlation were {correlation_text(retest.similarity.correlation)}, p_f would "
            f"be {significant(retest.ratio_without, 2)} times its limit, or "
            f"{significant(retest.ratio_with, 2)} times with a retest.",
            f"The retest would be made in {percent(retest.made, 0)} of futures, and call for "
            f"another redesign in {percent(retest.failed, 0)}.",
            f"It would add {quantity(retest.added_cost, labels.cost_unit, 2)} to the mean "
            f"{labels.cost}.",
            f"To plan for it, state retests = 1 {where}.",
        ]
    return sentences
