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
    MOST_LISTED,
    SIGNIFICANCE,
    find_outliers,
    fit_models,
)
from redesign_opt.measurements.groupings import check_equal_scatter, split
from redesign_opt.measurements.inputs import are_tied
from redesign_opt.measurements.model_error.components import VarianceComponents
from redesign_opt.measurements.model_error.records import Records

_MOST_LABELS = 100  # a column with more is no list of kinds
# A column whose ranks correlate so closely with the errors' is only the ratio written another way.
_SAME_RANKS = 0.995


class Residuals:
    """The records' errors less their mean, made independent and of one variance if the model holds.

    Attributes:
        names: The name of each group.
        sizes: The number of records in each group.
        index: The group of each record, as a position in `names`.
        rows: The row of each record in the file.
        errors: Each record's log ratio, or its offset, less the mean.
        of_records: The standardised residual of each record.
        of_groups: The standardised residual of each group's mean.
    """

    def __init__(self, records: Records, groups: NDArray, fit: VarianceComponents) -> None:
        self.names, self.index, self.sizes = np.unique(
            groups, return_inverse=True, return_counts=True
        )
        self.rows = np.array(records.rows)
        self.errors = records.errors - fit.mean
        mean_variances = fit.shared_variance + fit.within_variance / self.sizes
        self._share_of_mean = 1 - np.sqrt(fit.within_variance / self.sizes / mean_variances)
        self.of_records = self.decorrelate(self.errors) / np.sqrt(fit.within_variance)
        self.of_groups = self.group_means(self.errors) / np.sqrt(mean_variances)

    def group_means(self, values: Floats) -> Floats:
        """Return each group's mean of values that have an entry for each record."""
        return np.bincount(self.index, values) / self.sizes

    def decorrelate(self, values: Floats) -> Floats:
        """Take off as much of each group's mean as makes least squares right for the groups."""
        return values - (self._share_of_mean * self.group_means(values))[self.index]


def check_records(
    records: Records, other_columns: Mapping[str, NDArray], groups: NDArray, fit: VarianceComponents
) -> tuple[AssumptionTest, ...]:
    """Test every assumption. `groups` are those that were fitted; each may be a single record."""
    residuals = Residuals(records, groups, fit)
    checks = [
        _check_normality("distribution", residuals.of_records, "records", records),
        _check_outliers(residuals),
    ]
    if residuals.sizes.max() > 1:
        checks += [
            _check_normality("group_distribution", residuals.of_groups, "groups", records),
            _check_outlying_groups(residuals),
            check_equal_scatter(list(split(residuals.errors, groups).values()), "groups"),
        ]
    checks.append(_check_trend_with_prediction(records, residuals))
    return (*checks, *_check_trends_with_columns(other_columns, residuals, records.error_name))


def _check_normality(name: str, values: Floats, what: str, records: Records) -> AssumptionTest:
    family = "normal" if records.offset else "lognormal"
    if len(values) < LEAST_TO_CHECK or are_tied(values):
        return AssumptionTest(name, None, f"a {family} cannot be checked on so few unlike {what}")
    fit = fit_models(np.sort(values))["normal"]
    if not fit.rejected:
        return AssumptionTest(
            name, True, f"the {what} fit a {family} {records.error_name}", fit.p_value
        )
    finding = f"the {what} reject a {family} {records.error_name}, on whose tail p_f rests"
    return AssumptionTest(name, False, finding, fit.p_value)


def _check_outliers(residuals: Residuals) -> AssumptionTest:
    is_outlier = np.isin(residuals.of_records, find_outliers(residuals.of_records))
    if not is_outlier.any():
        return AssumptionTest("outliers", True, "no record is an outlier")
    rows = list_rows(residuals.rows[is_outlier].tolist())
    return AssumptionTest("outliers", False, f"possible outliers, which are kept: {rows}")


