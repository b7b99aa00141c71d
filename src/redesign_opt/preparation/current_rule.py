"""The limits that `as_safe_as_rule` asks for."""

from dataclasses import replace

from redesign_opt.checks import DECISION, Check, checks_from
from redesign_opt.errors import InputError
from redesign_opt.problem.terms import SMALLEST_LIMIT, Limit, Limits, stated
from redesign_opt.results.advice import Advice
from redesign_opt.results.verdict import TOLERANCE, PfSummary

_ALLOWANCE = 1.002  # so that today's rule, sampled again, does not pass its own limits by a hair


def borne_out(limits: Limits, advice: Advice) -> list[Check]:
    """The limits were set before today's rule was audited, which may have corrected its figures."""
    if not (limits.as_safe_as_rule and advice.current):
        return []
    today, new = (vars(own.pf_after) for own in (advice.current, advice.recommended))
    worst = max(new[name] / max(today[name], SMALLEST_LIMIT) for name in ("mean", "p95"))
    finding = (
        "the audit finds the current rule safer than the limits taken from it, so the "
        f"recommended rule has {worst:.2f} times its p_f"
    )
    remedy = "State the current rule's audited figures under limits.after"
    return checks_from("as safe as the rule", DECISION, [finding] * (worst > 1 + TOLERANCE), remedy)


def no_less_safe(limits: Limits, today: PfSummary) -> Limits:
    """The limits, with today's p_f after redesign wherever that is the stricter."""
    if today.mean < SMALLEST_LIMIT:
        raise InputError(
            f"limits.as_safe_as_rule: the rule's mean p_f is below {SMALLEST_LIMIT:g}, too small "
            "to be a limit. Check the rule and the scatter, or state the limit as a number"
        )
    figures = {"mean": today.mean, "p95": max(today.p95, SMALLEST_LIMIT)}
    after = {
        name: min(float(f"{_ALLOWANCE * value:.4g}"), stated(limits.after).get(name, 1.0))
        for name, value in figures.items()
    }
    return replace(limits, after=Limit(**after))
