"""Splitting values by their labels, and testing whether the groups differ."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.measurements.assumptions import Check
from redesign_opt.measurements.distributions.models import SIGNIFICANCE
from redesign_opt.measurements.inputs import LARGEST, are_tied

BETWEEN_BATCHES = 0.025  # the significance level of CMH-17-1G
MAX_GROUPS = 1000


def as_labels(labels: ArrayLike, count: int, what: str) -> NDArray:
    """A label for each of `count` values, as text."""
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
    """The values of each label, in the order in which the labels first appear."""
    places: dict[str, list[int]] = {}
    for place, label in enumerate(labels):
        places.setdefault(str(label), []).append(place)
    return {label: values[own] for label, own in places.items()}


def can_compare(groups: Sequence[Floats]) -> bool:
    count = sum(map(len, groups))
    return count > max(len(groups), 3) and len(groups) > 1 and not are_tied(np.concatenate(groups))


def same_distribution(groups: Sequence[Floats]) -> float:
    """The p-value of the k-sample Anderson-Darling test, which is held to 0.001 to 0.25."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that it is so held
        return float(stats.anderson_ksamp(groups).pvalue)


def same_mean(groups: Sequence[Floats]) -> float:
    """The p-value of the one-way analysis of variance."""
    between, within = mean_squares(groups)
    if within <= 1e-20 * between:
        return 0.0
    return float(stats.f.sf(between / within, len(groups) - 1, sum(map(len, groups)) - len(groups)))


def same_scatter(groups: Sequence[Floats]) -> float | None:
    """The p-value of Levene's test about the medians, or None if it could not tell."""
    groups = [group for group in groups if len(group) >= 3]
    # With three values in each, the statistic is at most 4, which needs five groups to count.
    fewest = 5 if all(len(group) == 3 for group in groups) else 2
    if len(groups) < fewest:
        return None
    with np.errstate(all="ignore"):
        p_value = float(stats.levene(*groups).pvalue)
    return None if np.isnan(p_value) else p_value


def check_equal_scatter(groups: Sequence[Floats], what: str) -> Check:
    p_value = same_scatter(groups)
    if p_value is None:
        return Check(
            "equal_scatter", None, f"the {what} are too few or small to compare in scatter"
        )
    held = p_value >= SIGNIFICANCE
    finding = f"the {what} scatter alike" if held else f"some {what} scatter more than others"
    return Check("equal_scatter", held, finding, p_value)


def mean_squares(groups: Sequence[Floats]) -> tuple[float, float]:
    """The mean squares between the groups and within them."""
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
    """Whether the labels look like a grouping, and explain what batch and condition do not."""
    looks_grouped = 1 < len(set(labels)) <= min(2 * len(labels) / 3, MAX_GROUPS)
    if not looks_grouped or np.abs(values).max() >= LARGEST:
        return False
    comparisons = []
    for rows in split(np.arange(len(values)), conditions or [""] * len(values)).values():
        if batches is None:
            comparisons.append(split(values[rows], labels[rows]))
            continue
        by_batch = split(rows, [batches[row] for row in rows]).values()
        comparisons += [split(values[own], labels[own]) for own in by_batch]
        if all(len(set(labels[own])) == 1 for own in by_batch):  # it groups whole batches
            means = np.array([values[own].mean() for own in by_batch])
            comparisons.append(split(means, [labels[own[0]] for own in by_batch]))
    p_values = [
        min(same_mean(groups), same_distribution(groups))
        for comparison in comparisons
        if can_compare(groups := list(comparison.values()))
    ]
    return bool(p_values) and min(p_values) * len(p_values) < BETWEEN_BATCHES
