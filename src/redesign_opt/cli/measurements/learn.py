"""The command `redesign-opt learn`."""

import argparse
import dataclasses
import math
from pathlib import Path
from typing import TYPE_CHECKING

import redesign_opt as ro
from redesign_opt.cli.common import (
    Commands,
    add_command,
    add_seed_jobs_and_json,
    print_table,
    print_warnings,
)
from redesign_opt.cli.measurements import shared
from redesign_opt.results.number_text import counted

if TYPE_CHECKING:
    from redesign_opt.measurements import LearntModelError
    from redesign_opt.measurements.model_error.backtest import Backtest

_SPREADS = {
    "shared_sd": "Scatter that a group shares",
    "own_sd": "A design's own scatter",
    "correlation": "Correlation within a group",
}


def add(commands: Commands) -> None:
    """Add the `learn` command and its options."""
    parser = add_command(commands, "learn", "learn the model error from past tests", run)
    option = parser.add_argument
    option("records", type=Path, metavar="RECORDS", help="a table with a row for each past test")
    option("--predicted", required=True, metavar="C", help="the column of the model's values")
    option("--measured", required=True, metavar="C", help="the column of the tests' values")
    option("--group", metavar="C", help="the column that names each programme or test series")
    option(
        "--test-cv",
        type=float,
        default=0.0,
        metavar="X",
        help="the tests' own scatter, such as 0.03, which is taken out (default: 0)",
    )
    option("--offset", action="store_true", help="learn an offset, measured less predicted")
    option(
        "--test-std",
        type=float,
        default=0.0,
        metavar="X",
        help="with --offset: the tests' own scatter, in the records' unit (default: 0)",
    )
    shared.add_row_options(parser)
    shared.add_plot(parser, "measured against predicted")
    add_seed_jobs_and_json(parser)


def run(options: argparse.Namespace) -> None:
    """Learn the model error and print it, with the lines for a problem file."""
    result = ro.learn_model_error(
        options.records,
        predicted=options.predicted,
        measured=options.measured,
        group=options.group,
        test_cv=options.test_cv,
        **shared.row_choices(options),
        offset=options.offset,
        test_std=options.test_std,
    )
    print_warnings(result.warnings)
    if options.plot:
        ro.save_figure(ro.plot_model_error(result), options.plot)
    if options.json:
        record = dataclasses.asdict(result) | {"toml": result.toml}
        del record["records"], record["warnings"]
        shared.print_record(record, result.warnings)
        return
    kind = result.records.error_name
    low, high = result.intervals[kind]
    true_value = f"{low:#.3g} to {high:#.3g} times the prediction"
    if options.offset:
        true_value = f"the prediction plus {low:#.3g} to {high:#.3g} {result.records.unit}".rstrip()
    groups = f" in {counted(result.groups, 'group')}" if result.groups else ""
    print(
        f"With 90% probability, a new design's true value is {true_value}.\n"
        f"That is from {result.n} records{groups}.\n"
    )
    _print_estimates(result)
    print(f"\n{_backtest_text(result.backtest, 'correlation' in result.intervals)}\n\nChecks")
    shared.print_checks(result.checks)
    print(f"\nFor the problem file (model_{kind} replaces model, and test_{kind} replaces test):\n")
    print(result.toml)
    if not (result.test_cv or result.test_std):
        flag = "--test-std" if options.offset else "--test-cv"
        print(f"# With no {flag}, the tests' scatter counts as the model's. State your own test's.")


def _print_estimates(result: "LearntModelError") -> None:
    def row(label: str, value: float, low: float, high: float) -> tuple[str, str, str]:
        return label, f"{value:#.3g}", f"{low:#.3g} to {high:#.3g}"

    if result.mean_offset is None:
        logs = result.log_mean, *result.intervals["log_mean"]
        factors = [math.exp(min(log, 700)) for log in logs]  # exp overflows a little above 700
        rows = [row("Bias: the median factor", *factors)]
        scatters_are_of = "ln(factor), so 0.1 is about 10%"
    else:
        rows = [row("Bias: the mean offset", result.mean_offset, *result.intervals["mean_offset"])]
        scatters_are_of = "the offset, in the records' unit"
    for key, label in _SPREADS.items():
        if key in result.intervals:
            rows.append(row(label, getattr(result, key), *result.intervals[key]))
        else:
            rows.append((label, "-", "unknown"))
    print_table(("", "estimate", "90% interval"), rows)
    print(f"Scatters are standard deviations of {scatters_are_of}.")


def _backtest_text(backtest: "Backtest | None", is_grouped: bool) -> str:
    left_out = "group" if is_grouped else "record"
    if backtest is None:
        return f"Backtest: too few {left_out}s to leave one out."
    text = (
        f"Backtest: leaving out each {left_out} in turn, the 90% interval held\n"
        f"  {backtest.before_test:.0%} ± {backtest.before_test_error:.0%} of records before a test"
    )
    if backtest.after_test is not None:
        text += (
            f"\n  {backtest.after_test:.0%} ± {backtest.after_test_error:.0%} "
            "after one test in the same group"
        )
    return text
