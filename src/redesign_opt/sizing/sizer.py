"""The cheapest design with given margins (Eqs. 3, 4 and 7 of the 2014 paper, for any modes).

What is asked for is a demand in each mode: see `MarginScale.demand`. Where no design meets them
all, sizing gives the one that falls short by least.
"""

import copy
import itertools
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import InputError
from redesign_opt.models.model import Model
from redesign_opt.models.parallel.pool import progress
from redesign_opt.models.parallel.tasks import Result, Task
from redesign_opt.problem.problem import Problem
from redesign_opt.sizing.calculated import CONSTRAINT_WEIGHT, CalculatedDesign, sized_in
from redesign_opt.sizing.design_set import DesignSet, Picks
from redesign_opt.sizing.measures import Figures, Measures, Values
from redesign_opt.sizing.minimise import FEASIBLE, minimise_in_box
from redesign_opt.sizing.scan import Scan, designs_to_scan

ANY_DEMAND = 200.0
ALL_COMBINATIONS = 256  # a thorough search sizes every combination of stock sizes, up to this many
_TIE_BREAK = 1e-5  # of two designs that cost the same, prefer the safer
_NO_GAIN = 1e-5  # of the objective
_ON_A_LINE = 128
_SCANNED_AT_ONCE = 16_384
# Design variables times modes. A smaller part is sized in less time than workers take to start.
_LARGE_PART = 12
_LARGE_BATCH = 4  # sizings: fewer do not repay sending the sizer to the workers


@dataclass(frozen=True)
class Span:
    """Of one combination of stock sizes: designs from its lightest to its safest, and its reach."""

    designs: list[CalculatedDesign]
    least_demands: Floats


