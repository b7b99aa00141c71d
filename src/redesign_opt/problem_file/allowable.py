"""The [allowable] of a problem file: typed in, or fitted to a file of test results."""

from pathlib import Path

import numpy as np

from redesign_opt.errors import InputError
from redesign_opt.files.samples import read_sample
from redesign_opt.measurements.models import find_outliers, fit_models, listed
from redesign_opt.problem import checks
from redesign_opt.problem.fitted import fitted_distribution
from redesign_opt.problem_file.distributions import KEYS, read_distribution
from redesign_opt.problem_file.keys import Table, check_keys


def read_allowable(value: object, folder: Path) -> Table:
    """The [allowable] table, as arguments of Problem."""
    table = check_keys(value, ["design_value"], [*KEYS, "data", "column", "predictive"])
    design_value = checks.number("design_value", table.pop("design_value"))
    if "data" not in table:
        for key in table.keys() & {"column", "predictive"}:
            raise InputError(f"'{key}' needs data, a file of test results")
        allowable = read_distribution(table or design_value, nominal=False)
        return {"design_value": design_value, "allowable": allowable}
    return {"design_value": design_value} | _from_test_results(table, folder)


def _from_test_results(table: Table, folder: Path) -> Table:
    for key in table.keys() & set(KEYS[1:]):
        raise InputError(f"give either data or typed values such as '{key}', not both")
    check_keys(table, ["data", "distribution"], ["column", "predictive"])
    column = checks.text("column", table["column"]) if "column" in table else None
    predictive = table.get("predictive", False)
    checks.instance("predictive", predictive, bool)
    sample = read_sample(folder / checks.text("data", table["data"]), column)
    allowable = fitted_distribution(sample.values, table["distribution"], predictive=predictive)
    values = np.sort(sample.values)
    warnings, fit = list(sample.warnings), fit_models(values).get(table["distribution"])
    if outliers := find_outliers(values):
        warnings.append(
            f"the allowable's data have possible outliers, which are kept: {listed(outliers)}"
        )
    if fit is not None and fit.rejected:
        warnings.append(
            f"the allowable's data reject a {table['distribution']} distribution "
            f"(p = {fit.p_value:.2g}), on whose tail p_f rests"
        )
    if not predictive:
        count = len(sample.values)
        warnings.append(
            f"the allowable's moments come from {count} test results and are taken as exact, "
            f"though its spread is uncertain by about {(2 * (count - 1)) ** -0.5:.0%}; "
            "predictive = true in [allowable] counts that uncertainty in p_f"
        )
    return {"allowable": allowable, "warnings": warnings}
