"""Kriging of a redesign's cost and reliability indices, from the demands that it is sized to.

An index is steep in the model error, but an error only shifts the demand. So what is fitted for a
mode is the depth at which a reference design would have the same index: that is nearly linear,
and serves every error. The cost is fitted on its log scale. All fits share one correlation, so
that a redesign costs one row of exponentials.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.states import Builder
from redesign_opt.models.fits.kriging import fit_kriging, leave_one_out
from redesign_opt.reliability.part import BuiltDesigns, Part
from redesign_opt.results.context import KrigingReport

INDEX_TOLERANCE = 0.03
COST_TOLERANCE = 0.002  # of the cost
_USELESS = 5  # times the tolerance: the search then does better on the sized designs
_POINTS = (20, 40, 80, 160)
_TUNING_POINTS = 40  # the search for the correlation takes time cubic in these
_NUGGET = 1e-4  # smooths a kink, where an exact fit would ring
_NEGLIGIBLE_INDEX = 4.0  # this far above the typical one, a mode's error counts for less
_NUDGE = 0.02  # of a demand
_AT_ONCE = 1024


@dataclass(frozen=True)
class Surrogates:
    """`build` stands in for that of `part`."""

    part: Part
    build: Builder
    reports: tuple[KrigingReport, ...]


def fit_surrogates(part: Part, requests: Floats, *, with_dimensions: bool) -> Surrogates:
    """Fit on points spread over the requests, and add more while the errors at the rest are large.

    Designs that jump, as between stock sizes, suit no smooth fit, and are looked up instead.
    """
    truth, design_map = part.build(requests), part.design_map
    # A mode that never governs, or never changes, has no say in the design.
    governs = (truth.signed_responses > requests - 1e-3).any(axis=1) & (
        np.ptp(requests, axis=1) > 1e-6
    )
    if design_map.is_listed or not governs.any():
        return Surrogates(part, part.build, ())
    reference = int(np.bincount(truth.rows).argmax())
    outputs = _outputs(part, requests, reference)
    units, tolerances = _units(part, outputs, reference)
    weights, limited = (units / tolerances)[:, None], len(units)
    nudges = _NUDGE * np.eye(len(requests))[governs, :, None]
    slopes = [weights * (_outputs(part, requests + own, reference) - outputs) for own in nudges]
    turn, bending = _bending_directions(np.array(slopes))
    inputs = requests[governs].T @ turn
    order = _far_apart(inputs, bending, _POINTS[-1])
    if len(order) < max(_POINTS[0], 4 * len(turn)):
        return Surrogates(part, part.build, ())
    theta = _correlation(inputs[order], weights * outputs[:, order])
    if with_dimensions:
        outputs = np.vstack(
            [outputs, design_map.sizer.design_set.coordinates(truth.dimensions()).T]
        )
    for count in (count for count in _POINTS if 2 * len(turn) <= count <= len(order)):
        fits = _Fits(inputs[order[:count]], outputs[:, order[:count]], theta)
        tested = units * np.sqrt(np.mean((fits(inputs) - outputs)[:limited] ** 2, axis=1))
        if (tested <= tolerances).all():
            break

    def build(wanted: Floats) -> BuiltDesigns:
        found, design_set = fits(wanted[governs].T @ turn), design_map.sizer.design_set
        lowest = design_set.coordinates(design_set.bounds[0])
        return BuiltDesigns(
            np.full(wanted.shape[1], reference),
            design_map.sizer.measures.cost_at(found[0]),
            wanted,
            found[1:limited],
            lambda: design_set.moved(design_set.bounds[0], found[limited:].T - lowest),
            lambda: part.build(wanted).out_of_reach(),
        )

    errors = np.column_stack([units * fits.cross_validated[:limited], tested, tolerances])
    usable = (tested <= _USELESS * tolerances).all()
    reports = _reports(part, fits.count, float(truth.costs.mean()), errors)
    return Surrogates(part, build if usable else part.build, reports)


def _outputs(part: Part, requests: Floats, reference: int) -> Floats:
    """A row for the cost, and one a mode."""
    built, typical = part.build(requests), np.array([own.typical_past_onset for own in part.tables])
    past_onset = built.past_onset - typical[:, built.rows] + typical[:, reference, None]
    return np.vstack([part.design_map.look_up(requests).objectives, past_onset])


def _units(part: Part, outputs: Floats, reference: int) -> tuple[Floats, Floats]:
    """An error of 1 in each output, as cost or reliability index; and what is tolerated."""
    typical = np.array([[table.typical_past_onset[reference]] for table in part.tables])
    slopes = part.steepness() / max(part.sampled.index, 1)
    spare = np.median(typical - outputs[1:], axis=1) * slopes
    slopes = slopes / np.maximum(spare / _NEGLIGIBLE_INDEX, 1) ** 2
    cost, dearer = part.design_map.sizer.measures.cost_at(outputs[0].mean() + np.array([0, 1e-6]))
    tolerances = [COST_TOLERANCE * (abs(cost) or 1.0), *[INDEX_TOLERANCE] * len(slopes)]
    return np.append((dearer - cost) / 1e-6, slopes), np.array(tolerances)


def _bending_directions(slopes: Floats) -> tuple[Floats, Floats]:
    """The directions (columns) along which the outputs' slopes vary most and least, and by how
    much.

    A kink between two modes lies along a difference of their demands, and fits far better in that.
    """
    changes = (slopes - slopes.mean(axis=2, keepdims=True)).reshape(len(slopes), -1)
    variances, directions = np.linalg.eigh(changes @ changes.T)
    return directions, np.sqrt(np.maximum(variances / max(variances.max(), 1e-300), 0.02))


def _reports(
    part: Part, points: int, mean_cost: float, errors: Floats
) -> tuple[KrigingReport, ...]:
    """`errors` has a row an output: cross-validated, tested and tolerated."""
    cost, *indices = errors.tolist()
    names = [f"reliability index{f' of {mode.name}' * bool(mode.name)}" for mode in part.modes]
    return (
        *(
            KrigingReport(x, points, part.sampled.index, *own)
            for x, own in zip(names, indices, strict=True)
        ),
        KrigingReport("cost", points, mean_cost, *cost),
    )


class _Fits:
    """One smt fit for each row of `outputs`, evaluated together from their arrays."""

    def __init__(self, inputs: Floats, outputs: Floats, theta: Floats) -> None:
        fits: list[Any] = [fit_kriging(inputs, own, "linear", theta, _NUGGET) for own in outputs]
        self.count, first = len(inputs), fits[0]
        self.cross_validated = np.array([np.sqrt(np.mean(leave_one_out(own) ** 2)) for own in fits])
        self._offset, self._scale, self._theta = first.X_offset, first.X_scale, theta
        sizes = np.array([[own.y_std.item()] for own in fits])
        self._trends = sizes * np.array([own.optimal_par["beta"][:, 0] for own in fits])
        self._trends[:, 0] += [own.y_mean.item() for own in fits]
        weights = sizes * np.array([own.optimal_par["gamma"][:, 0] for own in fits])
        # Less the squared distance to each centre, as a product with (1, x, the square of x).
        centres = first.X_norma
        exponents = np.vstack(
            [-(centres**2) @ theta, 2 * (centres * theta).T, -np.ones(len(centres))]
        )
        self._exponents, self._weights = exponents, weights.T

    def __call__(self, inputs: Floats) -> Floats:
        """A row an output, from a row an input point."""
        scaled = (inputs - self._offset) / self._scale
        terms = np.column_stack([np.ones(len(scaled)), scaled, scaled**2 @ self._theta])
        found = terms[:, :-1] @ self._trends.T
        for start in range(0, len(terms), _AT_ONCE):
            near = terms[start : start + _AT_ONCE] @ self._exponents
            np.exp(np.maximum(near, -60, out=near), out=near)  # underflow is slow
            found[start : start + _AT_ONCE] += near @ self._weights
        return found.T


def _correlation(inputs: Floats, outputs: Floats) -> Floats:
    """Tuned on the output that a plane fits worst, with each in units of its tolerance."""
    count = max(_TUNING_POINTS, 6 * inputs.shape[1])
    inputs, outputs = inputs[:count], outputs[:, :count]
    terms = np.column_stack([np.ones(len(inputs)), inputs])
    left = outputs.T - terms @ np.linalg.lstsq(terms, outputs.T)[0]
    if left.std(axis=0).max() < 0.1:  # the trend is enough, so the likelihood says nothing
        return np.ones(inputs.shape[1])
    worst = outputs[left.std(axis=0).argmax()]
    return fit_kriging(inputs, worst, "linear", nugget=_NUGGET).optimal_theta


def _far_apart(points: Floats, weights: Floats, count: int) -> list[int]:
    """Rows in an order of which every start covers them well; fewer if some coincide."""
    scaled = (points - points.mean(axis=0)) / np.maximum(points.std(axis=0), 1e-12)
    # Less weight far out, or a few extreme futures would take the points.
    centrality = np.exp(-np.mean(scaled**2, axis=1) / 8)
    distances, chosen = np.full(len(points), 1e9), list[int]()
    while len(chosen) < count and distances.max() > 1e-4:
        chosen.append(int((distances * centrality).argmax()))
        apart = np.linalg.norm((scaled - scaled[chosen[-1]]) * weights, axis=1)
        distances = np.minimum(distances, apart)
    return chosen
