"""The p_f of one design."""

from collections.abc import Mapping

import numpy as np
from frozendict import frozendict
from scipy import special

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.assessment.checks.estimate import (
    error_is_complete,
    importance_checks,
    separable_checks,
)
from redesign_opt.assessment.checks.fits import designs_within_runs
from redesign_opt.assessment.checks.problem import problem_checks
from redesign_opt.checks import sorted_checks, warnings_of
from redesign_opt.errors import InputError
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.by_mode import Numbers, as_numbers, plain_or_named
from redesign_opt.problem.mode_sets import mode_sets
from redesign_opt.problem.problem import Problem, checked_design, modes_of, numbers_by_mode
from redesign_opt.problem.variables import Design
from redesign_opt.reliability.single_design import by_importance_sampling, by_separable_monte_carlo
from redesign_opt.results.design import FailureProbability
from redesign_opt.settings import Settings

_ALMOST_CERTAIN = 1 - 1e-16  # keeps the reliability index finite


@one_thread()
def failure_probability(
    problem: Problem,
    design: Design,
    *,
    model_error: Numbers = 0.0,
    method: str = "importance",
    seed: int = 0,
    settings: Settings | None = None,
) -> FailureProbability:
    """Estimate the p_f of one design, if its model error is known.

    Args:
        problem: The part. If its limits are on the buffered p_f, so is this.
        design: The value of each design variable; of a catalogue, a row's name.
        model_error: One for every mode, or a mapping by mode. It is a fraction; or, where the
            errors are offsets, the offset in the response's unit: true = calculated + offset.
        method: "importance" samples until the standard error is 1%, and holds down to about 1e-14.
            "separable" is the 2014 paper's 10,000 by 10,000 separable Monte Carlo with its
            bootstrap error, for one mode; it is of use down to about 1e-4.
        seed: Of all random numbers. The same seed gives the same result.
        settings: How the work is done; by default `Settings()`.

    Returns:
        p_f, which is never 0, with its standard error and a 99% interval.

    Raises:
        InputError: If the problem, the design or the error cannot be used, or not by this method.
    """
    validate.one_of("method", method, ["importance", "separable"])
    prepared = PreparedProblem(problem, seed, settings)
    error_factors = _error_factors(problem, model_error)
    dimensions, measure = checked_design(problem, design), problem.limits.measure
    if method == "separable" and (measure == "buffered" or len(error_factors) > 1):
        raise InputError(
            "separable Monte Carlo does not give the buffered p_f, nor that of several modes"
        )

    model = prepared.model
    if method == "importance":
        rows = list(mode_sets(problem)[0].rows)
        estimate = by_importance_sampling(
            model, measure, dimensions, error_factors, prepared.seed, rows
        )
        checks = importance_checks(model, estimate)
    else:
        estimate = by_separable_monte_carlo(model, dimensions, error_factors[0], prepared.seed)
        checks = separable_checks(estimate)

    checks += problem_checks(prepared, sized=False)
    checks += designs_within_runs(model, dimensions[None])
    checks.append(error_is_complete(model, method))
    return FailureProbability(
        pf=estimate.pf,
        error=estimate.error,
        interval=(float(estimate.interval[0]), float(min(estimate.interval[1], 1))),
        reliability_index=float(-special.ndtri(min(estimate.pf, _ALMOST_CERTAIN))),
        response_std=plain_or_named(prepared.names, estimate.response_stds.tolist()),
        method=method,
        model_calls=model.calls,
        warnings=warnings_of(checks),
        by_mode=frozendict(zip(problem.modes, estimate.by_mode.tolist(), strict=False)),
        checks=sorted_checks(checks),
    )


def _error_factors(problem: Problem, model_error: Numbers) -> Floats:
    """Return the error factor of each mode."""
    modes = modes_of(problem)
    by_mode = numbers_by_mode(problem, "model_error", as_numbers("model_error", model_error))
    one_for_all = not isinstance(model_error, Mapping)
    if one_for_all and model_error and len({mode.has_offsets for mode in modes}) > 1:
        raise InputError("model_error is an offset in some modes only, so give it by mode")
    for mode in modes:
        error = by_mode[mode.name]
        if error >= 1 and not mode.has_offsets:
            raise InputError(f"model_error is a fraction and must be below 1, but is {error:g}")
    return np.array([mode.scale.as_stated(by_mode[mode.name]) for mode in modes])
