"""The p_f that an analyst estimates after the test, and the design that meets a target for it."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from redesign_opt.arrays import Flags, Floats
from redesign_opt.futures.calibration import batches, nodes_for, posterior
from redesign_opt.parts.part import Part
from redesign_opt.parts.table import PfTable, tabulate
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.rules import ProbabilityRule
from redesign_opt.problem.terms import Extrapolation

_INDEX_TOLERANCE = 5e-4  # of a redesign's reliability index: 0.2% of its p_f
_SCAN = 13  # levels, since the extrapolation error can make p_f rise again far from the test


class Analyst:
    """Has tested the design of `before` at the level `first`, and may redesign it within `after`.

    Each estimate is p_f averaged over that future's posterior (Eq. 20).
    """

    def __init__(self, problem: Problem, before: Part, after: Part, first: float) -> None:
        self.problem, self.first, self.tested, self.others = problem, first, before.pf, after.pf
        self.nodes = nodes_for(problem, before.pf.steepness())
        if extrapolation := problem.calibration.extrapolation:
            self.others = _with_extrapolation(after, before.family.design(first), extrapolation)

    def estimates(self, thetas: Floats, redesigned: Flags, levels: Floats) -> Floats:
        """Two rows: for the tested design, and for the final one at `levels`."""
        both = np.empty((2, len(thetas)))
        for rows, scales, weights in self._posteriors(thetas):
            both[:, rows] = _averaged(self.tested, np.array([self.first]), scales, weights)
            new = redesigned[rows]
            both[1, rows][new] = _averaged(
                self.others, levels[rows][new], scales[new], weights[new]
            )
        return both

    def follow(self, thetas: Floats, rule: ProbabilityRule) -> tuple[Floats, Floats]:
        """The tested design's estimate, and where the rule rejects that, the level to move to."""
        estimates, levels = np.empty(len(thetas)), np.full(len(thetas), self.first)
        for rows, scales, weights in self._posteriors(thetas):
            estimates[rows] = _averaged(self.tested, np.array([self.first]), scales, weights)
            new = (estimates[rows] < rule.lower) | (estimates[rows] > rule.upper)
            levels[rows][new] = self._cheapest(scales[new], weights[new], rule.target)
        return estimates, levels

    def _posteriors(self, thetas: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
        for rows in batches(thetas, self.nodes):
            found = posterior(self.problem, thetas[rows], self.nodes)
            yield rows, found.scales, found.weights

    def _cheapest(self, scales: Floats, weights: Floats, target: float) -> Floats:
        """The cheapest level whose estimate meets the target, in each future.

        It lies just past the family's end if even the lightest design is too safe. If none is
        safe enough, it is the safest one's.
        """

        def excess(logs: Floats, rows: np.ndarray) -> Floats:
            """In the reliability index, which is nearly linear in the level."""
            pf = _averaged(self.others, np.exp(logs), scales[rows], weights[rows])
            return special.ndtri(np.minimum(pf, 1 - 1e-12)) - special.ndtri(target)

        sign, count = self.others.grid.sign, len(scales)
        scan = np.linspace(*self.others.grid.rows, _SCAN)[:: -int(sign)]  # from light to safe
        # The estimate is at least p_f at the posterior's safest scale, which is quick to look up.
        safest = sign * (sign * scales).min(axis=1, keepdims=True)
        starts = (self.others(np.exp(scan), safest) <= target).argmax(axis=1) - 1
        excesses, waiting = np.full((count, _SCAN), np.inf), np.ones(count, dtype=bool)
        for step in range(_SCAN):
            rows = np.flatnonzero(waiting & (starts <= step))
            excesses[rows, step] = excess(scan[step : step + 1], rows)
            waiting[rows] = excesses[rows, step] > 0
        best = excesses.argmin(axis=1)
        logs = scan[best] + sign * 1e-5 * ((best == 0) * 1.0 - ((best == _SCAN - 1) & waiting))
        rows = np.flatnonzero((best > 0) & ~waiting)
        ends = np.array([best[rows] - 1, best[rows]])
        logs[rows] = _false_position(excess, rows, scan[ends], excesses[rows, ends])
        return np.exp(logs)


def _averaged(table: PfTable, levels: Floats, scales: Floats, weights: Floats) -> Floats:
    return np.einsum("ij,ij->i", table(levels[:, None], scales), weights)


def _false_position(
    function: Callable[[Floats, np.ndarray], Floats], rows: np.ndarray, ends: Floats, values: Floats
) -> Floats:
    """Each row's root between two `ends`, by the Illinois method.

    scipy's `find_root` would calculate the ends again, which nearly doubles the work.
    """
    (old, new), (at_old, at_new), open_rows = ends, values, np.arange(len(rows))
    for _ in range(60):
        open_rows = open_rows[np.abs(at_new[open_rows]) > _INDEX_TOLERANCE]
        if not len(open_rows):
            break
        a, b, at_a, at_b = (x[open_rows] for x in (old, new, at_old, at_new))
        new[open_rows] = guess = b - at_b * (b - a) / (at_b - at_a)
        at_new[open_rows] = at_guess = function(guess, rows[open_rows])
        crossed = at_guess * at_b < 0
        old[open_rows], at_old[open_rows] = np.where(crossed, [b, at_b], [a, at_a / 2])
    return new


def extrapolation_error(extrapolation: Extrapolation, designs: Floats, tested: Floats) -> Floats:
    """The bound on the added error (Eqs. 21 and B2).

    The distance is the norm of the variables' relative changes, so their units do not matter.
    """
    changes = (designs - tested) / np.where(tested == 0, 1.0, tested)
    distance = np.linalg.norm(changes, axis=-1) / extrapolation.at_change
    return extrapolation.error * distance ** (1 if extrapolation.growth == "linear" else 2)


def _with_extrapolation(part: Part, tested: Floats, extrapolation: Extrapolation) -> PfTable:
    """The table with that error integrated out, once for all futures."""
    grid, levels = part.pf.grid, np.exp(np.linspace(*part.pf.grid.rows, len(part.pf.grid.edges)))
    bounds = np.minimum(extrapolation_error(extrapolation, part.family.design(levels), tested), 0.9)
    wider = replace(
        grid,
        edges=grid.edges - np.log1p(grid.sign * bounds),
        deepest=grid.deepest + 2 * np.arctanh(bounds.max()),
    )
    nodes = int(np.clip(3 * part.pf.steepness() * bounds.max(), 8, 64))

    def averaged(levels: Floats, scales: Floats) -> Floats:
        pf = np.zeros_like(scales)
        for point, weight in zip(*special.roots_legendre(nodes), strict=True):
            pf += weight / 2 * part.pf(levels, scales * (1 + point * bounds[:, None]))
        return pf

    return tabulate(wider, part.pf.log_pf.shape[1], averaged)
