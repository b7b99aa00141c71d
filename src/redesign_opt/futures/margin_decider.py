"""What margin policies decide at each reading of a programme.

With one test this is Eqs. 6 and 7 of Villanueva et al. (2014). In general:

    measure     the current design; the correction comes from this reading alone
    for safety  if any measured mode's corrected margin is below `lower`
    for weight  otherwise, if every one's is above `upper`; never in a retest or a pass/fail test
    redesign    by value:  every measured mode to the corrected margin `redesign`
                pass/fail: a failed mode counts as measured at `lower`, and goes to `redesign`
                every other mode keeps the target that it was last sized to
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Flags, Floats
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.policies import Policies, as_arrays, margins_at, signed_responses_at
from redesign_opt.futures.states import (
    Decisions,
    Indices,
    Redesigns,
    States,
    rules_and_futures,
    values_at,
)
from redesign_opt.problem.programmes import PASS_FAIL, Reading, covers, may_lighten
from redesign_opt.problem.rules import MarginRule
from redesign_opt.reliability.part import Part
from redesign_opt.results.explanation import Range
from redesign_opt.results.grounds import ABOVE, BELOW, CORRECTED_MARGIN, WITHIN, Comparison, Grounds

_ROUNDING = 1e-12  # of a signed response: a margin that is exactly on a trigger does not fire it
_OUT_OF_REACH = 1e9  # no test differs from the calculation by this factor, or by its inverse


@dataclass(frozen=True)
class MarginDecider:
    """Plays a population of margin policies."""

    part: Part
    policies: Policies

    @classmethod
    def of(cls, part: Part, policies: Sequence[MarginRule]) -> "MarginDecider":
        return cls(part, as_arrays(part.modes, policies))

    def first_targets(self) -> Floats:
        return signed_responses_at(self.part.modes, self.policies.initial)

    def decide(self, states: States, reading: Reading) -> Decisions:
        if reading.retest:
            return self._retest(states, reading)
        signed_responses, corrections = states.signed_responses(), states.corrections(reading)
        unsafe, redesigned = self.triggers(reading, signed_responses, corrections)
        rules, futures = rules_and_futures(redesigned)

        def of_redesigns(values: np.ndarray) -> np.ndarray:
            return values_at(values, rules, futures)

        if reading.test.reading == PASS_FAIL:
            targets = self._after_failing(reading, rules, of_redesigns(signed_responses))
            is_resized = of_redesigns(unsafe)
        else:
            targets = self._after_measuring(reading, rules, of_redesigns(corrections))
            is_resized = self.measured(reading)[:, None]
        if not is_resized.all():
            targets = np.where(is_resized, targets, of_redesigns(states.targets()))
        return Decisions(reading, Redesigns(rules, futures, targets), lambda: of_redesigns(unsafe))

    def measured(self, reading: Reading) -> Flags:
        """Return which modes the reading measures."""
        return np.array(
            [mode.tested and covers(reading.test, mode.name) for mode in self.part.modes]
        )

    def triggers(
        self, reading: Reading, signed_responses: Floats, corrections: Floats
    ) -> tuple[Flags, Flags]:
        """Return where each mode is unsafe, and where there is a redesign.

        The arguments and the first result are by mode, rule and future.
        """
        measured = self.measured(reading)[:, None, None]

        def reaching(margins: Floats) -> Floats:
            """Return the correction that reaches a trigger; infinite if it is not measured."""
            at_trigger = self._signed(margins, reading)[..., None]
            return np.where(measured, at_trigger - signed_responses, np.inf)

        unsafe = corrections > reaching(self.policies.lower) + _ROUNDING
        redesigned = np.logical_or.reduce(unsafe)
        if may_lighten(reading.test) and measured.any():
            redesigned |= (corrections < reaching(self.policies.upper) - _ROUNDING).all(axis=0)
        return unsafe, redesigned

    def kept_between(self, states: States, rule: int, reading: Reading) -> list[Range]:
        """With the plain correction, the range is the same whatever design is tested."""
        ranges: list[Range] = []
        for row, mode in enumerate(self.part.modes):
            if not self.measured(reading)[row]:
                ranges.append((-np.inf, np.inf))
                continue
            calculated = mode.scale.response(states.first.signed_responses[row, rule])
            thetas = self._corrections_at_triggers(reading, row, rule, calculated)
            if self.part.problem.calibration.method == "bayesian":
                thetas = _thetas_giving(thetas, states.futures, row)
            low, high = mode.scale.with_error(calculated, thetas).tolist()
            ranges.append((low, high))
        return ranges

    def grounds(self, states: States) -> Grounds:
        """Cite the unsafe modes of the last reading, or every measured mode if none is unsafe."""
        step = states.steps[-1]
        modes, reading, before = self.part.modes, step.decisions.reading, step.before
        corrected = before.signed_responses() + before.corrections(reading)
        margins = margins_at(modes, corrected[:, 0, 0])
        unsafe = np.logical_or.reduce(step.decisions.unsafe(), axis=1)
        lower, upper = (
            self._of_test(triggers, reading)[:, 0]
            for triggers in (self.policies.lower, self.policies.upper)
        )
        if reading.retest or not may_lighten(reading.test):
            upper = np.full(len(modes), np.inf)
        sides = np.select([unsafe, margins > upper], [BELOW, ABOVE], WITHIN).tolist()
        comparisons = tuple(
            Comparison(mode, CORRECTED_MARGIN, margins[row], lower[row], upper[row], sides[row])
            for row, mode in enumerate(modes)
            if self.measured(reading)[row] and (unsafe[row] or not unsafe.any())
        )
        return Grounds(comparisons, bool(len(step.redesigns)), bool(unsafe.any()))

    def _retest(self, states: States, reading: Reading) -> Decisions:
        """Test the redesigns of the last step, and those alone."""
        step = states.steps[-1]
        tested, signed_responses = step.redesigns, step.designs.signed_responses
        corrections = states.futures.corrections_of(reading, tested.futures, step.shifts)
        at_lower = self._signed(self.policies.lower, reading).take(tested.rules, axis=1)
        measured = self.measured(reading)[:, None]
        unsafe = measured & (corrections > at_lower - signed_responses + _ROUNDING)

        failed = np.flatnonzero(unsafe.any(axis=0))
        rules, unsafe = tested.rules[failed], unsafe[:, failed]
        if reading.test.reading == PASS_FAIL:
            targets = self._after_failing(reading, rules, signed_responses[:, failed])
            targets = np.where(unsafe, targets, tested.targets[:, failed])
        else:
            targets = self._after_measuring(reading, rules, corrections[:, failed])
            targets = np.where(measured, targets, tested.targets[:, failed])
        return Decisions(reading, Redesigns(rules, tested.futures[failed], targets), lambda: unsafe)

    def _after_measuring(self, reading: Reading, rules: Indices, corrections: Floats) -> Floats:
        """Return the targets at which the corrected responses have the margin `redesign`."""
        return self._signed(self.policies.redesign, reading).take(rules, axis=1) - corrections

    def _after_failing(self, reading: Reading, rules: Indices, signed_responses: Floats) -> Floats:
        """Return the targets of designs that count as having been measured at `lower`."""
        at_lower = self._signed(self.policies.lower, reading).take(rules, axis=1)
        return self._after_measuring(reading, rules, at_lower - signed_responses)

    def _signed(self, margins_by_test: Floats, reading: Reading) -> Floats:
        return signed_responses_at(self.part.modes, self._of_test(margins_by_test, reading))

    def _of_test(self, margins_by_test: Floats, reading: Reading) -> Floats:
        """Return the margins of the reading's test. Without redesign, one set serves all tests."""
        return margins_by_test[reading.place if len(margins_by_test) > 1 else 0]

    def _corrections_at_triggers(
        self, reading: Reading, row: int, rule: int, calculated: Floats
    ) -> Floats:
        """Return the two correction factors that put a mode on its triggers, in rising order."""
        mode, lower = self.part.modes[row], self._of_test(self.policies.lower, reading)[row, rule]
        upper = self._of_test(self.policies.upper, reading)[row, rule]
        margins = [lower, upper if may_lighten(reading.test) and not reading.retest else np.inf]
        factors = mode.scale.discrepancy(np.sort(mode.margin.to_response(margins)), calculated)
        if not mode.has_offsets:
            factors[factors < 1 / _OUT_OF_REACH] = -np.inf
            factors[factors > _OUT_OF_REACH] = np.inf
        return factors


def _thetas_giving(factors: Floats, futures: Futures, row: int) -> Floats:
    """Return the measured over calculated that give these Bayesian corrections in one mode.

    A higher measurement gives a higher correction; with several tests, only roughly.
    """
    corrections, thetas = futures.correction_factors[row], futures.thetas[row].mean(axis=1)
    return np.interp(factors, np.sort(corrections), np.sort(thetas), -np.inf, np.inf)
