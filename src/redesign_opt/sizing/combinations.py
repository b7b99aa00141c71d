"""The combinations of stock sizes that may be the cheapest, beside continuous variables.

Nothing is assumed of the order of the sizes, which may be the rows of a catalogue. Every
combination is sized roughly for a few reference targets, all at once: see `rough_sizer`. That gives
each some planes under its merit. Those that meet no constraint, and those that another beats in
every way, are struck out. For any one target, the planes then rule out most of the rest.

`targets` has a row a mode and a column a target.
"""

from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.sizing.calculated import CONSTRAINT_WEIGHT, MET, SHORTFALL_WEIGHT
from redesign_opt.sizing.design_set import Combination
from redesign_opt.sizing.local_sizer import NO_TARGET, LocalSizer
from redesign_opt.sizing.measures import Figures
from redesign_opt.sizing.rough_sizer import RoughSizer
from redesign_opt.sizing.scan import Scan

_REFERENCE_TARGETS = 6  # besides the lightest and the safest; more planes rule out little more
_ROUNDS = 6  # of rough sizing for many targets; after these, only near ties are left open
_BOUNDS_AT_ONCE = 2_000_000  # combinations times targets, which bounds the memory


@dataclass(frozen=True)
class Candidate:
    """A combination that may be the best for a target.

    Attributes:
        start: Its roughly sized design.
        bound: None of its designs has a lower merit.
    """

    start: Floats
    bound: float


