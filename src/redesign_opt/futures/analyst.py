"""The p_f that an analyst estimates after the test, and the design that meets a target for it."""

from dataclasses import replace

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from redesign_opt.arrays import Floats
from redesign_opt.futures.calibration import Posterior, batches, nodes_for, posterior
from redesign_opt.problem.problem import Problem, margin_scale
from redesign_opt.problem.terms import Extrapolation
from redesign_opt.surrogates.part import Part
from redesign_opt.surrogates.table import PfTable, tabulate

_SCAN = 13  # levels, since the extrapolation error can make p_f rise again far from the test


class Analyst:
    """Estimates p_f for the designs of `part`, from tests of the design `tested`.

    With `tested` None there is no extrapolation error, as for the tested design itself.
    """

    def __init__(self, problem: Problem, part: Part, tested: Floats | None = None) -> None:
        self.problem, self.family, self.table = problem, part.family, part.pf
        self.nodes = nodes_for(problem, part.pf.steepness())
        if tested is not None and problem.calibration.extrapolation is not None:
            self.table = _with_extrapolation(part, tested, problem.calibration.extrapolation)

    def estimate(self, thetas: Floats, levels: Floats | float) -> Floats:
        """p_f of each future's design, averaged over that future's posterior (Eq. 20)."""
        levels, estimates = np.broadcast_to(levels, len(thetas)), np.empty(len(thetas))
        for rows in batches(thetas, self.nodes):
            found = posterior(self.problem, thetas[rows], self.nodes)
            estimates[rows] = self.averaged(levels[rows], found.scales, found.weights)
        return estimates

    def averaged(self, levels: Floats, scales: Floats, weights: Floats) -> Floats:
        return np.einsum("ij,ij->i", self.table(levels[:, None], scales), weights)

    def levels_for(self, thetas: Floats, target: float) -> Floats:
        """The cheapest level whose estimate meets the target, in each future.

        It lies just past the family's end if even the lightest design is too safe. If none is
        safe enough, it is the safest one's.
        """
        levels = np.empty(len(thetas))
        for rows in batches(thetas, self.nodes):
            levels[rows] = self._solve(posterior(self.problem, thetas[rows], self.nodes), target)
        return levels

    def _solve(self, found: Posterior, target: float) -> Floats:
        def excess(logs: Floats, rows: np.ndarray) -> Floats:
            """In the reliability index, which is nearly linear in the level."""
            pf = self.averaged(np.exp(logs), found.scales[rows], found.weights[rows])
            return special.ndtri(np.minimum(pf, 1 - 1e-12)) - special.ndtri(target)

        sign = margin_scale(self.problem).sign
        scan = np.linspace(*self.table.grid.rows, _SCAN)[:: -int(sign)]  # from light to safe
        count = len(found.scales)
        excesses, waiting = np.full((count, _SCAN), np.inf), np.arange(count)
        for step, log_level in enumerate(scan):
            excesses[waiting, step] = excess(np.full(len(waiting), log_level), waiting)
            waiting = waiting[excesses[waiting, step] > 0]
        first = excesses.argmin(axis=1)
        logs = scan[first] + sign * 1e-5 * ((first == 0) * 1.0 - (first == _SCAN - 1))
        rows = np.flatnonzero((first > 0) & (excesses.min(axis=1) <= 0))
        if len(rows):
            bracket = np.sort([scan[first[rows] - 1], scan[first[rows]]], axis=0)
            logs[rows] = elementwise.find_root(
                excess, tuple(bracket), args=(rows,), tolerances={"fatol": 1e-5}
            ).x
        return np.exp(logs)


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
