"""Saying why no policy is feasible, and what to change."""

from collections.abc import Sequence

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.checks import warnings_of
from redesign_opt.errors import AnalysisError
from redesign_opt.futures.policies import Policies, margins_at, signed_responses_at
from redesign_opt.problem.by_mode import Numbers, per_mode
from redesign_opt.problem.likely_mistakes import likely_mistakes
from redesign_opt.problem.problem import design_bounds
from redesign_opt.problem.rules import Policy
from redesign_opt.results.outcome import missed_limits
from redesign_opt.search.cases import Case, JudgedPolicy, judged
from redesign_opt.search.no_redesign import least_margins_anywhere
from redesign_opt.search.space import PolicySpace


def check_reach(cases: Sequence[Case], space: PolicySpace) -> None:
    """Raise AnalysisError if no design has even the least initial margins."""
    for case in cases:
        asked, modes = _ends(space, 0)[list(case.groups)], case.part.modes
        first = case.part.build(signed_responses_at(modes, asked)).signed_responses
        short = (first - signed_responses_at(modes, asked))[:, 0]
        if short.max() > 2e-4:
            row = int(short.argmax())
            raise AnalysisError(
                f"{modes[row].prefix}no design within the design bounds has the initial margin "
                f"{asked[row, 0]:g}: the most is {margins_at(modes, first)[row, 0]:.5g}. Widen the "
                "design bounds or lower policy.initial, and check model.fails and policy.margin."
            )


def why_infeasible(cases: Sequence[Case], space: PolicySpace, tried: list[JudgedPolicy]) -> str:
    safest = space.as_rules(Policies(*[_ends(space, 1)] * 4))[0].initial
    tried = [*tried, *judged(cases, [Policy.without_redesign(safest)])]
    nearest = min(
        (own for own in tried if own.redesign_probability <= space.most),
        key=lambda own: own.worst_ratio,
    )
    numbers = "; ".join(f"{name} {_text(own)}" for name, own in vars(nearest.policy).items())
    lines = [f"no policy within the bounds meets the limits. The nearest ({numbers}) misses:"]
    for case, outcome in zip(cases, nearest.outcomes, strict=True):
        place = f"{case.name}: " if case.name else ""
        lines += [f"  {place}{miss}" for miss in missed_limits(outcome, case.part.problem.limits)]
        if place == "" and (shares := outcome.pf_shares_after):
            lines.append(
                f"  Most of the risk is in the mode '{max(shares, key=shares.__getitem__)}'."
            )
    return "\n".join(lines + _remedies(cases, space, nearest))


def _remedies(cases: Sequence[Case], space: PolicySpace, nearest: JudgedPolicy) -> list[str]:
    if enough := least_margins_anywhere(cases, space):
        lines = [
            "Raise the upper bound of policy.initial to "
            f"{_text(enough.policy.initial, 1e-3)}, which "
            "meets the limits without any redesign."
        ]
    else:
        worst = max(
            zip(cases, nearest.outcomes, strict=True),
            key=lambda pair: len(missed_limits(pair[1], pair[0].part.problem.limits)),
        )[0]
        lines = [
            "No design within the bounds meets them without redesign. Widen "
            f"{_active_bounds(worst)}"
            ", and raise the upper bound of policy.initial to match."
        ]
    if nearest.redesign_probability > 0.98 * space.most:
        lines.append("A higher policy.max_redesign_probability may help too.")
    redesign = space.as_arrays(nearest.policy).redesign[:, 0]
    if (
        nearest.redesign_probability
        and np.isclose(redesign, [s.redesign[1] for s in space.groups]).any()
    ):
        lines.append("A higher upper bound of policy.redesign may help too.")
    if nearest.worst_ratio > 100:
        lines.append(
            "It misses by so much that a slip is likely: check model.fails and policy.margin."
        )
    slips = [own for case in cases if case.weight for own in likely_mistakes(case.part.problem)]
    return lines + [f"Also, {slip}" for slip in warnings_of(slips)]


def _active_bounds(case: Case) -> str:
    """The design bounds that stop the family at its safe end."""
    problem, design_map = case.part.problem, case.part.design_map
    safest = design_map.sizer.cheapest(design_map.signed_responses.min(axis=1) - 3, tries=1).design
    at_bound = np.isclose(safest, design_bounds(problem), rtol=1e-5, atol=0)
    bounds = [
        f"the {'upper' if high else 'lower'} bound of design.{name}"
        for name, (low, high) in zip(problem.design, at_bound.T, strict=True)
        if low != high
    ]
    return " or ".join(bounds) or "the design bounds or the constraints"


def _ends(space: PolicySpace, end: int) -> Floats:
    return np.array([[group.initial[end]] for group in space.groups])


def _text(numbers: Numbers, more: float = 0.0) -> str:
    named = per_mode(numbers, list(numbers) if not isinstance(numbers, float) else [""])
    return ", ".join(
        f"{x + more * abs(x):.4g}{f' in {name}' * bool(name)}" for name, x in named.items()
    )
