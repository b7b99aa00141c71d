"""The policies whose margins are round numbers, and a local search among them.

Here a policy is a **table** of margins, with a column a group. Its rows are INITIAL, and then
each test's lower, upper and redesign. Several tables stand along a first axis.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from redesign_opt.arrays import Floats, stream
from redesign_opt.futures.policies import Policies, signed_responses_at
from redesign_opt.problem.programmes import may_lighten
from redesign_opt.problem.rules import MarginRule, Policy
from redesign_opt.problem.terms import Choice
from redesign_opt.search.cases import Case, JudgedPolicy, judge_policies
from redesign_opt.search.quick_figures import quick_figures
from redesign_opt.search.space import HAS_ITS_MARGIN, PolicySpace, real_margins

INITIAL = 0

_ROUNDS = 3  # of the local search, which mostly ends after two
# In each round, so many neighbours are guessed at, ranked by a linear model, and then played.
_GUESSED, _RANKED, _PLAYED = 4000, 128, 16
_JUDGED = 5  # in full, at the end
# A neighbour differs in about this many margins, though never in all, by about this many steps.
_MARGINS_MOVED, _MOST_SHARE_MOVED, _STEPS_MOVED = 5, 0.8, 1.7
_LEAST_EXCESS = -5  # a limit that is further off would only spoil the linear model
_INSIDE_LIMITS = 1e-3  # in log p_f, for the smoothed percentile's error
# A miss counts as this share of the cost, plus its size. 0.1 of budget counts as 2 in log p_f.
_PRICE_OF_MISSING, _MISS_PER_REDESIGN = 0.02, 20
_DIGITS_OF_A_BOUND = 6  # more than the grid's: a bound that is not round stands as it is
_ROUNDING = 1e-7  # of a step, so that a round number is not taken to the next one


class Cells(NamedTuple):
    """Where a table has the margins of one test, at its `place` in the programme, for one group."""

    place: int
    lower: tuple[int, int]
    upper: tuple[int, int]
    redesign: tuple[int, int]

    @property
    def column(self) -> int:
        return self.lower[1]


@dataclass(frozen=True)
class RoundGrid:
    """The round policies, and what is asked of them.

    Attributes:
        cases: What they must suit.
        space: Has their bounds.
        digits: The decimals of each group's margins.
        never_redesigns: Whether only the initial margins count.
        choice: Says which of two policies is better.
        back_off: How far below every limit they must be, in log p_f.
        past_the_range: Whether a redesign margin may exceed a range that the user did not state.
            The design map was not built for that.
    """

    cases: Sequence[Case]
    space: PolicySpace
    digits: list[int]
    never_redesigns: bool
    choice: Choice
    back_off: float
    past_the_range: bool = False

    @property
    def budget(self) -> float:
        """The most expected redesigns that a round policy may have."""
        most = self.space.most_redesigns
        stated = 0 if self.never_redesigns else self.choice.budget
        return most if stated is None else min(stated, most)

    @property
    def cells(self) -> list[Cells]:
        """The triggers and redesign margins that count."""
        return [
            Cells(place, *((3 * place + row, column) for row in (1, 2, 3)))
            for place, test in enumerate(() if self.never_redesigns else self.space.tests)
            for column in test.rows
        ]

    def best_near(self, table: Floats) -> Floats:
        """Return the few most promising round tables near this one."""
        rng = stream(0, "rounding")
        tables, figures = [], []
        centre = self._snapped(table[None])[0]
        for _ in range(_ROUNDS):
            for near, of_near in self._explore_about(centre, rng):
                tables += list(near)
                figures += list(of_near)
            best = tables[self._scores(np.array(figures)).argmin()]
            if (best == centre).all():
                break
            centre = best
        distinct, rows = np.unique(tables, axis=0, return_index=True)
        return distinct[np.argsort(self._scores(np.array(figures)[rows]), kind="stable")[:_JUDGED]]

    def judged_and_feasible(self, tables: Floats) -> list[JudgedPolicy]:
        """Judge the tables in full, and return those that keep the back-off and the budget."""
        rules = self.space.as_rules(_as_policies(self.bounded(tables)))
        if self.never_redesigns and not self.space.has_minimum:
            rules = [Policy.without_redesign(rule.initial) for rule in rules]
        return [
            candidate
            for candidate in judge_policies(self.cases, rules)
            if candidate.redesigns <= self.budget
            and candidate.worst_ratio <= np.exp(-self.back_off)
            and self._has_its_margins(candidate.policy)
        ]

    def bounded(self, tables: Floats) -> Floats:
        """Return the tables, moved to within the bounds and the window."""
        given, groups = _as_policies(tables), self.space.groups
        pairs = zip(groups, given.initial, strict=True)
        initial = np.array([np.clip(margins, *group.written) for group, margins in pairs])
        policies = Policies.without_redesign(initial, len(given.lower))
        policies.lower[:] = [[group.at_least] for group in groups]  # even if it never redesigns
        for cells in self.cells:
            at = cells.place, cells.column
            policies.lower[at], policies.upper[at] = self.space.within_window(
                *at, initial[cells.column], given.lower[at], given.upper[at]
            )
            least, most = groups[cells.column].redesign
            if self.past_the_range and "redesign" not in groups[cells.column].stated:
                most = np.inf
            policies.redesign[at] = np.clip(given.redesign[at], least, most)
        return self._rounded(np.moveaxis(policies.stacked(), -1, 0), _DIGITS_OF_A_BOUND)

    def _explore_about(
        self, centre: Floats, rng: np.random.Generator
    ) -> list[tuple[Floats, Floats]]:
        """Return two sets of tables near the centre, each with its figures.

        The first has a step of one margin at a time. It gives a linear model, by which the second
        is chosen from many that move several margins together.
        """
        steps = self._single_steps(centre.shape)
        single = self._snapped(np.concatenate([centre[None], centre + steps, centre - steps]))
        of_single = self._figures(single)
        per_step_up, per_step_down = np.split(of_single[1:] - of_single[0], 2)

        share_moved = min(_MOST_SHARE_MOVED, _MARGINS_MOVED / len(steps))
        is_moved = rng.random((_GUESSED, len(steps))) < share_moved
        counts = is_moved * np.round(rng.normal(0, _STEPS_MOVED, is_moved.shape))
        ups, downs = np.maximum(counts, 0), np.maximum(-counts, 0)
        predicted = of_single[0] + ups @ per_step_up + downs @ per_step_down
        best_counts = counts[np.argsort(self._scores(predicted), kind="stable")[:_RANKED]]
        several = self._snapped(centre + np.tensordot(best_counts, steps, 1))
        _, first_of_each = np.unique(several, axis=0, return_index=True)
        several = several[np.sort(first_of_each)[:_PLAYED]]
        return [(single, of_single), (several, self._figures(several))]

    def _single_steps(self, shape: tuple[int, ...]) -> Floats:
        """Return a table for each margin that counts, with one step of that margin alone."""
        free = [(INITIAL, column) for column in range(len(self.digits))]
        for cells in self.cells:
            free += [cells.lower, cells.redesign]
            if may_lighten(self.space.tests[cells.place].reading.test):
                free.append(cells.upper)
        steps = np.zeros((len(free), *shape))
        for step, (row, column) in zip(steps, sorted(free), strict=True):
            step[row, column] = 10.0 ** -self.digits[column]
        return steps

    def _snapped(self, tables: Floats) -> Floats:
        return self.bounded(self._rounded(tables))

    def _rounded(self, tables: Floats, more_digits: int = 0) -> Floats:
        pairs = enumerate(self.digits)
        columns = [tables[:, :, column].round(digits + more_digits) for column, digits in pairs]
        return np.stack(columns, axis=-1)

    def _figures(self, tables: Floats) -> Floats:
        """Return a row a table: its cost, its redesigns, and its excesses."""
        figures = quick_figures(self.cases, _as_policies(tables))
        excesses = np.maximum(figures.excesses, _LEAST_EXCESS)
        return np.vstack([figures.costs, figures.redesigns, excesses]).T

    def _scores(self, figures: Floats) -> Floats:
        """Return what the choice minimises, in units of cost, with a price on any miss."""
        costs, redesigns, excesses = figures[:, 0], figures[:, 1], figures[:, 2:].max(axis=1)
        misses = np.maximum(excesses + self.back_off + _INSIDE_LIMITS, 0)
        misses += _MISS_PER_REDESIGN * np.maximum(redesigns - self.budget, 0)
        misses[misses > 0] += _PRICE_OF_MISSING
        cost_of_a_redesign = (self.choice.redesign_price or 0) / (self.choice.cost_price or 1)
        return costs + cost_of_a_redesign * redesigns + np.abs(costs).mean() * misses

    def _has_its_margins(self, policy: MarginRule) -> bool:
        groups, initial = self.space.groups, self.space.as_arrays(policy).initial
        real = signed_responses_at(groups, real_margins(self.cases, initial))
        return bool((real < signed_responses_at(groups, initial) + HAS_ITS_MARGIN).all())


def table_of(space: PolicySpace, policy: MarginRule) -> Floats:
    """Return a policy's table of margins."""
    return space.as_arrays(policy).stacked()[:, :, 0]


def round_down(value: float, digits: int) -> float:
    """Return the greatest number with these decimals that is no more than the value."""
    return round(math.floor(value * 10.0**digits + _ROUNDING) / 10.0**digits, digits)


def round_up(value: float, digits: int) -> float:
    """Return the least number with these decimals that is no less than the value."""
    return round(math.ceil(value * 10.0**digits - _ROUNDING) / 10.0**digits, digits)


def _as_policies(tables: Floats) -> Policies:
    return Policies.from_stacked(np.moveaxis(tables, 0, -1))
