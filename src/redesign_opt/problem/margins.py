"""The arithmetic of margins: from a nominal response, called its level, to a margin and back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt.arrays import Floats

KINDS = ["difference", "factor", "margin_of_safety"]
_TINY = 1e-100


@dataclass(frozen=True)
class MarginScale:
    """How a mode measures margins. `baseline` is the nominal one."""

    kind: str
    fails: str
    design_value: float
    baseline: float
    factor_of_safety: float = 1.0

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
        total = np.maximum(total, _TINY)
        factor = self.design_value / total if self.fails == "above" else total / self.design_value
        return factor if self.kind == "factor" else factor / self.factor_of_safety - 1

    def level(self, margin: ArrayLike) -> Floats:
        margin = np.asarray(margin, dtype=float)
        if self.kind == "difference":
            return self.headroom - self.sign * margin
        factor = margin if self.kind == "factor" else (margin + 1) * self.factor_of_safety
        return self.design_value * np.maximum(factor, _TINY) ** -self.sign - self.baseline

    def demand(self, margin: ArrayLike) -> Floats:
        """The logarithm of the level, signed so that more is worse. An error only shifts it."""
        return self.sign * np.log(np.maximum(self.level(margin), _TINY))

    def margin_at(self, demand: ArrayLike) -> Floats:
        """The inverse of `demand`."""
        return self.margin(np.exp(self.sign * np.asarray(demand)))
