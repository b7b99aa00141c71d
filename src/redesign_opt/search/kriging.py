"""Kriging of a redesign's cost and reliability indices, as functions of its sizing target.

An index is steep in the model error, but an error only shifts the signed response. So what is
fitted for a mode is the `past_onset` at which one reference design would have the same index: that
is nearly linear, and serves every error. The cost is fitted as sizing's objective, which is about
its logarithm. All fits share one correlation, so that a redesign costs one row of exponentials.

Arrays of targets have a row a mode. Those of outputs have a row for the cost, then one a mode.
"""

from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.futures.states import Builder
from redesign_opt.models.fits.kriging import KrigingSurface, fit_kriging, leave_one_out
from redesign_opt.reliability.part import BuiltDesigns, Part
from redesign_opt.results.summaries import KrigingReport

# The root-mean-square errors that a fit aims for.
INDEX_TOLERANCE = 0.03
COST_TOLERANCE = 0.002  # of the cost
_USELESS = 5  # times the tolerance: the search then does better on the design map itself
_NEGLIGIBLE_INDEX = 4.0  # this far above the typical index, a mode's error counts for less

_POINT_COUNTS = (20, 40, 80, 160)  # tried in turn, until the fit is within its tolerances
_NUGGET = 1e-4  # smooths a kink, where an exact fit would ring
_TUNING_POINTS = 40  # the search for the correlation takes time cubic in these
_TUNING_POINTS_PER_INPUT = 6
_PLANE_SUFFICES = 0.1  # of the tolerance: with less left over, there is no correlation to tune

# On the modes' scales:
_AT_TARGET = 1e-3  # a mode this near its target governs the design
_CONSTANT = 1e-6  # a target that ranges less does not change
_SLOPE_STEP = 0.02

# How the training points are spread.
_LEAST_BENDING = 0.02  # of the largest, as a variance: a straight direction needs some points too
_CENTRAL_VARIANCE = 4  # of a normal weight, without which a few extreme futures take the points
_SAME_POINT = 1e-4  # in standard deviations


@dataclass(frozen=True)
class Surrogates:
    """A part as the search sees it.

    Attributes:
        part: Gives the p_f of the designs that `build` returns.
        build: Stands in for `part.build`.
        reports: The errors of each fit.
    """

    part: Part
    build: Builder
    reports: tuple[KrigingReport, ...]


def fit_surrogates(part: Part, targets: Floats, *, with_dimensions: bool) -> Surrogates:
    """Fit Kriging at some of the targets, and take more of them while it misses the rest.

    `with_dimensions` also fits the design variables. Where no smooth fit serves, as when designs
    jump between stock sizes, the result builds on the design map itself.
    """
    no_kriging = Surrogates(part, part.build, ())
    exact = part.build(targets)
    governs = _governing_modes(exact, targets)
    if part.design_set.is_listed or part.design_set.has_catalogues or not governs.any():
        return no_kriging

    reference = int(np.bincount(exact.rows).argmax())  # the node that serves most targets
    outputs = _outputs(part, targets, reference)
    units, tolerances = _units_and_tolerances(part, outputs, reference)
    weights = (units / tolerances)[:, None]  # put each output in units of its tolerance

    steps = _SLOPE_STEP * np.eye(len(targets))[governs, :, None]
    changes = [weights * (_outputs(part, targets + step, reference) - outputs) for step in steps]
    rotation, bending = _bending_directions(np.array(changes))
    inputs = targets[governs].T @ rotation
    order = _spread_out(inputs, bending, _POINT_COUNTS[-1])
    if len(order) < max(_POINT_COUNTS[0], 4 * inputs.shape[1]):
        return no_kriging
    theta = _tune_correlation(inputs[order], weights * outputs[:, order])

    judged = slice(len(units))  # the outputs that have a tolerance
    if with_dimensions:
        outputs = np.vstack([outputs, part.design_set.coordinates(exact.dimensions()).T])
    counts = [count for count in _POINT_COUNTS if 2 * inputs.shape[1] <= count <= len(order)]
    for count in counts:
        training = order[:count]
        fits = [
            fit_kriging(inputs[training], output[training], "linear", theta, _NUGGET)
            for output in outputs
        ]
        surface = KrigingSurface(*fits, single_precision=True)
        test_errors = units * _rms((surface.predict_all(inputs) - outputs)[judged])
        if (test_errors <= tolerances).all():
            break

    def build(targets: Floats) -> BuiltDesigns:
        predicted = surface.predict_all((rotation.T @ targets[governs]).T)
        return _designs_from(part, targets, predicted, reference)

    left_out_errors = units * _rms(np.array([leave_one_out(fit) for fit in fits[judged]]))
    errors = np.column_stack([left_out_errors, test_errors, tolerances])
    reports = _reports(part, len(training), float(exact.costs.mean()), errors)
    is_usable = (test_errors <= _USELESS * tolerances).all()
    return Surrogates(part, build if is_usable else part.build, reports)


def _governing_modes(built: BuiltDesigns, targets: Floats) -> Flags:
    """Return which modes affect the design: their target changes, and is sometimes reached."""
    is_reached = (built.signed_responses > targets - _AT_TARGET).any(axis=1)
    return is_reached & (np.ptp(targets, axis=1) > _CONSTANT)


