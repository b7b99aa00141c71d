"""A surface through a costly model's runs, with its errors."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import InputError
from redesign_opt.models.fits.choosing import Surface, Trial, best_trial, held_back, in_blocks, rms
from redesign_opt.models.fits.polynomial import (
    Undetermined,
    level_counts,
)
from redesign_opt.models.fits.process import Process
from redesign_opt.models.fits.rivals import Rival
from redesign_opt.models.fits.scales import Scales
from redesign_opt.models.fits.sizes import check_size
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.problem.sources import ADAPTIVE
from redesign_opt.problem.variables import Inputs
from redesign_opt.results.context import FitReport

_USELESS = 0.7  # cross-validated error over the values' spread: half their variance is left
_OUTLYING = 10  # times the median miss
_MANY_LEVELS = 5  # with fewer, a wrong quadratic can pass through every run


@dataclass(frozen=True)
class Fit:
    """A surface in the variables' own units, to be called as a user's function is.

    One that is exact has no `rivals`. `floor` is a relative error that it has everywhere.
    """

    names: tuple[str, ...]
    scales: Scales
    surface: Surface
    rivals: tuple[Rival, ...]
    floor: float
    warnings: tuple[str, ...]
    useless: bool

    def __call__(self, **inputs: ArrayLike) -> Floats:
        return self.scales.back(self.surface(self.scales.inputs(self.points(inputs))))

    def points(self, inputs: Mapping[str, ArrayLike]) -> Floats:
        return np.column_stack([np.asarray(inputs[name], dtype=float) for name in self.names])

    def errors(self, inputs: Inputs, weights: Floats) -> Floats:
        """The standard errors of weighted sums of its values, with the axes (group, sum).

        `inputs` has the points of one group after another. `weights` has a last axis for those.
        """
        shape = len(weights), weights.shape[-1]
        points, fitted = self.points(inputs).reshape(*shape, -1), self(**inputs).reshape(shape)
        squares = (self.floor * (weights * fitted[:, None]).sum(axis=-1)) ** 2
        for rival in self.rivals:
            squares += rival.share * rival.squared_error(points, weights, fitted)
        return np.sqrt(squares)


def fit_runs(
    inputs: Inputs, values: Floats, method: str, quantity: str, complete: Collection[str] = ()
) -> tuple[Fit, FitReport]:
    """Fit finite `values`. The result does not depend on the order of the runs.

    The `complete` variables take no value but those that the runs have, as two stock sizes do.
    """
    names = tuple(sorted(inputs))
    points, values, scatter = _distinct(np.column_stack([inputs[name] for name in names]), values)
    check_size(len(values), len(names), method)
    counts = zip(names, level_counts(points), strict=True)
    levels = {name: count for name, count in counts if name not in complete}
    for name, count in levels.items():
        if count < 3:
            raise InputError(f"the runs have {count} value(s) of '{name}'; a fit needs at least 3")
    is_grid = min(levels.values(), default=_MANY_LEVELS) < _MANY_LEVELS
    try:
        with one_thread():
            best, rivals = best_trial(points, values, method, is_grid)
            scaled = best.scales.inputs(points)
            kept = len(values) - held_back(len(values), len(names), best.method)
            tested = values[kept:] - _predicted_without(best, scaled, values, kept)
    except Undetermined:
        raise InputError(
            "the runs cannot tell the variables' effects apart: some vary only together, or only "
            "one at a time. Add runs that vary them all, such as `redesign-opt sample` writes"
        ) from None
    size, spread = float(np.abs(values).mean()) or 1.0, float(values.var())
    residuals = values - best.scales.back(in_blocks(best.surface, scaled))
    # Kriging passes through its runs, so only its cross-validated R² says anything.
    unexplained = rms(best.misses if "Kriging" in best.method else residuals) ** 2
    report = FitReport(
        quantity=quantity,
        method=f"{best.method}{best.scales}",
        runs=len(values),
        r_squared=1 - unexplained / spread if np.ptp(values) else 1.0,
        press=float(np.hypot(rms(best.misses), scatter)) / size,
        test_error=rms(tested) / size,
    )
    floor = float(np.hypot(scatter / size, 0 if rivals else best.score))
    doubts = _odd_run(names, points, values, best, quantity)
    # Runs that crowd where the part fails leave the few others far from any neighbour.
    missed = np.median(np.abs(best.misses)) if method == ADAPTIVE else rms(best.misses)
    useless = bool(np.ptp(values) and missed > _USELESS * values.std())
    return Fit(names, best.scales, best.surface, tuple(rivals), floor, doubts, useless), report


def _predicted_without(best: Trial, scaled: Floats, values: Floats, kept: int) -> Floats:
    """The runs from `kept` on, by a fit to those before; or one by one, if those do not fix it."""
    try:
        partial = best.learn(scaled[:kept], best.scales.forward(values[:kept]))[0]
    except Undetermined:
        return (values - best.misses)[kept:]
    return best.scales.back(in_blocks(partial, scaled[kept:]))


def _odd_run(
    names: Sequence[str], points: Floats, values: Floats, best: Trial, quantity: str
) -> tuple[str, ...]:
    """A warning about a run that the others do not predict, as a mistyped one would be."""
    misses = best.misses
    sizes = np.abs(misses)
    if isinstance(best.surface, Process):  # which expects more of some runs than of others
        sizes = np.abs(np.divide(*best.surface.leave_one_out()))
    worst = int(sizes.argmax())
    if sizes[worst] <= _OUTLYING * np.median(sizes) or abs(misses[worst]) <= 0.05 * abs(
        values[worst]
    ):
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
    return distinct[order], means[order], rms(values - means[owner.ravel()]) if len(values) else 0
