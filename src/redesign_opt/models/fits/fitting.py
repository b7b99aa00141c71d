"""Fitting a surface to one value of a costly model's runs, and stating its errors."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import InputError
from redesign_opt.models.fits.alternatives import Alternative
from redesign_opt.models.fits.choosing import (
    Candidate,
    Surface,
    choose_surface,
    held_back_count,
    in_blocks,
    rms,
)
from redesign_opt.models.fits.polynomial import Undetermined, level_counts
from redesign_opt.models.fits.process import GaussianProcess
from redesign_opt.models.fits.sizes import check_size
from redesign_opt.models.fits.transform import FitTransform
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.problem.sources import ADAPTIVE
from redesign_opt.problem.variables import Inputs
from redesign_opt.results.number_text import counted
from redesign_opt.results.summaries import FitReport

_USELESS = 0.7  # cross-validated error over the values' spread: half their variance is left
_MANY_LEVELS = 5  # with fewer values of a variable, a wrong quadratic can pass through every run
# A run is named in a warning if its miss is over both of these.
_OUTLIER_OVER_MEDIAN = 10  # times the median miss
_OUTLIER_OVER_VALUE = 0.05  # of its value


@dataclass(frozen=True)
class Fit:
    """A surface in the variables' units, to be called as a user's function is.

    Attributes:
        names: The variables, in the order of the surface's columns.
        scales: The scales that the surface is fitted on.
        surface: From scaled points to transformed values.
        alternatives: The alternatives from which its error is estimated. An exact fit has none.
        least_error: A relative error that it has everywhere, as from the scatter of repeated runs.
        warnings: About the runs.
        useless: Whether it predicts the runs too poorly to stand in for the model.
        centre: What was taken off the values before the fit, if their zero is arbitrary.
        size: What `least_error` is relative to in that case, in place of each value.
    """

    names: tuple[str, ...]
    scales: FitTransform
    surface: Surface
    alternatives: tuple[Alternative, ...]
    least_error: float
    warnings: tuple[str, ...]
    useless: bool
    centre: float = 0.0
    size: float | None = None

    def __call__(self, **inputs: ArrayLike) -> Floats:
        return self.centre + self._from_centre(inputs)

    def _from_centre(self, inputs: Mapping[str, ArrayLike]) -> Floats:
        return self.scales.back(self.surface(self.scales.inputs(self.points(inputs))))

    def points(self, inputs: Mapping[str, ArrayLike]) -> Floats:
        """Return the inputs as an array, with a row an input and a column a variable."""
        return np.column_stack([np.asarray(inputs[name], dtype=float) for name in self.names])

    def errors(self, inputs: Inputs, weights: Floats) -> Floats:
        """Return the standard errors of weighted sums of its values, with the axes (group, sum).

        `inputs` has the points of one group after another, and `weights` the axes (group, sum,
        point).
        """
        groups, _, group_size = weights.shape
        points = self.points(inputs).reshape(groups, group_size, -1)
        fitted = self._from_centre(inputs).reshape(groups, group_size)
        sizes = self.size or fitted[:, None]
        variances = (self.least_error * (weights * sizes).sum(axis=-1)) ** 2
        for alternative in self.alternatives:
            squared_error = alternative.squared_error(points, weights, fitted)
            variances += alternative.probability * squared_error
        return np.sqrt(variances)


def fit_runs(
    inputs: Inputs,
    values: Floats,
    method: str,
    quantity: str,
    complete: Collection[str] = (),
    *,
    any_zero: bool = False,
) -> tuple[Fit, FitReport]:
    """Fit a surface to the runs' finite `values`. The order of the runs does not matter.

    `quantity` names the values in messages. The `complete` variables take no value but those that
    the runs have, as two stock sizes do. Raises InputError if the runs cannot determine a surface.

    With `any_zero`, the values' zero is arbitrary. They are then fitted less their median, which
    rules out their logarithm, and the report's errors are relative to their mean distance from it.
    """
    names = tuple(sorted(inputs))
    points = np.column_stack([inputs[name] for name in names])
    centre = float(np.median(values)) if any_zero and len(values) else 0.0
    points, values, scatter = _merge_repeats(points, values - centre)
    check_size(len(values), len(names), method)
    is_grid = _fewest_levels(names, points, complete) < _MANY_LEVELS
    try:
        with one_thread():
            best, alternatives = choose_surface(points, values, method, is_grid)
            test_misses = _test_misses(best, points, values)
    except Undetermined:
        raise InputError(
            "the runs cannot tell the variables' effects apart: some vary only together, or only "
            "one at a time. Add runs that vary them all, such as `redesign-opt sample` writes"
        ) from None

    mean_size = float(np.abs(values).mean()) or 1.0
    report = FitReport(
        quantity=quantity,
        method=_describe_method(best),
        runs=len(values),
        r_squared=_r_squared(best, points, values),
        press=float(np.hypot(rms(best.misses), scatter)) / mean_size,
        test_error=rms(test_misses) / mean_size,
    )
    rounding_error = 0.0 if alternatives else best.relative_error  # of an exact fit
    fit = Fit(
        names=names,
        scales=best.scales,
        surface=best.surface,
        alternatives=tuple(alternatives),
        least_error=float(np.hypot(scatter / mean_size, rounding_error)),
        warnings=_outlier_warning(names, points, values, best, quantity, centre),
        useless=_is_useless(best, values, method),
        centre=centre,
        size=mean_size if any_zero else None,
    )
    return fit, report


def _merge_repeats(points: Floats, values: Floats) -> tuple[Floats, Floats, float]:
    """Return the runs in a fixed random order with repeats averaged, and their scatter.

    A repeat that was left in would predict its twin, and cross-validation would look too good.
    """
    distinct, rows, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    rows = rows.ravel()  # of each run among the distinct ones
    means = np.bincount(rows, weights=values, minlength=len(distinct)) / counts
    scatter = rms(values - means[rows]) if len(values) else 0.0
    order = stream(0, "held back").permutation(len(distinct))
    return distinct[order], means[order], scatter


def _fewest_levels(names: Sequence[str], points: Floats, complete: Collection[str]) -> float:
    """Return the fewest values of a variable that the fit must interpolate. It needs three."""
    fewest = np.inf
    for name, count in zip(names, level_counts(points), strict=True):
        if name in complete:
            continue
        if count < 3:
            raise InputError(
                f"the runs have {counted(count, 'value')} of '{name}'; a fit needs at least 3"
            )
        fewest = min(fewest, count)
    return fewest


def _test_misses(best: Candidate, points: Floats, values: Floats) -> Floats:
    """Return the last runs' values less their predictions from a fit to the runs before them."""
    runs, variables = points.shape
    kept = runs - held_back_count(runs, variables, best.method)
    scaled = best.scales.inputs(points)
    try:
        surface, _ = best.fitter(scaled[:kept], best.scales.forward(values[:kept]))
        predicted = best.scales.back(in_blocks(surface, scaled[kept:]))
    except Undetermined:  # too few are left, so leave the runs out one by one
        predicted = (values - best.misses)[kept:]
    return values[kept:] - predicted


