"""The probability that any of several modes fails.

Modes share variables, so it lies between their largest p_f and their sum. It is sampled at a few
points, and carried to all others by a nested logistic dependence (Tawn 1990): two modes with the
hazards a and b, where a hazard is -log(1 - p_f), have together (a^(1/r) + b^(1/r))^r. The exponent
r is 1 for independent modes, and 0 for modes that fail together. The closest modes join first.

`fails` is always an array with a row a mode: the probability that each sample fails in that mode.
"""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats
from redesign_opt.reliability.importance import REPLICATES
from redesign_opt.reliability.limit_state import LimitState

# Pairs of groups, in the order in which they join. The modes are the first groups, and each join
# makes the group with the next number.
Joins = list[tuple[int, int]]

_LEAST_EXPONENT = 0.01  # stands for 0, by which the formula cannot divide
_EXPONENTS = np.linspace(_LEAST_EXPONENT, 1, 100)
_HAZARD_IS_PF = 6  # above this reliability index, the two differ by less than 1e-9 of either
_NEARLY_ONE = 1 - 1e-16
_LOST_IN_ROUNDING = 40  # exp(-40) adds nothing to 1


def log_hazard(index: Floats) -> Floats:
    """Return the log hazard at each reliability index."""
    exact = np.log(-special.log_ndtr(index.clip(max=_HAZARD_IS_PF)))
    return np.where(index > _HAZARD_IS_PF, special.log_ndtr(-index), exact)


def log_hazard_of_pf(pf: Floats) -> Floats:
    """Return the log hazard at each p_f. It is finite even at 0 and at 1."""
    return np.log(-np.log1p(-np.clip(pf, 1e-300, _NEARLY_ONE)))


def pf_of(log_hazards: Floats) -> Floats:
    """Return the p_f at each log hazard."""
    return -np.expm1(-np.exp(log_hazards))


def failing(states: Sequence[LimitState], severities: Floats, factors: Floats) -> Floats:
    """Return `fails`, from each mode's row of severities and its error factor."""
    by_mode = zip(states, severities, factors, strict=True)
    return np.array([state.fails(row, factor) for state, row, factor in by_mode])


def any_failing(fails: Floats) -> Floats:
    """Return the probability that each sample fails in any mode.

    Given the sample, only the allowables are left to vary, and they are independent.
    """
    return -np.expm1(np.log1p(-np.minimum(fails, _NEARLY_ONE)).sum(axis=0))


def share_of_sum(fails: Floats, weights: Floats) -> tuple[float, float]:
    """Return P(any mode fails) over the sum of the modes' p_f, and its relative standard error."""
    if len(fails) == 1 or not (fails @ weights).any():
        return 1.0, 0.0

    def by_replicate(probabilities: Floats) -> Floats:
        return (probabilities * weights).reshape(min(REPLICATES, len(weights)), -1).sum(axis=1)

    union = by_replicate(any_failing(fails))
    total = by_replicate(fails.sum(axis=0))
    share = union.sum() / total.sum()
    return float(share), float(np.linalg.norm(union - share * total) / union.sum())


def closest_first(fails: Floats, weights: Floats) -> Joins:
    """Return the order in which to join the modes, from samples where all have about one p_f."""
    groups = dict(enumerate(fails))

    def overlap(pair: tuple[int, int]) -> float:
        """Return P(both fail) over the geometric mean of the two p_f."""
        first, second = groups[pair[0]], groups[pair[1]]
        both = (first * second) @ weights
        return both / max(np.sqrt((first @ weights) * (second @ weights)), 1e-300)

    joins: Joins = []
    while len(groups) > 1:
        pair = max(itertools.combinations(groups, 2), key=overlap)
        members = np.array([groups.pop(number) for number in pair])
        groups[len(fails) + len(joins)] = any_failing(members)
        joins.append(pair)
    return joins


def fit_exponents(joins: Joins, fails_by_risk: Sequence[Floats], weights: Floats) -> Floats:
    """Fit each join's r as a line in the larger log hazard, since rarer failures overlap less.

    `fails_by_risk` has `fails` at a few levels of risk. The result has a row a join: the line's
    constant and its slope.
    """
    larger_log_hazards = np.empty((len(joins), len(fails_by_risk)))
    exponents = np.empty_like(larger_log_hazards)
    for risk, fails in enumerate(fails_by_risk):
        groups = list(fails)
        for join, (left, right) in enumerate(joins):
            groups.append(any_failing(np.array([groups[left], groups[right]])))
            pf = np.array([groups[number] @ weights for number in (left, right, -1)])
            first, second, either = log_hazard_of_pf(pf)
            smaller, larger = sorted([first, second])
            larger_log_hazards[join, risk] = larger
            exponents[join, risk] = np.interp(
                either, _joined(larger, smaller, _EXPONENTS), _EXPONENTS
            )
    lines = np.empty((len(joins), 2))
    for join, log_hazards in enumerate(larger_log_hazards):
        terms = np.vander(log_hazards, 2, increasing=True)
        # `rcond` keeps the line tame where the levels of risk nearly coincide.
        lines[join] = np.linalg.lstsq(terms, exponents[join], rcond=1e-3)[0]
    return lines


def system_log_hazard(joins: Joins, exponents: Floats, log_hazards: Iterable[Floats]) -> Floats:
    """Return the log hazard of any mode failing, from `log_hazards` with a row a mode.

    `exponents` are lines from `fit_exponents`. Any further axes broadcast against a row.
    """
    groups = list(log_hazards)
    for (left, right), (constant, slope) in zip(joins, exponents, strict=True):
        first, second = groups[left], groups[right]
        larger, smaller = np.maximum(first, second), np.minimum(first, second)
        exponent = slope * larger
        exponent += constant
        groups.append(_joined(larger, smaller, np.clip(exponent, _LEAST_EXPONENT, 1)))
    return groups[-1]


def _joined(larger: Floats, smaller: Floats, exponent: Floats) -> Floats:
    """Return log (a^(1/r) + b^(1/r))^r, from log a, log b and r, without overflow.

    For a ≥ b that is log a + r log(1 + (b/a)^(1/r)). This is the search's inner loop, so the
    arithmetic is done in place.
    """
    joined = np.asarray((smaller - larger) / exponent)
    joined.clip(-_LOST_IN_ROUNDING, 0, out=joined)
    np.log1p(np.exp(joined, out=joined), out=joined)
    joined *= exponent
    joined += larger
    return joined
