"""Stating a policy's margins as high as its designs really have them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.evaluator import redesigns_of
from redesign_opt.futures.policies import Policies, margins_at
from redesign_opt.search.cases import Case, JudgedPolicy
from redesign_opt.search.space import PolicySpace, real_margins

_LEEWAY = 1e-3  # of a demand, for the family's error


def highest_initial(cases: Sequence[Case], policy: Policies) -> Floats:
    """For each slot of one policy, the highest initial margin that changes no design.

    A mode that is not tested keeps that margin in every redesign, so those count too.
    """
    highest = real_margins(cases, policy.initial)[:, 0]
    for case in cases:
        untested = [not mode.tested for mode in case.part.modes]
        if any(untested):
            wanted = redesigns_of(case.part, case.futures, case.own(policy)).targets
            worst = case.part.build(wanted).signed_responses.max(axis=1, initial=-99) + _LEEWAY
            margins = margins_at(case.part.modes, worst)
            np.minimum.at(highest, np.array(case.groups)[untested], margins[untested])
    return highest


def with_untested_margins(
    cases: Sequence[Case], space: PolicySpace, found: JudgedPolicy
) -> JudgedPolicy:
    """The same outcomes, under the highest margins that give them in the modes without a test."""
    untested = [row for row in range(len(space.groups)) if row not in space.tested]
    if not (untested and space.tested):
        return found
    numbers = space.as_arrays(found.policy)
    highest = highest_initial(cases, numbers)
    for row in untested:
        allowed = min(highest[row], space.groups[row].written[1])
        numbers.initial[row] = np.maximum(numbers.initial[row], allowed)
    policy = space.as_rules(numbers)[0]
    outcomes = tuple(replace(own, policy=policy) for own in found.outcomes)
    return replace(found, policy=policy, outcomes=outcomes)
