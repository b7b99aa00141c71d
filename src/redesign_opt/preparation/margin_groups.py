"""The rows of a policy, and the bounds on their margins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redesign_opt.errors import InputError
from redesign_opt.problem.margins import MarginDefinition


@dataclass(frozen=True)
class MarginGroup:
    """One row of a policy: the numbers of a mode, or those that several share.

    `name` is UNNAMED where the policy has plain numbers. An infinite window leaves the triggers
    free, even to lie on one side of the initial margin.
    """

    name: str
    margin: MarginDefinition
    tested: bool
    initial: tuple[float, float]
    redesign: tuple[float, float]
    window: float
    stated: frozenset[str] = frozenset()  # which of the two ranges are the user's

    @property
    def written(self) -> tuple[float, float]:
        """The initial margins that a rule may state: a design may have more than was searched."""
        return self.initial if "initial" in self.stated else (self.initial[0], np.inf)


def shared_group(groups: Sequence[MarginGroup], name: str) -> MarginGroup:
    """One slot for all of these: within every stated range, or else over all that were found."""
    tested = [own for own in groups if own.tested]
    ranges = {}
    for key, among in (("initial", groups), ("redesign", tested or groups)):
        lows, highs = zip(*(getattr(own, key) for own in among), strict=True)
        firm = [getattr(own, key) for own in among if key in own.stated]
        low = max((ends[0] for ends in firm), default=min(lows))
        high = min((ends[1] for ends in firm), default=max(highs))
        if low > high:
            raise InputError(
                f"the bounds on policy.{key} do not overlap, so no one policy serves all"
            )
        ranges[key] = (low, high)
    window = min(own.window for own in tested or groups)
    stated = frozenset().union(*(own.stated for own in groups))
    return MarginGroup(
        name,
        (tested or groups)[0].margin,
        bool(tested),
        ranges["initial"],
        ranges["redesign"],
        window,
        stated,
    )
