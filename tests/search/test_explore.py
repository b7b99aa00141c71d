"""When NSGA-II may stop early."""

import numpy as np
import pytest

from redesign_opt.search.explore import _PATIENCE, _has_stalled


@pytest.mark.parametrize(
    ("earlier", "latest", "stalled"),
    [
        ([10, 9], [10, 8.999], True),
        ([-9, -10], [-9, -10.001], True),
        ([10, 9], [10, 8.9], False),
        ([np.inf, 9], [np.inf, 9], False),  # no policy is feasible yet at the first budget
    ],
)
def test_a_family_stalls_if_it_is_feasible_and_gains_little(earlier, latest, stalled):
    least_costs = [np.array(earlier)] + [np.array(latest)] * _PATIENCE
    assert _has_stalled(least_costs) is stalled
    assert not _has_stalled(least_costs[1:])
