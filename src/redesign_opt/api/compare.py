"""Comparing a problem's test programmes with each other, and with no test."""

from dataclasses import replace
from pathlib import Path

from redesign_opt import validate
from redesign_opt.assessment.comparison import cheapest_of, compare_programmes, warnings_of_all
from redesign_opt.assessment.front_search import check_searchable
from redesign_opt.assessment.recommendation import choice_or_assumed
from redesign_opt.files.output import check_writable, csv_of_rows, write_files
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.preparation.programmes import prepare_shared
from redesign_opt.problem.problem import Problem
from redesign_opt.problem.terms import Choice, PolicyBounds
from redesign_opt.report.page import comparison_html
from redesign_opt.results.comparison import FILE_STEM, Comparison
from redesign_opt.results.identity import identity_of
from redesign_opt.results.stored import json_text
from redesign_opt.results.summaries import summarize_problem
from redesign_opt.settings import STORE_FOLDER, Settings


@one_thread()
def compare(
    problem: Problem,
    folder: str | Path | None = None,
    *,
    choice: Choice | None = None,
    seed: int = 0,
    settings: Settings | None = None,
) -> Comparison:
    """Find and audit a rule for each of the problem's test programmes, and for no test.

    All are held to the same limits, on a part that is sized and sampled once. A programme that has
    no feasible policy, or none within the budget, gets a row that says so.

    Args:
        problem: The part, with a limit on p_f. Without `programmes` it has one programme.
        folder: Where comparison.html, comparison.csv and comparison.json go, and a costly model's
            runs are kept. By default nothing is written.
        choice: A budget or prices; by default the problem's own, or else a budget of 0.2.
        seed: Of all random numbers. The same seed gives the same result.
        settings: How the work is done; by default `Settings()`.

    Returns:
        A row for each programme, after that of no test. With prices, it names the cheapest.

    Raises:
        InputError: If the problem or its model cannot be used, or the folder cannot be written.
    """
    check_searchable(problem, "nsga2")
    most_redesigns = (problem.policy_bounds or PolicyBounds()).max_redesign_probability
    choice, assumed = choice_or_assumed(choice or problem.choice, 0.0, most_redesigns)
    settings = Settings() if settings is None else settings
    validate.instance("settings", settings, Settings)
    if folder is not None:
        check_writable(Path(folder))
        settings = replace(settings, store=settings.store or Path(folder, STORE_FOLDER))

    shared, rows = compare_programmes(prepare_shared(problem, seed, settings), choice)
    comparison = Comparison(
        programmes=tuple(rows),
        cheapest=cheapest_of(rows),
        choice=choice,
        choice_assumed=assumed,
        warnings=warnings_of_all(rows),
        problem=summarize_problem(shared.problem),
        accuracy=shared.accuracy(shared.part),
        identity=identity_of(problem),
    )
    if folder is not None:
        _write_results(comparison, Path(folder))
    return comparison


def _write_results(comparison: Comparison, folder: Path) -> None:
    write_files(
        {
            folder / f"{FILE_STEM}.csv": csv_of_rows(comparison.rows()),
            folder / f"{FILE_STEM}.html": comparison_html(comparison),
            folder / f"{FILE_STEM}.json": json_text(comparison),
        }
    )
