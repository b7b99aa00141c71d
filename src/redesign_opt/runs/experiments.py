"""Writing the runs for an engineer to make in their own solver."""

import csv
import io
import sys
from pathlib import Path

from redesign_opt.errors import InputError
from redesign_opt.files.output import csv_text, write_files
from redesign_opt.files.text import read_text
from redesign_opt.fits.fitting import shortage
from redesign_opt.problem import checks
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.sources import MOST_RUNS
from redesign_opt.runs.plan import covered_ranges, plan_runs
from redesign_opt.runs.table_runs import result_names


def sample_runs(problem: Problem, runs: int, path: str | Path, *, seed: int = 0) -> None:
    """Write a CSV file of runs over the design bounds and the scatter, with the results empty.

    With the same seed, a larger sample begins with the rows of a smaller one. A file at `path`
    is replaced only if it is such a table with no result in it; otherwise InputError is raised.
    """
    checks.instance("problem", problem, Problem)
    runs, path = checks.whole("runs", runs, 1, MOST_RUNS), Path(path)
    checks.whole("seed", seed, 0, 2**63 - 1)
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: the runs are written as CSV, which a spreadsheet opens")
    plan = plan_runs(problem, [*problem.design, *problem.random], runs, seed)
    results = [name for name in result_names(problem).values() if name not in plan]
    header = [*plan, *results]
    if path.is_file() and not _is_unfilled(path, header, len(plan)):
        raise InputError(f"{path} already exists and may hold results; choose another name")
    columns = [column.tolist() for column in plan.values()]
    rows = [[*row, *[None] * len(results)] for row in zip(*columns, strict=True)]
    write_files({path: csv_text(header, rows, digits=15)})
    variables = sum(low < high for low, high in covered_ranges(problem, plan).values())
    if lack := shortage(runs, variables, getattr(problem.model, "fit", "auto")):
        print(f"warning: {lack}", file=sys.stderr)


def _is_unfilled(path: Path, header: list[str], inputs: int) -> bool:
    try:
        rows = list(csv.reader(io.StringIO(read_text(path))))
    except (InputError, csv.Error):
        return False
    filled = any(cell.strip() for row in rows[1:] for cell in row[inputs:])
    return not rows or (rows[0] == header and not filled)
