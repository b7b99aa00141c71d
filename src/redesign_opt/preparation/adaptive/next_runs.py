"""The best runs to make next: spread out while there is no fit, and then where it matters."""

from collections.abc import Collection, Sequence

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.errors import InputError
from redesign_opt.models.fits.fitting import Fit
from redesign_opt.models.fits.scales import Scales
from redesign_opt.models.fits.selection import Doubt, doubt_of, farthest, most_telling
from redesign_opt.models.model import Model, relative_weights
from redesign_opt.models.solvers.plan import (
    covered_ranges,
    only_sizes,
    plan_runs,
    rounded,
    varying_in,
)
from redesign_opt.models.solvers.store import Point
from redesign_opt.preparation.adaptive.focus import Focus, focus_of
from redesign_opt.problem.distributions import from_normal
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.variables import Inputs, InputSpace
from redesign_opt.reliability.fit_error import AT_FAILURE, AT_NOMINAL, POINTS

_SPREAD_OUT, _ANYWHERE = 512, 64  # candidates from all over the ranges: without a fit, and with one
# From the middle of the failures, in steps to one of them. A pair shows the curvature across them.
_ACROSS = 1.0, -1.0, 1.8, -1.8
_FARTHEST_SCORE = 6.0
_LEEWAY = 0.1  # of its range, by which an earlier run may lie outside a variable's


