"""Thousands of small linear programmes at once, by the dual simplex method.

    minimise  costs · z   subject to   rows · z ≤ limits,   lower ≤ z ≤ upper

A solver's library takes them one at a time, which is a hundred times slower. The first axis of
every array is the programme.
"""

import numpy as np

from redesign_opt.arrays import Floats

_MET = 1e-10  # a row that is broken by less is met
_LEAST_PIVOT = 1e-9  # dividing by a smaller one would leave only rounding errors
_PIVOTS_AN_UNKNOWN = 5  # one or two are usual; this only ends cycling


def solve_all(
    costs: Floats, rows: Floats, limits: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Return each programme's solution, and the Lagrange multipliers of its rows.

    A **basis** is as many rows as there are unknowns, which hold as equalities. The first is the
    cheapest corner of the bounds. Each pivot brings in the row that is broken most, in place of the
    one whose multiplier first falls to 0. So the multipliers are never negative.
    """
    count, row_count, unknowns = rows.shape
    identities = np.broadcast_to(np.eye(unknowns), (count, unknowns, unknowns))
    rows = np.concatenate([rows, -identities, identities], axis=1)
    limits = np.hstack([limits, -lower, upper])

    at_upper = costs < 0
    solutions = np.where(at_upper, upper, lower)
    bases = row_count + np.arange(unknowns) + unknowns * at_upper
    inverses = identities * np.where(at_upper, 1.0, -1.0)[:, None]  # of the bases' matrices
    multipliers = np.abs(costs)

    unsolved = np.arange(count)
    for _ in range(_PIVOTS_AN_UNKNOWN * unknowns):
        broken_by = np.einsum("prz,pz->pr", rows[unsolved], solutions[unsolved]) - limits[unsolved]
        entering, worst = broken_by.argmax(axis=1), broken_by.max(axis=1)
        # The entering row, as a sum of the rows of the basis.
        shares = np.einsum("pz,pzb->pb", rows[unsolved, entering], inverses[unsolved])
        goes_on = (worst > _MET) & (shares > _LEAST_PIVOT).any(axis=1)
        if not goes_on.any():
            break
        unsolved, entering = unsolved[goes_on], entering[goes_on]
        worst, shares = worst[goes_on], shares[goes_on]

        ratios = multipliers[unsolved] / np.maximum(shares, _LEAST_PIVOT)
        ratios[shares <= _LEAST_PIVOT] = np.inf
        leaving, step = ratios.argmin(axis=1), ratios.min(axis=1)
        multipliers[unsolved] = np.maximum(multipliers[unsolved] - step[:, None] * shares, 0)
        multipliers[unsolved, leaving] = step
        bases[unsolved, leaving] = entering

        pivots = np.take_along_axis(shares, leaving[:, None], axis=1)
        directions = inverses[unsolved, :, leaving] / pivots
        solutions[unsolved] -= worst[:, None] * directions
        inverses[unsolved] -= directions[:, :, None] * shares[:, None]
        inverses[unsolved, :, leaving] = directions

    of_all_rows = np.zeros(limits.shape)
    np.put_along_axis(of_all_rows, bases, multipliers, axis=1)
    return solutions, of_all_rows[:, :row_count]
