"""Saying why no policy is feasible, and what to change."""

from collections.abc import Mapping, Sequence

import numpy as np

from redesign_opt.checks import warnings_of
from redesign_opt.errors import NoFeasiblePolicy
from redesign_opt.futures.policies import margins_at, signed_responses_at
from redesign_opt.problem.by_mode import Numbers, plain_or_named
from redesign_opt.problem.catalogue import catalogues_in
from redesign_opt.problem.likely_mistakes import likely_mistakes
from redesign_opt.problem.problem import design_bounds
from redesign_opt.problem.rules import MarginRule, Policy, triggers_of
from redesign_opt.results.outcome import missed_limits
from redesign_opt.search.as_written import clear_of_minimum
from redesign_opt.search.cases import Case, JudgedPolicy, judge_policies, without_scenarios
from redesign_opt.search.no_redesign import least_margins_anywhere
from redesign_opt.search.quick_figures import WITHIN_REACH
from redesign_opt.search.space import PolicySpace

_ROUNDED_UP = 1e-3  # so that a margin that is advised, once shown to four digits, is still enough
_BUDGET_IS_SPENT = 0.98
_LIKELY_A_MISTAKE = 100  # times over a limit
_BEYOND_ANY_DESIGN = 3  # in signed response; sizing to that gives the safest design


def check_reach(cases: Sequence[Case], space: PolicySpace) -> None:
    """Raise NoFeasiblePolicy if no design has even the least initial margins."""
    for case in cases:
        modes = case.part.modes
        least = np.array([[space.groups[row].initial[0]] for row in case.groups])
        targets = signed_responses_at(modes, least)
        reached = case.part.build(targets).signed_responses
        shortfalls = (reached - targets)[:, 0]
        if shortfalls.max() > WITHIN_REACH:
            row = int(shortfalls.argmax())
            is_minimum = least[row, 0] == space.groups[case.groups[row]].at_least
            key = "policy.at_least" if is_minimum else "policy.initial"
            raise NoFeasiblePolicy(
                f"{modes[row].prefix}no design within the design bounds has the initial margin "
                f"{least[row, 0]:g}: the most is {margins_at(modes, reached)[row, 0]:.5g}. Widen "
                f"the design bounds or lower {key}, and check model.fails and "
                "policy.margin."
            )


def why_infeasible(cases: Sequence[Case], space: PolicySpace, tried: list[JudgedPolicy]) -> str:
    """Return a message with the nearest policy, the limits that it misses, and the remedies."""
    names = [group.name for group in space.groups]
    highest = plain_or_named(names, [group.initial[1] for group in space.groups])
    within_budget = [policy for policy in tried if policy.redesigns <= space.most_redesigns]
    within_budget += judge_policies(cases, [Policy.without_redesign(highest)])
    nearest = min(within_budget, key=lambda policy: policy.worst_ratio)
    if space.has_minimum and nearest.worst_ratio <= 1:
        clear = plain_or_named(names, clear_of_minimum(cases, space).tolist())
        return (
            "no policy within the bounds meets the limits: a test would so often show less than "
            "policy.at_least that the redesigns pass policy.max_redesign_probability. Raise that, "
            f"or allow an initial margin of {_text(clear, _ROUNDED_UP)} in policy.initial and the "
            "design bounds."
        )

    margins = "; ".join(_margins_of(nearest.policy))
    lines = [f"no policy within the bounds meets the limits. The nearest ({margins}) misses:"]
    for case, outcome in zip(cases, nearest.outcomes, strict=True):
        place = f"{case.name}: " if case.name else ""
        lines += [f"  {place}{miss}" for miss in missed_limits(outcome, case.part.problem)]
        shares = outcome.pf_shares_after
        if shares and not (case.name or outcome.pf_by_mode):  # else a missed limit names its mode
            riskiest = max(shares, key=lambda name: shares[name])
            lines.append(f"  Most of the risk is in the mode '{riskiest}'.")
    return "\n".join([*lines, _main_remedy(cases, space, nearest), *_hints(cases, space, nearest)])


def _main_remedy(cases: Sequence[Case], space: PolicySpace, nearest: JudgedPolicy) -> str:
    enough = least_margins_anywhere(cases, space)
    if enough:
        margins = _text(enough.policy.initial, _ROUNDED_UP)
        return (
            f"Raise the upper bound of policy.initial to {margins}, which meets the limits without "
            "any redesign."
        )
    pairs = zip(cases, nearest.outcomes, strict=True)
    misses = [len(missed_limits(outcome, case.part.problem)) for case, outcome in pairs]
    bounds = _bounds_of_safest_design(cases[int(np.argmax(misses))])
    return (
        f"No design within the bounds meets them without redesign. Widen {bounds}, and raise the "
        "upper bound of policy.initial to match."
    )


def _hints(cases: Sequence[Case], space: PolicySpace, nearest: JudgedPolicy) -> list[str]:
    hints = []
    if nearest.redesigns > _BUDGET_IS_SPENT * space.most_redesigns:
        hints.append("A higher policy.max_redesign_probability may help too.")
    redesign = space.as_arrays(nearest.policy).redesign[..., 0]
    at_its_bound = np.isclose(redesign, [group.redesign[1] for group in space.groups]).any()
    if nearest.redesigns and at_its_bound:
        hints.append("A higher upper bound of policy.redesign may help too.")
    if nearest.worst_ratio > _LIKELY_A_MISTAKE:
        hints.append(
            "It misses by so much that a slip is likely: check model.fails and policy.margin."
        )
    problems = [case.part.problem for case in without_scenarios(cases)]
    mistakes = [check for problem in problems for check in likely_mistakes(problem)]
    return hints + [f"Also, {warning}" for warning in warnings_of(mistakes)]


def _bounds_of_safest_design(case: Case) -> str:
    """Name the design bounds that keep the part from being safer."""
    problem, design_map = case.part.problem, case.part.design_map
    targets = design_map.signed_responses.min(axis=1) - _BEYOND_ANY_DESIGN
    safest = design_map.sizer.cheapest(targets, tries=1).design
    at_bounds = np.isclose(safest, design_bounds(problem), rtol=1e-5, atol=0)
    catalogues = catalogues_in(problem.design)
    bounds = [
        f"the {'upper' if at_upper else 'lower'} bound of design.{name}"
        for name, (at_lower, at_upper) in zip(problem.design, at_bounds.T, strict=True)
        if at_lower != at_upper and name not in catalogues
    ]
    bounds += [f"the catalogue of design.{name}" for name in catalogues]
    return " or ".join(bounds) or "the design bounds or the constraints"


def _margins_of(policy: MarginRule) -> list[str]:
    texts = [f"initial {_text(policy.initial)}"]
    prefixes = [""] if isinstance(policy, Policy) else [f"{name}." for name in policy.tests]
    for prefix, triggers in zip(prefixes, triggers_of(policy), strict=True):
        margins = {"lower": triggers.lower, "upper": triggers.upper, "redesign": triggers.redesign}
        texts += [
            f"{prefix}{key} {_text(margin)}"
            for key, margin in margins.items()
            if margin is not None
        ]
    return texts


def _text(margins: Numbers, raised_by: float = 0.0) -> str:
    if not isinstance(margins, Mapping):
        return f"{margins + raised_by * abs(margins):.4g}"
    return ", ".join(f"{_text(margin, raised_by)} in {name}" for name, margin in margins.items())
