"""A policy in worlds whose model error is not the stated one (Section 7.4 of the 2014 paper)."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy import optimize

from redesign_opt.futures.draw import draw_futures
from redesign_opt.futures.evaluator import judge
from redesign_opt.parts.part import Part
from redesign_opt.problem.distributions import from_normal, spread, stretched
from redesign_opt.problem.problem import margin_scale
from redesign_opt.problem.rules import Policy
from redesign_opt.problem.terms import Scenario
from redesign_opt.results.advice import Tolerance, WhatIf
from redesign_opt.results.outcome import Outcome, missed_limits, worst_ratio

WIDEST = 2.0


def what_if(
    part: Part, policy: Policy, futures: int, seed: int
) -> tuple[tuple[WhatIf, ...], Tolerance]:
    """The policy under other widths and biases, and how far each may go within the limits."""
    problem = part.problem
    error = problem.model_error
    # A negative error makes the true response larger than the calculated one.
    unsafe = -margin_scale(problem).sign
    room = 0.95 - error.nominal  # an error must stay below 1
    reach = float(from_normal(error, 3.7)) - error.nominal
    widest = max(1.0, min(WIDEST, room / max(reach, 1e-9))) if spread(error) else 1.0
    most_bias = max(0.0, min(spread(error) or 0.05, room - reach))

    def outcome(width: float, bias: float) -> Outcome:
        world = Scenario("what if", model_error=stretched(error, width, bias))
        return judge(part, draw_futures(problem, futures, seed, world), [policy])[0]

    def excess(width: float, bias: float) -> float:
        return worst_ratio(outcome(width, bias), problem.limits) ** 0.1 - 1

    worlds = [("As stated", 1.0, 0.0)]
    if spread(error):
        worlds += [("Half as wide", 0.5, 0.0)]
        worlds += [(f"{k:g} times as wide", k, 0.0) for k in (1.25, 1.5, 2.0) if k <= widest]
    for side, direction in (("safe", -unsafe), ("unsafe", unsafe)):
        bias = float(f"{most_bias / 2:.1g}")
        worlds += [(f"Biased {100 * bias:g}% to the {side} side", 1.0, direction * bias)]
    rows = []
    for name, width, bias in worlds:
        found = outcome(width, bias)
        rows.append(WhatIf(name, width, bias, found, missed_limits(found, problem.limits)))
    tolerance = Tolerance(
        width=_last_safe(lambda width: excess(width, 0.0), 1.0, widest),
        bias=_last_safe(lambda bias: excess(1.0, unsafe * bias), 0.0, most_bias),
        width_tried=widest,
        bias_tried=most_bias,
    )
    return tuple(rows), tolerance


def _last_safe(excess: Callable[[float], float], start: float, end: float) -> float:
    """The first crossing: further out, the test catches more, and the limits can hold again."""
    if excess(start) >= 0:
        return start
    for inner, outer in itertools.pairwise(np.linspace(start, end, 17).tolist()):
        if excess(outer) > 0:
            return optimize.brentq(excess, inner, outer, xtol=1e-4 * (end - start))
    return end