class Combinations:
    """The combinations that are not struck out, with their planes.

    Attributes:
        scan: The given one, with the roughly sized designs that some target would get.
    """

    def __init__(self, local: LocalSizer, scan: Scan) -> None:
        self._rough = RoughSizer(local)
        self._measures = local.measures
        self._counts = tuple(local.design_set.counts)
        self.scan = scan

        self._numbers = np.arange(len(self._rough.picks))
        modes = len(scan.signed_responses)
        # The axes are (combination, plane), and then the mode.
        self._bounds = np.empty((len(self._numbers), 0))
        self._estimates = np.empty((len(self._numbers), 0))
        self._slopes = np.empty((len(self._numbers), 0, modes))

        self._add_plane(np.full(modes, NO_TARGET))
        least_objectives = self._at(self._bounds, np.full((modes, 1), NO_TARGET))[:, 0]
        if self.scan.meets_constraints:  # or else the nearest to them is wanted
            # A broken constraint adds more to the merit than costs differ by.
            dearest = self._rough.highest_objective + SHORTFALL_WEIGHT * CONSTRAINT_WEIGHT * MET
            may_be_feasible = least_objectives < dearest
            self._keep(may_be_feasible)
            least_objectives = least_objectives[may_be_feasible]

        self._safest = np.full((len(self._rough.picks), modes), np.inf)
        least_responses = np.array([self._add_safest(mode) for mode in range(modes)])
        self._keep(self.scan.least_objectives(least_responses) >= least_objectives)

        useful = self.scan.non_dominated().signed_responses  # by rising cost
        evenly_spaced = np.linspace(0, useful.shape[1] - 1, _REFERENCE_TARGETS).astype(int)
        for column in np.unique(evenly_spaced):
            self._add_plane(useful[:, column])

    def __len__(self) -> int:
        return len(self._numbers)

    def safest(self, picks: Combination) -> Floats:
        """Return the least signed response that a combination was seen to reach in each mode."""
        return self._safest[np.ravel_multi_index(picks, self._counts)]

    def candidates(self, target: Floats, to_beat: float) -> list[Candidate]:
        """Return the combinations that may have a merit under `to_beat`, the likeliest first."""
        numbers = self._numbers[self._at(self._bounds, target[:, None])[:, 0] < to_beat]
        targets = np.tile(target[:, None], len(numbers))
        sizings = self._rough.size(numbers, targets, np.full(len(numbers), to_beat))
        bounds = sizings.bounds - sizings.slopes @ target
        starts = self._rough.designs(numbers, sizings.points)
        # A rough design that is a trifle short has a high merit, which its estimate sees through.
        order = np.argsort(np.minimum(sizings.merits, sizings.estimates - sizings.slopes @ target))
        return [Candidate(starts[row], bounds[row]) for row in order if bounds[row] < to_beat]

    def least_merits(self, targets: Floats, to_beat: Floats) -> Floats:
        """Return, for each target, the merit of a roughly sized design that is under `to_beat`.

        Where none is found, it is `to_beat` itself.
        """
        count = 1 + len(self) * targets.shape[1] // _BOUNDS_AT_ONCE
        batches = np.array_split(np.arange(targets.shape[1]), count)
        return np.hstack([self._least_merits(targets[:, rows], to_beat[rows]) for rows in batches])

    def _least_merits(self, targets: Floats, to_beat: Floats) -> Floats:
        """Size, in rounds, each combination's and each target's most promising task.

        A task's plane holds for the other targets too, and so settles many of them.
        """
        estimates = self._at(self._estimates, targets)
        hopeful = (estimates < to_beat).any(axis=1)
        numbers, estimates, least = self._numbers[hopeful], estimates[hopeful], to_beat.copy()
        for _ in range(_ROUNDS):
            promises = least - estimates
            if not (promises > 0).any():
                break
            chosen = np.zeros(promises.shape, dtype=bool)
            chosen[np.arange(len(numbers)), promises.argmax(axis=1)] = True
            chosen[promises.argmax(axis=0), np.arange(len(least))] = True
            rows, columns = np.nonzero(chosen & (promises > 0))

            sizings = self._rough.size(numbers[rows], targets[:, columns], least[columns])
            np.minimum.at(least, columns, sizings.merits)
            planes = sizings.estimates[:, None] - sizings.slopes @ targets
            sized, firsts = np.unique(rows, return_index=True)
            estimates[sized] = np.maximum(estimates[sized], np.maximum.reduceat(planes, firsts))
            estimates[rows, columns] = np.inf
        return least

    def _at(self, heights: Floats, targets: Floats) -> Floats:
        """Return each combination's highest plane at each target, from their `heights` at 0."""
        highest = np.full((len(self), targets.shape[1]), -np.inf)
        for plane in range(heights.shape[1]):
            at_targets = heights[:, plane, None] - self._slopes[:, plane] @ targets
            np.maximum(highest, at_targets, out=highest)
        return highest

    def _add_plane(self, target: Floats) -> Figures:
        """Size every combination roughly for a target, and return the figures of the designs."""
        targets = np.tile(target[:, None], len(self))
        sizings = self._rough.size(self._numbers, targets, np.full(len(self), np.inf))
        self._bounds = np.column_stack([self._bounds, sizings.bounds])
        self._estimates = np.column_stack([self._estimates, sizings.estimates])
        self._slopes = np.concatenate([self._slopes, sizings.slopes[:, None]], axis=1)
        designs = self._rough.designs(self._numbers, sizings.points)
        figures = self._measures.figures(designs)
        self.scan = self.scan.with_best_of(designs, figures)
        return figures

    def _add_safest(self, mode: int) -> Floats:
        """Size for a target beyond reach in one mode, and return bounds on its signed response."""
        target = np.full(self._slopes.shape[2], NO_TARGET)
        target[mode] = self.scan.signed_responses[mode].min() - 1
        figures = self._add_plane(target)
        self._safest[self._numbers, mode] = figures.signed_responses[mode]
        # No design is safer than where the new plane passes the cost of the dearest.
        at_target = self._bounds[:, -1] - self._slopes[:, -1] @ target
        shortfalls = (at_target - self._rough.highest_objective) / SHORTFALL_WEIGHT
        return np.where(shortfalls > 0, target[mode] + shortfalls, -np.inf)

    def _keep(self, rows: Flags) -> None:
        self._numbers, self._slopes = self._numbers[rows], self._slopes[rows]
        self._bounds, self._estimates = self._bounds[rows], self._estimates[rows]
