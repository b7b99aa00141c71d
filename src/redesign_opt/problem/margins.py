"""The arithmetic of margins: from a nominal response, called its level, to a margin and back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt.arrays import Floats

_TINY = 1e-100


@dataclass(frozen=True)
class MarginScale:
    """How a problem measures margins. `baseline` is the nominal one."""

    kind: str
    fails: str
    design_value: float
    baseline: float

    @property
    def sign(self) -> float:
        """Times a response, this gives a severity: more is always worse."""
        return 1.0 if self.fails == "above" else -1.0

    @property
    def headroom(self) -> float:
        return self.design_value - self.baseline

    def margin(self, level: ArrayLike) -> Floats:
        total = self.baseline + np.asarray(level, dtype=float)
        if self.kind == "difference":
            return self.sign * (self.design_value - total)
        return (self.design_value / np.maximum(total, _TINY)) ** self.sign

    def level(self, margin: ArrayLike) -> Floats:
        margin = np.asarray(margin, dtype=float)
        if self.kind == "difference":
            return self.headroom - self.sign * margin
        return self.design_value * np.maximum(margin, _TINY) ** -self.sign - self.baseline
