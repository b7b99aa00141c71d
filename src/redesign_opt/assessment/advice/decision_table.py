"""What each reading of the test leads to, by the same calibration and redesigns as `decide`.

The ranges of the redesigns come from playing the rule on many made-up tests. Each is a column of
correction factors, with a row a mode. A mode's **corners** are the factors at which the extremes
are likeliest: just either side of each trigger, and the ends of what the errors can explain.

That serves the first test, if it reads a value. A later test may be made of any redesign, so its
ranges are those of the simulated futures. So are those of a pass/fail test, and of retests.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from frozendict import frozendict
from scipy.stats import qmc

from redesign_opt.arrays import Floats, stream
from redesign_opt.assessment.result_checks import explained_thetas
from redesign_opt.futures.calibration import Calibrator
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.evaluator import follow, follow_policies
from redesign_opt.futures.margin_decider import MarginDecider
from redesign_opt.futures.policies import Policies, as_arrays
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.states import Indices, Step
from redesign_opt.problem.by_mode import per_mode
from redesign_opt.problem.calibration import Calibration
from redesign_opt.problem.catalogue import catalogues_in
from redesign_opt.problem.error_factors import factor_at
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.problem import Problem, has_one_plain_test, modes_of, programme_of
from redesign_opt.problem.programmes import VALUE, PlannedTest, covers
from redesign_opt.problem.response_scale import ModeScales
from redesign_opt.reliability.part import Part
from redesign_opt.results.explanation import DecisionTable, Range, Readings, Redesigns
from redesign_opt.results.front import policy_of
from redesign_opt.results.outcome import Outcome

_FARTHEST = 12.0  # in the scale's unit: errors that explain this much explain anything
_HALVINGS = 32  # which narrow that to a few parts in a billion
_BESIDE = 1e-9  # how far from a trigger its two corners lie, in the scale's unit
_CORNERS_PER_MODE = 6
_MOST_COMBINATIONS = _CORNERS_PER_MODE**4  # of more than four modes' corners, a sample is taken
_TESTS_BETWEEN = 4096  # between the corners, since a design may jump to another stock size
# With stock sizes, more tests are then made near each extreme: at these shares of a mode's range.
_CLOSER_LOOKS, _TESTS_NEAR_EACH = (0.03, 0.005), 128


class RuleTabulator:
    """Spells out the rules of one problem. Several tests are taken to agree with each other."""

    def __init__(self, problem: Problem) -> None:
        self._modes = modes_of(problem)
        self._first_test = next(iter(programme_of(problem).values()))
        test = None if has_one_plain_test(problem) else self._first_test
        self._tested = {
            row: _TestedMode(mode, problem.calibration, test)
            for row, mode in enumerate(self._modes)
            if mode.tested and covers(self._first_test, mode.name)
        }

    def table(self, part: Part, futures: Futures, outcome: Outcome) -> DecisionTable:
        """Return the readings that keep the design, and the range of each kind of redesign."""
        if not outcome.by_test:
            return self._first_table(part, futures, outcome)
        tables = _simulated_tables(part, futures, outcome)
        first = tables.pop(next(iter(tables)))
        if self._first_test.reading == VALUE:
            over_all_readings = self._first_table(part, futures, outcome)
            first = replace(over_all_readings, after_retests=first.after_retests)
        return replace(first, later_tests=frozendict(tables))

    def _first_table(self, part: Part, futures: Futures, outcome: Outcome) -> DecisionTable:
        names = [mode.name for mode in self._modes]
        calculated = list(per_mode(outcome.initial_response, names).values())
        kept_between: list[Range] = list(per_mode(outcome.kept_between, names).values())
        policy = as_arrays(self._modes, [policy_of(outcome)])

        readings, corners = [], part.model.scales.no_errors(_CORNERS_PER_MODE)
        for row, tested in self._tested.items():
            mode = self._modes[row]
            responses = mode.margin.to_response([policy.lower[0, row, 0], policy.upper[0, row, 0]])
            at_triggers = mode.scale.discrepancy(np.sort(responses), calculated[row])
            readings.append(tested.readings(calculated[row], at_triggers, kept_between[row]))
            corners[row] = tested.corners(at_triggers)

        tests = np.hstack([self._combinations(corners), _between(corners)])
        if part.design_set.has_stock_sizes:
            for reach in _CLOSER_LOOKS:
                kinds = _redesigns_by_kind(part, futures, policy, tests)
                extremes = np.concatenate([kind.extreme_tests() for kind in kinds])
                nearby = _around(tests[:, extremes], corners, reach, part.model.scales)
                tests = np.hstack([tests, nearby])
        for_safety, for_weight = _redesigns_by_kind(part, futures, policy, tests)
        return DecisionTable(tuple(readings), for_safety.ranges(part), for_weight.ranges(part))

    def _combinations(self, corners: Floats) -> Floats:
        """Return a test for each combination of the modes' corners, or for a sample of them."""
        distinct = [np.unique(row) for row in corners]
        if np.prod([float(len(row)) for row in distinct]) <= _MOST_COMBINATIONS:
            return np.array(list(itertools.product(*distinct))).T
        rng = stream(0, "corners")
        drawn = np.array([rng.choice(row, _MOST_COMBINATIONS) for row in distinct])
        least, most = corners.min(axis=1), corners.max(axis=1)
        fails_above = [mode.sign > 0 for mode in self._modes]
        best_test = np.where(fails_above, least, most)
        worst_test = np.where(fails_above, most, least)
        return np.column_stack([drawn, best_test, worst_test])


