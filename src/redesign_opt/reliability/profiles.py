"""How the reliability index of a sampled severity changes with its scale."""

import numpy as np
from scipy import optimize
from scipy.interpolate import PchipInterpolator

from redesign_opt.arrays import Floats
from redesign_opt.reliability.curves import MEDIAN, U_GRID
from redesign_opt.reliability.limit_state import LimitState

_HIGHEST_INDEX = 8.5  # p_f is 1e-17
_NODES = 33


class Profile:
    """For one severity curve. `edge` is the log scale at which p_f is negligible, or levels off."""

    def __init__(self, state: LimitState, curve: Floats) -> None:
        self._state, self._curve = state, curve
        safe, failing = _log_scale_range(state, curve)
        top, bottom = state.index(curve, np.exp([safe, failing]))

        def where(index: float) -> float:
            if not bottom < index < top:
                return safe if index >= top else failing
            return optimize.brentq(
                lambda log: state.index(curve, [np.exp(log)])[0] - index, safe, failing, xtol=1e-11
            )

        self.edge = where(_HIGHEST_INDEX)
        self.deepest = max(abs(failing - self.edge), 1e-9)
        self.softness = max(abs(where(min(top, _HIGHEST_INDEX) - 1.5) - self.edge), 1e-10)
        # Even in the table's columns, then even in the index.
        columns = np.linspace(0, np.log1p(self.deepest / self.softness), _NODES)
        indices = self._index(columns)
        wanted = np.linspace(-2.5, 8, _NODES)
        more = np.interp(-wanted, np.maximum.accumulate(-indices), columns)
        self._columns, first = np.unique(np.append(columns, more).round(9), return_index=True)
        self._indices = np.append(indices, self._index(more))[first]

    def indices(self, past_onset: Floats) -> Floats:
        columns = np.minimum(np.log1p(past_onset / self.softness), self._columns[-1])
        return PchipInterpolator(self._columns, self._indices)(columns)

    def factors_at(self, indices: Floats) -> Floats:
        """The scales at which the reliability index takes the given values."""
        return self._scales(
            np.interp(-indices, np.maximum.accumulate(-self._indices), self._columns)
        )

    def _scales(self, columns: Floats) -> Floats:
        return np.exp(self.edge + self._state.sign * self.softness * np.expm1(columns))

    def _index(self, columns: Floats) -> Floats:
        return self._state.index(self._curve, self._scales(columns))


def _log_scale_range(state: LimitState, curve: Floats) -> tuple[float, float]:
    """The log scales at which p_f is negligible, and at which failure is all but certain.

    The part fails at least when both severity and resistance are a score z towards failure, and at
    most when either is; so the scale at which they meet there brackets the index.
    """
    typical = np.abs(state.resistance[[MEDIAN - 10, MEDIAN + 10]]).max()
    centre = np.log(typical / np.abs(curve[[MEDIAN - 10, MEDIAN + 10]]).max())
    scores, outward = np.array([9.0, -4.5]), state.sign * np.array([-1.0, 1.0])
    with np.errstate(all="ignore"):
        ratios = np.interp(-scores, U_GRID, state.resistance) / np.interp(scores, U_GRID, curve)
        # A severity or a resistance that changes sign in its tail never meets the other.
        ends = np.where(ratios > 0, np.log(ratios), centre + 15 * outward)
    safe, failing = np.clip(ends, centre - 15, centre + 15) + 1e-6 * outward
    return safe, failing
