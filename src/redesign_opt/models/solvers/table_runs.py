"""The runs in a table that the user has filled in."""

import itertools
import unicodedata

import numpy as np

from redesign_opt import validate
from redesign_opt.arrays import Flags, Floats
from redesign_opt.errors import InputError
from redesign_opt.files.tables import Column, Table, list_rows, read_table
from redesign_opt.models.fits.sizes import method_of, shortage
from redesign_opt.models.solvers.plan import covered_ranges, varying_in
from redesign_opt.models.solvers.store import Point
from redesign_opt.models.solvers.wanted import Runs, Wanted, wanted_of
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.sources import MOST_RUNS, RunTable
from redesign_opt.problem.variables import Inputs

_SAME_RESULT = 1e-3  # relative; repeats that differ by more are not the same run
_NOISE = 0.02  # and by more than this, not even a noisy solver's


def read_runs(problem: Problem, source: RunTable, taken: set[str]) -> Runs:
    """The complete rows. A variable that varies needs a column, unless it is `taken`."""
    path, table, wanted = source.path, read_table(source.path, source.where), wanted_of(problem)
    inputs = _inputs(problem, source, table, taken)
    results = {key: table.column(key) for key in wanted.keys}
    rows = np.array(table.rows)
    if len(rows) > MOST_RUNS:
        raise InputError(f"{path} has {len(rows):,} runs; the limit is {MOST_RUNS:,}")
    responses = {
        f"the result '{key}'": results[key] for own in wanted.responses for key in own.columns
    }
    _check_distinct(source, inputs | responses)
    warnings = [*table.warnings, *_other_units(problem, source, wanted, inputs, results)]
    good = np.ones(len(rows), dtype=bool)
    for column in (*results.values(), *inputs.values()):
        if (lacking := good & np.isnan(column.values)).any():
            warnings.append(
                f"{path.name} has no {column.name} in {list_rows(rows[lacking].tolist())}: left "
                "out of the fit as failed; if the part itself fails there, p_f is too low"
            )
            good &= ~lacking
    if not good.any():
        raise TooFewRuns(f"{path} has no complete row; fill in the results from your solver")
    ranges = covered_ranges(problem, [*problem.design, *problem.random])
    if absent := [name for name in varying_in(ranges) if name not in inputs]:
        warnings.append(
            f"{path.name} has no column for {', '.join(absent)}, so its results are taken not to "
            "depend on that; if they do, name its header under `columns`"
        )
    values = {name: column.values[good] for name, column in inputs.items()}
    variables = len(set(varying_in(ranges)) & set(values))
    if lack := shortage(int(good.sum()), variables, method_of(source)):
        failed = (
            "" if good.all() else f", not counting the failed {list_rows(rows[~good].tolist())}"
        )
        raise TooFewRuns(f"{path} has too few runs{failed}: {lack}")
    for name, own in values.items():
        if not np.ptp(own):
            _check_constant(source, name, own[0], ranges[name])
    warnings += _conflicting_repeats(table, good, values, results)
    for quantity in wanted.responses:
        odd = np.max([results[key].values[good] for key in quantity.columns], axis=0) <= 0
        if 0 < odd.sum() < len(odd):
            warnings.append(
                f"{path.name}: the {quantity.name} is not positive in "
                f"{list_rows(rows[good][odd].tolist())}, which the fit uses; if that marks a "
                "failed run, leave the cell blank instead"
            )
    return Runs(
        values, {key: own.values[None, good] for key, own in results.items()}, tuple(warnings)
    )


class TooFewRuns(InputError):
    """The table is sound so far, but needs more rows."""


def rows_so_far(
    problem: Problem, source: RunTable, taken: set[str]
) -> tuple[list[Point], list[Point]]:
    """The inputs of the rows that have every result, and of those that lack one."""
    table = read_table(source.path, source.where)
    ranges = covered_ranges(problem, [*problem.design, *problem.random])
    inputs = {name: np.full(len(table.rows), np.mean(ends)) for name, ends in ranges.items()}
    inputs |= {name: own.values for name, own in _inputs(problem, source, table, taken).items()}
    results = [table.column(key).values for key in wanted_of(problem).keys]
    points = np.column_stack(list(inputs.values()))
    known, done = np.isfinite(points).all(axis=1), np.isfinite(results).all(axis=0)
    good, failed = (
        [dict(zip(inputs, row, strict=True)) for row in points[known & own].tolist()]
        for own in (done, ~done)
    )
    return good, failed


