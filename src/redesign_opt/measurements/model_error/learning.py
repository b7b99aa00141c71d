"""A model's error, learnt from what it predicted and what past tests measured.

ln(measured / predicted) = mean + shared (one a group) + own (one a design) + the test's scatter.

For an offset, measured - predicted takes the place of the logarithm.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from frozendict import frozendict
from numpy.typing import NDArray

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.files.tables import read_table
from redesign_opt.measurements.assumptions import AssumptionTest
from redesign_opt.measurements.model_error.backtest import SHARE, Backtest, backtest
from redesign_opt.measurements.model_error.components import (
    StudentT,
    VarianceComponents,
    can_fit,
    fit_grouped,
    fit_ungrouped,
)
from redesign_opt.measurements.model_error.record_checks import check_records
from redesign_opt.measurements.model_error.records import Records, read_records

_FEW_GROUPS = 5  # fewer give the factor very long tails
_WIDE_CORRELATION = 0.5  # an interval wider than this leaves the correlation open
_NO_CORRELATION = (
    "the correlation is taken as 0, so that a test says nothing of a redesign; "
    "evaluate your rule at 1 as well"
)


@dataclass(frozen=True, eq=False)
class LearntModelError:
    """The model's error factor, true over predicted, as past tests show it.

    For a design of a new programme, ln(factor) is `log_mean` + `predictive_scale` × Student's t
    with `degrees_of_freedom`. All standard deviations are of ln(factor).

    An offset, true less predicted, is `mean_offset` + `predictive_scale` × Student's t. The
    standard deviations are then in the records' unit, and `log_mean` is 0.

    Attributes:
        n: The number of records.
        groups: The number of groups, or 0 if none were named.
        log_mean: The mean of ln(factor).
        shared_sd: The scatter that a group shares, or 0 if the groups cannot show it.
        own_sd: The scatter from design to design within a group, less that of the tests.
        correlation: The shared part of the variance.
        predictive_scale: The scale of the t distribution.
        degrees_of_freedom: Those of the t distribution.
        test_cv: The stated scatter of the tests.
        intervals: 90% intervals by attribute name, and under "factor" that of the factor itself;
            or under "offset", that of the offset.
        checks: The tests of what learning assumes.
        backtest: How often the interval held left-out records, or None if there are too few.
        warnings: What to know before using the factor.
        records: The records that it was learnt from.
        mean_offset: The mean of the offset; None if a factor was learnt.
        test_std: The stated scatter of the tests, for an offset.
    """

    n: int
    groups: int
    log_mean: float
    shared_sd: float
    own_sd: float
    correlation: float
    predictive_scale: float
    degrees_of_freedom: float
    test_cv: float
    intervals: Mapping[str, tuple[float, float]]
    checks: tuple[AssumptionTest, ...]
    backtest: Backtest | None
    warnings: tuple[str, ...]
    records: Records = field(repr=False)
    mean_offset: float | None = None
    test_std: float = 0.0

    @property
    def toml(self) -> str:
        """The lines to paste into a problem file."""
        start = f'model_factor = {{ distribution = "log_t", median = {math.exp(self.log_mean):.5g}'
        if self.mean_offset is not None:
            start = f'model_offset = {{ distribution = "student_t", median = {self.mean_offset:.5g}'
        lines = [
            "[errors]",
            f"{start}, scale = {self.predictive_scale:.4g}, "
            f"degrees_of_freedom = {self.degrees_of_freedom:g} }}",
            f"similarity = {{ correlation = {_rounded_correlation(self.correlation)} }}",
        ]
        if self.test_cv:
            lines.append(
                f'test_factor = {{ distribution = "lognormal", mean = 1, cv = {self.test_cv:g} }}'
            )
        if self.test_std:
            lines.append(
                f'test_offset = {{ distribution = "normal", mean = 0, std = {self.test_std:g} }}'
            )
        return "\n".join(lines)


def learn_model_error(
    path: str | Path,
    *,
    predicted: str,
    measured: str,
    group: str | None = None,
    test_cv: float = 0,
    where: Mapping[str, str | float] | None = None,
    keep_rows: Sequence[int] = (),
    skip_rows: Sequence[int] = (),
    sheet: str | None = None,
    offset: bool = False,
    test_std: float = 0,
) -> LearntModelError:
    """Learn a model's error from two columns of a table of past tests.

    Args:
        path: A text table or a workbook, with a row for each past test.
        predicted: The column of the model's values.
        measured: The column of the tests' values.
        group: The column that names each record's programme or test series.
        test_cv: The scatter of those tests, which is subtracted from the records'. If it exceeds
            their scatter within groups, nothing is subtracted, or the correlation would be 1.
        where: Keep only the rows with these values, by column.
        keep_rows: The numbers of rows that are data, whatever they look like.
        skip_rows: The numbers of rows to leave out.
        sheet: The name of a workbook's sheet.
        offset: Learn an offset from measured - predicted, in place of a factor.
        test_std: With `offset`, in place of `test_cv`: the tests' scatter in the records' unit.

    Returns:
        The distribution of the error factor, or of the offset, with its checks.

    Raises:
        InputError: For fewer than three records, and for a factor, values that are not positive
            or ratios that only unlike units explain.
    """
    test_cv = validate.between("the test's cv", test_cv, 0, 1)
    test_std = validate.non_negative("test_std", test_std)
    validate.instance("offset", offset, bool)
    if (offset and test_cv) or (not offset and test_std):
        raise InputError("the tests' scatter is test_cv for a factor, and test_std for an offset")
    table = read_table(
        path,
        where,
        keep_rows=keep_rows,
        skip_rows=skip_rows,
        sheet=sheet,
        columns=[predicted, measured, group],
    )
    records, other_columns, warnings = read_records(
        table, predicted, measured, group, offset=offset
    )
    groups, why_ungrouped = _groups_to_fit(records)
    warnings += why_ungrouped
    is_grouped = not why_ungrouped
    errors = records.errors
    fit = fit_grouped(errors, groups) if is_grouped else fit_ungrouped(errors)
    test_variance, notes = _test_variance(test_cv or test_std, fit, is_grouped, offset)
    warnings += notes

    design_variance = fit.within_variance - test_variance
    prediction = fit.predictive(test_variance)
    intervals = _intervals(fit, test_variance, prediction, is_grouped, offset)
    checks = check_records(records, other_columns, groups, fit)
    backtest_result = backtest(errors, groups)
    warnings += _uncertainty_warnings(
        len(set(groups)), is_grouped, intervals, backtest_result, records.error_name
    )
    warnings += [check.finding for check in checks if check.held is False]
    return LearntModelError(
        n=len(errors),
        groups=len(set(records.groups or ())),
        log_mean=0.0 if offset else fit.mean,
        shared_sd=math.sqrt(fit.shared_variance),
        own_sd=math.sqrt(design_variance),
        correlation=fit.shared_variance / (fit.shared_variance + design_variance),
        predictive_scale=prediction.scale,
        degrees_of_freedom=prediction.degrees_of_freedom,
        test_cv=test_cv,
        intervals=frozendict(intervals),
        checks=checks,
        backtest=backtest_result,
        warnings=tuple(warnings),
        records=records,
        mean_offset=fit.mean if offset else None,
        test_std=test_std,
    )


def _groups_to_fit(records: Records) -> tuple[NDArray, list[str]]:
    """Return the records' groups; or a group for each record, with a warning that says why."""
    count = len(set(records.groups or ()))
    if records.groups is None:
        reason = "no groups are named, so the records are taken as independent"
    elif count == 1:
        reason = (
            f"the records are all of one group, so the {records.error_name} holds for that "
            "programme alone, and a new one scatters more"
        )
    elif count == len(records.groups):
        reason = "every group has one record, so the shared scatter cannot be told from the rest"
    elif can_fit(records.errors, records.groups):
        return np.array(records.groups), []
    else:
        raise InputError(
            f"measured {'less' if records.offset else 'over'} predicted never varies within a "
            "group, so a design's own scatter is unknown; are the rows repeated?"
        )
    return np.arange(len(records.rows)), [f"{reason}; {_NO_CORRELATION}"]


