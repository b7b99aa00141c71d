"""Warnings about figures that should not be taken at face value."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats
from redesign_opt.models.model import Model
from redesign_opt.parts.part import Part, typical_pf
from redesign_opt.parts.profiles import Profile
from redesign_opt.problem.problem import margin_scale
from redesign_opt.problem.slips import likely_slips
from redesign_opt.reliability.curves import SCORES
from redesign_opt.reliability.importance import TailSampler
from redesign_opt.reliability.limit_state import DOUBTFUL_ERROR
from redesign_opt.results.context import KrigingReport
from redesign_opt.results.outcome import Outcome

SMALLEST_SAMPLED = 1e-14
_FEW_FUTURES = 0.08  # relative standard error
_OUTSIDE_SHARE = 0.25  # of p_f, from inputs beyond the data


def part_doubts(part: Part, levels: Floats) -> list[str]:
    """About the problem, its model and its table of p_f, for designs with these levels."""
    pf = np.array([typical_pf(part.problem)])
    return [
        *likely_slips(part.problem),
        *_no_trade_off(part),
        *part.model.warnings,
        *_beyond_the_data(part, levels),
        *_poor_fit(part, pf),
        *hard_to_sample(part.sampler, part.direct.relative_error(pf)[0]),
        *_abrupt_changes(part),
    ]


def doubts(part: Part, outcomes: Sequence[Outcome], levels: Floats) -> list[str]:
    """Those, and the doubts about the futures behind these outcomes."""
    warnings = part_doubts(part, levels) + _few_futures(part, outcomes)
    summaries = [summary for own in outcomes for summary in (own.pf_before, own.pf_after)]
    if any(min(own.mean, own.p95) < SMALLEST_SAMPLED for own in summaries):
        warnings.append(f"a p_f below {SMALLEST_SAMPLED:g} is extrapolated: read it as negligible")
    return warnings


def _no_trade_off(part: Part) -> list[str]:
    family = part.family
    alone = len(family.levels) == 1 and family.reaches_safest and family.reaches_lightest
    if not (alone and np.ptp(family.bounds, axis=0).any()):
        return []
    return [
        "the cheapest design is also the safest, so no margin changes it: check that the part "
        f'fails "{part.problem.fails}" the allowable'
    ]


def _poor_fit(part: Part, pf: Floats) -> list[str]:
    fit, total = part.model.fit_error("response"), part.pf_error(pf)[0]
    if fit * part.direct.steepness_at(pf)[0] <= DOUBTFUL_ERROR:
        return []
    effect = f"uncertain by a factor of about {np.exp(total):.3g}" if total < 3 else "meaningless"
    return [
        f"the fit's error of {fit:.2%} in the response makes p_f {effect}; the stated errors "
        f"{'include' if total < 0.5 else 'understate'} that. More runs would narrow it."
    ]


def _few_futures(part: Part, outcomes: Sequence[Outcome]) -> list[str]:
    """Only for figures that matter: neither negligible, nor surely within their limit."""
    worst = 0.0
    for stage, statistic in itertools.product(("before", "after"), ("mean", "p95")):
        limit = getattr(getattr(part.problem.limits, stage), statistic) or 0
        summaries = [vars(getattr(outcome, f"pf_{stage}")) for outcome in outcomes]
        values, errors = np.transpose([(x[statistic], x[f"{statistic}_error"]) for x in summaries])
        matters = (values > typical_pf(part.problem) / 10) & (values + 2 * errors > limit)
        relative = part.futures_error(values, errors) / values
        worst = max(worst, relative[matters].max(initial=0))
    if worst <= _FEW_FUTURES:
        return []
    return [
        "a few futures decide the mean or the 95th percentile of p_f, and leave it uncertain by "
        f"{worst:.0%}; use more futures"
    ]


def _abrupt_changes(part: Part) -> list[str]:
    if not part.direct.abrupt:
        return []
    margins = margin_scale(part.problem).margin(part.direct.abrupt)
    return [
        "the cheapest design's scatter changes abruptly at calculated margins from "
        f"{margins.min():.4g} to {margins.max():.4g}. There, p_f is less accurate than stated."
    ]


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


def _beyond_the_data(part: Part, levels: Floats) -> list[str]:
    """Whether the designs, or the inputs at which they fail, lie outside a fit's runs."""
    model, direct = part.model, part.direct
    if not model.data_range:
        return []
    warnings = sized_beyond_the_data(model, part.family.design(levels))
    level = min(direct.tails, key=lambda sampled: abs(sampled - np.median(levels)))
    tail = direct.tails[level]
    scale = Profile(part.state, tail.curve).scales_at(-special.ndtri([typical_pf(part.problem)]))
    fails = special.ndtr(np.interp(scale * tail.severities, part.state.resistance, SCORES))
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
