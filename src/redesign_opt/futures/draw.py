"""Drawing the futures: each a model error in every mode, and what each reading would show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats, stream
from redesign_opt.futures.calibration import Calibrator
from redesign_opt.futures.normals import BLOCKS, MODEL, Layout, widened_normals, widenings
from redesign_opt.futures.similarity import ShiftCurve, correlation_at, is_partial
from redesign_opt.problem.error_factors import factor_at
from redesign_opt.problem.modes import Errors, FailureMode
from redesign_opt.problem.problem import Problem, errors_in, modes_of, programme_of
from redesign_opt.problem.programmes import (
    PASS_FAIL,
    PlannedTest,
    Programme,
    Reading,
    covers,
    own_error,
    readings_of,
)
from redesign_opt.problem.response_scale import ModeScales
from redesign_opt.problem.stated_errors import Similarity
from redesign_opt.problem.variables import correlation_matrix, mixing_matrix


@dataclass(frozen=True)
class Futures:
    """Weighted futures. Every array but `weights` has a row a mode and a column a future.

    What a reading shows is given as if it were of the first design. Another design's own model
    error is added to that.

    Attributes:
        weights: The probability of each future.
        error_factors: The model error of the first design: true over calculated.
        thetas: Measured over calculated at the first reading, with a last axis for repeats.
        correction_factors: What the analyst multiplies the calculation by, having seen those. Both
            are `no_error` in a mode that is not tested.
        scales: The modes' scales.
        errors: The distributions that they were drawn from, for each mode.
        u_model: The model error in standard normal space.
        u_fresh: For each reading (a first axis), the part of its redesign's error that the designs
            before it do not tell.
        programme: The tests.
        later_corrections: As `corrections`, for each reading after the first.
    """

    weights: Floats
    error_factors: Floats
    thetas: Floats
    correction_factors: Floats
    scales: ModeScales
    errors: tuple[Errors, ...]
    u_model: Floats
    u_fresh: Floats
    programme: Programme
    later_corrections: tuple[Floats, ...]

    @cached_property
    def readings(self) -> tuple[Reading, ...]:
        return readings_of(self.programme)

    @property
    def first_readings(self) -> list[Reading]:
        """Each test's first reading, without its retests."""
        return [reading for reading in self.readings if not reading.retest]

    @cached_property
    def shifts(self) -> Floats:
        """What the model errors add to the first design's signed responses."""
        return self.scales.shift(self.error_factors)

    @cached_property
    def corrections(self) -> Floats:
        """What the analyst adds to them after the first reading."""
        return self.scales.shift(self.correction_factors)

    @property
    def last_corrections(self) -> Floats:
        """For each mode, those of the last test that measures it, were it of the first design."""
        last = self.corrections
        for reading in self.first_readings[1:]:
            corrections = self.corrections_at(reading)
            last = np.where(corrections.any(axis=1, keepdims=True), corrections, last)
        return last

    @property
    def errors_change(self) -> bool:
        """Whether a redesign has other model errors than the tested design."""
        return bool(self.changing_errors)

    def corrections_at(self, reading: Reading) -> Floats:
        """Return the corrections that this reading would give, were it of the first design."""
        return self.later_corrections[reading.number - 1] if reading.number else self.corrections

    def corrections_of(self, reading: Reading, futures: np.ndarray, shifts: Floats) -> Floats:
        """Return a reading's corrections in these futures, of designs with these model errors."""
        corrections = self.corrections_at(reading).take(futures, axis=1)
        if self.errors_change:
            corrections += shifts - self.shifts.take(futures, axis=1)
        return corrections

    def quantiles(self, values: Floats, shares: Sequence[float]) -> Floats:
        """Return the quantiles of a quantity that has a value in each future."""
        return np.quantile(values, shares, weights=self.weights, method="inverted_cdf")

    def shifts_after(self, futures: np.ndarray, distances: Floats) -> Floats:
        """Return the shifts, in these futures, of first redesigns at these distances."""
        shifts = self.shifts.take(futures, axis=1)
        for row, curve in self.changing_errors.items():
            correlations = correlation_at(self.errors[row].similarity, distances)
            u_tested, u_fresh = self.u_model[row, futures], self.u_fresh[0, row, futures]
            shifts[row] = curve.of_redesign(u_tested, u_fresh, correlations)
        return shifts

    @cached_property
    def changing_errors(self) -> dict[int, ShiftCurve]:
        """By its row, the curve of each mode whose model error changes with the design."""
        return {
            row: ShiftCurve(errors.model, self.scales[row])
            for row, errors in enumerate(self.errors)
            if is_partial(errors.similarity)
        }

    @cached_property
    def rows_by_similarity(self) -> dict[Similarity | None, list[int]]:
        """The rows of `changing_errors`. Modes of one similarity share their correlations."""
        rows: dict[Similarity | None, list[int]] = {}
        for row in self.changing_errors:
            rows.setdefault(self.errors[row].similarity, []).append(row)
        return rows


