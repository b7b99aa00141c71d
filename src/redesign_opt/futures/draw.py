"""The futures: each a model error, and the tests that would be measured under it."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.futures.calibration import LARGEST_ERROR, correction_factors
from redesign_opt.problem.distributions import from_normal, support
from redesign_opt.problem.problem import Problem, errors_in
from redesign_opt.problem.terms import Scenario

BLOCKS = 8  # equal runs of futures, whose spread gives the errors
_WIDENING = 0.8  # of an unbounded error in normal space: a few extreme futures carry the mean p_f


@dataclass(frozen=True)
class Futures:
    """`scales` is 1 less the model error; `thetas` is measured over calculated, by test."""

    weights: Floats
    scales: Floats
    thetas: Floats
    factors: Floats  # the correction that the analyst draws from the tests


def draw_futures(
    problem: Problem, count: int, seed: int, world: Scenario | None = None, purpose: str = "futures"
) -> Futures:
    """Weighted scrambled Sobol futures, at least `count` of them.

    In another `world` the errors are that one's, while the analyst believes the problem's.
    """
    model_error, test_error = errors_in(problem, world)
    count, tests = BLOCKS * -(-count // BLOCKS), problem.calibration.tests
    sobol = qmc.Sobol(1 + tests, rng=stream(seed, purpose))
    scores = special.ndtri(sobol.random_base2((count - 1).bit_length())[:count] + 2.0**-31)
    log_weights, errors = np.zeros(count), np.empty_like(scores)
    for column, error in enumerate([model_error] + [test_error] * tests):
        width = 1.0
        if np.isinf(support(error)).any():
            width += _WIDENING / (tests if column else 1)
        log_weights -= (width**2 - 1) * scores[:, column] ** 2 / 2
        errors[:, column] = from_normal(error, width * scores[:, column])
    scales = 1 - np.minimum(errors, LARGEST_ERROR)
    thetas = scales[:, :1] / scales[:, 1:]
    weights = np.exp(log_weights)
    return Futures(
        weights / weights.sum(), scales[:, 0], thetas, correction_factors(problem, thetas)
    )
