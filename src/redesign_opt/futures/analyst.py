"""The p_f that an analyst estimates after the test, without knowing the true model error.

It is p_f averaged over the posterior of the error (Eq. 20 of Villanueva, Haftka and Sankar 2011).
For a redesign it is also averaged over what the test leaves unknown of that design: the fresh part
of its error, under a similarity, and the extrapolation error (Eqs. 21 and B2).
"""

from collections.abc import Collection, Iterator

import numpy as np
from scipy import special

from redesign_opt.arrays import Flags, Floats, stream
from redesign_opt.futures.calibration import Calibrator, Posterior, batches, normal_nodes
from redesign_opt.futures.similarity import ShiftCurve, correlation_at, is_partial
from redesign_opt.futures.stages import PartStages
from redesign_opt.problem.error_factors import shift_spread
from redesign_opt.problem.mode_sets import ModeSet
from redesign_opt.reliability.part import BuiltDesigns, Part
from redesign_opt.reliability.system import pf_of

# A quadrature needs about a node for each unit that the reliability index changes over its range.
_NORMAL_RANGE, _FEWEST_NORMAL_NODES, _MOST_NORMAL_NODES = 12, 13, 129  # from -6 to 6
_UNIFORM_RANGE, _FEWEST_UNIFORM_NODES, _MOST_UNIFORM_NODES = 3, 4, 64  # from -1 to 1, and half more
_LARGEST_EXTRAPOLATION_ERROR = 0.9  # an error of 1 would leave no response
_OVERLAP_DRAWS = 8  # the modes' overlap changes little with their errors, so few are needed

WeightedShifts = Iterator[tuple[float, Floats]]  # each with a row a future and a column a node


