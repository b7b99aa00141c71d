"""How the reliability index of one design's mode falls as the model error grows.

The error enters as a shift of the signed response. The **onset** is the shift at which p_f stops
being negligible, and `past_onset` is how far a shift lies beyond it. The index is interpolated in

    position = log(1 + past_onset / softness)

where the **softness** is the shift over which the index first falls by 1.5. For a long tail the
softness is large, and positions are nearly even in the shift. Bounded variables give a cliff at the
onset and a tiny softness, and positions then crowd towards the cliff.
"""

import numpy as np
from scipy import optimize
from scipy.interpolate import PchipInterpolator

from redesign_opt.arrays import Floats
from redesign_opt.reliability.curves import ONE_SIGMA, U_GRID
from redesign_opt.reliability.limit_state import LimitState

_ONSET_INDEX = 8.5  # p_f is 1e-17
_SOFTNESS_FALL = 1.5  # of the index
_KNOTS = 33  # evenly spaced in position, and as many again in the index
_KNOT_INDICES = np.linspace(-2.5, 8, _KNOTS)
_BRACKET_U = np.array([9.0, -4.5])  # where p_f is negligible, and where failure is all but certain


class Profile:
    """The reliability index of one severity `curve`, as a function of the error.

    Attributes:
        onset: The shift below which p_f is negligible, or levels off.
        softness: The shift, past the onset, over which the index first falls by 1.5.
        extent: The shift, past the onset, at which failure is all but certain.
    """

    def __init__(self, state: LimitState, curve: Floats) -> None:
        self._state = state
        self._curve = curve
        safe, failing = _bracket(state, curve)
        highest, lowest = self._index_at(np.array([safe, failing]))

        def shift_at(index: float) -> float:
            if not lowest < index < highest:
                return safe if index >= highest else failing
            return optimize.brentq(
                lambda shift: self._index_at(np.array([shift]))[0] - index,
                safe,
                failing,
                xtol=1e-11,
            )

        self.onset = shift_at(_ONSET_INDEX)
        self.extent = max(abs(failing - self.onset), 1e-9)
        softened = shift_at(min(highest, _ONSET_INDEX) - _SOFTNESS_FALL)
        self.softness = max(abs(softened - self.onset), 1e-10)
        self._positions, self._indices = self._knots()

    def indices(self, past_onset: Floats) -> Floats:
        """Return the reliability index at each shift past the onset."""
        positions = np.minimum(np.log1p(past_onset / self.softness), self._positions[-1])
        return PchipInterpolator(self._positions, self._indices)(positions)

    def factors_at(self, indices: Floats) -> Floats:
        """Return the error factors at which the reliability index takes these values."""
        positions = _positions_at(indices, self._positions, self._indices)
        return self._state.scale.factor(self._shifts(positions))

    def shifts_at(self, indices: Floats) -> Floats:
        """Return the shifts at which the reliability index takes these values."""
        return self._state.scale.shift(self.factors_at(indices))

    def _knots(self) -> tuple[Floats, Floats]:
        """Return rising positions, and the exact index at each."""
        even = np.linspace(0, np.log1p(self.extent / self.softness), _KNOTS)
        at_even = self._index_at(self._shifts(even))
        added = _positions_at(_KNOT_INDICES, even, at_even)
        at_added = self._index_at(self._shifts(added))
        positions, rows = np.unique(np.append(even, added).round(9), return_index=True)
        return positions, np.append(at_even, at_added)[rows]

    def _shifts(self, positions: Floats) -> Floats:
        return self.onset + self.softness * np.expm1(positions)

    def _index_at(self, shifts: Floats) -> Floats:
        return self._state.index(self._curve, self._state.scale.factor(shifts))


def _positions_at(indices: Floats, knot_positions: Floats, knot_indices: Floats) -> Floats:
    """Invert the falling index by linear interpolation."""
    return np.interp(-indices, np.maximum.accumulate(-knot_indices), knot_positions)


def _bracket(state: LimitState, curve: Floats) -> tuple[float, float]:
    """Return a shift at which p_f is negligible, and one at which failure is all but certain.

    Take the shift at which the severity at u meets the resistance at -u. The part then fails if
    both are worse than that, and only if one is. So p_f lies between Φ(-u)² and 2 Φ(-u).
    """
    severities = np.interp(_BRACKET_U, U_GRID, curve)
    resistances = np.interp(-_BRACKET_U, U_GRID, state.resistance)
    shifts = state.scale.shift_to_reach(severities, resistances)
    farthest = state.scale.farthest_shifts(curve[ONE_SIGMA], state.resistance[ONE_SIGMA])
    outward = np.array([-1.0, 1.0])
    # The two may never meet, as when an error is a factor and one changes sign in its tail.
    shifts = np.where(np.isnan(shifts), farthest, shifts)
    safe, failing = np.clip(shifts, *farthest) + 1e-6 * outward
    return safe, failing
