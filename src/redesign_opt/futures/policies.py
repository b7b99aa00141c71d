"""Margin policies as arrays, so that a whole population can be played at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.problem.by_mode import per_mode
from redesign_opt.problem.margins import MarginDefinition
from redesign_opt.problem.rules import MarginRule, triggers_of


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
    """The margins of policies, with a row a mode (or group) and a column a policy.

    `lower`, `upper` and `redesign` have a further, first axis for the tests of the programme.
    """

    initial: Floats
    lower: Floats
    upper: Floats
    redesign: Floats

    @classmethod
    def without_redesign(cls, initial: Floats, tests: int = 1) -> "Policies":
        """Return policies whose triggers never fire, in new arrays that may be filled in."""
        redesign = np.array([initial] * tests)
        never = np.full(redesign.shape, np.inf)
        return cls(initial, -never, never, redesign)

    @classmethod
    def from_stacked(cls, margins: Floats) -> "Policies":
        """Return the policies of which these are the `stacked` margins."""
        return cls(margins[0], margins[1::3], margins[2::3], margins[3::3])

    @classmethod
    def joined(cls, populations: Sequence["Policies"]) -> "Policies":
        """Return the populations as one."""
        stacks = [policies.stacked() for policies in populations]
        return cls.from_stacked(np.concatenate(stacks, axis=-1))

    def __len__(self) -> int:
        return self.initial.shape[1]

    def stacked(self) -> Floats:
        """Return one array: `initial`, and then each test's `lower`, `upper` and `redesign`."""
        by_test = np.stack([self.lower, self.upper, self.redesign], axis=1)
        return np.concatenate([self.initial[None], *by_test])

    def take(self, columns: slice | np.ndarray) -> "Policies":
        """Return some of the policies."""
        margins = self.initial, self.lower, self.upper, self.redesign
        return Policies(*(array[..., columns] for array in margins))

    def take_rows(self, rows: Sequence[int]) -> "Policies":
        """Return the policies with these rows, which may repeat."""
        margins = self.initial, self.lower, self.upper, self.redesign
        return Policies(*(array.take(rows, axis=-2) for array in margins))


def as_arrays(
    modes: Sequence[HasMargins], policies: Sequence[MarginRule], tests: int = 1
) -> Policies:
    """Return the policies as arrays, for their own tests or this many, whichever is more.

    Where a policy has no margins, as for a mode that a test does not measure, its triggers never
    fire. A `Policy` has them for the first test only.
    """
    names, by_policy = [mode.name for mode in modes], [triggers_of(policy) for policy in policies]
    initial = [list(per_mode(policy.initial, names).values()) for policy in policies]
    arrays = Policies.without_redesign(np.transpose(initial), max(tests, *map(len, by_policy)))
    tested_rows = {mode.name: row for row, mode in enumerate(modes) if mode.tested}
    for column, by_test in enumerate(by_policy):
        for place, triggers in enumerate(by_test):
            for array, margins in [
                (arrays.lower, triggers.lower),
                (arrays.upper, np.inf if triggers.upper is None else triggers.upper),
                (arrays.redesign, triggers.redesign),
            ]:
                for name, margin in per_mode(margins, tested_rows).items():
                    array[place, tested_rows[name], column] = margin
    return arrays


def signed_responses_at(modes: Sequence[HasMargins], margins: Floats) -> Floats:
    """Return the signed responses that have these margins. Both have a row a mode."""
    pairs = zip(modes, margins, strict=True)
    return np.array([mode.margin.to_signed(row) for mode, row in pairs])


def margins_at(modes: Sequence[HasMargins], signed_responses: Floats) -> Floats:
    """Return the margins of these signed responses. Both have a row a mode."""
    pairs = zip(modes, signed_responses, strict=True)
    return np.array([mode.margin.from_signed(row) for mode, row in pairs])
