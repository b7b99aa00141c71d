"""Separable Monte Carlo (Smarslok, Haftka, Carraro and Ginsbourger 2010), the papers' estimator.

The response and the allowable are independent, so each of N samples of one is compared with all N
of the other. p_f is the share of the N² pairs that fail (Eq. 10 of the 2014 paper). With the
allowables sorted, counting them takes N log N steps.
"""

import numpy as np
from numpy.typing import NDArray

from redesign_opt.arrays import Floats, stream
from redesign_opt.models.model import Model
from redesign_opt.problem.distributions import from_normal

PAPER_SAMPLES = 10_000


class SeparableSample:
    """Plain samples of one design of a part that has one mode.

    Attributes:
        responses: The samples of the response.
        allowables: Those of the allowable, times the mode's sign, in rising order.
    """

    def __init__(self, model: Model, design: Floats, seed: int, count: int = PAPER_SAMPLES) -> None:
        (self._mode,) = model.modes
        self._rng = stream(seed, "separable")
        u = self._rng.normal(size=(count, 2 + model.space.dimensions))
        self._baselines = from_normal(self._mode.baseline, u[:, 0])
        self.allowables = np.sort(self._mode.sign * from_normal(self._mode.allowable, u[:, 1]))
        inputs = model.space.as_built(np.tile(design, (count, 1)), model.space.draw(u[:, 2:]))
        self.responses = model.responses(inputs, required=True)[0]

    def share_failing(self, factor: float, allowable_change: float = 0.0) -> float:
        """Return the share of all pairs that fail at this error factor. It can be 0."""
        exceeded = self._allowables_exceeded(factor, allowable_change)
        return float(exceeded.mean() / len(self.allowables))

    def bootstrap_error(self, factor: float, repeats: int = 1000) -> float:
        """Return the standard deviation of that share, when both samples are resampled."""
        exceeded = self._allowables_exceeded(factor, 0.0)
        count = len(self.allowables)
        shares = []
        for _ in range(repeats):
            times_drawn = np.bincount(self._rng.integers(count, size=count), minlength=count)
            # A response that exceeded k allowables exceeds every new draw of the k lowest.
            draws_of_lowest = np.append(0, np.cumsum(times_drawn))
            shares.append(draws_of_lowest[self._rng.choice(exceeded, count)].mean() / count)
        return float(np.std(shares, ddof=1))

    def _allowables_exceeded(self, factor: float, allowable_change: float) -> NDArray[np.intp]:
        """Return, for each response, how many of the allowables it exceeds."""
        totals = self._baselines + self._mode.scale.with_error(self.responses, factor)
        return np.searchsorted(self.allowables, self._mode.sign * (totals - allowable_change))
