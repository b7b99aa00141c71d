"""Separable Monte Carlo (Smarslok, Haftka, Carraro and Ginsbourger 2010), by sorting."""

import numpy as np

from redesign_opt.arrays import Floats, stream
from redesign_opt.models.model import Model
from redesign_opt.problem.distributions import from_normal

PAPER_SAMPLES = 10_000


class SeparableSample:
    """Plain samples of one design's response, each paired with every sample of the allowable."""

    def __init__(self, model: Model, design: Floats, seed: int, count: int = PAPER_SAMPLES) -> None:
        (mode,) = model.modes
        self._rng, self._sign = stream(seed, "separable"), mode.sign
        scores = self._rng.normal(size=(count, model.space.dimensions + 2))
        inputs = model.space.as_built(np.tile(design, (count, 1)), model.space.draw(scores[:, 2:]))
        self.responses = model.responses(inputs, required=True)[0]
        self._baselines = from_normal(mode.baseline, scores[:, 0])
        self._capacities = np.sort(self._sign * from_normal(mode.allowable, scores[:, 1]))

    def share_failing(self, scale: float, shift: float = 0.0) -> float:
        """The share of all pairs that fail (Eq. 10 of the 2014 paper). It can be 0."""
        return float(self._weaker(scale, shift).mean() / len(self._capacities))

    def bootstrap_error(self, scale: float, repeats: int = 1000) -> float:
        """The standard deviation of that share when both samples are drawn again."""
        weaker, count = self._weaker(scale, 0.0), len(self._capacities)
        shares = []
        for _ in range(repeats):
            times_drawn = np.bincount(self._rng.integers(count, size=count) + 1, None, count + 1)
            shares.append(np.cumsum(times_drawn)[self._rng.choice(weaker, count)].mean() / count)
        return float(np.std(shares, ddof=1))

    def _weaker(self, scale: float, shift: float) -> np.ndarray:
        """For each response, how many capacities it exceeds."""
        severities = self._sign * (self._baselines + scale * self.responses - shift)
        return np.searchsorted(self._capacities, severities)
