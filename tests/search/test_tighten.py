"""The one routine that moves policies onto their limits, and the one loop that verifies them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from redesign_opt.search.tighten import tighten
from redesign_opt.search.verify import Examined, verify


class OneMargin:
    """A space with one coordinate, which is the step towards safety itself."""

    margins, steepness = np.array([0]), 30.0

    def safer(self, points, steps):
        return np.clip(points + steps[:, None], 0, 1)


def tightened(start, excess, tolerance=1e-4):
    def excess_at(points, _):
        return excess(points[:, 0])

    points = np.array([[start]])
    return tighten(OneMargin(), points, excess_at, tolerance=tolerance, most_trials=60).item()


@given(st.floats(0, 1), st.floats(0.05, 0.95), st.floats(5, 200), st.floats(0, 2))
def test_a_policy_ends_just_inside_its_limit(start, limit, slope, bend):
    def excess(margin):
        return slope * (limit - margin) * (1 + bend * margin)

    assert -1e-4 <= excess(tightened(start, excess)) <= 0


@given(st.floats(0, 1), st.floats(0.05, 0.95))
def test_at_a_jump_it_ends_on_the_safe_side(start, jump):
    end = tightened(start, lambda margin: np.where(margin < jump, 0.7, -1.5))
    assert jump <= end < jump + 1e-8


@pytest.mark.parametrize(("offset", "bound"), [(50, 1), (-20, 0)])
def test_a_bound_stops_it(offset, bound):
    assert tightened(0.5, lambda margin: offset - 30 * margin) == bound


def test_only_what_does_not_hold_is_attempted_again():
    needs = [0.0, 0.1, 5.0]  # the last is beyond any back-off
    attempted = []

    def attempt(cases, rows, back_offs):
        attempted.append(rows.tolist())
        pairs = zip(rows, back_offs, strict=True)
        return cases, [Examined(back_off, needed=needs[row] - back_off) for row, back_off in pairs]

    _, back_offs = verify([], attempt, [0.0] * 3)
    assert attempted == [[0, 1, 2], [1]]
    assert back_offs == pytest.approx([0, 0.1, 0], abs=0.01)
    assert back_offs[1] >= needs[1]


def test_an_outdated_policy_gets_the_new_cases_and_no_back_off():
    def attempt(cases, _, back_offs):
        is_first = cases == ["rough"]
        return ["refined"], [
            Examined((cases, *back_offs), outdated=is_first, needed=0.3 * is_first)
        ]

    assert verify(["rough"], attempt, [0.0]) == (["refined"], [(["refined"], 0.0)])