def _test_variance(
    scatter: float, fit: VarianceComponents, is_grouped: bool, offset: bool
) -> tuple[float, list[str]]:
    """Return how much of the variance within groups to put down to the tests, and warnings."""
    variance = scatter**2 if offset else math.log1p(scatter**2)
    whole = math.sqrt(fit.within_variance if offset else math.expm1(fit.within_variance))
    within_groups = " within groups" if is_grouped else ""
    whole_scatter = f"the records' whole scatter{within_groups} ({whole:.3g})"
    if variance >= fit.within_variance:
        # Taking out all of it would claim that designs have no error of their own.
        return 0.0, [
            f"the stated test scatter ({scatter:g}) exceeds {whole_scatter}, "
            "so it may be overstated; to be safe, none is taken out"
        ]
    if variance > fit.within_variance / 2:
        return variance, [
            f"the stated test scatter ({scatter:g}) is most of {whole_scatter}; "
            "if it is overstated, the model looks better than it is"
        ]
    return variance, []


def _intervals(
    fit: VarianceComponents,
    test_variance: float,
    prediction: StudentT,
    is_grouped: bool,
    offset: bool,
) -> dict[str, tuple[float, float]]:
    """Return the 90% intervals of `LearntModelError.intervals`."""
    design_variances = np.maximum(fit.within_nodes - test_variance, 0)
    if offset:
        intervals = {"offset": prediction.interval(SHARE), "mean_offset": fit.mean_interval(SHARE)}
    else:
        log_factors = np.clip(prediction.interval(SHARE), -700, 700)  # or exp would overflow
        low, high = np.exp(log_factors).tolist()
        intervals = {"factor": (low, high), "log_mean": fit.mean_interval(SHARE)}
    intervals["own_sd"] = fit.interval(np.sqrt(design_variances), SHARE)
    if is_grouped:
        correlations = fit.shared_nodes / np.maximum(fit.shared_nodes + design_variances, 1e-300)
        intervals["shared_sd"] = fit.interval(np.sqrt(fit.shared_nodes), SHARE)
        intervals["correlation"] = fit.interval(correlations, SHARE)
    return intervals


