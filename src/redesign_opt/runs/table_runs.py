"""The runs in a table that the user has filled in."""

import unicodedata

import numpy as np

from redesign_opt.errors import InputError
from redesign_opt.files.tables import Column, list_rows, read_table
from redesign_opt.fits.fitting import shortage
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.sources import MOST_RUNS, RunTable, Solver
from redesign_opt.runs.campaign import Runs
from redesign_opt.runs.plan import covered_ranges


def result_names(problem: Problem) -> dict[str, str]:
    """The column or output key of the "response", and of the "cost" if that is not a function."""
    column = problem.model.column if isinstance(problem.model, RunTable) else None
    names = {"response": column or problem.labels.response}
    if isinstance(problem.cost, str):
        names["cost"] = problem.cost
        if names["cost"] == names["response"]:
            raise InputError(f"the cost and the response are both called '{problem.cost}'")
    variables = [*problem.design, *problem.random]
    if names["response"] in variables and not isinstance(problem.model, Solver):
        raise InputError(f"the response and a variable are both called '{names['response']}'")
    return names


def read_runs(problem: Problem, source: RunTable) -> Runs:
    """The complete rows. Every variable that varies in the problem needs a column."""
    path, table = source.path, read_table(source.path)
    ranges = covered_ranges(problem, [*problem.design, *problem.random])
    varying = [name for name, (low, high) in ranges.items() if low < high]
    inputs = {name: table.column(name) for name in ranges if name in varying or table.has(name)}
    results = {key: table.column(name) for key, name in result_names(problem).items()}
    rows = np.array(results["response"].rows)
    if len(rows) > MOST_RUNS:
        raise InputError(f"{path} has {len(rows):,} runs; the limit is {MOST_RUNS:,}")
    _check_distinct(source, inputs | {"the response": results["response"]})
    warnings = [*table.warnings, *_other_units(problem, source, inputs, results)]
    good = np.ones(len(rows), dtype=bool)
    for column in (*results.values(), *inputs.values()):
        if (lacking := good & np.isnan(column.values)).any():
            warnings.append(
                f"{path.name} has no {column.name} in {list_rows(rows[lacking].tolist())}: left "
                "out of the fit as failed; if the part itself fails there, p_f is too low"
            )
            good &= ~lacking
    if not good.any():
        raise InputError(f"{path} has no complete row; fill in the results from your solver")
    values = {name: column.values[good] for name, column in inputs.items()}
    for name, own in values.items():
        if not np.ptp(own):
            _check_constant(source, name, own[0], ranges[name])
    variables = sum(bool(np.ptp(column)) for column in values.values())
    if lack := shortage(int(good.sum()), variables, source.fit):
        failed = (
            "" if good.all() else f", not counting the failed {list_rows(rows[~good].tolist())}"
        )
        raise InputError(f"{path} has too few runs{failed}: {lack}")
    found = {key: column.values[good] for key, column in results.items()}
    if 0 < (odd := found["response"] <= 0).sum() < len(odd):
        warnings.append(
            f"{path.name}: the response is not positive in {list_rows(rows[good][odd].tolist())}, "
            "which the fit uses; if that marks a failed run, leave the cell blank instead"
        )
    return Runs(values, found, tuple(warnings))


def _check_constant(source: RunTable, name: str, value: float, stated: tuple[float, float]) -> None:
    found = f"{source.path}: '{name}' is {value:g} in every run"
    if stated[0] < stated[1]:
        raise InputError(f"{found}, but varies in the problem; add runs that vary it")
    if not np.isclose(value, stated[0], rtol=1e-4, atol=0):
        raise InputError(f"{found}, but {stated[0]:g} in the problem")


def _check_distinct(source: RunTable, columns: dict[str, Column]) -> None:
    """Headers match loosely, so `T` would also find the column of `t`."""
    owners: dict[tuple[str, str], str] = {}
    for name, column in columns.items():
        if (first := owners.setdefault((column.name, column.unit), name)) != name:
            raise InputError(
                f"{source.path}: the column '{column.name}' would serve both {first} and {name}"
            )


def _other_units(
    problem: Problem, source: RunTable, inputs: dict[str, Column], results: dict[str, Column]
) -> list[str]:
    def plain(unit: str) -> str:
        return "".join(unicodedata.normalize("NFKC", unit).replace("^", "").split()).casefold()

    units = {"response": problem.labels.unit, "cost": problem.labels.cost_unit}
    pairs = [(column, units[key]) for key, column in results.items()]
    pairs += [(inputs[name], item.unit) for name, item in problem.design.items() if name in inputs]
    return [
        f"{source.path.name} gives {column.name} in {column.unit}, but the problem in {unit}; "
        "units are never converted"
        for column, unit in pairs
        if column.unit and unit and plain(column.unit) != plain(unit)
    ]
