"""Warnings about figures that should not be taken at face value."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats
from redesign_opt.models.model import Model
from redesign_opt.reliability.curves import SCORES
from redesign_opt.reliability.importance import TailSampler
from redesign_opt.reliability.limit_state import DOUBTFUL_ERROR
from redesign_opt.results.context import KrigingReport
from redesign_opt.results.outcome import Outcome
from redesign_opt.surrogates.direct import scales_at
from redesign_opt.surrogates.part import Part, typical_pf

SMALLEST_SAMPLED = 1e-14
_OUTSIDE_SHARE = 0.25  # of p_f, from inputs beyond the data


def doubts(part: Part, outcomes: Sequence[Outcome], levels: Floats) -> list[str]:
    """About the model and the errors behind these outcomes, whose designs have these levels."""
    warnings = [*part.problem.warnings, *part.model.warnings, *beyond_the_data(part, levels)]
    pf = np.array([typical_pf(part.problem)])
    sampling, total = part.direct.relative_error(pf)[0], part.pf_error(pf)[0]
    fit = part.model.fit_error("response")
    if fit * part.direct.steepness_at(pf)[0] > DOUBTFUL_ERROR:
        warnings.append(
            f"the fit's error of {fit:.2%} in the response makes p_f uncertain by a factor of "
            f"about {np.exp(min(total, 50)):.3g}, which the stated errors include; more runs would "
            "narrow it"
        )
    warnings += hard_to_sample(part.sampler, sampling)
    summaries = [summary for own in outcomes for summary in (own.pf_before, own.pf_after)]
    # What is left of the mean's error once the table's is taken out is the futures' own.
    worst = max(
        (
            (own.mean_error / own.mean) ** 2 - part.pf_error(np.array(own.mean)) ** 2
            for own in summaries
            if own.mean > pf[0] / 100 and fit == 0
        ),
        default=0.0,
    )
    if worst > 0.05**2:
        warnings.append(
            f"a few extreme futures leave the mean p_f uncertain by {worst**0.5:.0%}; "
            "use more futures"
        )
    if any(min(own.mean, own.p95) < SMALLEST_SAMPLED for own in summaries):
        warnings.append(f"a p_f below {SMALLEST_SAMPLED:g} is extrapolated: read it as negligible")
    return warnings


def hard_to_sample(sampler: TailSampler, error: float) -> list[str]:
    if error > DOUBTFUL_ERROR:
        return [
            f"p_f cannot be trusted: its standard error is still {error:.0%} after the most "
            "samples, and may itself be too small. The failure region is scattered or strongly "
            "curved."
        ]
    if sampler.may_miss_regions:
        return [
            "p_f cannot be trusted: the part fails in so many directions that some may have been "
            "missed, and p_f would then be too low"
        ]
    return []


def poor_kriging(reports: Iterable[KrigingReport]) -> list[str]:
    return [
        f"the Kriging surrogate of the {report.quantity} is poor: its error is {error:.2g} on "
        f"{report.points} points, against {report.tolerance:.2g} wanted. The figures shown do "
        "not rest on it, but the search may have missed better policies."
        for report in reports
        if (error := max(report.leave_one_out, report.test_error)) > report.tolerance
    ]


def sized_beyond_the_data(model: Model, designs: Floats) -> list[str]:
    warnings = []
    for name, values in model.space.nominal(designs).items():
        if model.outside_data(name, values).any():
            low, high = model.data_range[name]
            warnings.append(
                f"sizing uses {name} from {values.min():.4g} to {values.max():.4g}, but the runs "
                f"cover only {low:.4g} to {high:.4g}: the fit is extrapolated there"
            )
    return warnings


def beyond_the_data(part: Part, levels: Floats) -> list[str]:
    """Whether the designs, or the inputs at which they fail, lie outside a fit's runs."""
    model, direct = part.model, part.direct
    if not model.data_range:
        return []
    warnings = sized_beyond_the_data(model, part.family.design(levels))
    level = min(direct.tails, key=lambda sampled: abs(sampled - np.median(levels)))
    tail = direct.tails[level]
    scale = scales_at(part.state, tail.curve, -special.ndtri([typical_pf(part.problem)]))
    fails = special.ndtr(np.interp(scale * tail.loads, part.state.resistance, SCORES))
    shares = fails * direct.samples.weights / (fails @ direct.samples.weights)
    inputs = model.space.as_built(part.family.design([level]), direct.samples.drawn)
    for name, values in inputs.items():
        if (share := shares @ model.outside_data(name, values)) > _OUTSIDE_SHARE:
            low, high = model.data_range[name]
            warnings.append(
                f"{share:.0%} of the failure region lies outside the runs, which cover {name} "
                f"from {low:.4g} to {high:.4g}: p_f rests on extrapolating the fit"
            )
    return warnings
