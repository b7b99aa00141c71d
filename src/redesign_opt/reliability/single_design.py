"""The p_f of one design at a known model error, sampled on the model itself."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats
from redesign_opt.models.model import Model
from redesign_opt.reliability import system
from redesign_opt.reliability.fit_error import failure_regions
from redesign_opt.reliability.importance import REPLICATES, Tail, TailSampler
from redesign_opt.reliability.limit_state import limit_states, sample_enough
from redesign_opt.reliability.sampled_designs import steepness_of
from redesign_opt.reliability.separable import SeparableSample

SMALLEST_SAMPLED = 1e-14  # a smaller p_f is extrapolated from the samples
_MOST_SAMPLES = 262_144
_LARGE_PF = 0.05  # beyond it, few of the samples, which aim at the tail, fall where it is decided
_UPPER_END = 0.995  # the quantile at the top of a 99% interval
_LARGEST_EXPONENT = 100  # keeps a huge error from overflowing


@dataclass(frozen=True)
class Estimate:
    """One design's p_f.

    Attributes:
        pf: The probability that any of the modes that were asked for fails.
        error: Its standard error.
        interval: Its 99% interval.
        by_mode: The p_f of each mode alone.
        response_stds: The standard deviation of each mode's calculated response.
        sampling_error: The relative error that comes from the samples.
        fit_error: The relative error that comes from a fit, where the method gives it.
        may_miss_regions: Whether the samples may have missed a way to fail.
        is_upper_bound: Whether no sample failed, so that `pf` is only the top of the interval.
    """

    pf: float
    error: float
    interval: Floats
    by_mode: Floats
    response_stds: Floats
    sampling_error: float
    fit_error: float = 0.0
    may_miss_regions: bool = False
    is_upper_bound: bool = False


def by_importance_sampling(
    model: Model, measure: str, design: Floats, error_factors: Floats, seed: int, rows: list[int]
) -> Estimate:
    """Estimate each mode's p_f from samples aimed at its tail, and that of the modes in `rows`.

    That is their sum, less their overlap.
    """
    states, factors = limit_states(model, measure), error_factors[:, None]
    modes = range(len(states))

    def indices_from(tails: list[Tail]) -> Floats:
        return np.array([states[row].index(tails[row].curve, factors[row])[0] for row in modes])

    sampler = TailSampler(model, design[None], seed)
    samples, tails = sample_enough(states, sampler, design, factors, _MOST_SAMPLES)
    is_large = special.ndtr(-indices_from(tails).min()) > _LARGE_PF
    if is_large and len(samples.weights) < _MOST_SAMPLES / 2:
        samples = sampler.draw(_MOST_SAMPLES, "check")
        tails = sampler.tails(design, samples)

    by_mode = special.ndtr(-indices_from(tails))
    severities = np.array([tail.severities for tail in tails])
    failing = system.failing(states, severities, error_factors)
    union_over_sum, overlap_error = system.share_of_sum(failing[rows], samples.weights)
    of_rows = by_mode[rows]
    pf = float(np.clip(union_over_sum * of_rows.sum(), of_rows.max(), 1))

    errors = np.array([states[row].relative_error(tails[row], factors[row])[0] for row in modes])
    sampling_error = float(np.hypot(errors[rows] @ of_rows / of_rows.sum(), overlap_error))
    fit_error = 0.0
    if model.fits:
        regions = failure_regions(model, states, samples, tails, error_factors)
        steepness = [steepness_of(states[row], tails[row], factors[row])[0] for row in modes]
        fit_errors = regions.errors(design[None])[:, 0] * steepness
        fit_error = float(fit_errors[rows] @ of_rows / of_rows.sum())
    error = float(np.hypot(sampling_error, fit_error))

    if pf < SMALLEST_SAMPLED:
        interval = np.array([0, SMALLEST_SAMPLED])
    else:  # Student's t on log p_f, since the error comes from a few replicates
        half_width = min(error * special.stdtrit(REPLICATES - 1, _UPPER_END), _LARGEST_EXPONENT)
        interval = pf * np.exp([-half_width, half_width])
    deviations = severities - (severities @ samples.weights)[:, None]
    return Estimate(
        pf=pf,
        error=pf * error,
        interval=interval,
        by_mode=by_mode,
        response_stds=np.sqrt(deviations**2 @ samples.weights),
        sampling_error=sampling_error,
        fit_error=fit_error,
        may_miss_regions=sampler.may_miss_regions,
    )


def by_separable_monte_carlo(
    model: Model, design: Floats, error_factor: float, seed: int
) -> Estimate:
    """Estimate one mode's p_f from all pairs of sampled responses and allowables.

    The method and its bootstrap error are those of Villanueva et al. (2014).
    """
    sample = SeparableSample(model, design, seed)
    pf = sample.share_failing(error_factor)
    none_failed = pf == 0
    if none_failed:  # the p_f at which so many responses would all hold one time in a hundred
        pf = error = 1 - 0.01 ** (1 / len(sample.responses))
        interval = np.array([0, pf])
    else:
        error = sample.bootstrap_error(error_factor)
        interval = pf * np.exp(np.array([-1, 1]) * error / pf * special.ndtri(_UPPER_END))
    response_stds = sample.responses.std(ddof=1)[None]
    return Estimate(
        pf, error, interval, np.array([pf]), response_stds, error / pf, is_upper_bound=none_failed
    )
