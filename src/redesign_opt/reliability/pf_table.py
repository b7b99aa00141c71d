"""A mode's p_f for each node of the design map and any error, tabulated for quick look-up.

p_f depends steeply on the true signed response, and only gently on the node. So each node's row is
a function of `past_onset`: how far the true signed response lies beyond the node's onset. The row
is a blend of the sampled designs' profiles, and its columns are evenly spaced in the profiles'
position, log(1 + past_onset / softness).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.reliability.sampled_designs import SampledDesigns
from redesign_opt.reliability.system import log_hazard
from redesign_opt.sizing.listed_designs import Rows

# The look-up is linear between columns: fewer would show in p_f, and more would only take memory.
_COLUMNS_PER_POSITION = 300
_FEWEST_COLUMNS, _MOST_COLUMNS = 513, 4097
_LOWEST_INDEX, _HIGHEST_INDEX = -8, 20  # between these, the log hazard is finite
_BLENDED_INDICES = 1500  # about 0.01 apart, so that straight lines between them do not show in p_f


@dataclass(frozen=True)
class PfTable:
    """One mode's log hazard, log(-log(1 - p_f)), which for a small p_f is log p_f.

    Attributes:
        onsets: Each node's onset: the true signed response at which p_f stops being negligible.
        typical_past_onset: For each node, where it has the reliability index that matters most.
        softness: Sets the spacing of the columns.
        last_position: That of the last column.
        log_hazards: A row a node.
    """

    onsets: Floats
    typical_past_onset: Floats
    softness: float
    last_position: float
    log_hazards: Floats

    @property
    def past_onset(self) -> Floats:
        """How far past the onset each column is."""
        return _columns_past_onset(self.softness, self.last_position, self.log_hazards.shape[1])

    def __call__(self, rows: Rows, past_onset: Floats) -> Floats:
        """Return the log hazard, which is constant past the table's ends.

        The nodes' `rows` broadcast against `past_onset`. This is the search's inner loop, so one
        array is reused in place for each step.
        """
        width = self.log_hazards.shape[1]
        columns_per_position = (width - 1) / self.last_position
        just_within = np.expm1((width - 1 - 1e-9) / columns_per_position)
        columns = past_onset * (1 / self.softness)
        columns.clip(0, just_within, out=columns)
        np.log1p(columns, out=columns)
        columns *= columns_per_position

        cells = columns.astype(np.intp)
        fractions = np.subtract(columns, np.floor(columns), out=columns)
        cells += rows * width  # into the flattened table

        log_hazards = np.multiply(fractions, self._rises.take(cells), out=fractions)
        log_hazards += self.log_hazards.ravel().take(cells)
        return log_hazards

    @cached_property
    def _rises(self) -> Floats:
        return np.diff(self.log_hazards.ravel())


def tabulate(sampled: SampledDesigns, mode: int, shares: Floats) -> PfTable:
    """Return a mode's table. `shares` has a row a node, and a column a sampled design."""
    profiles = [design.profiles[mode] for design in sampled.designs]
    index = sampled.indices[mode]
    softness = min(profile.softness for profile in profiles)
    last_position = float(np.log1p(max(profile.extent for profile in profiles) / softness))
    width = int(np.clip(_COLUMNS_PER_POSITION * last_position, _FEWEST_COLUMNS, _MOST_COLUMNS))
    past_onset = _columns_past_onset(softness, last_position, width)

    sampled_indices = np.array([profile.indices(past_onset) for profile in profiles])
    if sampled.sampler.model.modes[mode].has_offsets:
        node_indices = _blend_at_equal_index(shares, sampled_indices, past_onset)
    else:
        node_indices = np.minimum.accumulate(shares @ sampled_indices, axis=1)

    def past_onset_at_typical_index(indices: Floats) -> Floats:
        return np.array([np.interp(-index, -row, past_onset) for row in indices])

    # The onsets of long tails can lie far apart. A blend of rows then passes the typical index
    # elsewhere than the blend of the places where each does, so the node's onset makes up for it.
    blended_place = shares @ past_onset_at_typical_index(sampled_indices)
    drift = past_onset_at_typical_index(node_indices) - blended_place

    onsets = [
        design.signed_responses[mode] + design.profiles[mode].onset for design in sampled.designs
    ]
    typical = [profile.shifts_at(np.array(index)) - profile.onset for profile in profiles]
    return PfTable(
        onsets=shares @ onsets - drift,
        typical_past_onset=shares @ typical + drift,
        softness=softness,
        last_position=last_position,
        log_hazards=log_hazard(node_indices.clip(_LOWEST_INDEX, _HIGHEST_INDEX)),
    )


def _blend_at_equal_index(shares: Floats, sampled_indices: Floats, past_onset: Floats) -> Floats:
    """Return each node's indices, from a blend of where the sampled designs reach each index.

    On a linear scale, designs differ mostly in how widely they scatter. Their profiles are then
    stretched copies of each other, for which this blend is exact, and that of their indices is not.
    """
    falling = np.minimum.accumulate(sampled_indices, axis=1)
    indices = np.linspace(falling.max(), max(falling.min(), _LOWEST_INDEX), _BLENDED_INDICES)
    reached_at = np.array([np.interp(-indices, -row, past_onset) for row in falling])
    by_node = np.maximum.accumulate(shares @ reached_at, axis=1)
    return np.array([np.interp(past_onset, row, indices) for row in by_node])


def _columns_past_onset(softness: float, last_position: float, width: int) -> Floats:
    return softness * np.expm1(np.linspace(0, last_position, width))
