"""Choosing a surface for a costly model's runs by cross-validation, and measuring its error."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import InputError
from redesign_opt.fits.kriging import KrigingSurface, fit_kriging, leave_one_out
from redesign_opt.fits.polynomial import Undetermined, coefficient_count, fit_polynomial
from redesign_opt.fits.scales import Scales, possible_scales
from redesign_opt.problem.variables import Inputs
from redesign_opt.results.context import FitReport

MOST_FITTED_VARIABLES = 50
MOST_KRIGING_RUNS = 500
_TUNING_RUNS = 100  # the search for Kriging's parameters takes time cubic in these
_CLEAR_GAIN = 0.8  # a less plain fit must cut the error to this share: cross-validation is noisy
_EXACT = 1e-6  # relative error; what is left is the rounding of the solver's output
_USELESS = 0.7  # cross-validated error over the values' spread: half their variance is left
_OUTLYING = 10  # times the median miss

Surface = Callable[[Floats], Floats]
Learner = Callable[[Floats, Floats], tuple[Surface, Floats]]  # also gives leave-one-out errors


@dataclass(frozen=True)
class Fit:
    """A surface in the variables' own units, to be called as a user's function is."""

    names: tuple[str, ...]
    scales: Scales
    surface: Surface
    warnings: tuple[str, ...]
    useless: bool

    def __call__(self, **inputs: ArrayLike) -> Floats:
        points = np.column_stack([np.asarray(inputs[name], dtype=float) for name in self.names])
        return self.scales.back(self.surface(self.scales.inputs(points)))


@dataclass(frozen=True)
class _Trial:
    method: str
    scales: Scales
    learn: Learner
    surface: Surface
    misses: Floats  # of each run's prediction from the others
    score: float


def runs_needed(variables: int, fit: str) -> int:
    """Enough to fix the surface, with runs to spare for judging it."""
    coefficients = coefficient_count(variables, 2)
    quadratic, kriging = coefficients + max(3, coefficients // 10), max(10, 5 * variables)
    return {"quadratic": quadratic, "kriging": kriging, "auto": min(quadratic, kriging)}[fit]


def shortage(runs: int, variables: int, fit: str) -> str:
    """How many runs are needed, if these are too few; else nothing."""
    if runs >= runs_needed(variables, fit):
        return ""
    return (
        f"a fit in {variables} variable{'s' * (variables != 1)} needs at least "
        f"{runs_needed(variables, fit)} runs, but there are {runs} (a quadratic has "
        f"{coefficient_count(variables, 2)} coefficients and needs "
        f"{runs_needed(variables, 'quadratic')}; Kriging needs {runs_needed(variables, 'kriging')})"
    )


def check_size(runs: int, variables: int, fit: str) -> None:
    """Refuse what cannot be fitted, before any run is paid for."""
    if not 1 <= variables <= MOST_FITTED_VARIABLES:
        raise InputError(
            f"a fit takes from 1 to {MOST_FITTED_VARIABLES} variables that vary, not {variables}"
        )
    if fit == "kriging" and runs > MOST_KRIGING_RUNS:
        raise InputError(
            f'fit = "kriging" takes at most {MOST_KRIGING_RUNS} runs, not {runs:,}; use "auto"'
        )
    if message := shortage(runs, variables, fit):
        raise InputError(f"too few runs: {message}")


def fit_runs(inputs: Inputs, values: Floats, fit: str, quantity: str) -> tuple[Fit, FitReport]:
    """Fit finite `values`. The result does not depend on the order of the runs."""
    names = tuple(sorted(inputs))
    points, values, scatter = _distinct(np.column_stack([inputs[name] for name in names]), values)
    check_size(len(values), len(names), fit)
    for name, column in zip(names, points.T, strict=True):
        if (levels := len(np.unique(column))) < 3:
            raise InputError(f"the runs have {levels} value(s) of '{name}'; a fit needs at least 3")
    try:
        with threadpool_limits(1):  # the last digits would otherwise depend on the machine's cores
            best = _best_trial(points, values, fit)
            scaled = best.scales.inputs(points)
            kept = len(values) - _held_back(len(values), len(names), best.method)
            partial = best.learn(scaled[:kept], best.scales.forward(values[:kept]))[0]
    except Undetermined:
        raise InputError(
            "the runs cannot tell the variables' effects apart: some vary only together, or only "
            "one at a time. Add runs that vary them all, such as `redesign-opt sample` writes"
        ) from None
    size, spread = float(np.abs(values).mean()) or 1.0, float(values.var())
    residuals = values - best.scales.back(_in_blocks(best.surface, scaled))
    tested = values[kept:] - best.scales.back(_in_blocks(partial, scaled[kept:]))
    # Kriging passes through its runs, so only its cross-validated R² says anything.
    unexplained = _rms(residuals if best.method == "quadratic" else best.misses) ** 2
    report = FitReport(
        quantity=quantity,
        method=f"{best.method}{best.scales}",
        runs=len(values),
        r_squared=1 - unexplained / spread if np.ptp(values) else 1.0,
        press=float(np.hypot(_rms(best.misses), scatter)) / size,
        test_error=_rms(tested) / size,
    )
    doubts = _odd_run(names, points, values, best.misses, quantity)
    useless = bool(np.ptp(values)) and _rms(best.misses) > _USELESS * values.std()
    return Fit(names, best.scales, best.surface, doubts, useless), report


def _odd_run(
    names: Sequence[str], points: Floats, values: Floats, misses: Floats, quantity: str
) -> tuple[str, ...]:
    """A warning about a run that the others do not predict, as a mistyped one would be."""
    sizes = np.abs(misses)
    worst = int(sizes.argmax())
    if sizes[worst] <= max(_OUTLYING * np.median(sizes), 0.05 * abs(values[worst])):
        return ()
    point = ", ".join(f"{name} = {x:.6g}" for name, x in zip(names, points[worst], strict=True))
    return (
        f"the {quantity} is {values[worst]:.6g} at {point}, where the other runs predict "
        f"{values[worst] - misses[worst]:.4g}: check that run, which the fit uses",
    )


def _distinct(points: Floats, values: Floats) -> tuple[Floats, Floats, float]:
    """The runs in a fixed random order, repeats averaged, and the values' scatter about those.

    A repeat left in would predict its twin, and flatter the cross-validation.
    """
    distinct, owner, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    means = np.bincount(owner.ravel(), values, len(distinct)) / counts
    order = stream(0, "held back").permutation(len(distinct))
    return distinct[order], means[order], _rms(values - means[owner.ravel()]) if len(values) else 0


def _held_back(runs: int, variables: int, method: str) -> int:
    """A fifth of the runs, but no more than half of those that the surface can spare."""
    spare = runs - coefficient_count(variables, 2 if method == "quadratic" else 1)
    return max(1, min(runs // 5, spare // 2))


def _best_trial(points: Floats, values: Floats, fit: str) -> _Trial:
    runs, variables = points.shape
    degree = 2 if runs >= runs_needed(variables, "quadratic") else 1
    options = possible_scales(points, values)[: 1 if fit == "quadratic" else None]

    def polynomial(scaled: Floats, fitted: Floats) -> tuple[Surface, Floats]:
        return fit_polynomial(scaled, fitted, degree)

    trials = [_try("quadratic", options[0], polynomial, points, values)]
    for scales in options[1:]:
        with contextlib.suppress(Undetermined):
            trials.append(_try("quadratic", scales, polynomial, points, values))
    best = _plainest(trials)
    may_stand = degree == 2 and fit != "kriging"
    if may_stand and (
        fit == "quadratic" or best.score < _EXACT or runs < runs_needed(variables, "kriging")
    ):
        return best
    trials = [best] if may_stand else []
    method = "Kriging" + f" on {MOST_KRIGING_RUNS} of the runs" * (runs > MOST_KRIGING_RUNS)
    tuning = min(_TUNING_RUNS, runs - _held_back(runs, variables, method))
    scaled, fitted = best.scales.inputs(points[:tuning]), best.scales.forward(values[:tuning])
    for trend in ["linear", "quadratic"][: 1 + (tuning >= 2 * coefficient_count(variables, 2))]:
        with contextlib.suppress(Undetermined):
            learn = _tuned_kriging(scaled, fitted, trend)
            trials.append(_try(method, best.scales, learn, points, values))
    if not trials:
        raise Undetermined
    return _plainest(trials)


def _tuned_kriging(scaled: Floats, fitted: Floats, trend: str) -> Learner:
    """Kriging with the parameters that suit these runs, none of which is held back."""
    if not np.ptp(scaled, axis=0).all():
        raise Undetermined
    theta = fit_kriging(scaled, fitted, trend).optimal_theta

    def learn(scaled: Floats, fitted: Floats) -> tuple[Surface, Floats]:
        most = MOST_KRIGING_RUNS
        fit = fit_kriging(scaled[:most], fitted[:most], trend, theta)
        if "gamma" not in fit.optimal_par:  # smt's way to say that the factorisation failed
            raise Undetermined
        surface = KrigingSurface(fit)
        unused = fitted[most:] - _in_blocks(surface, scaled[most:])
        return surface, np.append(leave_one_out(fit), unused)

    return learn


def _try(method: str, scales: Scales, learn: Learner, points: Floats, values: Floats) -> _Trial:
    fitted = scales.forward(values)
    surface, errors = learn(scales.inputs(points), fitted)
    misses = values - scales.back(fitted - errors)
    # Margins and p_f feel relative errors, in small responses as in large ones.
    size = values if values.min() > 0 else np.abs(values).mean() or 1.0
    if not np.isfinite(score := _rms(misses / size)):
        raise Undetermined
    return _Trial(method, scales, learn, surface, misses, score)


def _plainest(trials: Sequence[_Trial]) -> _Trial:
    """The first that no other clearly beats."""
    least = max(min(trial.score for trial in trials), 1e-12)
    return next(trial for trial in trials if _CLEAR_GAIN * trial.score <= least)


def _in_blocks(surface: Surface, scaled: Floats) -> Floats:
    return np.concatenate([surface(b) for b in np.array_split(scaled, 1 + len(scaled) // 2048)])


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))
