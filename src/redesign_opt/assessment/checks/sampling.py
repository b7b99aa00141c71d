"""Checks on the samples and the futures behind a p_f."""

import itertools
from collections.abc import Sequence

from redesign_opt.assessment.checks.fits import fit_is_accurate
from redesign_opt.checks import DECISION, NOTE, VERDICT, Check, check
from redesign_opt.futures.pf_summaries import errors_from_futures
from redesign_opt.reliability.limit_state import UNTRUSTED_ERROR
from redesign_opt.reliability.part import Part
from redesign_opt.reliability.single_design import SMALLEST_SAMPLED
from redesign_opt.results.outcome import Outcome, pf_summaries

_NOTABLE_ERROR = 0.08  # relative standard error from the futures, past which more are advised
# A mean with such a relative error rests on a handful of futures. Most often it and its error are
# then both too low, so it must be this many times under its limit.
_ERROR_OF_A_HANDFUL, _TIMES_UNDER_LIMIT = 0.2, 10


def outcome_checks(part: Part, outcomes: Sequence[Outcome]) -> list[Check]:
    """Check the accuracy of these outcomes' p_f."""
    summaries = [pf for outcome in outcomes for pf in pf_summaries(outcome)]
    checks = [fit_is_accurate(max(pf.fit_error for pf in summaries))] if part.model.fits else []
    within_samples = check(
        "p_f is within the samples",
        NOTE,
        failed=any(min(pf.mean, pf.p95) < SMALLEST_SAMPLED for pf in summaries),
        finding=f"a p_f below {SMALLEST_SAMPLED:g} is extrapolated",
        remedy="Read it as negligible",
    )
    return [*checks, _enough_futures(part, outcomes), within_samples]


def can_be_sampled(may_miss_regions: bool, relative_error: float = 0.0) -> Check:
    """Check that importance sampling found the failure region, and covered it well."""
    inaccurate = relative_error > UNTRUSTED_ERROR
    if inaccurate:
        cause = (
            f"its standard error is still {relative_error:.0%} after the most samples, and may "
            "itself be too small. The failure region is scattered or strongly curved"
        )
    else:
        cause = (
            "the part fails in so many directions that some may have been missed, and p_f would "
            "then be too low"
        )
    return check(
        "p_f can be sampled",
        VERDICT,
        failed=inaccurate or may_miss_regions,
        finding=f"p_f cannot be trusted: {cause}",
        remedy="Hold the variables that matter little at their nominal values, or state each way "
        "to fail as a mode",
    )


def _enough_futures(part: Part, outcomes: Sequence[Outcome]) -> Check:
    """Check the error that the futures give each figure that is not surely within its limit."""
    worst_error, matters = 0.0, DECISION
    for figure, error in itertools.chain(*errors_from_futures(part, outcomes)):
        rests_on_a_handful = figure.which.statistic == "mean" and error > _ERROR_OF_A_HANDFUL
        if rests_on_a_handful and figure.value <= figure.limit < _TIMES_UNDER_LIMIT * figure.value:
            worst_error, matters = max(worst_error, error), VERDICT
        if figure.value + 2 * figure.error > figure.limit:
            worst_error = max(worst_error, error)
    return check(
        "enough futures",
        matters,
        failed=worst_error > _NOTABLE_ERROR,
        finding="a few futures decide the mean or the 95th percentile of p_f, and leave it "
        f"uncertain by {worst_error:.0%}",
        remedy="Use more futures",
    )
