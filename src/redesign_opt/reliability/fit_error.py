"""The error that a fit to a costly model gives each design's p_f.

To first order, p_f depends only on the mean of the fit's error over the inputs with which the part
fails. The larger of two standard errors is stated:

- For the printed design, which was sized on the fit, that of this mean.
- For a design that the rule sizes on the real model, that of this mean less the error at nominal
  values, since sizing takes up the latter.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from redesign_opt.arrays import Floats
from redesign_opt.models.model import Model
from redesign_opt.problem.variables import Inputs, mixing_matrix
from redesign_opt.reliability.importance import Samples, Tail
from redesign_opt.reliability.limit_state import LimitState

FAILURE_DRAWS = 32  # draws that stand for a failure region
# Weights on a design's inputs, which are its nominal point and then the draws.
AT_FAILURE = np.append(0, np.full(FAILURE_DRAWS, 1 / FAILURE_DRAWS))
AT_NOMINAL = np.append(1, np.zeros(FAILURE_DRAWS))
_DESIGNS_AT_ONCE = 256  # bounds the memory that a fit's covariances take
_LEAST_SPREAD = 1e-4  # of the largest; in a direction with less, the draws do not vary


@dataclass(frozen=True)
class FailureRegions:
    """For each mode, a few draws of the variables that stand for all with which a part fails."""

    model: Model
    drawn: list[Inputs]
    _errors_by_design: dict[bytes, Floats] = field(default_factory=dict)

    def inputs(self, mode: int, designs: Floats) -> Inputs:
        """Return the inputs of one design after another: its nominal point, then each draw."""
        space, count = self.model.space, len(designs)
        drawn = {name: np.tile(values, count) for name, values in self.drawn[mode].items()}
        failing = space.as_built(np.repeat(designs, FAILURE_DRAWS, axis=0), drawn)
        return {
            name: np.column_stack([nominal, failing[name].reshape(count, FAILURE_DRAWS)]).ravel()
            for name, nominal in space.nominal(designs).items()
        }

    def centres(self, mode: int, designs: Floats, reach: float = 1.0) -> Inputs:
        """Return the mean of each design's draws, or `reach` times as far from nominal values."""
        centres = {}
        for name, values in self.inputs(mode, designs).items():
            by_design = values.reshape(len(designs), -1)
            from_nominal = by_design - by_design[:, :1]
            centres[name] = by_design[:, 0] + reach * from_nominal @ AT_FAILURE
        return centres

    def errors(self, designs: Floats) -> Floats:
        """Return the standard errors of the signed responses: a row a mode, a column a design."""
        known = self._errors_by_design
        new = designs[[design.tobytes() not in known for design in designs]]
        for start in range(0, len(new), _DESIGNS_AT_ONCE):
            batch = new[start : start + _DESIGNS_AT_ONCE]
            for design, errors in zip(batch, self._calculate_errors(batch).T, strict=True):
                known[design.tobytes()] = errors
        by_design = [known[design.tobytes()] for design in designs]
        return np.reshape(by_design, (-1, len(self.model.modes))).T

    def _calculate_errors(self, designs: Floats) -> Floats:
        model = self.model
        for_design_and_rule = np.array([AT_FAILURE, AT_FAILURE - AT_NOMINAL])
        by_mode = [
            model.fit_errors(name, self.inputs(mode, designs), for_design_and_rule, sign)
            for mode, (name, sign) in enumerate(zip(model.response_names, model.signs, strict=True))
        ]
        return np.max(by_mode, axis=-1)


def failure_regions(
    model: Model,
    states: Sequence[LimitState],
    samples: Samples,
    tails: Sequence[Tail],
    factors: Floats,
) -> FailureRegions:
    """Return the failure regions of the design with these `tails`, at each mode's error factor.

    The draws are a systematic resample, in order of severity, by each sample's share of p_f.
    """
    quantiles = (np.arange(FAILURE_DRAWS) + 0.5) / FAILURE_DRAWS
    drawn = []
    for state, tail, factor in zip(states, tails, factors, strict=True):
        shares = samples.weights * state.fails(tail.severities, factor) + 1e-300
        shares /= shares.sum()
        order = np.argsort(tail.severities, kind="stable")
        places = np.searchsorted(np.cumsum(shares[order]), quantiles)
        rows = order[np.minimum(places, len(order) - 1)]
        drawn.append(_with_matched_moments(samples.drawn, shares, rows))
    return FailureRegions(model, drawn)


def _with_matched_moments(drawn: Inputs, shares: Floats, rows: NDArray[np.intp]) -> Inputs:
    """Return these rows of `drawn`, moved to have the weighted mean and covariance of all rows.

    The mean over so few draws would otherwise pick up slopes and curvatures that p_f does not.
    """
    if not drawn:
        return {}
    values = np.column_stack(list(drawn.values()))
    mean = shares @ values
    units = values.std(axis=0) + 1e-300
    population = (values - mean) / units
    chosen = (values[rows] - values[rows].mean(axis=0)) / units
    # A pseudo-inverse, since the draws may not span every direction.
    chosen_root = mixing_matrix(chosen.T @ chosen / len(chosen))
    whitened = chosen @ np.linalg.pinv(chosen_root, _LEAST_SPREAD, hermitian=True)
    matched = whitened @ mixing_matrix(population.T * shares @ population)
    return dict(zip(drawn, (mean + matched * units).T, strict=True))
