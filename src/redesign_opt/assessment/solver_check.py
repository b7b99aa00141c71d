"""Running a recommended rule's designs on the costly model itself."""

from dataclasses import replace

import numpy as np

from redesign_opt.assessment.assess import Assessment
from redesign_opt.preparation.adaptive.focus import CONSTRAINT_SENSITIVITY, COST_SENSITIVITY
from redesign_opt.preparation.adaptive.rounds import BEARS_OUT
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.problem import COST
from redesign_opt.results.front import Front


def solver_bears_out(prepared: PreparedProblem, found: Assessment) -> bool:
    """At the first design and at a typical redesign: as drawn, and where they fail."""
    assert prepared.adaptive
    model, part, histories = prepared.model, found.stages.after, found.histories
    shares = np.array(list(found.outcome.pf_shares_after.values()) or [1.0])
    first, regions = histories.states.first.dimensions(), part.sampled.regions
    is_exact = np.array([not model.outputs[name].fitted for name in model.response_names])
    riskiest, *others = np.lexsort([-shares, is_exact]).tolist()
    runs = [model.space.nominal(first), regions.centres(riskiest, first)]
    if len(histories.states.new_designs.costs):
        order = np.argsort(histories.states.new_designs.costs, kind="stable")
        chances = np.cumsum(prepared.futures.weights[histories.states.redesigns.futures[order]])
        typical = histories.states.new_designs.dimensions()[
            order[[np.searchsorted(chances, chances[-1] / 2)]]
        ]
        runs.append(regions.centres(riskiest, typical))
    runs += [regions.centres(mode, first) for mode in others if not is_exact[mode]]
    # A mode with no share of p_f yet would have one if its fit were far enough off.
    effects = (part.steepness() * np.maximum(shares, 0.05)).tolist()
    sensitivity = dict(zip(model.response_names, effects, strict=True)) | {COST: COST_SENSITIVITY}
    sensitivity |= dict.fromkeys(prepared.problem.constraints, CONSTRAINT_SENSITIVITY)
    return prepared.adaptive.bears_out(model, runs, sensitivity)


def after_the_check(
    prepared: PreparedProblem, found: Assessment, front: Front
) -> tuple[Assessment, Front]:
    """Both, with what the model now says of its check."""
    new = prepared.model.checks
    own, fronts = (
        (*(check for check in checks if check.name != BEARS_OUT), *new)
        for checks in (found.checks, front.checks)
    )
    accuracy = replace(front.accuracy, fits=prepared.model.fits)
    return replace(found, checks=own), replace(front, checks=fronts, accuracy=accuracy)
