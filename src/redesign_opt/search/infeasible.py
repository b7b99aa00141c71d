"""Saying why no policy is feasible, and what to change."""

from collections.abc import Sequence

import numpy as np

from redesign_opt.problem.problem import design_bounds
from redesign_opt.problem.rules import Policy
from redesign_opt.problem.slips import likely_slips
from redesign_opt.problem.terms import PolicyBounds
from redesign_opt.results.outcome import missed_limits
from redesign_opt.search.cases import Case, JudgedPolicy, verdicts
from redesign_opt.search.no_redesign import least_margin, margins_in_reach


def why_infeasible(cases: Sequence[Case], bounds: PolicyBounds, judged: list[JudgedPolicy]) -> str:
    budget = bounds.max_redesign_probability
    judged = [*judged, *verdicts(cases, [Policy.without_redesign(bounds.initial[1])])]
    nearest = min(
        (verdict for verdict in judged if verdict.redesign_probability <= budget),
        key=lambda verdict: verdict.worst_ratio,
    )
    numbers = ", ".join(f"{name} {value:.4g}" for name, value in vars(nearest.policy).items())
    lines = [f"no policy within the bounds meets the limits. The nearest ({numbers}) misses:"]
    for case, outcome in zip(cases, nearest.outcomes, strict=True):
        place = f"{case.name}: " if case.name else ""
        lines += [f"  {place}{miss}" for miss in missed_limits(outcome, case.part.problem.limits)]
    return "\n".join(lines + _remedies(cases, bounds, nearest))


def _remedies(cases: Sequence[Case], bounds: PolicyBounds, nearest: JudgedPolicy) -> list[str]:
    limiting = min(cases, key=lambda case: margins_in_reach(case)[1])
    most = margins_in_reach(limiting)[1]
    if enough := least_margin(cases, bounds.initial[1], max(most, bounds.initial[1])):
        needed = enough.policy.initial + 1e-3 * abs(enough.policy.initial)
        first = (
            f"Raise the upper bound of policy.initial to {needed:.4g}, which meets the limits "
            "without any redesign."
        )
    elif active := _active_bounds(limiting):
        first = (
            f"Even a margin of {most:.4g} falls short without redesign. Widen {active}, and "
            "raise the upper bound of policy.initial to match."
        )
    else:
        first = f"Raise the upper bound of policy.initial: even {most:.4g} falls short."
    lines = [first]
    if nearest.redesign_probability > 0.98 * bounds.max_redesign_probability:
        lines.append("A higher policy.max_redesign_probability may help too.")
    if nearest.redesign_probability and np.isclose(nearest.policy.redesign, bounds.redesign[1]):
        lines.append("A higher upper bound of policy.redesign may help too.")
    if nearest.worst_ratio > 100:
        lines.append(
            "It misses by so much that a slip is likely: check model.fails and policy.margin."
        )
    return lines + [
        f"Also, {slip}" for case in cases if case.weight for slip in likely_slips(case.part.problem)
    ]


def _active_bounds(case: Case) -> str:
    """The design bounds that stop the family at its safe end, if it ends there."""
    problem, family = case.part.problem, case.part.family
    if not family.reaches_safest:
        return ""
    safest = family.designs[0 if problem.fails == "above" else -1]
    at_bound = np.isclose(safest, design_bounds(problem), rtol=1e-5, atol=0)
    return " or ".join(
        f"the {'upper' if high else 'lower'} bound of design.{name}"
        for name, (low, high) in zip(problem.design, at_bound.T, strict=True)
        if low != high
    )
