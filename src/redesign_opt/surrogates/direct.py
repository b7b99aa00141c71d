"""The table of p_f that all reported figures rest on: straight from samples, with no Kriging."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.interpolate import Akima1DInterpolator, PchipInterpolator, make_interp_spline

from redesign_opt.arrays import Floats
from redesign_opt.models.workers import progress
from redesign_opt.reliability.curves import MEDIAN, SCORES, rising
from redesign_opt.reliability.importance import Samples, Tail, TailSampler
from redesign_opt.reliability.limit_state import LimitState
from redesign_opt.settings import Settings
from redesign_opt.surrogates.family import Family
from redesign_opt.surrogates.table import PfTable

_ROWS, _COLUMNS = 129, 513
_MIDDLE = _ROWS // 2
_COMPUTED_COLUMNS = 65
_MOST_DESIGNS = 33
_MOST_SAMPLES = 65_536
_TOLERANCE = 0.004  # relative error of p_f from interpolating between designs
_INDICES = np.linspace(0, 7, 8)  # at which errors are measured


@dataclass(frozen=True)
class Direct:
    """The table, its errors, and the samples behind it."""

    table: PfTable
    sampling_errors: Floats  # relative to p_f, at each of _INDICES
    steepness: Floats  # of log p_f in the log of the response, likewise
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
) -> Direct:
    """Sample designs along the family, most accurately near `typical_pf`."""
    low, high = np.log(family.levels[[0, -1]])
    levels = np.exp(np.linspace(low, high, _ROWS))
    middle = family.design(levels[_MIDDLE])
    pilot = sampler.tail(middle, sampler.draw(2048, "pilot"))
    wanted = -special.ndtri(typical_pf) + np.array([-0.6, -0.2, 0.2])
    scales = scales_at(state, pilot.curve, wanted)
    samples, tail = state.sample_enough(sampler, middle, scales, _MOST_SAMPLES)
    tails, left_over = {_MIDDLE: tail}, 0.0
    if high > low:
        tolerance = max(_TOLERANCE, state.relative_error(tail, scales).mean())

        def sample(row: int) -> Floats:
            tails[row] = sampler.tail(family.design(levels[row]), samples)
            return tails[row].curve / levels[row]

        curves = {_MIDDLE: tail.curve / levels[_MIDDLE], 0: sample(0), _ROWS - 1: sample(_ROWS - 1)}
        left_over = _add_designs(curves, sample, state, wanted, tolerance, sampler.model.settings)
        rows = sorted({*curves, *range(0, _ROWS, 8)})
        unit_curves = list(_between_designs(curves, rows))
    else:
        rows, unit_curves = [0, _ROWS - 1], [tail.curve / levels[0]] * 2
    checked = [tails[row] for row in (_MIDDLE // 2, _MIDDLE, 3 * _MIDDLE // 2) if row in tails]
    sampling = [state.relative_error(t, scales_at(state, t.curve, _INDICES)) for t in checked]
    scales = scales_at(state, tail.curve, _INDICES)
    above, below = (special.log_ndtr(-state.index(tail.curve, scales * k)) for k in (1.001, 0.999))
    return Direct(
        _fill_table(state, rows, unit_curves, (low, high)),
        np.sqrt(np.mean(np.square(sampling), axis=0) + left_over**2),
        np.abs(above - below) / 0.002,
        samples,
        {float(levels[row]): tails[row] for row in sorted(tails)},
    )


def _add_designs(
    curves: dict[int, Floats],
    sample: Callable[[int], Floats],
    state: LimitState,
    indices: Floats,
    tolerance: float,
    settings: Settings,
) -> float:
    """Halve the spans of rows where p_f cannot be interpolated; return the error that is left.

    A new row's error is measured before it is added. Adding it leaves a quarter at most.
    """
    errors = {(0, _MIDDLE): np.inf, (_MIDDLE, _ROWS - 1): np.inf}
    for _ in progress(iter(range(_MOST_DESIGNS - len(curves))), settings, "sampling designs"):
        (first, last), error = max(errors.items(), key=lambda item: item[1])
        if error <= tolerance or last - first == 1:
            break
        row = (first + last) // 2
        guess = _between_designs(curves, [row])[0]
        curves[row] = sample(row)
        truths = scales_at(state, curves[row], indices)
        guessed, own = (special.log_ndtr(-state.index(c, truths)) for c in (guess, curves[row]))
        del errors[first, last]
        errors[first, row] = errors[row, last] = float(np.abs(guessed - own).max() / 4)
    return max(errors.values())


def _between_designs(curves: dict[int, Floats], rows: list[int]) -> Floats:
    """Loads over their levels change slowly along the family, and smoothly but for kinks."""
    known = sorted(curves)
    spline = Akima1DInterpolator(known, np.array([curves[row] for row in known]), method="makima")
    return rising(spline(rows))


def scales_at(state: LimitState, curve: Floats, indices: Floats) -> Floats:
    """The scales of this load at which the reliability index takes the given values."""
    logs = np.linspace(*_log_scale_range(state, curve), 33)
    return np.exp(_invert(state.index(curve, np.exp(logs)), logs, indices))


def _invert(indices: Floats, logs: Floats, wanted: Floats) -> Floats:
    order = slice(None, None, 1 if indices[0] < indices[-1] else -1)
    return np.interp(wanted, np.maximum.accumulate(indices[order]), logs[order])


def _log_scale_range(state: LimitState, curve: Floats) -> tuple[float, float]:
    """The log scales between which p_f goes from all but certain to negligible.

    The part fails at least when both load and resistance are a score z towards failure, and at
    most when either is; so the scale at which they meet there brackets the index.
    """
    typical = np.abs(state.resistance[[MEDIAN - 10, MEDIAN + 10]]).max()
    centre = np.log(typical / np.abs(curve[[MEDIAN - 10, MEDIAN + 10]]).max())
    scores = np.array([-4.5, 9.0])
    with np.errstate(all="ignore"):
        ratios = np.interp(-scores, SCORES, state.resistance) / np.interp(scores, SCORES, curve)
    # A load or a resistance that changes sign in its tail never meets the other.
    unbounded = centre + state.sign * np.array([7.0, -7.0])
    ends = np.where(ratios > 0, np.log(np.abs(ratios)), unbounded)
    ends = np.sort(np.clip(ends, centre - 7, centre + 7))
    return ends[0] - 1e-6, ends[1] + 1e-6


def _fill_table(
    state: LimitState, rows: list[int], curves: list[Floats], log_levels: tuple[float, float]
) -> PfTable:
    """`curves` are the loads over their levels, so their scales are true nominal responses."""
    profiles = [_profile(state, curve) for curve in curves]
    low, high = min(p.x[0] for p in profiles), max(p.x[-1] for p in profiles)
    fine_enough = 4 * _COLUMNS if high - low > 3 else _COLUMNS
    columns = np.linspace(low, high, fine_enough)
    indices = [profile(np.clip(columns, profile.x[0], profile.x[-1])) for profile in profiles]
    filled = make_interp_spline(rows, indices, k=1)(np.arange(_ROWS))
    return PfTable(np.ascontiguousarray(special.log_ndtr(-filled)), log_levels, (low, high))


def _profile(state: LimitState, curve: Floats) -> PchipInterpolator:
    """The index against log scale, from nodes that are even in the index as well as the scale."""
    coarse = np.linspace(*_log_scale_range(state, curve), 17)
    indices = state.index(curve, np.exp(coarse))
    fine = _invert(indices, coarse, np.linspace(-2.5, 8, _COMPUTED_COLUMNS - len(coarse)))
    logs, first = np.unique(np.append(coarse, fine).round(12), return_index=True)
    return PchipInterpolator(logs, np.append(indices, state.index(curve, np.exp(fine)))[first])
