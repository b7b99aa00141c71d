"""The error that a fit to a costly model gives each design's p_f.

p_f feels the fit only where the part fails, and only the mean of its error there. A rule's design
is sized on the same response, so the rule feels that mean less the error at nominal values. The
design that is printed was sized on the fit, and feels all of it. The larger of the two counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.models.model import Model
from redesign_opt.problem.variables import Inputs, mixing_matrix
from redesign_opt.reliability.importance import Samples, Tail
from redesign_opt.reliability.limit_state import LimitState

POINTS = 32
AT_FAILURE = np.append(0, np.full(POINTS, 1 / POINTS))  # weights: the nominal point comes first
AT_NOMINAL = np.append(1, np.zeros(POINTS))
_AT_ONCE = 256  # designs


@dataclass(frozen=True)
class FailureRegions:
    """For each mode, a few draws of the variables that stand for all with which a part fails."""

    model: Model
    drawn: list[Inputs]
    _known: dict[bytes, Floats] = field(default_factory=dict)

    def inputs(self, mode: int, designs: Floats) -> Inputs:
        """For one design after another: at nominal values, and then at each draw."""
        space, count = self.model.space, len(designs)
        drawn = {name: np.tile(own, count) for name, own in self.drawn[mode].items()}
        failing = space.as_built(np.repeat(designs, POINTS, axis=0), drawn)
        return {
            name: np.column_stack([nominal, failing[name].reshape(count, POINTS)]).ravel()
            for name, nominal in space.nominal(designs).items()
        }

    def centres(self, mode: int, designs: Floats, reach: float = 1.0) -> Inputs:
        """For each design, the middle of the draws; or `reach` times as far from nominal values."""
        groups = {
            name: own.reshape(len(designs), -1) for name, own in self.inputs(mode, designs).items()
        }
        return {
            name: own[:, 0] + reach * (own - own[:, :1]) @ AT_FAILURE
            for name, own in groups.items()
        }

    def errors(self, designs: Floats) -> Floats:
        """The standard error of each mode's (a row) demand, for each design."""
        model, weights = self.model, np.array([AT_FAILURE, AT_FAILURE - AT_NOMINAL])
        new = designs[[design.tobytes() not in self._known for design in designs]]
        for start in range(0, len(new), _AT_ONCE):
            some = new[start : start + _AT_ONCE]
            by_mode = [
                model.fit_errors(name, self.inputs(mode, some), weights, model.signs[mode])
                for mode, name in enumerate(model.response_names)
            ]
            for design, errors in zip(some, np.max(by_mode, axis=-1).T, strict=True):
                self._known[design.tobytes()] = errors
        found = [self._known[design.tobytes()] for design in designs]
        return np.reshape(found, (-1, len(model.modes))).T


def failure_regions(
    model: Model,
    states: Sequence[LimitState],
    samples: Samples,
    tails: Sequence[Tail],
    scales: Floats,
) -> FailureRegions:
    """Of the design with these `tails`, when each mode's response is times its scale."""
    drawn = []
    for state, tail, scale in zip(states, tails, scales, strict=True):
        chances = samples.weights * state.fails(scale * tail.severities) + 1e-300
        chances /= chances.sum()
        order = np.argsort(tail.severities, kind="stable")
        places = np.searchsorted(np.cumsum(chances[order]), (np.arange(POINTS) + 0.5) / POINTS)
        rows = order[np.minimum(places, len(order) - 1)]
        drawn.append(_matched(samples.drawn, chances, rows))
    return FailureRegions(model, drawn)


def _matched(drawn: Inputs, chances: Floats, rows: np.ndarray) -> Inputs:
    """These rows, moved to have the mean and the covariance of all.

    So few would else feel slopes and curvatures that p_f does not.
    """
    if not drawn:
        return {}
    values = np.column_stack(list(drawn.values()))
    mean, units = chances @ values, values.std(axis=0) + 1e-300
    every, few = (values - mean) / units, (values[rows] - values[rows].mean(axis=0)) / units
    whitening = np.linalg.pinv(mixing_matrix(few.T @ few / len(few)), 1e-4, hermitian=True)
    moved = few @ whitening @ mixing_matrix(every.T * chances @ every)
    return dict(zip(drawn, (mean + moved * units).T, strict=True))
