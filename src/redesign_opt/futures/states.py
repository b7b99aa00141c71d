"""Where each future stands: its design, what that was sized to, and the designs that it has met.

A reading of a test is a step from one `States` to the next. The rule reads it and gives
`Decisions`, and `States.after` adds the redesigns that those call for.

Most futures keep their rule's first design. So that design is stored once a rule, and only the
redesigns are listed one by one. Nothing is sized until it is asked for.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from redesign_opt.arrays import Flags, Floats, rows_of
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.similarity import u_of_next_design
from redesign_opt.problem.programmes import Reading, covers
from redesign_opt.reliability.part import BuiltDesigns, Part

Indices = NDArray[np.intp]
Builder = Callable[[Floats], BuiltDesigns]  # gives the design for each column of sizing targets
FIRST_DESIGN = -1  # in place of the number of a redesign


@dataclass(frozen=True)
class Redesigns:
    """A list of redesigns, ordered by rule and then by future.

    Attributes:
        rules: The rule that made each redesign.
        futures: The future in which it was made.
        targets: What it is sized to: a row a mode and a column a redesign.
    """

    rules: Indices
    futures: Indices
    targets: Floats

    def __len__(self) -> int:
        return len(self.futures)


@dataclass(frozen=True)
class Decisions:
    """What rules decide after one reading.

    Attributes:
        reading: The reading.
        redesigns: Those that it calls for.
        unsafe: Returns, for each mode (a row) and redesign, whether the reading showed the mode to
            be unsafe. A redesign with no unsafe mode is for weight. Called only if needed.
    """

    reading: Reading
    redesigns: Redesigns
    unsafe: Callable[[], Flags]


@dataclass(frozen=True)
class Step:
    """The redesigns that one reading called for in the states `before` it, and their designs."""

    before: "States"
    decisions: Decisions
    build: Builder

    @property
    def redesigns(self) -> Redesigns:
        return self.decisions.redesigns

    @cached_property
    def is_made(self) -> Flags:
        """Whether each rule makes the reading in each future: a retest only after a redesign."""
        if not self.decisions.reading.retest:
            return np.ones(self.before.shape, dtype=bool)
        is_made = np.zeros(self.before.shape, dtype=bool)
        is_made.ravel()[self.before.places(self.before.steps[-1].redesigns)] = True
        return is_made

    @cached_property
    def designs(self) -> BuiltDesigns:
        return self.build(self.redesigns.targets)

    @cached_property
    def shifts(self) -> Floats:
        """The model error of each redesign, as a shift. It has a row a mode."""
        futures = self.before.futures
        shifts = futures.shifts.take(self.redesigns.futures, axis=1)
        for row, curve in futures.changing_errors.items():
            shifts[row] = curve.shifts_at(self.u[row])
        return shifts

    @cached_property
    def changes(self) -> Floats:
        """How each redesign (a row) differs from its rule's first design, relative to that."""
        first = rows_of(self.before.first.dimensions(), self.redesigns.rules)
        return self.before.part.design_set.relative_changes(self.designs.dimensions(), first)

    @cached_property
    def replaced(self) -> Indices:
        """The design that each redesign replaces, numbered through all the earlier steps."""
        if not self.before.steps:
            return np.full(len(self.redesigns), FIRST_DESIGN)
        return self.before.numbers[self.redesigns.rules, self.redesigns.futures]

    @cached_property
    def u(self) -> Floats:
        """The model errors in standard normal space, given those of all the designs met before."""
        futures, in_futures = self.before.futures, self.redesigns.futures
        u = futures.u_model.take(in_futures, axis=1)
        changes_met, u_met = self._designs_met(u)
        fresh = futures.u_fresh[self.decisions.reading.number].take(in_futures, axis=1)
        for similarity, rows in futures.rows_by_similarity.items():
            changes, known = [*changes_met, self.changes], [met[rows] for met in u_met]
            u[rows] = u_of_next_design(similarity, changes, known, fresh[rows])
        return u

    def _designs_met(self, u_first: Floats) -> tuple[list[Floats], list[Floats]]:
        """Return the changes and the u of the first design, and of each redesign before this one.

        A future that has met fewer designs than another repeats the first, which adds nothing.
        """
        changes, u = [np.zeros_like(self.changes)], [u_first.copy()]
        numbers, earlier = self.replaced, self.before.steps
        if (numbers != FIRST_DESIGN).any():
            all_changes = np.vstack([step.changes for step in earlier])
            all_u = np.hstack([step.u for step in earlier])
            all_replaced = np.concatenate([step.replaced for step in earlier])
            while (is_redesign := numbers != FIRST_DESIGN).any():
                changes.append(np.where(is_redesign[:, None], rows_of(all_changes, numbers), 0))
                u.append(np.where(is_redesign, all_u.take(numbers, axis=1), u_first))
                numbers = np.where(is_redesign, all_replaced[numbers], FIRST_DESIGN)
        return changes, u


