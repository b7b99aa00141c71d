"""Playing rules through the futures. Every figure, of the search or of a result, starts here."""

from collections.abc import Iterator
from dataclasses import dataclass

from redesign_opt.arrays import Floats
from redesign_opt.futures.deciders import Decider, MarginDecider
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.policies import Policies
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.states import Builder, Redesigns, States
from redesign_opt.reliability.part import Part

_BATCH = 65_536  # policies times futures at once, so that the arrays fit the processor's cache


@dataclass(frozen=True)
class Histories:
    """What happens to each rule (a row) in each future (a column).

    Attributes:
        states: The states in which the futures end.
        costs: Of the design that goes into service.
        pf_before: The true p_f of the first design.
        pf_after: The true p_f of the design that goes into service.
        first_log_hazards: Each mode's own log hazard in the first design, by mode, rule and future.
        redesign_log_hazards: The same for the redesigns: a row a mode and a column a redesign.
        redesign_shifts: The redesigns' model errors, in that shape too.
    """

    states: States
    costs: Floats
    pf_before: Floats
    pf_after: Floats
    first_log_hazards: Floats
    redesign_log_hazards: Floats
    redesign_shifts: Floats


def play(
    stages: PartStages, futures: Futures, decider: Decider, builder: Builder | None = None
) -> Histories:
    """Play the rules through every future, and judge the designs that they end with."""
    return judge_designs(stages, futures, follow(stages, futures, decider, builder))


def follow(
    stages: PartStages, futures: Futures, decider: Decider, builder: Builder | None = None
) -> States:
    """Return the states in which the futures end under these rules.

    A `builder`, such as a Kriging fit, gives the redesigns in place of the part itself.
    """
    states = States.before_any_test(decider.first_targets(), stages.before.build)  # size
    decisions = decider.decide(states, futures)  # test, and correct the model by it
    return states.after(decisions, builder or stages.after.build)  # redesign


def follow_policies(part: Part, futures: Futures, policies: Policies) -> States:
    """Return the states in which the futures end under these margin policies."""
    return follow(PartStages.of(part), futures, MarginDecider(part, policies))


def judge_designs(stages: PartStages, futures: Futures, states: States) -> Histories:
    """Find the true p_f of the first and the final designs, under each future's model error."""
    if futures.errors_change:
        changes = redesign_changes(stages.after, states)
        redesign_shifts = futures.shifts_after(states.redesigns.futures, changes)
    else:
        redesign_shifts = futures.shifts.take(states.redesigns.futures, axis=1)
    first_log_hazards = stages.before.log_hazards(states.first, futures.shifts[:, None])
    redesign_log_hazards = stages.after.log_hazards(states.new_designs, redesign_shifts)
    first_pf = stages.before.system_pf(states.first, first_log_hazards)
    redesign_pf = stages.after.system_pf(states.new_designs, redesign_log_hazards)
    return Histories(
        states=states,
        costs=states.costs(),
        pf_before=first_pf,
        pf_after=states.current(first_pf, redesign_pf),
        first_log_hazards=first_log_hazards,
        redesign_log_hazards=redesign_log_hazards,
        redesign_shifts=redesign_shifts,
    )


def redesign_changes(part: Part, states: States) -> Floats:
    """Return how far each redesign is from its rule's first design."""
    first = states.first.dimensions()[states.redesigns.rules]
    return part.design_set.distance(states.new_designs.dimensions(), first)


def redesigns_of(part: Part, futures: Futures, policies: Policies) -> Redesigns:
    """Return the redesigns that these policies call for, without sizing them."""
    decider = MarginDecider(part, policies)
    states = States.before_any_test(decider.first_targets(), part.build)
    return decider.decide(states, futures).redesigns


def in_batches(policies: Policies, futures: Futures) -> Iterator[slice]:
    """Split the policies into the batches that are quickest to play."""
    size = max(1, _BATCH // len(futures.weights))
    return (slice(start, start + size) for start in range(0, len(policies), size))
