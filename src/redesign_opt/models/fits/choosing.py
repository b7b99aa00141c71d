"""Choosing a surface for a costly model's runs: the plainest that predicts them about best."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.models.fits.kriging import KrigingSurface, fit_kriging, leave_one_out
from redesign_opt.models.fits.polynomial import (
    Undetermined,
    coefficient_count,
    fit_polynomial,
    level_counts,
)
from redesign_opt.models.fits.process import Process, tune
from redesign_opt.models.fits.rivals import TUNING_RUNS, Rival, find_rivals
from redesign_opt.models.fits.scales import Scales, possible_scales
from redesign_opt.models.fits.sizes import MOST_KRIGING_RUNS, runs_needed
from redesign_opt.problem.sources import ADAPTIVE

_CLEAR_GAIN = 0.8  # a less plain fit must cut the error to this share: cross-validation is noisy
_EXACT = 1e-5  # relative error; what is left is the rounding of the solver's output

Surface = Callable[[Floats], Floats]
Learner = Callable[[Floats, Floats], tuple[Surface, Floats]]  # also gives leave-one-out errors


@dataclass(frozen=True)
class Trial:
    method: str
    scales: Scales
    learn: Learner
    surface: Surface
    misses: Floats  # of each run's prediction from the others
    score: float


def held_back(runs: int, variables: int, method: str) -> int:
    """A fifth of the runs, but no more than half of those that the surface can spare."""
    spare = runs - coefficient_count(variables, 2 if method == "quadratic" else 1)
    return max(1, min(runs // 5, spare // 2))


def best_trial(
    points: Floats, values: Floats, method: str, is_grid: bool
) -> tuple[Trial, list[Rival]]:
    runs, variables = points.shape
    options = possible_scales(points, values)[: 1 if method == "quadratic" else None]
    lines = _polynomials(1, options, points, values)
    if method in ("auto", ADAPTIVE) and lines and _plainest(lines).score < _EXACT:
        return _plainest(lines), []
    enough = runs >= runs_needed(variables, "quadratic")
    curves = _polynomials(2, options, points, values) if enough else []
    if not (lines if method == ADAPTIVE or not enough else curves):
        raise Undetermined
    plain = _plainest(curves or lines)
    if plain.score < _EXACT and not is_grid and method != "kriging":
        return plain, []
    rivals = find_rivals(points, values)
    label = "Kriging" + f" on {MOST_KRIGING_RUNS} of the runs" * (runs > MOST_KRIGING_RUNS)
    if method == "quadratic":
        return plain, rivals
    if method == "kriging":
        return _plainest(_by_smt(label, plain.scales, points, values)), rivals
    scales, process = rivals[0].scales, rivals[0].process
    errors = _errors_of(process, scales.inputs(points), scales.forward(values))
    learn = functools.partial(_learn_process, ridge=process.kernel.ridge)
    bayesian = _trial(label, scales, learn, process, errors, values)
    may_stand = curves and method == "auto" and not is_grid
    return _plainest([plain, bayesian]) if may_stand else bayesian, rivals


def _polynomials(
    degree: int, options: Sequence[Scales], points: Floats, values: Floats
) -> list[Trial]:
    trials, learn = [], functools.partial(fit_polynomial, degree=degree)
    for scales in options:
        with contextlib.suppress(Undetermined):
            trials.append(_try(["linear", "quadratic"][degree - 1], scales, learn, points, values))
    return trials


def _learn_process(scaled: Floats, fitted: Floats, ridge: Floats | None) -> tuple[Surface, Floats]:
    kernel = tune(scaled[:TUNING_RUNS], fitted[:TUNING_RUNS], ridge=ridge)[0]
    process = Process(kernel, scaled[:MOST_KRIGING_RUNS], fitted[:MOST_KRIGING_RUNS])
    return process, _errors_of(process, scaled, fitted)


def _errors_of(process: Process, scaled: Floats, fitted: Floats) -> Floats:
    """Of the runs that it passes through, left out one by one; then of any others."""
    used = len(process.points)
    return np.append(process.leave_one_out()[0], fitted[used:] - in_blocks(process, scaled[used:]))


def _by_smt(label: str, scales: Scales, points: Floats, values: Floats) -> list[Trial]:
    runs, variables = points.shape
    tuning = min(TUNING_RUNS, runs - held_back(runs, variables, label))
    scaled, fitted = scales.inputs(points[:tuning]), scales.forward(values[:tuning])
    may_curve = tuning >= 2 * coefficient_count(variables, 2) and level_counts(scaled).min() > 2
    trials = []
    for trend in ["linear", "quadratic"][: 1 + may_curve]:
        with contextlib.suppress(Undetermined):
            trials.append(
                _try(label, scales, _tuned_kriging(scaled, fitted, trend), points, values)
            )
    if not trials:
        raise Undetermined
    return trials


def _tuned_kriging(scaled: Floats, fitted: Floats, trend: str) -> Learner:
    """Kriging with the parameters that suit these runs, none of which is held back."""
    if not np.ptp(scaled, axis=0).all():
        raise Undetermined
    theta = fit_kriging(scaled, fitted, trend).optimal_theta

    def learn(scaled: Floats, fitted: Floats) -> tuple[Surface, Floats]:
        fit = fit_kriging(scaled, fitted, trend, theta)
        if "gamma" not in fit.optimal_par:  # smt's way to say that the factorisation failed
            raise Undetermined
        return KrigingSurface(fit), leave_one_out(fit)

    return learn


def _try(method: str, scales: Scales, learn: Learner, points: Floats, values: Floats) -> Trial:
    surface, errors = learn(scales.inputs(points), scales.forward(values))
    return _trial(method, scales, learn, surface, errors, values)


def _trial(
    method: str, scales: Scales, learn: Learner, surface: Surface, errors: Floats, values: Floats
) -> Trial:
    misses = values - scales.back(scales.forward(values) - errors)
    # Margins and p_f feel relative errors, in small responses as in large ones.
    size = values if values.min() > 0 else np.abs(values).mean() or 1.0
    if not np.isfinite(score := rms(misses / size)):
        raise Undetermined
    return Trial(method, scales, learn, surface, misses, score)


def _plainest(trials: Sequence[Trial]) -> Trial:
    """The first that no other clearly beats."""
    least = max(min(trial.score for trial in trials), 1e-12)
    return next(trial for trial in trials if _CLEAR_GAIN * trial.score <= least)


def in_blocks(surface: Surface, scaled: Floats) -> Floats:
    return np.concatenate([surface(b) for b in np.array_split(scaled, 1 + len(scaled) // 2048)])


def rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))
