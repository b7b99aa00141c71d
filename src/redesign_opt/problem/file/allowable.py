"""The [allowable] of a problem file: typed in, or fitted to a file of test results."""

from pathlib import Path

import numpy as np

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.measurements.distributions.models import find_outliers, fit_models, listed
from redesign_opt.measurements.samples import read_sample
from redesign_opt.problem.file.distributions import KEYS, read_distribution
from redesign_opt.problem.file.keys import Table, check_keys
from redesign_opt.problem.fitted import fitted_distribution

_WITH_DATA = ["column", "predictive", "batch", "where"]


def read_allowable(value: object, folder: Path) -> Table:
    """The [allowable] table, as arguments of Problem."""
    table = check_keys(value, ["design_value"], [*KEYS, "data", *_WITH_DATA])
    design_value = validate.number("design_value", table.pop("design_value"))
    if "data" not in table:
        for key in table.keys() & set(_WITH_DATA):
            raise InputError(f"'{key}' needs data, a file of test results")
        allowable = read_distribution(table or design_value, nominal=False)
        return {"design_value": design_value, "allowable": allowable}
    return {"design_value": design_value} | _from_test_results(table, folder)


def _from_test_results(table: Table, folder: Path) -> Table:
    for key in table.keys() & set(KEYS[1:]):
        raise InputError(f"give either data or typed values such as '{key}', not both")
    check_keys(table, ["data", "distribution"], _WITH_DATA)
    column, batch = (
        validate.text(x, table[x]) if x in table else None for x in ("column", "batch")
    )
    predictive = table.get("predictive", False)
    validate.instance("predictive", predictive, bool)
    path = folder / validate.text("data", table["data"])
    sample = read_sample(path, column, batch=batch, where=table.get("where"))
    allowable = fitted_distribution(
        sample.values, table["distribution"], predictive=predictive, batches=sample.batches
    )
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
    batches = len(set(sample.batches or ()))
    if batches == 1:
        warnings.append("the allowable's data are of one batch, and hold for that batch alone")
    if not predictive:
        count = len(values)
        doubt = f"its spread is uncertain by about {(2 * (count - 1)) ** -0.5:.0%}"
        if 1 < batches < count:
            doubt = (
                f"the spread between its {batches} batches is uncertain by about "
                f"{(2 * (batches - 1)) ** -0.5:.0%} or more"
            )
        warnings.append(
            f"the allowable's moments come from {count} test results and are taken as exact, "
            f"though {doubt}; predictive = true in [allowable] counts that uncertainty in p_f"
        )
    return {"allowable": allowable, "warnings": warnings}
