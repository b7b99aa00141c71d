"""Checks of what learning assumes about records of past tests."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from redesign_opt.arrays import Floats
from redesign_opt.files.tables import list_rows
from redesign_opt.measurements.assumptions import AssumptionTest
from redesign_opt.measurements.distributions.models import (
    LEAST_TO_CHECK,
    SIGNIFICANCE,
    find_outliers,
    fit_models,
)
from redesign_opt.measurements.groupings import check_equal_scatter, split
from redesign_opt.measurements.inputs import are_tied
from redesign_opt.measurements.model_error.components import Components
from redesign_opt.measurements.model_error.records import Records

_MOST_LABELS = 100  # a column with more is no list of kinds


class Residuals:
    """The records less their mean, made independent and of one variance if the model holds."""

    def __init__(self, records: Records, groups: NDArray, fit: Components) -> None:
        self.names, self.index, self.sizes = np.unique(
            groups, return_inverse=True, return_counts=True
        )
        self.rows = np.array(records.rows)
        self.errors = records.log_ratios - fit.mean
        mean_variances = fit.shared_variance + fit.within_variance / self.sizes
        self._removed = 1 - np.sqrt(fit.within_variance / self.sizes / mean_variances)
        self.of_records = self.decorrelate(self.errors) / np.sqrt(fit.within_variance)
        self.of_groups = self.group_means(self.errors) / np.sqrt(mean_variances)

    def group_means(self, values: Floats) -> Floats:
        return np.bincount(self.index, values) / self.sizes

    def decorrelate(self, values: Floats) -> Floats:
        """Take off as much of each group's mean as makes least squares right for the groups."""
        return values - (self._removed * self.group_means(values))[self.index]


def check_records(
    records: Records, others: Mapping[str, NDArray], groups: NDArray, fit: Components
) -> tuple[AssumptionTest, ...]:
    """Every check. `groups` are those that were fitted: one a record, if none could be."""
    residuals = Residuals(records, groups, fit)
    checks = [_normality("distribution", residuals.of_records, "records"), _outliers(residuals)]
    if residuals.sizes.max() > 1:
        checks += [
            _normality("group_distribution", residuals.of_groups, "groups"),
            _outlying_groups(residuals),
            check_equal_scatter(list(split(residuals.errors, groups).values()), "groups"),
        ]
    checks.append(_trend_with_prediction(records, residuals))
    return (*checks, *_trends_with_columns(others, residuals))


def _normality(name: str, values: Floats, what: str) -> AssumptionTest:
    if len(values) < LEAST_TO_CHECK or are_tied(values):
        return AssumptionTest(name, None, f"a lognormal cannot be checked on so few unlike {what}")
    fit = fit_models(np.sort(values))["normal"]
    if not fit.rejected:
        return AssumptionTest(name, True, f"the {what} fit a lognormal factor", fit.p_value)
    finding = f"the {what} reject a lognormal factor, on whose tail p_f rests"
    return AssumptionTest(name, False, finding, fit.p_value)


def _outliers(residuals: Residuals) -> AssumptionTest:
    far = np.isin(residuals.of_records, find_outliers(residuals.of_records))
    if not far.any():
        return AssumptionTest("outliers", True, "no record is an outlier")
    rows = list_rows(residuals.rows[far].tolist())
    return AssumptionTest("outliers", False, f"possible outliers, which are kept: {rows}")


def _outlying_groups(residuals: Residuals) -> AssumptionTest:
    far = np.isin(residuals.of_groups, find_outliers(residuals.of_groups))
    if not far.any():
        return AssumptionTest("group_outliers", True, "no group is an outlier")
    names = ", ".join(residuals.names[far][:10])
    return AssumptionTest(
        "group_outliers", False, f"possibly outlying groups, which are kept: {names}"
    )


def _trend_with_prediction(records: Records, residuals: Residuals) -> AssumptionTest:
    found = _regress(residuals, np.log(records.predicted)[:, None])
    if found is None:
        return AssumptionTest("trend", None, "the predictions vary too little to show a trend")
    (slope,), p_value = found
    if p_value >= SIGNIFICANCE:
        return AssumptionTest("trend", True, "no trend with the predicted value", p_value)
    change = np.expm1(np.clip(slope * np.ptp(np.log(records.predicted)), -50, 50))
    finding = (
        f"the factor changes by {change:+.0%} from the least prediction to the greatest; "
        "learn from records like your part"
    )
    return AssumptionTest("trend", False, finding, p_value)


def _trends_with_columns(
    others: Mapping[str, NDArray], residuals: Residuals
) -> list[AssumptionTest]:
    p_values = {
        name: found[1]
        for name, values in others.items()
        if (terms := _terms(values, residuals.errors)) is not None
        and (found := _regress(residuals, terms))
    }
    checks = []
    for name, p_value in p_values.items():
        p_value = min(1.0, p_value * len(p_values))  # Bonferroni: many columns, many chances
        held = p_value >= SIGNIFICANCE
        finding = f"no trend with '{name}'"
        if not held and others[name].dtype.kind == "f":
            finding = f"the factor varies with '{name}'; learn from records like your part"
        elif not held:
            finding = f"the factor differs by '{name}'; group by it, or choose rows with where"
        checks.append(AssumptionTest(f"trend:{name}", held, finding, p_value))
    return checks


def _terms(values: NDArray, errors: Floats) -> Floats | None:
    """A column as regressors: its ranks if it holds numbers, or else a flag for each label."""
    if values.dtype.kind != "f":
        labels = np.unique(values)
        if not 1 < len(labels) <= min(len(values) / 2, _MOST_LABELS):
            return None
        return (values[:, None] == labels[1:]).astype(float)
    known = ~np.isnan(values)
    if len(np.unique(values[known])) < 2:
        return None
    ranks = np.full(len(values), (known.sum() + 1) / 2)
    ranks[known] = stats.rankdata(values[known])
    restates_the_ratio = abs(np.corrcoef(ranks, stats.rankdata(errors))[0, 1]) > 0.995
    return None if restates_the_ratio else ranks[:, None]


def _regress(residuals: Residuals, terms: Floats) -> tuple[list[float], float] | None:
    """The slopes of the errors on the terms, and the p-value of the F test that all are zero."""
    columns = [np.ones(len(terms)), *(terms - terms.mean(axis=0)).T]
    design = np.column_stack([residuals.decorrelate(column) for column in columns])
    errors = residuals.decorrelate(residuals.errors)
    slopes, _, rank, _ = np.linalg.lstsq(design, errors, rcond=1e-10)
    spare = len(errors) - rank
    if rank < 2 or spare < 1:
        return None
    left = max(np.sum((errors - design @ slopes) ** 2), 1e-200)
    statistic = (errors @ errors - left) / (rank - 1) / (left / spare)
    return slopes[1:].tolist(), float(stats.f.sf(statistic, rank - 1, spare))