def _inputs(problem: Problem, source: RunTable, table: Table, taken: set[str]) -> dict[str, Column]:
    """By variable. One that varies must be there, unless another mode has `taken` it."""
    ranges = covered_ranges(problem, [*problem.design, *problem.random])
    with validate.at("model.columns"):
        validate.names(source.columns, ranges, "variable")
    needed = set(source.columns) | set(varying_in(ranges)) - taken
    headers = {name: source.columns.get(name, name) for name in ranges}
    return {
        name: table.column(header)
        for name, header in headers.items()
        if name in needed or table.has(header)
    }


def _conflicting_repeats(
    table: Table, good: Flags, inputs: Inputs, results: dict[str, Column]
) -> list[str]:
    """Rows with the same inputs and other results. Raises InputError if a column explains them."""
    points = np.column_stack(list(inputs.values()))
    groups = np.unique(points, axis=0, return_inverse=True)[1].ravel()
    for column in results.values():
        spreads = _spreads(groups, column.values[good])
        if spreads.max() <= _SAME_RESULT:
            continue
        rows = np.array(table.rows)[good][groups == spreads.argmax()]
        values = column.values[good][groups == spreads.argmax()]
        found = (
            f"{list_rows(rows.tolist())} have the same inputs, but a {column.name} from "
            f"{values.min():g} to {values.max():g}"
        )
        others = set(table.headers) - {
            table.header(own.name) for own in results.values() if table.is_unique(own.name)
        }
        if telling := _telling_column(table, others, good, groups, spreads > _SAME_RESULT):
            header, value = telling
            raise InputError(
                f"{table.path}: {found}. The column '{header}' tells them apart: keep one value "
                f'of it, as by where = {{ "{header}" = "{value}" }} under [model], or make it a '
                "variable"
            )
        if spreads.max() > _NOISE:
            return [
                f"{table.path.name}: {found}. They are averaged, and their scatter counts as an "
                "error of the fit; if they are different load steps or cases, keep only one"
            ]
    return []


def _spreads(groups: np.ndarray, values: Floats) -> Floats:
    """Each group's range, over its largest magnitude."""
    low, high = np.full(groups.max() + 1, np.inf), np.full(groups.max() + 1, -np.inf)
    np.minimum.at(low, groups, values)
    np.maximum.at(high, groups, values)
    return (high - low) / np.maximum(np.maximum(high, -low), 1e-300)


def _telling_column(
    table: Table, headers: set[str], good: Flags, groups: np.ndarray, conflicting: Flags
) -> tuple[str, str] | None:
    """The header with the fewest values that differs within every conflict, and its last value."""
    found = []
    for header in sorted(filter(table.is_unique, headers)):
        labels = list(itertools.compress(table.labels(header).values, good))
        pairs = set(zip(groups.tolist(), labels, strict=True))
        differs = np.bincount([group for group, _ in pairs]) > 1
        # Not a run's number, or another result.
        if differs[conflicting].all() and len(set(labels)) <= len(labels) / 2:
            found.append((len(set(labels)), header, labels[-1]))
    return min(found)[1:] if found else None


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
    problem: Problem,
    source: RunTable,
    wanted: Wanted,
    inputs: dict[str, Column],
    results: dict[str, Column],
) -> list[str]:
    def plain(unit: str) -> str:
        return "".join(unicodedata.normalize("NFKC", unit).replace("^", "").split()).casefold()

    pairs = [(results[key], own.unit) for own in wanted.quantities for key in own.columns]
    pairs += [(inputs[name], item.unit) for name, item in problem.design.items() if name in inputs]
    return [
        f"{source.path.name} gives {column.name} in {column.unit}, but the problem in {unit}; "
        "units are never converted"
        for column, unit in pairs
        if column.unit and unit and plain(column.unit) != plain(unit)
    ]
