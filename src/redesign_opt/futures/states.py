"""Where each future stands: its design, what that was sized to, and the designs that it has met.

A test is a step from one `States` to the next. The rule reads the test and gives `Decisions`, and
`States.after` builds the redesigns that those call for.

Most futures keep their rule's first design. So that design is stored once a rule, and only the
redesigns are listed one by one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from redesign_opt.arrays import Flags, Floats
from redesign_opt.reliability.part import BuiltDesigns

Indices = NDArray[np.intp]
Builder = Callable[[Floats], BuiltDesigns]  # gives the design for each column of sizing targets


@dataclass(frozen=True)
class Redesigns:
    """A list of redesigns, ordered by rule and then by future.

    Attributes:
        rules: The rule that made each redesign.
        futures: The future in which it was made.
        targets: What it is sized to: a row a mode and a column a redesign.
    """

    rules: Indices
    futures: Indices
    targets: Floats

    def __len__(self) -> int:
        return len(self.futures)


@dataclass(frozen=True)
class Decisions:
    """What rules decide after one test.

    Attributes:
        unsafe: Whether the test shows a mode to be unsafe. Its axes are mode, rule and future.
        redesigned: Whether a rule (a row) redesigns in a future (a column).
        redesigns: One for each of those.
    """

    unsafe: Flags
    redesigned: Flags
    redesigns: Redesigns


@dataclass(frozen=True)
class States:
    """The state of each rule (a row) in each future (a column).

    Attributes:
        first_targets: What the first designs are sized to: a row a mode and a column a rule.
        first: Each rule's first design.
        decisions: What was decided after each test so far. Their redesigns are the designs met.
        redesigns: The latest redesign of each future that has had one.
        new_designs: The design of each of those.
    """

    first_targets: Floats
    first: BuiltDesigns
    decisions: tuple[Decisions, ...]
    redesigns: Redesigns
    new_designs: BuiltDesigns

    @classmethod
    def before_any_test(cls, first_targets: Floats, build: Builder) -> "States":
        """Size each rule's first design."""
        first, nobody = build(first_targets), np.zeros(0, dtype=np.intp)
        no_redesigns = Redesigns(nobody, nobody, first_targets[:, :0])
        return cls(first_targets, first, (), no_redesigns, _no_designs(first))

    def after(self, decisions: Decisions, build: Builder) -> "States":
        """Return the states once the redesigns that a test called for are sized."""
        so_far, redesigns = (*self.decisions, decisions), decisions.redesigns
        if len(self.redesigns):
            redesigned = self.redesigned | decisions.redesigned
            rules, futures = listed(redesigned)
            targets = _with_redesigns(
                self.targets(), redesigns, redesigns.targets, redesigned.shape
            )
            redesigns = Redesigns(rules, futures, targets[:, rules, futures])
        return States(self.first_targets, self.first, so_far, redesigns, build(redesigns.targets))

    @property
    def redesigned(self) -> Flags:
        """Whether each future has had a redesign, once a test has been made."""
        return _in_any([test.redesigned for test in self.decisions])

    @property
    def unsafe(self) -> Flags:
        """For each mode, whether any test has shown it to be unsafe."""
        return _in_any([test.unsafe for test in self.decisions])

    @property
    def for_safety(self) -> Flags:
        """Whether any test has shown any mode to be unsafe."""
        return np.logical_or.reduce(self.unsafe)

    def current(self, of_first: np.ndarray, of_redesigns: np.ndarray) -> np.ndarray:
        """Return a quantity for the design that each rule has in each future.

        Args:
            of_first: Its values for the first designs. The last two axes are rule and future, and
                either may have a length of 1. Before any test, these are returned as they are.
            of_redesigns: Its values for `new_designs`, along the last axis.
        """
        if not self.decisions:
            return of_first
        shape = self.decisions[0].redesigned.shape
        return _with_redesigns(of_first, self.redesigns, of_redesigns, shape)

    def targets(self) -> Floats:
        """Return what each mode was last sized to. The axes are mode, rule and future."""
        return self.current(self.first_targets[..., None], self.redesigns.targets)

    def signed_responses(self) -> Floats:
        """Return those of the current designs. The axes are mode, rule and future."""
        of_first = self.first.signed_responses[..., None]
        return self.current(of_first, self.new_designs.signed_responses)

    def costs(self) -> Floats:
        """Return those of the current designs."""
        return self.current(self.first.costs[:, None], self.new_designs.costs)


def listed(flags: Flags) -> tuple[Indices, Indices]:
    """Return the rule and the future of each flag that is set, faster than `np.nonzero` does."""
    rules = np.repeat(np.arange(len(flags)), np.count_nonzero(flags, axis=1))
    return rules, np.flatnonzero(flags) - rules * flags.shape[1]


def _with_redesigns(
    kept: np.ndarray, redesigns: Redesigns, new: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """Return the `kept` values for every rule and future, but the `new` ones at the redesigns."""
    values = np.array(np.broadcast_to(kept, (*new.shape[:-1], *shape)), order="C")
    places = redesigns.rules * shape[1] + redesigns.futures  # one flat index is quicker than two
    values.reshape(*new.shape[:-1], -1)[..., places] = new
    return values


def _in_any(flags_by_test: list[Flags]) -> Flags:
    return reduce(np.logical_or, flags_by_test)


def _no_designs(like: BuiltDesigns) -> BuiltDesigns:
    return BuiltDesigns(
        like.rows[:0],
        like.costs[:0],
        like.signed_responses[:, :0],
        like.past_onset[:, :0],
        lambda: like.dimensions()[:0],
        lambda: like.out_of_reach()[:0],
    )
