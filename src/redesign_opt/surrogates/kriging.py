"""Kriging of cost and reliability index in headroom, margin and model error (Appendix C)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import AnalysisError
from redesign_opt.fits.kriging import fit_kriging, leave_one_out
from redesign_opt.parts.part import Part
from redesign_opt.parts.profiles import Profile
from redesign_opt.parts.table import Grid, tabulate
from redesign_opt.problem.margins import MarginScale
from redesign_opt.problem.problem import margin_scale
from redesign_opt.reliability.separable import SeparableSample
from redesign_opt.results.context import KrigingReport

Surface = Callable[[Floats], Floats]  # of rows in the unit cube; NaN where it is not known

_INDEX_TOLERANCE = 0.03
_COST_TOLERANCE = 0.002  # of the mean cost
_TEST_POINTS = 50
_HEADROOM_BAND = 0.04  # of the true level at which the index is 3.5
_TRAINING_DESIGNS, _TEST_DESIGNS = 9, 4
_SAMPLES = 2048


@dataclass(frozen=True)
class Surrogates:
    """The two fits. Their inputs are changed to ones in which they are nearly linear.

    Headroom and margin give the level, on which alone the cost depends. The index depends on
    the shift of the allowable, the level, and the true level measured against the allowable.
    """

    scale: MarginScale
    rows: tuple[float, float]  # log level
    columns: tuple[float, float]  # log true level, at the problem's own headroom
    reference: float  # the true level at which the index is 3.5
    cost_fit: Surface
    index_fit: Surface
    reports: tuple[KrigingReport, ...]

    def cost(self, headroom: float, margins: Floats) -> Floats:
        return self.cost_fit(_unit(np.log(self._levels(headroom, margins)), self.rows)[:, None])

    def reliability_index(self, headroom: float, margins: Floats, errors: Floats) -> Floats:
        """Within the trained band of headroom; moving it moves the allowable's distribution."""
        levels = self._levels(headroom, margins)
        shift = (headroom - self.scale.headroom) / self.reference
        return self.index_fit(
            np.column_stack(
                [
                    np.full(len(levels), 0.5 + shift / (2 * _HEADROOM_BAND)),
                    _unit(np.log(levels), self.rows),
                    _unit(np.log(levels * (1 - errors) / (1 + shift)), self.columns),
                ]
            )
        )

    def _levels(self, headroom: float, margins: Floats) -> Floats:
        return replace(self.scale, design_value=self.scale.baseline + headroom).level(margins)