class _TestedMode:
    """Converts between one mode's theta (measured over calculated) and its correction factor."""

    def __init__(
        self, mode: FailureMode, calibration: Calibration, test: PlannedTest | None
    ) -> None:
        """`test` is the first of a programme, or None for one plain test."""
        self._mode, self._calibration = mode, calibration
        self._calibrator = Calibrator(mode.errors, calibration)
        errors, scale = mode.errors, mode.scale
        median = float(scale.discrepancy(factor_at(errors.model, 0.0), factor_at(errors.test, 0.0)))
        low, high = np.sort(scale.factor(scale.shift(median) + np.array([-1, 1]) * _FARTHEST))
        if test is None:
            self._explained = self._last_explained(median, low), self._last_explained(median, high)
        else:
            self._explained = explained_thetas(mode, test)
        self._finite_ends = np.clip(self._explained, low, high)

    def readings(self, calculated: float, at_triggers: Floats, kept: Range) -> Readings:
        """Return the measurements that keep the design, and those that the errors can explain.

        `kept` is the outcome's range, which for a Bayesian correction was only read off futures.
        """

        def measured(thetas: Sequence[float]) -> Range:
            low, high = self._mode.scale.with_error(calculated, thetas).tolist()
            return low, high

        if self._calibration.method == "bayesian":
            kept = measured([self._theta_giving(factor) for factor in at_triggers])
        return Readings(self._mode.name, calculated, kept, measured(self._explained))

    def corners(self, at_triggers: Floats) -> Floats:
        """Return the mode's corners, from the correction factors at its two triggers."""
        least, most = map(self._correction, self._finite_ends)
        beside = [self._mode.scale.nudged(at_triggers, step) for step in (-_BESIDE, _BESIDE)]
        return np.append(np.clip(beside, least, most), [least, most])

    def _last_explained(self, median: float, far: float) -> float:
        """Return the last theta towards `far` that the errors can give; infinite if that is one."""

        def explains(theta: float) -> bool:
            with np.errstate(all="ignore"):
                return self._calibrator.explains(np.full(self._calibration.tests, theta))

        if explains(far):
            return np.inf if far > median else -np.inf
        return self._last_where(explains, median, far)

    def _correction(self, theta: float) -> float:
        return self._calibrator.factors(np.full((1, self._calibration.tests), theta)).item()

    def _theta_giving(self, correction: float) -> float:
        """Invert `_correction`. Infinite if no explained reading is corrected so much or little."""
        low, high = self._finite_ends
        if correction <= self._correction(low):
            return -np.inf
        if correction >= self._correction(high):
            return np.inf
        return self._last_where(lambda theta: self._correction(theta) <= correction, low, high)

    def _last_where(self, holds: Callable[[float], bool], inside: float, outside: float) -> float:
        """Return the last theta that holds on the way from `inside`, by bisection of its shift."""
        scale = self._mode.scale
        for _ in range(_HALVINGS):
            middle = float(scale.factor(scale.shift([inside, outside]).mean()))
            if holds(middle):
                inside = middle
            else:
                outside = middle
        return inside


