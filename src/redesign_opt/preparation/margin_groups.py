"""The rows of a policy, and the bounds on their margins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.problem.margins import MarginDefinition

Interval = tuple[float, float]


@dataclass(frozen=True)
class MarginGroup:
    """One row of a policy: the margins of one mode, or those that several modes share.

    Attributes:
        name: The mode's; empty where the policy has plain numbers.
        margin: What its margins mean.
        tested: Whether the test measures any of its modes.
        initial: The initial margins to search.
        redesign: The redesign margins to search.
        window: How far a trigger may lie from the initial margin. If it is infinite, both may
            even lie on one side of that.
        stated: Which of "initial" and "redesign" the user has bounded.
        at_least: The minimum of `lower`. Both ranges are cut off there.
    """

    name: str
    margin: MarginDefinition
    tested: bool
    initial: Interval
    redesign: Interval
    window: float
    stated: frozenset[str] = frozenset()
    at_least: float = -np.inf

    def __post_init__(self) -> None:
        validate.set_fields(
            self,
            initial=_cut_off("initial", self.initial, self.at_least),
            redesign=_cut_off("redesign", self.redesign, self.at_least),
        )

    @property
    def written(self) -> Interval:
        """The initial margins that a rule may state: a design may have more than was searched."""
        return self.initial if "initial" in self.stated else (self.initial[0], np.inf)


def shared_group(groups: Sequence[MarginGroup], name: str) -> MarginGroup:
    """Return one group that serves all of these. Raises InputError if their bounds conflict."""
    redesigning = [group for group in groups if group.tested] or groups
    return MarginGroup(
        name=name,
        margin=redesigning[0].margin,
        tested=redesigning[0].tested,
        initial=_shared_range("initial", groups, [group.initial for group in groups]),
        redesign=_shared_range("redesign", redesigning, [group.redesign for group in redesigning]),
        window=min(group.window for group in redesigning),
        stated=frozenset().union(*(group.stated for group in groups)),
        at_least=max(group.at_least for group in groups),
    )


def _cut_off(key: str, ends: Interval, at_least: float) -> Interval:
    low, high = ends
    if high < at_least:  # each mode's own bounds were checked, so these are another mode's
        raise InputError(
            f"policy.{key} ends at {high:g}, which is under the policy.at_least = {at_least:g} of "
            "another mode or part, so no one policy serves all"
        )
    return max(low, at_least), high


def _shared_range(key: str, groups: Sequence[MarginGroup], ranges: list[Interval]) -> Interval:
    """Return the range within all that are stated; or if none is, over all that were found."""
    stated = [ends for group, ends in zip(groups, ranges, strict=True) if key in group.stated]
    if not stated:
        return min(low for low, _ in ranges), max(high for _, high in ranges)
    low, high = max(low for low, _ in stated), min(high for _, high in stated)
    if low > high:
        raise InputError(f"the bounds on policy.{key} do not overlap, so no one policy serves all")
    return low, high
