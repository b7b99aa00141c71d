"""The kinds of margin, and the arithmetic from a nominal response to a margin and back.

A margin must rise as the design gets safer. Every kind but "difference" is taken to be a ratio,
without a unit. To add such a kind:

1. Add it to KINDS, and its arithmetic to `from_response` and `to_response`. Sizing, the futures
   and the search need nothing else.
2. Refuse the values that it cannot have in `check_margin`, in defaults.py. Add the value that
   means no margin at all to _NO_MARGIN, in assessment/checks/minimum.py.
3. In report/text, name it in MARGIN_NAMES (wording.py), and give its formula in
   `margin_definition` (sentences.py).
4. List it in problem.schema.json, docs/problem-file.md and the docstrings of Mode and Problem.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt.arrays import Floats
from redesign_opt.problem.response_scale import SMALLEST_RESPONSE, LinearScale, LogScale, Scale

KINDS = {  # with what a message calls each
    "difference": "a difference",
    "factor": "a safety factor",
    "margin_of_safety": "a margin of safety",
}


@dataclass(frozen=True)
class MarginDefinition:
    """How a mode's margin follows from its nominal response.

    With the total T = baseline + response, a part that fails above its design value D has:

        difference         D - T
        factor             D / T
        margin_of_safety   D / T / factor_of_safety - 1

    For a part that fails below, D and T change places.

    Attributes:
        kind: One of KINDS.
        fails: "above" or "below".
        design_value: The allowable that sizing uses.
        baseline: The nominal value of what is added to the response, and has no model error.
        factor_of_safety: For a margin of safety only.
        offset_unit: If the mode's errors are offsets, the unit of its linear scale, in the
            response's: ten times the spread of its errors, allowable and baseline together.
    """

    kind: str
    fails: str
    design_value: float
    baseline: float
    factor_of_safety: float = 1.0
    offset_unit: float | None = None

    @property
    def sign(self) -> float:
        """1 or -1, so that a response times it is always worse when it is larger."""
        return 1.0 if self.fails == "above" else -1.0

    @property
    def has_offsets(self) -> bool:
        """Whether the mode's errors are added to its response, and do not multiply it."""
        return self.offset_unit is not None

    @property
    def scale(self) -> Scale:
        if self.offset_unit is None:
            return LogScale(self.sign)
        return LinearScale(self.sign, self.headroom, self.offset_unit)

    @property
    def headroom(self) -> float:
        """The response that brings the total to the design value."""
        return self.design_value - self.baseline

    def from_response(self, response: ArrayLike) -> Floats:
        """Return the margin of a design with this nominal response."""
        total = self.baseline + np.asarray(response, dtype=float)
        if self.kind == "difference":
            return self.sign * (self.design_value - total)
        total = np.maximum(total, SMALLEST_RESPONSE)
        factor = self.design_value / total if self.fails == "above" else total / self.design_value
        return factor if self.kind == "factor" else factor / self.factor_of_safety - 1

    def to_response(self, margin: ArrayLike) -> Floats:
        """Return the nominal response that has this margin."""
        margin = np.asarray(margin, dtype=float)
        if self.kind == "difference":
            return self.headroom - self.sign * margin
        factor = margin if self.kind == "factor" else (margin + 1) * self.factor_of_safety
        total = self.design_value * np.maximum(factor, SMALLEST_RESPONSE) ** -self.sign
        return total - self.baseline

    def from_signed(self, signed_response: ArrayLike) -> Floats:
        """Return the margin of a design with this signed response."""
        return self.from_response(self.scale.response(signed_response))

    def to_signed(self, margin: ArrayLike) -> Floats:
        """Return the signed response that has this margin: the target for sizing to it."""
        return self.scale.signed(self.to_response(margin))
