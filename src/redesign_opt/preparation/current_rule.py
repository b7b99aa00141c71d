"""The limits that `as_safe_as_rule` asks for: the p_f of the rule that is in use today."""

from dataclasses import replace

from redesign_opt.checks import DECISION, Check, check
from redesign_opt.errors import InputError
from redesign_opt.problem.limits import SMALLEST_LIMIT, Limit, Limits
from redesign_opt.problem.mode_sets import TOGETHER, ModeSet, mode_sets
from redesign_opt.problem.problem import Problem
from redesign_opt.results.outcome import Outcome, pf_summary
from redesign_opt.results.verdict import VERDICT_TOLERANCE

_ALLOWANCE = 1.002  # so that today's rule, sampled again, does not just miss its own limits


def with_limits_from_rule(problem: Problem, today: Outcome) -> Problem:
    """Return the problem with today's p_f as a limit, in each set of modes that asks for that."""
    limits = {mode_set.name: _no_less_safe(mode_set, today) for mode_set in mode_sets(problem)}
    modes = {name: replace(mode, limits=limits.get(name)) for name, mode in problem.modes.items()}
    return replace(problem, limits=limits[TOGETHER], modes=modes)


def sets_held_to_rule(problem: Problem) -> list[ModeSet]:
    """Return the sets of modes that must be as safe as under today's rule."""
    return [mode_set for mode_set in mode_sets(problem) if mode_set.limits.as_safe_as_rule]


def as_safe_as_rule_checks(
    problem: Problem, current: Outcome | None, recommended: Outcome
) -> list[Check]:
    """Check the recommended rule against today's audited p_f, which may not be the limits'."""
    if not (sets_held_to_rule(problem) and current):
        return []
    ratios = {}
    for mode_set in sets_held_to_rule(problem):
        today = pf_summary(current, mode_set.name, "after")
        new = pf_summary(recommended, mode_set.name, "after")
        ratios[mode_set.key] = max(
            new.mean / max(today.mean, SMALLEST_LIMIT), new.p95 / max(today.p95, SMALLEST_LIMIT)
        )
    key, ratio = max(ratios.items(), key=lambda item: item[1])
    as_safe = check(
        "as safe as the rule",
        DECISION,
        failed=ratio > 1 + VERDICT_TOLERANCE,
        finding="the audit finds the current rule safer than the limits taken from it, so the "
        f"recommended rule has {ratio:.2f} times its p_f",
        remedy=f"State the current rule's audited figures under {key}.after",
    )
    return [as_safe]


def _no_less_safe(mode_set: ModeSet, outcome: Outcome) -> Limits:
    """Return the set's limits, with today's p_f after redesign wherever that is the stricter."""
    limits, today = mode_set.limits, pf_summary(outcome, mode_set.name, "after")
    if not limits.as_safe_as_rule:
        return limits
    if today.mean < SMALLEST_LIMIT:
        raise InputError(
            f"{mode_set.key}.as_safe_as_rule: the rule's mean p_f is below {SMALLEST_LIMIT:g}, too "
            "small to be a limit. Check the rule and the scatter, or state the limit as a number"
        )
    mean = _stricter(today.mean, limits.after.mean)
    p95 = _stricter(today.p95, limits.after.p95)
    return replace(limits, after=Limit(mean=mean, p95=p95))


def _stricter(today: float, stated: float | None) -> float:
    from_today = float(f"{_ALLOWANCE * max(today, SMALLEST_LIMIT):.4g}")
    return min(from_today, stated or 1.0)
