"""From the policies that a search proposes to a front whose every figure has been checked."""

from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np

from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import AnalysisError
from redesign_opt.problem.terms import PolicyBounds
from redesign_opt.search.cases import Case, JudgedPolicy, QuickJudge, as_policies, verdicts
from redesign_opt.search.infeasible import why_infeasible
from redesign_opt.search.no_redesign import least_margin, margins_in_reach, with_idle_triggers
from redesign_opt.search.refine import refine

_BUDGETS = 200
_FEWEST_POLICIES = 120
_SLACKS = (0.003, 0.015, 0.05)  # the running sums and the futures disagree by about the first


def reachable_bounds(cases: Sequence[Case], bounds: PolicyBounds) -> PolicyBounds:
    """The bounds without initial margins that no design gives."""
    most = min(margins_in_reach(case)[1] for case in cases)
    low, high = bounds.initial
    if most < low - 1e-6 * abs(low):
        raise AnalysisError(
            f"no design within the design bounds has the initial margin {low:g}: the most is "
            f"{most:.5g}. Widen the design bounds or lower policy.initial, and check model.fails "
            "and policy.margin."
        )
    return replace(bounds, initial=(low, max(low, min(high, most))))


def repaired_front(screen: QuickJudge, proposed: Floats, seed: int) -> list[JudgedPolicy]:
    """Tune the proposed policies on the screen's own figures, at evenly spaced budgets."""
    most = screen.bounds.max_redesign_probability
    budgets = np.linspace(0, most, _BUDGETS + 1)[1:]
    judged = at_budgets(screen, budgets, proposed, seed)
    front = _non_dominated(screen, judged)
    spent = [verdict.redesign_probability for verdict in front if verdict.redesign_probability]
    if spent and len(front) < _FEWEST_POLICIES:  # only some budgets are of use: crowd into those
        low, high = np.clip(
            [min(spent) - budgets[0], max(spent) + budgets[0]], budgets[0] / 9, most
        )
        proposed = _numbers([verdict for verdict in front if verdict.redesign_probability])
        judged += at_budgets(screen, np.linspace(low, high, _FEWEST_POLICIES), proposed, seed)
        front = _non_dominated(screen, judged)
    return front


def checked_front(screen: QuickJudge, proposed: Floats) -> list[JudgedPolicy]:
    """Keep the proposed policies as they are, and drop those that miss a limit."""
    found = screen(proposed)
    violation = np.maximum(found.excess + _SLACKS[0], 0)
    order = np.lexsort([found.cost, found.redesign_probability])
    order = order[violation[order] == violation.min()]
    cheaper = found.cost[order] <= np.minimum.accumulate(found.cost[order])
    return _non_dominated(screen, verdicts(screen.cases, as_policies(proposed[order[cheaper]])))


def at_budgets(
    screen: QuickJudge, budgets: Floats, proposed: Floats, seed: int
) -> list[JudgedPolicy]:
    """The best policy at each budget, judged future by future. A near miss is tuned again."""
    judged: list[JudgedPolicy] = []
    for slack in _SLACKS:
        policies = refine(screen, budgets, proposed, stream(seed, f"refine {slack}"), slack=slack)
        found = verdicts(screen.cases, as_policies(policies))
        doubtful = np.array([v.worst_ratio > 1 or _on_an_edge(screen.cases, v) for v in found])
        again = doubtful & (screen(policies).excess <= 0) & (slack != _SLACKS[-1])
        judged += [verdict for verdict, retry in zip(found, again, strict=True) if not retry]
        if not again.any():
            break
        budgets, proposed = budgets[again], policies[again]
    return judged


def _on_an_edge(cases: Sequence[Case], verdict: JudgedPolicy) -> bool:
    """Whether a few more futures beyond a 95th percentile would take it far over its limit.

    That happens where the kept and the redesigned futures' p_f lie far apart.
    """
    for case, outcome in zip(cases, verdict.outcomes, strict=True):
        pf, limit = outcome.pf_after, case.part.problem.limits.after.p95 or np.inf
        error = case.part.futures_error(np.array(pf.p95), np.array(pf.p95_error))
        if pf.p95 + 2 * error > 1.05 * limit:
            return True
    return False


def is_feasible(verdict: JudgedPolicy, budget: float) -> bool:
    return verdict.worst_ratio <= 1 and verdict.redesign_probability <= budget


def _non_dominated(screen: QuickJudge, judged: list[JudgedPolicy]) -> list[JudgedPolicy]:
    """The front of the feasible ones, from no redesign if the initial margin's bounds allow it."""
    cases, bounds = screen.cases, screen.bounds
    feasible = [v for v in judged if is_feasible(v, bounds.max_redesign_probability)]
    if first := least_margin(cases, *bounds.initial):
        feasible += verdicts(cases, [with_idle_triggers(cases, first.policy.initial)])
    if not feasible:
        raise AnalysisError(why_infeasible(cases, bounds, judged))
    front: list[JudgedPolicy] = []
    for verdict in sorted(feasible, key=lambda v: (round(v.redesign_probability, 12), v.cost)):
        if not front or verdict.cost < front[-1].cost - 1e-7 * abs(front[-1].cost):
            front.append(verdict)
    return front


def _numbers(judged: list[JudgedPolicy]) -> Floats:
    return np.array([astuple(verdict.policy) for verdict in judged])
