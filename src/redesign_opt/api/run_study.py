"""A whole study, from the problem to the files in its output folder."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from redesign_opt.api.optimize import FrontSearch, check_searchable, with_advice
from redesign_opt.api.optimize_jointly import optimize_jointly
from redesign_opt.errors import InputError
from redesign_opt.files.output import csv_text, write_files
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.terms import Choice
from redesign_opt.report.figures import plot_front
from redesign_opt.report.page import page_html
from redesign_opt.report.style import png_bytes
from redesign_opt.report.tables import front_rows
from redesign_opt.results.front import Front, JointFront
from redesign_opt.results.stored import json_text
from redesign_opt.settings import STORE_FOLDER, Settings


@one_thread()
def run_study(
    problem: Problem | Sequence[Problem],
    folder: str | Path,
    *,
    choice: Choice | None = None,
    weights: Sequence[float] | None = None,
    value_of_testing: bool = False,
    lower_bound: bool = False,
    method: str = "nsga2",
    seed: int = 0,
    settings: Settings | None = None,
) -> Front | JointFront:
    """`optimize` and `advise`, or `optimize_jointly` for several problems, and their files.

    It writes front.csv, result.json, front.png and report.html into `folder`, and replaces
    earlier ones only once all four are ready. A costly model's runs are kept there too.
    """
    problems, folder = [problem] if isinstance(problem, Problem) else list(problem), Path(folder)
    _check_writable(folder)
    settings = settings or Settings()
    settings = replace(settings, store=settings.store or folder / STORE_FOLDER)
    result: Front | JointFront
    if len(problems) == 1:
        if weights is not None:
            raise InputError("weights are for several parts")
        check_searchable(problems[0], method, lower_bound=lower_bound)
        prepared = PreparedProblem(problems[0], seed, settings)
        found = FrontSearch(prepared, method)
        result = with_advice(
            prepared, found.cases, found.front, choice, value_of_testing, lower_bound
        )
    else:
        if value_of_testing or lower_bound:
            raise InputError("the value of testing and the lower bound are for one part at a time")
        result = optimize_jointly(
            problems, weights=weights, choice=choice, seed=seed, method=method, settings=settings
        )
    rows = front_rows(result)
    write_files(
        {
            folder / "front.csv": csv_text(list(rows[0]), [list(row.values()) for row in rows]),
            folder / "front.png": png_bytes(plot_front(result)),
            folder / "report.html": page_html(result),
            folder / "result.json": json_text(result),
        }
    )
    return result


def _check_writable(folder: Path) -> None:
    """Before the work rather than after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"cannot write to {folder}: {existing} is a file")
    if not os.access(existing, os.W_OK):
        raise InputError(f"cannot write to {folder}: permission denied")
