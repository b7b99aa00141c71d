"""Writing the runs for an engineer to make in their own solver."""

import csv
import io
from pathlib import Path

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.files.output import csv_text, write_files
from redesign_opt.files.text import read_text
from redesign_opt.models.solvers.wanted import wanted_of
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.sources import RunTable
from redesign_opt.problem.variables import Inputs


def check_replaceable(problem: Problem, path: Path) -> None:
    """Raise InputError unless nothing is there, or only such a table with no result in it."""
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: the runs are written as CSV, which a spreadsheet opens")
    variables, fixed, results = _columns(problem)
    header = next(csv.reader(io.StringIO(csv_text([*variables.values(), *fixed, *results], []))))
    if path.is_file() and not _is_unfilled(path, header, len(header) - len(results)):
        raise InputError(f"{path} already exists and may hold results; choose another name")


def write_runs(problem: Problem, plan: Inputs, path: Path) -> None:
    """With the headers that the problem reads, and an empty column for each result."""
    variables, fixed, results = _columns(problem)
    columns = [plan[name].tolist() for name in variables]
    rows = [[*row, *fixed.values(), *[None] * len(results)] for row in zip(*columns, strict=True)]
    write_files({path: csv_text([*variables.values(), *fixed, *results], rows, digits=15)})


def _columns(problem: Problem) -> tuple[dict[str, str], dict[str, object], list[str]]:
    """Each variable's header; the values by which `where` chooses rows; the results' headers."""
    source, names = problem.model, [*problem.design, *problem.random]
    renamed, where = (source.columns, source.where) if isinstance(source, RunTable) else ({}, {})
    with validate.at("model.columns"):
        validate.names(renamed, names, "variable")
    variables = {name: renamed.get(name, name) for name in names}
    fixed = {
        name: _as_number(str(x)) for name, x in where.items() if name not in variables.values()
    }
    results = [key for key in wanted_of(problem).keys if key not in variables.values()]
    return variables, fixed, results


def _as_number(text: str) -> object:
    """A negative number would else be escaped, as text is for spreadsheets."""
    try:
        return float(text) if text.startswith(("-", "+")) else text
    except ValueError:
        return text


def _is_unfilled(path: Path, header: list[str], inputs: int) -> bool:
    try:
        rows = list(csv.reader(io.StringIO(read_text(path))))
    except (InputError, csv.Error):
        return False
    filled = any(cell.strip() for row in rows[1:] for cell in row[inputs:])
    return not rows or (rows[0] == header and not filled)
