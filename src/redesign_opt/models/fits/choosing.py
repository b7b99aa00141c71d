"""Choosing a surface for a costly model's runs: the simplest that predicts them about best.

Throughout, `points` (a row a run) and `values` are in the user's units; `scaled` and `transformed`
are the same on the scales that a surface is fitted on.
"""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.models.fits.alternatives import (
    TUNING_RUNS,
    Alternative,
    find_alternatives,
    fit_process,
)
from redesign_opt.models.fits.kriging import KrigingSurface, fit_kriging, leave_one_out
from redesign_opt.models.fits.polynomial import (
    Undetermined,
    coefficient_count,
    fit_polynomial,
    level_counts,
)
from redesign_opt.models.fits.process import GaussianProcess
from redesign_opt.models.fits.sizes import MOST_KRIGING_RUNS, runs_needed
from redesign_opt.models.fits.transform import FitTransform, possible_transforms
from redesign_opt.problem.sources import ADAPTIVE

_CLEAR_GAIN = 0.8  # a less simple fit must cut the error to this share: cross-validation is noisy
_EXACT = 1e-5  # relative error; what is left is the rounding of the solver's output
_POINTS_AT_ONCE = 2048

Surface = Callable[[Floats], Floats]
# From scaled points and transformed values to a surface and its leave-one-out errors.
Fitter = Callable[[Floats, Floats], tuple[Surface, Floats]]


@dataclass(frozen=True)
class Candidate:
    """One surface through the runs, and how well it predicts them.

    Attributes:
        method: Its kind, as reports name it.
        scales: The scales that it is fitted on.
        surface: From scaled points to transformed values.
        fitter: Fits the same kind of surface to other runs.
        misses: Each run's value less its prediction from the others, in the user's unit.
        relative_error: The root mean square of the misses, relative to the values.
    """

    method: str
    scales: FitTransform
    surface: Surface
    fitter: Fitter
    misses: Floats
    relative_error: float

    def predict(self, points: Floats) -> Floats:
        """Return the surface's values at these points, both in the user's units."""
        return self.scales.back(in_blocks(self.surface, self.scales.inputs(points)))


def choose_surface(
    points: Floats, values: Floats, method: str, is_grid: bool
) -> tuple[Candidate, list[Alternative]]:
    """Return the surface for these runs, and the alternatives to it (none if it is exact).

    On a grid with few levels, a quadratic that passes through every run may still be wrong between
    them. Raises Undetermined.
    """
    scale_options = possible_transforms(points, values)
    if method == "quadratic":
        scale_options = scale_options[:1]  # the linear scales

    plane = _best_polynomial("linear", scale_options, points, values)
    if method in ("auto", ADAPTIVE) and plane and plane.relative_error < _EXACT:
        return plane, []

    quadratic = None
    if len(points) >= runs_needed(points.shape[1], "quadratic"):
        quadratic = _best_polynomial("quadratic", scale_options, points, values)
        # Adaptive runs are chosen to determine only a plane; any others must fix a quadratic too.
        if quadratic is None and method != ADAPTIVE:
            raise Undetermined
    polynomial = quadratic or plane
    if polynomial is None or (plane is None and method == ADAPTIVE):
        raise Undetermined
    if polynomial.relative_error < _EXACT and not is_grid and method != "kriging":
        return polynomial, []

    alternatives = find_alternatives(points, values)
    if method == "quadratic":
        return polynomial, alternatives
    if method == "kriging":
        return _best_smt_kriging(polynomial.scales, points, values), alternatives
    kriging = _process_candidate(alternatives[0], points, values)
    if method == "auto" and quadratic and not is_grid:
        return _simplest([quadratic, kriging]), alternatives
    return kriging, alternatives


