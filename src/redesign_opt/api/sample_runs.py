"""Writing the runs for an engineer to make in their own solver."""

import sys
from pathlib import Path

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.models.fits.sizes import describe_shortage
from redesign_opt.models.fitted import fit_quantities
from redesign_opt.models.loading import assemble_model, open_functions, taken_by_modes
from redesign_opt.models.solvers.plan import covered_ranges, plan_runs, varying_in
from redesign_opt.models.solvers.plan_file import check_replaceable, write_runs
from redesign_opt.models.solvers.table_runs import TooFewRuns, read_runs, rows_so_far
from redesign_opt.preparation.adaptive.next_runs import RunChooser
from redesign_opt.problem.catalogue import catalogues_in
from redesign_opt.problem.problem import NO_CATALOGUE_IN_RUNS, Problem
from redesign_opt.problem.sources import (
    ADAPTIVE,
    MOST_ADAPTIVE_RUNS,
    MOST_RUNS,
    CostlyFunction,
    RunTable,
    Solver,
)
from redesign_opt.problem.variables import Inputs
from redesign_opt.settings import Settings


def sample_runs(problem: Problem, runs: int, path: str | Path, *, seed: int = 0) -> None:
    """Write a CSV file of runs over the design bounds and the scatter, with the results empty.

    With the same seed, a larger sample begins with the rows of a smaller one. For a RunTable with
    adaptive sampling, the runs are instead the best to add to those that it has so far.

    Args:
        problem: The problem whose variables the runs cover.
        runs: How many runs to write. There are fewer if the stock sizes allow no more.
        path: The file to write. One that is there is replaced only if it holds no result.
        seed: Chooses another sample.

    Raises:
        InputError: If an argument is invalid, the file may hold results, or no run is left to add.
    """
    validate.instance("problem", problem, Problem)
    if catalogues := catalogues_in(problem.design):
        raise InputError(f"design.{next(iter(catalogues))}: {NO_CATALOGUE_IN_RUNS}")
    path = Path(path)
    source = problem.model
    names = [*problem.design, *problem.random]
    is_adaptive = isinstance(source, RunTable) and source.sampling == ADAPTIVE
    runs = validate.whole("runs", runs, 1, MOST_ADAPTIVE_RUNS if is_adaptive else MOST_RUNS)
    validate.whole("seed", seed, 0, 2**63 - 1)
    check_replaceable(problem, path)

    if isinstance(source, RunTable) and is_adaptive:
        plan, runs_so_far = _next_runs(problem, source, runs, seed)
        method = ADAPTIVE
    else:
        plan = plan_runs(problem, names, runs, seed)
        runs_so_far = 0
        method = source.fit if isinstance(source, CostlyFunction | RunTable | Solver) else "auto"
    planned = len(plan[names[0]])
    if not planned:
        raise InputError("there is no run to add: every one that could tell more has been made")
    write_runs(problem, plan, path)

    if planned < runs:
        _warn(f"there are only {planned} different runs to make")
    variable_count = len(varying_in(covered_ranges(problem, names)))
    if shortage := describe_shortage(runs_so_far + planned, variable_count, method):
        _warn(shortage)


def _next_runs(problem: Problem, table: RunTable, count: int, seed: int) -> tuple[Inputs, int]:
    """Return the best runs to add to the table, and how many complete ones it has."""
    functions = open_functions(problem)
    chooser = RunChooser(problem, [*problem.design, *problem.random], seed)
    taken = taken_by_modes(problem, functions)
    succeeded, failed = rows_so_far(problem, table, taken) if table.path.exists() else ([], [])
    if not succeeded:  # any rows are only planned, and have not failed
        return chooser.choose(count, None, [], []), 0
    if chooser.lacks_sizes(succeeded):
        return chooser.choose(count, None, succeeded, failed), len(succeeded)
    try:
        runs = read_runs(problem, table, taken)
    except TooFewRuns:
        return chooser.choose(count, None, succeeded, failed), len(succeeded)

    with validate.errors_at(table.path):
        fits = fit_quantities(problem, runs, ADAPTIVE, final=False)
    for warning in fits.warnings:
        _warn(warning)
    focus = chooser.focus(assemble_model(problem, Settings(), functions, fits))
    if focus:
        error = f"{focus.error():.1%}" if focus.error() < 1 else "over 100%"
        print(f"The {len(succeeded)} runs so far leave p_f uncertain by {error}.", file=sys.stderr)
    return chooser.choose(count, focus, succeeded, failed), len(succeeded)


def _warn(warning: str) -> None:
    print(f"warning: {warning}", file=sys.stderr)
