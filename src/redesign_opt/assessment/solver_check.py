"""Running a recommended rule's designs on the costly model itself, to check the fit there."""

from dataclasses import replace

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.assessment.assess import Assessment
from redesign_opt.checks import Check
from redesign_opt.futures.states import States
from redesign_opt.preparation.adaptive.focus import CONSTRAINT_SENSITIVITY, COST_SENSITIVITY
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.problem import COST
from redesign_opt.results.front import Front
from redesign_opt.results.outcome import risk_by_mode
from redesign_opt.results.verdict import BEARS_OUT

_LEAST_SHARE = 0.05  # a mode with no share of p_f would have one if its fit were far enough off


def solver_bears_out(prepared: PreparedProblem, assessment: Assessment) -> bool:
    """Run the costly model where the rule depends on it, and return whether the fit may stand.

    The runs are of the first design as drawn and where it fails in each fitted mode, and of the
    median redesign where it fails in the riskiest mode.
    """
    assert prepared.adaptive
    model, part, states = prepared.model, assessment.stages.after, assessment.histories.states
    by_set = [risk_by_mode(assessment.outcome, mode_set.name) for mode_set in part.mode_sets]
    pf_shares = np.max(by_set, axis=0)
    is_exact = np.array([not model.outputs[name].fitted for name in model.response_names])
    riskiest, *other_modes = np.lexsort([-pf_shares, is_exact]).tolist()  # fitted ones first

    first, regions = states.first.dimensions(), part.sampled.regions
    runs = [model.space.nominal(first), regions.centres(riskiest, first)]
    if len(states.redesigns):
        runs.append(regions.centres(riskiest, _median_redesign(states, prepared.futures.weights)))
    runs += [regions.centres(mode, first) for mode in other_modes if not is_exact[mode]]

    effects_on_pf = part.steepness() * np.maximum(pf_shares, _LEAST_SHARE)
    sensitivities = dict(zip(model.response_names, effects_on_pf.tolist(), strict=True))
    sensitivities[COST] = COST_SENSITIVITY
    sensitivities |= dict.fromkeys(prepared.problem.constraints, CONSTRAINT_SENSITIVITY)
    return prepared.adaptive.confirms_fit(model, runs, sensitivities)


def with_solver_check(
    prepared: PreparedProblem, assessment: Assessment, front: Front
) -> tuple[Assessment, Front]:
    """Return both with what those runs showed of the fit."""
    accuracy = replace(front.accuracy, fits=prepared.model.fits)
    return (
        replace(assessment, checks=with_check_of_fit(prepared, assessment.checks)),
        replace(front, checks=with_check_of_fit(prepared, front.checks), accuracy=accuracy),
    )


def with_check_of_fit(prepared: PreparedProblem, checks: tuple[Check, ...]) -> tuple[Check, ...]:
    """Return the checks with the latest one of the fit against the costly model."""
    return (*(check for check in checks if check.name != BEARS_OUT), *prepared.model.checks)


def _median_redesign(states: States, weights: Floats) -> Floats:
    """Return the dimensions of the redesign of median cost, as one row."""
    by_cost = np.argsort(states.new_designs.costs, kind="stable")
    cumulative = np.cumsum(weights[states.redesigns.futures[by_cost]])
    median = by_cost[np.searchsorted(cumulative, cumulative[-1] / 2)]
    return states.new_designs.dimensions()[[median]]