class Analyst:
    """One who has tested the design `tested`, and knows the errors that the problem states.

    `thetas` always has the axes mode, future and test, and `posteriors` has one entry a mode.
    The estimates are for one set of modes, by default the first. `unmeasured` has the rows of any
    tested modes for which a real test gave no reading.
    """

    def __init__(
        self,
        stages: PartStages,
        tested: BuiltDesigns,
        mode_set: ModeSet | None = None,
        unmeasured: Collection[int] = (),
    ) -> None:
        self.stages, self.tested, self._unmeasured = stages, tested, unmeasured
        part = stages.before
        self._rows = list((mode_set or part.mode_sets[0]).rows)
        self.modes, self.terms = part.modes, part.problem.calibration
        self._tested_dimensions = tested.dimensions()[0]
        self._calibrators = [Calibrator(mode.errors, self.terms) for mode in self.modes]
        self._curves = [ShiftCurve(mode.errors.model, mode.scale) for mode in self.modes]
        self._index_slopes = part.index_slopes()

    def estimates(self, thetas: Floats, redesigned: Flags, targets: Floats) -> Floats:
        """Return two rows of estimates: for the tested design, and for the final one.

        Where a future is `redesigned`, its final design is sized to its column of `targets`.
        """
        of_tested, of_final = estimates = np.empty((2, len(redesigned)))
        for batch, posteriors in self.posteriors_in_batches(thetas):
            of_tested[batch] = of_final[batch] = self.pf_of_tested(posteriors)
            changed = redesigned[batch]
            if changed.any():
                of_final[batch][changed] = self.pf_of_redesigns(
                    targets[:, batch][:, changed],
                    [posterior.take(changed) for posterior in posteriors],
                )
        return estimates

    def posterior(self, row: int, thetas: Floats, nodes: int) -> Posterior:
        """Return one mode's posterior, from its own row of the thetas."""
        if self.modes[row].tested and row not in self._unmeasured:
            return self._calibrators[row].posterior(thetas, nodes)
        prior = self._calibrators[row].prior(self._normal_node_count(row, 1.0))
        return prior.take(np.zeros(len(thetas), dtype=np.intp))

    def posteriors_in_batches(self, thetas: Floats) -> Iterator[tuple[slice, list[Posterior]]]:
        """Yield each batch of futures with its posteriors, fine enough to average p_f over."""
        by_mode = zip(self.modes, self._calibrators, self._index_slopes, strict=True)
        counts = [
            calibrator.nodes_for(slope / mode.scale.unit_at(1.0))
            for mode, calibrator, slope in by_mode
        ]
        for batch in batches(thetas.shape[1], max(counts)):
            by_row = [self.posterior(row, thetas[row, batch], n) for row, n in enumerate(counts)]
            yield batch, by_row

    def pf_of_tested(self, posteriors: list[Posterior]) -> Floats:
        """Return the estimate for the tested design in each future."""
        return self._mean_pf(self.stages.before, self.tested, np.zeros(1), posteriors)

    def pf_of_redesigns(self, targets: Floats, posteriors: list[Posterior]) -> Floats:
        """Return the estimate in each future, for a column of targets each or one for all."""
        part = self.stages.after
        designs = part.build(targets)
        distances = part.design_set.distance(designs.dimensions(), self._tested_dimensions)
        return self._mean_pf(part, designs, distances, posteriors)

    def _mean_pf(
        self, part: Part, designs: BuiltDesigns, distances: Floats, posteriors: list[Posterior]
    ) -> Floats:
        sum_of_modes = np.zeros(len(posteriors[0]))
        for row in self._rows:
            posterior = posteriors[row]
            table, past_onset = part.tables[row], designs.past_onset[row, :, None]
            shifts_by_similarity = self._with_fresh_error(row, posterior.factors, distances)
            for weight, shifts in self._with_extrapolation(row, shifts_by_similarity, distances):
                pf = pf_of(table(designs.rows[:, None], past_onset + shifts))
                sum_of_modes += weight * np.einsum("ij,ij->i", pf, posterior.weights)
        if len(self._rows) == 1:
            return sum_of_modes
        return np.minimum(sum_of_modes * self._union_over_sum(part, designs, posteriors), 1)

    def _union_over_sum(
        self, part: Part, designs: BuiltDesigns, posteriors: list[Posterior]
    ) -> Floats:
        """Return p_f over the sum of the modes' own, which counts their overlap twice."""
        draws = [_draw_factors(posterior, row) for row, posterior in enumerate(posteriors)]
        log_hazards = part.log_hazards(designs, part.model.scales.shift(np.array(draws)))
        union = part.system_pf(designs, log_hazards).sum(axis=1)
        return union / pf_of(log_hazards[self._rows]).sum(axis=(0, 2))

    def _with_fresh_error(self, row: int, factors: Floats, distances: Floats) -> WeightedShifts:
        """Yield the shifts that a design may have, if the tested one has these factors."""
        mode, curve = self.modes[row], self._curves[row]
        if not (distances.any() and is_partial(mode.errors.similarity)):
            yield 1.0, mode.scale.shift(factors)
            return
        correlations = correlation_at(mode.errors.similarity, distances)[:, None]
        fresh_share = float(np.sqrt(1 - correlations.min() ** 2))
        u_tested = curve.u_at(factors)
        nodes, weights = normal_nodes(self._normal_node_count(row, fresh_share))
        for u_fresh, weight in zip(nodes, weights, strict=True):
            yield weight, curve.of_redesign(u_tested, u_fresh, correlations)

    def _with_extrapolation(
        self, row: int, weighted_shifts: WeightedShifts, distances: Floats
    ) -> WeightedShifts:
        """Yield each of these shifts with each value of the uniform extrapolation error."""
        extrapolation = self.terms.extrapolation
        if extrapolation is None or not distances.any():
            yield from weighted_shifts
            return
        power = 1 if extrapolation.growth == "linear" else 2
        bounds = extrapolation.error * (distances / extrapolation.at_change) ** power
        bounds = np.minimum(bounds, _LARGEST_EXTRAPOLATION_ERROR)[:, None]
        count = _UNIFORM_RANGE * self._index_slopes[row] * bounds.max()
        count = int(np.clip(count, _FEWEST_UNIFORM_NODES, _MOST_UNIFORM_NODES))
        nodes, node_weights = special.roots_legendre(count)
        added = [self.modes[row].scale.shift(1 + node * bounds) for node in nodes]
        for weight, shifts in weighted_shifts:
            for added_shifts, node_weight in zip(added, node_weights, strict=True):
                yield weight * node_weight / 2, shifts + added_shifts

    def _normal_node_count(self, row: int, share: float) -> int:
        """Return enough nodes for this share of the model error's spread."""
        mode = self.modes[row]
        index_spread = share * shift_spread(mode.errors.model, mode.scale) * self._index_slopes[row]
        return int(np.clip(_NORMAL_RANGE * index_spread, _FEWEST_NORMAL_NODES, _MOST_NORMAL_NODES))


def _draw_factors(posterior: Posterior, row: int) -> Floats:
    """Return equally likely factors for each future. Each mode's come in another order."""
    shares = (stream(row, "overlap").permutation(_OVERLAP_DRAWS) + 0.5) / _OVERLAP_DRAWS
    nodes = (np.cumsum(posterior.weights, axis=1)[:, None] < shares[:, None]).sum(axis=2)
    return np.take_along_axis(posterior.factors, nodes, axis=1)
