"""The probability that any of several modes fails.

Modes share variables, so it lies between their largest p_f and their sum. It is sampled at a few
points, and carried to all others by a nested logistic dependence (Tawn 1990): two modes with the
hazards a and b, where a hazard is -log(1 - p_f), have together (a^(1/r) + b^(1/r))^r. The exponent
r is 1 for independent modes, and 0 for modes that fail together. The closest modes join first.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats
from redesign_opt.reliability.importance import REPLICATES
from redesign_opt.reliability.limit_state import LimitState

Joins = list[tuple[int, int]]  # modes have the first numbers, and each join the next

_EXPONENTS = np.linspace(0.01, 1, 100)


def log_hazard(index: Floats) -> Floats:
    """At each reliability index."""
    return np.where(
        index > 6, special.log_ndtr(-index), np.log(-special.log_ndtr(index.clip(max=6)))
    )


def pf_of(log_hazards: Floats) -> Floats:
    return -np.expm1(-np.exp(log_hazards))


def failing(states: Sequence[LimitState], severities: Floats, scales: Floats) -> Floats:
    """A row a mode: the probability that each sample fails, with the mode's error at its scale."""
    return np.array(
        [own.fails(k * row) for own, row, k in zip(states, severities, scales, strict=True)]
    )


def any_failing(fails: Floats) -> Floats:
    """For each sample. Given the sample, only the independent allowables are left to vary."""
    return -np.expm1(np.log1p(-np.minimum(fails, 1 - 1e-16)).sum(axis=0))


def share_of_sum(fails: Floats, weights: Floats) -> tuple[float, float]:
    """The probability that any mode fails over the sum of their own, and its relative error."""
    if len(fails) == 1 or not (fails @ weights).any():
        return 1.0, 0.0
    blocks = min(REPLICATES, len(weights))
    union, total = (
        (own * weights).reshape(blocks, -1).sum(axis=1)
        for own in (any_failing(fails), fails.sum(axis=0))
    )
    share = union.sum() / total.sum()
    return float(share), float(np.linalg.norm(union - share * total) / union.sum())


def closest_first(fails: Floats, weights: Floats) -> Joins:
    """The order in which to join the modes, from samples at which all have about the same p_f."""
    groups, joins = {mode: fails[mode] for mode in range(len(fails))}, Joins()

    def overlap(pair: tuple[int, int]) -> float:
        first, second = (groups[number] for number in pair)
        return (
            (first * second)
            @ weights
            / max(np.sqrt((first @ weights) * (second @ weights)), 1e-300)
        )

    while len(groups) > 1:
        joins.append(max(itertools.combinations(groups, 2), key=overlap))
        joined = any_failing(np.array([groups.pop(number) for number in joins[-1]]))
        groups[len(fails) + len(joins) - 1] = joined
    return joins


def fit_exponents(joins: Joins, fails_by_level: Sequence[Floats], weights: Floats) -> Floats:
    """For each join, r as a line in the larger log hazard: rarer failures overlap less."""
    found = np.empty((len(joins), 2, len(fails_by_level)))
    for level, fails in enumerate(fails_by_level):
        groups = list(fails)
        for number, pair in enumerate(joins):
            groups.append(any_failing(np.array([groups[pair[0]], groups[pair[1]]])))
            pf = np.clip([groups[own] @ weights for own in (*pair, -1)], 1e-300, 1 - 1e-16)
            first, second, both = np.log(-np.log1p(-pf))
            exponent = np.interp(both, _joined(first, second, _EXPONENTS), _EXPONENTS)
            found[number, :, level] = max(first, second), exponent
    lines = [np.linalg.lstsq(np.vander(x, 2, increasing=True), r, rcond=1e-3)[0] for x, r in found]
    return np.reshape(lines, (len(joins), 2))


def system_log_hazard(joins: Joins, exponents: Floats, log_hazards: Floats) -> Floats:
    """From a row a mode. Past its first two axes, `exponents` broadcasts against a row."""
    groups = list(log_hazards)
    for (first, second), (constant, slope) in zip(joins, exponents, strict=True):
        exponent = np.clip(constant + slope * np.maximum(groups[first], groups[second]), 0.01, 1)
        groups.append(_joined(groups[first], groups[second], exponent))
    return groups[-1]


def _joined(first: Floats, second: Floats, exponent: Floats) -> Floats:
    gap = np.minimum(np.abs(first - second) / exponent, 40)
    return np.maximum(first, second) + exponent * np.log1p(np.exp(-gap))
