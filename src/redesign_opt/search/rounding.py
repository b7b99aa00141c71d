"""Rounding a policy to numbers that fit a design manual, and that hold as they are written."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats, stream
from redesign_opt.futures.evaluator import follow_policies
from redesign_opt.futures.policies import Policies, margins_at, signed_responses_at
from redesign_opt.problem.error_factors import factor_at, is_bounded
from redesign_opt.problem.rules import Policy
from redesign_opt.problem.terms import Choice
from redesign_opt.results.front import price
from redesign_opt.search.as_written import highest_initial
from redesign_opt.search.cases import Case, JudgedPolicy, judged, quick_figures
from redesign_opt.search.space import PolicySpace

INITIAL, LOWER, UPPER, REDESIGN = range(4)  # the rows of a policy's numbers; the columns are slots
_GUESSES, _TRIED, _JUDGED = 4000, 16, 5
_PRICE_OF_ORDER = 1e-3  # of the cost
_SAVING_KEPT = 0.8  # round no more coarsely than keeps this share of the policy's saving


def rounded(
    cases: Sequence[Case],
    space: PolicySpace,
    exact: JudgedPolicy,
    first: JudgedPolicy,
    choice: Choice,
    room: float = 0.0,
) -> JudgedPolicy:
    """The best round policy near `exact` that keeps `room` (in log p_f) to every limit.

    `first` is the front's first policy, against which the saving is measured. The numbers get
    more digits where whole steps would miss a limit or give the saving away.
    """
    budget = min(1.0 if choice.budget is None else choice.budget, space.most)
    never = exact.redesign_probability == 0
    numbers = space.as_arrays(exact.policy).stacked()[:, :, 0]
    safer = numbers.copy()
    for column, group in enumerate(space.groups if room else ()):
        initial = numbers[INITIAL, column]
        demand = group.margin.to_signed(initial) - room / space.steepness
        safer[:, column] += group.margin.from_signed(demand) - initial
    allowed = max((1 - _SAVING_KEPT) * (first.cost - exact.cost), 0.005 * abs(exact.cost))
    allowed += abs(exact.cost) * room / space.steepness

    def worth(found: JudgedPolicy) -> float:
        return price(choice, found.cost, found.redesign_probability) / (choice.cost_price or 1)

    options = []
    for more_digits in range(3):
        lattice = _Lattice(cases, space, _digits(space) + more_digits, never, choice, budget, room)
        candidates = [*lattice.candidates(safer)]
        if any(case.part.design_map.sizer.design_set.sizes for case in cases):
            candidates += [*lattice.candidates(lattice.with_same_sizes(numbers, safer))]
        found = judged(cases, [lattice.rule(own) for own in candidates])
        if feasible := [own for own in found if lattice.suffices(own)]:
            options.append(lattice.as_written(lattice.in_order(min(feasible, key=worth))))
            if worth(options[-1]) <= worth(exact) + allowed:
                return options[-1]
    return min(options, key=worth) if options and (room or never) else exact


def _digits(space: PolicySpace) -> np.ndarray:
    """For each slot, the decimals that divide its range into some tens of steps."""
    spans = [
        max(np.ptp(own.initial), np.ptp(own.redesign), own.window if np.isfinite(own.window) else 0)
        for own in space.groups
    ]
    sizes = [
        own.margin.from_signed(own.margin.to_signed(own.initial[0]) - 1.0) - own.initial[0]
        for own in space.groups
    ]
    spans = [min(span or size, 1.5 * size) for span, size in zip(spans, sizes, strict=True)]
    return np.array([-math.floor(math.log10(span / 20)) for span in spans])


@dataclass(frozen=True)
class _Lattice:
    """Policies whose numbers have `digits` decimals. Arrays of numbers may have a first axis."""

    cases: Sequence[Case]
    space: PolicySpace
    digits: np.ndarray
    never: bool
    choice: Choice
    budget: float
    room: float

    def candidates(self, numbers: Floats) -> Floats:
        """The most promising round policies near these numbers.

        Steps of one number at a time give a linear model, which ranks many more.
        """
        rng, steps = stream(0, "rounding"), 10.0**-self.digits
        free = np.zeros(numbers.shape, dtype=bool)
        free[INITIAL], free[LOWER:, [] if self.never else self.space.tested] = True, True
        units = np.eye(free.size)[free.ravel()].reshape(-1, *free.shape) * steps
        tried, figures = self._snapped(numbers[None]), np.empty((0, 0))
        centres: list[Floats] = []
        for _ in range(3):
            centre = tried[self._scores(figures).argmin()] if figures.size else tried[0]
            if centres and (centre == centres[-1]).all():
                break
            centres.append(centre)
            around = self._snapped(np.concatenate([centre[None], centre + units, centre - units]))
            known = self._figures(around)
            up, down = np.split(known[1:] - known[0], 2)
            moved = rng.random((_GUESSES, len(units))) < min(0.8, 5 / len(units))
            counts = moved * np.round(rng.normal(0, 1.7, moved.shape))
            guessed = known[0] + np.maximum(counts, 0) @ up + np.maximum(-counts, 0) @ down
            best = counts[np.argsort(self._scores(guessed), kind="stable")[: 8 * _TRIED]]
            more = self._snapped(centre + np.tensordot(best, units, 1))
            more = more[np.sort(np.unique(more, axis=0, return_index=True)[1])[:_TRIED]]
            tried = np.concatenate([tried[: len(figures)], around, more])
            figures = np.vstack([*figures, known, self._figures(more)])
        rows = np.unique(tried, axis=0, return_index=True)[1]
        return tried[rows[np.argsort(self._scores(figures[rows]), kind="stable")[:_JUDGED]]]

    def with_same_sizes(self, numbers: Floats, safer: Floats) -> Floats:
        """A start with the same first design: a hair more margin may take the next stock size."""
        start = numbers.copy()
        start[INITIAL] = list(map(_floor, numbers[INITIAL], self.digits.tolist()))
        start[REDESIGN] = safer[REDESIGN]
        return start

    def in_order(self, found: JudgedPolicy) -> JudgedPolicy:
        """With no mode redesigned to less than its lower trigger, where that costs little."""
        for column in self.space.tested if not self.never else ():
            numbers = self._numbers(found)
            lower, redesign = numbers[[LOWER, REDESIGN], column]
            if lower > redesign:
                options = np.array([numbers, numbers])
                options[:, LOWER, column] = options[:, REDESIGN, column] = lower, redesign
                changed = judged(self.cases, [self.rule(own) for own in self._bounded(options)])
                most = found.cost + _PRICE_OF_ORDER * abs(found.cost)
                good = [own for own in changed if own.cost <= most and self.suffices(own)]
                found = min(good, key=lambda own: own.cost, default=found)
        return found

    def suffices(self, found: JudgedPolicy) -> bool:
        within = found.redesign_probability <= self.budget
        return within and found.worst_ratio <= math.exp(-self.room) and self._reaches(found)

    def rule(self, numbers: Floats) -> Policy:
        rule = self.space.as_rules(Policies(*numbers[:, :, None]))[0]
        return Policy.without_redesign(rule.initial) if self.never else rule

    def as_written(self, found: JudgedPolicy) -> JudgedPolicy:
        """Of the round policies with its outcomes: the highest margins and tightest triggers."""
        for row, column in np.ndindex(4, len(self.digits)):
            if row == INITIAL or (self.space.groups[column].tested and not self.never):
                numbers = self._numbers(found)
                stated = self._round_inside(numbers, row, column)
                if stated < numbers[row, column] if row == UPPER else stated > numbers[row, column]:
                    numbers[row, column] = stated
                    changed = judged(self.cases, [self.rule(self._bounded(numbers[None])[0])])[0]
                    same = abs(changed.redesign_probability - found.redesign_probability) < 1e-9
                    cheap = abs(changed.cost - found.cost) <= 3e-4 * abs(found.cost)
                    found = changed if same and cheap and self.suffices(changed) else found
        return found

    def _round_inside(self, numbers: Floats, row: int, column: int) -> float:
        """The round number nearest to the tightest, short of it.

        Where no margin is met exactly, the nearest gets a digit more: a part that had only the
        rounded one would fail more often.
        """
        tightest, digits = self._tightest(numbers, row), int(self.digits[column])
        if not np.isfinite(tightest[column]):
            return float(numbers[row, column])
        if row == UPPER and numbers[row, column] <= self._tightest(numbers, LOWER)[column]:
            return float(numbers[LOWER, column])  # every test is above it: the mode abstains
        if row == UPPER:
            return -_floor(-tightest[column], digits)
        spare = [
            group.margin.to_signed(_floor(real, int(own))) - group.margin.to_signed(real)
            for group, real, own in zip(self.space.groups, tightest, self.digits, strict=True)
            if row == INITIAL
        ]
        finer = row == INITIAL and min(spare) * self.space.steepness > 0.02
        return _floor(tightest[column], digits + int(finer))

    def _tightest(self, numbers: Floats, row: int) -> Floats:
        """For each slot, how far this row's number can go before any outcome changes."""
        if row == INITIAL:
            return highest_initial(self.cases, Policies(*numbers[:, :, None]))
        found = np.full(len(self.digits), -np.inf if row == UPPER else np.inf)
        for case in self.cases:
            modes, groups = case.part.modes, list(case.groups)
            states = follow_policies(
                case.part, case.futures, case.own(Policies(*numbers[:, :, None]))
            )
            if row == REDESIGN:
                corrected = (
                    states.new_designs.signed_responses
                    + case.futures.corrections[:, states.redesigns.futures]
                )
                margins = margins_at(modes, corrected.max(axis=1, initial=-99) + 1e-3)
            else:
                margins = margins_at(
                    modes, states.first.signed_responses + _possible_corrections(case)
                )[:, row - LOWER]
            tested = [mode.tested for mode in modes]
            (np.maximum if row == UPPER else np.minimum).at(
                found, np.array(groups)[tested], margins[tested]
            )
        return found

    def _reaches(self, found: JudgedPolicy) -> bool:
        """Whether the first designs have their margins."""
        initial = self._numbers(found)[INITIAL, :, None]
        asked = [
            (case.part, signed_responses_at(case.part.modes, initial[list(case.groups)]))
            for case in self.cases
        ]
        return all((part.build(own).signed_responses < own + 1e-5).all() for part, own in asked)

    def _numbers(self, found: JudgedPolicy) -> Floats:
        return self.space.as_arrays(found.policy).stacked()[:, :, 0]

    def _snapped(self, numbers: Floats) -> Floats:
        columns = [np.round(numbers[:, :, k], digits) for k, digits in enumerate(self.digits)]
        return self._bounded(np.stack(columns, axis=-1))

    def _bounded(self, numbers: Floats) -> Floats:
        """Within the bounds and the window. A bound that is not round stands as it is."""
        numbers = numbers.copy()
        for column, group in enumerate(self.space.groups):
            own = numbers[:, :, column].T
            own[INITIAL] = np.clip(own[INITIAL], *group.written)
            own[REDESIGN] = np.clip(own[REDESIGN], *group.redesign)
            own[LOWER:REDESIGN] = self.space.within_window(column, *own[:REDESIGN])
            if self.never or not group.tested:
                own[LOWER], own[UPPER], own[REDESIGN] = -np.inf, np.inf, own[INITIAL]
            own[:] = np.round(own, self.digits[column] + 6)
        return numbers

    def _figures(self, numbers: Floats) -> Floats:
        """A row a policy: its cost, its probability of redesign, and its excesses."""
        found = quick_figures(self.cases, Policies(*np.moveaxis(numbers, 0, -1)))
        return np.vstack([found.costs, found.chances, np.maximum(found.excesses, -5)]).T

    def _scores(self, figures: Floats) -> Floats:
        costs, chances, excess = figures[:, 0], figures[:, 1], figures[:, 2:].max(axis=1)
        misses = np.maximum(excess + self.room + 1e-3, 0) + 20 * np.maximum(
            chances - self.budget, 0
        )
        rate = (self.choice.redesign_price or 0) / (self.choice.cost_price or 1)
        return costs + rate * chances + np.abs(costs).mean() * (misses + 0.02 * (misses > 0))


def _floor(value: float, digits: int) -> float:
    return round(math.floor(value * 10.0**digits + 1e-7) / 10.0**digits, digits)


def _possible_corrections(case: Case) -> Floats:
    """A row a mode: the highest correction that a test can give, and the lowest.

    For errors without bounds they are those of the futures, which are drawn far into the tails.
    """
    ends = []
    for row, errors in enumerate(case.futures.errors):
        possible = case.futures.corrections[row]
        if is_bounded(errors.model) and is_bounded(errors.test):
            thetas = factor_at(errors.model, [-8, 8]) / factor_at(errors.test, [8, -8])
            if case.part.problem.calibration.method == "bayesian":  # it stays within the model's
                thetas = factor_at(case.part.modes[row].errors.model, [-8, 8])
            possible = np.append(possible, case.futures.scales[row].shift(thetas))
        ends.append([possible.max(), possible.min()])
    return np.array(ends)
