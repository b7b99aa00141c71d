"""Writing the runs for an engineer to make in their own solver."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.files.output import csv_text, write_files
from redesign_opt.files.text import read_text
from redesign_opt.models.solvers.needed_results import needed_results
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.sources import RunTable
from redesign_opt.problem.variables import Inputs


@dataclass(frozen=True)
class _Layout:
    """The columns of a table of runs, as the problem reads them."""

    variable_headers: dict[str, str]  # by variable
    fixed_values: dict[str, object]  # by header: the values by which `where` chooses rows
    result_headers: list[str]

    @property
    def headers(self) -> list[str]:
        return [*self.variable_headers.values(), *self.fixed_values, *self.result_headers]


def check_replaceable(problem: Problem, path: Path) -> None:
    """Raise InputError unless nothing is at `path`, or only a table of runs with no result."""
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: the runs are written as CSV, which a spreadsheet opens")
    layout = _layout_of(problem)
    if path.is_file() and not _is_unfilled(path, layout):
        raise InputError(f"{path} already exists and may hold results; choose another name")


def write_runs(problem: Problem, plan: Inputs, path: Path) -> None:
    """Write the runs as CSV, under the headers that the problem reads, with the results empty."""
    layout = _layout_of(problem)
    columns = [plan[name].tolist() for name in layout.variable_headers]
    other_cells = [*layout.fixed_values.values(), *[None] * len(layout.result_headers)]
    rows = [[*inputs, *other_cells] for inputs in zip(*columns, strict=True)]
    write_files({path: csv_text(layout.headers, rows, digits=15)})


def _layout_of(problem: Problem) -> _Layout:
    source = problem.model
    names = [*problem.design, *problem.random]
    renamed = source.columns if isinstance(source, RunTable) else {}
    where = source.where if isinstance(source, RunTable) else {}
    with validate.errors_at("model.columns"):
        validate.known_names(renamed, names, "variable")
    variable_headers = {name: renamed.get(name, name) for name in names}
    taken = set(variable_headers.values())
    return _Layout(
        variable_headers,
        {header: _as_cell(str(value)) for header, value in where.items() if header not in taken},
        [key for key in needed_results(problem).keys if key not in taken],
    )


def _as_cell(text: str) -> object:
    """Return a signed number as a float. As text, it would be escaped for spreadsheets."""
    try:
        return float(text) if text.startswith(("-", "+")) else text
    except ValueError:
        return text


def _is_unfilled(path: Path, layout: _Layout) -> bool:
    try:
        rows = _csv_rows(read_text(path))
    except (InputError, csv.Error):
        return False
    if not rows:
        return True
    (written_headers,) = _csv_rows(csv_text(layout.headers, []))  # some are escaped
    first_result = len(layout.headers) - len(layout.result_headers)
    has_results = any(cell.strip() for row in rows[1:] for cell in row[first_result:])
    return rows[0] == written_headers and not has_results


def _csv_rows(text: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text)))
