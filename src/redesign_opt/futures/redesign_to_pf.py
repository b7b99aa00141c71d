"""The cheapest redesign whose estimated p_f meets a target, in each future of a part with one mode.

The estimate need not fall as the design gets safer: what a test leaves unknown grows with the
distance from the tested design. So a scan from light to safe first brackets the lightest crossing
of the target, and only then is the root found.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats
from redesign_opt.futures.analyst import Analyst
from redesign_opt.futures.calibration import Posterior
from redesign_opt.futures.similarity import is_partial
from redesign_opt.futures.states import Indices

_INDEX_TOLERANCE = 5e-4  # of a redesign's reliability index: 0.2% of its p_f
_MOST_ROOT_STEPS = 40  # only a jump in the design takes more than a few
# The rest are in signed response.
_SCAN_STEPS = 13
_PAST_THE_MAP = 0.3  # how far the scan may go beyond the targets that the design map was made for
_NEAR_THE_TESTED = np.geomspace(0.002, 0.15, 16)  # further steps, either side of the tested design
_OUT_OF_REACH = 1e-5  # so far past the scan's end, a target is reported as out of reach
_HALVINGS = 4  # of a step of the scan, about its best

# By how much the reliability index falls short, for these sizing targets in these futures.
Shortfall = Callable[[Floats, Indices], Floats]


def targets_for_pf(analyst: Analyst, posterior: Posterior, pf: float) -> Floats:
    """Return, for each future, the greatest sizing target whose estimate is at most `pf`.

    If even the lightest design is safer, the target lies just past that design. If no design is
    safe enough, it is the safest one's.
    """
    shortfall = partial(_index_shortfall, analyst, posterior, pf)
    steps = _scan_steps(analyst)
    shortfalls = _scan(shortfall, steps, _last_hopeless_step(analyst, posterior, pf, steps))
    best, meets = shortfalls.argmin(axis=1), shortfalls.min(axis=1) <= 0
    targets = steps[best]
    targets[best == 0] += _OUT_OF_REACH
    targets[(best == len(steps) - 1) & ~meets] -= _OUT_OF_REACH
    if analyst.stages.after.design_set.is_listed:  # the scan has tried every design
        return targets

    futures = np.flatnonzero(meets & (best > 0))
    bracket = np.array([best[futures] - 1, best[futures]])
    targets[futures] = _root(shortfall, futures, steps[bracket], shortfalls[futures, bracket])

    # The designs that meet the target may all lie between two steps of the scan.
    futures = np.flatnonzero(~meets)
    if len(futures):
        gaps = -np.gradient(steps)[best[futures]]
        targets[futures] = _least_nearby(shortfall, futures, targets[futures], gaps)
        lighter = np.maximum(best[futures] - 1, 0)
        ends = np.array([steps[lighter], targets[futures]])
        at_ends = np.array([shortfalls[futures, lighter], shortfall(targets[futures], futures)])
        met = at_ends[1] < 0
        targets[futures[met]] = _root(shortfall, futures[met], ends[:, met], at_ends[:, met])
    return targets


def _index_shortfall(
    analyst: Analyst, posterior: Posterior, pf: float, targets: Floats, futures: Indices
) -> Floats:
    """Return how far the index falls short. Unlike p_f, it is nearly linear in the target."""
    estimates = analyst.pf_of_redesigns(targets[None], [posterior.take(futures)])
    return special.ndtri(np.minimum(estimates, 1 - 1e-12)) - special.ndtri(pf)


def _scan_steps(analyst: Analyst) -> Floats:
    """Return the sizing targets to try first, from light to safe."""
    part = analyst.stages.after
    if part.design_set.is_listed:
        return np.unique(part.design_map.signed_responses)[::-1]
    least, most = part.design_map.node_targets.min(), part.design_map.node_targets.max()
    reachable = part.build(np.array([[least - 1, most + 1]])).signed_responses[0]
    safest, lightest = np.clip(reachable, least - _PAST_THE_MAP, most + _PAST_THE_MAP)
    steps = np.linspace(safest, lightest, _SCAN_STEPS)
    if analyst.terms.extrapolation or is_partial(analyst.modes[0].errors.similarity):
        # Least is unknown near the tested design, so the estimate can dip there, narrowly.
        offsets = np.concatenate([-_NEAR_THE_TESTED, [0], _NEAR_THE_TESTED])
        near = analyst.tested.signed_responses.item() + offsets
        steps = np.append(steps, near[(safest < near) & (near < lightest)])
    return np.sort(steps)[::-1]


def _last_hopeless_step(
    analyst: Analyst, posterior: Posterior, pf: float, steps: Floats
) -> Indices:
    """Return, for each future, the last step that a quick look-up shows to miss `pf`; or -1.

    The estimate is at least half the p_f at the posterior's safest factor, unless a redesign has
    an error of its own.
    """
    part, mode = analyst.stages.after, analyst.modes[0]
    if is_partial(mode.errors.similarity):
        return np.full(len(posterior), -1)
    safest_shifts = mode.scale.shift(posterior.factors).min(axis=1)
    hopeful = part.pf(part.build(steps[None]), safest_shifts[None, None])[0] <= 2 * pf
    return hopeful.argmax(axis=0) - 1


def _scan(shortfall: Shortfall, steps: Floats, starts: Indices) -> Floats:
    """Try each future's steps from its start, until one meets the target.

    Return a row a future and a column a step. It is infinite at the steps that were not tried.
    """
    shortfalls = np.full((len(starts), len(steps)), np.inf)
    unmet = np.ones(len(starts), dtype=bool)

    def try_step(step: int, futures: Indices) -> None:
        if len(futures):
            shortfalls[futures, step] = shortfall(steps[step : step + 1], futures)

    for step in range(len(steps)):
        try_step(step, np.flatnonzero(unmet & (starts <= step)))
        unmet &= shortfalls[:, step] > 0
    for step in range(starts.max()):  # where none meets it, the safest may have been skipped
        try_step(step, np.flatnonzero(unmet & (starts > step)))
    return shortfalls


def _least_nearby(shortfall: Shortfall, futures: Indices, starts: Floats, gaps: Floats) -> Floats:
    """Return where each future's shortfall is least, within its gap of its start."""
    for halving in range(1, _HALVINGS + 1):
        step = gaps / 2**halving
        options = np.array([starts, starts - step, starts + step])
        best = np.argmin([shortfall(option, futures) for option in options], axis=0)
        starts = np.choose(best, options)
    return starts


def _root(shortfall: Shortfall, futures: Indices, ends: Floats, at_ends: Floats) -> Floats:
    """Return each future's root between its two `ends`; at a jump, the side that meets the target.

    This is the Illinois method of false position. The index is so nearly linear that it takes one
    or two steps, where scipy's `find_root`, which starts by bisecting, takes several.
    """
    (older, newer), (at_older, at_newer) = ends, at_ends
    active = np.arange(len(futures))
    for _ in range(_MOST_ROOT_STEPS):
        active = active[np.abs(at_newer[active]) > _INDEX_TOLERANCE]
        if not len(active):
            break
        a, at_a, b, at_b = older[active], at_older[active], newer[active], at_newer[active]
        guesses = b - at_b * (b - a) / (at_b - at_a)
        at_guesses = shortfall(guesses, futures[active])
        crossed = at_guesses * at_b < 0
        older[active] = np.where(crossed, b, a)
        at_older[active] = np.where(crossed, at_b, at_a / 2)
        newer[active], at_newer[active] = guesses, at_guesses
    return np.where(at_newer > _INDEX_TOLERANCE, older, newer)
