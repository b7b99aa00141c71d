"""Basis values of several conditions, which share their scatter if CMH-17-1G lets them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from frozendict import frozendict
from numpy.typing import ArrayLike

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.measurements import groupings
from redesign_opt.measurements.assumptions import AssumptionTest
from redesign_opt.measurements.basis.batches import widened
from redesign_opt.measurements.basis.values import (
    CONFIDENCE,
    NOT_POSITIVE,
    SHARES,
    Basis,
    BasisValues,
    basis_values,
    recommend,
)
from redesign_opt.measurements.distributions import models
from redesign_opt.measurements.distributions.normal import tolerance_factor
from redesign_opt.measurements.inputs import are_tied, as_array


@dataclass(frozen=True, eq=False)
class ConditionBasisValues:
    """Basis values for each of several test conditions.

    Attributes:
        conditions: The basis values of each condition, by its label.
        checks: The tests that decided whether to pool the conditions.
        warnings: Those of every condition, each with its label in front.
    """

    conditions: Mapping[str, BasisValues]
    checks: tuple[AssumptionTest, ...]
    warnings: tuple[str, ...]


def basis_by_condition(
    values: ArrayLike,
    conditions: ArrayLike,
    *,
    batches: ArrayLike | None = None,
    modified_cv: bool = False,
) -> ConditionBasisValues:
    """Find the basis values of strengths in several conditions, by CMH-17-1G.

    The conditions are pooled, by standard deviation or else by cv, if the batches are alike in
    each, the values are normal and the conditions scatter alike. Otherwise each stands alone, as
    in `basis_values`. A condition with no scatter is left out, with a warning.

    Args:
        values: The test results.
        conditions: The label of each value's condition, such as a temperature.
        batches: The label of each value's batch.
        modified_cv: Raise a low scatter, as in `basis_values`.

    Returns:
        The basis values of each condition.

    Raises:
        InputError: If a label is missing, or no condition has two unlike values.
    """
    values = as_array(values, "values")
    labels = groupings.as_labels(conditions, len(values), "conditions")
    batch_labels = None if batches is None else groupings.as_labels(batches, len(values), "batches")
    results = {}
    warnings = []
    for name, rows in groupings.split(np.arange(len(values)), labels).items():
        if are_tied(values[rows]):
            warnings.append(f"{name}: left out, since it takes two unlike values to show a scatter")
        else:
            its_batches = None if batch_labels is None else batch_labels[rows]
            results[name] = basis_values(values[rows], batches=its_batches, modified_cv=modified_cv)
    if not results:
        raise InputError("no condition has two unlike values, so their scatter is unknown")
    checks: tuple[AssumptionTest, ...] = ()
    if len(results) > 1:
        results, checks = _pool(results, modified_cv)
    for name, result in results.items():
        warnings += [f"{name}: {warning}" for warning in result.warnings]
    return ConditionBasisValues(frozendict(results), checks, tuple(warnings))


def _pool(
    alone: dict[str, BasisValues], modified_cv: bool
) -> tuple[dict[str, BasisValues], tuple[AssumptionTest, ...]]:
    """Add each condition's pooled basis values, and recommend them if the checks allow it."""
    samples = [
        widened(result.values) if modified_cv else result.values for result in alone.values()
    ]
    residuals = [sample - sample.mean() for sample in samples]
    is_positive = all(sample.min() > 0 for sample in samples)
    relative_residuals = [sample / sample.mean() - 1 for sample in samples] if is_positive else []

    batches = _check_batches(alone)
    normal = _check_normal(np.concatenate(relative_residuals or residuals))
    same_sd = _check_scatter("equal_sd", "standard deviation", residuals)
    same_cv = _check_scatter("equal_cv", "cv", relative_residuals)
    may_pool = batches.held is not False and normal.held
    may_pool_sd = bool(may_pool and same_sd.held)
    may_pool_cv = bool(may_pool and same_cv.held)

    degrees = sum(map(len, samples)) - len(samples)
    std = _pooled_std(residuals, degrees)
    cv = _pooled_std(relative_residuals, degrees)
    sd_note = _pooling_note(may_pool_sd, modified_cv)
    cv_note = _pooling_note(may_pool_cv, modified_cv)
    pooled = {}
    for name, result in alone.items():
        k_a = tolerance_factor(result.n, SHARES["a"], CONFIDENCE, degrees)
        k_b = tolerance_factor(result.n, SHARES["b"], CONFIDENCE, degrees)
        by_sd = Basis(result.mean - k_a * std, result.mean - k_b * std, sd_note)
        by_cv = NOT_POSITIVE
        if is_positive:
            by_cv = Basis(result.mean * (1 - k_a * cv), result.mean * (1 - k_b * cv), cv_note)
        result = replace(result, pooled_sd=by_sd, pooled_cv=by_cv)
        if may_pool_sd:
            result = recommend(result, "pooled_sd")
        elif may_pool_cv:
            result = recommend(result, "pooled_cv")
        pooled[name] = result
    return pooled, (batches, normal, same_sd, same_cv)


def _pooled_std(residuals: Sequence[Floats], degrees: int) -> float:
    return math.sqrt(sum(sample @ sample for sample in residuals) / degrees)


def _pooling_note(may_pool: bool, modified_cv: bool) -> str:
    if not may_pool:
        return "pooling fails its checks"
    return "modified cv" if modified_cv else ""


def _check_batches(results: Mapping[str, BasisValues]) -> AssumptionTest:
    if unlike := [name for name, result in results.items() if result.method == "anova"]:
        return AssumptionTest("batches_alike", False, f"the batches differ in {', '.join(unlike)}")
    if all(result.anova.b is None for result in results.values()):
        return AssumptionTest("batches_alike", None, "there are no batches to compare")
    return AssumptionTest("batches_alike", True, "no condition has batches that differ")


def _check_normal(values: Floats) -> AssumptionTest:
    fit = models.fit_models(np.sort(values))["normal"]
    if fit.p_value is None:
        return AssumptionTest("normal", None, "too few values to check that they are normal")
    finding = f"together, the values {'reject' if fit.rejected else 'fit'} a normal distribution"
    return AssumptionTest("normal", not fit.rejected, finding, fit.p_value, fit.anderson_darling)


def _check_scatter(name: str, measure: str, samples: Sequence[Floats]) -> AssumptionTest:
    p_value = groupings.same_scatter(samples)
    if p_value is None or min(map(len, samples)) < 3:
        return AssumptionTest(name, None, f"the conditions cannot be compared by {measure}")
    held = p_value >= models.SIGNIFICANCE
    finding = f"the conditions {'are alike' if held else 'differ'} in {measure}"
    return AssumptionTest(name, held, finding, p_value)