def _outputs(part: Part, targets: Floats, reference: int) -> Floats:
    """Return what is fitted: the objective, and each mode's `past_onset` at the reference node."""
    built = part.build(targets)
    typical = np.array([table.typical_past_onset for table in part.tables])
    past_onset = built.past_onset - typical[:, built.rows] + typical[:, reference, None]
    return np.vstack([part.design_map.look_up(targets).objectives, past_onset])


def _designs_from(part: Part, targets: Floats, outputs: Floats, reference: int) -> BuiltDesigns:
    """Return the designs that have these outputs. Any further rows are their coordinates."""
    design_set = part.design_set
    past_onset = outputs[1 : 1 + len(targets)]
    coordinates = outputs[1 + len(targets) :]

    def dimensions() -> Floats:
        smallest = design_set.bounds[0]
        return design_set.moved(smallest, coordinates.T - design_set.coordinates(smallest))

    return BuiltDesigns(
        rows=np.full(targets.shape[1], reference),
        costs=part.design_map.sizer.measures.cost_at(outputs[0]),
        signed_responses=targets,
        past_onset=past_onset,
        dimensions=dimensions,
        out_of_reach=lambda: part.build(targets).out_of_reach(),
    )


def _units_and_tolerances(part: Part, outputs: Floats, reference: int) -> tuple[Floats, Floats]:
    """Return what an error of 1 in each output is as cost or index, and how much is tolerated."""
    step = 1e-6
    objectives = outputs[0].mean() + np.array([0, step])
    cost, stepped_cost = part.design_map.sizer.measures.cost_at(objectives)
    cost_slope = (stepped_cost - cost) / step

    index_slopes = part.index_slopes()
    typical = np.array([[table.typical_past_onset[reference]] for table in part.tables])
    index_to_spare = np.median(typical - outputs[1:], axis=1) * index_slopes
    index_slopes = index_slopes / np.maximum(index_to_spare / _NEGLIGIBLE_INDEX, 1) ** 2

    cost_tolerance = COST_TOLERANCE * (abs(cost) or 1.0)
    index_tolerances = np.full(len(index_slopes), INDEX_TOLERANCE)
    return np.append(cost_slope, index_slopes), np.append(cost_tolerance, index_tolerances)


def _bending_directions(slopes: Floats) -> tuple[Floats, Floats]:
    """Return the principal directions (columns) of the slopes' variation, and its size in each.

    `slopes` has the axes (input, output, point). A kink between two modes lies along a difference
    of their targets, and is fitted far better when that is an axis.
    """
    deviations = (slopes - slopes.mean(axis=2, keepdims=True)).reshape(len(slopes), -1)
    variances, directions = np.linalg.eigh(deviations @ deviations.T)
    relative_variances = variances / max(variances.max(), 1e-300)
    return directions, np.sqrt(np.maximum(relative_variances, _LEAST_BENDING))


def _spread_out(points: Floats, weights: Floats, count: int) -> list[int]:
    """Return up to `count` rows, each far from those before, so that any first few cover them all.

    `weights` says how much a distance counts along each axis.
    """
    scaled = (points - points.mean(axis=0)) / np.maximum(points.std(axis=0), 1e-12)
    centrality = np.exp(-np.mean(scaled**2, axis=1) / (2 * _CENTRAL_VARIANCE))
    to_nearest = np.full(len(points), 1e9)  # finite, so that the most central point comes first
    chosen: list[int] = []
    while len(chosen) < count and to_nearest.max() > _SAME_POINT:
        row = int((to_nearest * centrality).argmax())
        chosen.append(row)
        distances = np.linalg.norm((scaled - scaled[row]) * weights, axis=1)
        to_nearest = np.minimum(to_nearest, distances)
    return chosen


def _tune_correlation(inputs: Floats, outputs: Floats) -> Floats:
    """Return smt's theta for the output that a plane fits worst, in units of its tolerance."""
    count = max(_TUNING_POINTS, _TUNING_POINTS_PER_INPUT * inputs.shape[1])
    inputs, outputs = inputs[:count], outputs[:, :count]
    terms = np.column_stack([np.ones(len(inputs)), inputs])
    residuals = outputs.T - terms @ np.linalg.lstsq(terms, outputs.T)[0]
    misfits = residuals.std(axis=0)
    if misfits.max() < _PLANE_SUFFICES:
        return np.ones(inputs.shape[1])
    return fit_kriging(inputs, outputs[misfits.argmax()], "linear", nugget=_NUGGET).optimal_theta


def _reports(
    part: Part, points: int, mean_cost: float, errors: Floats
) -> tuple[KrigingReport, ...]:
    """Return a report for each mode's index, then for the cost.

    `errors` has a row an output, with its leave-one-out error, its test error and its tolerance.
    """
    cost_errors, *index_errors = errors.tolist()
    reports = []
    indices = part.sampled.indices.tolist()
    for mode, index, mode_errors in zip(part.modes, indices, index_errors, strict=True):
        name = f"reliability index of {mode.name}" if mode.name else "reliability index"
        reports.append(KrigingReport(name, points, index, *mode_errors))
    return (*reports, KrigingReport("cost", points, mean_cost, *cost_errors))


def _rms(errors: Floats) -> Floats:
    """Return the root mean square of each row."""
    return np.sqrt(np.mean(errors**2, axis=1))
