"""The command `redesign-opt learn`."""

import argparse
import dataclasses
import math
from pathlib import Path
from typing import TYPE_CHECKING

import redesign_opt as ro
from redesign_opt.cli.common import Commands, add_command, add_common, print_table, print_warnings
from redesign_opt.cli.measurements import shared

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
    shared.add_row_options(parser)
    shared.add_plot(parser, "measured against predicted")
    add_common(parser)


def run(options: argparse.Namespace) -> None:
    """Learn the model error and print it, with the lines for a problem file."""
    result = ro.learn_model_error(
        options.records,
        predicted=options.predicted,
        measured=options.measured,
        group=options.group,
        test_cv=options.test_cv,
        **shared.row_choices(options),
    )
    print_warnings(result.warnings)
    if options.plot:
        ro.save_figure(ro.plot_model_error(result), options.plot)
    if options.json:
        record = dataclasses.asdict(result) | {"toml": result.toml}
        del record["records"], record["warnings"]
        shared.print_record(record, result.warnings)
        return
    low, high = result.intervals["factor"]
    groups = ""
    if result.groups:
        groups = " in 1 group" if result.groups == 1 else f" in {result.groups} groups"
    print(
        f"With 90% probability, a new design's true value is {low:#.3g} to {high:#.3g} times the "
        f"prediction.\nThat is from {result.n} records{groups}.\n"
    )
    _print_estimates(result)
    print(f"\n{_backtest_text(result.backtest, 'correlation' in result.intervals)}\n\nChecks")
    shared.print_checks(result.checks)
    print("\nFor the problem file (model_factor replaces model, and test_factor replaces test):\n")
    print(result.toml)
    if not result.test_cv:
        print(
            "# With no --test-cv, the tests' scatter counts as the model's. State your own test's."
        )


def _print_estimates(result: "LearntModelError") -> None:
    def row(label: str, value: float, low: float, high: float) -> tuple[str, str, str]:
        return label, f"{value:#.3g}", f"{low:#.3g} to {high:#.3g}"

    logs = result.log_mean, *result.intervals["log_mean"]
    factors = [math.exp(min(log, 700)) for log in logs]  # exp overflows a little above 700
    rows = [row("Bias: the median factor", *factors)]
    for key, label in _SPREADS.items():
        if key in result.intervals:
            rows.append(row(label, getattr(result, key), *result.intervals[key]))
        else:
            rows.append((label, "-", "unknown"))
    print_table(("", "estimate", "90% interval"), rows)
    print("Scatters are standard deviations of ln(factor), so 0.1 is about 10%.")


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