def held_back_count(runs: int, variables: int, method: str) -> int:
    """Return how many runs test a fit: a fifth, but at most half of those that it can spare."""
    spare = runs - coefficient_count(variables, 2 if method == "quadratic" else 1)
    return max(1, min(runs // 5, spare // 2))


def in_blocks(surface: Surface, scaled: Floats) -> Floats:
    """Return `surface(scaled)`, in bounded memory."""
    blocks = np.array_split(scaled, 1 + len(scaled) // _POINTS_AT_ONCE)
    return np.concatenate([surface(block) for block in blocks])


def rms(errors: Floats) -> float:
    """Return the root mean square."""
    return float(np.sqrt(np.mean(errors**2)))


def _best_polynomial(
    method: str, scale_options: Sequence[FitTransform], points: Floats, values: Floats
) -> Candidate | None:
    """Return the "linear" or "quadratic" surface on the best scales, if the runs determine one."""
    fitter = partial(fit_polynomial, degree=1 if method == "linear" else 2)
    candidates = []
    for scales in scale_options:
        with contextlib.suppress(Undetermined):
            candidates.append(_fit_candidate(method, scales, fitter, points, values))
    return _simplest(candidates) if candidates else None


def _process_candidate(best: Alternative, points: Floats, values: Floats) -> Candidate:
    """Return the most probable Gaussian process, which is already fitted, as a candidate."""

    def fitter(scaled: Floats, transformed: Floats) -> tuple[Surface, Floats]:
        process, _ = fit_process(scaled, transformed, ridge=best.process.kernel.ridge)
        return process, _process_errors(process, scaled, transformed)

    errors = _process_errors(best.process, best.scales.inputs(points), best.scales.forward(values))
    return _candidate(_kriging_name(points), best.scales, best.process, fitter, errors, values)


def _process_errors(process: GaussianProcess, scaled: Floats, transformed: Floats) -> Floats:
    """Return the leave-one-out errors of the runs that the process uses, then those of the rest."""
    used = len(process.points)
    left_out, _ = process.leave_one_out()
    return np.append(left_out, transformed[used:] - in_blocks(process, scaled[used:]))


def _best_smt_kriging(scales: FitTransform, points: Floats, values: Floats) -> Candidate:
    """Return smt's Kriging about a linear trend, or a quadratic one if that is clearly better.

    The correlation is tuned on runs that are not held back to test the fit.
    """
    runs, variables = points.shape
    tuning_runs = min(TUNING_RUNS, runs - held_back_count(runs, variables, "kriging"))
    scaled = scales.inputs(points[:tuning_runs])
    transformed = scales.forward(values[:tuning_runs])
    fewest_levels = level_counts(scaled).min()
    if fewest_levels < 2:
        raise Undetermined
    trends = ["linear"]
    if tuning_runs >= 2 * coefficient_count(variables, 2) and fewest_levels > 2:
        trends.append("quadratic")
    candidates = []
    for trend in trends:
        theta = fit_kriging(scaled, transformed, trend).optimal_theta
        fitter = partial(_fit_smt_kriging, trend=trend, theta=theta)
        with contextlib.suppress(Undetermined):
            candidates.append(_fit_candidate(_kriging_name(points), scales, fitter, points, values))
    if not candidates:
        raise Undetermined
    return _simplest(candidates)


def _fit_smt_kriging(
    scaled: Floats, transformed: Floats, trend: str, theta: Floats
) -> tuple[Surface, Floats]:
    fit = fit_kriging(scaled, transformed, trend, theta)
    if "gamma" not in fit.optimal_par:  # smt's way to say that the factorisation failed
        raise Undetermined
    return KrigingSurface(fit), leave_one_out(fit)


def _kriging_name(points: Floats) -> str:
    if len(points) > MOST_KRIGING_RUNS:
        return f"Kriging on {MOST_KRIGING_RUNS} of the runs"
    return "Kriging"


def _fit_candidate(
    method: str, scales: FitTransform, fitter: Fitter, points: Floats, values: Floats
) -> Candidate:
    surface, errors = fitter(scales.inputs(points), scales.forward(values))
    return _candidate(method, scales, surface, fitter, errors, values)


def _candidate(
    method: str,
    scales: FitTransform,
    surface: Surface,
    fitter: Fitter,
    errors: Floats,
    values: Floats,
) -> Candidate:
    """Judge a surface by its leave-one-out `errors` in the transformed values."""
    misses = values - scales.back(scales.forward(values) - errors)
    # Margins and p_f feel relative errors, in small responses as in large ones.
    if values.min() > 0:
        relative_error = rms(misses / values)
    else:
        relative_error = rms(misses / (np.abs(values).mean() or 1.0))
    if not np.isfinite(relative_error):
        raise Undetermined
    return Candidate(method, scales, surface, fitter, misses, relative_error)


def _simplest(candidates: Sequence[Candidate]) -> Candidate:
    """Return the first candidate that no other clearly beats."""
    least = min(candidate.relative_error for candidate in candidates)
    least = max(least, 1e-12)  # below this, errors differ only by rounding
    return next(
        candidate for candidate in candidates if _CLEAR_GAIN * candidate.relative_error <= least
    )
