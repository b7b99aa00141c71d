"""Drawing the futures: each a model error in every mode, and the tests measured under it.

They are scrambled Sobol points in standard normal space. A few extreme futures carry the mean p_f,
so errors without bounds are drawn wider than they are, and weights make up for that (importance
sampling from a mixture).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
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
from redesign_opt.problem.response_scale import ModeScales
from redesign_opt.problem.variables import correlation_matrix, mixing_matrix

BLOCKS = 8  # equal runs of futures, whose spread gives the standard errors
_WIDENING = 0.8  # added to u's standard deviation of 1; more would waste the central futures
_LONGEST_TURN = 32  # futures in a row that widen the same mode; short, so that blocks are alike
_HALF_A_STEP = 2.0**-31  # of a Sobol coordinate, which can be exactly 0, where u is infinite


@dataclass(frozen=True)
class Futures:
    """Weighted futures. Every array but `weights` has a row a mode and a column a future.

    Attributes:
        weights: The probability of each future.
        error_factors: The model error of the first design: true over calculated.
        thetas: Measured over calculated, with a last axis for repeated tests.
        correction_factors: What the analyst multiplies the calculation by, having seen those. Both
            are 1 in a mode that is not tested.
        scales: The modes' scales.
        errors: The distributions that they were drawn from, for each mode.
        u_model: The model error in standard normal space.
        u_fresh: The part of a redesign's error that it does not share with the first design.
    """

    weights: Floats
    error_factors: Floats
    thetas: Floats
    correction_factors: Floats
    scales: ModeScales
    errors: tuple[Errors, ...]
    u_model: Floats
    u_fresh: Floats

    @cached_property
    def shifts(self) -> Floats:
        """What the model errors add to the first design's signed responses."""
        return self.scales.shift(self.error_factors)

    @cached_property
    def corrections(self) -> Floats:
        """What the analyst adds to them."""
        return self.scales.shift(self.correction_factors)

    @property
    def errors_change(self) -> bool:
        """Whether a redesign has other model errors than the tested design."""
        return any(is_partial(errors.similarity) for errors in self.errors)

    def quantiles(self, values: Floats, shares: Sequence[float]) -> Floats:
        """Return the quantiles of a quantity that has a value in each future."""
        return np.quantile(values, shares, weights=self.weights, method="inverted_cdf")

    def shifts_after(self, futures: np.ndarray, distances: Floats) -> Floats:
        """Return the shifts, in these futures, of designs at these distances from the first."""
        shifts = self.shifts.take(futures, axis=1)
        for row, curve in self._shift_curves.items():
            correlations = correlation_at(self.errors[row].similarity, distances)
            u_tested, u_fresh = self.u_model[row, futures], self.u_fresh[row, futures]
            shifts[row] = curve.of_redesign(u_tested, u_fresh, correlations)
        return shifts

    @cached_property
    def _shift_curves(self) -> dict[int, ShiftCurve]:
        return {
            row: ShiftCurve(errors.model, self.scales[row])
            for row, errors in enumerate(self.errors)
            if is_partial(errors.similarity)
        }


