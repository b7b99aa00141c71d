"""Checks on a model, for ways of stating a part that sizing or the errors cannot follow."""

from typing import NamedTuple

import numpy as np

from redesign_opt.arrays import Floats, stream
from redesign_opt.checks import DECISION, VERDICT, Check, checks_from
from redesign_opt.errors import InputError
from redesign_opt.models.model import Model
from redesign_opt.problem.error_factors import is_exact
from redesign_opt.problem.likely_mistakes import error_cannot_act
from redesign_opt.problem.problem import COST, Problem, design_bounds, quantities_of
from redesign_opt.reliability.curves import U_GRID
from redesign_opt.reliability.part import Part
from redesign_opt.sizing.design_set import DesignSet

_LINES = 8  # between random designs, along which jumps are looked for
_HALVINGS = 24  # after which a line is so short that only a jump changes anything along it
_JUMP = 2e-3  # relative; smaller ones do not mislead sizing
_CLIFF = 0.8  # a cost that changes fivefold at once is a penalty
_THROUGH_ZERO = 1e-4  # of the change along a whole line: less is only a passage through zero
_BESIDE = 1e-5  # of a line: how far from a jump it is seen whether the model is flat
_ERROR_FACTORS = [1, 1.05, 0.95]
_LEAST_EFFECT = 0.05  # on the reliability index, between the last two of those factors
_NIL_INDEX = 8  # past this p_f is nil anyway, and needs no such effect


class _Jump(NamedTuple):
    size: float  # relative
    is_step: bool  # whether the quantity is flat on both sides


def smoothness(problem: Problem, model: Model) -> list[Check]:
    """Look for jumps between neighbouring designs. Raises InputError for a cost with a cliff."""
    design_set = DesignSet(problem, design_bounds(problem))
    fitted = {fit.quantity for fit in model.fits}
    steps, jumps = [], []
    for quantity in quantities_of(problem):
        if design_set.is_listed or quantity.name in fitted:
            continue
        size, is_step = _largest_jump(model, design_set, quantity.name)
        if quantity.name == COST and size > _CLIFF and not is_step:
            raise InputError(
                f"the {quantity.role} has a cliff, as a penalty for a broken limit makes; sizing "
                "cannot follow one, and would give wrong designs. State the limit as a "
                "[constraint.NAME] with at_most or at_least, and the plain cost as the cost"
            )
        if size > _JUMP and is_step:
            steps.append(
                f"the {quantity.role} changes in steps, so it rounds a variable that is stated as "
                "continuous"
            )
        elif size > _JUMP:
            jumps.append(
                f"the {quantity.role} jumps by {size:.1%} between two neighbouring designs, where "
                "sizing may stop short"
            )
    for_steps = "Give that variable its step or its values, and let the model take it as it comes"
    for_jumps = "Keep the design bounds to one side of the jump, or use step or values"
    return [
        *checks_from("variables are continuous as stated", VERDICT, steps[:1], for_steps),
        *checks_from("model is smooth", DECISION, jumps, for_jumps),
    ]


def refuse_unaffected(part: Part) -> None:
    """Raise InputError for a response that passes through zero just where the part fails.

    An error that multiplies the response cannot change its sign, so it would have no effect.
    """
    sampled = part.sampled
    for mode, state, tail in zip(part.modes, sampled.limit_states, sampled.tails, strict=True):
        if mode.has_offsets:
            continue
        index, if_higher, if_lower = state.index(tail.curve, _ERROR_FACTORS)
        crosses_zero = mode.sign < 0 and np.interp(index + 1, U_GRID, tail.curve) > 0
        unaffected = abs(index) < _NIL_INDEX and abs(if_higher - if_lower) < _LEAST_EFFECT
        if crosses_zero and unaffected and not is_exact(mode.errors.model):
            raise InputError(error_cannot_act(mode).text)


def _largest_jump(model: Model, design_set: DesignSet, name: str) -> _Jump:
    """Return the largest jump on random lines, by bisection towards the larger change."""
    rng = stream(0, "smoothness")
    start, end = rng.random((2, _LINES, design_set.dimensions))
    picks = rng.integers(design_set.counts, size=(_LINES, len(design_set.counts))).astype(np.intp)

    def values_at(places: Floats) -> Floats:
        points = start + np.clip(places, 0, 1)[:, None] * (end - start)
        return model.nominal(design_set.designs(points, picks), [name])[name]

    def change(first: Floats, second: Floats) -> Floats:
        return np.abs(first - second).max(axis=0)

    low, high = np.zeros(_LINES), np.ones(_LINES)
    at_low, at_high = values_at(low), values_at(high)
    overall = change(at_low, at_high)
    for _ in range(_HALVINGS):
        changes, magnitudes = change(at_low, at_high), np.abs([at_low, at_high]).max(axis=(0, 1))
        sizes = changes / (model.offset_unit(name) or np.maximum(magnitudes, 1e-300))
        sizes[changes <= _THROUGH_ZERO * overall] = 0
        if sizes.max() <= _JUMP:
            return _Jump(0.0, False)
        middle = (low + high) / 2
        at_middle = values_at(middle)
        in_first_half = change(at_low, at_middle) > change(at_middle, at_high)
        low, high = np.where(in_first_half, [low, middle], [middle, high])
        at_low, at_high = np.where(in_first_half, [at_low, at_middle], [at_middle, at_high])
    flat_below = change(values_at(low - _BESIDE), at_low) == 0
    flat_above = change(values_at(high + _BESIDE), at_high) == 0
    return _Jump(float(sizes.max()), bool((flat_below & flat_above)[sizes.argmax()]))
