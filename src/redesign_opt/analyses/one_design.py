"""Analyses of a single design: sizing it, its p_f, and the margin that it needs."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from frozendict import frozendict
from scipy import special

from redesign_opt.analyses.doubts import (
    SMALLEST_SAMPLED,
    doubts,
    hard_to_sample,
    sized_beyond_the_data,
)
from redesign_opt.analyses.evaluation import first_margin_differs
from redesign_opt.analyses.workbench import Workbench
from redesign_opt.arrays import Floats
from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.problem import checks
from redesign_opt.problem.problem import Problem, check_margin, design_bounds, design_row
from redesign_opt.problem.rules import Policy
from redesign_opt.problem.terms import SMALLEST_LIMIT, Limit, Limits, stated
from redesign_opt.reliability.importance import REPLICATES, TailSampler
from redesign_opt.reliability.limit_state import LimitState
from redesign_opt.reliability.separable import SeparableSample
from redesign_opt.results.design import FailureProbability, RequiredMargin, SizedDesign
from redesign_opt.results.outcome import limit_ratios
from redesign_opt.search.cases import Case, JudgedPolicy
from redesign_opt.search.no_redesign import least_margin, margins_in_reach
from redesign_opt.settings import Settings
from redesign_opt.sizing.sizer import Sizer

_MOST_SAMPLES = 262_144
_WIDTHS = (2.5, 30, 1000, 1e6)  # factors about the allowable, within which a margin is looked for


def size_design(
    problem: Problem, margin: float, *, settings: Settings | None = None
) -> SizedDesign:
    """The cheapest design with this margin; the nearest, with a warning, if it is out of reach."""
    bench = Workbench(problem, 0, settings)
    check_margin(problem, "margin", checks.number("margin", margin))
    sizer, level = (
        Sizer(bench.model, design_bounds(problem), bench.scale.sign),
        bench.scale.level(margin),
    )
    sized = sizer.safest()
    if bench.scale.margin(sized.level) > margin:
        sized = sizer.cheapest(float(level), [sized])
    design = sizer.designs(sized.point[None])
    return SizedDesign(
        design=frozendict(zip(problem.design, design[0].tolist(), strict=True)),
        response=float(sized.level),
        margin=float(bench.scale.margin(sized.level)),
        cost=float(sized.cost),
        warnings=(
            *bench.model.warnings,
            *sized_beyond_the_data(bench.model, design),
            *first_margin_differs(bench, Policy.without_redesign(margin), sized.level),
        ),
    )


def required_margin(
    problem: Problem, limit: Limit, *, seed: int = 0, settings: Settings | None = None
) -> RequiredMargin:
    """The least margin that keeps p_f within `limit` when nothing is redesigned.

    Raises AnalysisError if no design within the design bounds does.
    """
    checks.instance("limit", limit, Limit)
    if not stated(limit):
        raise InputError("the limit needs a mean or a p95")
    limits = Limits(after=limit, measure=problem.limits.measure)
    bench = Workbench(replace(problem, limits=limits), seed, settings)
    capacity = abs(problem.allowable.nominal - problem.baseline.nominal) or 1.0
    for width in _WIDTHS:
        part = bench.part_within(design_bounds(problem), capacity / width, capacity * width)
        cases, family = bench.cases(part, bench.settings.futures), part.family
        low, high = margins_in_reach(cases[0])
        found = least_margin(cases, low, high)
        if found and (found.policy.initial > low or family.reaches_lightest):
            outcome = found.outcomes[0]
            statistic = max(limit_ratios(outcome, limits).items(), key=lambda item: item[1])[0][1]
            pf, error = (getattr(outcome.pf_after, statistic + end) for end in ("", "_error"))
            return RequiredMargin(
                margin=found.policy.initial,
                error=_margin_error(cases, found, error / pf, high),
                outcome=outcome,
                warnings=tuple(doubts(part, [outcome], np.array([outcome.initial_response]))),
            )
        if not found and family.reaches_safest:
            raise AnalysisError(
                f"even the safest design, with a margin of {high:.4g}, exceeds the limit"
            )
    raise AnalysisError(f"the limit is not crossed at any margin from {low:.4g} to {high:.4g}")


def _margin_error(cases: list[Case], found: JudgedPolicy, pf_error: float, most: float) -> float:
    """How much more margin a p_f that is one standard error higher would need."""
    problem = cases[0].part.problem
    after = {
        name: max(x / (1 + pf_error), SMALLEST_LIMIT)
        for name, x in stated(problem.limits.after).items()
    }
    stricter = replace(problem, limits=replace(problem.limits, after=Limit(**after)))
    cases = [replace(case, part=replace(case.part, problem=stricter)) for case in cases]
    safer = least_margin(cases, found.policy.initial, most)
    return (safer.policy.initial if safer else most) - found.policy.initial


def failure_probability(
    problem: Problem,
    design: Mapping[str, float],
    *,
    model_error: float = 0.0,
    method: str = "importance",
    seed: int = 0,
    settings: Settings | None = None,
) -> FailureProbability:
    """p_f of one design, if the model error is known to be `model_error`.

    "importance" samples until the standard error is 1%, and holds down to about 1e-14.
    "separable" is the 2014 paper's 10,000 by 10,000 separable Monte Carlo with its bootstrap
    error; it is of use down to about 1e-4. Neither returns 0. If the problem's limits are on
    the buffered p_f, so is this.
    """
    checks.one_of("method", method, ["importance", "separable"])
    scale = 1 - checks.number("model_error", model_error)
    if scale <= 0:
        raise InputError(f"model_error is a fraction and must be below 1, but is {model_error:g}")
    bench = Workbench(problem, seed, settings)
    row = design_row(problem, design)
    estimate = _by_importance if method == "importance" else _by_separable
    pf, error, interval, response_std, warnings = estimate(bench, row, scale)
    if fit := bench.model.fit_error("response"):
        warnings.append(f"the stated error leaves out the fit's, of {fit:.2%} in the response")
    return FailureProbability(
        pf=pf,
        error=error,
        interval=(float(interval[0]), float(min(interval[1], 1))),
        reliability_index=float(-special.ndtri(min(pf, 1 - 1e-16))),
        response_std=response_std,
        method=method,
        model_calls=bench.model.calls,
        warnings=(
            *problem.warnings,
            *bench.model.warnings,
            *sized_beyond_the_data(bench.model, row[None]),
            *warnings,
        ),
    )


_Estimate = tuple[float, float, Floats, float, list[str]]


def _by_importance(bench: Workbench, design: Floats, scale: float) -> _Estimate:
    state = LimitState(bench.problem, bench.model.space.dimensions)
    sampler = TailSampler(bench.model, state.sign, design[None], bench.seed)
    samples, tail = state.sample_enough(sampler, design, [scale], _MOST_SAMPLES)
    pf = float(special.ndtr(-state.index(tail.curve, [scale])[0]))
    error = float(state.relative_error(tail, [scale])[0])
    interval = pf * np.exp(np.array([-1, 1]) * error * special.stdtrit(REPLICATES - 1, 0.995))
    warnings = hard_to_sample(sampler, error)
    if pf < SMALLEST_SAMPLED:
        interval = np.array([0, SMALLEST_SAMPLED])
        warnings = [f"p_f is below {SMALLEST_SAMPLED:g}, where it is extrapolated from the samples"]
    mean = tail.severities @ samples.weights
    return (
        pf,
        pf * error,
        interval,
        float(np.sqrt((tail.severities - mean) ** 2 @ samples.weights)),
        warnings,
    )


def _by_separable(bench: Workbench, design: Floats, scale: float) -> _Estimate:
    if bench.problem.limits.measure == "buffered":
        raise InputError("separable Monte Carlo does not give the buffered p_f")
    sample = SeparableSample(bench.problem, bench.model, design, bench.seed)
    pf, response_std = sample.share_failing(scale), float(sample.responses.std(ddof=1))
    if pf == 0:
        bound = 1 - 0.01 ** (1 / len(sample.responses))
        warning = (
            "no pair of samples failed, so this is only an upper bound; use the default method"
        )
        return bound, bound, np.array([0, bound]), response_std, [warning]
    error = sample.bootstrap_error(scale)
    warning = f"too few samples fail: the error is {error / pf:.0%} or more; use the default method"
    interval = pf * np.exp(np.array([-1, 1]) * error / pf * special.ndtri(0.995))
    return pf, error, interval, response_std, [warning] if error > 0.2 * pf else []
