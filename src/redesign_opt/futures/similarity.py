"""The model error of a redesign, given that of the design that was tested."""

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.problem.distributions import Distribution
from redesign_opt.problem.error_factors import factor_at
from redesign_opt.problem.terms import Similarity

_SCORES = np.linspace(-10, 10, 2001)


def design_change(designs: Floats, tested: Floats) -> Floats:
    """The norm of the variables' relative changes, so that their units do not matter."""
    return np.linalg.norm((designs - tested) / np.where(tested == 0, 1.0, tested), axis=-1)


def is_partial(similarity: Similarity | None) -> bool:
    """Whether a test leaves any of a redesign's error unknown."""
    return similarity is not None and similarity.correlation < 1


def correlation_at(similarity: Similarity | None, changes: Floats) -> Floats:
    """Of the two designs' errors, in normal scores. The same design has the same error."""
    if similarity is None:
        return np.ones_like(changes)
    if similarity.at_change is None:
        return np.where(changes > 1e-7, similarity.correlation, 1.0)
    return (
        similarity.correlation ** (np.where(changes > 1e-7, changes, 0) / similarity.at_change) ** 2
    )


class ShiftCurve:
    """A model error's shift at each of its normal scores, tabulated since it is asked so often."""

    def __init__(self, error: Distribution, sign: float) -> None:
        self._sign, self._logs = sign, np.log(factor_at(error, _SCORES))

    def after(self, scores: Floats, fresh_scores: Floats, correlations: Floats) -> Floats:
        """The redesign's shift, if the tested design had `scores`."""
        mixed = correlations * scores + np.sqrt(1 - correlations**2) * fresh_scores
        position = (mixed - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
        node = np.clip(position, 0, len(_SCORES) - 2).astype(np.intp)
        below, onward = self._logs[node], np.clip(position - node, 0, 1)
        return self._sign * (below + onward * (self._logs[node + 1] - below))

    def scores_at(self, scales: Floats) -> Floats:
        return np.interp(-np.log(scales), -self._logs, _SCORES)
