"""The command `redesign-opt strength`."""

import argparse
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
from redesign_opt.errors import InputError

if TYPE_CHECKING:
    from redesign_opt.files.tables import Table
    from redesign_opt.measurements import ElementStrength, Sample


def add(commands: Commands) -> None:
    """Add the `strength` command and its options."""
    summary = "find a conservative mean element strength from coupon and element tests"
    parser = add_command(commands, "strength", summary, run)
    option = parser.add_argument
    option("--coupons", type=Path, required=True, metavar="FILE", help="the coupons' strengths")
    option("--elements", type=Path, metavar="FILE", help="the elements' strengths, if any")
    option("--column", metavar="C", help="the column to use, if the files have several")
    option("--element-column", metavar="C", help="the elements' column, if it is named otherwise")
    shared.add_row_options(parser, rows="coupons' rows")
    shared.add_row_options(parser, "element-", "elements' rows")
    option(
        "--theory-error",
        type=float,
        required=True,
        metavar="B",
        help="the fraction that the failure theory is within, with 95%% probability, such as 0.1",
    )
    option(
        "--max-element-std",
        type=float,
        required=True,
        metavar="S",
        help="the most that the elements' standard deviation could be, in the units of the data",
    )
    option(
        "--min-element-std",
        type=float,
        default=0.0,
        metavar="S",
        help="the least that it could be; needed if the results tie (default: 0)",
    )
    option(
        "--strength-ratio",
        type=float,
        default=1.0,
        metavar="K",
        help="element strength over coupon strength, by the failure theory (default: 1)",
    )
    shared.add_confidence(parser)
    shared.add_plot(parser, "the mean and the scatter, before and after the element tests")
    add_seed_jobs_and_json(parser)


def run(options: argparse.Namespace) -> None:
    """Read the coupons and the elements, and print the conservative mean strength."""
    from redesign_opt import validate  # --help imports no numerical library
    from redesign_opt.files.tables import read_table

    if options.element_column and not options.elements:
        raise InputError("--element-column needs --elements")
    element_rows = shared.row_choices(options, "element_")
    for name, value in element_rows.items():
        if value and not options.elements:
            raise InputError(f"--element-{name.replace('_', '-')} needs --elements")
    coupon_rows = shared.row_choices(options)
    coupons = ro.read_sample(options.coupons, options.column, **coupon_rows)
    elements = None
    notes = list(coupons.warnings)
    unit = coupons.unit
    if options.elements:
        column = options.element_column or options.column
        with validate.errors_at("the elements (whose flags start with --element-)"):
            if not element_rows["where"]:
                table = read_table(options.elements, columns=[column], **element_rows)
                element_rows["where"] = _applicable_where(table, coupon_rows["where"], notes)
            elements = ro.read_sample(options.elements, column, **element_rows)
        notes += elements.warnings
        if unit and elements.unit and unit != elements.unit:
            notes.append(
                f"the coupons are in {unit} and the elements in {elements.unit}; "
                "only --strength-ratio converts between them"
            )
        unit = elements.unit or (unit if options.strength_ratio == 1 else "")
    print_warnings(notes)
    result = ro.element_strength(
        coupons.values,
        elements.values if elements else (),
        theory_error=options.theory_error,
        max_element_std=options.max_element_std,
        min_element_std=options.min_element_std,
        strength_ratio=options.strength_ratio,
        confidence=options.confidence,
    )
    print_warnings(result.warnings)
    if options.plot:
        ro.save_figure(ro.plot_strength(result, unit=unit), options.plot)
    if options.json:
        shared.print_record(_record(result, unit), [*notes, *result.warnings])
    else:
        _print_result(result, coupons, elements, unit)


def _record(result: "ElementStrength", unit: str) -> dict[str, object]:
    return {
        "conservative_mean": result.conservative_mean,
        "prior_conservative_mean": result.prior_conservative_mean,
        "confidence": result.confidence,
        "unit": unit,
        "n_coupons": len(result.coupons),
        "n_elements": len(result.elements),
        "prior": {"mean": result.prior.mean, "std": result.prior.std},
        "posterior": {"mean": result.posterior.mean, "std": result.posterior.std},
        "scatter": {"mean": result.scatter.mean, "std": result.scatter.std},
    }


def _print_result(
    result: "ElementStrength", coupons: "Sample", elements: "Sample | None", unit: str
) -> None:
    strength = f"{result.conservative_mean:.6g} {unit}".rstrip()
    shared.print_caution(coupons, elements)
    print(
        f"Conservative mean element strength: {strength}, with {100 * result.confidence:g}% "
        "confidence.\nIt bounds the mean; single elements scatter about that.\n\n"
        f"Coupons:  {shared.describe(coupons)}\n"
        f"Elements: {shared.describe(elements) if elements else 'none tested'}\n"
    )
    rows = [("Mean, before element tests", result.prior, f"{result.prior_conservative_mean:.6g}")]
    if elements:
        rows += [
            ("Mean, after them", result.posterior, f"{result.conservative_mean:.6g}"),
            ("Standard deviation, after them", result.scatter, ""),
        ]
    print_table(
        ("Element strength", "estimate", "uncertainty", "conservative"),
        [
            (name, f"{quantity.mean:.6g}", f"± {quantity.std:.3g}", bound)
            for name, quantity, bound in rows
        ],
    )


def _applicable_where(table: "Table", where: dict[str, str], notes: list[str]) -> dict[str, str]:
    """Return the part of the coupons' `where` for which the elements' file has columns."""
    if lacking := [f"'{column}'" for column in where if not table.has(column)]:
        notes.append(f"{table.path} has no column {' or '.join(lacking)} to choose its rows by")
    return {column: value for column, value in where.items() if table.has(column)}
