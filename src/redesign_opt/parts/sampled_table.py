"""The table of p_f that all reported figures rest on: straight from samples, with no Kriging."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.interpolate import Akima1DInterpolator

from redesign_opt.arrays import Floats
from redesign_opt.parts.profiles import Profile, table_of
from redesign_opt.parts.table import PfTable
from redesign_opt.reliability.curves import rising
from redesign_opt.reliability.importance import Samples, Tail, TailSampler
from redesign_opt.reliability.limit_state import DOUBTFUL_ERROR, LimitState
from redesign_opt.settings import Settings
from redesign_opt.sizing.family import Family
from redesign_opt.workers.pool import progress

_ROWS = 257
_MIDDLE = _ROWS // 2
_MOST_DESIGNS = 65
_MOST_SAMPLES = 65_536
_TOLERANCE = 0.004  # relative error of p_f from interpolating between designs
_INDICES = np.linspace(0, 7, 8)  # at which errors are measured

Spans = dict[tuple[int, int], float]  # the error of interpolating between two rows


@dataclass(frozen=True)
class SampledTable:
    """The table, its errors, and the samples behind it."""

    table: PfTable
    sampling_errors: Floats  # relative to p_f, at each of _INDICES
    steepness: Floats  # of log p_f in the log of the response, likewise
    abrupt: list[tuple[float, float]]  # levels between which p_f could not be interpolated
    samples: Samples
    tails: dict[float, Tail]  # by level

    def relative_error(self, pf: Floats, response_error: float = 0.0) -> Floats:
        """The standard error of a tabulated p_f over that p_f.

        `response_error` is the relative error of a fit that stands in for the model.
        """
        sampling = np.interp(-special.ndtri(pf), _INDICES, self.sampling_errors)
        return np.hypot(sampling, self.steepness_at(pf) * response_error)

    def steepness_at(self, pf: Floats) -> Floats:
        return np.interp(-special.ndtri(pf), _INDICES, self.steepness)


def tabulate_directly(
    family: Family, sampler: TailSampler, state: LimitState, typical_pf: float
) -> SampledTable:
    """Sample designs along the family, most accurately near `typical_pf`."""
    low, high = np.log(family.levels[[0, -1]])
    row_levels = np.exp(np.linspace(low, high, _ROWS))
    levels = family.nearest(row_levels)
    middle = family.design(levels[_MIDDLE])
    pilot = sampler.tail(middle, sampler.draw(2048, "pilot"))
    wanted = -special.ndtri(typical_pf) + np.array([-0.6, -0.2, 0.2])
    scales = Profile(state, pilot.curve).scales_at(wanted)
    samples, tail = state.sample_enough(sampler, middle, scales, _MOST_SAMPLES)
    tails = {float(levels[_MIDDLE]): tail}

    def sample(row: int) -> Floats:
        level = float(levels[row])
        if level not in tails:
            tails[level] = sampler.tail(family.design(level), samples)
        return tails[level].curve / level

    curves = {row: sample(row) for row in (0, _MIDDLE, _ROWS - 1)}
    tolerance = max(_TOLERANCE, state.relative_error(tail, scales).mean())
    spans: Spans = {}
    if high > low:
        spans = _add_designs(curves, sample, state, wanted, tolerance, sampler.model.settings)
        rows = sorted({*curves, *range(0, _ROWS, 16)})
        curves = dict(zip(rows, _between_designs(curves, rows), strict=True))
    abrupt = [span for span, error in spans.items() if error > max(DOUBTFUL_ERROR, tolerance)]
    left_over = max((error for span, error in spans.items() if span not in abrupt), default=0.0)
    checked = {float(levels[row]) for row in (_MIDDLE // 2, _MIDDLE, 3 * _MIDDLE // 2)}
    scales_by_level = {x: Profile(state, tails[x].curve).scales_at(_INDICES) for x in checked}
    sampling = [state.relative_error(tails[x], scales_by_level[x]) for x in sorted(checked)]
    scales = scales_by_level[float(levels[_MIDDLE])]
    above, below = (special.log_ndtr(-state.index(tail.curve, scales * k)) for k in (1.001, 0.999))
    return SampledTable(
        table_of(state, curves, (low, high)),
        np.sqrt(np.mean(np.square(sampling), axis=0) + left_over**2),
        np.abs(above - below) / 0.002,
        [(row_levels[first], row_levels[last]) for first, last in sorted(abrupt)],
        samples,
        tails,
    )


def _add_designs(
    curves: dict[int, Floats],
    sample: Callable[[int], Floats],
    state: LimitState,
    indices: Floats,
    tolerance: float,
    settings: Settings,
) -> Spans:
    """Halve the spans of rows where p_f cannot be interpolated; return the errors that are left.

    A new row's error is measured before it is added. Adding it leaves a quarter at most.
    """
    spans = {(0, _MIDDLE): np.inf, (_MIDDLE, _ROWS - 1): np.inf}
    for _ in progress(iter(range(_MOST_DESIGNS - len(curves))), settings, "sampling designs"):
        first, last = max(spans, key=lambda span: spans[span] if span[1] - span[0] > 1 else 0)
        if spans[first, last] <= tolerance or last - first == 1:
            break
        row = (first + last) // 2
        guess = _between_designs(curves, [row])[0]
        curves[row] = sample(row)
        truths = Profile(state, curves[row]).scales_at(indices)
        guessed, own = (special.log_ndtr(-state.index(c, truths)) for c in (guess, curves[row]))
        del spans[first, last]
        spans[first, row] = spans[row, last] = float(np.abs(guessed - own).max() / 4)
    return spans


def _between_designs(curves: dict[int, Floats], rows: list[int]) -> Floats:
    """Severities over their levels change slowly along the family, and smoothly but for kinks."""
    known = sorted(curves)
    spline = Akima1DInterpolator(known, np.array([curves[row] for row in known]), method="makima")
    return rising(spline(rows))
