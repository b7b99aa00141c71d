"""One design's samples, standing in for all the designs of a rule.

Measured against its own nominal response, scatter changes only gently from design to design. So
the first design, with its response scaled until it is as near failure as another, shows what
drives that one's p_f, and by what factor a change of scatter or allowable moves it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.evaluator import Histories
from redesign_opt.futures.statistics import sample_statistics
from redesign_opt.reliability.importance import tail_of
from redesign_opt.reliability.limit_state import LimitState
from redesign_opt.reliability.part import BuiltDesigns, Part
from redesign_opt.reliability.profiles import Profile
from redesign_opt.reliability.system import log_hazard

_NODES = 16


class RepresentativeDesign:
    """`before` and `after` are those scales' logs, with a row a mode."""

    def __init__(self, part: Part, futures: Futures, histories: Histories, count: int) -> None:
        self.part, self.futures, self.histories = part, futures, histories
        self.states, self.sampler = part.sampled.states, part.sampled.sampler
        self.design = histories.states.first.dimensions()[0]
        self.samples = self.sampler.draw(count, "drivers")
        self.severities = self.sampler.severities(self.design, self.samples)
        self.curves = [tail_of(own, self.samples.weights).curve for own in self.severities]
        typical = [
            Profile(state, curve).factors_at(np.array([part.sampled.index]))
            for state, curve in zip(self.states, self.curves, strict=True)
        ]

        def log_scales(built: BuiltDesigns, shifts: Floats) -> Floats:
            at_index = np.array([table.typical_past_onset[built.rows] for table in part.tables])
            return np.log(typical) + part.model.signs[:, None] * (
                built.past_onset + shifts - at_index
            )

        self.before = log_scales(histories.states.first, futures.shifts)
        self.after = log_scales(histories.states.new_designs, histories.redesign_shifts)
        self._nodes = [_nodes_over(own) for own in np.hstack([self.before, self.after])]

    def final_scales(self) -> Floats:
        """Of the design that is built in each future."""
        return np.exp(self.histories.states.current(self.before[:, None], self.after)[:, 0])

    def variables_by_effect(self) -> list[str]:
        """By their slopes on the responses, for where no failure says which of them matter."""
        weighted = self.samples.scores * self.samples.weights[:, None]
        centred = self.severities - self.severities @ self.samples.weights[:, None]
        slopes = np.abs(centred @ weighted)
        effects = (slopes / np.maximum(slopes.sum(axis=1, keepdims=True), 1e-300)).max(axis=0)
        names = list(self.part.model.space.varying)
        return [names[column] for column in np.argsort(-effects, kind="stable")]

    def curves_with(self, name: str, values: Floats) -> list[Floats]:
        """With other values drawn for one variable. Raises InputError if the model then fails."""
        samples = replace(self.samples, drawn=self.samples.drawn | {name: values})
        severities = self.sampler.severities(self.design, samples)
        return [tail_of(own, samples.weights).curve for own in severities]

    def figures(
        self, states: Sequence[LimitState], curves: Sequence[Floats], moved: Floats
    ) -> dict[tuple[str, str], float]:
        """p_f by stage and statistic, with each mode's allowable `moved`. Use only their ratios."""
        final_states, before, after = self.histories.states, [], []
        for row, (state, curve, nodes) in enumerate(zip(states, curves, self._nodes, strict=True)):
            hazards = log_hazard(state.index(curve, np.exp(nodes), moved[row]).clip(-8, 20))
            before.append(np.interp(self.before[row], nodes, hazards))
            after.append(np.interp(self.after[row], nodes, hazards))
        kept = self.part.system_pf(final_states.first, np.array(before)[:, None])
        built = final_states.current(
            kept, self.part.system_pf(self.histories.states.new_designs, np.array(after))
        )
        means, p95s, _, _ = sample_statistics(np.vstack([kept, built]), self.futures.weights)
        return {
            (stage, statistic): float(values[row])
            for row, stage in enumerate(("before", "after"))
            for statistic, values in (("mean", means), ("p95", p95s))
        }


def _nodes_over(values: Floats) -> Floats:
    """Even over the whole range, and also where the values crowd."""
    crowded = np.quantile(values, np.sin(np.linspace(0, np.pi / 2, _NODES)) ** 2)
    return np.union1d(crowded, np.linspace(values.min(), values.max(), _NODES))
