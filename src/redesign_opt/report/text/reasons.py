"""Why a rule decided as it did, in words."""

from collections.abc import Sequence

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.checks import DECISION, NOTE, Check, checks_from
from redesign_opt.futures.analyst import Analyst
from redesign_opt.futures.deciders import ProbabilityDecider, RatioDecider
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.policies import as_arrays, margins_at
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.states import States
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.rules import Policy, ProbabilityRule, RatioRule, Rule
from redesign_opt.reliability.part import Part
from redesign_opt.report.text.wording import MARGIN_NAMES
from redesign_opt.results.numbers import exact_if_round, quantity


def reason(stages: PartStages, test: Futures, rule: Rule, states: States, explained: bool) -> str:
    if isinstance(rule, Policy):
        return _of_a_policy(stages.before.modes, test, rule, states)
    return _of_a_scoped_rule(stages, test, rule, states, explained)


def unexplained(mode: FailureMode, measured: Sequence[float], calculated: float) -> str:
    values = ", ".join(quantity(value, mode.unit) for value in measured)
    hint = " (give the response alone, without the baseline)" if mode.margin.baseline else ""
    return (
        f"{mode.prefix}the stated errors cannot explain measuring {values} where the calculation "
        f"gives {quantity(calculated, mode.unit)}{hint}"
    )


def out_of_reach(part: Part, wanted: Floats) -> list[Check]:
    name, designs = "redesign is within reach", part.design_map.look_up(wanted)
    if not part.design_map.out_of_reach(designs, wanted).item():
        return checks_from(name, DECISION, [])
    if (designs.signed_responses > wanted).any():
        finding = (
            "no design within the bounds is as safe as the rule asks; this is the safest, and it "
            "falls short"
        )
        return checks_from(name, DECISION, [finding], "Widen the design bounds")
    finding = "the rule would allow a lighter design than the bounds do; this is the lightest"
    return checks_from(name, NOTE, [finding])


def _of_a_policy(modes: Sequence[FailureMode], test: Futures, rule: Policy, states: States) -> str:
    numbers, corrected = (
        as_arrays(modes, [rule]),
        margins_at(modes, states.first.signed_responses + test.corrections),
    )
    unsafe, redesign = states.unsafe[:, 0, 0], states.redesigned.item()
    clauses = []
    for row, mode in enumerate(modes):
        if mode.tested and (unsafe[row] or not unsafe.any()):
            unit = mode.unit if mode.margin.kind == "difference" else ""
            value, lower, upper = (
                exact_if_round(own[row, 0], unit)
                for own in (corrected, numbers.lower, numbers.upper)
            )
            if unsafe[row]:
                place = f"below {lower}"
            elif corrected[row, 0] > numbers.upper[row, 0]:
                place = f"above {upper}"
            else:
                place = f"within the accepted {lower} to {upper}"
            subject = (
                f"corrected {MARGIN_NAMES[mode.margin.kind]}{f' in {mode.name}' * bool(mode.name)}"
            )
            clauses.append(f"{subject} is {value}, {place}")
    finding = f"The {'; the '.join(clauses)}"
    if not redesign:
        return f"{finding}."
    return f"{finding}: the design is {'not safe enough' if unsafe.any() else 'overweight'}."


def _of_a_scoped_rule(
    stages: PartStages,
    test: Futures,
    rule: RatioRule | ProbabilityRule,
    states: States,
    explained: bool,
) -> str:
    start = States.before_any_test(states.first_targets, stages.before.build)
    decider = (
        RatioDecider(stages, rule)
        if isinstance(rule, RatioRule)
        else ProbabilityDecider(stages, rule)
    )
    triggered, redesign = decider.triggered(start, test), states.redesigned.item()
    for_safety, for_weight = triggered.for_safety, triggered.for_weight
    if isinstance(rule, RatioRule):
        value = float(test.thetas.mean())
        subject = f"Measured over calculated is {value:.4f}"
    else:
        value = (
            Analyst(stages, states.first)
            .estimates(test.thetas, np.zeros(1, bool), states.first_targets)[0]
            .item()
        )
        subject = f"The estimated p_f is {value:.2e}" if explained else "The test alone puts p_f"
    if not (for_safety | for_weight).item():
        return f"{subject}, within the accepted {rule.lower:g} to {rule.upper:g}."
    side = f"below {rule.lower:g}" if value < rule.lower else f"above {rule.upper:g}"
    finding = (
        f"{subject}, {side}: the design is "
        f"{'not safe enough' if for_safety.item() else 'overweight'}"
    )
    return f"{finding}." if redesign else f"{finding}, but a redesign would save too little."
