"""Reading the runs in a table that the user has filled in."""

import itertools
import unicodedata

import numpy as np

from redesign_opt import validate
from redesign_opt.arrays import Flags, Floats
from redesign_opt.errors import InputError
from redesign_opt.files.tables import Column, Table, list_rows, read_table
from redesign_opt.models.fits.sizes import describe_shortage, method_of
from redesign_opt.models.solvers.needed_results import NeededResults, Runs, needed_results
from redesign_opt.models.solvers.plan import Ranges, covered_ranges, varying_in
from redesign_opt.models.solvers.store import Point
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.sources import MOST_RUNS, RunTable
from redesign_opt.problem.variables import Inputs

# Relative spreads of a result among rows with the same inputs.
_ROUNDING_SPREAD = 1e-3  # up to this, they are one run, written with more or fewer digits
_NOISE_SPREAD = 0.02  # over this, a solver's noise is an unlikely cause, and the user is warned
_CONSTANT_TOLERANCE = 1e-4  # relative; lets a table give a constant to five digits

Columns = dict[str, Column]


class TooFewRuns(InputError):
    """The table is sound so far, but needs more rows."""


def read_runs(problem: Problem, source: RunTable, taken: set[str]) -> Runs:
    """Return the table's complete rows, with warnings about whatever is left out or suspect.

    Every variable that varies needs a column, except those in `taken`: a mode's formula takes
    them, so the table's results need not depend on them.
    """
    table = _read_table(problem, source)
    needed = needed_results(problem)
    ranges = covered_ranges(problem, [*problem.design, *problem.random])
    input_columns = _input_columns(table, source, ranges, taken)
    result_columns = {key: table.column(key) for key in needed.keys}
    rows = np.array(table.rows)
    if len(rows) > MOST_RUNS:
        raise InputError(f"{source.path} has {len(rows):,} runs; the limit is {MOST_RUNS:,}")
    _refuse_shared_columns(source, needed, input_columns, result_columns)

    complete, about_failures = _complete_rows(
        source, rows, [*result_columns.values(), *input_columns.values()]
    )
    inputs = {name: column.values[complete] for name, column in input_columns.items()}
    _refuse_too_few_runs(source, rows, complete, len(inputs.keys() & varying_in(ranges)))
    _refuse_wrong_constants(source, inputs, ranges)

    results = {key: column.values[None, complete] for key, column in result_columns.items()}
    warnings = (
        *table.warnings,
        *_about_units(problem, source, needed, input_columns, result_columns),
        *about_failures,
        *_about_absent_variables(source, ranges, inputs),
        *_about_conflicting_repeats(table, complete, inputs, result_columns),
        *_about_non_positive_responses(source, needed, rows[complete], results),
    )
    return Runs(inputs, results, warnings)


def rows_so_far(
    problem: Problem, source: RunTable, taken: set[str]
) -> tuple[list[Point], list[Point]]:
    """Return the inputs of the rows that have every result, and of those that lack one.

    A variable without a column is put at the middle of its range.
    """
    table = _read_table(problem, source)
    ranges = covered_ranges(problem, [*problem.design, *problem.random])
    inputs = {name: np.full(len(table.rows), np.mean(ends)) for name, ends in ranges.items()}
    for name, column in _input_columns(table, source, ranges, taken).items():
        inputs[name] = column.values
    results = [table.column(key).values for key in needed_results(problem).keys]
    points = np.column_stack(list(inputs.values()))
    has_inputs = np.isfinite(points).all(axis=1)
    has_results = np.isfinite(results).all(axis=0)

    def points_in(chosen: Flags) -> list[Point]:
        return [dict(zip(inputs, row, strict=True)) for row in points[chosen].tolist()]

    return points_in(has_inputs & has_results), points_in(has_inputs & ~has_results)


def _read_table(problem: Problem, source: RunTable) -> Table:
    variables = [source.columns.get(name, name) for name in [*problem.design, *problem.random]]
    return read_table(
        source.path,
        source.where,
        keep_rows=source.keep_rows,
        skip_rows=source.skip_rows,
        sheet=source.sheet,
        columns=[*variables, *needed_results(problem).keys],
    )


