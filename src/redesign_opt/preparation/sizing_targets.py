"""The sizing targets that a part must be made accurate for. Each function gives a row a mode."""

from collections.abc import Sequence

import numpy as np
from scipy import special
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.evaluator import redesigns_of
from redesign_opt.futures.policies import Policies, signed_responses_at
from redesign_opt.preparation.margin_groups import MarginGroup
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.rules import ProbabilityRule, ScopedRule
from redesign_opt.reliability.part import Part

_TARGETS = 512  # a design map needs only some tens of nodes, and these show it where
# A good rule seldom has one mode's margin high in its range and another's low. So the modes' places
# in their ranges are independent in only this share of the targets, and else this much in common.
_SHARE_APART, _IN_COMMON = 0.25, 0.6
_TARGETS_PER_FIRST_DESIGN = 3  # the other two are redesigns'
# Of one rule, the redesigns that are checked on the model: all where that is cheap, or else some.
_ALL_REDESIGNS, _SOME_REDESIGNS = 16_384, 1500
_SCOPED_REDESIGNS = 2048  # in each scenario
_INDEX_OFFSETS = np.array([2.5, 0, -0.5])  # from a rule's target: a redesign allows for its errors


def for_a_search(groups: Sequence[MarginGroup], scenarios: Sequence[Futures]) -> Floats:
    """Return targets from all over the margins to search, for first designs and for redesigns."""
    count, rng = len(groups), stream(0, "requests")
    cube = qmc.Sobol(count + 2, rng=rng).random(_TARGETS).T
    separate, common, is_apart = cube[:count], cube[count], cube[-1] < _SHARE_APART
    places = separate
    if count > 1:
        places = np.where(is_apart, separate, _IN_COMMON * common + (1 - _IN_COMMON) * separate)
    first, corrected = np.empty((2, count, _TARGETS))
    for row, group in enumerate(groups):
        after_the_test = group.redesign if group.tested else group.initial
        first[row] = np.interp(places[row], [0, 1], group.margin.to_signed(group.initial))
        corrected[row] = np.interp(places[row], [0, 1], group.margin.to_signed(after_the_test))
    corrections = np.hstack(
        [
            futures.corrections_at(reading)
            for futures in scenarios
            for reading in futures.first_readings
        ]
    )
    redesigns = corrected - rng.choice(corrections, _TARGETS, axis=1)
    return np.where(np.arange(_TARGETS) % _TARGETS_PER_FIRST_DESIGN == 0, first, redesigns)


def near_policies(modes: Sequence[FailureMode], policies: Policies, futures: Futures) -> Floats:
    """Return the targets of these policies' first designs, and of redesigns that they may make."""
    repeated = policies.take(np.arange(_TARGETS // 2) % len(policies))
    targets = [signed_responses_at(modes, repeated.initial)]
    for margins, reading in zip(repeated.redesign, futures.first_readings, strict=False):
        corrections = futures.corrections_at(reading)[:, : len(repeated)]
        targets.append(signed_responses_at(modes, margins) - corrections)
    return np.hstack(targets)


def of_redesigns(part: Part, policy: Policies, scenarios: Sequence[Futures]) -> Floats:
    """Return the targets of the redesigns that one policy makes."""
    is_cheap = part.design_set.is_listed or (len(part.modes) == 1 and part.model.takes_arrays)
    most = _ALL_REDESIGNS if is_cheap else _SOME_REDESIGNS // len(scenarios)
    return np.hstack(
        [redesigns_of(part, futures, policy).targets[:, :most] for futures in scenarios]
    )


def of_scoped_redesigns(first: Part, rule: ScopedRule, scenarios: Sequence[Futures]) -> Floats:
    """Return targets that a ratio or a probability rule may ask for. `first` has its one design."""
    if isinstance(rule, ProbabilityRule):
        indices = -special.ndtri(rule.target) + _INDEX_OFFSETS
        corrected = first.sampled.designs[0].signed_responses_at(indices)[0]
    else:
        corrected = first.design_map.signed_responses[0]
    corrections = np.hstack([futures.corrections[0, :_SCOPED_REDESIGNS] for futures in scenarios])
    return (np.resize(corrected, len(corrections)) - corrections)[None]
