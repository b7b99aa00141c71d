"""Checks on a model, for ways of stating a part that sizing or the errors cannot follow."""

import numpy as np

from redesign_opt.arrays import Floats, stream
from redesign_opt.checks import DECISION, VERDICT, Check, checks_from
from redesign_opt.errors import InputError
from redesign_opt.models.model import Model
from redesign_opt.problem.likely_mistakes import error_cannot_act, is_exact
from redesign_opt.problem.problem import COST, Problem, design_bounds, quantities_of
from redesign_opt.reliability.curves import U_GRID
from redesign_opt.reliability.part import Part
from redesign_opt.sizing.design_set import DesignSet

_LINES, _HALVINGS = 8, 24
_JUMP = 2e-3  # relative change over a step of next to nothing
_LEAST_EFFECT = 0.05  # on the reliability index, of a model error of 10%
_CLIFF = 0.8  # a cost that changes fivefold at once is a penalty
_CONSTRAINT = (
    "State the limit as a [constraint.NAME] with at_most or at_least, and the plain cost as "
    "the cost"
)


def smoothness(problem: Problem, model: Model) -> list[Check]:
    """Look for jumps along lines between designs. Raises InputError for a cost with a cliff."""
    design_set, rounds, jumps = DesignSet(problem, design_bounds(problem)), [], []
    for quantity in quantities_of(problem) if design_set.dimensions else ():
        if any(fit.quantity == quantity.name for fit in model.fits):
            continue
        size, flat = _largest_jump(model, design_set, quantity.name)
        if quantity.name == COST and size > _CLIFF and not flat:
            raise InputError(
                f"the {quantity.role} has a cliff, as a penalty for a broken limit makes; sizing "
                f"cannot follow one, and would give wrong designs. {_CONSTRAINT}"
            )
        if size > _JUMP and flat:
            rounds.append(
                f"the {quantity.role} changes in steps, so it rounds a variable that is stated as "
                "continuous"
            )
        elif size > _JUMP:
            jumps.append(
                f"the {quantity.role} jumps by {size:.1%} between two neighbouring designs, where "
                "sizing may stop short"
            )
    stock = "Give that variable its step or its values, and let the model take it as it comes"
    return [
        *checks_from("variables are continuous as stated", VERDICT, rounds[:1], stock),
        *checks_from(
            "model is smooth",
            DECISION,
            jumps,
            "Keep the design bounds to one side of the jump, or use step or values",
        ),
    ]


def refuse_unaffected(part: Part) -> None:
    """Raise InputError for a response that passes through zero just where the part fails."""
    sampled = part.sampled
    for mode, state, tail in zip(part.modes, sampled.states, sampled.tails, strict=True):
        at_one, above, below = state.index(tail.curve, [1, 1.05, 0.95])
        crosses_zero = mode.sign < 0 and np.interp(at_one + 1, U_GRID, tail.curve) > 0
        unaffected = abs(at_one) < 8 and abs(above - below) < _LEAST_EFFECT
        if crosses_zero and unaffected and not is_exact(mode.errors.model):
            raise InputError(error_cannot_act(mode).text)


def _largest_jump(model: Model, design_set: DesignSet, name: str) -> tuple[float, bool]:
    """Halve each line towards its larger change. Also whether it is flat on both sides of that."""
    rng = stream(0, "smoothness")
    start, end = rng.random((2, _LINES, design_set.dimensions))
    picks = rng.integers(design_set.counts, size=(_LINES, len(design_set.counts))).astype(np.intp)

    def at(shares: Floats) -> Floats:
        designs = design_set.designs(start + np.clip(shares, 0, 1)[:, None] * (end - start), picks)
        return model.nominal(designs, [name])[name]

    def change(first: Floats, second: Floats) -> Floats:
        return np.abs(first - second).max(axis=0)

    low, high = np.zeros(_LINES), np.ones(_LINES)
    at_low, at_high = at(low), at(high)
    overall = change(at_low, at_high)
    for _ in range(_HALVINGS):
        sizes = change(at_low, at_high) / np.maximum(
            np.abs([at_low, at_high]).max(axis=(0, 1)), 1e-300
        )
        sizes *= change(at_low, at_high) > 1e-4 * overall  # not a mere passage through zero
        if sizes.max() <= _JUMP:
            return 0.0, False
        middle = at((low + high) / 2)
        first_half = change(at_low, middle) > change(middle, at_high)
        low, high = np.where(first_half, [low, (low + high) / 2], [(low + high) / 2, high])
        at_low, at_high = (
            np.where(first_half, at_low, middle),
            np.where(first_half, middle, at_high),
        )
    flat = (change(at(low - 1e-5), at_low) == 0) & (change(at(high + 1e-5), at_high) == 0)
    return float(sizes.max()), bool(flat[sizes.argmax()])
