"""Options and wording that the commands on test data share."""

import argparse
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from redesign_opt.cli.common import Parser, print_json
from redesign_opt.errors import InputError

if TYPE_CHECKING:
    from redesign_opt.measurements import ModelFit, Sample
    from redesign_opt.measurements.assumptions import AssumptionTest

FORMAT = 1  # the version of what --json prints


def add_data(parser: Parser) -> None:
    """Add the data file, and the options that choose its column and its rows."""
    parser.add_argument("data", type=Path, metavar="DATA", help="a text table or a workbook")
    parser.add_argument("--column", metavar="C", help="the column to use, if there are several")
    add_row_options(parser)


def add_row_options(parser: Parser, prefix: str = "", rows: str = "rows") -> None:
    """Add the options that choose a table's rows, after `prefix`. Their help calls them `rows`."""
    parser.add_argument(
        f"--{prefix}where",
        type=_column_and_value,
        action="append",
        default=[],
        metavar="C=VALUE",
        help=f"use only the {rows} with this value in this column; repeat it for more columns",
    )
    for verb, effect in (
        ("keep", "that are data, whatever they look like"),
        ("skip", "to leave out"),
    ):
        parser.add_argument(
            f"--{prefix}{verb}-rows",
            type=_row_numbers,
            nargs="+",
            action="extend",
            default=[],
            metavar="N",
            help=f"the numbers of {rows} {effect}, such as 12 15-18",
        )
    parser.add_argument(f"--{prefix}sheet", metavar="NAME", help=f"the sheet that has the {rows}")


def _row_numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for item in text.replace(",", " ").split():
        match = re.fullmatch(r"(\d{1,7})(?:-(\d{1,7}))?", item)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else ()
        if not span:
            raise argparse.ArgumentTypeError(
                f"'{item}' must be a row's number, or a range such as 15-18"
            )
        numbers += span
    return numbers


def _column_and_value(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals or not column.strip():
        raise argparse.ArgumentTypeError(f"'{text}' must be COLUMN=VALUE, such as condition=dry")
    return column.strip(), value.strip()


def row_choices(options: argparse.Namespace, prefix: str = "") -> dict[str, Any]:
    """Return the readers' keyword arguments that the options of `add_row_options` stand for."""
    given = {
        name.removeprefix(prefix): value
        for name, value in vars(options).items()
        if name.startswith(prefix)
    }
    return {
        "where": _as_where(given["where"]),
        "keep_rows": [number for numbers in given["keep_rows"] for number in numbers],
        "skip_rows": [number for numbers in given["skip_rows"] for number in numbers],
        "sheet": given["sheet"],
    }


def _as_where(pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    where = dict(pairs)
    for column, value in pairs:
        if where[column] != value:
            raise InputError(f"--where gives '{column}' two values, and no row has both")
    return where


def print_checks(checks: Sequence["AssumptionTest"]) -> None:
    """Print a line for each tested assumption."""
    for check in checks:
        verdict = {True: "holds", False: "FAILS", None: "unknown"}[check.held]
        p_value = "" if check.p_value is None else f" (p = {check.p_value:.2g})"
        print(f"  {verdict:9}{check.finding}{p_value}")


def add_confidence(parser: Parser) -> None:
    """Add --confidence."""
    parser.add_argument(
        "--confidence", type=float, default=0.95, metavar="P", help="a fraction (default: 0.95)"
    )


def add_plot(parser: Parser, what: str) -> None:
    """Add --plot, whose help says that it draws `what`."""
    parser.add_argument("--plot", type=_png_path, metavar="FILE.png", help=f"draw {what}")


def _png_path(text: str) -> Path:
    if Path(text).suffix.lower() != ".png":
        raise argparse.ArgumentTypeError(f"'{text}' must end in .png")
    return Path(text)


def print_record(record: Mapping[str, object], warnings: Sequence[str]) -> None:
    """Print a result as JSON, with the version of the format and the warnings."""
    print_json({"format": FORMAT, **record, "warnings": warnings})


def print_caution(*samples: "Sample | None") -> None:
    """Print, on standard output above the results, that a sample mixes populations."""
    columns: list[str] = []
    for sample in samples:
        if sample is not None:
            columns += [f"'{name}'" for name in sample.differs_by]
    if columns:
        named = " and by ".join(dict.fromkeys(columns))
        print(f"CAUTION: the values differ by {named}. The figures below ignore that.\n")


def describe(sample: "Sample") -> str:
    """Return a line that summarises a column of measurements."""
    values = sample.values
    unit = f" ({sample.unit})" if sample.unit else ""
    if len(values) == 1:
        return f"1 value of {sample.name}{unit}: {values[0]:.6g}"
    return (
        f"{len(values)} values of {sample.name}{unit}: "
        f"mean {values.mean():.6g}, standard deviation {values.std(ddof=1):.4g}"
    )


def fit_record(fit: "ModelFit") -> dict[str, object]:
    """Return the JSON record of a model's goodness of fit."""
    return {
        "anderson_darling": fit.anderson_darling,
        "p_value": fit.p_value,
        "rejected": fit.rejected,
    }


def fit_text(fit: "ModelFit") -> str:
    """Return a model's goodness of fit in words."""
    if fit.p_value is None:
        return "fit not checked"
    return f"{'REJECTED' if fit.rejected else 'not rejected'} (p = {fit.p_value:.2g})"