def _uncertainty_warnings(
    count: int,
    is_grouped: bool,
    intervals: Mapping[str, tuple[float, float]],
    backtest_result: Backtest | None,
    error_name: str,
) -> list[str]:
    """Warn of few groups, of a correlation that is hardly known, and of a poor backtest."""
    notes = []
    if count < _FEW_GROUPS:
        notes.append(
            f"with only {count} {'groups' if is_grouped else 'records'} the {error_name}'s tails "
            "are very long, and a small p_f may be out of reach"
        )
    low, high = intervals.get("correlation", (0, 0))
    if high - low > _WIDE_CORRELATION:
        notes.append(
            f"the correlation may be anywhere from {low:.2f} to {high:.2f}; "
            "evaluate your rule at both ends"
        )
    if backtest_result is not None:
        for when, share, error in (
            ("before", backtest_result.before_test, backtest_result.before_test_error),
            ("after", backtest_result.after_test, backtest_result.after_test_error),
        ):
            if share is not None and error is not None and share < SHARE - 2 * error:
                notes.append(f"{when} a test, the 90% interval held only {share:.0%} of records")
    return notes


def _rounded_correlation(correlation: float) -> str:
    """Round to two digits of the distance from 1, to which p_f is most sensitive."""
    distance = float(f"{1 - correlation:.2g}")
    return f"{1 - distance:.10g}"
