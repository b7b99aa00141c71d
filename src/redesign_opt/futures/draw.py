"""The futures: each a model error in every mode, and the tests that would be measured under it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.futures.calibration import Calibrator
from redesign_opt.futures.similarity import ShiftCurve, correlation_at, is_partial
from redesign_opt.problem.error_factors import factor_at, is_bounded
from redesign_opt.problem.modes import Errors
from redesign_opt.problem.problem import Problem, errors_in, modes_of
from redesign_opt.problem.variables import correlation_matrix, mixing_matrix

BLOCKS = 8  # equal runs of futures, whose spread gives the errors
_WIDENING = 0.8  # of an unbounded error in normal space: a few extreme futures carry the mean p_f
_RUN = 32  # futures in a row that widen the same mode's errors


@dataclass(frozen=True)
class Futures:
    """Arrays have a row a mode and a column a future. A scale is true over calculated.

    `thetas` is measured over calculated, with a last axis for the tests, and `factors` the
    correction that the analyst draws from them; both are 1 in a mode that is not tested.
    """

    weights: Floats
    scales: Floats
    thetas: Floats
    factors: Floats
    signs: Floats
    errors: tuple[Errors, ...]
    scores: Floats  # of the model errors, in normal space
    fresh_scores: Floats  # of what a redesign's errors do not share with those

    @cached_property
    def shifts(self) -> Floats:
        """What the model errors add to a design's demands."""
        return self.signs[:, None] * np.log(self.scales)

    @cached_property
    def corrections(self) -> Floats:
        """What the analyst adds to them."""
        return self.signs[:, None] * np.log(self.factors)

    @property
    def errors_change(self) -> bool:
        """Whether a redesign has other model errors than the tested design."""
        return any(is_partial(own.similarity) for own in self.errors)

    def shifts_after(self, futures: np.ndarray, changes: Floats) -> Floats:
        """The shifts in these futures, of designs that differ by `changes` from the tested one."""
        shifts = self.shifts.take(futures, axis=1)
        for mode, curve in self._curves.items():
            correlations = correlation_at(self.errors[mode].similarity, changes)
            scores, fresh = self.scores[mode, futures], self.fresh_scores[mode, futures]
            shifts[mode] = curve.after(scores, fresh, correlations)
        return shifts

    @cached_property
    def _curves(self) -> dict[int, ShiftCurve]:
        return {
            mode: ShiftCurve(own.model, self.signs[mode])
            for mode, own in enumerate(self.errors)
            if is_partial(own.similarity)
        }


def draw_futures(
    problem: Problem,
    count: int,
    seed: int,
    world: Sequence[Errors] | None = None,
    purpose: str = "futures",
    *,
    believed: bool = False,
) -> Futures:
    """Weighted scrambled Sobol futures, at least `count` of them.

    In another `world` the errors are that one's. Unless it is `believed`, the analyst still
    believes the problem's.
    """
    modes, tests = modes_of(problem), problem.calibration.tests
    errors, count = tuple(world or errors_in(problem, None)), BLOCKS * -(-count // BLOCKS)
    widths = np.array(
        [_widths(own, tests, mode.tested) for own, mode in zip(errors, modes, strict=True)]
    )
    scores, weights = _widened_scores(widths.T, count, stream(seed, purpose))
    mixing = mixing_matrix(
        correlation_matrix([own.name for own in modes], problem.error_correlations)
    )
    model_scores, fresh_scores = mixing @ scores[0], mixing @ scores[-1]
    scales = np.array(
        [factor_at(own.model, row) for own, row in zip(errors, model_scores, strict=True)]
    )
    thetas, factors = np.ones((len(modes), count, tests)), np.ones((len(modes), count))
    for row, mode in enumerate(modes):
        if mode.tested:
            thetas[row] = scales[row, :, None] / factor_at(errors[row].test, scores[1:-1, row].T)
            assumed = errors[row] if believed else mode.errors
            factors[row] = Calibrator(assumed, problem.calibration).factors(thetas[row])
    signs = np.array([mode.sign for mode in modes])
    return Futures(weights, scales, thetas, factors, signs, errors, model_scores, fresh_scores)


def one_future(problem: Problem, thetas: Floats, factors: Floats) -> Futures:
    """The future in which these were measured (a row a mode), taken as the analyst sees it."""
    modes, nothing = modes_of(problem), np.zeros((len(factors), 1))
    errors = tuple(Errors(own.errors.model, own.errors.test, None) for own in modes)
    signs, column = np.array([mode.sign for mode in modes]), factors[:, None]
    return Futures(np.ones(1), column, thetas[:, None], column, signs, errors, nothing, nothing)


def _widths(errors: Errors, tests: int, tested: bool) -> list[float]:
    model = 1 + _WIDENING * (not is_bounded(errors.model))
    test = 1 + _WIDENING / tests * (tested and not is_bounded(errors.test))
    return [model, *[test] * tests, 1 + _WIDENING * is_partial(errors.similarity)]


def _widened_scores(widths: Floats, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Normal scores with these widths, and the weights that make up for them.

    Both are by kind (the model error, each test's, and a redesign's own), then by mode. Each
    future widens one mode only: failures come from one mode at a time, and widening all at once
    would leave few futures with any weight.
    """
    modes = np.flatnonzero((widths > 1).any(axis=0))
    if not len(modes):
        return _sobol_scores(widths.shape, count, rng), np.full(count, 1 / count)
    turns = np.arange(count) // min(_RUN, max(1, count // BLOCKS // len(modes))) % len(modes)
    scores = np.empty((*widths.shape, count))
    for turn, mode in enumerate(modes):
        # A sequence of its own: every other run of one sequence can leave whole regions empty,
        # alike in all blocks, so that their spread would not show it.
        own = _sobol_scores(widths.shape, int((turns == turn).sum()), rng)
        own[:, mode] *= widths[:, mode, None]
        scores[..., turns == turn] = own
    density = np.zeros(count)  # of the mixture, over that of plain scores
    for turn, mode in enumerate(modes):
        own = widths[:, mode, None]
        log_ratios = (1 - own**-2) * scores[:, mode] ** 2 / 2 - np.log(own)
        density += np.mean(turns == turn) * np.exp(log_ratios.sum(axis=0))
    return scores, 1 / density / (1 / density).sum()


def _sobol_scores(shape: tuple[int, ...], count: int, rng: np.random.Generator) -> Floats:
    cube = qmc.Sobol(math.prod(shape), rng=rng).random_base2((count - 1).bit_length())
    return special.ndtri(cube[:count].T + 2.0**-31).reshape(*shape, count)
