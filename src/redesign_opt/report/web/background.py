"""The end of the page: what was checked, and how accurate the result is."""

from collections.abc import Sequence

from redesign_opt.checks import DECISION, NOTE, VERDICT, Check, sorted_checks
from redesign_opt.report.text.cells import NONE, Alarm, Table
from redesign_opt.report.text.sentences import sentence_of
from redesign_opt.report.text.wording import fit_error_text
from redesign_opt.results.front import Front
from redesign_opt.results.number_text import quantity
from redesign_opt.results.summaries import Accuracy

_MATTERS = {VERDICT: Alarm("the verdict"), DECISION: Alarm("the choice"), NOTE: "a note only"}
_SEARCHES = {
    "nsga2": "a genetic algorithm (NSGA-II)",
    "cloud": "a Latin hypercube of policies",
    "paper": "a Latin hypercube of policies, on the surrogates of Villanueva et al. (2014)",
}


def accuracy_tables(front: Front) -> list[Table]:
    """Return the effort behind a front, and the errors of its fits and surrogates."""
    accuracy = front.accuracy
    sampled = f"{accuracy.designs_sampled:,}, with {accuracy.samples_per_design:,} samples each"
    called = "fit" if accuracy.fits else "model"
    effort = [
        ("Futures simulated", f"{accuracy.futures:,}"),
        ("Designs sampled", sampled),
        (f"Calls of the {called}", f"{accuracy.model_calls:,}"),
        ("Search", _SEARCHES.get(front.method, front.method)),
    ]
    tables = [Table("The effort", [], effort), fit_table(accuracy), _surrogate_table(accuracy)]
    return [table for table in tables if table.rows]


def failed_check_table(checks: Sequence[Check]) -> Table | None:
    """Return the checks that failed, the most serious first; None if all held."""
    rows = [
        [check.name, _MATTERS[check.matters], sentence_of(check.text)]
        for check in sorted_checks(checks)
        if not check.held
    ]
    return Table("What was found", ["Check", "It matters to", "Finding"], rows) if rows else None


def held_check_names(checks: Sequence[Check]) -> list[str]:
    return [check.name for check in sorted_checks(checks) if check.held]


def fit_table(accuracy: Accuracy) -> Table:
    """Return a row for each fit to a costly model; no rows for a model that is called itself."""
    header = ["Fit of", "Method", "Runs", "R²", "Cross-validated error", "Test error"]
    rows = []
    for fit in accuracy.fits:
        errors = [fit_error_text(fit, fit.press), fit_error_text(fit, fit.test_error)]
        miss = f"{fit_error_text(fit, fit.check_error)} in {fit.check_runs}"
        row = [fit.quantity, fit.method, str(fit.runs), f"{fit.r_squared:.5f}", *errors]
        rows.append([*row, miss if fit.check_runs else NONE])
    caption = "Fits that stand in for the model: every figure rests on these"
    return Table(caption, [*header, "Worst miss in further runs"], rows)


def _surrogate_table(accuracy: Accuracy) -> Table:
    header = ["Surrogate of", "Points", "Leave-one-out error", "Test error", "Wanted"]
    rows = [
        [
            surrogate.quantity,
            str(surrogate.points),
            quantity(surrogate.leave_one_out, "", 2),
            quantity(surrogate.test_error, "", 2),
            quantity(surrogate.tolerance, "", 2),
        ]
        for surrogate in accuracy.kriging
    ]
    caption = "Kriging surrogates: they guide the search, and no figure rests on them"
    return Table(caption, header, rows)
