"""The best runs to make next: spread out while there is no fit, and then where it matters.

With a fit, runs are picked one by one from a set of candidates, each to take most from the variance
of the fit at the focus (Cohn 1996).
"""

from collections.abc import Collection, Sequence

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.errors import InputError
from redesign_opt.models.fits.selection import (
    ErrorCovariance,
    error_covariance,
    least_known,
    most_informative,
)
from redesign_opt.models.fits.transform import FitTransform
from redesign_opt.models.model import Model
from redesign_opt.models.solvers.plan import (
    Ranges,
    covered_ranges,
    distinct_rows,
    exact_stock_sizes,
    plan_runs,
    rounded,
    varying_in,
)
from redesign_opt.models.solvers.store import Point
from redesign_opt.preparation.adaptive.focus import Focus, focus_of
from redesign_opt.problem.distributions import from_normal
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.variables import Inputs, InputSpace
from redesign_opt.reliability.fit_error import AT_FAILURE, AT_NOMINAL, FAILURE_DRAWS

# How many candidates come from all over the ranges. With a focus, most come from near it.
_SPREAD_WITHOUT_FOCUS = 512
_SPREAD_WITH_FOCUS = 64
# Candidates on the line from nominal values (0) through the middle of a mode's failures (1).
_STEPS_ALONG = (1.0, 1.3)
# And on a line from that middle (0) through one failure (1). A pair shows the curvature there.
_STEPS_ACROSS = (1.0, -1.0, 1.8, -1.8)
_DRAW_STRIDE = 7  # coprime to FAILURE_DRAWS, so that each design takes another of the failures

_FARTHEST_U = 6.0  # no run lies more standard deviations out
_LEEWAY = 0.1  # of its range, by which an earlier run may lie outside a variable's
_SAME_POINT = 1e-6  # a distance between runs, where each variable spans -1 to 1
_LEAST_SIZES = 3  # of a variable's stock sizes among the runs; fewer show no curvature


