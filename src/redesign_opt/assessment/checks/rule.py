"""Checks on a rule as it is written, which someone may apply to another part."""

from collections.abc import Sequence

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.checks import DECISION, NOTE, Check, check, checks_from
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.policies import as_arrays, margins_at
from redesign_opt.futures.states import States
from redesign_opt.problem.mode_sets import set_of_each_mode
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.rules import MarginRule, Rule
from redesign_opt.reliability.part import Part, typical_pf_by_mode
from redesign_opt.reliability.system import pf_of
from redesign_opt.results.outcome import Outcome

_NOTABLE_SPARE = 0.004  # of a signed response: some 15% of p_f
_NOTABLE_SHORTFALL = 2e-5  # of a signed response; less is left by sizing's own tolerance
_NOTABLE_COST = 1e-4  # of the first design's; less is within the design map's error
_MUCH_RISKIER = 2  # times the p_f of the design as built
_DECIMALS = 13  # so that a margin comes back from its signed response as it was written

_OF_THE_DESIGN = "margins are those of the design"
_STATE_IT = "To use the rule on other parts, state the margin that this one has"
# A higher margin in a mode that is not tested would also bind the redesigns.
_THIS_PART_ONLY = "Use the rule for this part only"


def rule_checks(part: Part, futures: Futures, states: States, outcome: Outcome) -> list[Check]:
    """Check that the outcome is that of its rule as written. `part` gives the first design."""
    rule = outcome.policy
    checks = first_design_checks(part, rule, states)
    if isinstance(rule, MarginRule):
        checks += _written_margins_suffice(part, futures, states)
        checks += _redesign_restores_the_margin(part, rule, states)
        checks.append(_redesign_for_weight_lightens(states))
    return checks


def first_design_checks(part: Part, rule: Rule, states: States) -> list[Check]:
    """Check that the first design has the rule's initial margins, if the rule states any."""
    if rule.initial is None:
        return []
    targets, signed_responses = states.first_targets[:, 0], states.first.signed_responses[:, 0]
    return margin_checks(part.modes, targets, signed_responses)


def margin_checks(
    modes: Sequence[FailureMode], targets: Floats, signed_responses: Floats
) -> list[Check]:
    """Check that a design has the margins that it was sized to. The arrays have an entry a mode."""
    written, real = margins_at(modes, targets).round(_DECIMALS), margins_at(modes, signed_responses)
    shortfalls = [
        f"{mode.prefix}no design within the design bounds has the initial margin "
        f"{written[row]:z.6g}; the nearest has {real[row]:.5g}"
        for row, mode in enumerate(modes)
        if signed_responses[row] > targets[row] + _NOTABLE_SHORTFALL
    ]
    # One mode with something to spare is usual. If all have, the figures are not those of the rule.
    tightest = int((signed_responses - targets).argmax())
    return [
        *checks_from("margins are within reach", DECISION, shortfalls, "Widen the design bounds"),
        check(
            _OF_THE_DESIGN,
            DECISION,
            failed=signed_responses[tightest] < targets[tightest] - _NOTABLE_SPARE,
            finding=f"{modes[tightest].prefix}the nearest design has a margin of "
            f"{real[tightest]:.5g}, where {written[tightest]:z.6g} is asked",
            remedy=_STATE_IT,
        ),
    ]


def _written_margins_suffice(part: Part, futures: Futures, states: States) -> list[Check]:
    """Check whether the figures rely on what one mode has to spare, though another governs."""
    first, bounds = states.first, part.problem.policy_bounds
    spare = states.first_targets - first.signed_responses
    if spare.min() > _NOTABLE_SPARE or (bounds and bounds.shared):
        return []
    pf_by_set = part.pf(first, futures.shifts[:, None])[:, 0] @ futures.weights
    pf_as_built = pf_by_set[list(map(part.mode_sets.index, set_of_each_mode(part.problem)))]
    log_hazards = part.log_hazards(first, (futures.shifts + spare)[:, None])[:, 0]
    pf_as_written = pf_of(log_hazards) @ futures.weights  # of each mode alone
    tolerable = np.maximum(_MUCH_RISKIER * pf_as_built, typical_pf_by_mode(part.problem))
    too_risky = pf_as_written > tolerable

    written = margins_at(part.modes, states.first_targets[:, 0]).round(_DECIMALS)
    real = margins_at(part.modes, first.signed_responses[:, 0]).round(_DECIMALS)
    weakest_redesign = states.new_designs.signed_responses.max(axis=1, initial=-np.inf)
    redesigns_have_less = weakest_redesign > first.signed_responses[:, 0] + _NOTABLE_SPARE
    return [
        check(
            _OF_THE_DESIGN,
            DECISION,
            failed=too_risky[row],
            finding=f"{mode.prefix}the figures rely on a margin of {real[row]:.5g}, where "
            f"{written[row]:z.6g} is asked; that alone gives a p_f of {pf_as_written[row]:.2g}",
            remedy=_THIS_PART_ONLY if redesigns_have_less[row] and not mode.tested else _STATE_IT,
        )
        for row, mode in enumerate(part.modes)
    ]


def _redesign_restores_the_margin(part: Part, policy: MarginRule, states: States) -> list[Check]:
    """Check that a redesign for safety asks for at least the margin that the test missed."""
    margins, findings = as_arrays(part.modes, [policy]), []
    for step in states.steps:
        place = step.decisions.reading.place
        for row in np.flatnonzero(step.decisions.unsafe().any(axis=1)):
            lower, redesign = margins.lower[place, row, 0], margins.redesign[place, row, 0]
            if lower > redesign:
                findings.append(
                    f"{part.modes[row].prefix}the rule redesigns below {lower:.6g} but only to "
                    f"{redesign:.6g}, which may weaken the part"
                )
    return checks_from("redesign restores the margin", NOTE, findings, "Raise `redesign`")


def _redesign_for_weight_lightens(states: States) -> Check:
    """Check that redesigns for weight cost less than the designs that they replace, on average."""
    dearer = []
    for step in states.steps:
        for_weight = ~step.decisions.unsafe().any(axis=0)
        if for_weight.any():
            futures, before = step.redesigns.futures[for_weight], step.before
            old_costs = before.costs()[0, futures] if before.steps else before.first.costs
            added = (step.designs.costs[for_weight] - old_costs) @ states.futures.weights[futures]
            if added > _NOTABLE_COST * abs(states.first.costs[0]):
                dearer.append(list(states.futures.programme)[step.decisions.reading.place])
    after = f" after '{dearer[0]}'" if dearer and dearer[0] else ""
    return check(
        "redesign for weight lightens",
        NOTE,
        failed=dearer,
        finding=f"lightening{after} makes the part dearer on average",
        remedy="Raise `upper`, or lower `redesign`",
    )
