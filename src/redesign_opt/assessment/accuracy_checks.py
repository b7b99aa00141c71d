"""Checks on figures that should not be taken at face value."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats
from redesign_opt.checks import DECISION, NOTE, VERDICT, Check, checks_from
from redesign_opt.futures.pf_summaries import errors_from_futures
from redesign_opt.models.model import Model
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.likely_mistakes import SAFE_DESIGN_VALUE, likely_mistakes
from redesign_opt.reliability import system
from redesign_opt.reliability.limit_state import DOUBTFUL_ERROR
from redesign_opt.reliability.part import Part, typical_pf
from redesign_opt.results.outcome import Outcome
from redesign_opt.sizing.sizer import ALL_COMBINATIONS, Sizer

SMALLEST_SAMPLED = 1e-14
_FEW_FUTURES = 0.08  # relative standard error
# A mean with such an error rests on a handful of futures. Most often it and its error are then
# both too low, so it must be this many times under its limit.
_HANDFUL, _HANDFUL_ROOM = 0.2, 10
_POOR_FIT = 0.05  # relative standard error of p_f
_BROKEN = 0.01  # share of its limit
_OUTSIDE_SHARE = 0.5  # of p_f, from inputs beyond the data
_UNCONVERGED_SHARE = 0.02  # of the designs that a rule needs


def problem_checks(prepared: PreparedProblem, *, sized: bool = True) -> list[Check]:
    """About the problem and its model, whatever is asked of them; some only if it is `sized`."""
    return [
        *(
            own
            for own in likely_mistakes(prepared.problem)
            if sized or own.name != SAFE_DESIGN_VALUE
        ),
        *(prepared.smoothness if sized else ()),
        *checks_from("runs of the model", DECISION, prepared.model.warnings),
        *prepared.model.checks,
    ]


def part_checks(part: Part, requests: Floats) -> list[Check]:
    """About the designs that these requests get, and their p_f."""
    design_map, built = part.design_map, part.build(requests)
    stopped = np.mean([not design_map.nodes[row].sized.converged for row in built.rows])
    pf, evenly = (
        np.array([typical_pf(part.problem)]),
        np.full((len(part.modes), 1), 1 / len(part.modes)),
    )
    by_cost = np.argsort(built.costs)[np.linspace(0.01, 0.99, 9).dot(len(built.costs)).astype(int)]
    return [
        *convergence(design_map.sizer, bool(stopped <= _UNCONVERGED_SHARE)),
        *_trade_off(part),
        *sized_beyond_the_data(part.model, built.dimensions()[by_cost]),
        *_fails_beyond_the_data(part),
        *_doubtful_constraints(part, built.dimensions()[by_cost]),
        *hard_to_sample(
            part.sampled.sampler.may_miss_regions, part.sampled.relative_error(pf, evenly)[0]
        ),
    ]


def outcome_checks(part: Part, outcomes: Sequence[Outcome]) -> list[Check]:
    """About the futures behind these outcomes."""
    worst, matters = 0.0, DECISION
    for figure, error in itertools.chain(*errors_from_futures(part, outcomes)):
        handful = figure.statistic == "mean" and error > _HANDFUL
        if handful and figure.value <= figure.limit < _HANDFUL_ROOM * figure.value:
            worst, matters = max(worst, error), VERDICT
        # Only figures that are not surely within their limit matter.
        if figure.value + 2 * figure.error > figure.limit:
            worst = max(worst, error)
    few = (
        "a few futures decide the mean or the 95th percentile of p_f, and leave it uncertain by "
        f"{worst:.0%}"
    )
    summaries = [summary for own in outcomes for summary in (own.pf_before, own.pf_after)]
    tiny = any(min(own.mean, own.p95) < SMALLEST_SAMPLED for own in summaries)
    fit = max(own.fit_error for own in summaries)
    return [
        *(poor_fit(fit) if part.model.fits else ()),
        *checks_from(
            "enough futures", matters, [few] * bool(worst > _FEW_FUTURES), "Use more futures"
        ),
        *checks_from(
            "p_f is within the samples",
            NOTE,
            [f"a p_f below {SMALLEST_SAMPLED:g} is extrapolated"] * tiny,
            "Read it as negligible",
        ),
    ]


def convergence(sizer: Sizer, converged: bool) -> list[Check]:
    design_set = sizer.design_set
    local = design_set.dimensions and design_set.combinations > ALL_COMBINATIONS
    return [
        *checks_from(
            "sizing converged",
            VERDICT,
            [
                "sizing did not converge, so a cheaper design with the same margins may exist, "
                "with another p_f"
            ]
            * (not converged),
            "Look for noise or a jump in the model. Return a worst of several values as those "
            "values, and state any limit as a constraint",
        ),
        *checks_from(
            "every stock size was tried",
            NOTE,
            [
                f"the {design_set.combinations:,} combinations of stock sizes were searched from "
                "several starts, not one by one"
            ]
            * bool(local),
            f"With at most {ALL_COMBINATIONS} beside continuous variables, all are tried",
        ),
    ]


def hard_to_sample(may_miss_regions: bool, error: float) -> list[Check]:
    findings = []
    if error > DOUBTFUL_ERROR:
        findings.append(
            f"p_f cannot be trusted: its standard error is still {error:.0%} after the most "
            "samples, and may itself be too small. The failure region is scattered or "
            "strongly curved"
        )
    elif may_miss_regions:
        findings.append(
            "p_f cannot be trusted: the part fails in so many directions that some may have been "
            "missed, and p_f would then be too low"
        )
    remedy = (
        "Hold the variables that matter little at their nominal values, or state each way to fail "
        "as a mode"
    )
    return checks_from("p_f can be sampled", VERDICT, findings, remedy)


def sized_beyond_the_data(model: Model, designs: Floats) -> list[Check]:
    findings = []
    for name, values in model.space.nominal(designs).items():
        if model.outside_data(name, values).any():
            low, high = model.data_range[name]
            findings.append(
                f"sizing uses {name} from {values.min():.4g} to {values.max():.4g}, but the runs "
                f"cover only {low:.4g} to {high:.4g}: the fit is extrapolated there"
            )
    return (
        checks_from("designs are within the runs", VERDICT, findings, "Add runs there")
        if model.fits
        else []
    )


def _trade_off(part: Part) -> list[Check]:
    """A mode that no money makes safer is more often stated the wrong way round."""
    sizer = part.design_map.sizer
    findings = []
    if np.ptp(sizer.design_set.bounds, axis=0).any():
        safest = sizer.scan.signed_responses.min(axis=1)
        lightest = sizer.lightest.signed_responses
        varies = np.ptp(sizer.scan.signed_responses, axis=1) > 1e-6
        findings = [
            f"{mode.prefix}the cheapest design is also the safest, so no margin changes it: check "
            f'that the part fails "{mode.margin.fails}" the allowable'
            for row, mode in enumerate(part.modes)
            if lightest[row] <= safest[row] + 1e-9 and (varies[row] or len(part.modes) == 1)
        ]
    return checks_from("margins cost something", DECISION, findings)


def poor_fit(error: float) -> list[Check]:
    """From the relative standard error that a fit gives p_f."""
    effect = f"{error:.0%}" if error < 0.5 else f"a factor of about {np.exp(min(error, 3)):.2g}"
    finding = (
        f"where the part fails, the fit's error leaves p_f uncertain by {effect}"
        f"{' or more' * (error > 3)}; the stated errors "
        f"{'include' if error < 0.5 else 'understate'} that"
    )
    return checks_from(
        "fit is accurate",
        DECISION if error < 0.5 else VERDICT,
        [finding] * (error > _POOR_FIT),
        'More runs would narrow it; those of sampling = "adaptive" do most',
    )


def _doubtful_constraints(part: Part, designs: Floats) -> list[Check]:
    """Whether a constraint that comes from a fit may really be broken."""
    model, findings = part.model, []
    names = part.design_map.sizer.measures.constraints
    if not any(model.outputs[name].fitted for name in names):
        return []
    for name, violations in zip(
        names, part.design_map.sizer.figures(designs).violations, strict=True
    ):
        sign = -1.0 if part.problem.constraints[name].at_most is None else 1.0
        excess = (
            np.minimum(violations, 0) + 2 * model.nominal_fit_errors(name, designs, sign)
        ).max()
        if excess > _BROKEN:
            findings.append(
                f"by the fit's error, the constraint '{name}' may be {excess:.1%} past its limit"
            )
    return checks_from("fitted constraints hold", DECISION, findings, "Add runs at those designs")


def _fails_beyond_the_data(part: Part) -> list[Check]:
    """Whether the inputs at which a typical design fails lie outside a fit's runs."""
    model, sampled = part.model, part.sampled
    if not model.fits:
        return []
    index = -special.ndtri(typical_pf(part.problem))
    scales = np.array([own.factors_at(index) for own in sampled.designs[0].profiles])
    fails = system.failing(
        sampled.states, np.array([own.severities for own in sampled.tails]), scales
    )
    shares = system.any_failing(fails) * sampled.samples.weights
    findings = []
    for name, values in model.space.as_built(
        sampled.reference[None], sampled.samples.drawn
    ).items():
        if (share := shares @ model.outside_data(name, values) / shares.sum()) > _OUTSIDE_SHARE:
            low, high = model.data_range[name]
            findings.append(
                f"{share:.0%} of the failure region lies outside the runs, which cover {name} "
                f"from {low:.4g} to {high:.4g}: p_f rests on extrapolating the fit"
            )
    return checks_from("failures are within the runs", DECISION, findings, "Add runs there")
