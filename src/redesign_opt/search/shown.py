"""Placing a test's triggers by the share of futures that they are to catch.

Each function gives quantiles of the corrected signed response that the test shows, in one group's
modes. At the shares 0 and 1 they lie a little past every future, so that a trigger catches none.
"""

from collections.abc import Sequence

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.states import States
from redesign_opt.problem.programmes import Reading, covers
from redesign_opt.search.cases import Case, without_scenarios

_SHARES = np.sin(np.linspace(0, np.pi / 2, 257)) ** 2  # of a table; closest at both ends
# How far past the extreme future a trigger lies, as a share of the futures' range. It is further
# where the futures are of several modes, or are only the few that the search explores in.
_CLEAR_OF_ALL, _CLEAR_OF_A_SAMPLE = 0.01, 0.3


def measured_rows(case: Case, group: int, reading: Reading) -> list[int]:
    """Return the rows of the group's modes that a reading measures in this case."""
    return [
        row
        for row, mode in enumerate(case.part.modes)
        if case.groups[row] == group and mode.tested and covers(reading.test, mode.name)
    ]


class FirstCorrections:
    """The corrections of the first test, which are the same whatever the policy."""

    def __init__(self, cases: Sequence[Case], group: int) -> None:
        pooled = [
            (case.futures.corrections[row], case.weight * case.futures.weights)
            for case in without_scenarios(cases)
            for row in measured_rows(case, group, case.futures.readings[0])
        ]
        corrections, weights = np.hstack(pooled)
        self._table = np.quantile(corrections, _SHARES, weights=weights, method="inverted_cdf")
        share = _CLEAR_OF_ALL if len(pooled) == 1 else _CLEAR_OF_A_SAMPLE
        clearance = 1e-9 + np.ptp(corrections) * share
        self._table[[0, -1]] = corrections.min() - clearance, corrections.max() + clearance

    def quantiles(self, shares: Floats) -> Floats:
        return np.interp(shares, _SHARES, self._table)


def later_quantiles(states: States, reading: Reading, rows: list[int], shares: Floats) -> Floats:
    """Return what a later test shows, which depends on what each policy did before it.

    `shares` has a column a policy, as the result has.
    """
    shown = (states.signed_responses() + states.corrections(reading))[rows]
    values, weights = np.hstack(list(shown)), np.tile(states.futures.weights / len(rows), len(rows))
    quantiles = np.empty(shares.shape)
    for policy, order in enumerate(np.argsort(values, axis=1)):
        rising, middles = values[policy, order], np.cumsum(weights[order]) - weights[order] / 2
        clearance = 1e-9 + _CLEAR_OF_A_SAMPLE * (rising[-1] - rising[0])
        quantiles[:, policy] = np.interp(
            shares[:, policy],
            np.concatenate([[0], middles, [1]]),
            np.concatenate([[rising[0] - clearance], rising, [rising[-1] + clearance]]),
        )
    return quantiles
