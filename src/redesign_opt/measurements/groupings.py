"""Splitting values by their labels, and testing whether the groups differ."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.measurements.assumptions import AssumptionTest
from redesign_opt.measurements.distributions.models import SIGNIFICANCE
from redesign_opt.measurements.inputs import are_tied
from redesign_opt.validate import LARGEST

BETWEEN_BATCHES = 0.025  # the significance level of CMH-17-1G
MAX_GROUPS = 1000


def as_labels(labels: ArrayLike, count: int, what: str) -> NDArray:
    """Return a label for each of `count` values, as text. Messages call them `what`."""
    array = np.asarray(labels, dtype=object)
    if array.shape != (count,):
        raise InputError(f"{what} must be a list with a label for each of the {count} values")
    if any(label is None or str(label) in ("", "nan", "<NA>") for label in array):
        raise InputError(f"{what} has a blank; every value needs a label")
    texts = array.astype(str)
    if len(set(texts)) > MAX_GROUPS:
        raise InputError(f"{what} has more than the limit of {MAX_GROUPS:,} different labels")
    return texts


def split(values: NDArray, labels: Sequence[str] | NDArray) -> dict[str, NDArray]:
    """Return the values of each label, in the order in which the labels first appear."""
    rows_by_label: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        rows_by_label.setdefault(str(label), []).append(row)
    return {label: values[rows] for label, rows in rows_by_label.items()}


def can_compare(groups: Sequence[Floats]) -> bool:
    """Return whether there are enough groups, and enough unlike values, to test a difference."""
    count = sum(map(len, groups))
    return count > max(len(groups), 3) and len(groups) > 1 and not are_tied(np.concatenate(groups))


def same_distribution(groups: Sequence[Floats]) -> float:
    """Return the p-value of the k-sample Anderson-Darling test, clipped to 0.001 to 0.25."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that the p-value is clipped
        return float(stats.anderson_ksamp(groups).pvalue)


def same_mean(groups: Sequence[Floats]) -> float:
    """Return the p-value of the one-way analysis of variance."""
    between, within = mean_squares(groups)
    if within <= 1e-20 * between:  # no scatter within the groups, but for rounding
        return 0.0
    degrees_within = sum(map(len, groups)) - len(groups)
    return float(stats.f.sf(between / within, len(groups) - 1, degrees_within))


def same_scatter(groups: Sequence[Floats]) -> float | None:
    """Return the p-value of Levene's test about the medians, or None if it cannot tell."""
    groups = [group for group in groups if len(group) >= 3]
    # With three values in each, the statistic is at most 4, which needs five groups to count.
    fewest = 5 if all(len(group) == 3 for group in groups) else 2
    if len(groups) < fewest:
        return None
    with np.errstate(all="ignore"):
        p_value = float(stats.levene(*groups).pvalue)
    return None if np.isnan(p_value) else p_value


def check_equal_scatter(groups: Sequence[Floats], what: str) -> AssumptionTest:
    """Test that the groups scatter alike. The finding calls them `what`."""
    p_value = same_scatter(groups)
    if p_value is None:
        return AssumptionTest(
            "equal_scatter", None, f"the {what} are too few or small to compare in scatter"
        )
    held = p_value >= SIGNIFICANCE
    finding = f"the {what} scatter alike" if held else f"some {what} scatter more than others"
    return AssumptionTest("equal_scatter", held, finding, p_value)


def mean_squares(groups: Sequence[Floats]) -> tuple[float, float]:
    """Return the mean squares between the groups and within them."""
    values = np.concatenate(groups)
    mean = values.mean()
    between = sum(len(group) * (group.mean() - mean) ** 2 for group in groups)
    within = sum(len(group) * group.var() for group in groups)
    return float(between / (len(groups) - 1)), float(within / (len(values) - len(groups)))


def differ_by(
    values: Floats,
    labels: NDArray,
    batches: Sequence[str] | None,
    conditions: Sequence[str] | None,
) -> bool:
    """Return whether the values differ by these labels, beyond what batch and condition explain."""
    # A column with over two labels for every three values names specimens, not groups of them.
    most_labels = min(2 * len(labels) / 3, MAX_GROUPS)
    if not 1 < len(set(labels)) <= most_labels or np.abs(values).max() >= LARGEST:
        return False
    p_values = []
    rows_by_condition = split(np.arange(len(values)), conditions or [""] * len(values))
    for rows in rows_by_condition.values():
        for comparison in _comparisons(values, labels, batches, rows):
            groups = list(comparison.values())
            if can_compare(groups):
                p_values.append(min(same_mean(groups), same_distribution(groups)))
    # Bonferroni's correction, since every comparison is a chance of a false alarm.
    return bool(p_values) and min(p_values) * len(p_values) < BETWEEN_BATCHES


def _comparisons(
    values: Floats, labels: NDArray, batches: Sequence[str] | None, rows: NDArray
) -> list[dict[str, NDArray]]:
    """Return the ways to split these rows by label that no difference of batches can explain."""
    if batches is None:
        return [split(values[rows], labels[rows])]
    batch_rows = split(rows, [batches[row] for row in rows]).values()
    comparisons = [split(values[batch], labels[batch]) for batch in batch_rows]
    labels_whole_batches = all(len(set(labels[batch])) == 1 for batch in batch_rows)
    if labels_whole_batches:
        means = np.array([values[batch].mean() for batch in batch_rows])
        comparisons.append(split(means, [labels[batch[0]] for batch in batch_rows]))
    return comparisons