def _check_outlying_groups(residuals: Residuals) -> AssumptionTest:
    is_outlier = np.isin(residuals.of_groups, find_outliers(residuals.of_groups))
    if not is_outlier.any():
        return AssumptionTest("group_outliers", True, "no group is an outlier")
    names = ", ".join(residuals.names[is_outlier][:MOST_LISTED])
    return AssumptionTest(
        "group_outliers", False, f"possibly outlying groups, which are kept: {names}"
    )


def _check_trend_with_prediction(records: Records, residuals: Residuals) -> AssumptionTest:
    predictions = records.predicted if records.offset else np.log(records.predicted)
    # Scaled to about 1, or predictions of an extreme size would upset the regression's rank.
    size = (np.abs(predictions).max() or 1) if records.offset else 1
    regression = _regress(residuals, predictions[:, None] / size)
    if regression is None:
        return AssumptionTest("trend", None, "the predictions vary too little to show a trend")
    (slope,), p_value = regression
    if p_value >= SIGNIFICANCE:
        return AssumptionTest("trend", True, "no trend with the predicted value", p_value)
    change = slope * np.ptp(predictions) / size
    if records.offset:
        amount = f"{change:+.3g} {records.unit}".rstrip()
    else:
        amount = f"{np.expm1(np.clip(change, -50, 50)):+.0%}"
    finding = (
        f"the {records.error_name} changes by {amount} from the least prediction to the greatest; "
        "learn from records like your part"
    )
    return AssumptionTest("trend", False, finding, p_value)


def _check_trends_with_columns(
    other_columns: Mapping[str, NDArray], residuals: Residuals, error_name: str
) -> list[AssumptionTest]:
    """Test whether the error depends on each other column of the table."""
    p_values = {}
    for name, values in other_columns.items():
        regressors = _regressors(values, residuals.errors)
        regression = None if regressors is None else _regress(residuals, regressors)
        if regression is not None:
            _, p_values[name] = regression
    checks = []
    for name, p_value in p_values.items():
        p_value = min(1.0, p_value * len(p_values))  # Bonferroni: many columns, many chances
        held = p_value >= SIGNIFICANCE
        finding = f"no trend with '{name}'"
        if not held and other_columns[name].dtype.kind == "f":
            finding = f"the {error_name} varies with '{name}'; learn from records like your part"
        elif not held:
            finding = (
                f"the {error_name} differs by '{name}'; group by it, or choose rows with where"
            )
        checks.append(AssumptionTest(f"trend:{name}", held, finding, p_value))
    return checks


def _regressors(values: NDArray, errors: Floats) -> Floats | None:
    """Return a column as regressors: its ranks if it holds numbers, or a flag for each label."""
    if values.dtype.kind != "f":
        labels = np.unique(values)
        if not 1 < len(labels) <= min(len(values) / 2, _MOST_LABELS):
            return None
        return (values[:, None] == labels[1:]).astype(float)
    known = ~np.isnan(values)
    if len(np.unique(values[known])) < 2:
        return None
    ranks = np.full(len(values), (known.sum() + 1) / 2)  # a blank gets the middle rank
    ranks[known] = stats.rankdata(values[known])
    restates_the_ratio = abs(np.corrcoef(ranks, stats.rankdata(errors))[0, 1]) > _SAME_RANKS
    return None if restates_the_ratio else ranks[:, None]


def _regress(residuals: Residuals, regressors: Floats) -> tuple[list[float], float] | None:
    """Return the slopes of the errors on the regressors, and the p-value of their F test."""
    columns = [np.ones(len(regressors)), *(regressors - regressors.mean(axis=0)).T]
    design = np.column_stack([residuals.decorrelate(column) for column in columns])
    errors = residuals.decorrelate(residuals.errors)
    slopes, _, rank, _ = np.linalg.lstsq(design, errors, rcond=1e-10)
    degrees = len(errors) - rank
    if rank < 2 or degrees < 1:
        return None
    residual_squares = max(np.sum((errors - design @ slopes) ** 2), 1e-200)
    statistic = (errors @ errors - residual_squares) / (rank - 1) / (residual_squares / degrees)
    return slopes[1:].tolist(), float(stats.f.sf(statistic, rank - 1, degrees))