@dataclass(frozen=True)
class States:
    """The state of each rule (a row) in each future (a column).

    Attributes:
        part: The part that is redesigned.
        futures: The futures.
        first_targets: What the first designs are sized to: a row a mode and a column a rule.
        first: Each rule's first design.
        steps: One for each reading so far. Their redesigns are the designs met.
    """

    part: Part
    futures: Futures
    first_targets: Floats
    first: BuiltDesigns
    steps: tuple[Step, ...] = ()

    def after(self, decisions: Decisions, build: Builder) -> "States":
        """Return the states once the redesigns that a reading called for are made."""
        return replace(self, steps=(*self.steps, Step(self, decisions, build)))

    def calls_for(self, reading: Reading) -> bool:
        """Return whether any future makes this reading next. A retest needs a redesign to test."""
        return not reading.retest or bool(len(self.steps[-1].redesigns))

    @property
    def shape(self) -> tuple[int, int]:
        return self.first_targets.shape[1], self.futures.corrections.shape[1]

    @cached_property
    def numbers(self) -> Indices:
        """Each future's current design: its number through all the steps, or FIRST_DESIGN."""
        numbers, count = np.full(self.shape, FIRST_DESIGN), 0
        for step in self.steps:
            numbers.ravel()[self.places(step.redesigns)] = count + np.arange(len(step.redesigns))
            count += len(step.redesigns)
        return numbers

    @cached_property
    def redesigns(self) -> Redesigns:
        """The latest redesign of each future that has had one."""
        lists = [step.redesigns for step in self.steps]
        return Redesigns(
            self._latest([redesigns.rules for redesigns in lists]),
            self._latest([redesigns.futures for redesigns in lists]),
            self._latest([redesigns.targets for redesigns in lists]),
        )

    @cached_property
    def new_designs(self) -> BuiltDesigns:
        """The design of each of `redesigns`."""
        by_step = [step.designs for step in self.steps]
        if len(by_step) == 1:
            return by_step[0]
        # The functions below must not hold `self`. That cycle would keep every batch's arrays in
        # memory until the garbage collector next runs.
        latest = partial(_joined_and_taken, self._latest_numbers)
        return BuiltDesigns(
            latest([designs.rows for designs in by_step]),
            latest([designs.costs for designs in by_step]),
            latest([designs.signed_responses for designs in by_step]),
            latest([designs.past_onset for designs in by_step]),
            lambda: latest([designs.dimensions().T for designs in by_step]).T,
            lambda: latest([designs.out_of_reach() for designs in by_step]),
        )

    @cached_property
    def new_shifts(self) -> Floats:
        """The model error of each of `redesigns`, as a shift."""
        return self._latest([step.shifts for step in self.steps])

    def distances(self) -> Floats:
        """Return how far each of `redesigns` is from its rule's first design."""
        return self._latest([np.linalg.norm(step.changes, axis=-1) for step in self.steps])

    @cached_property
    def redesigned(self) -> Flags:
        """Whether each future has had a redesign."""
        return self.current(np.array(False), np.ones(len(self.redesigns), dtype=bool))

    @cached_property
    def unsafe(self) -> Flags:
        """For each mode, whether any reading has shown it to be unsafe."""
        unsafe = np.zeros((len(self.first_targets), *self.shape), dtype=bool)
        for step in self.steps:
            for of_mode, is_unsafe in zip(unsafe, step.decisions.unsafe(), strict=True):
                of_mode.ravel()[self.places(step.redesigns)[is_unsafe]] = True
        return unsafe

    @property
    def for_safety(self) -> Flags:
        """Whether any reading has shown any mode to be unsafe."""
        return np.logical_or.reduce(self.unsafe)

    def probabilities(self, redesigns: Redesigns, chosen: Flags | slice = slice(None)) -> Floats:
        """Return, for each rule, the probability of these redesigns, or of the chosen ones."""
        weights = self.futures.weights.take(redesigns.futures[chosen])
        return np.bincount(redesigns.rules[chosen], weights, self.shape[0]).astype(float)

    def expected_redesigns(self) -> Floats:
        """Return each rule's expected number of redesigns, each counted by its test's weight."""
        by_step = [
            step.decisions.reading.test.weight * self.probabilities(step.redesigns)
            for step in self.steps
        ]
        return np.sum(by_step, axis=0)

    def current(self, of_first: np.ndarray, of_redesigns: np.ndarray) -> np.ndarray:
        """Return a quantity for the design that each rule has in each future.

        Args:
            of_first: Its values for the first designs. The last two axes are rule and future, and
                either may have a length of 1.
            of_redesigns: Its values for `redesigns`, along the last axis.
        """
        leading = of_redesigns.shape[:-1]
        values = np.array(np.broadcast_to(of_first, (*leading, *self.shape)), order="C")
        for row in np.ndindex(leading):  # quicker than one assignment to all the rows
            values[row].ravel()[self._latest_places] = of_redesigns[row]
        return values

    def targets(self) -> Floats:
        """Return what each mode was last sized to, by mode, rule and (after any test) future."""
        of_first = self.first_targets[..., None]
        return self.current(of_first, self.redesigns.targets) if self.steps else of_first

    def signed_responses(self) -> Floats:
        """Return the current designs' signed responses, in the shape of `targets`."""
        of_first = self.first.signed_responses[..., None]
        return self.current(of_first, self.new_designs.signed_responses) if self.steps else of_first

    def corrections(self, reading: Reading) -> Floats:
        """Return what this reading of the current designs would correct them by.

        The axes are mode, rule and future. The second has a length of 1 if all rules see the same.
        """
        of_first = self.futures.corrections_at(reading)
        if not (self.steps and self.futures.errors_change):
            return of_first[:, None]
        of_redesigns = self.futures.corrections_of(reading, self.redesigns.futures, self.new_shifts)
        return self.current(of_first[:, None], of_redesigns)

    def latest_corrections(self) -> Floats:
        """Return each mode's correction by the last reading that measured it; 0 if none has."""
        latest = np.zeros((len(self.first_targets), *self.shape))
        for step in self.steps:
            reading = step.decisions.reading
            corrections = step.before.corrections(reading)
            for row, mode in enumerate(self.part.modes):
                if mode.tested and covers(reading.test, mode.name):
                    latest[row] = np.where(step.is_made, corrections[row], latest[row])
        return latest

    def costs(self) -> Floats:
        """Return the current designs' costs, by rule and future."""
        return self.current(self.first.costs[:, None], self.new_designs.costs)

    def places(self, redesigns: Redesigns) -> Indices:
        """Return where these lie in a flat array of rules and futures: quicker than two indices."""
        return redesigns.rules * self.shape[1] + redesigns.futures

    @cached_property
    def _latest_places(self) -> Indices:
        return self.places(self.redesigns)

    @cached_property
    def _latest_numbers(self) -> Indices:
        return self.numbers[self.numbers != FIRST_DESIGN]

    def _latest(self, by_step: Sequence[np.ndarray]) -> np.ndarray:
        """Return the values of the latest redesigns, from those of each step's (a last axis)."""
        return by_step[0] if len(by_step) == 1 else _joined_and_taken(self._latest_numbers, by_step)


def _joined_and_taken(numbers: Indices, by_step: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate(by_step, axis=-1).take(numbers, axis=-1)


def rules_and_futures(flags: Flags) -> tuple[Indices, Indices]:
    """Return the rule and the future of each flag that is set, faster than `np.nonzero` does."""
    places = np.flatnonzero(flags)
    rules = places // flags.shape[1]
    return rules, places - rules * flags.shape[1]


def values_at(values: np.ndarray, rules: Indices, futures: Indices) -> np.ndarray:
    """Return a column for each rule and future, from an array by mode, rule and future."""
    if values.shape[2] == 1:
        return values[:, :, 0].take(rules, axis=1)
    if values.shape[1] == 1:
        return values[:, 0].take(futures, axis=1)
    return values.reshape(len(values), -1).take(rules * values.shape[2] + futures, axis=1)
