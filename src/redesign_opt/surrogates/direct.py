"""The table of p_f that all reported figures rest on: straight from samples, with no Kriging."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator, make_interp_spline

from redesign_opt.arrays import Floats
from redesign_opt.models.workers import progress
from redesign_opt.reliability.curves import MEDIAN, SCORES
from redesign_opt.reliability.importance import Samples, Tail, TailSampler
from redesign_opt.reliability.limit_state import LimitState
from redesign_opt.surrogates.family import Family
from redesign_opt.surrogates.table import PfTable

_ROWS, _COLUMNS = 129, 513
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
    """Sample designs along the family, most accurately near `typical_pf`.

    Designs are added where p_f cannot be interpolated between their neighbours.
    """
    low, high = np.log(family.levels[[0, -1]])
    middle = float(np.exp((low + high) / 2))
    pilot = sampler.tail(family.design(middle), sampler.draw(2048, "pilot"))
    wanted = -special.ndtri(typical_pf) + np.array([-0.6, -0.2, 0.2])
    samples, tail = state.sample_enough(
        sampler, family.design(middle), scales_at(state, pilot.curve, wanted), _MOST_SAMPLES
    )
    tails, half = {(_ROWS - 1) // 2: tail}, (_ROWS - 1) // 2
    levels = np.exp(np.linspace(low, high, _ROWS))
    for row in (0, _ROWS - 1):
        tails[row] = sampler.tail(family.design(levels[row]), samples) if high > low else tail

    def unit_curve(row: int) -> Floats:
        return tails[row].curve / levels[row]

    def interpolation_error(row: int, reach: int) -> float:
        """At the row from its neighbours, over four: what is left once the row is in."""
        truths = scales_at(state, unit_curve(row), wanted)
        own, *around = (state.index(unit_curve(row + k), truths) for k in (0, -reach, reach))
        ratio = special.log_ndtr(-np.mean(around, axis=0)) - special.log_ndtr(-own)
        return float(np.abs(ratio).max() / 4)

    noise = state.relative_error(tail, scales_at(state, tail.curve, wanted)).mean()
    # Each span is halved at least once, since a kink can hide from a single midpoint.
    errors = {(half, half): np.inf if high > low else 0.0}
    for _ in progress(range(_MOST_DESIGNS // 2 - 1), sampler.model.settings, "sampling designs"):
        (row, reach), error = max(errors.items(), key=lambda item: item[1])
        if error <= max(_TOLERANCE, noise) or reach == 1:
            break
        del errors[row, reach]
        for new in (row - reach // 2, row + reach // 2):
            tails[new] = sampler.tail(family.design(levels[new]), samples)
            errors[new, reach // 2] = interpolation_error(new, reach // 2)

    rows = sorted(tails)
    table = _fill_table(state, rows, [unit_curve(row) for row in rows], (low, high))
    checked = [tails[row] for row in (half // 2, half + half // 2) if row in tails] + [tail]
    sampling = [state.relative_error(t, scales_at(state, t.curve, _INDICES)) for t in checked]
    scales = scales_at(state, tail.curve, _INDICES)
    above, below = (special.log_ndtr(-state.index(tail.curve, scales * k)) for k in (1.001, 0.999))
    return Direct(
        table,
        np.sqrt(np.mean(np.square(sampling), axis=0) + max(errors.values()) ** 2),
        np.abs(above - below) / 0.002,
        samples,
        {float(levels[row]): tails[row] for row in rows},
    )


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
