"""The policies that a search may try, as points of a unit cube.

The coordinates are not the policy's own margins, in which the good policies lie along thin ridges.
Triggers are placed by the share of futures that they catch instead. So a change of margin leaves
the redesigns alone, and one coordinate moves along the front. That is TOTAL: about the square root
of the expected redesigns. The others are each group's initial margin, from the lightest to the
safest that is allowed, and the `Coordinates` of each test.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.evaluator import follow
from redesign_opt.futures.margin_decider import MarginDecider
from redesign_opt.futures.policies import Policies, as_arrays, margins_at, signed_responses_at
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.states import Indices
from redesign_opt.preparation.margin_groups import MarginGroup
from redesign_opt.problem.by_mode import Numbers, plain_or_named
from redesign_opt.problem.programmes import VALUE, Reading, may_lighten
from redesign_opt.problem.rules import MarginRule, Policy, ProgrammePolicy, Triggers
from redesign_opt.search.cases import Case, without_scenarios
from redesign_opt.search.shown import FirstCorrections, later_quantiles, measured_rows

TOTAL = 0
HAS_ITS_MARGIN = 1e-5  # a design whose signed response is this near its target has that margin
_TINY = 1e-12
_LEAST_WEIGHT = 0.05  # a test whose redesigns are free still needs a finite part of the total


@dataclass(frozen=True)
class Coordinates:
    """Which coordinates set one test's margins. An array is empty where there is no choice.

    Attributes:
        reading: The test's first reading.
        rows: The groups that it measures.
        part_of_total: With several tests, how much of the budget goes to this one.
        for_safety: What part of its redesigns is for safety, and not for weight.
        safety_weights: With several groups, each one's weight in the redesigns for safety.
        lightening_weights: The same in those that lighten.
        redesigns: Each group's redesign margin, from the lightest to the safest allowed.
    """

    reading: Reading
    rows: list[int]
    part_of_total: Indices
    for_safety: Indices
    safety_weights: Indices
    lightening_weights: Indices
    redesigns: Indices


class PolicySpace:
    """Converts points, which have a row a policy, to policies.

    Attributes:
        groups: The rows of a policy, with their bounds.
        most_redesigns: The most expected redesigns that are searched.
        tests: The coordinates of each test.
        never_redesigns: Whether the space has only the initial margins.
        tested: The rows of the groups that are tested.
        has_several_modes: Whether any part has several modes.
        has_minimum: Whether a test must redesign whatever shows less than some `at_least`.
        keeps_initial: The rows of the groups that a redesign may leave at their initial margin.
        initials: The coordinates of the initial margins.
        margins: Those, and then each test's `redesigns`.
        spans: For each of those, how far the signed response falls from its 0 to its 1.
        steepness: About how fast log p_f rises with the signed response, near the limits.
    """

    def __init__(
        self,
        cases: Sequence[Case],
        groups: Sequence[MarginGroup],
        most_redesigns: float,
        *,
        never_redesigns: bool = False,
    ) -> None:
        self.groups = tuple(groups)
        self.most_redesigns = most_redesigns
        self.never_redesigns = never_redesigns
        self.tested = [row for row, group in enumerate(groups) if group.tested]
        self.has_minimum = any(np.isfinite(groups[row].at_least) for row in self.tested)
        self._test_names = list(cases[0].futures.programme)
        self.has_several_modes = any(len(case.groups) > 1 for case in cases)
        self.steepness = float(np.mean([case.part.steepness().mean() for case in cases]))

        self.dimensions = TOTAL + 1
        self.tests = self._add_tests(cases) if self.tested else []
        self.initials = self._add_coordinates(len(groups))
        self.tests = [
            replace(test, redesigns=self._add_coordinates(len(test.rows))) for test in self.tests
        ]
        self.margins = np.concatenate([self.initials, *(test.redesigns for test in self.tests)])
        self.keeps_initial = [row for row in range(len(groups)) if not self._is_resized(row)]

        ends = [group.margin.to_signed(group.initial) for group in groups]
        for test in self.tests:
            ends += [groups[row].margin.to_signed(groups[row].redesign) for row in test.rows]
        self._lightest, safest = np.transpose(ends)
        self.spans = self._lightest - safest
        first_rows = self.tests[0].rows if self.tests else []
        self._first_corrections = {row: FirstCorrections(cases, row) for row in first_rows}

    def without_redesign(self, cases: Sequence[Case]) -> "PolicySpace":
        """Return the space of the initial margins alone."""
        untested = [replace(group, tested=False) for group in self.groups]
        return PolicySpace(cases, untested, 0, never_redesigns=True)

    def policies(self, cases: Sequence[Case], points: Floats) -> Policies:
        """Return the policies at these points."""
        targets = np.zeros((self.dimensions, len(points)))
        targets[self.margins] = (self._lightest - points[:, self.margins] * self.spans).T
        first_targets = targets[self.initials]
        if self.has_minimum:
            first_targets = np.minimum(first_targets, self._targets_for_minimum(points))
        initial, real = self._initial_margins(cases, first_targets)
        policies = Policies.without_redesign(initial, max(len(self.tests), 1))
        for place, test in enumerate(self.tests):
            shares = self._shares_caught(test, points)
            if place:
                shown = self._shown_later(cases, policies, test, shares)
            else:
                shown = [
                    self.groups[row].margin.to_signed(real[row])
                    + self._first_corrections[row].quantiles(of_row)
                    for row, of_row in zip(test.rows, shares, strict=True)
                ]
            for row, at_triggers, target in zip(
                test.rows, shown, targets[test.redesigns], strict=True
            ):
                group = self.groups[row]
                lower, upper = group.margin.from_signed(at_triggers)
                lower, upper = self.within_window(place, row, initial[row], lower, upper)
                policies.lower[place, row], policies.upper[place, row] = lower, upper
                redesign = np.clip(group.margin.from_signed(target), *group.redesign)
                policies.redesign[place, row] = redesign
        return policies

    def within_window(
        self, place: int, row: int, initial: Floats, lower: Floats, upper: Floats
    ) -> tuple[Floats, Floats]:
        """Return one test's triggers for one group, moved to within the window and the minimum.

        Those of the first test lie on either side of the initial margin. But with several modes
        `upper` may go down to `lower`, so that the mode is ignored in deciding whether to lighten.
        """
        window = self.groups[row].window
        straddle = np.isfinite(window) and not place
        lower = np.clip(lower, initial - window, initial if straddle else initial + window)
        lower = np.maximum(lower, self.groups[row].at_least)
        if not may_lighten(self.tests[place].reading.test):
            return lower, np.full(len(lower), np.inf)
        least_upper = initial if straddle and not self.has_several_modes else lower
        return lower, np.clip(upper, least_upper, initial + window)

    def safer(self, points: Floats, steps: Floats) -> Floats:
        """Lower all of each point's sizing targets by its step, as far as the bounds allow."""
        points = points.copy()
        moved = points[:, self.margins] + self.in_coordinates(steps[:, None])
        points[:, self.margins] = np.clip(moved, 0, 1)
        return points

    def in_coordinates(self, step: float | Floats) -> Floats:
        """Return what a step of the signed response is in each of `margins`; 0 if that is fixed."""
        return step / np.where(self.spans > 0, self.spans, np.inf)

    def points_with(self, first_targets: Floats) -> Floats:
        """Return the points with these first targets (a row a group), and 0 in all else."""
        points = np.zeros((first_targets.shape[1], self.dimensions))
        lightest, spans = self._lightest[: len(self.groups)], self.spans[: len(self.groups)]
        places = (lightest - first_targets.T) / np.maximum(spans, _TINY)
        points[:, self.initials] = np.clip(places, 0, 1)
        return points

    def as_rules(self, policies: Policies) -> list[MarginRule]:
        """Return policies as a user states them: each test with the groups that it measures."""
        every_row = list(range(len(self.groups)))

        def by_name(margins: Floats, rows: list[int]) -> Numbers:
            return plain_or_named([self.groups[row].name for row in rows], margins[rows].tolist())

        rules: list[MarginRule] = []
        for table in np.moveaxis(policies.stacked(), 2, 0):
            initial = by_name(table[0], every_row)
            by_test = table[1:].reshape(-1, 3, len(every_row))  # each with lower, upper, redesign
            if len(self.tests) <= 1:
                rows = self.tested or every_row
                rules.append(Policy(initial, *(by_name(margins, rows) for margins in by_test[0])))
                continue
            tests = {}
            for name, test, margins in zip(self._test_names, self.tests, by_test, strict=True):
                lower, upper, redesign = (by_name(of_kind, test.rows) for of_kind in margins)
                lightens = may_lighten(test.reading.test)
                tests[name] = Triggers(
                    lower=lower, upper=upper if lightens else None, redesign=redesign
                )
            rules.append(ProgrammePolicy(initial, tests))
        return rules

    def as_arrays(self, *policies: MarginRule) -> Policies:
        """Return policies with a row a group: the inverse of `as_rules`."""
        return as_arrays(self.groups, policies, len(self.tests))

    def _add_tests(self, cases: Sequence[Case]) -> list[Coordinates]:
        """Return each test's coordinates, but for those of its redesign margins."""
        readings, tests = cases[0].futures.first_readings, []
        for reading in readings:
            rows = [
                row
                for row in self.tested
                if any(measured_rows(case, row, reading) for case in cases)
            ]
            weights = len(rows) if len(rows) > 1 else 0
            lightens = may_lighten(reading.test)
            coordinates = Coordinates(
                reading=reading,
                rows=rows,
                part_of_total=self._add_coordinates(1 if len(readings) > 1 else 0),
                for_safety=self._add_coordinates(1 if lightens else 0),
                safety_weights=self._add_coordinates(weights),
                lightening_weights=self._add_coordinates(weights if lightens else 0),
                redesigns=self._add_coordinates(0),
            )
            tests.append(coordinates)
        return tests

    def _is_resized(self, row: int) -> bool:
        """Return whether every redesign sizes this group's modes anew."""
        return self.groups[row].tested and all(
            row in test.rows and (test.reading.test.reading == VALUE or not self.has_several_modes)
            for test in self.tests
        )

    def _add_coordinates(self, count: int) -> Indices:
        self.dimensions += count
        return np.arange(self.dimensions - count, self.dimensions)

    def _targets_for_minimum(self, points: Floats) -> Floats:
        """Return the lightest first targets at which the first test's `lower` has the minimum.

        Raising `lower` to the minimum would catch more futures than a point asks for. Raising the
        first margin does not, so that is done as far as the bounds allow.
        """
        test, targets = self.tests[0], np.full((len(self.groups), len(points)), np.inf)
        for row, (above_lower, _) in zip(test.rows, self._shares_caught(test, points), strict=True):
            group = self.groups[row]
            if np.isfinite(group.at_least):
                at_minimum, safest = group.margin.to_signed([group.at_least, group.initial[1]])
                corrections = self._first_corrections[row].quantiles(above_lower)
                targets[row] = np.maximum(at_minimum - corrections, safest)
        return targets

    def _initial_margins(self, cases: Sequence[Case], targets: Floats) -> tuple[Floats, Floats]:
        """Return the initial margins to state, and those that the first designs really have.

        A rule must hold as it is written, so it states the real ones. But where a redesign
        keeps a group's initial margin, a higher one would change that redesign.
        """
        initial = margins_at(self.groups, targets)
        real = real_margins(cases, initial)
        for row, group in enumerate(self.groups):
            may_rise = row not in self.keeps_initial or self.never_redesigns
            margins = real[row] if may_rise else np.minimum(real[row], initial[row])
            signed = group.margin.to_signed(margins)
            differs = np.abs(signed - targets[row]) > HAS_ITS_MARGIN
            just_met = group.margin.from_signed(signed + _TINY)
            initial[row] = np.clip(np.where(differs, just_met, initial[row]), *group.written)
        return initial, real

    def _shares_caught(self, test: Coordinates, points: Floats) -> Floats:
        """Return the shares of futures that show more than `lower`, and more than `upper`.

        The axes are the test's groups, those two triggers, and the points.
        """
        redesigned = self._share_redesigned(test, points)
        for_safety = np.ones(len(points))
        if len(test.for_safety):  # the sine gives fine steps near both ends
            for_safety = np.sin(np.pi / 2 * points[:, test.for_safety[0]]) ** 2
        # One unsafe mode is enough, so those shares add. All must be overweight, so those multiply.
        unsafe = redesigned * for_safety * _fractions(points, test.safety_weights)
        for_weight = np.maximum(redesigned * (1 - for_safety), _TINY)
        overweight = for_weight ** _fractions(points, test.lightening_weights)
        return np.stack(np.broadcast_arrays(1 - unsafe, overweight), axis=1)

    def _share_redesigned(self, test: Coordinates, points: Floats) -> Floats:
        """Return the share of futures that the test is to redesign.

        A small share is the test's part of the total, over its weight. A large one nears 1.
        """
        total, weight = points[:, TOTAL] ** 2, max(test.reading.test.weight, _LEAST_WEIGHT)
        parts = _fractions(points, np.concatenate([other.part_of_total for other in self.tests]))
        return 1 - (1 - total) ** (parts[test.reading.place] / weight)

    def _shown_later(
        self, cases: Sequence[Case], so_far: Policies, test: Coordinates, shares: Floats
    ) -> list[Floats]:
        """Return the quantiles of each group, from the few futures played up to this test."""
        (case,) = without_scenarios(cases)
        futures, decider = case.few_futures, MarginDecider(case.part, case.by_mode(so_far))
        before = futures.readings[: test.reading.number]
        states = follow(PartStages.of(case.part), futures, decider, readings=before)
        return [
            later_quantiles(states, test.reading, measured_rows(case, row, test.reading), of_row)
            for row, of_row in zip(test.rows, shares, strict=True)
        ]


def _fractions(points: Floats, coordinates: Indices) -> Floats:
    """Return weights that sum to 1, a row a coordinate; or one row of 1, if there is none."""
    if not len(coordinates):
        return np.ones((1, len(points)))
    weights = points[:, coordinates].T ** 2 + _TINY
    return weights / weights.sum(axis=0)


def real_margins(cases: Sequence[Case], initial: Floats) -> Floats:
    """Return, for each group, the least margin that first designs sized to `initial` have in it."""
    real = np.full(initial.shape, np.inf)
    for case in without_scenarios(cases):
        modes, rows = case.part.modes, list(case.groups)
        first = case.part.build(signed_responses_at(modes, initial[rows]))
        np.minimum.at(real, rows, margins_at(modes, first.signed_responses))
    return real
