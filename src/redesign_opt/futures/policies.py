"""Margin policies as arrays, so that a whole population can be played at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.problem.by_mode import per_mode
from redesign_opt.problem.margins import MarginDefinition
from redesign_opt.problem.rules import Policy


class HasMargins(Protocol):
    """What one row of a policy is for: a failure mode, or a group of modes that share margins."""

    @property
    def name(self) -> str: ...
    @property
    def tested(self) -> bool: ...
    @property
    def margin(self) -> MarginDefinition: ...


@dataclass(frozen=True)
class Policies:
    """The four margins of `Policy`, each with a row a mode (or group) and a column a policy."""

    initial: Floats
    lower: Floats
    upper: Floats
    redesign: Floats

    def __len__(self) -> int:
        return self.initial.shape[1]

    def stacked(self) -> Floats:
        """Return one array, whose first axis is the four margins."""
        return np.array([self.initial, self.lower, self.upper, self.redesign])

    def take(self, columns: slice | np.ndarray) -> "Policies":
        """Return some of the policies."""
        return Policies(*self.stacked()[:, :, columns])

    @classmethod
    def joined(cls, populations: Sequence["Policies"]) -> "Policies":
        """Return the populations as one."""
        return cls(*np.concatenate([policies.stacked() for policies in populations], axis=-1))

    def take_rows(self, rows: Sequence[int]) -> "Policies":
        """Return the policies with these rows, which may repeat."""
        return Policies(*self.stacked()[:, list(rows)])


def as_arrays(modes: Sequence[HasMargins], policies: Sequence[Policy]) -> Policies:
    """Return the policies as arrays. A mode that is not tested gets triggers that never fire."""
    names = [mode.name for mode in modes]
    margins = np.empty((4, len(modes), len(policies)))
    for column, policy in enumerate(policies):
        initial, lower, upper, redesign = (
            per_mode(by_mode, names)
            for by_mode in (policy.initial, policy.lower, policy.upper, policy.redesign)
        )
        for row, (mode, name) in enumerate(zip(modes, names, strict=True)):
            if mode.tested:
                margins[:, row, column] = initial[name], lower[name], upper[name], redesign[name]
            else:
                margins[:, row, column] = initial[name], -np.inf, np.inf, initial[name]
    return Policies(*margins)


def signed_responses_at(modes: Sequence[HasMargins], margins: Floats) -> Floats:
    """Return the signed responses that have these margins. Both have a row a mode."""
    pairs = zip(modes, margins, strict=True)
    return np.array([mode.margin.to_signed(row) for mode, row in pairs])


def margins_at(modes: Sequence[HasMargins], signed_responses: Floats) -> Floats:
    """Return the margins of these signed responses. Both have a row a mode."""
    pairs = zip(modes, signed_responses, strict=True)
    return np.array([mode.margin.from_signed(row) for mode, row in pairs])
