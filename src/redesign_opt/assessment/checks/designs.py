"""Checks on the designs that sizing gives."""

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.assessment.checks import fits
from redesign_opt.assessment.checks.sampling import can_be_sampled
from redesign_opt.checks import DECISION, VERDICT, Check, check, checks_from
from redesign_opt.problem.mode_sets import ModeSet
from redesign_opt.reliability.part import Part, typical_pf
from redesign_opt.sizing.mixed_strategy import MOST_SIZED

_MOST_UNCONVERGED = 0.02  # share of the designs; so few hardly move a mean or a percentile
_COST_QUANTILES = np.linspace(0.01, 0.99, 9)  # of the designs that stand for all in a fit's checks
_NO_EFFECT, _ROUNDING = 1e-6, 1e-9  # of a signed response


def part_checks(part: Part, targets: Floats) -> list[Check]:
    """Check the designs that these sizing targets (a column each) get, and their p_f."""
    design_map, built = part.design_map, part.build(targets)
    sized = [design_map.nodes[row].sized for row in built.rows]
    converged = np.mean([not design.converged for design in sized]) <= _MOST_UNCONVERGED
    tried_all_sizes = all(design.tried_all_sizes for design in sized)
    ranks = (_COST_QUANTILES * len(built.costs)).astype(int)
    light_to_heavy = built.dimensions()[np.argsort(built.costs)[ranks]]
    pf = np.array([typical_pf(mode_set) for mode_set in part.mode_sets])
    shares = np.hstack([equal_shares(part, mode_set) for mode_set in part.mode_sets])
    sampling_error = part.sampled.relative_error(pf, shares).max()
    return [
        *sizing_checks(converged=bool(converged), tried_all_sizes=tried_all_sizes),
        *_margins_cost_something(part),
        *fits.designs_within_runs(part.model, light_to_heavy),
        *fits.failures_within_runs(part),
        *fits.constraints_hold(part, light_to_heavy),
        can_be_sampled(part.sampled.sampler.may_miss_regions, sampling_error),
    ]


def equal_shares(part: Part, mode_set: ModeSet) -> Floats:
    """Return a column that shares a set's p_f equally among its modes, as a first guess."""
    shares = np.zeros((len(part.modes), 1))
    shares[list(mode_set.rows)] = 1 / len(mode_set.rows)
    return shares


def sizing_checks(*, converged: bool, tried_all_sizes: bool) -> list[Check]:
    """Check whether sizing may have missed a cheaper design."""
    return [
        check(
            "sizing converged",
            VERDICT,
            failed=not converged,
            finding="sizing did not converge, so a cheaper design with the same margins may "
            "exist, with another p_f",
            remedy="Look for noise or a jump in the model. If it takes the worst of several "
            "values, return them all instead. State any limit as a constraint",
        ),
        check(
            "every stock size was tried",
            VERDICT,
            failed=not tried_all_sizes,
            finding=f"more than {MOST_SIZED} combinations of stock sizes could not be ruled out, "
            "and only the likeliest were sized; another may be cheaper, with another p_f",
            remedy="Narrow the bounds of the continuous variables, or list fewer sizes. If the "
            "model takes the worst of several values, return them all instead",
        ),
    ]


def _margins_cost_something(part: Part) -> list[Check]:
    """Check for a mode that is safest at the least cost: most often its `fails` is wrong."""
    sizer = part.design_map.sizer
    findings = []
    if np.ptp(part.design_set.bounds, axis=0).any():  # else there is only one design
        scanned = sizer.scan.signed_responses
        cheapest_is_safest = sizer.lightest.signed_responses <= scanned.min(axis=1) + _ROUNDING
        varies = np.ptp(scanned, axis=1) > _NO_EFFECT
        findings = [
            f"{mode.prefix}the cheapest design is also the safest, so no margin changes it: check "
            f'that the part fails "{mode.margin.fails}" the allowable'
            for row, mode in enumerate(part.modes)
            if cheapest_is_safest[row] and (varies[row] or len(part.modes) == 1)
        ]
    return checks_from("margins cost something", DECISION, findings)
