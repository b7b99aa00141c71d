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
    """Basis values for each condition. `checks` are those that decided whether to pool them."""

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
    """Basis values of strengths with a condition each, such as a temperature, by CMH-17-1G.

    The conditions are pooled, by standard deviation or else by cv, if the batches are alike in
    each, the values are normal and the conditions scatter alike. Otherwise each stands alone, as
    in `basis_values`. A condition with no scatter is left out, with a warning.
    """
    values = as_array(values, "values")
    labels = groupings.as_labels(conditions, len(values), "conditions")
    lots = None if batches is None else groupings.as_labels(batches, len(values), "batches")
    results, warnings = {}, []
    for name, rows in groupings.split(np.arange(len(values)), labels).items():
        if are_tied(values[rows]):
            warnings.append(f"{name}: left out, since it takes two unlike values to show a scatter")
        else:
            own_lots = None if lots is None else lots[rows]
            results[name] = basis_values(values[rows], batches=own_lots, modified_cv=modified_cv)
    if not results:
        raise InputError("no condition has two unlike values, so their scatter is unknown")
    checks: tuple[AssumptionTest, ...] = ()
    if len(results) > 1:
        results, checks = _pool(results, modified_cv)
    warnings += [f"{name}: {note}" for name, own in results.items() for note in own.warnings]
    return ConditionBasisValues(frozendict(results), checks, tuple(warnings))


def _pool(
    alone: dict[str, BasisValues], modified_cv: bool
) -> tuple[dict[str, BasisValues], tuple[AssumptionTest, ...]]:
    samples = [widened(own.values) if modified_cv else own.values for own in alone.values()]
    residuals = [sample - sample.mean() for sample in samples]
    is_positive = all(sample.min() > 0 for sample in samples)
    relative = [sample / sample.mean() - 1 for sample in samples] if is_positive else []

    batches = _check_batches(alone)
    normal = _check_normal(np.concatenate(relative or residuals))
    same_sd = _check_scatter("equal_sd", "standard deviation", residuals)
    same_cv = _check_scatter("equal_cv", "cv", relative)
    may_pool, method = batches.held is not False and normal.held, None
    if may_pool:
        method = "pooled_sd" if same_sd.held else "pooled_cv" if same_cv.held else None

    degrees = sum(map(len, samples)) - len(samples)
    std, cv = (math.sqrt(sum(x @ x for x in own) / degrees) for own in (residuals, relative))
    sd_note, cv_note = (
        "pooling fails its checks" if not (may_pool and same.held) else "modified cv" * modified_cv
        for same in (same_sd, same_cv)
    )
    pooled = {}
    for name, own in alone.items():
        factors = [tolerance_factor(own.n, share, CONFIDENCE, degrees) for share in SHARES.values()]
        a, b = (own.mean - factor * std for factor in factors)
        by_sd, by_cv = Basis(a, b, sd_note), Basis(None, None, "needs positive values")
        if is_positive:
            a, b = (own.mean * (1 - factor * cv) for factor in factors)
            by_cv = Basis(a, b, cv_note)
        own = replace(own, pooled_sd=by_sd, pooled_cv=by_cv)
        pooled[name] = recommend(own, method) if method else own
    return pooled, (batches, normal, same_sd, same_cv)


def _check_batches(results: Mapping[str, BasisValues]) -> AssumptionTest:
    if unlike := [name for name, own in results.items() if own.method == "anova"]:
        return AssumptionTest("batches_alike", False, f"the batches differ in {', '.join(unlike)}")
    if all(own.anova.b is None for own in results.values()):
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