class Chooser:
    """Chooses runs in the variables that the model takes, its `names`."""

    def __init__(self, problem: Problem, names: Collection[str], seed: int = 0) -> None:
        self.problem, self.seed, self.ranges = problem, seed, covered_ranges(problem, names)
        self.varying, self._sizes = varying_in(self.ranges), only_sizes(problem)
        self._ends = {name: np.array(own) for name, own in self.ranges.items()}
        space = InputSpace(problem.design, problem.random, {}, names)
        for name, distribution in space.varying.items():
            far = from_normal(distribution, [[-_FARTHEST_SCORE], [_FARTHEST_SCORE]])
            nominal = np.array(problem.design[name].bounds if name in problem.design else [0.0])
            reached = space.varied(name, nominal, far)
            # A solver is not to be given a negative thickness for the sake of a far tail.
            floor = self.ranges[name][0] / 2 if self.ranges[name][0] > 0 else -np.inf
            self._ends[name] = np.array([max(reached.min(), floor), reached.max()])
        design_set = np.array([self.ranges[name] for name in self.varying]).T
        self._scales = Scales(design_set, log_inputs=True, log_values=False)

    def is_relevant(self, point: Point) -> bool:
        """Whether an earlier run is of these variables, and within their reach."""
        if point.keys() != self._ends.keys():
            return False
        for name, (low, high) in self._ends.items():
            leeway = _LEEWAY * (high - low) + 1e-12 * abs(high)
            if not low - leeway <= point[name] <= high + leeway:
                return False
        return True

    def focus(self, model: Model) -> Focus | None:
        """None if the fit is still so poor that, by it, the part cannot be sized."""
        try:
            return focus_of(self.problem, model)
        except InputError:
            return None

    def choose(
        self, count: int, focus: Focus | None, good: Sequence[Point], failed: Sequence[Point]
    ) -> Inputs:
        """Up to `count` runs, given those that are `good` and those that `failed`."""
        pool = _ANYWHERE if focus else _SPREAD_OUT
        anywhere = plan_runs(self.problem, self.ranges, max(pool, 2 * count), self.seed)
        doubtful = focus and any(
            fit.rivals for name in focus.signs for fit in _fits(focus.regions.model, name)
        )
        groups = [] if focus is None else _near(focus)
        candidates = self.planned([*groups, anywhere] if doubtful or not groups else groups)
        scaled = self._scaled(candidates)
        made, lost = (self._scaled(as_inputs(own, self.varying)) for own in (good, failed))
        rows = np.sort(np.unique(scaled, axis=0, return_index=True)[1])
        rows = rows[_is_promising(scaled[rows], made, lost)]
        candidates = {name: own[rows] for name, own in candidates.items()}
        doubts = _doubts(focus, candidates) if focus and len(rows) else []
        chosen = most_telling(doubts, count) if doubts else farthest(made, scaled[rows], count)
        runs = {name: own[chosen] for name, own in candidates.items()}
        for name in self._sizes.keys() & set(self.varying) if chosen else ():
            if missing := self._missing_size(name, [*(own[name] for own in good), *runs[name]]):
                runs[name][-1] = missing[0]
        return runs

    def lacks_sizes(self, good: Sequence[Point]) -> bool:
        """Whether a fit to these runs would have too few of some variable's stock sizes."""
        names = self._sizes.keys() & set(self.varying)
        return any(self._missing_size(name, [own[name] for own in good]) for name in names)

    def _missing_size(self, name: str, taken: Sequence[float]) -> list[float]:
        """The middle one of those not `taken`, if that leaves fewer than three."""
        others = np.setdiff1d(self._sizes[name], taken).tolist()
        return others[len(others) // 2 :][:1] if len(set(taken)) < 3 else []

    def planned(self, groups: Sequence[Inputs]) -> Inputs:
        """One after another, and rounded as runs are."""
        runs = {}
        for name, (low, high) in self.ranges.items():
            values = np.clip(np.concatenate([own[name] for own in groups]), *self._ends[name])
            is_exact = name in self._sizes or low == high
            runs[name] = values if is_exact else rounded(values, low, high)
        return runs

    def _scaled(self, inputs: Inputs) -> Floats:
        return self._scales.inputs(np.column_stack([inputs[name] for name in self.varying]))


def as_inputs(points: Sequence[Point], names: Collection[str]) -> Inputs:
    return {name: np.array([point[name] for point in points], dtype=float) for name in names}


def _is_promising(candidates: Floats, good: Floats, failed: Floats) -> Flags:
    """Those not yet run; if possible, only those nearer a good run than a failed one."""
    to_good, to_failed = (
        np.linalg.norm(candidates[:, None] - own, axis=-1).min(axis=1, initial=np.inf)
        for own in (good, failed)
    )
    new = np.minimum(to_good, to_failed) > 1e-6
    hopeful = new & (to_good <= to_failed)
    return hopeful if hopeful.any() else new


def _near(focus: Focus) -> list[Inputs]:
    """Each design at nominal values; and for each mode, amid its failures, beyond, and across."""
    regions, designs = focus.regions, focus.designs
    groups, rows = [regions.model.space.nominal(designs)], np.arange(len(designs))
    for mode in range(len(regions.drawn)):
        groups += [regions.centres(mode, designs, reach) for reach in (1.0, 1.3)]
        one_each = rows * (1 + POINTS) + 1 + 7 * rows % POINTS
        each, centres = regions.inputs(mode, designs), regions.centres(mode, designs)
        for reach in _ACROSS:
            groups.append(
                {x: own + reach * (each[x][one_each] - own) for x, own in centres.items()}
            )
    return groups


def _doubts(focus: Focus, candidates: Inputs) -> list[Doubt]:
    model, doubts = focus.regions.model, []
    for name, sensitivities in focus.sensitivities.items():
        if name in model.response_names:
            inputs = focus.regions.inputs(model.response_names.index(name), focus.designs)
            sums = np.array([AT_FAILURE, AT_FAILURE - AT_NOMINAL])
        else:
            inputs, sums = model.space.nominal(focus.designs), np.ones((1, 1))
        by_value = relative_weights(model.values(name, inputs), sums, focus.signs[name])
        for fit, weights in zip(_fits(model, name), by_value, strict=False):
            if fit.rivals and weights.any():
                weighted = weights * sensitivities[:, None, None]
                doubts.append(doubt_of(fit, inputs, weighted, candidates))
    return doubts


def _fits(model: Model, name: str) -> list[Fit]:
    return [fit for fit in model.outputs[name].fitted if isinstance(fit, Fit)]
