"""Ranges of margins that are wide enough for a search, where the problem states none.

A **pilot** design shows at which true signed responses p_f lies well above and well below the
limits. The margins to search are those, less what the errors may add.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats
from redesign_opt.futures.draw import Futures
from redesign_opt.preparation.margin_groups import Interval, MarginGroup
from redesign_opt.problem.mode_sets import ModeSet, set_of_each_mode
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.programmes import PASS_FAIL, covers
from redesign_opt.problem.terms import stated_fields
from redesign_opt.reliability.importance import TailSampler
from redesign_opt.reliability.limit_state import limit_states
from redesign_opt.reliability.part import typical_pf
from redesign_opt.reliability.profiles import Profile
from redesign_opt.sizing.sizer import Sizer

# In reliability index. Most futures are far safer than the limit on their mean, and a few are less.
_ABOVE_STRICTEST, _BELOW_LOOSEST = 1.0, 1.5
_LOOSEST_PF = 0.3  # a looser limit says nothing of where good policies lie
_PILOT_SAMPLES, _PILOT_ROUNDS = 2048, 6  # it need only be roughly right
# In signed response: the pilot's first margin; its longest step; a step that is not worth taking.
_FIRST_MARGIN, _LONGEST_STEP, _SHORTEST_STEP = 0.3, 3, 0.1
_FAR_REDESIGN = 0.3  # the distance between designs at which a similarity is allowed for
# Shares of the futures: the safest margin covers nearly all errors, and the lightest redesign few.
_NEARLY_ALL, _FEW = 0.9995, 0.3
_PAST_THE_END = 0.05  # of the corrections' range: added, so that bounded ones are all covered
_LEAST_ABOVE_MINIMUM = 0.05  # in signed response, so that a range from the minimum is not a point
_STEPS_IN_A_RANGE = 20  # at least; its ends are rounded to such steps
_FURTHEST_ROUNDING = 0.5  # of the signed response; more would mean that hardly a response is left


def margin_groups(
    modes: Sequence[FailureMode],
    pilot: Callable[[], Floats],
    scenarios: Sequence[Futures],
    most_redesigns: float,
) -> list[MarginGroup]:
    """Return a group for each mode: with its stated ranges, and wide ones where it states none.

    `pilot` returns the `pilot_signed_responses`, and is called only if a range is missing.
    `most_redesigns` is the highest probability of redesign that will be searched.
    """
    if all(mode.bounds.initial and (mode.bounds.redesign or not mode.tested) for mode in modes):
        return [_stated_group(mode, None) for mode in modes]
    wide = wide_groups(modes, pilot(), scenarios, most_redesigns)
    return [_stated_group(mode, group) for mode, group in zip(modes, wide, strict=True)]


def indices_to_span(problem: Problem) -> Floats:
    """Return, by mode, an index well above its strictest limit's and one below its loosest's."""
    limits = [_strictest_and_loosest(mode_set) for mode_set in set_of_each_mode(problem)]
    indices = -special.ndtri(np.clip(limits, 0, _LOOSEST_PF))
    return indices + np.array([_ABOVE_STRICTEST, -_BELOW_LOOSEST])


def pilot_signed_responses(problem: Problem, sizer: Sizer, seed: int) -> Floats:
    """Return the true signed responses at which a pilot has `indices_to_span`: a row a mode.

    Scatter depends on the design, so the pilot is sized again until it lies between the two.
    """
    model, indices = sizer.model, indices_to_span(problem)
    states = limit_states(model, problem.limits.measure)
    capacities = [_typical_capacity(mode) for mode in model.modes]
    targets = model.scales.signed(np.array(capacities)) - _FIRST_MARGIN
    pilot = sizer.cheapest(targets, tries=2)
    sampler = TailSampler(model, pilot.design[None], seed)
    samples = sampler.draw(_PILOT_SAMPLES, "ranges")
    for _ in range(_PILOT_ROUNDS):
        by_mode = zip(states, sampler.tails(pilot.design, samples), indices, strict=True)
        factors = np.array(
            [Profile(state, tail.curve).factors_at(row) for state, tail, row in by_mode]
        )
        at_indices = pilot.signed_responses[:, None] + model.scales.shift(factors)
        step = np.clip(at_indices.mean(axis=1) - targets, -_LONGEST_STEP, _LONGEST_STEP)
        if np.abs(step).max() < _SHORTEST_STEP:
            break
        targets = targets + step
        pilot = sizer.cheapest(targets, [pilot.design], tries=0)
    return at_indices


def wide_groups(
    modes: Sequence[FailureMode],
    signed_responses: Floats,
    scenarios: Sequence[Futures],
    most_redesigns: float,
) -> list[MarginGroup]:
    """Return a group for each mode, from its safe and its light true signed response (a row)."""
    groups = []
    for row, (mode, (safe, light)) in enumerate(zip(modes, signed_responses, strict=True)):
        unknown_at_first, unknown_after_test = [], []
        for futures in scenarios:
            count = len(futures.weights)
            of_redesign = futures.shifts_after(np.arange(count), np.full(count, _FAR_REDESIGN))[row]
            # The lightest first design counts on as many redesigns as are allowed.
            shares = [min(1 - most_redesigns, 0.5), _NEARLY_ALL]
            unknown_at_first.append(futures.quantiles(futures.shifts[row], shares))
            for reading in futures.first_readings:
                uncorrected = of_redesign - futures.corrections_at(reading)[row]
                if covers(reading.test, mode.name) or not mode.tested:
                    unknown_after_test.append(futures.quantiles(uncorrected, [_FEW, _NEARLY_ALL]))
                if reading.test.reading == PASS_FAIL:  # which tells little of the error
                    unknown_after_test.append(unknown_at_first[-1])
        safest = _safest_for_minimum(mode, row, scenarios)
        initial = _range(
            mode, light - np.min(unknown_at_first), min(safe - np.max(unknown_at_first), safest)
        )
        redesign = _range(
            mode, light - np.min(unknown_after_test), min(safe - np.max(unknown_after_test), safest)
        )
        groups.append(_group(mode, initial, redesign, np.inf, frozenset()))
    return groups


def _strictest_and_loosest(mode_set: ModeSet) -> tuple[float, float]:
    before = list(stated_fields(mode_set.limits.before).values())
    after = list(stated_fields(mode_set.limits.after).values())
    if not (before or after):
        return typical_pf(mode_set), typical_pf(mode_set)
    return min(before + after), max(after or before)


def _typical_capacity(mode: FailureMode) -> float:
    """Return a response on the mode's scale, of about the size at which it fails."""
    capacity = mode.allowable.nominal - mode.baseline.nominal
    return capacity if mode.has_offsets else abs(capacity) or 1.0