def draw_futures(
    problem: Problem,
    count: int,
    seed: int,
    errors: Sequence[Errors] | None = None,
    purpose: str = "futures",
    *,
    analyst_knows: bool = False,
) -> Futures:
    """Draw `count` futures, or the next multiple of BLOCKS.

    Args:
        problem: Its modes, its errors and its calibration are used.
        count: How many futures to draw.
        seed: The study's seed.
        errors: Each mode's true errors, if they are not the problem's, as in a scenario.
        purpose: Names the random stream. Futures of another purpose are independent.
        analyst_knows: Whether the analyst calibrates with `errors`, and not with the problem's.
    """
    modes, tests = modes_of(problem), problem.calibration.tests
    errors = tuple(errors or errors_in(problem, None))
    count = BLOCKS * math.ceil(count / BLOCKS)

    widths = [_widths(errors[row], tests, mode.tested) for row, mode in enumerate(modes)]
    u, weights = _widened_normals(np.transpose(widths), count, stream(seed, purpose))
    correlations = correlation_matrix([mode.name for mode in modes], problem.error_correlations)
    mixing = mixing_matrix(correlations)
    u_model, u_tests, u_fresh = mixing @ u[0], u[1:-1], mixing @ u[-1]

    error_factors, correction_factors = np.ones((2, len(modes), count))
    thetas = np.ones((len(modes), count, tests))
    for row, mode in enumerate(modes):
        error_factors[row] = factor_at(errors[row].model, u_model[row])
        if mode.tested:
            true_over_measured = factor_at(errors[row].test, u_tests[:, row].T)
            thetas[row] = mode.scale.discrepancy(error_factors[row, :, None], true_over_measured)
            assumed = errors[row] if analyst_knows else mode.errors
            correction_factors[row] = Calibrator(assumed, problem.calibration).factors(thetas[row])
    scales = ModeScales([mode.scale for mode in modes])
    return Futures(
        weights, error_factors, thetas, correction_factors, scales, errors, u_model, u_fresh
    )


def one_future(problem: Problem, thetas: Floats, correction_factors: Floats) -> Futures:
    """Return the future of a real test, in which the model error is what the analyst takes it for.

    `thetas` has a row a mode and a column a test, and `correction_factors` one entry a mode.
    """
    modes, factors = modes_of(problem), correction_factors[:, None]
    return Futures(
        weights=np.ones(1),
        error_factors=factors,
        thetas=thetas[:, None],
        correction_factors=factors,
        scales=ModeScales([mode.scale for mode in modes]),
        errors=tuple(replace(mode.errors, similarity=None) for mode in modes),
        u_model=np.zeros(factors.shape),
        u_fresh=np.zeros(factors.shape),
    )


def _widths(errors: Errors, tests: int, tested: bool) -> list[float]:
    """Return the spread to draw each u of a mode with: the model's, each test's, the fresh one."""
    model = 1.0 if is_bounded(errors.model) else 1 + _WIDENING
    test = 1 + _WIDENING / tests if tested and not is_bounded(errors.test) else 1.0
    fresh = 1 + _WIDENING if is_partial(errors.similarity) else 1.0
    return [model, *[test] * tests, fresh]


def _widened_normals(widths: Floats, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Draw normals with these widths, and return them with the weights that make up for that.

    `widths` has a column a mode, and the normals have a further axis for the futures. The modes
    take turns to be widened: failures come from one mode at a time, and widening all at once would
    leave few futures with any weight.
    """
    widened_modes = np.flatnonzero((widths > 1).any(axis=0))
    if not len(widened_modes):
        return _sobol_normals(widths.shape, count, rng), np.full(count, 1 / count)
    turn_length = min(_LONGEST_TURN, max(1, count // BLOCKS // len(widened_modes)))
    turns = np.arange(count) // turn_length % len(widened_modes)
    u = np.empty((*widths.shape, count))
    for turn, mode in enumerate(widened_modes):
        # Each turn has its own sequence. Every other run of one sequence can leave whole regions
        # empty, alike in all blocks, so that their spread would not show it.
        normals = _sobol_normals(widths.shape, int((turns == turn).sum()), rng)
        normals[:, mode] *= widths[:, mode, None]
        u[..., turns == turn] = normals

    density_ratios = np.zeros(count)  # of the mixture, over the standard normal
    for turn, mode in enumerate(widened_modes):
        width = widths[:, mode, None]
        log_ratios = (1 - width**-2) * u[:, mode] ** 2 / 2 - np.log(width)
        density_ratios += np.mean(turns == turn) * np.exp(log_ratios.sum(axis=0))
    weights = 1 / density_ratios
    return u, weights / weights.sum()


def _sobol_normals(shape: tuple[int, ...], count: int, rng: np.random.Generator) -> Floats:
    power = math.ceil(math.log2(count))
    cube = qmc.Sobol(math.prod(shape), rng=rng).random_base2(power)
    return special.ndtri(cube[:count].T + _HALF_A_STEP).reshape(*shape, count)
