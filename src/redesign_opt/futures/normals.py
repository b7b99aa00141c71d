"""The standard normal variables behind the futures.

They are scrambled Sobol points. A few extreme futures carry the mean p_f, so errors without bounds
are drawn wider than they are, and weights make up for that (importance sampling from a mixture).
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.stats import qmc

from redesign_opt.arrays import Floats
from redesign_opt.futures.similarity import is_partial
from redesign_opt.problem.error_factors import is_bounded
from redesign_opt.problem.modes import Errors, FailureMode
from redesign_opt.problem.programmes import Reading, covers, own_error

BLOCKS = 8  # equal runs of futures, whose spread gives the standard errors
MODEL = 0  # the row of the first design's model error
_WIDENING = 0.8  # added to u's standard deviation of 1; more would waste the central futures
_RETESTS_WIDENED = 2  # later ones are so seldom made that they carry little of the risk
_LONGEST_TURN = 32  # futures in a row that have the same widening; short, so that blocks are alike
_HALF_A_STEP = 2.0**-31  # of a Sobol coordinate, which can be exactly 0, where u is infinite

Widening = tuple[int, tuple[float, ...]]  # a mode's row, and the spread of each of its normals


@dataclass(frozen=True)
class Layout:
    """Which row of a mode's normals serves what. Each list has an entry a reading.

    Attributes:
        test: The rows of the test's error, one for each repeat.
        scatter: The row of the articles' scatter, for the readings that have any.
        fresh: The row of the fresh part of the redesign's model error.
        size: The number of rows.
    """

    test: list[list[int]]
    scatter: dict[int, int]
    fresh: list[int]
    size: int

    @classmethod
    def of(cls, readings: Sequence[Reading], repeats: int) -> "Layout":
        rows, test, scatter, fresh = itertools.count(MODEL + 1), [], {}, []
        for reading in readings:
            test.append([next(rows) for _ in range(repeats)])
            if reading.test.scatter:
                scatter[reading.number] = next(rows)
            fresh.append(next(rows))
        return cls(test, scatter, fresh, next(rows))


def widenings(
    layout: Layout,
    readings: Sequence[Reading],
    modes: Sequence[FailureMode],
    errors: Sequence[Errors],
) -> list[Widening]:
    """Return the ways to widen a future: one mode's model error, with the errors of one reading.

    Failures come from one mode and one misleading reading at a time. Widening all at once would
    leave few futures with any weight.
    """
    ways = []
    for row, mode in enumerate(modes):
        for reading in readings:
            widths, repeats = np.ones(layout.size), layout.test[reading.number]
            if not is_bounded(errors[row].model):
                widths[MODEL] += _WIDENING
            if is_partial(errors[row].similarity):
                widths[layout.fresh[reading.number]] += _WIDENING
            if mode.tested and covers(reading.test, mode.name):
                if not is_bounded(own_error(reading.test) or errors[row].test):
                    widths[repeats] += _WIDENING / len(repeats)
                if reading.test.scatter:
                    widths[layout.scatter[reading.number]] += _WIDENING
            if (widths > 1).any() and reading.retest <= _RETESTS_WIDENED:
                ways.append((row, tuple(widths.tolist())))
    return list(dict.fromkeys(ways))


def widened_normals(
    shape: tuple[int, int], ways: Sequence[Widening], count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draw normals by row, mode and future, and return them with the futures' weights.

    The `ways` to widen them take turns.
    """
    ways = ways[: count // BLOCKS]  # every block must have each
    if not ways:
        return _sobol_normals(shape, count, rng), np.full(count, 1 / count)
    turn_length = min(_LONGEST_TURN, count // BLOCKS // len(ways))
    turns = np.arange(count) // turn_length % len(ways)
    u = np.empty((*shape, count))
    for turn, (mode, widths) in enumerate(ways):
        # Each turn has its own sequence. Every other run of one sequence can leave whole regions
        # empty, alike in all blocks, so that their spread would not show it.
        normals = _sobol_normals(shape, int((turns == turn).sum()), rng)
        normals[:, mode] *= np.array(widths)[:, None]
        u[..., turns == turn] = normals

    density_ratios = np.zeros(count)  # of the mixture, over the standard normal
    for turn, (mode, widths) in enumerate(ways):
        rows = np.flatnonzero(np.array(widths) > 1)
        width = np.array(widths)[rows, None]
        log_ratios = (1 - width**-2) * u[rows, mode] ** 2 / 2 - np.log(width)
        density_ratios += np.mean(turns == turn) * np.exp(log_ratios.sum(axis=0))
    weights = 1 / density_ratios
    return u, weights / weights.sum()


def _sobol_normals(shape: tuple[int, ...], count: int, rng: np.random.Generator) -> Floats:
    power = math.ceil(math.log2(count))
    cube = qmc.Sobol(math.prod(shape), rng=rng).random_base2(power)
    return special.ndtri(cube[:count].T + _HALF_A_STEP).reshape(*shape, count)
