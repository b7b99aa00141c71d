"""Summing up the futures of each rule as an `Outcome`."""

from collections.abc import Sequence

import numpy as np

from redesign_opt.futures.branches import programme_figures
from redesign_opt.futures.deciders import Decider, decider_for
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.evaluator import Histories, in_batches, play
from redesign_opt.futures.margin_decider import MarginDecider
from redesign_opt.futures.pf_summaries import by_named_mode, pf_fields
from redesign_opt.futures.policies import as_arrays, margins_at
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.statistics import mean_with_error
from redesign_opt.problem.by_mode import plain_or_named
from redesign_opt.problem.problem import design_by_name
from redesign_opt.problem.rules import MarginRule, Rule
from redesign_opt.reliability.part import Part
from redesign_opt.results.outcome import Outcome
from redesign_opt.sizing.governing import governing_of_mapped


def judge(part: Part, futures: Futures, policies: Sequence[MarginRule]) -> list[Outcome]:
    """Return the outcome of every policy of a population."""
    stages, arrays = PartStages.of(part), as_arrays(part.modes, policies)
    outcomes = []
    for batch in in_batches(arrays, futures):
        decider = MarginDecider(part, arrays.take(batch))
        histories = play(stages, futures, decider)
        outcomes += _sum_up(stages, futures, decider, histories, policies[batch])
    return outcomes


def play_rule(stages: PartStages, futures: Futures, rule: Rule) -> tuple[Histories, Outcome]:
    """Return what happens to one rule, of any kind, in each future and over all of them."""
    decider = decider_for(stages, rule)
    histories = play(stages, futures, decider)
    return histories, _sum_up(stages, futures, decider, histories, [rule])[0]


def _sum_up(
    stages: PartStages,
    futures: Futures,
    decider: Decider,
    histories: Histories,
    rules: Sequence[Rule],
) -> list[Outcome]:
    part, weights, states = stages.before, futures.weights, histories.states

    designs, signed_responses = states.first.dimensions(), states.first.signed_responses
    responses = part.model.scales.response(signed_responses)
    margins = margins_at(part.modes, signed_responses)
    governed_by = governing_of_mapped(part.design_map, states.first_targets)

    costs, cost_errors = mean_with_error(histories.costs, weights)
    cost_errors = np.hypot(cost_errors, stages.after.cost_error(states.first_targets))

    redesign, redesign_errors = mean_with_error(states.redesigned, weights)
    for_safety, for_safety_by_mode = states.for_safety @ weights, states.unsafe @ weights
    out_of_reach = states.current(np.array(False), states.new_designs.out_of_reach())

    of_pf = pf_fields(stages, histories, weights)

    of_programme = programme_figures(states, decider) if part.problem.tests else [{}] * len(rules)
    names = [mode.name for mode in part.modes]

    return [
        Outcome(
            policy=rule,
            initial_design=design_by_name(part.problem, designs[row]),
            initial_response=plain_or_named(names, responses[:, row].tolist()),
            initial_margin=plain_or_named(names, margins[:, row].tolist()),
            initial_cost=float(states.first.costs[row]),
            governing=governed_by[row],
            kept_between=plain_or_named(
                names, decider.kept_between(states, row, futures.readings[0])
            ),
            mean_cost=float(costs[row]),
            mean_cost_error=float(cost_errors[row]),
            # Sums of weights can pass each other, or 1, by rounding.
            redesign_probability=float(min(redesign[row], 1)),
            redesign_probability_error=float(redesign_errors[row]),
            for_safety=float(min(for_safety[row], redesign[row])),
            for_safety_by_mode=by_named_mode(part, for_safety_by_mode[:, row]),
            for_weight=float(max(0, round(redesign[row] - for_safety[row], 14))),
            out_of_reach=float(out_of_reach[row] @ weights),
            **of_pf[row],
            **of_programme[row],
        )
        for row, rule in enumerate(rules)
    ]
