"""The batches of one condition, by CMH-17-1G: whether they differ, and the limit if they do."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import stats

from redesign_opt.arrays import Floats
from redesign_opt.measurements import groupings
from redesign_opt.measurements.assumptions import AssumptionTest
from redesign_opt.measurements.distributions import models
from redesign_opt.measurements.distributions.normal import tolerance_factor
from redesign_opt.measurements.inputs import are_tied


def check_outliers(batches: Mapping[str, Floats]) -> AssumptionTest:
    """Test each batch for outliers."""
    findings = []
    for name, values in batches.items():
        if outliers := models.find_outliers(values):
            findings.append(f"{models.list_values(outliers)} in batch {name}")
    if not findings:
        return AssumptionTest("outliers_in_batches", True, "no outlier within a batch")
    listed = "; ".join(findings[: models.MOST_LISTED])
    return AssumptionTest("outliers_in_batches", False, f"possible outliers, kept: {listed}")


def check_alike(batches: Sequence[Floats]) -> AssumptionTest:
    """Test that the batches are of one population: k-sample Anderson-Darling, at 2.5%."""
    if not groupings.can_compare(batches):
        return AssumptionTest(
            "batches_alike", None, "too few batches, or values in each, to compare them"
        )
    p_value = groupings.same_distribution(batches)
    statistic = _handbook_statistic(batches)
    held = p_value >= groupings.BETWEEN_BATCHES
    finding = f"the batches {'are alike' if held else 'differ'}: Anderson-Darling {statistic:.3f}"
    if p_value in (0.001, 0.25):  # the ends of the test's table
        finding += f" (p {'>' if held else '<'} {p_value})"
        return AssumptionTest("batches_alike", held, finding, None, statistic)
    return AssumptionTest("batches_alike", held, finding, p_value, statistic)


def _handbook_statistic(batches: Sequence[Floats]) -> float:
    """Return Scholz and Stephens' (1987) midrank statistic over k - 1. scipy standardises it."""
    distinct, ties = np.unique(np.concatenate(batches), return_counts=True)
    n = ties.sum()
    below = np.cumsum(ties) - ties / 2
    weights = ties / (below * (n - below) - n * ties / 4)
    total = 0.0
    for batch in map(np.sort, batches):
        below_in_batch = (
            batch.searchsorted(distinct, "left") + batch.searchsorted(distinct, "right")
        ) / 2
        total += weights @ (n * below_in_batch - len(batch) * below) ** 2 / len(batch)
    return float(total * (n - 1) / n**2 / (len(batches) - 1))


def anova_limit(batches: Sequence[Floats], share: float, confidence: float) -> float:
    """Return the lower tolerance limit for a value of a new batch (Vangel 1992)."""
    values = np.concatenate(batches)
    sizes = np.array([len(batch) for batch in batches])
    between, within = groupings.mean_squares(batches)
    effective_size = (len(values) - sizes @ sizes / len(values)) / (len(batches) - 1)
    std = math.sqrt((between + (effective_size - 1) * within) / effective_size)
    # The factor lies between that for so many values and that for so many batches.
    for_values = tolerance_factor(len(values), share, confidence)
    for_batches = tolerance_factor(len(batches), share, confidence)
    larger = max(between, within)
    least_weight = 1 / math.sqrt(effective_size)
    weight = math.sqrt(larger / (larger + (effective_size - 1) * within))
    factor = for_values + (for_batches - for_values) * (weight - least_weight) / (1 - least_weight)
    return float(values.mean() - factor * std)


def modified_std(values: Floats) -> float:
    """Return the standard deviation at the modified cv, the largest of 6%, cv / 2 + 4% and cv."""
    cv = stats.variation(values, ddof=1)
    return float(values.mean() * max(0.06, cv / 2 + 0.04, cv))


def widened(values: Floats) -> Floats:
    """Return the values, spread about their mean to the modified cv."""
    if are_tied(values):
        return values
    return values.mean() + (values - values.mean()) * modified_std(values) / values.std(ddof=1)


def widened_batches(batches: Sequence[Floats]) -> list[Floats]:
    """Widen each batch, then rescale all about their means to the whole's modified cv."""
    values = np.concatenate(batches)
    wide = [widened(batch) for batch in batches]
    between = sum(len(batch) * (batch.mean() - values.mean()) ** 2 for batch in batches)
    target_within = max((len(values) - 1) * modified_std(values) ** 2 - between, 0)
    within = sum(len(batch) * batch.var() for batch in wide)
    stretch = math.sqrt(target_within / within) if within else 1
    return [batch.mean() + stretch * (batch - batch.mean()) for batch in wide]
