"""The policies that a search may try, as points of a unit cube.

The coordinates are not the policy's own numbers, in which the good policies lie along thin ridges.
Margins are placed within their bounds. Triggers are placed by the share of futures that they
catch: a total, the part of it that is for safety, and each mode's say in both kinds. So a change
of margin leaves the probability of redesign alone, and one coordinate moves along the front.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.policies import Policies, margins_at, signed_responses_at
from redesign_opt.preparation.margin_groups import MarginGroup
from redesign_opt.problem.by_mode import Numbers, per_mode, plain_or_named
from redesign_opt.problem.rules import Policy
from redesign_opt.search.cases import Case, redesign_chances

TOTAL, FOR_SAFETY = 0, 1  # the first two coordinates
_SHARES = np.sin(np.linspace(0, np.pi / 2, 257)) ** 2  # crowded at both ends


class PolicySpace:
    """Points have a row a policy. With `most` at 0 and `never`, no trigger is ever reached."""

    def __init__(
        self,
        cases: Sequence[Case],
        groups: Sequence[MarginGroup],
        most: float,
        *,
        never: bool = False,
    ) -> None:
        self.groups, self.most, self.never = tuple(groups), most, never
        self.tested = [row for row, group in enumerate(groups) if group.tested]
        self.several = any(len(case.groups) > 1 for case in cases)
        says = len(self.tested) if len(self.tested) > 1 else 0
        counts = [2, says, says, len(groups), len(self.tested)]
        _, self.safety_says, self.weight_says, self.initials, self.redesigns = np.split(
            np.arange(sum(counts)), np.cumsum(counts)[:-1]
        )
        self.dimensions = sum(counts)
        self.margins = np.append(self.initials, self.redesigns)
        ends = [group.margin.to_signed(group.initial) for group in groups]
        ends += [groups[row].margin.to_signed(groups[row].redesign) for row in self.tested]
        # Of each margin's coordinate: the demand at 0, and how far it falls by 1.
        self.lightest, self.spans = np.array(ends)[:, 0], -np.diff(ends)[:, 0]
        self._corrections = [_quantiles(cases, row) for row in self.tested]
        self.steepness = float(np.mean([case.part.steepness().mean() for case in cases]))

    def without_redesign(self, cases: Sequence[Case]) -> "PolicySpace":
        return PolicySpace(
            cases, [replace(own, tested=False) for own in self.groups], 0, never=True
        )

    def policies(self, cases: Sequence[Case], points: Floats) -> Policies:
        """A rule holds as written: its initial margins are those that its first design has."""
        signed_responses = (self.lightest - points[:, self.margins] * self.spans).T
        initial = np.array(
            [
                group.margin.from_signed(own)
                for group, own in zip(self.groups, signed_responses, strict=False)
            ]
        )
        real = real_margins(cases, initial)
        for row, group in enumerate(self.groups):
            # A mode that is not tested keeps its margin in a redesign, so more would change that.
            stated = (
                real[row] if group.tested or self.never else np.minimum(real[row], initial[row])
            )
            differs = np.abs(group.margin.to_signed(stated) - signed_responses[row]) > 1e-5
            stated = group.margin.from_signed(group.margin.to_signed(stated) + 1e-12)
            initial[row] = np.clip(np.where(differs, stated, initial[row]), *group.written)
        lower, upper = np.full(initial.shape, -np.inf), np.full(initial.shape, np.inf)
        redesign = initial.copy()
        unsafe, overweight = self._shares(points)
        for number, row in enumerate(self.tested):
            group, first = self.groups[row], self.groups[row].margin.to_signed(real[row])
            caught = np.interp(
                [1 - unsafe[number], overweight[number]], _SHARES, self._corrections[number]
            )
            lower[row], upper[row] = self.within_window(
                row, initial[row], *group.margin.from_signed(first + caught)
            )
            aim = group.margin.from_signed(signed_responses[len(self.groups) + number])
            redesign[row] = np.clip(aim, *group.redesign)
        return Policies(initial, lower, upper, redesign)

    def within_window(
        self, row: int, initial: Floats, lower: Floats, upper: Floats
    ) -> tuple[Floats, Floats]:
        """With several modes `upper` may lie below `initial`, so that a mode can abstain."""
        window = self.groups[row].window
        if np.isinf(window):
            return lower, np.maximum(upper, lower)
        lower = np.clip(lower, initial - window, initial)
        return lower, np.clip(upper, lower if self.several else initial, initial + window)

    def safer(self, points: Floats, steps: Floats) -> Floats:
        """With every demand lowered by each point's step, as far as the bounds allow."""
        points = points.copy()
        moves = steps[:, None] / np.where(self.spans > 0, self.spans, np.inf)
        points[:, self.margins] = np.clip(points[:, self.margins] + moves, 0, 1)
        return points

    def placed(self, signed_responses: Floats) -> Floats:
        """Points with these initial demands (a row a slot), and no redesign to speak of."""
        points, count = np.zeros((signed_responses.shape[1], self.dimensions)), len(self.groups)
        places = (self.lightest[:count] - signed_responses.T) / np.maximum(
            self.spans[:count], 1e-300
        )
        points[:, self.initials] = np.clip(places, 0, 1)
        return points

    def at_budgets(self, cases: Sequence[Case], points: Floats, budgets: Floats) -> Floats:
        """The points moved along the front, to spend all of their budgets that they can."""
        points = points.copy()
        grain = float(np.median(cases[0].futures.weights))

        def unspent(totals: Floats, rows: np.ndarray) -> Floats:
            trials = points[rows]
            trials[:, TOTAL] = np.sqrt(totals)
            return budgets[rows] - redesign_chances(cases, self.policies(cases, trials))

        # A total is about its probability of redesign: step by what is left, within a bracket.
        totals, rows = points[:, TOTAL] ** 2, np.arange(len(points))
        low, high, rates = np.zeros(len(rows)), np.ones(len(rows)), np.ones(len(rows))
        last = np.full((2, len(rows)), np.nan)
        for _ in range(12):
            left = unspent(totals[rows], rows)
            low[rows], high[rows] = np.where(
                left >= 0, [totals[rows], high[rows]], [low[rows], totals[rows]]
            )
            with np.errstate(all="ignore"):
                secants = (last[1, rows] - left) / (totals[rows] - last[0, rows])
            rates[rows] = np.where(np.isfinite(secants), np.clip(secants, 0.02, 20), rates[rows])
            last[:, rows] = totals[rows], left
            guesses = totals[rows] + (left - 2 * grain) / rates[rows]
            inside = (low[rows] < guesses) & (guesses < high[rows])
            totals[rows] = np.where(inside, guesses, (low[rows] + high[rows]) / 2)
            rows = rows[((left < 0) | (left > 4 * grain)) & (high[rows] - low[rows] > grain)]
            if not len(rows):
                break
        points[:, TOTAL] = np.sqrt(low)
        return points

    def as_rules(self, policies: Policies) -> list[Policy]:
        """A mode that is not tested has only its initial margin."""
        names = [group.name for group in self.groups]
        tested = self.tested or list(range(len(names)))

        def numbers(values: Floats, rows: Sequence[int]) -> Numbers:
            return plain_or_named([names[row] for row in rows], values[list(rows)].tolist())

        return [
            Policy(numbers(initial, range(len(names))), *(numbers(own, tested) for own in others))
            for initial, *others in np.moveaxis(policies.stacked(), 2, 0)
        ]

    def as_arrays(self, policy: Policy) -> Policies:
        """The inverse of `as_rules`, for one policy."""
        columns = []
        for group in self.groups:
            four = [per_mode(own, [group.name]).get(group.name) for own in vars(policy).values()]
            columns.append(four if group.tested else [four[0], -np.inf, np.inf, four[0]])
        return Policies(*np.array(columns, dtype=float).T[:, :, None])

    def _shares(self, points: Floats) -> tuple[Floats, Floats]:
        """A row a tested slot: the shares of futures below its `lower`, and above its `upper`."""
        total, for_safety = points[:, TOTAL] ** 2, np.sin(np.pi / 2 * points[:, FOR_SAFETY]) ** 2

        def parts(columns: np.ndarray) -> Floats:
            says = points[:, columns].T ** 2 + 1e-12 if len(columns) else np.ones((1, len(points)))
            return says / says.sum(axis=0)

        # One mode is enough for safety, so those shares add. All must agree on weight: they
        # multiply.
        for_weight = np.maximum(total * (1 - for_safety), 1e-12)
        return total * for_safety * parts(self.safety_says), for_weight ** parts(self.weight_says)


def real_margins(cases: Sequence[Case], initial: Floats) -> Floats:
    """For each slot, the least margin that the first designs really have in any of its modes."""
    real = np.full(initial.shape, np.inf)
    for case in (case for case in cases if case.weight):
        first = case.part.build(signed_responses_at(case.part.modes, initial[list(case.groups)]))
        np.minimum.at(real, list(case.groups), margins_at(case.part.modes, first.signed_responses))
    return real


def _quantiles(cases: Sequence[Case], group: int) -> Floats:
    """The correction at each of _SHARES, in the slot's tested modes; none is past its ends."""
    pooled = [
        (case.futures.corrections[row], case.weight * case.futures.weights)
        for case in cases
        for row, mode in enumerate(case.part.modes)
        if case.groups[row] == group and mode.tested and case.weight
    ]
    corrections, weights = np.hstack(pooled)
    quantiles = np.quantile(corrections, _SHARES, weights=weights, method="inverted_cdf")
    room = 1e-9 + np.ptp(corrections) * (0.01 if len(pooled) == 1 else 0.3)
    quantiles[[0, -1]] = corrections.min() - room, corrections.max() + room
    return quantiles
