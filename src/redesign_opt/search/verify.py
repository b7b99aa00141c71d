"""Proposing policies, and examining them more exactly than they were found, until they hold.

A search takes its figures from the design map, from smoothed percentiles and from a finite number
of futures, and it seeks out the places where those are too kind. So whatever it proposes is
examined. If the examination sized new designs that change the figures, the policy is proposed
again as it was. If it misses a limit, it is proposed again with a larger **back-off**: how far
below its limits it aims, in log p_f.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.states import Indices
from redesign_opt.search.cases import Case

MOST_BACK_OFF = 0.8  # a policy that needs more is not mended by margin, so it is left as it is
_MOST_ATTEMPTS = 4  # nearly all hold at the first or the second
# A back-off grows by what was needed and by this much more, which triples each time. Without it,
# the attempts could creep up on a limit and never pass it.
_EXTRA_BACK_OFF = 0.004

Result = TypeVar("Result")


@dataclass(frozen=True)
class Examined(Generic[Result]):
    """What an examination found.

    Attributes:
        result: The proposed policy with its figures, in whatever form the caller wants.
        outdated: Whether it was proposed on figures that have changed since.
        needed: By how much more its log p_f must fall for it to hold.
    """

    result: Result
    outdated: bool = False
    needed: float = 0.0


# Proposes the policies of these rows with these back-offs, and examines them. It also returns the
# cases, with any designs that it has sized.
Attempt = Callable[
    [Sequence[Case], Indices, Floats], tuple[Sequence[Case], Sequence[Examined[Result]]]
]


def verify(
    cases: Sequence[Case], attempt: Attempt[Result], back_offs: Sequence[float]
) -> tuple[Sequence[Case], list[Result]]:
    """Attempt a policy for each of the first `back_offs`, and again those that do not hold.

    Return the refined cases, and each policy's last result. That may still miss a limit, as its
    figures then show.
    """
    results: dict[int, Result] = {}
    current = np.array(back_offs, dtype=float)
    extras = np.full(len(current), _EXTRA_BACK_OFF)
    pending = list(range(len(current)))
    for _ in range(_MOST_ATTEMPTS):
        if not pending:
            break
        rows, pending = pending, []
        cases, examinations = attempt(cases, np.array(rows), current[rows])
        for row, examined in zip(rows, examinations, strict=True):
            results[row] = examined.result
            if examined.outdated:
                pending.append(row)
            elif 0 < examined.needed <= MOST_BACK_OFF - current[row]:
                current[row] += examined.needed + extras[row]
                extras[row] *= 3
                pending.append(row)
    return cases, list(results.values())
