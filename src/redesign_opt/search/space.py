"""The policies that a search may try, as points of a unit cube.

The coordinates are not the policy's own margins, in which the good policies lie along thin ridges.
Triggers are placed by the share of futures that they catch instead. So a change of margin leaves
the probability of redesign alone, and one coordinate moves along the front. In order:

    TOTAL            the square root of the share of futures that are redesigned
    FOR_SAFETY       what part of those is for safety, and not for weight
    safety_weights   with several tested groups, each one's weight in the redesigns for safety
    weight_weights   and in those for weight
    initials         each group's initial margin, from the lightest to the safest allowed
    redesigns        each tested group's redesign margin, likewise
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.policies import Policies, as_arrays, margins_at, signed_responses_at
from redesign_opt.preparation.margin_groups import MarginGroup
from redesign_opt.problem.by_mode import Numbers, plain_or_named
from redesign_opt.problem.rules import Policy
from redesign_opt.search.cases import Case, without_scenarios

TOTAL, FOR_SAFETY = 0, 1
HAS_ITS_MARGIN = 1e-5  # a design whose signed response is this near its target has that margin
_TINY = 1e-12
_SHARES = np.sin(np.linspace(0, np.pi / 2, 257)) ** 2  # at which corrections are tabulated
# A trigger that catches no future lies past the extreme correction by this share of their range;
# by more where it serves several modes, whose first designs differ in margin.
_CLEAR_OF_ONE_MODE, _CLEAR_OF_SEVERAL = 0.01, 0.3


class PolicySpace:
    """Converts points, which have a row a policy, to policies.

    Attributes:
        groups: The rows of a policy, with their bounds.
        most: The highest probability of redesign that is searched.
        never_redesigns: Whether the space has only the initial margins.
        tested: The rows of the groups that are tested.
        several: Whether any part has several modes.
        margins: The coordinates of `initials` and of `redesigns` together.
        spans: For each of those, how far the signed response falls from its 0 to its 1.
        steepness: About how fast log p_f rises with the signed response, near the limits.
    """

    def __init__(
        self,
        cases: Sequence[Case],
        groups: Sequence[MarginGroup],
        most: float,
        *,
        never_redesigns: bool = False,
    ) -> None:
        self.groups, self.most, self.never_redesigns = tuple(groups), most, never_redesigns
        self.tested = [row for row, group in enumerate(groups) if group.tested]
        self.several = any(len(case.groups) > 1 for case in cases)
        self.steepness = float(np.mean([case.part.steepness().mean() for case in cases]))

        self.dimensions = 2
        weights = len(self.tested) if len(self.tested) > 1 else 0
        self.safety_weights = self._add_coordinates(weights)
        self.weight_weights = self._add_coordinates(weights)
        self.initials = self._add_coordinates(len(groups))
        self.redesigns = self._add_coordinates(len(self.tested))
        self.margins = np.append(self.initials, self.redesigns)

        ends = [group.margin.to_signed(group.initial) for group in groups]
        ends += [group.margin.to_signed(group.redesign) for group in groups if group.tested]
        self._lightest, safest = np.transpose(ends)
        self.spans = self._lightest - safest
        self._corrections = [_correction_quantiles(cases, row) for row in self.tested]

    def without_redesign(self, cases: Sequence[Case]) -> "PolicySpace":
        """Return the space of the initial margins alone."""
        untested = [replace(group, tested=False) for group in self.groups]
        return PolicySpace(cases, untested, 0, never_redesigns=True)

    def policies(self, cases: Sequence[Case], points: Floats) -> Policies:
        """Return the policies at these points."""
        targets = (self._lightest - points[:, self.margins] * self.spans).T
        first_targets, redesign_targets = np.split(targets, [len(self.groups)])
        initial, real = self._initial_margins(cases, first_targets)
        lower, upper = np.full(initial.shape, -np.inf), np.full(initial.shape, np.inf)
        redesign = initial.copy()
        unsafe, overweight = self._shares_caught(points)
        for number, row in enumerate(self.tested):
            group, shares = self.groups[row], [1 - unsafe[number], overweight[number]]
            corrections = np.interp(shares, _SHARES, self._corrections[number])
            triggers = group.margin.from_signed(group.margin.to_signed(real[row]) + corrections)
            lower[row], upper[row] = self.within_window(row, initial[row], *triggers)
            margins = group.margin.from_signed(redesign_targets[number])
            redesign[row] = np.clip(margins, *group.redesign)
        return Policies(initial, lower, upper, redesign)

    def rules(self, cases: Sequence[Case], points: Floats) -> list[Policy]:
        """Return the policies at these points, as a user states them."""
        return self.as_rules(self.policies(cases, points))

    def within_window(
        self, row: int, initial: Floats, lower: Floats, upper: Floats
    ) -> tuple[Floats, Floats]:
        """Return one group's triggers, moved to within its window about the initial margin.

        With several modes `upper` may go down to `lower`. The mode is then ignored in deciding
        whether to lighten.
        """
        window = self.groups[row].window
        if np.isinf(window):
            return lower, np.maximum(upper, lower)
        lower = np.clip(lower, initial - window, initial)
        return lower, np.clip(upper, lower if self.several else initial, initial + window)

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

    def as_rules(self, policies: Policies) -> list[Policy]:
        """Return policies as a user states them. An untested group has only its initial margin."""
        every_row = list(range(len(self.groups)))

        def by_name(margins: Floats, rows: list[int]) -> Numbers:
            return plain_or_named([self.groups[row].name for row in rows], margins[rows].tolist())

        rules = []
        for initial, *after_the_test in np.moveaxis(policies.stacked(), 2, 0):
            others = [by_name(margins, self.tested or every_row) for margins in after_the_test]
            rules.append(Policy(by_name(initial, every_row), *others))
        return rules

    def as_arrays(self, *policies: Policy) -> Policies:
        """Return policies with a row a group: the inverse of `as_rules`."""
        return as_arrays(self.groups, policies)

    def _add_coordinates(self, count: int) -> np.ndarray:
        self.dimensions += count
        return np.arange(self.dimensions - count, self.dimensions)

    def _initial_margins(self, cases: Sequence[Case], targets: Floats) -> tuple[Floats, Floats]:
        """Return the initial margins to state, and those that the first designs really have.

        A rule must hold as it is written, so it states the real ones. But a mode that is not
        tested keeps its margin in a redesign, which a higher one would change.
        """
        initial = margins_at(self.groups, targets)
        real = real_margins(cases, initial)
        for row, group in enumerate(self.groups):
            may_rise = group.tested or self.never_redesigns
            margins = real[row] if may_rise else np.minimum(real[row], initial[row])
            signed = group.margin.to_signed(margins)
            differs = np.abs(signed - targets[row]) > HAS_ITS_MARGIN
            just_met = group.margin.from_signed(signed + _TINY)
            initial[row] = np.clip(np.where(differs, just_met, initial[row]), *group.written)
        return initial, real

    def _shares_caught(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the shares of futures below `lower`, and above `upper`: a row a tested group."""
        total = points[:, TOTAL] ** 2
        for_safety = np.sin(np.pi / 2 * points[:, FOR_SAFETY]) ** 2  # fine steps near both ends

        def fractions(coordinates: np.ndarray) -> Floats:
            if not len(coordinates):
                return np.ones((1, len(points)))
            weights = points[:, coordinates].T ** 2 + _TINY
            return weights / weights.sum(axis=0)

        # One unsafe mode is enough, so those shares add. All must be overweight, so those multiply.
        unsafe = total * for_safety * fractions(self.safety_weights)
        overweight = np.maximum(total * (1 - for_safety), _TINY) ** fractions(self.weight_weights)
        return unsafe, overweight


def real_margins(cases: Sequence[Case], initial: Floats) -> Floats:
    """Return, for each group, the least margin that first designs sized to `initial` have in it."""
    real = np.full(initial.shape, np.inf)
    for case in without_scenarios(cases):
        modes, rows = case.part.modes, list(case.groups)
        first = case.part.build(signed_responses_at(modes, initial[rows]))
        np.minimum.at(real, rows, margins_at(modes, first.signed_responses))
    return real


def _correction_quantiles(cases: Sequence[Case], group: int) -> Floats:
    """Return the correction at each of _SHARES, over all the tested modes of a group."""
    pooled = [
        (case.futures.corrections[row], case.weight * case.futures.weights)
        for case in without_scenarios(cases)
        for row, mode in enumerate(case.part.modes)
        if case.groups[row] == group and mode.tested
    ]
    corrections, weights = np.hstack(pooled)
    quantiles = np.quantile(corrections, _SHARES, weights=weights, method="inverted_cdf")
    share = _CLEAR_OF_ONE_MODE if len(pooled) == 1 else _CLEAR_OF_SEVERAL
    clearance = 1e-9 + np.ptp(corrections) * share
    quantiles[[0, -1]] = corrections.min() - clearance, corrections.max() + clearance
    return quantiles
