"""A whole study, from the problem to the files in its output folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from redesign_opt.api.in_words import front_in_words
from redesign_opt.api.optimize_jointly import optimize_jointly
from redesign_opt.assessment.advised_front import with_advice
from redesign_opt.assessment.front_search import check_searchable, search_front
from redesign_opt.errors import InputError
from redesign_opt.files.output import check_writable, csv_of_rows, write_files
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.terms import Choice
from redesign_opt.report.figures import plot_front
from redesign_opt.report.page import page_html
from redesign_opt.report.style import png_bytes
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
    """Find a front, advise on it, and write the results to files.

    This is `optimize` and `advise`, or `optimize_jointly` for several problems.

    Args:
        problem: One part, or several that are to share a policy.
        folder: Where front.csv, result.json, front.png and report.html go. Earlier ones are
            replaced only once all four are ready. A costly model's runs are kept there too.
        choice: A budget or prices; by default a single problem's own, or else a budget of 20%.
        weights: How much each of several parts counts.
        value_of_testing: As for `advise`, for one part.
        lower_bound: As for `advise`, for one part.
        method: As for `optimize`.
        seed: Of all random numbers. The same seed gives the same result.
        settings: How the work is done; by default `Settings()`.

    Returns:
        The front with its advice, or the joint front of several parts.

    Raises:
        InputError: If a problem or an option cannot be used, or the folder cannot be written.
        AnalysisError: If no policy is feasible.
    """
    problems = [problem] if isinstance(problem, Problem) else list(problem)
    folder = Path(folder)
    check_writable(folder)
    settings = settings or Settings()
    settings = replace(settings, store=settings.store or folder / STORE_FOLDER)

    result: Front | JointFront
    if len(problems) == 1:
        if weights is not None:
            raise InputError("weights are for several parts")
        check_searchable(
            problems[0], method, lower_bound=lower_bound, value_of_testing=value_of_testing
        )
        prepared = PreparedProblem(problems[0], seed, settings)
        searched = search_front(prepared, method)
        advised = with_advice(
            searched, choice, value_of_testing=value_of_testing, lower_bound=lower_bound
        )
        result = front_in_words(advised)
    else:
        if value_of_testing or lower_bound:
            raise InputError("the value of testing and the lower bound are for one part at a time")
        result = optimize_jointly(
            problems, weights=weights, choice=choice, seed=seed, method=method, settings=settings
        )
    _write_results(result, folder)
    return result


def _write_results(result: Front | JointFront, folder: Path) -> None:
    write_files(
        {
            folder / "front.csv": csv_of_rows(result.rows()),
            folder / "front.png": png_bytes(plot_front(result)),
            folder / "report.html": page_html(result),
            folder / "result.json": json_text(result),
        }
    )
