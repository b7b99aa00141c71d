"""The 2014 paper's own surrogates of a part with one mode (Appendix C).

They are Kriging fits on 40 and 20 points, in headroom, margin and model error, with p_f from
separable Monte Carlo. Their inputs are changed to ones in which they are nearly linear: the level,
on which alone the cost depends, the shift of the allowable, and the true level against that.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import AnalysisError
from redesign_opt.models.fits.kriging import KrigingSurface, fit_kriging, leave_one_out
from redesign_opt.reliability.part import BuiltDesigns, Part
from redesign_opt.reliability.separable import SeparableSample
from redesign_opt.reliability.system import log_hazard
from redesign_opt.results.context import KrigingReport
from redesign_opt.search.kriging import COST_TOLERANCE, INDEX_TOLERANCE, Surrogates

Surface = Callable[[Floats], Floats]  # of rows in the unit cube; NaN where it is not known

_TEST_POINTS = 50
_HEADROOM_BAND = 0.04  # of the true level at which the index is 3.5
_TRAINING_DESIGNS, _TEST_DESIGNS = 9, 4


def paper_surrogates(part: Part, requests: Floats, seed: int) -> Surrogates:
    """Over the designs that these requests get."""
    sign, reached = part.modes[0].sign, part.build(requests).signed_responses
    rows = (float(reached.min()), float(reached.max()))
    indices = np.array([5.3, 3.5, -1.5])
    safe, middle, failing = part.sampled.designs[0].true_signed_responses(
        part.model.signs, indices
    )[0]
    samples: dict[float, SeparableSample] = {}

    def true_index(point: Floats) -> float:
        built, shift = (
            part.build(_between(rows, point[None, 1:2])),
            _HEADROOM_BAND * (2 * point[0] - 1),
        )
        if point[1] not in samples:
            samples[point[1]] = SeparableSample(part.model, built.dimensions()[0], seed)
        scale = np.exp(sign * (_between((safe, failing), point[2]) - built.signed_responses.item()))
        share = samples[point[1]].share_failing(scale * (1 + shift), shift * np.exp(sign * middle))
        return -special.ndtri(share) if 0 < share < 1 else np.nan

    # Few designs, since each one's samples serve every model error and headroom.
    rng = stream(seed, "kriging")
    training, test = qmc.Halton(3, rng=rng).random(60), rng.random((_TEST_POINTS, 3))
    training[:, 1] = np.floor(training[:, 1] * _TRAINING_DESIGNS) / (_TRAINING_DESIGNS - 1)
    test[:, 1] = (np.floor(test[:, 1] * _TEST_DESIGNS) + 0.3) / _TEST_DESIGNS
    index_fit, index_report = _fit(
        "reliability index",
        lambda points: np.array([true_index(point) for point in points]),
        training,
        40,
        test,
        INDEX_TOLERANCE,
    )
    cost_fit, cost_report = _fit(
        "cost",
        lambda points: part.build(_between(rows, points.T)).costs,
        np.linspace(0, 1, 20)[:, None],
        20,
        rng.random((_TEST_POINTS, 1)),
        COST_TOLERANCE * float(np.abs(part.design_map.costs).mean()),
    )
    # Tabulated once, to keep smt out of the search's loop.
    (table,) = part.tables
    columns = _share((safe, failing), table.edges[:, None] + table.past_onset)
    nodes = np.broadcast_to(_share(rows, part.design_map.signed_responses.T), columns.shape)
    points = np.column_stack([np.full(columns.size, 0.5), nodes.ravel(), columns.ravel()])
    log_hazards = log_hazard(index_fit(points).reshape(columns.shape))
    kriged = replace(part, tables=(replace(table, log_hazards=log_hazards),))

    def build(wanted: Floats) -> BuiltDesigns:
        built = kriged.build(wanted)
        return replace(built, costs=cost_fit(_share(rows, built.signed_responses.T)))

    return Surrogates(kriged, build, (index_report, cost_report))


def _fit(
    quantity: str, truth: Surface, points: Floats, count: int, test: Floats, tolerance: float
) -> tuple[Surface, KrigingReport]:
    """Fit the first `count` points at which the truth is known."""
    values = truth(points)
    known = np.flatnonzero(np.isfinite(values))[:count]
    if len(known) < count / 2:
        raise AnalysisError(
            "separable Monte Carlo saw too few failures to fit a surrogate; use the default "
            "method, whose estimator reaches small probabilities"
        )
    fit = fit_kriging(points[known], values[known])
    surface = KrigingSurface(fit)
    errors = leave_one_out(fit), surface(test) - truth(test)
    crossed, tested = (float(np.sqrt(np.nanmean(error**2))) for error in errors)
    mean = float(values[known].mean())
    return surface, KrigingReport(quantity, len(known), mean, crossed, tested, tolerance)


def _share(ends: tuple[float, float], values: Floats) -> Floats:
    return np.clip((values - ends[0]) / max(ends[1] - ends[0], 1e-12), 0, 1)


def _between(ends: tuple[float, float], shares: Floats) -> Floats:
    return ends[0] + shares * (ends[1] - ends[0])
