"""A mode's p_f for each anchor of the family and any error, tabulated for quick look-up.

p_f depends steeply on the true demand, and the anchors differ only gently. A **depth** is how far
the true demand is past its anchor's edge, where p_f vanishes. The columns are even in
log(1 + depth / softness): nearly even in depth for a long tail, and ever closer at the cliff that
bounded variables give.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.reliability.sampled_designs import SampledDesigns
from redesign_opt.reliability.system import log_hazard
from redesign_opt.sizing.catalogue import Rows

_COLUMNS_PER_UNIT = 300  # of log(1 + depth / softness)


@dataclass(frozen=True)
class PfTable:
    """`typical_depths` are where each anchor has the reliability index that matters most."""

    edges: Floats
    typical_past_onset: Floats
    softness: float
    last_column: float
    log_hazards: Floats

    @property
    def past_onset(self) -> Floats:
        """Of the columns."""
        return self.softness * np.expm1(np.linspace(0, self.last_column, self.log_hazards.shape[1]))

    def __call__(self, rows: Rows, past_onset: Floats) -> Floats:
        """The log hazard, constant past the table's ends. `rows` broadcasts against `depths`."""
        flat, width = self.log_hazards.ravel(), self.log_hazards.shape[1]
        position = np.maximum(past_onset, 0)  # the search's inner loop, so all is done in place
        position *= 1 / self.softness
        np.log1p(position, out=position)
        position *= (width - 1) / self.last_column
        column = np.minimum(position, width - 1 - 1e-9, out=position).astype(np.intp)
        position -= column
        column += rows * width
        position *= self._rises.take(column)
        position += flat.take(column)
        return position

    @cached_property
    def _rises(self) -> Floats:
        return np.diff(self.log_hazards.ravel())


def tabulate(sampled: SampledDesigns, mode: int, shares: Floats) -> PfTable:
    """`shares` has a row an anchor, and a column a sampled design."""
    sign = sampled.states[mode].sign
    profiles = [design.profiles[mode] for design in sampled.designs]
    edges = [own.signed_responses[mode] + sign * own.profiles[mode].edge for own in sampled.designs]
    typical = [
        sign * (np.log(own.factors_at(np.array(sampled.index))) - own.edge) for own in profiles
    ]
    softness = min(profile.softness for profile in profiles)
    last = float(np.log1p(max(profile.deepest for profile in profiles) / softness))
    width = int(np.clip(_COLUMNS_PER_UNIT * last, 513, 4097))
    past_onset = softness * np.expm1(np.linspace(0, last, width))
    known = np.array([own.indices(past_onset) for own in profiles])
    indices = np.minimum.accumulate(shares @ known, axis=1)

    def at_index(rows: Floats) -> Floats:
        return np.array([np.interp(-sampled.index, -row, past_onset) for row in rows])

    # The edges of long tails can lie far apart, and a blend then passes the index elsewhere.
    drift = at_index(indices) - shares @ at_index(known)
    log_hazards = log_hazard(indices.clip(-8, 20))
    return PfTable(shares @ edges - drift, shares @ typical + drift, softness, last, log_hazards)
