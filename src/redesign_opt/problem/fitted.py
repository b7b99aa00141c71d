"""A distribution from test results."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.measurements.groupings import as_labels
from redesign_opt.measurements.model_error.components import Components, can_fit, fit_grouped
from redesign_opt.problem.distributions import BY_NAME, Distribution
from redesign_opt.problem.transformed import Exponential


def fitted_distribution(
    values: ArrayLike,
    distribution: str = "normal",
    *,
    predictive: bool = False,
    batches: ArrayLike | None = None,
) -> Distribution:
    """The named distribution with the mean and the standard deviation of `values`.

    With `predictive`, it is the distribution of one more result instead: Student's t, on the
    values or on their logarithms. Its longer tails count how uncertain the moments are.
    With `batches`, a label for each value, it is the distribution of a result of a new batch.
    """
    known = ["normal", "lognormal"] + ([] if predictive else ["weibull", "gumbel"])
    validate.one_of("the distribution fitted to data", distribution, known)
    values = np.asarray(values, dtype=float).ravel()
    if len(values) < 3 or not np.isfinite(values).all() or np.ptp(values) == 0:
        raise InputError("fitting a distribution needs at least 3 numbers that are not all equal")
    if distribution in ("lognormal", "weibull") and values.min() <= 0:
        raise InputError(f"a {distribution} fit needs positive values, but one is {values.min():g}")
    mean, std, count = float(values.mean()), float(values.std(ddof=1)), len(values)
    labels = None if batches is None else as_labels(batches, len(values), "batches")
    if by_batch := _fit_batches(values, labels):
        mean, std = by_batch.mean, np.sqrt(by_batch.shared_variance + by_batch.within_variance)
    if not predictive:
        return BY_NAME[distribution](mean=mean, std=std)
    scaled = values if distribution == "normal" else np.log(values)
    student = stats.t(count - 1, scaled.mean(), scaled.std(ddof=1) * np.sqrt(1 + 1 / count))
    source = f"{count} results"
    if by_batch := _fit_batches(scaled, labels):
        new = by_batch.predictive()
        student = stats.t(new.degrees_of_freedom, new.location, new.scale)
        source += " in batches"
    description = f"{distribution} predictive from {source}, mean {mean:g}, std {std:g}"
    return Distribution(
        description, mean, student if distribution == "normal" else Exponential(student)
    )


def _fit_batches(values: Floats, labels: NDArray | None) -> Components | None:
    """The scatter between and within batches; None with one batch, or one value in each."""
    if labels is None or len(set(labels)) in (1, len(labels)):
        return None
    if not can_fit(values, labels):
        raise InputError("the values never vary within a batch; are the rows repeated?")
    return fit_grouped(values, labels)
