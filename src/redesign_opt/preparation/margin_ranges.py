"""Ranges of margins that are wide enough for a search, where the problem states none."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats
from redesign_opt.futures.draw import Futures
from redesign_opt.preparation.margin_groups import MarginGroup
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.terms import stated
from redesign_opt.reliability.importance import TailSampler
from redesign_opt.reliability.limit_state import limit_states
from redesign_opt.reliability.profiles import Profile
from redesign_opt.sizing.sizer import Sizer

_FAR_REDESIGN = 0.3  # the change of design at which a similarity is allowed for


def indices_to_span(problem: Problem) -> Floats:
    """Reliability indices well above the strictest limit's, and well below the loosest one's."""
    before, after = (
        list(stated(own).values()) for own in (problem.limits.before, problem.limits.after)
    )
    limits = np.clip([min(before + after), max(after or before)], 0, 0.3)
    return -special.ndtri(limits) + np.array([1.0, -1.5])


def pilot_signed_responses(problem: Problem, sizer: Sizer, seed: int) -> Floats:
    """A row a mode: the true demands at which a fitting design has `indices_to_span`."""
    model, indices = sizer.model, indices_to_span(problem)
    states = limit_states(model, problem.limits.measure)
    capacities = [
        abs(mode.allowable.nominal - mode.baseline.nominal) or 1.0 for mode in model.modes
    ]
    wanted, designs = model.signs * np.log(capacities) - 0.3, list[Floats]()
    for attempt in range(6):
        sized = sizer.cheapest(wanted, designs, tries=0 if designs else 2)
        designs = [sized.design]
        if not attempt:
            sampler = TailSampler(model, sized.design[None], seed)
            samples = sampler.draw(2048, "ranges")
        tails = zip(states, sampler.tails(sized.design, samples), strict=True)
        scales = [Profile(state, tail.curve).factors_at(indices) for state, tail in tails]
        signed_responses = sized.signed_responses[:, None] + model.signs[:, None] * np.log(scales)
        step = np.clip(signed_responses.mean(axis=1) - wanted, -3, 3)
        if np.abs(step).max() < 0.1:
            break
        wanted = wanted + step
    return signed_responses


def wide_groups(
    modes: Sequence[FailureMode],
    signed_responses: Floats,
    scenarios: Sequence[Futures],
    most: float,
) -> list[MarginGroup]:
    """A slot a mode, from its safe and its light true demand, less what the errors may add."""
    groups = []
    for row, (mode, (safe, light)) in enumerate(zip(modes, signed_responses, strict=True)):
        first, again = [], []
        for futures in scenarios:
            every = np.arange(len(futures.weights))
            shifts = futures.shifts_after(every, np.full(len(every), _FAR_REDESIGN))[row]
            shares = {"weights": futures.weights, "method": "inverted_cdf"}
            first.append(np.quantile(futures.shifts[row], [min(1 - most, 0.5), 0.9995], **shares))  # type: ignore[call-overload]
            again.append(np.quantile(shifts - futures.corrections[row], [0.3, 0.9995], **shares))  # type: ignore[call-overload]
        initial, redesign = (
            mode.margin.from_signed([light - np.min(own), safe - np.max(own)])
            for own in (first, again)
        )
        groups.append(
            MarginGroup(
                mode.name,
                mode.margin,
                mode.tested,
                _outward(mode, initial),
                _outward(mode, redesign),
                np.inf,
            )
        )
    return groups


def stated_group(mode: FailureMode, wide: MarginGroup | None) -> MarginGroup:
    """The mode's own bounds, and those of `wide` where it states none."""
    bounds = mode.bounds
    initial = bounds.initial or (wide and wide.initial)
    redesign = bounds.redesign or (wide.redesign if wide else initial)
    given = frozenset(key for key in ("initial", "redesign") if getattr(bounds, key))
    assert initial and redesign
    window = np.inf if bounds.window is None else bounds.window
    return MarginGroup(mode.name, mode.margin, mode.tested, initial, redesign, window, given)


def needs_pilot(modes: Sequence[FailureMode]) -> bool:
    return any(not own.bounds.initial or (own.tested and not own.bounds.redesign) for own in modes)


def _outward(mode: FailureMode, ends: Floats) -> tuple[float, float]:
    """Rounded, so that a rule at either end is round too, where that still leaves a response."""
    step = 10.0 ** np.floor(np.log10(max(ends[1] - ends[0], 1e-9) / 20))
    wider = np.array([np.floor(ends[0] / step), np.ceil(ends[1] / step)]) * step
    moved = np.abs(mode.margin.to_signed(wider) - mode.margin.to_signed(ends))
    low, high = (float(f"{end:.10g}") for end in np.where(moved < 0.5, wider, ends))
    return low, high