def _describe_method(best: Candidate) -> str:
    if not best.scales.logged:
        return best.method
    return f"{best.method}, {' and '.join(best.scales.logged)} on a log scale"


def _r_squared(best: Candidate, points: Floats, values: Floats) -> float:
    """Return R², cross-validated for Kriging, which passes through its runs."""
    if not np.ptp(values):
        return 1.0
    residuals = best.misses if "Kriging" in best.method else values - best.predict(points)
    return 1 - rms(residuals) ** 2 / float(values.var())


def _is_useless(best: Candidate, values: Floats, method: str) -> bool:
    """Return whether the fit predicts a run from the others little better than their mean does."""
    if not np.ptp(values):
        return False
    if method != ADAPTIVE:
        return bool(rms(best.misses) > _USELESS * values.std())
    # Adaptive runs crowd where the part fails, and leave the few others far from any neighbour, so
    # the median miss counts. The spread must then ignore a few runs too, or they would excuse it.
    lower, upper = np.percentile(np.unique(values), [25, 75])
    spread = min(values.std(), upper - lower)
    return bool(np.median(np.abs(best.misses)) > _USELESS * spread)


def _outlier_warning(
    names: Sequence[str],
    points: Floats,
    values: Floats,
    best: Candidate,
    quantity: str,
    centre: float,
) -> tuple[str, ...]:
    """Return a warning if the other runs do not predict some run, as with a mistyped one."""
    surprises = np.abs(best.misses)
    if isinstance(best.surface, GaussianProcess):  # it knows which runs are hard to predict
        errors, standard_errors = best.surface.leave_one_out()
        surprises = np.abs(errors / standard_errors)
    worst = int(surprises.argmax())
    value, miss = values[worst], best.misses[worst]
    stands_out = surprises[worst] > _OUTLIER_OVER_MEDIAN * np.median(surprises)
    if not stands_out or abs(miss) <= _OUTLIER_OVER_VALUE * abs(value):
        return ()
    value += centre
    point = dict(zip(names, points[worst], strict=True))
    return (
        f"the {quantity} is {value:.6g} at {describe_point(point)}, where the "
        f"other runs predict {value - miss:.4g}: check that run, which the fit uses",
    )


def describe_point(point: Mapping[str, float]) -> str:
    """Return a run's inputs as messages give them."""
    return ", ".join(f"{name} = {value:.6g}" for name, value in point.items())
