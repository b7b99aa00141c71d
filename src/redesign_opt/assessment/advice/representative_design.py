"""One design's samples, standing in for all the designs of a rule.

Measured against its own nominal response, scatter changes only gently from design to design. So
the first design, with its response shifted until it is as near failure as another, shows what
drives that one's p_f, and by what factor a change of scatter or allowable moves it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from frozendict import frozendict

from redesign_opt.arrays import Floats
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.evaluator import Histories
from redesign_opt.futures.statistics import sample_statistics
from redesign_opt.reliability.importance import tail_of
from redesign_opt.reliability.limit_state import LimitState
from redesign_opt.reliability.part import BuiltDesigns, Part
from redesign_opt.reliability.profiles import Profile
from redesign_opt.reliability.system import log_hazard
from redesign_opt.results.outcome import STAGES, PfFigure

_GRID_POINTS = 16  # twice over; the log hazard is smooth in the shift, so it is interpolated
_INDEX_RANGE = (-8, 20)  # of the reliability index, which keeps the log hazard finite


class RepresentativeDesign:
    """A rule's first design, sampled `count` times.

    Attributes:
        samples: Of the variables that scatter.
        severities: Each mode's (a row) response at those, times the mode's sign.
        limit_states: One for each mode.
    """

    def __init__(self, part: Part, futures: Futures, histories: Histories, count: int) -> None:
        self.part, self.futures, self.histories = part, futures, histories
        self.limit_states, self._sampler = part.sampled.limit_states, part.sampled.sampler
        states = histories.states
        self._dimensions = states.first.dimensions()[0]
        self.samples = self._sampler.draw(count, "drivers")
        self.severities = self._sampler.severities(self._dimensions, self.samples)
        self._curves = self._curves_of(self.severities)

        # The shifts that bring this design to each mode's typical p_f.
        by_mode = zip(self.limit_states, self._curves, part.sampled.indices[:, None], strict=True)
        factors = [Profile(state, curve).factors_at(index) for state, curve, index in by_mode]
        to_typical = part.model.scales.shift(np.array(factors))

        def equivalent_shifts(designs: BuiltDesigns, shifts: Floats) -> Floats:
            """Return the shifts that make this design as near failure as those are."""
            typical = np.array([table.typical_past_onset[designs.rows] for table in part.tables])
            return to_typical + (designs.past_onset + shifts - typical)

        self._as_first = equivalent_shifts(states.first, futures.shifts)
        self._as_redesigns = equivalent_shifts(states.new_designs, states.new_shifts)
        self._grids = [_grid_over(row) for row in np.hstack([self._as_first, self._as_redesigns])]

    def final_factors(self) -> Floats:
        """Return the error factors with which it stands for the final design of each future."""
        shifts = self.histories.states.current(self._as_first[:, None], self._as_redesigns)[:, 0]
        return self.part.model.scales.factor(shifts)

    def variables_by_effect(self) -> list[str]:
        """Rank the variables by their slopes on the responses, for where no sample fails."""
        weights = self.samples.weights[:, None]
        centred = self.severities - self.severities @ weights
        slopes = np.abs(centred @ (self.samples.u * weights))  # a row a mode
        shares = slopes / np.maximum(slopes.sum(axis=1, keepdims=True), 1e-300)
        names = list(self.part.model.space.varying)
        return [names[column] for column in np.argsort(-shares.max(axis=0), kind="stable")]

    def curves_with(self, name: str, values: Floats) -> list[Floats]:
        """Call the model with other values of one variable. Raises InputError if it then fails."""
        samples = replace(self.samples, drawn=self.samples.drawn | {name: values})
        return self._curves_of(self._sampler.severities(self._dimensions, samples))

    def figures(
        self,
        *,
        limit_states: Sequence[LimitState] = (),
        curves: Sequence[Floats] = (),
        allowable_moves: Mapping[int, float] = frozendict(),
    ) -> dict[PfFigure, float]:
        """Return the rule's figures of p_f. Use only the ratio of two such figures.

        Args:
            limit_states: Each mode's, in place of the stated ones.
            curves: From `curves_with`, in place of those of the stated scatter.
            allowable_moves: What is added to a mode's allowable, by the mode's row.
        """
        part, states = self.part, self.histories.states
        limit_states, curves = limit_states or self.limit_states, curves or self._curves
        first_log_hazards, redesign_log_hazards = [], []
        for row, grid in enumerate(self._grids):
            factors = part.modes[row].scale.factor(grid)
            indices = limit_states[row].index(curves[row], factors, allowable_moves.get(row, 0.0))
            log_hazards = log_hazard(indices.clip(*_INDEX_RANGE))
            first_log_hazards.append(np.interp(self._as_first[row], grid, log_hazards))
            redesign_log_hazards.append(np.interp(self._as_redesigns[row], grid, log_hazards))
        of_first = part.pf_by_set(states.first, np.array(first_log_hazards)[:, None])
        of_redesigns = part.pf_by_set(states.new_designs, np.array(redesign_log_hazards))
        figures = {}
        for mode_set, before, redesigned in zip(
            part.mode_sets, of_first, of_redesigns, strict=True
        ):
            after = states.current(before, redesigned)
            means, p95s, _, _ = sample_statistics(np.vstack([before, after]), self.futures.weights)
            for stage, mean, p95 in zip(STAGES, means.tolist(), p95s.tolist(), strict=True):
                figures[PfFigure(mode_set.name, stage, "mean")] = mean
                figures[PfFigure(mode_set.name, stage, "p95")] = p95
        return figures

    def _curves_of(self, severities: Floats) -> list[Floats]:
        return [tail_of(of_mode, self.samples.weights).curve for of_mode in severities]


def _grid_over(values: Floats) -> Floats:
    """Return points that lie evenly over the whole range, and also where the values crowd."""
    crowded = np.quantile(values, np.sin(np.linspace(0, np.pi / 2, _GRID_POINTS)) ** 2)
    return np.union1d(crowded, np.linspace(values.min(), values.max(), _GRID_POINTS))