def _input_columns(table: Table, source: RunTable, ranges: Ranges, taken: set[str]) -> Columns:
    """Return the columns by variable: those that the table must have, and any other it has."""
    with validate.errors_at("model.columns"):
        validate.known_names(source.columns, ranges, "variable")
    required = set(source.columns) | (set(varying_in(ranges)) - taken)
    headers = {name: source.columns.get(name, name) for name in ranges}
    return {
        name: table.column(header)
        for name, header in headers.items()
        if name in required or table.has(header)
    }


def _complete_rows(
    source: RunTable, rows: np.ndarray, columns: list[Column]
) -> tuple[Flags, list[str]]:
    """Return which rows have a number in every column, and warnings that list the others."""
    complete = np.ones(len(rows), dtype=bool)
    warnings = []
    for column in columns:
        lacking = complete & np.isnan(column.values)
        if lacking.any():
            warnings.append(
                f"{source.path.name} has no {column.name} in {list_rows(rows[lacking].tolist())}: "
                "left out of the fit as failed; if the part itself fails there, p_f is too low"
            )
            complete &= ~lacking
    return complete, warnings


def _refuse_too_few_runs(
    source: RunTable, rows: np.ndarray, complete: Flags, variable_count: int
) -> None:
    if not complete.any():
        raise TooFewRuns(f"{source.path} has no complete row; fill in the results from your solver")
    if lack := describe_shortage(int(complete.sum()), variable_count, method_of(source)):
        failed_rows = rows[~complete].tolist()
        aside = f", not counting the failed {list_rows(failed_rows)}" if failed_rows else ""
        raise TooFewRuns(f"{source.path} has too few runs{aside}: {lack}")


def _refuse_wrong_constants(source: RunTable, inputs: Inputs, ranges: Ranges) -> None:
    """Refuse an input with one value in every run, unless the problem fixes it at that value."""
    for name, values in inputs.items():
        if np.ptp(values):
            continue
        low, high = ranges[name]
        finding = f"{source.path}: '{name}' is {values[0]:g} in every run"
        if low < high:
            raise InputError(f"{finding}, but varies in the problem; add runs that vary it")
        if not np.isclose(values[0], low, rtol=_CONSTANT_TOLERANCE, atol=0):
            raise InputError(f"{finding}, but {low:g} in the problem")


def _refuse_shared_columns(
    source: RunTable, needed: NeededResults, input_columns: Columns, result_columns: Columns
) -> None:
    """Refuse a column that two names match. Headers match loosely, so `T` also finds `t`."""
    columns = dict(input_columns)
    for response in needed.responses:
        for key in response.columns:
            columns[f"the result '{key}'"] = result_columns[key]
    names_by_column: dict[tuple[str, str], str] = {}
    for name, column in columns.items():
        first = names_by_column.setdefault((column.name, column.unit), name)
        if first != name:
            raise InputError(
                f"{source.path}: the column '{column.name}' would serve both {first} and {name}"
            )


def _about_units(
    problem: Problem,
    source: RunTable,
    needed: NeededResults,
    input_columns: Columns,
    result_columns: Columns,
) -> list[str]:
    """Return a warning for each header whose unit is not the problem's."""
    stated_units = []
    for quantity in needed.quantities:
        stated_units += [(result_columns[key], quantity.unit) for key in quantity.columns]
    for name, variable in problem.design.items():
        if name in input_columns:
            stated_units.append((input_columns[name], variable.unit))
    return [
        f"{source.path.name} gives {column.name} in {column.unit}, but the problem in {unit}; "
        "units are never converted"
        for column, unit in stated_units
        if column.unit and unit and not _is_same_unit(column.unit, unit)
    ]


def _is_same_unit(first: str, second: str) -> bool:
    """Return whether two units differ only in spelling. MPA is MPa, but mPa is not."""
    first, second = _plain_unit(first), _plain_unit(second)
    is_milli_and_mega = {first[:1], second[:1]} == {"m", "M"} and first[1:] == second[1:] != ""
    return first.casefold() == second.casefold() and not is_milli_and_mega