@dataclass(frozen=True)
class _RedesignsOfAKind:
    """The `tests` that lead to one kind of redesign, and a row for each: its cost, its design."""

    tests: Indices
    figures: Floats

    def extreme_tests(self) -> Indices:
        """Return the tests that give the least or the most of some figure."""
        if not len(self.tests):
            return self.tests
        return np.unique(self.tests[[*self.figures.argmin(axis=0), *self.figures.argmax(axis=0)]])

    def ranges(self, part: Part) -> Redesigns | None:
        if not len(self.tests):
            return None
        least, most = self.figures.min(axis=0).tolist(), self.figures.max(axis=0).tolist()
        cost, *design = zip(least, most, strict=True)
        ranges = dict(zip(part.problem.design, design, strict=True))
        cheapest_first = self.figures[np.argsort(self.figures[:, 0], kind="stable"), 1:]
        values = dict(zip(part.problem.design, cheapest_first.T, strict=True))
        rows = {}
        for name, catalogue in catalogues_in(part.problem.design).items():
            del ranges[name]
            rows[name] = tuple(catalogue.rows[int(row)] for row in dict.fromkeys(values[name]))
        return Redesigns(cost, frozendict(ranges), frozendict(rows))


def _redesigns_by_kind(
    part: Part, futures: Futures, policy: Policies, tests: Floats
) -> list[_RedesignsOfAKind]:
    """Return the redesigns that these tests lead to: those for safety, then those for weight."""
    made_up, decider = replace(futures, correction_factors=tests), MarginDecider(part, policy)
    states = follow(PartStages.of(part), made_up, decider, readings=futures.readings[:1])
    redesigned, designs = states.redesigns.futures, states.new_designs
    figures = np.column_stack([designs.costs, designs.dimensions()])
    for_safety = states.for_safety[0, redesigned]
    return [
        _RedesignsOfAKind(redesigned[kind], figures[kind]) for kind in (for_safety, ~for_safety)
    ]


def _simulated_tables(part: Part, futures: Futures, outcome: Outcome) -> dict[str, DecisionTable]:
    """Return a table for each test, with the redesigns that it calls for in these futures."""
    steps = follow_policies(part, futures, as_arrays(part.modes, [policy_of(outcome)])).steps
    names = [mode.name for mode in part.modes]
    calculated = per_mode(outcome.initial_response, names)
    tables = {}
    for place, (name, test) in enumerate(futures.programme.items()):
        kept: dict[str, Range] = per_mode(outcome.by_test[name].kept_between, names)
        readings = tuple(
            Readings(mode.name, calculated[mode.name], kept[mode.name], (-np.inf, np.inf))
            for mode in part.modes
            if mode.tested and covers(test, mode.name)
        )
        first, *retests = [step for step in steps if step.decisions.reading.place == place]
        is_unsafe = first.decisions.unsafe().any(axis=0)
        tables[name] = DecisionTable(
            readings,
            for_safety=_ranges_of(part, _figures_of(first)[is_unsafe]),
            for_weight=_ranges_of(part, _figures_of(first)[~is_unsafe]),
            after_retests=_ranges_of(part, *map(_figures_of, retests)) if retests else None,
        )
    return tables


def _figures_of(step: Step) -> Floats:
    """Return a row for each of the step's redesigns: its cost, and then its design."""
    return np.column_stack([step.designs.costs, step.designs.dimensions()])


def _ranges_of(part: Part, *figures: Floats) -> Redesigns | None:
    rows = np.vstack(figures)
    return _RedesignsOfAKind(np.arange(len(rows)), rows).ranges(part)


def _between(corners: Floats) -> Floats:
    """Return tests that lie evenly from each mode's corner to its next, and a tenth at each end."""
    cube = qmc.Sobol(len(corners), rng=stream(0, "readings")).random(_TESTS_BETWEEN).T
    places = np.linspace(0.1, 0.9, _CORNERS_PER_MODE)
    pairs = zip(cube, np.sort(corners), strict=True)
    return np.array([np.interp(shares, places, mode_corners) for shares, mode_corners in pairs])


def _around(tests: Floats, corners: Floats, reach: float, scales: ModeScales) -> Floats:
    """Return tests near these, by about the share `reach` of each mode's explained range."""
    least, most = corners.min(axis=1, keepdims=True), corners.max(axis=1, keepdims=True)
    centres = np.repeat(tests, _TESTS_NEAR_EACH, axis=1)
    widths = scales.shift(most) - scales.shift(least)
    steps = stream(0, "closer look").normal(0, reach, centres.shape) * widths
    return np.clip(scales.factor(scales.shift(centres) + steps), least, most)
