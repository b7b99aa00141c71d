"""Analyses of a single design: sizing it, its p_f, and the margin that it needs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from frozendict import frozendict
from scipy import special

from redesign_opt import validate
from redesign_opt.api.optimize import space_of
from redesign_opt.arrays import Floats
from redesign_opt.assessment import accuracy_checks
from redesign_opt.assessment.rule_checks import margins_as_asked
from redesign_opt.checks import (
    DECISION,
    VERDICT,
    Check,
    checks_from,
    sorted_checks,
    warnings_of,
)
from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.futures.outcomes import governing
from redesign_opt.futures.policies import as_arrays, margins_at, signed_responses_at
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.by_mode import Numbers, as_numbers, plain_or_named
from redesign_opt.problem.problem import Problem, check_margins, design_row, numbers_for
from redesign_opt.problem.rules import Policy
from redesign_opt.problem.terms import Limit, Limits, PolicyBounds, stated
from redesign_opt.reliability import system
from redesign_opt.reliability.fit_error import failure_regions
from redesign_opt.reliability.importance import REPLICATES, TailSampler
from redesign_opt.reliability.limit_state import limit_states, sample_enough
from redesign_opt.reliability.sampled_designs import steepness_of
from redesign_opt.reliability.separable import SeparableSample
from redesign_opt.results.design import FailureProbability, RequiredMargin, SizedDesign
from redesign_opt.results.outcome import limited_figures
from redesign_opt.search.cases import Case, JudgedPolicy, cases_of, judged
from redesign_opt.search.no_redesign import least_margins_anywhere
from redesign_opt.settings import Settings

_MOST_SAMPLES = 262_144
_LARGE_PF = 0.05  # beyond it, few of the samples, which aim at the tail, fall where it is decided


@one_thread()
def size_design(
    problem: Problem, margin: Numbers, *, settings: Settings | None = None
) -> SizedDesign:
    """The cheapest design with this margin, in every mode or given by mode.

    If that is out of reach it is the nearest, with a warning.
    """
    prepared = PreparedProblem(problem, 0, settings)
    check_margins(problem, "margin", margin)
    wanted = signed_responses_at(
        prepared.modes, np.array(list(numbers_for(problem, "margin", margin).values()))
    )
    sized = prepared.sizer.cheapest(wanted)
    done = sorted_checks(
        [
            *margins_as_asked(prepared.sizer, wanted, sized.signed_responses),
            *accuracy_checks.problem_checks(prepared),
            *accuracy_checks.convergence(prepared.sizer, sized.converged),
            *accuracy_checks.sized_beyond_the_data(prepared.model, sized.design[None]),
        ]
    )
    return SizedDesign(
        design=frozendict(zip(problem.design, sized.design.tolist(), strict=True)),
        response=plain_or_named(
            prepared.names, np.exp(prepared.model.signs * sized.signed_responses).tolist()
        ),
        margin=plain_or_named(
            prepared.names, margins_at(prepared.modes, sized.signed_responses).tolist()
        ),
        cost=sized.cost,
        warnings=warnings_of(done),
        governing=governing(
            prepared.sizer, sized.design[None], (sized.signed_responses - wanted)[:, None]
        )[0],
        converged=sized.converged,
        checks=done,
    )


@one_thread()
def required_margin(
    problem: Problem, limit: Limit, *, seed: int = 0, settings: Settings | None = None
) -> RequiredMargin:
    """The least margin that keeps p_f within `limit` when nothing is redesigned.

    With modes, it is the cheapest set of margins. The policy bounds play no part. Raises
    AnalysisError if no design within the design bounds meets the limit.
    """
    validate.instance("problem", problem, Problem)
    validate.instance("limit", limit, Limit)
    if not stated(limit):
        raise InputError("the limit needs a mean or a p95")
    shared = bool(problem.policy_bounds and problem.policy_bounds.shared)
    unbounded = replace(
        problem,
        limits=Limits(after=limit, measure=problem.limits.measure),
        policy_bounds=PolicyBounds(max_redesign_probability=0, shared=shared),
        modes={name: replace(mode, policy_bounds=None) for name, mode in problem.modes.items()},
    )
    prepared = PreparedProblem(unbounded, seed, settings)
    cases = cases_of(prepared)
    if (found := least_margins_anywhere(cases, space_of(prepared, cases))) is None:
        raise AnalysisError("even the safest design within the design bounds exceeds the limit")
    asked = signed_responses_at(prepared.modes, as_arrays(prepared.modes, [found.policy]).initial)
    done = sorted_checks(
        [
            *accuracy_checks.problem_checks(prepared),
            *accuracy_checks.part_checks(prepared.part, asked),
            *accuracy_checks.outcome_checks(prepared.part, found.outcomes[:1]),
        ]
    )
    errors = margins_at(
        prepared.modes, asked - _demand_error(prepared, cases, found, asked)
    ) - margins_at(prepared.modes, asked)
    error = (
        errors.max()
        if isinstance(found.policy.initial, float)
        else plain_or_named(prepared.names, errors[:, 0].tolist())
    )
    return RequiredMargin(found.policy.initial, error, found.outcomes[0], warnings_of(done), done)


def _demand_error(
    prepared: PreparedProblem, cases: list[Case], found: JudgedPolicy, asked: Floats
) -> float:
    """How much less demand a p_f that is one standard error higher would need."""
    figures = limited_figures(found.outcomes[0], prepared.problem.limits)
    worst, step = max(figures, key=lambda own: own.value / own.limit), 0.002
    margins = margins_at(prepared.modes, asked + np.array([step, -step]))
    rules = [
        Policy.without_redesign(plain_or_named(prepared.names, own)) for own in margins.T.tolist()
    ]
    lighter, safer = (max(own.worst_ratio, 1e-300) for own in judged(cases, rules))
    slope = max(np.log(lighter / safer) / (2 * step), prepared.part.steepness().min() / 10)
    return float(np.log1p(worst.error / worst.value) / slope)


@dataclass(frozen=True)
class _Estimate:
    pf: float
    error: float
    interval: Floats
    by_mode: Floats
    response_stds: Floats
    checks: list[Check]


@one_thread()
def failure_probability(
    problem: Problem,
    design: Mapping[str, float],
    *,
    model_error: Numbers = 0.0,
    method: str = "importance",
    seed: int = 0,
    settings: Settings | None = None,
) -> FailureProbability:
    """p_f of one design, if the model error is known to be `model_error`, in every mode or by mode.

    "importance" samples until the standard error is 1%, and holds down to about 1e-14.
    "separable" is the 2014 paper's 10,000 by 10,000 separable Monte Carlo with its bootstrap
    error, for one mode; it is of use down to about 1e-4. Neither returns 0. If the problem's limits
    are on the buffered p_f, so is this.
    """
    validate.one_of("method", method, ["importance", "separable"])
    prepared = PreparedProblem(problem, seed, settings)
    errors = numbers_for(problem, "model_error", as_numbers("model_error", model_error))
    if (largest := max(errors.values())) >= 1:
        raise InputError(f"model_error is a fraction and must be below 1, but is {largest:g}")
    row = design_row(problem, design)
    estimate = _by_importance if method == "importance" else _by_separable
    found, model = estimate(prepared, row, 1 - np.array(list(errors.values()))), prepared.model
    # Separable Monte Carlo does not say where the part fails.
    fit = max((own.press for own in model.fits if method == "separable"), default=0.0)
    left_out = [f"the stated error leaves out the fit's, of {fit:.2%} in the response"] * bool(fit)
    done = sorted_checks(
        [
            *found.checks,
            *accuracy_checks.problem_checks(prepared, sized=False),
            *accuracy_checks.sized_beyond_the_data(prepared.model, row[None]),
            *checks_from("error is complete", DECISION, left_out),
        ]
    )
    return FailureProbability(
        pf=found.pf,
        error=found.error,
        interval=(float(found.interval[0]), float(min(found.interval[1], 1))),
        reliability_index=float(-special.ndtri(min(found.pf, 1 - 1e-16))),
        response_std=plain_or_named(prepared.names, found.response_stds.tolist()),
        method=method,
        model_calls=prepared.model.calls,
        warnings=warnings_of(done),
        by_mode=frozendict(zip(problem.modes, found.by_mode.tolist(), strict=False)),
        checks=done,
    )


def _by_importance(prepared: PreparedProblem, design: Floats, scales: Floats) -> _Estimate:
    states = limit_states(prepared.model, prepared.problem.limits.measure)
    sampler = TailSampler(prepared.model, design[None], prepared.seed)
    samples, tails = sample_enough(states, sampler, design, scales[:, None], _MOST_SAMPLES)
    indices = [
        state.index(t.curve, own)
        for state, t, own in zip(states, tails, scales[:, None], strict=True)
    ]
    if special.ndtr(-np.min(indices)) > _LARGE_PF and len(samples.weights) < _MOST_SAMPLES / 2:
        samples = sampler.draw(_MOST_SAMPLES, "check")
        tails = sampler.tails(design, samples)
    each = list(zip(states, tails, scales[:, None], strict=True))
    by_mode = special.ndtr([-state.index(tail.curve, own)[0] for state, tail, own in each])
    errors = np.array([state.relative_error(tail, own)[0] for state, tail, own in each])
    severities = np.array([tail.severities for tail in tails])
    overlap, overlap_error = system.share_of_sum(
        system.failing(states, severities, scales), samples.weights
    )
    pf = float(np.clip(overlap * by_mode.sum(), by_mode.max(), 1))
    error = float(np.hypot(errors @ by_mode / by_mode.sum(), overlap_error))
    done = accuracy_checks.hard_to_sample(sampler.may_miss_regions, error)
    if prepared.model.fits:
        regions = failure_regions(prepared.model, states, samples, tails, scales)
        steepness = [steepness_of(state, tail, own)[0] for state, tail, own in each]
        fit = float(regions.errors(design[None])[:, 0] * steepness @ by_mode / by_mode.sum())
        error, done = float(np.hypot(error, fit)), done + accuracy_checks.poor_fit(fit)
    reach = min(error * special.stdtrit(REPLICATES - 1, 0.995), 100)
    interval = pf * np.exp([-reach, reach])
    if pf < accuracy_checks.SMALLEST_SAMPLED:
        interval = np.array([0, accuracy_checks.SMALLEST_SAMPLED])
        smallest = accuracy_checks.SMALLEST_SAMPLED
        finding = f"p_f is below {smallest:g}, where it is extrapolated from the samples"
        done = checks_from("p_f is within the samples", DECISION, [finding])
    deviations = severities - (severities @ samples.weights)[:, None]
    return _Estimate(
        pf, pf * error, interval, by_mode, np.sqrt(deviations**2 @ samples.weights), done
    )


def _by_separable(prepared: PreparedProblem, design: Floats, scales: Floats) -> _Estimate:
    if prepared.problem.limits.measure == "buffered" or len(scales) > 1:
        raise InputError(
            "separable Monte Carlo does not give the buffered p_f, nor that of several modes"
        )
    sample = SeparableSample(prepared.model, design, prepared.seed)
    pf, findings = sample.share_failing(scales[0]), []
    if pf == 0:
        pf = error = 1 - 0.01 ** (1 / len(sample.responses))
        interval = np.array([0, pf])
        findings.append("no pair of samples failed, so this is only an upper bound")
    else:
        error = sample.bootstrap_error(scales[0])
        interval = pf * np.exp(np.array([-1, 1]) * error / pf * special.ndtri(0.995))
        findings += [f"too few samples fail: the error is {error / pf:.0%} or more"] * (
            error > 0.2 * pf
        )
    done = checks_from("p_f can be sampled", VERDICT, findings, "Use the default method")
    return _Estimate(pf, error, interval, np.array([pf]), sample.responses.std(ddof=1)[None], done)
