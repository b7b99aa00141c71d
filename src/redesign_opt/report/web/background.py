"""The end of the page: what was checked, and how accurate the result is."""

from collections.abc import Sequence

from redesign_opt.checks import DECISION, NOTE, VERDICT, Check, sorted_checks
from redesign_opt.report.text.cells import NONE, Alarm, Table
from redesign_opt.report.text.sentences import sentence_of
from redesign_opt.results.context import Accuracy
from redesign_opt.results.front import Front
from redesign_opt.results.numbers import percent, quantity

_MATTERS = {VERDICT: Alarm("the verdict"), DECISION: Alarm("the choice"), NOTE: "a note only"}
_SEARCHES = {
    "nsga2": "a genetic algorithm (NSGA-II)",
    "cloud": "a Latin hypercube of policies",
    "paper": "a Latin hypercube of policies, on the surrogates of Villanueva et al. (2014)",
}


def accuracy(front: Front) -> list[Table]:
    found = front.accuracy
    effort = [
        ("Futures simulated", f"{found.futures:,}"),
        (
            "Designs sampled",
            f"{found.designs_sampled:,}, with {found.samples_per_design:,} samples each",
        ),
        ("Calls of the fit" if found.fits else "Calls of the model", f"{found.model_calls:,}"),
        ("Search", _SEARCHES.get(front.method, front.method)),
    ]
    tables = [Table("The effort", [], effort), _fits(found), _surrogates(found)]
    return [table for table in tables if table.rows]


def check_table(checks: Sequence[Check]) -> Table | None:
    """Those that failed, by how much they matter. None if all held."""
    rows = [
        [own.name, _MATTERS[own.matters], sentence_of(own.text)]
        for own in sorted_checks(checks)
        if not own.held
    ]
    return Table("What was found", ["Check", "It matters to", "Finding"], rows) if rows else None


def checks_held(checks: Sequence[Check]) -> list[str]:
    return [own.name for own in sorted_checks(checks) if own.held]


def _fits(found: Accuracy) -> Table:
    return Table(
        "Fits that stand in for the model: every figure rests on these",
        [
            "Fit of",
            "Method",
            "Runs",
            "R²",
            "Cross-validated error",
            "Test error",
            "Worst miss in further runs",
        ],
        [
            [
                fit.quantity,
                fit.method,
                str(fit.runs),
                f"{fit.r_squared:.5f}",
                percent(fit.press, 3),
                percent(fit.test_error, 3),
                f"{percent(fit.check_error, 3)} in {fit.check_runs}" if fit.check_runs else NONE,
            ]
            for fit in found.fits
        ],
    )


def _surrogates(found: Accuracy) -> Table:
    return Table(
        "Kriging surrogates: they guide the search, and no figure rests on them",
        ["Surrogate of", "Points", "Leave-one-out error", "Test error", "Wanted"],
        [
            [
                own.quantity,
                str(own.points),
                *(quantity(x, "", 2) for x in (own.leave_one_out, own.test_error, own.tolerance)),
            ]
            for own in found.kriging
        ],
    )
