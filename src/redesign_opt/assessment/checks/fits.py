"""Checks on a fit to a costly model: how accurate it is, and whether it is extrapolated."""

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.checks import DECISION, VERDICT, Check, check, checks_from
from redesign_opt.models.model import Model
from redesign_opt.reliability import system
from redesign_opt.reliability.part import Part
from redesign_opt.reliability.sampled_designs import failing_at

# Standard errors of log p_f. The first is as much as a verdict allows. Past the second, an error
# is no longer a percentage, and past the third its size means little.
_NOTABLE_ERROR, _LARGE_ERROR, _LARGEST_QUOTED_ERROR = 0.05, 0.5, 3
_NOTABLE_VIOLATION = 0.01  # share of a constraint's limit
_MOST_OUTSIDE = 0.5  # share of p_f that may come from inputs beyond the runs


def fit_is_accurate(error: float) -> Check:
    """Check the relative standard error that a fit gives p_f."""
    if error < _LARGE_ERROR:
        matters, effect, verb = DECISION, f"{error:.0%}", "include"
    else:
        factor = np.exp(min(error, _LARGEST_QUOTED_ERROR))
        matters, effect, verb = VERDICT, f"a factor of about {factor:.2g}", "understate"
    if error > _LARGEST_QUOTED_ERROR:
        effect += " or more"
    return check(
        "fit is accurate",
        matters,
        failed=error > _NOTABLE_ERROR,
        finding=f"where the part fails, the fit's error leaves p_f uncertain by {effect}; the "
        f"stated errors {verb} that",
        remedy='Make more runs; sampling = "adaptive" puts them where they help most',
    )


def designs_within_runs(model: Model, designs: Floats) -> list[Check]:
    """Check that the runs behind a fit cover these designs (a row each)."""
    if not model.fits:
        return []
    findings = []
    for name, values in model.space.nominal(designs).items():
        if model.outside_data(name, values).any():
            low, high = model.data_range[name]
            findings.append(
                f"sizing uses {name} from {values.min():.4g} to {values.max():.4g}, but the runs "
                f"cover only {low:.4g} to {high:.4g}: the fit is extrapolated there"
            )
    return checks_from("designs are within the runs", VERDICT, findings, "Add runs there")


def failures_within_runs(part: Part) -> list[Check]:
    """Check that the runs behind a fit cover the inputs at which a typical design fails."""
    model, sampled = part.model, part.sampled
    if not model.fits:
        return []
    profiles = sampled.designs[0].profiles
    failing = failing_at(sampled.limit_states, sampled.tails, profiles, sampled.indices)
    by_set = [system.any_failing(failing[list(mode_set.rows)]) for mode_set in part.mode_sets]
    pf_by_sample = np.array(by_set) * sampled.samples.weights
    inputs = model.space.as_built(sampled.reference[None], sampled.samples.drawn)
    findings = []
    for name, values in inputs.items():
        pf_outside = pf_by_sample @ model.outside_data(name, values)
        share_outside = (pf_outside / pf_by_sample.sum(axis=1)).max()
        if share_outside > _MOST_OUTSIDE:
            low, high = model.data_range[name]
            findings.append(
                f"{share_outside:.0%} of the failure region lies outside the runs, which cover "
                f"{name} from {low:.4g} to {high:.4g}: p_f rests on extrapolating the fit"
            )
    return checks_from("failures are within the runs", DECISION, findings, "Add runs there")


def constraints_hold(part: Part, designs: Floats) -> list[Check]:
    """Check that each fitted constraint holds at these designs, within two standard errors."""
    model, sizer = part.model, part.design_map.sizer
    names = sizer.measures.constraints
    if not any(model.outputs[name].fitted for name in names):
        return []
    findings = []
    for name, violations in zip(names, sizer.figures(designs).violations, strict=True):
        sign = -1.0 if part.problem.constraints[name].at_most is None else 1.0
        errors = model.nominal_fit_errors(name, designs, sign)
        excess = (np.minimum(violations, 0) + 2 * errors).max()
        if excess > _NOTABLE_VIOLATION:
            findings.append(
                f"by the fit's error, the constraint '{name}' may be {excess:.1%} past its limit"
            )
    return checks_from("fitted constraints hold", DECISION, findings, "Add runs at those designs")