def fit_surrogates(part: Part, seed: int, *, as_in_paper: bool = False) -> Surrogates:
    """Fit on 40 and 20 points, and double them twice at most while the errors are large.

    `as_in_paper` takes p_f from separable Monte Carlo, and adds no points.
    """
    family, scale = part.family, margin_scale(part.problem)
    rows = (float(np.log(family.levels[0])), float(np.log(family.levels[-1])))
    samples = part.sampler.draw(_SAMPLES, "kriging")
    curves: dict[float, Floats] = {}
    separable: dict[float, SeparableSample] = {}

    def curve_at(level: float) -> Floats:
        if level not in curves:
            curves[level] = part.sampler.tail(family.design(level), samples).curve
        return curves[level]

    def index_at(level: float, true_level: float, shift: float) -> float:
        level = float(family.nearest(level))
        if not as_in_paper:
            return part.state.index(curve_at(level), [true_level / level], shift)[0]
        if level not in separable:
            separable[level] = SeparableSample(part.problem, part.model, family.design(level), seed)
        share = separable[level].share_failing(true_level / level, shift)
        return -special.ndtri(share) if 0 < share < 1 else np.nan

    middle = float(family.nearest(_level(0.5, rows)))
    indices = np.array([0.0 if part.state.buffered else -1.5, 3.5, 5.3 if as_in_paper else 7.5])
    first, reference, last = middle * Profile(part.state, curve_at(middle)).scales_at(indices)
    columns = (float(np.log(min(first, last))), float(np.log(max(first, last))))

    def true_index(points: Floats) -> Floats:
        shifts = _HEADROOM_BAND * (2 * points[:, 0] - 1)
        true_levels = _level(points[:, 2], columns) * (1 + shifts)
        cases = zip(_level(points[:, 1], rows), true_levels, shifts * reference, strict=True)
        return np.array([index_at(*case) for case in cases])

    def true_cost(points: Floats) -> Floats:
        return family.cost(_level(points[:, 0], rows))

    # Few designs, since each one's samples serve every model error and headroom.
    rng = stream(seed, "kriging")
    training, test = qmc.Halton(3, rng=rng).random(240), rng.random((_TEST_POINTS, 3))
    training[:, 1] = np.floor(training[:, 1] * _TRAINING_DESIGNS) / (_TRAINING_DESIGNS - 1)
    test[:, 1] = (np.floor(test[:, 1] * _TEST_DESIGNS) + 0.3) / _TEST_DESIGNS
    growth = [1] if as_in_paper else [1, 2, 4]
    index_fit, index_report = _fit_until_accurate(
        "reliability index",
        true_index,
        [training[: 60 * k] for k in growth],
        [40 * k for k in growth],
        test,
        _INDEX_TOLERANCE,
    )
    cost_fit, cost_report = _fit_until_accurate(
        "cost",
        true_cost,
        [np.linspace(0, 1, 20 * k)[:, None] for k in growth],
        [20 * k for k in growth],
        rng.random((_TEST_POINTS, 1)),
        _COST_TOLERANCE * float(np.abs(family.costs).mean()),
    )
    reports = (index_report, cost_report)
    return Surrogates(scale, rows, columns, reference, cost_fit, index_fit, reports)


def kriged_part(part: Part, surrogates: Surrogates) -> Part:
    """The part as Kriging sees it, tabulated once to keep smt out of the search's loop."""
    scale, (edge, far) = surrogates.scale, surrogates.columns[:: int(part.state.sign)]
    depth = max(abs(far - edge), 1e-9)

    def pf(levels: Floats, scales: Floats) -> Floats:
        margins = np.broadcast_to(scale.margin(levels), scales.shape).ravel()
        indices = surrogates.reliability_index(scale.headroom, margins, 1 - scales.ravel())
        return special.ndtr(-indices).reshape(scales.shape)

    table = tabulate(Grid(surrogates.rows, np.full(17, edge), scale.sign, depth, depth), 129, pf)
    costs = surrogates.cost(scale.headroom, scale.margin(part.family.levels))
    return replace(part, family=replace(part.family, costs=costs), pf=table)


def _fit_until_accurate(
    quantity: str,
    truth: Surface,
    candidates: list[Floats],
    counts: list[int],
    test: Floats,
    tolerance: float,
) -> tuple[Surface, KrigingReport]:
    """Fit the first `count` candidates at which the truth is known, for growing counts."""
    expected = truth(test)
    for points, count in zip(candidates, counts, strict=True):
        values = truth(points)
        known = np.flatnonzero(np.isfinite(values))[:count]
        if len(known) < count / 2:
            raise AnalysisError(
                "separable Monte Carlo saw too few failures to fit a surrogate; use the default "
                "method, whose estimator reaches small probabilities"
            )
        fit = fit_kriging(points[known], values[known])
        errors = leave_one_out(fit), fit.predict_values(test)[:, 0] - expected
        crossed, tested = (float(np.sqrt(np.nanmean(error**2))) for error in errors)
        if max(crossed, tested) <= tolerance:
            break
    report = KrigingReport(
        quantity, len(known), float(values[known].mean()), crossed, tested, tolerance
    )
    return lambda points: fit.predict_values(points)[:, 0], report


def _unit(logs: Floats, ends: tuple[float, float]) -> Floats:
    return np.clip((logs - ends[0]) / max(ends[1] - ends[0], 1e-12), 0, 1)


def _level(unit: float | Floats, ends: tuple[float, float]) -> Floats:
    return np.exp(ends[0] + unit * (ends[1] - ends[0]))
