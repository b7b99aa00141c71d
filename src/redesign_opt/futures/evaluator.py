"""Playing rules through the futures. The search and the results both rest on this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.futures.deciders import Decider
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.margin_decider import MarginDecider
from redesign_opt.futures.policies import Policies
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.states import Builder, Redesigns, States
from redesign_opt.problem.programmes import Reading
from redesign_opt.reliability.part import Part

# Policies times futures at once. With fewer, Python's overhead shows; with more, the arrays leave
# the processor's cache.
_BATCH = 131_072


@dataclass(frozen=True)
class Histories:
    """What happens to each rule (a row) in each future (a column).

    Attributes:
        states: The states in which the futures end.
        costs: Of the design that goes into service.
        pf_before: The true p_f of the first design, for each set of modes.
        pf_after: The same for the design that goes into service.
        first_log_hazards: Each mode's own log hazard in the first design, by mode, rule and future.
        redesign_log_hazards: The same for the redesigns: a row a mode and a column a redesign.
    """

    states: States
    costs: Floats
    pf_before: Sequence[Floats]
    pf_after: Sequence[Floats]
    first_log_hazards: Floats
    redesign_log_hazards: Floats


def play(
    stages: PartStages, futures: Futures, decider: Decider, builder: Builder | None = None
) -> Histories:
    """Play the rules through every future, and judge the designs that they end with."""
    return judge_designs(stages, follow(stages, futures, decider, builder))


def follow(
    stages: PartStages,
    futures: Futures,
    decider: Decider,
    builder: Builder | None = None,
    readings: Sequence[Reading] | None = None,
) -> States:
    """Return the states in which the futures end under these rules.

    A `builder`, such as a Kriging fit, gives the redesigns in place of the part itself. `readings`
    stops the programme early.
    """
    targets = decider.first_targets()
    states = States(stages.after, futures, targets, stages.before.build(targets))  # size
    for reading in futures.readings if readings is None else readings:
        if not states.calls_for(reading):
            continue
        decisions = decider.decide(states, reading)  # test, and correct the model by it
        states = states.after(decisions, builder or stages.after.build)  # redesign
    return states


def judge_designs(stages: PartStages, states: States) -> Histories:
    """Find the true p_f of the first and the final designs, under each future's model error."""
    first_log_hazards, first_pf = _judge_first_designs(stages.before, states)
    redesign_log_hazards = stages.after.log_hazards(states.new_designs, states.new_shifts)
    redesign_pf = stages.after.pf_by_set(states.new_designs, redesign_log_hazards)
    return Histories(
        states=states,
        costs=states.costs(),
        pf_before=first_pf,
        pf_after=list(map(states.current, first_pf, redesign_pf)),
        first_log_hazards=first_log_hazards,
        redesign_log_hazards=redesign_log_hazards,
    )


def _judge_first_designs(part: Part, states: States) -> tuple[Floats, list[Floats]]:
    """Return their log hazards by mode, and their p_f by set of modes.

    Neighbouring rules often share their first design, as when a search varies one trigger at a
    time. It is then judged only once.
    """
    targets, shifts = states.first_targets, states.futures.shifts[:, None]
    is_new = np.append(True, (targets[:, 1:] != targets[:, :-1]).any(axis=0))
    designs = states.first if is_new.all() else part.build(targets[:, is_new])
    log_hazards = part.log_hazards(designs, shifts)
    pf = part.pf_by_set(designs, log_hazards)
    if is_new.all():
        return log_hazards, pf
    of_rule = np.cumsum(is_new) - 1
    return log_hazards.take(of_rule, axis=1), [of_set.take(of_rule, axis=0) for of_set in pf]


def follow_policies(part: Part, futures: Futures, policies: Policies) -> States:
    """Return the states in which the futures end under these margin policies."""
    return follow(PartStages.of(part), futures, MarginDecider(part, policies))


def redesigns_of(part: Part, futures: Futures, policies: Policies) -> Redesigns:
    """Return every redesign that these policies call for, at any reading, future by future."""
    lists = [step.redesigns for step in follow_policies(part, futures, policies).steps]
    if len(lists) == 1:
        return lists[0]
    rules = np.concatenate([redesigns.rules for redesigns in lists])
    in_futures = np.concatenate([redesigns.futures for redesigns in lists])
    order = np.lexsort([in_futures, rules])
    targets = np.hstack([redesigns.targets for redesigns in lists])
    return Redesigns(rules[order], in_futures[order], targets[:, order])


def in_batches(policies: Policies, futures: Futures) -> Iterator[slice]:
    """Split the policies into the batches that are quickest to play."""
    size = max(1, _BATCH // len(futures.weights))
    return (slice(start, start + size) for start in range(0, len(policies), size))