class Sizer:
    """Sizes within `bounds`. Raises InputError if no design there meets the constraints."""

    def __init__(
        self, problem: Problem, model: Model, bounds: Floats, only: Collection[str] | None = None
    ) -> None:
        self.problem, self.model, self.design_set = problem, model, DesignSet(problem, bounds)
        self._spans: dict[tuple[int, ...], Span] = {}
        designs = designs_to_scan(self.design_set)
        first = model.nominal(designs[:: 1 + len(designs) // 2048])
        self.measures = Measures(
            problem, model, first, problem.constraints if only is None else only
        )
        pieces = np.array_split(designs, 1 + len(designs) // _SCANNED_AT_ONCE)
        found = [self.figures(piece) for piece in pieces] if len(designs) >= 2048 else []
        self.scan = Scan(self.design_set, designs, _joined(found or [self.measures.figures(first)]))
        self._noise = self._measured_noise() if self.design_set.dimensions else 0.0
        if only is None and np.ptp(bounds, axis=0).any() and not self._is_feasible():
            raise InputError(self._conflict())

    def within(self, bounds: Floats) -> "Sizer":
        """For `with_same_sizes` within narrower bounds, which needs no scan of its own."""
        narrower = copy.copy(self)
        narrower.design_set, narrower._spans = DesignSet(self.problem, bounds), {}
        return narrower

    def size_all(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], stage: str
    ) -> list[Result]:
        """Return `work(task)` for every sizing task, in parallel if part and batch are large."""
        is_large_part = len(self.problem.design) * len(self.model.modes) >= _LARGE_PART
        if is_large_part and len(tasks) >= _LARGE_BATCH:
            return self.model.in_parallel(work, tasks, stage)
        return [work(task) for task in progress(tasks, self.model.settings, stage, len(tasks))]

    def figures(self, designs: Floats) -> Figures:
        return self.measures.figures(self.model.nominal(designs))

    def assess(self, design: Floats) -> CalculatedDesign:
        return sized_in(design[None], self.figures(design[None]), 0)

    @cached_property
    def lightest(self) -> CalculatedDesign:
        """The cheapest design that meets the constraints, whatever its margins."""
        return self.cheapest(np.full(len(self.model.modes), ANY_DEMAND), tries=2)

    def cheapest(
        self, wanted: Floats, starts: Sequence[Floats] = (), *, tries: int = 6
    ) -> CalculatedDesign:
        """The best design found from `starts`, and from `tries` good ones that lie far apart."""
        (scanned,) = self.scan.best_for(wanted[:, None])
        if not self.design_set.dimensions:
            return scanned
        origins = [*starts, *self.scan.far_apart(wanted, tries)]
        if self.design_set.sizes:
            found = [self._search_sizes(wanted, origins, thorough=tries > 0)]
        else:
            found = self.size_all(partial(self.with_same_sizes, wanted), origins, "sizing a design")
        if scanned.merit(wanted) < min(own.merit(wanted) for own in found):
            found += [
                self.with_same_sizes(wanted, scanned.design),
                replace(scanned, converged=False),
            ]
        # A design that has converged is not given up for one that is better by rounding.
        return min(found, key=lambda own: own.merit(wanted) - 1e-5 * own.converged)

    def with_same_sizes(self, wanted: Floats, start: Floats) -> CalculatedDesign:
        """A local optimum in the continuous variables, with the stock sizes of `start`."""
        picks, point = (
            np.array([self.design_set.picks(start)], dtype=np.intp),
            self.design_set.point(start),
        )
        found = self._least_cost(wanted, point, picks, may_give_up=True)
        if not found.shortfall(wanted):
            return found
        nearest = self._least_shortfall(wanted, found, picks)
        if not nearest.meets_constraints:
            return nearest
        reachable = np.maximum(wanted, nearest.signed_responses + FEASIBLE / 10)
        found = self._least_cost(reachable, self.design_set.point(nearest.design), picks)
        # The room that it was given to move in is no gain, and would lose to a corner of the scan.
        at_the_edge = nearest.shortfall(wanted) and found.objective > nearest.objective - _NO_GAIN
        if at_the_edge or found.shortfall(reachable):
            return replace(nearest, converged=nearest.converged and bool(nearest.shortfall(wanted)))
        # At the edge of its reach there is no room to move, and an optimiser cannot say more.
        return replace(found, converged=nearest.converged) if found.shortfall(wanted) else found

    def span(self, picks: tuple[int, ...]) -> Span:
        """What these stock sizes can do."""
        if picks not in self._spans:
            sizes, middle = np.array([picks]), np.full(self.design_set.dimensions, 0.5)
            modes, utmost = len(self.model.modes), self.scan.signed_responses.min(axis=1) - 1
            lightest = self._least_cost(np.full(modes, ANY_DEMAND), middle, sizes, may_give_up=True)
            safest = self._least_shortfall(utmost, lightest, sizes)
            alone = np.where(np.eye(modes), utmost, ANY_DEMAND) if modes > 1 else ()
            safe = [safest, *(self._least_shortfall(own, safest, sizes) for own in alone)]
            start, end = self.design_set.point(np.array([lightest.design, safest.design]))
            designs = self.design_set.designs(np.linspace(start, end, _ON_A_LINE), sizes)
            figures = self.figures(designs)
            rows = np.flatnonzero((figures.violations <= FEASIBLE).all(axis=0)).tolist()
            self._spans[picks] = Span(
                [sized_in(designs, figures, row) for row in rows],
                np.min([own.signed_responses for own in safe], axis=0),
            )
        return self._spans[picks]

    def _least_cost(
        self, wanted: Floats, start: Floats, picks: Picks, *, may_give_up: bool = False
    ) -> CalculatedDesign:
        seen: dict[bytes, Values] = {}  # the optimum is among these, and needs no call of its own

        def measure(points: Floats) -> Floats:
            designs = self.design_set.designs(points, picks)
            values = self.model.nominal(designs)
            seen[designs[0].tobytes()] = {name: own[:, :1].copy() for name, own in values.items()}
            tie_break = _TIE_BREAK * self.measures.overall_severity(values)
            objectives = self.measures.objectives(values) + tie_break
            return np.vstack([objectives, self.measures.excesses(values, wanted)])

        found = minimise_in_box(measure, start, self._noise, may_give_up=may_give_up)
        design = self._design_at(found.point, picks)
        values = seen.get(design.tobytes()) or self.model.nominal(design[None])
        sized = sized_in(design[None], self.measures.figures(values), 0)
        return replace(sized, converged=found.converged)

    def _least_shortfall(
        self, wanted: Floats, start: CalculatedDesign, picks: Picks
    ) -> CalculatedDesign:
        """Each mode and constraint gets a variable of its own, for how far it falls short."""
        owners, count = self.measures.owners, self.design_set.dimensions
        excesses = self.measures.excesses(self.model.nominal(start.design[None]), wanted)[:, 0]
        slacks = np.zeros(owners.max() + 1)
        np.maximum.at(slacks, owners, excesses)
        weights = np.where(np.arange(len(slacks)) < len(wanted), 1, CONSTRAINT_WEIGHT)
        most = max(1.0, 2 * slacks.max())

        def measure(points: Floats) -> Floats:
            values = self.model.nominal(self.design_set.designs(points[:, :count], picks))
            allowed = most * points[:, count:].T
            excesses = self.measures.excesses(values, wanted) - allowed[owners]
            return np.vstack([weights @ allowed, excesses])

        found = minimise_in_box(
            measure, np.append(self.design_set.point(start.design), slacks / most), self._noise
        )
        nearest = self.assess(self._design_at(found.point[:count], picks))
        nearest = min(nearest, start, key=lambda own: own.shortfall(wanted))
        return replace(nearest, converged=found.converged)

    def _design_at(self, point: Floats, picks: Picks) -> Floats:
        point = np.where(np.abs(point - point.round()) < 1e-9, point.round(), point)
        return self.design_set.designs(point[None], picks)[0]

    def _search_sizes(
        self, wanted: Floats, origins: list[Floats], *, thorough: bool
    ) -> CalculatedDesign:
        """Walk from each origin to better combinations of stock sizes, sizing each one tried."""
        tried: dict[tuple[int, ...], CalculatedDesign] = {}

        def sized(picks: tuple[int, ...], near: Floats) -> CalculatedDesign:
            if picks not in tried:
                start = self.design_set.designs(
                    self.design_set.point(near)[None], np.array([picks])
                )[0]
                tried[picks] = self.with_same_sizes(wanted, start)
            return tried[picks]

        def best_of(found: Collection[CalculatedDesign]) -> CalculatedDesign:
            return min(found, key=lambda own: own.merit(wanted))

        counts = self.design_set.counts
        best = best_of([sized(self.design_set.picks(origin), origin) for origin in origins])
        if thorough and self.design_set.combinations <= ALL_COMBINATIONS:
            return best_of([sized(picks, best.design) for picks in np.ndindex(*counts)])
        stride = max(1, int(counts.max()) // 8) if thorough else 1
        while stride:
            moves = stride * _moves(len(counts), 2 if thorough and stride == 1 else 1)
            around = np.clip(self.design_set.picks(best.design) + moves, 0, counts - 1).tolist()
            better = best_of([best, *(sized(tuple(picks), best.design) for picks in around)])
            stride, best = (stride // 2 if better is best else stride), better
        return best

    def _measured_noise(self) -> float:
        """In the log cost and demands, as single precision or a solver's tolerance leaves it."""
        points = stream(0, "noise").uniform(0.2, 0.8, (5, self.design_set.dimensions))
        along = points[:, None] + 1e-5 * np.arange(6)[:, None]
        figures = self.figures(
            self.design_set.designs(np.concatenate(along), self.design_set.counts[None] // 2)
        )
        values = np.vstack([figures.objectives, figures.signed_responses]).reshape(
            -1, *along.shape[:2]
        )
        noise = float(np.median(np.abs(np.diff(values, 3)).max(axis=(0, 2)))) / 4
        return noise if noise > 1e-13 else 0.0

    def _is_feasible(self) -> bool:
        return self.scan.meets_constraints or self.lightest.meets_constraints

    def _conflict(self) -> str:
        """Name constraints that cannot hold together, though any fewer of them can."""
        names = list(self.measures.constraints)
        for name in self.measures.constraints:
            others = [other for other in names if other != name]
            if (
                others
                and not Sizer(
                    self.problem, self.model, self.design_set.bounds, others
                )._is_feasible()
            ):
                names = others
        listed = " and ".join(f"'{name}'" for name in names)
        which = f"the constraints {listed} together" if names[1:] else f"the constraint {listed}"
        return f"no design within the design bounds meets {which}; relax it, or widen the bounds"


def _moves(variables: int, reach: int) -> Picks:
    """Changes of one or two stock sizes at once, by up to `reach` sizes each."""
    moves = []
    for pair in itertools.combinations(range(variables), min(2, variables)):
        for steps in itertools.product(range(-reach, reach + 1), repeat=len(pair)):
            moves.append(np.zeros(variables, dtype=np.intp))
            moves[-1][list(pair)] = steps
    return np.unique(moves, axis=0)


def _joined(pieces: Sequence[Figures]) -> Figures:
    columns = zip(*(vars(piece).values() for piece in pieces), strict=True)
    return Figures(*(np.concatenate(column, axis=-1) for column in columns))
