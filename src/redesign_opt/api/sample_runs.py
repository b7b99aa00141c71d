"""The runs for an engineer to make in their own solver."""

import sys
from pathlib import Path

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.models.fits.sizes import shortage
from redesign_opt.models.fitted import fitted
from redesign_opt.models.loading import model_of, open_functions, taken_by_modes
from redesign_opt.models.solvers.experiments import check_replaceable, write_runs
from redesign_opt.models.solvers.plan import covered_ranges, plan_runs, varying_in
from redesign_opt.models.solvers.table_runs import TooFewRuns, read_runs, rows_so_far
from redesign_opt.preparation.adaptive.next_runs import Chooser
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.sources import ADAPTIVE, MOST_ADAPTIVE_RUNS, MOST_RUNS, RunTable
from redesign_opt.problem.variables import Inputs
from redesign_opt.settings import Settings


def sample_runs(problem: Problem, runs: int, path: str | Path, *, seed: int = 0) -> None:
    """Write a CSV file of runs over the design bounds and the scatter, with the results empty.

    With the same seed, a larger sample begins with the rows of a smaller one. For a RunTable with
    adaptive sampling, they are instead the best to add to those that it has so far. A file at
    `path` is replaced only if it is such a table with no result in it; else InputError is raised.
    """
    validate.instance("problem", problem, Problem)
    source, names, path = problem.model, [*problem.design, *problem.random], Path(path)
    adaptive = isinstance(source, RunTable) and source.sampling == ADAPTIVE
    runs = validate.whole("runs", runs, 1, MOST_ADAPTIVE_RUNS if adaptive else MOST_RUNS)
    validate.whole("seed", seed, 0, 2**63 - 1)
    check_replaceable(problem, path)
    if adaptive and isinstance(source, RunTable):
        plan, earlier = _next_runs(problem, source, runs, seed)
    else:
        plan, earlier = plan_runs(problem, names, runs, seed), 0
    count, variables = len(plan[names[0]]), len(varying_in(covered_ranges(problem, names)))
    if not count:
        raise InputError("there is no run to add: every one that could tell more has been made")
    write_runs(problem, plan, path)
    method = ADAPTIVE if adaptive else getattr(source, "fit", "auto")
    if count < runs:
        print(f"warning: there are only {count} different runs to make", file=sys.stderr)
    if lack := shortage(earlier + count, variables, method):
        print(f"warning: {lack}", file=sys.stderr)


def _next_runs(problem: Problem, source: RunTable, count: int, seed: int) -> tuple[Inputs, int]:
    """Also how many the table has. Its rows without a result count as failed."""
    functions = open_functions(problem)
    chooser = Chooser(problem, [*problem.design, *problem.random], seed)
    taken = taken_by_modes(problem, functions)
    good, failed = rows_so_far(problem, source, taken) if source.path.exists() else ([], [])
    if not good:  # only planned so far
        return chooser.choose(count, None, [], []), 0
    if chooser.lacks_sizes(good):
        return chooser.choose(count, None, good, failed), len(good)
    try:
        runs = read_runs(problem, source, taken)
    except TooFewRuns:
        return chooser.choose(count, None, good, failed), len(good)
    with validate.at(source.path):
        found = fitted(problem, runs, ADAPTIVE, final=False)
    for warning in found.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if focus := chooser.focus(model_of(problem, Settings(), functions, found)):
        error = f"{focus.error():.1%}" if focus.error() < 1 else "over 100%"
        print(f"The {len(good)} runs so far leave p_f uncertain by {error}.", file=sys.stderr)
    return chooser.choose(count, focus, good, failed), len(good)
