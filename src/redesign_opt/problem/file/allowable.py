"""The [allowable] of a problem file: typed in, or fitted to a file of test results."""

from pathlib import Path

import numpy as np

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.measurements.distributions.models import find_outliers, fit_models, list_values
from redesign_opt.measurements.samples import read_sample
from redesign_opt.problem.file.distributions import PARAMETER_KEYS, read_distribution
from redesign_opt.problem.file.keys import ROW_KEYS, Table, check_keys, optional_text
from redesign_opt.problem.fitted import fitted_distribution

_KEYS_WITH_DATA = ["column", "predictive", "batch", *ROW_KEYS]


def read_allowable(value: object, folder: Path) -> Table:
    """Return the [allowable] table as arguments of Problem or Mode, with any warnings."""
    optional = ["distribution", *PARAMETER_KEYS, "data", *_KEYS_WITH_DATA]
    table = check_keys(value, ["design_value"], optional)
    design_value = validate.number("design_value", table.pop("design_value"))
    if "data" in table:
        return {"design_value": design_value} | _fit_to_test_results(table, folder)
    for key in _KEYS_WITH_DATA:
        if key in table:
            raise InputError(f"'{key}' needs data, a file of test results")
    allowable = read_distribution(table or design_value, allow_nominal=False)
    return {"design_value": design_value, "allowable": allowable}


def _fit_to_test_results(table: Table, folder: Path) -> Table:
    for key in PARAMETER_KEYS:
        if key in table:
            raise InputError(f"give either data or typed values such as '{key}', not both")
    check_keys(table, ["data", "distribution"], _KEYS_WITH_DATA)
    column = optional_text(table, "column")
    batch = optional_text(table, "batch")
    predictive = table.get("predictive", False)
    validate.instance("predictive", predictive, bool)
    path = folder / validate.text("data", table["data"])

    row_choices = {key: table[key] for key in ROW_KEYS if key in table}
    sample = read_sample(path, column, batch=batch, **row_choices)
    allowable = fitted_distribution(
        sample.values, table["distribution"], predictive=predictive, batches=sample.batches
    )

    warnings = [*sample.warnings, *_warnings_on_fit(np.sort(sample.values), table["distribution"])]
    batch_count = len(set(sample.batches or ()))
    if batch_count == 1:
        warnings.append("the allowable's data are of one batch, and hold for that batch alone")
    if not predictive:
        warnings.append(_warning_on_exact_moments(len(sample.values), batch_count))
    return {"allowable": allowable, "warnings": warnings}


def _warnings_on_fit(values: Floats, family: str) -> list[str]:
    warnings = []
    if outliers := find_outliers(values):
        warnings.append(
            f"the allowable's data have possible outliers, which are kept: {list_values(outliers)}"
        )
    fit = fit_models(values).get(family)
    if fit is not None and fit.rejected:
        warnings.append(
            f"the allowable's data reject a {family} distribution "
            f"(p = {fit.p_value:.2g}), on whose tail p_f rests"
        )
    return warnings


def _warning_on_exact_moments(result_count: int, batch_count: int) -> str:
    if 1 < batch_count < result_count:
        uncertainty = (
            f"the spread between its {batch_count} batches is uncertain by about "
            f"{_relative_error_of_std(batch_count):.0%} or more"
        )
    else:
        uncertainty = f"its spread is uncertain by about {_relative_error_of_std(result_count):.0%}"
    return (
        f"the allowable's moments come from {result_count} test results and are taken as exact, "
        f"though {uncertainty}; predictive = true in [allowable] counts that uncertainty in p_f"
    )


def _relative_error_of_std(count: int) -> float:
    """Return the relative standard error of the standard deviation of `count` normal values."""
    return (2 * (count - 1)) ** -0.5
