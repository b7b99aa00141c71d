"""A distribution from test results."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from redesign_opt.errors import InputError
from redesign_opt.problem import checks
from redesign_opt.problem.distributions import BY_NAME, Distribution
from redesign_opt.problem.transformed import Exponential


def fitted_distribution(
    values: ArrayLike, distribution: str = "normal", *, predictive: bool = False
) -> Distribution:
    """The named distribution with the mean and the standard deviation of `values`.

    With `predictive`, it is the distribution of one more result instead: Student's t, on the
    values or on their logarithms. Its longer tails count how uncertain the moments are.
    """
    known = ["normal", "lognormal"] + ([] if predictive else ["weibull", "gumbel"])
    checks.one_of("the distribution fitted to data", distribution, known)
    values = np.asarray(values, dtype=float).ravel()
    if len(values) < 3 or not np.isfinite(values).all() or np.ptp(values) == 0:
        raise InputError("fitting a distribution needs at least 3 numbers that are not all equal")
    if distribution in ("lognormal", "weibull") and values.min() <= 0:
        raise InputError(f"a {distribution} fit needs positive values, but one is {values.min():g}")
    mean, std, count = float(values.mean()), float(values.std(ddof=1)), len(values)
    if not predictive:
        return BY_NAME[distribution](mean=mean, std=std)
    scaled = values if distribution == "normal" else np.log(values)
    student = stats.t(count - 1, scaled.mean(), scaled.std(ddof=1) * np.sqrt(1 + 1 / count))
    description = f"{distribution} predictive from {count} results, mean {mean:g}, std {std:g}"
    return Distribution(
        description, mean, student if distribution == "normal" else Exponential(student)
    )