def draw_futures(
    problem: Problem,
    count: int,
    seed: int,
    errors: Sequence[Errors] | None = None,
    purpose: str = "futures",
    *,
    analyst_knows: bool = False,
    programme: Programme | None = None,
) -> Futures:
    """Draw `count` futures, or the next multiple of BLOCKS.

    Args:
        problem: Its modes, its errors and its calibration are used.
        count: How many futures to draw.
        seed: The study's seed.
        errors: Each mode's true errors, if they are not the problem's, as in a scenario.
        purpose: Names the random stream. Futures of another purpose are independent.
        analyst_knows: Whether the analyst calibrates with `errors`, and not with the problem's.
        programme: The tests that are made, if they are not the problem's.
    """
    modes, programme = modes_of(problem), programme or programme_of(problem)
    errors, readings = tuple(errors or errors_in(problem, None)), readings_of(programme)
    count, rng = BLOCKS * math.ceil(count / BLOCKS), stream(seed, purpose)

    layout = Layout.of(readings, problem.calibration.tests)
    ways = widenings(layout, readings, modes, errors)
    u, weights = widened_normals((layout.size, len(modes)), ways, count, rng)
    correlations = correlation_matrix([mode.name for mode in modes], problem.error_correlations)
    mixing = mixing_matrix(correlations)
    u_model, u_fresh = mixing @ u[MODEL], mixing @ u[layout.fresh]

    error_factors, correction_factors = np.empty((2, len(modes), count))
    thetas = np.empty((len(modes), count, problem.calibration.tests))
    later_corrections = np.zeros((len(readings) - 1, len(modes), count))
    for row, mode in enumerate(modes):
        error_factors[row] = factor_at(errors[row].model, u_model[row])
        thetas[row] = correction_factors[row] = mode.scale.no_error  # where it is not measured
        for reading in readings:
            if not (mode.tested and covers(reading.test, mode.name)):
                continue
            test_error = own_error(reading.test) or errors[row].test
            true_over_measured = factor_at(test_error, u[layout.test[reading.number], row].T)
            shown = mode.scale.discrepancy(error_factors[row, :, None], true_over_measured)
            if reading.test.scatter:
                u_scatter = u[layout.scatter[reading.number], row]
                scatter = articles_scatter(mode, reading.test, u_scatter, rng)
                shown = mode.scale.with_error(shown, scatter[:, None])
            if reading.number:
                later_corrections[reading.number - 1, row] = mode.scale.shift(shown[:, 0])
            else:
                assumed = errors[row] if analyst_knows else mode.errors
                thetas[row] = shown
                correction_factors[row] = Calibrator(assumed, problem.calibration).factors(shown)
    return Futures(
        weights=weights,
        error_factors=error_factors,
        thetas=thetas,
        correction_factors=correction_factors,
        scales=ModeScales([mode.scale for mode in modes]),
        errors=errors,
        u_model=u_model,
        u_fresh=u_fresh,
        programme=programme,
        later_corrections=tuple(later_corrections),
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
        u_fresh=np.zeros((1, *factors.shape)),
        programme=programme_of(problem),
        later_corrections=(),
    )


def articles_scatter(
    mode: FailureMode, test: PlannedTest, u: Floats, rng: np.random.Generator
) -> Floats:
    """Return what the articles' scatter does to a reading, from one standard normal `u` a future.

    A pass/fail test turns on its worst article, whose quantile is the n-th root of u's. For a mean,
    u is the articles' common part, and the rest, which matters little, is drawn at random.
    """
    if test.reading == PASS_FAIL:
        worst = special.ndtri_exp(special.log_ndtr(u) / test.articles)
        return mode.scale.of_article(test.scatter, mode.sign * worst)
    rest = rng.standard_normal((test.articles, len(u)))
    each = u / math.sqrt(test.articles) + rest - rest.mean(axis=0)
    return mode.scale.of_article(test.scatter, each).mean(axis=0)
