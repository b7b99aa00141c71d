"""A distribution from test results."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.measurements.groupings import as_labels
from redesign_opt.measurements.model_error.components import (
    VarianceComponents,
    can_fit,
    fit_grouped,
)
from redesign_opt.problem.distributions import BY_NAME, Distribution
from redesign_opt.problem.transformed import Exponential


def fitted_distribution(
    values: ArrayLike,
    distribution: str = "normal",
    *,
    predictive: bool = False,
    batches: ArrayLike | None = None,
) -> Distribution:
    """Return the distribution that has the mean and the standard deviation of test results.

    Args:
        values: The results: at least 3, and not all equal.
        distribution: "normal", "lognormal", "weibull" or "gumbel".
        predictive: Return the distribution of one more result instead: Student's t, on the values
            ("normal") or their logarithms ("lognormal"). It counts how uncertain the moments are.
        batches: A label for each value. The distribution is then that of a result of a new batch.

    Raises:
        InputError: If the values cannot have this distribution, or are too few.
    """
    known = ["normal", "lognormal"] if predictive else ["normal", "lognormal", "weibull", "gumbel"]
    validate.one_of("the distribution fitted to data", distribution, known)
    values = np.asarray(values, dtype=float).ravel()
    if len(values) < 3 or not np.isfinite(values).all() or np.ptp(values) == 0:
        raise InputError("fitting a distribution needs at least 3 numbers that are not all equal")
    if distribution in ("lognormal", "weibull") and values.min() <= 0:
        raise InputError(f"a {distribution} fit needs positive values, but one is {values.min():g}")
    count = len(values)
    mean, std = float(values.mean()), float(values.std(ddof=1))
    labels = None if batches is None else as_labels(batches, len(values), "batches")
    if by_batch := _fit_batches(values, labels):
        mean, std = by_batch.mean, np.sqrt(by_batch.shared_variance + by_batch.within_variance)
    if not predictive:
        return BY_NAME[distribution](mean=mean, std=std)

    normal_values = values if distribution == "normal" else np.log(values)
    student = stats.t(
        count - 1, normal_values.mean(), normal_values.std(ddof=1) * np.sqrt(1 + 1 / count)
    )
    source = f"{count} results"
    if by_batch := _fit_batches(normal_values, labels):
        new_batch = by_batch.predictive()
        student = stats.t(new_batch.degrees_of_freedom, new_batch.location, new_batch.scale)
        source += " in batches"
    description = f"{distribution} predictive from {source}, mean {mean:g}, std {std:g}"
    return Distribution(
        description, mean, student if distribution == "normal" else Exponential(student)
    )


def _fit_batches(values: Floats, labels: NDArray | None) -> VarianceComponents | None:
    """Fit the scatter between and within batches; None with one batch, or one value in each."""
    if labels is None or len(set(labels)) in (1, len(labels)):
        return None
    if not can_fit(values, labels):
        raise InputError("the values never vary within a batch; are the rows repeated?")
    return fit_grouped(values, labels)
