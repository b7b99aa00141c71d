"""Checks on a rule as it is written, which someone may apply to another part."""

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.checks import DECISION, NOTE, Check, checks_from
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.evaluator import Histories
from redesign_opt.futures.policies import as_arrays, margins_at
from redesign_opt.problem.rules import Policy
from redesign_opt.reliability.part import Part, typical_pf
from redesign_opt.reliability.system import pf_of
from redesign_opt.results.outcome import Outcome
from redesign_opt.sizing.sizer import Sizer

_SPARE = 0.004  # of a demand: some 15% of p_f
_OF_THE_DESIGN = "margins are those of the design"
_HAS_MORE = (
    "Stock sizes, a constraint, a bound or another mode give it more. A part that has only what "
    "is asked fails more often"
)
_STATE_IT = f"{_HAS_MORE}, so state the margin that it has"
_THIS_PART_ONLY = (
    f"{_HAS_MORE}, so use the rule for this part only. A higher margin would also bind the "
    "redesigns, since the mode is not tested"
)


def margins_as_asked(sizer: Sizer, asked: Floats, signed_responses: Floats) -> list[Check]:
    """Whether a design has the margins that it was sized to. Both have one demand a mode."""
    modes = sizer.model.modes
    wanted, real = margins_at(modes, asked).round(13), margins_at(modes, signed_responses)
    short = [
        f"{mode.prefix}no design within the design bounds has the initial margin "
        f"{wanted[row]:z.6g}; the nearest, which is used instead, has {real[row]:.5g}"
        for row, mode in enumerate(modes)
        if signed_responses[row] > asked[row] + 2e-5
    ]
    # One mode with something to spare is usual. If all have, the figures are not those of the rule.
    row, spare = int((signed_responses - asked).argmax()), []
    if signed_responses[row] < asked[row] - _SPARE:
        spare.append(
            f"{modes[row].prefix}the nearest design has a margin of {real[row]:.5g} where "
            f"{wanted[row]:z.6g} is asked, and the figures are those of that design"
        )
    return [
        *checks_from("margins are within reach", DECISION, short, "Widen the design bounds"),
        *checks_from(_OF_THE_DESIGN, DECISION, spare, _STATE_IT),
    ]


def margins_suffice(part: Part, futures: Futures, histories: Histories) -> list[Check]:
    """Whether the figures lean on what one mode has to spare, though another governs."""
    states = histories.states
    spare, bounds = states.first_targets - states.first.signed_responses, part.problem.policy_bounds
    if spare.min() > _SPARE or (bounds and bounds.shared):
        return []
    as_built = part.pf(states.first, futures.shifts[:, None])[0] @ futures.weights
    hazards = part.log_hazards(states.first, (futures.shifts + spare)[:, None])[:, 0]
    as_asked = pf_of(hazards) @ futures.weights
    wanted, real = (
        margins_at(part.modes, np.hstack([states.first_targets, states.first.signed_responses]))
        .round(13)
        .T
    )
    too_risky = as_asked > max(2 * as_built, typical_pf(part.problem))
    weakest = histories.states.new_designs.signed_responses.max(axis=1, initial=-np.inf)
    redesigns_have_less = weakest > states.first.signed_responses[:, 0] + _SPARE
    checks = []
    for row, mode in enumerate(part.modes):
        finding = (
            f"{mode.prefix}the first design has a margin of {real[row]:.5g} where "
            f"{wanted[row]:z.6g} is asked; with only that, this mode alone would have a mean p_f "
            f"of {as_asked[row]:.2g}"
        )
        remedy = _THIS_PART_ONLY if redesigns_have_less[row] and not mode.tested else _STATE_IT
        checks += checks_from(_OF_THE_DESIGN, DECISION, [finding] if too_risky[row] else [], remedy)
    return checks


def triggers_in_order(part: Part, policy: Policy, outcome: Outcome) -> list[Check]:
    """Whether a redesign for safety asks for at least the margin that the test missed."""
    numbers = as_arrays(part.modes, [policy])
    chances = list(outcome.for_safety_by_mode.values()) or [outcome.for_safety]
    findings = [
        f"{mode.prefix}the rule redesigns below {lower:.6g} but only to {redesign:.6g}, so a "
        "redesign for safety may have less margin than the design that it replaces"
        for mode, chance, lower, redesign in zip(
            part.modes, chances, numbers.lower[:, 0], numbers.redesign[:, 0], strict=True
        )
        if chance and lower > redesign
    ]
    return checks_from("redesign restores the margin", NOTE, findings, "The figures count that")
