"""The 2014 paper's surrogates of a part with one mode (Appendix C).

They are Kriging fits on 40 and 20 points, in headroom, margin and model error, with p_f from
separable Monte Carlo. Here the inputs are changed to ones in which the fits are nearly linear, each
mapped onto 0 to 1:

0. the headroom (the allowable less the baseline), as a shift of the allowable;
1. the design's nominal signed response, on which alone the cost depends;
2. its true signed response, against the shifted allowable.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.errors import AnalysisError
from redesign_opt.models.fits.kriging import KrigingSurface, fit_kriging, leave_one_out
from redesign_opt.reliability.part import BuiltDesigns, Part
from redesign_opt.reliability.separable import SeparableSample
from redesign_opt.reliability.system import log_hazard
from redesign_opt.results.summaries import KrigingReport
from redesign_opt.search.kriging import COST_TOLERANCE, INDEX_TOLERANCE, Surrogates

Surface = Callable[[Floats], Floats]  # of rows in the unit cube; NaN where it is not known

_INDEX_POINTS = 40
_INDEX_CANDIDATES = 60  # more, since at some the sample has no failure
_COST_POINTS = 20
_TEST_POINTS = 50

# The reliability indices at the ends of the true response's range, and a usual one between them.
_SAFE_INDEX, _USUAL_INDEX, _FAILING_INDEX = 5.3, 3.5, -1.5
_HEADROOM_BAND = 0.04  # either way, of the true response that has the usual index

# Few designs, since the samples of each serve every model error and headroom.
_TRAINING_DESIGNS = 9
_TEST_DESIGNS = 4
_TEST_OFFSET = 0.3  # of their spacing: puts the test designs between the training designs


@dataclass(frozen=True)
class _Range:
    """A range of signed responses that is mapped onto 0 to 1."""

    low: float
    high: float

    def to_unit(self, values: Floats) -> Floats:
        return np.clip((values - self.low) / max(self.high - self.low, 1e-12), 0, 1)

    def from_unit(self, positions: Floats) -> Floats:
        return self.low + positions * (self.high - self.low)


class _SampledIndex:
    """The reliability index at points of the unit cube, by separable Monte Carlo."""

    def __init__(self, part: Part, nominal_range: _Range, seed: int) -> None:
        indices = np.array([_SAFE_INDEX, _USUAL_INDEX, _FAILING_INDEX])
        safe, usual, failing = part.sampled.designs[0].signed_responses_at(indices)[0]
        self.nominal_range = nominal_range
        self.true_range = _Range(safe, failing)
        self._part = part
        self._seed = seed
        self._scale = part.modes[0].scale
        self._usual_unit = self._scale.unit_at(float(self._scale.response(usual)))
        self._samples: dict[float, SeparableSample] = {}  # by the design's position

    def __call__(self, points: Floats) -> Floats:
        return np.array([self._index_at(*point) for point in points])

    def _index_at(self, headroom: float, nominal: float, true: float) -> float:
        """Return the index at these positions, or NaN if no sample fails or all do."""
        built = self._part.build(self.nominal_range.from_unit(np.array([[nominal]])))
        if nominal not in self._samples:
            design = built.dimensions()[0]
            self._samples[nominal] = SeparableSample(self._part.model, design, self._seed)
        shift = self.true_range.from_unit(np.array(true)) - built.signed_responses.item()
        error_factor = self._scale.factor(shift)
        relative_headroom = _HEADROOM_BAND * (2 * headroom - 1)
        pf = self._samples[nominal].share_failing(
            float(self._scale.nudged(error_factor, relative_headroom)),
            relative_headroom * self._usual_unit,
        )
        return -special.ndtri(pf) if 0 < pf < 1 else np.nan


def paper_surrogates(part: Part, targets: Floats, seed: int) -> Surrogates:
    """Fit the paper's surrogates, over the range of the designs that these targets get."""
    reached = part.build(targets).signed_responses
    nominal_range = _Range(float(reached.min()), float(reached.max()))
    sampled_index = _SampledIndex(part, nominal_range, seed)
    rng = stream(seed, "kriging")

    training = qmc.Halton(3, rng=rng).random(_INDEX_CANDIDATES)
    training[:, 1] = np.floor(training[:, 1] * _TRAINING_DESIGNS) / (_TRAINING_DESIGNS - 1)
    test = rng.random((_TEST_POINTS, 3))
    test[:, 1] = (np.floor(test[:, 1] * _TEST_DESIGNS) + _TEST_OFFSET) / _TEST_DESIGNS
    index_fit, index_report = _fit(
        "reliability index",
        truth=sampled_index,
        candidates=training,
        count=_INDEX_POINTS,
        test=test,
        tolerance=INDEX_TOLERANCE,
    )
    cost_fit, cost_report = _fit(
        "cost",
        truth=lambda points: part.build(nominal_range.from_unit(points.T)).costs,
        candidates=np.linspace(0, 1, _COST_POINTS)[:, None],
        count=_COST_POINTS,
        test=rng.random((_TEST_POINTS, 1)),
        tolerance=COST_TOLERANCE * float(np.abs(part.design_map.costs).mean()),
    )
    kriged = _with_table_from(index_fit, part, nominal_range, sampled_index.true_range)

    def build(targets: Floats) -> BuiltDesigns:
        built = kriged.build(targets)
        return replace(built, costs=cost_fit(nominal_range.to_unit(built.signed_responses.T)))

    return Surrogates(kriged, build, (index_report, cost_report))


def _fit(
    quantity: str, *, truth: Surface, candidates: Floats, count: int, test: Floats, tolerance: float
) -> tuple[Surface, KrigingReport]:
    """Fit Kriging to the first `count` candidates at which the truth is known, and test it."""
    values = truth(candidates)
    known = np.flatnonzero(np.isfinite(values))[:count]
    if len(known) < count / 2:
        raise AnalysisError(
            "separable Monte Carlo saw too few failures to fit a surrogate; use the default "
            "method, whose estimator reaches small probabilities"
        )
    fit = fit_kriging(candidates[known], values[known])
    surface = KrigingSurface(fit)
    report = KrigingReport(
        quantity=quantity,
        points=len(known),
        mean=float(values[known].mean()),
        leave_one_out=_rms_of_known(leave_one_out(fit)),
        test_error=_rms_of_known(surface(test) - truth(test)),
        tolerance=tolerance,
    )
    return surface, report


def _with_table_from(
    index_fit: Surface, part: Part, nominal_range: _Range, true_range: _Range
) -> Part:
    """Return the part with its table of p_f filled from the fit, for the search to look up."""
    (table,) = part.tables
    true = true_range.to_unit(table.onsets[:, None] + table.past_onset)  # a row a node
    nominal = np.broadcast_to(nominal_range.to_unit(part.design_map.signed_responses.T), true.shape)
    stated_headroom = np.full(true.size, 0.5)
    points = np.column_stack([stated_headroom, nominal.ravel(), true.ravel()])
    log_hazards = log_hazard(index_fit(points).reshape(true.shape))
    return replace(part, tables=(replace(table, log_hazards=log_hazards),))


def _rms_of_known(errors: Floats) -> float:
    return float(np.sqrt(np.nanmean(errors**2)))