class RunChooser:
    """Chooses runs in the variables that the model takes, its `names`.

    Attributes:
        ranges: What runs that are spread out cover. Those near failures may go further.
        varying: The variables whose range is more than one value.
    """

    def __init__(self, problem: Problem, names: Collection[str], seed: int = 0) -> None:
        self.problem = problem
        self.seed = seed
        self.ranges = covered_ranges(problem, names)
        self.varying = varying_in(self.ranges)
        self._sizes = exact_stock_sizes(problem)
        self._varying_in_size = [name for name in self.varying if name in self._sizes]
        self._widest_ranges = _widest_ranges(problem, self.ranges)
        corners = np.array([self.ranges[name] for name in self.varying]).T
        self._scales = FitTransform(corners, log_inputs=True, log_values=False)

    def is_relevant(self, point: Point) -> bool:
        """Return whether an earlier run is of these variables, and within their reach."""
        if point.keys() != self._widest_ranges.keys():
            return False
        for name, (low, high) in self._widest_ranges.items():
            leeway = _LEEWAY * (high - low) + 1e-12 * abs(high)  # a constant may be rounded
            if not low - leeway <= point[name] <= high + leeway:
                return False
        return True

    def focus(self, model: Model) -> Focus | None:
        """Return where the fit must be right; None if it is too poor to size the part by."""
        try:
            return focus_of(self.problem, model)
        except InputError:
            return None

    def choose(
        self, count: int, focus: Focus | None, succeeded: Sequence[Point], failed: Sequence[Point]
    ) -> Inputs:
        """Return up to `count` new runs, given the inputs of those made so far."""
        candidates = self._candidates(count, focus)
        scaled = self._scaled(candidates)
        scaled_succeeded = self._scaled(as_inputs(succeeded, self.varying))
        scaled_failed = self._scaled(as_inputs(failed, self.varying))
        rows = distinct_rows(scaled)
        rows = rows[_is_promising(scaled[rows], scaled_succeeded, scaled_failed)]
        candidates = {name: values[rows] for name, values in candidates.items()}

        covariances = _error_covariances(focus, candidates) if focus and len(rows) else []
        if covariances:
            chosen = most_informative(covariances, count)
        else:
            chosen = least_known(scaled_succeeded, scaled[rows], count)
        runs = {name: values[chosen] for name, values in candidates.items()}
        if chosen:
            for name in self._varying_in_size:
                sizes_so_far = [*(point[name] for point in succeeded), *runs[name]]
                lacking = self._lacking_size(name, sizes_so_far)
                if lacking is not None:
                    runs[name][-1] = lacking
        return runs

    def lacks_sizes(self, succeeded: Sequence[Point]) -> bool:
        """Return whether a fit to these runs would have too few of some variable's stock sizes."""
        return any(
            self._lacking_size(name, [point[name] for point in succeeded]) is not None
            for name in self._varying_in_size
        )

    def as_runs(self, groups: Sequence[Inputs]) -> Inputs:
        """Join groups of inputs, bring them within reach, and round them as planned runs are."""
        runs = {}
        for name, (low, high) in self.ranges.items():
            values = np.concatenate([group[name] for group in groups])
            values = np.clip(values, *self._widest_ranges[name])
            is_exact = name in self._sizes or low == high
            runs[name] = values if is_exact else rounded(values, low, high)
        return runs

    def _candidates(self, count: int, focus: Focus | None) -> Inputs:
        if focus is None:
            return self.as_runs([self._spread_out(max(_SPREAD_WITHOUT_FOCUS, 2 * count))])
        groups = _candidates_near(focus)
        # Exact fits can be shown wrong only where they are used.
        fits = [fit for name in focus.signs for fit in focus.regions.model.outputs[name].fitted]
        if any(fit.alternatives for fit in fits):
            groups.append(self._spread_out(max(_SPREAD_WITH_FOCUS, 2 * count)))
        return self.as_runs(groups)

    def _spread_out(self, count: int) -> Inputs:
        return plan_runs(self.problem, self.ranges, count, self.seed)

    def _lacking_size(self, name: str, sizes_so_far: Sequence[float]) -> float | None:
        """Return the middle one of the unused stock sizes, if too few have been used."""
        unused = np.setdiff1d(self._sizes[name], sizes_so_far)
        if len(set(sizes_so_far)) >= _LEAST_SIZES or not len(unused):
            return None
        return float(unused[len(unused) // 2])

    def _scaled(self, inputs: Inputs) -> Floats:
        return self._scales.inputs(np.column_stack([inputs[name] for name in self.varying]))


def as_inputs(points: Sequence[Point], names: Collection[str]) -> Inputs:
    return {name: np.array([point[name] for point in points], dtype=float) for name in names}


def _widest_ranges(problem: Problem, ranges: Ranges) -> Ranges:
    """Return the ranges, with each variable that scatters taken as far out as any run may go."""
    widest = dict(ranges)
    space = InputSpace(problem.design, problem.random, {}, ranges)
    for name, distribution in space.varying.items():
        extremes = from_normal(distribution, [[-_FARTHEST_U], [_FARTHEST_U]])
        nominal = np.array(problem.design[name].bounds if name in problem.design else [0.0])
        reached = space.varied(name, nominal, extremes)
        # A solver is not to be given a negative thickness for the sake of a far tail.
        usual_low = ranges[name][0]
        floor = usual_low / 2 if usual_low > 0 else -np.inf
        widest[name] = (max(reached.min(), floor), reached.max())
    return widest


def _is_promising(candidates: Floats, succeeded: Floats, failed: Floats) -> Flags:
    """Flag the candidates not yet run; if possible, only those nearer a success than a failure."""
    to_success = _distance_to_nearest(candidates, succeeded)
    to_failure = _distance_to_nearest(candidates, failed)
    is_new = np.minimum(to_success, to_failure) > _SAME_POINT
    likely_to_succeed = is_new & (to_success <= to_failure)
    return likely_to_succeed if likely_to_succeed.any() else is_new


def _distance_to_nearest(points: Floats, others: Floats) -> Floats:
    return np.linalg.norm(points[:, None] - others, axis=-1).min(axis=1, initial=np.inf)


def _candidates_near(focus: Focus) -> list[Inputs]:
    """Return each design at nominal values, and amid, beyond and across each mode's failures."""
    regions = focus.regions
    designs = focus.designs
    # For one design after another, `regions.inputs` has the nominal point and then its failures.
    design_numbers = np.arange(len(designs))
    first_failures = design_numbers * (1 + FAILURE_DRAWS) + 1
    one_failure_each = first_failures + (_DRAW_STRIDE * design_numbers) % FAILURE_DRAWS
    groups = [regions.model.space.nominal(designs)]
    for mode in range(len(regions.drawn)):
        groups += [regions.centres(mode, designs, step) for step in _STEPS_ALONG]
        centres = regions.centres(mode, designs)
        failures = regions.inputs(mode, designs)
        offsets = {name: failures[name][one_failure_each] - centres[name] for name in centres}
        for step in _STEPS_ACROSS:
            groups.append({name: centres[name] + step * offsets[name] for name in centres})
    return groups


def _error_covariances(focus: Focus, candidates: Inputs) -> list[ErrorCovariance]:
    """Return for each inexact fit how its errors at the focus covary with those at candidates."""
    model = focus.regions.model
    covariances = []
    for name, sensitivities in focus.sensitivities.items():
        if name in model.response_names:
            # p_f feels the mean error over the failures, or that less the one at nominal values.
            inputs = focus.regions.inputs(model.response_names.index(name), focus.designs)
            point_weights = np.array([AT_FAILURE, AT_FAILURE - AT_NOMINAL])
        else:
            inputs = model.space.nominal(focus.designs)
            point_weights = np.ones((1, 1))
        by_value = model.value_weights(name, inputs, point_weights, focus.signs[name])
        for fit, weights in zip(model.outputs[name].fitted, by_value, strict=False):
            if fit.alternatives and weights.any():
                weighted = weights * sensitivities[:, None, None]
                covariances.append(error_covariance(fit, inputs, weighted, candidates))
    return covariances
