"""The limits that `as_safe_as_rule` asks for: the p_f of the rule that is in use today."""

from dataclasses import replace

from redesign_opt.checks import DECISION, Check, check
from redesign_opt.errors import InputError
from redesign_opt.problem.terms import SMALLEST_LIMIT, Limit, Limits
from redesign_opt.results.advice import Advice
from redesign_opt.results.verdict import TOLERANCE, PfSummary

_ALLOWANCE = 1.002  # so that today's rule, sampled again, does not just miss its own limits


def no_less_safe(limits: Limits, today: PfSummary) -> Limits:
    """Return the limits, with today's p_f after redesign wherever that is the stricter."""
    if today.mean < SMALLEST_LIMIT:
        raise InputError(
            f"limits.as_safe_as_rule: the rule's mean p_f is below {SMALLEST_LIMIT:g}, too small "
            "to be a limit. Check the rule and the scatter, or state the limit as a number"
        )
    mean = _stricter(today.mean, limits.after.mean)
    p95 = _stricter(today.p95, limits.after.p95)
    return replace(limits, after=Limit(mean=mean, p95=p95))


def borne_out(limits: Limits, advice: Advice) -> list[Check]:
    """Check the recommended rule against today's audited p_f, which may not be the limits'."""
    if not (limits.as_safe_as_rule and advice.current):
        return []
    today, new = advice.current.pf_after, advice.recommended.pf_after
    ratio = max(
        new.mean / max(today.mean, SMALLEST_LIMIT), new.p95 / max(today.p95, SMALLEST_LIMIT)
    )
    as_safe = check(
        "as safe as the rule",
        DECISION,
        failed=ratio > 1 + TOLERANCE,
        finding="the audit finds the current rule safer than the limits taken from it, so the "
        f"recommended rule has {ratio:.2f} times its p_f",
        remedy="State the current rule's audited figures under limits.after",
    )
    return [as_safe]


def _stricter(today: float, stated: float | None) -> float:
    from_today = float(f"{_ALLOWANCE * max(today, SMALLEST_LIMIT):.4g}")
    return min(from_today, stated or 1.0)