def _stated_group(mode: FailureMode, wide: MarginGroup | None) -> MarginGroup:
    """Return the mode's own bounds, and those of `wide` where it states none."""
    ranges = {"initial": mode.bounds.initial, "redesign": mode.bounds.redesign}
    initial = ranges["initial"] or (wide.initial if wide else None)
    redesign = ranges["redesign"] or (wide.redesign if wide else initial)
    assert initial and redesign
    window = np.inf if mode.bounds.window is None else mode.bounds.window
    given = frozenset(key for key, ends in ranges.items() if ends)
    return _group(mode, initial, redesign, window, given)


def _group(
    mode: FailureMode, initial: Interval, redesign: Interval, window: float, given: frozenset[str]
) -> MarginGroup:
    at_least = -np.inf if mode.bounds.at_least is None else mode.bounds.at_least
    return MarginGroup(
        mode.name, mode.margin, mode.tested, initial, redesign, window, given, at_least
    )


def _safest_for_minimum(mode: FailureMode, row: int, scenarios: Sequence[Futures]) -> float:
    """Return a target so safe that a test seldom shows less than the minimum, if there is one."""
    if mode.bounds.at_least is None:
        return np.inf
    worst = _LEAST_ABOVE_MINIMUM
    for futures in scenarios:
        for reading in futures.first_readings:
            corrections = futures.corrections_at(reading)[row]
            (nearly_all,) = futures.quantiles(corrections, [_NEARLY_ALL])
            worst = max(worst, nearly_all + _PAST_THE_END * np.ptp(corrections))
    return float(mode.margin.to_signed(mode.bounds.at_least) - worst)


def _range(mode: FailureMode, lightest: float, safest: float) -> Interval:
    """Return the margins of these two targets, rounded outwards so that a rule there is round."""
    exact = mode.margin.from_signed([lightest, safest])
    step = 10.0 ** np.floor(np.log10(max(exact[1] - exact[0], 1e-9) / _STEPS_IN_A_RANGE))
    rounded = np.array([np.floor(exact[0] / step), np.ceil(exact[1] / step)]) * step
    moved = np.abs(mode.margin.to_signed(rounded) - mode.margin.to_signed(exact))
    low, high = np.where(moved < _FURTHEST_ROUNDING, rounded, exact)
    return float(f"{low:.10g}"), float(f"{high:.10g}")