def _plain_unit(unit: str) -> str:
    """Return the unit without spaces, and with mm² and mm^2 both as mm2."""
    return "".join(unicodedata.normalize("NFKC", unit).replace("^", "").split())


def _about_absent_variables(source: RunTable, ranges: Ranges, inputs: Inputs) -> list[str]:
    absent = [name for name in varying_in(ranges) if name not in inputs]
    if not absent:
        return []
    return [
        f"{source.path.name} has no column for {', '.join(absent)}, so its results are taken not "
        "to depend on that; if they do, name its header under `columns`"
    ]


def _about_non_positive_responses(
    source: RunTable, needed: NeededResults, rows: np.ndarray, results: dict[str, Floats]
) -> list[str]:
    """Return warnings about stray zeros or negative values, by which some mark a failed run."""
    warnings = []
    for response in needed.positive_responses:
        largest = np.vstack([results[key] for key in response.columns]).max(axis=0)
        not_positive = largest <= 0
        if not_positive.any() and not not_positive.all():
            warnings.append(
                f"{source.path.name}: the {response.name} is not positive in "
                f"{list_rows(rows[not_positive].tolist())}, which the fit uses; if that marks a "
                "failed run, leave the cell blank instead"
            )
    return warnings


def _about_conflicting_repeats(
    table: Table, complete: Flags, inputs: Inputs, result_columns: Columns
) -> list[str]:
    """Return a warning about rows that have the same inputs, but different results.

    Raises InputError if another column, such as a load step, tells those rows apart.
    """
    points = np.column_stack(list(inputs.values()))
    groups = np.unique(points, axis=0, return_inverse=True)[1].ravel()  # same inputs, same number
    for column in result_columns.values():
        spreads = _relative_spreads(groups, column.values[complete])
        if spreads.max() <= _ROUNDING_SPREAD:
            continue
        in_widest_group = groups == spreads.argmax()
        rows = np.array(table.rows)[complete][in_widest_group]
        values = column.values[complete][in_widest_group]
        finding = (
            f"{list_rows(rows.tolist())} have the same inputs, but a {column.name} from "
            f"{values.min():g} to {values.max():g}"
        )
        conflicting = spreads > _ROUNDING_SPREAD
        if case := _case_column(table, result_columns, complete, groups, conflicting):
            header, label = case
            raise InputError(
                f"{table.path}: {finding}. The column '{header}' tells them apart: keep one value "
                f'of it, as by where = {{ "{header}" = "{label}" }} under [model], or make it a '
                "variable"
            )
        if spreads.max() > _NOISE_SPREAD:
            return [
                f"{table.path.name}: {finding}. They are averaged, and their scatter counts as an "
                "error of the fit; if they are different load steps or cases, keep only one"
            ]
    return []


def _relative_spreads(groups: np.ndarray, values: Floats) -> Floats:
    """Return each group's range of values, over its largest magnitude."""
    low = np.full(groups.max() + 1, np.inf)
    high = np.full(groups.max() + 1, -np.inf)
    np.minimum.at(low, groups, values)
    np.maximum.at(high, groups, values)
    largest_magnitude = np.maximum(high, -low)
    return (high - low) / np.maximum(largest_magnitude, np.finfo(float).tiny)


def _case_column(
    table: Table, result_columns: Columns, complete: Flags, groups: np.ndarray, conflicting: Flags
) -> tuple[str, str] | None:
    """Return the header and the last label of a column that differs in every conflicting group.

    Of several such columns, it is the one with the fewest different labels.
    """
    result_names = [column.name for column in result_columns.values()]
    result_headers = {table.header(name) for name in result_names if table.is_unique(name)}
    candidates = []
    for header in sorted(filter(table.is_unique, set(table.headers) - result_headers)):
        labels = list(itertools.compress(table.labels(header).values, complete))
        labels_by_group = set(zip(groups.tolist(), labels, strict=True))
        differs = np.bincount([group for group, _ in labels_by_group]) > 1
        # A run's number or another result differs too, but its values do not recur.
        labels_recur = len(set(labels)) <= len(labels) / 2
        if differs[conflicting].all() and labels_recur:
            candidates.append((len(set(labels)), header, labels[-1]))
    return min(candidates)[1:] if candidates else None
