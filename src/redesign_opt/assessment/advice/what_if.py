"""A policy in worlds whose model error is not the stated one (Section 7.4 of the 2014 paper)."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import optimize

from redesign_opt.futures.draw import Futures, draw_futures
from redesign_opt.futures.evaluator import redesigns_of
from redesign_opt.futures.outcomes import judge
from redesign_opt.futures.policies import as_arrays
from redesign_opt.problem.distributions import Distribution, from_normal, spread
from redesign_opt.problem.error_factors import is_factor, log_spread, widened
from redesign_opt.problem.rules import Policy
from redesign_opt.reliability.part import Part
from redesign_opt.results.advice import Tolerance, WhatIf
from redesign_opt.results.front import policy_of
from redesign_opt.results.outcome import Outcome, missed_limits, worst_ratio

WIDEST = 2.0


def what_if(
    part: Part, stated: Outcome, futures: int, seed: int
) -> tuple[tuple[WhatIf, ...], Tolerance]:
    """The policy under other widths and biases, and how far each may go within the limits.

    Every mode's error is widened, or biased to its own unsafe side, at once.
    """
    problem, modes, policy = part.problem, part.modes, policy_of(stated)
    widest, most_bias = np.min([_room(mode.errors.model) for mode in modes], axis=0).tolist()
    uncertain = any(log_spread(mode.errors.model) for mode in modes)
    widest = widest if uncertain else 1.0

    def world(width: float, unsafe: float) -> Futures:
        errors = [
            replace(mode.errors, model=widened(mode.errors.model, width, -mode.sign * unsafe))
            for mode in modes
        ]
        return draw_futures(problem, futures, seed, errors)

    wider = _ready_for(part, policy, world(widest, 0.0))

    def outcome(width: float, unsafe: float) -> Outcome:
        return (
            judge(wider, world(width, unsafe), [policy])[0] if (width, unsafe) != (1, 0) else stated
        )

    def excess(width: float, unsafe: float) -> float:
        return worst_ratio(outcome(width, unsafe), problem.limits) ** 0.1 - 1

    scenarios = [("As stated", 1.0, 0.0)]
    if uncertain:
        scenarios += [("Half as wide", 0.5, 0.0)]
        scenarios += [(f"{k:g} times as wide", k, 0.0) for k in (1.25, 1.5, 2.0) if k <= widest]
    bias = float(f"{most_bias / 2:.1g}")
    for side, direction in (("safe", -1), ("unsafe", 1)):
        scenarios += [(f"Biased {100 * bias:g}% to the {side} side", 1.0, direction * bias)]
    rows = []
    for name, width, unsafe in scenarios:
        found, moved = outcome(width, unsafe), -modes[0].sign * unsafe + 0.0
        rows.append(WhatIf(name, width, moved, found, missed_limits(found, problem.limits)))
    tolerance = Tolerance(
        width=last_safe(lambda width: excess(width, 0.0), 1.0, widest),
        bias=last_safe(lambda unsafe: excess(1.0, unsafe), 0.0, most_bias),
        width_tried=widest,
        bias_tried=most_bias,
    )
    return tuple(rows), tolerance


def last_safe(excess: Callable[[float], float], start: float, end: float) -> float:
    """The first crossing: further out, the test catches more, and the limits can hold again."""
    if excess(start) >= 0:
        return start
    for inner, outer in itertools.pairwise(np.linspace(start, end, 17).tolist()):
        if excess(outer) > 0:
            return optimize.brentq(excess, inner, outer, xtol=1e-4 * abs(end - start))
    return end


def _room(error: Distribution) -> tuple[float, float]:
    """The most width and the most bias to try."""
    if is_factor(error):
        return WIDEST, min(log_spread(error), 0.5)
    room = 0.95 - error.nominal  # an error must stay below 1
    reach = float(from_normal(error, 3.7)) - error.nominal
    widest = max(1.0, min(WIDEST, room / max(reach, 1e-9)))
    return widest, max(0.0, min(spread(error) or 0.05, room - reach))


def _ready_for(part: Part, policy: Policy, futures: Futures) -> Part:
    """With the designs that these futures need."""
    wanted = redesigns_of(part, futures, as_arrays(part.modes, [policy])).targets
    return part.refined(wanted[:, :512], accuracy=0.25) if wanted.size else part
