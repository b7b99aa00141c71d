"""Playing rules through the futures. Every figure, of the search or of a result, starts here."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.moves import Moves, PartStages, Policies
from redesign_opt.futures.similarity import design_change
from redesign_opt.reliability.part import BuiltDesigns

Builder = Callable[[Floats], BuiltDesigns]  # the design for each column of demands

_BATCH = 65_536  # policies times futures at once; it fits the processor's cache


@dataclass(frozen=True)
class Histories:
    """What happens to each rule (a row) in each future (a column).

    `redesigns`, `shifts` and `hazards_after` have an entry for each redesign of the moves. Hazards
    are logarithms, with a first axis for the modes.
    """

    moves: Moves
    redesigns: BuiltDesigns
    shifts: Floats
    costs: Floats
    pf_before: Floats
    pf_after: Floats
    hazards_before: Floats
    hazards_after: Floats

    def changes(self) -> Floats:
        """How far each redesign is from the tested design."""
        return _changes(self.moves, self.redesigns)


def play(
    stages: PartStages, futures: Futures, moves: Moves, builder: Builder | None = None
) -> Histories:
    """A `builder`, such as a Kriging fit, gives the redesigns in place of the part itself."""
    redesigns = (builder or stages.after.build)(moves.wanted)
    if futures.errors_change:
        shifts = futures.shifts_after(moves.futures, _changes(moves, redesigns))
    else:
        shifts = futures.shifts.take(moves.futures, axis=1)
    hazards_before = stages.before.log_hazards(moves.first, futures.shifts[:, None])
    hazards_after = stages.after.log_hazards(redesigns, shifts)
    pf_before = stages.before.system_pf(moves.first, hazards_before)
    return Histories(
        moves,
        redesigns,
        shifts,
        final(moves, moves.first.costs[:, None], redesigns.costs),
        pf_before,
        final(moves, pf_before, stages.after.system_pf(redesigns, hazards_after)),
        hazards_before,
        hazards_after,
    )


def final(moves: Moves, kept: np.ndarray, redesigned: np.ndarray) -> np.ndarray:
    """For each rule and future, the kept design's value or else the redesign's."""
    values = np.array(np.broadcast_to(kept, moves.redesigned.shape), order="C")
    values.ravel()[moves.rules * values.shape[1] + moves.futures] = redesigned
    return values


def in_batches(policies: Policies, futures: Futures) -> Iterator[slice]:
    size = max(1, _BATCH // len(futures.weights))
    return (slice(start, start + size) for start in range(0, len(policies), size))


def _changes(moves: Moves, redesigns: BuiltDesigns) -> Floats:
    return design_change(redesigns.dimensions(), moves.first.dimensions()[moves.rules])
